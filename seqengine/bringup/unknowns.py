"""What an import does not know: the outputs that a write which went unread may have set."""

from typing import NamedTuple

from seqengine.bringup.audit import Review
from seqengine.bringup.readers.capture import Capture, Dump, Transfer, Unread
from seqengine.model import keys
from seqengine.model.chip import Chip


class Unknown(NamedTuple):
    line: int
    problem: str  # the cause and the way out
    kinds: frozenset[str]  # of the outputs that it concerns


def unknowns(review: Review, capture: Capture, start: Dump | None) -> list[Unknown]:
    found = [
        Unknown(event.line, f'"{event.text}" may write to the chip: {event.reason}', _kinds_set_by(review.chip, event))
        for event in review.unread
        if event.may_write
    ]
    if review.end.light_ua and not found and (unknown := _unknown_level(review, capture, start)):
        found.append(unknown)
    return found


def _kinds_set_by(chip: Chip, write: Unread) -> frozenset[str]:
    """No light stays on over a bias that is not known."""
    fields = (name for name, field in chip.fields.items() if set(write.registers) & set(field.registers))
    kinds = {name.partition(".")[0] for name in fields if name != keys.RESET or len(chip.outputs) == 1}
    if write.register is None or "chip" in kinds:
        return frozenset(chip.outputs)
    return frozenset(kinds | ({"backlight"} if "bias" in kinds else set())).intersection(chip.outputs)


def _unknown_level(review: Review, capture: Capture, start: Dump | None) -> Unknown | None:
    """The chips reset to full brightness, so a level that is only not shown must not be taken from there."""
    registers, light = set(review.chip.fields[keys.LEVEL].registers), frozenset({"backlight"})
    written = {step.register + offset for step in review.steps for offset in range(len(step.data))}
    if (dump := capture.dump or start) is not None:
        if registers <= written | dump.values.keys():
            return None
        line = min(dump.lines.values()) if capture.dump else 1
        return Unknown(line, "the backlight is on, and the dump lacks its level; dump every register", light)
    missing = registers - written
    for other in capture.sequences:
        for event in (event for event in other.events if isinstance(event, Transfer | Unread)):
            if missing.intersection(event.registers):
                problem = f"{capture.chosen} lights the backlight, and only {other.name} sets its level"
                return Unknown(event.line, f"{problem}; give the level in the profile yourself", light)
    is_by_pwm = review.chip.value(keys.DIMMING, review.end.registers) == "pwm"
    if capture.chosen and max(registers) in missing and not is_by_pwm:
        problem = f"{capture.chosen} lights the backlight, and nothing in the file sets its level"
        return Unknown(review.steps[review.rises["backlight"].write].line, f"{problem}; give it yourself", light)
    return None
