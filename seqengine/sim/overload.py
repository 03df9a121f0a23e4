"""Finds the simulated boosts that are asked for more than their current limit or their highest duty allows."""

from collections.abc import Iterator

from seqengine.model.board import Backlight, Flash, kind_of
from seqengine.model.boost import demand_of
from seqengine.model.quantity import show
from seqengine.sim.register_chip import RegisterChip
from seqengine.sim.simulator import Simulator
from seqengine.sim.trace import Violation


def overloads(simulator: Simulator) -> Iterator[Violation]:
    """Judges each output that is lit now, by the registers in effect and the load in its profile."""
    for name, output in simulator.board.outputs.items():
        if not isinstance(output, Backlight | Flash) or not (each_ua := simulator.value(name)):
            continue
        chip, block = simulator.board.devices[output.device].chip, kind_of(output)
        if block not in chip.boosts:
            continue
        model = simulator.chip(output.device)
        registers = model.in_effect if isinstance(model, RegisterChip) else chip.reset
        demand = demand_of(chip, block, registers, output.load, each_ua)
        if demand.over_limit:
            peak, limit = (show(int(round(ua, -3)), "uA") for ua in (demand.peak_ua, demand.least_limit_ua))
            fact = f"needs {peak} in the inductor, and the limit can act from {limit}"
        elif demand.over_duty:
            fact = f"needs a switching duty of {demand.duty:.1%}, past {demand.max_duty:.0%}"
        else:
            continue
        supply = show(demand.supply_mv, "mV")
        yield Violation("overload", output.device, None, f"from {supply}, {name} {fact}; lower its current", "warning")
