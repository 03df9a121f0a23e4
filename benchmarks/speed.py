"""Time to light, on the simulator. Each figure is taken in turns with its baseline, and is a median."""

import compileall
import cProfile
import json
import os
import pstats
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median
from threading import Thread
from unittest.mock import patch

from benchmarks.table import row
from seqengine.bringup.check import Rig, prove
from seqengine.engine import attempts, events
from seqengine.model.operations import Wait
from seqengine.planner.plan import plan
from seqengine.service import client
from seqengine.service.session import Session
from seqengine.sim.trace import Swing
from seqengine.store import cache, codec, records
from tests.planning.test_plans import LINUX
from tests.support import CONFIGS, ROOT, Bench, board_from, config, config_path, config_text, transfers
from tests.vm import host

SEQENGINE = str(Path(sys.executable).with_name("seqengine"))
PROFILE = str(config_path("rt4831a"))
ROUNDS = 41
IDLE_S = 20
MIN_OFF_S = 0.1
HELD_KEY_S = 0.03
_SLOW_POWER_UP = '"8s", "backlight"]\noff = ["backlight", "bias.negative", "1ms", "bias.positive"]'


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def process(*command: str, check: bool = True) -> float:
    return seconds(lambda: subprocess.run(command, check=check, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))


def against_python(figure: str, imports: str, limit: float, timed: Callable[[], float]) -> None:
    pairs = [(timed(), process(sys.executable, "-c", f"import {imports}")) for _ in range(ROUNDS)]
    ours, theirs = (median(column) * 1000 for column in zip(*pairs, strict=True))
    ratio = median(a / b for a, b in pairs)
    row(figure, f"{ours:.1f} ms, {ratio:.2f}x", f"{theirs:.1f} ms, bare imports", f"{limit}x", ratio <= limit)


def one_shot() -> None:
    def apply() -> float:
        process(SEQENGINE, "apply", "off", "-p", PROFILE, "--sim")
        return process(SEQENGINE, "apply", "-p", PROFILE, "--sim")

    against_python("apply --sim, whole process, cache warm", "smbus2, gpiod, transitions, json, argparse", 1.5, apply)
    command = [sys.executable, "-X", "importtime", SEQENGINE, "apply", "-p", PROFILE, "--sim"]
    loaded = "pydantic" in subprocess.run(command, check=True, capture_output=True, text=True).stderr
    row("  pydantic loaded", "yes" if loaded else "no", "", "no", not loaded)
    slowest = max(
        process(SEQENGINE, "check", shutil.copy(config_path(name), os.environ["SEQENGINE_DIR"])) for name in CONFIGS
    )
    row("check, slowest shipped profile, cache cold", f"{slowest:.2f} s", "", "2 s", slowest < 2)


@contextmanager
def service(profile: str = PROFILE, program: tuple[str, ...] = (SEQENGINE,)) -> Iterator[tuple[int, client.Connection]]:
    with subprocess.Popen([*program, "serve", "-p", profile, "--sim"], stderr=subprocess.DEVNULL) as child:
        try:
            deadline = time.monotonic() + 30
            while (connection := client.connect()) is None:
                assert time.monotonic() < deadline and child.poll() is None
                time.sleep(0.05)
            connection.call("Status")
            connection.call("Apply")  # returns once the start has ended
            yield child.pid, connection
        finally:
            child.terminate()


def saved_board() -> tuple[int, dict]:
    """Returns how far the simulated board's clock is ahead of ours, and the board."""
    path = os.path.join(os.environ["SEQENGINE_DIR"], "sim-board.json")
    return records.read(path, object_hook=codec.decoder(Swing))[2:]


def until_the_light_moves(connection: client.Connection, rest_s: float, method: str, **given) -> tuple[float, dict]:
    """By the simulated chip's own note of when the write arrived."""
    ahead_ns, _ = saved_board()
    time.sleep(rest_s)
    start_ns = time.clock_gettime_ns(time.CLOCK_BOOTTIME) + ahead_ns
    reply = connection.call(method, **given)
    _, saved = saved_board()
    return (saved["chips"]["pmic"][1]["swings"]["backlight"].start_ns - start_ns) / 1e6, reply


def resume() -> None:
    for figure, program, limit in (
        ("resume in the service, request to light", (sys.executable, "-m", "benchmarks.instant_chip"), 1.03),
        ("  with the chip model's own time", (SEQENGINE,), None),
    ):
        times = []
        with service(PROFILE, program) as (_, connection):
            for _ in range(ROUNDS):
                connection.call("Suspend")
                took_ms, reply = until_the_light_moves(connection, MIN_OFF_S, "Resume")
                times.append(took_ms)
        waits_ms = sum(op["us"] for op in reply["ops"] if op["op"] == "wait") / 1000
        ratio = median(times) / waits_ms
        target = (f"{limit}x", ratio <= limit) if limit else ()
        row(figure, f"{median(times):.2f} ms, {ratio:.3f}x", f"{waits_ms:.2f} ms of required waits", *target)


