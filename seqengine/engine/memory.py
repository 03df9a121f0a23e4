"""What the engine knows that the hardware cannot tell it. It holds for one boot, across processes."""

from collections.abc import Sequence
from typing import Any

from seqengine.model.faults import FAULTS, Fault
from seqengine.model.observed import Sent


class Memory:
    def __init__(self) -> None:
        # What was asked for
        self.state: str | None = None
        self.levels: dict[str, int] = {}  # the user's brightness by output, in microamps; 0 is off
        self.suspended = False
        self.serving = False  # a service has the panel, or had it until it crashed or handed over
        self.before_trial: tuple[str | None, dict[str, int]] | None = None
        # What went wrong
        self.faults: tuple[Fault, ...] = ()  # the first cause first
        self.latched: tuple[Fault, ...] = ()
        self.retries = 0
        self.rests: dict[str, tuple[int, int]] = {}  # for "panel" and "flash": when it ends, and its length
        # What was done
        self.flashes: dict[str, tuple[int, int]] = {}  # by output: when the last one ended, and its length
        self.settled_at_ns: dict[str, int] = {}
        self.sent: dict[str, Sent] = {}
        self.lines: dict[str, int] = {}
        self.readable: list[str] = []
        self.in_doubt = False
        self.half_done: frozenset[str] = frozenset()
        self.under_way: dict[str, int] | None = None  # what a running plan moves, in case we are killed during it

    def latch(self, faults: Sequence[Fault]) -> None:
        self.latched = tuple(dict.fromkeys((*self.latched, *faults)))

    def phase(self, lit: bool) -> str:
        """The engine's state, as far as a new process can tell."""
        if any(not fault.of_flash for fault in self.latched):
            return "faulted"
        return "suspended" if self.suspended else "active" if lit else "off"

    def save(self) -> dict[str, Any]:
        """As JSON data. A service hands this to the release that replaces it, so keys are only ever added."""
        copied = {key: dict(value) if isinstance(value, dict) else value for key, value in vars(self).items()}
        return copied | {"half_done": sorted(self.half_done)}

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> "Memory":
        memory = cls()
        for key in vars(memory).keys() & saved.keys():
            setattr(memory, key, dict(saved[key]) if isinstance(saved[key], dict) else saved[key])
        memory.faults, memory.latched = (
            tuple(Fault(*fault) for fault in faults if fault[1] in FAULTS) for faults in (memory.faults, memory.latched)
        )
        memory.sent = {device: Sent(*sent) for device, sent in memory.sent.items()}
        memory.half_done = frozenset(memory.half_done)
        return memory
