"""Puts the program together."""

from importlib.resources import files

from seqengine.bringup.export import c, unattended
from seqengine.bringup.export.linux import hardware, power_downs
from seqengine.bringup.export.linux.literals import string
from seqengine.bringup.export.linux.power_downs import DownStep, Table
from seqengine.bringup.export.recording import Recording
from seqengine.bringup.export.unattended import Step
from seqengine.errors import InputError
from seqengine.model.board import Board
from seqengine.model.observed import Observed
from seqengine.model.operations import Write
from seqengine.model.text import listing, printable, quote

_BEFORE_TABLES = ("kernel", "types")
_AFTER_TABLES = ("system", "lookup", "i2c", "gpio", "pwm", "inputs", "holder", "look", "steps", "power_down", "main")
_HEADERS = (
    *("dirent", "errno", "fcntl", "limits", "sched", "signal", "stdarg", "stdbool", "stddef", "stdint", "stdio"),
    *("stdlib", "string", "sys/file", "sys/ioctl", "sys/mman", "sys/socket", "sys/stat", "sys/syscall", "sys/time"),
    *("sys/un", "time", "unistd"),
)


def render(recording: Recording) -> str:
    _refuse_all_but_a_power_up(recording)
    wiring, steps = c.Wiring(recording.board, list(recording.board.inputs.values())), unattended.steps(recording)
    _refuse_rails_with_no_enable_bits(recording.board)
    stops = power_downs.stops(recording, steps)
    parts = [
        _heading(recording),
        "#undef _GNU_SOURCE\n#define _GNU_SOURCE\n" + "".join(f"#include <{name}.h>\n" for name in _HEADERS),
        c.runner(wiring),
        *map(_source, _BEFORE_TABLES),
        hardware.tables(recording, wiring),
        _power_up(recording, steps, stops, wiring),
        _power_downs(recording.board, stops, wiring),
        *map(_source, _AFTER_TABLES),
    ]
    return "\n".join(parts)


def _refuse_all_but_a_power_up(recording: Recording) -> None:
    if recording.board.state(recording.origin):
        raise InputError(
            f"the program leaves a panel that is on as it is, so it cannot start from {quote(recording.origin)}; "
            "drop --from, or use `--to c`"
        )
    if not recording.board.state(recording.state):
        raise InputError(f"the state {quote(recording.state)} has nothing to turn on; name one that lights the panel")


def _refuse_rails_with_no_enable_bits(board: Board) -> None:
    for chip in (device.chip for device in board.devices.values() if device.chip.has_pin_switched_rails):
        raise InputError(
            f"the {chip.name} has no enable bits, which the program reads to tell whether a bias is on; "
            "use `--to c`, or `seqengine apply`"
        )


def _source(name: str) -> str:
    return files(__package__).joinpath(f"{name}.c").read_text(encoding="utf-8")


def _heading(recording: Recording) -> str:
    lines = [
        f'Made by seqengine for "{c.comment_safe(recording.title)}". Edit the profile, not this file.',
        "",
        "It lights the panel on Linux 5.10 or later, and holds its lines until seqengine takes them over.",
        "",
        "  cc -O2 -static -o seqengine-first-light this-file.c",
        "  seqengine-first-light [--wait SECONDS]",
        *(f"Warning: {c.comment_safe(warning)}." for warning in recording.plan.warnings),
    ]
    return "\n".join(["/*", *(f" * {line}".rstrip() for line in lines), " */\n"])


def _power_up(recording: Recording, steps: list[Step], stops: list[Observed], wiring: c.Wiring) -> str:
    notes = "".join(f"    {{{_note(step, before)}}},\n" for step, before in zip(steps, stops, strict=False))
    return f"""\
{c.table("seq_up", steps, wiring)}
static const struct seq_note seq_up_notes[] = {{
{notes}    {{NULL, NULL}}
}};

#define SEQ_SETTLE_US {recording.settle_us}u
"""


def _note(step: Step, before: Observed) -> str:
    held = "NULL"
    if isinstance(step, Write):
        registers = before.registers[step.device]
        held = c.byte_array(bytes(registers[step.register + index] for index in range(len(step.data))))
    return f"{string(unattended.words(step))}, {held}"


def _power_downs(board: Board, stops: list[Observed], wiring: c.Wiring) -> str:
    rows = [power_downs.from_stop(board, stop) for stop in stops]
    distinct = dict.fromkeys(table for row in rows for table in row)
    names = {table: f"seq_down_{number}" for number, table in enumerate(distinct)}
    choices = "".join(
        f"    /* {done} */ {{{', '.join(map(names.__getitem__, row))}}},\n" for done, row in enumerate(rows)
    )
    return f"""\
/* From a dark panel with some of its lines on, to where the plan starts. */
{_down_table("seq_from_half_on", power_downs.from_half_on(board), wiring)}
/* From a board whose switches are off, but whose PWMs or other lines are at unknown levels. */
{_down_table("seq_from_unknown", power_downs.from_unknown(board), wiring)}
{"".join(_down_table(name, table, wiring) + chr(10) for table, name in names.items())}\
/* The power-down after so many steps: with every chip answering, with each one silent in turn, and with all silent. */
#define SEQ_ALL_SILENT {len(rows[0]) - 1}u
static const struct seq_down *const seq_downs[][SEQ_ALL_SILENT + 1] = {{
{choices}}};
"""


def _down_table(name: str, table: Table, wiring: c.Wiring) -> str:
    entries = "".join(
        f"    /* {c.comment_safe(unattended.words(step.op))} */\n    {{{_down_entry(step, wiring)}}},\n"
        for step in table.steps
    )
    end = f".step = {{SEQ_END, 0, {{0}}}}, .chip = SEQ_NONE{_left_on(table.left_on)}"
    return f"static const struct seq_down {name}[] = {{\n{entries}    {{{end}}}\n}};\n"


def _down_entry(step: DownStep, wiring: c.Wiring) -> str:
    chip = wiring.devices[step.chip] if step.chip else "SEQ_NONE"
    entry = f".step = {{{c.entry(step.op, wiring)}}}, .chip = {chip}{_left_on(step.left_on)}"
    if step.over:
        entry += f",\n     .from = {c.byte_array(step.over)}, .done_count = {len(step.done)}"
        entry += f", .done = {c.byte_array(b''.join(step.done))}"
    return entry


def _left_on(steps: tuple[str, ...]) -> str:
    return f", .left_on = {string(printable(listing(steps, 'and')))}" if steps else ""
