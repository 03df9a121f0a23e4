"""One pass through a function: what it has written so far, and a journal from which any arm can be undone."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from seqengine.bringup.readers.c.values import Bits, Int, Unknown, Value, text_of
from seqengine.bringup.readers.capture import Event, Note, Pause, Transfer, Unread
from seqengine.bringup.readers.events import excerpt
from seqengine.model.text import listing

MAX_STEPS = 100_000  # statements and calls in one pass, which bounds every loop
MAX_TOTAL_STEPS = 400_000  # in all the passes through a file

_T = TypeVar("_T")
Place = tuple[object, str]  # an object, and one of its attributes


class PastLimit(Exception):
    def __init__(self, line: int, problem: str) -> None:
        self.line, self.problem = line, problem


class Choice(NamedTuple):
    """A condition that is not known, and the way that this pass took it."""

    key: str
    label: str
    outcome: bool


class Arm(NamedTuple, Generic[_T]):
    """What some code would do."""

    result: _T
    log: list[Event | Choice | None]
    changes: dict[Place, Any]

    @property
    def actions(self) -> list[Any]:
        """Its writes, waits and choices, without their lines."""
        return [entry if isinstance(entry, Choice) else entry[1:] for entry in self.log if _acts(entry)]  # type: ignore[index]


def _acts(entry: Event | Choice | None) -> bool:
    return isinstance(entry, Transfer | Unread | Choice)


class Run:
    def __init__(self, lines: list[str], missing_headers: list[str]) -> None:
        self._lines, self._missing_headers = lines, missing_headers
        self.steps_left_in_file = MAX_TOTAL_STEPS
        self._journal: list[tuple[object, str, Any]] = []
        self.sent_tables: set[str] = set()  # that gave any pass a register or a value
        self.tables_of_pairs: set[str] = set()  # that gave both
        self.begin({}, frozenset())

    def begin(self, decisions: dict[str, bool], forced: frozenset[str]) -> None:
        """Starts a pass. `forced` are conditions to choose between, even though their arms write nothing."""
        self.undo_to(0)
        self.decisions, self.forced = decisions, forced
        self.log: list[Event | Choice | None] = []
        self.wanted_choices: set[str] = set()  # to be forced in the next pass, since a write depends on them
        self.routes: dict[str, int] = {}  # the clients and helpers that writes with no address went through
        self.entered: set[str] = set()
        self.tables_read: set[str] = set()
        self.selected_register: int | None = None  # by a write of one byte, for the read that follows
        self._steps_left = MAX_STEPS

    def step(self, line: int, count: int = 1) -> None:
        self._steps_left -= count
        self.steps_left_in_file -= count
        if self._steps_left < 0 or self.steps_left_in_file < 0:
            limit = MAX_STEPS if self._steps_left < 0 else MAX_TOTAL_STEPS
            raise PastLimit(line, f"following it takes more than the limit of {limit:,} steps")

    # The journal

    def set(self, owner: object, attribute: str, value: Any) -> None:
        self._journal.append((owner, attribute, getattr(owner, attribute)))
        setattr(owner, attribute, value)

    @property
    def position(self) -> int:
        return len(self._journal)

    def values_at(self, position: int) -> dict[Place, Any]:
        """Returns what has changed since a position in the journal, with the values from then."""
        return {(owner, attribute): old for owner, attribute, old in reversed(self._journal[position:])}

    def undo_to(self, position: int) -> None:
        while len(self._journal) > position:
            setattr(*self._journal.pop())

    def try_arm(self, code: Callable[[], _T]) -> Arm[_T]:
        """Runs some code and undoes it."""
        position, logged = self.position, len(self.log)
        result = code()
        arm = Arm(result, self.log[logged:], {place: getattr(*place) for place in self.values_at(position)})
        self.step(0, len(arm.changes) // 8 + len(arm.log) // 8)
        self.undo_to(position)
        del self.log[logged:]
        return arm

    def take_arm(self, arm: Arm[_T]) -> _T:
        for (owner, attribute), value in arm.changes.items():
            self.set(owner, attribute, value)
        self.log += arm.log
        return arm.result

    def has_acted_since(self, logged: int) -> bool:
        return any(map(_acts, self.log[logged:]))

    # Events

    def write(
        self, line: int, address: int | None, register: Value, data: list[Value], mask: Value | None = None
    ) -> None:
        """Notes a write, or why it cannot be read. It belongs to the line that gives its register, if one does."""
        parts = [register, *data, *([] if mask is None else [mask])]
        self.sent_tables.update(part.table for part in parts if isinstance(part, Int))
        if isinstance(register, Int) and any(isinstance(part, Int) and part.table == register.table for part in data):
            self.tables_of_pairs.add(register.table)
        line = register.line or line if isinstance(register, Int | Unknown) else line
        at = register.number if isinstance(register, Int) else None
        if len(data) == 1 and mask is None and isinstance(bits := data[0], Bits) and self._is_update(bits, at):
            data, mask = [Int(bits.ones)], Int(~bits.kept)
        numbers = [part.number & 0xFF for part in data if isinstance(part, Int)]
        if address is not None and not 0 <= address <= 0xFF:
            self.unread(line, f"{address:#x} is no I2C address; correct it")
        elif at is not None and not 0 <= at <= 0xFF:
            self.unread(line, f"{at:#x} is no register of one byte; if it is another device's, cut it from the file")
        elif at is None or len(numbers) < len(data) or not isinstance(mask, Int | None):
            reason = self.why_unknown(*(part for part in parts if not isinstance(part, Int)))
            self.log.append(Unread(line, self._excerpt(line), reason, register=at, address=address, length=len(data)))
        elif (bits_written := 0xFF if mask is None else mask.number & 0xFF) and numbers:
            self.log.append(Transfer(line, None, address, at, bytes(n & bits_written for n in numbers), bits_written))

    def _is_update(self, bits: Bits, register: int | None) -> bool:
        """Whether it goes back to its own register, in which nothing has changed the bits that it keeps."""
        since = (entry for entry in self.log[bits.read_at :] if isinstance(entry, Transfer))
        spoiled = any(0 <= bits.register - w.register < len(w.data) and w.mask & bits.kept for w in since)
        return bits.register == register and not spoiled

    def why_unknown(self, *values: Value) -> str:
        unknown = [value for value in values if isinstance(value, Unknown)]
        if all(value.choices for value in unknown):
            self.wanted_choices.update(*(value.choices for value in unknown))
        names = list(dict.fromkeys(name for value in unknown for name in value.names))[:4]
        if not names:
            return f"{text_of(values[0])} is only known at run time; write its value in a copy of the file"
        given = " ".join(f"-D {_short(name)}=VALUE" for name in names)
        subject = f"{listing(names, 'and')} {'are' if len(names) > 1 else 'is'}"
        if not all(value.is_constant for value in unknown):
            return f"{subject} only known at run time; give {given}"
        own = [name for name in self._missing_headers if not name.startswith(("linux/", "asm/"))]
        headers = f", perhaps in {listing(own[-3:])}" if own else ""
        return f"{subject} not defined here{headers}; give the header's folder with -I, or {given}"

    def wait(self, line: int, count: Value, unit_us: int) -> None:
        if isinstance(count, Int) and 0 <= count.number < 2**32:
            self.log += [Pause(line, count.number * unit_us)] * bool(count.number)
        else:
            self.note(line, "unknown-wait", f"a wait of {text_of(count)} is not known, and is left out")

    def unread(self, line: int, reason: str) -> None:
        self.log.append(Unread(line, self._excerpt(line), reason))

    def _excerpt(self, line: int) -> str:
        return excerpt(self._lines[line - 1]) if 0 < line <= len(self._lines) else ""

    def note(self, line: int, rule: str, message: str) -> None:
        self.log.append(Note(line, rule, message))


def _short(name: str) -> str:
    """A member goes by its own name, which a shell needs no quotes for."""
    return name.replace("->", ".").rpartition(".")[2]
