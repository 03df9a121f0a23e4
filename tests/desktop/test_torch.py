"""A torch that follows an LED. The RT4832A's steps are 25 mA each, up to this profile's 150 mA."""

import pytest

from tests.desktop.desktop_bench import TORCH


@pytest.fixture
def served(desktop):
    def serve(*edits, highest=255, level=0):
        board = desktop(TORCH, *edits)
        led = board.led(highest, level)
        board.serve()
        return board, led

    return serve


@pytest.mark.parametrize(
    ("highest", "level", "milliamps"), [(1, 1, 150), (255, 255, 150), (255, 128, 75), (255, 127, 50), (255, 1, 25)]
)
def test_the_full_range_is_the_limit_and_a_level_rounds_down(served, highest, level, milliamps):
    board, led = served(highest=highest)
    led.write(level)
    assert (board.milliamps("flash"), led.read()) == (milliamps, level)
    led.write(0)
    assert board.milliamps("flash") == 0


def test_an_led_that_is_found_on_lights_nothing(served):
    board, led = served(level=255)
    assert (board.lit_at("flash"), led.read()) == ([], 0)


def test_it_reads_0_at_the_limit_which_more_writes_do_not_put_off(served):
    board, led = served()
    led.write(255), board.run_for(50), led.write(200), board.run_for(9.5)
    assert board.milliamps("flash") > 0
    board.run_for(0.5)
    assert (board.milliamps("flash"), led.read()) == (0, 0)


def test_a_lower_limit_of_the_state_binds_it(served):
    board, led = served(('{ torch = "100mA"', '{ max_torch_current = "100mA", torch = "50mA"'))
    board.apply("video"), board.run_for(0.1)
    assert led.read() == 85
    led.write(255)
    assert (board.milliamps("flash"), led.read()) == (100, 170)


@pytest.mark.parametrize("cause", ["suspend", "fault"])
def test_it_reads_0_when_the_torch_goes_out_or_is_refused(served, cause):
    board, led = served()
    led.write(255), board.run_for(0.1)
    board.suspend() if cause == "suspend" else board.sim.inject("pmic", "flash_led_short")
    board.run_for(1)
    assert led.read() == 0
    led.write(255)
    assert (board.milliamps("flash"), led.read(), len(board.host.of("warning"))) == (0, 0, 1)


def test_a_torch_lit_through_the_socket_shows_and_a_stop_clears_it(served):
    board, led = served()
    board.torch("75mA")
    assert (board.milliamps("flash"), led.read()) == (75, 128)
    board.devices.close()
    board.devices = None
    assert led.read() == 0


def test_with_no_led_and_no_uleds_there_is_a_warning_with_the_way_out(desktop):
    board = desktop(TORCH)
    board.serve(), board.run_for(5)
    assert ["run `modprobe uleds`" in message for message in board.host.of("warning")] == [True]
