"""Every boot starts on a read-only root, with no i2c-dev and an emulated old modprobe@.service: see root.py."""

from collections.abc import Iterator

import pytest

from tests.vm.bench import UNITS, Bench, profile
from tests.vm.expected import DIMMED, DOWN, LIT, PANEL_DOWN, PANEL_UP, UP
from tests.vm.machine import Machine


@pytest.fixture
def installed_on_a_read_only_root(vm: Machine, bench: Bench) -> Iterator[None]:
    bench.install("panel")
    vm.run("journalctl --relinquish-var; mount -o remount,ro /")
    yield
    vm.run("mount -o remount,rw /; journalctl --flush")


def test_systemd_has_nothing_to_say_about_the_units(vm: Machine, bench: Bench) -> None:
    bench.install("panel")

    # It exits with 0 after a mere warning, such as for a key that it does not know.
    verified = vm.run(f"cd /etc/systemd/system; systemd-analyze verify {UNITS}")
    assert verified.stdout + verified.stderr == ""


def test_the_panel_is_lit_at_boot_and_keeps_its_level_through_the_next(vm: Machine, bench: Bench) -> None:
    bench.install("panel")
    vm.reboot()

    assert vm.run("systemctl is-system-running").stdout == "running\n"
    assert bench.unit("NRestarts") == "0"
    assert bench.unit("StatusText") == "active, state on"
    assert bench.story() == PANEL_UP
    assert bench.registers(*LIT) == LIT
    assert [event for event in vm.bridge("log") if "error" in event] == []

    vm.run("seqengine brightness 40%")
    vm.reboot()

    assert "powered down" in vm.run("journalctl -b -1 -u seqengine -o cat").stdout
    assert bench.story() == PANEL_UP
    assert bench.registers(*DIMMED) == DIMMED


def test_the_one_shot_unit_boots_sleeps_and_stops(vm: Machine, bench: Bench) -> None:
    bench.fit("tied")
    vm.run(f"seqengine install --oneshot -p {profile('tied')}; rm /var/cache/seqengine/*")
    vm.reboot()

    assert bench.unit("SubState", "seqengine-boot") == "exited"
    assert bench.unit("SubState") == "dead"
    assert vm.run("ls /var/cache/seqengine").stdout.startswith("board-")
    assert bench.story() == UP
    assert bench.registers(*LIT) == LIT

    vm.run("seqengine brightness 40%")
    vm.suspend()
    vm.wake()
    assert bench.story() == [*DOWN, "power lost", *UP]
    assert bench.registers(*DIMMED) == DIMMED

    vm.run("systemctl stop seqengine-boot")
    assert bench.story() == DOWN
    assert vm.run("systemctl --failed --no-legend").stdout == ""


@pytest.mark.usefixtures("installed_on_a_read_only_root")
def test_a_root_that_stays_read_only_costs_only_the_saved_level(vm: Machine, bench: Bench) -> None:
    vm.run("systemctl start seqengine")
    assert bench.story() == PANEL_UP
    vm.run("seqengine brightness 40%")
    bench.wait_for_journal("levels.json cannot be written: Read-only file system", "warning")

    vm.suspend()
    vm.wake()

    assert bench.story() == [*PANEL_DOWN, "power lost", *PANEL_UP]
    assert bench.registers(*DIMMED) == DIMMED
    assert vm.run("systemctl --failed --no-legend").stdout == ""
