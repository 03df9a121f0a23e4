"""Whole transitions against writes and waits worked out from the datasheets.

RT4831A: the boost starts in 2500 us; the rails ramp in 820 us and 1639 us, and discharge in 8100 us and 600 us.
RT4832A: the boost starts in 2500 us; at 5.5 V the rails ramp in 983 us and 1123 us.
"""

import pytest

from seqengine.errors import HardwareError
from seqengine.planner.plan import plan, plan_levels
from tests.support import Bench, board_from, panel
from tests.transitions.plan_bench import PROFILES, PlanBench, brief, dump, problems, profile

BOOTLOADER = dump("bootloader-5v6")
RELIGHT = ["03=51", "04=03", "05=34"]
APART = ('on = ["bias"]', 'on = ["bias.positive", "1ms", "bias.negative"]')
ON_PINS = (
    ('pins.enable = "HWEN"', 'pins = { enable = "HWEN", positive = "ENP", negative = "ENN" }'),
    ("[sequence]", 'control = "pins"\n[sequence]'),
)
LOGIC = '[outputs.vddio]\nkind = "switch"\nline = "VDDIO"\n'


@pytest.mark.parametrize("name", PROFILES)
def test_every_pair_of_states_holds_whole_and_cut_short(name):
    assert problems(profile(name)) == []


# Rails that switch together


@pytest.mark.parametrize(
    ("text", "origin", "goal", "expected"),
    [
        # In auto mode the positive rail starts to discharge 1.2 ms after the negative one has.
        (profile("rails-auto"), "on", "hi", ["09=B8", 600 + 1200 + 8100, "0C=38 32", 50_000, "09=BE"]),
        (profile("rails-auto"), BOOTLOADER, "on", ["09=B8", 9900, "0C=24 1E", 50_000, "09=BE"]),
        (
            profile("rails-auto", APART), "on", "neg",
            ["09=9C", 600 + 1000, "09=98", 8100, "0C=2A", "0E=24", 50_000, "09=BE"],
        ),
        (profile("rails-together"), "on", "hi", ["09=98", 8100, "0C=38 32", 50_000, "09=9E"]),
        (profile("rails-together"), "on", "neg", ["09=98", 8100, "0C=2A", "0E=24", 50_000, "09=9E"]),
        (profile("rails-together", ('on = ["bias"]', "")), "on", "hi", ["09=98", 8100, "0C=38 32", "09=9E"]),
        (
            profile("rails-together", *ON_PINS), "on", "hi",
            ["ENN low", "ENP low", 8100, "0C=38 32", 50_000, "ENP high", "ENN high"],
        ),
        (
            profile("rails-together", ('on = ["bias"]', 'on = ["bias.negative", "bias.positive"]\noff = ["bias"]')),
            "on", "hi", ["09=98", 8100, "0C=38 32", 50_000, "09=9A", 2500 + 1639, "09=9E"],
        ),
        # The negative rail was left on alone; and the positive one, which may stay.
        (profile("rails-together"), BOOTLOADER | {0x09: 0x9A}, "on", ["09=98", 600, "0C=24 1E", 50_000, "09=9E"]),
        (profile("rails-together"), {0x09: 0x9C, 0x0C: 0x24, 0x0E: 0x1E}, "on", ["09=9E"]),
    ],
)  # fmt: skip
def test_rails_that_switch_together_are_cycled_together(text, origin, goal, expected):
    assert PlanBench(text, origin).reach(goal) == expected


@pytest.mark.parametrize("name", ["rails-auto", "rails-together"])
def test_the_negative_rail_is_down_first(name):
    bench = PlanBench(profile(name), "on")
    bench.sim.trace.clear()
    bench.reach("hi")
    down = {swing.signal: swing for swing in bench.sim.trace.swings if not swing.after}
    assert down["negative"].start_ns <= down["positive"].start_ns
    assert down["negative"].end_ns < down["positive"].end_ns


def test_what_lies_between_two_paired_rails_is_cycled_too():
    order = ('on = ["bias"]', 'on = ["bias.positive", "vddio", "bias.negative"]\noff = ["vddio", "bias"]')
    states = '[states.a]\nbias = true\nvddio = true\n[states.b]\nextends = "a"\nbias.negative = "-5V"'
    ops = PlanBench(profile("rails-together", order, extra=LOGIC + states), "a").reach("b")
    assert [op for op in ops if isinstance(op, str)] == ["VDDIO low", "09=98", "0E=14", "09=9C", "VDDIO high", "09=9E"]


def test_a_reset_cycles_the_rails_unless_it_spares_them():
    text = profile("periodic")
    assert PlanBench(text, "on").reach("on", {"pmic": "chip.reset"})[:6] == [
        "0A=00", 350_000, "0C=64", 2000, "0C=24", "09=8A",
    ]  # fmt: skip
    assert PlanBench(text, "on").reach("suspend", {"pmic": "chip.reset_sparing_bias"}) == [
        "0A=00", 352_000, "08=8C", 2500 + 1123, "0A=80", 1000,
    ]  # fmt: skip


