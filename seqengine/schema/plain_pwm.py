"""A backlight with no chip to talk to: `chip = "pwm-backlight"`."""

from seqengine.model.board import Backlight, Device
from seqengine.model.levels import WHOLE_PPM
from seqengine.model.quantity import parse, show, to_us
from seqengine.schema.advice import check_pwm
from seqengine.schema.base import MAX_WAIT_NS
from seqengine.schema.profile_file import BacklightEntry
from seqengine.schema.section import Section
from seqengine.schema.settings import read_settings

DELAYS = ("enable_delay", "disable_delay")
_KEYS = ("kind", "device", "max_current", "brightness", "min_brightness", "curve", "dimming", "sysfs", *DELAYS)


def read_plain_pwm(name: str, section: Section, entry: BacklightEntry, device: Device) -> Backlight:
    """Reads all of such a backlight but its levels."""
    read_settings(section, BacklightEntry, device.chip, "backlight")  # it has none, so this reports stray keys
    for key in section.table:
        if key in BacklightEntry.model_fields and key not in _KEYS:
            section.error(key, f"{device.chip.name} knows nothing of the driver behind the PWM; remove it")
    if entry.dimming not in (None, "pwm"):
        section.error("dimming", f"{device.chip.name} is always dimmed by its PWM; remove it")
    for key in DELAYS:
        if key in section.table and "enable" not in device.pins:
            section.error(key, f"counts from an enable line; add pins.enable to [devices.{device.name}], or remove it")
        elif getattr(entry, key) > MAX_WAIT_NS:
            section.error(key, f"is past the limit of {show(MAX_WAIT_NS, 'ns')}; shorten it")
    full_scale_ua = _full_scale_ua(section, name, entry)
    light = Backlight(
        name=name,
        device=device.name,
        settings={},
        dimming="pwm",
        current_ua=0,
        max_ua=(entry.max_current or full_scale_ua) if full_scale_ua else WHOLE_PPM,
        min_ua=0,
        perceptual=entry.curve == "perceptual",
        full_scale_ua=full_scale_ua or WHOLE_PPM,
        has_current=bool(full_scale_ua),
        enable_delay_us=to_us(entry.enable_delay),
        disable_delay_us=to_us(entry.disable_delay),
    )
    check_pwm(section, entry, device, light)
    return light


def _full_scale_ua(section: Section, name: str, entry: BacklightEntry) -> int:
    """The current at full duty, or 0 if it is not known. A state that lowers `max_current` lowers only the limit."""
    if not section.overrides("max_current"):
        return entry.max_current or 0
    try:
        return parse(section.base.get("max_current"), "uA")
    except ValueError:
        section.error("max_current", f"needs the current at full duty; give `max_current` in [outputs.{name}] too")
        return 0
