"""A descriptor that becomes readable when one of some files is written.

It calls the C library directly. The packages for inotify look that library up by starting `ldconfig`.
"""

import ctypes
import os
from collections.abc import Iterable

_IN_MODIFY = 0x2  # of <sys/inotify.h>
_LIBC = ctypes.CDLL(None, use_errno=True)


def watch(paths: Iterable[str]) -> int:
    """Returns the descriptor, which does not block. Raises OSError."""
    descriptor = _checked(_LIBC.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC), "inotify")
    try:
        for path in paths:
            _checked(_LIBC.inotify_add_watch(descriptor, os.fsencode(path), _IN_MODIFY), path)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def _checked(result: int, path: str) -> int:
    if result < 0:
        number = ctypes.get_errno()
        raise OSError(number, os.strerror(number), path)
    return result
