"""Holding GPIO lines, one request each, without ever disturbing their levels.

gpiod makes the requests, but cannot rebuild one from a descriptor that systemd kept across a restart. So
levels go through the kernel's ioctls for every line, which is also the shortest way to an edge.
"""

import errno
import fcntl
import os
import struct
from collections.abc import Mapping

import gpiod
from gpiod.line import Direction, Value

from seqengine.errors import HardwareError, LineError
from seqengine.hardware.gpio_lookup import CONSUMER, Line, LineFinder, busy, place_of
from seqengine.model.board import Board

# _IOWR(0xB4, n, struct gpio_v2_line_values) of <linux/gpio.h>. The structure is 16 bytes at any word size,
# and though MIPS, PowerPC and SPARC have other direction bits, read with write is 0xC0000000 there too.
_GET_VALUES = 0xC010B40E
_SET_VALUES = 0xC010B40F
_VALUES = struct.Struct("=QQ")  # levels and mask, where bit 0 is the request's only line
_LOW, _HIGH = _VALUES.pack(0, 1), _VALUES.pack(1, 1)

_DEAD_REQUEST_ERRNOS = frozenset({errno.ENODEV, errno.ENOTTY, errno.EINVAL})


class Lines:
    def __init__(self, board: Board, inherited: Mapping[str, int], root: str) -> None:
        self._root = root
        self._spellings = board.lines()
        self._strobes = {device.pins["strobe"] for device in board.devices.values() if "strobe" in device.pins}
        self._inherited = dict(inherited)
        self._requests: dict[str, gpiod.LineRequest] = {}
        self._driven: dict[str, int] = {}
        self._left_as_is: dict[str, int] = {}  # outputs that read low and have not been set since, with their offsets
        self._made_low: set[str] = set()  # inputs that the claim drove low, and that have not been set since
        self.storable: dict[str, int] = {}
        self.discarded: list[str] = []
        self.names: dict[str, str] = {}  # of all the lines that are held, by spelling

    def find_all(self) -> list[Line]:
        """The lines still to be taken. A busy one is refused now, while there is nothing to let go of."""
        if all(spelling in self._driven for spelling in self._spellings):
            return []
        finder = LineFinder(self._root)
        lines = [finder.find(spelling) for spelling in self._spellings]
        for line in lines:
            ours = line.spelling in self._requests or _store_name(line) in self._inherited
            if line.consumer is not None and not ours:
                raise busy(line)
        return [line for line in lines if line.spelling not in self._driven]

    def take(self, lines: list[Line]) -> None:
        """Takes hold of the lines. What was taken before a failure stays held, because a released line may drop."""
        for line in lines:
            name = _store_name(line)
            if name in self._inherited and _is_dead(self._inherited[name]):
                self._discard(name)
            descriptor = self._inherited[name] if name in self._inherited else self._request(line)
            self._driven[line.spelling] = descriptor
            self.names[line.spelling] = name
            if line.spelling not in self._strobes:
                self.storable[name] = descriptor
            elif name in self._inherited:
                # Stored in another role. In the store, a strobe would stay high after a crash.
                self.discarded.append(name)
        for name in [name for name, fd in self._inherited.items() if fd not in self._driven.values()]:
            self._discard(name)

    def level(self, line: str) -> int | None:
        try:
            return read_level(self._driven[line]) if line in self._driven else None
        except OSError as error:
            raise line_failure(line, "read", error) from error

    def is_surely_low(self, line: str) -> bool:
        return line in self._made_low

    def set_level(self, line: str, level: int) -> None:
        self._made_low.discard(line)
        try:
            if line in self._left_as_is:
                _make_output(self._requests[line], self._left_as_is[line], level)
                del self._left_as_is[line]
            else:
                fcntl.ioctl(self._driven[line], _SET_VALUES, _HIGH if level else _LOW)
        except KeyError:
            raise HardwareError(f"{place_of(line)}: it is not held; claim the board first") from None
        except OSError as error:
            raise line_failure(line, "set", error) from error

    def close(self) -> None:
        self._driven.clear()
        self._left_as_is.clear()
        self._made_low.clear()
        self.storable.clear()
        self.names.clear()
        while self._requests:
            self._requests.popitem()[1].release()
        while self._inherited:
            os.close(self._inherited.popitem()[1])

    def _request(self, line: Line) -> int:
        try:
            if line.spelling not in self._requests:
                # As it is: a request for an output would drive it low at once.
                as_is = gpiod.LineSettings(direction=Direction.AS_IS)
                with gpiod.Chip(line.path) as chip:
                    self._requests[line.spelling] = chip.request_lines({line.offset: as_is}, CONSUMER)
            request = self._requests[line.spelling]
            # An input is driven where its pull holds it, as a lit panel may rest on a pull-up. Not so a
            # strobe: one that floats can read high, and driving it there could fire the flash.
            floating_strobe = line.spelling in self._strobes and not line.is_output
            level = 0 if floating_strobe else read_level(request.fd)
            if line.is_output and not level:
                # It may be driven high, with its input buffer off. The engine decides which it is.
                self._left_as_is[line.spelling] = line.offset
            else:
                _make_output(request, line.offset, level)
                if not level:
                    self._made_low.add(line.spelling)
        except OSError as error:
            if error.errno == errno.EBUSY:
                raise busy(LineFinder(self._root).find(line.spelling)) from error
            raise line_failure(line.spelling, "drive", error) from error
        return request.fd

    def _discard(self, name: str) -> None:
        os.close(self._inherited.pop(name))
        self.discarded.append(name)


def _store_name(line: Line) -> str:
    """Names a line for systemd's descriptor store.

    Chip numbers hold until a reboot, which the store does not outlast. FDNAME allows no colon.
    """
    return f"{line.chip}-{line.offset}"


def _make_output(request: gpiod.LineRequest, offset: int, level: int) -> None:
    request.reconfigure_lines({offset: gpiod.LineSettings(direction=Direction.OUTPUT, output_value=Value(level))})


def read_level(descriptor: int) -> int:
    levels: int = _VALUES.unpack(fcntl.ioctl(descriptor, _GET_VALUES, _LOW))[0]
    return levels & 1


def _is_dead(descriptor: int) -> bool:
    """Whether its chip has gone, perhaps to come back under the same number, or it is no request at all."""
    try:
        read_level(descriptor)
    except OSError as error:
        return error.errno in _DEAD_REQUEST_ERRNOS
    return False


def line_failure(line: str, verb: str, error: OSError) -> LineError:
    return LineError(
        f"{place_of(line)}: cannot {verb} it ({error.strerror}); "
        "check that its controller is there and can drive it, and see dmesg",
        line,
    )
