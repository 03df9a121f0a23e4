"""The process's entry point, which is all about not keeping someone in the dark."""

import _socket
import gc
import sys

from seqengine.store.places import sockets

_RESUME = b'{"method":"io.seqengine.Panel.Resume"}\0'
_REPLY_TIMEOUT_S = 120


def _resume_at_once() -> bytes | None:
    """Asks the service to resume, and returns its reply.

    On a small board, loading argparse, json and socket takes longer than the resume itself.

    With any trouble it is None, and the command goes the usual way, which can say what the trouble is.
    """
    connection, reply = _socket.socket(_socket.AF_UNIX), b""
    try:
        connection.settimeout(_REPLY_TIMEOUT_S)
        connection.connect(sockets()[0])
        connection.sendall(_RESUME)
        while not reply.endswith(b"\0") and (chunk := connection.recv(1 << 16)):
            reply += chunk
    except OSError:
        return None
    finally:
        connection.close()
    return reply[:-1] if reply.endswith(b"\0") else None


def run() -> None:
    reply = _resume_at_once() if sys.argv[1:] == ["resume"] else None
    gc.set_threshold(200_000)  # loading leaves next to no garbage, so looking for it is only delay
    from seqengine.cli.main import main

    status = main(reply=reply)
    gc.freeze()  # and the same goes for the exit
    sys.exit(status)
