"""The examples of examples/own-chip, and each part of the chip format. Expected bytes come from the drivers' facts."""

import json
import re

import jsonschema
import pytest
import tomli

from seqengine.bringup.check import prove
from seqengine.bringup.export.formats import export
from seqengine.errors import HardwareError, InputError
from seqengine.model.operations import Pin, Read, Wait, Write
from seqengine.schema.chips import find_chip
from seqengine.schema.json_schema import chip_schema
from seqengine.sim.simulator import Simulator
from seqengine.sim.witness import Witness
from tests.service.harness import desk as desk
from tests.support import OWN, ROOT, TWO_CHIPS, Bench, board_from, config, errors


def brief(plan):
    words = {
        Pin: lambda op: f"{op.line}={op.level}",
        Wait: lambda op: op.us,
        Write: lambda op: f"{op.device} {op.register:02X}={op.data.hex().upper()}",
    }
    return [words[type(op)](op) for op in plan.ops if not isinstance(op, Read)]


def edited(folder, name, *edits):
    text = (OWN / name).read_text() if "/" not in name else (ROOT / name).read_text()
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new, 1)
    (folder / "own.toml").write_text(text)
    return str(folder / "own.toml")


def test_the_two_chips_come_up_as_their_drivers_have_it_and_keep_every_other_bit():
    board = board_from(TWO_CHIPS)
    bench = Bench(board, simulator=Simulator(board, unknown_pattern=0xE0))
    steps = brief(bench.apply())
    # 5.4 V is 14 steps of 100 mV over 4 V. 60% of 20 mA is 153 of 255, and 20 mA is 20 steps of 0.75 mA over 5 mA.
    assert [step for step in steps if isinstance(step, str)] == [
        "LCD_ENP=1", "bias 03=E3", "bias 00=EE", "bias 01=EE", "LCD_ENN=1", "BL_HWEN=1",
        "light 00=60", "light 00=70", "light 01=E0", "light 02=38", "light 50=E3", "light 03=99", "light 05=F4",
        "light 00=74",
    ]  # fmt: skip
    waits = {step: steps[steps.index(step) + 1] for step in ("LCD_ENP=1", "BL_HWEN=1", "light 00=60")}
    assert waits == {"LCD_ENP=1": 10_000, "BL_HWEN=1": 1000, "light 00=60": 1000}
    assert [each for each in bench.sim.trace.transfers if each.register == 0xFF] == []
    assert bench.host.of("retry") == []
    assert prove(board).problems == []


def test_the_dimmest_level_is_code_4_at_either_address():
    bench = Bench(TWO_CHIPS.replace('pins.enable = "BL_HWEN"', "address = 0x36"), supervised=True)
    bench.apply(), bench.brightness("0.01%")
    assert bench.registers("light")[0x03] == 4
    assert [warning for warning in bench.board.warnings if "address" in warning] == []


def test_a_backlight_that_was_left_enabled_and_asleep_does_not_flash():
    simulator = Simulator(board_from(TWO_CHIPS))
    simulator.preload("light", {0x00: 0x94, 0x03: 0xFF, 0x05: 0x1F})
    assert simulator.value("backlight") == 0
    assert brief(Bench(simulator.board, simulator=simulator).apply())[0] == "light 00=90"


@pytest.mark.parametrize(("stored", "warning"), [('"unknown"', "may be 6 V"), ("0x0F", "is 5.5 V"), ("0x0E", None)])
def test_check_warns_where_a_rail_may_start_above_its_voltage(tmp_path, stored, warning):
    chip = edited(tmp_path, "tps65132.toml", ('voltage", reset = "unknown"', f'voltage", reset = {stored}'))
    found = [w for w in board_from(TWO_CHIPS.replace(f"{OWN}/tps65132.toml", chip)).warnings if "bias.positive" in w]
    assert [warning in each for each in found] == [True] * bool(warning)


def test_a_bias_that_does_not_answer_is_turned_off_by_its_pins():
    for is_lit in (False, True):
        bench = Bench(TWO_CHIPS, supervised=True)
        if is_lit:
            bench.apply()
        witness = Witness(bench.sim)
        bench.sim.inject("bias", "lost")
        with pytest.raises(HardwareError, match="The panel was powered down"):
            bench.apply_unchecked("dim")
        assert (errors(witness), bench.sim.level("LCD_ENP"), bench.is_dark()) == ([], 0, True)


