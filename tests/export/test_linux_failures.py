"""Whatever stops the Linux program, and wherever, it says why and powers down in order."""

import errno
import re
import signal

import pytest

from seqengine.model.board import Switch
from seqengine.sim.expectations import shortfalls
from tests.export.linux import OPERATIONS
from tests.export.linux import linux as linux
from tests.export.test_linux import PWM_AND_ENABLE
from tests.hardware.fake_i2c import fail
from tests.support import CONFIGS, board_from, config, errors, panel

TIED = {
    **{f"tied-{chip}": board_from(panel(chip, enable=False)) for chip in ("rt4831a", "rt4832a", "ktz8864a")},
    "tied-behind-a-switch": config("rt4831a", ('pins.enable = "LCD_HWEN"', "")),
}
BOARDS = {name: config(name) for name in CONFIGS} | TIED | {"pwm-and-enable": PWM_AND_ENABLE}
ON_A_BUS = [name for name, board in BOARDS.items() if any(device.bus for device in board.devices.values())]
TRANSFERS = ("read", "write")


def at_each_operation(linux, board, methods=OPERATIONS):
    """Yields a cold board and the number of an operation, for each that a run without trouble makes."""
    clean = linux(board)
    assert clean.run() == (0, "")
    numbers = [number for number, (method, *_) in enumerate(clean.operations, 1) if method in methods]
    assert numbers
    for number in numbers:
        yield linux(board), number


def once_at(kernel, number, deed):
    def hook(method, *_):
        if method in OPERATIONS and len(kernel.operations) == number:
            deed()

    return hook


def refuse():
    raise fail(errno.EIO)


def is_dark(kernel):
    kernel.sim.run_out()
    return shortfalls(kernel.sim, {}) == []


def disorder(kernel):
    """Leaves out what stopping must cause: a light that was on for a moment, and a frame that was cut off."""
    return [e for e in errors(kernel.witness) if not e.startswith("flash") and not e.endswith("the frame is dropped")]


def assert_ends_well(kernel, result, cause):
    assert disorder(kernel) == [], result
    if result.status == 0:
        assert shortfalls(kernel.sim, kernel.board.states["on"]) == [], result
    else:
        assert result.status == 3, result
        assert cause in result.said
        assert result.said.endswith(("the panel was powered down\n", "nothing was changed\n", "was turned on\n"))
        assert is_dark(kernel), result


@pytest.mark.parametrize("lands", [False, True], ids=["lost", "landed"])
@pytest.mark.parametrize("name", BOARDS)
def test_one_failure_at_any_operation(linux, name, lands):
    statuses = []
    for kernel, number in at_each_operation(linux, BOARDS[name], set(OPERATIONS) - {"sleep_until_signal"}):
        setattr(kernel, "after" if lands else "before", once_at(kernel, number, refuse))
        result = kernel.run()
        assert_ends_well(kernel, result, "Input/output error")
        statuses.append(result.status)
    assert statuses[-1] == 3


@pytest.mark.parametrize("name", BOARDS)
def test_a_signal_at_any_operation(linux, name):
    statuses = []
    for kernel, number in at_each_operation(linux, BOARDS[name]):
        ending = (signal.SIGTERM, signal.SIGINT)[number % 2]
        kernel.before = once_at(kernel, number, lambda kernel=kernel, ending=ending: kernel.send(ending))
        result = kernel.run()
        assert_ends_well(kernel, result, f"interrupted by a signal ({signal.strsignal(ending)})")
        statuses.append(result.status)
    assert statuses == sorted(statuses, reverse=True)  # only the last step runs to its end
    assert statuses[0] == 3


def kill_bus(kernel, number, paths=None, failure_s=0):
    def hook(method, *words):
        if method in TRANSFERS and len(kernel.operations) >= number and (not paths or words[0].endswith(paths)):
            kernel.wait(failure_s * 10**6)
            refuse()

    kernel.before = hook


def switch_errors(kernel):
    """An enable pin drops all of its chip's outputs at once. The switches around them still have their order."""
    switches = [name for name, output in kernel.board.outputs.items() if isinstance(output, Switch)]
    return [e for e in disorder(kernel) if not e.startswith(("wait", "order")) or e.split()[1] in switches]


