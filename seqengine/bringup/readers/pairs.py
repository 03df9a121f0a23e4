"""Plain lines or CSV of register and value."""

import csv
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby, islice, zip_longest
from typing import NamedTuple

from seqengine.bringup.readers.capture import Pause, Transfer, Unread
from seqengine.bringup.readers.events import Events, Unreadable, excerpt
from seqengine.model.text import quote

_NUMERAL = r"(?:0x([0-9a-f]{1,8})|([0-9a-f]{1,8})h|([0-9a-f]{1,2}|[0-9][0-9a-f]{2,7}))"
_NUMBER = re.compile(rf"{_NUMERAL}(?:\s*+[;,].*)?", re.I | re.A)
_SPACED = re.compile(rf"[\"']?{_NUMERAL}[\"']?(?:\s*+[=:]| ++[\"']?\w)", re.I | re.A)
_COMMENT_LINE = re.compile(r"\s*+[\"']?[#;](?![;0-9\"])")
_MARK = re.compile(r'#|//|/\*|\n|\Z|(?:^|(?<=[,;\t])) *+"', re.M)
_REST_OF_CELL = re.compile(r'(?:[^"]|"")*+"')
_END_OF_CELL = re.compile(r" *+(?:[,;\t\r\n#]|//|\Z)")
_DELIMITER = re.compile(r"[,;\t]")
_WORD = re.compile(r"[^\s,;=:\"']+")
_DURATION = r"([0-9]{1,9}(?:\.[0-9]{1,9})?) ?([muµμ]?)s"
_WAIT = re.compile(rf"(?:delay|sleep|wait) {_DURATION}", re.I)
_EXTRA = re.compile(rf"{_NUMBER.pattern}|{_DURATION}", re.I)
_NO_TITLE = re.compile(
    r"0x|^\W*+(?:[0-9]\w{0,2}\b|[0-9a-f]{2}\b|[mu]?(?:delay|sleep)|wait|\w++\W++[0-9a-f]{2}h?\W*+$)"
    r"|[0-9a-f]{2}h?\]? ?= ?[0-9a-f]{2}h?\b|\b(?:[0-9a-f]{2}h?[\s,;:]++){3}[0-9a-f]{2}h?\b",
    re.I,
)
_ANOTHER_PAIR = re.compile(
    r"\b0x\w++.*?\b0x|(?:(?<![\w.])|(?<=reg))(?:0x[0-9a-f]{1,2}|[0-9a-f]{2}h?)[\s,;=:\])]++(?:0x)?[0-9a-f]{2}h?\b(?!\.\d)"
    r"|\b0x\w++[\s,;=:\])]++\d++\b(?!\.\d)|^\W*+\d++[\s,;=:]++\d++(?:[\s,;=:]++\d++)*+\W*+$",
    re.I,
)
_TWO_NUMBERS = re.compile(rf"\W*+{_NUMERAL}[\s,;=:\"']++{_NUMERAL}\b", re.I)
_ROW_IN_CELL = re.compile(
    rf"(?:^|[,;\t]) *+(?:{_NUMERAL} *+[,;\t] *+{_NUMERAL} *+(?:[,;\t\r\"]|$)|(?:delay|sleep|wait) \d)", re.I
)
_HEADING = re.compile(
    r"(?:(?P<register>reg(?:ister)?s?(?:[ _.]*+addr(?:ess)?)?|addr(?:ess)?|offset)"
    r"|(?P<value>(?:reg(?:ister)?[ _.]*+)?(?:val(?:ue)?s?|data))"
    r"|(?P<note>comments?|notes?|desc(?:ription)?|name|remarks?|step|no|index|default|reset))"
    r"[\W_]*+(?P<radix>hex|dec)?(?:adecimal|imal)?\W*+",
    re.I,
)
_MAX_LINE_CHARS = 4096
_MAX_TITLE_LINES = 20


class _Column(NamedTuple):
    role: str  # "register", "value", "note" or "other"
    radix: int | None = None


class _Number(NamedTuple):
    digits: str
    radix: int | None  # None where neither the number nor its heading says


class _Pair(NamedTuple):
    line: int
    text: str
    numbers: tuple[_Number, _Number]


_PLAIN = [_Column("register"), _Column("value"), _Column("other")]


def recognises(text: str) -> bool:
    """Whether the text is a list of registers and values.

    Prose can hold a line of two numbers, so a fair share of the first rows must be such lines.
    """
    rows = list(islice(_rows(text), 1000))
    numeric = sum(isinstance(r, _Pair) or (isinstance(r, Unread) and bool(_TWO_NUMBERS.match(r.text))) for r in rows)
    return 0 < len(rows) <= 4 * numeric


def read(text: str, events: Events) -> None:
    radix = _radix(text, events)
    for row in _rows(text):
        if not isinstance(row, _Pair):
            events.add(row)
            continue
        register, value = (int(number.digits, number.radix or radix) for number in row.numbers)
        if max(register, value) > 0xFF:
            events.unread(row.line, row.text, "a number is above 0xFF; give one byte for each register")
        else:
            events.add(Transfer(row.line, None, None, register, bytes([value])))


def _radix(text: str, events: Events) -> int:
    """The radix of the file's bare numbers."""
    first_ambiguous: tuple[int, str] | None = None
    shows_decimal = False
    for row in _rows(text):
        if not isinstance(row, _Pair):
            continue
        for digits, radix in row.numbers:
            if radix or (len(digits) == 1 and digits.isdigit()):
                continue
            if not digits.isdigit() or digits.startswith("0"):
                return 16
            shows_decimal |= 100 <= int(digits) <= 0xFF  # in hex, that would be no byte
            first_ambiguous = first_ambiguous or (row.line, digits)
    if first_ambiguous and not shows_decimal:
        line, digits = first_ambiguous
        fix = f'write 0x{digits} if it is hex, or add the header "register (dec), value (dec)"'
        raise events.refusal(line, f"{quote(digits)} could be hex or decimal, and the file does not tell; {fix}")
    return 10


