"""The simulator's trace as one polyline a signal, in whole microseconds."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from seqengine.model.board import Backlight, Bias, Flash, Switch, steps_of
from seqengine.sim.simulator import Simulator
from seqengine.sim.trace import Swing

Kind = Literal[
    "line", "input", "pwm", "rail", "light", "duty"
]  # the first two in 0 or 1; then a share of the period, mV, uA, and millionths of a light whose current is not known
Point = tuple[int, float]

_PWM = "\0"  # in place of a device's name, which is printable


class Signal(NamedTuple):
    name: str
    kind: Kind
    points: list[Point]  # two at one time make an edge; the last value holds

    @property
    def peak(self) -> float:
        return max((value for _, value in self.points), key=abs)

    @property
    def moves_us(self) -> list[int]:
        """When it starts or stops moving."""
        return [time for a, b in pairwise(self.points) if a[1] != b[1] for time in (a[0], b[0])]


class Probe:
    """Records every signal of a board, starting at rest. Its time counts from then."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._zero_ns = simulator, simulator.clock.now_ns()
        self._found = list(_probed_signals(simulator))
        simulator.trace.clear()

    def now_us(self) -> int:
        return self._us(self._simulator.clock.now_ns())

    def signals(self) -> list[Signal]:
        trace = self._simulator.trace
        duties = [(change.channel, change.time_ns, change.duty_ns / change.period_ns) for change in trace.pwms]
        swings = trace.swings + [Swing(_PWM, channel, at, at, duty, duty) for channel, at, duty in duties]
        return [
            Signal(name, kind, self._polyline(first.after, (swing for swing in swings if swing[:2] == first[:2])))
            for name, kind, first in self._found
        ]

    def _polyline(self, value: float, swings: Iterable[Swing]) -> list[Point]:
        points: list[Point] = [(0, value)]
        for swing in swings:
            start_us = self._us(swing.start_ns)
            cut = (start_us, _value_at(points, start_us))
            points = [point for point in points if point[0] <= start_us]
            points += [cut, (start_us, swing.before), (self._us(swing.end_ns), swing.after)]
        return points

    def _us(self, time_ns: int) -> int:
        """Converts to microseconds since the start.

        Rounding drops the nanosecond that the simulator gives each operation to keep their order.
        """
        return round((time_ns - self._zero_ns) / 1000)


def _probed_signals(simulator: Simulator) -> Iterator[tuple[str, Kind, Swing]]:
    for line, swing in simulator.lines.items():
        yield line, "line", swing
    for name, swing in simulator.inputs.items():
        yield name, "input", swing
    for channel, (period_ns, duty_ns) in simulator.pwms.items():
        yield channel, "pwm", Swing(_PWM, channel, 0, 0, 0, duty_ns / period_ns)
    for output in simulator.board.outputs.values():
        if isinstance(output, Bias) and simulator.board.devices[output.device].chip.headroom:
            yield f"{output.name}.boost", "rail", simulator.chip(output.device).swing("boost")
        if isinstance(output, Backlight) and not output.has_current:
            yield output.name, "duty", simulator.swing(output.name)
        elif not isinstance(output, Switch):
            for step in steps_of(output):
                yield step, "light" if isinstance(output, Backlight | Flash) else "rail", simulator.swing(step)


def _value_at(points: list[Point], time_us: int) -> float:
    for (start_us, before), (end_us, after) in pairwise(points):
        if start_us <= time_us < end_us:
            return before + (after - before) * (time_us - start_us) / (end_us - start_us)
    return points[-1][1]
