"""What the simulator writes down."""

from typing import NamedTuple

LONG_AGO_NS = -(10**18)
INPUT = "\0input"  # in a swing, in place of a device's name, which is printable


class Swing(NamedTuple):
    """A signal moving in a straight line from one value to another. A later swing cuts it short."""

    device: str  # empty for a line of the board
    signal: str  # a line; or "boost", "positive", "negative", "supply" in mV; or "backlight", "flash" in uA
    start_ns: int
    end_ns: int
    before: float
    after: float

    def value_at(self, time_ns: int) -> float:
        if time_ns >= self.end_ns:
            return self.after
        elapsed = max(0, time_ns - self.start_ns) / max(1, self.end_ns - self.start_ns)
        return self.before + (self.after - self.before) * elapsed


class Transfer(NamedTuple):
    time_ns: int
    device: str
    is_write: bool
    register: int
    data: bytes


class PwmChange(NamedTuple):
    time_ns: int
    channel: str
    period_ns: int
    duty_ns: int


class Surge(NamedTuple):
    """A current that a backlight may have reached, because its level rose before a new duty was measured."""

    device: str
    current_ua: float
    early_ns: int


class LitStrings(NamedTuple):
    """A backlight came on with these strings, or changed them while it was on."""

    device: str
    mask: int


class Violation(NamedTuple):
    rule: str
    device: str
    register: int | None
    message: str  # what was done and what comes of it; then the fix
    severity: str = "error"


class Trace:
    def __init__(self) -> None:
        self.swings: list[Swing] = []
        self.transfers: list[Transfer] = []
        self.pwms: list[PwmChange] = []
        self.violations: list[Violation] = []
        # Rules that only a run with true times can break. The witness reports them, and an audit does not.
        self.timing_violations: list[Violation] = []
        self.surges: list[Surge] = []
        self.strings: list[LitStrings] = []
        self.regulation: list[Swing] = []  # a rail that stays on leaving regulation (to 0) or returning to it (to 1)

    def clear(self) -> None:
        for entries in vars(self).values():
            entries.clear()
