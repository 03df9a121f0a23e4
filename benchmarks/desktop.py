"""Class devices and a connector on a real kernel: `python -m benchmarks.desktop`.

Each time runs from the start of a write or a request to the first write that the bridge of tests/vm sees.
"""

import time
from statistics import median

from benchmarks.table import row
from benchmarks.vm import GUEST_TIME, summary, time_to_write_ms
from tests.vm.bench import Bench, booted
from tests.vm.desktop import Desktop

ROUNDS = 11
IDLE_S = 10


def levels(bench: Bench, device: str, figure: str) -> None:
    pairs = [
        (time_to_write_ms(bench, "write", device, "300"), time_to_write_ms(bench, "call", "Brightness", "value=40%"))
        for _ in range(ROUNDS)
    ]
    ours, theirs = (list(column) for column in zip(*pairs, strict=True))
    ratio = median(a / b for a, b in pairs)
    row(figure, f"{median(ours):.1f} ms, {ratio:.2f}x",
        f"{median(theirs):.1f} ms, from the socket", "1.2x", ratio <= 1.2)  # fmt: skip


def blanks(bench: Bench, desktop: Desktop) -> None:
    times = []
    for _ in range(ROUNDS):
        times.append(time_to_write_ms(bench, "write", "/sys/class/graphics/fb0/blank", "4"))
        desktop.unblank()
        while "backlight" not in bench.outputs():
            time.sleep(0.2)
    row("VM: blank to the backlight's off write", summary(times), "", "60 ms at the worst", max(times) <= 60)


def idle(bench: Bench, figure: str) -> None:
    process = f"/proc/{bench.unit('MainPID')}"
    sample = f"cut -d' ' -f1 {process}/schedstat /proc/uptime"
    script = f"sleep 3; {sample}; sleep {IDLE_S}; {sample}; awk '/VmRSS/ {{print $2}}' {process}/status"
    before_ns, before_s, after_ns, after_s, kibibytes = map(float, bench.vm.run(script, timeout_s=300).stdout.split())
    share, megabytes = (after_ns - before_ns) / 1e9 / (after_s - before_s), kibibytes * 1024 / 1e6
    row(f"{figure}: processor", f"{share:.3%} of a core", "", "0.4%", share < 0.004)
    row(f"{figure}: memory", f"{megabytes:.1f} MB", "", "25 MB", megabytes < 25)


def main() -> None:
    with booted() as vm:
        bench, desktop = Bench(vm), Desktop(vm)
        desktop.add_display()
        panel = desktop.add_backlight()
        bench.serve("desktop")
        idle(bench, "VM: idle, everything followed")
        blanks(bench, desktop)
        levels(bench, f"{panel.path}/brightness", "VM: class device to bus write")
        # The write sends a uevent, and udev's worker takes the only core before the kernel has told anyone else.
        vm.run("udevadm control --stop-exec-queue")
        levels(bench, f"{panel.path}/brightness", "  with udev's workers paused")
        vm.run("udevadm control --start-exec-queue")
        # Here each transfer of a poll goes through an emulated USB bridge.
        vm.run("""printf '[faults]\\npoll = "3600s"\\n' >> /etc/seqengine/panel.toml; seqengine reload""")
        idle(bench, "  idle, with no poll for faults")
    print(f"\nMedians of {ROUNDS} rounds.\n{GUEST_TIME}")


if __name__ == "__main__":
    main()
