"""Tables that no code in the source is seen to send, read by their shape: rows, flat pairs, opcodes and delays."""

import re
from itertools import groupby

from seqengine.bringup.readers.c.run import Run
from seqengine.bringup.readers.c.values import Array, Int, Pointer, Struct, Text, Unknown, Value, text_of

_COLUMN = re.compile(
    r"(?P<opcode>op\w*|type|action|kind)|(?P<register>reg(?:ister)?(?:_?addr(?:ess)?)?|addr(?:ess)?|cmd|offset|index)"
    r"|(?P<value>(?:reg_?)?(?:val(?:ue)?|data)|def|para\w*)|(?P<mask>\w*mask)|(?P<count>count|len\w*|size)"
    r"|(?P<delay_us>\w*(?:delay|wait|sleep)_?us(?:ecs?)?|udelay)|(?P<delay_ms>\w*(?:delay|wait|sleep)\w*)",
    re.I,
)
_DELAY = re.compile(r"delay|sleep|wait", re.I)
_MICROSECONDS = re.compile(r"udelay|usleep|(?:\b|_)us(?:\b|_)", re.I)
_END = re.compile(r"(?:\b|_)(?:end|eof|eot|stop)(?:\b|_)|end_?of", re.I)
_WRITE = re.compile(r"write|(?:\b|_)(?:wr?|data|set)$", re.I)

Row = dict[str, Value]  # by the member's name, or else by its position


def is_row(value: Value) -> bool:
    """Whether it could be a row of a table of writes."""
    row = row_of(value)
    numbers = [cell for cell in row.values() if isinstance(cell, Int | Pointer) or getattr(cell, "is_constant", False)]
    return 2 <= len(row) <= 5 and len(numbers) == len(row) and any(isinstance(cell, Int) for cell in numbers)


def row_of(value: Value) -> Row:
    """Returns a row's cells, less any label."""
    if isinstance(value, Struct):
        cells = {name: cell.value for name, cell in value.members.items()}
    else:
        found = value.cells if isinstance(value, Array | Pointer) else []
        cells = {str(index): cell.value for index, cell in enumerate(found)}
    return {name: Pointer(c) if isinstance(c, Array) else c for name, c in cells.items() if not isinstance(c, Text)}


def line_of(row: Row, default: int) -> int:
    return next((cell.line for cell in row.values() if isinstance(cell, Int | Unknown) and cell.line), default)


def send_flat(run: Run, cells: list[Value], address: int | None, line: int) -> None:
    """Splits a flat table into rows: at each opcode, or as its lines have it, or else in pairs."""
    starts = [index for index, cell in enumerate(cells) if _is_opcode(cell)]
    widths = {len(list(group)) for _, group in groupby(cells, lambda cell: getattr(cell, "line", 0))}
    if not starts or starts[0] or not _WRITE.search(" ".join(text_of(cells[index]) for index in starts[:1])):
        width = 3 if widths == {3} else 2
        starts = list(range(0, len(cells), width))
        if widths != {width}:
            run.note(line, "assumed-pairs", "the table has no rows, and is taken as pairs of register and value")
    ends = [*starts[1:], len(cells)]
    rows = [{str(index): cell for index, cell in enumerate(cells[a:b])} for a, b in zip(starts, ends, strict=True)]
    _send(run, rows, address, line)


def send_rows(run: Run, values: list[Value], address: int | None, line: int) -> None:
    _send(run, [row_of(value) or {"0": value} for value in values if not _is_empty(value)], address, line)


def _is_empty(value: Value) -> bool:
    return isinstance(value, Struct) and not value.members


def _is_opcode(cell: Value) -> bool:
    name = text_of(cell)
    return name[:1].isalpha() and bool(_WRITE.search(name) or _DELAY.search(name) or _END.search(name))


