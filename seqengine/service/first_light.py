"""Taking lines over from the process that `export --to linux-c` leaves behind. Its holder.c gives the protocol.

Load this only if the holder's socket is there.
"""

import os
import socket
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from seqengine.model.text import listing
from seqengine.store.places import holder_socket, short_address

_TIMEOUT_S = 5
_CREDENTIALS = struct.Struct("iII")  # struct ucred: process, user and group
_LONGEST_NAME = 64

Warn = Callable[[str], None]


def borrow(warn: Warn) -> dict[str, int]:
    """Returns the holder's line requests, by their names in systemd's store. The holder keeps them too."""
    lines: dict[str, int] = {}
    try:
        with _asking("lend") as connection:
            while (message := socket.recv_fds(connection, _LONGEST_NAME, 1))[1]:
                name, (descriptor,), _, _ = message
                os.set_inheritable(descriptor, False)
                lines[name.decode(errors="replace")] = descriptor
    except (FileNotFoundError, ConnectionRefusedError):  # it has gone, and its lines are free
        pass
    except OSError as error:
        warn(_explain(error))
    return lines


def take_over(borrowed: Iterable[str], held: Iterable[str], warn: Warn) -> None:
    """Tells the holder which of its lines are now held for good. It keeps any other, which could drop if let go."""
    borrowed, held = sorted(borrowed), set(held)
    try:
        for name in filter(held.__contains__, borrowed):
            with _asking(f"release {name}") as connection:
                connection.recv(1)  # it hangs up once it has let go
    except OSError as error:
        warn(_explain(error))
    if unused := [name for name in borrowed if name not in held]:
        warn(
            f"the first-light program goes on holding {listing(unused, 'and')}, which this profile does not drive; "
            "export it again from this profile, and rebuild the initramfs"
        )


def held_lines(warn: Warn) -> list[str]:
    """Returns the names of the lines that the holder has."""
    lines = borrow(warn)
    for descriptor in lines.values():
        os.close(descriptor)
    return list(lines)


@contextmanager
def _asking(request: str) -> Iterator[socket.socket]:
    if os.geteuid() != 0:
        raise PermissionError("it hands its lines to root alone")
    address, folder = short_address(holder_socket())
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as connection:
            connection.settimeout(_TIMEOUT_S)
            connection.connect(address)
            if _CREDENTIALS.unpack(connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size))[1]:
                raise PermissionError("it is not root's, so its lines are not used")
            connection.send(request.encode())
            yield connection
    finally:
        if folder is not None:
            os.close(folder)


def _explain(error: OSError) -> str:
    way_out = "run both as root" if isinstance(error, PermissionError) else "reboot if its lines stay busy"
    return f"the first-light program at {holder_socket()}: {error.strerror or error}; {way_out}"
