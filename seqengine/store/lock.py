"""One writer at a time. The kernel frees the lock when its holder dies, however that happens."""

import fcntl
import os
import signal
import time
from contextlib import suppress
from enum import Enum, auto

from seqengine.errors import HardwareError

# Asks a foreground command to suspend the panel and end. A process that does not catch it ignores it.
SUSPEND_SIGNAL = signal.SIGURG
_GIVES_WAY = "gives-way"
_GIVING_WAY_S = 80  # for the holder's power-down; the sleep unit allows 90
_STEP_S = 0.02


class Access(Enum):
    READ = auto()  # takes the lock only if it is free
    WRITE = auto()
    FOREGROUND = auto()  # writes, and gives way to a suspend
    SUSPEND = auto()  # writes, and asks a foreground command to give way


def take(path: str, access: Access, patience_s: float) -> int | None:
    """Returns the descriptor that holds the lock; or for READ, None if another process has it."""
    try:
        os.makedirs(os.path.dirname(path), 0o755, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise HardwareError(f"{path}: {error.strerror}; set SEQENGINE_DIR to a folder that you can write") from None
    start_s = time.monotonic()
    while not _try(descriptor):
        holder, _, note = os.pread(descriptor, 32, 0).decode(errors="replace").strip().partition(" ")
        if access is Access.SUSPEND and note == _GIVES_WAY and holder.isdecimal():
            patience_s = _GIVING_WAY_S
            with suppress(OSError):  # again at each step, in case it was not listening yet
                os.kill(int(holder), SUSPEND_SIGNAL)
        if access is Access.READ or time.monotonic() - start_s >= patience_s:
            os.close(descriptor)
            if access is Access.READ:
                return None
            raise HardwareError(f"another seqengine (process {holder}) has the board; wait for it, or stop it")
        time.sleep(_STEP_S)
    with suppress(OSError):  # the lock holds without it
        note = _GIVES_WAY if access is Access.FOREGROUND else ""
        os.pwrite(descriptor, f"{os.getpid()} {note}".ljust(32).encode(), 0)
    return descriptor


def _try(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
