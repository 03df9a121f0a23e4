"""What the engine needs from a board. Linux and the simulator both provide it."""

from contextlib import AbstractContextManager
from typing import Protocol


class Clock(Protocol):
    @property
    def is_virtual(self) -> bool:
        """Whether time passes only in its own waits."""

    def now_ns(self) -> int:
        """Time since boot. It runs on through system sleep."""

    def sleep_until(self, time_ns: int) -> None: ...

    def spin_until(self, time_ns: int) -> None:
        """Waits until a time without giving up the processor, for the phases of a pulse."""

    def undisturbed(self) -> AbstractContextManager[None]:
        """Keeps out, as far as is permitted, whatever could stretch a pulse."""


class Ports(Protocol):
    """Devices go by their names in the profile; lines and channels as the profile spells them.

    A failure is a HardwareError that says what to do. That of a transfer is a BusError, and that of a
    held line a LineError.
    """

    @property
    def clock(self) -> Clock: ...

    def claim(self) -> None:
        """Takes hold of every bus, line and PWM of the board, and changes no level in doing so."""

    def read(self, device: str, register: int, count: int) -> bytes:
        """Reads a device's registers. Needs no claim."""

    def write(self, device: str, register: int, data: bytes) -> None:
        """Writes a device's registers. Needs no claim."""

    def level(self, line: str) -> int | None:
        """What a line reads, or None if finding out would mean requesting it. An output may read 0 while high."""

    def is_surely_low(self, line: str) -> bool:
        """Whether a line that reads 0 is known to be low, without its having been seen to read 1."""

    def set_level(self, line: str, level: int) -> None: ...

    def input(self, name: str) -> bool | None:
        """Whether an input is on, or None if finding out would mean requesting its line."""

    def pwm(self, channel: str) -> tuple[int, int] | None:
        """The period and the time high, in nanoseconds, or None while the level is not defined. Needs no claim."""

    def set_pwm(self, channel: str, period_ns: int, duty_ns: int) -> None: ...

    def close(self) -> None: ...
