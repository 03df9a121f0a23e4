"""Brightness, fades, sleep, reloads and trials."""

from itertools import pairwise

import pytest

from seqengine.engine import events
from seqengine.errors import InputError
from seqengine.planner.plan import plan, plan_levels
from seqengine.sim.expectations import shortfalls
from tests.support import Bench, board_from, config, panel, writes


def lit(light="", chip="rt4832a", **parts):
    bench = Bench(panel(chip, light=light, **parts), supervised=True)
    bench.apply()
    return bench


def lights_of(reply):
    return {level.light.name: level.light for level in reply.levels}


def light(bench):
    return pytest.approx(bench.sim.value("backlight"), abs=7)  # half a step of 12.2 uA


@pytest.mark.parametrize(
    ("settings", "requests", "current_ua"),
    [
        ("", ["40%"], 8000),
        ("", ["8mA", "+5%"], 9000),
        ("", ["8mA", "-500uA"], 7500),
        ("", ["97%", "+5%"], 19_996),
        ("", ["3%", "-5%"], 200),
        ('min_brightness = "2mA"', ["15%", "-10%", "-10%"], 2000),
        ('min_brightness = "2mA"', ["0", "-10%"], 0),
        ('min_brightness = "2mA"', ["0%", "+1%"], 2000),
        ("", ["1uA"], 12),
        ('curve = "perceptual"', ["50%"], 3684),  # CIE lightness 50 is 18.42% of the light
        ('curve = "perceptual"', ["40%", "+10%"], 3684),
    ],
)
def test_brightness(settings, requests, current_ua):
    bench = lit(settings)
    for request in requests:
        bench.brightness(request)
    assert light(bench) == current_ua


@pytest.mark.parametrize("request_", ["101%", "21mA", "1mA", "50", "bright", "5V"])
def test_a_level_outside_the_limits_is_refused_and_not_clamped(request_):
    bench = lit('min_brightness = "2mA"')
    bench.sim.trace.clear()
    with pytest.raises(InputError, match="brightness: "):
        bench.brightness(request_)
    assert bench.sim.trace.transfers == []


def test_a_fade_is_smooth_and_a_new_request_takes_over_from_where_it_is():
    bench = lit(chip="rt4831a")
    bench.sim.trace.clear()
    bench.brightness("1mA", fade_us=1_000_000), bench.wait(0.5)
    bench.brightness("20mA", fade_us=1_000_000), bench.wait(2)
    steps = [swing.after for swing in bench.sim.trace.swings]
    turn = steps.index(min(steps))
    assert 3500 < steps[turn] < 4500
    assert steps[: turn + 1] == sorted(steps[: turn + 1], reverse=True)
    assert steps[turn:] == sorted(steps[turn:])
    assert max(max(a, b) / min(a, b) for a, b in pairwise(steps)) < 1.04
    assert steps[-1] == pytest.approx(20_000, abs=15)


def test_a_fade_goes_to_off_and_back():
    bench = lit()
    bench.brightness("0", fade_us=200_000), bench.wait(1)
    assert bench.registers()[0x0A] == 0
    bench.brightness("50%", fade_us=200_000), bench.wait(1)
    assert (light(bench), bench.sim.trace.violations) == (10_000, [])


def test_resume_restores_what_was_last_asked_for_though_the_chip_lost_power():
    bench = Bench(config("rt4831a"), supervised=True)
    bench.apply()
    assert bench.resume() is None
    bench.brightness("2mA", fade_us=5_000_000), bench.wait(1), bench.suspend()
    assert bench.suspend() is None
    assert bench.brightness("+1mA").deferred
    assert bench.is_dark()
    bench.sim.power_cycle()
    assert "min_off" in bench.resume().ops[0].why
    assert light(bench) == 3000


def test_the_profiles_own_suspend_state_is_entered_but_not_from_off():
    bench = Bench(config("rt4831a-dual"), supervised=True)
    bench.apply(), bench.suspend()
    assert shortfalls(bench.sim, bench.board.states["suspend"]) == []
    bench.resume(), bench.apply("off"), bench.suspend()
    assert bench.is_dark()


