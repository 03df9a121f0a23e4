"""The service: one thread, one loop."""

import gc
import os
import selectors
import signal
from contextlib import closing, suppress

from seqengine.engine.setbacks import Interrupted
from seqengine.errors import HardwareError
from seqengine.service import client, descriptor_store, handover, signals, systemd
from seqengine.service.calls import Calls
from seqengine.service.commands import Commands
from seqengine.service.listener import Listener
from seqengine.service.session import Event, Session
from seqengine.store.cache import Loaded
from seqengine.store.places import sockets

RESTART_SIGNAL = signal.SIGUSR2  # the unit's RestartKillSignal: exit, and leave the panel as it is
_SAVE_AFTER_NS = 2 * 10**9  # of quiet, so that a held key is one write to flash memory and not fifty
_LOOK_FOR_SLEEP_S = 1.0


def serve(path: str, simulated: bool, state: str, group: str | None, wait_s: float) -> None:
    if running := client.connect():
        running.close()
        raise HardwareError(f"a service is already running at {running.path}; stop it, or set another SEQENGINE_DIR")
    notifier, inherited = systemd.Notifier(), systemd.inherited_descriptors()
    loaded, superseded = handover.board_to_serve(os.path.abspath(path), simulated)
    loaded.board.state(state)
    if superseded:
        _retire(superseded, simulated, inherited)
    with closing(Session(loaded, simulated, watched=True, inherited=inherited, listener=_log)) as session:
        _Service(session, notifier).run(state, group, wait_s)


def _log(event: Event) -> None:
    systemd.log(event["event"], event["message"])


def _retire(old: Loaded, simulated: bool, inherited: dict[str, int]) -> None:
    systemd.log("warning", "the wiring has changed, so the panel is first powered down as it was wired before")
    copies = {name: os.dup(descriptor) for name, descriptor in inherited.items()}
    with closing(Session(old, simulated, watched=True, inherited=copies, listener=_log)) as session:
        try:
            session.claim()
            session.engine.stop()
        except HardwareError as error:
            systemd.log("error", str(error))


class _Service:
    def __init__(self, session: Session, notifier: systemd.Notifier) -> None:
        self.session, self.engine, self.notifier = session, session.engine, notifier
        self._simulated = session.simulator is not None
        self._restarting = self._reloading = False
        self._left: Loaded | None = None  # for the next service
        self._levels, self._save_at_ns = session.saved.levels(self.engine.board), 0
        session.on_heartbeat = notifier.feed_watchdog

    def _on_signal(self, name: str) -> None:
        if name == RESTART_SIGNAL.name:
            self._restarting = True
        elif name == "SIGHUP":
            self._reloading = True
        else:
            self.session.signal = name

    def run(self, state: str, group: str | None, wait_s: float) -> None:
        with signals.catching(signals.ENDING, self._on_signal) as wakeup, selectors.DefaultSelector() as selector:
            selector.register(wakeup, selectors.EVENT_READ, lambda: signals.drain(wakeup))
            try:
                self.session.claim(wait_s)
            except Interrupted as error:  # stopped before there was anything to power down
                systemd.log("state", str(error))
                return
            self.notifier.store(*self.session.for_the_store())
            with closing(Listener(sockets()[0], group, selector)) as listener:
                for warning in (*self.engine.board.warnings, *listener.warnings):
                    systemd.log("warning", warning)
                self._start(state)
                try:
                    self._loop(selector, listener)
                finally:  # whatever went wrong, no torch is left burning
                    with suppress(HardwareError):
                        self.engine.torch_off()
                    self._save_levels()
                signalled = self.session.signal
                self.session.event(
                    "stopping", f"{signalled}: stopping" if signalled else "handing the panel over as it is"
                )
            if signalled:
                self.notifier.send("STOPPING=1")
                self._leave(None)
                self.engine.stop()
                systemd.log("state", "powered down")

    def _leave(self, loaded: Loaded | None) -> None:
        self._left = loaded
        handover.leave(loaded, self._simulated)

    def _start(self, state: str) -> None:
        self._leave(self.session.loaded)
        try:
            self.engine.start(state, self._levels)
        except HardwareError as error:
            # With a fault we stay, to retry or to report it. With no chip at all there is nothing to serve.
            if self.engine.phase not in ("faulted", "recovering") and not self.session.signal:
                self.engine.memory.serving = False
                self.session.remember()
                self._leave(None)
                raise
            self.session.failed(error)
        if self.session.signal:
            return
        self._keep_house()
        self.notifier.send("READY=1")
        systemd.log("state", f"serving {self.session.loaded.path}: {self._summary()}")
        descriptor_store.warn_if_short(self.engine.board, self._simulated)
        gc.freeze()  # all that is loaded by now stays, so no collection needs to walk it

    def _loop(self, selector: selectors.BaseSelector, listener: Listener) -> None:
        commands, sleep = Commands(self.session), systemd.SleepDetector()
        calls = Calls(commands, listener, selector)

        def tell(event: Event) -> None:
            if event["event"] != "level":
                _log(event)
            calls.publish(event)

        self.session.listener = tell
        while not self.session.signal and not self._restarting:
            ready = selector.select(0 if listener.has_requests() else self._patience_s())
            if sleep.slept() and not self.engine.memory.suspended:
                self._wake_unannounced()
            for key, _ in ready:
                key.data()
            if self._reloading:
                self._reloading = False
                calls.reload(None, {}, commands.reload)
            if request := listener.next_request():
                calls.serve(*request)
            self.engine.tick()
            self._keep_house()

    def _wake_unannounced(self) -> None:
        self.session.event("warning", "the system slept with no `seqengine suspend`; looking at the panel afresh")
        try:
            self.engine.resume(unannounced=True)
        except HardwareError as error:
            self.session.failed(error)

    def _patience_s(self) -> float | None:
        now_ns = self.engine.clock.now_ns()
        waits = [max(0, due_ns - now_ns) / 1e9 for due_ns in (self.engine.next_due_ns(), self._save_at_ns) if due_ns]
        waits += [self.notifier.period_s] if self.notifier.period_s else []
        return min([*waits, *([_LOOK_FOR_SLEEP_S] if self.engine.phase == "active" else [])], default=None)

    def _keep_house(self) -> None:
        session, memory = self.session, self.engine.memory
        self.notifier.feed_watchdog()
        if session.loaded is not self._left:
            self._leave(session.loaded)
        # Neither `apply off` nor a trial is a reason to forget the level.
        if memory.levels != self._levels and self.engine.intent.state_name != "off" and not self.engine.intent.trial:
            self._levels, self._save_at_ns = dict(memory.levels), self.engine.clock.now_ns() + _SAVE_AFTER_NS
        if self._save_at_ns and (memory.suspended or self.engine.clock.now_ns() >= self._save_at_ns):
            self._save_levels()
        if session.simulator:
            session.simulator.trace.clear()
        self.notifier.status(self._summary())

    def _save_levels(self) -> None:
        if self._save_at_ns:
            self._save_at_ns = 0
            self.session.saved.keep_levels(self._levels)

    def _summary(self) -> str:
        faults = "".join(f"; {fault}" for fault in self.engine.memory.faults[:1])
        return f"{self.engine.phase}, state {self.engine.intent.state_name}{' (simulated)' * self._simulated}{faults}"
