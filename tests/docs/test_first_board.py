"""docs/first-board.md has a check for every unconfirmed reading of every shipped chip.

A check names each reading that it settles by its opening words: `<!-- settles rt4831a: Whether HWEN low -->`.
"""

import re

from seqengine.schema.chips import shipped_chips
from tests.support import ROOT

PAGE = (ROOT / "docs/first-board.md").read_text()
CHECKS = dict(re.findall(r"^### (.*?)\n(.*?)(?=^##|\Z)", PAGE, re.MULTILINE | re.DOTALL))
MARKS = re.findall(r"<!-- settles (\S+): (.+?) -->", "".join(CHECKS.values()))
READINGS = [(chip.name.lower(), reading) for chip in shipped_chips() for reading in chip.unconfirmed]


def named_by(chip, words):
    return [(name, reading) for name, reading in READINGS if name == chip and reading.startswith(words)]


def test_every_unconfirmed_reading_has_a_check():
    settled = [reading for mark in MARKS for reading in named_by(*mark)]
    assert READINGS
    assert [reading for reading in READINGS if reading not in settled] == [], "add a check to docs/first-board.md"


def test_each_mark_names_exactly_one_reading():
    assert [mark for mark in MARKS if len(named_by(*mark)) != 1] == []


def test_each_check_has_a_probe_a_command_and_both_outcomes():
    for heading, text in CHECKS.items():
        parts = re.findall(r"^- \*\*(\w+):\*\* \S", text, re.MULTILINE)
        assert parts == ["Probe", "Run", "Expect", "Otherwise"], heading
