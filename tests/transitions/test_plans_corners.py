"""Transitions from what a bootloader may leave, and at the ends of the sequence. The times are as in test_plans."""

import pytest

from seqengine.model.operations import Write
from seqengine.planner.plan import plan
from tests.support import panel
from tests.transitions.plan_bench import PlanBench, brief, profile

RELIGHT = ["03=51", "04=03", "05=34"]
RT4832A_RAILS = {0x0C: 0x6C, 0x0D: 0x22, 0x0F: 0x9E}  # both on, at 5.5 V under a boost of 5.7 V
RT4831A_RAILS = {0x09: 0x9E, 0x0C: 0x24, 0x0E: 0x1E}  # the same, under 5.8 V


def test_leaving_regulation_waits_though_nothing_goes_off():
    assert PlanBench(profile("periodic"), "on").reach("lit") == [100_000 + 2000, "08=8C"]


def test_the_closing_wait_of_a_power_down_follows_leaving_regulation():
    text = profile("wake", ("[states.on]", 'off = ["backlight", "reset", "bias", "30ms"]\n[states.on]'))
    assert PlanBench(text, "on").reach("lit") == ["ENN high", "09=DE", 8100 + 30_000]


def test_the_closing_wait_of_a_power_up_follows_a_step_that_was_not_the_last():
    text = panel("rt4831a", sequence='on = ["bias", "backlight", "30ms"]', states="[states.dark]\nbias = true")
    assert PlanBench(text).reach("dark")[-2:] == ["09=9E", 2500 + 1639 + 30_000]


def test_rails_found_out_of_regulation_may_have_left_it_just_now():
    logic = '[outputs.vddio]\nkind = "switch"\nline = "VDDIO"'
    text = profile("periodic", ('on = ["bias.p', 'on = ["vddio", "20ms", "bias.p'), ('"100ms", "backlight"', '"0ms"'))
    bench = PlanBench(f"{text}\n{logic}", RT4832A_RAILS | {0x08: 0x8C})
    bench.replay(["VDDIO high"])
    assert bench.reach("suspend") == [2500 + 1123 + 20_000, "VDDIO low"]


def test_rails_under_a_reserved_mode_are_waited_for_as_if_they_started():
    bench = PlanBench(profile("periodic"), RT4832A_RAILS | {0x08: 0x8C, 0x0C: 0xEC})
    assert bench.reach("on") == ["08=0C", "0C=6C", *RELIGHT, 2500 + 983 + 102_000, "0A=19"]


def test_a_change_between_modes_that_regulate_moves_no_rail():
    text = profile("voltages", extra='[states.dark]\nbias.mode = "auto"')
    assert PlanBench(text, "dark").reach("on") == ["09=9E", "04=00 55", "08=17"]


def test_a_rail_that_returns_to_regulation_as_the_other_goes_off_is_waited_for():
    """The negative rail hangs on a pin that is not ours, so only a change to the plain mode turns it off."""
    text = profile("periodic", ('pins.enable = "EN"', 'pins = { enable = "EN", positive = "ENP" }'))
    bench = PlanBench(text, RT4832A_RAILS | {0x08: 0x8C, 0x09: 0x2A})
    bench.replay(["ENP high", 10**6])
    assert bench.reach("on")[:6] == [1000 + 100_000, "0C=64", "08=0C", "09=0A", 2500 + 983 + 2000, "0C=6C"]


def test_a_reserved_mode_that_may_mean_off_is_not_taken_over():
    bench = PlanBench(profile("rails-together"), RT4831A_RAILS | {0x09: 0x3E})
    assert bench.reach("on")[-2:] == [50_000, "09=9E"]


def test_a_positive_rail_that_waits_for_the_negative_one_is_not_taken_as_off():
    """With a rail delay, clearing the positive rail's bit does nothing while the negative one is asked for."""
    bench = PlanBench(panel("rt4832a", bias='rail_delay = "1ms"\npositive_discharge = true'), "on")
    bench.replay(["0A=00", 10**6, "0C=3C", 10**6])
    assert bench.reach("off")[-3:] == ["0C=34", 1000 + 20_000, "EN low"]


def test_the_rail_delay_is_cleared_to_keep_the_negative_rail_alone():
    text = profile("periodic", extra="[states.negative]\nbias.positive = false")
    assert PlanBench(text, RT4832A_RAILS | {0x0D: 0x62}).reach("negative")[-2:] == ["0D=22", "0C=2C"]


def test_a_pin_that_the_old_mode_heeds_moves_only_under_the_register_bits():
    text = profile("voltages", extra='[states.pin]\nbias = { control = "pins", negative = false }')
    assert PlanBench(text, "pin").reach("w2pos") == ["09=9C", "ENN high", "09=FC", "ENP low"]


def test_a_cycled_rail_says_why():
    first = next(op for op in PlanBench(profile("rails-together"), "on").plan("hi").ops if isinstance(op, Write))
    assert first.why == "positive and negative rails off: a new positive setting takes effect only when it comes on"


def test_every_step_that_a_silent_chip_holds_on_is_reported():
    bench = PlanBench(panel("rt4831a", enable=False), "on")
    silent = bench.observed()._replace(registers={}, silent=frozenset({"pmic"}))
    assert plan(bench.board, silent, {}).stuck == ("backlight", "bias.negative", "bias.positive")


def test_a_new_polarity_alone_is_measured_before_the_code_rises():
    bench = PlanBench(profile("ktz-pwm"), "pwm")
    bench.replay(["04=01 0A", 10**6, "pwm 9599856", 10**6])
    assert bench.reach("pwmlo") == ["02=2D", 2 * 10_000 + 2000, "04=06 FD"]


def test_a_pwm_that_cannot_be_read_is_given_two_of_our_periods():
    bench = PlanBench(profile("duty"))
    ops = plan(bench.board, bench.observed()._replace(pwms={}), bench.board.states["on"]).ops
    assert brief(ops)[-3:] == ["pwm 490111", 10_000, "08=17"]


@pytest.mark.parametrize(("feedback", "expected"), [(0x66, []), (0x1E, ["08=00", "04=00 55", "10=06", "08=13"])])
def test_a_light_is_taken_over_only_if_its_strings_regulate_the_boost(feedback, expected):
    """10[6:3] takes the feedback from strings 3 and 4, which are not fitted; or from 1 and 2, which are."""
    lit = RT4831A_RAILS | {0x04: 0x00, 0x05: 0x55, 0x08: 0x13, 0x10: feedback}
    assert [op for op in PlanBench(panel("rt4831a"), lit).reach("on") if isinstance(op, str)] == expected


def test_a_light_with_no_feedback_is_restarted_on_a_chip_that_locks_nothing():
    lit = RT4831A_RAILS | {0x04: 0x00, 0x05: 0x55, 0x08: 0x13, 0x10: 0x1E}
    assert PlanBench(panel("ktz8864a"), lit).reach("on")[0] == "08=00"


def test_a_torch_that_hangs_on_the_strobe_pin_is_turned_off_before_it_is_taken_over():
    flash = '[outputs.flash]\nkind = "flash"\ndevice = "pmic"\nmax_torch_current = "75mA"\n'
    flash += 'max_flash_current = "500mA"\ntimeout = "96ms"\n[states.torch]\nflash.torch = "50mA"'
    ops = PlanBench(panel("rt4832a", states=flash), {0x09: 0x1A, 0x0A: 0x02}).reach("torch")
    assert (ops[0], ops[-1]) == ("0A=00", "0A=02")
