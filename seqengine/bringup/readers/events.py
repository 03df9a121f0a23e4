"""Where a reader puts what it finds, within a bound on memory."""

import io
from collections.abc import Iterator

from seqengine.bringup.readers.capture import Event as Event
from seqengine.bringup.readers.capture import Sequence, Unread
from seqengine.bringup.readers.options import NO_OPTIONS, Options
from seqengine.errors import InputError
from seqengine.model.text import printable

MAX_EVENTS = 1_000_000
EXCERPT_CHARS = 160


class Unreadable(Exception):
    """Raised with the reason for an `Unread`, to the caller that knows the line."""

    def __init__(self, reason: str, *, may_write: bool = True, register: int | None = None) -> None:
        super().__init__(reason)
        self.may_write = may_write
        self.register = register


class Events:
    def __init__(self, source: str, options: Options = NO_OPTIONS) -> None:
        self.source, self.options = source, options
        self.found: list[Event] = []
        self.sequences: list[Sequence] = []

    def add(self, event: Event) -> None:
        if len(self.found) >= MAX_EVENTS:
            raise self.refusal(event.line, f"more than {MAX_EVENTS:,} writes, waits and unread lines; shorten it")
        self.found.append(event)

    def unread(self, line: int, text: str, reason: str, *, may_write: bool = True, register: int | None = None) -> None:
        self.add(Unread(line, excerpt(text), reason, may_write, register))

    def refusal(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.source}:{line}: {problem}")


def excerpt(text: str) -> str:
    text = text.strip()
    return printable(" ".join(text[:EXCERPT_CHARS].split())) + ("..." if len(text) > EXCERPT_CHARS else "")


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, trimmed, and numbered as an editor numbers them."""
    for number, line in enumerate(io.StringIO(text), 1):
        if trimmed := line.strip():
            yield number, trimmed
