"""A device of the kernel's backlight or LED class, which other programs write and we follow."""

import os
import struct
from contextlib import ExitStack, suppress

from seqengine.errors import HardwareError, NotThereYet
from seqengine.hardware import nodes
from seqengine.model.text import printable

_ULEDS = "dev/uleds"
_ULEDS_DEVICE = struct.Struct("64si")  # struct uleds_user_dev of <linux/uleds.h>: a name, and the highest level
_BLANKED, _UNBLANKED = 4, 0  # in `bl_power`


def place_of(spelling: str) -> str:
    return f"class device {printable(spelling)}"


def folder_of(spelling: str, root: str) -> str:
    kind, _, name = spelling.partition(":")
    return os.path.join(root, "sys/class", kind, name)


def examine(spelling: str, root: str) -> int | None:
    """Returns the device's highest level, or None if it is an LED that we would make. Raises HardwareError."""
    folder, place = folder_of(spelling, root), place_of(spelling)
    try:
        if os.path.isdir(folder):
            nodes.check_writable(os.path.join(folder, "brightness"))
            highest = nodes.read(os.path.join(folder, "max_brightness"))
            if not highest.isdecimal() or not int(highest):
                raise HardwareError(f"{place}: its max_brightness is {printable(highest)}; give it at least one level")
            return int(highest)
        if spelling.startswith("leds:") and os.path.exists(uleds := os.path.join(root, _ULEDS)):
            nodes.check_writable(uleds)
            return None
    except OSError as error:
        raise nodes.refusal(place, error.filename or folder, error) from error
    if spelling.startswith("leds:"):
        raise NotThereYet(
            f"{place}: there is no such LED, and no /dev/uleds to make it with; "
            "run `modprobe uleds`, or declare the LED in the device tree"
        )
    names: list[str] = []
    with suppress(OSError):
        names = sorted(os.listdir(os.path.dirname(folder)))
    raise NotThereYet(
        f"{place}: it is not under /sys/class/backlight ({nodes.on_offer(names)}); "
        "correct the name, or declare a pwm-backlight in the device tree"
    )


class ClassDevice:
    """Opening it raises HardwareError. After that each method raises OSError, if the device has gone."""

    def __init__(self, spelling: str, levels_if_made: int, root: str) -> None:
        """An LED that is not there is made, with so many levels. It lasts until `close`."""
        folder, highest = folder_of(spelling, root), examine(spelling, root)
        self.is_made = highest is None
        self.highest = highest or levels_if_made
        try:
            with ExitStack() as opened:

                def keep(descriptor: int) -> int:
                    opened.callback(os.close, descriptor)
                    return descriptor

                self.wake_up = keep(_watch(folder) if highest else _make_led(spelling, levels_if_made, root))
                self._brightness = keep(os.open(os.path.join(folder, "brightness"), os.O_RDWR))
                self.can_blank = spelling.startswith("backlight:")
                if self.can_blank:
                    self._power = keep(os.open(os.path.join(folder, "bl_power"), os.O_RDWR))
                self._opened = opened.pop_all()
        except OSError as error:
            raise nodes.refusal(place_of(spelling), error.filename or folder, error) from error

    def acknowledge(self) -> None:
        """Empties `wake_up`, which is readable after any write to the level, ours included."""
        with suppress(BlockingIOError):
            os.read(self.wake_up, 4096)

    def level(self) -> int:
        return min(_read(self._brightness), self.highest)

    def set_level(self, level: int) -> None:
        os.pwrite(self._brightness, b"%d\n" % level, 0)

    def is_blanked(self) -> bool:
        """The kernel sets this with no event, so it has to be polled."""
        return int(os.pread(self._power, 16, 0)) != _UNBLANKED

    def set_blanked(self, is_blanked: bool) -> None:
        os.pwrite(self._power, b"%d\n" % (_BLANKED if is_blanked else _UNBLANKED), 0)

    def close(self) -> None:
        self._opened.close()


def _read(descriptor: int) -> int:
    return int(os.pread(descriptor, 32, 0).partition(b"\n")[0])


def _watch(folder: str) -> int:
    """The kernel reports its own changes of a backlight, such as for a key, on `actual_brightness`."""
    from seqengine.hardware import inotify

    paths = (os.path.join(folder, name) for name in ("brightness", "actual_brightness"))
    return inotify.watch(filter(os.path.exists, paths))


def _make_led(spelling: str, levels: int, root: str) -> int:
    descriptor = os.open(os.path.join(root, _ULEDS), os.O_RDWR | os.O_NONBLOCK)
    try:
        os.write(descriptor, _ULEDS_DEVICE.pack(os.fsencode(spelling.partition(":")[2]), levels))
    except OSError:
        os.close(descriptor)
        raise
    return descriptor