def test_both_come_back_after_a_brown_out_a_reset_and_a_sleep():
    bench = Bench(TWO_CHIPS, supervised=True)
    bench.apply()
    for upset in (bench.sim.power_cycle, bench.reset, lambda: (bench.suspend(), bench.resume()), bench.restart):
        upset(), bench.wait(2)
        assert [bench.sim.value(step) for step in ("bias.positive", "bias.negative")] == [5400, -5400]
        assert bench.sim.value("backlight") == pytest.approx(12_000)


def test_a_dry_run_and_the_exports_say_what_is_not_known(desk):
    desk.profile.write_text(TWO_CHIPS)
    for start in ((), ("--from", "off")):
        shown = json.loads(desk.run("plan", "-p", desk.profile, "--json", *(start or ["--sim"])).out)
        assert sum("they are read first, and kept" in warning for warning in shown["warnings"]) == 2
        assert {change["from"] for change in shown["registers"]} == {None}
    for form in ("c", "shell", "linux-c"):
        with pytest.raises(InputError, match="reset value of 00, 01 and 03 in the TPS65132 is not known"):
            export(board_from(TWO_CHIPS), form, "on")


def test_audit_reports_a_forbidden_register_a_sleep_bit_and_a_low_code(desk):
    for chip, table, rules in (
        ("tps65132", "0x00 0x0e\n0xff 0x80\n", {"never-touch"}),
        ("lm3630a", "0x03 0x20\n0x00 0x94\n", {"fixed-field"}),
        ("lm3630a", "0x00 0x10\n0x01 0\n0x02 0x38\n0x50 3\n0x03 2\n0x00 0x14\n", {"under-bottom"}),
    ):
        (desk.folder / "table.txt").write_text(table)
        report = json.loads(desk.run("audit", desk.folder / "table.txt", "--chip", OWN / f"{chip}.toml", "--json").out)
        assert {each["rule"] for each in report["findings"] if each["severity"] == "error"} == rules


def light_on(chip, keys=""):
    light = f'{{ kind = "backlight", device = "bl", max_current = "20mA", strings = [1, 3]{keys} }}'
    device = f'{{ chip = "{chip}", bus = 1, pins.enable = "EN" }}'
    return f'format = 1\ndevices.bl = {device}\noutputs.backlight = {light}\nstates.on.backlight = "50%"\n'


STRINGS_APART = (('strings = { bits = "10[2:0]" }', 'strings = { bits = "16[2:0]" }'),
                 ("20 = {", '16 = { name = "strings", reset = 0x07 }\n20 = {'))  # fmt: skip


def test_strings_in_a_register_of_their_own_are_written_before_the_enable(tmp_path):
    bench = Bench(light_on(edited(tmp_path, "ex7100.toml", *STRINGS_APART)))
    assert brief(bench.apply())[2:] == ["bl 13=64", "bl 16=05", "bl 11=01", "bl 10=80"]
    bench.apply("off"), bench.sim.set_level("EN", 1), bench.sim.run_out(), bench.sim.clock.sleep_until(10**10)
    witness = Witness(bench.sim)
    for register, value in ((0x13, 0x64), (0x11, 0x01), (0x10, 0x80), (0x16, 0x05)):
        bench.sim.write("bl", register, bytes([value]))
    assert errors(witness) == ["strings: bl lit strings that no state has: 2"]


