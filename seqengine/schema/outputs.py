"""One output from its table, and the kinds that need only a few lines each."""

from seqengine.model import keys
from seqengine.model.board import Backlight, Device, Flash, Output, Supply, Switch
from seqengine.model.quantity import literal, show, to_us
from seqengine.model.text import listing, quote, suggest
from seqengine.schema.backlight import read_backlight
from seqengine.schema.base import MAX_WAIT_NS
from seqengine.schema.bias import read_bias
from seqengine.schema.chips import shipped_chips
from seqengine.schema.class_devices import with_class_device
from seqengine.schema.load import with_flash_load
from seqengine.schema.profile_file import OUTPUTS, FlashEntry, SupplyEntry, SwitchEntry
from seqengine.schema.section import Section
from seqengine.schema.settings import exact, pin_default, read_settings

_MAX_TORCH_NS = 24 * 3600 * 10**9
_SUPPLY_TOLERANCE = 0.025  # what the datasheet allows the two levels


def read_output(name: str, section: Section, devices: dict[str, Device | None]) -> Output | None:
    kind, device_name = section.table.get("kind"), section.table.get("device")
    if not isinstance(kind, str) or kind not in OUTPUTS:
        cause = "is missing" if kind is None else f"{quote(kind)} is no kind of output"
        section.error("kind", f"{cause}; {suggest(kind if isinstance(kind, str) else '', list(OUTPUTS))}")
        return None
    if kind == "switch":
        return _read_switch(name, section)
    device = devices.get(device_name) if isinstance(device_name, str) else None
    if isinstance(device_name, str) and device_name not in devices:
        section.error("device", f"there is no device {quote(device_name)}; {suggest(device_name, list(devices))}")
    elif device and kind not in device.chip.outputs:
        others = [chip.name for chip in shipped_chips() if kind in chip.outputs]
        section.error("kind", f"the {device.chip.name} has no {kind}; use the {listing(others)}, or remove the output")
    elif device:
        readers = {"bias": read_bias, "backlight": read_backlight, "flash": _read_flash, "supply": _read_supply}
        if output := readers[kind](name, section, device):
            return with_class_device(section, output) if isinstance(output, Backlight | Flash) else output
        if kind != "supply":  # a required key is bad, and the settings can be checked all the same
            read_settings(section, OUTPUTS[kind], device.chip, kind)
        return None
    section.read(OUTPUTS[kind])
    return None


def _read_switch(name: str, section: Section) -> Switch | None:
    entry = section.read(SwitchEntry)
    if entry is None:
        return None
    if any(not 0 < time <= MAX_WAIT_NS for time in entry.toggle or ()):
        section.error(
            "toggle", f"each time must be above zero and within the limit of {show(MAX_WAIT_NS, 'ns')}; correct it"
        )
    return Switch(name, entry.line, entry.active_low, tuple(to_us(time) for time in entry.toggle or ()))


def _read_flash(name: str, section: Section, device: Device) -> Flash | None:
    if (channels := section.table.get("channels")) in ([1], [1, 2]):
        section.table["channels"] = len(channels)
    elif channels == [2]:
        section.error("channels", "the second channel cannot run alone; use 1 or 2, for how many there are")
    entry = section.read(FlashEntry)
    if entry is None:
        return None
    chip = device.chip
    settings = read_settings(section, FlashEntry, chip, "flash")
    # The Tx mask and the battery monitor fall back to the torch current, so it is always within its limit too.
    for key, field in (
        ("max_flash_current", "flash_current"),
        ("max_torch_current", "torch_current"),
        ("torch", "torch_current"),
    ):
        if getattr(entry, key):
            try:
                settings[f"flash.{field}"] = exact(chip, f"flash.{field}", section.table[key], settings)
            except ValueError as error:
                section.error(key, str(error))
    if entry.torch and entry.torch > entry.max_torch_current:
        section.error("torch", f"is over `max_torch_current` ({show(entry.max_torch_current, 'uA')}); use that or less")
    if "timeout" not in section.table:
        section.error("timeout", 'is missing; give the longest flash that the LED stands, as in "320ms"')
    if not 0 < entry.torch_limit <= _MAX_TORCH_NS:
        section.error("torch_limit", 'must be above zero and within a day; use a time such as "60s"')
    if entry.min_rest is not None and entry.min_rest > _MAX_TORCH_NS:
        section.error("min_rest", 'must be within a day; use a time such as "2s"')
    min_rest_us = None if entry.min_rest is None else to_us(entry.min_rest)
    pin_default(chip, settings, keys.FLASH_CHANNELS, keys.FLASH_TRIGGER)
    if settings.get(keys.FLASH_TRIGGER) == "pin" and "strobe" not in device.pins:
        section.error("trigger", f"firing by pin needs its line; add pins.strobe to [devices.{device.name}]")
    flash = Flash(
        name,
        device.name,
        settings,
        entry.max_torch_current,
        entry.max_flash_current,
        to_us(entry.torch_limit),
        min_rest_us,
    )
    return with_flash_load(section, entry, chip, flash)


def _read_supply(name: str, section: Section, device: Device) -> Supply | None:
    entry = section.read(SupplyEntry)
    if entry is None:
        return None
    chip, wire = device.chip, device.chip.wire
    assert wire and wire.feedback_mv
    if not device.pins and not device.pwm:
        section.error("device", f"nothing switches this supply; add pins.enable to [devices.{device.name}]")
    trio = ("select_line", "select_resistor", "select_voltage")
    for key in trio:
        if key not in section.table and any(other in section.table for other in trio):
            section.error(key, f"is missing; two levels need {listing(trio, 'and')}")
    # The feedback node's currents add up to zero: the datasheet's equation 1.
    levels = [wire.feedback_mv * (1 + entry.top_resistor / entry.bottom_resistor)]
    if entry.select_resistor and entry.select_voltage:
        ratio = entry.top_resistor / entry.select_resistor
        levels = [levels[0] + ratio * (wire.feedback_mv - line_mv) for line_mv in (0, entry.select_voltage)]
    levels_mv = tuple(int(round(level, -1)) for level in levels)
    made = listing([show(level, "mV") for level in levels_mv], "and")
    if levels_mv[0] >= wire.ovp_mv or levels_mv[-1] <= chip.supply_mv[0]:
        section.error("top_resistor", f"the divider makes {made}, and the {chip.name} boosts from its supply to under "
                      f"its OVP of {show(wire.ovp_mv, 'mV')}; correct the resistors")  # fmt: skip
    elif levels_mv[-1] <= chip.supply_mv[1]:
        section.warn("top_resistor", f"the divider makes {made}, and a boost cannot go under its supply; check that")
    wanted = entry.voltage or levels_mv[0]
    select = min(range(len(levels_mv)), key=lambda index: abs(levels_mv[index] - wanted))
    if abs(levels_mv[select] - wanted) > abs(wanted) * _SUPPLY_TOLERANCE:
        way_out = listing([literal(level, "mV") for level in levels_mv])
        section.error("voltage", f"the divider cannot make {show(wanted, 'mV')}; use {way_out}")
    return Supply(name, device.name, entry.select_line, levels_mv, select)