def test_a_sleep_that_was_not_announced_is_made_good():
    bench = Bench(config("rt4832a-keypad"), supervised=True)
    bench.apply(), bench.sim.power_cycle(), bench.wait(0.01)
    bench.call(events.Slept())
    assert (shortfalls(bench.sim, bench.board.states["on"]), bench.host.of("fault")) == ([], [])


def test_reload_applies_the_difference_and_keeps_the_users_level_within_the_new_limit():
    bench = lit()
    bench.brightness("15mA")
    assert writes(bench.reload(board_from(panel("rt4832a", light='ovp = "29V"')))) == [(0x02, 0x70)]
    bench.reload(board_from(panel("rt4832a", light='max_current = "12.2mA"')))
    assert light(bench) == 12_200
    with pytest.raises(InputError, match=r"wiring of devices\.pmic"):
        bench.reload(board_from(panel("rt4832a", enable=False)))


@pytest.mark.parametrize("confirmed", [True, False])
def test_a_trial_goes_back_unless_it_is_confirmed(confirmed):
    bench = lit()
    bench.brightness("3mA")
    bench.apply_unchecked("on", 15_000_000, board_from(panel("rt4832a", bias='positive = "5V"\nnegative = "-5V"')))
    bench.wait(14)
    assert (bench.sim.value("bias.positive"), light(bench)) == (5000, 10_000)
    if confirmed:
        bench.call(events.Confirm())
    bench.wait(2)
    assert (bench.sim.value("bias.positive"), light(bench)) == ((5000, 10_000) if confirmed else (5500, 3000))


def test_a_lone_trial_goes_back_to_what_a_bootloader_had_set():
    bench = Bench(panel("ktz8864a"))
    found = {0x02: 0x60, 0x04: 0x02, 0x05: 0xC1, 0x08: 0x17, 0x09: 0x9E, 0x0C: 0x2A, 0x0D: 0x22, 0x15: 0xA0}
    bench.sim.preload("pmic", found)
    before = dict(bench.registers())
    bench.apply_unchecked("on", 1_000_000)
    assert bench.registers() != before
    bench.wait(2)
    assert bench.registers() == before


@pytest.mark.parametrize("name", ["rt4831a", "ktz8864a", "rt4832a-keypad"])
@pytest.mark.parametrize(("asleep_s", "level", "foreseen"), [(5, None, True), (0.001, None, False), (5, "7%", False)])
def test_a_resume_that_was_planned_ahead_is_the_one_that_would_be_planned_now(name, asleep_s, level, foreseen):
    bench = Bench(config(name), supervised=True)
    bench.apply(), bench.suspend(), bench.wait(asleep_s)
    target = bench.board.states["on"] | (lights_of(bench.brightness(level)) if level else {})
    observed = bench.look()._replace(in_doubt=True, sent={})
    afresh = plan(bench.board, observed, target)
    done = bench.resume()
    assert done.ops == afresh.ops
    assert (max(done.before.ages_us.values()) < asleep_s * 1e6 and asleep_s > 1) == foreseen


@pytest.mark.parametrize("name", ["rt4831a", "ktz8864a", "rt4831a-dual", "rt4832a-keypad", "rt4531", "rt9285b"])
def test_the_quick_plan_for_a_level_is_the_full_one(name):
    bench = Bench(config(name), supervised=True)
    bench.apply(), bench.wait(1)
    observed = bench.look()
    target = bench.board.states["on"] | lights_of(bench.brightness("13%"))
    full = plan(bench.board, observed, target)
    assert set(plan_levels(bench.board, observed, target).ops) == set(full.ops) != set()
    assert shortfalls(bench.sim, target) == []


def test_setting_up_on_a_slow_bus_is_part_of_a_wait_and_never_shortens_it():
    bench = Bench(config("rt4832a"))
    write, clock = bench.sim.write, bench.sim.clock
    bench.sim.write = lambda *transfer: (clock.sleep_until(clock.now_ns() + 1_000_000), write(*transfer))
    bench.apply()
    gap_ns = bench.sim.swing("backlight").start_ns - bench.sim.swing("bias.negative").end_ns
    assert gap_ns // 1_000_000 == 10 + 1  # the wait and the enable itself, and not the four writes before it
