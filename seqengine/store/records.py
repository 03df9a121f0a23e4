"""Files of JSON data that are replaced whole, and that tell when they are damaged."""

import json
import os
from contextlib import suppress
from typing import Any
from zlib import crc32

from seqengine.errors import InputError
from seqengine.model.files import read_bytes

MAX_BYTES = 16 * 1024 * 1024
_HEAD = b'{"format":1,"crc32":"%08x","data":'
_HEAD_BYTES = len(_HEAD % 0)


class Damaged(Exception):
    """A record is there, and cannot be used. Each caller has its own way to go on without it."""


def seal(data: Any) -> bytes:
    body = json.dumps(data, separators=(",", ":")).encode() + b"}\n"
    return _HEAD % crc32(body) + body


def unseal(raw: bytes, **options: Any) -> Any:
    body = raw[_HEAD_BYTES:]
    if raw[:_HEAD_BYTES] != _HEAD % crc32(body):
        raise Damaged("it is damaged, or from a newer release")
    try:
        return json.loads(body[:-2], **options)
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise Damaged(f"it is from another release ({error})") from None


def read(path: str, **options: Any) -> Any:
    """Reads a record; None if there is no such file."""
    if not os.path.exists(path):
        return None
    try:
        return unseal(read_bytes(path, MAX_BYTES), **options)
    except InputError as error:
        raise Damaged(str(error)) from None


def replace(path: str, content: bytes, durable: bool = False, mode: int | None = None) -> None:
    """Writes a file so that a reader sees the old content or the new. With `durable`, so does one after a power cut.

    The file gets `mode` whatever the umask. With no mode the umask counts, but only the owner can ever write.
    """
    if not os.path.isdir(folder := os.path.dirname(path) or "."):
        os.makedirs(folder, 0o755, exist_ok=True)
    draft = f"{path}.{os.getpid()}.new"
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o644)) as file:
            if mode is not None:
                os.fchmod(file.fileno(), mode)
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
    if durable:
        _sync_folder(folder)


def remove_drafts(path: str) -> None:
    """Removes what a `replace` left when its process was killed. The caller must be the file's only writer."""
    folder, name = os.path.split(path)
    with suppress(OSError):
        for entry in os.listdir(folder):
            if entry.startswith(f"{name}.") and entry.endswith(".new"):
                os.unlink(os.path.join(folder, entry))


def _sync_folder(folder: str) -> None:
    """Makes a rename last. Some file systems cannot, and the file is whole either way."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
