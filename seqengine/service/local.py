"""Commands with no service behind them: this process takes the board, and stays for as long as it must."""

import os
import selectors
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

from seqengine.engine import events
from seqengine.engine.replies import Notice, Snapshot
from seqengine.errors import HardwareError
from seqengine.model.board import Flash
from seqengine.model.text import listing
from seqengine.service import handover, signals
from seqengine.service.commands import Commands, Request, means_off, trial_us
from seqengine.service.documents import Document
from seqengine.service.session import Session
from seqengine.store import cache
from seqengine.store.lock import SUSPEND_SIGNAL, Access

_BOOT_WAIT_S = 30
_ALWAYS_TOLD = ("warning", "waiting", "retry")


def _ending_signals() -> list[int]:
    """A Ctrl-Z would leave a torch with nobody to time it. Under `nohup`, a hang-up is to end nothing."""
    nohup = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    return [n for n in (*signals.ENDING, signal.SIGTSTP, signal.SIGABRT) if not (nohup and n == signal.SIGHUP)]


class _Foreground:
    """One command's hold on the board, with signals as its source of events."""

    def __init__(self, session: Session) -> None:
        self.session, self.engine, self.loop = session, session.engine, session.loop
        self.commands = Commands(session)
        self.signal: str | None = None  # the last that asked us to end
        self.is_staying = False
        self._must_suspend = self._has_suspended = False
        self._stops_on_signal = self._is_leaving = False

    def on_signal(self, name: str) -> None:
        if name == SUSPEND_SIGNAL.name:
            self._must_suspend = True
        else:
            self.signal = name

    def next_due_ns(self) -> int | None:
        return None

    def run_due(self) -> None:
        if self._must_suspend and not self._has_suspended:
            self._has_suspended = True
            self.engine.send(events.Suspend())
        if self.signal and self._stops_on_signal:
            self._stops_on_signal = False
            self.engine.send(events.Stop(self.signal))
        elif self.signal and not self._is_leaving:
            self._is_leaving = True
            self.engine.send(events.Leaving(self.signal))

    def run(self, request: Request, stops_on_signal: bool = True) -> Document:
        """Runs a request to its reply. A signal meanwhile powers the panel down, or else lets begun work end."""
        self._stops_on_signal = stops_on_signal
        try:
            return request.document(self.loop.call(request.event))
        finally:
            self._stops_on_signal = False

    def stay_while(self, holds: Callable[[Snapshot], object]) -> None:
        """Runs the engine's timers until `holds` is false or a signal has come, and then to the end of any plan."""
        self.is_staying = True
        self.loop.run_until(lambda: self.signal or not holds(self.engine.snapshot()))
        self.finish_plan()

    def finish_plan(self) -> None:
        self.loop.run_until(lambda: not self.engine.snapshot().is_busy)

    def raise_if_faulted(self) -> None:
        if (snapshot := self.engine.snapshot()).engine == "faulted":
            raise HardwareError(f"the panel was shut down after a fault ({snapshot.faults[0]})")


