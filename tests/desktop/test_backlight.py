"""A backlight that follows a device of the backlight class."""

import pytest

from seqengine.engine import events
from tests.desktop.desktop_bench import BACKLIGHT
from tests.support import config

PERCEPTUAL = ('ovp = "29V"', 'ovp = "29V"\ncurve = "perceptual"')
FLOOR = ('ovp = "29V"', 'ovp = "29V"\nmin_brightness = "10%"')


@pytest.fixture
def served(desktop):
    def serve(*edits, **device):
        board = desktop(BACKLIGHT, *edits)
        device = board.backlight(**device)
        board.serve()
        return board, device

    return serve


@pytest.mark.parametrize("found_at", [0, 900])
def test_the_saved_level_wins_at_boot_with_no_jump(desktop, found_at):
    board = desktop(BACKLIGHT)
    device = board.backlight(level=found_at)
    board.serve(backlight=5000), board.run_for(3)
    assert (device.read(), board.lit_at()) == (250, [5])


@pytest.mark.parametrize(("edits", "level", "milliamps"), [((), 500, 10), ((), 1000, 20), ((PERCEPTUAL,), 500, 3.7)])
def test_the_full_range_is_100_percent_through_the_curve(served, edits, level, milliamps):
    board, device = served(*edits)
    device.write(level)
    assert board.milliamps() == milliamps


def test_only_0_is_dark(served):
    board, device = served(PERCEPTUAL, highest=2**24)
    device.write(1), board.run_for(0.1)
    assert board.sim.value("backlight") > 0
    device.write(0)
    assert board.milliamps() == 0


@pytest.mark.parametrize("highest", [7, 255, 65535])
def test_a_level_that_was_written_is_never_written_back(served, highest):
    board, device = served(PERCEPTUAL, highest=highest)
    for level in (1, 2, 3, highest // 2, highest - 1):
        device.write(level)
        written = device.writes()
        board.run_for(1.5)
        assert (device.read(), device.writes()) == (level, written)


def test_our_own_level_is_published_and_is_not_rounded_by_its_echo(served):
    board, device = served(highest=7)
    board.brightness("33%"), board.run_for(3)
    assert (device.read(), board.snapshot.lights["backlight"].current_ua) == (2, 6600)


def test_a_fade_publishes_its_end(served):
    board, device = served()
    board.brightness("10%", fade_us=2_000_000), board.run_for(0.1)
    assert (device.read(), board.milliamps() > 10) == (100, True)
    board.run_for(2)
    assert board.milliamps() == 2


def test_a_new_limit_is_published(served):
    board, device = served()
    board.brightness("10mA"), board.reload(config("rt4832a", BACKLIGHT, ('"20mA"', '"10mA"'))), board.run_for(0.1)
    assert device.read() == 1000


def test_a_dragged_slider_comes_to_its_latest_value(served):
    board, device = served()
    board.sim.trace.clear()
    for level in range(100, 301):
        device.write(level)
    assert (board.milliamps(), board.lit_at()) == (6, [6])


def test_a_level_under_the_floor_is_raised_and_the_device_shows_it(served):
    board, device = served(FLOOR)
    for _ in range(2):
        device.write(20)
        assert (board.milliamps(), device.read()) == (2, 100)


def test_a_write_that_is_refused_is_logged_once_and_undone(served):
    board, device = served()
    board.apply("off")
    for level in (100, 200):
        device.write(level)
        assert (board.milliamps(), device.read()) == (0, 600)
    assert [message.partition(";")[0] for message in board.host.of("warning")] == [
        'class device backlight:panel: a write to it had no effect: state "off" does not light backlight'
    ]


def test_bl_power_acts_as_idle_does(served):
    board, device = served()
    device.write(4, "bl_power")
    assert (board.milliamps(), board.sim.value("bias.positive"), board.snapshot.is_idle) == (0, 5500, True)
    device.write(250)
    assert board.milliamps() == 0
    device.write(0, "bl_power")
    assert (board.milliamps(), device.read()) == (5, 250)


def test_idle_and_wake_are_published_and_keep_the_level(served):
    board, device = served()
    board.call(events.Idle()), board.run_for(0.1)
    assert (device.read("bl_power"), device.read()) == (4, 600)
    board.call(events.Wake())
    assert (board.milliamps(), device.read("bl_power")) == (12, 0)


def test_a_device_that_the_kernel_has_blanked_keeps_the_boot_dark(served):
    board, device = served(power=4)
    assert (board.lit_at(), board.sim.value("bias.positive"), device.read("bl_power")) == ([], 5500, 4)
    device.write(0, "bl_power")
    assert board.milliamps() == 12


@pytest.mark.parametrize(("by_kernel", "is_stopping", "left"), [(False, True, 0), (False, False, 4), (True, True, 4)])
def test_a_stop_undoes_only_our_own_blanking(served, by_kernel, is_stopping, left):
    board, device = served()
    device.write(4, "bl_power") if by_kernel else board.call(events.Idle())
    board.run_for(0.1), board.devices.close(is_stopping)
    board.devices = None
    assert device.read("bl_power") == left


def test_a_device_that_comes_late_costs_one_warning_and_is_told_how_the_panel_is(desktop):
    board = desktop(BACKLIGHT)
    board.serve(), board.run_for(5)
    device = board.backlight(level=5, power=4)
    board.run_for(1.1)
    assert (board.lit_at(), board.milliamps(), device.read(), device.read("bl_power")) == ([12], 12, 600, 0)
    assert ["not under /sys/class/backlight" in message for message in board.host.of("warning")] == [True]
    device.write(500)
    assert board.milliamps() == 10


@pytest.mark.parametrize("power", [0, 4])
def test_a_device_that_goes_away_never_costs_the_light(served, power):
    board, device = served()
    device.write(power, "bl_power"), board.run_for(0.1), device.remove(), board.run_for(2)
    assert (board.milliamps(), "it has gone" in board.host.of("warning")[0]) == (12, True)
    device = board.backlight()
    board.run_for(1.1)
    assert device.read() == 600


def test_a_reload_starts_and_ends_the_following(desktop):
    board = desktop()
    device = board.backlight()
    board.serve(), board.reload(config("rt4832a", BACKLIGHT)), board.run_for(0.1)
    assert device.read() == 600
    board.reload(config("rt4832a")), board.run_for(0.1), device.write(100)
    assert board.milliamps() == 12


def test_a_simulated_board_leaves_the_device_alone(desktop):
    board = desktop(BACKLIGHT, simulated=True)
    device = board.backlight(level=7)
    board.serve()
    assert (device.read(), board.host.of("warning")) == (
        7,
        ["backlight is simulated, so it does not follow backlight:panel"],
    )


def test_a_light_whose_current_is_not_known_follows_too(desktop):
    keys = ("# min_brightness", 'sysfs = "backlight:panel"\nmin_brightness')
    board = desktop(keys, profile="pwm-backlight")
    device = board.backlight()
    board.serve()
    assert device.read() == 800
    # CIE lightness: 50% is 18.42% of the duty, and the floor of 2% is 0.221%.
    for level, published, high_ns in ((500, 500, 184_187), (1000, 1000, 1_000_000), (1, 20, 2214), (0, 0, 0)):
        device.write(level), board.run_for(0.2)
        assert (device.read(), board.sim.pwm("pwmchip0:0")[1]) == (published, pytest.approx(high_ns, abs=2))
