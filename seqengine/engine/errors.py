"""The ways in which a plan can fail to finish."""

from seqengine.engine import events
from seqengine.errors import HardwareError
from seqengine.model.faults import Fault


class FaultError(HardwareError):
    """A failure that has a name among the faults, and so a policy."""

    def __init__(self, message: str, *faults: Fault) -> None:
        super().__init__(message)
        self.faults = faults

    @classmethod
    def of(cls, faults: list[Fault]) -> "FaultError":
        return cls("; ".join(map(str, faults)), *faults)


class RetryableError(FaultError):
    """A failure that looking at the board again, and planning again, may get past."""

    def __init__(self, message: str, fault: Fault, was_assumption: bool = False) -> None:
        super().__init__(message, fault)
        self.was_assumption = was_assumption  # only an assumed reset value was wrong, which is no cause to report


class FlashBlocked(HardwareError):
    """The flash LED was about to light over a fault that is no reason to darken the panel."""


def cause_of(event: events.FaultFound | events.InputChanged | events.PlanFailed) -> BaseException:
    """Returns the error that an event which takes the panel down is reported as."""
    if isinstance(event, events.PlanFailed):
        return event.error
    return FaultError.of(
        list(event.faults) if isinstance(event, events.FaultFound) else [Fault(event.input, "input_lost")]
    )


def faults_of(error: BaseException | None) -> tuple[Fault, ...]:
    return error.faults if isinstance(error, FaultError) else ()
