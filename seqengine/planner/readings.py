"""An observation in physical units, and the difference between two."""

from typing import NamedTuple

from seqengine.model.board import Bias, Board, Device, Flash, State, Switch, output_of, rail_of, steps_of
from seqengine.model.levels import show_share
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan, Write
from seqengine.model.quantity import Value, show, show_current
from seqengine.planner.driver import Condition, Reading
from seqengine.planner.parts import Parts

# Shown whenever an output comes on. `level` stands in for a current that is not known.
_LEVELS = ("current", "level", "positive", "negative", "voltage", "torch_current")


class OutputReading(NamedTuple):
    steps: dict[str, Condition]
    values: Reading
    follows_pins: bool = False  # a step that counts as on is so only while the kernel has its pin high

    @property
    def on(self) -> bool:
        return Condition.ON in self.steps.values()


class Change(NamedTuple):
    name: str  # an output, a rail, or `output.key`
    before: str
    after: str


def read_outputs(board: Board, observed: Observed) -> dict[str, OutputReading]:
    parts = Parts(board, observed)
    readings = {name: OutputReading({}, d.reading(), d.follows_pins()) for name, d in parts.drivers.items()}
    for step in parts.steps:
        readings[output_of(step)].steps[step] = parts.condition(step)
    return readings


def as_found(board: Board, observed: Observed) -> State:
    """The state that would keep things as they are, but for any torch."""
    parts, state = Parts(board, observed), {}
    for name in dict.fromkeys(output_of(step) for step in parts.steps if parts.condition(step) is Condition.ON):
        if not isinstance(board.outputs[name], Flash):
            state[name] = parts.drivers[name].as_found()
    return state


def _show(value: Value | None, unit: str | None) -> str:
    if value is None:
        return "unknown"
    if unit == "ppm":
        return show_share(int(value))
    return show_current(int(value)) if unit == "uA" else show(value, unit)


def _summary(step: str, reading: OutputReading) -> str:
    if reading.steps[step] is not Condition.ON:
        return "off" if reading.steps[step] is Condition.OFF else "unknown"
    keys = [rail_of(step)] if rail_of(step) else [key for key in _LEVELS if key in reading.values]
    return _show(*reading.values[keys[0]]) + " if its pin is high" * reading.follows_pins if keys else "on"


def changes(board: Board, plan: Plan) -> list[Change]:
    found = []
    before, after = read_outputs(board, plan.before), read_outputs(board, plan.after)
    for name, new in after.items():
        old = before[name]
        found += [Change(step, _summary(step, old), _summary(step, new)) for step in new.steps]
        if new.on:
            found += [
                Change(f"{name}.{key}", _show(*old.values.get(key, (None, None))), _show(*value))
                for key, value in new.values.items()
                if key not in _LEVELS and (old.on or old.values.get(key, (None,))[0] not in (None, "off", "none"))
            ]
    for name, device in board.devices.items():
        chip = device.chip
        if enable := device.pins.get("enable") if not chip.wire else None:
            words = {0: "shut down", 1: "awake", None: "unknown"}
            found.append(Change(name, words[plan.before.lines.get(enable)], words[plan.after.lines.get(enable)]))
        for key in device.settings if name in plan.after.registers else ():
            was, now = (
                chip.value(key, o.registers.get(name) or chip.reset_values()) for o in (plan.before, plan.after)
            )
            field = chip.fields[key]
            found.append(Change(f"{name}.{field.key}", _show(was, field.unit), _show(now, field.unit)))
    return [change for change in found if change.before != change.after]


def register_changes(board: Board, plan: Plan) -> list[tuple[str, int, int | None, int]]:
    """Device, register, before and after, for the chips that the plan leaves awake. Before is None if not known."""
    found: list[tuple[str, int, int | None, int]] = []
    for name, registers in plan.after.registers.items():
        chip = board.devices[name].chip
        known = {address: value for address, value in chip.reset.items() if address not in chip.unknown_registers}
        before = known | plan.before.registers.get(name, {})
        writes = (op for op in plan.ops if isinstance(op, Write) and op.device == name)
        written = {op.register + offset for op in writes for offset in range(len(op.data))}
        found += [
            (name, address, before.get(address), new)
            for address, new in registers.items()
            if chip.registers[address].writable
            and (before[address] != new if address in before else address in written)
        ]
    return found


def wake_levels(device: Device, answers: bool) -> dict[str, int]:
    """The levels that a chip's answer or silence shows. An answer does not show which of two lines is high."""
    lines = device.wake_lines()
    return {} if answers and len(lines) > 1 else dict.fromkeys(lines, int(answers))


def infer_lines(board: Board, observed: Observed, remembered: dict[str, int]) -> tuple[Observed, list[str]]:
    """Fills in the lines that a dry run may not request, and says what it had to assume."""
    lines, notes = dict(observed.lines), []
    for name, device in board.devices.items():
        lines = wake_levels(device, name in observed.registers) | lines
    parts, later_on = Parts(board, observed._replace(lines=lines)), False
    for stage in reversed(board.up):
        for step in stage.steps if later_on else ():
            output = board.outputs[output_of(step)]
            if isinstance(output, Switch):
                line, level = output.line, int(not output.active_low)
            elif isinstance(output, Bias) and parts.condition(step) is Condition.UNSURE:
                pins = board.devices[output.device].pins
                line, level = pins.get(rail_of(step)) or pins.get(rail_of(steps_of(output)[-1]), ""), 1
            else:
                continue
            if line and line not in lines:
                lines[line] = level
                notes.append(f"{line} was not read; it is taken as on, because a later output is")
        later_on = later_on or any(parts.condition(step) is Condition.ON for step in stage.steps)
    for line in board.lines():
        if line in remembered and line not in lines:
            lines[line] = remembered[line]
            notes.append(
                f"{line} was not read; it is taken as {'high' if lines[line] else 'low'}, as it was last driven"
            )
        elif line not in lines:
            notes.append(f"{line} was not read, and its level is unknown")
    return observed._replace(lines=lines), notes
