"""Choosing one of the sequences that a source holds: the one that is named, or else the one that leaves the most on."""

from typing import NamedTuple

from seqengine.bringup.dumps import own_registers
from seqengine.bringup.readers.capture import Capture, Dump, Event, Note, Sequence, Transfer, Unread
from seqengine.bringup.replay import Replay
from seqengine.bringup.traffic import short_listing
from seqengine.errors import InputError
from seqengine.model.chip import Chip, Registers
from seqengine.model.text import quote, suggest


class _Candidate(NamedTuple):
    sequence: Sequence
    writes: list[Transfer]  # to the chip
    unread: list[Unread]  # that may be such writes

    @property
    def name(self) -> str:
        return self.sequence.name

    @property
    def size(self) -> int:
        return len(self.writes) + len(self.unread)


def choose(capture: Capture, chip: Chip, start: Dump | None, address: int | None, name: str | None) -> Capture:
    """Returns the capture with the chosen sequence's events, and with only the sequences that may be the chip's."""
    if not capture.sequences:
        if name is not None:
            raise InputError("--sequence: the file holds only one sequence, which has no name; drop --sequence")
        return capture
    address = chip.address if address is None else address
    every = [_candidate(sequence, address) for sequence in capture.sequences]
    listed = [each for each in every if each.sequence.refusal or (each.size and _is_for(chip, each))]
    pool = _named(every, name) if name is not None else _default_pool(listed)
    for each in pool:
        if each.sequence.refusal:
            raise InputError(each.sequence.refusal)
    if not pool:
        if foreign := [each for each in every if each.size]:
            raise InputError(_only_foreign(chip, foreign))
        pool = every[:1]  # the audit says at which addresses the writes are
    chosen = _best(pool, chip, start and own_registers(chip, start, "the dump"))
    events = [*capture.events, *chosen.sequence.events, *_doubts(chosen, pool)]
    sequences = tuple(each.sequence for each in every if each in listed or each is chosen)
    return capture._replace(events=events, sequences=sequences, chosen=chosen.name)


def count_writes(sequence: Sequence, address: int) -> int:
    return len(_candidate(sequence, address).writes)


def _candidate(sequence: Sequence, address: int) -> _Candidate:
    ours = [e for e in sequence.events if isinstance(e, Transfer | Unread) and e.address in (None, address)]
    unread = [event for event in ours if isinstance(event, Unread) and event.may_write]
    return _Candidate(sequence, [event for event in ours if isinstance(event, Transfer)], unread)


def _is_for(chip: Chip, candidate: _Candidate) -> bool:
    """Bare data counts as writes only if two in three of its registers are ones that the chip lets be written."""
    registers = [write.register for write in candidate.writes]
    registers += [write.register for write in candidate.unread if write.register is not None]
    ours = sum(at in chip.registers and chip.registers[at].writable for at in registers)
    return not candidate.sequence.is_guess or 3 * ours >= 2 * len(registers)


def _only_foreign(chip: Chip, foreign: list[_Candidate]) -> str:
    tables = short_listing(f"{each.name} (line {each.sequence.line})" for each in foreign)
    return (
        f"the file has no write to the {chip.name}: the numbers in {tables} are not its registers; "
        f"check --chip, or judge one all the same with --sequence {foreign[0].name}"
    )


def _named(every: list[_Candidate], name: str) -> list[_Candidate]:
    """A function's name stands for all its arms."""
    found = [each for each in every if each.name == name] or [each for each in every if each.sequence.owner == name]
    if not found:
        raise InputError(
            f"--sequence: there is none named {quote(name)}; {suggest(name, [each.name for each in every])}"
        )
    return found


def _default_pool(listed: list[_Candidate]) -> list[_Candidate]:
    has_functions = any(each.sequence.owner for each in listed)
    return [
        each
        for each in listed
        if not (has_functions and each.sequence.is_guess and (each.sequence.is_part or not each.writes))
    ]


def _best(pool: list[_Candidate], chip: Chip, start: Registers | None) -> _Candidate:
    if len(pool) == 1:
        return pool[0]
    readable = [each for each in pool if each.writes]
    if not readable:
        return max(pool, key=lambda each: each.size)
    ends = {each.name: _end_of(each, chip, start) for each in readable}
    most = max(count for count, _ in ends.values())
    tied = [each for each in readable if ends[each.name][0] == most]
    tied = [each for each in tied if not any(_is_part_of(each, other) for other in tied)]
    is_undecided = any(ends[each.name] != ends[tied[0].name] for each in tied)
    largest = max(pool, key=lambda each: each.size)
    if largest.unread and (most == 0 or (is_undecided and largest.size > max(each.size for each in tied))):
        return largest  # its findings say what to give, so that it can be read
    if is_undecided:
        names = short_listing(f"{each.name} (line {each.sequence.line})" for each in tied)
        way_out = "choose one with --sequence NAME, or settle a condition with -D"
        raise InputError(f"{names} leave as much on, and end differently; {way_out}")
    return max(tied, key=lambda each: each.size)


def _end_of(candidate: _Candidate, chip: Chip, start: Registers | None) -> tuple[int, Registers]:
    """Returns how many outputs it leaves on, with the bias pins high, and the registers."""
    replay = Replay(chip, start)
    for write in candidate.writes:
        replay.write(write.register, replay.merged(write.register, write.data, write.mask))
    replay.raise_pins(judge_afresh=False)
    return len(replay.moment.on()), replay.moment.registers


def _is_part_of(inner: _Candidate, outer: _Candidate) -> bool:
    """Whether another function makes all its writes, and more. Arms of one function are rivals, and never parts."""
    is_other = inner.sequence.owner != outer.sequence.owner and inner.size < outer.size
    return is_other and set(inner.writes) <= set(outer.writes)


def _doubts(chosen: _Candidate, pool: list[_Candidate]) -> list[Event]:
    """A sequence that could not be read whole may leave more on than the one that was chosen."""
    doubts: list[Event] = []
    for other in (each for each in pool if each is not chosen and each.unread and not chosen.unread):
        first, is_rival = other.unread[0], other.sequence.owner == chosen.sequence.owner != ""
        if other.size > chosen.size or (is_rival and other.size == chosen.size):
            reason = f"{other.name} may be the sequence that matters, unless you give --sequence: {first.reason}"
            doubts.append(first._replace(reason=reason, register=None))
        elif any(event.register is None for event in other.unread):
            doubts.append(
                Note(first.line, "other-sequence", f"{other.name} was not chosen, and not read whole: {first.reason}")
            )
    return doubts
