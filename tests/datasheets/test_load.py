"""Each chip's load against its boost. The peaks are worked out by the KTZ8864A datasheet's inductor formula."""

import re

import pytest

from seqengine.errors import InputError
from seqengine.model.observed import Observed
from seqengine.planner.plan import plan_flash
from tests.datasheets.rig import Rig, applied, findings, pin_light, pwm_at, toml, warnings
from tests.support import ROOT, Bench, board_from, config

OVERLOAD = [("warning", "overload")]


def output(chip, kind, keys, on="", device=""):
    lines = "".join(f"{key} = {toml(value).replace(chr(39), chr(34))}\n" for key, value in keys.items())
    return (
        f'format = 1\n[devices.pmic]\nchip = "{chip}"\nbus = 1\n{device}'
        f'[outputs.{kind}]\nkind = "{kind}"\ndevice = "pmic"\n{lines}[states.on]\n{on}\n'
    )


def light(chip, strings, leds, forward_voltage, max_current, device="", **keys):
    given = {"leds_per_string": leds, "forward_voltage": forward_voltage, "max_current": max_current}
    return output(
        chip, "backlight", {"strings": list(range(1, strings + 1))} | given | keys, "backlight = true", device
    )


def ktz(max_current="30mA", **keys):
    """From the chip's lowest supply, 2.9 V."""
    return light("ktz8864a", 4, 9, "3.2V", max_current, ovp="32V", **keys)


def rt4831a(**keys):
    return light("rt4831a", 4, 8, "3.3V", "20mA", ovp="29V", min_supply="2.7V", ocp="1.5A", **keys)


def rt4832a(**keys):
    return light("rt4832a", 2, 8, "3.2V", "25mA", ovp="29V", min_supply="2.7V", **keys)


def rt4531(**keys):
    keys = {"leds_per_string": 7, "forward_voltage": "3.3V", "min_supply": "2.5V"} | keys
    return pin_light("rt4531", device=pwm_at("40kHz"), set_resistor="63.4k", **keys)


def rt9285(chip, current_ma, **keys):
    device = pwm_at("20kHz") if chip == "rt9285b" else 'pins.enable = "EN"'
    return pin_light(chip, device=device, set_resistor=f"{250 / current_ma}ohm", max_current=f"{current_ma}mA", **keys)


def flash(chip="rt4832a", on="", **keys):
    given = {"max_torch_current": "100mA", "max_flash_current": "800mA", "timeout": "320ms"}
    return output(chip, "flash", given | keys, on)


FIVE = {"leds_per_string": 5, "forward_voltage": "3.3V", "min_supply": "2.7V"}
LOADS = [
    # Within the limit, past it, the peak and the least limit; then the mean current and half the ripple
    (ktz(ocp="2.1A"), ktz(ocp="1.8A"), "1.67 A", "1.53 A"),  # 1391 + 278 mA
    (ktz(ocp="2.1A"), ktz(ocp="2.1A", frequency="500kHz"), "1.95 A", "1.78 A"),  # 1391 + 556 mA
    (rt4831a(), rt4831a(frequency="500kHz"), "1.4 A", "1.32 A"),  # 879 + 516 mA; its tables pass both
    (rt4832a(), rt4832a(inductor="4.7uH"), "1.08 A", "960 mA"),  # 569 + 515 mA
    (rt4531(), rt4531(inductor="1uH"), "1.4 A", "1.15 A"),  # 2 x the root of 440 x 1116 mA: not continuous
    *((rt9285(c, 25, **FIVE), rt9285(c, 100, **FIVE), "843 mA", "400 mA") for c in ("rt9285a", "rt9285b")),  # 730 + 113
]


@pytest.mark.parametrize(("within", "past", "peak", "limit"), LOADS, ids=range(len(LOADS)))
def test_a_backlight_past_the_current_limit_gets_a_warning(within, past, peak, limit):
    assert warnings(within) == []
    (warning,) = warnings(past)
    assert re.search(rf"needs {peak} at its peak in the inductor, past .* {limit}", warning)


def verdict_on_lighting(profile):
    bench = Bench(profile)
    return findings(Rig(bench.sim), lambda rig: bench.apply())


@pytest.mark.parametrize(("within", "past"), [row[:2] for row in LOADS], ids=range(len(LOADS)))
def test_the_witness_sees_an_overloaded_backlight(within, past):
    assert (verdict_on_lighting(within), verdict_on_lighting(past)) == ([], OVERLOAD)


def test_the_witness_goes_by_the_limit_that_the_chip_holds():
    assert findings(applied(ktz(ocp="2.1A")), lambda rig: rig.write("11=34")) == OVERLOAD


