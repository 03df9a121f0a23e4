"""Level changes on the pulse-driven chips in real time, with every core loaded.

The line only notes when each edge came. The simulated chip then decodes those times, and knows nothing of
what the engine believes.
"""

import os
import random
import subprocess
import sys
import time
from contextlib import ExitStack
from unittest import mock

from benchmarks.table import row
from seqengine.engine import events
from seqengine.engine.engine import Engine
from seqengine.errors import HardwareError
from seqengine.hardware.clock import RealClock
from seqengine.service.loop import Loop
from seqengine.sim.simulator import Simulator
from tests.support import Recorder, config

CHANGES = 2000
STEPS = {"rt9285a": (16, 250e6 / 12_400 / 16), "rt4531": (1023, 1268e6 / 63_400 / 1024)}  # codes, and uA for each


class TimedLine:
    def __init__(self) -> None:
        self.clock, self.edges, self._level = RealClock(), [], 0

    def level(self, line: str) -> int:
        return self._level

    def is_surely_low(self, line: str) -> bool:
        return not self._level

    def set_level(self, line: str, level: int) -> None:
        self._level = level
        self.edges.append((self.clock.now_ns(), line, level))


def run(name: str, priority: str, changes: int) -> None:
    board, line, host, chance = config(name), TimedLine(), Recorder(), random.Random(1)
    engine, chip, (top, step_ua) = Engine(board, line, host, is_supervised=True), Simulator(board), STEPS[name]
    loop = Loop(engine)
    wrong = failed = retried = code = 0
    for _ in range(changes):
        code = chance.choice([other for other in range(1, top + 1) if other != code])
        host.notices.clear()
        try:
            if engine.snapshot().engine != "active":
                loop.call(events.Apply("on"))
            loop.call(events.Brightness(f"{min(20_000, round(code * step_ua))}uA"))
        except HardwareError:
            failed += 1
            continue
        retried += bool(host.of("retry"))
        time.sleep(0.004)
        for time_ns, spelling, level in line.edges:
            chip.clock.sleep_until(time_ns)
            chip.set_level(spelling, level)
        line.edges.clear(), chip.trace.clear()
        chip.clock.sleep_until(line.clock.now_ns())
        wrong += abs(chip.value("backlight") - code * step_ua) > 1
    row(f"{name}, {changes} changes, {priority}", f"{wrong} silently wrong",
        f"{retried / changes:.2%} retried, {failed} gave up", "0 wrong", wrong == 0)  # fmt: skip


def main() -> None:
    with ExitStack() as stack:
        for _ in range(os.cpu_count() or 2):
            hog = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(hog.kill)
        with RealClock().undisturbed():
            permitted = os.sched_getscheduler(0) == os.SCHED_FIFO
        for name in STEPS:
            if permitted:
                run(name, "real-time priority", CHANGES)
            with mock.patch("os.sched_setscheduler", side_effect=PermissionError):
                run(name, "normal priority", CHANGES // 4)


if __name__ == "__main__":
    main()
