"""Asking the service to resume before anything else is loaded. On a small board, loading takes longer than the resume.

The resume unit runs this file as `python -I -S early_resume.py SOCKET REPLY_FILE`, and then `seqengine resume`, which
reports the reply. So it imports only what is built into Python, and installed units rely on its path and arguments.
"""

import _socket
import sys

_RESUME = b'{"method":"io.seqengine.Panel.Resume"}\0'
_REPLY_TIMEOUT_S = 120


def ask(socket_path: str) -> bytes | None:
    """Returns the service's reply, or None after any trouble. The usual way can then say what the trouble is."""
    connection, reply = _socket.socket(_socket.AF_UNIX), b""
    try:
        connection.settimeout(_REPLY_TIMEOUT_S)
        connection.connect(socket_path)
        connection.sendall(_RESUME)
        while not reply.endswith(b"\0") and (chunk := connection.recv(1 << 16)):
            reply += chunk
    except OSError:
        return None
    finally:
        connection.close()
    return reply if reply.endswith(b"\0") else None


if __name__ == "__main__" and (answer := ask(sys.argv[1])):
    with open(sys.argv[2], "wb") as file:
        file.write(answer)
