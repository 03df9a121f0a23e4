"""A bias output: its rails, the headroom above them, and the pins that its mode needs."""

from functools import partial

from seqengine.model import keys
from seqengine.model.board import Bias, Device, Settings
from seqengine.model.chip import RAILS, BiasMode, Chip
from seqengine.model.quantity import literal, show
from seqengine.schema.external import asks_for_external, can_be_external, check_external
from seqengine.schema.profile_file import BiasEntry
from seqengine.schema.section import Section
from seqengine.schema.settings import choices, pin_default, read_settings


def read_bias(name: str, section: Section, device: Device) -> Bias | None:
    # `negative = false` leaves a rail off, as does leaving it out.
    section.table = {key: value for key, value in section.table.items() if key not in RAILS or value is not False}
    if section.read(BiasEntry) is None:
        return None
    chip = device.chip
    if asks_for_external(section) and not can_be_external(chip):
        fact = (
            f"needs a chip with a boost setting that can be told to ignore its rail pins, and the {chip.name} is none"
        )
        section.error("control", f'"{keys.EXTERNAL}" {fact}; remove it, and let seqengine switch the rails')
        return None
    settings = read_settings(section, BiasEntry, chip, "bias")
    rails = tuple(rail for rail in RAILS if rail in section.table)
    if not rails:
        section.error("positive", "a bias needs a rail; give `positive`, `negative` or both", "negative")
    elif all(keys.RAIL_VOLTAGE[rail] in settings for rail in rails):
        if chip.headroom:
            _set_boost(section, chip, settings)
        if chip.woken_by_rail_pins:
            _warn_of_stored_voltages(section, chip, settings, rails)
    pin_default(chip, settings, keys.BIAS_MODE, keys.BIAS_CONTROL)
    if asks_for_external(section):
        pin_default(chip, settings, keys.OUTLIVE_ENABLE)  # so that it is cleared on a chip that is taken over
        check_external(section, device, settings, rails)
        return Bias(name, device.name, settings, rails, external=True)
    _check_switching(section, device, settings, rails)
    return Bias(name, device.name, settings, rails)


def default_boost_mv(chip: Chip, rail_mv: int) -> int:
    """The advised headroom over the larger rail, as far as the chip goes."""
    assert chip.headroom is not None
    levels = sorted(int(level) for level in choices(chip.fields[keys.BOOST_VOLTAGE].values))
    return next((level for level in levels if level >= rail_mv + chip.headroom.advised_mv), levels[-1])


def _set_boost(section: Section, chip: Chip, settings: Settings) -> None:
    assert chip.headroom is not None
    least, advised, most = chip.headroom
    positive, negative = (abs(int(settings.get(keys.RAIL_VOLTAGE[rail], 0))) for rail in RAILS)
    larger = max(positive, negative)
    default = default_boost_mv(chip, larger)
    boost = int(settings.setdefault(keys.BOOST_VOLTAGE, default))
    volts = partial(show, unit="mV")
    fact = f"a boost of {volts(boost)} leaves {volts(boost - larger)} of headroom over the {volts(larger)} rail"
    way_out = f"use boost = {literal(default, 'mV')}" if default != boost else "lower the rail if you can"
    if boost - larger < least:
        section.error("boost", f"{fact}, and the {chip.name} needs {volts(least)}; {way_out}", *RAILS)
    elif boost - larger < advised:
        section.warn("boost", f"{fact}, and {volts(advised)} is advised under load; {way_out}", *RAILS)
    elif most and negative and boost - negative > most:
        fact = f"the boost is {volts(boost - negative)} over the negative rail, and ripple grows past {volts(most)}"
        section.warn("boost", f"{fact}; match the rails, or lower the boost", "negative", "positive")


def _warn_of_stored_voltages(section: Section, chip: Chip, settings: Settings, rails: tuple[str, ...]) -> None:
    """Warns of a rail that may start above its voltage, because the chip cannot be set up before a rail is on."""
    for rail in rails:
        name = keys.RAIL_VOLTAGE[rail]
        wanted_mv, stored_mv = int(settings[name]), chip.number(name, chip.reset)
        stored = f"is {show(stored_mv, 'mV')}"
        way_out = "check that the panel stands that, or fit a part that stores less"
        if not stored_mv or not chip.knows_reset_of(name):
            stored_mv = max(map(int, choices(chip.fields[name].values)), key=abs)
            stored = f"is not known and may be {show(stored_mv, 'mV')}"
            way_out = "measure it with no panel, and give it as the register's `reset` in the chip file"
        if abs(stored_mv) > abs(wanted_mv):
            fact = f"the rail starts at the {chip.name}'s stored voltage, which {stored}"
            section.warn(rail, f"{fact}, until {show(wanted_mv, 'mV')} can be written; {way_out}")


def _check_switching(section: Section, device: Device, settings: Settings, rails: tuple[str, ...]) -> None:
    name = str(settings.get(keys.BIAS_MODE))
    mode = device.chip.modes.get(name, BiasMode())
    on_pins = settings.get(keys.BIAS_CONTROL) == "pins" or device.chip.has_pin_switched_rails
    if mode.gate:
        needed = [mode.gate]
        key = "mode"
        cause = f'mode = "{name}"'
    else:
        needed = [r for r in rails if on_pins]
        key = "control"
        cause = f"the {device.chip.name}" if device.chip.has_pin_switched_rails else 'control = "pins"'
        needed = needed[-1:] if mode.together else needed
    for role in needed:
        if role not in device.pins:
            section.error(key, f"{cause} switches by a pin; add pins.{role} to [devices.{device.name}]", role)
    if mode.together and len(rails) < 2:
        section.error("mode", f'in mode "{name}" the rails only come on together; give both voltages', *RAILS)
    if settings.get(keys.RAIL_DELAY) and rails == ("negative",):
        section.error("rail_delay", "the negative rail would wait for a positive one that stays off; remove it")
    if settings.get(keys.OUTLIVE_ENABLE) and not on_pins:
        section.error("outlive_enable", 'only rails on pins can outlive the enable pin; set control = "pins"')
