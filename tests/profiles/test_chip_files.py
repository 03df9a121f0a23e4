"""A chip file is validated on load."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqengine.bringup.check import prove
from seqengine.errors import InputError
from seqengine.schema.chips import find_chip
from seqengine.schema.profile import load_board
from tests.profiles.test_typing import JUNK
from tests.support import ROOT, Bench, config_text

TEXT = (ROOT / "chips/rt4831a.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"02[4]"', '"02[5]"', r"fields.backlight.ovp_action: 02\[5\] overlaps backlight.ovp"),
        ('"02[7:5]"', '"02[7:6]"', "fields.backlight.ovp: 2 bits need 4 values, not 8"),
        ('"02[7:5]"', '"02[5:7]"', "high bit first"),
        ('enable = { bits = "08[4]" }', 'enable = { bits = "08[5:4]" }', "must be one bit"),
        ('"15[0]"', '"16[0]"', "there is no register 16"),
        ('last = "7.15V"', 'last = "7.2V"', "within 6 bits"),
        ('"17V", "21V"', '"17V", "21mA"', "mix units"),
        ("reset = 0x28", "reset = 0x128", "write 255 or less"),
        ('"backlight.pwm_ramp", "b', '"backlight.pwm_rmap", "b', 'did you mean "backlight.pwm_ramp"'),
        ("by = 0x05", "by = 0x45", "there is no register 45"),
        ('kind = "latched"', 'kind = "delayed"', r"rules\[1\]"),
        ("thermal = {", "overheat = {", "not one of the common fault names"),
        ('bits = "0F[6]"', 'bits = "08[4]"', r"08\[4\] overlaps backlight.enable"),
        ('enable = { bits = "08[4]" }', "", "fields.backlight.enable: is missing"),
        ('{ mapping = "exponential",', "#", "has no curve"),
        ('field = "bias.positive_ramp"', 'field = "bias.positive"', "no time or slew"),
        ('field = "chip.reset"', 'field = "chip.i2c_safety_timer"', 'rule of kind "trigger"'),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, words):
    assert old in TEXT
    (tmp_path / "chip.toml").write_text(TEXT.replace(old, new, 1))
    with pytest.raises(InputError, match=rf"chip\.toml:\d+: .*{words}"):
        find_chip(str(tmp_path / "chip.toml"))


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.sampled_from(["rt4831a", "ktz8864a", "rt4832a", "rt4531", "rt9285a", "rt9285b"]), st.data())
def test_no_chip_file_gives_a_traceback(tmp_path_factory, name, data):
    folder, lines = tmp_path_factory.getbasetemp(), (ROOT / f"chips/{name}.toml").read_text().splitlines()
    index = data.draw(st.sampled_from([n for n, line in enumerate(lines) if "=" in line and line[0] != "#"]))
    head, _, tail = lines[index].rpartition("= ")
    lines[index] = data.draw(st.sampled_from(["", *(f"{head}= {junk}{' }' * ('}' in tail)}" for junk in JUNK)]))
    (folder / "mutant-chip.toml").write_text("\n".join(lines))
    (folder / "on-mutant.toml").write_text(config_text(name, (f'"{name}"', '"./mutant-chip.toml"')))
    try:
        assert prove(load_board(str(folder / "on-mutant.toml"))).runs
    except InputError as error:
        assert error.problems


# As the first release shipped them. Never edit these: users' own files began as copies of them.
@pytest.mark.parametrize("path", sorted((ROOT / "tests/profiles/first-release").glob("*.toml")), ids=lambda p: p.stem)
def test_a_chip_file_of_the_first_release_still_lights_its_panel(path):
    bench = Bench(config_text(path.stem, (f'chip = "{path.stem}"', f'chip = "{path}"')))
    bench.apply()
    assert bench.sim.value("backlight") > 0
