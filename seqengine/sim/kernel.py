"""The kernel's panel driver on a simulated board: it has the rail pins of each bias with `control = "external"`."""

from collections.abc import Iterator

from seqengine.model import keys
from seqengine.model.board import Bias, State, output_of, rail_of, steps_of
from seqengine.model.chip import RAILS
from seqengine.model.quantity import show
from seqengine.sim.simulator import Simulator


class KernelDriver:
    """Drives the pins, which start high, and judges what the rails have done since it was made."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._biases = simulator.board.external_biases()
        self._levels = [(len(simulator.trace.swings), 1)]  # each with the first swing that came under it

    def drive(self, level: int) -> None:
        """Sets all the rail pins: the positive one first going up, and last going down."""
        self._levels.append((len(self._simulator.trace.swings), level))
        for bias in self._biases:
            for rail in RAILS if level else RAILS[::-1]:
                self._simulator.chip(bias.device).set_pin(rail, level)

    def power_cycle(self) -> None:
        """Turns the rails off and on, as the driver does across a sleep."""
        for level in (0, 1) if self._biases else ():
            self.drive(level)
            self._simulator.run_out()

    def problems(self, origin: State, target: State) -> Iterator[str]:
        """Finds rails that went to another voltage than those of two states, or did not follow their pins."""
        swings = self._simulator.trace.swings
        steps = {self._simulator.signal_of(step): step for bias in self._biases for step in steps_of(bias)}
        for index in range(self._levels[0][0], len(swings)):
            if (step := steps.get((swings[index].device, swings[index].signal))) is None:
                continue
            heading_mv = round(swings[index].after)
            is_high = next(level for first, level in reversed(self._levels) if first <= index)
            biases = (state.get(output_of(step)) for state in (origin, target))
            allowed_mv = [b.settings[keys.RAIL_VOLTAGE[rail_of(step)]] for b in biases if isinstance(b, Bias)]
            if heading_mv and heading_mv not in allowed_mv:
                yield f"{step} went to {show(heading_mv, 'mV')}, which neither state has"
            elif heading_mv and not is_high:
                yield f"{step} came on while its pin was low"
            elif not heading_mv and is_high and len(allowed_mv) == 2:
                yield f"{step} went off while its pin was high, though both states name it"
