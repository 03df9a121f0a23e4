"""Time to light on a real kernel: `python -m benchmarks.vm`.

Each figure runs from the start of a process, or from a request, to the write that enables the backlight, as
the bridge of tests/vm sees it. All start from a chip at its reset values, on the same bus, and take turns.
"""

import re
import shlex
from collections.abc import Iterator
from statistics import median

from benchmarks.table import row
from tests.vm.bench import Bench, booted, guest_tool
from tests.vm.expected import AT_40_PERCENT, PANEL_UP, UP

ROUNDS = 7
SCRIPT = "i2cset script"
BOOT, RESUME_UNIT = "`seqengine apply`, cold process, warm cache", "resume, as the sleep unit runs it"
TARGETS = {BOOT: 2.7, RESUME_UNIT: 0.5}
ENABLE_REGISTER, ENABLE_BIT = 0x08, 0x10
GUEST_TIME = """\
Times are the guest's. Under QEMU's -icount its clock gains 2 ns for each instruction, as on one core of
500 MIPS with no cache misses, and follows the host's only while the guest is idle. So a busy host can stretch
a wait, but not the work. The simulated bus and chip run on that same core, and every figure includes them."""


def time_to_light_ms(bench: Bench, *start: str, expected: list[str] = UP) -> float:
    bench.vm.bridge("lose_power")
    bench.vm.run("sleep 0.1")  # Past `min_off`, which the script would not wait for.
    bench.story()
    with bench.recording() as events:
        start_us = int(bench.vm.run(guest_tool("stopwatch", *start)).stdout)
    if (story := bench.story()) != expected:
        raise AssertionError(f"{' '.join(start)} did not light the panel in order: {story}")
    (enable,) = (
        event
        for event in events
        if event["kind"] == "write" and event["register"] == ENABLE_REGISTER and event["data"][0] & ENABLE_BIT
    )
    return (enable["time_us"] - start_us) / 1000


def first_command_of_resume_unit(bench: Bench) -> list[str]:
    unit = bench.vm.run("cat /etc/systemd/system/seqengine-resume.service").stdout
    return shlex.split(re.findall("^ExecStop=-?(.*)", unit, re.MULTILINE)[0])


def time_to_write_ms(bench: Bench, *start: str) -> float:
    with bench.recording() as events:
        start_us = int(bench.vm.run(guest_tool("stopwatch", *start)).stdout)
    return (next(event["time_us"] for event in events if event["kind"] == "write") - start_us) / 1000


def brightness(bench: Bench) -> None:
    """i2cset writes the level that the service has just set, since the service would take any other for a fault."""
    bench.vm.run("systemctl start seqengine; seqengine brightness 80%")
    pairs = []
    for _ in range(ROUNDS):
        ours = time_to_write_ms(bench, "call", "Brightness", "value=40%")
        level = [f"{AT_40_PERCENT[register]:#x}" for register in (0x04, 0x05)]
        pairs.append((ours, time_to_write_ms(bench, "run", "i2cset", "-y", "0", "0x11", "0x04", *level, "i")))
        bench.vm.run("seqengine brightness 80%")
    ours, theirs = (median(column) for column in zip(*pairs, strict=True))
    ratio = median(a / b for a, b in pairs)
    row("VM: brightness, socket to bus write", f"{ours:.1f} ms, {ratio:.2f}x", f"{theirs:.1f} ms, i2cset to its write")


def one_round(bench: Bench) -> Iterator[tuple[str, float]]:
    yield SCRIPT, time_to_light_ms(bench, "run", "sh", "/root/light.sh")

    bench.vm.run("rm -rf /run/seqengine")  # As at boot.
    yield BOOT, time_to_light_ms(bench, "run", "seqengine", "apply")

    bench.vm.run("systemctl start seqengine; seqengine suspend")
    yield "resume, from the request on the socket", time_to_light_ms(bench, "call", "Resume")

    bench.vm.run("seqengine suspend")
    yield "resume, by `seqengine resume`", time_to_light_ms(bench, "run", "seqengine", "resume")

    bench.vm.run("seqengine suspend")
    yield RESUME_UNIT, time_to_light_ms(bench, "run", *first_command_of_resume_unit(bench))

    bench.vm.run("systemctl stop seqengine")


def light(bench: Bench) -> None:
    samples: dict[str, list[float]] = {}
    for _ in range(ROUNDS):
        for figure, time_ms in one_round(bench):
            samples.setdefault(figure, []).append(time_ms)
    script = samples.pop(SCRIPT)
    for figure, times in samples.items():
        ratio = median(ours / theirs for ours, theirs in zip(times, script, strict=True))
        target = (f"{TARGETS[figure]}x", ratio <= TARGETS[figure]) if figure in TARGETS else ()
        row(f"VM: {figure}", f"{summary(times)}, {ratio:.2f}x", f"{summary(script)}, {SCRIPT}", *target)


def light_with_lines(bench: Bench) -> None:
    """A script cannot hold a line, so this has no baseline."""
    bench.strip()
    bench.install("panel")
    times = []
    for _ in range(ROUNDS):
        bench.vm.run("rm -rf /run/seqengine")
        times.append(time_to_light_ms(bench, "run", "seqengine", "apply", expected=PANEL_UP))
        bench.vm.run("seqengine apply off")
    row("VM: `seqengine apply`, with two GPIO lines", summary(times))


def main() -> None:
    with booted() as vm:
        bench = Bench(vm)
        bench.install("tied")
        vm.run("seqengine export --to shell > /root/light.sh")
        row("figure", "value", "baseline", "target")
        light(bench)
        brightness(bench)
        light_with_lines(bench)
    print(f"\nMedians of {ROUNDS} paired rounds, with their range.\n{GUEST_TIME}")


def summary(times_ms: list[float]) -> str:
    return f"{median(times_ms):.0f} ms ({min(times_ms):.0f}-{max(times_ms):.0f})"


if __name__ == "__main__":
    main()
