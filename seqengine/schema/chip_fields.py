"""Checks that each field of a chip file is one that the planner can drive."""

from seqengine.model import keys
from seqengine.model.chip import Field
from seqengine.model.quantity import Value
from seqengine.model.text import listing
from seqengine.schema.document import Document
from seqengine.schema.register_map import RegisterMap

# Values that the planner acts on, so a chip file may not spell them its own way.
_OWN_WORDS = {
    keys.DIMMING: {"register", "pwm"},
    keys.PWM_POLARITY: {"active-high", "active-low"},
    keys.BIAS_CONTROL: {"register", "pins"},
    keys.FLASH_TRIGGER: {"i2c", "pin"},
}
# Fields whose every value must be a number of this sign.
_SIGNS = {
    keys.NEGATIVE_VOLTAGE: -1,
    **dict.fromkeys((keys.POSITIVE_VOLTAGE, keys.BOOST_VOLTAGE, keys.FULL_SCALE, keys.RESOLUTION), 1),
    **dict.fromkeys((keys.TORCH_CURRENT, keys.FLASH_CURRENT, keys.FLASH_TIMEOUT, keys.FLASH_CHANNELS), 1),
}
_RESETS = (keys.RESET, keys.RESET_SPARING_BIAS)
_READ_ONLY = (keys.VENDOR, keys.REVISION, keys.DUTY)


def check_fields(layout: RegisterMap, document: Document, has_bus: bool) -> None:
    for field in layout.fields.values():
        at = ("fields", *field.name.split("."))
        if field.variant and layout.has(field.variant.field, at) and layout.fields[field.variant.field].variant:
            document.error(at, "depends on a field that has a variant itself; name a plain one")
        if problem := _values_problem(field) or _bits_problem(field, layout, has_bus):
            document.error(at, problem)


def _values_problem(field: Field) -> str | None:
    tables = [field.values, *([field.variant.values] if field.variant else [])]
    values = [value for table in tables for value in table if value is not None]
    if any(table and all(value is None for value in table) for table in tables):
        return 'has only "reserved" among its values; give the others, or remove the field'
    if field.name in _OWN_WORDS and any(set(table) - {None} != _OWN_WORDS[field.name] for table in tables):
        return f"its values must be {listing(sorted(_OWN_WORDS[field.name]), 'and')}"
    if field.name == keys.BIAS_MODE and "normal" not in field.values:
        return 'has no "normal" among its values; add it'
    sign = 1 if field.unit == "V/s" else _SIGNS.get(field.name)
    if sign and not all(type(value) is int and value * sign > 0 for value in values):
        return f'its values must be {"above" if sign > 0 else "below"} zero; correct them, or write "reserved"'
    if field.variant and (field.name in _SIGNS or field.name in keys.SWITCHES or field.name in keys.DEFAULTS):
        return "the planner works from this field, so it can have no `variant`; remove it"
    return None


def _is_one_write_from_normal(mode: Field, value: Value) -> bool:
    normal, other = dict.fromkeys(mode.registers, 0), dict.fromkeys(mode.registers, 0)
    mode.store(normal, mode.values.index("normal"))
    mode.store(other, mode.values.index(value))
    return sum(normal[address] != other[address] for address in mode.registers) <= 1


def _sharer_of_latch(level: Field, layout: RegisterMap) -> str | None:
    """A field of another output that lies in the level's latch, or that the same register latches."""
    others = (field for field in layout.fields.values() if field.name.startswith(("bias.", "flash.")))
    return next((field.name for field in others if level.latched_by in (*field.registers, field.latched_by)), None)


def _bits_problem(field: Field, layout: RegisterMap, has_bus: bool) -> str | None:
    if field.name in (*keys.ENABLES, keys.FLASH_FIRE, *_RESETS) and field.width != 1 and not field.values:
        coded = ", or give its codes as `on` and `off`" * (field.name in keys.CODED_ENABLES)
        return f"must be one bit, which turns the output on when it is set; correct `bits`{coded}"
    if field.name in keys.ENABLES and len(field.registers) > 1:
        return "lies in several registers, so no one write would switch it; name the bits of one"
    if field.name in (*_RESETS, keys.FLASH_ENABLE) and not field.fires_while:
        return 'acts when it is written; add a rule of kind "trigger" for it'
    if field.name in _RESETS and not all(r.has_known_reset for r in layout.registers.values() if r.writable):
        return "would take the chip to values that are not known; give every reset value, or remove the field"
    if field.name == keys.LEVEL and has_bus and field.is_torn:
        return (
            "lies in several registers, and would pass through another level between their writes; add the "
            'rule of kind "latched" that the datasheet gives, or name only the register with its top bits'
        )
    if field.name == keys.LEVEL and has_bus and len(field.registers) > 1 and (other := _sharer_of_latch(field, layout)):
        return f"shares its latch with {other}, whose write could put half a level into effect; name only its top bits"
    if field.name == keys.BIAS_MODE and not all(_is_one_write_from_normal(field, v) for v in field.values if v):
        return 'would pass through another mode on the way from "normal"; name only the bits of one register'
    read_only = field.name in _READ_ONLY
    for register in (layout.registers[address] for address in field.registers):
        if register.writable == read_only:
            return f"must lie in {'read-only' if read_only else 'writable'} registers; correct `bits` or [registers]"
    if any(layout.registers[at].clears_on_read and at not in layout.flag_masks for at in field.registers):
        return "lies in a register that clears on read, which would lose it; correct `bits` or the rule"
    return None
