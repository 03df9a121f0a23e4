"""Passages that can be read in two ways: what the wrong reading does, and what is sent instead."""

import pytest
from pytest import approx

from seqengine.errors import InputError
from seqengine.sim.expectations import shortfalls
from tests.datasheets.rig import CHANNEL, Rig, applied, findings, pin_light, pwm_at, warnings
from tests.support import ROOT, board_from, panel

EXPONENTIAL = 'mapping = "exponential"\n'


def full(light):
    return panel("rt4832a", light=light).replace('backlight = "10mA"', 'backlight = "100%"')


def test_the_code_for_20_ma_by_the_rt4832as_printed_base_is_over_current():
    rig = Rig(full(EXPONENTIAL)).pins(EN=1).wait(1000)
    assert findings(rig, lambda rig: rig.write("02=20 04=07 05=D2 0A=19")) == [("error", "over-current")]
    assert rig.light() == approx(21_790, abs=10)  # code 2002


@pytest.mark.parametrize(("limit_ma", "code"), [(1, 1130), (5, 1585), (20, 1977), (25, 2040)])
def test_the_rt4832a_keeps_max_current_under_both_bases(limit_ma, code):
    """Each code is 2 ln(limit / 18.3 uA) / ln 1.0071, rounded down."""
    profile = full(f'{EXPONENTIAL}max_current = "{limit_ma}mA"')
    rig = applied(profile)
    assert (rig.read(0x04) << 8 | rig.read(0x05), warnings(profile)) == (code, [])


def dimmed(chip, light=EXPONENTIAL):
    return panel(chip, device=pwm_at("10kHz"), light=light)


def test_half_the_duty_is_not_half_the_current_on_the_rt4831as_exponential_curve():
    rig = applied(dimmed("rt4831a")).duty(0.5007)
    assert rig.light() == approx(1099, abs=1)  # 60 uA x 1.003040572 ^ (1913 x 0.5007)
    (shortfall,) = shortfalls(rig.sim, rig.sim.board.states["on"])
    assert shortfall.startswith("backlight ends at 1099")


@pytest.mark.parametrize(("chip", "light", "duty"), [
    ("rt4831a", EXPONENTIAL, 0.8809),  # 10 mA is code 1685.1, and the register holds 1913
    ("rt4831a", "", 0.4992),  # 680.4 of 1363
    ("rt4832a", EXPONENTIAL, 0.9013),  # 1781.8 of 1977
    ("ktz8864a", EXPONENTIAL, 0.5008),  # its equations multiply the current: 10 mA of 19.97 mA
])  # fmt: skip
def test_the_duty_for_10_ma_of_20(chip, light, duty):
    period_ns, high_ns = applied(dimmed(chip, light)).sim.pwm(CHANNEL)
    assert high_ns / period_ns == approx(duty, abs=0.001)


@pytest.mark.parametrize("profile", [dimmed("rt4831a"), panel("rt4831a", light=EXPONENTIAL + 'dimming = "pwm"')])
def test_an_unconfirmed_duty_gets_a_warning(profile):
    assert warnings(profile) == [
        "outputs.backlight.mapping: with exponential mapping, it is unconfirmed that the RT4831A's PWM duty scales "
        "the code, and if it scales the current, dimmed levels are brighter; measure a dimmed level, or use "
        'mapping = "linear", which is the same under both readings'
    ]


@pytest.mark.parametrize(("chip", "light"), [
    ("rt4831a", ""), ("rt4831a", EXPONENTIAL + 'dimming = "register"'),
    ("rt4832a", EXPONENTIAL), ("ktz8864a", EXPONENTIAL),
])  # fmt: skip
def test_a_duty_that_is_settled_or_unused_gets_none(chip, light):
    assert warnings(dimmed(chip, light)) == []


def rt9285b(frequency):
    return pin_light("rt9285b", device=pwm_at(frequency), set_resistor="12.5ohm")


@pytest.mark.parametrize(("period_ns", "high_ns", "found"), [
    (999_001, 500, [("warning", "long-low")]),
    (400_000, 99_999, [("warning", "long-low")]),
    (400_000, 100_000, []),  # Table 2: a low of 300 us is still a pulse
    (400_000, 0, []),  # off
    (1_000_500, 500, [("error", "pulse-width")]),
])  # fmt: skip
def test_the_simulated_rt9285b_objects_to_a_low_past_300_us(period_ns, high_ns, found):
    assert findings(Rig(rt9285b("1001Hz")), lambda rig: rig.sim.set_pwm(CHANNEL, period_ns, high_ns)) == found


def test_a_pwm_whose_low_can_pass_300_us_gets_a_warning():
    assert warnings(rt9285b("1001Hz")) == [
        "devices.driver.pwm: a dim level keeps the pin low for up to 998.501 us, and past 300 us the RT9285B may "
        "shut down and flicker; use a frequency of 3.334 kHz or more"
    ]
    assert [len(warnings(rt9285b(frequency))) for frequency in ("3.3kHz", "3.334kHz")] == [1, 0]


@pytest.mark.parametrize("low", ["0us", "1ms"])
def test_a_chip_files_safe_low_lies_under_its_shutdown(tmp_path, low):
    path = tmp_path / "chip.toml"
    path.write_text((ROOT / "chips/rt9285b.toml").read_text().replace('"300us"', f'"{low}"'))
    with pytest.raises(InputError, match=r"wire\.pwm_safe_low: must be above zero and under `pwm_shutdown`"):
        board_from(rt9285b("20kHz").replace("rt9285b", str(path)))
