"""Events on their way through the machine, and the queues in which they wait for their reply."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

from seqengine.engine import events
from seqengine.engine.replies import Reply
from seqengine.engine.states import State
from seqengine.engine.wanted import Wanted
from seqengine.errors import HardwareError, InputError

_E = TypeVar("_E", covariant=True)


class Call(Generic[_E]):
    """One event, with whoever waits for its reply."""

    source: State  # the state that it last arrived in
    revised: Wanted  # what is wanted if it is accepted
    refusal: InputError | None  # why it cannot be

    def __init__(self, event: _E, respond: Callable[[Reply], None] | None = None) -> None:
        self.event, self.respond = event, respond


class Calls:
    def __init__(self) -> None:
        self.arrived: deque[Call[Any]] = deque()  # still to go through the machine
        self.running: list[Call[Any]] = []  # answered when the running job ends
        self.next: list[Call[Any]] = []  # accepted during that job, and served by the one after it
        self.kept: list[Call[Any]] = []  # not yet accepted; they go through the machine again later
        self.kept_until_ns: int | None = None  # the end of the rest that some of those wait for
        self.outbox: list[Callable[[], None]] = []  # replies and notices, which go out once the memory is saved

    def raise_event(self, event: events.Event) -> None:
        """Queues an event that came of the engine's own work. It goes ahead of all others."""
        self.arrived.appendleft(Call(event))

    def answer(self, call: Call[Any], reply: Reply) -> None:
        if call.respond:
            self.outbox.append(partial(call.respond, reply))

    def is_running(self, *kinds: type) -> bool:
        return any(isinstance(call.event, kinds) for call in self.running)

    def start_next(self) -> None:
        self.running += self.next
        self.next = []

    def take_running(self) -> list[Call[Any]]:
        running, self.running = self.running, []
        return running

    def keep(self, call: Call[Any], until_ns: int | None = None) -> None:
        self.kept.append(call)
        if until_ns is not None:
            self.kept_until_ns = min(until_ns, self.kept_until_ns or until_ns)

    def release_kept(self) -> None:
        self.arrived.extend(self.kept)
        self.kept = []
        self.kept_until_ns = None

    def withdraw_replaced_by(self, event: events.Event) -> None:
        """Fails the kept requests that a new one contradicts, so that none acts after it."""
        cause = event.cause if isinstance(event, events.Stop | events.Leaving) else f"a later `{name_of(type(event))}`"
        for call in [call for call in self.kept if _contradicts(event, call)]:
            self.kept.remove(call)
            self.answer(call, HardwareError(f"not done: it was waiting its turn, and was interrupted by {cause}"))

    def drop_kept_profiles(self) -> None:
        """Has each kept `apply` use the profile that is in force when its turn comes, and not an older one."""
        for call in self.kept:
            if isinstance(call.event, events.Apply):
                call.event = call.event.replace(board=None)


def _contradicts(event: events.Event, kept: Call[Any]) -> bool:
    match event:
        case events.Stop() | events.Leaving():
            return True
        case events.Apply():
            return isinstance(kept.event, events.Apply | events.Torch | events.Flash)
        case events.Suspend():
            return isinstance(kept.event, events.Resume)
        case events.TorchOff():
            return isinstance(kept.event, events.Apply | events.Torch) and bool(kept.revised.torches_lit())
    return False


def name_of(kind: type) -> str:
    """The name of a kind of event, as in `retry_due`."""
    return "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in kind.__name__).lstrip("_")
