"""The simulated board behind the fake kernel and the real Linux ports, through controllers that are not ideal."""

import errno
import os
from dataclasses import dataclass, field

from seqengine.errors import BusError
from tests.hardware.fake_i2c import fail
from tests.hardware.fake_kernel import FakeKernel
from tests.hardware.fake_pwm import State


@dataclass(frozen=True)
class Quirks:
    bus_errno: int = errno.ENXIO  # of every failed transfer
    failure_s: float = 0  # how long a transfer takes to fail
    reads_back: bool = True
    loses_a_write: bool = False  # the first one that lowers each line, with no error
    pwm: State | None = None  # as an export finds it; None for a board that needs no PWM
    pwm_inversed_only: bool = False
    pwm_min_period: int = 1


QUIRKS = {
    "ideal": Quirks(pwm=State()),
    "outputs-read-0": Quirks(reads_back=False),
    "eproto": Quirks(bus_errno=errno.EPROTO),
    "econnrefused": Quirks(bus_errno=errno.ECONNREFUSED),
    "slow-failures": Quirks(bus_errno=errno.ETIMEDOUT, failure_s=1),
    "expander": Quirks(loses_a_write=True),
    "rockchip": Quirks(pwm=State(1_000_000, 0, 0, "inversed")),
    "inversed-only": Quirks(pwm=State(1_000_000, 0, 0, "inversed"), pwm_inversed_only=True),
}


@dataclass
class BusChip:
    """Stands in for a fake adapter's register array."""

    board: "LinuxBoard"
    device: str

    def __getitem__(self, span):
        return self.board.transfer(self.board.sim.read, self.device, span.start, span.stop - span.start)

    def __setitem__(self, span, data):
        self.board.transfer(self.board.sim.write, self.device, span.start, bytes(data))


@dataclass
class LinuxBoard:
    kernel: FakeKernel
    sim: object
    quirks: Quirks
    failed_at_ns: list[int] = field(default_factory=list)  # when each failed transfer began

    def __post_init__(self):
        board, adapters = self.sim.board, {}
        self.kernel.clock = self.sim.clock
        for name, device in board.devices.items():
            if device.bus is not None:
                adapters[device.bus] = adapters.get(device.bus) or self.kernel.add_adapter(int(device.bus))
                adapters[device.bus].chips[device.address] = BusChip(self, name)
        self.lines = dict(zip(board.lines(), self.kernel.add_gpiochip(0, "soc", *board.lines()), strict=True))
        for name, line in self.lines.items():
            line.level, line.is_output, line.falls_on_release = self.sim.level(name), True, False
            line.reads_back = self.quirks.reads_back
            line.on_move = lambda level, name=name: self._line_moved(name, level)
        for connector in filter(None, (each.connector for each in board.inputs.values())):
            self.kernel.add_connector(f"card0-{connector}")
        self.pwm = self.kernel.add_pwmchip(0)
        self.pwm.states = dict.fromkeys((0, 1), self.quirks.pwm or State())
        self.pwm.inversed_only, self.pwm.min_period = self.quirks.pwm_inversed_only, self.quirks.pwm_min_period
        self.pwm.on_write = self._pwm_written
        self._ports = None

    def claim(self, stored=False):
        """The ports of a new process. With `stored`, systemd has kept the last one's lines."""
        kept = {name: os.dup(fd) for name, fd in self._ports.descriptors().items()} if stored else None
        if self._ports:
            self._ports.close()
        self._ports = self.kernel.ports(self.sim.board, kept)
        self._ports.claim()
        return self._ports

    def transfer(self, method, *arguments):
        try:
            return method(*arguments)
        except BusError:
            self.failed_at_ns.append(now_ns := self.sim.clock.now_ns())
            self.sim.clock.sleep_until(now_ns + round(self.quirks.failure_s * 1e9))
            raise fail(self.quirks.bus_errno) from None

    def _line_moved(self, name, level):
        self.sim.set_level(name, level)
        if self.quirks.loses_a_write and self.lines[name].edges == [1]:
            self.lines[name].lost_writes = 1

    def _pwm_written(self, number, state):
        """Any write leaves a stopped pin at its inactive level, which is high if it is inversed."""
        period_ns = state.period if state.enable else self.sim.pwms[f"pwmchip0:{number}"][0]
        self.sim.set_pwm(f"pwmchip0:{number}", period_ns, int(state.high * period_ns))


class Kernels:
    """Makes one LinuxBoard after another. Each new one ends the last."""

    def __init__(self, folder, patch):
        self._folder, self._patch, self._count = folder, patch, 0
        self.last = None

    def board(self, sim, quirks):
        self.close()
        self._count += 1
        root = self._folder.resolve() / f"root{self._count}"
        root.mkdir()
        self.last = LinuxBoard(FakeKernel(root, self._patch), sim, quirks)
        return self.last

    def close(self):
        if self.last:
            self.last.kernel.shut_down()
