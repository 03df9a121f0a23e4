"""Each refusal and each warning names the place, the cause and the way out."""

import re

import pytest

from seqengine.errors import InputError
from seqengine.schema.profile import load_board
from tests.support import board_from, config, config_text, panel


def problems(text):
    with pytest.raises(InputError) as caught:
        board_from(text)
    return [re.sub(r"^\S*/", "", problem) for problem in caught.value.problems]


def test_all_problems_come_together_in_the_order_of_the_file():
    text = config_text(
        "rt4831a",
        ("bus = 1", "bus = 1\naddress = 0x22"),
        ('"5.5V"', '"5.52V"'),
        ('max_current = "20mA"', "max_current = 20"),
        ("mapping =", "maping ="),
        ('"1ms", "bias.negative"', '"1ms",\n      "bias.negativ"'),
        ('backlight_ocp = "log"', 'backlight_ocp = "ignore"'),
    )
    assert problems(text) == [
        "panel.toml:9: devices.pmic.address: 0x22 is the 8-bit form, with the read/write bit; "
        "use the 7-bit address 0x11",
        'panel.toml:19: outputs.bias.positive: the RT4831A cannot make 5.52 V (50 mV steps); use "5.5V" or "5.55V"',
        "panel.toml:26: outputs.backlight.max_current: a bare number has no unit; "
        'write the current in quotes, as in "20mA"',
        'panel.toml:27: outputs.backlight.maping: unknown key; did you mean "mapping"?',
        'panel.toml:35: sequence.on[4]: there is no output or rail "bias.negativ"; did you mean "bias.negative"?',
        'panel.toml:48: faults.backlight_ocp: "ignore" does not fit here; write "log", "shutdown" or "retry"',
    ]


@pytest.mark.parametrize(
    ("name", "old", "new", "place", "words"),
    [
        ("rt4831a", "format = 1", "", "format", "add `format = 1`"),
        ("rt4831a", "format = 1", "format = 2", "format", "upgrade seqengine"),
        ("rt4831a", "format = 1", "format = true", "format", "does not fit"),
        ("rt4831a", "[sequence]", "[sequense]", "sequense", 'did you mean "sequence"'),
        ("rt4831a", '"rt4831a"', '"rt4831"', "devices.pmic.chip", "however close its name, needs a chip file"),
        ("rt4831a", "pins.enable", "pins.enabel", "devices.pmic.pins.enabel", 'did you mean "enable"'),
        ("rt4831a", "bus = 1", "", "devices.pmic.bus", "needs its I2C bus"),
        ("rt4831a", '"LCD_1V8_EN"', '"LCD_HWEN"', "outputs.vddio.line", "already used by devices.pmic.pins.enable"),
        ("rt4831a-dual", "bus = 2", 'bus = "/dev/i2c-1"', "devices.bottom.bus", "already used by devices.top"),
        ("rt4831a", 'device = "pmic"', 'device = "pmik"', "outputs.bias.device", 'did you mean "pmic"'),
        ("rt4831a", '"-5.5V"', '"5.5V"', "outputs.bias.negative", 'use "-5.5V"'),
        ("rt4831a", '"-5.5V"', '"-5.5V"\nboost = "5.65V"', "outputs.bias.boost", 'needs 200 mV; use boost = "5.8V"'),
        ("rt4831a", '"-5.5V"', '"-5.5V"\ncontrol = "pins"', "outputs.bias.control", "add pins.positive"),
        ("rt4831a", '"-5.5V"', '"-5.5V"\nmode = "wake1"', "outputs.bias.mode", "add pins.negative"),
        ("rt4831a", '"-5.5V"', '"-5.5V"\nmode = "periodic"', "outputs.bias.mode", "the RT4832A can"),
        ("rt4831a", '"20mA"', '"1,000mA"', "outputs.backlight.max_current", "ambiguous"),
        ("rt4831a", '"20mA"', '"31mA"', "outputs.backlight.max_current", "at most 30 mA"),
        ("rt4831a", '"20mA"', '"20V"', "outputs.backlight.max_current", "is not a current"),
        ("rt4831a", "[1, 2, 3]", "[0, 1]", "outputs.backlight.strings", "has strings [1, 2, 3, 4]"),
        ("rt4831a", '"29V"', '"27V"', "outputs.backlight.ovp", 'use "25V" or "29V"'),
        ("rt4831a", '"29V"', '"21V"', "outputs.backlight.ovp", 'needs 24.8 V, and OVP trips at 21 V; use ovp = "25V"'),
        ("rt4831a", "ramp =", "ramp_off =", "outputs.backlight.ramp_off", "which the KTZ8864A has"),
        ("rt4831a", '"80%"', '"101%"', "states.on.backlight", "outside 0 to `max_current`"),
        ("rt4831a", '"80%"', '"21mA"', "states.on.backlight", "outside 0 to `max_current`"),
        ("rt4831a", '"80%"', "80", "states.on.backlight", "no unit"),
        ("rt4831a", '"1mA"', '{ max_current = "25mA" }', "states.dim.backlight.max_current", "never raise it"),
        ("rt4831a", '"1mA"', '{ device = "x" }', "states.dim.backlight.device", "no state can change it"),
        ("rt4831a", "vddio = true", "vdio = true", "states.on.vdio", 'did you mean "vddio"'),
        ("rt4831a", "vddio = true", 'extends = "dim"', "states.dim.extends", "loop (on -> dim -> on)"),
        ("rt4831a", 'extends = "on"', 'extends = "onn"', "states.dim.extends", 'did you mean "on"'),
        ("rt4831a", "[states.dim]", "[states.off]", "states.off", "built in"),
        ("rt4831a", '"3ms"', "3", "sequence.on[1]", "bare number"),
        ("rt4831a", '"3ms"', '"61s"', "sequence.on[1]", "limit"),
        ("rt4831a", '"3ms"', '"bias"', "sequence.on[2]", "stands twice"),
        ("rt4831a", "min_off", 'off = ["backlight"]\nmin_off', "sequence.off", "name the same outputs"),
        ("rt4831a", "thermal =", "termal =", "faults.termal", 'did you mean "thermal"'),
        ("ktz8864a", '"-5.8V"', '"-5.8V"\nmode = "auto"', "outputs.bias.mode", "the RT4831A can"),
        ("rt4832a", '"100mA"', '"175mA"', "states.video.flash.torch", "over `max_torch_current`"),
        ("rt4832a", '{ torch = "100mA" }', '"800mA"', "states.video.flash", "never a flash"),
        ("rt4832a", "[states.video]", "[states.suspend]", "states.suspend.flash", "no torch burns"),
        ("rt4832a", '"320ms"', '"300ms"', "outputs.flash.timeout", 'use "288ms" or "320ms"'),
        ("rt4832a-keypad", '"bias", "10ms"', '"bias.negative", "bias.positive"', "sequence.on", "order them so"),
        ("rt9285a", '"20mA"', '"15mA"', "outputs.backlight.set_resistor", "always starts at full; fit 16.7 ohm"),
        ("rt9285a", 'kind = "backlight"', 'kind = "bias"', "outputs.backlight.kind", "use the KTZ8864A, RT4831A"),
        ("rt9285b", '"20kHz"', '"500Hz"', "devices.driver.pwm", "cannot follow"),
    ],
)
def test_a_refusal(name, old, new, place, words):
    first = problems(config_text(name, (old, new)))[0]
    assert re.match(rf"panel\.toml:\d+: {re.escape(place)}: .*; ", first), first
    assert words in first


