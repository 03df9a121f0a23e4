"""Brightness: between percentages, currents, and the codes and duties that make them."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable

from seqengine.model import keys
from seqengine.model.board import Backlight
from seqengine.model.chip import Chip, Curve
from seqengine.model.quantity import parse, show, show_current, unit_of
from seqengine.model.text import quote

WHOLE_PPM = 10**6  # 100%, in parts per million
_KNEE, _SLOPE = 0.08, 9.033  # CIE 1976 lightness is a straight line below 8%, and a cube root above
_EPSILON_UA = 1e-6  # what floating point may add to a current that is exactly at its limit
RESISTOR_TOLERANCE = 1.0102  # 1%, and the rounding of the datasheet's own table of resistors


def current_for(light: Backlight, share_ppm: int) -> int:
    share = share_ppm / WHOLE_PPM
    if light.perceptual:
        share = ((share + 0.16) / 1.16) ** 3 if share > _KNEE else share / _SLOPE
    return max(1, round(share * light.max_ua)) if share_ppm else 0


def share_of(light: Backlight, current_ua: float) -> int:
    share = current_ua / light.max_ua
    if light.perceptual:
        share = 1.16 * share ** (1 / 3) - 0.16 if share > _KNEE / _SLOPE else share * _SLOPE
    return round(share * WHOLE_PPM)


def percent_of(light: Backlight, current_ua: float) -> float:
    """A current as a percentage, to one decimal."""
    return round(share_of(light, current_ua) / 10**4, 1)


def show_share(share_ppm: int) -> str:
    """A percentage to one decimal, or with all its digits if that would be zero."""
    return show(round(share_ppm, -3) or share_ppm, "ppm")


def show_level(light: Backlight, current_ua: float) -> str:
    """A level as a current, or as a percentage if the current is not known."""
    return show_current(current_ua) if light.has_current else show_share(share_of(light, current_ua))


def _amount(light: Backlight, text: object) -> tuple[int, bool]:
    """A percentage or a current, and whether it is the first."""
    unit = unit_of(text) if isinstance(text, str) else None
    if unit != "ppm" and not light.has_current:
        way_out = ", or give the output a `max_current`" * (unit == "uA")
        raise ValueError(f'{quote(text)} is no percentage, and the current is not known; write it as in "80%"{way_out}')
    if unit not in ("ppm", "uA"):
        raise ValueError(f'{quote(text)} has no unit that a level takes; write it as in "80%" or "12mA"')
    return parse(text, unit), unit == "ppm"


def parse_level(light: Backlight, text: object) -> int:
    """An absolute level as a current; 0 is off. Raises ValueError for one outside the profile's limits."""
    amount, is_share = _amount(light, text)
    if not 0 <= amount <= (WHOLE_PPM if is_share else light.max_ua):
        top = f"`max_current` ({show(light.max_ua, 'uA')}, which is 100%)" if light.has_current else "100%"
        raise ValueError(f"{quote(text)} is outside 0 to {top}; use a level within that")
    current_ua = current_for(light, amount) if is_share else amount
    if 0 < current_ua < light.min_ua:
        raise ValueError(f"{quote(text)} is under `min_brightness` ({show_level(light, light.min_ua)}); "
                         "use a higher level, or 0% for off")  # fmt: skip
    return current_ua


def spell_level(light: Backlight, current_ua: int) -> str:
    """A level as a request gives it. A percentage is rounded up, so that it does not fall under `min_brightness`."""
    if light.has_current:
        return f"{current_ua}uA"
    share_ppm = share_of(light, current_ua)
    return show(share_ppm + (current_for(light, share_ppm) < current_ua), "ppm")


def floor_of(light: Backlight) -> int:
    return light.min_ua or current_for(light, WHOLE_PPM // 100)


def requested_level(light: Backlight, now_ua: int, text: str) -> int:
    """A level from the command line. A step stops at the ends, and never turns the light off."""
    if text.strip() == "0":
        return 0
    if not text.lstrip().startswith(("+", "-", "\u2212", "\u2013")):
        return parse_level(light, text)
    step, is_share = _amount(light, text)
    if not step or (step < 0 and not now_ua):
        return now_ua
    wanted = current_for(light, max(0, share_of(light, now_ua) + step)) if is_share else now_ua + step
    floor = floor_of(light)
    return max(min(wanted, light.max_ua), min(floor, now_ua or floor))


def highest(current: Callable[[int], float], steps: range, limit_ua: float) -> int:
    """The last of `steps` that does not pass the limit, or else the first."""
    return steps[max(0, bisect_right(steps, limit_ua + _EPSILON_UA, key=current) - 1)]


def nearest(current: Callable[[int], float], steps: range, wanted_ua: float, limit_ua: float) -> int:
    """The one of `steps` whose current is nearest to the one wanted, without passing the limit."""
    above = min(bisect_left(steps, wanted_ua, key=current), len(steps) - 1)
    step = min(steps[max(0, above - 1)], steps[above], key=lambda step: abs(current(step) - wanted_ua))
    return step if current(step) <= limit_ua + _EPSILON_UA else highest(current, steps, limit_ua)


def curve_of(chip: Chip, light: Backlight) -> Curve:
    return chip.curve(light.settings.get(keys.MAPPING), light.settings.get(keys.RESOLUTION))


def code_for(chip: Chip, light: Backlight, wanted_ua: float) -> int:
    curve = curve_of(chip, light)
    # A pulse-dimmed chip starts at its top level in any case, and the profile was checked for that.
    limit_ua = light.max_ua * (RESISTOR_TOLERANCE if chip.protocol == "pulse" else 1)
    return nearest(lambda code: curve.current_ua(code, light.full_scale_ua), curve.codes, wanted_ua, limit_ua)


def min_pulse_ns(chip: Chip, light: Backlight) -> int:
    rate = light.settings.get(keys.PWM_SAMPLE_RATE)
    return next((s for s in chip.sampling if s.rate_hz == rate), chip.sampling[0]).min_pulse_ns


def on_time_for(chip: Chip, light: Backlight, period_ns: int, current: Callable[[float], float]) -> int:
    """The lit part of a PWM period, keeping both parts long enough for the chip to see."""
    shortest = min_pulse_ns(chip, light)

    def at(on_ns: int) -> float:
        return current(on_ns / period_ns)

    on_ns = nearest(at, range(shortest, period_ns - shortest + 1), light.current_ua, light.max_ua)
    steady = at(period_ns)
    if steady <= light.max_ua + _EPSILON_UA and abs(steady - light.current_ua) <= abs(at(on_ns) - light.current_ua):
        return period_ns
    return on_ns