def _send(run: Run, rows: list[Row], address: int | None, line: int) -> None:
    third = _third_column(rows)
    for index, row in enumerate(rows):
        line = line_of(row, line)
        for names in (run.sent_tables, run.tables_of_pairs):
            names.update(cell.table for cell in row.values() if isinstance(cell, Int))
        columns = _columns(row, third)
        marker = text_of(columns.get("opcode", columns.get("register", Int(0)))) if columns else ""
        if _is_zeros(row) and not marker[:1].isalpha():
            if index + 1 < len(rows) and not _is_zeros(rows[index + 1]):
                run.unread(line, "a row of zeros may end the table; remove it, or the rows after it")
            continue
        if _END.search(marker) or (index == len(rows) - 1 and _is_end_row(row)):
            return
        if not columns:
            run.unread(line, "what its columns mean is not known; define its struct, or keep only register and value")
        elif _DELAY.search(marker):
            count = columns["register"] if "opcode" in columns else columns.get("count", columns.get("value", Int(0)))
            if "opcode" in columns and isinstance(count, Int) and not count.number:
                count = columns.get("value", count)
            run.wait(line, count, 1 if _MICROSECONDS.search(marker) else 1000)
        else:
            _send_row(run, columns, address, line)


def _is_zeros(row: Row) -> bool:
    return all(isinstance(cell, Int) and not cell.number for cell in row.values())


def _is_end_row(row: Row) -> bool:
    first = next(iter(row.values()))
    return isinstance(first, Int) and first.number in (0xFF, 0xFFFF, -1)


def _send_row(run: Run, columns: Row, address: int | None, line: int) -> None:
    value, count, opcode = columns.get("value"), columns.get("count", Int(1)), columns.get("opcode")
    data: list[Value] = (
        [cell.value for cell in value.cells] if isinstance(value, Pointer) else [] if value is None else [value]
    )
    if opcode is not None and not _WRITE.search(text_of(opcode)):
        run.unread(line, f"what {text_of(opcode)} does is not known; paste in the code that sends the table")
    elif not data or not isinstance(count, Int) or not 0 < count.number <= len(data):
        run.unread(line, "it lacks a value; write it as {register, value}")
    elif any(isinstance(cell, Int) and not -0x100 <= cell.number <= 0xFF for cell in data):
        run.unread(line, "a value is above 0xFF; give one byte for each register")
    elif isinstance(value, Pointer) and "count" not in columns and len(data) > 1:
        run.unread(line, "how many of its values are sent is not known; paste in the code that sends the table")
    else:
        run.write(line, address, columns["register"], data[: count.number], columns.get("mask"))
        for key, unit_us in (("delay_us", 1), ("delay_ms", 1000), ("delay", 1000)):
            if key in columns:
                run.wait(line, columns[key], unit_us)
        if isinstance(delay := columns.get("delay"), Int) and delay.number:
            run.note(line, "assumed-column", "the third column has no name, and is taken as a wait in milliseconds")


def _third_column(rows: list[Row]) -> str | None:
    """Tells what a third column with no name is. No row would have a mask of 0, and none would wait 255."""
    thirds = [row.get("2", Int(0)) for row in rows if "1" in row]
    numbers = {cell.number if isinstance(cell, Int) else None for cell in thirds}
    if numbers == {0xFF}:
        return "mask"
    return "delay" if 0 in numbers and 0xFF not in numbers else None


def _columns(row: Row, third: str | None) -> Row | None:
    """Returns a row by the roles of its cells, if they can be told."""
    cells = list(row.values())
    if all(name.isdigit() for name in row):
        if len(cells) == 3 and isinstance(cells[2], Struct | Pointer):
            roles = ["register", "count", "value"]
        elif len(cells) == 3 and _is_opcode(cells[0]):
            roles = ["opcode", "register", "value"]
        else:
            roles = ["register", "value", *filter(None, [third])]
        if len(cells) > len(roles):
            return None
        named = dict(zip(roles, cells, strict=False))
    else:
        found = [_COLUMN.fullmatch(name) for name in row]
        named = {match.lastgroup or "": cell for match, cell in zip(found, cells, strict=True) if match}
        if len(named) < len(cells) or "register" not in named:
            return None
    if isinstance(values := named.get("value"), Struct):  # braces, in a row whose struct is not defined
        named["value"] = Pointer(Array(list(values.members.values())))
    return named
