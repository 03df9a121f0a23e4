"""Whether the simulated outputs are where a state wants them."""

from bisect import bisect_left

from seqengine.model import keys
from seqengine.model.board import Backlight, Bias, Flash, Output, State, Supply, possible_steps_of, rail_of, steps_of
from seqengine.model.levels import curve_of, min_pulse_ns
from seqengine.model.quantity import show
from seqengine.sim.rails import SUPPLY_MV
from seqengine.sim.register_chip import RegisterChip
from seqengine.sim.simulator import Simulator


def shortfalls(simulator: Simulator, target: State) -> list[str]:
    found = []
    for name, output in simulator.board.outputs.items():
        goal = target.get(name)
        for step in possible_steps_of(output):
            low, high = _bounds(simulator, goal, step) if goal and step in steps_of(goal) else (0, 0)
            if not low <= (value := simulator.value(step)) <= high:
                found.append(f"{step} ends at {value:g}, and should be from {low:g} to {high:g}")
        if isinstance(goal, Bias | Backlight | Flash) and isinstance(chip := simulator.chip(goal.device), RegisterChip):
            for key, wanted in goal.settings.items():
                if (
                    key == keys.BOOST_VOLTAGE
                    and _may_keep_higher_boost(simulator, goal)
                    and chip.number(key) > int(wanted)
                ):
                    continue
                if chip[key] != wanted and key != keys.FLASH_TRIGGER:  # a torch is always lit by register
                    unit = simulator.board.devices[goal.device].chip.fields[key].unit
                    found.append(f"{name} ends with {key} = {show(chip[key], unit)}, not {show(wanted, unit)}")
    return found


def _may_keep_higher_boost(simulator: Simulator, goal: Output) -> bool:
    """Whether a rail can be at an earlier voltage than its register shows, until the kernel cycles it."""
    if not isinstance(goal, Bias) or not goal.external:
        return False
    fields = simulator.board.devices[goal.device].chip.fields
    return any(fields[name].needs_restart for name in keys.RAIL_VOLTAGE.values())


def _bounds(simulator: Simulator, goal: Output, step: str) -> tuple[float, float]:
    if isinstance(goal, Backlight):
        return _light_bounds(simulator, goal)
    value: float = 1
    if isinstance(goal, Bias):
        value = int(goal.settings[keys.RAIL_VOLTAGE[rail_of(step)]])
        if not simulator.board.devices[goal.device].chip.mode(goal.settings.get(keys.BIAS_MODE)).regulated:
            value = SUPPLY_MV if value > 0 else -SUPPLY_MV
    elif isinstance(goal, Flash):
        value = int(goal.settings[keys.TORCH_CURRENT])
    elif isinstance(goal, Supply):
        value = goal.levels_mv[goal.select]
    return value, value


def _light_bounds(simulator: Simulator, light: Backlight) -> tuple[float, float]:
    """The currents to accept: lit, and no further from the level than the chip's nearest steps on either side."""
    device, wanted_ua = simulator.board.devices[light.device], light.current_ua
    steps = [light.full_scale_ua]
    if device.chip.curves and not (device.chip.wire and light.dimming == "pwm"):
        curve = curve_of(device.chip, light)
        codes = curve.codes
        above = bisect_left(codes, float(wanted_ua), key=lambda code: curve.current_ua(code, light.full_scale_ua))
        steps = [curve.current_ua(code, light.full_scale_ua) for code in codes[max(0, above - 1) : above + 1]]
    if light.dimming == "pwm" and device.pwm:
        # Under an exponent, a share of the duty is worth several times that share of the current.
        blind_ua = 8 * max(light.max_ua, light.full_scale_ua) * min_pulse_ns(device.chip, light) / device.pwm.period_ns
        steps = [
            min(wanted_ua, steps[0]) - blind_ua,
            max(wanted_ua, steps[-1] if not device.chip.wire else 0) + blind_ua,
        ]
    return max(min(steps) - 0.01, 1e-9), max(steps) + 0.01
