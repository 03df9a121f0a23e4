"""The service: the loop, with the control socket, signals and systemd as its sources."""

import gc
import os
import signal
from contextlib import closing, suppress

from seqengine.engine import events
from seqengine.engine.replies import Done, Notice, Reply, Snapshot
from seqengine.errors import HardwareError, InputError, Interrupted, PoweredDownError, SeqengineError
from seqengine.model.wiring import wiring
from seqengine.service import client, descriptor_store, handover, signals, systemd
from seqengine.service.calls import Calls
from seqengine.service.commands import Commands
from seqengine.service.desktop.devices import ClassDevices
from seqengine.service.level_saver import LevelSaver
from seqengine.service.listener import Listener
from seqengine.service.session import Session
from seqengine.service.validator import Validation
from seqengine.store import cache
from seqengine.store.cache import Loaded
from seqengine.store.places import sockets

RESTART_SIGNAL = signal.SIGUSR2  # the unit's RestartKillSignal: exit, and leave the panel as it is
_LOOK_FOR_SLEEP_NS = 10**9


def serve(path: str, simulated: bool, state: str, group: str | None, wait_s: float) -> None:
    if running := client.connect():
        running.close()
        raise HardwareError(f"a service is already running at {running.path}; stop it, or set another SEQENGINE_DIR")
    notifier, inherited = systemd.Notifier(), systemd.inherited_descriptors()
    loaded, superseded = _board_to_serve(os.path.abspath(path), simulated)
    loaded.board.state(state)
    if superseded:
        _retire(superseded, simulated, inherited)
    with closing(_Service(loaded, simulated, inherited, notifier)) as service:
        service.run(state, group, wait_s)


def _board_to_serve(path: str, simulated: bool) -> tuple[Loaded, Loaded | None]:
    """The board to serve, and one with other wiring that the last service left on and that must go down first."""
    running = handover.left_behind(path, simulated)
    try:
        loaded = cache.lookup(path) or Validation(path).result()
    except InputError as error:
        if running is None:
            raise
        systemd.log("error", f"{error}\ncarrying on with the profile that was running; mend this one, then reload")
        return running, None
    return loaded, running if running and wiring(running.board) != wiring(loaded.board) else None


def _log(notice: Notice) -> None:
    if notice.kind != "level":
        systemd.log(notice.kind, notice.message)


def _retire(old: Loaded, simulated: bool, inherited: dict[str, int]) -> None:
    systemd.log("warning", "the wiring has changed, so the panel is first powered down as it was wired before")
    copies = {name: os.dup(descriptor) for name, descriptor in inherited.items()}
    with closing(Session(old, simulated, is_supervised=True, inherited=copies, listener=_log)) as session:
        try:
            session.claim()
            session.loop.call(events.Stop())
        except HardwareError as error:
            systemd.log("error", str(error))


