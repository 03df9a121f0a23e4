"""What `status`, `plan`, the exports and `import` say of a bias that the kernel switches."""

import pytest

from seqengine import render
from seqengine.bringup.export.formats import export
from seqengine.engine import events
from seqengine.service import documents
from tests.audit.imported import Imported
from tests.external.dsi import CHIPS, HIGHER, SUSPEND, bench_with, dsi
from tests.support import Bench, board_from


def status(bench):
    return documents.of_status(bench.engine.status())


@pytest.mark.parametrize("level", [0, 1])
def test_status_does_not_claim_to_know_the_rails(level):
    bench, _ = bench_with(dsi("ktz8864a"), level)
    bench.start()
    assert status(bench)["outputs"]["bias"] == {
        "kind": "bias", "on": False, "known": False, "read_back": True,
        "positive_mv": 0, "negative_mv": 0, "boost_mv": 0, "mode": "normal",
        "follows_pins": {"positive_mv": 5200, "negative_mv": -5200, "boost_mv": 5500},
    }  # fmt: skip
    line = "  bias       unknown: follows its pins, set to +5.2 V and -5.2 V, boost 5.5 V, mode normal"
    assert line in render.status(status(bench))
    assert status(Bench(bench.board, simulator=bench.sim))["state"] == "on"  # with no service to remember it


@pytest.mark.parametrize(("registers", "on"), [(None, False), ({0x09: 0x9E}, True)])
def test_status_knows_rails_that_do_not_follow_their_pins(registers, on):
    report = status(bench_with(dsi("rt4831a"), 1, registers)[0])["outputs"]["bias"]
    assert (report["on"], report["known"], report["follows_pins"]) == (on, True, None)


def test_a_reply_has_the_changes_and_the_warnings():
    bench, _ = bench_with(dsi("rt4831a", states=SUSPEND + HIGHER), 0)
    first = documents.of_reply(bench.call(events.Apply("on")))
    assert {"name": "bias.positive", "from": "off", "to": "5.2 V if its pin is high"} in first["changes"]
    assert first["warnings"] == []
    (warning,) = documents.of_reply(bench.call(events.Apply("higher")))["warnings"]
    assert "at the next power-up" in warning


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("form", ["c", "shell", "svg", "vcd"])
def test_an_export_says_that_it_takes_the_pins_as_high(chip, form):
    assert "on, with the rail pins taken as high" in export(board_from(dsi(chip, enable=False)), form, "on")


@pytest.mark.parametrize("form", ["c", "shell"])
def test_an_exported_program_has_the_plans_warnings(form):
    assert "at the next power-up" in export(board_from(dsi("rt4831a", states=HIGHER)), form, "higher", "on")


@pytest.mark.parametrize(
    ("chip", "table"),
    [("rt4831a", "09=99"), ("rt4831a", "09=b9"), ("ktz8864a", "09=99 5ms"), ("rt4832a", "08=2c 09=2a")],
)
def test_import_leaves_rails_on_pins_to_the_kernel(chip, table):
    imported = Imported(chip, table)
    assert imported.data["outputs"]["bias"]["control"] == "external"
    assert "pins" not in imported.data["devices"]["pmic"]
    assert imported.data["states"]["suspend"] == {"bias": True}
    assert imported.data["sequence"]["on"] == ["bias"]
    assert "left to the kernel's driver" in imported.comments


@pytest.mark.parametrize(("chip", "table"), [("rt4831a", "09=ff"), ("rt4832a", "08=8c 09=2a")])
def test_import_keeps_the_pins_for_a_mode_that_external_cannot_have(chip, table):
    imported = Imported(chip, table)
    assert imported.data["outputs"]["bias"]["control"] == "pins"
    assert "negative" in imported.data["devices"]["pmic"]["pins"]
