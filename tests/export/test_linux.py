"""The Linux program, compiled and run against the simulator."""

import errno
import fcntl
import os
import subprocess
import sys
from pathlib import Path

import pytest

from seqengine.bringup.export.formats import export
from seqengine.errors import InputError
from seqengine.sim.expectations import shortfalls
from tests.export.boards import HOSTILE, hostile
from tests.export.linux import GCC, Line
from tests.export.linux import linux as linux
from tests.export.test_inputs import MS, with_line
from tests.hardware.fake_i2c import fail
from tests.hardware.fake_pwm import State
from tests.support import CONFIGS, ROOT, Bench, board_from, config, errors, panel

STATES = [
    (name, state)
    for name in CONFIGS
    for state, outputs in config(name).states.items()
    if outputs and "flash" not in outputs
]
CHIPS = ["rt4831a", "rt4832a", "ktz8864a"]
PWM_AND_ENABLE = config("pwm-backlight", *((f"# {key}", key) for key in ("pins", "enable_delay", "disable_delay")))
LEFT_ALONE = ", so the panel is left as it is\n"


def assert_lights(kernel, state="on"):
    assert kernel.run(state=state) == (0, "")
    assert errors(kernel.witness) == []
    assert shortfalls(kernel.sim, kernel.board.states[state]) == []


@pytest.mark.parametrize(("name", "state"), STATES)
def test_it_reaches_the_state_and_holds_its_lines(linux, name, state):
    kernel = linux(board := config(name))
    assert_lights(kernel, state)
    assert kernel.held() == board.lines()
    assert kernel.has_holder() == bool(board.lines())
    if all(device.bus for device in board.devices.values()):
        assert Bench(board, simulator=kernel.sim).apply(state).ops == ()


@pytest.mark.parametrize("options", [["-O2"], ["-Os", "-std=c99", "-pedantic"]], ids=" ".join)
@pytest.mark.parametrize("name", ["rt4831a-dual", "rt4831a-lvds", "rt9285b"])
def test_it_builds_static_and_includes_only_libc(tmp_path, name, options):
    source = export(config(name), "linux-c", "on")
    (tmp_path / "light.c").write_text(source)
    built = subprocess.run([*GCC, *options, "-static", "light.c"], cwd=tmp_path, capture_output=True, text=True)
    assert (built.returncode, built.stderr) == (0, "")
    assert "#include <linux/" not in source


@pytest.mark.parametrize(
    ("state", "origin", "message"),
    [
        ("on", "blank", 'cannot start from "blank"; drop --from'),
        ("off", "off", '"off" has nothing to turn on'),
    ],
)
def test_only_a_power_up_is_exported(state, origin, message):
    with pytest.raises(InputError, match=message):
        export(config("ktz8864a"), "linux-c", state, origin)


def test_a_torch_is_refused():
    with pytest.raises(InputError, match="holds a torch"):
        export(config("rt4832a"), "linux-c", "video")


@pytest.mark.parametrize("arguments", ["--help", "--wait", "--wait -1", "--wait 1s", "--wait nan", "--wait 3601"])
def test_a_wrong_argument_does_nothing(linux, arguments):
    kernel = linux(config("rt4831a"))
    result = kernel.run(*arguments.split())
    assert (result.status, "--wait SECONDS" in result.said, kernel.calls) == (2, True, {})


def test_it_is_for_root(linux):
    kernel = linux(config("rt4831a"))
    kernel.uid = 1000
    assert kernel.run() == (
        3,
        "lines are handed over only from root to root; run this as root\nnothing was turned on\n",
    )
    assert kernel.calls == {"user": 1}


@pytest.mark.parametrize("text", HOSTILE, ids=range(len(HOSTILE)))
def test_names_stay_text(linux, text):
    kernel = linux(board := hostile(text), wired=False)
    assert f"device {text}: no I2C adapter has the name" in kernel.run("--wait", "0", state=text).said
    kernel.add_adapter(4, text, device=text)
    kernel.add_pwmchip(2, text.replace("/", ""), board.channels()[0])
    kernel.add_gpiochip(0, "soc")
    if len(text.encode()) < 31:  # the kernel's limit for a line's name
        kernel.add_gpiochip(1, "soc", *(Line(line, line) for line in board.lines()))
        assert_lights(kernel, text)
    else:
        assert f"line {text}: no GPIO line has that name" in kernel.run("--wait", "0", state=text).said


# A panel that is not as a cold boot leaves it


@pytest.mark.parametrize("as_outputs", [True, False], ids=["driven", "pulled"])
@pytest.mark.parametrize(("name", "origin"), STATES)
def test_a_panel_that_is_on_gets_no_write_and_no_edge(linux, name, origin, as_outputs):
    kernel = linux(config(name), origin)
    for line in kernel.lines.values():
        line.is_output = as_outputs
    result = kernel.run()
    assert (result.status, kernel.changes()) == (0, [])
    assert result.said.endswith(f"is already on{LEFT_ALONE}")
    assert len(kernel.held()) == kernel.calls["request"]  # none was let go again
    if any(device.bus for device in kernel.board.devices.values()):
        assert kernel.calls["request"] == 0


