"""The product on a real PWM driver, Linux's pwm-pca9685. The evidence is in that chip's registers.

A PCA9685 divides 25 MHz by its prescale plus one, and counts to 4096 in each period. The simulated chip is not
wired to it, but is handed the waveform afterwards, so these tests show levels and not the order of a sequence.
"""

from typing import NamedTuple

import pytest

from tests.vm.bench import Bench, changes
from tests.vm.machine import Machine
from tests.vm.pca9685 import PRODUCT_ADDRESS, Pca9685

HARDWARE_FAILURE = 3
FULL_OFF = (0x09, 0x10)  # the write that holds channel 0 low
COUNT_UA = 5  # 20 mA / 4096


class Board(NamedTuple):
    name: str
    prescale: int
    counts: dict[int, float]  # the time high, for a current in microamps


# 25 MHz / 4096 / 1.5 kHz = 4.07. The current is the duty times 0.25 V / 12.5 ohm.
RT9285B = Board("rt9285b", prescale=3, counts={15_000: 3072, 6_000: 1228.8})
# 25 MHz / 4096 / 1 kHz = 6.10. The current is 45.37 uA + 14.63 uA * code * duty; code 1363 is 19.99 mA.
RT4831A = Board("pwm-dimmed", prescale=5, counts={15_000: 3071.8, 6_000: 1223.1})

on_each_board = pytest.mark.parametrize("board", [RT9285B, RT4831A], ids=["rt9285b", "rt4831a"])


@pytest.fixture
def pwm(bench: Bench) -> Pca9685:
    chip = Pca9685(bench.vm, PRODUCT_ADDRESS)
    bench.cleanups.callback(chip.unplug)
    chip.plug()
    return chip


def led_current_ua(bench: Bench, pwm: Pca9685) -> int:
    """What the simulated chip makes of the waveform that the registers show."""
    waveform = pwm.waveform()
    bench.vm.bridge("set_pwm", channel=f"{pwm.device}:0", period_ns=waveform.period_ns, duty_ns=waveform.high_ns)
    return bench.outputs().get("backlight", 0)


def assert_lit(bench: Bench, pwm: Pca9685, board: Board, current_ua: int) -> None:
    assert pwm.waveform() == (board.prescale, pytest.approx(board.counts[current_ua], abs=1))
    assert led_current_ua(bench, pwm) == pytest.approx(current_ua, abs=COUNT_UA)


def assert_dark(bench: Bench, pwm: Pca9685) -> None:
    assert pwm.waveform().high_counts == 0
    assert led_current_ua(bench, pwm) == 0


@on_each_board
def test_commands_light_dim_and_darken(vm: Machine, bench: Bench, pwm: Pca9685, board: Board) -> None:
    bench.install(board.name)

    vm.run("seqengine apply")
    assert_lit(bench, pwm, board, 15_000)
    assert bench.report("plan")["ops"] == []

    with bench.recording() as events:
        vm.run("seqengine brightness 30%")
    assert_lit(bench, pwm, board, 6_000)
    assert changes(events) == []  # only the duty dims

    vm.run("seqengine apply off")
    assert_dark(bench, pwm)


@on_each_board
def test_the_service_keeps_the_duty_through_a_restart_and_a_sleep(
    vm: Machine, bench: Bench, pwm: Pca9685, board: Board
) -> None:
    bench.serve(board.name)
    assert_lit(bench, pwm, board, 15_000)
    vm.run("seqengine brightness 30%")
    assert_lit(bench, pwm, board, 6_000)

    first = bench.unit("MainPID")
    pwm.start_log()
    vm.run("systemctl restart seqengine")
    assert pwm.stop_log() == []
    assert bench.unit("MainPID") not in (first, "0")
    assert_lit(bench, pwm, board, 6_000)

    pwm.start_log()
    vm.suspend()
    vm.wake()
    log = pwm.stop_log()
    sleep = log.index("sleep")
    # The kernel stops a PWM for sleep by itself, and then restores what it found. So the write after the sleep
    # is what shows that the product had turned it off.
    assert set(log[:sleep]) == {FULL_OFF}
    assert log[sleep + 1] == FULL_OFF
    assert_lit(bench, pwm, board, 6_000)
    assert vm.run("systemctl --failed --no-legend").stdout == ""

    vm.run("systemctl stop seqengine")
    assert_dark(bench, pwm)


def test_off_from_cold_stays_low_and_full_is_a_steady_high(vm: Machine, bench: Bench, pwm: Pca9685) -> None:
    bench.install("rt9285b")

    vm.run("seqengine apply off")
    assert_dark(bench, pwm)
    assert bench.report("plan off")["ops"] == []

    vm.run("seqengine apply on; seqengine brightness 100%")
    assert pwm.waveform().high_counts == 4096
    assert led_current_ua(bench, pwm) == 20_000


def test_a_frequency_beyond_the_controller_is_named_and_leaves_it_low(vm: Machine, bench: Bench, pwm: Pca9685) -> None:
    bench.install("rt9285b")
    vm.run("seqengine apply")
    assert_lit(bench, pwm, RT9285B, 15_000)

    failed = vm.run("sed -i 's/1.5kHz/20kHz/' /etc/seqengine/panel.toml; seqengine apply", check=False)

    assert failed.status == HARDWARE_FAILURE
    assert "PWM 1-0040:0: the controller cannot make 20 kHz" in failed.stderr
    assert_dark(bench, pwm)


def test_a_plain_backlight_is_inverted_by_its_duty_where_the_driver_has_no_polarity(
    vm: Machine, bench: Bench, pwm: Pca9685
) -> None:
    def lit_ppm() -> int:
        return led_current_ua(bench, pwm)  # with no `max_current`, the simulator counts millionths

    bench.install("plain-pwm")
    vm.run("systemctl start seqengine")
    assert pwm.waveform() == (5, pytest.approx(1024, abs=1))
    assert lit_ppm() == pytest.approx(750_000, abs=250)

    vm.run("seqengine brightness 30% --fade 200ms; sleep 0.5")
    assert pwm.waveform() == (5, pytest.approx(2867.2, abs=1))
    light = bench.report("status")["outputs"]["backlight"]
    assert (light["current_ua"], light["percent"]) == (None, 30)

    for darken, restore in (("idle", "wake"), ("brightness 0", "brightness 30%")):
        vm.run(f"seqengine {darken}")
        assert bench.outputs() == {}  # by the enable alone: the simulated chip still has the old duty
        assert pwm.waveform().high_counts == 4096
        vm.run(f"seqengine {restore}")
        assert lit_ppm() == pytest.approx(300_000, abs=250)

    vm.suspend()
    vm.wake()
    assert lit_ppm() == pytest.approx(300_000, abs=250)
    vm.run("systemctl stop seqengine")
    assert (bench.outputs(), pwm.waveform().high_counts) == ({}, 4096)
