"""What the engine knows that the hardware cannot tell it, as it is handed from one process to the next.

It holds for one boot. A service hands it to the release that replaces it, so keys are only ever added.
"""

from typing import Any, NamedTuple

from seqengine.model.faults import FAULTS, Fault
from seqengine.model.observed import Sent


class Span(NamedTuple):
    """A flash, or a rest."""

    end_ns: int
    length_us: int


class Memory(NamedTuple):
    """A copy that nothing changes. `Wanted`, `Executor` and `FaultPolicy` each give and take their own part."""

    suspended: bool = False  # from the machine's state
    # What is wanted
    state: str | None = None
    levels: dict[str, int] = {}
    lit_levels: dict[str, int] = {}
    idle: tuple[str | None, dict[str, int]] | None = None
    serving: bool = False
    before_trial: tuple[str | None, dict[str, int]] | None = None
    trial_until_ns: int | None = None
    # What was done
    settled_at_ns: dict[str, int] = {}
    sent: dict[str, Sent] = {}
    lines: dict[str, int] = {}
    readable: tuple[str, ...] = ()
    flashes: dict[str, Span] = {}
    in_doubt: bool = False
    half_done: tuple[str, ...] = ()
    under_way: dict[str, int] | None = None
    # What went wrong
    faults: tuple[Fault, ...] = ()
    latched: tuple[Fault, ...] = ()
    latched_before_trial: tuple[Fault, ...] = ()
    attempts: dict[str, int] = {}
    rests: dict[str, Span] = {}

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"retries": max(self.attempts.values(), default=0)}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Memory":
        raw = cls(**{key: saved[key] for key in saved.keys() & cls._fields})
        faults = _faults(raw.faults)
        # The first release kept one count of retries for all faults.
        attempts = saved.get("attempts", {fault.name: saved.get("retries", 0) for fault in faults})
        return raw._replace(
            idle=raw.idle and (raw.idle[0], raw.idle[1]),
            before_trial=raw.before_trial and (raw.before_trial[0], raw.before_trial[1]),
            sent={device: Sent(*sent) for device, sent in raw.sent.items()},
            readable=tuple(raw.readable),
            flashes={output: Span(*span) for output, span in raw.flashes.items()},
            half_done=tuple(raw.half_done),
            faults=faults,
            latched=_faults(raw.latched),
            latched_before_trial=_faults(raw.latched_before_trial),
            attempts=attempts,
            rests={part: Span(*span) for part, span in raw.rests.items()},
        )


def _faults(saved: tuple[Fault, ...]) -> tuple[Fault, ...]:
    """Leaves out those that only a later release knows."""
    return tuple(Fault(device, name) for device, name in saved if name in FAULTS)
