"""Real clients, class devices and a display, against the service in its sandbox. 100% is 20 mA, in steps of 20 uA."""

import time

from tests.vm.bench import Bench, changes
from tests.vm.desktop import ClassDevice, Desktop
from tests.vm.machine import TIMEOUT_S, Machine

# One write switches both rails.
BIAS_UP, BIAS_DOWN = ["bias.positive on", "bias.negative on"], ["bias.positive off", "bias.negative off"]


def wait_for_current(bench: Bench, output: str, current_ua: int) -> None:
    deadline = time.monotonic() + TIMEOUT_S
    while abs((found_ua := bench.outputs().get(output, 0)) - current_ua) > 20:
        assert time.monotonic() < deadline, f"{output} is at {found_ua} uA"
        time.sleep(0.2)


def test_real_clients_set_the_light_and_our_own_changes_show(vm: Machine, bench: Bench, desktop: Desktop) -> None:
    desktop.add_display()
    panel = desktop.add_backlight(brightness=100)
    bench.serve("desktop")
    panel.wait_for(600)
    wait_for_current(bench, "backlight", 12_000)

    desktop.brightnessctl(panel, "set", "25%")
    wait_for_current(bench, "backlight", 5000)
    desktop.log_in()
    desktop.set_brightness(panel, 900)
    wait_for_current(bench, "backlight", 18_000)

    vm.run("seqengine brightness 33.33%")
    panel.wait_for(333)
    assert bench.report("brightness")["outputs"]["backlight"]["current_ua"] == 6666

    with bench.recording() as events:
        vm.run(f"for level in $(seq 301 700); do echo $level > {panel.path}/brightness; done")
        wait_for_current(bench, "backlight", 14_000)
    assert (panel.read(), len(changes(events)) < 200) == (700, True)

    panel.write(4, "bl_power")
    wait_for_current(bench, "backlight", 0)
    vm.run("seqengine wake")
    panel.wait_for(0, "bl_power")
    wait_for_current(bench, "backlight", 14_000)
    assert [check for check in bench.report("doctor")["checks"] if check["result"] == "failed"] == []


def test_a_backlight_device_may_come_late_and_go(vm: Machine, bench: Bench, desktop: Desktop) -> None:
    desktop.add_display()
    bench.serve("desktop")
    bench.wait_for_journal("not under /sys/class/backlight", "warning")

    # systemd-backlight has a level of its own, and must not restore it.
    saved = "/var/lib/systemd/backlight"
    vm.run(f"mkdir -p {saved}; echo 50 | tee {saved}/backlight:panel {saved}/platform-pwm-backlight:backlight:panel")
    panel = desktop.add_backlight(brightness=100)
    panel.wait_for(600)
    assert bench.unit("ConditionResult", "systemd-backlight@backlight:panel") == "no"

    desktop.remove_backlight()
    bench.wait_for_journal("backlight:panel: it has gone", "warning")
    wait_for_current(bench, "backlight", 12_000)
    assert (bench.story(), bench.unit("NRestarts")) == ([], "0")


def test_the_torch_is_an_led_that_goes_out_at_its_limit(vm: Machine, bench: Bench, desktop: Desktop) -> None:
    bench.serve("desktop")
    torch = ClassDevice(vm, "leds", "white:torch")
    torch.wait_for(6, "max_brightness")  # 25 mA to 150 mA
    vm.run("udevadm settle")
    desktop.log_in()

    desktop.set_brightness(torch, 4)
    wait_for_current(bench, "flash", 100_000)
    torch.wait_for(0)
    bench.wait_for_journal("the torch has reached `torch_limit`")

    desktop.brightnessctl(torch, "set", "100%")
    wait_for_current(bench, "flash", 150_000)
    vm.run("systemctl stop seqengine")
    assert (bench.story(), torch.exists()) == (["flash on", "flash off"] * 2 + BIAS_DOWN, False)


def test_the_torch_follows_an_led_that_the_kernel_has(bench: Bench, desktop: Desktop) -> None:
    torch = desktop.add_led(max_brightness=255)
    bench.serve("desktop")

    desktop.brightnessctl(torch, "set", "128")
    wait_for_current(bench, "flash", 75_000)
    bench.vm.run("seqengine torch off")

    torch.wait_for(0)
    assert bench.story() == ["flash on", "flash off"]


def test_a_blanked_display_is_dark_also_across_a_sleep(vm: Machine, bench: Bench, desktop: Desktop) -> None:
    bench.serve("desktop")  # before the display's driver, as at boot
    assert ("backlight" in bench.outputs(), bench.report("status")["inputs"]) == (False, {"video": {"on": None}})
    desktop.add_display()
    desktop.set_console_graphics(True)
    wait_for_current(bench, "backlight", 12_000)
    assert bench.story() == ["backlight on"]
    vm.run("seqengine brightness 40%")

    desktop.blank()
    wait_for_current(bench, "backlight", 0)
    assert bench.story() == ["backlight off"]
    vm.suspend()
    vm.wake()
    assert bench.story() == [*BIAS_DOWN, "power lost", *BIAS_UP]

    desktop.unblank()
    wait_for_current(bench, "backlight", 8000)
    assert (bench.story(), vm.run("systemctl --failed --no-legend").stdout) == (["backlight on"], "")
