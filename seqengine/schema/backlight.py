"""A backlight output: its strings, its full scale, how it is dimmed, and its level."""

from seqengine.model import keys, levels
from seqengine.model.board import Backlight, Device, Settings
from seqengine.model.boost import THRESHOLDS
from seqengine.model.chip import Chip
from seqengine.model.quantity import literal, show, show_current
from seqengine.model.text import listing
from seqengine.schema.advice import check_dimming_speed, check_duty_reading, check_leds, check_pwm
from seqengine.schema.chips import shipped_chips
from seqengine.schema.load import with_backlight_load
from seqengine.schema.plain_pwm import DELAYS, read_plain_pwm
from seqengine.schema.profile_file import BacklightEntry
from seqengine.schema.section import Section
from seqengine.schema.settings import choices, lacking, pin_default, read_if_field, read_settings


def read_backlight(name: str, section: Section, device: Device) -> Backlight | None:
    for key, rival in (("frequency", "auto_frequency"), ("auto_frequency", "frequency")):
        if section.overrides(key) and not section.overrides(rival):  # a state has no other way to unset it
            section.table.pop(rival, None)
    entry = section.read(BacklightEntry)
    if entry is None:
        return None
    if device.chip.protocol == "plain-pwm":
        light = read_plain_pwm(name, section, entry, device)
    elif entry.max_current:
        light = _read_on_chip(name, section, entry, device, entry.max_current)
    else:
        section.error("max_current", 'is missing; give the current that one string of LEDs is rated for, as in "20mA"')
        return None
    if entry.min_brightness is not None:
        light = light._replace(min_ua=_read_level(section, light, "min_brightness", entry.min_brightness))
    return light._replace(current_ua=_read_level(section, light, "brightness", entry.brightness))


def _read_on_chip(name: str, section: Section, entry: BacklightEntry, device: Device, max_ua: int) -> Backlight:
    """Reads all but the levels of a backlight that a chip drives."""
    chip = device.chip
    settings = read_settings(section, BacklightEntry, chip, "backlight")
    for key in DELAYS:
        read_if_field(section, chip, f"backlight.{key}", settings)
        if key in section.table and f"backlight.{key}" not in chip.fields:
            section.error(key, f"is only for pwm-backlight: the {chip.name}'s own times are in its file; remove it")
    pin_default(chip, settings, keys.MAPPING, keys.RESOLUTION)
    dimming = _read_dimming(section, entry, device, settings)
    _read_strings(section, entry, chip, settings)
    read_if_field(section, chip, keys.INDUCTOR, settings)
    if entry.inductor and keys.INDUCTOR not in chip.fields and "backlight" not in chip.boosts:
        section.error("inductor", lacking(chip, keys.INDUCTOR) or "")
    full_scale_ua = _read_full_scale(section, entry, chip, settings, dimming, max_ua)
    light = Backlight(
        name, device.name, settings, dimming or "", 0, max_ua, 0, entry.curve == "perceptual",
        full_scale_ua or 0,
    )  # fmt: skip
    check_leds(section, entry, chip, settings)
    check_dimming_speed(section, chip, light)
    if dimming == "pwm":
        check_pwm(section, entry, device, light)
        check_duty_reading(section, chip, light)
    elif entry.pwm_frequency and (section.overrides("pwm_frequency") or not section.overrides("dimming")):
        section.error("pwm_frequency", 'has no effect without dimming = "pwm"; set that, or remove this')
    if full_scale_ua is not None:
        _check_range(section, chip, light)
        _read_thresholds(section, entry, chip, light)
        light = with_backlight_load(section, entry, device, light)
    return light


def _read_level(section: Section, light: Backlight, key: str, given: object) -> int:
    try:
        return levels.parse_level(light, given)
    except ValueError as error:
        section.error(key, str(error))
        return 1


