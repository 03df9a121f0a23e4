"""A chip file is refused on load, with the place and the reason, or it is driven right."""

import os
import re
from collections import Counter

import pytest

from seqengine.errors import InputError
from seqengine.schema.chips import find_chip
from tests.planning.conformance import assert_conforms, full_profile
from tests.planning.random_chips import RandomChip
from tests.support import Bench

# Each of these once showed a fault of the planner or of an export that the first 170 do not.
RARE = (197, 297, 341, 349, 367, 377, 398, 451, 481, 580, 589, 753, 1208, 1724, 1867)
SEEDS = sorted({*range(int(os.environ.get("SEQENGINE_CHIPS", "170"))), *RARE})


def load(folder, made):
    path = folder / f"chip{made.seed}.toml"
    path.write_text(made.text)
    return find_chip(str(path))[0], str(path)


@pytest.mark.parametrize("seed", SEEDS)
def test_it_is_refused_or_it_conforms(tmp_path, seed):
    made = RandomChip(seed)
    try:
        chip, path = load(tmp_path, made)
    except InputError as error:
        problems = error.problems
    else:
        text = full_profile(chip, path, seed)
        assert_conforms(chip, path, text, seed)
        if not chip.wire:
            assert_raw_registers(made, text)
        return
    assert [problem for problem in problems if not re.match(r".*\.toml:\d+: \S+: .+; .+", problem)] == []


def assert_raw_registers(made, text):
    """Reads the bus and the registers as the file's author would, with none of the product's decoding."""
    bench = Bench(text)
    at_first = dict(bench.registers("chip"))
    bench.apply()
    registers, transfers = bench.registers("chip"), bench.sim.trace.transfers
    touched = {at for each in transfers for at in range(each.register, each.register + len(each.data))}
    assert touched <= {int(address, 16) for address in made.file["registers"]} - set(made.forbidden)
    named = {bit for bits in made.bits.values() for bit in bits}
    changed = {(at, bit) for at in registers for bit in range(8) if (registers[at] ^ at_first[at]) >> bit & 1}
    assert changed <= named
    for name in made.bits:
        if "magic" in name and not name.startswith("flash.") and bench.board.states["on"]:
            assert made.read(name, registers) == made.entry(name)["fixed"]
    if strings := made.entry("backlight.strings"):
        width = len(made.bits["backlight.strings"])
        assert made.read("backlight.strings", registers) == (1 | 1 << width - 1) ^ (2**width - 1) * strings["inverted"]
    if "backlight.enable" in made.raw:
        off, on = made.raw["backlight.enable"]
        assert made.read("backlight.enable", registers) == on
        if made.read("backlight.enable", at_first) == off:
            *earlier, last = (dict(enumerate(each.data, each.register)) for each in transfers if each.is_write)
            assert list(last) == [made.bits["backlight.enable"][0][0]]
            assert {made.read("backlight.enable", at_first | written) for written in earlier} <= {off}


def test_the_seeds_reach_every_part_of_the_format(tmp_path):
    accepted, refused = Counter(), 0
    words = ["inverted\" = true", '"on"', '"fixed"', '"wait"', '"unknown"', "never_touch", '"bottom" = 4', "300V",
             "woken_by_rail_pins", "led_open", "undervoltage", '"locked"', '"latched"', "re-enable", "flash.enable",
             '"one-wire"', 'protocol = "pulse"', 'protocol = "pwm"', '"plain-pwm"']  # fmt: skip
    for made in map(RandomChip, SEEDS):
        try:
            load(tmp_path, made)
            accepted.update(word for word in words if word in made.text)
        except InputError:
            refused += 1
    assert [word for word in words if accepted[word] < 4] == []
    assert 0.1 < refused / len(SEEDS) < 0.4
