"""One writer at a time. The kernel frees the lock when its holder dies, however that happens."""

import fcntl
import os
import time
from contextlib import suppress

from seqengine.errors import HardwareError

_STEP_S = 0.02


class Busy(HardwareError):
    """Another process has the board."""


def take(path: str, patience_s: float) -> int:
    """Returns the descriptor that holds it."""
    try:
        os.makedirs(os.path.dirname(path), 0o755, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise HardwareError(f"{path}: {error.strerror}; set SEQENGINE_DIR to a folder that you can write") from None
    deadline = time.monotonic() + patience_s
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() < deadline:
                time.sleep(_STEP_S)
                continue
            holder = os.pread(descriptor, 16, 0).decode(errors="replace").strip()
            os.close(descriptor)
            raise Busy(f"another seqengine (process {holder}) has the board; wait for it, or stop it") from None
        with suppress(OSError):  # it is only for that message
            os.pwrite(descriptor, b"%-16d" % os.getpid(), 0)
        return descriptor
