"""A /dev and a /sys in a folder, and the system calls that make them act like the kernel's."""

import errno
import fcntl
import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import gpiod
import pytest
import smbus2.smbus2

from seqengine.hardware.linux import LinuxPorts
from seqengine.model.board import Board
from seqengine.sim.clock import VirtualClock
from tests.hardware.fake_gpio import FakeChip, FakeLine, FakeRequest
from tests.hardware.fake_i2c import BYTES, READ_BLOCKS, WRITE_BLOCKS, FakeAdapter, fail
from tests.hardware.fake_pwm import FakeController

_open, _write = os.open, os.write


_path = lru_cache(maxsize=256)(Path)


def _path_of(descriptor: int) -> Path:
    return _path(os.readlink(f"/proc/self/fd/{descriptor}"))


class FakeKernel:
    def __init__(self, root: Path, patch: pytest.MonkeyPatch) -> None:
        self.root = root
        self.clock = VirtualClock()
        self.refused: dict[str, int] = {}  # the error on opening a file, by its path under the root
        self._adapters: dict[Path, FakeAdapter] = {}
        self._chips: dict[Path, FakeChip] = {}
        self._controllers: list[FakeController] = []
        self._ports: list[LinuxPorts] = []
        (root / "dev").mkdir()
        patch.setattr(os, "open", self._open)
        patch.setattr(os, "write", self._write)
        patch.setattr(fcntl, "ioctl", self._ioctl)
        patch.setattr(smbus2.smbus2, "ioctl", self._ioctl)
        patch.setattr(gpiod, "Chip", self._chip)
        patch.setattr("seqengine.hardware.linux.RealClock", lambda: self.clock)

    def ports(self, board: Board, inherited: dict[str, int] | None = None) -> LinuxPorts:
        self._ports.append(LinuxPorts(board, inherited, str(self.root)))
        return self._ports[-1]

    def add_adapter(
        self, number: int, name: str = "SoC I2C", funcs: int = BYTES | READ_BLOCKS | WRITE_BLOCKS
    ) -> FakeAdapter:
        self._create(f"sys/bus/i2c/devices/i2c-{number}/name", name)
        adapter = self._adapters[self._create(f"dev/i2c-{number}")] = FakeAdapter(self.root, number, funcs)
        return adapter

    def add_gpiochip(self, number: int, label: str, *names: str | None) -> list[FakeLine]:
        lines = [FakeLine(name) for name in names]
        self._chips[self._create(f"dev/gpiochip{number}")] = FakeChip(f"gpiochip{number}", label, lines)
        return lines

    def add_pwmchip(self, number: int, device: str = "fe20c000.pwm") -> FakeController:
        self._create(f"sys/class/pwm/pwmchip{number}/npwm", "2")
        folder = self._create(f"sys/class/pwm/pwmchip{number}/export").parent
        (folder / "device").symlink_to(f"../../../{device}")
        self._controllers.append(FakeController(folder))
        return self._controllers[-1]

    def add_connector(self, name: str, dpms: str = "On", enabled: str = "enabled") -> Path:
        self._create(f"sys/class/drm/{name}/dpms", dpms)
        return self._create(f"sys/class/drm/{name}/enabled", enabled).parent

    def open_files(self) -> int:
        """How many descriptors this process holds on the fake hardware."""
        links = []
        for descriptor in os.listdir("/proc/self/fd"):
            with suppress(FileNotFoundError):  # that of the listing itself
                links.append(os.readlink(f"/proc/self/fd/{descriptor}"))
        files = sum(link.startswith(str(self.root)) for link in links)
        chips = sum(chip.opened for chip in self._chips.values())
        return files + chips + sum(request.is_open() for request in self._requests())

    def shut_down(self) -> None:
        for ports in self._ports:
            ports.close()
        left = self.open_files()
        for request in self._requests():
            os.close(request.far_end)
        assert left == 0

    @property
    def time_ns(self) -> int:
        return self.clock.now_ns()

    def _create(self, name: str, text: str = "") -> Path:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
        return path

    def _requests(self) -> list[FakeRequest]:
        return [request for chip in self._chips.values() for line in chip.lines for request in line.requests]

    def _controller(self, path: Path) -> FakeController | None:
        return next((c for c in self._controllers if path.is_relative_to(c.folder)), None)

    def _refusal(self, path: str) -> int | None:
        controller = self._controller(Path(path))
        if controller and self.time_ns < controller.ready_ns:
            return errno.EACCES
        return self.refused.get(os.path.relpath(path, self.root))

    def _open(self, path: str, *args: Any, **kwargs: Any) -> int:
        if code := self._refusal(path):
            raise fail(code, path)
        return _open(path, *args, **kwargs)

    def _write(self, descriptor: int, data: bytes) -> int:
        path = _path_of(descriptor)
        if controller := self._controller(path):
            controller.write(path, data.decode().strip(), self.time_ns)
            return len(data)
        return _write(descriptor, data)

    def _ioctl(self, descriptor: int, request: int, argument: Any) -> bytes | None:
        path = _path_of(descriptor)
        if path in self._adapters:
            return self._adapters[path].ioctl(descriptor, request, argument)
        for held in self._requests():
            if _path_of(held.far_end) == path:
                return held.ioctl(request, argument)
        raise fail(errno.ENOTTY)

    def _chip(self, path: str) -> FakeChip:
        if code := self._refusal(path):
            raise fail(code)
        if Path(path).resolve() not in self._chips:
            raise fail(errno.ENOENT)
        return self._chips[Path(path).resolve()]