def _rows(text: str) -> Iterator[_Pair | Pause | Unread]:
    header: list[_Column] | None = None
    titles_left = _MAX_TITLE_LINES
    for number, line, is_closed in _records(text):
        if not is_closed:
            reason = "a quote or a comment is not closed; close it, or remove it"
            yield Unread(number, excerpt(line), reason)
            continue
        if len(line) > _MAX_LINE_CHARS:
            yield Unread(number, excerpt(line), "too long for a row; give one register and value a line")
            continue
        words = _WORD.findall(line)
        if not any(word.strip("-_*+|`") for word in words):
            continue
        cells = _cells(line) or words
        try:
            yield _Pair(number, line, _pair(cells if header else [c for c in cells if c], header or _PLAIN))
            titles_left = 0
        except Unreadable as reason:
            if columns := _header(cells, spaced=cells is words):
                header = columns
            elif wait := _WAIT.fullmatch(" ".join(words)):
                scale = {"": 1_000_000, "m": 1000}.get(wait[2].lower(), 1)
                yield Pause(number, int(Decimal(wait[1]) * scale))
            elif titles_left and not _NO_TITLE.search(line):
                titles_left -= 1
            else:
                yield Unread(number, excerpt(line), str(reason))


def _records(text: str) -> Iterator[tuple[int, str, bool]]:
    """Each row less its comments, the line that it starts on, and whether its quotes and comments are closed.

    Leading tabs stay, because they are empty cells.
    """
    number, start = 1, 0
    while start < len(text):
        row, end, is_closed = _record(text, start)
        if row := row.rstrip():
            yield number, row, is_closed
        number += text.count("\n", start, end)
        start = end


def _record(text: str, position: int) -> tuple[str, int, bool]:
    """One row, where the next starts, and whether its quotes and comments are closed."""
    line_end = _line_end(text, position)
    if _COMMENT_LINE.match(text, position, line_end):
        return "", line_end, True
    parts = []
    while mark := _MARK.search(text, position):
        parts.append(text[position : mark.start()])
        position = mark.end()
        if position > line_end:
            line_end = _line_end(text, mark.start())
        if mark[0] == "/*":
            closing = text.find("*/", position)
            if closing < 0:
                return "".join(parts) + text[mark.start() : line_end], len(text), False
            position = closing + 2
            if position >= line_end:
                return "".join(parts), position, True
            parts.append(" ")
        elif not mark[0].endswith('"'):
            break
        elif (cell := _REST_OF_CELL.match(text, position)) and (cell.end() <= line_end or _may_span(cell)):
            parts.append(mark[0] + " ".join(cell[0].splitlines()))
            position = cell.end()
        else:
            return "".join(parts) + text[mark.start() : line_end], line_end, False
    return "".join(parts), line_end, True


def _line_end(text: str, position: int) -> int:
    return text.find("\n", position) + 1 or len(text)


def _may_span(cell: re.Match[str]) -> bool:
    """Whether a quote on a later line ends the cell. If rows stand in between, it belongs to one of them."""
    has_rows = any(_ROW_IN_CELL.search(line) for line in cell[0].split("\n")[1:])
    return not has_rows and _END_OF_CELL.match(cell.string, cell.end()) is not None


def _cells(line: str) -> list[str] | None:
    """The cells of a CSV row, or None where spaces, `=` or `:` part the numbers."""
    delimiter = _DELIMITER.search(line.lstrip())
    if delimiter is None or _SPACED.match(line.lstrip()):
        return None
    cells = next(csv.reader([line.replace("\r", " ")], delimiter=delimiter[0], skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells]


def _header(cells: list[str], spaced: bool) -> list[_Column] | None:
    columns = []
    for cell in cells:
        heading = _HEADING.fullmatch(cell)
        if heading is None:
            columns.append(_Column("other"))
            continue
        role = next(role for role in ("register", "value", "note") if heading[role])
        columns.append(_Column(role, {"hex": 16, "dec": 10}.get((heading["radix"] or "").lower())))
    roles = {column.role for column in columns}
    if not roles >= {"register", "value"} or (spaced and "other" in roles):
        return None
    # Between spaces, "register address" is one heading.
    return [column for column, _ in groupby(columns)] if spaced else columns


def _pair(cells: list[str], columns: list[_Column]) -> tuple[_Number, _Number]:
    found: dict[str, _Number] = {}
    width = len(columns) + (columns[-1].role == "value")
    remarks = []
    for cell, column in zip_longest(cells[:width], columns):
        role = column.role if column else "other"
        if not cell or role == "note":
            continue
        number = _NUMBER.fullmatch(cell)
        if number and role != "other" and role not in found:
            if column.radix == 10 and number[3] and not number[3].isdigit():
                raise Unreadable(f"{quote(cell)} is not decimal, as its heading says; write hex with 0x")
            found[role] = _Number(number[1] or number[2] or number[3], column.radix if number[3] else 16)
            remarks += _DELIMITER.split(cell, maxsplit=1)[1:]
        elif _EXTRA.fullmatch(cell):
            raise Unreadable(f"{quote(cell)} may be an address, a value or a delay; keep register and value")
        else:
            remarks.append(cell)
    if len(found) < 2:
        raise Unreadable('not a register and a value; write them like "0x0C 0x24", and a wait like "wait 5 ms"')
    if _ANOTHER_PAIR.search(" ".join(remarks + cells[width:])):
        raise Unreadable("may hold a second register and value; give each pair a line, and start a remark with #")
    return found["register"], found["value"]
