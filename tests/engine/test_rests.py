"""No client can flash the LED without a pause, or power a faulty rail again and again."""

from contextlib import suppress
from itertools import pairwise

import pytest

from seqengine.errors import HardwareError, InputError
from tests.support import Bench, config


def starts_s(bench, signal):
    return [swing.start_ns / 1e9 for swing in bench.sim.trace.swings if swing.signal == signal and swing.after]


def gaps_s(times):
    return [round(later - earlier) for earlier, later in pairwise(times)]


def lit(*edits, name="rt4832a"):
    bench = Bench(config(name, *edits), supervised=True)
    bench.apply(), bench.wait(1), bench.sim.trace.clear()
    return bench


def with_rest(time):
    return ("timeout =", f'min_rest = "{time}"\ntimeout =')


@pytest.mark.parametrize(("edits", "rest_s"), [((), 3 * 0.32), ((with_rest("5s"),), 5), ((with_rest("0s"),), 0)])
def test_flashes_in_a_row_keep_their_rest(edits, rest_s):
    bench = lit(*edits)
    for _ in range(600):
        with suppress(InputError):
            bench.flash(None)
        bench.wait(0.02)
    rests = [later - earlier - 0.32 for earlier, later in pairwise(starts_s(bench, "flash"))]
    assert rest_s <= min(rests) <= max(rests) < rest_s + 0.1


def test_one_that_comes_sooner_is_refused_with_the_time_left_also_after_a_restart():
    bench = lit(with_rest("5s"))
    bench.flash(None), bench.wait(2), bench.restart(), bench.sim.trace.clear()
    with pytest.raises(InputError, match=r"rests for 5 s after a flash \(`min_rest`\); try again in (3|2\.9\d*) s"):
        bench.flash("100mA")
    assert bench.sim.trace.transfers == []


def test_a_flash_that_may_have_fired_counts():
    bench = lit()
    write = bench.sim.write

    def time_out_on_the_trigger(device, register, data):
        if register == 0x0A and data[0] & 0x06 == 0x06:
            bench.sim.bus_errors = {bench.sim.transfers: True}
        write(device, register, data)

    bench.sim.write = time_out_on_the_trigger
    with pytest.raises(HardwareError, match="may or may not have fired"):
        bench.flash(None)
    with pytest.raises(InputError, match="min_rest"):
        bench.flash(None)


def test_a_state_cannot_shorten_the_rest():
    with pytest.raises(InputError, match="min_rest: a state may not shorten it"):
        config("rt4832a", ('{ torch = "100mA"', '{ min_rest = "100ms", torch = "100mA"'))


@pytest.mark.parametrize("restarts", [False, True])
def test_the_rest_before_a_shorted_rail_is_powered_again_doubles_up_to_a_minute(restarts):
    bench = lit(name="rt4831a")
    bench.apply("off"), bench.sim.inject("pmic", "positive_short")
    for _ in range(9):
        with pytest.raises(HardwareError, match="positive_short"):
            bench.apply_unchecked("on")
        with suppress(HardwareError):
            bench.restart() if restarts else None
    assert gaps_s(starts_s(bench, "positive")) == [1, 2, 4, 8, 16, 32, 60, 60]


def test_a_minute_with_no_fault_starts_the_rests_again():
    bench = lit(name="rt4831a")
    waits = []
    for healthy_s in (1, 1, 1, 61):
        bench.wait(healthy_s), bench.sim.inject("pmic", "positive_short"), bench.wait(0.3), bench.sim.clear()
        bench.apply()
        waits.append(round(starts_s(bench, "positive")[-1] - bench.sim.trace.swings[0].start_ns / 1e9))
        bench.sim.trace.clear()
    assert waits == [1, 2, 4, 1]


def test_neither_going_off_nor_a_chip_that_was_only_silent_waits():
    for fault, state in (("positive_short", "off"), ("lost", "on")):
        bench = lit(("[faults]", '[faults]\nlost = "shutdown"'), name="rt4831a")
        bench.sim.inject("pmic", fault), bench.wait(0.55), bench.sim.clear()
        bench.apply_unchecked(state)
        assert (len(bench.host.of("shutdown")), bench.host.of("waiting")) == (1, [])


def test_sleep_is_no_way_round_the_rest():
    bench = lit(('after = "5s"', 'after = "100ms"'), name="rt4831a")
    bench.sim.inject("pmic", "thermal"), bench.wait(0.3)
    for _ in range(3):
        with suppress(HardwareError):
            bench.suspend(), bench.resume()
    assert gaps_s(starts_s(bench, "LCD_HWEN")) == [2, 4]


def test_a_shorted_flash_led_rests_too():
    bench = lit()
    bench.sim.inject("pmic", "flash_led_short")
    for _ in range(4):
        bench.apply_unchecked("on")
        with pytest.raises(HardwareError, match="flash_led_short"):
            bench.torch("50mA")
    assert gaps_s(starts_s(bench, "flash")) == [1, 2, 4]
