"""What each command does to a session, and the document that answers it.

The control socket calls these, and so does a command that finds no service, so both behave alike.
"""

import os

from seqengine.engine import reports, requests
from seqengine.engine.fade import LONGEST_US
from seqengine.engine.reports import Document
from seqengine.errors import InputError
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan
from seqengine.model.quantity import parse
from seqengine.planner.plan import plan, plan_torches_out
from seqengine.planner.readings import infer_lines
from seqengine.service.session import Session
from seqengine.sim.simulator import Simulator
from seqengine.store.cache import Loaded

_TRIAL_US = (100_000, 3600 * 10**6)


def trial_us(text: str | None) -> int | None:
    return None if text is None else requests.duration_us("--try", text, *_TRIAL_US)


class Commands:
    def __init__(self, session: Session) -> None:
        self.session, self.engine = session, session.engine

    def planned(self, done: Plan | None, state: str | None = None, notes: list[str] | None = None) -> Document:
        notes = [*(notes or ()), *map(str, self.engine.memory.faults)]
        return reports.plan_report(self.engine.board, done, state or self._state(), notes) | self._origin()

    def _state(self) -> str:
        if self.engine.phase in ("faulted", "recovering"):
            return "off"
        return "suspend" if self.engine.memory.suspended else self.engine.intent.state_name

    def _origin(self) -> Document:
        return {"simulated": self.session.simulator is not None}

    def _stale_note(self) -> list[str]:
        loaded = self.session.loaded
        if not self.engine.supervisor.watched or loaded.is_current():
            return []
        return [
            f"{loaded.path} has changed since it was loaded; `plan -p` shows the difference, and `reload` applies it"
        ]

    # Looking

    def describe(self) -> Document:
        loaded = self.session.loaded
        return {"profile": os.path.abspath(loaded.path), "digests": loaded.digests} | self._origin()

    def _seen(self, insist: bool) -> tuple[Observed, list[str]]:
        runner = self.engine.runner
        if self.engine.phase == "suspended" and runner.known:  # the bus may be asleep as well
            return runner.observer.dated(runner.known), []
        runner.observer.bus.reset()
        observed = runner.look() if insist else runner.observer.observe()
        return infer_lines(self.engine.board, observed, self.engine.memory.lines)

    def observe(self) -> Document:
        """For a client that plans another profile against this board."""
        observed = self._seen(insist=True)[0]._asdict()
        observed["registers"] = {name: list(values.items()) for name, values in observed["registers"].items()}
        sets = {key: sorted(observed[key]) for key in ("silent", "half_done")}
        return {"wiring": requests.wiring(self.engine.board), "observed": observed | sets} | self._origin()

    def plan(self, state: str = "on") -> Document:
        board = self.engine.board
        target = board.state(state)
        observed, notes = self._seen(insist=True)
        return self.planned(plan(board, observed, target), state, notes + self._stale_note())

    def status(self) -> Document:
        # Reading flags clears them, so never behind the back of a command that is watching them.
        return reports.status_of(self.engine, self._seen(insist=False)[0], self.session.has_lock) | self._origin()

    # States

    def apply(self, state: str = "on", trial: str | None = None, loaded: Loaded | None = None) -> Document:
        done = self.engine.apply(state, trial_us(trial), self.session.offer(loaded) if loaded else None)
        return self.planned(done, state, self._stale_note())

    def reload(self, loaded: Loaded, trial: str | None = None) -> Document:
        done = self.engine.reload(self.session.offer(loaded), trial_us(trial))
        self.session.event("reloaded", f"reloaded {loaded.path}")
        return self.planned(done)

    def confirm(self) -> Document:
        if not self.engine.intent.keep_trial():
            raise InputError("nothing is being tried, or its time is up; `seqengine status` shows where things stand")
        self.session.remember()
        return {"state": self.engine.intent.state_name}

    def suspend(self) -> Document:
        return self.planned(self.engine.suspend()) | {"deferred": False}

    def resume(self) -> Document:
        return self.planned(self.engine.resume()) | {"deferred": False}

    def reset(self, device: str | None = None, keep_bias: bool | None = None) -> Document:
        return self.planned(self.engine.reset(device, bool(keep_bias)))

    # Light

    def brightness(self, value: str | None = None, output: str | None = None, fade: str | None = None) -> Document:
        fade_us = 0 if fade is None else requests.duration_us("--fade", fade, 0, LONGEST_US)
        deferred = value is not None and self.engine.brightness(value, output, fade_us) is None
        report = reports.level_report(self.engine.lights(output))
        for name, level in report["outputs"].items() if value is not None else ():
            self.session.event("level", f"{name} at {level['percent']:g}%", output=name)
        return report | {"deferred": deferred} | self._origin()

    def torch(self, current: str | None = None, output: str | None = None) -> Document:
        """With no current it goes out. A lone command does that over the bus alone, and takes no line."""
        engine = self.engine
        if current is not None:
            done: Plan | None = engine.torch(current, output)
        elif engine.supervisor.watched or engine.intent.torch_until_ns:
            done = engine.torch_off(output)
        else:
            if output is not None:
                requests.one_flash(engine.board, output)
            done = engine.runner.persist(lambda observed, _: plan_torches_out(engine.board, observed))
            self.session.remember()
        return self.planned(done) | {"deferred": False}

    def flash(self, current: str | None = None, output: str | None = None) -> Document:
        engine, events = self.engine, self.engine.supervisor.watch.events
        events.clear()
        report = self.planned(engine.flash(current, output))
        flash = engine.intent.flash(requests.one_flash(engine.board, output).name)
        current_ua = flash.settings["flash.flash_current"] if current is None else parse(current, "uA")
        return report | {
            "output": flash.name,
            "current_ua": current_ua,
            "total_ua": int(current_ua) * flash.channels,
            "events": sorted(e.name for e in events),
        }

    # The simulated board

    def _simulator(self) -> Simulator:
        if self.session.simulator is None:
            raise InputError("the service drives real hardware; start one with `serve --sim` to act on the simulator")
        return self.session.simulator

    def sim_inject(self, device: str, fault: str) -> Document:
        self._simulator().inject(device, fault)
        self.session.remember()
        return {"message": f"{device}: {fault} injected"}

    def sim_clear(self) -> Document:
        self._simulator().clear()
        self.session.remember()
        return {"message": "every injected fault is gone"}

    def sim_power_cycle(self, device: str | None = None) -> Document:
        self._simulator().power_cycle(device)
        memory = self.engine.memory
        memory.sent = {name: sent for name, sent in memory.sent.items() if device not in (None, name)}
        self.session.remember()
        return {"message": f"{device or 'every chip'} lost power and is back at its reset values"}
