"""The engine as its hosts see it: commands, and a `tick` for whatever has fallen due."""

from contextlib import suppress

from seqengine.engine import requests
from seqengine.engine.executor import Hooks
from seqengine.engine.fade import FRAME_NS, Fade
from seqengine.engine.intent import Intent, Trial
from seqengine.engine.memory import Memory
from seqengine.engine.observer import Observer
from seqengine.engine.runner import POWERED_DOWN, Runner
from seqengine.engine.supervisor import Supervisor
from seqengine.errors import HardwareError, InputError
from seqengine.hardware.ports import Ports
from seqengine.model.board import Backlight, Board, Flash, State
from seqengine.model.operations import Plan
from seqengine.model.text import listing
from seqengine.planner.readings import as_found


class Engine:
    """A command returns the plan that it ran, or None if it only changed what will be restored later."""

    def __init__(
        self,
        board: Board,
        ports: Ports,
        memory: Memory | None = None,
        hooks: Hooks | None = None,
        watched: bool = False,
    ) -> None:
        self.ports, self.clock = ports, ports.clock
        self.memory, self.hooks = memory or Memory(), hooks or Hooks()
        self.intent = Intent(board, self.memory, self.clock)
        self.runner = Runner(
            Observer(lambda: self.intent.board, ports, self.memory, lambda: self.hooks.heartbeat()), self.hooks
        )
        self.supervisor = Supervisor(self.runner, self.intent, watched)
        self._poll_at_ns = self._frame_at_ns = 0

    @property
    def board(self) -> Board:
        return self.intent.board

    @property
    def phase(self) -> str:
        return self.supervisor.phase.state

    def _move(self, target: State | None = None, resets: dict[str, str] | None = None, is_retry: bool = False) -> Plan:
        done = self.supervisor.move(self.intent.target() if target is None else target, resets, is_retry)
        self._poll_at_ns = self.clock.now_ns() + self.board.poll_us * 1000
        self._put_out_torches()  # after a fault that leaves the panel lit
        return done

    def _put_out_torches(self) -> Plan | None:
        """Those that are lit and no longer wanted. All else stays as it is."""
        return self._move(self.intent.with_torches(self.runner.reached)) if self.intent.torch_must_go_out() else None

    def _power_down(self) -> None:
        if (outcome := self.supervisor.shut_down()) != POWERED_DOWN:
            raise HardwareError(outcome)

    def _present(self) -> State:
        """What to keep while the flash LED is worked. A lone command keeps what it finds."""
        if self.supervisor.watched or self.memory.suspended:
            return self.intent.target()
        return self.intent.with_torches(as_found(self.board, self.runner.look()))

    def _adopt(self) -> None:
        """A panel that someone else lit counts as `on`, at the levels that it has."""
        if self.memory.state is None and (found := as_found(self.board, self.runner.look())):
            self.memory.state = "on"
            self.memory.levels = {name: o.current_ua for name, o in found.items() if isinstance(o, Backlight)}

    def _insist_usable(self) -> None:
        if self.phase in ("faulted", "recovering"):
            way_out = "`seqengine apply` clears it" if self.phase == "faulted" else "it will be tried again by itself"
            raise HardwareError(f"the panel is shut down after a fault ({self.memory.faults[0]}); {way_out}")

    # States

    def start(self, state: str, levels: dict[str, int]) -> Plan | None:
        """At boot, with the saved levels; or after a restart, carrying on as the last service left things."""
        self.board.state(state)
        if self.memory.serving:
            self.intent.douse()
            self.intent.undo_trial()
        else:
            self.memory.state, self.memory.levels, self.memory.suspended = state, dict(levels), False
        self.memory.serving = self.supervisor.watched
        if self.memory.latched:
            self.intent.douse()
        if self.phase == "faulted":
            self.supervisor.shut_down()
            self._insist_usable()
        return self._move()

    def apply(self, state: str, trial_us: int | None = None, board: Board | None = None) -> Plan | None:
        """Clears a latched fault, and the user's levels and torches."""
        (board or self.board).state(state)
        self._prepare(board, trial_us)
        self.memory.state, self.memory.levels = state, {}
        self.intent.torches, self.intent.fades = {}, {}
        self.supervisor.clear()
        if self.memory.suspended and self.phase == "suspended":
            self.hooks.remember()
            return None
        done = self._move()
        self.intent.time_trial(trial_us)
        self.hooks.event("state", f"state {state}", state=state)
        return done

    def reload(self, board: Board, trial_us: int | None = None) -> Plan | None:
        """Applies only the difference, and keeps the user's levels."""
        if self.intent.state_name not in board.states:
            raise InputError(f'the new profile lacks the present state, "{self.memory.state}"; apply another one first')
        if trial_us:
            self._insist_usable()  # going back would clear the fault
        self._prepare(board, trial_us)
        self.intent.douse()  # the flash's limits may have changed
        done = self._move() if self.phase in ("off", "active") else None
        self.intent.time_trial(trial_us)
        return done

    def _prepare(self, board: Board | None, trial_us: int | None) -> None:
        intent = self.intent
        if board and (changed := requests.rewired(requests.wiring(self.board), requests.wiring(board))):
            raise InputError(f"the wiring of {changed} has changed, which a running service cannot follow; restart it")
        if trial_us is None:
            intent.keep_trial()
        elif self.memory.suspended:
            raise InputError("nothing can be tried while the panel is suspended; resume it first")
        elif intent.trial is None:
            found = {} if self.supervisor.watched else as_found(self.board, self.runner.look(), within_limits=True)
            intent.trial = Trial(self.clock.now_ns(), self.board, found)  # so one that fails is undone at once
            self.memory.before_trial = (self.memory.state, dict(self.memory.levels))
        intent.board = board or self.board

    def go_back(self) -> None:
        """Ends a trial that was not confirmed. Its settings may be what caused a fault, so that is cleared too."""
        if trial := self.intent.trial:
            self.intent.undo_trial()
            self.supervisor.clear()
            self.hooks.event(
                "state", f"not confirmed; back to {self.memory.state or 'how it was'}", state=self.intent.state_name
            )
            self._move(None if self.supervisor.watched else trial.found)

    def reset(self, device: str | None, keep_bias: bool) -> Plan:
        """Starts chips afresh, with their outputs down in order, and brings the outputs back."""
        field = "chip.reset_sparing_bias" if keep_bias else "chip.reset"
        resets = dict.fromkeys(requests.devices_to_reset(self.board, device, keep_bias), field)
        self._insist_usable()
        self._adopt()
        self.intent.douse()
        return self._move(resets=resets)

    def suspend(self) -> Plan | None:
        if self.memory.suspended:
            return None
        with suppress(HardwareError):  # it will show again, where it can be acted on
            self._adopt()
        self.intent.undo_trial()
        self.intent.fades.clear()
        self.intent.douse()
        self.memory.suspended = True
        if self.phase in ("faulted", "recovering"):
            self.hooks.remember()
            if self.runner.stuck:
                self._power_down()
            return None
        done = self._move()
        if self.supervisor.watched:
            self.runner.foresee(self.intent.awake_target())
        self.hooks.event("state", "suspended", state="suspend")
        return done

    def resume(self, unannounced: bool = False) -> Plan | None:
        """Assumes nothing about the chips. `unannounced` is for a sleep that came with no `suspend`."""
        if not self.memory.suspended and not unannounced:
            return None
        self.memory.suspended, self.memory.in_doubt, self.memory.sent, self.runner.known = False, True, {}, None
        self.intent.douse()
        if self.phase == "faulted":
            self.supervisor.shut_down()
            return None
        done = self._move()
        self.hooks.event("state", "resumed", state=self.intent.state_name)
        return done

    def stop(self) -> None:
        """Powers down in order, whatever signals arrive meanwhile."""
        self.intent.undo_trial()
        self.memory.state, self.memory.suspended, self.memory.serving = None, False, False
        self._power_down()

    # Light

    def lights(self, output: str | None) -> list[Backlight]:
        named = [light.name for light in requests.outputs_named(self.board, Backlight, output)]
        self._adopt()
        if lights := [light for light in self.intent.lights() if light.name in named]:
            return lights
        raise InputError(f'state "{self.intent.state_name}" does not light {listing(named)}; apply one that does first')

    def brightness(self, text: str, output: str | None = None, fade_us: int = 0) -> Plan | None:
        if self.phase == "faulted":
            self._insist_usable()
        levels = {light.name: requests.level(light, text) for light in self.lights(output)}
        now_ns, idle = self.clock.now_ns(), self.phase in ("suspended", "recovering")
        shown = self.intent.target() if fade_us else {}
        for name, current_ua in levels.items():
            self.intent.fades.pop(name, None)
            if fade_us and not idle:
                from_ua = getattr(shown.get(name), "current_ua", 0)
                self.intent.fades[name] = Fade(from_ua, current_ua, now_ns, now_ns + fade_us * 1000)
        self.memory.levels |= levels
        if idle:
            self.hooks.remember()
            return None
        if not self.supervisor.watched:
            self.intent.douse()  # a torch that the state holds has nobody to put it out
        return self._relight()

    def _relight(self) -> Plan:
        target = self.intent.target()
        self._frame_at_ns = self.clock.now_ns() + FRAME_NS
        if target.keys() != self.runner.reached.keys():
            return self._move(target)
        return self.supervisor.dim(target)

    def torch(self, text: str, output: str | None = None) -> Plan:
        flash = self._usable_flash(output)
        self.intent.torches[flash.name] = requests.flash_current(self.board, flash, "torch", text)
        with self.runner.executor.unstoppable():
            done = self._move(self._present())
        if flash.name not in self.intent.torch_until_ns:
            raise HardwareError(f"the torch was put out after a fault ({self.supervisor.last_fault})")
        return done

    def torch_off(self, output: str | None = None) -> Plan | None:
        if output is None:
            self.intent.douse()
        else:
            self.intent.torches[requests.one_flash(self.board, output).name] = 0
        with self.runner.executor.unstoppable():
            if self.runner.stuck:
                self._power_down()
            return self._put_out_torches()

    def flash(self, text: str | None, output: str | None = None) -> Plan:
        flash = self._usable_flash(output)
        if text is not None:
            current_ua = requests.flash_current(self.board, flash, "flash", text)
            flash = flash._replace(settings=flash.settings | {"flash.flash_current": current_ua})
        requests.check_flash_rest(flash, self.memory.flashes.get(flash.name), self.clock.now_ns())
        with self.runner.executor.unstoppable():
            fired = self.supervisor.fire(flash, self._present())
        self._usable_flash(output)
        return fired

    def _usable_flash(self, output: str | None) -> Flash:
        name = requests.one_flash(self.board, output).name
        self._insist_usable()
        if self.memory.suspended:
            raise InputError("the panel is suspended, so the flash LED stays dark; resume it first")
        if self.memory.latched:
            raise HardwareError(
                f"the flash is out of use after a fault ({self.memory.latched[0]}); `seqengine apply` clears it"
            )
        return self.intent.flash(name)

    # Time

    def next_due_ns(self) -> int | None:
        intent, known = self.intent, self.runner.known
        times = [*intent.torch_until_ns.values(), *([intent.trial.until_ns] if intent.trial else [])]
        if intent.fades:
            times.append(self._frame_at_ns)
        if self.phase == "recovering" and not self.memory.suspended:
            times.append(self.supervisor.retry_at_ns)
        if (self.phase == "active" and known and known.registers) or self.runner.stuck:
            times.append(self._poll_at_ns)
        return min(times, default=None)

    def tick(self) -> None:
        """A failure here has no caller to go to. It has been acted on, and becomes an event."""
        due_ns, now_ns = self.next_due_ns(), self.clock.now_ns()
        if due_ns is not None and now_ns >= due_ns:
            try:
                self._do_what_is_due(now_ns)
            except HardwareError as error:
                self.hooks.failed(error)

    def _do_what_is_due(self, now_ns: int) -> None:
        intent = self.intent
        for name, until_ns in intent.torch_until_ns.items():
            if now_ns >= until_ns:
                intent.torches[name] = 0
                self.hooks.event("torch", f"{name}: the torch has reached `torch_limit`, and goes out", output=name)
        if now_ns >= self._poll_at_ns:
            self._poll_at_ns = now_ns + self.board.poll_us * 1000
            if self.phase == "active":
                self.supervisor.poll()
            elif self.runner.stuck and self.supervisor.shut_down() == POWERED_DOWN:
                self.hooks.event("state", "what had been left on is now off", state="off")
        self._put_out_torches()
        if intent.trial and now_ns >= intent.trial.until_ns:
            self.go_back()
        if self.phase == "recovering" and now_ns >= self.supervisor.retry_at_ns and not self.memory.suspended:
            self._move(is_retry=True)
            self.hooks.event("state", "recovered", state=intent.state_name)
        if intent.fades and now_ns >= self._frame_at_ns:
            intent.fades = {name: fade for name, fade in intent.fades.items() if now_ns < fade.end_ns}
            self._relight()
