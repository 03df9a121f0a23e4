"""Freestanding C99 for a bootloader or a microcontroller: the board's wiring, the runner of runner.c, a table."""

import re
import zlib
from collections.abc import Iterable
from importlib.resources import files
from textwrap import fill

from seqengine.bringup.export import unattended
from seqengine.bringup.export.names import identifiers
from seqengine.bringup.export.recording import Recording
from seqengine.bringup.export.unattended import Flags, Step
from seqengine.errors import InputError
from seqengine.model.board import Board, Input
from seqengine.model.operations import Await, Pin, Pulses, Pwm, Read, Wait, Write
from seqengine.model.quantity import show_us
from seqengine.model.text import printable, quote

_ACTIVE_PAIR = re.compile(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)")  # a comment's ends, and trigraphs
_INDENT = " " * 8
_NO_TIMEOUT_US = 4_000_000_000  # over an hour; the callback ends such a wait


class Wiring:
    """The constants by which the callbacks know each device, line and channel."""

    def __init__(self, board: Board, inputs: list[Input]) -> None:
        self.on_bus = {name: device for name, device in board.devices.items() if not device.chip.wire}
        self.devices = _constants("DEVICE", list(self.on_bus))
        self.lines = _constants("LINE", board.lines())
        self.board_inputs = board.inputs
        self.inputs = _constants("INPUT", [_spelling(each) for each in inputs])
        self.channels = _constants("CHANNEL", board.channels())

    def declarations(self) -> str:
        places = {name: f': the {device.chip.name} on bus "{device.bus}"' for name, device in self.on_bus.items()}
        kinds = {"line": self.lines, "channel": self.channels, "input": self.inputs}
        enums = _enum("device", self.devices, places) + "".join(_enum(tag, each, {}) for tag, each in kinds.items())
        return enums + "#define SEQ_HAS_INPUTS\n\n" * bool(self.inputs)


def render(recording: Recording) -> str:
    board, steps = recording.board, unattended.steps(recording)
    for step in steps:
        if isinstance(step, Await):
            _refuse_endless_wait(board.inputs[step.input])
    wiring = Wiring(board, [each for each in board.inputs.values() if each.line])
    shared = runner(wiring)
    # Tables of one board share this part. Those of two boards clash, rather than drive each other's lines.
    guard = f"SEQ_BOARD_{zlib.crc32(shared.encode()):08X}"
    name = "seq_{}_to_{}".format(*identifiers([recording.origin]), *identifiers([recording.state]))
    return f"""\
{_heading(recording, name, wiring)}

#ifndef {guard}
#define {guard}

#include <stddef.h>
#include <stdint.h>

{shared}
#endif

{table(f"{name}_steps", steps, wiring)}
struct seq_result {name}(const struct seq_board *board);

struct seq_result {name}(const struct seq_board *board)
{{
    return seq_run(board, {name}_steps);
}}
"""


def runner(wiring: Wiring) -> str:
    return wiring.declarations() + files(__package__).joinpath("runner.c").read_text(encoding="utf-8")


def table(name: str, steps: Iterable[Step], wiring: Wiring) -> str:
    entries = "".join(
        f"    /* {number}: {comment_safe(unattended.words(step))} */\n    {{{entry(step, wiring)}}},\n"
        for number, step in enumerate(steps, 1)
    )
    return f"static const struct seq_step {name}[] = {{\n{entries}    {{SEQ_END, 0, {{0}}}}\n}};\n"


def _heading(recording: Recording, name: str, wiring: Wiring) -> str:
    before = recording.plan.before
    levels = [f"  {wiring.lines[line]} {'high' if level else 'low'}" for line, level in before.lines.items()]
    levels += [
        f"  {wiring.channels[channel]} " + (f"high for {duty_ns} ns in {period_ns}" if duty_ns else "low")
        for channel, (period_ns, duty_ns) in before.pwms.items()
    ]
    lines = [
        f'Made by seqengine for "{comment_safe(recording.title)}". Edit the profile, not this file.',
        "",
        f"Include it in one source file, fill in a struct seq_board, and call {name}().",
        "Other tables from the same profile can be included beside it.",
        *unattended.timing_notes(recording),
        *(f"Warning: {comment_safe(warning)}." for warning in recording.plan.warnings),
        *(["", "Before the call, these must be outputs, and have settled at:", *levels] if levels else []),
    ]
    return "\n".join(["/*", *(f" * {line}".rstrip() for line in lines), " */"])


