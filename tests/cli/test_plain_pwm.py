"""A backlight whose current is not known, as commands, the socket and the exports show it."""

import json

import pytest

from tests.support import config_text


@pytest.fixture
def led(desk):
    desk.profile.write_text(config_text("pwm-backlight"))
    return desk


def test_levels_are_percentages_and_no_current_is_shown(led):
    assert led.sim("apply").out.splitlines()[0] == "+ backlight   off -> 80%"
    assert led.sim("brightness", "-30%").out == "backlight  on, 50% (simulated)\n"
    assert led.sim("status").out.splitlines()[-1] == "  backlight  on, 50%"
    for command in ("status", "brightness"):
        light = led.json(command)["outputs"]["backlight"]
        assert (light["on"], light["current_ua"], light["percent"]) == (True, None, 50)
    # CIE lightness: ((0.5 + 0.16) / 1.16) ** 3 = 18.42% of the duty.
    assert led.json("plan", "off")["changes"] == [{"name": "backlight", "from": "50%", "to": "off"}]
    assert led.json("plan", "on")["ops"][0]["duty_ns"] == pytest.approx(566_813, abs=2)
    refused = led.sim("brightness", "5mA")
    assert (refused.status, "is no percentage" in refused.err) == (1, True)


@pytest.mark.parametrize("form", ["svg", "vcd", "c", "shell"])
def test_no_export_shows_a_current(led, form):
    done = led.run("export", "-p", led.profile, "--to", form)
    assert (done.status, "mA" in done.out, "backlight" in done.out) == (0, False, True)


def test_a_saved_level_is_dropped_when_its_unit_changes(led):
    led.json("apply"), led.json("brightness", "50%")
    assert json.loads(led.levels.read_text())["percent_only"] == ["backlight"]
    assert led.json("apply", "--boot")["ops"] == []
    led.profile.write_text(config_text("pwm-backlight", ("# max_current", "max_current")))
    led.json("apply", "--boot")
    assert led.json("status")["outputs"]["backlight"]["percent"] == 80
