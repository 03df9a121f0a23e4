"""Holding an init table or a dump against the datasheet. The rules are the simulator's; this adds the lines."""

from typing import Any, NamedTuple

from seqengine.bringup.choice import choose, count_writes
from seqengine.bringup.dumps import dumped_registers, mismatch, missing_registers_warning, own_registers
from seqengine.bringup.meaning import Moment, awaited, label, setting_text, summary, value_text
from seqengine.bringup.readers.capture import Capture, Dump, Note, Pause, Transfer, Unread
from seqengine.bringup.replay import Replay
from seqengine.bringup.resets import ResetWatch
from seqengine.bringup.traffic import traffic_to
from seqengine.errors import InputError
from seqengine.model import keys
from seqengine.model.chip import Chip, Field, Registers
from seqengine.model.faults import FAULTS
from seqengine.model.quantity import show
from seqengine.model.text import listing
from seqengine.sim.trace import Violation

_END_STATE_RULES = ("reserved-bits", "reserved-value")  # the others are about order, which a dump does not show


class Step(NamedTuple):
    line: int
    register: int
    data: list[int]
    meaning: str


class Finding(NamedTuple):
    rule: str
    severity: str
    line: int
    register: int | None
    message: str


class Rise(NamedTuple):
    """When an output last came on."""

    write: int  # counted from 0
    waited_us: int  # the sum of the waits before it


class Review:
    """A capture played to its end: what was found, and what an import needs to know of the way there."""

    def __init__(self, capture: Capture, chip: Chip, start: Dump | None, address: int | None, bus: int | None) -> None:
        require_registers(chip)
        if capture.dump and start:
            raise InputError("a dump is an end state, so it needs none to start from; leave out --dump")
        self.chip = chip
        self.bus = bus
        self.skipped = 0
        self.steps: list[Step] = []
        ours = (None, chip.address if address is None else address)
        self.unread = list(dict.fromkeys(e for e in capture.events if isinstance(e, Unread) and e.address in ours))
        self.notes = [event for event in capture.events if isinstance(event, Note)]
        self.findings = [_unread(event) for event in self.unread]
        self.findings += [Finding(note.rule, "warning", note.line, None, note.message) for note in self.notes]
        self.rises: dict[str, Rise] = {}
        self.fired = False
        self.closing_wait_us = 0
        self._changed_on: dict[str, int] = {}  # by field, the line that last changed it
        if capture.dump:
            replay = self._inspect(capture.dump)
        else:
            replay = Replay(chip, start and own_registers(chip, start, "the dump"))
            events, self.bus, self.skipped = traffic_to(chip, capture, address, bus)
            self._play(replay, events)
        dump = capture.dump or start
        if dump and (warning := missing_registers_warning(chip, dump, "the dump")):
            line = self._first_line() if start else min(dump.lines.values())
            self.findings.append(Finding("missing-registers", "warning", line, None, warning))
        self._warn_of_guesses(dump)
        self.pinned_rails = self._raise_pins(replay, min(capture.dump.lines.values()) if capture.dump else None)
        self.end, self.pending = replay.moment, replay.not_in_effect()
        self.findings += [_not_latched(chip, field, self._changed_on[field.name], self.end) for field in self.pending]
        self.findings.sort(key=lambda finding: finding.line)

    def _warn_of_guesses(self, dump: Dump | None) -> None:
        """Says what the findings take for granted, where neither the chip file nor the capture shows it."""
        chip, line = self.chip, self._first_line()
        written = {step.register + offset for step in self.steps for offset in range(len(step.data))}
        seen = written.union(dump.values if dump else ())
        if unseen := [f"{address:02X}" for address in chip.unknown_registers if address not in seen]:
            fact = f"nothing sets {listing(unseen, 'and')}, whose reset value is not known, so zeros are assumed"
            self.findings.append(Finding("unknown-reset", "warning", line, None, f"{fact}; give --dump to be sure"))
        if chip.reference_mv:
            fact = f"a resistor sets the full scale, and is taken to set {show(chip.max_current_ua, 'uA')}"
            self.findings.append(Finding("set-resistor", "warning", line, None, f"{fact}; scale the currents to yours"))

    def _first_line(self) -> int:
        return self.steps[0].line if self.steps else 1

    def _play(self, replay: Replay, events: list[Transfer | Pause]) -> None:
        waited_us, resets = 0, ResetWatch()
        for event in events:
            if isinstance(event, Pause):
                waited_us += event.us
                self.closing_wait_us += event.us
                continue
            line, _, _, register, data, mask = event
            data = data if mask == 0xFF else replay.merged(register, data, mask)
            before, effect = replay.moment.registers, replay.write(register, data)
            resets.note(line, dict(enumerate(data, register)), before, replay.moment.registers, effect.is_reset)
            for step in effect.rising:
                self.rises[step] = Rise(len(self.steps), waited_us)
            for name in effect.changed:
                self._changed_on[name] = line
            self.steps.append(Step(line, register, list(data), effect.meaning))
            self.findings += [_found(violation, line) for violation in effect.violations]
            self.fired |= effect.fired
            self.closing_wait_us = 0
        self.findings += [_found(violation, line) for line, violation in resets.violations()]

    def _inspect(self, dump: Dump) -> Replay:
        """Audits a dump. Each register that has left its reset value is judged as the last write of a table."""
        chip, reset = self.chip, self.chip.reset_values()
        registers = dumped_registers(chip, dump, "the dump")
        for at, value in registers.items():
            if chip.registers[at].writable and value != reset[at]:
                line, without = dump.lines[at], registers | {at: reset[at]}
                effect = Replay(chip, without).write(at, bytes([value]))
                self.findings += [_found(v, line) for v in effect.violations if v.rule in _END_STATE_RULES]
                self._changed_on |= dict.fromkeys(effect.changed, line)
                self.steps.append(Step(line, at, [value], _difference(chip, without, registers)))
        for name, flag in chip.flags.items():
            for bits in flag.raised_bits(dump.values) if name in FAULTS else ():
                message = f"{name} is flagged in {bits}: {FAULTS[name].about}; find the cause on the board"
                self.findings.append(
                    Finding("fault-flag", "warning", dump.lines[bits.register], bits.register, message)
                )
        return Replay(chip, registers)

    def _raise_pins(self, replay: Replay, dump_line: int | None) -> list[str]:
        """Raises the bias pins in the replay.

        No table shows the bias pins, so they go high at its end. Returns the rails that were waiting for that.
        """
        before = replay.moment
        violations = replay.raise_pins(judge_afresh=all(finding.rule != "headroom" for finding in self.findings))
        rails = [rail for rail in replay.moment.rails_mv if rail not in before.rails_mv]
        suspects = (keys.BOOST_VOLTAGE, *(keys.RAIL_VOLTAGE[rail] for rail in replay.moment.rails_mv))
        lines = [self._changed_on[name] for name in suspects if name in self._changed_on]
        for violation in violations:
            message = "once the bias pins are high, " * bool(rails) + violation.message
            line = max(lines, default=dump_line or self._first_line())
            self.findings.append(_found(violation._replace(message=message), line))
        return rails


