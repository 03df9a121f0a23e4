"""The numbers in a property."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from seqengine.bringup.readers.devicetree.expressions import evaluate
from seqengine.bringup.readers.devicetree.tree import Node, Property
from seqengine.bringup.readers.events import Unreadable
from seqengine.model.text import quote

_TOKEN = re.compile(r"/bits/\s*+(?P<bits>\d{1,2})|(?P<label>[A-Za-z_]\w*+:)|\w++\(?|\S")
_BYTES = re.compile(r"(?:[0-9a-fA-F]{2})++")
_PARENTHESIS = re.compile(r"[()]")
_I2C = re.compile(r"i2c|twi|iic", re.I)
_OTHER_BUS = re.compile(r"spi|dsi|mdio|spmi|slim|soc", re.I)


class Cell(NamedTuple):
    line: int
    group: int  # which <> or [] of the property it is in
    bits: int
    text: str

    def value(self) -> int:
        value = evaluate(self.text)
        # dtc takes a negative number, whose upper bits are all set.
        if value >> self.bits not in (0, (2**64 - 1) >> self.bits):
            raise Unreadable(f"{quote(self.text)} does not fit in {self.bits} bits; correct it")
        return value & (1 << self.bits) - 1


def cells(found: Property) -> Iterator[Cell]:
    text, line = found.value, found.line
    position = counted = group = 0
    bits, closer = 32, ""
    while token := _TOKEN.search(text, position):
        line += text.count("\n", counted, token.start())
        counted, position = token.span()
        word = token[0]
        if token["label"] or (word == "," and not closer):
            continue
        if word == closer:
            bits, closer, group = 32, "", group + 1
        elif closer == "]":
            if not _BYTES.fullmatch(word):
                raise Unreadable(f"{quote(word)} is not a byte; between [ and ], write two hex digits for each")
            yield from (Cell(line, group, 8, f"0x{word[at : at + 2]}") for at in range(0, len(word), 2))
        elif closer:
            if word.endswith("("):
                position = _after_parentheses(text, position)
            yield Cell(line, group, bits, text[counted:position])
        elif token["bits"]:
            bits = int(token["bits"])
        elif word in ("<", "["):
            closer = ">" if word == "<" else "]"
        else:
            evaluate(word.rstrip("("))  # for the better message, if it is a macro
            raise Unreadable("not a list of numbers; put them between < and >")


def number(found: Property, bits: int = 32) -> int:
    """The one number of a property that a driver reads as `bits` wide."""
    every = list(cells(found))
    if [cell.bits for cell in every] != [bits]:
        spelling = "<N>" if bits == 32 else f"/bits/ {bits} <N>"
        raise Unreadable(f"the kernel reads one number of {bits} bits here, and would misread this; write {spelling}")
    return every[0].value()


def i2c_reg(node: Node) -> Property | None:
    """The `reg` of the I2C device that the node is, or is a part of."""
    for device in node.lineage():
        if (bus := device.parent) and (reg := device.properties.get("reg")):
            names = " ".join([bus.name, *bus.labels])
            # A fragment, or an addition to another file's node, need not say what its bus is.
            is_unknown = (bus.parent is None or bus.name == "__overlay__") and not _OTHER_BUS.search(names)
            if _I2C.search(names) or (is_unknown and re.fullmatch(r"\s*<\s*0x[1-7][0-9a-f]\s*>\s*", reg.value, re.I)):
                return reg
    return None


def i2c_address(reg: Property) -> int:
    """The first cell. Some trees give a size or a second address after it."""
    for cell in cells(reg):
        return cell.value()
    raise Unreadable("gives no address; write it like <0x11>")


def _after_parentheses(text: str, position: int) -> int:
    depth = 1
    for found in _PARENTHESIS.finditer(text, position):
        depth += 1 if found[0] == "(" else -1
        if not depth:
            return found.end()
    raise Unreadable("a parenthesis is not closed; close it")