def test_a_warning_names_the_place_the_cause_and_ways_out_that_work():
    slow = {"ocp": "1.2A", "frequency": "500kHz"}
    assert warnings(ktz(**slow)) == [
        "outputs.backlight.ocp: a total of 120 mA at 28.8 V from 2.9 V (4.7 uH, 500 kHz) needs 1.95 A at its peak in "
        'the inductor, past the KTZ8864A\'s 1.2 A limit, which can act from 1.02 A; use ocp = "2.1A" and frequency = '
        '"1MHz" if the inductor is rated for it, or lower `max_current` to "10mA", or give the board\'s `min_supply` '
        "and `inductor`"
    ]
    assert [len(warnings(ktz(current, **slow))) for current in ("10mA", "10.1mA")] == [0, 1]


def test_a_state_that_overloads_the_boost_is_blamed():
    (warning,) = warnings(ktz(ocp="2.1A") + '[states.slow]\nbacklight = { frequency = "500kHz" }')
    assert warning.startswith("states.slow.backlight.frequency: ")


def test_a_current_that_no_string_can_be_given_needs_no_description_of_the_leds():
    (warning,) = warnings(rt9285("rt9285b", 200))  # two LEDs of 2.7 V from 2.7 V: 492 + 70 mA
    assert "needs 563 mA" in warning
    assert warning.endswith("give the board's `leds_per_string`, `forward_voltage`, `min_supply` and `inductor`")


def automatic(strings, leds, low, high, **keys):
    keys = {"ovp": "32V", "ocp": "2.1A", "inductor": "10uH", "min_supply": "3.7V"} | keys
    return light("ktz8864a", strings, leds, "3.3V", "30mA", auto_frequency=[f"{low}mA", f"{high}mA"], **keys)


@pytest.mark.parametrize("row", [(2, 4, 8, 12), (2, 8, 7.5, 12), (3, 8, 4.5, 8), (4, 6, 4.8, 9.5)])
def test_the_thresholds_of_the_ktz8864as_table_5_get_no_warning(row):
    assert warnings(automatic(*row)) == []


def test_the_ktz8864a_reaches_only_half_duty_at_250_khz():
    """In 2 us from 3.7 V, 10 uH reaches 740 mA. That carries two strings of 8 LEDs up to 12.87 mA."""
    assert warnings(automatic(2, 8, 12.7, 20)) == []
    (warning,) = warnings(automatic(2, 8, 13, 20))
    assert warning.startswith("outputs.backlight.auto_frequency: ")
    assert "past the 50% that the KTZ8864A is sure to reach; end 250 kHz at a lower current" in warning
    dimmed = automatic(2, 8, 15, 20, brightness="14mA")
    assert (verdict_on_lighting(dimmed), verdict_on_lighting(dimmed.replace("14mA", "16mA"))) == (OVERLOAD, [])


def test_under_our_pwm_the_frequency_is_that_of_max_current():
    assert warnings(automatic(2, 8, 15, 20, device=pwm_at("20kHz"))) == []


def test_a_backlight_that_never_leaves_250_khz_is_judged_there():
    (warning,) = warnings(light("rt4831a", 4, 8, "3.3V", "12mA", ovp="29V", auto_frequency=["13mA", "20mA"]))
    assert "(4.7 uH, 250 kHz) needs 1.48 A" in warning  # 2 x the root of 528 x 1033 mA


@pytest.mark.parametrize(("within", "past", "duty"), [
    (rt4531(leds_per_string=10, min_supply="3.4V"), rt4531(leds_per_string=10, min_supply="3V"), "91.0%"),
    (ktz(ocp="2.1A", inductor="10uH", min_supply="3V"), ktz(ocp="2.1A", inductor="10uH", min_supply="2.9V"), "90.1%"),
    (rt9285("rt9285a", 20, **FIVE), rt9285("rt9285a", 20, **FIVE | {"forward_voltage": "3.7V"}), "85.6%"),
], ids=range(3))  # fmt: skip
def test_a_string_past_the_highest_duty_gets_a_warning(within, past, duty):
    assert warnings(within) == []
    (warning,) = warnings(past)
    assert f"needs a switching duty of {duty}" in warning


def test_a_flash_is_judged_by_the_total_of_its_channels():
    assert warnings(flash(max_flash_current="1.5A", ocp="1.9A")) == [
        "outputs.flash.max_flash_current: a total of 3 A needs at least that in the inductor, past the RT4832A's "
        '1.9 A limit, which can act from 1.52 A; lower `max_flash_current` to "700mA"'
    ]
    assert warnings(flash(max_flash_current="1.5A", ocp="1.9A", channels=1)) == []
    assert [len(warnings(flash(max_flash_current=each))) for each in ("1.1A", "1.2A")] == [0, 1]  # 2.24 A


