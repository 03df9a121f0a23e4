"""Signals as flags, so that none can land between two edges of a pulse or in the middle of a power-down."""

import os
import selectors
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

# All that would end the process and can wait. SIGABRT cannot: the watchdog sends it to one that is stuck.
_NAMES = "HUP INT QUIT TERM USR1 USR2 ALRM VTALRM PROF XCPU IO PWR STKFLT"
ENDING = (
    *(number for number in signal.Signals if number.name.removeprefix("SIG") in _NAMES.split()),
    *range(signal.SIGRTMIN, signal.SIGRTMAX + 1),
)
# These stop a background job that uses its terminal, and its timers with it. If caught, they would only recur.
_FROM_THE_TERMINAL = (signal.SIGTTIN, signal.SIGTTOU)


def _name(number: int) -> str:
    return signal.Signals(number).name if number < signal.SIGRTMIN else f"signal {number}"


@contextmanager
def catching(numbers: Iterable[int], note: Callable[[str], None], selector: selectors.BaseSelector) -> Iterator[None]:
    """Passes the name of each signal to `note`, and ends any wait on `selector`."""
    reader, writer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    wakeup = signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    previous = {n: signal.signal(n, lambda number, _: note(_name(number))) for n in numbers}
    previous |= {n: signal.signal(n, signal.SIG_IGN) for n in _FROM_THE_TERMINAL}
    selector.register(reader, selectors.EVENT_READ, lambda: _drain(reader))
    try:
        yield
    finally:
        selector.unregister(reader)
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        signal.set_wakeup_fd(wakeup)
        os.close(reader)
        os.close(writer)


def _drain(descriptor: int) -> None:
    with suppress(BlockingIOError):
        os.read(descriptor, 4096)
