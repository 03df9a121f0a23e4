"""The planner's power-down from each state in which a run can stop, so that the program needs no planner."""

from collections.abc import Iterator
from typing import NamedTuple

from seqengine.bringup.check import Rig
from seqengine.bringup.export.recording import Recording
from seqengine.bringup.export.unattended import Flags, Step
from seqengine.model.board import Board, Switch, possible_steps_of
from seqengine.model.chip import RAILS
from seqengine.model.observed import Observed
from seqengine.model.operations import Mark, Operation, Pin, Plan, Pwm, Read, Wait, Write
from seqengine.planner.plan import plan

_LONG_AGO_US = 2**40


class DownStep(NamedTuple):
    op: Operation
    chip: str = ""  # if the step fails, this device counts as silent
    left_on: tuple[str, ...] = ()  # with no such device, a failure ends the table and leaves these steps on
    over: bytes = b""  # what a write expects to find in its registers
    done: tuple[bytes, ...] = ()  # and what they may hold instead, if the write is not needed


class Table(NamedTuple):
    steps: tuple[DownStep, ...]
    left_on: tuple[str, ...]  # what it cannot turn off


def stops(recording: Recording, steps: list[Step]) -> list[Observed]:
    """Returns the board after each count of steps that are done, from none to all."""
    states = _states(recording)
    found = [next(states)]
    for step in steps:
        found.append(found[-1] if isinstance(step, Flags) else next(states))
    return found


def from_stop(board: Board, observed: Observed) -> list[Table]:
    """Returns the table for a bus that works, one for each I2C device being silent, and one for all being so."""
    answering = _table(board, observed)
    needed = {step.chip for step in answering.steps}  # any other chip is off, or goes off by its pins

    def without(names: set[str]) -> Table:
        if not (silent := frozenset(names & needed & observed.registers.keys())):
            return answering
        registers = {name: values for name, values in observed.registers.items() if name not in silent}
        return _table(board, observed._replace(registers=registers, silent=silent))

    on_bus = [name for name, device in board.devices.items() if device.bus is not None]
    return [answering, *(without({name}) for name in on_bus), without(set(on_bus))]


def from_half_on(board: Board) -> Table:
    """The power-down of a board whose I2C chips have nothing on, and whose lines and PWMs may be anywhere."""
    return _table(board, _dark(board, {}))


def from_unknown(board: Board) -> Table:
    """The same, where the switches are known to be off and the I2C chips to be shut down."""
    lines = {output.line: int(output.active_low) for output in board.outputs.values() if isinstance(output, Switch)}
    lines |= {d.pins["enable"]: 0 for d in board.devices.values() if d.bus is not None and "enable" in d.pins}
    return _table(board, _dark(board, lines))


def _dark(board: Board, lines: dict[str, int]) -> Observed:
    return Observed({}, lines, {}, {}, _long_ago(board))


def _long_ago(board: Board) -> dict[str, int]:
    """The ages of steps that have not moved in this run. No wait counts from them."""
    return {step: _LONG_AGO_US for output in board.outputs.values() for step in possible_steps_of(output)}


def _states(recording: Recording) -> Iterator[Observed]:
    """The board before the plan and after each of its operations. Only waits take time, so no age is too high."""
    board, whole = recording.board, recording.plan
    runner, observed = Rig(board).runner, whole.before
    yield observed._replace(ages_us=_long_ago(board))
    for index, op in enumerate(whole.ops):
        observed = runner.run_from(observed, whole._replace(ops=(op,), marks={0: whole.marks.get(index, Mark())}))
        # An edge of a toggle that failed may have left its line on, so such a line is always driven off.
        toggling = {o.line for o in board.outputs.values() if isinstance(o, Switch) and o.name in observed.half_done}
        lines = {line: level for line, level in observed.lines.items() if line not in toggling}
        yield observed._replace(lines=lines, ages_us=_long_ago(board) | observed.ages_us)


def _table(board: Board, observed: Observed) -> Table:
    down = plan(board, observed, {})
    steps = [_step(board, down, index) for index in range(len(down.ops))]
    if rest_us := _rest_us(board, down):
        steps.append(DownStep(Wait(rest_us, "until the panel may be powered up again")))
    return Table(tuple(steps), down.stuck)


def _step(board: Board, down: Plan, index: int) -> DownStep:
    op = down.ops[index]
    if isinstance(op, Write):
        return _guarded(board, down, index, op)
    if isinstance(op, Read):
        return DownStep(op, op.device)
    if not isinstance(op, Pin | Pwm) or not down.marks.get(index, Mark()).moves:
        return DownStep(op)
    # A rail whose pin is broken can still be turned off by the chip's enable, as if the chip did not answer.
    for name, device in board.devices.items():
        if isinstance(op, Pin) and "enable" in device.pins and op.line in map(device.pins.get, RAILS):
            if name in down.before.registers:
                return DownStep(op, name)
            if name in down.before.silent:
                return DownStep(op)
    # A supply stays on beneath an output that cannot be turned off.
    later = (step for at in range(index, len(down.ops)) for step, _ in down.marks.get(at, Mark()).moves)
    return DownStep(op, left_on=tuple(dict.fromkeys((*down.stuck, *later))))


def _guarded(board: Board, down: Plan, index: int, write: Write) -> DownStep:
    """A write is not needed if the table has already got past it, or if the chip has been reset."""
    span = range(write.register, write.register + len(write.data))
    values = dict(down.before.registers[write.device])
    held = [bytes(values[address] for address in span)]
    for op in down.ops:
        if isinstance(op, Write) and op.device == write.device:
            values.update(enumerate(op.data, op.register))
        held.append(bytes(values[address] for address in span))
    reset = board.devices[write.device].chip.reset_values()
    done = dict.fromkeys((*held[index + 1 :], bytes(reset[address] for address in span)))
    return DownStep(write, write.device, over=held[index], done=tuple(done))


def _rest_us(board: Board, down: Plan) -> int:
    """The time from the end of a power-down until what it turned off has settled, and has had its `min_off`."""
    now_us = until_us = 0
    for index, op in enumerate(down.ops):
        now_us += op.us if isinstance(op, Wait) else 0
        for step, settle_us in down.marks.get(index, Mark()).moves:
            until_us = max(until_us, now_us + settle_us + board.min_off_us * board.rests(step))
    return max(0, until_us - now_us)