def dimmings(chip: Chip) -> list[str]:
    own = {"registers": "register", "plain-pwm": "pwm"}.get(chip.protocol, chip.protocol)
    takes_pwm = keys.DIMMING in chip.fields or (chip.wire and chip.sampling)
    return list(dict.fromkeys([own, "pwm"] if takes_pwm else [own]))


def _read_dimming(section: Section, entry: BacklightEntry, device: Device, settings: Settings) -> str | None:
    chip, offered = device.chip, dimmings(device.chip)
    dimming = entry.dimming or (offered[-1] if device.pwm else offered[0])
    if entry.frame and (chip.protocol != "one-wire" or device.frame):
        cause = "is set on the device too" if device.frame else f"the {chip.name} takes no 1-wire frames"
        section.error("frame", f"{cause}; remove it")
    if dimming not in offered:
        others = [other.name for other in shipped_chips() if dimming in dimmings(other)]
        section.error("dimming", f'the {chip.name} lacks "{dimming}" dimming (the {listing(others, "and")} can); '
                      f"use {listing([literal(way, None) for way in offered])}")  # fmt: skip
        return None
    if chip.wire and dimming == "pwm" and not device.pwm:
        section.error("dimming", f"PWM dimming needs a PWM; add `pwm` to [devices.{device.name}]", "device")
    if chip.wire and dimming != "pwm" and "enable" not in device.pins:
        section.error(
            "dimming", f"{dimming} dimming needs a line; add pins.enable to [devices.{device.name}]", "device"
        )
    if dimming == "one-wire" and not (entry.frame or device.frame):
        section.document.warn((*section.at, "frame"), 'the order on the wire is unconfirmed, and "lsb-first" is '
                              "assumed; once the panel dims correctly, name it")  # fmt: skip
    if chip.wire and dimming == "pwm":
        for name in settings:
            section.warn(chip.fields[name].key, "travels in 1-wire frames, so it has no effect with PWM dimming")
    if keys.DIMMING in chip.fields:
        settings[keys.DIMMING] = dimming
    if dimming == "pwm":
        pin_default(chip, settings, keys.PWM_POLARITY, keys.PWM_SAMPLE_RATE)
    return dimming


def _read_strings(section: Section, entry: BacklightEntry, chip: Chip, settings: Settings) -> None:
    field = chip.fields.get(keys.STRINGS)
    every = list(range(1, 1 + (field.width if field else chip.wire.strings if chip.wire else 1)))
    strings = every if entry.strings is None else entry.strings
    if field and entry.strings is None:
        section.error("strings", f"is missing; list the strings that are fitted, as in {every}")
    elif not strings or len(set(strings)) < len(strings) or not set(strings) <= set(every):
        section.error("strings", f"the {chip.name} has strings {every}; list one or more of them, each once")
        strings = every
    elif not field and len(strings) < len(every):
        section.error("strings", f"the {chip.name} cannot switch its strings one by one; remove it")
    mask = sum(1 << string - 1 for string in strings)
    if field:
        settings[field.name] = mask
    if entry.unused_feedback is not None:
        if keys.FEEDBACK_OFF in chip.fields:
            settings[keys.FEEDBACK_OFF] = 0 if entry.unused_feedback else ~mask & (1 << len(every)) - 1
        else:
            section.error("unused_feedback", lacking(chip, keys.FEEDBACK_OFF) or "")