def require_registers(chip: Chip) -> None:
    if chip.wire:
        raise InputError(f"the {chip.name} is driven by its pins and has no registers; name an I2C chip")


def audit(
    capture: Capture,
    chip: Chip,
    start: Dump | None = None,
    address: int | None = None,
    bus: int | None = None,
    sequence: str | None = None,
) -> dict[str, Any]:
    """The JSON document. The steps of a dump are its registers that differ from reset."""
    require_registers(chip)
    capture = choose(capture, chip, start, address, sequence)
    steps = list[Step]()
    skipped = 0
    outputs = dict[str, str]()
    if capture.dump and (refusal := mismatch(chip, capture.dump, "the dump")):
        # Nothing more is said, because its registers mean other things.
        findings = [Finding("wrong-chip", "error", min(capture.dump.lines.values()), None, refusal)]
    else:
        review = Review(capture, chip, start, address, bus)
        steps = review.steps
        findings = review.findings
        skipped = review.skipped
        outputs = summary(chip, review.end, bool(review.pinned_rails))
    return {
        "chip": chip.name,
        "form": capture.form,
        "sequence": capture.chosen,
        "sequences": [
            {"name": each.name, "line": each.line, "writes": count_writes(each, address or chip.address)}
            for each in capture.sequences
        ],
        "steps": [step._asdict() for step in steps],
        "findings": [finding._asdict() for finding in findings],
        "skipped": skipped,
        "outputs": outputs,
    }


def _found(violation: Violation, line: int) -> Finding:
    return Finding(violation.rule, violation.severity, line, violation.register, violation.message)


def _unread(event: Unread) -> Finding:
    message = f'"{event.text}" was not understood, so the audit cannot vouch for the table: {event.reason}'
    return Finding("unread-line", "error", event.line, None, message)


def _not_latched(chip: Chip, field: Field, line: int, end: Moment) -> Finding:
    fix = "set it while that is off" if field.latched_by is None else f"write {field.latched_by:02X} after it"
    message = (
        f"{setting_text(chip, field, end.registers)} takes effect only when {awaited(field)}, which does not follow, "
        f"so {label(field)} stays at {value_text(chip, field, end.in_effect)}; {fix}"
    )
    # Of a field in several registers, the one that is waiting.
    waiting = (b.register for b in field.bits if (end.registers[b.register] ^ end.in_effect[b.register]) & b.mask)
    return Finding("not-latched", "error", line, next(waiting, field.registers[0]), message)


def _difference(chip: Chip, before: Registers, after: Registers) -> str:
    changed = [field for field in chip.fields.values() if field.code(before) != field.code(after)]
    return ", ".join(setting_text(chip, field, after) for field in changed) or "only reserved bits differ from reset"
