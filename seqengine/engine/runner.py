"""Getting to a target: observe, plan, execute, and a bounded number of new starts if that stumbles."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from seqengine.engine.executor import Executor, Hooks
from seqengine.engine.foresight import Foresight
from seqengine.engine.observer import Observer
from seqengine.engine.power_down import around_broken
from seqengine.engine.setbacks import Setback, Stumble
from seqengine.errors import HardwareError, LineError
from seqengine.model.board import Board, State
from seqengine.model.faults import Fault
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan, Read, Wait, Write, describe
from seqengine.model.text import listing
from seqengine.planner.plan import plan, plan_levels

ATTEMPTS = {"lost": 4, "drift": 4, "late_pulses": 12}
_POWER_DOWN_ROUNDS = 3
POWERED_DOWN = "The panel was powered down"
_BREATH_US = 1000  # before looking again


class Runner:
    def __init__(self, observer: Observer, hooks: Hooks) -> None:
        self.observer, self.hooks = observer, hooks
        self.memory = memory = observer.memory
        self.executor = Executor(self.observer, hooks)
        self.known: Observed | None = None  # what the last plan left, if it finished
        self.reached: State = {}  # and the last target that was reached
        self.stuck = False  # the last power-down left something on
        self.before_light: Callable[[Plan, str], None] = lambda plan, output: None
        self._never_woke: set[str] = set()
        self._foresight: Foresight | None = None
        if memory.under_way is not None:  # we were killed in the middle of a plan
            now_ns = observer.ports.clock.now_ns()
            memory.settled_at_ns |= {step: now_ns + settle_us * 1000 for step, settle_us in memory.under_way.items()}
            memory.half_done = memory.half_done.union(memory.under_way)
            memory.in_doubt, memory.sent, memory.under_way = True, {}, None

    @property
    def board(self) -> Board:
        return self.observer.board

    def begin(self) -> None:
        self.executor.done.clear()
        self.executor.fired = False
        self._never_woke = set()
        self.observer.bus.reset()

    @property
    def touched(self) -> bool:
        """Whether anything may have been changed since `begin`."""
        return any(not isinstance(op, Read | Wait) for op in self.executor.done)

    def look(self) -> Observed:
        """Raises if a chip that should answer does not, or is another."""
        observed = self.observer.observe()
        if not self.executor.done:
            self._never_woke = self.board.devices.keys() - observed.registers.keys() - observed.silent
        if trouble := self.observer.trouble:
            raise Setback("; ".join(map(str, trouble.values())), *(Fault(name, "lost") for name in trouble))
        return observed

    def foresee(self, target: State) -> None:
        self._foresight = self.known and Foresight(self.board, self.observer.dated(self.known), target)

    def reach(self, target: State, resets: Mapping[str, str] | None = None, start: Observed | None = None) -> Plan:
        """Returns the plan that got there."""
        pending = dict(resets or {})
        foresight, self._foresight = self._foresight, None

        def planner(observed: Observed, stumble: Stumble | None) -> Plan:
            if stumble and stumble.expected and any(isinstance(op, Write) for op in self.executor.done):
                pending.pop(stumble.faults[0].device, None)  # it was reset, to other values than we took it to
            foreseen = foresight.plan_for(self.board, observed, target) if foresight and not pending else None
            return foreseen or plan(self.board, observed, target, pending)

        return self._arrive(target, self.persist(planner, start))

    def dim(self, target: State) -> Plan:
        """For a target that differs from the last one in its levels alone. After a stumble, all is planned again."""

        def planner(observed: Observed, stumble: Stumble | None) -> Plan:
            return (plan if stumble else plan_levels)(self.board, observed, target)

        return self._arrive(target, self.persist(planner, self.known))

    def _arrive(self, target: State, done: Plan) -> Plan:
        if not target:
            self.observer.lines.drive_again(done.after.lines)
        self.reached, self.stuck = target, False
        self.memory.in_doubt, self.memory.half_done = False, frozenset()
        return done

    def persist(self, planner: Callable[[Observed, Stumble | None], Plan], start: Observed | None = None) -> Plan:
        stumbles: list[Stumble] = []
        self.known = None
        while True:
            try:
                observed = self.observer.dated(start) if start and not stumbles else self.look()
                attempt = planner(observed, stumbles[-1] if stumbles else None)
                self.executor.run(attempt, partial(self.before_light, attempt))
            except Stumble as stumble:
                stumbles.append(stumble)
                name = stumble.faults[0].name
                tries = sum(each.faults[0].name == name for each in stumbles)
                if self.executor.fired or tries >= ATTEMPTS[name]:
                    raise _first_cause(stumbles) from None
                if tries == 1:
                    self.hooks.event("retry", f"planning again, after: {stumble}")
                self.executor.pause(_BREATH_US)
            except Setback as setback:
                raise _first_cause([*stumbles, setback]) if setback.faults[0].name == "lost" else setback from None
            else:
                self.known = attempt.after
                return attempt

    def power_down(self) -> str:
        """In order, as far as that can be done, whatever fails or signals meanwhile. Says how it ended."""
        self.known, self.reached = None, {}
        # A chip that was never woken has nothing on, however silent it is.
        dark = self._never_woke - {op.device for op in self.executor.done if isinstance(op, Write)}
        broken: dict[str, HardwareError] = {}
        with self.executor.unstoppable():
            for _ in range(_POWER_DOWN_ROUNDS):
                down = self._go_down(dark, broken)
                if not down.stuck or not self.observer.bus.is_out_of_time:
                    break
                self.observer.bus.reset()  # every pin that could drop has dropped, so there is no hurry now
        self.stuck = bool(down.stuck)
        causes = f" ({'; '.join(map(str, broken.values()))})" if broken else ""
        if down.stuck:
            return f"Could not turn off {listing(down.stuck, 'and')}{causes}; cut the board's power if that is unsafe"
        if not broken:
            self.observer.lines.drive_again(down.after.lines)
            self.known, self.memory.in_doubt = down.after, False
        return POWERED_DOWN + causes

    def _go_down(self, dark: set[str], broken: dict[str, HardwareError]) -> Plan:
        """A chip is given up for deaf, which costs the order of its outputs, only after it has had all its tries."""
        failures: Counter[str] = Counter()
        while True:
            observed = self.observer.observe()
            failures.update(observed.silent - dark)
            deaf = frozenset(name for name in self.board.devices if failures[name] >= ATTEMPTS["lost"])
            if observed.silent - dark <= deaf:
                down = around_broken(self.board, observed, deaf, broken.keys())
                try:
                    self.executor.run(down, lambda output: None)
                    return down
                except HardwareError as error:
                    culprit = describe(self.executor.done[-1])[0]
                    failures[culprit] += 1
                    if culprit not in self.board.devices and failures[culprit] >= ATTEMPTS["lost"]:
                        broken[culprit] = error.__cause__ if isinstance(error.__cause__, LineError) else error
            self.executor.pause(_BREATH_US)


def _first_cause(setbacks: Sequence[Setback]) -> Setback:
    return next((s for s in setbacks if not (isinstance(s, Stumble) and s.expected)), setbacks[-1])
