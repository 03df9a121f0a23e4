"""The clocks of a simulated board."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seqengine.hardware.ports import Clock


class VirtualClock:
    """Time that passes only when someone waits."""

    is_virtual = True

    def __init__(self, now_ns: int = 0) -> None:
        self._now_ns = now_ns

    def now_ns(self) -> int:
        return self._now_ns

    def sleep_until(self, time_ns: int) -> None:
        self._now_ns = max(self._now_ns, time_ns)

    spin_until = sleep_until

    def undisturbed(self) -> AbstractContextManager[None]:
        return nullcontext()


class PacedClock:
    """Real time, but virtual during a pulse train: the time that the chip's model takes is no part of a pulse."""

    is_virtual = False

    def __init__(self, real: "Clock") -> None:
        self._real = real
        self._clock = real

    def now_ns(self) -> int:
        return self._clock.now_ns()

    def sleep_until(self, time_ns: int) -> None:
        self._clock.sleep_until(time_ns)

    def spin_until(self, time_ns: int) -> None:
        self._clock.spin_until(time_ns)

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        self._clock = virtual = VirtualClock(self._real.now_ns())
        try:
            yield
        finally:
            self._clock = self._real
            self._real.sleep_until(virtual.now_ns())
