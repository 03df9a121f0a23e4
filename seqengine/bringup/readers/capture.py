"""What every reader makes of its form of input."""

from typing import NamedTuple


class Transfer(NamedTuple):
    """One write: a register, and the bytes for it and those after it."""

    line: int
    bus: int | None  # None where the form does not say
    address: int | None
    register: int
    data: bytes
    mask: int = 0xFF  # the bits that are written; the others are read first and kept

    @property
    def registers(self) -> range:
        return range(self.register, self.register + len(self.data))


class Pause(NamedTuple):
    line: int
    us: int


class Unread(NamedTuple):
    """A line that may matter and was not understood."""

    line: int
    text: str
    reason: str  # the cause and the way out
    may_write: bool = True  # False for what can only be a wait or a pin
    register: int | None = None  # if it is a write that starts there, and only its values are not known
    address: int | None = None  # if that much is known
    length: int = 1  # of such a write

    @property
    def registers(self) -> range:
        return range(0) if self.register is None else range(self.register, self.register + self.length)


class Note(NamedTuple):
    """Something that the reader had to assume. It is reported as a warning."""

    line: int
    rule: str
    message: str


Event = Transfer | Pause | Unread | Note


class Dump(NamedTuple):
    """An end state. A register that was out of range or shown as XX is absent."""

    values: dict[int, int]
    lines: dict[int, int]  # the line on which each register stands


class Sequence(NamedTuple):
    """One of several things in a file that could be run: a function, an arm of one, a table or a property."""

    name: str
    line: int
    events: list[Event]
    dump: Dump | None = None
    owner: str = ""  # the function that it is an arm of
    is_guess: bool = False  # data that nothing shows to be writes; it counts only if its registers are the chip's
    is_part: bool = False  # a table that a function of the file sends, so that function is chosen in its place
    refusal: str = ""  # why it could not be followed to its end


class Capture(NamedTuple):
    form: str  # "shell", "c", "devicetree", "pairs", "log", "trace", "sigrok" or "i2cdump"
    events: list[Event]  # with `sequences`, only what concerns them all
    dump: Dump | None = None
    sequences: tuple[Sequence, ...] = ()
    chosen: str | None = None  # the sequence whose events have been put in `events`
