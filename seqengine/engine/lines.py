"""The levels of the GPIO lines, on controllers whose outputs need not read back and whose writes can be lost.

An output that reads high is high. One that reads low may be driven high with its input buffer off. So a low
reading counts only for a line that has been seen to read high, and any other is where it was last driven.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from seqengine.errors import HardwareError, LineError
from seqengine.hardware.ports import Ports
from seqengine.model.text import printable

_SETTLE_NS = 2_000_000  # for a line with a capacitor on it to read its new level
_READ_EVERY_NS = 100_000


class Lines:
    def __init__(self, ports: Ports, driven: Mapping[str, int], readable: Iterable[str]) -> None:
        self._ports = ports
        self.driven = dict(driven)  # the level that each line was last driven to, or found at
        self.readable = set(readable)  # those that have been seen to read high

    def level(self, line: str) -> int | None:
        """Returns None for a line that is not held, or that cannot be read and has not been driven."""
        try:
            reading = self._ports.level(line)
        except LineError:  # the write that follows will fail too, and report it
            return self.driven.get(line)
        if reading is None:
            return None
        if reading:
            self.readable.add(line)
        if line in self.readable or self._ports.is_surely_low(line):
            self.driven[line] = reading
        return self.driven.get(line)

    def is_ambiguous(self, line: str) -> bool:
        """Whether the line is held and reads low, and could be high all the same."""
        with suppress(LineError):
            return self._ports.level(line) == 0 and line not in self.readable and not self._ports.is_surely_low(line)
        return False

    def drive(self, line: str, level: int) -> None:
        """Sets a line, and checks it if it is known to read back. Raises LineError."""
        self._ports.set_level(line, level)
        clock = self._ports.clock
        deadline_ns = clock.now_ns() + _SETTLE_NS
        while (reading := self._ports.level(line)) != level and (reading or line in self.readable):
            if clock.now_ns() >= deadline_ns:
                wanted, found = ("high", "low") if level else ("low", "high")
                raise LineError(
                    f"line {printable(line)}: it was driven {wanted} and reads {found}; "
                    "look for a short on the line, or for a fault on its expander's bus",
                    line,
                )
            clock.sleep_until(clock.now_ns() + _READ_EVERY_NS)
        self.driven[line] = level
        if reading:
            self.readable.add(line)

    def assume(self, line: str, level: int) -> None:
        """Drives an ambiguous line to the level that it is taken to have, which makes no edge if that is so.

        If it reads high only now, then it does read back and was low. It is put back, to be raised in its turn.
        """
        self.drive(line, level)
        if line in self.readable:
            self.drive(line, 0)

    def pulsed(self, line: str, level: int) -> None:
        """Notes where a pulse train left a line."""
        self.driven[line] = level

    def forget(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.driven.pop(line, None)

    def drive_again(self, levels: Mapping[str, int]) -> None:
        """Drives the lines that cannot be read, in case one is not where it is believed to be."""
        for line, level in levels.items():
            with suppress(HardwareError):
                if self.is_ambiguous(line):
                    self.drive(line, level)
