"""`idle` and `wake`."""

from itertools import pairwise

import pytest

from seqengine.engine import events
from seqengine.errors import InputError
from seqengine.sim.witness import Witness
from tests.support import Bench, config, errors

STATES = '[states.low]\nextends = "on"\nbacklight = "10%"\n[states.blank]\nbias = true\n[states.on]'


@pytest.fixture
def bench():
    bench = Bench(config("rt4832a", ("[states.on]", STATES)), supervised=True)
    bench.apply(), bench.brightness("20%"), bench.wait(1), bench.sim.trace.clear()
    return bench


def percent(bench):
    bench.sim.run_out()
    return round(bench.sim.value("backlight") / 200)


def moved(bench):
    return {swing.signal for swing in bench.sim.trace.swings}


@pytest.mark.parametrize(("state", "shown"), [(None, 0), ("low", 10), ("on", 20), ("video", 20), ("blank", 0)])
def test_it_is_never_brighter_than_the_users_level_and_wake_returns_there(bench, state, shown):
    bench.call(events.Idle(state))
    assert (percent(bench), bench.snapshot.is_idle, bench.snapshot.levels_to_save) == (shown, True, {"backlight": 4000})
    bench.call(events.Wake())
    assert (percent(bench), bench.snapshot.is_idle, moved(bench) <= {"backlight"}) == (20, False, True)


@pytest.mark.parametrize("before", [events.Brightness("0"), events.Apply("blank"), events.Apply("off")])
def test_it_turns_nothing_on_that_was_off(bench, before):
    bench.call(before), bench.sim.trace.clear()
    bench.call(events.Idle("low")), bench.call(events.Wake())
    assert moved(bench) == set()


@pytest.mark.parametrize("state", [None, "low", "off"])
def test_a_torch_is_left_alone(bench, state):
    bench.torch("50mA"), bench.sim.trace.clear()
    bench.call(events.Idle(state)), bench.call(events.Wake())
    assert (bench.sim.value("flash"), "flash" in moved(bench)) == (50_000, False)


@pytest.mark.parametrize(("level", "shown"), [(90, 10), (5, 5)])
def test_a_level_that_is_set_meanwhile_is_kept_for_wake(bench, level, shown):
    bench.call(events.Idle("low"))
    assert (bench.brightness(f"{level}%").deferred, percent(bench)) == (True, shown)
    bench.brightness("90%")
    assert percent(bench) == shown
    bench.call(events.Wake())
    assert percent(bench) == 90


def test_it_outlasts_suspend_and_a_restart_and_apply_ends_it(bench):
    bench.call(events.Idle("low"))
    bench.suspend(), bench.resume(), bench.restart()
    assert percent(bench) == 10
    bench.apply()
    assert not bench.snapshot.is_idle


def test_neither_clears_a_latch(bench):
    bench.sim.inject("pmic", "positive_short"), bench.wait(1), bench.sim.clear(), bench.wait(5)
    replies = [bench.call(event) for event in (events.Idle("low"), events.Wake())]
    assert ([reply.deferred for reply in replies], bench.snapshot.engine, bench.is_dark()) == (
        [True] * 2,
        "faulted",
        True,
    )


@pytest.mark.parametrize("state", [None, "low", "off"])
def test_a_fade_is_smooth_and_the_supplies_outlast_it(bench, state):
    witness = Witness(bench.sim)
    bench.call(events.Idle(state, fade_us=1_000_000)), bench.wait(0.9)
    assert moved(bench) == {"backlight"}
    bench.wait(1)
    down = [swing.after for swing in bench.sim.trace.swings if swing.signal == "backlight"]
    assert (len(down) > 40, down == sorted(down, reverse=True), errors(witness)) == (True, True, [])
    bench.sim.trace.clear(), bench.call(events.Wake(fade_us=1_000_000)), bench.wait(2)
    up = [swing.after for swing in bench.sim.trace.swings if swing.signal == "backlight"]
    assert (max(later - earlier for earlier, later in pairwise(up)) < 200, percent(bench)) == (True, 20)


def test_a_wake_in_the_middle_of_the_fade_turns_round_where_it_is(bench):
    bench.call(events.Idle(None, fade_us=2_000_000)), bench.wait(1)
    visible_ua = bench.sim.value("backlight")
    bench.sim.trace.clear(), bench.call(events.Wake(fade_us=500_000)), bench.wait(1)
    assert min(swing.after for swing in bench.sim.trace.swings) == pytest.approx(visible_ua, rel=0.05)


def test_an_unknown_state_is_refused(bench):
    with pytest.raises(InputError, match='no state "lwo"; did you mean "low"'):
        bench.call(events.Idle("lwo"))
    assert not bench.snapshot.is_idle
