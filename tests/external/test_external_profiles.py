"""What a profile with `control = "external"` is refused, or warned of."""

import pytest

from seqengine.errors import InputError
from tests.external.dsi import CHIPS, SUSPEND, dsi
from tests.support import ROOT, board_from, panel


def problems(text):
    with pytest.raises(InputError) as caught:
        board_from(text)
    return caught.value.problems


def state(bias):
    return f"{SUSPEND}[states.x]\nbias = {bias}"


@pytest.mark.parametrize("chip", CHIPS)
def test_a_plain_one_has_no_warning(chip):
    assert board_from(dsi(chip)).warnings == ()


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (dsi("ktz8864a", device='pins.positive = "ENP"'), "devices.pmic.pins.positive", 'or set control = "pins"'),
        (dsi("rt4831a", 'mode = "wake1"'), "outputs.bias.mode", 'use "normal" or "auto"'),
        (dsi("rt4831a", 'mode = "wake2"'), "outputs.bias.mode", "gates both rails by the negative pin"),
        (dsi("rt4832a", 'mode = "periodic"'), "outputs.bias.mode", "does not hold the rails"),
        (dsi("rt4832a", 'mode = "power-saving"'), "outputs.bias.mode", 'use "normal"'),
        (dsi("rt4832a", "outlive_enable = true"), "outputs.bias.outlive_enable", "remove it"),
        (dsi("rt4831a").replace('negative = "-5.2V"', ""), "outputs.bias.control", "give `negative` too"),
        (dsi("rt4831a", states=state("{ negative = false }")), "states.x.bias.negative", "follows both pins"),
        (dsi("rt4831a", states=state('{ control = "register" }')), "states.x.bias.control", "no state can change"),
        (dsi("rt4831a", states=state('{ control = "pins" }')), "states.x.bias.control", "no state can change"),
        (dsi("rt4831a", states=state('{ mode = "auto" }')), "states.x.bias.mode", "set it in [outputs.bias]"),
        (panel("rt4831a", states=state('{ control = "external" }')), "states.x.bias.control", "no state can change"),
        (dsi("rt4831a", sequence='on = ["bias.positive", "1ms", "bias.negative"]'), "sequence.on", 'write "bias"'),
        (dsi("rt4831a", sequence='on = ["bias.positive"]'), "sequence.on", 'write "bias"'),
        (dsi("rt4831a", sequence='on = ["bias"]\noff = ["bias.negative", "bias.positive"]'), "sequence.off", '"bias"'),
        (panel("rt4831a", bias='control = "kernel"'), "outputs.bias.control", '"register", "pins" or "external"'),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_refusal(text, place, words):
    (problem,) = problems(text)
    assert f" {place}: " in problem
    assert words in problem


@pytest.mark.parametrize(
    ("options", "place", "words"),
    [
        ({"states": ""}, "states.suspend", "wakes before"),
        ({"states": "[states.suspend]\nbias = false"}, "states.suspend", "bias = true"),
        ({"sequence": 'on = ["bias", "20ms", "backlight"]'}, "sequence.on", "20 ms after bias counts from"),
        ({"sequence": 'on = ["bias", "backlight"]\nmin_off = "50ms"'}, "sequence.min_off", "kernel's driver"),
    ],
)
def test_a_warning(options, place, words):
    (warning,) = board_from(dsi("rt4831a", **options)).warnings
    assert f" {place}: " in warning
    assert words in warning


def test_a_sleep_state_without_an_earlier_supply_is_told_what_to_add():
    supply = '[outputs.vddio]\nkind = "switch"\nline = "VDDIO"'
    text = dsi("rt4831a", states=f"vddio = true\n{SUSPEND}{supply}", sequence='on = ["vddio", "bias", "backlight"]')
    (warning,) = board_from(text).warnings
    assert " states.suspend: " in warning
    assert warning.endswith("write vddio = true in [states.suspend]")
    assert board_from(text.replace(SUSPEND, f"{SUSPEND}vddio = true\n")).warnings == ()


def own_chip(tmp_path, old="", new=""):
    text = (ROOT / "chips/ktz8864a.toml").read_text()
    assert old in text
    (tmp_path / "own.toml").write_text(text.replace(old, new, 1))
    return dsi(str(tmp_path / "own.toml"))


def test_a_users_chip_file_needs_no_new_key(tmp_path):
    assert board_from(own_chip(tmp_path)).outputs["bias"].external


def test_a_chip_with_no_rail_pins_is_refused(tmp_path):
    profile = own_chip(tmp_path, 'control = { bits = "09[0]", values = ["register", "pins"] }')
    assert "pins: nothing would drive the positive pin" in problems(profile)[0]
    chip = tmp_path / "own.toml"
    chip.write_text(chip.read_text().replace(', "positive", "negative"]', "]", 1))
    (problem,) = problems(profile + "\n")
    assert 'outputs.bias.control: "external" needs a chip with a boost setting that can be told to ignore' in problem


@pytest.mark.parametrize(
    "rule",
    [
        'kind = "locked"\nfields = ["bias.positive_ramp"]\nwhile = ["bias.positive_enable"]',
        'kind = "re-enable"\nfields = ["bias.boost"]',
    ],
)
def test_a_chip_that_needs_its_rails_off_for_a_setting_is_refused(tmp_path, rule):
    (problem,) = problems(own_chip(tmp_path, "[[rules]]", f'[[rules]]\n{rule}\nsource = "a test"\n[[rules]]'))
    assert "only while the rails are off" in problem