def test_a_flash_with_a_known_led_is_judged_at_its_lowest_supply():
    (warning,) = warnings(flash(forward_voltage="3.6V", min_supply="3V"))
    assert "a total of 1.6 A at 3.6 V from 3 V (1 uH, 4 MHz) needs 2.53 A" in warning  # 2447 + 87 mA
    assert warnings(flash(forward_voltage="3.6V", min_supply="3.5V")) == []  # 2097 + 45 mA


def test_the_battery_monitor_spares_a_flash_and_not_a_torch():
    led = {"forward_voltage": "4V", "ocp": "1.9A", "max_flash_current": "400mA"}
    assert "a total of 800 mA at 4 V from 2.5 V" in warnings(flash(**led))[0]
    assert warnings(flash(**led, vin_monitor="3V")) == []  # 1349 + 113 mA
    (warning,) = warnings(flash(**led, vin_monitor="3V", max_torch_current="375mA"))
    assert "a total of 750 mA at 4 V from 2.5 V (1 uH, 4 MHz) needs 1.65 A" in warning  # 1518 + 131 mA


@pytest.mark.parametrize(("writes", "found"), [("07=1F 0A=06", OVERLOAD), ("07=1F 0A=46", []), ("07=1F 0A=02", [])])
def test_the_witness_sees_a_flash_of_3_a(writes, found):
    assert findings(Rig(flash(max_flash_current="1.5A")), lambda rig: rig.write(writes)) == found


@pytest.mark.parametrize(("channels", "words"), [(2, "200 mA in total (2 channels of 100 mA)"), (1, "100 mA")])
def test_a_plan_states_a_torchs_total(channels, words):
    bench = Bench(flash(channels=channels, on='flash = { torch = "100mA" }'))
    assert f"torch on at {words}" in [op.why for op in bench.apply().ops]
    assert bench.board.outputs["flash"].channels == channels


def test_a_plan_states_a_flashs_total():
    board = board_from(flash())
    at_reset = Observed({"pmic": board.devices["pmic"].chip.reset_values()}, {}, {}, {}, {})
    ops = plan_flash(board, at_reset, board.outputs["flash"]).ops
    assert "fire at 1.6 A in total (2 channels of 800 mA)" in [op.why for op in ops]


def own_chip(tmp_path, name, *edits):
    text = (ROOT / f"chips/{name}.toml").read_text()
    for pattern, new in edits:
        text, count = re.subn(pattern, new, text)
        assert count, pattern
    (tmp_path / "chip.toml").write_text(text)
    return str(tmp_path / "chip.toml")


def test_a_flash_with_no_setting_for_its_channels_has_one(tmp_path):
    chip = own_chip(tmp_path, "rt4832a", (r"channels = \{.*", ""))
    board = board_from(flash(chip, max_flash_current="1.5A"))
    assert (board.outputs["flash"].channels, board.warnings) == (1, ())


def test_a_chip_file_with_no_boost_is_not_judged(tmp_path):
    chip = own_chip(tmp_path, "rt4832a", (r"\[\w+\.boost\].*\n(.+\n)+", ""))
    assert warnings(flash(chip, max_flash_current="1.5A")) == []
    with pytest.raises(InputError, match="inductor: the RT4832A lacks this setting"):
        board_from(rt4832a(inductor="4.7uH").replace("rt4832a", chip))


def test_a_chips_own_field_keeps_its_key(tmp_path):
    chip = own_chip(tmp_path, "rt4832a", (r"vin_monitor = \{", 'min_supply = { about = "cut-off",'))
    assert board_from(flash(chip, min_supply="3V")).outputs["flash"].settings["flash.min_supply"] == 3000


@pytest.mark.parametrize(("name", "old", "new", "words"), [
    ("rt4832a", 'current_limit = "1.2A"', "", r"backlight\.boost\.current_limit: is missing"),
    ("rt4832a", 'inductor = "1uH"', "", r"flash\.boost\.inductor: is missing"),
    ("rt4831a", "efficiency = 0.9", 'efficiency = 0.9\nfrequency = "1MHz"', "is set by the field backlight.frequency"),
    ("rt4831a", "efficiency = 0.9", "efficiency = 90", "write 1 or less"),
    ("rt4831a", "auto_frequencies = .*", "", "auto_frequencies: is missing"),
    ("rt4531", "efficiency = 0.85", 'efficiency = 0.85\nauto_frequencies = ["1Hz", "2Hz", "3Hz"]', "needs the fields"),
    ("ktz8864a", "250kHz = 0.5", "25kHz = 0.5", "never switches at 25 kHz"),
    ("rt4831a", r"\[backlight.boost\]", "[flash.boost]", r"has no \[fields.flash\]"),
])  # fmt: skip
def test_a_mistake_in_a_boost_is_named(tmp_path, name, old, new, words):
    with pytest.raises(InputError, match=rf"chip\.toml:\d+: .*{words}"):
        config(name, (f'"{name}"', f'"{own_chip(tmp_path, name, (old, new))}"'))
