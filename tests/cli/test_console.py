"""Help, exit statuses, colour, and outputs that go wrong."""

import os
import pty
import re
import shlex
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seqengine.cli import grammar


@pytest.mark.parametrize("command", grammar.COMMANDS)
def test_help_has_examples_that_parse(desk, command):
    examples = re.findall(r"^  seqengine ([^>\n]+)", desk.run(command, "--help").out.partition("examples:")[2], re.M)
    assert {grammar.parse(shlex.split(example)).command for example in examples} == {command}


def test_every_command_is_in_exactly_one_group():
    assert sorted(name for names in grammar.GROUPS.values() for name in names) == sorted(grammar.COMMANDS)


def test_help_lists_each_command_once_under_its_heading(desk):
    shown = desk.run("--help").out
    lists = re.findall(r"^(\w.*):\n((?:  .*\n)+)", shown, re.M)
    found = {heading: tuple(line.split()[0] for line in lines.splitlines()) for heading, lines in lists}
    assert list(found) == ["Describing a panel", "Running it", "Bringing it up", "options", "examples"]
    assert {heading: found[heading] for heading in grammar.GROUPS} == grammar.GROUPS
    assert [name for name, entry in grammar.COMMANDS.items() if shown.count(entry[1]) != 1] == []


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("plan off --exit-code", 0, "Nothing to do"),
        ("apply dimm", 1, 'did you mean "dim"?'),
        ("apply --try 15", 1, "has no unit"),
        ("brightness 40%", 1, "does not light backlight"),
        ("torch 100mA", 1, "has no flash"),
        ("torch off --output torch", 1, "has no flash"),
        ("sim inject pmic thermals", 1, 'did you mean "thermal"?'),
        ("aply", 2, "invalid choice"),
        ("sim inject pmic", 2, "the forms are"),
        ("plan --from on --dump x", 2, "give one"),
        ("brightness --fade 1s", 2, "needs a VALUE"),
        ("reload", 3, "none is running"),
        ("status --follow", 3, "none is running"),
        ("plan --exit-code", 4, "backlight on"),
    ],
)
def test_exit_status(desk, line, status, words):
    result = desk.sim(*line.split())
    assert result.status == status
    assert words in (result.out if status in (0, 4) else result.err)


@pytest.mark.parametrize(("variables", "colour"), [({}, True), ({"NO_COLOR": "1"}, False), ({"TERM": "dumb"}, False)])
def test_colour_on_a_terminal(desk, variables, colour):
    ours, theirs = pty.openpty()
    process = desk.start("plan", stdout=theirs, env=os.environ | {"TERM": "xterm"} | variables)
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal, suppress(OSError):  # its end is an EIO
        while chunk := terminal.read(4096):
            shown += chunk
    assert process.end() == 0
    assert b"backlight on" in shown
    assert (b"\x1b[" in shown) == colour


def test_no_escape_reaches_a_pipe_even_from_the_profile(desk):
    desk.write("rt4831a", ("6.5-inch", "\\u001b[2J"))
    assert "\x1b" not in "".join(text for command in ("plan", "apply", "status") for text in desk.sim(command)[1:])


def test_a_reader_that_has_gone_does_not_change_the_exit_status(desk):
    reader, writer = os.pipe()
    os.close(reader)
    process = desk.start("plan", "--exit-code", stdout=writer)
    os.close(writer)
    assert (process.end(), process.err) == (4, "")


def test_a_full_disk_is_a_failure(desk):
    with open("/dev/full", "w") as full:
        process = desk.start("plan", stdout=full)
    assert process.end() == 3
    assert "standard output: No space left on device" in process.err


def test_a_message_that_cannot_be_shown_stops_nothing(desk):
    with open("/dev/full", "w") as full:
        assert desk.start("apply", stderr=full, prelude="sys.stdout = None").end() == 0
    assert desk.is_in("on")


def test_no_argument_gives_a_traceback(desk, monkeypatch):
    monkeypatch.chdir(desk.folder)
    desk.write("rt4832a")
    desk.json("apply")
    (desk.folder / "binary").write_bytes(bytes(range(256)))
    values = st.sampled_from(
        [
            "",
            " ",
            "-",
            "-1",
            "0",
            "on",
            "pmic",
            "rt4831a",
            "5%",
            "\u22125%",
            "9" * 5000,
            "\udcff",
            "a\nb",
            ".",
            "binary",
        ]
    )
    lines = [
        "check {}", "plan {} --from {} -p panel.toml", "plan --dump {} --device {} -p panel.toml", "chips {}",
        "chips {} --starter", "status --sim -p {}", "apply {} --sim", "brightness {} --output {} --sim",
        "brightness {} --sim", "flash {} --sim", "torch {} --sim", "reset {} --sim", "sim inject {} {}",
        "sim power-cycle {}", "audit {} --chip {}", "import {} --chip rt4831a --address {}",
        "export {} --from {} --to c -p panel.toml",
    ]  # fmt: skip

    @settings(derandomize=True, database=None, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck))
    @given(st.sampled_from(lines), st.data())
    def run(line, data):
        result = desk.run(*(data.draw(values) if word == "{}" else word for word in line.split()))
        assert result.status in (0, 1, 2)

    run()
