"""A TOML file under validation: its data, the line of each key, and the problems found so far."""

import re
from collections.abc import Iterator
from typing import Any

import tomli

from seqengine.errors import InputError
from seqengine.model.files import MAX_TOML_BYTES, read_bytes
from seqengine.model.text import decode, printable, quote

MAX_DEPTH = 8
MAX_PROBLEMS = 100
FORMAT = 1

Path = tuple[str | int, ...]
Table = dict[str, Any]

_TOKEN = re.compile(
    r'''"""(?:[^\\]|\\.)*?(?:"{3,5}|\Z)|\'\'\'.*?(?:'{3,5}|\Z)|"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?'''
    r"""|\#[^\n]*|[][{}=,.\n]|[^][{}=,.\s#"']+""",
    re.DOTALL,
)

_HINTS = (
    ("^```", "remove the Markdown fence"),
    (r"=\s*[\u2018-\u201e]", "retype curly quotes as plain ones"),
    ("[\xa0\u2009\u202f\u3000]", "retype the no-break or wide spaces as plain ones"),
    (r"[^\0-\x7f].*\\", "save the file as UTF-8"),
    ("", 'each key stands once, and quantities go in quotes, as in positive = "5.5V"'),
)


class Document:
    def __init__(self, path: str) -> None:
        self.path = path
        self.raw = read_bytes(path, MAX_TOML_BYTES)
        self.warnings: list[str] = []
        self._problems: dict[Path, str] = {}
        self._others: list[str] = []
        text = decode(self.raw, path)
        self._lines = dict(reversed(list(self._scan(text))))  # first, as it bounds the nesting
        try:
            self.data: Table = tomli.loads(text)
        except tomli.TOMLDecodeError as error:
            source = text.split("\n")[error.lineno - 1].strip()
            hint = next(hint for sign, hint in _HINTS if re.search(sign, source))
            raise InputError(f"{path}:{error.lineno}: not TOML: {error.msg} in {quote(source)}; {hint}") from None
        except (ValueError, RecursionError):
            raise InputError(f"{path}: holds a number or a key too long to read; shorten it") from None
        found = self.data.get("format")
        if isinstance(found, bool | float):  # pydantic would take true and 1.0 for 1
            self.error(("format",), f"{quote(found)} does not fit here; write format = {FORMAT}")
        elif type(found) is int and found > FORMAT:
            cause = f"format {quote(found)} is newer than this release reads ({FORMAT}); upgrade seqengine"
            raise InputError(self._describe(("format",), cause))

    def error(self, at: Path, message: str) -> None:
        """Records a problem. Only the first problem of a key is kept: the later ones follow from it."""
        self._problems.setdefault(at, message)

    def warn(self, at: Path, message: str) -> None:
        if (text := self._describe(at, message)) not in self.warnings:
            self.warnings.append(text)

    def adopt(self, error: InputError) -> None:
        """Reports another file's problems along with ours."""
        self._others += [problem for problem in error.problems if problem not in self._others]

    def check(self) -> None:
        """Raises all that was found, in the order of the file."""
        ours = [self._describe(at, self._problems[at]) for at in sorted(self._problems, key=self._line)]
        problems = self._others + ours
        if len(problems) > MAX_PROBLEMS:
            problems[MAX_PROBLEMS:] = [f"{self.path}: and {len(problems) - MAX_PROBLEMS} more problems"]
        if problems:
            raise InputError(*problems)

    def _line(self, at: Path) -> int:
        return next((self._lines[at[:n]] for n in range(len(at), 0, -1) if at[:n] in self._lines), 1)

    def _describe(self, at: Path, message: str) -> str:
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in at)[1:]
        return printable(f"{self.path}:{self._line(at)}: {key}: {message}")

    def _scan(self, text: str) -> Iterator[tuple[Path, int]]:
        """Each key's path and line, which tomli does not keep. It forgives whatever tomli will refuse."""
        line = 1
        in_key = True
        in_header = 0
        table: Path = ()
        key: list[str | int] = []
        nests: list[tuple[str, Path]] = []  # open brackets, each with the path of what is being read in it
        repeats: dict[Path, int] = {}
        value: Path = ()
        for found in _TOKEN.finditer(text):
            token = found[0]
            if len(table) + len(key) > MAX_DEPTH or len(value) > MAX_DEPTH or len(nests) > MAX_DEPTH:
                raise InputError(f"{self.path}:{line}: nested past the limit of {MAX_DEPTH} levels; flatten it")
            if token == "\n" and not nests:
                in_key = True
                in_header = 0
                key = []
            elif token in "\n." or token[0] == "#":
                pass
            elif token == "[" and in_key and not nests:
                in_header, table = in_header + 1, ()
            elif token == "]" and in_header:
                table, key = tuple(key), []
                if in_header == 2:
                    repeats[table] = repeats.get(table, -1) + 1
                    table += (repeats[table],)
                in_key, in_header = False, 0
                yield from ((table[: n + 1], line) for n in range(len(table)))
            elif token == "=":
                value = (*(nests[-1][1] if nests else table), *key)
                key = []
                in_key = False
                yield from ((value[: n + 1], line) for n in range(len(value)))
            elif token in "[{":
                in_key = token == "{"
                value = value if in_key else (*value, 0)
                nests.append((token, value))
            elif token in "]}":
                nests, in_key = nests[:-1], False
            elif token == "," and nests:
                bracket, value = nests[-1]
                in_key = bracket == "{"
                if not in_key:
                    value = (*value[:-1], int(value[-1]) + 1)
                    nests[-1] = (bracket, value)
            elif in_key:
                key.append(token.strip("\"'"))
            else:
                yield value, line
            line += token.count("\n")
