"""gpiod's Chip, and the kernel's ioctls on a request. A released line falls, as it does on some kernels."""

import errno
import os
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Self

import gpiod
from gpiod.line import Direction

from tests.hardware.fake_i2c import fail


def _iowr(number: int) -> int:
    return 3 << 30 | 16 << 16 | 0xB4 << 8 | number


@dataclass
class FakeLine:
    name: str | None
    level: int = 0
    is_output: bool = False
    holder: str | None = None  # someone outside the test's process
    error: int = 0  # of every access through a request
    reads_back: bool = True  # otherwise its input buffer is off while it is an output, and it reads 0
    lost_writes: int = 0  # so many of the next writes do nothing and report no error, as on an expander
    falls_on_release: bool = True
    on_move: Callable[[int], None] = lambda level: None
    requests: list["FakeRequest"] = field(default_factory=list)
    edges: list[int] = field(default_factory=list)

    @property
    def consumer(self) -> str | None:
        return next((request.consumer for request in self.requests if request.is_open()), self.holder)

    def move(self, level: int) -> None:
        if level != self.level:
            self.edges.append(level)
        self.on_move(level)
        self.level = level

    def drive(self, level: int) -> None:
        if self.lost_writes and level != self.level:
            self.lost_writes -= 1
        else:
            self.move(level)


class FakeRequest:
    """Its descriptor is a pipe's, so that it can be duplicated, and lasts until the last copy is closed."""

    def __init__(self, line: FakeLine, consumer: str) -> None:
        self.line, self.consumer, self.unplugged = line, consumer, False
        self.far_end, self.fd = os.pipe2(os.O_NONBLOCK)

    def is_open(self) -> bool:
        try:
            os.read(self.far_end, 1)
        except BlockingIOError:
            return not self.unplugged
        return False

    def reconfigure_lines(self, config: dict[int, gpiod.LineSettings]) -> None:
        (settings,) = config.values()
        if settings.direction is Direction.AS_IS:
            return
        if self.line.error:
            raise fail(self.line.error)
        self.line.is_output = settings.direction is Direction.OUTPUT
        if self.line.is_output:
            self.line.drive(settings.output_value.value)

    def release(self) -> None:
        os.close(self.fd)
        if not self.is_open() and self.line.falls_on_release:
            self.line.move(0)

    def ioctl(self, request: int, argument: bytes) -> bytes:
        if self.unplugged or self.line.error:
            raise fail(self.line.error or errno.ENODEV)
        levels, mask = struct.unpack("QQ", argument)
        if not mask & 1 or request not in (_iowr(0x0E), _iowr(0x0F)):
            raise fail(errno.EINVAL)
        if request == _iowr(0x0F):
            if not self.line.is_output:
                raise fail(errno.EPERM)
            self.line.drive(levels & 1)
        return struct.pack("QQ", self.line.level if self.line.reads_back or not self.line.is_output else 0, mask)


@dataclass
class FakeChip:
    name: str
    label: str
    lines: list[FakeLine]
    opened: int = 0

    def __enter__(self) -> Self:
        self.opened += 1
        return self

    def __exit__(self, *_: object) -> None:
        self.opened -= 1

    def get_info(self) -> gpiod.ChipInfo:
        return gpiod.ChipInfo(self.name, self.label, len(self.lines))

    def get_line_info(self, offset: int) -> SimpleNamespace:
        line = self.lines[offset]
        return SimpleNamespace(
            name=line.name,
            used=line.consumer is not None,
            consumer=line.consumer or None,
            direction=Direction.OUTPUT if line.is_output else Direction.INPUT,
        )

    def request_lines(self, config: dict[int, gpiod.LineSettings], consumer: str) -> FakeRequest:
        (offset,) = config
        line = self.lines[offset]
        if line.consumer is not None:
            raise fail(errno.EBUSY)
        line.requests.append(request := FakeRequest(line, consumer))
        request.reconfigure_lines(config)
        return request