class Local:
    """Each method passes its document to `show` once there is one, which may be long before it returns."""

    def __init__(
        self, profile: str, simulated: bool, show: Callable[[Document], None], tell: Callable[[str], None]
    ) -> None:
        self._profile, self._simulated, self._show, self._tell = profile, simulated, show, tell
        self._foreground: _Foreground | None = None

    def _listen(self, notice: Notice) -> None:
        """While a command stays, all is told but the changes of light, which the user can see."""
        is_staying = self._foreground and self._foreground.is_staying
        if notice.kind in _ALWAYS_TOLD or (is_staying and notice.current_ua is None and notice.percent is None):
            self._tell(notice.message)

    @contextmanager
    def _board(
        self,
        loaded: cache.Loaded | None = None,
        access: Access = Access.FOREGROUND,
        *,
        hold: bool = False,
        takes_over: bool = False,
        real_time: bool = False,
    ) -> Iterator[_Foreground]:
        session = Session(
            loaded or cache.load(self._profile),
            self._simulated,
            access=access,
            is_supervised=hold,
            takes_over=takes_over,
            real_time=real_time,
            listener=self._listen,
        )
        self._foreground = foreground = _Foreground(session)
        numbers = [*_ending_signals(), *([SUSPEND_SIGNAL] if access is Access.FOREGROUND else [])]
        with closing(session), signals.catching(numbers, foreground.on_signal, session.loop.selector):
            session.loop.add(foreground)
            yield foreground
            foreground.finish_plan()

    def _with_release_note(self, foreground: _Foreground, document: Document) -> Document:
        snapshot = foreground.engine.snapshot()
        if snapshot.is_powered and (lines := foreground.session.lines_that_may_drop()):
            note = f"{listing(lines, 'and')} may drop when this command exits; use `apply --hold` or the service"
            note = f"on real hardware, {note}" if self._simulated else note
            document["warnings"] = [*document.get("warnings", ()), note]
        if inputs := list(foreground.engine.expected_inputs()):
            note = (
                f"nothing follows {listing(inputs, 'and')} after this command exits; use `apply --hold` or the service"
            )
            document["warnings"] = [*document.get("warnings", ()), note]
        return document

    # Looking

    def status(self) -> None:
        with self._board(access=Access.READ) as foreground:
            session = foreground.session
            # Reading flags clears them, so never behind the back of a command that is watching them.
            if session.has_lock:
                foreground.loop.call(events.ReadFlags())
            document = foreground.commands.status()
            if not session.has_lock and (until_ns := session.found_memory.trial_until_ns) is not None:
                document["trial_s"] = round(max(0, until_ns - session.ports.clock.now_ns()) / 1e9, 3)
            self._show(document)

    def levels(self, output: str | None) -> None:
        with self._board(access=Access.READ) as foreground:
            foreground.loop.call(events.Adopt())
            self._show(foreground.commands.levels(output))

    def simulate(self, act: Callable[[Commands], Document]) -> None:
        with self._board(access=Access.WRITE) as foreground:
            self._show(act(foreground.commands))

    # One request

    def act(self, ask: Callable[[Commands], Request]) -> None:
        """Runs `resume`, `reset` or `flash`."""
        with self._board() as foreground:
            request = ask(foreground.commands)
            is_flash = isinstance(request.event, events.Flash)
            foreground.session.claim()
            if not isinstance(request.event, events.Resume):
                foreground.loop.call(events.Adopt(as_found=is_flash))
            self._show(self._with_release_note(foreground, foreground.run(request, stops_on_signal=not is_flash)))

    def suspend(self) -> None:
        with self._board(access=Access.SUSPEND) as foreground:
            foreground.session.claim()
            with suppress(HardwareError):  # it will show again, where it can be acted on
                foreground.loop.call(events.Adopt())
            # A signal would only power down in another way, and leave nothing to resume.
            document = foreground.run(foreground.commands.suspend(), stops_on_signal=False)
            self._show(self._with_release_note(foreground, document))

    def change_light(self, ask: Callable[[Commands], Request], has_fade: bool) -> None:
        """Runs `brightness`, `idle` or `wake`, and stays for any fade. A signal only skips to the fade's end."""
        with self._board(real_time=has_fade) as foreground:
            request = ask(foreground.commands)
            foreground.session.claim()
            foreground.loop.call(events.Adopt())
            document = foreground.run(request)
            foreground.stay_while(lambda snapshot: snapshot.is_fading)
            if foreground.engine.snapshot().is_fading:
                foreground.loop.call(events.SkipFade())
            if isinstance(request.event, events.Brightness):
                snapshot = foreground.engine.snapshot()
                foreground.session.saved.keep_levels(snapshot.levels_to_save or {}, snapshot.board)
                foreground.raise_if_faulted()
                if foreground.engine.snapshot().is_asleep:
                    document = foreground.commands.levels(request.event.output)
            self._show(self._with_release_note(foreground, document))

    # Commands that stay

    def apply(self, state: str, trial: str | None, hold: bool, boot: bool) -> None:
        loaded = cache.load(self._profile)
        has_torch = any(isinstance(output, Flash) for output in loaded.board.state(state).values())
        real_time = bool(trial_us(trial) or has_torch)
        access = Access.WRITE if hold else Access.FOREGROUND
        with self._board(loaded, access, hold=hold, takes_over=True, real_time=real_time) as foreground:
            session, commands = foreground.session, foreground.commands
            session.claim(_BOOT_WAIT_S if boot else 0, lambda: foreground.signal)
            handover.leave(None, self._simulated)
            if hold:
                session.keep_borrowed_lines()
            if trial:
                foreground.loop.call(events.Adopt(as_found=not hold))
            try:
                document = foreground.run(commands.start(state) if boot else commands.apply(state, trial))
                self._show(document if hold else self._with_release_note(foreground, document))
                if trial:
                    self._await_confirmation(foreground, trial)
                if hold:
                    self._hold(foreground)
                else:
                    self._stay_for_torch(foreground)
            finally:
                if hold:
                    foreground.loop.call(events.Stop())
                if trial and not hold:
                    foreground.loop.call(events.TrialExpired())
                if has_torch and not hold:
                    foreground.loop.call(events.TorchOff())
            snapshot = foreground.engine.snapshot()
            if not boot and snapshot.is_powered and snapshot.levels_to_save == {}:
                session.saved.keep_levels({}, snapshot.board)
            foreground.raise_if_faulted()

    def _hold(self, foreground: _Foreground) -> None:
        from seqengine.service.desktop.devices import ClassDevices

        self._tell("holding the lines and watching for faults; Ctrl-C powers the panel down")
        with closing(ClassDevices(foreground.loop, self._listen, self._simulated)) as devices:
            devices.start()
            foreground.stay_while(lambda snapshot: snapshot.engine != "faulted")

    def _await_confirmation(self, foreground: _Foreground, trial: str) -> None:
        self._tell(f"press Enter within {trial} to keep this; otherwise it is undone")
        with _watching_for_enter(foreground.loop.selector, lambda: foreground.engine.send(events.Confirm())):
            foreground.stay_while(lambda snapshot: snapshot.trial_left_us is not None)

    def _stay_for_torch(self, foreground: _Foreground) -> None:
        if foreground.engine.snapshot().torches:
            self._tell("the torch is lit until its `torch_limit`; Ctrl-C puts it out")
            foreground.stay_while(lambda snapshot: snapshot.torches)

    def torch(self, current: str | None, output: str | None) -> None:
        if means_off(current):  # after a crash, the profile on disk may no longer be the one that lit it
            with self._board(handover.left_behind(self._profile, self._simulated), Access.WRITE) as foreground:
                self._show(foreground.run(foreground.commands.clear_torches(output), stops_on_signal=False))
            return
        with self._board(real_time=True) as foreground:
            foreground.session.claim()
            foreground.loop.call(events.Adopt(as_found=True))
            try:
                document = foreground.run(foreground.commands.torch(current, output), stops_on_signal=False)
                self._show(self._with_release_note(foreground, document))
                self._stay_for_torch(foreground)
            finally:
                foreground.loop.call(events.TorchOff())
            if fault := foreground.engine.snapshot().last_fault:
                raise HardwareError(f"the torch was put out after a fault ({fault})")


@contextmanager
def _watching_for_enter(selector: selectors.BaseSelector, on_enter: Callable[[], None]) -> Iterator[None]:
    """Calls `on_enter` when a line ends on standard input. It never waits for the rest of a line."""

    def read() -> None:
        typed = b""
        with suppress(OSError):
            typed = os.read(sys.stdin.fileno(), 4096)
        if b"\n" in typed:
            on_enter()
        if not typed:
            stop_watching()

    def stop_watching() -> None:
        with suppress(KeyError, ValueError):
            selector.unregister(sys.stdin)

    try:
        selector.register(sys.stdin, selectors.EVENT_READ, read)
    except PermissionError:  # a plain file or /dev/null, which is always ready
        read()
    except (ValueError, OSError):  # there is no standard input
        pass
    try:
        yield
    finally:
        stop_watching()
