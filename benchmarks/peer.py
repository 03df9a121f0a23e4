"""Linux's own rt4831 drivers beside seqengine, on one bus and one simulated chip: `python -m benchmarks.peer`.

Both sides have the values of the example in Linux's binding, and take turns. After each step they must have left the
chip with the same outputs and registers. The drivers are built for this run, so the cached image does not need them.
"""

import base64
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.table import row
from benchmarks.vm import GUEST_TIME
from tests.vm import host, modules
from tests.vm.bench import Bench, booted, guest_tool
from tests.vm.machine import Machine

ROUNDS = 7
LINUX_SOURCES = (
    "drivers/mfd/rt4831.c",
    "drivers/regulator/rt4831-regulator.c",
    "drivers/video/backlight/rt4831-backlight.c",
)
WRAPPERS = tuple(sorted((Path(modules.__file__).parent / "kernel/peer").glob("*.c")))
DRIVERS = ("rt4831-backlight", "peer-regulator", "peer-mfd")
ADAPTER = "/sys/bus/i2c/devices/i2c-0"
BRIGHTNESS = "/sys/class/backlight/rt4831-backlight/brightness"
PANEL_ON = "/sys/module/peer_panel/parameters/on"

# The example has no enable pin and no delays, and leaves the voltages at their reset values.
PROFILE = """\
format = 1
devices.pmic = { chip = "rt4831a", bus = 0, i2c_safety_timer = true }
outputs.bias = { kind = "bias", device = "pmic", positive = "5.5V", negative = "-5.4V", boost = "6V" }
outputs.backlight = { kind = "backlight", device = "pmic", strings = [1, 2, 3, 4], max_current = "30mA" }
sequence.on = ["bias.positive", "bias.negative", "backlight"]
states.on = { bias = true, backlight = "15.012mA" }
faults.poll = "3600s"  # so that no poll falls into a count
"""
# A string carries 45.37 uA + 14.63 uA * code, and Linux's brightness is the code plus 1.
LIT = {"bias.positive": 5500, "bias.negative": -5400, "backlight": 15012}  # brightness 1024
DIMMED = LIT | {"backlight": 7521}  # brightness 512

FROM_RESET, FROM_OFF, DIMMING = "power-up from reset", "power-up, already running", "brightness change"


class Sample(NamedTuple):
    time_ms: float  # to the last write
    reads: int  # those after the last write too
    writes: int
    registers: str
    story: list[str]
    broken: list[str]


def load_drivers(vm: Machine) -> None:
    release = vm.run("uname -r").stdout.strip()
    with tempfile.TemporaryDirectory() as scratch:
        for file in modules.build(release, Path(scratch), LINUX_SOURCES, WRAPPERS, (*DRIVERS, "peer-panel")):
            host.run("strip", "--strip-debug", file)  # it goes through a serial port
            vm.run(f"base64 -d > /root/{file.name}", stdin=base64.b64encode(file.read_bytes()).decode())
    vm.run("\n".join(f"insmod /root/{name}.ko" for name in DRIVERS))
    # 30 s after boot, Linux turns off the regulators that have no consumer.
    vm.wait_until("[ $(cut -d. -f1 /proc/uptime) -gt 35 ]")


def measure(bench: Bench, expected: dict[str, int], *start: str) -> Sample:
    bench.vm.run("sleep 0.2")  # The rails have discharged.
    bench.vm.bridge("verdict")
    with bench.recording() as events:
        start_us = int(bench.vm.run(guest_tool("stopwatch", *start)).stdout)
    if (outputs := bench.outputs()) != expected:
        raise AssertionError(f"{' '.join(start)} left {outputs}, and not {expected}")
    writes = [event for event in events if event["kind"] == "write"]
    reads = [event for event in events if event["kind"] == "read"]
    verdict = bench.vm.bridge("verdict")
    registers = bench.vm.run("i2cdump -f -y -r 0x01-0x15 0 0x11 b").stdout
    return Sample((writes[-1]["time_us"] - start_us) / 1000, len(reads), len(writes), registers, **verdict)


