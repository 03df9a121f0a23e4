"""C text less its comments, strings and directives, with every line where it was."""

import re
from typing import NamedTuple

_NOISE = re.compile(r"""/\*.*?(?:\*/|\Z)|//[^\n]*+|"(?:[^"\\\n]++|\\.){0,500}"?|'\\?[^\n]'""", re.S)
_DIRECTIVE = re.compile(r"^[ \t]*+#[ \t]*+(\w*+)(.*?)(?<!\\)$", re.M | re.S)
_DEFINITION = re.compile(r"(\w*+)(.*)", re.S)
_GUARD = re.compile(r"\s*+#[ \t]*+define[ \t]++(\w++)[ \t]*+$", re.M)
_LITERAL = re.compile(r"(0x[0-9a-f]{1,16}|0b[01]{1,32}|[1-9][0-9]{0,18}|(0[0-7]{0,21}))[ul]{0,3}", re.I)
_CAST = re.compile(r"\(\s*+(?:u8|uint8_t|unsigned char)\s*+\)")


class Source(NamedTuple):
    code: str
    constants: dict[str, int | None]  # None for a macro with no one plain value
    doubtful: list[range]  # the parts of `code` that depend on the preprocessor, in order

    def integer(self, expression: str) -> int | None:
        """The value of a literal or a simple constant."""
        bare = _CAST.sub("", expression).strip("() \t\n")
        if literal := _LITERAL.fullmatch(bare):
            return int(literal[1], 8 if literal[2] else 0)
        return self.constants.get(bare)


def without_comments(text: str) -> str:
    """Blanks out the comments. Strings become empty too, since they may hold braces."""
    return _NOISE.sub(lambda found: ('""' if found[0][0] == '"' else " ") + _line_ends(found[0]), text)


def preprocess(text: str) -> Source:
    text = without_comments(text)
    source = Source("", {}, [])
    pieces: list[str] = []
    length = position = 0
    branches = _Branches()

    def keep(piece: str, compiled: bool | None) -> None:
        nonlocal length
        pieces.append(_line_ends(piece) if compiled is False else piece)
        if compiled is None and piece.strip():
            source.doubtful.append(range(length, length + len(piece)))
        length += len(pieces[-1])

    for directive in _DIRECTIVE.finditer(text):
        keep(text[position : directive.start()], branches.compiled)
        position = directive.end()
        word, rest = directive[1], directive[2].replace("\\\n", "\n")
        guard = _GUARD.match(text, position) if word == "ifndef" else None
        branches.follow(word, "1" if guard and guard[1] == rest.strip() else rest.strip())
        if word in ("define", "undef") and branches.compiled is not False:
            _define(source, rest.strip(), certain=bool(branches.compiled))
        if word == "include":
            # Left as an item, because inside a table it stands for rows that we cannot see.
            keep("#include,", branches.compiled)
        holds_rows = word == "define" and "{" in rest and branches.compiled is not False
        keep(rest, None if holds_rows else False)
    keep(text[position:], branches.compiled)
    return source._replace(code="".join(pieces))


class _Branches:
    """Whether the text here is compiled: True, False, or None where that depends on the build."""

    def __init__(self) -> None:
        self.compiled: bool | None = True
        self._open: list[tuple[bool | None, bool | None]] = []  # the state outside, and "an arm was taken"

    def follow(self, word: str, condition: str) -> None:
        if word in ("if", "ifdef", "ifndef"):
            self._open.append((self.compiled, False))
        elif not self._open or not word.startswith(("el", "endif")):
            return
        outside, taken = self._open.pop()
        if word == "endif":
            self.compiled = outside
            return
        holds = True if word == "else" else {"0": False, "1": True}.get(condition)
        terms = (outside, holds, None if taken is None else not taken)
        self.compiled = False if False in terms else None if None in terms else True
        self._open.append((outside, True if taken or holds else None if None in (taken, holds) else False))


def _define(source: Source, definition: str, certain: bool) -> None:
    _, name, body, _ = _DEFINITION.split(definition, maxsplit=1)
    value = source.integer(body) if certain and not body.startswith("(") else None
    source.constants[name] = value if source.constants.get(name, value) == value else None


def _line_ends(text: str) -> str:
    return "\n" * text.count("\n")
