"""Starting, stopping, restarting and crashing."""

import json
import os
import signal

import pytest

from tests.service.harness import ENDLESS_POWER_UP, until


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def test_a_stop_powers_down_in_order(desk, number):
    service = desk.serve()
    assert desk.is_in("on")
    assert service.end(number) == 0
    times = [swing.start_ns for swing in desk.swings()]
    assert desk.is_in("off")
    assert times == sorted(times, reverse=True)
    assert not desk.socket.exists()


def test_more_signals_do_not_cut_the_power_down_short(desk):
    desk.write("rt4831a", ('"3ms"', '"200ms"'))
    service = desk.serve()
    service.terminate()
    until(lambda: service.terminate() or desk.is_planning() or service.poll() is not None)
    service.terminate()
    service.says("powered down")
    assert desk.is_in("off")


@pytest.mark.parametrize("number", [signal.SIGUSR2, signal.SIGKILL])
def test_a_restart_or_a_crash_moves_nothing(desk, number):
    service = desk.serve()
    desk.json("apply", "dim")
    desk.json("brightness", "30%")
    before = desk.swings()
    service.end(number)
    desk.serve()
    assert desk.swings() == before
    assert (desk.json("status")["state"], desk.percent()) == ("dim", pytest.approx(30, abs=0.2))


def test_a_panel_that_is_lit_already_is_taken_over(desk):
    desk.json("apply")
    before = desk.swings()
    desk.serve()
    assert desk.swings() == before


@pytest.mark.parametrize("after", [["torch", "off"], ["serve"]])
def test_no_torch_outlives_a_killed_service(desk, after):
    desk.write("rt4832a")
    service = desk.serve()
    desk.json("torch", "100mA")
    backlight = desk.swings("backlight")
    service.end(signal.SIGKILL)
    assert desk.board().value("flash") == 100_000
    desk.serve() if after == ["serve"] else desk.json(*after)
    assert desk.board().value("flash") == 0
    assert desk.swings("backlight") == backlight


def test_a_restart_puts_the_torch_out_first(desk):
    desk.write("rt4832a")
    service = desk.serve("video")
    assert desk.board().value("flash") == 100_000
    assert service.end(signal.SIGUSR2) == 0
    assert desk.is_in("on")


def test_a_restart_on_a_broken_profile_carries_on_with_the_old_one(desk):
    desk.serve().end(signal.SIGUSR2)
    desk.profile.write_text("not a profile")
    service = desk.spawn("serve", "--sim", "-p", desk.profile).says("serving")
    assert "carrying on with the profile that was running" in service.err
    assert json.loads(desk.run("status", "--json").out)["outputs"]["backlight"]["on"]


def test_a_restart_with_other_wiring_powers_the_old_down_first(desk):
    desk.serve().end(signal.SIGUSR2)
    [before] = desk.swings("bias.positive")
    desk.write("rt4831a", ("LCD_1V8_EN", "LCD_IO_EN"))
    assert "first powered down as it was wired before" in desk.serve().err
    assert desk.is_in("on")
    assert desk.swings("bias.positive")[0].start_ns > before.start_ns


def test_a_broken_profile_at_boot_is_refused(desk):
    desk.write("rt4831a", ('"5.5V"', '"5.52V"'))
    service = desk.spawn("serve", "--sim", "-p", desk.profile)
    assert service.end() == 1
    assert "outputs.bias.positive" in service.err


def test_a_second_service_is_turned_away(desk):
    desk.serve()
    second = desk.sim("serve")
    assert second.status == 3
    assert "already running" in second.err
    assert desk.json("status")["service"]


def test_it_waits_for_the_bus_to_a_deadline(desk):
    result = desk.run("serve", "-p", desk.profile, "--wait", "10ms")
    assert result.status == 3
    assert "absent adapter" in result.err


def test_a_stop_while_waiting_for_the_bus_is_no_failure(desk):
    service = desk.spawn("serve", "-p", desk.profile, "--wait", "600s").says("waiting up to 600 s")
    assert service.end(signal.SIGTERM) == 0


def test_a_stop_during_the_power_up_leaves_it_dark(desk):
    desk.write("rt4831a", ENDLESS_POWER_UP)
    service = desk.start("serve")
    until(desk.is_planning)
    assert service.end(signal.SIGTERM) == 0
    assert "serving" not in service.err
    assert desk.is_in("off")


def test_descriptors_do_not_pile_up(desk):
    service, caller = desk.serve(), desk.connect()

    def count():
        assert "parameters" in caller.ask("Status").reply()
        return len(os.listdir(f"/proc/{service.pid}/fd"))

    before = count()
    for _ in range(3):
        for words in (["suspend"], ["resume"], ["brightness", "+1%"], ["reload"], ["plan"]):
            desk.json(*words)
        with desk.connect() as follower:
            follower.ask("Monitor", ["more"]).reply()
    desk.write("rt4831a", ("80%", "70%"))
    desk.json("reload")
    assert until(lambda: count() == before)


def test_it_sleeps_with_no_time_out_while_the_panel_is_off(desk):
    spy = """
import selectors
select = selectors.DefaultSelector.select
selectors.DefaultSelector.select = lambda self, timeout: print(timeout, flush=True) or select(self, timeout)
"""
    service = desk.serve(prelude=spy)
    assert until(lambda: service.out.split())[-1] != "None"
    desk.json("apply", "off")
    assert until(lambda: service.out.split()[-1] == "None")


def test_a_start_or_a_sighup_logs_a_voltage_that_waits_for_the_next_power_up(desk):
    desk.write("rt4831a-dsi")
    desk.json("apply")
    desk.write("rt4831a-dsi", ('"5.5V"', '"5.4V"'))
    service = desk.serve()
    assert "positive = 5.4 V acts at the next power-up" in service.out + service.err
    desk.write("rt4831a-dsi", ('"5.5V"', '"5.3V"'))
    service.send_signal(signal.SIGHUP)
    service.says("positive = 5.3 V acts at the next power-up")