def linux(bench: Bench) -> Iterator[tuple[str, Sample]]:
    bench.vm.bridge("lose_power")
    yield FROM_RESET, measure(bench, LIT, "write", f"{ADAPTER}/new_device", "rt4831 0x11")
    bench.vm.run(f"insmod /root/peer-panel.ko; echo 0 > {PANEL_ON}")
    yield FROM_OFF, measure(bench, LIT, "write", PANEL_ON, "1")
    yield DIMMING, measure(bench, DIMMED, "write", BRIGHTNESS, "512")
    bench.vm.run(f"echo 0 > {PANEL_ON}; rmmod peer_panel; echo 0x11 > {ADAPTER}/delete_device")


def seqengine(bench: Bench) -> Iterator[tuple[str, Sample]]:
    bench.vm.bridge("lose_power")
    bench.vm.run("rm -rf /run/seqengine /var/lib/seqengine/*")  # As at the first boot.
    yield FROM_RESET, measure(bench, LIT, "run", "seqengine", "apply")
    bench.vm.run("systemctl start seqengine; seqengine suspend")
    yield FROM_OFF, measure(bench, LIT, "call", "Resume")
    yield DIMMING, measure(bench, DIMMED, "call", "Brightness", "value=7.521mA")
    bench.vm.run("systemctl stop seqengine")


def prepare(bench: Bench) -> None:
    load_drivers(bench.vm)
    bench.install("tied")  # for its units
    bench.vm.write("/etc/seqengine/panel.toml", PROFILE)
    bench.vm.bridge("fit", profile="/etc/seqengine/panel.toml")
    bench.vm.run("seqengine plan --from off")  # fills the cache, as `install` does
    # Or udev would take the only core from Linux's side, and systemd-backlight would add transfers to it.
    bench.vm.run("udevadm control --stop-exec-queue")


def compare(bench: Bench) -> dict[str, list[tuple[Sample, Sample]]]:
    """Returns each step's pairs, ours first."""
    pairs: dict[str, list[tuple[Sample, Sample]]] = {}
    for _ in range(ROUNDS):
        theirs = dict(linux(bench))
        for step, ours in seqengine(bench):
            if ours.registers != theirs[step].registers:
                raise AssertionError(f"{step}: we left\n{ours.registers}and Linux left\n{theirs[step].registers}")
            if ours.broken:
                raise AssertionError(f"{step}: the witness objects: {ours.broken}")
            pairs.setdefault(step, []).append((ours, theirs[step]))
    return pairs


def transfers(samples: tuple[Sample, ...]) -> str:
    counts = sorted({(sample.reads, sample.writes) for sample in samples})
    return " or ".join(f"{reads + writes}: {reads} read, {writes} written" for reads, writes in counts)


def time(samples: tuple[Sample, ...]) -> str:
    times_ms = [sample.time_ms for sample in samples]
    return f"{median(times_ms):.1f} ms ({min(times_ms):.1f}-{max(times_ms):.1f})"


def report(pairs: dict[str, list[tuple[Sample, Sample]]]) -> None:
    row("figure", "seqengine", "Linux's rt4831 drivers")
    for step, samples in pairs.items():
        ours, theirs = zip(*samples, strict=True)
        row(f"VM: {step}: transfers", transfers(ours), transfers(theirs))
        row(f"VM: {step}: to the last write", time(ours), time(theirs))
    print("\nWhat the witness saw of Linux in the first round, against the chip's rules and our profile's order:")
    for step, ((_, theirs), *_) in pairs.items():
        print(f"{step}: {', '.join(theirs.story) or 'nothing switched'}")
        print("\n".join(f"  {line}" for line in theirs.broken or ["no rule broken"]))
    print(f"\nMedians of {ROUNDS} paired rounds, with their range.\n{GUEST_TIME}")


def main() -> None:
    with booted() as vm:
        bench = Bench(vm)
        prepare(bench)
        report(compare(bench))


if __name__ == "__main__":
    main()
