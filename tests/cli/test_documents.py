"""--json: one document from every command, with the keys that scripts rely on."""

import json

import pytest

from seqengine.cli.grammar import COMMANDS

PLAN = {"changes", "warnings", "ops"}
BOARD = "--sim -p panel.toml"
DOCUMENTS = {
    "check panel.toml": {"ok", "errors", "warnings"},
    f"plan off {BOARD}": PLAN,
    f"apply {BOARD}": PLAN,
    f"status {BOARD}": {"state", "outputs", "faults"},
    f"brightness -5% {BOARD}": {"outputs"},
    f"torch off {BOARD}": PLAN,
    f"flash {BOARD}": PLAN | {"output", "current_ua", "events"},
    f"reset {BOARD}": PLAN,
    f"suspend {BOARD}": PLAN,
    f"resume {BOARD}": PLAN,
    f"sim clear {BOARD}": {"message"},
    "chips": {"chips"},
    "chips rt4531": {"name", "settings", "unconfirmed"},
    "schema": {"text"},
    "completion bash": {"text"},
    "install -p panel.toml --root image": {"files", "units"},
    "audit init.sh --chip rt4831a": {"findings"},
    "import init.sh --chip rt4831a": {"text"},
    "export -p panel.toml --to vcd": {"text"},
    "doctor -p panel.toml": {"ok", "checks"},
    f"idle {BOARD}": {"state", "deferred", "changes", "ops"},
    f"wake {BOARD}": {"state", "deferred", "changes", "ops"},
    "reload": {"errors"},
    "confirm": {"errors"},
    f"serve nowhere {BOARD}": {"errors"},
}


def test_every_command_is_listed():
    assert {line.split()[0] for line in DOCUMENTS} == COMMANDS.keys()


@pytest.mark.parametrize(("line", "keys"), DOCUMENTS.items())
def test_one_document(desk, monkeypatch, line, keys):
    monkeypatch.chdir(desk.folder)
    desk.write("rt4832a")
    desk.json("apply")
    (desk.folder / "init.sh").write_text("i2cset -y 1 0x11 0x05 0x40\ni2cset -y 1 0x11 0x08 0x13\n")
    document = json.loads(desk.run(*line.split(), "--json").out)
    assert document["format"] == 1
    assert document.keys() >= keys


def test_operations(desk):
    keys = {
        "pin": {"line", "level"}, "wait": {"us"}, "read": {"device", "register", "count"},
        "write": {"device", "register", "data"}, "pwm": {"channel", "period_ns", "duty_ns"},
        "pulses": {"line", "steps"},
    }  # fmt: skip
    ops = []
    for name in ("rt4831a", "rt9285a", "rt9285b"):
        desk.write(name)
        ops += desk.json("plan", "--from", "off")["ops"]
    assert {op["op"] for op in ops} == keys.keys()
    assert all(op.keys() >= keys[op["op"]] and op["why"] for op in ops)


def test_status(desk):
    desk.json("apply", "dim")
    desk.json("sim", "inject", "pmic", "negative_short")
    status = desk.json("status")
    assert status["state"] == "dim"
    assert {name: output["on"] for name, output in status["outputs"].items()} == dict.fromkeys(
        ("vddio", "bias", "backlight"), True
    )
    assert status["outputs"]["backlight"]["current_ua"] == pytest.approx(1000, abs=3)
    assert [(fault["device"], fault["name"]) for fault in status["faults"]] == [("pmic", "negative_short")]
