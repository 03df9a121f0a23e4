"""An output's LEDs against its boost: the current limit, the highest duty, and the datasheet's own tables.

All findings are warnings. An overloaded boost gives less light than was asked for, and the figures are estimates.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from seqengine.model import keys, levels
from seqengine.model.board import Backlight, Device, Flash, Load, Settings
from seqengine.model.boost import Demand, demand_of, threshold_codes
from seqengine.model.chip import Advice, Chip
from seqengine.model.quantity import literal, show, show_current
from seqengine.model.text import listing
from seqengine.schema.profile_file import BacklightEntry, FlashEntry
from seqengine.schema.section import Section
from seqengine.schema.settings import is_known, numbers_of, read_if_field

_COLUMN_UA = 5000  # the tables' spacing; a load further under the lowest column gets no advice
_LEAST_LED_MV = 2700  # a white LED that is lit at all; it stands in for a missing `forward_voltage`
_STEP_UA = 100  # of a backlight current that a warning suggests
_DECIDING_KEYS = ("ocp", "frequency", "auto_frequency", "inductor", "strings", "channels", "vin_monitor")


class _Point(NamedTuple):
    """The highest current at one switching frequency, or in one mode of a flash."""

    chip: Chip
    block: str
    load: Load
    settings: Settings
    each_ua: float
    key: str  # the profile's key that sets the current
    currents_ua: Sequence[int]  # what that key can be, ascending

    def demand(self, each_ua: float | None = None, changes: Settings | None = None) -> Demand:
        registers = self.chip.with_values(self.chip.reset_values(), self.settings | (changes or {}))
        return demand_of(self.chip, self.block, registers, self.load, each_ua or self.each_ua)


def with_backlight_load(section: Section, entry: BacklightEntry, device: Device, light: Backlight) -> Backlight:
    """Adds the load to a backlight, and warns if its boost cannot carry that."""
    chip = device.chip
    forward_mv = (entry.leds_per_string or chip.min_leds) * (entry.forward_voltage or _LEAST_LED_MV)
    light = light._replace(load=Load(forward_mv, entry.min_supply or 0, entry.inductor or 0))
    if not _figures_are_known(section, chip, "backlight", light.settings):
        return light
    advised = _check_tables(section, entry, chip, light)
    if "backlight" in chip.boosts:
        points = _backlight_points(device, light)
        if not advised:
            _check_limit(section, points)
        _check_duty(section, points)
    return light


def with_flash_load(section: Section, entry: FlashEntry, chip: Chip, flash: Flash) -> Flash:
    """Adds the load to a flash, and warns if its boost cannot carry all the channels together."""
    for name in ("flash.forward_voltage", "flash.min_supply"):
        read_if_field(section, chip, name, flash.settings)
    flash = flash._replace(load=Load(entry.forward_voltage or 0, entry.min_supply or 0, 0))
    if "flash" in chip.boosts and _figures_are_known(section, chip, "flash", flash.settings):
        points = []
        for use, each_ua in (("flash", flash.max_flash_ua), ("torch", flash.max_torch_ua)):
            settings = flash.settings | {keys.FLASH_FIRE: int(use == "flash")}
            currents_ua = numbers_of(chip, keys.CURRENT_FOR_USE[use])
            points.append(_Point(chip, "flash", flash.load, settings, each_ua, f"max_{use}_current", currents_ua))
        _check_limit(section, points)
        _check_duty(section, points)
    return flash


def _figures_are_known(section: Section, chip: Chip, block: str, settings: Settings) -> bool:
    """Whether the boost's settings are known. Warns of each that is not, if the load could otherwise be checked."""
    unknown = [key for key in ("ocp", "frequency", "inductor") if not is_known(chip, settings, f"{block}.{key}")]
    for key in unknown if block in chip.boosts or chip.advice else ():
        section.warn(key, "its reset value is not known, so the boost's load is not checked; give it")
    return not unknown


def _backlight_points(device: Device, light: Backlight) -> list[_Point]:
    chip = device.chip
    currents_ua = range(_STEP_UA, light.max_ua + 1, _STEP_UA)
    top = _Point(chip, "backlight", light.load, light.settings, light.max_ua, "max_current", currents_ua)
    codes = threshold_codes(chip, chip.with_values(chip.reset_values(), light.settings))
    if not codes:
        return [top]
    top_code = levels.code_for(chip, light, light.max_ua)
    key = "max_current" if top_code > max(codes) else "auto_frequency"
    points = [top._replace(settings=light.settings | {keys.LEVEL: top_code}, key=key)]
    if light.dimming == "pwm" and device.pwm:  # the register stays at 100%, and so does the frequency
        return points
    for code in (code for code in codes if code < top_code):
        each_ua = levels.curve_of(chip, light).current_ua(code, light.full_scale_ua)
        settings = light.settings | {keys.LEVEL: code}
        points.append(top._replace(settings=settings, each_ua=each_ua, key="auto_frequency"))
    return points


