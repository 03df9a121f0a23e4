"""The evaluator against a compiler, and against damaged sources."""

import random
import resource
import subprocess
import sys

import pytest

from seqengine.bringup.readers.capture import Pause, Transfer, Unread
from seqengine.bringup.readers.detect import parse_capture
from tests.readers.c_programs import STUB, Program
from tests.support import ROOT

MAIN = "int main(void) { struct i2c_client client = {0x11}; struct chip chip = {&client}; return entry(&chip); }"


def on_the_bus(events):
    """As the stub prints them."""
    held, words = {}, []
    for event in events:
        assert not isinstance(event, Unread), event
        if isinstance(event, Pause):
            words.append(f"{event.us}us")
        elif isinstance(event, Transfer) and event.address in (None, 0x11):
            for at, value in enumerate(event.data, event.register):
                held[at] = held.get(at, 0xA5) & ~event.mask | value
                words.append(f"{at:02x}={held[at]:02x}")
    return words


@pytest.mark.parametrize("seed", range(60))
def test_a_random_program_writes_what_it_does_when_compiled(tmp_path, seed):
    text = Program(seed).text
    (tmp_path / "program.c").write_text(f"{STUB}\n{text}\n{MAIN}\n")
    subprocess.run(["gcc", "-w", "-fwrapv", "-o", "program", "program.c"], cwd=tmp_path, check=True)
    compiled = subprocess.check_output([tmp_path / "program"], text=True).split()
    found = [each.events for each in parse_capture(text, "program.c").sequences if each.owner == "entry"]
    assert [on_the_bus(events) for events in found] == [compiled]


def damaged(seed):
    pick, text = random.Random(seed), Program(seed % 40).text
    scraps = [
        *"{}()[];,*&=?:#\"'\\\n",
        "<<",
        "while (1)",
        "goto fail;",
        "0x7fffffffffffffff",
        "entry(chip);",
        "/*",
        "struct",
    ]
    for _ in range(pick.randint(1, 6)):
        at, other = pick.randrange(len(text)), pick.randrange(len(text))
        text = text[:at] + pick.choice([*scraps, text[other : other + 40]]) + text[at + pick.choice([0, 1, 5, 60]) :]
    return text


def fuzz(seeds):
    from seqengine.bringup.audit import audit
    from seqengine.errors import InputError
    from seqengine.schema.chips import find_chip

    chip, audited = find_chip("rt4831a")[0], 0
    for seed in seeds:
        try:
            audit(parse_capture(damaged(seed), "program.c"), chip, sequence="entry")
            audited += 1
        except InputError:
            continue
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise
    print(audited)


def test_a_damaged_program_is_read_or_refused_within_a_cap_on_memory_and_processor_time():
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (120, 120))

    script = "from tests.readers.test_c_against_gcc import fuzz; fuzz(range(100))"
    assert int(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, preexec_fn=cap)) > 20
