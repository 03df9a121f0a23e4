"""Boot to light by the exported Linux program, on a real kernel: `python -m benchmarks.first_light`.

The program and the exported i2cset script take turns, and are timed as in `benchmarks.vm`.
"""

from statistics import median

from benchmarks.table import row
from benchmarks.vm import GUEST_TIME, SCRIPT, summary, time_to_light_ms
from tests.vm import first_light
from tests.vm.bench import Bench, booted

ROUNDS = 15
TARGET = 0.3


def paired_times_ms(bench: Bench) -> list[tuple[float, float]]:
    """For each round, the time of the program and that of the script."""
    bench.install("tied")
    bench.vm.run("seqengine export --to shell > /root/light.sh")
    first_light.install(bench.vm, first_light.build("tied"))
    pairs = []
    for _ in range(ROUNDS):
        script_ms = time_to_light_ms(bench, "run", "sh", "/root/light.sh")
        bench.vm.run("rm -rf /run/seqengine")  # As at boot.
        pairs.append((time_to_light_ms(bench, "run", first_light.PROGRAM), script_ms))
    return pairs


def main() -> None:
    with booted() as vm:
        pairs = paired_times_ms(Bench(vm))
    ratio = median(ours / theirs for ours, theirs in pairs)
    program, script = (summary(list(times)) for times in zip(*pairs, strict=True))
    row("figure", "value", "baseline", "target")
    figure = "VM: the program of `export --to linux-c`"
    row(figure, f"{program}, {ratio:.2f}x", f"{script}, {SCRIPT}", f"{TARGET}x", ratio <= TARGET)
    print(f"\nMedians of {ROUNDS} paired rounds, with their range.\n{GUEST_TIME}")


if __name__ == "__main__":
    main()
