"""A dump held against a chip: whether it is of that chip, and what it lacks."""

from seqengine.bringup.readers.capture import Dump
from seqengine.errors import InputError
from seqengine.model.chip import Chip
from seqengine.model.identity import identity_mismatch
from seqengine.model.text import listing


def dumped_registers(chip: Chip, dump: Dump, source: str) -> dict[int, int]:
    """The plain registers, at their reset values where the dump lacks them."""
    if not dump.values.keys() & chip.plain_registers:
        raise InputError(f"{source} shows none of the {chip.name}'s settings; dump it again while awake, with no -r")
    return chip.without_flags({at: dump.values.get(at, chip.reset[at]) for at in chip.plain_registers})


def own_registers(chip: Chip, dump: Dump, source: str) -> dict[int, int]:
    """Returns `dumped_registers`, but refuses a dump of another chip."""
    if refusal := mismatch(chip, dump, source):
        raise InputError(refusal)
    return dumped_registers(chip, dump, source)


def missing_registers_warning(chip: Chip, dump: Dump, source: str) -> str | None:
    """The warning about registers that a dump lacks."""
    absent = [f"{at:02X}" for at in chip.plain_registers if at not in dump.values]
    if not absent:
        return None
    taken = "their reset values are" if len(absent) > 1 else "its reset value is"
    return f"{source} lacks {listing(absent, 'and')}, so {taken} assumed; dump every register to be sure"


def mismatch(chip: Chip, dump: Dump, source: str) -> str | None:
    """The refusal of a dump that another chip gave."""
    reason = identity_mismatch(chip, chip.reset_values() | dump.values)
    return reason and f"{source} is not of the {chip.name}: {reason}; check the chip's name, the bus and the address"
