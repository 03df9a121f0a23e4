"""C tables of `{register, value}` rows."""

import re
from bisect import bisect_right
from collections.abc import Iterator

from seqengine.bringup.readers.c_source import preprocess, without_comments
from seqengine.bringup.readers.capture import Pause, Transfer
from seqengine.bringup.readers.events import Events, Unreadable, excerpt
from seqengine.model.text import quote

_ANY_ROW = re.compile(r"(?<!\$)\{\s*+(?:[\w()|<+~& \t]++,|\.\w++\s*+=)[^{};]*+\}")
_SHELL = re.compile(r"^[^#\n]*?\bi2c(?:set|transfer)[ \t]", re.M)
_LANDMARK = re.compile(
    r"\benum\b[\w\s]{0,200}\{[^{}]*+\}"
    r"|(?P<initialiser>=\s*+\{)"
    r"|(?P<rows>\{(?:[^{};]*+(?:\}|\Z)|\s*+(?:\{|\w++\s*+,)))"
    r"|(?P<numbers>\b0[xX]\w++\s*+,\s*+0[xX])"
    r"|\b(?P<type>\w++[ \t*]++)?(?P<call>\w++)\s*+\("
)
_STATEMENT = re.compile(r"[^;{\n]*+")
_NAMED_THING = re.compile(
    r'(?:\.\w++\s*+=\s*+)?\{\s*+(?:\.\w++\s*+=\s*+)?""(?![^{}]*?\b0[xX]|\s*+,\s*+\w++\s*+,\s*+\w)'
)
_NUMBER = re.compile(r"\b(?:[1-9]|0\w)")
_ACTS = re.compile(r"write|update_bits|(?:set|clear)_bits|delay|sleep|gpio|i2c_(?:transfer|master_send)", re.I)
_PUNCTUATION = re.compile(r"[{}(),]")
_DESIGNATOR = re.compile(r"(?:\.(\w++)|\[[^\[\]]*+\])\s*+=\s*+")
_FIELD = re.compile(
    r"(?P<register>reg(?:ister)?(?:_?addr(?:ess)?)?|addr(?:ess)?|cmd|offset)"
    r"|(?P<value>(?:reg_?)?(?:val(?:ue)?|data)|def)|(?P<mask>mask)|(?P<delay_us>delay_us)|(?P<delay_ms>delay_ms)",
    re.I,
)
_MARKER_NAME = re.compile(r"delay|sleep|wait|(?:\b|_)end(?:\b|_)", re.I)
_END_ROWS = ((0x00, 0x00), (0xFF, 0x00), (0xFF, 0xFF))
_MAX_ROW_CHARS = 4096


def recognises(text: str) -> bool:
    if "{" not in text:
        return False
    code = without_comments(text)
    return _ANY_ROW.search(code) is not None and _SHELL.search(code) is None


def read(text: str, events: Events) -> None:
    _Reader(text, events).read()


