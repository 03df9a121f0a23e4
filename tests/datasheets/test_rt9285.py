"""The RT9285A and RT9285B against the numbers of their datasheet."""

import pytest
from pytest import approx

from seqengine.errors import InputError
from seqengine.model.operations import Pin, Pulses
from tests.datasheets.rig import CHANNEL, Rig, applied, pin_light, pwm_at, warns
from tests.support import Bench, board_from

STEP_UA = 1250  # a sixteenth of 20 mA
UP, DOWN = [(0, 10), (1, 10)], [(0, 200), (1, 10)]


def counted(**keys):
    return pin_light("rt9285a", **{"set_resistor": "12.5ohm"} | keys)


def by_pwm(frequency="20kHz", **keys):
    return pin_light("rt9285b", device=pwm_at(frequency), **{"set_resistor": "12.5ohm"} | keys)


def at_level(level):
    return Rig(counted()).pins(EN=1).wait(1500).pulses(DOWN * (16 - level))


@pytest.mark.parametrize("profile", [counted, by_pwm])
@pytest.mark.parametrize(("nominal_ma", "ohms", "current_ua"), [
    (5, 49.9, 5010), (10, 24.9, 10040), (12, 21, 11905), (15, 16.5, 15152), (20, 12.4, 20161),
])  # fmt: skip
def test_table_1(profile, nominal_ma, ohms, current_ua):
    text = profile(set_resistor=f"{ohms}ohm", max_current=f"{nominal_ma}mA")
    rig = Rig(text).pins(EN=1) if profile is counted else Rig(text).duty(1)
    assert (rig.light(), board_from(text).warnings) == (approx(current_ua, abs=1), ())


def test_it_starts_at_full_over_1500_us():
    rig = Rig(counted()).pins(EN=1)
    assert (rig.takes("backlight"), rig.light()) == (1500, 20_000)


@pytest.mark.parametrize(("low_us", "level"), [(0.5, 9), (74.99, 9), (180, 7), (299.99, 7)])
def test_table_2(low_us, level):
    rig = at_level(8).pulses([(0, low_us), (1, 1)])
    assert (rig.light(), rig.objections()) == (level * STEP_UA, [])


@pytest.mark.parametrize(
    "phases", [[(0, 0.4)], [(0, 76)], [(0, 179)], [(0, 301)], [(0, 10), (1, 0.4), (0, 10)]], ids=str
)
def test_outside_table_2(phases):
    assert at_level(8).pulses([*phases, (1, 1)]).objections() == ["pulse-width"]


def test_the_level_stops_at_both_ends():
    assert at_level(16).pulses(UP * 3 + DOWN).light() == 15 * STEP_UA
    assert at_level(1).pulses(DOWN * 3).light() == STEP_UA
    assert at_level(1).pulses(DOWN * 3 + UP).light() == 2 * STEP_UA


def test_a_low_over_1_ms_shuts_down_and_forgets_the_level():
    rig = at_level(4).pulses([(0, 1001)])
    assert (rig.now("backlight"), rig.pins(EN=1).light()) == (0, 20_000)


@pytest.mark.parametrize("first", range(1, 17))
def test_any_level_reaches_any_other_by_pulses_alone(first):
    bench = Bench(counted(states="".join(f'[states.s{n}]\nbacklight = "{n * STEP_UA}uA"\n' for n in range(1, 17))))
    for second in range(1, 17):
        bench.apply(f"s{first}")
        ops = bench.apply(f"s{second}").ops
        phases = [phase for op in ops if isinstance(op, Pulses) for phase in op.phases]
        least, most = (0.5, 75) if second > first else (180, 300)
        assert [phase.level for phase in phases] == [0, 1] * abs(second - first)
        assert all(least <= low.us <= low.max_us <= most for low in phases[::2])
        assert all(high.us > 0.5 for high in phases[1::2])
        assert not any(isinstance(op, Pin) for op in ops)
        assert Rig(bench.sim).light() == second * STEP_UA


