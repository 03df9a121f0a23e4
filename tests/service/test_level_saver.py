"""When the level is written, on virtual time."""

import json
import os

import pytest

from seqengine.service.level_saver import LevelSaver
from seqengine.store.saved import Saved
from tests.support import Bench, config


@pytest.fixture
def bench(desk):
    bench = Bench(config("rt4831a"), supervised=True)
    bench.apply()
    bench.saver = LevelSaver(bench.engine, Saved(simulated=True, warn=lambda message: None), {})
    bench.loop.add(bench.saver)
    return bench


def run_for(bench, seconds):
    until_ns = bench.sim.clock.now_ns() + seconds * 10**9
    bench.saver.run_due()
    bench.loop.run_until(lambda: bench.sim.clock.now_ns() >= until_ns)


def saved_ua(desk):
    return json.loads(desk.levels.read_text())["levels"]["backlight"] if desk.levels.exists() else 0


def test_a_level_that_keeps_changing_is_never_more_than_ten_seconds_old(desk, bench):
    writes = set()
    for second in range(1, 61):
        bench.brightness(f"{second * 100}uA"), run_for(bench, 1)
        assert second * 100 - saved_ua(desk) < 10 * 100
        writes.add(saved_ua(desk))
    assert len(writes) <= 10


@pytest.mark.parametrize("then", ["time", "stop"])
def test_a_save_that_failed_is_tried_again_and_leaves_no_stray_file(desk, bench, monkeypatch, then):
    desk.dir.mkdir()
    (desk.dir / "sim-levels.json.4711.new").touch()  # from a process that was killed while it wrote
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: os.close(-1))
        bench.brightness("3mA"), run_for(bench, 3)
    assert saved_ua(desk) == 0
    run_for(bench, 5) if then == "time" else bench.saver.flush()
    assert (saved_ua(desk), [path.name for path in desk.dir.iterdir()]) == (3000, ["sim-levels.json"])