def test_a_state_is_blamed_for_what_its_override_breaks():
    (problem,) = problems(panel("rt4831a", bias='boost = "5.8V"', states='[states.hot]\nbias.positive = "6V"'))
    assert "states.hot.bias.positive: a boost of 5.8 V leaves -200 mV" in problem


def test_a_state_can_leave_pwm_dimming_and_auto_frequency():
    light = 'dimming = "pwm"\npwm_frequency = "10kHz"\nauto_frequency = ["5mA", "9mA"]'
    state = '[states.plain]\nbias = true\nbacklight = { dimming = "register", frequency = "1MHz" }'
    settings = board_from(panel("rt4831a", light=light, states=state)).states["plain"]["backlight"].settings
    assert (settings["backlight.dimming"], settings["backlight.auto_frequency_high"]) == ("register", 0)


def test_auto_mode_cannot_keep_a_longer_wait_between_the_rails():
    sequence = 'on = ["bias.positive", "2ms", "bias.negative", "backlight"]'
    assert 'write "bias" alone' in problems(panel("rt4831a", bias='mode = "auto"', sequence=sequence))[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("rt4831a", '"-5.5V"', '"-5.5V"\nboost = "5.7V"', "300 mV is advised"),
        ("rt4832a", '"-5.5V"', '"-5.4V"', "300 mV over the negative rail"),
        ("rt4831a", ', "20ms", "backlight"', "", "leaves out backlight"),
        ("rt4831a", 'backlight = "1mA"', "vddio = false", "backlight is on while vddio"),
        ("rt4831a", '"1mA"', "{ strings = [1, 4] }", "says is fitted"),
        (
            "ktz8864a",
            '"backlight", "10ms", "reset", "1ms", "bias.negative"',
            '"reset", "bias.negative", "backlight"',
            "no bias",
        ),
        ("rt4531", 'frame = "lsb-first"', "", "unconfirmed"),
        ("rt4531", 'max_current = "20mA"', 'max_current = "10mA"', "late entry pattern"),
    ],
)
def test_a_warning(name, old, new, words):
    (warning,) = config(name, (old, new)).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("#" * 300_000, "limit of 256 KiB"),
        ("a = " + "[" * 100_000, "limit of 8 levels"),
        ("a" + ".a" * 100_000 + " = 1", "limit of 8 levels"),
        ("".join(f"[states.s{n}]\n" for n in range(101)), "limit of 100"),
        ("a = " + "9" * 5000, "too long"),
        ("positive = 5.5V", "quantities go in quotes"),
        ("name = \u201cphone\u201d", "curly quotes"),
        ("\x7fELF\0\0\0", "not text"),
    ],
    ids=lambda value: value[:12],
)
def test_a_file_that_is_no_profile(content, words):
    assert words in problems(content)[0]


def test_a_path_that_is_no_file(tmp_path):
    for path, words in ((tmp_path, "is a folder"), (tmp_path / "none.toml", "No such file"), ("/dev/zero", "limit")):
        with pytest.raises(InputError, match=words):
            load_board(str(path))
