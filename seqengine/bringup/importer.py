"""From an init table or a dump to the profile that ends with the same outputs."""

from collections.abc import Iterator

from seqengine.bringup.audit import Finding, Review, require_registers
from seqengine.bringup.choice import choose
from seqengine.bringup.drafts.backlight import draft_backlight
from seqengine.bringup.drafts.bias import draft_bias, is_external
from seqengine.bringup.drafts.flash import draft_flash
from seqengine.bringup.drafts.sequence import draft_sequence
from seqengine.bringup.drafts.table import Table, comment, string
from seqengine.bringup.drafts.target import Target
from seqengine.bringup.dumps import mismatch
from seqengine.bringup.readers.capture import Capture, Dump
from seqengine.bringup.traffic import short_listing
from seqengine.bringup.unknowns import Unknown, unknowns
from seqengine.errors import InputError
from seqengine.model.board import output_of
from seqengine.model.chip import Chip

_DRAFTERS = {"bias": draft_bias, "backlight": draft_backlight, "flash": draft_flash}
_MOST_PROBLEMS, _MOST_NOTES = 8, 20
_LEFT_DARK = "left dark: its settings above are not all known; check them, then turn it on"

# By rule, how the profile differs from a table that breaks it.
_REMEDIES = {
    "unread-line": "not understood, so whatever that does is MISSING from this profile",
    "missing-registers": "the registers that the dump lacks are taken at their reset values",
    "unknown-register": "left out, as the datasheet has no such register",
    "read-only": "left out, as the chip ignores the write",
    "reserved-bits": "left out, so reserved bits keep their reset values",
    "reserved-value": "left out, as the datasheet does not define the code",
    "locked-field": "the profile makes the setting before the enable that locks it",
    "not-latched": "a change never takes effect; see the note at that setting",
    "headroom": "the profile keeps the boost far enough above the rails throughout",
    "enable-before-level": "the profile sets the level before the enable",
    "pwm-at-full-scale": "only the PWM limits the current, until `max_current` is the LEDs' rating",
    "block-transfer": "taken to fill adjacent registers; the profile gives each a transfer of its own",
    "undone-by-reset": "the profile has what the chip is left with, and not the writes that the reset undid",
    "never-touch": "left out, as the chip file forbids it",
    "flag-written": "the profile writes flags as 0",
    "fixed-field": "the profile writes the chip file's fixed values before any enable",
    "under-bottom": "the profile stays at or over the lowest usable code",
    "unknown-reset": "what the table does not set is left as the chip has it; check the voltages and currents",
    "set-resistor": "`set_resistor` is a placeholder, and the currents follow from it",
    "flash-refired": "the profile clears the trigger after each flash",
}


def import_profile(
    capture: Capture,
    chip: Chip,
    reference: str,
    source: str,
    start: Dump | None = None,
    address: int | None = None,
    bus: int | None = None,
    sequence: str | None = None,
    partial: bool = False,
) -> str:
    """Drafts a profile from a capture.

    `reference` is how the profile names the chip, and `source` how its header names the capture. If a write may have
    gone unread it is refused, or with `partial` the outputs that the write may have set are left dark.
    """
    require_registers(chip)
    capture = choose(capture, chip, start, address, sequence)
    if capture.dump and (refusal := mismatch(chip, capture.dump, "the dump")):
        raise InputError(refusal)
    review = Review(capture, chip, start, address, bus)
    unknown = unknowns(review, capture, start)
    if unknown and not partial:
        problems = [f"{source}:{each.line}: {each.problem}" for each in unknown]
        more = [f"{source}: and {len(problems) - _MOST_PROBLEMS} more, which `audit` lists"] * (
            len(problems) > _MOST_PROBLEMS
        )
        way_out = f"{source}: no profile is printed; --partial prints one, with what is not known left dark"
        raise InputError(*problems[:_MOST_PROBLEMS], *more, way_out)
    target = Target(review, dark=frozenset().union(*(each.kinds for each in unknown)))
    # A profile needs an output, even for a table that does nothing.
    kinds = [kind for kind in _DRAFTERS if _is_used(target, kind)] or [chip.outputs[0]]
    drafts = {kind: _DRAFTERS[kind](target) for kind in kinds}
    state = Table("states.on")
    for kind, draft in drafts.items():
        state.put(kind, *(("false", _LEFT_DARK) if kind in target.dark else (draft.state, draft.note)))
    device = _device(target, reference, address, [pin for draft in drafts.values() for pin in draft.pins])
    tables = [device, *(draft.table for draft in drafts.values()), draft_sequence(target, kinds), state]
    if is_external(target) and "bias" not in target.dark:
        suspend = Table("states.suspend")
        suspend.put("bias", "true", "the kernel's driver wakes first, and needs the chip to follow its pins")
        tables.append(suspend)
    paragraphs = [
        [*_header(review, source, capture, unknown), "format = 1"],
        *(table.lines for table in tables if table),
    ]
    return "\n\n".join(map("\n".join, paragraphs)) + "\n"


