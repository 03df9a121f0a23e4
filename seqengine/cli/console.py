"""Standard output carries the result, as text or as one JSON document. Everything else goes to standard error."""

from __future__ import annotations

import json
import os
import sys

from seqengine.errors import HardwareError
from seqengine.render import paint, printable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TextIO

    Document = dict[str, Any]
    Renderer = Callable[[Document, bool], list[str]]


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def _has_colour(stream: TextIO | None) -> bool:
    return _is_terminal(stream) and not os.environ.get("NO_COLOR")


def _write(stream: TextIO | None, text: str, as_utf8: bool = False) -> OSError | None:
    """Writes to a stream. Never raises: a terminal that has hung up must not cut a power-down short."""
    if stream is None:
        return None
    encoding = stream.encoding or "utf-8"
    try:
        if as_utf8 and encoding != "utf-8":
            stream.buffer.write(text.encode(errors="backslashreplace"))
        else:
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        with open(os.devnull, "wb") as sink:  # or Python tries again on its way out
            os.dup2(sink.fileno(), stream.fileno())
        return error
    return None


class Console:
    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.unread = False  # whoever was reading standard output has seen enough
        self._shown = False

    def _result(self, text: str, as_utf8: bool = False) -> None:
        self._shown = True
        if isinstance(error := _write(sys.stdout, text, as_utf8), BrokenPipeError):
            self.unread = True
        elif error:
            raise HardwareError(f"standard output: {error.strerror}; send it somewhere else")

    def show(self, document: Document, renderer: Renderer) -> None:
        if self.as_json:
            self._result(json.dumps({"format": 1, **document}) + "\n")
            return
        for warning in document.get("warnings", ()):
            self.tell(warning, "warning")
        self._result("".join(f"{line}\n" for line in renderer(document, _has_colour(sys.stdout))))

    def text(self, text: str) -> None:
        """Prints a generated file, as it is."""
        if self.as_json:
            self.show({"text": text}, lambda document, colour: [])
        else:
            self._result(text, as_utf8=True)

    def tell(self, message: str, label: str = "") -> None:
        prefix = paint(f"{label}: ", "red" if label == "error" else "yellow", _has_colour(sys.stderr)) if label else ""
        _write(sys.stderr, f"{prefix}{printable(message)}\n")

    def fail(self, problems: list[str]) -> None:
        for problem in problems:
            self.tell(problem, "error")
        if self.as_json and not self._shown:
            _write(sys.stdout, json.dumps({"format": 1, "errors": problems}) + "\n")

    def progress(self, text: str) -> None:
        """On a terminal one line is redrawn, and an empty text clears it."""
        if _is_terminal(sys.stderr):
            _write(sys.stderr, f"\r{printable(text)}\x1b[K")
        elif text:
            self.tell(text)
