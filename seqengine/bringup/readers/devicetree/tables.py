"""Properties that may be tables of register and value. Only a vendor's driver knows, so each is a guess."""

import re
from collections.abc import Iterator
from itertools import groupby, islice
from operator import attrgetter

from seqengine.bringup.readers.capture import Event, Note, Sequence, Transfer, Unread
from seqengine.bringup.readers.devicetree.tree import Node, Property, Tree
from seqengine.bringup.readers.devicetree.values import Cell, cells, i2c_address, i2c_reg
from seqengine.bringup.readers.events import Unreadable

_STANDARD = re.compile(
    r"reg|(?:.*-)?(?:ranges?|clocks|levels|mac-address)|interrupts?(?:-.*)?|(?:assigned-)?clock-.*|assigned-clock.*"
    r"|dmas|pwms|resets|phys|iommus|mboxes|interconnects|power-domains|io-channels|data-lanes|led-sources"
    r"|(?:pinctrl|regulator|opp|operating|cooling|thermal)-.*|pinmux|linux,.*|#.*|(?:.*[-_,])?(?:gpios?|pins|supply)"
    r"|.*-(?:[mun]s|sec|[km]?hz|(?:micro|milli)\w+|ohms|percent|mm|celsius)"
)
_FOR_THE_PANEL = re.compile(r"dsi|mipi|dcs|[tr]x_cmds|panel-(?:init|exit)-sequence", re.I)
_FOR_THE_CHIP = re.compile(r"i2c|blic|bias", re.I)
_LIKE_A_TABLE = re.compile(r"init|reg(?!ul|ion)|seq|table|tbl|blic|cmd|setting", re.I)
_DSI_TYPES = (0x03, 0x04, 0x05, 0x06, 0x07, 0x13, 0x14, 0x15, 0x23, 0x24, 0x29, 0x37, 0x39)
_DSI_HEADER_BYTES = 7
_MAX_CELLS = 4096


def sequences(tree: Tree) -> Iterator[tuple[Node, Sequence]]:
    for node in tree.nodes():
        for found in node.properties.values():
            if _may_be_table(found) and (events := _events(node, found)):
                if status := node.disabled_by:
                    message = f"{found.name} is in a disabled node; it is read as if the board enabled that"
                    events.insert(0, Note(status.line, "disabled-node", message))
                yield node, Sequence(found.name, found.line, events, is_guess=True)


def _may_be_table(found: Property) -> bool:
    name, value = found.name, found.value
    if _STANDARD.fullmatch(name) or (_FOR_THE_PANEL.search(name) and not _FOR_THE_CHIP.search(name)):
        return False
    if '"' in value or re.search(r"(?:^|[<,])\s*+&", value):
        return False
    # Plain cells in decimal are mostly quantities.
    return bool(_LIKE_A_TABLE.search(name) or re.search(r"\[|/bits/|0x", value, re.I))


def _events(node: Node, found: Property) -> list[Event]:
    try:
        every = list(islice(cells(found), _MAX_CELLS + 1))
    except Unreadable as reason:
        return [found.unread(str(reason))]
    is_named = _LIKE_A_TABLE.search(found.name) is not None
    is_macro = is_named and len(every) == 1 and isinstance(name := _value(every[0]), str) and "-D" in name
    if len(every) < 2 and not is_macro:
        return []
    numbers = [_value(cell) for cell in every]
    if _is_dsi(numbers):
        return []
    reg = i2c_reg(node)
    if problem := _shape_problem(found, every, numbers):
        return [problem] if is_named or reg or every[0].bits == 8 else []
    events: list[Event] = []
    address = None
    if reg:
        try:
            address = i2c_address(reg)
        except Unreadable as reason:
            events.append(reg.unread(str(reason)))
    if [len(row) for row in _rows(every, "line")][:2] == [4, 4]:
        message = f"each line of {found.name} is taken as two pairs, with no mask or delay; check that with its driver"
        events.append(Note(found.line, "assumed-pairs", message))
    for cell, register, value in zip(every[::2], numbers[::2], numbers[1::2], strict=True):
        if isinstance(register, str):
            events.append(found.unread(register, cell.line))
        elif isinstance(value, str):
            events.append(found.unread(value, cell.line, register))
        else:
            events.append(Transfer(cell.line, None, address, register, bytes([value])))
    return events


def _value(cell: Cell) -> int | str:
    """The number, or why it is not known."""
    try:
        return cell.value()
    except Unreadable as reason:
        return str(reason)


def _rows(every: list[Cell], key: str) -> list[list[Cell]]:
    return [list(row) for _, row in groupby(every, attrgetter(key))]


def _shape_problem(found: Property, every: list[Cell], numbers: list[int | str]) -> Unread | None:
    if len(every) > _MAX_CELLS:
        return found.unread(f"has more than {_MAX_CELLS:,} numbers; keep only the chip's")
    for cell, number in zip(every, numbers, strict=True):
        if isinstance(number, int) and number > 0xFF:
            return found.unread("a number is above 0xFF; write a byte for each register and value: [0D 24]", cell.line)
    groups = _rows(every, "group")
    odd = [row for row in groups if len(row) != 2 and len(groups) > 1 and row[0].bits != 8]
    odd += [row for row in groups + _rows(every, "line") if len(row) % 2]
    if not odd:
        return None
    # A macro may stand for several cells.
    unknown = next((number for number in numbers if isinstance(number, str)), None)
    reason = "the numbers are not in pairs, so some may be masks, lengths or delays; keep register and value"
    return found.unread(unknown or reason, odd[0][0].line)


def _is_dsi(numbers: list[int | str]) -> bool:
    """Whether these are Qualcomm's DSI packets: each a header that ends in a 16-bit length, and that many bytes."""
    at = 0
    while at + _DSI_HEADER_BYTES < len(numbers):
        kind, is_last, *_, high, low = numbers[at : at + _DSI_HEADER_BYTES]
        if kind not in _DSI_TYPES or is_last not in (0, 1) or isinstance(high, str) or isinstance(low, str):
            return False
        at += _DSI_HEADER_BYTES + (high << 8 | low)
    return at == len(numbers)
