"""`check` proves a bias that the kernel switches, and fails when its plans are wrong."""

import pytest

from seqengine.bringup.check import prove
from seqengine.planner.driver import Condition
from seqengine.planner.external import ExternalBiasDriver
from seqengine.planner.registers import RegisterFile
from tests.external.dsi import CHIPS, HIGHER, SUSPEND, dsi
from tests.support import board_from


def problems(chip, bias=""):
    return prove(board_from(dsi(chip, bias, SUSPEND + HIGHER))).problems


@pytest.mark.parametrize(
    ("chip", "bias"),
    [*((chip, "") for chip in CHIPS), ("rt4831a", 'mode = "auto"'), ("rt4832a", 'rail_delay = "2ms"')],
)
def test_states_with_different_voltages_are_proved(chip, bias):
    assert problems(chip, f"{bias}\npositive_discharge = true") == []


def test_following_the_pins_before_the_voltages_are_set_is_caught(monkeypatch):
    wake = RegisterFile.wake

    def wake_and_follow(registers, block):
        wake(registers, block)
        registers.write({"bias.mode": "normal", "bias.control": "pins"})

    monkeypatch.setattr(RegisterFile, "wake", wake_and_follow)
    assert any("bias.positive went to 5.5 V, which neither state has" in problem for problem in problems("ktz8864a"))


def test_lowering_the_boost_under_an_old_voltage_is_caught(monkeypatch):
    monkeypatch.setattr(ExternalBiasDriver, "_may_lower_boost", lambda self: True)
    assert any(
        "the boost falls to 5.5 V with the positive rail still at 5.8 V" in problem for problem in problems("rt4831a")
    )


def test_cycling_the_kernels_rails_is_caught(monkeypatch):
    def must_cycle(self, goal, step):
        return self.condition(step) is Condition.ON and self.registers.needs_restart(goal.settings, "positive")

    monkeypatch.setattr(ExternalBiasDriver, "must_cycle", must_cycle)
    assert any("bias.positive went off while its pin was high" in problem for problem in problems("rt4831a"))


def test_switching_by_register_is_caught(monkeypatch):
    def turn_on(self, goal, steps):
        self.registers.write({"bias.positive_enable": 1, "bias.negative_enable": 1})
        self.registers.write({"bias.control": "pins"})

    monkeypatch.setattr(ExternalBiasDriver, "turn_on", turn_on)
    assert any("bias.positive came on while its pin was low" in problem for problem in problems("rt4832a"))


def test_a_sleep_state_without_an_earlier_supply_fails_because_the_resume_would_cycle_the_rails():
    supply = '[outputs.vddio]\nkind = "switch"\nline = "VDDIO"'
    text = dsi("ktz8864a", states=f"vddio = true\n{SUSPEND}{supply}", sequence='on = ["vddio", "bias", "backlight"]')
    found = prove(board_from(text)).problems
    assert any(
        problem.startswith("suspend -> on") and "went off while its pin was high" in problem for problem in found
    )
    assert prove(board_from(text.replace(SUSPEND, f"{SUSPEND}vddio = true\n"))).problems == []
