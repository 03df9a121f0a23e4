"""What one service leaves for the next, should it crash or be restarted: the board that it was driving."""

import os
from contextlib import suppress

from seqengine.errors import InputError
from seqengine.model.files import read_bytes
from seqengine.store import cache, records
from seqengine.store.cache import Loaded
from seqengine.store.places import place


def _path(simulated: bool) -> str:
    return place("run", "sim-running.json" if simulated else "running.json")


def leave(loaded: Loaded | None, simulated: bool) -> None:
    """Records the board for the next service, or removes the record: `loaded` is None after an orderly stop.

    Without the file, the next service only has less to fall back on.
    """
    with suppress(OSError):
        if loaded:
            records.replace(_path(simulated), cache.pack(loaded))
        else:
            os.unlink(_path(simulated))


def left_behind(path: str, simulated: bool) -> Loaded | None:
    with suppress(InputError, records.Damaged):
        return cache.unpack(read_bytes(_path(simulated), records.MAX_BYTES), path)
    return None
