"""Calling the service. A key press waits for this module, so it imports as little as it can."""

from __future__ import annotations

import _socket  # `socket` spends 15 ms of a small board on its enums
import json
import os

from seqengine.errors import HardwareError, InputError
from seqengine.store.places import short_address, sockets

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

INTERFACE = "io.seqengine.Panel"
MAX_MESSAGE_BYTES = 8 * 1024
_REPLY_TIMEOUT_S = 120


def result_of(reply: dict[str, Any]) -> dict[str, Any]:
    parameters: dict[str, Any] = reply.get("parameters", {})
    if reply.get("error") == f"{INTERFACE}.Refused":
        raise InputError(*parameters["problems"])
    if "error" in reply:
        raise HardwareError(parameters.get("message") or f"the service answered {reply['error']}; restart it")
    return parameters


class Connection:
    def __init__(self, path: str, connection: _socket.socket) -> None:
        self.path, self._socket = path, connection
        self._received = b""

    def call(self, method: str, **parameters: Any) -> dict[str, Any]:
        self._send({"method": f"{INTERFACE}.{method}", "parameters": parameters})
        return self._receive()

    def follow(self) -> Iterator[dict[str, Any]]:
        """Subscribes at once, and yields events until the service goes."""
        self._send({"method": f"{INTERFACE}.Monitor", "more": True})
        self._receive()
        self._socket.settimeout(None)
        return iter(self._receive, None)

    def _send(self, request: dict[str, Any]) -> None:
        message = json.dumps(request).encode()
        if len(message) > MAX_MESSAGE_BYTES:
            raise InputError(f"the request is past the limit of {MAX_MESSAGE_BYTES} bytes; shorten its values")
        try:
            self._socket.sendall(message + b"\0")
        except OSError as error:
            raise self._connection_error(error) from None

    def _receive(self) -> dict[str, Any]:
        try:
            while b"\0" not in self._received:
                if not (chunk := self._socket.recv(1 << 16)):
                    raise ConnectionError("it closed the connection")
                self._received += chunk
            message, _, self._received = self._received.partition(b"\0")
            reply = json.loads(message)
        except (OSError, ValueError) as error:
            raise self._connection_error(error) from None
        return result_of(reply)

    def _connection_error(self, error: Exception) -> HardwareError:
        return HardwareError(f"{self.path}: no answer from the service ({error}); see `journalctl -u seqengine`")

    def close(self) -> None:
        self._socket.close()


def connect() -> Connection | None:
    """Connects to the service; None if none is running."""
    for path in sockets():
        connection, folder = _socket.socket(_socket.AF_UNIX), None
        try:
            address, folder = short_address(path)
            connection.connect(address)
            connection.settimeout(_REPLY_TIMEOUT_S)
            return Connection(path, connection)
        except OSError as error:
            connection.close()
            if isinstance(error, PermissionError):
                raise HardwareError(f"{path}: permission denied; run as root, or join the socket's group") from None
        finally:
            if folder is not None:
                os.close(folder)
    return None