def _check_limit(section: Section, points: list[_Point]) -> None:
    point = max(points, key=lambda point: point.demand().peak_ua)
    demand = point.demand()
    if not demand.over_limit:
        return
    limit = f"the {point.chip.name}'s {show(demand.limit_ua, 'uA')} limit"
    if demand.least_limit_ua < demand.limit_ua:
        limit += f", which can act from {_show_rounded(demand.least_limit_ua)}"
    need = f"{_show_rounded(demand.peak_ua)} at its peak" if demand.duty else "at least that"
    fact = f"{_conditions(point)} needs {need} in the inductor, past {limit}"
    ways_out = _ways_to_lighten(section, point)
    blamed = point.key
    if changes := _settings_that_carry(point):
        fields = [point.chip.fields[name] for name in changes]
        lines = [f"{field.key} = {literal(changes[field.name], field.unit)}" for field in fields]
        rated = " if the inductor is rated for it" * (f"{point.block}.ocp" in changes)
        ways_out.insert(0, f"use {listing(lines, 'and')}{rated}")
        blamed = fields[0].key
    section.warn(blamed, f"{fact}; {', or '.join(ways_out)}", point.key, *_DECIDING_KEYS)


def _settings_that_carry(point: _Point) -> Settings:
    """The changes to the current limit and the frequency that would carry the load, with the lowest limit first."""
    demand = point.demand()
    present = {f"{point.block}.ocp": demand.limit_ua, f"{point.block}.frequency": demand.frequency_hz}
    options = [
        [now, *(value for value in numbers_of(point.chip, name) if value > now)] for name, now in present.items()
    ]
    for values in product(*options):
        changes: Settings = {name: new for name, new in zip(present, values, strict=True) if new != present[name]}
        if not point.demand(changes=changes).over_limit:
            return changes
    return {}


def _check_duty(section: Section, points: list[_Point]) -> None:
    for point in points:
        if (demand := point.demand()).over_duty:
            limit = f"the {demand.max_duty:.0%} that the {point.chip.name} is sure to reach"
            fact = f"{_conditions(point)} needs a switching duty of {demand.duty:.1%}, past {limit}"
            ways_out = _ways_to_lighten(section, point)
            if point.key != "auto_frequency":
                ways_out = ["raise `min_supply`", "fit LEDs that need less voltage"]
            section.warn(point.key, f"{fact}; {', or '.join(ways_out)}", *_DECIDING_KEYS)


def _conditions(point: _Point) -> str:
    demand = point.demand()
    text = f"a total of {show_current(demand.total_ua)}"
    if demand.duty:
        text += f" at {show(point.load.forward_mv, 'mV')} from {show(demand.supply_mv, 'mV')}"
        text += f" ({show(demand.inductor_nh, 'nH')}, {show(demand.frequency_hz, 'Hz')})"
    return text


def _ways_to_lighten(section: Section, point: _Point) -> list[str]:
    """A current that fits, and the keys whose absence made the estimate a guess."""

    def too_much(each_ua: int) -> bool:
        demand = point.demand(each_ua)
        return demand.over_limit or (demand.over_duty and point.key == "auto_frequency")

    fitting = bisect_left(point.currents_ua, True, key=too_much)
    lower = f"lower `{point.key}`"
    if point.key == "auto_frequency":
        lower = f"end {show(point.demand().frequency_hz, 'Hz')} at a lower current in `auto_frequency`"
    elif fitting:
        lower += f" to {literal(point.currents_ua[fitting - 1], 'uA')}"
    ways_out = [lower]
    figures = ["forward_voltage", "min_supply"]
    if point.block == "backlight":
        figures = ["leds_per_string", *figures, "inductor"]
    if point.demand().duty and (missing := [f"`{key}`" for key in figures if key not in section.table]):
        ways_out.append(f"give the board's {listing(missing, 'and')}")
    return ways_out


def _show_rounded(current_ua: float) -> str:
    return show(int(float(f"{current_ua:.3g}")), "uA")


def _check_tables(section: Section, entry: BacklightEntry, chip: Chip, light: Backlight) -> bool:
    """Warns where the datasheet's tables advise otherwise. Returns whether they ask for a higher limit."""
    if not chip.advice or not entry.leds_per_string:
        return False
    registers = chip.with_values(chip.reset_values(), light.settings)
    strings = chip.fields.get(keys.STRINGS)
    load_ua = light.max_ua * (strings.code(registers).bit_count() / strings.width if strings else 1)
    advice = _advice_for(chip, chip.number(keys.INDUCTOR, registers), entry.leds_per_string, load_ua)
    if advice is None:
        return False
    if (ocp_ua := chip.number(keys.BACKLIGHT_OCP, registers)) < advice.ocp_ua:
        section.warn("ocp", f"a current limit of {show(ocp_ua, 'uA')} can trip with this load; the datasheet advises "
                     f"ocp = {literal(advice.ocp_ua, 'uA')}", "leds_per_string")  # fmt: skip
    if entry.min_supply and entry.min_supply < advice.min_supply_mv:
        section.warn("min_supply", f"this load needs a supply of {show(advice.min_supply_mv, 'mV')} or more; "
                     "lower `max_current`, or expect dimming on a low battery")  # fmt: skip
    return ocp_ua < advice.ocp_ua


def _advice_for(chip: Chip, inductor_nh: int, leds: int, load_ua: float) -> Advice | None:
    """The cell for the next inductor down and the next current up: both err towards caution."""
    cells = [
        cell for cell in chip.advice
        if cell.leds == leds and cell.inductor_nh <= inductor_nh and 0 <= cell.current_ua - load_ua < _COLUMN_UA
    ]  # fmt: skip
    return max(cells, key=lambda cell: cell.inductor_nh, default=None)
