"""Telling a chip from the others that answer at its address."""

from seqengine.model import keys
from seqengine.model.chip import Chip, Registers


def identity_mismatch(chip: Chip, registers: Registers) -> str | None:
    """Why `registers` cannot have come from `chip`, or None if they can."""
    if chip.vendor is not None and (found := chip.number(keys.VENDOR, registers)) != chip.vendor:
        return f"its vendor bits read {found}, and the {chip.name}'s are {chip.vendor}"
    for name, signature in chip.lookalikes:
        if all((registers[bits.register] & bits.mask) >> bits.low == value for bits, value in signature.items()):
            return f"its registers read like the {name}'s, and not the {chip.name}'s"
    return None
