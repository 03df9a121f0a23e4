"""Transfers to the chips, with a limit on the time that failed ones may take."""

from collections.abc import Callable
from typing import TypeVar

from seqengine.errors import BusError
from seqengine.hardware.ports import Ports

READ_ATTEMPTS = 3
RETRY_DELAY_NS = 1_000_000
# Common adapters take 1 s or 2 s to fail a transfer. This lets two of the first kind pass, or one of the second.
FAILURE_BUDGET_NS = 2_500_000_000
_PROBE_NS = 500_000_000

_T = TypeVar("_T")


class Bus:
    """Gives a chip up after an error that is sure to last, or once failed transfers have used up their budget.

    Transfers to that chip then fail at once, without reaching the bus, until `reset`. So a power-down
    gets to the chip's enable pin in time.
    """

    def __init__(self, ports: Ports, on_failure: Callable[[], None]) -> None:
        """`on_failure` is called after each failed transfer, which may have taken seconds."""
        self._ports, self._on_failure = ports, on_failure
        self._errors: dict[str, BusError] = {}  # the last one of each device
        self._failed_for_ns = 0

    def reset(self) -> None:
        self._errors = {}
        self._failed_for_ns = 0

    @property
    def has_failed(self) -> bool:
        return bool(self._errors)

    @property
    def is_out_of_time(self) -> bool:
        return self._failed_for_ns >= FAILURE_BUDGET_NS

    def has_given_up(self, device: str) -> bool:
        error = self._errors.get(device)
        return error is not None and (error.is_permanent or self.is_out_of_time)

    def read(self, device: str, register: int, count: int) -> bytes:
        for _ in range(READ_ATTEMPTS - 1):
            try:
                return self._transfer(device, lambda: self._ports.read(device, register, count))
            except BusError:
                if self.has_given_up(device):
                    raise
                self._ports.clock.sleep_until(self._ports.clock.now_ns() + RETRY_DELAY_NS)
        return self._transfer(device, lambda: self._ports.read(device, register, count))

    def probe(self, device: str, register: int, count: int) -> bytes:
        """Reads a chip that may be shut down. Its silence is no failure, so it is not worth a second time-out."""
        clock = self._ports.clock
        deadline_ns = clock.now_ns() + _PROBE_NS
        for _ in range(READ_ATTEMPTS - 1):
            try:
                return self._ports.read(device, register, count)
            except BusError:
                if clock.now_ns() > deadline_ns:
                    self._on_failure()
                    raise
                clock.sleep_until(clock.now_ns() + RETRY_DELAY_NS)
        return self._ports.read(device, register, count)

    def write(self, device: str, register: int, data: bytes) -> None:
        """Writes once. What made a write fail may have reset the chip, and an enable would then light it at full."""
        self._transfer(device, lambda: self._ports.write(device, register, data))

    def _transfer(self, device: str, transfer: Callable[[], _T]) -> _T:
        if self.has_given_up(device):
            raise self._errors[device].with_traceback(None)
        start_ns = self._ports.clock.now_ns()
        try:
            return transfer()
        except BusError as error:
            self._errors[device] = error
            self._failed_for_ns += self._ports.clock.now_ns() - start_ns
            self._on_failure()
            raise
