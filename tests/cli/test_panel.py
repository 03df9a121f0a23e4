"""One command after another, with no service."""

import json
import signal

import pytest

from seqengine.errors import HardwareError


def test_the_simulated_board_lasts_and_remembers_its_profile(desk):
    assert desk.sim("apply").out.endswith("operations (simulated).\n")
    assert desk.run("brightness", "-5%", "--sim").out == "backlight  on, 15 mA, 75% (simulated)\n"
    assert desk.run("status", "--sim").out.splitlines() == [
        "6.5-inch phone panel",
        "State on: no service, active (simulated)",
        "  vddio      on",
        "  bias       on, +5.5 V, -5.5 V, boost 5.8 V, mode normal",
        "  backlight  on, 15.01 mA, 75.1%",
    ]


def test_apply_does_what_plan_said_and_then_nothing(desk):
    assert desk.json("plan")["ops"] == desk.json("apply")["ops"]
    assert desk.json("apply")["ops"] == []


def test_a_live_plan_changes_nothing(desk):
    desk.json("apply")
    desk.json("sim", "inject", "pmic", "thermal")
    desk.json("sim", "clear")  # its flag stays until it is read
    before = {path: path.read_bytes() for path in desk.dir.iterdir()}
    assert desk.json("plan", "off")["ops"]
    assert {path: path.read_bytes() for path in desk.dir.iterdir()} == before


def test_a_one_shot_says_that_lines_may_drop(desk):
    assert "LCD_HWEN and LCD_1V8_EN may drop" in desk.sim("apply").err
    assert desk.sim("apply", "off").err == ""


def test_a_panel_that_comes_up_faulted_fails_the_apply(desk):
    desk.json("sim", "inject", "pmic", "positive_short")
    result = desk.sim("apply")
    assert result.status == 3
    assert result.err.startswith("error: pmic: positive_short")
    assert desk.is_in("off")


@pytest.mark.parametrize("command", ["plan", "apply", "status", "suspend"])
def test_the_simulator_is_never_a_fallback(desk, command):
    desk.json("apply", "dim")
    result = desk.run(command, "-p", desk.profile)
    assert (result.status, result.out) == (3, "")
    assert "absent adapter" in result.err
    assert desk.is_in("dim")


def test_a_simulated_service_says_so(desk):
    desk.serve()
    for words in (["status"], ["brightness", "40%"], ["apply"], ["suspend"], ["resume"]):
        assert "(simulated)" in desk.run(*words).out, words
    assert "simulated board" in desk.run("plan", "off").err


def test_sim_never_reaches_a_service_on_real_hardware(desk):
    as_if_real = """
from seqengine.hardware import linux
from seqengine.hardware.clock import RealClock
from seqengine.sim.simulator import Simulator
class Ports(Simulator):
    discarded, descriptors = [], dict
linux.LinuxPorts = lambda board, inherited: Ports(board, RealClock())
"""
    desk.spawn("serve", "-p", desk.profile, prelude=as_if_real).says("serving")
    desk.json("apply", "dim")
    desk.json("sim", "inject", "pmic", "thermal")
    real = json.loads(desk.run("status", "--json").out)
    assert (real["state"], real["simulated"], real["faults"]) == ("on", False, [])
    assert "real hardware" in desk.connect().ask("SimClear").reply()["parameters"]["problems"][0]


def test_a_service_that_is_closed_to_us_does_not_bar_the_simulator(desk, monkeypatch):
    def closed():
        raise HardwareError("permission denied")

    monkeypatch.setattr("seqengine.service.client.connect", closed)
    assert desk.sim("apply").status == 0
    assert desk.run("apply", "-p", desk.profile).err == "error: permission denied\n"


def test_one_writer_at_a_time_and_any_number_of_readers(desk, monkeypatch):
    monkeypatch.setattr("seqengine.service.session._LOCK_TIMEOUT_S", 0)
    holder = desk.start("apply", "--hold").says("holding")
    refused = desk.sim("apply", "off")
    assert refused.status == 3
    assert f"another seqengine (process {holder.pid})" in refused.err
    assert desk.json("status")["state"] == "on"
    holder.end(signal.SIGKILL)
    assert desk.sim("apply", "off").status == 0


def test_suspend_resume_and_boot_keep_the_level(desk):
    for words in (["apply"], ["brightness", "25%", "--fade", "20ms"], ["suspend"], ["suspend"]):
        desk.json(*words)
    assert desk.is_in("off")
    desk.json("resume")
    assert desk.percent() == pytest.approx(25, abs=0.2)
    desk.json("apply", "off")
    desk.reboot()
    desk.json("apply", "--boot")
    assert desk.percent() == pytest.approx(25, abs=0.2)


def test_reset_brings_the_outputs_back(desk):
    desk.json("apply", "dim")
    [before] = desk.swings("bias.positive")
    desk.json("reset", "pmic")
    assert desk.swings("bias.positive")[0].start_ns > before.start_ns
    assert desk.is_in("dim")


def test_a_flash_says_that_it_fired_and_leaves_the_backlight(desk):
    desk.write("rt4832a", ("timeout =", 'min_rest = "0s"\ntimeout ='))
    desk.json("apply")
    before = desk.swings("backlight")
    assert (
        desk.sim("flash").out
        == "flash: fired at 800 mA a channel, 1600 mA in total (simulated).\nEvent: flash_timeout\n"
    )
    assert desk.json("flash", "0.5A")["current_ua"] == 500_000
    assert "over `max_flash_current`" in desk.sim("flash", "900mA").err
    assert desk.swings("backlight") == before
    assert desk.is_in("on")


def test_a_write_only_chip_is_not_said_to_be_read_back(desk):
    desk.write("rt9285a")
    desk.json("apply")
    assert "on, 15.12 mA, 75.6% (not read back)" in desk.sim("status").out
    (desk.dir / "sim-memory.json").unlink()
    assert "level unknown (not read back)" in desk.sim("status").out
