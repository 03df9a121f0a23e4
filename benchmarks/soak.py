"""100,000 seeded events on the simulator. Anything that the soak objects to stops it; growth fails it at the end."""

import gc
import os
import random
import sys
from contextlib import suppress

from hypothesis import seed
from hypothesis.stateful import run_state_machine_as_test

from benchmarks.table import row
from seqengine.engine import events
from seqengine.errors import SeqengineError
from tests.engine.soak import Soak, board_of, seeded
from tests.support import Bench

EVENTS = int(os.environ.get("SEQENGINE_EVENTS", "100000"))
GROWTH_EVENTS = 10_000
NOISE_BLOCKS = 500  # of Python's allocator; one leak an event would be some ten times this


def footprint() -> tuple[int, int]:
    gc.collect()
    return sys.getallocatedblocks(), len(os.listdir("/proc/self/fd"))


def growth() -> tuple[int, ...]:
    """Of one engine over the second half of a long life. Hypothesis keeps a record of its own, so it takes no part."""
    bench, chance = Bench(board_of("rt4832a", 5500), supervised=True), random.Random(1)
    menu = [events.Apply("on"), events.Apply("dim", 100_000), events.Suspend(), events.Resume(), events.Resume()]
    menu += [events.Brightness("3mA", None, 50_000), events.Idle(), events.Wake(), events.Torch(), events.Flash()]
    for count in range(GROWTH_EVENTS):
        if count == GROWTH_EVENTS // 2:
            before = footprint()
        if chance.random() < 0.05:
            bench.sim.power_cycle()
        with suppress(SeqengineError):
            bench.call(chance.choice(menu))
        bench.wait(0.2), bench.sim.trace.clear(), bench.host.notices.clear()
    return tuple(after - first for first, after in zip(before, footprint(), strict=True))


def main() -> int:
    rounds = 0
    while Soak.events_sent < EVENTS:
        rounds += 1
        run_state_machine_as_test(seed(rounds)(lambda: Soak()), settings=seeded(examples=50, steps=100))
    row(f"soak, {Soak.events_sent} events", "nothing objected to")
    blocks, descriptors = growth()
    steady = blocks < NOISE_BLOCKS and descriptors == 0
    row(f"growth over {GROWTH_EVENTS // 2} events", f"{blocks} blocks, {descriptors} fds", "", "none", steady)
    return int(not steady)


if __name__ == "__main__":
    sys.exit(main())