def test_a_resistor_sets_the_full_scale_of_an_i2c_chip(tmp_path):
    chip = edited(
        tmp_path,
        "ex7100.toml",
        ("step = 100 }]", 'step = 1, full_scale_is = 255 }]\nreference = "250V"'),
    )
    bench = Bench(light_on(chip, ', set_resistor = "10k"'))
    bench.apply()
    assert bench.registers("bl")[0x13] == 102  # 10 mA of 250 V / 10 kohm = 25 mA
    with pytest.raises(InputError, match="set_resistor: is missing"):
        board_from(light_on(chip))


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("ex7100.toml", '["enable"]', '["positive"]', "pins: nothing would drive the positive pin"),
        ("ex7100.toml", "reset = 0xFF", "reset = true", 'write a whole number, with no quotes, or "unknown"'),
        ("ex7100.toml", ", reset = 0xFF", "", 'reset: is missing; give its value, or "unknown"'),
        ("ex7100.toml", '"10[7]" }', '"10[7:6]", on = 4, off = 0 }', "two codes that fit in 2 bits"),
        ("ex7100.toml", "vendor = 0x71", "vendor = 0x70", "at the file's own reset values"),
        ("lm3630a.toml", "linear = {", "mapping = {", "give this fixed one another name"),
        ("lm3630a.toml", "fixed = 3", "fixed = 7", "does not fit in 2 bits"),
        ("lm3630a.toml", '"03[7:0]"', '"03[7:0] 05[7:5]"', "would pass through another level"),
        ("tps65132.toml", '"03[1:0]"', '"FF[1:0]"', "register FF has never_touch"),
        ("tps65132.toml", '["positive", "negative"]', "[]", "nothing switches the rails"),
        ("chips/rt4531.toml", "01 = {", '02 = { name = "more", reset = 0 }\n01 = {', "two data bytes"),
        ("chips/rt4531.toml", '"360us"', '"10us"', "long_max: leaves no room"),
        ("chips/rt9285a.toml", '"180us"', '"50us"', "down_min: leaves no room"),
    ],
)
def test_what_cannot_be_driven_is_refused_on_load(tmp_path, name, old, new, words):
    with pytest.raises(InputError, match=rf"own\.toml:\d+: .*{words}"):
        find_chip(edited(tmp_path, name, (old, new)))


def test_a_chip_that_wakes_lit_cannot_have_its_enable_pin_driven(tmp_path):
    chip = edited(tmp_path, "ex7100.toml", ('"backlight enable", reset = 0x00', '"backlight enable", reset = 0x87'))
    with pytest.raises(InputError, match=r"pins\.enable: the EX7100 has backlight\.enable on at reset"):
        board_from(light_on(chip))


def test_every_chip_file_fits_the_schema_that_the_command_prints(desk):
    assert json.loads(desk.run("schema", "--chip").out) == chip_schema()
    validator = jsonschema.Draft202012Validator(chip_schema())
    validator.check_schema(validator.schema)
    for path in (*ROOT.glob("chips/*.toml"), *(OWN / f"{name}.toml" for name in ("ex7100", "lm3630a", "tps65132"))):
        validator.validate(tomli.loads(path.read_text()))
    for mistake in (("thermal", "overheat"), ("reset = 0x71", "reset = 0x171"), ("summary", "sumary")):
        assert not validator.is_valid(tomli.loads((OWN / "ex7100.toml").read_text().replace(*mistake)))


@pytest.mark.parametrize("name", ["ex7100", "lm3630a", "tps65132"])
def test_the_starter_of_a_users_file_passes_its_check(desk, name):
    desk.profile.write_text(desk.run("chips", OWN / f"{name}.toml", "--starter").out)
    assert desk.run("check", desk.profile).status == 0


@pytest.mark.parametrize(
    "junk", ["[]", "[[]]", "{}", "-1", "1e9", "0.5", "true", '""', '"x"', "1979-05-27", "[1, 2, 3, 4]"]
)
def test_no_message_has_pydantics_wording(tmp_path, junk):
    lines = (ROOT / "chips/rt4831a.toml").read_text().splitlines()
    text = "\n".join(
        re.sub(r"(\b[a-z_]+ = )(0x\w+|[\d.]+|\"[^\"]*\"|true|false)", rf"\g<1>{junk}", line) for line in lines
    )
    (tmp_path / "own.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        find_chip(str(tmp_path / "own.toml"))
    assert (
        re.findall(
            r"(?i)input should|should (?:be|have)|validation|discriminator|valid \w+|the manual gives",
            str(caught.value),
        )
        == []
    )


@pytest.mark.parametrize(
    ("times", "steps"),
    [
        (["1ms", "2ms", "3ms", "4ms"], ["RESET=1", 1000, "RESET=0", 2000, "RESET=1", 3000, "RESET=0", 4000, "RESET=1"]),
        (["1ms", "2ms", "30ms"], ["RESET=1", 1000, "RESET=0", 2000, "RESET=1", 30_000]),
    ],
)
def test_a_toggle_has_any_number_of_phases(times, steps):
    reset = f'[outputs.reset]\nkind = "switch"\nline = "RESET"\ntoggle = {json.dumps(times)}\n'
    board = config(
        "pwm-backlight", ("[states.on]", f'{reset}[sequence]\non = ["reset", "backlight"]\n[states.on]\nreset = true')
    )
    plan = Bench(board).apply()
    assert brief(plan._replace(ops=plan.ops[:-1])) == steps
    assert prove(board).problems == []
