"""The ports of a real board."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from seqengine.hardware.clock import RealClock
from seqengine.hardware.i2c import Buses
from seqengine.hardware.ports import Clock
from seqengine.model.board import Board

if TYPE_CHECKING:
    from seqengine.hardware.gpio import Lines
    from seqengine.hardware.inputs import InputPorts
    from seqengine.hardware.pwm_lookup import ChannelFinder


class LinuxPorts:
    """A board's buses, lines and PWMs on Linux.

    Touches nothing until it is used, and loads the code for lines, PWMs and inputs only if the board has some.

    `inherited` is what `descriptors` gave before a restart; they are ours to close from here on. `root` is
    the folder that holds `dev` and `sys`.
    """

    def __init__(self, board: Board, inherited: Mapping[str, int] | None = None, root: str = "/") -> None:
        self.clock: Clock = RealClock()
        self._board, self._root = board, root
        self._buses = Buses(board.devices, root)
        self._inherited = dict(inherited or {})
        self._has_lines = bool(board.lines() or inherited)
        self._inputs: InputPorts | None = None
        if board.inputs:
            from seqengine.hardware import inputs

            self._inputs = inputs.InputPorts(board, root)

    @cached_property
    def _lines(self) -> "Lines":
        from seqengine.hardware.gpio import Lines

        return Lines(self._board, self._inherited, self._root)

    @cached_property
    def _pwms(self) -> "ChannelFinder":
        from seqengine.hardware.pwm_lookup import ChannelFinder

        return ChannelFinder(self._root, self._board.inverted_channels())

    def claim(self) -> None:
        """Takes hold of every bus, line and PWM.

        May be called again after any failure. Lines come last, as even letting one go can disturb it.
        """
        self._buses.open_all()
        lines = self._lines.find_all() if self._has_lines else []
        channels = [self._pwms.find(channel) for channel in self._board.channels()]
        for channel in channels:
            channel.export(self.clock)
        if self._inputs:
            self._inputs.claim()
        if self._has_lines:
            self._lines.take(lines)

    def descriptors(self) -> dict[str, int]:
        """The claimed lines for systemd's store, by FDNAME. A strobe is left out, to die with the process."""
        return dict(self._lines.storable) if self._has_lines else {}

    def line_names(self) -> dict[str, str]:
        """The FDNAME of every claimed line, strobes included, by the profile's spelling."""
        return dict(self._lines.names) if self._has_lines else {}

    @property
    def discarded(self) -> list[str]:
        """Inherited names to remove from the store, before `descriptors` are added: a name can be in both."""
        return list(self._lines.discarded) if self._has_lines else []

    def read(self, device: str, register: int, count: int) -> bytes:
        return self._buses.client(device).read(register, count)

    def write(self, device: str, register: int, data: bytes) -> None:
        self._buses.client(device).write(register, data)

    def level(self, line: str) -> int | None:
        return self._lines.level(line)

    def is_surely_low(self, line: str) -> bool:
        return self._lines.is_surely_low(line)

    def set_level(self, line: str, level: int) -> None:
        self._lines.set_level(line, level)

    def input(self, name: str) -> bool | None:
        return self._inputs.is_on(name) if self._inputs else None

    def pwm(self, channel: str) -> tuple[int, int] | None:
        found = self._pwms.find(channel)
        now = found.read()
        return (now.period_ns, found.high_ns(now.period_ns, now.lit_ns)) if now and now.enabled else None

    def set_pwm(self, channel: str, period_ns: int, duty_ns: int) -> None:
        self._pwms.find(channel).set(period_ns, duty_ns)

    def close(self) -> None:
        """Closes the lines and buses.

        PWMs run on. A line keeps its level only if its descriptor is stored, or its driver happens to.
        """
        if self._has_lines:
            self._lines.close()
        self._buses.close()
        if self._inputs:
            self._inputs.close()
