"""Checks that an I2C chip has all that the planner will ask of each of its outputs."""

from seqengine.model import keys
from seqengine.model.chip import RAILS, Chip
from seqengine.model.identity import identity_mismatch
from seqengine.schema.chip_file import ChipFile
from seqengine.schema.document import Document
from seqengine.schema.register_map import RegisterMap

# The fields that only mean something beside the rails' enable bits.
_OF_ENABLE_BITS = (keys.BIAS_MODE, keys.BIAS_CONTROL, keys.RAIL_DELAY, keys.OUTLIVE_ENABLE, keys.BIAS_SHORT_ACTION)


def check_bus_chip(entry: ChipFile, layout: RegisterMap, document: Document) -> None:
    blocks = [block for block in keys.REQUIRED if block in entry.fields]
    needs = [f"{block}.{key}" for block in blocks for key in keys.REQUIRED[block]]
    if entry.bus and entry.bus.vendor is not None:
        needs.append(keys.VENDOR)
    if any(name in layout.fields for name in keys.RAIL_ENABLE.values()):
        needs += keys.RAIL_ENABLE.values()
    if keys.FEEDBACK_OFF in layout.fields:
        needs.append(keys.STRINGS)
    for name in (name for name in needs if name not in layout.fields):
        document.error(("fields", *name.split(".")), "is missing; add the field")
    for table in ("bus", *(["backlight"] if "backlight" in blocks else [])):
        if getattr(entry, table) is None:
            document.error((table,), "is missing; add the table")
    if entry.wire:
        document.error(("wire",), "does not belong to this protocol; remove the table")
    if not blocks:
        document.error(("fields",), "there is no output; add [fields.backlight], [fields.bias] or [fields.flash]")
    if "bias" in blocks:
        _check_bias(entry, layout, document)
    _check_pins(entry, layout, document)
    if entry.bus and entry.bus.woken_by_rail_pins:
        _check_woken_by_rail_pins(entry, layout, document)
    if entry.backlight and entry.backlight.reference:
        if keys.FULL_SCALE in layout.fields:
            document.error(("backlight", "reference"), "the field `full_scale` sets the full scale too; remove one")
        if not entry.backlight.max_current:
            document.error(("backlight", "max_current"), "is missing; give the most that a resistor may set")


def _check_bias(entry: ChipFile, layout: RegisterMap, document: Document) -> None:
    has_headroom = bool(entry.bias and entry.bias.headroom)
    if keys.BOOST_VOLTAGE in layout.fields and not has_headroom:
        document.error(("bias", "headroom"), "is missing, and the field `boost` is set from it; add it")
    elif has_headroom and keys.BOOST_VOLTAGE not in layout.fields:
        document.error(("fields", "bias", "boost"), "is missing; add the field, or remove `headroom` from [bias]")
    if entry.bias and entry.bias.modes and keys.BIAS_MODE not in layout.fields:
        document.error(("bias", "modes"), "no field selects them; add the field `mode`, or remove them")
    if entry.bias and (normal := entry.bias.modes.get("normal")) and normal.model_fields_set:
        document.error(("bias", "modes", "normal"), "is the mode in which each rail has its own bit; remove it")
    if keys.POSITIVE_ENABLE in layout.fields:
        return
    if not all(rail in entry.pins for rail in RAILS):
        document.error(
            ("fields", "bias"),
            "nothing switches the rails; add the fields `positive_enable` and `negative_enable`, "
            'or "positive" and "negative" to `pins`',
        )
    for name in (name for name in _OF_ENABLE_BITS if name in layout.fields):
        document.error(("fields", *name.split(".")), "needs rails with enable bits; add those, or remove this field")


def _check_pins(entry: ChipFile, layout: RegisterMap, document: Document) -> None:
    """Checks that the file has a use for each pin that it lists, and lists each pin that it has a use for."""
    has_bias = "bias" in entry.fields
    follows_pins = has_bias and (keys.BIAS_CONTROL in layout.fields or keys.POSITIVE_ENABLE not in layout.fields)
    gates = {mode.gate for mode in entry.bias.modes.values() if mode.gate} if has_bias and entry.bias else set()
    for rail in RAILS:
        if rail in entry.pins and not follows_pins and rail not in gates:
            document.error(
                ("pins",),
                f"nothing would drive the {rail} pin, since the rails go by their enable bits; remove the pin, "
                "add the field `control` that selects the pins, or remove the enable bits if the chip has none",
            )
        elif rail in gates and rail not in entry.pins:
            document.error(("pins",), f'a mode is gated by the {rail} pin; add "{rail}"')
    if "strobe" in entry.pins and "flash" not in entry.fields:
        document.error(("pins",), "nothing would drive the strobe pin, since there is no flash; remove it")


def _check_woken_by_rail_pins(entry: ChipFile, layout: RegisterMap, document: Document) -> None:
    at = ("bus", "woken_by_rail_pins")
    others = [*{"backlight", "flash"}.intersection(entry.fields), *{"enable"}.intersection(entry.pins)]
    others += layout.fields.keys() & {keys.POSITIVE_ENABLE, keys.BOOST_VOLTAGE, keys.RESET, keys.RESET_SPARING_BIAS}
    if others or "bias" not in entry.fields:
        fact = "is for a chip that is only a bias, with no enable pin, enable bit, boost setting or soft reset"
        document.error(at, f"{fact}; remove it, or those")
    for field in layout.fields.values():
        if field.needs_restart or field.locked_while or field.is_torn:
            fact = f"{field.name} can change only while the rails are off, when the chip does not answer"
            document.error(at, f"{fact}; remove that field, or its rule")


def check_reset_values(chip: Chip, document: Document) -> None:
    """Checks that the chip at its reset values is itself, and that no reset of ours turns an output on."""
    if reason := identity_mismatch(chip, chip.reset):
        document.error(("bus",), f"at the file's own reset values, {reason}; correct one of them")
    for name in chip.enables_set_at_reset():
        if name == keys.FLASH_ENABLE or keys.RESET in chip.fields or keys.RESET_SPARING_BIAS in chip.fields:
            document.error(
                ("fields", *name.split(".")),
                "is on at reset, so a reset would turn the output on before it is set up; correct the reset value "
                "or `inverted`" + ", or remove the soft reset" * (name != keys.FLASH_ENABLE),
            )
    for name in (keys.RESET, keys.RESET_SPARING_BIAS):
        if chip.value(name, chip.reset):
            document.error(("fields", *name.split(".")), "must read 0 once the reset is over; correct the reset value")