def _is_used(target: Target, kind: str) -> bool:
    review = target.review
    return (
        kind in map(output_of, (*review.rises, *review.end.on()))
        or (kind == "flash" and review.fired)
        or any(target.differs(name) for name in target.chip.fields if name.startswith(f"{kind}."))
    )


def _header(review: Review, source: str, capture: Capture, unknown: list[Unknown]) -> Iterator[str]:
    yield from comment(f"Imported from {source}. Hold it against the schematic and the panel's datasheet before use.")
    if capture.chosen:
        others = [each.name for each in capture.sequences if each.name != capture.chosen]
        yield from comment(f"The sequence is {capture.chosen}." + f" Left out: {short_listing(others)}." * bool(others))
    for each in unknown[:_MOST_PROBLEMS]:
        yield from comment(f"- NOT KNOWN, line {each.line}: {each.problem}.", indent="  ")
    for note in review.notes[:_MOST_NOTES]:
        yield from comment(f"- {note.rule}, line {note.line}: {note.message}.", indent="  ")
    if len(review.notes) > _MOST_NOTES:
        yield from comment(f"- {len(review.notes) - _MOST_NOTES} more warnings, which `audit` lists.")
    by_rule: dict[str, list[Finding]] = {}
    for finding in review.findings:
        by_rule.setdefault(finding.rule, []).append(finding)
    for rule, findings in by_rule.items():
        if rule in _REMEDIES:
            lines = list(dict.fromkeys(str(finding.line) for finding in findings))
            registers = dict.fromkeys(f"{f.register:02X}" for f in findings if f.register is not None)
            place = f"line{'s' * (len(lines) > 1)} {short_listing(lines)}" + f" ({short_listing(registers)})" * bool(
                registers
            )
            yield from comment(f"- {rule}, {place}: {_REMEDIES[rule]}.", indent="  ")
    held = review.end.registers
    strays = [
        f"{at:02X}"
        for at, r in review.chip.registers.items()
        if r.writable and r.has_known_reset and (held[at] ^ r.reset) & r.reserved
    ]
    if strays and "reserved-bits" not in by_rule:
        yield from comment(
            f"- reserved-bits, in the dump ({short_listing(strays)}): {_REMEDIES['reserved-bits']}.", indent="  "
        )
    if review.skipped:
        yield from comment(f"- Writes to other devices are left out: {review.skipped} in all.")


def _device(target: Target, reference: str, address: int | None, pins: list[str]) -> Table:
    table, bus = Table("devices.pmic"), target.review.bus
    table.put("chip", string(reference))
    table.put("bus", *(("1", "a placeholder: the table does not name the bus") if bus is None else (str(bus),)))
    # The 8-bit form of the chip's own address is only another way to spell it.
    if address is not None and target.chip.address not in (address, address >> 1):
        table.put("address", f"{address:#04x}")
    if "enable" in target.chip.pins:
        table.put("# pins.enable", '"PMIC_EN"', "the wiring is not known; without this, the pin is tied high")
    for pin in pins:
        table.put(f"pins.{pin}", f'"PMIC_{pin.upper()}"', "a placeholder: name the line that is wired to this pin")
    target.put_settings(table, "chip")
    return table
