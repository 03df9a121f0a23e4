"""Real time."""

import gc
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_WAKE_EARLY_NS = 200_000  # about what the scheduler adds to a sleep; the rest is spun
_PRIORITY = 50


class RealClock:
    is_virtual = False

    def __init__(self, offset_ns: int = 0) -> None:
        self._offset_ns = offset_ns

    def now_ns(self) -> int:
        return time.clock_gettime_ns(time.CLOCK_BOOTTIME) + self._offset_ns

    def sleep_until(self, time_ns: int) -> None:
        if (left_ns := time_ns - self.now_ns() - _WAKE_EARLY_NS) > 0:
            time.sleep(left_ns / 1e9)
        self.spin_until(time_ns)

    def spin_until(self, time_ns: int) -> None:
        while self.now_ns() < time_ns:
            pass

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        with ExitStack() as undo:
            if gc.isenabled():
                gc.disable()
                undo.callback(gc.enable)
            # Not permitted, or not there at all under musl: pulses are still timed, and only fail more often.
            with suppress(OSError):
                before = os.sched_getscheduler(0), os.sched_getparam(0)
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
                undo.callback(os.sched_setscheduler, 0, *before)
            yield