def brightness() -> None:
    # Asked only for its version, i2cset opens no bus: the baseline is less than its true cost.
    host.install_missing(("i2c-tools",))
    pairs = []
    with service() as (_, connection):
        for turn in range(201):
            took_ms, _ = until_the_light_moves(connection, HELD_KEY_S, "Brightness", value=f"{30 + turn % 2}%")
            time.sleep(HELD_KEY_S)
            pairs.append((took_ms, process("/usr/sbin/i2cset", "-V") * 1000))
    ours, theirs = (median(column) for column in zip(*pairs, strict=True))
    ratio = median(a / b for a, b in pairs)
    row("brightness, socket to bus write", f"{ours:.2f} ms, {ratio:.2f}x", f"{theirs:.2f} ms, starting i2cset",
        "0.4x", ratio <= 0.4)  # fmt: skip


def served() -> None:
    with service() as (pid, connection):
        turns = iter(range(10**6))
        against_python("brightness client", "json, socket, argparse", 1.3,
                       lambda: process(SEQENGINE, "brightness", f"{20 + next(turns) % 2}%"))  # fmt: skip
        # Repeated, so that what is timed is the client and not the panel's own waits.
        for command in ("suspend", "resume"):
            against_python(f"{command} client", "json, socket, argparse", 1.3, lambda c=command: process(SEQENGINE, c))

        time.sleep(3)  # until the level is saved
        cpu, _ = idle(pid)
        status = Path(f"/proc/{pid}/status").read_text()
        megabytes = int(status.split("VmRSS:")[1].split()[0]) * 1024 / 1e6
        row("idle service, lit: memory", f"{megabytes:.1f} MB", "", "25 MB", megabytes < 25)
        row("idle service, lit: processor", f"{cpu:.3%} of a core", "", "0.2%", cpu < 0.002)
        connection.call("Apply", state="off")
        time.sleep(3)
        _, wakes = idle(pid)
        row(f"idle service, off: wake-ups in {IDLE_S} s", str(wakes), "", "0", wakes == 0)


def status_during_plans() -> None:
    """The slowest of all the `Status` calls that fit into a flash of 1 s, and into a wait of 8 s in a power-up."""
    profile = Path(os.environ["SEQENGINE_DIR"], "slow.toml")
    profile.write_text(config_text("rt4832a", ('"320ms"', '"1024ms"'), ('"10ms", "backlight"]', _SLOW_POWER_UP)))
    with service(str(profile)) as (_, connection):
        for figure, before, method in (("a 1 s flash", "Wake", "Flash"), ("an 8 s power-up", "Suspend", "Resume")):
            connection.call(before)
            caller = Thread(target=client.connect().call, args=(method,))
            caller.start()
            times = []
            while caller.is_alive():
                times.append(seconds(lambda: connection.call("Status")) * 1000)
                time.sleep(0.01)
            value = f"{median(times):.1f} ms, at worst {max(times):.1f}"
            row(f"Status during {figure}", value, f"{len(times)} calls", "20 ms", max(times) < 20)


@contextmanager
def noting(owner: object, name: str, spans: list[tuple[int, int]]) -> Iterator[None]:
    """Notes when each call of a function starts and ends."""
    function = getattr(owner, name)

    def noted(*arguments):
        start_ns, result = time.monotonic_ns(), function(*arguments)
        spans.append((start_ns, time.monotonic_ns()))
        return result

    with patch.object(owner, name, noted):
        yield


def profiles() -> None:
    """Where the time of a resume and of a brightness change goes, with the service's engine in this process."""
    session = Session(cache.load(PROFILE), simulated=True, is_supervised=True)
    loop, saves, plans, writes = session.loop, [], [], []
    loop.call(events.Start("on", {}, is_service=True))

    def request(event: events.Event, rest_s: float) -> int:
        time.sleep(rest_s)
        saves.clear(), plans.clear(), writes.clear()
        start_ns = time.monotonic_ns()
        loop.call(event)
        return start_ns

    def resume() -> dict[str, int]:
        loop.call(events.Suspend())
        start_ns = request(events.Resume(), MIN_OFF_S)
        return {
            "resume: from the event to the plan": saves[0][0] - start_ns,
            "resume: noting that a plan is under way": saves[0][1] - saves[0][0],
        }

    def brightness(turn: int) -> dict[str, int]:
        start_ns = request(events.Brightness(f"{30 + turn % 2}%", None, 0), HELD_KEY_S)
        return {
            "brightness: from the event to the planner": plans[0][0] - start_ns,
            "brightness: the planner": plans[0][1] - plans[0][0],
            "brightness: from the planner to the write": writes[0][0] - plans[0][1],
        }

    with (
        closing(session),
        noting(session, "save", saves),
        noting(attempts, "plan_levels", plans),
        noting(session.ports, "write", writes),
    ):
        rounds = [resume() | brightness(turn) for turn in range(ROUNDS)]
    for label in rounds[0]:
        row(f"  {label}", f"{median(each[label] for each in rounds) / 1e6:.2f} ms")


