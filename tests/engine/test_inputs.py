"""Inputs: a video signal that may be off for any time, and a power-good line that may not."""

import pytest

from seqengine.bringup.check import prove
from seqengine.engine import events
from seqengine.errors import HardwareError
from seqengine.model.operations import Await, as_json
from seqengine.planner.pacing import Pacing
from seqengine.service import documents
from seqengine.sim.witness import Witness
from tests.support import Bench, board_from, config, errors, panel

MS = 10**6


def lvds(video=True):
    bench = Bench(config("rt4831a-lvds"), supervised=True)
    bench.sim.set_input("video", video)
    bench.reply = bench.call(events.Start("on", {}, True))
    return bench


def power_good(on='["bias", "good", "10ms", "backlight"]', timeout='timeout = "50ms"', faults="", chip="rt4831a"):
    states = f'[inputs.good]\nline = "PGOOD"\n{timeout}\n[faults]\n{faults}'
    return board_from(panel(chip, sequence=f"on = {on}", states=states))


def follow_bias(bench, delay_ms):
    """The input comes on so long after the negative rail has, and goes off with it."""

    def read(name):
        swing = bench.sim.swing("bias.negative")
        bench.sim.set_input(name, bool(swing.after) and bench.sim.clock.now_ns() >= swing.end_ns + delay_ms * MS)
        return bool(bench.sim.inputs[name].after)

    def set_input(name, on):
        if on != bool(bench.sim.inputs[name].after):
            bench.sim.input = lambda name: not on
            type(bench.sim).set_input(bench.sim, name, on)
            bench.sim.input = read

    bench.sim.input, bench.sim.set_input = read, set_input
    read("good")


def outputs(bench):
    return bench.sim.value("supply"), round(bench.sim.value("backlight") / 1000)


def since_ms(bench, signal):
    return (bench.sim.clock.now_ns() - bench.sim.swing(signal).start_ns) / MS


def test_a_plan_waits_for_an_input_and_then_for_what_follows_it():
    ops = [as_json(op) for op in lvds().reply.plan.ops[:4]]
    assert [(op["op"], op.get("us") or op.get("input")) for op in ops] == [
        ("pin", None),
        ("wait", 50_000),
        ("await", "video"),
        ("wait", 200_000),
    ]


def test_a_start_does_not_wait_for_the_video_and_says_so():
    bench = lvds(video=False)
    assert (outputs(bench), bench.reply.deferred, bench.snapshot.engine) == ((True, 0), True, "active")
    assert documents.of_reply(bench.reply)["warnings"] == ["video is off, so what follows it stays off until it is on"]
    assert documents.of_status(bench.engine.status())["inputs"] == {"video": {"on": False}}


def test_the_light_follows_the_video_and_comes_back_at_the_level_set_meanwhile():
    bench = lvds()
    witness = Witness(bench.sim)
    bench.sim.set_input("video", False), bench.run_for(0.001)
    assert outputs(bench) == (True, 0)
    levels = bench.brightness("25%")
    assert (levels.deferred, levels.levels[0].on) == (True, False)
    bench.wait(3600), bench.sim.set_input("video", True), bench.run_for(0.198)
    assert outputs(bench) == (True, 0)
    bench.run_for(0.01)
    assert (outputs(bench), errors(witness), bench.snapshot.faults) == ((True, 5), [], ())
    assert [notice.on for notice in bench.host.notices if notice.kind == "input"] == [False, True]


@pytest.mark.parametrize("after_s", [0.001, 0.1, 0.198])
def test_a_video_that_stops_again_during_the_wait_lights_nothing(after_s):
    bench = lvds(video=False)
    bench.sim.set_input("video", True), bench.run_for(after_s), bench.sim.set_input("video", False)
    bench.loop.run_until(lambda: not bench.snapshot.is_busy)
    assert [swing for swing in bench.sim.trace.swings if swing.signal == "backlight" and swing.after] == []


def test_a_blank_too_short_for_the_plan_to_see_still_starts_the_wait_again():
    bench = lvds()
    bench.engine.send(events.InputChanged("video", on=False)), bench.run_for(0.19)
    assert outputs(bench) == (True, 0)
    bench.wait(1)
    assert outputs(bench) == (True, 14)


def test_it_stays_dark_across_a_sleep_while_the_video_is_off():
    bench = lvds()
    bench.brightness("40%"), bench.suspend(), bench.sim.set_input("video", False)
    assert (bench.call(events.Resume()).deferred, outputs(bench)) == (True, (True, 0))
    bench.sim.set_input("video", True), bench.wait(0.3)
    assert outputs(bench) == (True, 8)


@pytest.mark.parametrize("video", [False, True])
def test_a_restart_changes_nothing(video):
    assert lvds(video).restart().ops == ()


@pytest.mark.parametrize("request_", [events.Idle(), events.Apply("off")])
def test_the_reply_comes_only_when_the_video_may_stop(request_):
    bench = lvds()
    bench.call(request_)
    assert 110 <= since_ms(bench, "backlight") < 125


def test_so_it_does_if_an_earlier_plan_that_was_cut_short_put_out_the_light():
    bench = lvds()
    bench.send(events.Brightness("0")), bench.run_for(0.01)
    replies = bench.send(events.Idle())
    bench.engine.send(events.Slept()), bench.loop.run_until(lambda: replies)
    assert since_ms(bench, "backlight") >= 110


