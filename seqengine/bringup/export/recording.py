"""One plan, run on the simulator with every signal written down. All forms are made from this."""

from collections.abc import Iterator
from typing import NamedTuple

from seqengine.bringup.check import Rig
from seqengine.bringup.export import i2c
from seqengine.bringup.export.signals import Probe, Signal
from seqengine.model.board import Board, State
from seqengine.model.inputs import needed_inputs
from seqengine.model.operations import Await, Mark, Operation, Plan, Read, Write
from seqengine.model.text import printable
from seqengine.planner.plan import plan


class Span(NamedTuple):
    op: Operation
    start_us: int
    end_us: int
    data: bytes  # what went over the bus


class Recording(NamedTuple):
    rig: Rig
    origin: str
    state: str
    plan: Plan
    spans: list[Span]
    signals: list[Signal]
    settle_us: int  # from the last operation until the engine would take every output to be at rest

    @property
    def board(self) -> Board:
        return self.rig.board

    @property
    def title(self) -> str:
        name = f"{self.board.name}: " if self.board.name else ""
        pins = ", with the rail pins taken as high" if self.board.external_biases() else ""
        return printable(f"{name}{self.origin} -> {self.state}{pins}")

    @property
    def end_us(self) -> int:
        """When the last thing stops moving."""
        moves_us = [time for signal in self.signals for time in signal.moves_us]
        return max([0, *moves_us, *(span.end_us for span in self.spans)])


def record(board: Board, state: str, origin: str) -> Recording:
    target, start = board.state(state), board.state(origin)
    rig = Rig(board)
    rig.runner.reach(start)
    _settle(rig)
    planned = _plan(rig, start, target)
    for op in planned.ops:
        if isinstance(op, Await) and op.input not in needed_inputs(board, start):
            rig.simulator.set_input(op.input, False)
    probe = Probe(rig.simulator)
    spans = list(_run(rig, planned, probe))
    settle_us = _settle(rig)
    return Recording(rig, origin, state, planned, spans, probe.signals(), settle_us)


def _plan(rig: Rig, start: State, target: State) -> Plan:
    """Makes the plan to record.

    An idle chip is planned for as one that is shut down, even if its enable is tied high.

    The plan then waits for whatever may feed it, and checks its identity and reset values before the first write.
    """
    observed = rig.runner.look()
    busy = {name for name in observed.registers if any(o.name in start for o in rig.board.outputs_of(name))}
    for name, values in observed.registers.items():  # one that had something on at reset has been written to
        if not values.items() <= rig.board.devices[name].chip.reset.items():
            busy.add(name)
    registers = {name: values for name, values in observed.registers.items() if name in busy}
    return plan(rig.board, observed._replace(registers=registers), target)


def _run(rig: Rig, whole: Plan, probe: Probe) -> Iterator[Span]:
    clock = rig.simulator.clock
    for index, op in enumerate(whole.ops):
        start_us = probe.now_us()
        if isinstance(op, Read | Write):  # the time comes first, as a chip acts on a write when it has arrived
            length_us = i2c.length_us(isinstance(op, Write), len(op.data if isinstance(op, Write) else op.expect))
            clock.sleep_until(clock.now_ns() + length_us * 1000)
        if isinstance(op, Await):  # it is drawn as coming on at the earliest
            rig.simulator.set_input(op.input, True)
        rig.runner.run(whole._replace(ops=(op,), marks={0: whole.marks.get(index, Mark())}))
        for name in whole.marks.get(index, Mark()).releases:
            rig.simulator.set_input(name, False)
        data = rig.simulator.trace.transfers[-1].data if isinstance(op, Read | Write) else b""
        yield Span(op, start_us, probe.now_us(), data)


def _settle(rig: Rig) -> int:
    """Lets the board settle, and returns the microseconds that the planner allows for it."""
    clock = rig.simulator.clock
    now_ns = clock.now_ns()
    settled_ns = max([now_ns, *rig.runner.memory().settled_at_ns.values()])
    rig.simulator.run_out()
    clock.sleep_until(settled_ns)
    return round((settled_ns - now_ns) / 1000)
