"""The commands as their callers know them: text in, and a document out.

The control socket uses these, and so does a command that finds no service, so both behave alike.
"""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from seqengine.engine import events
from seqengine.engine.replies import Done, Notice, Success
from seqengine.errors import InputError
from seqengine.model.durations import duration_us
from seqengine.model.wiring import wiring
from seqengine.planner.plan import plan
from seqengine.service import documents
from seqengine.service.documents import Document
from seqengine.service.session import Session
from seqengine.store.cache import Loaded

if TYPE_CHECKING:
    from seqengine.sim.simulator import Simulator

_TRIAL_US = (100_000, 3600 * 10**6)
_LONGEST_FADE_US = 600 * 10**6


class Request(NamedTuple):
    """A command that goes through the engine: its event, and how the reply becomes a document."""

    event: events.Event
    document: Callable[[Success], Document]


def trial_us(text: str | None) -> int | None:
    return None if text is None else duration_us("--try", text, *_TRIAL_US)


def _fade_us(text: str | None) -> int:
    return 0 if text is None else duration_us("--fade", text, 0, _LONGEST_FADE_US)


def means_off(current: str | None) -> bool:
    """Whether a torch's current asks for it to go out."""
    return current is None or current.replace(" ", "").lower() in ("off", "0", "0a", "0ma", "0ua")


class Commands:
    """A command that only looks returns its document at once."""

    def __init__(self, session: Session) -> None:
        self._session, self._engine = session, session.engine

    def _origin(self) -> Document:
        return {"simulated": self._session.simulator is not None}

    def _document(self, reply: Success) -> Document:
        return documents.of_reply(reply) | self._origin()

    def _with_stale_note(self, document: Document) -> Document:
        loaded = self._session.loaded
        if self._session.is_supervised and not loaded.is_current():
            note = "has changed since it was loaded; `plan -p` shows the difference, and `reload` applies it"
            document["warnings"].append(f"{loaded.path} {note}")
        return document

    # Looking

    def describe(self) -> Document:
        loaded = self._session.loaded
        return {"profile": os.path.abspath(loaded.path), "digests": loaded.digests} | self._origin()

    def observe(self) -> Document:
        """Describes the board to a client that plans another profile against it."""
        observed = self._engine.observe()[0]._asdict()
        observed["registers"] = {name: list(values.items()) for name, values in observed["registers"].items()}
        sets = {key: sorted(observed[key]) for key in ("silent", "half_done")}
        return {"wiring": wiring(self._session.loaded.board), "observed": observed | sets} | self._origin()

    def plan(self, state: str = "on") -> Document:
        snapshot = self._engine.snapshot()
        board, target = snapshot.board, snapshot.board.state(state)
        observed, notes = self._engine.observe()
        notes += map(str, snapshot.faults)
        return self._with_stale_note(
            documents.of_plan(board, plan(board, observed, target), state, notes) | self._origin()
        )

    def status(self) -> Document:
        return documents.of_status(self._engine.status()) | self._origin()

    # States

    def start(self, state: str, is_blanked: bool = False) -> Request:
        levels = self._session.saved.levels(self._session.loaded.board)
        return Request(events.Start(state, levels, self._session.is_supervised, is_blanked), self._document)

    def apply(self, state: str = "on", trial: str | None = None, loaded: Loaded | None = None) -> Request:
        event = events.Apply(state, trial_us(trial), self._session.offer(loaded) if loaded else None)
        return Request(event, lambda reply: self._with_stale_note(self._document(reply)))

    def reload(self, loaded: Loaded, trial: str | None = None) -> Request:
        def document(reply: Success) -> Document:
            self._session.notify(Notice("reloaded", f"reloaded {loaded.path}"))
            return self._document(reply)

        return Request(events.Reload(self._session.offer(loaded), trial_us(trial)), document)

    def confirm(self) -> Request:
        def document(reply: Success) -> Document:
            assert isinstance(reply, Done)
            return {"state": reply.state}

        return Request(events.Confirm(), document)

    def suspend(self) -> Request:
        return Request(events.Suspend(), self._document)

    def resume(self) -> Request:
        return Request(events.Resume(), self._document)

    def idle(self, state: str | None = None, fade: str | None = None) -> Request:
        return Request(events.Idle(state, _fade_us(fade)), self._document)

    def wake(self, fade: str | None = None) -> Request:
        return Request(events.Wake(_fade_us(fade)), self._document)

    def reset(self, device: str | None = None, keep_bias: bool | None = None) -> Request:
        return Request(events.Reset(device, bool(keep_bias)), self._document)

    # Light

    def levels(self, output: str | None = None) -> Document:
        return self._document(self._engine.levels(output))

    def set_level(self, value: str, output: str | None = None, fade: str | None = None) -> Request:
        return Request(events.Brightness(value, output, _fade_us(fade)), self._document)

    def brightness(
        self, value: str | None = None, output: str | None = None, fade: str | None = None
    ) -> Request | Document:
        """Sets the level; with no value, only reports it."""
        return self.levels(output) if value is None else self.set_level(value, output, fade)

    def torch(self, current: str | None = None, output: str | None = None) -> Request:
        if current is None or means_off(current):
            return Request(events.TorchOff(output), self._document)
        return Request(events.Torch(None if current.strip().lower() == "on" else current, output), self._document)

    def clear_torches(self, output: str | None = None) -> Request:
        return Request(events.ClearTorches(output), self._document)

    def flash(self, current: str | None = None, output: str | None = None) -> Request:
        return Request(events.Flash(current, output), self._document)

    # The simulated board

    def _simulator(self) -> "Simulator":
        if self._session.simulator is None:
            raise InputError("the service drives real hardware; start one with `serve --sim` to act on the simulator")
        return self._session.simulator

    def sim_inject(self, device: str, fault: str) -> Document:
        self._simulator().inject(device, fault)
        self._session.save(self._engine.memory())
        return {"message": f"{device}: {fault} injected"}

    def sim_set(self, input: str, on: bool) -> Document:
        self._simulator().set_input(input, on)
        self._session.save(self._engine.memory())
        self._session.loop.poll()
        return {"message": f"{input} is {'on' if on else 'off'}"}

    def sim_clear(self) -> Document:
        self._simulator().clear()
        self._session.save(self._engine.memory())
        return {"message": "every injected fault is gone"}

    def sim_power_cycle(self, device: str | None = None) -> Document:
        self._simulator().power_cycle(device)
        self._engine.send(events.PowerCycled(device))
        return {"message": f"{device or 'every chip'} lost power and is back at its reset values"}
