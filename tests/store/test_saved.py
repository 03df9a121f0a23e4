"""The saved level, the engine's memory and the simulated board: old files open, and bad ones stop nothing."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqengine.model.faults import Fault
from seqengine.schema.profile import load_board
from seqengine.store import records
from seqengine.store.saved import Saved
from tests.store.damage import SEEDED, reshaped, torn
from tests.support import config

# As the first release wrote them. Never edit these: boards in the field have such files.
LEVELS = b'{"format": 1, "levels": {"backlight": 6000}}\n'
MEMORY = (
    b'{"format":1,"crc32":"1b438326","data":{"state":"dim","levels":{"backlight":6000},"suspended":true,"serving":true,'
    b'"before_trial":["on",{}],"faults":[["pmic","led_short"]],"latched":[["pmic","led_short"]],"retries":1,'
    b'"settled_at_ns":{"vddio":1200},"sent":{"keys":["pulse",3]},"lines":{"LCD_HWEN":1},"in_doubt":false,'
    b'"half_done":["vddio"],"under_way":{"vddio":0},"boot":"b00t"}}\n'
)


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def saved(desk, warnings, monkeypatch):
    monkeypatch.setattr("seqengine.store.saved._boot", lambda: "b00t")
    desk.dir.mkdir()
    desk.levels.write_bytes(LEVELS)
    (desk.dir / "sim-memory.json").write_bytes(MEMORY)
    return Saved(simulated=True, warn=warnings.append)


def test_files_of_format_1_open(saved, warnings):
    memory = saved.memory(config("rt4831a"))
    assert (memory.state, memory.levels, memory.suspended) == ("dim", {"backlight": 6000}, True)
    assert memory.latched == (Fault("pmic", "led_short"),)
    assert memory.sent["keys"].word == 3
    assert saved.levels(config("rt4831a")) == {"backlight": 6000}
    assert warnings == []


def test_memory_is_for_one_boot(saved, monkeypatch):
    monkeypatch.setattr("seqengine.store.saved._boot", lambda: "the next")
    memory = saved.memory(config("rt4831a"))
    assert (memory.state, memory.latched, memory.sent) == (None, (), {})


def test_a_fault_leaves_with_its_device(desk):
    desk.json("sim", "inject", "pmic", "positive_short")
    assert desk.sim("apply").status == 3
    desk.write("rt9285a")
    assert desk.faults() == []


def test_what_one_chip_was_told_is_not_believed_of_another(desk):
    desk.write("rt9285a")
    desk.json("apply")
    desk.write("rt9285a", ("KEY_BL_EN", "OTHER_EN"))
    assert Saved(simulated=True, warn=pytest.fail).memory(load_board(str(desk.profile))).sent == {}
    desk.write("rt9285b")
    desk.json("apply")
    assert desk.is_in("on")


@pytest.mark.parametrize("change", [{"sent": {"driver": ["one-wire", 70000]}}, {"levels": []}, {"faults": [[]]}])
def test_memory_of_another_shape_is_set_aside(desk, saved, warnings, change):
    (desk.dir / "sim-memory.json").write_bytes(records.seal(records.unseal(MEMORY) | change))
    assert saved.memory(config("rt4531")).in_doubt
    assert "from another release" in warnings[0]


@pytest.mark.parametrize(("kept_ua", "percent"), [(1, 1), (0, 80), (-5, 80), (10**30, 100)])
def test_a_boot_is_neither_black_nor_past_the_limit(desk, kept_ua, percent):
    desk.dir.mkdir()
    desk.levels.write_text(json.dumps({"format": 1, "levels": {"backlight": kept_ua, "vddio": 1}}))
    desk.json("apply", "--boot")
    assert desk.percent() == pytest.approx(percent, abs=0.3)


def test_a_level_that_has_not_changed_is_not_written(desk, saved):
    before = desk.levels.stat()
    saved.keep_levels({"backlight": 6000}, config("rt4831a"))
    saved.keep_levels({"backlight": 0}, config("rt4831a"))
    assert desk.levels.stat().st_ino == before.st_ino


def test_a_write_that_fails_leaves_the_old_file_and_warns_once(desk, saved, warnings, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    saved.keep_levels({"backlight": 7000}, config("rt4831a"))
    saved.keep_levels({"backlight": 8000}, config("rt4831a"))
    assert [path.read_bytes() for path in desk.dir.glob("*levels*")] == [LEVELS]
    assert warnings == [f"{desk.levels} cannot be written: No space left on device; going on without it"]


@pytest.mark.parametrize("name", ["sim-levels.json", "sim-memory.json", "sim-board.json"])
def test_no_damage_keeps_the_panel_from_lighting(desk, name):
    desk.write("rt9285a")
    desk.json("apply")
    desk.json("brightness", "30%")
    files = {path: path.read_bytes() for path in desk.dir.glob("sim-*.json")}
    raw = files[desk.dir / name]
    others = {
        "sim-levels.json": lambda: reshaped(json.loads(raw)).map(lambda data: json.dumps(data).encode()),
        "sim-memory.json": lambda: reshaped(records.unseal(raw)).map(records.seal),
        "sim-board.json": st.nothing,
    }

    @SEEDED
    @given(torn(raw) | others[name]())
    def boot(damaged):
        for path, content in (files | {desk.dir / name: damaged}).items():
            path.write_bytes(content)
        desk.json("apply", "--boot")
        assert desk.board().value("backlight") > 0

    boot()