class _Service:
    """It is itself the loop's source for SIGHUP, for a sleep that nobody announced, and for systemd's watchdog."""

    def __init__(self, loaded: Loaded, simulated: bool, inherited: dict[str, int], notifier: systemd.Notifier) -> None:
        self._notifier, self._simulated = notifier, simulated
        self._calls: Calls | None = None
        self._session = Session(
            loaded,
            simulated,
            is_supervised=True,
            inherited=inherited,
            listener=self._tell,
            watchdog=notifier.feed_watchdog,
        )
        self._engine, self._loop = self._session.engine, self._session.loop
        self._sleep = systemd.SleepDetector()
        self._stop_signal: str | None = None
        self._must_restart = self._must_reload = False
        self._is_ready = self._is_active = False
        self._reported_revision: int | None = None
        self._handed_over: Loaded | None = None  # the profile that the next service would find

    def close(self) -> None:
        self._session.close()

    def _on_signal(self, name: str) -> None:
        if name == RESTART_SIGNAL.name:
            self._must_restart = True
        elif name == "SIGHUP":
            self._must_reload = True
        else:
            self._stop_signal = name

    def _tell(self, notice: Notice) -> None:
        _log(notice)
        if self._calls:
            self._calls.publish(notice)

    # From start to stop

    def run(self, state: str, group: str | None, wait_s: float) -> None:
        session, loop = self._session, self._loop
        with signals.catching(signals.ENDING, self._on_signal, loop.selector):
            try:
                session.claim(wait_s, lambda: self._stop_signal)
            except Interrupted as error:  # stopped before there was anything to power down
                systemd.log("state", str(error))
                return
            self._notifier.store(*session.for_the_store())
            session.keep_borrowed_lines()
            loop.add(self)
            with closing(Listener(sockets()[0], group, loop.selector, self._engine.clock)) as listener:
                for warning in (*session.loaded.board.warnings, *listener.warnings):
                    systemd.log("warning", warning)
                self._serve(state, listener)
                listener.stop_listening()
                if self._stop_signal:
                    self._stop(self._stop_signal)
                else:
                    self._tell(Notice("stopping", "handing the panel over as it is", restarting=True))

    def _serve(self, state: str, listener: Listener) -> None:
        """Serves until a signal asks for a stop, or for a restart and no plan is running."""
        session, loop, commands = self._session, self._loop, Commands(self._session)
        saver = LevelSaver(self._engine, session.saved, session.saved.levels(session.loaded.board))
        self._calls = calls = Calls(commands, session, listener)
        started: list[Reply] = []
        self._hand_over(session.loaded)
        devices = ClassDevices(loop, self._tell, self._simulated)
        self._engine.send(commands.start(state, devices.is_blanked_at_start()).event, started.append)
        loop.add(calls)
        devices.start()
        try:
            loop.run_until(lambda: started or self._stop_signal)
            if started:
                self._finish_start(started[0])
                loop.add(saver)
                loop.run_until(
                    lambda: self._stop_signal or (self._must_restart and not self._engine.snapshot().is_busy)
                )
                self._engine.send(events.Leaving(self._stop_signal or "a restart of the service"))
        finally:
            loop.remove(calls)
            devices.close(is_stopping=self._stop_signal is not None)
            if started:
                saver.flush()
            if not self._stop_signal:  # whatever went wrong, no torch is left burning
                with suppress(HardwareError):
                    loop.call(events.TorchOff())

    def _finish_start(self, reply: Reply) -> None:
        if isinstance(reply, SeqengineError):
            # With a fault we stay, to retry or to report it. With no chip at all there is nothing to serve.
            if self._engine.snapshot().engine == "off":
                self._hand_over(None)
                raise reply
            if not isinstance(reply, PoweredDownError):
                self._tell(Notice("error", str(reply)))
        elif isinstance(reply, Done) and reply.plan:
            for warning in reply.plan.warnings:
                systemd.log("warning", warning)
        self._is_ready = True
        self._report_status()
        self._notifier.send("READY=1")
        loaded = self._session.loaded
        systemd.log("state", f"serving {loaded.path}: {self._summary(self._engine.snapshot())}")
        descriptor_store.warn_if_short(loaded.board, self._simulated)
        self._engine.warm_up()
        gc.freeze()  # all that is loaded by now stays, so no collection needs to walk it
        gc.set_threshold(10_000)

    def _stop(self, signal_name: str) -> None:
        self._tell(Notice("stopping", f"{signal_name}: stopping"))
        self._calls = None
        self._is_ready = False
        self._notifier.send("STOPPING=1")
        self._hand_over(None)
        self._loop.call(events.Stop(signal_name))
        systemd.log("state", "powered down")

    def _hand_over(self, loaded: Loaded | None) -> None:
        self._handed_over = loaded
        handover.leave(loaded, self._simulated)

    # As a source

    def next_due_ns(self) -> int | None:
        """Brings systemd up to date as well, since the loop asks this just before it waits."""
        if self._is_ready:
            self._report_status()
        waits_ns = [round(self._notifier.period_s * 1e9)] if self._notifier.period_s else []
        waits_ns += [_LOOK_FOR_SLEEP_NS] if self._is_active else []
        return self._engine.clock.now_ns() + min(waits_ns) if waits_ns else None

    def run_due(self) -> None:
        self._notifier.feed_watchdog()
        if self._sleep.slept() and not self._engine.snapshot().is_asleep:
            self._tell(Notice("warning", "the system slept with no `seqengine suspend`; looking at the panel afresh"))
            self._engine.send(events.Slept())
        if self._must_reload and self._calls:
            self._must_reload = False
            self._calls.reload_unasked()
        if self._session.simulator:
            self._session.simulator.trace.clear()

    def _report_status(self) -> None:
        if self._reported_revision == self._engine.revision:
            return
        self._reported_revision = self._engine.revision
        snapshot = self._engine.snapshot()
        if self._handed_over is None or self._handed_over.board is not snapshot.board:
            self._hand_over(self._session.loaded)
        if not snapshot.is_busy:
            self._is_active = snapshot.engine == "active"
            self._notifier.status(self._summary(snapshot))

    def _summary(self, snapshot: Snapshot) -> str:
        fault = "".join(f"; {fault}" for fault in snapshot.faults[:1])
        return f"{snapshot.engine}, state {snapshot.state}{' (simulated)' * self._simulated}{fault}"
