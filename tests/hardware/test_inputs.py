"""Input lines and connectors, on the fake kernel."""

import errno
import shutil

import pytest

from seqengine.bringup.doctor import examine
from seqengine.errors import HardwareError
from tests.support import board_from


def board(watch):
    return board_from(f"""
format = 1
outputs.supply = {{ kind = "switch", line = "VDD" }}
inputs.it = {{ {watch} }}
sequence.on = ["it", "supply"]
states.on.supply = true
""")


@pytest.mark.parametrize(("active_low", "level", "on"), [("false", 1, True), ("false", 0, False), ("true", 0, True)])
def test_a_line_is_read_only_once_it_is_claimed_and_is_never_driven(kernel, active_low, level, on):
    _, line = kernel.add_gpiochip(0, "soc", "VDD", "PGOOD")
    line.level = level
    ports = kernel.ports(board(f'line = "PGOOD", active_low = {active_low}'))
    assert (ports.input("it"), line.consumer) == (None, None)
    ports.claim()
    assert (ports.input("it"), line.is_output, line.edges, list(ports.descriptors())) == (
        on,
        False,
        [],
        ["gpiochip0-0"],
    )
    line.error = errno.EIO
    with pytest.raises(HardwareError, match="line PGOOD: cannot read it"):
        ports.input("it")


def test_an_output_under_another_spelling_is_not_made_an_input(kernel):
    (line,) = kernel.add_gpiochip(0, "soc", "VDD")
    line.level, line.is_output = 1, True
    with pytest.raises(HardwareError, match="line VDD is also gpiochip0:0"):
        kernel.ports(board('line = "gpiochip0:0"')).claim()
    assert (line.is_output, line.edges) == (True, [])


@pytest.mark.parametrize("spelling", ["DSI-1", "card1-DSI-1"])
@pytest.mark.parametrize(
    ("dpms", "enabled", "on"), [("On", "enabled", True), ("Off", "enabled", False), ("On", "disabled", False)]
)
def test_a_connector_is_on_when_it_has_a_mode_and_is_not_blanked(kernel, spelling, dpms, enabled, on):
    kernel.add_connector("card1-DSI-1", dpms, enabled), kernel.add_connector("card1-HDMI-A-1")
    assert kernel.ports(board(f'connector = "{spelling}"')).input("it") is on


def test_a_connector_may_come_after_the_claim(kernel):
    kernel.add_gpiochip(0, "soc", "VDD")
    ports = kernel.ports(board('connector = "DSI-1"'))
    ports.claim()
    with pytest.raises(HardwareError, match="not under /sys/class/drm"):
        ports.input("it")
    folder = kernel.add_connector("card0-DSI-1")
    assert ports.input("it") is True
    (folder / "dpms").write_text("Off\n")
    assert ports.input("it") is False


def test_doctor_gives_the_next_step_for_a_connector(kernel):
    def finding():
        return examine(board('connector = "DSI-1"'), False, str(kernel.root))[-1][1:]

    kernel.add_connector("card0-HDMI-A-1")
    assert finding() == (
        "failed",
        "it is not under /sys/class/drm (found card0-HDMI-A-1)",
        "correct the name, or load the display's driver",
    )
    first, _ = kernel.add_connector("card0-DSI-1"), kernel.add_connector("card1-DSI-1", "Off")
    assert finding() == ("failed", "it could be card0-DSI-1 or card1-DSI-1", "write the one that you mean")
    shutil.rmtree(first)
    assert finding() == ("ok", "card1-DSI-1 is off, so what follows it stays off", "")
