"""Ordinary use, from the command line and the socket."""

import json
import signal
import threading
from contextlib import suppress

import pytest

from tests.service.harness import ENDLESS_POWER_UP, Caller, until


@pytest.mark.parametrize("served", [True, False])
def test_idle_and_wake(desk, served):
    desk.serve() if served else desk.json("apply")
    desk.json("brightness", "20%")
    assert desk.sim("idle", "dim").out.endswith("Idle until `seqengine wake` (simulated).\n")
    status = desk.json("status")
    assert (status["state"], status["idle"], round(desk.percent())) == ("on", True, 5)
    assert desk.sim("brightness", "30%").out == "backlight  idle; 6 mA, 30% when it wakes (simulated)\n"
    desk.json("idle", "--fade", "30ms")
    until(lambda: desk.percent() == 0)
    assert desk.json("status")["outputs"]["bias"]["on"]
    desk.json("wake")
    assert (desk.json("status")["idle"], round(desk.percent())) == (False, 30)


def test_a_reboot_ends_idle_at_the_users_level(desk):
    service = desk.serve()
    desk.json("brightness", "20%"), desk.json("idle", "dim")
    service.end(signal.SIGUSR2), desk.reboot(), desk.serve()
    assert (desk.json("status")["idle"], round(desk.percent())) == (False, 20)


def test_status_answers_during_a_plan_and_a_suspend_cuts_it_short(desk):
    desk.write("rt4831a", ENDLESS_POWER_UP)
    desk.serve("off")
    applying = desk.connect().ask("Apply")
    until(lambda: desk.json("status")["outputs"]["bias"]["negative_mv"])
    assert desk.json("status")["engine"] == "applying"
    desk.json("suspend")
    assert (applying.reply()["parameters"]["deferred"], desk.is_in("off")) == (True, True)


@pytest.mark.parametrize("clients", [48, 100])
def test_suspend_and_resume_get_through_whatever_other_clients_do(desk, clients):
    desk.serve()
    done = threading.Event()

    def ask_for_status():
        while not done.is_set():
            with suppress(OSError), Caller(desk.socket) as caller:
                caller.ask("Status").reply()

    threads = [threading.Thread(target=ask_for_status) for _ in range(clients)]
    for thread in threads:
        thread.start()
    try:
        outcomes = [desk.spawn(command).end() for command in ("suspend", "resume") * 3]
    finally:
        done.set()
        for thread in threads:
            thread.join()
    assert (outcomes, desk.is_in("on")) == ([0] * 6, True)


def test_a_client_that_connected_before_a_crowd_can_still_resume(desk):
    desk.serve(), desk.json("suspend")
    slow = desk.connect()
    crowd = [desk.connect().ask("Describe") for _ in range(80)]
    crowd[-1].reply()
    assert slow.ask("Resume").reply()["parameters"]["state"] == "on"


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (["brightness", "1mA", "--fade", "600s"], ""),
        (["torch", "100mA"], "is lit"),
        (["apply", "off", "--try", "600s"], "Enter"),
    ],
    ids=["fade", "torch", "trial"],
)
def test_with_no_service_a_suspend_ends_a_foreground_command(desk, words, says):
    desk.write("rt4832a")
    desk.json("apply")
    before = desk.swings("backlight", "flash")
    foreground = desk.start(*words).says(says)
    until(lambda: desk.swings("backlight", "flash") != before)
    desk.json("suspend")
    assert (foreground.end(), desk.is_in("off")) == (0, True)
    desk.json("resume")
    assert desk.percent() == pytest.approx(5 if "--fade" in words else before[0].after / 200, abs=0.1)


def test_a_lone_suspend_that_was_killed_is_finished_by_the_next(desk):
    desk.json("apply")
    kill = "from seqengine.sim.simulator import Simulator; Simulator.write = lambda *_: s.raise_signal(s.SIGKILL)"
    assert desk.start("suspend", prelude=kill).end() == -signal.SIGKILL
    assert desk.json("suspend")["ops"]
    assert desk.is_in("off")


def test_the_level_is_reported_as_off_while_suspended(desk):
    desk.serve(), desk.json("suspend")
    level = desk.json("brightness")
    assert (level["outputs"]["backlight"], level["deferred"]) == (
        {"on": False, "current_ua": 16_000, "percent": 80},
        True,
    )
    assert desk.sim("brightness").out == "backlight  off; 16 mA, 80% when the panel next comes on (simulated)\n"


def test_a_level_just_before_zero_is_the_one_that_a_reboot_brings_back(desk):
    service = desk.serve()
    for words in (["brightness", "90%"], ["suspend"], ["resume"], ["brightness", "15%"], ["brightness", "0"]):
        desk.json(*words)
    service.end(signal.SIGTERM), desk.reboot(), desk.serve()
    assert round(desk.percent()) == 15


def test_the_simulators_own_time_is_not_charged_to_a_pulse(desk):
    desk.write("rt4531")
    slow_model = """
import time
from seqengine.sim.pin_chips import OneWireChip
edge = OneWireChip.edge
OneWireChip.edge = lambda self, level: (time.sleep(0.001), edge(self, level))
"""
    service = desk.serve(prelude=slow_model)
    desk.json("brightness", "37%")
    assert (desk.faults(), round(desk.board().value("backlight") / 200), "planning again" in service.err) == (
        [],
        37,
        False,
    )


def test_status_shows_a_trial_and_confirm_takes_sim(desk):
    desk.serve(), desk.json("apply", "dim", "--try", "600s")
    assert 500 < desk.json("status")["trial_s"] <= 600
    assert "On trial: it goes back in " in desk.sim("status").out
    assert desk.json("confirm")["state"] == "dim"
    assert desk.json("status")["trial_s"] is None


def test_also_one_in_the_foreground(desk):
    desk.start("apply", "dim", "--try", "600s").says("Enter")
    assert 500 < desk.json("status")["trial_s"] <= 600


def test_torch_on_and_torch_0_reach_followers_as_numbers(desk):
    desk.write("rt4832a"), desk.serve()
    follower = desk.connect().ask("Monitor", ["more"])
    follower.reply()
    for words in (["torch", "on"], ["torch", "0"], ["brightness", "40%"]):
        desk.json(*words)
    told = [follower.reply()["parameters"] for _ in range(3)]
    assert [(each["event"], each["current_ua"]) for each in told] == [("torch", 150_000), ("torch", 0), ("level", 8000)]
    assert told[2]["percent"] == 40


@pytest.mark.parametrize("number", [signal.SIGUSR2, signal.SIGKILL])
def test_follow_outlives_a_restart(desk, number):
    service = desk.serve()
    follower = desk.start("status", "--follow", "--json").says("outputs")
    service.end(number)
    service = desk.serve()
    follower.says("restarted")
    desk.json("brightness", "40%")
    service.terminate()
    assert follower.end() == 0
    assert [json.loads(line)["event"] for line in follower.out.splitlines()[-3:]] == ["restarted", "level", "stopping"]


def test_transitions_reach_the_log_when_asked_for(desk, monkeypatch):
    monkeypatch.setenv("SEQENGINE_LOG", "debug")
    assert "off: start -> applying/plan: accept, start_plan" in desk.serve().err
