"""Proving a profile on the simulator: every pair of states, whole and cut short at every operation."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, NamedTuple

from seqengine.bringup.check_external import kernel_runs
from seqengine.engine.direct import DirectRunner
from seqengine.engine.memory import Memory
from seqengine.errors import HardwareError
from seqengine.model.board import Board, Flash, State, Switch, output_of
from seqengine.model.inputs import needed_inputs, without_followers
from seqengine.model.operations import Await, Plan, Read, Wait, sentence
from seqengine.planner.plan import plan
from seqengine.sim.clock import VirtualClock
from seqengine.sim.expectations import shortfalls
from seqengine.sim.kernel import KernelDriver
from seqengine.sim.simulator import UNFORESEEN, Simulator
from seqengine.sim.witness import Witness


class Proof(NamedTuple):
    pairs: int
    runs: int
    problems: list[str]


class Moment(NamedTuple):
    now_ns: int
    board: dict[str, Any]
    memory: Memory


class Rig:
    """A runner over a simulated board, which can be put back to an earlier moment."""

    def __init__(self, board: Board, unknown_pattern: int = 0) -> None:
        self.board, self.simulator = board, Simulator(board, unknown_pattern=unknown_pattern)
        self.runner = DirectRunner(board, self.simulator)

    def save(self) -> Moment:
        return Moment(self.simulator.clock.now_ns(), self.simulator.save(), self.runner.memory())

    def restore(self, moment: Moment) -> None:
        self.simulator.clock = VirtualClock(moment.now_ns)
        self.simulator.restore(moment.board)
        self.simulator.trace.clear()
        self.runner = DirectRunner(self.board, self.simulator, moment.memory)

    def plan_to(self, target: State) -> Plan:
        return plan(self.board, self.runner.look(), target)

    def cut_short(self, whole: Plan, count: int) -> None:
        """Runs `count` operations and stops, as a signal would."""
        self.runner.run(whole._replace(ops=whole.ops[:count]))
        self.runner = DirectRunner(self.board, self.simulator, self.runner.memory()._replace(in_doubt=True))


def prove(board: Board, progress: Callable[[int, int], None] = lambda done, total: None) -> Proof:
    """Runs every transition between the board's states on the simulator.

    States that are alike are run once, and so are parts of the board that do not depend on each other.
    """
    jobs = [(part, _distinct(part)) for part in _independent_parts(_with_inputs_off(board))]
    total = sum(len(states) * (len(states) - 1) for _, states in jobs)
    done = 0
    runs = 0
    problems: dict[str, None] = {}
    for part, states in jobs:
        rig = Rig(part, UNFORESEEN)
        dark = rig.save()
        for origin in states:
            rig.restore(dark)
            try:
                rig.runner.reach(part.states[origin])
                _start_unused_inputs(rig, part.states[origin])
                start = rig.save()
                for goal in (state for state in states if state != origin):
                    with_kernel = kernel_runs(rig, start, part.states[origin], part.states[goal])
                    for cut, found in chain(with_kernel, _runs(rig, start, part.states[goal])):
                        runs += 1
                        problems |= dict.fromkeys(f"{origin} -> {goal}{cut}: {problem}" for problem in found)
                        if found:
                            break
                    done += 1
                    progress(done, total)
                problems |= dict.fromkeys(f"a flash in {origin}: {problem}" for problem in _flashes(rig, start))
            except HardwareError as error:
                problems[f"from {origin}: {error}"] = None
    return Proof(len(board.states) * (len(board.states) - 1), runs, list(problems))


def _with_inputs_off(board: Board) -> Board:
    """Adds what is left of each state while an input that it needs is off."""
    held = {
        f"{state} with {name} off": without_followers(board, target, [name])
        for state, target in board.states.items()
        for name in needed_inputs(board, target)
    }
    return board._replace(states=board.states | held)


def _start_unused_inputs(rig: Rig, origin: State) -> None:
    """Has each input that nothing needs come on last of all, which is the hardest case for its waits."""
    clock = rig.simulator.clock
    if unused := rig.board.inputs.keys() - needed_inputs(rig.board, origin):
        clock.sleep_until(clock.now_ns() + sum(stage.gap_us for stage in rig.board.up) * 1000)
    for name in unused:
        rig.simulator.set_input(name, False)
        rig.simulator.set_input(name, True)


def _runs(rig: Rig, start: Moment, target: State) -> Iterator[tuple[str, list[str]]]:
    rig.restore(start)
    whole = rig.plan_to(target)
    if whole.first_part() is not whole:  # the rest depends on what is read
        whole = rig.runner.reach(target)
    # Stopping after a wait or a read leaves what stopping before it does, only later, which is the easier case.
    cuts = [count for count in range(1, len(whole.ops)) if not isinstance(whole.ops[count - 1], Wait | Await | Read)]
    for count in (0, *cuts):
        rig.restore(start)
        witness = Witness(rig.simulator)
        if count:
            rig.cut_short(whole, count)
        rig.runner.reach(target)
        again = rig.plan_to(target).ops
        found = [violation.message for violation in witness.verdict() if violation.severity == "error"]
        KernelDriver(rig.simulator).power_cycle()  # a new voltage of its rails may wait for this
        found += shortfalls(rig.simulator, target)
        found += [f"planning again is not empty: {sentence(op)}" for op in again[:1]]
        yield f", cut short after {sentence(whole.ops[count - 1])}" if count else "", found


def _flashes(rig: Rig, start: Moment) -> Iterator[str]:
    for flash in (output for output in rig.board.outputs.values() if isinstance(output, Flash)):
        rig.restore(start)
        rig.runner.fire(flash)
        yield from (violation.message for violation in rig.simulator.trace.violations if violation.severity == "error")


def _distinct(board: Board) -> list[str]:
    names: dict[str, str] = {}
    for name, state in board.states.items():
        names.setdefault(repr(sorted(state.items())), name)
    return list(names.values())


def _independent_parts(board: Board) -> list[Board]:
    """The sequence with all the devices that it touches; then each other device, and each other switch."""
    sequenced = {output_of(step) for stage in board.up for step in stage.steps}
    owner = {name: name if isinstance(o, Switch) else f"{o.device}." for name, o in board.outputs.items()}
    together = {owner[name] for name in sequenced}
    groups: dict[str, list[str]] = {}
    for name in board.outputs:
        groups.setdefault("." if owner[name] in together else owner[name], []).append(name)
    return [
        board._replace(
            devices={
                name: device for name, device in board.devices.items() if any(owner[o] == f"{name}." for o in names)
            },
            outputs={name: board.outputs[name] for name in names},
            up=board.up if key == "." else (),
            down=board.down if key == "." else (),
            states={s: {name: state[name] for name in names if name in state} for s, state in board.states.items()},
        )
        for key, names in groups.items()
    ]
