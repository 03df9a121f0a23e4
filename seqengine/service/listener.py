"""The control socket. Nothing here ever blocks on a client."""

import grp
import json
import os
import selectors
import socket
from contextlib import suppress
from typing import Any

from seqengine.errors import HardwareError
from seqengine.hardware.ports import Clock
from seqengine.service.client import INTERFACE, MAX_MESSAGE_BYTES
from seqengine.store.places import short_address

MAX_CLIENTS = 64
MAX_FOLLOWERS = 16  # of those; they are the last to be dropped, so they must leave room for others
MAX_UNREAD_BYTES = 1024 * 1024
# A client that has just connected may be about to ask for a suspend or a resume, so it does not count at first.
_MAX_NEWCOMERS = 192
_NEWCOMER_NS = 10**9
_URGENT = (f"{INTERFACE}.Suspend", f"{INTERFACE}.Resume")

Message = dict[str, Any]


class Client:
    def __init__(self, connection: socket.socket, now_ns: int) -> None:
        self.connection = connection
        self.new_until_ns: int | None = now_ns + _NEWCOMER_NS  # None once it has called
        self.is_urgent = False  # its last call was a suspend or a resume, and has not been answered
        self.received, self.unsent = bytearray(), bytearray()
        self.request: Message | None = None  # complete, and not yet served
        self.busy = False  # its answer is still to come, or it is following events
        self.following = False
        self.finished = False  # it has sent all that it will
        self.events = 0  # what the selector watches it for


class Listener:
    def __init__(self, path: str, group: str | None, selector: selectors.BaseSelector, clock: Clock) -> None:
        self.path = path
        self._selector = selector
        self._clock = clock
        self.clients: list[Client] = []  # the one served longest ago comes first
        self.warnings: list[str] = []
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
        address, folder = short_address(path)
        mask = os.umask(0o177)
        try:
            with suppress(FileNotFoundError):
                os.unlink(path)
            self._socket.bind(address)
            if group:
                self._open_to(group)
        except OSError as error:
            raise HardwareError(f"{path}: {error.strerror}; set SEQENGINE_DIR to a folder that you can write") from None
        finally:
            os.umask(mask)
            if folder is not None:
                os.close(folder)
        self._socket.listen(socket.SOMAXCONN)
        selector.register(self._socket, selectors.EVENT_READ, self._accept)

    def _open_to(self, group: str) -> None:
        try:
            os.chown(self.path, -1, grp.getgrnam(group).gr_gid)
            os.chmod(self.path, 0o660)
        except (KeyError, PermissionError):
            self.warnings.append(f'the socket could not be given to the group "{group}", so only its owner can use it')

    def _accept(self) -> None:
        """Accepts all who are waiting, so that a suspend at the back of the queue is seen before any is served."""
        with suppress(OSError):
            for _ in range(_MAX_NEWCOMERS):
                connection = self._socket.accept()[0]
                connection.setblocking(False)
                self.clients.append(Client(connection, self._clock.now_ns()))
                self._send_and_receive(self.clients[-1])
        self._trim()

    def _trim(self) -> None:
        """Drops the clients that have been quiet longest, down to the limits. An urgent call is the last to go."""
        if len(self.clients) <= MAX_CLIENTS:
            return
        newcomers = self._newcomers()
        for client in newcomers[:-_MAX_NEWCOMERS]:
            self._send_and_receive(client)
            if client in self.clients and not client.is_urgent:
                self.drop(client)
        others = [client for client in self.clients if client not in newcomers]
        others.sort(key=lambda client: (client.is_urgent, client.busy, client.request is not None))
        for client in others[:-MAX_CLIENTS]:
            self.drop(client)

    def _newcomers(self) -> list[Client]:
        now_ns = self._clock.now_ns()
        return [client for client in self.clients if client.new_until_ns and now_ns < client.new_until_ns]

    def _send_and_receive(self, client: Client) -> None:
        """Moves whatever can move without waiting, in both directions."""
        if client not in self.clients:
            return None
        try:
            with suppress(BlockingIOError):
                while client.unsent:
                    del client.unsent[: client.connection.send(client.unsent, socket.MSG_NOSIGNAL)]
            with suppress(BlockingIOError):
                if not client.finished and len(client.received) <= MAX_MESSAGE_BYTES:
                    chunk = client.connection.recv(MAX_MESSAGE_BYTES + 1)
                    client.received += chunk
                    client.finished = not chunk
            self._parse(client)
        except (OSError, ValueError, RecursionError):
            return self.drop(client)
        served = client.request is None and not client.unsent and (client.following or not client.busy)
        if (client.finished and served) or len(client.unsent) > MAX_UNREAD_BYTES:
            return self.drop(client)
        has_room = not client.finished and len(client.received) <= MAX_MESSAGE_BYTES
        return self._watch(client, selectors.EVENT_READ * has_room | selectors.EVENT_WRITE * bool(client.unsent))

    def _parse(self, client: Client) -> None:
        """Parses the client's next message.

        Raises ValueError for what is not Varlink, after which the protocol has no way to go on.
        """
        end = client.received.find(0, 0, MAX_MESSAGE_BYTES + 1)
        if end < 0 and len(client.received) > MAX_MESSAGE_BYTES:
            raise ValueError("message too long")
        if end >= 0 and client.request is None and not client.busy:
            request = json.loads(client.received[:end])
            del client.received[: end + 1]
            if not isinstance(request, dict) or not isinstance(request.get("method"), str):
                raise ValueError("not a call")
            client.request = request
            client.new_until_ns = None
            client.is_urgent = request["method"] in _URGENT

    def _watch(self, client: Client, events: int) -> None:
        if events != client.events:
            if client.events:
                self._selector.unregister(client.connection)
            if events:
                self._selector.register(client.connection, events, lambda: self._send_and_receive(client))
            client.events = events

    def next_request(self) -> tuple[Client, Message] | None:
        """Returns the next call to serve. Clients take turns, but a suspend or a resume goes first."""
        self._trim()
        waiting = [(client, client.request) for client in self.clients if client.request is not None]
        if not waiting:
            return None
        client, request = next((pair for pair in waiting if pair[0].is_urgent), waiting[0])
        self.clients.remove(client)
        self.clients.append(client)
        client.request = None
        client.busy = True
        return client, request

    def next_due_ns(self) -> int | None:
        """When `next_request` has something to do."""
        if any(client.request is not None for client in self.clients):
            return 0
        if len(self.clients) <= MAX_CLIENTS:
            return None
        return min((client.new_until_ns or 0 for client in self._newcomers()), default=0)

    def send(self, client: Client, reply: Message | None) -> None:
        """Queues a reply. None ends a call that wants no answer."""
        client.busy = client.following
        client.is_urgent = False
        if reply is not None:
            client.unsent += json.dumps(reply, separators=(",", ":")).encode() + b"\0"
        self._send_and_receive(client)

    def drop(self, client: Client) -> None:
        self._watch(client, 0)
        self.clients.remove(client)
        client.connection.close()

    def stop_listening(self) -> None:
        """Takes no more clients. Those who wait for a reply can still get it."""
        if self._socket.fileno() >= 0:
            with suppress(OSError):
                os.unlink(self.path)
            self._selector.unregister(self._socket)
            self._socket.close()

    def close(self) -> None:
        self.stop_listening()
        for client in list(self.clients):
            self.drop(client)
