"""Carrying out one plan, and keeping note of how far it got."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from seqengine.engine.observer import Observer
from seqengine.engine.pulses import Outcome, send
from seqengine.engine.setbacks import Interrupted, ShutDown, Stumble
from seqengine.errors import BusError, HardwareError, LineError
from seqengine.model.faults import Fault
from seqengine.model.operations import Mark, Operation, Pin, Plan, Pulses, Pwm, Read, Wait, Write, describe, sentence
from seqengine.model.quantity import show_us

_SLICE_NS = 50_000_000  # a long wait looks up this often
_UNMARKED = Mark()


class Hooks:
    """What a host can add. By default, nothing."""

    def remember(self) -> None:
        """The memory has changed in a way that must outlast this process."""

    def heartbeat(self) -> None:
        """A long wait is going on, and all is well."""

    def stop_requested(self) -> str | None:
        """The name of a signal that asks us to stop."""
        return None

    def event(self, kind: str, message: str, **details: str | int) -> None:
        """Something happened that a person may want to know."""

    def failed(self, error: HardwareError) -> None:
        """Makes an event of a failure that has no caller to go to."""
        if not isinstance(error, ShutDown):
            self.event("error", str(error))


class Executor:
    def __init__(self, observer: Observer, hooks: Hooks) -> None:
        self._observer, self._hooks = observer, hooks
        self._ports, self._memory, self._clock = observer.ports, observer.memory, observer.ports.clock
        self.done: list[Operation] = []  # since the caller last cleared it, the one that failed included
        self.fired = False
        self._stoppable = True
        self._paced_ns = 0  # the end of the last move or wait

    @contextmanager
    def unstoppable(self) -> Iterator[None]:
        """A signal waits until the end of this."""
        before, self._stoppable = self._stoppable, False
        try:
            yield
        finally:
            self._stoppable = before

    def run(self, plan: Plan, before_light: Callable[[str], None]) -> None:
        """Raises a Stumble at the first operation that fails. A write is never simply tried again.

        Whatever made it fail may have reset the chip too, and an enable would then light it at full.
        """
        memory, self._paced_ns = self._memory, self._clock.now_ns()
        memory.lines, memory.readable = dict(self._observer.lines.driven), sorted(self._observer.lines.readable)
        if len(plan.ops) > 1 or any(isinstance(op, Pulses) for op in plan.ops):
            memory.under_way = dict(sorted(move for mark in plan.marks.values() for move in mark.moves))
            self._hooks.remember()
        for index, op in enumerate(plan.ops):
            mark = plan.marks.get(index, _UNMARKED)
            try:
                self._stop_if_asked()
                if mark.lights:
                    before_light(mark.lights)
                self._attempt(op, mark)
            except BaseException:
                memory.in_doubt |= any(isinstance(op, Write | Pin) for op in plan.ops[: index + 1])
                memory.under_way = None
                raise
        memory.under_way = None

    def _attempt(self, op: Operation, mark: Mark) -> None:
        memory = self._memory
        self.done.append(op)
        self.fired |= mark.once
        if mark.tells:
            memory.sent.pop(mark.tells[0], None)
        try:
            self._perform(op, mark)
        except (BusError, LineError) as error:
            # A line on an expander can fail as a bus does, and then it stands for its device.
            raise Stumble(f"{sentence(op)} failed: {error}", Fault(describe(op)[0], "lost")) from error
        finally:
            memory.lines, memory.readable = dict(self._observer.lines.driven), sorted(self._observer.lines.readable)
            memory.settled_at_ns |= {step: self._clock.now_ns() + settle_us * 1000 for step, settle_us in mark.moves}
        if mark.moves or isinstance(op, Wait | Pulses):
            self._paced_ns = self._clock.now_ns()
        if mark.moves:
            steps = dict(mark.moves).keys()
            memory.half_done = memory.half_done.union(steps) if mark.half_done else memory.half_done - steps
        if mark.tells:
            memory.sent[mark.tells[0]] = mark.tells[1]

    def _perform(self, op: Operation, mark: Mark) -> None:
        match op:
            case Write():
                self._observer.bus.write(op.device, op.register, op.data)
            case Pin():
                self._observer.lines.drive(op.line, op.level)
            case Pwm():
                self._ports.set_pwm(op.channel, op.period_ns, op.duty_ns)
            case Wait():
                self._pause_until((self._paced_ns if mark.overlaps else self._clock.now_ns()) + op.us * 1000)
            case Read():
                found = self._observer.bus.read(op.device, op.register, len(op.expect))
                for address, (got, wanted, mask) in enumerate(zip(found, op.expect, op.mask, strict=True), op.register):
                    if (got ^ wanted) & mask:
                        raise Stumble(
                            f"{sentence(op)}: {address:02X} reads {got:#04x}, and should be {wanted:#04x}; "
                            "check the chip's supply, and that nothing else writes to it",
                            Fault(op.device, "drift"), op.assumed,
                        )  # fmt: skip
            case Pulses():
                assert mark.tells is not None
                outcome = send(self._ports, op)
                self._observer.lines.pulsed(op.line, int(outcome is not Outcome.SHUT_DOWN))
                if outcome is not Outcome.IN_TIME:
                    if outcome is Outcome.LATE and op.if_late:
                        self._memory.sent[mark.tells[0]] = op.if_late
                    window_us = op.within_us or min(phase.max_us for phase in op.phases if phase.max_us)
                    raise Stumble(
                        f"{op.line} was too slow for a pulse that must end within {show_us(window_us)}; use a line of "
                        "the processor itself and not of an expander, and permit real-time priority",
                        Fault(mark.tells[0], "late_pulses"),
                    )

    def pause(self, delay_us: int) -> None:
        self._pause_until(self._clock.now_ns() + delay_us * 1000)

    def _pause_until(self, until_ns: int) -> None:
        while until_ns - self._clock.now_ns() > _SLICE_NS:
            self._clock.sleep_until(self._clock.now_ns() + _SLICE_NS)
            self._hooks.heartbeat()
            self._stop_if_asked()
        self._clock.sleep_until(until_ns)

    def _stop_if_asked(self) -> None:
        if self._stoppable and (signal := self._hooks.stop_requested()):
            raise Interrupted(f"interrupted by {signal}")