class _Reader:
    def __init__(self, text: str, events: Events) -> None:
        self.source = preprocess(text)
        self.code = self.source.code
        self.events = events
        self.has_writes = False
        self.counted = 0
        self.line = 1

    def read(self) -> None:
        position = 0
        while found := _LANDMARK.search(self.code, position):
            if found["initialiser"] or found["rows"]:
                declaration = self.code[position : found.start()].rpartition(";")[2]
                position = self._braces(self.code.index("{", found.start()), declaration, found["rows"] is None)
                continue
            position = found.end()
            is_call = found["call"] and (found["type"] or "return").strip() in ("return", "else")
            if found["numbers"] or (is_call and _ACTS.search(found["call"])):
                position = next(_STATEMENT.finditer(self.code, position)).end()
                text = self.code[found.start() : position]
                self._unread(found.start(), text, "code is not run; put this write or wait in the table")

    def _braces(self, start: int, declaration: str, declared: bool) -> int:
        """Reads a table, or a row that was copied without one. Returns where it ends."""
        fields = ("register", "value", "delay_us") if "reg_sequence" in declaration else ("register", "value")
        end = max(stop for _, stop in _items(self.code, start)) + 1
        inside = self.code[start + 1 : end].lstrip()
        if not declared and not inside.startswith("{"):
            self._row(start, self.code[start:end], fields, last=False)
        elif "{" in inside:
            self._table(start, end, fields)
        elif '"' not in inside and (_NUMBER.search(inside) or ("[" in declaration and inside.strip("0} \n"))):
            self._unread(start, self.code[start:end], "has no rows; write each as {register, value}")
        return end

    def _table(self, start: int, end: int, fields: tuple[str, ...]) -> None:
        follows_writes = self.has_writes
        for at, stop in _items(self.code, start):
            item = self.code[at:stop].strip()
            at = self.code.index(item, at)
            designator = _DESIGNATOR.match(item)
            if designator and not designator[1]:
                item = item[designator.end() :]
            # A driver's other structures, such as its table of compatible names.
            if not item.strip("{0} \t\n") or _NAMED_THING.match(item) or (item[0] == "." and "{" not in item):
                continue
            if follows_writes:
                reason = "another table, taken to run after the one above; keep one table in the file"
                self._unread(at, item, reason)
                follows_writes = False
            self._row(at, item, fields, last=end - stop < 200 and "{" not in self.code[stop:end])

    def _row(self, at: int, row: str, fields: tuple[str, ...], last: bool) -> None:
        if not row.strip("{0} \t\n"):
            return
        try:
            place = bisect_right(self.source.doubtful, at + len(row) - 1, key=lambda part: part.start)
            if place and self.source.doubtful[place - 1].stop > at:
                raise Unreadable("depends on #if or a macro; keep only the rows that are built, in a table")
            values = self._values(row, fields)
            if last and (values["register"], values["value"]) in _END_ROWS:
                raise Unreadable("may be a write or the table's end marker; remove it if it is a marker")
        except Unreadable as reason:
            self._unread(at, row, str(reason))
            return
        self.has_writes = True
        line, mask = self._line_at(at), values.get("mask", 0xFF)
        self.events.add(Transfer(line, None, None, values["register"], bytes([values["value"]]), mask))
        if delay_us := values.get("delay_us", 0) + 1000 * values.get("delay_ms", 0):
            self.events.add(Pause(line, delay_us))

    def _values(self, row: str, fields: tuple[str, ...]) -> dict[str, int]:
        if row[0] != "{" or row[-1] != "}" or row.count("{") > 1 or len(row) > _MAX_ROW_CHARS:
            raise Unreadable("not a row of two numbers; write it as {register, value},")
        values: dict[str, int] = {}
        cells = (cell.strip() for cell in row[1:-1].split(","))
        for place, cell in enumerate(cell for cell in cells if cell and not cell.endswith('""')):
            field = fields[place] if place < len(fields) else None
            if designator := _DESIGNATOR.match(cell):
                named = _FIELD.fullmatch(designator[1] or "")
                field, cell = named.lastgroup if named else None, cell[designator.end() :]
            if field is None or field in values:
                raise Unreadable("a column's meaning is not known; keep only register and value")
            value = self.source.integer(cell)
            if value is None:
                raise Unreadable(f"{quote(excerpt(cell))} is not a number or a plain #define; write its value")
            if field == "register" and _MARKER_NAME.search(cell):
                raise Unreadable(f"{quote(cell)} may be a marker; if it is a register, write its number")
            if value > 0xFF and not field.startswith("delay"):
                raise Unreadable(f"{quote(cell)} is above 0xFF; give one byte for each register")
            values[field] = value
        if not values.keys() >= {"register", "value"}:
            raise Unreadable("lacks a register or a value; write it as {register, value},")
        return values

    def _unread(self, at: int, text: str, reason: str) -> None:
        self.events.unread(self._line_at(at), text, reason)

    def _line_at(self, position: int) -> int:
        """Returns the line number of a position. Positions only grow, so each line end is counted once."""
        self.line += self.code.count("\n", self.counted, position)
        self.counted = position
        return self.line


def _items(code: str, brace: int) -> Iterator[tuple[int, int]]:
    """The spans between the commas of the list that opens at `brace`. The last stops at its end."""
    depth, start = 0, brace + 1
    for mark in _PUNCTUATION.finditer(code, start):
        if mark[0] in "{(":
            depth += 1
        elif depth:
            depth -= mark[0] != ","
        elif mark[0] != ")":
            yield start, mark.start()
            if mark[0] == "}":
                return
            start = mark.end()
    yield start, len(code)
