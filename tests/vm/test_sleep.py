"""The bridge cuts the chip's power in every sleep, so "power lost" marks the sleep in a story."""

import pytest

from tests.vm.bench import Bench
from tests.vm.expected import DIMMED, DOWN, LIT, PANEL_DOWN, PANEL_UP, UP
from tests.vm.machine import Machine

BACKLIGHT_ENABLE = 0x10  # of register 08
READ_ENABLES_IN_PLACE_OF_A_SLEEP = """\
[Unit]
Requires=sleep.target
After=sleep.target
StartLimitIntervalSec=0

[Service]
Type=oneshot
ExecStart=/usr/sbin/i2cget -y 0 0x11 0x08
StandardOutput=append:/run/seqengine/enables
"""


@pytest.mark.parametrize(
    ("board", "down", "up"), [("panel", PANEL_DOWN, PANEL_UP), ("tied", DOWN, UP)], ids=["panel", "tied"]
)
def test_dark_before_sleep_and_back_at_the_users_level(
    vm: Machine, bench: Bench, board: str, down: list[str], up: list[str]
) -> None:
    bench.serve(board)
    vm.run("seqengine brightness 40%")

    vm.suspend()
    vm.wake()

    assert bench.story() == [*down, "power lost", *up]
    assert bench.registers(*DIMMED) == DIMMED
    assert bench.unit("NRestarts") == "0"
    assert vm.run("systemctl --failed --no-legend").stdout == ""


def assert_sleeps_dark_and_wakes_lit(bench: Bench, failure: str, script: str = "systemctl suspend") -> None:
    bench.vm.run("seqengine brightness 40%")

    bench.vm.suspend(script)
    bench.vm.wake()

    assert bench.story() == [*PANEL_DOWN, "power lost", *PANEL_UP]
    assert bench.registers(*DIMMED) == DIMMED
    bench.wait_for_journal(f"Failed with result '{failure}'", "warning", unit="seqengine-sleep")


@pytest.mark.parametrize(
    ("command", "failure"),
    [
        ("/bin/sh -c 'seqengine suspend; exit 3'", "exit-code"),
        ("/bin/sh -c 'kill -9 $$$$'", "signal"),
        ("/bin/sleep infinity\nTimeoutStartSec=1s", "timeout"),
    ],
    ids=["exit 3 once dark", "killed while lit", "timed out while lit"],
)
def test_a_failed_suspend_sleeps_dark_all_the_same(bench: Bench, command: str, failure: str) -> None:
    bench.serve("panel")
    bench.override("seqengine-sleep", "ExecStart=", f"ExecStart={command}")

    assert_sleeps_dark_and_wakes_lit(bench, failure)


def test_a_service_that_hangs_before_a_sleep_is_replaced_and_sleeps_dark(bench: Bench) -> None:
    bench.serve("panel")
    hang = "kill -STOP $(systemctl show --value -p MainPID seqengine)"

    assert_sleeps_dark_and_wakes_lit(bench, "exit-code", f"{hang}; systemctl suspend")
    assert bench.unit("NRestarts") == "1"


def test_with_no_service_a_suspend_that_times_out_part_way_is_done_again(vm: Machine, bench: Bench) -> None:
    bench.install("slow")
    bench.override("seqengine-sleep", "TimeoutStartSec=3s")  # within the wait after the backlight
    vm.run("systemctl start seqengine-boot")
    bench.story()

    vm.suspend()
    vm.wake()

    assert bench.story() == [*DOWN, "power lost", *UP]
    assert bench.registers(*LIT) == LIT
    bench.wait_for_journal("Failed with result 'timeout'", "warning", unit="seqengine-sleep")


def test_sleeps_in_quick_succession_are_all_dark(vm: Machine, bench: Bench) -> None:
    """Six is one more than systemd's default start limit."""
    bench.serve("tied")
    vm.write("/etc/systemd/system/seqengine-probe.service", READ_ENABLES_IN_PLACE_OF_A_SLEEP)
    # So that each sleep is asked for while the last resume is still running.
    bench.override("seqengine-resume", "ExecStop=", "ExecStop=/bin/sh -c 'sleep 0.3; seqengine resume'")

    vm.run("for sleep in 1 2 3 4 5 6; do systemctl start seqengine-probe; done")

    enables = vm.run("cat /run/seqengine/enables").stdout.split()
    assert [int(value, 16) & BACKLIGHT_ENABLE for value in enables] == [0] * 6
    vm.wait_until("[ $(systemctl is-active seqengine-resume) = inactive ]")
    assert bench.registers(*LIT) == LIT


def test_a_sleep_that_bypasses_systemd_is_noticed(vm: Machine, bench: Bench) -> None:
    bench.serve("panel")
    vm.run("seqengine brightness 40%")

    vm.suspend("echo mem > /sys/power/state")
    vm.wake()

    bench.wait_for_journal("slept with no `seqengine suspend`", "warning")
    bench.wait_for_journal("^resumed$")
    assert bench.story() == ["power lost", *UP]
    assert bench.registers(*DIMMED) == DIMMED
    assert bench.report("status")["faults"] == []


def test_a_panel_whose_service_was_stopped_stays_dark_through_sleep(vm: Machine, bench: Bench) -> None:
    bench.serve("panel")
    vm.run("systemctl stop seqengine")

    vm.suspend()
    vm.wake()

    assert bench.story() == [*PANEL_DOWN, "power lost"]
    assert vm.run("systemctl --failed --no-legend").stdout == ""


@pytest.mark.parametrize("edit", ["", "s, -I -S ,.0 -I -S ,", "/ -I -S /d"], ids=["early", "Python gone", "older unit"])
def test_the_resume_unit_reports_the_resume_with_or_without_its_first_command(bench: Bench, edit: str) -> None:
    bench.serve("tied")
    unit = "/etc/systemd/system/seqengine-resume.service"
    bench.vm.run(f"grep -q early_resume {unit}; sed -i '{edit}' {unit}; systemctl daemon-reload; seqengine suspend")

    bench.vm.run("systemctl start seqengine-resume")  # Nothing needs it, so it stops at once.

    bench.wait_for_journal(r"^\+ backlight", unit="seqengine-resume")
    assert bench.story() == [*DOWN, *UP]
    assert bench.vm.run("systemctl --failed --no-legend; find /run/seqengine -name 'resume-reply-*'").stdout == ""
