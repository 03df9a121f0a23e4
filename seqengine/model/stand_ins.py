"""Values that stand in for registers whose reset value is not known. Nothing is written to a chip on their word."""

from seqengine.model import keys
from seqengine.model.chip import Chip, Field


def stand_ins(chip: Chip, pattern: int) -> dict[int, int]:
    """The reset values, with a byte's `pattern` in those that are not known.

    In those, every output is off, no flag is raised, and every field has a code that means something. No
    fixed field has its value yet, so that a plan shows all that may have to be written.
    """
    unknown = {address for address, register in chip.registers.items() if not register.has_known_reset}
    guessed = {address: pattern & ~chip.flag_masks.get(address, 0) for address in unknown}
    values = chip.reset | guessed
    for field in (field for field in chip.fields.values() if unknown.intersection(field.registers)):
        field.store(values, _plausible_code(chip, field, field.code(values)))
    return chip.reset | {address: values[address] for address in unknown}


def _plausible_code(chip: Chip, field: Field, code: int) -> int:
    if field.name == keys.VENDOR and chip.vendor is not None:
        return chip.vendor
    if field.fixed is not None:
        return code ^ (code == field.fixed)
    if field.name in keys.ENABLES or field.name in (keys.FLASH_FIRE, keys.OUTLIVE_ENABLE):
        return field.values.index(0) if 0 in field.values else 0
    if field.name in (keys.BIAS_MODE, keys.BIAS_CONTROL):
        return field.values.index(keys.DEFAULTS[field.name])
    if field.values and field.values[code] is None:
        return next(other for other, value in enumerate(field.values) if value is not None)
    return code
