"""The desktop side of the bench, with no product code."""

import pytest

from tests.vm.desktop import CONNECTOR, Desktop
from tests.vm.machine import Machine

LIT, BLANKED = ("On", "enabled"), ("Off", "enabled")

# Makes an LED, has brightnessctl set it, and prints the levels that the kernel passes on.
USER_LED = """
import os, struct, subprocess

led = os.open("/dev/uleds", os.O_RDWR)
os.write(led, struct.pack("64si", b"bench:torch", 7))
print(*struct.unpack("i", os.read(led, 4)))
subprocess.run(["brightnessctl", "--quiet", "--device", "bench:torch", "set", "5"], check=True)
print(*struct.unpack("i", os.read(led, 4)))
"""


def test_brightnessctl_and_logind_set_the_class_devices(desktop: Desktop) -> None:
    backlight, led = desktop.add_backlight(), desktop.add_led("white:torch", max_brightness=15)
    assert (backlight.read("max_brightness"), backlight.read()) == (1000, 500)
    assert (led.read("max_brightness"), led.read()) == (15, 0)

    desktop.brightnessctl(backlight, "set", "25%")
    desktop.brightnessctl(led, "set", "3")
    assert (backlight.read("actual_brightness"), led.read()) == (250, 3)
    assert desktop.backlight_pwm.waveform().high_counts == 1024

    assert desktop.set_brightness(backlight, 750, check=False).status != 0
    assert backlight.read() == 250
    desktop.log_in()
    desktop.set_brightness(backlight, 750)
    desktop.set_brightness(led, 9)
    assert (backlight.read("actual_brightness"), led.read()) == (750, 9)


def test_the_class_devices_come_and_go(desktop: Desktop) -> None:
    for steps in (255, 31):
        devices = desktop.add_backlight("lcd", steps, brightness=steps), desktop.add_led("lcd:wled", steps)
        assert [device.read("max_brightness") for device in devices] == [steps, steps]
        assert devices[0].read() == steps

        desktop.remove_backlight()
        desktop.remove_led()
        assert [device.exists() for device in devices] == [False, False]


@pytest.mark.usefixtures("desktop")
def test_uleds_is_there_only_once_it_is_asked_for(vm: Machine) -> None:
    assert vm.run("test -e /dev/uleds", check=False).status == 1

    vm.run("systemctl start modprobe@uleds.service")

    assert vm.run("python3", stdin=USER_LED).stdout.split() == ["0", "5"]


@pytest.mark.parametrize(
    ("blanked", "graphics", "after"),
    [(False, False, LIT), (True, False, LIT), (True, True, BLANKED)],
    ids=["lit", "blanked text console", "blanked graphics"],
)
def test_the_connector_follows_a_blank_before_and_after_a_sleep(
    vm: Machine, desktop: Desktop, blanked: bool, graphics: bool, after: tuple[str, str]
) -> None:
    assert vm.run(f"test -e /sys/class/drm/{CONNECTOR}", check=False).status == 1
    desktop.add_display()
    desktop.set_console_graphics(graphics)
    assert desktop.connector() == LIT
    desktop.blank()
    assert desktop.connector() == BLANKED
    if not blanked:
        desktop.unblank()

    vm.suspend()
    vm.wake()

    assert desktop.connector() == after
    desktop.unblank()
    assert desktop.connector() == LIT
    desktop.blank()
    assert desktop.connector() == BLANKED