def test_a_switch_may_be_all_that_lights_a_panel(linux):
    light = '[outputs.lamp]\nkind = "switch"\nline = "LAMP"\n[sequence]'
    kernel = linux(config("rt4831a-lvds", ("[sequence]", light)))
    kernel.sim.set_level("LAMP", 1)
    assert kernel.run() == (0, f"line LAMP is already on{LEFT_ALONE}")


def test_a_second_run_does_nothing(linux):
    kernel = linux(config("rt4831a"))
    assert_lights(kernel)
    kernel.operations.clear()
    assert kernel.run() == (0, f"line LCD_HWEN is held by another seqengine{LEFT_ALONE}")
    assert kernel.run(board=config("rt4831a", ("LCD_HWEN", "spare"), ("LCD_1V8_EN", "gpiochip0:2"))).status == 0
    assert (kernel.operations, kernel.held()) == ([], ["LCD_HWEN", "LCD_1V8_EN"])


def test_the_holder_of_another_program_keeps_its_socket(linux):
    kernel = linux(config("rt4831a"))
    assert_lights(kernel)
    other = config("rt9285a", ("KEY_BL_EN", "spare"))
    assert kernel.run(board=other) == (0, f"an earlier run still holds its lines{LEFT_ALONE}")


def test_a_board_with_no_lines_is_left_to_whoever_has_the_lock(linux):
    kernel = linux(board_from(panel("rt4831a", enable=False)))
    with kernel.create("run/lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert kernel.run() == (0, f"another seqengine has the board{LEFT_ALONE}")
    assert kernel.operations == []


def test_an_enabled_chip_that_is_silent_may_be_lit(linux):
    kernel = linux(config("rt4831a"), "on")
    kernel.sim.bus_errors = dict.fromkeys(range(1000), False)
    result = kernel.run()
    assert (result.status, kernel.changes(), kernel.held()) == (3, [], ["LCD_HWEN", "LCD_1V8_EN"])


@pytest.mark.parametrize("enable", ['pins.enable = "LCD_HWEN"', ""], ids=["enable", "tied"])
def test_one_missed_answer_does_not_hide_a_lit_panel(linux, enable):
    kernel = linux(config("rt4831a", ('pins.enable = "LCD_HWEN"', enable)), "on")
    kernel.sim.bus_errors = {kernel.sim.transfers: False}
    assert (kernel.run(), kernel.changes()) == ((0, f"device pmic is already on{LEFT_ALONE}"), [])


def test_a_supply_that_was_on_stays_on_beneath_a_silent_chip(linux):
    kernel = linux(config("rt4831a", ('pins.enable = "LCD_HWEN"', "")), "on")
    kernel.sim.bus_errors = dict.fromkeys(range(1000), False)
    assert kernel.run().said.endswith("nothing was changed\n")
    assert kernel.changes() == []


@pytest.mark.parametrize("chip", CHIPS)
def test_a_warm_reboot_leaves_settings_in_a_chip_with_no_enable_pin(linux, chip):
    kernel = linux(board := board_from(panel(chip, enable=False)))
    before = Bench(board, simulator=kernel.sim)
    before.apply("on"), before.apply("off"), kernel.wait(10**6)
    assert_lights(kernel)


def test_a_dark_chip_that_was_left_awake_is_started_afresh(linux):
    kernel = linux(config("rt4831a"))
    kernel.sim.set_level("LCD_1V8_EN", 1)
    kernel.sim.preload("pmic", {0x0D: 0x32, 0x09: 0x98})
    assert_lights(kernel)


@pytest.mark.parametrize(
    ("high", "edges"),
    [
        ("LCD_1V8_EN", {"LCD_1V8_EN": [], "LCD_RESET_N": [1, 0, 1]}),
        ("LCD_RESET_N", {"LCD_1V8_EN": [1], "LCD_RESET_N": [0, 1, 0, 1]}),
    ],
)
def test_a_switch_that_is_on_beside_a_dark_chip(linux, high, edges):
    kernel = linux(config("ktz8864a"))
    kernel.sim.set_level(high, 1)
    kernel.wait(10**6), kernel.sim.trace.clear()
    assert_lights(kernel)
    assert {line: [s.after for s in kernel.sim.trace.swings if s.signal == line] for line in edges} == edges


@pytest.mark.parametrize("enable", [True, False])
@pytest.mark.parametrize(("ours", "theirs"), [(a, b) for a in CHIPS for b in CHIPS if a != b])
def test_another_chip_is_never_written_to(linux, ours, theirs, enable):
    kernel = linux(board_from(panel(theirs, enable=enable)))
    assert kernel.run(board=board_from(panel(ours, enable=enable))).status == 3
    assert kernel.writes() == []


# Controllers that are not ideal


@pytest.mark.parametrize("name", CONFIGS)
def test_single_bytes_and_outputs_that_read_0(linux, name):
    kernel = linux(config(name))
    kernel.blocks = False
    for line in kernel.lines.values():
        line.is_output, line.reads_back = True, False
    assert_lights(kernel)


@pytest.mark.parametrize(("name", "is_restarted"), [("rt4831a", False), ("rt9285a", True)])
def test_a_lit_panel_on_outputs_that_read_0(linux, name, is_restarted):
    kernel = linux(config(name), "on")
    for line in kernel.lines.values():
        line.is_output, line.reads_back = True, False
    assert (kernel.run().status, bool(kernel.changes())) == (0, is_restarted)
    assert (errors(kernel.witness), shortfalls(kernel.sim, kernel.board.states["on"])) == ([], [])


@pytest.mark.parametrize("inverted", ["false", "true"])
@pytest.mark.parametrize("enable", ["# pins", "pins"], ids=["alone", "with an enable"])
def test_a_plain_pwm_is_lit_and_then_left_alone(linux, enable, inverted):
    board = config("pwm-backlight", ("# pins", enable), ('"1kHz" }', f'"1kHz", inverted = {inverted} }}'))
    kernel = linux(board)
    kernel.pwm.states[0] = State(10**6, 0, 0)  # stopped, as a controller is after its reset
    assert_lights(kernel)
    kernel = linux(board, "on")
    assert (kernel.run().said.endswith(LEFT_ALONE), kernel.changes()) == (True, [])


def test_a_strobe_is_driven_low_and_never_held(linux):
    kernel = linux(config("rt4832a", ('pins.enable = "PMIC_EN"', 'pins = { enable = "PMIC_EN", strobe = "STROBE" }')))
    kernel.sim.set_level("STROBE", 1)  # floating
    assert_lights(kernel)
    assert (kernel.sim.level("STROBE"), kernel.held()) == (0, ["PMIC_EN"])


def test_only_pulses_run_at_real_time_priority(linux):
    kernel = linux(config("rt9285a"))
    assert_lights(kernel)
    (urgent, first), (normal, last) = kernel.priorities
    assert (urgent, normal) == (os.SCHED_FIFO, os.SCHED_OTHER)
    assert [swing.after for swing in kernel.sim.trace.swings[first:last] if not swing.device] == [0, 1] * 4


def test_with_no_holder_nothing_is_turned_on(linux):
    def no_memory(method, *_):
        if method == "fork":
            raise fail(errno.ENOMEM)

    kernel = linux(config("rt4831a"))
    kernel.before = no_memory
    assert (kernel.run().status, kernel.changes()) == (3, [])


# Inputs


def turn(kernel, set_on, on_ms, off_ms=10**6):
    """Has an input on between these times, from when the supply comes on."""

    def hook(*_):
        since_ms = (kernel.sim.clock.now_ns() - kernel.sim.swing("supply").start_ns) / MS
        is_on = bool(kernel.sim.value("supply")) and on_ms <= since_ms < off_ms
        kernel.sim.set_input("video", is_on)
        set_on(is_on)

    kernel.after = hook


@pytest.mark.parametrize("active_low", ["false", "true"])
@pytest.mark.parametrize(("on_ms", "status"), [(69, 0), (72, 3)])
def test_a_line_is_waited_for_until_its_timeout(linux, active_low, on_ms, status):
    kernel = linux(with_line(f'timeout = "20ms"\nactive_low = {active_low}'))
    turn(kernel, lambda is_on: None, on_ms)
    result = kernel.run()
    assert (result.status, kernel.ever_lit(), errors(kernel.witness)) == (status, not status, [])
    assert ("input video: it did not come on in time" in result.said) == bool(status)
    assert kernel.sim.value("supply") == (not status)
    assert "READY" not in kernel.held()


@pytest.mark.parametrize(
    ("on_ms", "off_ms", "said"),
    [(400, 10**6, ""), (600, 10**6, "or give a longer --wait"), (100, 200, "input video: it went off again")],
)
def test_a_connector_is_waited_for_until_the_deadline(linux, on_ms, off_ms, said):
    kernel = linux(config("rt4831a-lvds"))
    turn(kernel, lambda is_on: kernel.set_connector("card0-LVDS-1", is_on), on_ms, off_ms)
    result = kernel.run("--wait", "0.5")
    assert (result.status, kernel.ever_lit(), errors(kernel.witness)) == (3 if said else 0, not said, [])
    assert said in result.said


def test_a_connector_of_two_cards_has_to_name_one(linux):
    kernel = linux(config("rt4831a-lvds"))
    kernel.set_connector("card1-LVDS-1", True)
    assert "2 cards have such a connector" in kernel.run().said
    kernel = linux(config("rt4831a-lvds", ('"LVDS-1"', '"card1-LVDS-1"')))
    kernel.set_connector("card0-LVDS-1", False), kernel.set_connector("card1-LVDS-1", True)
    assert_lights(kernel)


def test_the_scripts_for_initramfs_tools_pass_shellcheck():
    scripts = list((ROOT / "examples/initramfs").rglob("seqengine"))
    assert [os.access(script, os.X_OK) for script in scripts] == [True, True]
    subprocess.run([Path(sys.executable).with_name("shellcheck"), *scripts], check=True)
