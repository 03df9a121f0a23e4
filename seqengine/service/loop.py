"""The one loop. The service, a foreground command and the Python API differ only in their sources and their end."""

import selectors
from collections.abc import Callable
from typing import Protocol

from seqengine.engine import events
from seqengine.engine.engine import Engine
from seqengine.engine.replies import Reply, Success
from seqengine.errors import SeqengineError

POLL_NS = 45_000_000  # with the plan that follows, a blanked screen is dark within 60 ms


class Source(Protocol):
    """Something that may have an event for the engine, or work of its own, at each turn of the loop."""

    def next_due_ns(self) -> int | None:
        """When it needs a turn even if no descriptor is ready, by the engine's clock."""

    def run_due(self) -> None:
        """Does a short piece of whatever has fallen due."""


class Poller(Protocol):
    """A source that has to look for its events. A look that finds none costs no turn of the loop."""

    def is_polling(self) -> bool:
        """Whether anything depends on it now. It is asked before each run of polls, and may prepare them."""

    def poll(self) -> bool:
        """Looks, and returns whether it sent an event."""


class Loop:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._sources: list[Source] = [engine]
        self._pollers: list[Poller] = []
        self._poll_at_ns = 0
        self._selector: selectors.BaseSelector | None = None

    @property
    def selector(self) -> selectors.BaseSelector:
        """The data of each key is a function, which is called when the descriptor is ready."""
        self._selector = self._selector or selectors.DefaultSelector()
        return self._selector

    def add(self, source: Source) -> None:
        """Sources have their turns in the order of adding, and the engine's timers come last."""
        self._sources.insert(-1, source)

    def remove(self, source: Source) -> None:
        self._sources.remove(source)

    def add_poller(self, poller: Poller) -> None:
        self._pollers.append(poller)

    def remove_poller(self, poller: Poller) -> None:
        self._pollers.remove(poller)

    def poll(self) -> None:
        """Has each poller look now."""
        for poller in self._pollers:
            if poller.is_polling():
                poller.poll()

    def run_until(self, is_over: Callable[[], object]) -> None:
        while not is_over():
            self._wait()
            for source in tuple(self._sources):
                source.run_due()
                if is_over():
                    return

    def call(self, event: events.Event) -> Success:
        """Sends a request and runs until its reply. Raises the reply if it is an error.

        If the wait itself is broken off, as by a KeyboardInterrupt in a program, the panel is powered down first.
        """
        replies: list[Reply] = []
        try:
            self.engine.send(event, replies.append)
            self.run_until(lambda: replies)
        except BaseException as error:
            if not replies and not isinstance(event, events.Stop):
                self.engine.send(events.Stop(type(error).__name__))
                self.run_until(lambda: not self.engine.snapshot().is_busy)
            raise
        if isinstance(replies[0], SeqengineError):
            raise replies[0]
        return replies[0]

    def close(self) -> None:
        if self._selector:
            self._selector.close()
            self._selector = None

    def _wait(self) -> None:
        """Waits until a descriptor is ready, a source is due, or a poller has sent an event."""
        clock = self.engine.clock
        due_ns = min((due for source in self._sources if (due := source.next_due_ns()) is not None), default=None)
        polls = [poller.poll for poller in self._pollers if poller.is_polling()]
        while polls and (due_ns is None or self._poll_at_ns <= due_ns or self._poll_at_ns <= clock.now_ns()):
            if self._wait_until(self._poll_at_ns):
                if clock.now_ns() >= self._poll_at_ns:  # busy descriptors must not keep the pollers from looking
                    self._poll_at_ns = clock.now_ns() + POLL_NS
                    self.poll()
                return
            self._poll_at_ns = clock.now_ns() + POLL_NS
            for poll in polls:
                if poll():
                    return
        self._wait_until(due_ns)

    def _wait_until(self, due_ns: int | None) -> bool:
        """Returns whether a descriptor was ready. Virtual time is skipped, and not waited for."""
        clock, ready = self.engine.clock, []
        if self._selector:
            timeout_s = None if due_ns is None else max(0, due_ns - clock.now_ns()) / 1e9
            ready = self._selector.select(0 if clock.is_virtual and due_ns is not None else timeout_s)
        for key, _ in ready:
            key.data()
        if not ready and (clock.is_virtual or not self._selector):
            assert due_ns is not None, "nothing can end this wait"
            clock.sleep_until(due_ns)
        return bool(ready)
