"""A service of the first release hands over to this one. Never edit the samples: real boards have such files."""

from pathlib import Path

import pytest

from seqengine.engine import events
from seqengine.store.saved import Saved
from tests.support import Bench, config

SAMPLES = Path(__file__).with_name("first-release")
THEIR_BOOT = "24bc1e3c-b1f9-4eae-af9f-8dd4f3c70a15"
THEIR_UPTIME_S = 2400


@pytest.mark.parametrize(("name", "asleep"), [("rt4831a", False), ("rt9285a", False), ("rt4831a-dual", True)])
def test_it_takes_over_with_no_write_and_no_edge(desk, monkeypatch, name, asleep):
    old = Bench(config(name), supervised=True)  # brings the board to where that service had left it
    old.start(), old.brightness("30%")
    level_ua = {light.name: old.sim.value(light.name) for light, _ in old.engine.levels().levels}
    if asleep:
        old.suspend()
    old.sim.clock.sleep_until(THEIR_UPTIME_S * 10**9), old.sim.trace.clear()
    monkeypatch.setattr("seqengine.store.saved._boot", lambda: THEIR_BOOT)
    desk.dir.mkdir()
    for kind in ("memory", "levels"):
        (desk.dir / f"sim-{kind}.json").write_bytes((SAMPLES / f"{name}-{kind}.json").read_bytes())
    saved = Saved(simulated=True, warn=pytest.fail)

    new = Bench(old.board, True, old.sim, saved.memory(old.board))
    new.call(events.Start("on", saved.levels(old.board), is_service=True)), new.wait(1)

    trace = new.sim.trace
    assert (trace.swings, trace.pwms, [transfer for transfer in trace.transfers if transfer.is_write]) == ([], [], [])
    assert (new.snapshot.engine, new.snapshot.levels_to_save) == (
        "suspended" if asleep else "active",
        saved.levels(old.board),
    )
    new.resume()
    assert {light: new.sim.value(light) for light in level_ua} == level_ua
