"""Everything that can change the panel. Levels and currents are text, as the user typed them."""

from seqengine.engine.record import Record
from seqengine.model.board import Board
from seqengine.model.faults import Fault
from seqengine.model.operations import Plan

# Requests. Each gets one reply, when its work is done.


class Start(Record):
    """A boot, with the saved levels. After a restart of the service, what the last one wanted stands instead."""

    state: str
    levels: dict[str, int]
    is_service: bool
    is_blanked: bool = False  # the kernel has blanked a backlight's class device, so the panel starts idle


class Apply(Record):
    state: str
    trial_us: int | None = None
    board: Board | None = None  # a new profile to take at the same time


class Reload(Record):
    board: Board
    trial_us: int | None = None


class Confirm(Record):
    pass


class Reset(Record):
    device: str | None = None
    keep_bias: bool = False


class Suspend(Record):
    pass


class Resume(Record):
    pass


class Idle(Record):
    state: str | None = None
    fade_us: int = 0


class Wake(Record):
    fade_us: int = 0


class Brightness(Record):
    value: str
    output: str | None = None
    fade_us: int = 0


class SkipFade(Record):
    """Go to the end of every fade at once."""


class Torch(Record):
    current: str | None = None  # None for the profile's own
    output: str | None = None


class TorchOff(Record):
    output: str | None = None  # None for all


class Flash(Record):
    current: str | None = None
    output: str | None = None


class Stop(Record):
    cause: str = "a stop"  # as in "interrupted by SIGTERM"


class Leaving(Record):
    """The host is about to end, and leave the panel as it is. Requests that are waiting their turn fail."""

    cause: str


# Requests of a command that has no service behind it, and so has not been watching the board.


class Adopt(Record):
    """Take a panel that someone else lit as state `on`. With `as_found`, also keep its outputs just as they are."""

    as_found: bool = False


class ReadFlags(Record):
    """Note the faults that the chips flag, and act on none."""


class ClearTorches(Record):
    """Put out a torch that another process left lit. It uses the bus alone, and needs no line."""

    output: str | None = None


# What a host notices.


class Slept(Record):
    """The system has slept with no `suspend`."""


class InputChanged(Record):
    """An input is not at the level that the engine expects of it. A plan that finds so says it too."""

    input: str
    on: bool

    def fault(self, board: Board) -> Fault | None:
        return Fault(self.input, "input_lost") if board.inputs[self.input].timeout_us and not self.on else None


class PowerCycled(Record):
    """Simulated chips have lost their supply for a moment."""

    device: str | None  # None for all


# Timers.


class StepDue(Record):
    pass


class PollDue(Record):
    pass


class RetryDue(Record):
    pass


class FrameDue(Record):
    """A fade is due its next level."""


class TorchExpired(Record):
    output: str


class TrialExpired(Record):
    """A trial was not confirmed. A foreground command also sends this to end its trial early."""


class RestOver(Record):
    """The rest after an electrical fault has ended."""


# What comes of the engine's own work.


class FaultFound(Record):
    faults: tuple[Fault, ...]


class PlanFinished(Record):
    plan: Plan | None
    saw_fault: bool = False  # one that leaves the panel lit
    failure: str = ""  # why a flash did not fire, or may not have
    input_change: InputChanged | None = None  # found at its end


class PlanFailed(Record):
    error: BaseException


class PoweredDown(Record):
    cause: BaseException | None  # None if it was asked for
    trouble: str  # what could not be done, if anything


Event = (
    Start | Apply | Reload | Confirm | Reset | Suspend | Resume | Idle | Wake | Brightness | SkipFade | Torch | TorchOff
    | Flash | Stop | Leaving | Adopt | ReadFlags | ClearTorches | Slept | InputChanged | PowerCycled | StepDue
    | PollDue | RetryDue | FrameDue | TorchExpired | TrialExpired | RestOver | FaultFound | PlanFinished | PlanFailed
    | PoweredDown
)  # fmt: skip
