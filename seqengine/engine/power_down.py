"""The plan that powers a panel down when chips do not answer, or lines and PWMs cannot be set."""

from collections.abc import Set

from seqengine.model.board import Board
from seqengine.model.chip import RAILS
from seqengine.model.observed import Observed
from seqengine.model.operations import Mark, Pin, Plan, Pwm, Wait, describe
from seqengine.planner.plan import plan


def around_broken(board: Board, observed: Observed, unresponsive: Set[str], broken: Set[str]) -> Plan:
    """Plans a power-down with no transfer to an `unresponsive` device, and no write to a `broken` line or PWM.

    A write that only tidies up is left out. At one that would turn an output off, the plan ends: a supply stays
    on beneath an output that cannot be turned off.
    """
    # A rail whose pin is broken can still be turned off by the chip's enable, as if the chip did not answer.
    by_enable = unresponsive | {
        name
        for name, device in board.devices.items()
        if "enable" in device.pins and any(device.pins.get(rail) in broken for rail in RAILS)
    }
    silent = frozenset(by_enable & (observed.silent | observed.registers.keys()))
    registers = {name: values for name, values in observed.registers.items() if name not in silent}
    rail_pins = {board.devices[name].pins.get(rail) for name in by_enable for rail in RAILS}
    lines = observed.lines | {line: 0 for line in broken if line in rail_pins}
    whole = plan(board, observed._replace(registers=registers, silent=silent, lines=lines), {})

    kept: list[int] = []
    stuck = whole.stuck
    for index, op in enumerate(whole.ops):
        if not (isinstance(op, Pin | Pwm) and describe(op)[0] in broken):
            kept.append(index)
        elif whole.marks.get(index, Mark()).moves:
            left_on = (step for at in range(index, len(whole.ops)) for step, _ in whole.marks.get(at, Mark()).moves)
            stuck = tuple(dict.fromkeys((*stuck, *left_on)))
            while kept and isinstance(whole.ops[kept[-1]], Wait):
                kept.pop()
            break
    marks = {at: whole.marks[index] for at, index in enumerate(kept) if index in whole.marks}
    return whole._replace(ops=tuple(whole.ops[index] for index in kept), marks=marks, stuck=stuck)