def _read_full_scale(
    section: Section, entry: BacklightEntry, chip: Chip, settings: Settings, dimming: str | None, wanted: int
) -> float | None:
    """Works out the full-scale current.

    None if the currents make no sense, and 0 for a chip that has no full scale to set.
    """
    limit = chip.max_current_ua
    if entry.set_resistor and not chip.reference_mv:
        others = [other.name for other in shipped_chips() if other.reference_mv]
        section.error("set_resistor", f"the {chip.name} has none, unlike the {listing(others, 'and')}; remove it")
    if limit and wanted > limit:
        section.error("max_current", f"the {chip.name} drives at most {show(limit, 'uA')} a string; use that or less")
        return None
    if field := chip.fields.get(keys.FULL_SCALE):
        # The lowest that covers it: finer steps, and a limit that holds in hardware.
        scales = sorted(int(scale) for scale in choices(field.values))
        settings[field.name] = next((scale for scale in scales if scale >= wanted), scales[-1])
        return int(settings[field.name])
    if not chip.reference_mv:
        return 0
    if not entry.set_resistor:
        section.error(
            "set_resistor", f'is missing; give the resistor that sets the {chip.name}\'s current, as in "63.4k"'
        )
        return None
    full_ua = chip.reference_mv * 10**6 / entry.set_resistor
    fact = f"{show(entry.set_resistor, 'mohm')} sets a full scale of {show_current(full_ua)}"
    fitting = show(int(float(f"{chip.reference_mv * 10**6 / wanted:.3g}")), "mohm")
    way_out = f"fit {fitting}, or correct `max_current`"
    if limit and full_ua > limit * levels.RESISTOR_TOLERANCE:
        section.error("set_resistor", f"{fact}, past the {chip.name}'s {show(limit, 'uA')}; {way_out}")
    elif wanted > full_ua * levels.RESISTOR_TOLERANCE:
        section.error("max_current", f"{fact}, so 100% is out of reach; {way_out}", "set_resistor")
    elif full_ua > wanted * levels.RESISTOR_TOLERANCE and dimming == "pulse":
        section.error("set_resistor", f"{fact}, over `max_current`, and the {chip.name} always starts at full; "
                      f"{way_out}", "max_current")  # fmt: skip
    else:
        if chip.wire and full_ua > wanted * levels.RESISTOR_TOLERANCE:
            cause = "a late entry pattern" if dimming == "one-wire" else "a PWM that stops high"
            section.warn("set_resistor", f"{fact}, and {cause} would drive that, past `max_current`; fit {fitting}")
        return full_ua
    return None


def _check_range(section: Section, chip: Chip, light: Backlight) -> None:
    if not chip.curves or (chip.wire and light.dimming == "pwm"):
        return
    curve = levels.curve_of(chip, light)
    least, most = (curve.current_ua(code, light.full_scale_ua) for code in (curve.bottom, curve.top))
    if light.max_ua < least:
        section.error("max_current", f"the {chip.name}'s dimmest light is {show_current(least)}; use that or more")
    elif most < light.max_ua * 0.98:
        section.warn(
            "max_current", f"{curve.mapping} mapping tops out at {show_current(most)}, so 100% gives that", "mapping"
        )


def _read_thresholds(section: Section, entry: BacklightEntry, chip: Chip, light: Backlight) -> None:
    """Reads `auto_frequency`.

    The chip compares each threshold with the top bits of the level, so a current becomes those bits.
    """
    if not all(name in chip.fields for name in THRESHOLDS):
        if entry.auto_frequency:
            section.error("auto_frequency", lacking(chip, THRESHOLDS[0]) or "")
    elif entry.auto_frequency:
        low, high = entry.auto_frequency
        curve = levels.curve_of(chip, light)
        top_ua = curve.current_ua(curve.top, light.full_scale_ua)
        shift = chip.fields[keys.LEVEL].width - chip.fields[THRESHOLDS[0]].width
        codes = [levels.code_for(chip, light._replace(max_ua=round(top_ua)), ua) >> shift for ua in (low, high)]
        if "frequency" in section.table:
            section.error(
                "auto_frequency", "`auto_frequency` and `frequency` exclude each other; keep one", "frequency"
            )
        elif low >= high or high > round(top_ua, -2) or not codes[1]:
            section.error(
                "auto_frequency", f"give two rising currents that the chip can drive, up to {show_current(top_ua)}"
            )
        light.settings.update(zip(THRESHOLDS, codes, strict=True))
    elif "frequency" in section.table:
        light.settings.update(dict.fromkeys(THRESHOLDS, 0))  # either one would override the fixed frequency
