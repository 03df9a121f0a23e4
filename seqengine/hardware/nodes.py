"""Files under /dev and /sys, and what their errors mean.

Every message of the Linux ports reads "place: cause; way out", and `doctor` takes them apart there.
"""

import errno
import os
import re

from seqengine.errors import HardwareError
from seqengine.model.text import listing, printable

# Adapters do not agree on how to report a missing acknowledge.
NO_ANSWER = frozenset({errno.ENXIO, errno.EREMOTEIO, errno.EIO, errno.ETIMEDOUT, errno.ECONNREFUSED})
ABSENT = frozenset({errno.ENOENT, errno.ENODEV, errno.ENXIO})


def read(path: str) -> str:
    with open(path, "rb", buffering=0) as file:
        return file.read().decode(errors="replace").strip()


def write(path: str, value: int | str) -> None:
    descriptor = os.open(path, os.O_WRONLY)
    try:
        os.write(descriptor, f"{value}\n".encode())
    finally:
        os.close(descriptor)


def check_writable(path: str) -> None:
    """Raises what a write would, with none made. `os.access` would not say why."""
    os.close(os.open(path, os.O_WRONLY))


def numbered(folder: str, prefix: str) -> list[str]:
    """The paths in `folder` that are `prefix` and a number, by number."""
    try:
        names = os.listdir(folder)
    except OSError:
        return []
    matching = [name for name in names if re.fullmatch(rf"{prefix}[0-9]+", name)]
    return [os.path.join(folder, name) for name in sorted(matching, key=lambda name: (len(name), name))]


def link_name(path: str) -> str | None:
    """The last part of where a sysfs link points: a driver's name, or a device's."""
    try:
        return os.path.basename(os.readlink(path))
    except OSError:
        return None


def on_offer(names: list[str]) -> str:
    return f"found {printable(listing(names, 'and')) or 'none at all'}"


def refusal(place: str, path: str, error: OSError) -> HardwareError:
    """Makes the error for a file that is there and cannot be used."""
    match error.errno:
        case errno.EACCES:
            cause = f"no permission to open {path}; run as root, or join a group that udev gives it to"
        case errno.EPERM:
            way_out = "run `seqengine install` again, or allow it in your own unit (DeviceAllow=) or container"
            cause = f"a device policy forbids {path}; {way_out}"
        case errno.EROFS:
            way_out = "run `seqengine install` again, drop ProtectKernelTunables= from your own unit, or remount /sys"
            cause = f"{path} is read-only here; {way_out}"
        case _:
            cause = f"cannot use {path} ({error.strerror}); look for the reason in dmesg"
    return HardwareError(f"{place}: {cause}")