def idle(pid: int) -> tuple[float, int]:
    def sample() -> list[int]:
        return [int(field) for field in Path(f"/proc/{pid}/schedstat").read_text().split()]

    before = sample()
    time.sleep(IDLE_S)
    after = sample()
    return (after[0] - before[0]) / 1e9 / IDLE_S, after[2] - before[2]


def planning_ms(board) -> tuple[float, int]:
    observed, target = Rig(board).runner.look(), board.states["on"]
    count = sum(not isinstance(op, Wait) for op in plan(board, observed, target).ops)
    return median(seconds(lambda: plan(board, observed, target)) for _ in range(201)) * 1000, count


def planning() -> None:
    took_ms, _ = planning_ms(config("rt4831a"))
    row("planning a power-up", f"{took_ms:.2f} ms", "", "1 ms", took_ms < 1)
    bench = Bench(LINUX, supervised=True)
    planned, sent = len(transfers(bench.apply("half"))), bench.sim.transfers
    row("bus transfers, power-up with an enable pin", f"{planned}; {sent} with the flags", "", "10", sent <= 10)
    bench.brightness("40%")
    count = bench.sim.transfers - sent
    row("bus transfers, brightness", str(count), "", "1", count == 1)


def scaled(devices: int, states: int):
    """So many panels in one sequence, and so many states that all differ."""
    lines, order = ["format = 1"], []
    for n in range(devices):
        lines += [
            f'devices.d{n} = {{ chip = "rt4831a", bus = {n}, pins.enable = "EN{n}" }}',
            f'outputs.b{n} = {{ kind = "bias", device = "d{n}", positive = "5.5V", negative = "-5.5V" }}',
            f'outputs.l{n} = {{ kind = "backlight", device = "d{n}", strings = [1], max_current = "20mA" }}',
        ]
        order += [f"b{n}", "1ms", f"l{n}"]
        for s, name in enumerate(["on", *(f"s{s}" for s in range(1, states))]):
            lines += [f"states.{name}.b{n} = true", f'states.{name}.l{n} = "{90 - 2 * s}%"']
    return board_from("\n".join([*lines, f"sequence.on = {json.dumps(order)}"]))


def scaling() -> None:
    pairs = [(planning_ms(scaled(1, 2)), planning_ms(scaled(10, 20))) for _ in range(7)]
    (_, small), (large_ms, large) = pairs[0]
    cost, work = median(big[0] / little[0] for little, big in pairs), large / small
    row("plan, 10x devices and states", f"{large_ms:.1f} ms, {cost:.1f}x", f"{work:.1f}x the operations",
        "no faster than the work", cost <= work)  # fmt: skip

    def calls(board) -> int:
        profile = cProfile.Profile()
        profile.runcall(plan, board, Rig(board).runner.look(), board.states["on"])
        return pstats.Stats(profile).total_calls

    cost = calls(scaled(10, 20)) / calls(scaled(1, 2))
    row("  the same in function calls", f"{cost:.1f}x", f"{work:.1f}x the operations", "the same", cost <= work)

    def checking(devices: int, states: int) -> tuple[float, int]:
        """The work is every run, times the devices that each one drives and judges."""
        board = scaled(devices, states)
        proofs = []
        times = [seconds(lambda: proofs.append(prove(board))) for _ in range(15 if devices * states < 3 else 1)]
        return median(times), proofs[0].runs * devices

    for figure, size in (("10x devices", (10, 2)), ("10x states", (1, 20)), ("10x devices and states", (10, 20))):
        pairs = [(checking(1, 2), checking(*size)) for _ in range(1 if size == (10, 20) else 5)]
        (_, small), (large_s, large) = pairs[0]
        cost, work = median(big[0] / little[0] for little, big in pairs), large / small
        row(
            f"check, {figure}",
            f"{large_s:.1f} s, {cost:.0f}x",
            f"{work:.0f}x the work",
            "no faster than the work",
            cost <= work,
        )


def main() -> None:
    compileall.compile_dir(ROOT / "seqengine", quiet=1)  # as an install does
    for part in (one_shot, served, status_during_plans, resume, brightness, profiles, planning, scaling):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:  # in memory, as /run is
                os.environ["SEQENGINE_DIR"] = folder
                part()


if __name__ == "__main__":
    main()
