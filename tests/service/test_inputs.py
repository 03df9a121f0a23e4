"""Inputs through the command line, with the service and without."""

import json
import re

import pytest

from tests.service.harness import until


@pytest.fixture(autouse=True)
def _lvds(desk):
    desk.write("rt4831a-lvds")


def set_video(desk, level):
    assert desk.run("sim", "set", "video", level, "-p", desk.profile)[:2] == (0, f"video is {level}\n")


def is_lit(desk):
    return desk.json("status")["outputs"]["backlight"]["on"]


def test_the_service_is_ready_without_the_video_and_follows_it(desk):
    set_video(desk, "off")
    service = desk.serve()
    status = desk.json("status")
    assert (status["inputs"], status["state"], is_lit(desk)) == ({"video": {"on": False}}, "on", False)
    follower = desk.start("status", "--follow", "--json").says("inputs")
    set_video(desk, "on"), until(lambda: is_lit(desk))
    set_video(desk, "off")
    assert not is_lit(desk)
    events = [json.loads(line) for line in follower.says("video is off").out.splitlines()[1:]]
    assert [(event["input"], event["on"]) for event in events] == [("video", True), ("video", False)]
    assert service.err.count("video is off") == 2


def test_a_lone_apply_lights_nothing_that_waits_and_says_what_it_leaves_undone(desk):
    set_video(desk, "off")
    reply = desk.json("apply")
    assert (reply["deferred"], is_lit(desk), desk.json("status")["state"]) == (True, False, "on")
    assert [warning.partition(";")[0] for warning in reply["warnings"] if "video" in warning] == [
        "video is off, so what follows it stays off until it is on",
        "nothing follows video after this command exits",
    ]
    assert "Input video: off" in desk.sim("status").out
    assert {"op": "await", "input": "video"}.items() <= desk.json("plan")["ops"][0].items()


def test_an_apply_that_an_input_holds_back_says_that_it_acted(desk):
    set_video(desk, "off")
    *changes, summary = desk.sim("apply").out.splitlines()
    assert any(change.startswith("+ ") for change in changes)
    assert re.fullmatch(r"Done in part, after \d+ operations; the rest has to wait \(simulated\)\.", summary)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (("vidoe", "off"), 1, 'did you mean "video"'),
        (("video", "low"), 2, "set INPUT on|off"),
        (("video",), 2, "forms"),
    ],
)
def test_a_bad_sim_set_is_refused(desk, words, status, message):
    result = desk.run("sim", "set", *words, "-p", desk.profile)
    assert (result.status, message in result.err) == (status, True)
