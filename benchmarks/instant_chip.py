"""seqengine, with a simulated chip that takes no time: `python -m benchmarks.instant_chip serve --sim`.

The board's clock stands still while the chip's model runs. Subtracting the model's time afterwards would count the
part of it that overlaps a wait, and flatter the engine.
"""

from collections.abc import Callable

from seqengine.cli.launch import run
from seqengine.hardware.clock import RealClock
from seqengine.sim.clock import PacedClock
from seqengine.sim.simulator import Simulator
from seqengine.store import simulated


class StoppableClock(RealClock):
    def __init__(self, real: RealClock) -> None:
        self._offset_ns = real._offset_ns
        self._stopped_at_ns: int | None = None

    def now_ns(self) -> int:
        return self._stopped_at_ns or super().now_ns()

    def spin_until(self, time_ns: int) -> None:
        if self._stopped_at_ns:  # the model orders its operations by a nanosecond each
            self._stopped_at_ns = max(self._stopped_at_ns, time_ns)
        else:
            super().spin_until(time_ns)

    def stopped_during(self, work: Callable) -> Callable:
        def instant(*arguments):
            self._stopped_at_ns = self.now_ns()
            try:
                return work(*arguments)
            finally:
                self._offset_ns -= super(StoppableClock, self).now_ns() - self._stopped_at_ns
                self._stopped_at_ns = None

        return instant


def instant_simulator(board, paced: PacedClock) -> Simulator:
    clock = StoppableClock(paced._real)
    simulator = Simulator(board, clock)
    for name in ("read", "write", "set_level"):
        setattr(simulator, name, clock.stopped_during(getattr(simulator, name)))
    return simulator


if __name__ == "__main__":
    simulated.Simulator = instant_simulator
    run()
