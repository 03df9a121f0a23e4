"""What must hold for any chip file that loads, with a profile that uses all that the chip offers."""

import random
from contextlib import suppress
from itertools import pairwise

import tomli

from seqengine.bringup.audit import audit
from seqengine.bringup.check import Rig, prove
from seqengine.bringup.export.formats import FORMS, export
from seqengine.bringup.importer import import_profile
from seqengine.bringup.readers.capture import Capture, Transfer
from seqengine.bringup.starter import starter
from seqengine.errors import InputError
from seqengine.model.identity import identity_mismatch
from seqengine.model.quantity import show
from seqengine.schema import catalogue
from seqengine.schema.settings import choices, setting_keys
from seqengine.service.documents import of_status
from seqengine.sim.expectations import shortfalls
from seqengine.sim.simulator import Simulator
from seqengine.sim.witness import Witness
from tests.planning.random_chips import document
from tests.support import Bench, board_from, errors

NOT_AT_RANDOM = ("strings", "boost", "control", "mode", "dimming", "trigger", "timeout", "positive", "negative")


def full_profile(chip, path, seed):
    """The starter, with its optional wiring drawn at random, and states that change the chip's settings."""
    draw = random.Random(seed)
    profile = tomli.loads(starter(chip, path))
    device, outputs, on = profile["devices"]["chip"], profile["outputs"], profile["states"]["on"]
    if not chip.wire and draw.random() < 0.25:
        device.get("pins", {}).pop("enable", None)
    device.setdefault("pins", {}).update({pin: pin.upper() for pin in chip.pins if pin != "enable"})
    if chip.sampling and chip.protocol != "pulse" and ("pwm" in device or draw.random() < 0.6):
        device["pwm"] = {"channel": "pwmchip0:0", "frequency": "20kHz", "inverted": draw.random() < 0.5}

    def settings(block):
        fields = [chip.fields[f"{block}.{key}"] for key in setting_keys(chip, block) if key not in NOT_AT_RANDOM]
        drawn = {field: draw.choice(choices(field.values)) for field in fields}
        return {field.key: show(value, field.unit, "") if field.unit else value for field, value in drawn.items()}

    def switching():
        modes = {"mode": draw.choice(["normal", "auto"])} if "bias.mode" in chip.fields else {}
        on_pins = "bias.control" in chip.fields and "positive" in chip.pins and draw.random() < 0.5
        return modes | ({"control": "pins" if on_pins else "register"} if "bias.control" in chip.fields else {})

    device |= settings("chip")
    other = {"extends": "on"}
    for kind, output in outputs.items():
        output |= settings(kind)
        other[kind] = settings(kind)
    if "backlight" in outputs:
        if not chip.wire:
            outputs["backlight"]["max_current"] = "20mA"
            outputs["backlight"] |= {"set_resistor": "12k"} if chip.reference_mv else {}
        if strings := chip.fields.get("backlight.strings"):
            outputs["backlight"]["strings"] = [1, strings.width]
            other["backlight"]["strings"] = [strings.width]
        other["backlight"] |= {"brightness": "30%"} | ({} if chip.wire else {"max_current": "9mA"})
        profile["states"]["dim"] = {"extends": "on", "backlight": "10%"}
    if "bias" in outputs:
        outputs["bias"] |= switching()
        other["bias"] |= switching() | {"positive": draw.choice(["4.4V", "5.7V"]), "negative": "-5.6V"}
        if "bias.mode" in chip.fields or draw.random() < 0.3:
            profile["sequence"]["on"][:3] = ["bias"]
    if "flash" in outputs:
        other["flash"]["torch"] = outputs["flash"]["max_torch_current"]
        on["flash"] = False
    profile["states"]["other"] = other
    return document(profile)


def assert_conforms(chip, path, text, seed):
    assert prove(board_from(starter(chip, path))).problems == []
    board = board_from(text)
    assert prove(board).problems == []
    assert catalogue.details(chip)["name"] == chip.name
    if "backlight" in board.outputs:
        assert_levels_rise(board)
    for form in FORMS:
        with suppress(InputError):  # a form may refuse what it cannot do
            assert export(board, form, "on")
    if not chip.wire:
        assert_takes_over_from_any_registers(board, seed)
        assert_every_flag_is_seen(board)
        assert_its_own_writes_import(board, path)


def assert_levels_rise(board):
    bench = Bench(board, supervised=True)
    bench.apply()
    currents = {}
    for percent in (0.001, 100, 20, 99, 50):
        witness = Witness(bench.sim)
        bench.brightness(f"{percent}%")
        assert errors(witness) == []
        currents[percent] = bench.sim.value("backlight")
    assert all(0 < dimmer <= brighter for dimmer, brighter in pairwise(currents[p] for p in sorted(currents)))
    assert 0.8 <= currents[100] / board.outputs["backlight"].max_ua <= 1.0102
    assert of_status(bench.engine.status())["outputs"]["backlight"]["on"]
    bench.reset(), bench.suspend(), bench.resume(), bench.stop()
    assert bench.is_dark()
    assert [violation for violation in bench.sim.trace.violations if violation.severity == "error"] == []


def assert_takes_over_from_any_registers(board, seed):
    draw, device = random.Random(seed), board.devices["chip"]
    for state in board.states:
        rig = Rig(board)
        found = {at: draw.randrange(256) for at, register in device.chip.registers.items() if register.writable}
        if identity_mismatch(device.chip, device.chip.reset | found):
            continue
        rig.simulator.preload("chip", found)
        witness = Witness(rig.simulator)
        rig.runner.reach(board.states[state])
        assert (errors(witness), shortfalls(rig.simulator, board.states[state])) == ([], [])
        assert rig.plan_to(board.states[state]).ops == ()
        assert rig.simulator.register_chip("chip").flashes == 0


def assert_every_flag_is_seen(board):
    """Also one that is gone again, and that a look at the settings has cleared before the next poll."""
    for name, flag in board.devices["chip"].chip.flags.items():
        bench = Bench(board, supervised=True)
        bench.apply("other"), bench.wait(0.3)
        bench.sim.inject("chip", name)
        if flag.holds == "until-read" and name in ("thermal", "led_open", "led_short", "positive_short"):
            bench.sim.clear()
            bench.engine.status()
        bench.wait(0.6)
        assert name in {notice.name for notice in bench.host.notices if notice.kind == "fault"}


def assert_its_own_writes_import(board, path):
    chip, bench = board.devices["chip"].chip, Bench(board, simulator=Simulator(board, unknown_pattern=0))
    bench.apply()
    writes = [transfer for transfer in bench.sim.trace.transfers if transfer.is_write]
    events = [Transfer(n, None, None, write.register, write.data, 0xFF) for n, write in enumerate(writes, 1)]
    if not events:
        return
    capture = Capture("pairs", events)
    assert [each for each in audit(capture, chip)["findings"] if each["severity"] == "error"] == []
    assert prove(board_from(import_profile(capture, chip, path, "table"))).problems == []
