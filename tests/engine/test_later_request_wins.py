"""A request that comes during a fade, a trial, a rest or another request's plan is not undone by it."""

import pytest

from seqengine.engine import events
from seqengine.errors import HardwareError, InputError
from tests.engine.test_everyday import HIGHER, lit, percent
from tests.support import config

LOWER = ('positive = "5.5V"', 'positive = "5.2V"')
SLOW = ('"10ms"', '"8s"')


def test_a_trial_goes_back_during_a_fade_to_idle():
    bench = lit()
    bench.reload(config("rt4831a", HIGHER), 2_000_000), bench.call(events.Idle(None, 60_000_000)), bench.wait(3)
    assert bench.sim.value("bias.positive") == 5500


def test_a_lower_limit_binds_during_a_fade_to_idle():
    bench = lit()
    bench.call(events.Idle(None, 60_000_000)), bench.wait(1)
    bench.reload(config("rt4831a", LOWER, ('"20mA"', '"5mA"')))
    assert (bench.sim.value("bias.positive"), bench.sim.value("backlight") <= 5000) == (5200, True)


def test_a_reload_replaces_the_profile_of_an_apply_that_waits_out_a_rest():
    bench = lit()
    bench.sim.inject("pmic", "negative_short"), bench.wait(0.3), bench.sim.clear()
    replies = bench.send(events.Apply("on", None, config("rt4831a", HIGHER)))
    bench.reload(config("rt4831a", LOWER)), bench.wait(3)
    assert (replies[0].state, bench.sim.value("bias.positive")) == ("on", 5200)


def test_a_reload_during_the_trial_of_a_state_stands():
    bench = lit()
    bench.apply_unchecked("dim", 2_000_000), bench.reload(config("rt4831a", LOWER)), bench.wait(3)
    assert (bench.sim.value("bias.positive"), percent(bench)) == (5200, 80)


def test_a_reload_must_keep_the_state_that_a_trial_goes_back_to():
    bench = lit()
    bench.apply("dim"), bench.apply_unchecked("on", 2_000_000)
    with pytest.raises(InputError, match='lacks the state that the trial goes back to, "dim"'):
        bench.reload(config("rt4831a", ("[states.dim]", "[states.night]")))


@pytest.mark.parametrize(
    ("before", "during", "ends_at"), [(events.Idle, events.Wake, 80), (events.Wake, events.Idle, 0)]
)
def test_idle_and_wake_outlast_a_trial(before, during, ends_at):
    bench = lit()
    bench.call(before()), bench.apply_unchecked("dim", 2_000_000), bench.call(during()), bench.wait(3)
    assert percent(bench) == ends_at


@pytest.mark.parametrize("later", [events.Apply("on"), events.Reload(config("rt4832a", SLOW, ('"60s"', '"1s"')))])
def test_a_torch_goes_out_at_once_for_a_request_that_comes_during_a_slow_plan(later):
    bench = lit(SLOW, name="rt4832a")
    bench.apply("off"), bench.torch("100mA"), bench.send(events.Apply("video")), bench.run_for(0.5)
    assert bench.sim.value("flash") == 100_000
    bench.send(later), bench.run_for(0.1)
    assert bench.sim.value("flash") == 0


@pytest.mark.parametrize(("edit", "current_ua"), [('{ torch = "50mA" }', 50_000), ("false", 0)])
def test_the_torch_of_a_state_follows_each_reload(edit, current_ua):
    bench = lit(name="rt4832a")
    bench.apply("video"), bench.reload(config("rt4832a", LOWER))
    bench.reload(config("rt4832a", ('{ torch = "100mA" }', edit)))
    assert bench.sim.value("flash") == current_ua


@pytest.mark.parametrize(
    ("waiting", "later"),
    [
        (events.Torch(), events.Apply("off")),
        (events.Flash(), events.Apply("off")),
        (events.Apply("video"), events.TorchOff()),
        (events.Torch(), events.Leaving("SIGINT")),
    ],
)
def test_nothing_that_waits_out_a_rest_lights_after_a_later_off(waiting, later):
    bench = lit(name="rt4832a")
    bench.sim.inject("pmic", "flash_led_short")
    with pytest.raises(HardwareError):
        bench.torch("100mA")
    bench.sim.clear(), bench.apply("on"), bench.sim.trace.clear()
    replies = bench.send(waiting)
    bench.call(later), bench.wait(3)
    assert "not done" in str(replies[0])
    assert [swing for swing in bench.sim.trace.swings if swing.signal == "flash" and swing.after] == []


@pytest.mark.parametrize("sleeps", [False, True])
def test_a_resume_does_not_shorten_the_wait_after_overheating(sleeps):
    bench = lit()
    bench.sim.inject("pmic", "thermal"), bench.wait(0.3), bench.sim.clear()
    if sleeps:
        bench.suspend()
    with pytest.raises(HardwareError, match="tried again by itself"):
        bench.resume()
    bench.wait(4)
    assert percent(bench) == 0
    bench.wait(2)
    assert percent(bench) == 80


def test_each_apply_is_told_what_became_of_it():
    bench = lit(('"20ms", "backlight"', '"8s", "backlight"'))
    bench.apply("off")
    first, overtaken, last = (bench.send(events.Apply(state)) for state in ("on", "dim", "off"))
    bench.wait(20)
    assert (first[0].state, last[0].state) == ("on", "off")
    assert str(overtaken[0]) == 'state "dim" was not reached, because a later request asked for "off"'
    assert bench.host.of("state")[-2:] == ["state on", "state off"]


def test_going_to_sleep_turns_on_nothing_that_idle_turned_off():
    bench = lit(("[states.dim]", "[states.suspend]\nvddio = true\n[states.dim]"))
    bench.call(events.Idle("off")), bench.suspend()
    assert bench.is_dark()