def test_a_silent_chip_loses_both_rails_at_once():
    bench = PlanBench(profile("rails-together", *ON_PINS), "on")
    silent = bench.observed()._replace(registers={}, silent=frozenset({"pmic"}))
    ops = brief(plan(bench.board, silent, {}).ops)
    assert [op for op in ops if isinstance(op, str)] == ["HWEN low", "ENN low", "ENP low"]
    assert bench.replay(ops) == set()


# Leaving regulation, and returning


@pytest.mark.parametrize(
    ("name", "origin", "goal", "expected"),
    [
        ("periodic", "on", "suspend", ["0A=00", 250_000 + 100_000 + 2000, "08=8C"]),
        ("periodic", "on", "saving", ["0A=00", 352_000, "0C=EC"]),
        ("periodic", "lit", "saving", ["0A=00", 352_000, "08=0C", "0C=EC"]),
        ("periodic", "suspend", "on", ["08=0C", *RELIGHT, 2500 + 983 + 2000 + 100_000, "0A=19"]),
        ("periodic", "saving", "on", ["0C=6C", *RELIGHT, 105_483, "0A=19"]),
        ("wake", "on", "doze", ["08=00", 250_000 + 100_000 + 10_000, "ENN high", "09=DE"]),
        ("wake", "on", "suspend", ["08=00", 350_000, "RST_N low", 10_000, "ENN high", "09=DE"]),
        ("wake", "doze", "on", ["09=9E", "03=D5 00 55", 2500 + 1639 + 110_000, "08=17", "ENN low"]),
        ("wake", "suspend", "on", ["09=9E", 14_139, "RST_N high", "03=D5 00 55", 100_000, "08=17", "ENN low"]),
        ("voltages", "on", "w2", ["08=00", "ENN high", "09=FE"]),  # wake2 regulates, so nothing waits
    ],
)
def test_a_change_of_regulation_takes_the_place_of_the_rails_in_the_sequence(name, origin, goal, expected):
    assert PlanBench(profile(name), origin).reach(goal) == expected


FED = profile(
    "wake",
    ('on = ["bias"', 'on = ["vddio", "20ms", "bias"'),
    ("[states.on]", "[states.on]\nvddio = true"),
    ("[states.doze]", "[states.doze]\nvddio = true"),
    extra=LOGIC,
)


def test_a_supply_before_the_rails_outlasts_their_leaving_regulation():
    assert PlanBench(FED, "on").reach("suspend")[-3:] == ["09=DE", 8100 + 20_000, "VDDIO low"]
    bench = PlanBench(FED, "on")
    bench.cut_after("suspend", "09=DE")
    assert sum(op for op in bench.reach("suspend") if isinstance(op, int)) >= 8100 + 20_000


def test_a_return_to_regulation_waits_for_the_steps_before_the_rails():
    bench = PlanBench(FED, {0x09: 0xDE, 0x0C: 0x24, 0x0E: 0x1E})
    bench.replay(["VDDIO high", 20_000, "ENN high"])
    assert bench.reach("on")[:2] == [20_000, "09=9E"]  # vddio may have come on just now


def test_rails_outside_the_sequence_leave_regulation_with_no_wait():
    assert PlanBench(profile("wake", ('"bias", "10ms", ', "")), "on").reach("doze") == ["08=00", "ENN high", "09=DE"]


def test_a_change_of_control_does_not_pass_through_regulation():
    pins = ('pins.enable = "EN"', 'pins = { enable = "EN", positive = "ENP", negative = "ENM" }')
    text = profile("periodic", pins, extra='[states.pins]\nbias = { mode = "power-saving", control = "pins" }')
    assert PlanBench(text, "saving").reach("pins") == ["ENP high", "ENM high", "09=2A"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (profile("periodic"), 'states.lit: backlight is lit while mode "periodic" of bias turns the rails on and off'),
        (profile("wake"), 'states.lit: backlight is lit while mode "wake1" of bias lets the rails follow the supply'),
    ],
)
def test_a_state_that_is_lit_out_of_regulation_gets_a_warning(text, words):
    (warning,) = board_from(text).warnings
    assert words in warning


@pytest.mark.parametrize(("sequence", "count"), [('["bias", "light"]', 1), ('["light", "bias"]', 0), ('["bias"]', 0)])
def test_a_light_on_another_chip_gets_the_warning_if_it_follows_the_bias(sequence, count):
    other = '[devices.leds]\nchip = "ktz8864a"\nbus = 2\n[outputs.light]\nkind = "backlight"\ndevice = "leds"\n'
    other += 'strings = [1]\nmax_current = "20mA"\n[states.lit]\nbias.mode = "wake1"\nlight = "50%"'
    text = profile("rails-together", ON_PINS[0], ('["bias"]', sequence), extra=other)
    assert sum("is lit while" in warning for warning in board_from(text).warnings) == count


# The duty and the code


