"""Powering a panel down in order, as far as that can be done when chips are silent or lines cannot be set."""

from collections import Counter
from collections.abc import Set

from seqengine.engine.attempts import ATTEMPTS, RETRY_DELAY_US
from seqengine.engine.events import PoweredDown
from seqengine.engine.executor import Executor, Job
from seqengine.errors import HardwareError, LineError
from seqengine.model.board import Board
from seqengine.model.chip import RAILS
from seqengine.model.observed import Observed
from seqengine.model.operations import Mark, Pin, Plan, Pwm, Wait, describe
from seqengine.model.text import listing
from seqengine.planner.plan import plan

POWERED_DOWN = "The panel was powered down"
CUT_THE_POWER = "cut the board's power if that is unsafe"
_ROUNDS = 3  # for a chip with no enable pin, on a bus whose failures are slow


def power_down(executor: Executor, cause: BaseException | None) -> Job[PoweredDown]:
    """Turns everything off, whatever fails meanwhile."""
    never_woken = executor.never_woken()
    executor.inputs.forget()
    broken: dict[str, HardwareError] = {}  # lines and PWMs
    for _ in range(_ROUNDS):
        down = yield from _one_round(executor, never_woken, broken)
        if not down.stuck or not executor.bus.is_out_of_time:
            break
        executor.bus.reset()  # every pin that could drop has dropped, so there is no hurry now
    if not down.stuck and not broken:
        executor.arrive({}, down)
        return PoweredDown(cause, "")
    executor.fall_short(is_stuck=bool(down.stuck))
    causes = f" ({'; '.join(map(str, broken.values()))})" if broken else ""
    if down.stuck:
        return PoweredDown(cause, f"Could not turn off {listing(down.stuck, 'and')}{causes}; {CUT_THE_POWER}")
    return PoweredDown(cause, POWERED_DOWN + causes)


def _one_round(executor: Executor, never_woken: set[str], broken: dict[str, HardwareError]) -> Job[Plan]:
    """A chip counts as unresponsive, which costs the order of its outputs, only after it has had all its tries."""
    board = executor.board
    failures: Counter[str] = Counter()
    while True:
        observed = executor.observe().observed
        failures.update(observed.silent - never_woken)
        unresponsive = {name for name in board.devices if failures[name] >= ATTEMPTS["lost"]}
        if observed.silent - never_woken <= unresponsive:
            down = _plan_around(board, observed, unresponsive, broken.keys())
            try:
                yield from executor.run(down)
            except HardwareError as error:
                culprit = describe(executor.operations[-1])[0]
                failures[culprit] += 1
                if culprit not in board.devices and failures[culprit] >= ATTEMPTS["lost"]:
                    broken[culprit] = error.__cause__ if isinstance(error.__cause__, LineError) else error
            else:
                return down
        yield from executor.pause(RETRY_DELAY_US)


def _plan_around(board: Board, observed: Observed, unresponsive: Set[str], broken: Set[str]) -> Plan:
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