@pytest.mark.parametrize("name", [name for name in ON_A_BUS if name not in TIED])
def test_a_bus_that_dies_at_any_transfer(linux, name):
    for kernel, number in at_each_operation(linux, BOARDS[name], TRANSFERS):
        kill_bus(kernel, number)
        result = kernel.run()
        assert result.status == 3
        assert result.said.endswith("the panel was powered down\n")
        assert switch_errors(kernel) == []
        assert is_dark(kernel)


@pytest.mark.parametrize(("bus", "other"), [("i2c-1", "bottom"), ("i2c-2", "top")])
def test_the_chip_on_a_bus_that_works_goes_down_in_its_own_order(linux, bus, other):
    for kernel, number in at_each_operation(linux, config("rt4831a-dual"), TRANSFERS):
        kill_bus(kernel, number, bus)
        if kernel.run().status:
            assert is_dark(kernel)
            assert [e for e in disorder(kernel) if len(re.findall(rf"\b{other}_", e)) == 2] == []


def test_a_supply_stays_on_beneath_a_chip_that_cannot_be_turned_off(linux):
    endings = set()
    for kernel, number in at_each_operation(linux, TIED["tied-behind-a-switch"], TRANSFERS):
        kill_bus(kernel, number)
        endings.add(kernel.run().said.splitlines()[-1])
        assert disorder(kernel) == []
        assert is_dark(kernel) or (kernel.sim.value("vddio") and kernel.held() == ["LCD_1V8_EN"])
    assert endings == {
        "the panel was powered down",
        "could not turn off backlight, bias.negative, bias.positive and vddio; cut the board's power if that is unsafe",
    }


def test_slow_failures_do_not_keep_the_enable_pin_waiting(linux):
    *_, (kernel, last) = at_each_operation(linux, config("rt4831a"), TRANSFERS)
    kill_bus(kernel, last, failure_s=1)
    start_ns = kernel.sim.clock.now_ns()
    assert kernel.run().status == 3
    assert round((kernel.sim.lines["LCD_HWEN"].start_ns - start_ns) / 1e9) == 3


@pytest.mark.parametrize("name", ON_A_BUS)
def test_after_a_brown_out_the_power_down_turns_nothing_on(linux, name):
    for kernel, number in at_each_operation(linux, BOARDS[name], TRANSFERS):

        def brown_out(kernel=kernel):
            kernel.sim.power_cycle()
            kernel.sim.trace.clear()
            refuse()

        kernel.before = once_at(kernel, number, brown_out)
        if kernel.run().status:
            assert [swing for swing in kernel.sim.trace.swings if swing.device and swing.after] == []
            assert is_dark(kernel)


@pytest.mark.parametrize("lands", [False, True], ids=["lost", "landed"])
@pytest.mark.parametrize("name", ["ktz8864a", "rt4831a-dual", "tied-behind-a-switch"])
def test_a_second_failure_at_any_operation_of_the_power_down(linux, name, lands):
    *_, (first, last) = at_each_operation(linux, BOARDS[name])
    first.after = once_at(first, last, refuse)
    assert first.run().status == 3
    for number in range(last + 1, len(first.operations) + 1):
        kernel = linux(BOARDS[name])
        kernel.after = once_at(kernel, last, refuse)
        second = once_at(kernel, number, refuse)
        if lands:
            kernel.after = lambda *call, one=kernel.after, two=second: (one(*call), two(*call))
        else:
            kernel.before = second
        assert_ends_well(kernel, kernel.run(), "Input/output error")


def break_line(kernel, wire):
    """From its first rise on, it cannot be set."""

    def hook(method, *words):
        if method in ("set", "make_output") and kernel.line_of(words[0]).wire == wire and kernel.sim.level(wire):
            refuse()

    kernel.before = hook


def test_the_supplies_stay_on_beneath_a_line_that_cannot_be_set(linux):
    kernel = linux(config("ktz8864a"))
    break_line(kernel, "LCD_RESET_N")
    assert "could not turn off reset, bias.negative, bias.positive and vddio;" in kernel.run().said
    assert [kernel.sim.value(step) for step in ("vddio", "bias.positive", "backlight")] == [1, 5800, 0]