def test_the_engine_holds_en_low_for_over_1_ms_to_restart():
    bench = Bench(counted())
    bench.apply()
    bench.sim.trace.clear()
    bench.reset(None, False)
    fall, rise = (swing.start_ns for swing in bench.sim.trace.swings if swing.signal == "EN")
    assert rise - fall > 1_000_000


@pytest.mark.parametrize(("duty", "current_ua"), [(0.05, 1000), (0.5, 10_000), (1, 20_000)])
def test_the_current_of_the_b_follows_the_duty(duty, current_ua):
    assert Rig(by_pwm()).duty(duty).light() == approx(current_ua)
    assert applied(by_pwm(level=f"{current_ua}uA")).sim.pwm(CHANNEL) == (50_000, duty * 50_000)


def test_a_long_low_phase_shuts_the_b_down():
    assert Rig(by_pwm()).duty(0.5).settle().duty(0).wait(1001).now("backlight") == 0
    assert Rig(by_pwm()).duty(0.4, 2_000_000).objections() == ["pulse-width"]


def oled(chip, top, bottom, select=None, line=None, states="vcc = true"):
    two = f'select_line = "DIM"\nselect_resistor = "{select}k"\nselect_voltage = "{line}V"\n' if select else ""
    return (
        f'format = 1\n[devices.boost]\nchip = "{chip}"\npins.enable = "EN"\n'
        f'[outputs.vcc]\nkind = "supply"\ndevice = "boost"\ntop_resistor = "{top}k"\n'
        f'bottom_resistor = "{bottom}k"\n{two}'
        f"[states.on]\n{states}\n"
    )


@pytest.mark.parametrize("chip", ["rt9285a", "rt9285b"])
@pytest.mark.parametrize(("parts", "dim", "high_mv", "low_mv"), [
    ((1100, 18, 495, 1.8), "12V", 16083, 12083),  # Table 3, case A; equations 2 and 4
    ((1200, 19.5, 840, 2.8), "12V", 15992, 11992),  # case B; equations 2 and 3
    ((990, 16, 890, 1.8), "14V", 15997, 13995),  # the example above the table
])  # fmt: skip
def test_two_oled_levels(chip, parts, dim, high_mv, low_mv):
    bench = Bench(oled(chip, *parts, states=f'vcc = "16V"\n[states.dim]\nvcc = "{dim}"'))
    for state, line, voltage_mv in (("on", 0, high_mv), ("dim", 1, low_mv)):
        bench.apply(state)
        assert (bench.sim.level("DIM"), Rig(bench.sim).now("supply")) == (line, approx(voltage_mv, abs=6))


def test_a_fixed_oled_level():
    assert applied(oled("rt9285a", 1000, 20)).now("supply") == 12_750


@pytest.mark.parametrize(("within", "past", "words"), [
    (oled("rt9285a", 700, 10), oled("rt9285a", 790, 10), "OVP"),
    (counted(set_resistor="12.4ohm"), counted(set_resistor="12.1ohm"), "starts at full"),
    (by_pwm("4kHz"), by_pwm("900Hz"), "PWM frequency"),
    *((chip(leds_per_string=5), chip(leds_per_string=6), "leds_per_string") for chip in (counted, by_pwm)),
    (counted(leds_per_string=5, forward_voltage="3.4V"), counted(leds_per_string=5, forward_voltage="4V"), "OVP"),
], ids=range(6))  # fmt: skip
def test_limits(within, past, words):
    assert board_from(within).warnings == ()
    with pytest.raises(InputError, match=words):
        board_from(past)


@pytest.mark.parametrize("profile", [counted, by_pwm])
def test_a_string_has_at_least_two_leds(profile):
    """The supply reaches a single one through the inductor and the diode, whatever the chip does."""
    assert board_from(profile(leds_per_string=2)).warnings == ()
    with pytest.raises(InputError, match="leds_per_string"):
        board_from(profile(leds_per_string=1))


@pytest.mark.parametrize("profile", [counted, by_pwm])
def test_supply_range(profile):
    assert [warns(profile(min_supply=v), "min_supply") for v in ("2.6V", "2.7V")] == [True, False]
