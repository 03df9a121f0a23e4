"""The Python API. Import it from `seqengine`; every other module is private."""

import os
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from seqengine import render
from seqengine.engine import events
from seqengine.engine.engine import Engine
from seqengine.errors import InputError
from seqengine.model.board import Flash
from seqengine.service import documents, dry_run
from seqengine.service.commands import Commands
from seqengine.service.loop import Loop
from seqengine.service.route import Route
from seqengine.service.session import Session
from seqengine.sim.simulator import Simulator
from seqengine.sim.witness import Witness
from seqengine.store import cache

_held: list[Session] = []  # at most one; a line keeps its level only while its request is open


class Profile:
    """A validated profile, from `load`."""

    def __init__(self, loaded: cache.Loaded) -> None:
        self._loaded = loaded
        self.name: str = loaded.board.name
        self.states: tuple[str, ...] = tuple(loaded.board.states)
        self.warnings: tuple[str, ...] = loaded.board.warnings


@dataclass(frozen=True)
class Plan:
    """The lists of `seqengine plan --json`. As text, it is what `seqengine plan` prints."""

    state: str
    changes: list[dict[str, Any]]
    warnings: list[str]
    ops: list[dict[str, Any]]
    simulated: bool  # it was for a simulated board, as it is when the running service was started with --sim

    def __str__(self) -> str:
        return "\n".join(render.plan(vars(self)))


def _plan(report: documents.Document) -> Plan:
    return Plan(report["state"], report["changes"], report["warnings"], report["ops"], report.get("simulated", False))


def load(path: str | os.PathLike[str]) -> Profile:
    """Raises InputError, whose `problems` are all that is wrong with the file."""
    return Profile(cache.load(os.fspath(path)))


def plan(profile: Profile, state: str = "on", *, from_state: str | None = None) -> Plan:
    """A dry run: from the live hardware, or with no hardware from `from_state`."""
    loaded = profile._loaded
    if from_state is not None:
        return _plan(dry_run.from_state(loaded.board, state, from_state))
    if service := Route(None, False).service:
        with closing(service):
            return _plan(dry_run.from_service(loaded.board, state, service.call("Observe")))
    if _held and _held[0].loaded.digests == loaded.digests:
        return _plan(Commands(_held[0]).plan(state))
    return _plan(dry_run.from_board(loaded, state, simulated=False))


def apply(profile: Profile, state: str = "on") -> Plan:
    """Puts the real panel in a state, through the service if one is running.

    Otherwise this process takes the board, and holds it and its lines until it exits or applies "off".
    On a failure the panel is powered down in order, and HardwareError has the first cause.
    """
    loaded = profile._loaded
    target, route = loaded.board.state(state), Route(loaded.path, False)
    if service := route.own_service():
        with closing(service):
            return _plan(service.call("Apply", state=state, reload=route.edited))
    if any(isinstance(output, Flash) for output in target.values()):
        raise InputError(f'state "{state}" holds a torch, which nothing here would put out; run the service')
    if not _held:
        _held.append(Session(loaded, simulated=False, takes_over=True))
    session = _held[0]
    try:
        session.claim()
        request = Commands(session).apply(state, loaded=loaded)
        return _plan(request.document(session.loop.call(request.event)))
    finally:
        if not session.engine.snapshot().is_powered:
            _held.pop().close()


class Simulation:
    """A simulated board of its own, on virtual time, from `simulate`. It starts with everything off."""

    def __init__(self, profile: Profile) -> None:
        self._simulator = Simulator(profile._loaded.board)
        self._loop = Loop(Engine(profile._loaded.board, self._simulator))
        self._broken: list[str] = []

    def apply(self, state: str = "on") -> Plan:
        witness = Witness(self._simulator)
        try:
            return _plan(documents.of_reply(self._loop.call(events.Apply(state))) | {"simulated": True})
        finally:
            self._broken += [f"{violation.rule}: {violation.message}" for violation in witness.verdict()]
            self._simulator.trace.clear()

    def status(self) -> dict[str, Any]:
        """The document of `seqengine status --json`."""
        self._loop.call(events.ReadFlags())
        return {"format": 1, **documents.of_status(self._loop.engine.status()), "simulated": True}

    def inject(self, device: str, fault: str) -> None:
        self._simulator.inject(device, fault)

    def clear(self) -> None:
        """Removes every injected fault."""
        self._simulator.clear()

    def broken_rules(self) -> list[str]:
        """What the chips' models and the profile's sequence have objected to so far."""
        return list(self._broken)


def simulate(profile: Profile) -> Simulation:
    return Simulation(profile)
