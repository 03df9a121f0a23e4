"""What a profile can ask of a bias whose rail pins belong to the kernel: `control = "external"`."""

from itertools import pairwise

from seqengine.model import keys
from seqengine.model.board import Bias, Board, Device, Output, Settings, steps_of
from seqengine.model.chip import RAILS, BiasMode, Chip, Field
from seqengine.model.quantity import show_us
from seqengine.model.text import listing, quote
from seqengine.schema.document import Document
from seqengine.schema.section import Section
from seqengine.schema.settings import choices

_EXTERNAL = f'control = "{keys.EXTERNAL}"'


def asks_for_external(section: Section) -> bool:
    return str(section.table.get("control")).lower() == keys.EXTERNAL


def can_be_external(chip: Chip) -> bool:
    return keys.BIAS_CONTROL in chip.fields and keys.BOOST_VOLTAGE in chip.fields


def suits_external(mode: BiasMode) -> bool:
    """Whether high pins give rails at their voltages, as a panel's driver expects."""
    return mode.in_regulation and not mode.gate


def setting_that_needs_rails_off(chip: Chip) -> str | None:
    """A setting of the bias, if any, that can neither change under live rails nor wait for their next start."""
    for name, field in chip.fields.items():
        if name.startswith("bias.") and (
            field.locked_while or _is_torn_setting(field) or (name == keys.BOOST_VOLTAGE and field.needs_restart)
        ):
            return field.key
    return None


def _is_torn_setting(field: Field) -> bool:
    return field.is_torn and field.name not in keys.SWITCHES


def check_external(section: Section, device: Device, settings: Settings, rails: tuple[str, ...]) -> None:
    chip = device.chip
    for rail in RAILS:
        if rail in device.pins and not section.overrides("control"):
            fact = f"with {_EXTERNAL} this line is the kernel's, and is never requested"
            way_out = 'remove it, or set control = "pins"'
            section.document.error(("devices", device.name, "pins", rail), f"{fact}; {way_out}")
        if rails and rail not in rails:
            fact = f"with {_EXTERNAL} the chip follows both pins, so the {rail} rail cannot be kept off"
            section.error(rail, f"{fact}; give `{rail}` too", "control")
    name = settings.get(keys.BIAS_MODE)
    if not suits_external(mode := chip.mode(name)):
        fact = f"gates both rails by the {mode.gate} pin" if mode.gate else "does not hold the rails at their voltages"
        suited = [quote(m) for m in choices(chip.fields[keys.BIAS_MODE].values) if suits_external(chip.mode(m))]
        section.error("mode", f"{quote(name)} {fact}, which does not go with {_EXTERNAL}; use {listing(suited)}")
    if settings.get(keys.OUTLIVE_ENABLE):
        fact = f"with {_EXTERNAL} the enable pin is all that turns off the rails of a chip that does not answer"
        section.error("outlive_enable", f"{fact}; remove it")
    if key := setting_that_needs_rails_off(chip):
        fact = f"the {chip.name} takes a new `{key}` only while the rails are off, which the kernel's pins would hide"
        section.error("control", f'{fact}; use "pins" or "register"')


def check_external_overrides(section: Section, base: Output) -> None:
    """Refuses a state that changes who has the rail pins, or which of them count."""
    if not isinstance(base, Bias):
        return
    mode = str(base.settings.get(keys.BIAS_MODE))
    way_out = f"so no state can change it; set it in [outputs.{base.name}]"
    if section.overrides("control") and asks_for_external(section) != base.external:
        section.error("control", f"says whether the kernel has the rail pins, {way_out}")
    elif base.external and section.overrides("mode") and str(section.table["mode"]).lower() != mode:
        section.error("mode", f"with {_EXTERNAL} the mode says which of the kernel's pins count, {way_out}")


def check_external_sequence(document: Document, board: Board) -> None:
    """Holds the sequence and the sleep state against what only the kernel's driver can keep."""
    for bias in board.external_biases():
        rails = tuple(steps_of(bias))
        for key, stages in (("on", board.up), ("off", board.down)):
            if any(stage.steps != rails and set(rails).intersection(stage.steps) for stage in stages):
                fact = f"with {_EXTERNAL} the kernel's driver orders the rails of {bias.name}"
                document.error(("sequence", key), f'{fact}; write "{bias.name}" once, and no single rail')
                break
        for stage, following in pairwise(board.up):
            if stage.steps == rails and following.gap_us:
                fact = f"the {show_us(following.gap_us)} after {bias.name} counts from when its chip follows the pins"
                risk = "and is not kept when the kernel's driver raises them later"
                document.warn(("sequence", "on"), f"{fact}, {risk}; leave that wait to the driver")
        if board.min_off_us and board.rests(rails[0]):
            fact = f"is not kept when the kernel's driver turns the rails of {bias.name} off and on"
            document.warn(("sequence", "min_off"), f"{fact}; give the driver that time too")
        if bias.name not in board.states["suspend"]:
            fact = f"leaves {bias.name} off, but the kernel's driver wakes before seqengine, and would get no rails"
            way_out = f"write {bias.name} = true in [states.suspend], with the supplies that come before it"
            document.warn(("states", "suspend"), f"{fact}; {way_out}")
