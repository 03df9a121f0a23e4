"""Registers and outputs in an engineer's words."""

from collections.abc import Iterator
from typing import NamedTuple

from seqengine.model import keys
from seqengine.model.chip import RAILS, Chip, Curve, Field, Registers, show_strings
from seqengine.model.quantity import show, show_current

_STRING_MASKS = (keys.STRINGS, keys.FEEDBACK_OFF)


class Moment(NamedTuple):
    """A chip once everything has settled."""

    registers: Registers
    in_effect: Registers
    rails_mv: dict[str, int]  # those that are on
    boost_mv: int
    light_ua: float
    torch_ua: int

    def on(self) -> list[str]:
        """The rails, the backlight and the torch, by the names of their steps in an imported profile."""
        lights = {"backlight": self.light_ua, "flash": self.torch_ua}
        return [*(f"bias.{rail}" for rail in self.rails_mv), *(name for name, lit in lights.items() if lit)]


def curve_in(chip: Chip, registers: Registers) -> Curve:
    return chip.curve(chip.value(keys.MAPPING, registers), chip.value(keys.RESOLUTION, registers))


def level_in(chip: Chip, registers: Registers) -> tuple[int, float]:
    """The brightness code, less the bits that the resolution ignores, and its current at full duty."""
    curve = curve_in(chip, registers)
    code = curve.effective_code(chip.number(keys.LEVEL, registers))
    return code, curve.current_ua(code, chip.full_scale_ua(registers))


def label(field: Field) -> str:
    """A field's key, or its whole name where another block has the same key."""
    return field.name if field.key == "enable" or field.name.startswith("flash.") else field.key


def value_text(chip: Chip, field: Field, registers: Registers) -> str:
    if field.name == keys.LEVEL:
        code, current_ua = level_in(chip, registers)
        return f"{show_current(current_ua)} (code {code})"
    if field.name in _STRING_MASKS:
        return show_strings(field.code(registers))
    if field.fixed is not None:
        return f"{field.code(registers):#x}"
    return show(chip.value(field.name, registers), field.unit)


def setting_text(chip: Chip, field: Field, registers: Registers) -> str:
    return f"{label(field)} = {value_text(chip, field, registers)}"


def awaited(field: Field) -> str:
    """What a deferred field waits for."""
    if field.latched_by is not None:
        return f"{field.latched_by:02X} is written"
    return f"the {field.needs_restart}{' rail' * (field.needs_restart in RAILS)} is turned off and on"


def movements(chip: Chip, before: Moment, after: Moment) -> Iterator[str]:
    """What comes on, goes off or changes its level."""
    for rail in RAILS:
        was_mv, now_mv = before.rails_mv.get(rail), after.rails_mv.get(rail)
        if now_mv != was_mv:
            yield f"{rail} rail {_verb(was_mv)} {show(now_mv, 'mV')}" if now_mv else f"{rail} rail off"
    if after.boost_mv and not before.boost_mv:
        yield f"boost on at {show(after.boost_mv, 'mV')}"
    if after.light_ua != before.light_ua:
        yield f"backlight {_verb(before.light_ua)} {_light(chip, after)}" if after.light_ua else "backlight off"
    if after.torch_ua != before.torch_ua:
        yield (
            f"torch {_verb(before.torch_ua)} {show(after.torch_ua, 'uA')} a channel" if after.torch_ua else "torch off"
        )


def _verb(before: float | None) -> str:
    return "goes to" if before else "on at"


def _light(chip: Chip, moment: Moment) -> str:
    by_pwm = chip.value(keys.DIMMING, moment.in_effect) == "pwm"
    return f"{show_current(moment.light_ua)} a string{' at full PWM duty' * by_pwm}"


def why_dark(chip: Chip, registers: Registers) -> str:
    """Says why a backlight is not lit."""
    if not chip.value(keys.BACKLIGHT_ENABLE, registers):
        enable = chip.fields[keys.BACKLIGHT_ENABLE]
        is_plain = not (enable.inverted or enable.values)
        return f"its enable bit, {enable.bits[0]}, is clear" if is_plain else f"its enable, {enable.bits[0]}, is not on"
    if asleep := [field for field in chip.unset_fixed_fields("backlight", registers) if field.wait_ns]:
        return f"{asleep[0].key} is not {asleep[0].fixed:#x}"
    if chip.value(keys.STRINGS, registers) == 0:
        return "no string is enabled"
    return "every string has its feedback off" if level_in(chip, registers)[0] else "its level is code 0"


def summary(chip: Chip, moment: Moment, on_pins: bool) -> dict[str, str]:
    """Describes each kind of output. `on_pins` says that the rails wait for pins, which were taken as high."""
    texts = {"bias": "off", "flash": "off"}
    if moment.rails_mv:
        levels = [
            f"{name} {show(mv, 'mV')}" for name, mv in (moment.rails_mv | {"boost": moment.boost_mv}).items() if mv
        ]
        texts["bias"] = ", ".join(levels) + ", once its pins are high" * on_pins
    if moment.light_ua:
        texts["backlight"] = _light(chip, moment)
        if strings := chip.fields.get(keys.STRINGS):
            texts["backlight"] += f", strings {value_text(chip, strings, moment.in_effect)}"
    elif "backlight" in chip.outputs:
        texts["backlight"] = f"off: {why_dark(chip, moment.in_effect)}"
    if moment.torch_ua:
        texts["flash"] = f"torch at {show(moment.torch_ua, 'uA')} a channel"
    elif chip.value(keys.FLASH_ENABLE, moment.in_effect) and chip.value(keys.FLASH_TRIGGER, moment.in_effect) == "pin":
        texts["flash"] = "armed, and waiting for the strobe pin"
    return {kind: texts[kind] for kind in ("bias", "backlight", "flash") if kind in chip.outputs}
