"""What arrives while a plan or a flash is running."""

import pytest

from seqengine.engine import events
from seqengine.errors import HardwareError
from seqengine.sim.expectations import shortfalls
from seqengine.sim.witness import Witness
from tests.support import Bench, config, errors, panel

SLOW_UP = 'on = ["bias.positive", "1ms", "bias.negative", "30s", "backlight"]\n'
SLOW_UP += 'off = ["backlight", "bias.negative", "1ms", "bias.positive"]'


def coming_up(chip="rt4831a", **parts):
    """One second into a power-up of thirty."""
    bench = Bench(panel(chip, sequence=SLOW_UP, **parts), supervised=True)
    replies = bench.send(events.Apply("on"))
    bench.run_for(1)
    return bench, replies


def elapsed_s(bench):
    return bench.sim.clock.now_ns() / 1e9


@pytest.mark.parametrize(
    ("board", "event", "seconds"),
    [
        (config("rt4832a", ("320ms", "1024ms")), events.Flash(), 1),
        (panel("rt4831a", light='ramp = "8s"'), events.Apply("off"), 8),
    ],
    ids=["flash", "ramp"],
)
def test_the_engine_never_keeps_its_host_for_long(board, event, seconds):
    bench = Bench(board, supervised=True)
    bench.apply(), bench.wait(10)
    clock, turns_ms, began_s = bench.sim.clock, [], elapsed_s(bench)
    replies = bench.send(event)
    turns_ms.append((elapsed_s(bench) - began_s) * 1000)
    while not replies:
        assert bench.engine.status().engine == "applying"
        clock.sleep_until(bench.engine.next_due_ns())
        before_ns = clock.now_ns()
        bench.engine.run_due()
        turns_ms.append((clock.now_ns() - before_ns) / 1e6)
    assert (max(turns_ms) < 10, elapsed_s(bench) - began_s > seconds) == (True, True)


def test_status_shows_how_far_the_plan_has_come_and_reads_nothing():
    bench, _ = coming_up()
    bench.sim.trace.clear()
    registers = bench.engine.status().observed.registers["pmic"]
    assert (registers[0x09], registers[0x08], bench.sim.trace.transfers) == (0x9E, 0x00, [])


def test_a_suspend_cuts_a_slow_power_up_short_and_the_resume_finishes_it():
    bench, replies = coming_up()
    witness = Witness(bench.sim)
    bench.suspend()
    assert (elapsed_s(bench) < 1.1, replies[0].deferred, errors(witness), bench.is_dark()) == (True, True, [], True)
    bench.resume()
    assert (shortfalls(bench.sim, bench.board.states["on"]), errors(witness)) == ([], [])


@pytest.mark.parametrize("fault", ["negative_short", "bias_ovp"])
def test_so_does_a_fault(fault):
    bench, replies = coming_up()
    bench.sim.inject("pmic", fault), bench.run_for(0.6)
    assert (bench.snapshot.engine, bench.is_dark(), fault in str(replies[0])) == ("faulted", True, True)


def test_a_logged_short_that_a_poll_has_read_away_still_blocks_the_light():
    bench, replies = coming_up(bias='short_action = "shutdown-bias"', states='[faults]\nnegative_short = "log"')
    bench.sim.inject("pmic", "negative_short"), bench.wait(1)
    assert "negative_short" in str(replies[0])
    assert not [swing for swing in bench.sim.trace.swings if swing.signal == "backlight"]


def test_other_requests_are_planned_next_together_and_answered_when_that_is_done():
    bench, first = coming_up()
    later = [bench.send(events.Brightness(value)) for value in ("2mA", "+1mA", "+1mA")]
    bench.run_for(28)
    assert (first, later) == ([], [[], [], []])
    bench.wait(2)
    levels_ua = [round(swing.after, -2) for swing in bench.sim.trace.swings if swing.signal == "backlight"]
    assert (levels_ua, [replies[0].levels[0].light.current_ua for replies in later]) == ([10_000, 4000], [4000] * 3)


def test_a_suspend_ends_a_flash():
    bench = Bench(config("rt4832a", ("320ms", "1024ms")), supervised=True)
    bench.apply()
    replies = bench.send(events.Flash())
    bench.run_for(0.1), bench.suspend()
    on, off = (swing for swing in bench.sim.trace.swings if swing.signal == "flash")
    assert (round((off.start_ns - on.start_ns) / 1e9, 2), "cut short" in str(replies[0])) == (0.1, True)


def test_a_torch_goes_out_at_its_limit_in_the_middle_of_a_long_plan():
    slow = '[states.slow]\nextends = "video"\nbacklight = { ramp = "8s" }\n[states.dark]\nflash = { torch = "100mA" }\n'
    bench = Bench(config("rt4832a", ('"60s"', '"2s"'), ("[states.on]", f"{slow}[states.on]")), supervised=True)
    bench.apply_unchecked("slow"), bench.apply_unchecked("dark")
    on, off = (swing for swing in bench.sim.trace.swings if swing.signal == "flash")
    assert (off.start_ns - on.start_ns) / 1e9 == pytest.approx(2, abs=0.01)
    assert bench.is_dark()


def test_a_resume_that_waits_behind_a_suspend_does_not_outlast_the_next_suspend():
    bench = Bench(config("rt4831a"), supervised=True)
    bench.apply()
    bench.send(events.Suspend())
    resumed = bench.send(events.Resume())
    bench.suspend(), bench.wait(1)
    assert (bench.is_dark(), "a later `suspend`" in str(resumed[0])) == (True, True)


def test_an_apply_that_waits_out_a_rest_gives_way_to_a_later_one():
    bench = Bench(config("rt4831a"), supervised=True)
    bench.sim.inject("pmic", "positive_short")
    with pytest.raises(HardwareError):
        bench.apply()
    bench.sim.trace.clear()
    waiting = bench.send(events.Apply("on"))
    bench.apply("off"), bench.wait(10)
    assert (bench.sim.trace.swings, "a later `apply`" in str(waiting[0])) == ([], True)


def test_a_defect_powers_the_panel_down_before_it_reaches_the_host(monkeypatch):
    bench = Bench(config("rt4831a"), supervised=True)
    bench.apply()
    monkeypatch.setattr("seqengine.engine.attempts.plan_levels", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bench.brightness("5%")
    assert bench.is_dark()