def entry(step: Step, wiring: Wiring) -> str:
    match step:
        case Pin():
            return f"SEQ_PIN, {wiring.lines[step.line]}, {{.level = {step.level}}}"
        case Wait() if step.us >> 32:
            raise InputError(f"a wait of {show_us(step.us)} does not fit the table's 32 bits; shorten the sequence")
        case Wait():
            return f"SEQ_WAIT, 0, {{.us = {step.us}}}"
        case Await():
            return _await(wiring.board_inputs[step.input], wiring)
        case Pwm():
            return f"SEQ_PWM, {wiring.channels[step.channel]}, {{.pwm = {{{step.period_ns}, {step.duty_ns}}}}}"
        case Pulses():
            return f"SEQ_PULSES, {wiring.lines[step.line]}, {{.pulses = {{{_pulses(step)}}}}}"
        case Write():
            kind = "WRITE"
            member = "bus"
            rest = f"{len(step.data)}, {byte_array(step.data)}, NULL"
        case Read():
            kind, member = "ASSUME" if step.assumed else "READ_BACK", "bus"
            rest = f"{len(step.expect)},\n{_INDENT}{byte_array(step.expect)},\n{_INDENT}{byte_array(step.mask)}"
        case Flags():
            kind = "FLAGS"
            member = "flags"
            rest = f"0x{step.certain:02X}, 0x{step.doubtful:02X}"
    place = f"0x{wiring.on_bus[step.device].address:02X}, 0x{step.register:02X}"
    return f"SEQ_{kind}, {wiring.devices[step.device]}, {{.{member} = {{{place}, {rest}}}}}"


def _refuse_endless_wait(awaited: Input) -> None:
    place = f"this plan waits for {quote(awaited.name)}"
    if awaited.line is None:
        raise InputError(
            f"{place}, a connector, which only Linux has; export a state that has nothing after it, "
            "or a copy of the profile without it, and start the video before the call"
        )
    if awaited.timeout_us is None:
        raise InputError(f"{place}, which could stop the boot for ever; give inputs.{awaited.name} a `timeout`")


def _await(awaited: Input, wiring: Wiring) -> str:
    level = int(not awaited.active_low)
    timeout_us = _NO_TIMEOUT_US if awaited.timeout_us is None else awaited.timeout_us
    return f"SEQ_AWAIT, {wiring.inputs[_spelling(awaited)]}, {{.input = {{{level}, {timeout_us}}}}}"


def _spelling(given: Input) -> str:
    return given.line or f"connector {given.connector}"


def _pulses(op: Pulses) -> str:
    phases = ", ".join(f"{{{phase.level},{phase.us},{phase.max_us or 0}}}" for phase in op.phases)
    rows = fill(phases, 110, initial_indent=_INDENT, subsequent_indent=_INDENT)
    return f"{op.shutdown_us}, {op.within_us or 0}, {len(op.phases)}, (const struct seq_phase[]){{\n{rows}}}"


def byte_array(data: bytes) -> str:
    return f"SEQ_BYTES({', '.join(f'0x{byte:02X}' for byte in data)})"


def _constants(kind: str, names: list[str]) -> dict[str, str]:
    plain = identifiers(name.upper() for name in names)
    return {name: f"SEQ_{kind}_{word.upper()}" for name, word in zip(names, plain, strict=True)}


def _enum(tag: str, constants: dict[str, str], notes: dict[str, str]) -> str:
    about = {name: comment_safe(f'"{name}"{notes.get(name, "")}') for name in constants}
    members = "".join(f"    {constant}, /* {about[name]} */\n" for name, constant in constants.items())
    return f"enum seq_{tag} {{\n{members}}};\n\n" if members else ""


def comment_safe(text: str) -> str:
    """Escapes text for a C comment, anywhere but at the end of a line."""
    return _ACTIVE_PAIR.sub(r"\\", printable(text))
