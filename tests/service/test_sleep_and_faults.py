"""Suspend, resume and faults, as they look from outside the service."""

import json
import signal

import pytest

from tests.service.harness import QUICK_POLL, until


def test_resume_restores_the_latest_level_though_the_chip_lost_power(desk):
    desk.serve()
    assert desk.json("resume")["ops"] == []
    assert desk.json("suspend")["ops"] != []
    assert desk.is_in("off")
    assert desk.json("suspend")["ops"] == []
    assert desk.json("brightness", "25%")["deferred"]
    desk.json("sim", "power-cycle")
    assert desk.is_in("off")
    desk.json("resume")
    assert desk.json("resume")["ops"] == []
    assert desk.percent() == pytest.approx(25, abs=0.2)


def test_a_suspend_ends_the_torch_and_outlasts_a_restart(desk):
    desk.write("rt4832a")
    service = desk.serve("video")
    desk.json("suspend")
    service.end(signal.SIGUSR2)
    desk.serve()
    assert desk.is_in("off")
    desk.json("resume")
    assert desk.is_in("on")


def test_a_sleep_that_bypassed_systemd_is_noticed(desk):
    desk.write("rt4831a", ("[faults]", '[faults]\npoll = "60s"'))
    slept = desk.folder / "slept"
    boot_clock = f"""
import os, time
now_ns = time.clock_gettime_ns
time.clock_gettime_ns = lambda clock: now_ns(clock) + 10**9 * os.path.exists({str(slept)!r})
"""
    service = desk.serve(prelude=boot_clock)
    desk.json("sim", "power-cycle")
    slept.touch()
    service.says("the system slept").says("resumed")
    assert desk.is_in("on")
    assert desk.faults() == []


def test_only_an_apply_clears_a_latched_fault(desk):
    desk.write("rt4831a", QUICK_POLL)
    service = desk.serve()
    desk.json("sim", "inject", "pmic", "positive_short")
    until(desk.faults)
    desk.json("sim", "clear")
    desk.json("suspend")
    assert desk.sim("resume").status == 3
    desk.json("reload")
    for number in (signal.SIGUSR2, signal.SIGKILL, signal.SIGTERM):
        service.end(number)
        service = desk.serve()
        assert desk.faults() == [("positive_short", True)]
        assert desk.is_in("off")
    assert desk.sim("brightness", "50%").status == 3
    desk.json("apply")
    assert desk.faults() == []
    assert desk.is_in("on")


def test_a_reboot_clears_it_too(desk):
    desk.json("sim", "inject", "pmic", "positive_short")
    service = desk.serve()
    assert desk.faults() == [("positive_short", True)]
    service.end(signal.SIGTERM)
    desk.reboot()
    desk.serve()
    assert desk.is_in("on")


def test_follow_tells_of_a_brown_out_and_ends_with_the_service(desk):
    desk.write("rt4831a", QUICK_POLL)
    service = desk.serve()
    follower = desk.start("status", "--follow", "--json").says("outputs")
    desk.json("sim", "power-cycle")
    follower.says("recovered")
    assert desk.is_in("on")
    service.terminate()
    assert follower.end() == 0
    status, *events = map(json.loads, follower.out.splitlines())
    assert status["state"] == "on"
    assert [event["event"] for event in events] == ["fault", "shutdown", "cleared", "state", "stopping"]
    assert events[0]["name"] == "drift"


@pytest.mark.parametrize(("whom", "number", "status"), [(1, signal.SIGINT, 0), (0, signal.SIGKILL, 3)])
def test_follow_ends_at_ctrl_c_and_fails_if_the_service_dies(desk, whom, number, status):
    desk.serve()
    follower = desk.start("status", "--follow").says("State on")
    desk.json("brightness", "40%")
    follower.says("backlight at 40%")
    desk.processes[whom].send_signal(number)
    assert follower.end() == status
