"""The variables of a shell script, as far as reading it can know them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_MAX_VALUE_CHARS = 4096
_NAME = re.compile(r"[A-Za-z_]\w*+")
_SPECIAL = re.compile(r"""['"\\$`(]""")
_PARAMETER = r"[A-Za-z_]\w*+|[1-9@*]"
_PART = re.compile(
    rf"\$(?P<name>{_PARAMETER})|\$\{{(?P<braced>{_PARAMETER})(?::-(?P<default>[\w./-]*+))?\}}"
    r"""|\\(?P<escaped>.)|[^'"\\$`(]++|\$\Z|(?P<mark>.)""",
    re.S | re.A,
)
_BREAK = "\0"  # between fields: the one character that no shell word can hold


class Unknown(str):
    """A word, as it was written, whose value only running the script would tell."""


class Variables:
    def __init__(self) -> None:
        self.arguments: list[str] | None = None  # $1 and on; not known outside a function
        self._values: dict[str, str | None] = {}
        self._scopes: list[tuple[bool, dict[str, str | None]]] = []

    @contextmanager
    def scope(self, arguments: list[str] | None, subshell: bool) -> Iterator[None]:
        """Undoes a function's local assignments, or all of a subshell's."""
        outer = self.arguments
        self.arguments = arguments
        self._scopes.append((subshell, {}))
        try:
            yield
        finally:
            self._values.update(self._scopes.pop()[1])
            self.arguments = outer

    def assign(self, name: str, value: str | None, local: bool = False) -> None:
        for subshell, saved in reversed(self._scopes):
            if local or subshell or name in saved:
                saved.setdefault(name, self._values.get(name))
                break
        self._values[name] = None if isinstance(value, Unknown) else value

    def forget_named_in(self, text: str) -> None:
        for name in _NAME.finditer(text):
            self.assign(name[0], None)

    def forget_all(self) -> None:
        self._values.clear()

    def fields(self, word: str) -> list[str]:
        """The arguments that `word` becomes."""
        if not _SPECIAL.search(word):
            return [word]
        if word in ('"$@"', '"${@}"') and self.arguments is not None:
            return self.arguments
        value = self.value(word, split=True)
        if isinstance(value, Unknown):
            return [value]
        return [field for field in value.split(_BREAK) if field] or ([""] if word[0] in "'\"" else [])

    def value(self, word: str, split: bool = False) -> str:
        value = ""
        position = 0
        quoted = False
        while part := _PART.match(word, position):
            position = part.end()
            piece: str | None = part[0]
            if name := part["name"] or part["braced"]:
                piece = self._lookup(name)
                if piece == "" and part["default"]:
                    piece = part["default"]
                if piece and split and (name == "@" or not quoted):
                    piece = re.sub(r"\s+", _BREAK, piece)
            elif part["escaped"]:
                piece = part["escaped"].strip("\n") if not quoted or part["escaped"] in '\n$`"\\' else piece
            elif piece == '"':
                piece, quoted = "", not quoted
            elif piece == "'" and not quoted:
                end = word.find("'", position)
                piece, position = word[position:end] if end >= 0 else None, end + 1
            elif part["mark"] and not (quoted and piece in ("'", "(")):
                piece = None
            if piece is None or len(value) + len(piece) > _MAX_VALUE_CHARS:
                return Unknown(word)
            value += piece
        return value

    def _lookup(self, name: str) -> str | None:
        if name[0] not in "123456789@*":
            return self._values.get(name)
        if self.arguments is None:
            return None
        chosen = self.arguments[int(name) - 1 : int(name)] if name.isdigit() else self.arguments
        if len(chosen) > _MAX_VALUE_CHARS or any(isinstance(argument, Unknown) for argument in chosen):
            return None
        return " ".join(chosen)
