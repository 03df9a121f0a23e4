"""What holds for every chip, and that every writable bit of each can be reached."""

from itertools import pairwise

import pytest

from seqengine.bringup.check import prove
from seqengine.model.quantity import literal
from seqengine.schema.chips import find_chip, shipped_chips
from seqengine.schema.settings import choices, setting_keys
from seqengine.sim.witness import Witness
from tests.support import CONFIGS, ROOT, Bench, config, config_text, errors, panel, writes

OUR_PWM = 'pwm = { channel = "pwmchip0:0", frequency = "20kHz" }'
RT4531_PWM = config_text("rt4531", ('dimming = "one-wire"', 'dimming = "pwm"'), ("[outputs", f"{OUR_PWM}\n[outputs"))
LIGHTS = {
    **{name: config_text(name) for name in ("rt4531", "rt9285a", "rt9285b")},
    "rt4531-pwm": RT4531_PWM,
    **{
        f"{chip}-{mapping}-{dimming}": panel(
            chip, device=OUR_PWM, light=f'mapping = "{mapping}"\ndimming = "{dimming}"'
        )
        for chip in ("rt4831a", "ktz8864a", "rt4832a")
        for mapping in ("linear", "exponential")
        for dimming in ("register", "pwm")
    },
}


@pytest.mark.parametrize("name", CONFIGS)
def test_a_shipped_profile_passes_its_own_check(name):
    board = config(name)
    proof = prove(board)
    assert (board.warnings, proof.problems) == ((), [])
    assert proof.runs >= 6


def test_every_chip_has_a_profile():
    assert {chip.name.lower() for chip in shipped_chips()} <= set(CONFIGS)


@pytest.mark.parametrize("name", LIGHTS)
def test_off_is_dark_levels_rise_and_nothing_flashes(name):
    bench = Bench(LIGHTS[name], supervised=True)
    bench.apply()
    currents = {}
    for percent in (0.001, 100, 3, 50, 20, 99, 10, 80):
        witness = Witness(bench.sim)
        bench.brightness(f"{percent}%")
        assert errors(witness) == []
        currents[percent] = bench.sim.value("backlight")
    rising = [currents[percent] for percent in sorted(currents)]
    assert rising[0] > 0
    assert all(dimmer <= brighter for dimmer, brighter in pairwise(rising))
    step_ua = 630 if name == "rt9285a" else 100
    assert currents[50] == pytest.approx(10_000, abs=step_ua)
    assert 20_000 - step_ua <= currents[100] <= (20_200 if name == "rt9285a" else 20_000)
    bench.brightness("0")
    bench.sim.run_out()
    assert bench.sim.value("backlight") == 0
    bench.apply("off")
    assert all(bench.sim.level(line) == 0 for line in bench.board.lines())


def test_the_rt4531_changes_its_mode_by_a_restart():
    bench = Bench(RT4531_PWM + '[states.wired]\nbacklight = { dimming = "one-wire", brightness = "25%" }')
    for state, mode in (("on", "pwm"), ("wired", "one-wire"), ("dim", "pwm")):
        bench.apply(state)
        assert bench.sim.chip("driver").mode == mode
    assert prove(bench.board).problems == []


ALL_PINS = 'pins.positive = "P"\npins.negative = "N"\n'
FLASH = '[outputs.flash]\nkind = "flash"\ndevice = "pmic"\nmax_torch_current = "375mA"\nmax_flash_current = "1.5A"\n'
FLASH += 'timeout = "1024ms"\n'
# Keys whose name is not their field's, and the keys that another one needs beside it.
INDIRECT = {
    "backlight.strings": "strings = [2]",
    "backlight.full_scale": 'max_current = "12mA"',
    "backlight.feedback_off": "unused_feedback = false",
    "backlight.auto_frequency_low": 'auto_frequency = ["4mA", "9mA"]',
    "backlight.auto_frequency_high": 'auto_frequency = ["4mA", "9mA"]',
}
BESIDE = {"outlive_enable": 'control = "pins"\n'}


def fields_changed_by(bench, action):
    """By the bytes on the bus, so that bits which clear themselves count too."""
    (device,) = bench.board.devices.values()
    registers, found = device.chip.reset_values(), set()
    action()
    for transfer in (t for t in bench.sim.trace.transfers if t.is_write):
        written = registers | dict(enumerate(transfer.data, transfer.register))
        found |= {name for name, field in device.chip.fields.items() if field.code(written) != field.code(registers)}
    return found


@pytest.mark.parametrize("name", ["rt4831a", "ktz8864a", "rt4832a"])
def test_a_key_or_a_command_reaches_every_writable_field(name):
    chip = find_chip(name)[0]
    has_flash = "flash" in chip.outputs
    tries = [("backlight", line) for field, line in INDIRECT.items() if field in chip.fields]
    for block in ("chip", "backlight", "bias", "flash"):
        for key in setting_keys(chip, block):
            field = chip.fields[f"{block}.{key}"]
            others = [value for value in choices(field.values) if value != chip.value(field.name, chip.reset_values())]
            if others:
                value = others[-1] if key == "boost" else others[0]
                tries.append((block, f"{BESIDE.get(key, '')}{key} = {literal(value, field.unit)}"))
    reached = set()
    for block, line in tries:
        parts = {
            "device": ALL_PINS + 'pins.strobe = "S"\n' * has_flash,
            "bias": "",
            "light": "",
            "states": FLASH * has_flash,
        }
        parts[{"chip": "device", "backlight": "light", "flash": "states"}.get(block, block)] += line
        if line.startswith("timeout"):
            parts["states"] = parts["states"].replace('timeout = "1024ms"\n', "")
        bench = Bench(panel(name, **parts))
        reached |= fields_changed_by(
            bench, lambda bench=bench: (bench.apply_unchecked("on"), has_flash and bench.flash("1A"))
        )
    reached |= fields_changed_by(bench, lambda: (bench.reset(None, False), has_flash and bench.reset(None, True)))
    writable = {field.name for field in chip.fields.values() if chip.registers[field.registers[0]].writable}
    assert writable - reached == set()


def test_a_key_reaches_every_field_of_the_one_wire_word():
    bench = Bench(config("rt4531"))
    bench.apply()
    chip, word = bench.board.devices["driver"].chip, bench.sim.chip("driver").word
    assert [name for name, field in chip.fields.items() if field.code(word) == field.code(chip.reset_values())] == []


def test_a_fourth_chip_needs_only_its_file():
    text = (ROOT / "examples/own-chip/panel.toml").read_text().replace("./ex7100", f"{ROOT}/examples/own-chip/ex7100")
    bench = Bench(text)
    # The level's latch is a register of its own, and comes before it.
    assert writes(bench.apply()) == [(0x22, 0x1A), (0x23, 0x08), (0x24, 0x08), (0x20, 0x01), (0x20, 0x03),
                                     (0x12, 0x03), (0x13, 0x78), (0x11, 0x01), (0x10, 0x85)]  # fmt: skip
    assert bench.sim.value("backlight") == 12_000
    assert writes(bench.apply("dim")) == [(0x13, 0x0A), (0x11, 0x01)]
    assert writes(bench.apply("quiet"))[:2] == [(0x10, 0x00), (0x12, 0x02)]  # locked while lit
    assert prove(bench.board).problems == []


def test_no_part_number_appears_in_the_planner_or_the_engine():
    sources = [path for package in ("planner", "engine", "sim") for path in (ROOT / "seqengine" / package).glob("*.py")]
    assert sources
    assert [(p.name, c.name) for p in sources for c in shipped_chips() if c.name[:6] in p.read_text().upper()] == []
