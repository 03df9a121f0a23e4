"""The part of a proof for rails that the kernel switches: their pins change at every point of a plan."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from seqengine.model.board import State
from seqengine.model.operations import Plan, Read, sentence
from seqengine.sim.expectations import shortfalls
from seqengine.sim.kernel import KernelDriver

if TYPE_CHECKING:
    from seqengine.bringup.check import Moment, Rig


def kernel_runs(rig: "Rig", start: "Moment", origin: State, target: State) -> Iterator[tuple[str, list[str]]]:
    """Yields each run's description and problems. The order of the outputs is not judged, as the kernel sets it."""
    if not rig.board.external_biases():
        return
    rig.restore(start)
    whole = rig.plan_to(target)
    counts = [0, *(count for count, op in enumerate(whole.ops, 1) if not isinstance(op, Read))]
    for level, count in ((level, count) for level in (0, 1) for count in counts):
        rig.restore(start)
        kernel, trace = KernelDriver(rig.simulator), rig.simulator.trace
        if level:
            kernel.drive(0)
            rig.simulator.run_out()
        rig.runner.run(whole._replace(ops=whole.ops[:count]))
        kernel.drive(level)
        rig.runner.run(_rest(whole, count))
        rig.simulator.run_out()
        kernel.power_cycle()
        found = [v.message for v in (*trace.violations, *trace.timing_violations) if v.severity == "error"]
        found += [*kernel.problems(origin, target), *shortfalls(rig.simulator, target)]
        when = f"after {sentence(whole.ops[count - 1])}" if count else "at the start"
        yield f", with the rail pins {'raised' if level else 'lowered'} {when}", found


def _rest(whole: Plan, count: int) -> Plan:
    marks = {index - count: mark for index, mark in whole.marks.items() if index >= count}
    return whole._replace(ops=whole.ops[count:], marks=marks)