@pytest.mark.parametrize("request_", [events.Idle(), events.Apply("off"), events.Suspend(), events.Brightness("0")])
def test_an_input_is_not_polled_while_nothing_depends_on_it(request_):
    bench = lvds()
    assert bench.engine.expected_inputs() == {"video": True}
    bench.call(request_)
    assert bench.engine.expected_inputs() == {}


def test_an_input_that_cannot_be_read_counts_as_off_and_the_reason_is_given():
    def unreadable(name):
        raise HardwareError("connector LVDS-1: it is not there")

    bench = lvds()
    bench.sim.input = unreadable
    bench.wait(1)
    assert outputs(bench) == (True, 0)
    assert bench.host.of("input") == [
        "video cannot be read, so what follows it stays off: connector LVDS-1: it is not there"
    ]


def test_an_input_that_flips_at_every_read_does_not_keep_the_loop():
    bench = lvds()
    readings = iter([False, True] * 1000)
    bench.sim.input = lambda name: next(readings)
    bench.engine.send(events.InputChanged("video", on=False))
    assert len(list(readings)) > 1990


@pytest.mark.parametrize("chip", ["rt4831a", "rt4832a", "ktz8864a"])
@pytest.mark.parametrize("delay_ms", [0, 20, 45])
def test_waits_count_from_when_a_line_came_on(chip, delay_ms):
    bench = Bench(power_good(chip=chip))
    follow_bias(bench, delay_ms)
    bench.apply()
    lit_ns, good_ns = bench.sim.swing("backlight").start_ns, bench.sim.inputs["good"].start_ns
    assert 10 <= (lit_ns - good_ns) / MS < 12


@pytest.mark.parametrize("on", ['["bias", "good", "10ms", "backlight"]', '["bias", "backlight", "good"]'])
def test_a_line_that_is_late_fails_the_request_and_powers_down(on):
    bench = Bench(power_good(on))
    follow_bias(bench, 500)
    with pytest.raises(HardwareError, match="good: input_lost: the input came late, or went off"):
        bench.apply()
    assert bench.is_dark()


def test_one_that_drops_out_is_retried_three_times_and_then_latched_also_across_a_restart():
    bench = Bench(power_good(), supervised=True)
    bench.apply(), bench.sim.set_input("good", False), bench.wait(0.5)
    assert (bench.is_dark(), bench.snapshot.engine) == (True, "recovering")
    bench.sim.set_input("good", True), bench.wait(1)
    assert (bench.sim.value("backlight") > 0, bench.snapshot.faults) == (True, ())
    bench.sim.set_input("good", False), bench.wait(30)
    assert (bench.snapshot.engine, len(bench.host.of("shutdown"))) == ("faulted", 4)
    with pytest.raises(HardwareError, match="input_lost"):
        bench.restart()


def test_one_that_is_off_under_a_lit_panel_is_found_by_the_next_command():
    bench = Bench(power_good())
    bench.apply(), bench.sim.set_input("good", False), bench.new_engine(bench.sim, bench.engine.memory())
    with pytest.raises(HardwareError, match="input_lost"):
        bench.apply_unchecked()
    assert bench.is_dark()


def test_with_the_policy_log_what_follows_stays_off_and_the_rest_stays_on():
    bench = Bench(power_good(faults='input_lost = "log"'), supervised=True)
    bench.apply(), bench.sim.set_input("good", False), bench.wait(2)
    assert (bench.sim.value("bias.positive"), bench.sim.value("backlight")) == (5500, 0)
    assert [fault.name for fault in bench.snapshot.faults] == ["input_lost"]
    bench.sim.set_input("good", True), bench.wait(1)
    assert (bench.sim.value("backlight") > 0, bench.snapshot.faults) == (True, ())


@pytest.mark.parametrize("timeout", ['timeout = "50ms"', ""])
def test_a_reset_may_take_down_the_supply_that_a_line_reports_on(timeout):
    bench = Bench(power_good(timeout=timeout), supervised=True)
    follow_bias(bench, 0)
    bench.apply(), bench.sim.trace.clear(), bench.reset(), bench.wait(1)
    rises = [swing for swing in bench.sim.trace.swings if swing.signal == "backlight" and swing.after]
    assert (len(rises), bench.snapshot.engine, bench.host.of("fault")) == (1, "active", [])


def test_an_input_between_the_rails_holds_back_the_second():
    bench = Bench(power_good('["bias.positive", "good", "bias.negative", "backlight"]', timeout=""), supervised=True)
    bench.apply(), bench.sim.set_input("good", False), bench.wait(1)
    assert [bench.sim.value(step) for step in ("bias.positive", "bias.negative", "backlight")] == [5500, 0, 0]


def test_a_level_change_waits_for_no_input():
    bench = lvds()
    assert not any(isinstance(op, Await) for op in bench.apply_unchecked().ops)
    before_ns = bench.sim.clock.now_ns()
    bench.brightness("10%")
    assert bench.sim.clock.now_ns() - before_ns < MS


def test_check_finds_a_planner_that_does_not_count_from_the_input(monkeypatch):
    assert prove(config("rt4831a-lvds")).problems == []
    monkeypatch.setattr(Pacing, "count_from_input", lambda pacing, name: None)
    assert "too soon after video" in prove(config("rt4831a-lvds")).problems[0]
