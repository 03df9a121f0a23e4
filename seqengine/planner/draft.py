"""A plan being written, and the pins and times that its operations so far will have left."""

from collections.abc import Iterable

from seqengine.model.board import PwmSource
from seqengine.model.observed import Observed, Sent
from seqengine.model.operations import Mark, Operation, Pin, Pulses, Pwm, Wait
from seqengine.model.quantity import to_us


class Draft:
    def __init__(self, observed: Observed) -> None:
        self.observed = observed
        self.lines = dict(observed.lines)
        self.pwms = dict(observed.pwms)
        self.sent = dict(observed.sent)
        self.ops: list[Operation] = []
        self.marks: dict[int, Mark] = {}
        self.warnings: list[str] = []
        # Only waits and pulses move the time, so whatever the other operations take, a gap is never short.
        self.now_us = 0
        self.settled_at_us = {step: -age_us for step, age_us in observed.ages_us.items()}

    def add(self, op: Operation) -> None:
        self.ops.append(op)
        if isinstance(op, Pulses):
            self.now_us += sum(phase.us for phase in op.phases)
            self.lines[op.line] = op.phases[-1].level

    def pin(self, line: str | None, level: int, why: str) -> None:
        """Does nothing for a pin that is not wired, or is known to be at that level."""
        if line is not None and self.lines.get(line) != level:
            self.lines[line] = level
            self.add(Pin(line, level, why))

    def duty(self, source: PwmSource) -> float | None:
        """The share of the time that the chip sees a high; None if that is not known."""
        now = self.pwms.get(source.channel)
        return source.high_ns(*now) / now[0] if now else None

    def pwm(self, source: PwmSource, active_ns: int, why: str) -> None:
        """Has the chip see a high for `active_ns` of each period. None of it is the same at any period."""
        waveform = (source.period_ns, source.high_ns(source.period_ns, active_ns))
        if self.pwms.get(source.channel) != waveform and not (active_ns == 0 and self.duty(source) == 0):
            self.pwms[source.channel] = waveform
            self.add(Pwm(source.channel, *waveform, why))

    def rest_pwm(self, source: PwmSource) -> None:
        self.pwm(source, 0, f"PWM {'high' if source.inverted else 'low'} while it is not needed")

    def wait_until(self, time_us: int, why: str, overlaps: bool = False) -> None:
        if time_us > self.now_us:
            self.add(Wait(time_us - self.now_us, why))
            if overlaps:
                self.mark(overlaps=True)
            self.now_us = time_us

    def wait(self, delay_ns: int, why: str) -> None:
        self.wait_until(self.now_us + to_us(delay_ns), why)

    def wait_settled(self, steps: Iterable[str], why: str) -> None:
        self.wait_until(max((self.settled_at_us.get(step, 0) for step in steps), default=0), why)

    def moved(self, step: str, settle_ns: int, since: int | None = None) -> None:
        """The last operation, or one of those from index `since` on, switched or changed `step`."""
        settle_us = max(to_us(settle_ns), self.settled_at_us.get(step, 0) - self.now_us)
        self.settled_at_us[step] = self.now_us + settle_us
        for index in range(max(0, len(self.ops) - 1) if since is None else since, len(self.ops)):
            mark = self.marks.get(index, Mark())
            self.marks[index] = mark._replace(moves=(*mark.moves, (step, settle_us)))

    def record_sent(self, device: str, sent: Sent) -> None:
        """The last operation left a write-only chip knowing this."""
        self.sent[device] = sent
        self.mark(tells=(device, sent))

    def release(self, name: str) -> None:
        """After the last operation, an input may go away."""
        self.mark(releases=(*self.marks.get(len(self.ops) - 1, Mark()).releases, name))

    def about_to_light(self, output: str) -> None:
        """Has the engine look for faults before the next operation."""
        self.marks[len(self.ops)] = Mark(lights=output)

    def mark(self, **changes: object) -> None:
        last = len(self.ops) - 1
        self.marks[last] = self.marks.get(last, Mark())._replace(**changes)  # type: ignore[arg-type]
