"""Validated boards, kept so that a boot or a key press does not have to load pydantic.

An entry counts only while the profile, its chip files and our own validating code are byte for byte what they
were. One that is stale, damaged or cannot be written costs time and nothing else.
"""

import os
from contextlib import suppress
from functools import cache
from typing import NamedTuple
from zlib import crc32

import seqengine
from seqengine.errors import InputError
from seqengine.model.board import Board
from seqengine.model.files import MAX_TOML_BYTES, chip_path, read_bytes
from seqengine.store import codec, records
from seqengine.store.digest import digest
from seqengine.store.places import place


class Loaded(NamedTuple):
    path: str
    board: Board
    digests: dict[str, str]  # of the profile under "", and of each chip file under its reference

    def is_current(self) -> bool:
        return matches(self.path, self.digests)


def matches(path: str, digests: dict[str, str]) -> bool:
    """Whether the profile at `path` and its chip files have these digests."""
    try:
        return os.path.isfile(path) and all(  # a pipe can be read only once, so not here
            digest(read_bytes((chip_path(name, path) or "") if name else path, MAX_TOML_BYTES)) == known
            for name, known in digests.items()
        )
    except InputError:
        return False


@cache
def _release() -> str:
    """Identifies this release, by its version and source files.

    The version alone would miss an install from git between two releases.
    """
    found = crc32(seqengine.__version__.encode())
    for package in ("model", "schema"):
        folder = os.path.join(os.path.dirname(seqengine.__file__), package)
        for name in sorted(name for name in os.listdir(folder) if name.endswith(".py")):
            with open(f"{folder}/{name}", "rb", buffering=0) as file:
                found = crc32(file.read(), found)
    return f"{seqengine.__version__} {found:08x}"


def entry_name(path: str) -> str:
    return f"board-{digest(os.fsencode(os.path.abspath(path)))[:16]}.json"


def pack(loaded: Loaded) -> bytes:
    warnings = tuple(warning.removeprefix(loaded.path) for warning in loaded.board.warnings)
    return records.seal(codec.encode((_release(), loaded.board._replace(warnings=warnings), loaded.digests)))


def unpack(raw: bytes, path: str) -> Loaded:
    """Decodes a packed profile. Raises Damaged, also for what another release packed."""
    match records.unseal(raw, object_hook=codec.decoder()):
        case (release, Board(warnings=tuple(warnings)) as board, {"": _} as digests) if release == _release():
            if all(isinstance(text, str) for text in (*warnings, *digests)):
                return Loaded(path, board._replace(warnings=tuple(path + text for text in warnings)), dict(digests))
    raise records.Damaged("it is from another release")


def lookup(path: str) -> Loaded | None:
    with suppress(records.Damaged, InputError):
        loaded = unpack(read_bytes(place("cache", entry_name(path)), records.MAX_BYTES), path)
        return loaded if loaded.is_current() else None
    return None


def validate(path: str) -> Loaded:
    from seqengine.schema.profile import load_with_sources

    board, sources = load_with_sources(path)
    return Loaded(path, board, {name: digest(raw) for name, raw in sources.items()})


def load(path: str) -> Loaded:
    if loaded := lookup(path):
        return loaded
    loaded = validate(path)
    with suppress(OSError):
        records.replace(place("cache", entry_name(path)), pack(loaded))
    return loaded
