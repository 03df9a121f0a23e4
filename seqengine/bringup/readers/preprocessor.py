"""C's preprocessor, from pcpp, within limits and with every line kept where it was."""

import os
import re
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import pcpp

from seqengine.bringup.readers.capture import Note
from seqengine.bringup.readers.events import Events
from seqengine.bringup.readers.lexical import blank_comments
from seqengine.errors import InputError
from seqengine.model.files import read_bytes
from seqengine.model.text import decode, quote

MAX_SOURCE_CHARS = 2 * 1024 * 1024  # with all its headers
MAX_INCLUDES, MAX_INCLUDE_DEPTH = 200, 16
MAX_EXPANSION = 2_000_000  # in characters, counted at each level of each macro

_MAIN = "/main"  # the name under which pcpp knows the text
_ODD_CHARACTER = re.compile(r"[^\t\n -~]")
_GUARD = re.compile(r"^[ \t]*+#[ \t]*+ifndef[ \t]++(\w++)\s*+#[ \t]*+define[ \t]++\1[ \t]*+$", re.M)
# A device tree's `#address-cells` is no directive. pcpp sees it with a `$`.
_HASH_PROPERTY = re.compile(r"^([ \t]*+)#(?=\w++-)", re.M)
_WIDE_SHIFT = re.compile(r"<<(?!\(*+[0-9]{1,2}[uUlL]*+\)*+(?:[&|^=!>,?:]|$))")

Token = Any  # pcpp has no types


class Source(NamedTuple):
    code: str  # ASCII. What a header holds stands on the line of its #include.
    macro_at: dict[int, str]  # by position in `code`, the macro that a token is the value of
    missing: dict[int, str]  # by line, a header that was not read
    used_defines: set[str]


def preprocess(text: str, events: Events, predefined: str = "") -> Source:
    """`predefined` has a definition on each line, as it would follow `#define`. Notes go to `events`."""
    processor = _Processor(events)
    try:
        return processor.run(text, predefined)
    except RecursionError:
        raise events.refusal(processor.line, "macros nest too deeply; simplify them") from None
    except (IndexError, AttributeError, ValueError, TypeError, AssertionError):  # how pcpp meets a broken directive
        raise events.refusal(processor.line, "this directive or macro is not complete; correct it") from None


