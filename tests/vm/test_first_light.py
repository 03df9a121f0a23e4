"""The program of `export --to linux-c` on a real kernel, and from an initramfs that initramfs-tools has made."""

import shlex
from collections.abc import Iterator
from pathlib import Path

import pytest

from tests.vm import first_light
from tests.vm.bench import Bench, changes, profile
from tests.vm.expected import LIT, PANEL_DOWN, PANEL_UP
from tests.vm.first_light import PROGRAM
from tests.vm.image import USER
from tests.vm.machine import Machine
from tests.vm.pca9685 import PRODUCT_ADDRESS, Pca9685

SOCKET = "/run/seqengine/first-light.sock"
ASK_FOR_THE_LINES = f"""
import socket
connection = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
try:
    connection.connect("{SOCKET}")
    connection.send(b"lend")
    print(len(socket.recv_fds(connection, 64, 1)[1]))
except PermissionError:
    print("refused")
except ConnectionError:
    print(0)
"""


def holders(vm: Machine) -> list[str]:
    """The processes that have the program's name, with an @ for its first character."""
    found = vm.run("grep -las '^@.*/seqengine-first-light' /proc/[0-9]*/cmdline", check=False).stdout
    return [path.split("/")[2] for path in found.split()]


def ask_for_the_lines(vm: Machine, user: str) -> str:
    return vm.run(f"setpriv --reuid {user} python3 -c {shlex.quote(ASK_FOR_THE_LINES)}").stdout.strip()


@pytest.fixture
def no_holder_left(vm: Machine, bench: Bench) -> Iterator[None]:
    yield
    for pid in holders(vm):
        vm.run(f"kill -KILL {pid}")
    vm.run(f"rm -f {PROGRAM}")


@pytest.fixture
def booted_from_initramfs_tools(vm: Machine, bench: Bench, tmp_path: Path) -> Iterator[None]:
    """The service is installed, and left for the test to start."""
    bench.install("panel")
    vm.run("rm /etc/systemd/system/sysinit.target.wants/seqengine.service")
    vm.reboot(first_light.make_initramfs("panel", tmp_path))
    yield
    # The bridge of the initramfs sees the disk read-only. The usual one takes its place, which spares a boot.
    vm.run("""
        systemctl stop seqengine
        bridge=$(cat /run/bench/bridge.pid)
        kill $bridge
        while [ -e /proc/$bridge ]; do sleep 0.1; done
        umount --recursive /run/bench-root
        rm -r /run/bench
        systemctl start bench-bridge
    """)


@pytest.mark.usefixtures("no_holder_left", "booted_from_initramfs_tools")
def test_the_panel_is_lit_in_the_initramfs_and_the_service_takes_it_over(vm: Machine, bench: Bench) -> None:
    switch_s = float(vm.run("cat /run/bench/switch-of-root").stdout.split()[0])
    assert bench.story() == PANEL_UP
    assert changes(vm.bridge("log"))[-1]["time_us"] / 1e6 < switch_s
    assert bench.registers(*LIT) == LIT

    # Only the holder has ever had the lines, and it has had them since before the switch.
    (holder,) = holders(vm)
    started_s = int(vm.run(f"cut -d' ' -f22 /proc/{holder}/stat").stdout) / 100
    assert started_s < switch_s
    assert vm.run(f"readlink /proc/{holder}/fd/* | grep -c gpio-line").stdout == "2\n"

    assert ask_for_the_lines(vm, USER) == "refused"
    vm.run(f"chmod 666 {SOCKET}")
    assert (ask_for_the_lines(vm, USER), ask_for_the_lines(vm, "root")) == ("0", "1")
    assert bench.report("doctor")["ok"]

    with bench.recording() as events:
        # The boot unit only borrows the lines. The service keeps them, also through a restart.
        assert bench.line_events("systemctl start seqengine-boot") == []
        assert holders(vm) == [holder]
        bench.override("seqengine-boot", "ExecStop=")  # Or it powers down to make way.
        assert bench.line_events("systemctl start seqengine; systemctl restart seqengine") == []
    assert changes(events) == []
    assert holders(vm) == []
    assert vm.run(f"test -e {SOCKET}", check=False).status
    assert bench.unit("NFileDescriptorStore") == "2"
    assert bench.unit("StatusText") == "active, state on"

    assert bench.line_events("systemctl stop seqengine") == ["0 released", "1 released"]
    assert bench.story() == PANEL_DOWN


@pytest.mark.usefixtures("no_holder_left")
def test_after_a_fault_the_lines_stay_held_until_apply_hold_takes_them(vm: Machine, bench: Bench) -> None:
    bench.fit("panel")
    first_light.install(vm, first_light.build("panel", static=False))
    vm.bridge("inject", device="pmic", fault="thermal")

    failed = vm.run(PROGRAM, check=False)
    assert failed.status == 3
    assert failed.stderr.endswith("flags a fault; check the panel\nseqengine-first-light: the panel was powered down\n")
    assert bench.story() == ["vddio on", "vddio off"]  # An overheated chip starts no rail.
    assert len(holders(vm)) == 1

    vm.bridge("clear")
    vm.run(f"systemd-run --unit held --collect seqengine apply --hold -p {profile('panel')}")
    bench.cleanups.callback(vm.run, "systemctl stop held")
    bench.wait_for_journal("^holding the lines", unit="held")
    assert (holders(vm), bench.story()) == ([], PANEL_UP)
    with bench.recording() as events:
        assert vm.run(PROGRAM).stderr.endswith("is held by another seqengine, so the panel is left as it is\n")
    assert changes(events) == []


@pytest.mark.usefixtures("no_holder_left")
def test_a_pwm_is_started_and_then_left_alone(vm: Machine, bench: Bench) -> None:
    controller = Pca9685(vm, PRODUCT_ADDRESS)
    bench.cleanups.callback(controller.unplug)
    controller.plug()
    first_light.install(vm, first_light.build("rt9285b", static=False))

    assert vm.run(PROGRAM).stderr == ""
    assert controller.waveform() == (3, 3072)  # 25 MHz / 4096 / (3 + 1) is 1,526 Hz; and 75% of 4096

    controller.start_log()
    assert vm.run(PROGRAM).stderr.endswith("PWM 1-0040:0 is already on, so the panel is left as it is\n")
    assert controller.stop_log() == []
