"""Operations and plans. A dry run, the log and an error all print an operation in the same words."""

from typing import Any, NamedTuple

from seqengine.model.observed import Observed, Sent
from seqengine.model.quantity import show, show_us


class Pin(NamedTuple):
    line: str
    level: int
    why: str


class Wait(NamedTuple):
    us: int
    why: str


class Await(NamedTuple):
    input: str
    why: str


class Read(NamedTuple):
    device: str
    register: int
    expect: bytes
    mask: bytes  # the bits of `expect` that must be found
    why: str
    assumed: bool = False  # it checks reset values that the plan took for granted, and not our own writes


class Write(NamedTuple):
    device: str
    register: int
    data: bytes
    why: str


class Pwm(NamedTuple):
    channel: str
    period_ns: int
    duty_ns: int
    why: str


class Phase(NamedTuple):
    level: int
    us: int
    max_us: int | None = None


class Pulses(NamedTuple):
    line: str
    phases: tuple[Phase, ...]
    shutdown_us: int  # a low phase this long may have shut the chip down
    why: str
    within_us: int | None = None  # from the first edge to the last
    if_late: Sent | None = None  # what is still known after a late phase; None takes a restart


Operation = Pin | Wait | Await | Read | Write | Pwm | Pulses


class Mark(NamedTuple):
    """What the engine must know about one operation."""

    moves: tuple[tuple[str, int], ...] = ()  # the steps that it switches or changes, and their time to settle
    half_done: bool = False  # and which are then in the middle of a toggle
    overlaps: bool = False  # a wait that counts from the last move or wait, so that the set-up since is part of it
    lights: str = ""  # the output whose LEDs are about to light, so that no fault may stand
    torch: str = ""  # the flash output that it lights as a torch
    fires: str = ""  # the flash output that it fires, so that it is never tried again
    releases: tuple[str, ...] = ()  # the inputs that may go away once it is done
    tells: tuple[str, Sent] | None = None  # a write-only device, and what that knows afterwards
    resets: str = ""  # the device whose soft reset it is
    # The device whose unknown reset values it reads. The rest of the plan is only for show: it is planned again.
    replans: str = ""


class Plan(NamedTuple):
    ops: tuple[Operation, ...]
    marks: dict[int, Mark]  # by index into `ops`
    before: Observed
    after: Observed
    stuck: tuple[str, ...]  # steps that are left as they are, because a silent device cannot be turned off
    warnings: tuple[str, ...] = ()  # what it puts off, or does to rails that the kernel switches

    def first_part(self) -> "Plan":
        """The plan as far as it may be run: all of it, or up to the read after which it has to be planned again."""
        ends = [index for index, mark in self.marks.items() if mark.replans]
        if not ends:
            return self
        marks = {index: mark for index, mark in self.marks.items() if index <= min(ends)}
        return self._replace(ops=self.ops[: min(ends) + 1], marks=marks)

    def followed_by(self, later: "Plan") -> "Plan":
        """A first part that was run, and the plan that was then made, as one plan."""
        marks = {index: mark._replace(replans="") for index, mark in self.marks.items()}
        marks |= {len(self.ops) + index: mark for index, mark in later.marks.items()}
        return later._replace(ops=self.ops + later.ops, marks=marks, before=self.before)


def describe(op: Operation) -> tuple[str, str]:
    """Who is acted on, and what is done."""
    match op:
        case Pin():
            return op.line, "high" if op.level else "low"
        case Wait():
            return "wait", show_us(op.us)
        case Await():
            return "await", op.input
        case Read():
            last = f"..{op.register + len(op.expect) - 1:02X}" if len(op.expect) > 1 else ""
            return op.device, f"read {op.register:02X}{last}"
        case Write():
            return op.device, f"{op.register:02X} <- {op.data.hex(' ').upper()}"
        case Pwm():
            return op.channel, f"{op.duty_ns / op.period_ns:.2%} at {show(round(1e9 / op.period_ns), 'Hz')}"
        case Pulses():
            count = sum(not phase.level for phase in op.phases)
            return op.line, f"{count} pulse{'s' * (count != 1)}"


def sentence(op: Operation) -> str:
    return "{} {} ({})".format(*describe(op), op.why)


def as_json(op: Operation) -> dict[str, Any]:
    body: dict[str, Any]
    match op:
        case Read():
            body = {"device": op.device, "register": op.register, "count": len(op.expect)}
        case Write():
            body = {"device": op.device, "register": op.register, "data": list(op.data)}
        case Pulses():
            body = {"line": op.line, "steps": [[phase.level, phase.us] for phase in op.phases]}
        case _:
            body = op._asdict()
    return {"op": type(op).__name__.lower(), **body, "why": op.why, "text": list(describe(op))}