class _Processor(pcpp.Preprocessor):  # type: ignore[misc]
    def __init__(self, events: Events) -> None:
        super().__init__()
        self._options, self._events = events.options, events
        self.line = 1  # in the main file
        self._chars_left, self._includes_left, self._expansion_left = MAX_SOURCE_CHARS, MAX_INCLUDES, MAX_EXPANSION
        self._folders: list[str] = []  # of the headers that are open
        self._guards = {"__cplusplus"}
        self._undefined: dict[str, int] = {}
        self._missing: dict[int, str] = {}
        self._used: set[str] = set()
        self._is_expanding = False
        self._evaluate = vars(self)["evaluator"]
        self.evaluator = self._evaluate_within_limits

    def run(self, text: str, predefined: str) -> Source:
        for definition in predefined.splitlines():
            self.define(definition)
        for name, value in self._options.defines.items():
            # A number may be for a variable, whose declaration a macro would break. The evaluator supplies those.
            is_macro = name.isidentifier() and (name.isupper() or not value.lstrip("-")[:1].isdigit())
            if is_macro or (
                name.isidentifier() and re.search(rf"^[ \t]*+#[ \t]*+(?:el)?if.*\b{re.escape(name)}\b", text, re.M)
            ):
                self.define(f"{name} {value}")
        self.parse(self._prepared(text), _MAIN)
        code, macro_at = self._output()
        for name, line in self._undefined.items():
            message = f"{name} is not defined, so this goes as a compiler would take it; if it is, give -D {name}"
            self._events.add(Note(line, "undefined-symbol", message))
        code = re.sub(r"\$(?=\w++-)", "#", code)
        return Source(code, macro_at, self._missing, self._used)

    def _prepared(self, text: str) -> str:
        self._chars_left -= len(text)
        if self._chars_left < 0:
            raise self._refusal(
                f"with its headers it is past the limit of {MAX_SOURCE_CHARS:,} characters; cut it down"
            )
        text = _HASH_PROPERTY.sub(r"\1$", _ODD_CHARACTER.sub(" ", blank_comments(text)))
        self._guards.update(_GUARD.findall(text))
        self._used.update(name for name in self._options.defines if name in self.macros and name in text)
        return text

    def _output(self) -> tuple[str, dict[int, str]]:
        pieces, macro_at = [], {}
        length, line, origin = 0, 1, None
        while token := self.token():
            piece = " " if token.type in self.t_WS or token.type == self.t_LINECONT else token.value
            wanted = token.lineno if token.source == _MAIN else self.line
            macros = getattr(token, "expanded_from", None) or None
            # A space keeps `-` and a macro's `-1` apart.
            gap = "\n" * (wanted - line) if wanted > line else " " * (macros != origin)
            line, origin = max(line, wanted), macros
            if macros and (macro := self.macros.get(macros[0])) and macro.arglist is None:
                macro_at[length + len(gap)] = macros[0]
            pieces.append(gap + piece.replace("\n", " "))
            length += len(pieces[-1])
        return "".join(pieces), macro_at

    def _refusal(self, problem: str) -> InputError:
        return self._events.refusal(self.line, problem)

    # Macros

    def expand_macros(self, tokens: list[Token], expanding_from: list[str] | None = None) -> list[Token]:
        if self._is_expanding:
            self._expansion_left -= sum(len(token.value) for token in tokens) + 1
            if self._expansion_left < 0:
                raise self._refusal(f"macros expand past the limit of {MAX_EXPANSION:,} characters; simplify them")
            return list(super().expand_macros(tokens, expanding_from or []))
        self._is_expanding, include_line = True, self.line
        expanded: list[Token] = []
        for statement in self._statements(tokens):
            if statement[0].source == _MAIN:
                self.line = statement[-1].lineno
            has_macro = any(token.value in self.macros for token in statement)
            expanded += super().expand_macros(statement, []) if has_macro else statement
        self._is_expanding, self.line = False, include_line
        return expanded

    @staticmethod
    def _statements(tokens: list[Token]) -> Iterator[list[Token]]:
        """pcpp copies the rest of its input for each macro with arguments, so it is given a little at a time."""
        start = depth = 0
        for index, token in enumerate(tokens):
            depth += (token.value == "(") - (token.value == ")")
            if depth <= 0 and token.value in (";", ","):
                yield tokens[start : index + 1]
                start, depth = index + 1, 0
        if start < len(tokens):
            yield tokens[start:]

    def _evaluate_within_limits(self, tokens: list[Token], **names: Any) -> Any:
        if _WIDE_SHIFT.search("".join(token.value for token in tokens if token.type not in self.t_WS)):
            raise ValueError("a shift by more than a plain number")
        return self._evaluate(tokens, **names)

    # Headers

    def include(self, tokens: list[Token], original_line: list[Token]) -> Iterator[Token]:
        spelling = "".join(token.value for token in tokens).strip()
        name = spelling[1:].partition(">" if spelling.startswith("<") else '"')[0]
        path = self._find(name)
        if path is None:
            self._missing[self.line] = name
        elif path not in self.include_once:
            self._includes_left -= 1
            if self._includes_left < 0 or len(self._folders) >= MAX_INCLUDE_DEPTH:
                raise self._refusal(f"it includes past the limit of {MAX_INCLUDES} files, {MAX_INCLUDE_DEPTH} deep; "
                                    "give fewer folders with -I")  # fmt: skip
            self._folders.append(os.path.dirname(path))
            yield from self.parsegen(self._prepared(decode(read_bytes(path, MAX_SOURCE_CHARS), path)), name, path)
            self._folders.pop()

    def _find(self, name: str) -> str | None:
        """Returns a regular file that is under one of the folders, wherever its links lead."""
        roots = [os.path.realpath(folder) for folder in self._options.folders]
        # A header that was copied out of a kernel's tree lies beside the source, without its folders.
        for spelling, folder in product((name, os.path.basename(name)), (*self._folders[-1:], *roots)):
            path = os.path.realpath(os.path.join(folder, spelling))
            if not os.path.exists(path) or (spelling != name and path == self.source):
                continue
            if os.path.isfile(path) and any(os.path.commonpath([root, path]) == root for root in roots):
                if spelling != name:
                    self._events.add(Note(self.line, "assumed-header", f"{quote(spelling)} is taken as {quote(name)}"))
                return path
            message = f"{quote(name)} is no regular file under the source's folder, so it is not read; use -I"
            self._events.add(Note(self.line, "header-not-read", message))
        return None

    # pcpp's hooks

    def on_directive_handle(self, directive: Token, *_: Any) -> bool:
        if not self._folders:
            self.line = directive.lineno
        return True

    def on_directive_unknown(self, directive: Token, arguments: list[Token], *_: Any) -> bool:
        if directive.value == "error":
            text = "".join(token.value for token in arguments)
            self._events.add(Note(self.line, "undefined-symbol", f"a compiler would stop here, with {quote(text)}"))
        return True

    def on_error(self, file: str, line: int, message: str) -> None:
        if not message.startswith("Unterminated #ifndef"):  # the top of a header, copied without its end
            cause = "the condition cannot be worked out" if message.startswith("Could not") else quote(message)
            raise self._events.refusal(line if file == _MAIN else self.line, f"{cause}; correct the directive or macro")

    def on_unknown_macro_in_defined_expr(self, token: Token) -> bool:
        self._note_undefined(token.value)
        return False

    def on_unknown_macro_in_expr(self, name: str) -> int:
        self._note_undefined(name)
        return 0

    def on_unknown_macro_function_in_expr(self, name: str) -> Any:
        self._note_undefined(name)
        return lambda *_: 0

    def _note_undefined(self, name: str) -> None:
        if name not in self._guards:
            self._undefined.setdefault(name, self.line)