def test_a_rail_whose_pin_is_stuck_goes_off_by_the_enable_pin(linux):
    kernel = linux(config("rt4831a-dual"))
    break_line(kernel, "BOTTOM_ENN")
    kernel.sim.inject("top", "positive_short")
    assert kernel.run().said.endswith("the panel was powered down\n")
    assert (kernel.sim.level("BOTTOM_HWEN"), kernel.sim.level("BOTTOM_ENP"), kernel.sim.level("TOP_HWEN")) == (0, 0, 0)


def test_a_write_that_an_expander_loses_is_made_again(linux):
    kernel = linux(config("rt4831a"))
    kernel.sim.inject("pmic", "positive_short")

    def lose_the_next(method, *_):
        if method == "write":
            kernel.lines["LCD_1V8_EN"].lost_writes = 1

    kernel.before = lose_the_next
    kernel.run()
    assert (kernel.lines["LCD_1V8_EN"].lost_writes, is_dark(kernel)) == (0, True)


@pytest.mark.parametrize("fault", ["positive_short", "negative_short", "thermal"])
@pytest.mark.parametrize("name", ["rt4831a", "ktz8864a", "rt4832a", *TIED])
def test_a_fault_keeps_the_light_off(linux, name, fault):
    kernel = linux(BOARDS[name])
    kernel.sim.inject("pmic", fault)
    result = kernel.run()
    assert "device pmic flags a fault; check the panel\nthe panel was powered down\n" in result.said
    assert (result.status, kernel.ever_lit(), is_dark(kernel), switch_errors(kernel)) == (3, False, True, [])


def test_it_says_which_step_failed_and_rests_for_min_off(linux):
    kernel = linux(config("rt4831a"))
    kernel.before = lambda method, *words: refuse() if (method, *words[2:]) == ("write", "9", "9e") else None
    assert kernel.run() == (
        3,
        "at step 12, pmic 09 <- 9E (negative rail on at -5.5 V): device pmic: writing register 09 at 0x11 on bus 1: "
        "Input/output error; check the chip's supply, its enable pin and the wiring\nthe panel was powered down\n",
    )
    assert kernel.sim.clock.now_ns() - kernel.sim.lines["LCD_1V8_EN"].end_ns >= 50_000_000
    assert kernel.held() == ["LCD_HWEN", "LCD_1V8_EN"]  # a line that is released could float back on


def test_a_setting_that_is_lost_keeps_the_rails_off(linux):
    kernel = linux(config("rt4831a"))
    kernel.after = lambda method, *_: kernel.sim.write("pmic", 0x0E, b"\x1c") if method == "write" else None
    assert kernel.run().said.startswith(
        "at step 9, pmic read 0C..0E (read back the bias settings before the rails come on): device pmic lost a setting"
    )
    assert [swing for swing in kernel.sim.trace.swings if swing.device and swing.after] == []


def test_a_late_pulse_ends_dark(linux):
    kernel = linux(config("rt4832a-keypad"))
    kernel.after = lambda method, *words: kernel.wait(400) if method == "set" and words[1] == "0" else None
    assert_ends_well(kernel, kernel.run(), "line KEY_BL_EN was too slow for a pulse")
    assert is_dark(kernel)


def test_being_killed_drops_no_line(linux):
    kernel = linux(config("rt4831a"))
    kernel.before = lambda method, *_: kernel.send(signal.SIGKILL) if method == "write" else None
    assert kernel.run().status == -signal.SIGKILL
    assert kernel.held() == ["LCD_HWEN", "LCD_1V8_EN"]


@pytest.mark.parametrize("name", ["rt4831a", "tied-behind-a-switch"])
def test_a_write_that_lands_garbled_is_not_taken_for_lost(linux, name):
    def garble(method, *words):
        if (method, *words[2:]) == ("write", "8", "17"):
            kernel.sim.write("pmic", 0x08, b"\x13")  # lit, on two strings of the three
            refuse()

    kernel = linux(BOARDS[name])
    kernel.before = garble
    said = kernel.run().said
    assert "device pmic: register 08 is not as it was left" in said
    assert said.endswith("the panel was powered down\n") == is_dark(kernel) == (name not in TIED)
    assert switch_errors(kernel) == []
