"""What an LED load asks of a boost converter: its inductor's peak current, and its switch's duty.

While the inductor's current is continuous, its peak is the mean input current plus half the ripple:

    peak = Vout * Iout / (Vin * efficiency) + Vin * (1 - Vin / Vout) / (2 * L * f)

Under a light load the current stops in each cycle. The peak is then twice the geometric mean of those two terms.
"""

from math import sqrt
from typing import NamedTuple

from seqengine.model import keys
from seqengine.model.board import Load
from seqengine.model.chip import Chip, Registers

THRESHOLDS = (keys.AUTO_FREQUENCY_LOW, keys.AUTO_FREQUENCY_HIGH)


class Demand(NamedTuple):
    """One operating point of a boost, beside what the chip guarantees there."""

    total_ua: float  # in all the strings or channels together
    supply_mv: int
    inductor_nh: int
    frequency_hz: int
    peak_ua: float
    limit_ua: int  # as the datasheet names it
    least_limit_ua: float  # less its tolerance
    duty: float
    max_duty: float

    @property
    def over_limit(self) -> bool:
        return self.peak_ua > self.least_limit_ua

    @property
    def over_duty(self) -> bool:
        return self.duty > self.max_duty


def demand_of(chip: Chip, block: str, registers: Registers, load: Load, each_ua: float) -> Demand:
    """The operating point of a block in `chip.boosts`, with `each_ua` in every string or channel that is on."""
    boost = chip.boosts[block]
    total_ua = each_ua * _branches(chip, block, registers)
    supply_mv = load.supply_mv or chip.supply_mv[0]
    if block == "flash" and chip.value(keys.FLASH_FIRE, registers):  # the monitor cuts a flash back, and not a torch
        supply_mv = max(supply_mv, chip.number(keys.VIN_MONITOR, registers))
    inductor_nh = chip.number(f"{block}.inductor", registers) or load.inductor_nh or boost.inductor_nh
    frequency_hz = _frequency_hz(chip, block, registers)
    limit_ua = chip.number(f"{block}.ocp", registers) or boost.limit_ua
    output_mv = load.forward_mv + boost.headroom_mv
    peak_ua = total_ua  # the inductor carries the load, even with nothing to step up
    duty = 0.0
    if load.forward_mv and output_mv > supply_mv and inductor_nh and frequency_hz:
        duty = 1 - supply_mv / output_mv
        mean_ua = total_ua * output_mv / (supply_mv * boost.efficiency)
        half_ripple_ua = supply_mv * duty * 10**12 / (2 * inductor_nh * frequency_hz)
        peak_ua = mean_ua + half_ripple_ua
        if mean_ua < half_ripple_ua:
            peak_ua = 2 * sqrt(mean_ua * half_ripple_ua)
            duty *= sqrt(mean_ua / half_ripple_ua)
    # From a supply that is only assumed, the full frequency's highest duty would rule out strings that the datasheet
    # offers. A reduced frequency is the profile's own choice, and is always judged.
    judges_duty = load.supply_mv or (block == "backlight" and is_slowed(chip, registers))
    return Demand(
        total_ua=total_ua,
        supply_mv=supply_mv,
        inductor_nh=inductor_nh,
        frequency_hz=frequency_hz,
        peak_ua=peak_ua,
        limit_ua=limit_ua,
        least_limit_ua=limit_ua * (1 - boost.limit_tolerance),
        duty=duty,
        max_duty=boost.max_duty.get(frequency_hz, 1) if judges_duty else 1,
    )


def threshold_codes(chip: Chip, registers: Registers) -> list[int]:
    """The highest level at each automatic frequency but the last. Empty if the frequency is fixed."""
    thresholds = [chip.number(name, registers) for name in THRESHOLDS]
    if not any(thresholds) or not chip.boosts["backlight"].auto_frequencies_hz:
        return []
    shift = chip.fields[keys.LEVEL].width - chip.fields[THRESHOLDS[0]].width
    return [(threshold + 1 << shift) - 1 for threshold in thresholds]


def is_slowed(chip: Chip, registers: Registers) -> bool:
    """Whether the backlight's level selects an automatic frequency under the highest."""
    return any(chip.number(keys.LEVEL, registers) <= code for code in threshold_codes(chip, registers))


def _frequency_hz(chip: Chip, block: str, registers: Registers) -> int:
    boost = chip.boosts[block]
    if block == "backlight" and (codes := threshold_codes(chip, registers)):
        level = chip.number(keys.LEVEL, registers)
        return boost.auto_frequencies_hz[sum(level > code for code in codes)]
    return chip.number(f"{block}.frequency", registers) or boost.frequency_hz


def _branches(chip: Chip, block: str, registers: Registers) -> int:
    if block == "flash":
        return chip.number(keys.FLASH_CHANNELS, registers) or 1
    if keys.STRINGS in chip.fields:
        return chip.number(keys.STRINGS, registers).bit_count()
    return chip.wire.strings if chip.wire else 1
