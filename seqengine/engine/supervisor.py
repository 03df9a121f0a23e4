"""Moving the panel between the engine's states, and what each fault's policy makes of it."""

from collections.abc import Callable, Mapping, Sequence

from seqengine.engine.intent import Intent
from seqengine.engine.machine import Phase
from seqengine.engine.policy import HEALTHY_NS, forbids_light, is_grave, next_rest, outlasts_cause
from seqengine.engine.runner import Runner
from seqengine.engine.setbacks import Setback, ShutDown, Stumble, Vetoed
from seqengine.engine.watch import Watch
from seqengine.errors import HardwareError
from seqengine.model.board import Flash, State, steps_of
from seqengine.model.faults import Fault
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan, Read, Write
from seqengine.model.quantity import show_us
from seqengine.planner.plan import plan_flash

_FLAG_DELAY_US = 5000  # from the last enable until a fault in what it enabled would show
_LONGEST_BACKOFF_US = 3600 * 10**6


class Supervisor:
    """`watched` says that someone will keep calling `poll`, which is what makes a retry possible."""

    def __init__(self, runner: Runner, intent: Intent, watched: bool) -> None:
        self.runner, self.intent, self.watched = runner, intent, watched
        self.memory, self.hooks, self.clock = runner.memory, runner.hooks, intent.clock
        self.watch = Watch(runner)
        runner.before_light = self._gate
        self.phase = Phase(self.memory.phase(bool(intent.target())))
        self.retry_at_ns = 0
        self.last_fault: Fault | None = None  # it may have gone again by the time that anyone asks
        self._calm_since_ns = self.clock.now_ns()
        self._suspect_devices: set[str] = set()

    def clear(self) -> None:
        """Forgets every fault. The chips that had them are still started afresh by the next move."""
        self._suspect_devices |= {fault.device for fault in self._grave(self.memory.faults)}
        self.memory.faults, self.memory.latched, self.memory.retries = (), (), 0
        if self.phase.state == "faulted":
            self.phase.go("clear")

    # Moving

    def move(self, target: State, resets: Mapping[str, str] | None = None, is_retry: bool = False) -> Plan:
        """Reaches `target` and looks for faults; or powers down, and raises the first cause."""

        def work() -> Plan:
            if not is_retry:
                self._rest(target)
            first_look, observed = self.runner.known is None, self.runner.look()
            suspects = self._suspect_devices | {fault.device for fault in self._grave(self.memory.faults)}
            if first_look:  # a flag from before our time is no fault now, but the chip may have acted on it
                stale = self.watch.flags(observed.registers)
                suspects |= {fault.device for fault in stale if outlasts_cause(self.intent.board, fault, observed)}
            # A soft reset releases all that these chips can hold: enables, flags and strings found open.
            try:
                done = self.runner.reach(target, dict.fromkeys(suspects, "chip.reset") | dict(resets or {}), observed)
            except Vetoed:
                done = self.runner.reach(self.intent.with_torches(target))
            self._suspect_devices.clear()
            self._check(done, bool(target))
            return done

        return self._guarded(work, target)

    def dim(self, target: State) -> Plan:
        """For a change of level alone: it trusts what the last plan left, and leaves faults to the next poll."""
        if self.runner.known is None:
            return self.move(target)
        return self._guarded(lambda: self.runner.dim(target), target)

    def fire(self, flash: Flash, then: State) -> Plan:
        """One flash, and then back to `then`. A stumble in the flash is no reason to darken the panel."""
        failure: str | None = None

        def work() -> Plan:
            nonlocal failure
            done = None
            self._rest({flash.name: flash})
            length_us = int(flash.settings["flash.timeout"]) // 1000
            try:
                done = self.runner.persist(lambda observed, _: plan_flash(self.runner.board, observed, flash))
                self._insist(self.watch.confirmed([flash.device], done.after), [])
            except Stumble as stumble:
                failure = f"{stumble}. The flash may or may not have fired, and was not tried again"
            except Vetoed as veto:
                failure = str(veto)
            finally:
                if self.runner.executor.fired:
                    self.memory.flashes[flash.name] = (self.clock.now_ns() + length_us * 1000 * (not done), length_us)
            self.runner.executor.fired = False
            back = self.runner.reach(self.intent.with_torches(then))
            return done or back

        done = self._guarded(work, then)
        if failure:
            raise HardwareError(failure)
        return done

    def _rest(self, target: State) -> None:
        """Waits out the rest after an electrical fault, if `target` powers what had it."""
        parts = {"panel", *("flash" for output in target.values() if isinstance(output, Flash))} if target else set()
        until_ns = max((self.memory.rests[part][0] for part in parts & self.memory.rests.keys()), default=0)
        if (left_us := (until_ns - self.clock.now_ns()) // 1000) > 0:
            self.hooks.event("waiting", f"waiting {show_us(round(left_us, -3))}, the rest after an electrical fault")
            self.runner.executor.pause(left_us)

    def _start_rest(self, part: str) -> None:
        self.memory.rests[part] = next_rest(self.memory.rests.get(part), self.clock.now_ns())

    def shut_down(self) -> str:
        """Says how it ended."""
        self.intent.went_dark()
        self.runner.begin()
        outcome = self.runner.power_down()
        if self.phase.state not in ("faulted", "recovering", "off"):
            self.phase.go("begin")
            self.phase.go("dark")
        self.hooks.remember()
        return outcome

    def _guarded(self, work: Callable[[], Plan], target: State) -> Plan:
        was = self.phase.state
        self.phase.go("begin")
        self.runner.begin()
        try:
            done = work()
        except BaseException as error:
            faults = error.faults if isinstance(error, Setback) else ()
            # A chip that is absent or another, found before anything was done, is no reason to do anything.
            harmless = not self.runner.touched and all(fault.name == "lost" for fault in faults)
            harmless &= not self.intent.torch_until_ns  # but a torch has to go out, by whatever means
            if harmless and target and (was == "off" or not self.watched):
                self.memory.state = None
                self.phase.go("dark")
                raise
            outcome = self._fail(faults, str(error) or type(error).__name__)
            if isinstance(error, HardwareError):
                raise ShutDown(f"{error}. {outcome}") from error
            raise
        else:
            self.intent.reached(self.runner.reached)
            self.phase.go("asleep" if self.memory.suspended else "lit" if target else "dark")
            return done
        finally:
            self.hooks.remember()

    # Finding faults

    def _gate(self, plan: Plan, output: str) -> None:
        """Just before LEDs light."""
        spoken_to = {op.device for op in self.runner.executor.done if isinstance(op, Read | Write)}
        awake = [name for name in plan.after.registers if name in plan.before.registers or name in spoken_to]
        found = self.watch.confirmed(awake, plan.after)
        self._insist(found, [fault for fault in found if forbids_light(self.intent.board, fault)])
        if isinstance(self.intent.board.outputs[output], Flash) and any(
            fault.of_flash for fault in self.memory.latched
        ):
            raise Vetoed(f"{output} was not lit, because of a fault ({self.memory.latched[0]})")

    def _check(self, done: Plan, lit: bool) -> None:
        """A panel that is off is where any policy would put it, so its flags are left for the next look."""
        found = []
        if lit and done.after.registers:
            if self.runner.touched:
                self.runner.executor.pause(_FLAG_DELAY_US)
            found = self.watch.confirmed(done.after.registers, done.after)
            if self.runner.touched and not any(mark.lights for mark in done.marks.values()):
                found += self.watch.drift(done.after)  # a light's read-back would have shown a brown-out
        self._insist(found, [])
        self._keep_only(found)
        self.watch.start_from(found)

    def take_stock(self, observed: Observed) -> None:
        """Reads the flags and acts on none. What the chip may have acted on is kept for the next move."""
        found = self.watch.confirmed(observed.registers, observed)
        self._note(found)
        self._keep_only([*found, *(f for f in self.memory.faults if outlasts_cause(self.intent.board, f, observed))])
        self.hooks.remember()

    def poll(self) -> None:
        if self.runner.known is None:
            return
        self.runner.begin()
        before, found = (self.memory.faults, self.memory.retries), self.watch.poll(self.runner.known)
        self._note(found)
        if grave := self._grave(found):
            self._fail(grave)
        else:
            self._keep_only(found)
            if self.clock.now_ns() - self._calm_since_ns > HEALTHY_NS:
                self.memory.retries = 0
        if grave or before != (self.memory.faults, self.memory.retries):
            self.hooks.remember()

    # Acting on them

    def _grave(self, faults: Sequence[Fault]) -> list[Fault]:
        return [fault for fault in faults if is_grave(self.intent.board, fault)]

    def _insist(self, found: list[Fault], fatal: list[Fault]) -> None:
        self._note(found)
        if grave := list(dict.fromkeys(self._grave(found) + fatal)):
            raise Setback("; ".join(map(str, grave)), *grave)

    def _note(self, found: Sequence[Fault]) -> None:
        """Each fault is logged once, and puts out any torch."""
        for fault in found:
            if fault not in self.memory.faults:
                self.memory.faults += (fault,)
                self.hooks.event("fault", str(fault), device=fault.device, name=fault.name)
            if fault.of_flash and self.intent.board.policies[fault.name].action != "log":
                if fault not in self.memory.latched:
                    self._start_rest("flash")
                self.memory.latch([fault])
            if self.runner.known and outlasts_cause(self.intent.board, fault, self.runner.known) and not fault.of_flash:
                self._suspect_devices.add(fault.device)
            self.last_fault, self._calm_since_ns = fault, self.clock.now_ns()
            self.intent.douse()

    def _keep_only(self, found: Sequence[Fault]) -> None:
        gone = [fault for fault in self.memory.faults if fault not in found and fault not in self.memory.latched]
        for fault in gone:
            self.hooks.event("cleared", f"{fault.device}: {fault.name} has gone", device=fault.device, name=fault.name)
        self.memory.faults = tuple(fault for fault in self.memory.faults if fault not in gone)

    def _fail(self, faults: Sequence[Fault], cause: str = "") -> str:
        """Powers down; then waits to try again, or latches. With no fault, it was asked to stop."""
        memory, policies = self.memory, [self.intent.board.policies[fault.name] for fault in faults]
        self._note(faults)
        self.intent.went_dark()
        for fault in (fault for fault in faults if fault.name == "drift"):
            # Its outputs may have collapsed just now, and those beneath them are still due their waits.
            steps = (step for output in self.intent.board.outputs_of(fault.device) for step in steps_of(output))
            memory.settled_at_ns |= {s: max(self.clock.now_ns(), memory.settled_at_ns.get(s, 0)) for s in steps}
        outcome = self.runner.power_down()
        if any(fault.is_electrical for fault in faults):
            self._start_rest("panel")
        if not faults:
            memory.state, memory.suspended = None, False
            self.phase.go("dark")
        elif self.watched and all(p.action == "retry" and memory.retries < p.attempts for p in policies):
            wait_us = min(max(policy.after_us for policy in policies) << memory.retries, _LONGEST_BACKOFF_US)
            memory.retries += 1
            self.retry_at_ns = self.clock.now_ns() + wait_us * 1000
            self.phase.go("retry_later")
            outcome += f", and will be tried again in {show_us(wait_us)}"
        else:
            memory.latch(faults)
            self.phase.go("latch")
            outcome += ". The fault is latched until `seqengine apply`"
        said_already = cause in ("", "; ".join(map(str, faults)))
        self.hooks.event("shutdown", outcome if said_already else f"{cause}. {outcome}")
        return outcome
