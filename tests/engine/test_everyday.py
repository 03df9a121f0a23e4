"""Ordinary use, where two things meet: a trial and an apply, a fade and a step, a latch and a resume."""

from itertools import pairwise

import pytest

from seqengine.engine import events
from seqengine.errors import HardwareError
from tests.support import Bench, config

HIGHER = ('positive = "5.5V"', 'positive = "5.9V"')


def lit(*edits, name="rt4831a"):
    bench = Bench(config(name, *edits), supervised=True)
    bench.apply(), bench.wait(1), bench.sim.trace.clear()
    return bench


def percent(bench):
    return round(bench.sim.value("backlight") / 200)


def shorted():
    bench = lit()
    bench.sim.inject("pmic", "positive_short"), bench.wait(1), bench.sim.clear(), bench.wait(5)
    return bench


@pytest.mark.parametrize(
    ("meanwhile", "ends_at"),
    [
        (events.Apply("dim"), 5),
        (events.Brightness("30%"), 30),
        (events.Reload(config("rt4831a", HIGHER)), 80),
        (events.Apply("dim", None, config("rt4831a", HIGHER)), 5),
        (events.Reset(), 80),
    ],
)
def test_only_confirm_confirms_a_profile(meanwhile, ends_at):
    bench = lit()
    bench.reload(config("rt4831a", HIGHER), 10_000_000), bench.call(meanwhile), bench.wait(8)
    assert (bench.sim.value("bias.positive"), 0 < bench.snapshot.trial_left_us <= 2_000_000) == (5900, True)
    bench.wait(3)
    assert (bench.sim.value("bias.positive"), percent(bench), bench.snapshot.trial_left_us) == (5500, ends_at, None)


@pytest.mark.parametrize("state", ["off", "on"])
@pytest.mark.parametrize("ending", ["time", "suspend", "restart"])
def test_a_trial_goes_back_to_a_latch(state, ending):
    bench = shorted()
    bench.apply_unchecked(state, 1_000_000)
    if ending == "restart":
        with pytest.raises(HardwareError, match="positive_short"):
            bench.restart()
    elif ending == "suspend":
        bench.suspend()
    bench.wait(5)
    latched = [fault.name for fault in bench.snapshot.latched]
    assert (bench.is_dark(), bench.snapshot.engine, latched) == (True, "faulted", ["positive_short"])


def test_but_a_confirmed_one_clears_it():
    bench = shorted()
    bench.apply_unchecked("on", 1_000_000), bench.call(events.Confirm()), bench.suspend(), bench.resume()
    assert percent(bench) == 80


@pytest.mark.parametrize(
    ("start", "goal", "step", "ends_at"),
    [("5%", "100%", "-2%", 3), ("5%", "50%", "+10%", 60), ("90%", "10%", "+5%", 95), ("90%", "20%", "-5%", 15)],
)
def test_a_step_against_a_fade_starts_from_the_visible_level_and_one_with_it_from_its_end(start, goal, step, ends_at):
    bench = lit()
    bench.brightness(start), bench.brightness(goal, fade_us=600_000_000), bench.wait(0.1)
    bench.brightness(step), bench.wait(1)
    assert percent(bench) == ends_at


def test_the_level_is_not_said_to_be_on_while_the_panel_is_dark():
    def told(bench):
        levels = bench.engine.levels()
        return levels.levels[0].on, levels.levels[0].light.current_ua, levels.deferred

    bench = lit()
    assert told(bench) == (True, 16_000, False)
    bench.suspend()
    assert told(bench) == told(shorted()) == (False, 16_000, True)


@pytest.mark.parametrize("silent_s", [2, 55])
def test_a_chip_that_is_silent_at_resume_is_retried_for_a_minute(silent_s):
    bench = lit()
    bench.suspend(), bench.sim.inject("pmic", "lost"), bench.sim.trace.clear()
    with pytest.raises(HardwareError, match="tried again in 100 ms"):
        bench.resume()
    bench.wait(silent_s), bench.sim.clear(), bench.wait(5)
    wakes_s = [swing.start_ns / 1e9 for swing in bench.sim.trace.swings if swing.signal == "LCD_HWEN" and swing.after]
    assert (percent(bench), max(later - earlier for earlier, later in pairwise(wakes_s)) <= 5) == (80, True)


def test_a_schedule_of_the_profiles_own_keeps_its_three_attempts():
    bench = lit(("[faults]", '[faults]\nlost = { action = "retry", after = "10s" }'))
    bench.sim.inject("pmic", "lost"), bench.wait(69)
    assert bench.snapshot.engine == "recovering"
    bench.wait(3)
    assert bench.snapshot.engine == "faulted"


@pytest.mark.parametrize("supervised", [True, False])
@pytest.mark.parametrize("sleeps_again", [True, False])
def test_a_resume_tries_again_after_a_latch_that_was_not_electrical(supervised, sleeps_again):
    bench = Bench(config("rt4831a"), supervised)
    bench.apply(), bench.brightness("30%"), bench.suspend(), bench.sim.inject("pmic", "lost")
    for _ in range(2):
        with pytest.raises(HardwareError, match="no acknowledge"):
            bench.resume()
        bench.wait(100)
        assert bench.snapshot.engine == "faulted"
    bench.sim.clear()
    if sleeps_again:
        bench.suspend()
    bench.resume()
    assert (percent(bench), bench.snapshot.faults) == (30, ())


def test_a_suspend_during_a_fade_keeps_its_goal_for_the_resume():
    bench = lit()
    bench.brightness("10%", fade_us=60_000_000), bench.wait(1), bench.suspend()
    assert bench.is_dark()
    bench.resume()
    assert percent(bench) == 10


def test_a_light_that_is_turned_off_keeps_its_last_level_for_the_next_boot():
    bench = lit()
    bench.brightness("90%"), bench.brightness("15%"), bench.brightness("0"), bench.restart()
    assert bench.snapshot.levels_to_save == {"backlight": 3000}


def test_a_raised_min_brightness_raises_the_level():
    bench = lit()
    bench.brightness("2%"), bench.reload(config("rt4831a", ("strings =", 'min_brightness = "4%"\nstrings =')))
    assert percent(bench) == 4


@pytest.mark.parametrize("by_state", [False, True])
@pytest.mark.parametrize(
    ("edit", "stays"), [(("320ms", "96ms"), True), (('"150mA"', '"125mA"'), False), (('"60s"', '"59s"'), False)]
)
def test_a_torch_stays_through_a_reload_that_leaves_its_limits(by_state, edit, stays):
    bench = lit(name="rt4832a")
    bench.apply("video") if by_state else bench.torch("100mA")
    bench.wait(50), bench.reload(config("rt4832a", edit))
    assert bench.sim.value("flash") == 100_000 * stays
    bench.wait(10.1)
    assert bench.sim.value("flash") == 0


def test_followers_are_told_of_each_level_and_torch():
    bench = lit(name="rt4832a")
    bench.host.notices.clear()
    bench.brightness("40%"), bench.torch(None), bench.suspend(), bench.resume(), bench.apply()
    told = [(n.kind, n.output, n.current_ua, n.percent) for n in bench.host.notices if n.current_ua is not None]
    assert told[:3] == [
        ("level", "backlight", 8000, 40),
        ("torch", "flash", 150_000, None),
        ("torch", "flash", 0, None),
    ]
    assert [notice[0] for notice in told[3:]] == ["level"]
