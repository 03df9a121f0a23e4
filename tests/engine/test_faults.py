"""Watching a lit panel: debounce, policies, and the recovery that each chip needs."""

from itertools import pairwise

import pytest

from seqengine.errors import HardwareError
from seqengine.sim.expectations import shortfalls
from seqengine.sim.witness import Witness
from tests.support import Bench, config, errors, panel

CHIPS = ["rt4831a", "ktz8864a", "rt4832a"]


def lit(chip, faults="", **parts):
    bench = Bench(panel(chip, states=f"[faults]\n{faults}", **parts), supervised=True)
    bench.apply()
    return bench


def names(bench):
    return [fault.name for fault in bench.snapshot.faults]


def is_lit(bench):
    return bench.snapshot.engine == "active" and shortfalls(bench.sim, bench.board.states["on"]) == []


@pytest.mark.parametrize("chip", CHIPS)
def test_a_short_shuts_down_in_order_and_stays_latched(chip):
    bench = lit(chip)
    witness = Witness(bench.sim)
    bench.sim.inject("pmic", "negative_short")
    bench.wait(0.3)
    assert (bench.snapshot.engine, names(bench), errors(witness)) == ("faulted", ["negative_short"], [])
    bench.sim.clear()
    bench.suspend()
    with pytest.raises(HardwareError, match="negative_short"):
        bench.resume()
    bench.wait(3600)
    with pytest.raises(HardwareError, match="negative_short"):
        bench.brightness("50%")
    with pytest.raises(HardwareError, match="negative_short"):
        bench.restart()
    assert bench.is_dark()
    bench.apply()
    assert names(bench) == []


def test_all_flags_come_from_one_read_and_the_first_cause_stays_first():
    bench = lit("rt4831a", 'backlight_ocp = "log"')
    bench.sim.inject("pmic", "backlight_ocp")
    bench.wait(2)
    bench.sim.inject("pmic", "positive_short"), bench.sim.inject("pmic", "negative_short"), bench.sim.clear()
    bench.wait(0.3)
    assert names(bench) == ["backlight_ocp", "positive_short", "negative_short"]


def test_a_logged_fault_is_logged_once_and_leaves_the_panel_lit():
    bench = lit("rt4831a", 'backlight_ocp = "log"')
    bench.sim.inject("pmic", "backlight_ocp")
    bench.wait(10)
    bench.brightness("0"), bench.brightness("10mA"), bench.wait(10)
    assert is_lit(bench)
    assert len(bench.host.of("fault")) == 2  # again only because it went away while the light was off
    bench.sim.clear()
    bench.wait(1)
    assert names(bench) == []


def test_a_single_glitch_of_a_transient_flag_is_not_a_fault():
    bench = lit("rt4831a")
    bench.sim.inject("pmic", "backlight_ovp"), bench.sim.clear()
    bench.wait(2)
    assert is_lit(bench)
    assert bench.host.of("fault") == []


def test_but_it_is_one_if_the_chip_acted_on_it():
    bench = lit("ktz8864a", 'backlight_ovp = "retry"', light='ovp_action = "shutdown"')
    bench.sim.inject("pmic", "backlight_ovp"), bench.sim.clear()  # a string that was open for a moment stays off
    assert bench.sim.value("backlight") == 0
    bench.wait(2)
    assert is_lit(bench)


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("enable", [True, False])
def test_thermal_is_retried_and_recovers(chip, enable):
    bench = lit(chip, enable=enable)
    bench.sim.register_chip("pmic").keeps_registers = True
    bench.sim.inject("pmic", "thermal")
    bench.wait(7)
    assert (bench.snapshot.engine, names(bench)) == ("recovering", ["thermal"])
    bench.sim.clear()
    bench.wait(10)
    assert is_lit(bench)
    assert (names(bench), bench.sim.trace.violations) == ([], [])


def test_retries_back_off_and_are_bounded():
    bench = lit("rt4831a", 'thermal = { action = "retry", after = "1s", attempts = 3 }')
    bench.sim.trace.clear()
    bench.sim.inject("pmic", "thermal")
    bench.wait(600)
    wakes = [swing.start_ns / 1e9 for swing in bench.sim.trace.swings if swing.signal == "EN" and swing.after]
    assert [round(later - earlier) for earlier, later in pairwise(wakes)] == [2, 4]
    assert bench.snapshot.engine == "faulted"


def test_a_held_flag_is_released_by_apply_on_a_chip_that_is_never_shut_down():
    bench = lit("ktz8864a", enable=False)
    bench.sim.inject("pmic", "led_short")
    bench.wait(1)
    assert bench.snapshot.engine == "faulted"
    bench.sim.clear()
    bench.apply(), bench.wait(1)
    assert is_lit(bench)


def test_a_chip_that_overheated_before_our_time_is_re_enabled():
    bench = lit("rt4831a", enable=False)
    bench.sim.inject("pmic", "thermal"), bench.sim.clear()
    assert bench.sim.value("backlight") == 0  # though its registers say that it is on
    Bench(bench.board, simulator=bench.sim).apply()


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("mishap", ["brown-out", "drift", "lost"])
def test_the_panel_is_brought_back_at_the_users_level(chip, mishap):
    bench = lit(chip)
    bench.brightness("4mA")
    level = bench.sim.value("backlight")
    bench.sim.power_cycle() if mishap == "brown-out" else bench.sim.inject("pmic", mishap)
    bench.wait(0.55)
    bench.sim.clear()
    bench.wait(2)
    assert bench.host.of("fault")[0].startswith(f"pmic: {'lost' if mishap == 'lost' else 'drift'}")
    assert (bench.snapshot.engine, bench.sim.value("backlight"), bench.sim.trace.violations) == ("active", level, [])


def test_drift_that_keeps_coming_is_latched_but_a_rare_one_is_not():
    bench = lit("rt4831a")
    for pause_s in (100, 100, 100, 100, 100, 2, 2, 2):
        bench.sim.power_cycle()
        bench.wait(pause_s)
        assert is_lit(bench)
    bench.sim.power_cycle()
    bench.wait(2)
    assert bench.snapshot.engine == "faulted"


def test_nothing_is_polled_while_off_or_suspended():
    bench = lit("rt4831a", enable=False)
    assert bench.engine.next_due_ns() is not None
    bench.suspend()
    assert bench.engine.next_due_ns() is None
    bench.resume(), bench.apply("off")
    assert bench.engine.next_due_ns() is None


def test_apply_restarts_a_chip_that_shut_itself_down_under_a_logged_fault():
    bench = lit("rt4831a", 'thermal = "log"')
    bench.sim.inject("pmic", "thermal"), bench.wait(1), bench.sim.clear(), bench.wait(1)
    assert bench.sim.value("backlight") == 0
    bench.apply()


def test_a_trial_of_a_reload_is_no_way_round_a_latch():
    bench = lit("rt4831a")
    bench.sim.inject("pmic", "positive_short"), bench.wait(1), bench.sim.clear()
    with pytest.raises(HardwareError, match="positive_short"):
        bench.reload(bench.board, 1_000_000)
    bench.wait(2)
    assert bench.is_dark()


def test_after_a_brown_out_the_logic_supply_is_still_due_its_waits():
    bench = Bench(config("rt4831a"), supervised=True)
    bench.apply(), bench.wait(0.249), bench.sim.power_cycle(), bench.wait(0.002)
    assert bench.sim.value("vddio") == 0
    assert bench.sim.swing("vddio").start_ns - bench.sim.swing("backlight").start_ns >= 24_000_000