@pytest.mark.parametrize(
    ("name", "origin", "goal", "expected"),
    [
        # (20 mA - 45.37 uA) / 14.63 uA is code 1363, and a period of 200 Hz is 5 ms.
        ("duty", "night", "on", ["pwm 490111", 2 * 5000, "04=03 AA"]),
        ("duty", "on", "night", ["04=05 10", 500, "pwm 5000000"]),
        # A period of 100 Hz is 10 ms, and the KTZ8864A then ramps to the new duty in 2 ms.
        ("ktz-pwm", "pwm", "pwmlo", ["04=01 0A", 4047, "02=2D", "pwm 9599856", 2 * 10_000 + 2000, "04=06 FD"]),
        ("ktz-pwm", "on", "pwm", ["pwm 400144", 22_000, "02=29", 22_000, "04=06 FD"]),
    ],
)
def test_two_pwm_periods_pass_before_the_code_rises(name, origin, goal, expected):
    assert PlanBench(profile(name), origin).reach(goal) == expected


def test_two_pwm_periods_pass_before_the_enable():
    assert PlanBench(profile("duty")).reach("on")[-3:] == ["pwm 490111", 10_000, "08=17"]


@pytest.mark.parametrize(("origin", "last"), [("off", "08=17"), ("night", "04=03 AA")])
def test_a_plan_that_follows_one_cut_short_after_the_duty_waits_too(origin, last):
    bench = PlanBench(profile("duty"), origin)
    bench.cut_after("on", "pwm 490111")
    *_, wait_us, op = bench.reach("on")
    assert (op, wait_us) == (last, pytest.approx(10_000, abs=1001))  # the engine's look takes 1 ms of them


def test_the_duty_rises_only_when_a_code_that_was_lowered_has_got_there():
    bench = PlanBench(profile("duty", ("[states.on]", 'ramp = "250ms"\n[states.on]')), "on")
    bench.cut_after("night", "04=05 10")
    assert bench.reach("night")[-3:] == ["04=05 10", 250_000, "pwm 5000000"]  # latched again, to be sure


def test_a_longer_period_that_was_left_running_counts():
    bench = PlanBench(profile("duty"), "night")
    bench.sim.set_pwm("pwmchip0:0", 20_000_000, 20_000_000)
    assert bench.reach("on") == ["pwm 490111", 2 * 20_000, "04=03 AA"]


def test_a_change_of_level_waits_only_if_the_code_has_to_rise():
    bench = PlanBench(profile("duty", extra='[states.full]\nbacklight = "100%"'), "full")
    assert brief(plan_levels(bench.board, bench.observed(), bench.board.states["on"]).ops) == ["pwm 490111"]
    bench.reach("night")
    ops = plan_levels(bench.board, bench.observed(), bench.board.states["on"]).ops
    assert brief(ops) == ["pwm 490111", 10_000, "04=03 AA"]


# The boost


@pytest.mark.parametrize(
    ("text", "origin", "goal", "expected"),
    [
        (profile("voltages"), "hi", "lo", ["08=00", 10_500, "09=98", 8100, "0C=06 00", "09=9E"]),
        (profile("voltages"), "on", "w1v", ["08=00", 10_500, "09=98", 8100, "0C=2E 28 28", "09=D8"]),
        # One rail stays on, and the other no longer needs the boost.
        (
            profile("voltages", extra='[states.low]\nbias = { positive = false, negative = "-4V" }'),
            "hi", "low", ["08=00", 10_500, "09=9A", 8100, "0C=06"],
        ),
        (
            profile("voltages", extra='[states.low]\nbias = { negative = false, mode = "wake1" }'),
            "on", "low", ["08=00", 10_500, "09=9C", 600, "ENN high", "09=DC"],
        ),
    ],
)  # fmt: skip
def test_the_boost_falls_after_the_rails_have_discharged(text, origin, goal, expected):
    assert PlanBench(text, origin).reach(goal)[: len(expected)] == expected


# A short on the bias

NO_WAITS = 'on = ["bias", "backlight"]'


@pytest.mark.parametrize(("chip", "rail"), [("rt4831a", "positive"), ("rt4831a", "negative"), ("ktz8864a", "positive")])
def test_the_light_never_comes_on_over_a_short_that_the_filter_still_hides(chip, rail):
    bench = Bench(panel(chip, sequence=NO_WAITS))
    bench.sim.inject("pmic", f"{rail}_short")
    with pytest.raises(HardwareError, match=f"{rail}_short"):
        bench.apply()
    assert [swing for swing in bench.sim.trace.swings if swing.signal == "backlight"] == []


def test_the_wait_for_a_short_holds_for_rails_that_an_earlier_plan_turned_on():
    bench = PlanBench(panel("rt4831a", sequence=NO_WAITS, states="[states.dark]\nbias = true"), "dark", rest_s=0)
    assert bench.reach("on")[-2:] == [2000, "08=13"]


@pytest.mark.parametrize(("bias", "wait_us"), [("", 2000), ('negative_short_filter = "100us"', 820 + 2000 - 1639)])
def test_the_wait_for_a_short_ends_with_the_last_filter(bias, wait_us):
    ops = PlanBench(panel("rt4831a", bias=bias, sequence=NO_WAITS)).reach("on")
    assert ops[-3:] == [2500 + 1639, wait_us, "08=13"]
