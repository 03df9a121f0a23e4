import subprocess
import sys
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqengine.bringup.readers import devicetree
from seqengine.bringup.readers.capture import Capture, Event, Note, Pause, Sequence, Transfer, Unread
from seqengine.bringup.readers.detect import parse_capture
from seqengine.errors import InputError
from tests.audit.imported import Imported
from tests.readers.edits import edited

LIGHT = "richtek,channel-use = /bits/ 8 <7>;"
FIXED = "regulator-min-microvolt = <5800000>; regulator-max-microvolt = <5800000>;"
RESET = {0x02: 0x28, 0x08: 0x00, 0x09: 0x18, 0x11: 0x35}


def board(light: str = LIGHT, rails: str = "", after: str = "") -> str:
    """The backlight's properties are on line 4, the regulators on line 6, and `after` on line 8."""
    regulators = f"regulators {{ {rails} }};" if rails else ""
    return (
        '&i2c1 { pmic: pmic@11 {\ncompatible = "richtek,rt4831"; reg = <0x11>;\n'
        f'light: backlight {{ compatible = "richtek,rt4831-backlight";\n{light}\n}};\n{regulators}\n}}; }};\n{after}'
    )


def sequences(text: str) -> tuple[Sequence, ...]:
    capture = parse_capture(text, "init")
    assert capture.form == "devicetree"
    assert not [event for event in capture.events if isinstance(event, Unread)]
    return capture.sequences


def events(text: str) -> list[Event]:
    (sequence,) = sequences(text)
    return sequence.events


def short(text: str) -> str:
    shown = [event for event in events(text) if isinstance(event, Transfer | Unread)]
    return " ".join(f"{e.register:02x}={e.data.hex()}" if isinstance(e, Transfer) else f"?{e.line}" for e in shown)


def end(text: str) -> dict[int, int]:
    held: dict[int, int] = {}
    for event in events(text):
        if isinstance(event, Transfer):
            for at, value in enumerate(event.data, event.register):
                held[at] = held.get(at, RESET.get(at, 0)) & ~event.mask | value & event.mask
    return held


def unread(text: str) -> list[Unread]:
    return [event for event in events(text) if isinstance(event, Unread)]


def assumed(text: str) -> str:
    return "\n".join(event.message for event in events(text) if isinstance(event, Note))


@pytest.mark.parametrize(
    "text",
    [
        "acme,wake = [0D 24 0E 24];",
        "wake = [0d240e24];",
        "wake = [\n0D 24 /* 09 9e */\n0E 24 // ];\n];",
        "wake = [0D 24], [0E 24];",
        "acme,wake = /bits/ 8 <0x0d 36 016 (0x20 | 1 << 2)>;",
        "acme,wake = <0x0d 0x24>, <0x0e 0x24>;",
        "acme,init-regs = <13 36 14 36U>;",
        '/dts-v1/;\n#include "soc.dtsi"\n/ { #address-cells = <1>; a { wake = [0D 24 0E 24]; }; };',
        "/ { a: a { wake = [08 00]; }; };\n&a { wake = [0D 24 0E 24]; };",
        "/ { a { wake = [08 00]; }; };\n&{/a} { wake = [0D 24 0E 24]; };",
        "/ { a { x = [08 00]; }; b: b { y = [08 00]; }; c { z = [0D 24 0E 24]; }; };\n"
        "/ { /delete-node/ a; };\n/delete-node/ &b;",
        'label = "on";\nwake = [0D 24 0E 24];\n&other { status = "okay"; };',
    ],
)
def test_ways_to_spell_a_table(text: str) -> None:
    assert short(text) == "0d=24 0e=24"


def test_a_table_is_a_guess_with_its_lines_and_the_address_of_its_node() -> None:
    text = "&i2c2 { light@11 { reg = <0x11>;\nwake = [0D 24\n0E 24]; }; };"
    writes: list[Event] = [Transfer(2, None, 0x11, 0x0D, b"\x24"), Transfer(3, None, 0x11, 0x0E, b"\x24")]
    assert sequences(text) == (Sequence("wake", 2, writes, is_guess=True),)
    assert events("&spi0 { a@11 { reg = <0x11>; wake = [0D 24]; }; };") == [Transfer(1, None, None, 0x0D, b"\x24")]


def test_names_are_unique() -> None:
    text = "/ { a { on = [08 1f]; off = [08 00]; }; b { on = [08 17]; }; c { b { on = [08 13]; }; }; };"
    assert [sequence.name for sequence in sequences(text)] == ["a/on", "off", "/b/on", "/c/b/on"]


@pytest.mark.parametrize(
    "text",
    [
        "reg = <0x0d 0x24>; interrupts = <0x0d 0x04>; brightness-levels = <0x02 0x04>; clocks = <0x02 0x03>;",
        "reset-gpios = <0x0d 0x02>; acme,pin = <&gpio 0x02>; acme,delay-ms = <0x02 0x05>; acme,size = <8 12>;",
        "qcom,mdss-dsi-on-command = [15 01 00 00 00 00 02 05 01];",
        "acme,blic_dimming = [15 01 00 00 00 00 02 05 01 15 01 00 00 00 00 02 08 1f];",
        "panel-init-sequence = [15 00 02 05 01 15 00 02 08 1f];",
    ],
)
def test_what_is_no_table_is_skipped(text: str) -> None:
    assert sequences(f"/ {{ a {{ {text} }}; }};") == ()


@pytest.mark.parametrize(
    ("value", "expected", "reason"),
    [
        ("[0D 24 0E]", "?1", "pairs"),
        ("[\n0D 24 00\n0E 24 05]", "?2", "pairs"),
        ("<0x0d 0x3f 0x24 0>, <0x0e 0x3f 0x24 0>", "?1", "pairs"),
        ("<0x0d240e24 0x0c2a099e>", "?1", "above 0xFF"),
        ("<0x0d 0x24\n0x0e VNEG>", "0d=24 ?2", "-D VNEG=VALUE.*-I DIR"),
        ("<0x0d (1 / 0)>", "?1", "zero"),
        ("<0x0d 0x24 PAIR(1, 2)>", "?1", "-I DIR"),
        ("[0x0d 0x24]", "?1", "two hex digits"),
        ("<0x0d " + "(" * 500 + "1" + ")" * 500 + ">", "?1", "nested"),
    ],
)
def test_an_odd_table_is_unread(value: str, expected: str, reason: str) -> None:
    text = f"acme,init = {value};"
    assert short(text) == expected
    assert all(part in unread(text)[0].reason for part in reason.split(".*"))


@pytest.mark.parametrize(
    ("expression", "value"),
    [("1 + 2 * 3", 7), ("9 - 2 - 3", 4), ("1 << 2 + 1", 8), ("~0 & 0xf0 >> 4", 15), ("2 > 1 ? 5 : 6", 5), ("!0", 1)],
)
def test_expressions(expression: str, value: int) -> None:
    assert end(f"acme,init = <0x0d ({expression})>;") == {0x0D: value}


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("/ { a {\nreg = <1>\nwake = [0D 24];\n}; };", 3),
        ("/ { a {\nwake = [0D 24];\n};", None),
    ],
)
def test_broken_syntax_concerns_the_whole_file(text: str, line: int | None) -> None:
    first = parse_capture(text, "init").events[0]
    assert isinstance(first, Unread)
    assert line in (None, first.line)


@pytest.mark.parametrize(
    "text",
    [
        '/*\n&i2c1 { a@11 { compatible = "richtek,rt4831"; }; };\n*/\nu8 t[][2] = {{8, 31}};',
        '// wake = [0D 24];\nchar *s = "/dts-v1/;";\nu8 t[][2] = {{8, 31}};',
        'struct id ids[] = { {\n.compatible = "richtek,rt4831" } };\nvoid f(void) {\ncompatible = "a"; }',
        "#if 0\n/ { wake = [0D 24]; };\n#endif\nstatic u8 t[][2] = {{8, 31}};",
        "cat <<E\nwake = [0D 24];\nE\ni2cset -y 1 0x11 8 31",
        "0C = 24;\n0D = 1E;",
    ],
)
def test_other_forms_are_not_claimed(text: str) -> None:
    assert not devicetree.recognises(text)


def test_the_grammar_is_loaded_only_for_a_tree() -> None:
    code = "import sys, seqengine.bringup.readers.detect; sys.exit('tree_sitter_devicetree' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_backlight_of_the_binding() -> None:
    text = board(LIGHT + "default-brightness = <800>; richtek,bled-ovp-sel = /bits/ 8 <RT4831_BLOVPLVL_25V>;")
    assert end(text) == {0x15: 0x01, 0x02: 0x48, 0x04: 0x07, 0x05: 0x63, 0x08: 0x17}
    assert not unread(text)
    assert not sequences(text)[0].is_guess


@pytest.mark.parametrize(
    ("light", "expected"),
    [
        ("", {0x02: 0x28, 0x04: 0x07, 0x05: 0xFF}),
        ("max-brightness = <256>; default-brightness = <900>;", {0x04: 0x07, 0x05: 0x1F}),
        ("default-brightness = <0>;", {0x08: 0x07}),
        ("richtek,pwm-enable;", {0x02: 0x29}),
        ("richtek,bled-ovp-sel = [09];", {0x02: 0x68}),
        ("richtek,bled-ocp-microamp = <1300000>;", {0x11: 0x36}),
        ("richtek,channel-use = /bits/ 8 <(RT4831_BLED_ALLCHEN & ~RT4831_BLED_CH2EN)>;", {0x08: 0x1D}),
    ],
)
def test_backlight_properties(light: str, expected: dict[int, int]) -> None:
    assert end(board(LIGHT + light)).items() >= expected.items()


@pytest.mark.parametrize(
    ("light", "reason"),
    [
        ("richtek,channel-use = <7>;", "/bits/ 8"),
        ("richtek,channel-use = [00];", "no string"),
        ("", "richtek,channel-use"),
        (LIGHT + "default-brightness = <LEVEL>;", "-D LEVEL=VALUE"),
        (LIGHT + "max-brightness = <LEVEL>;", "-D LEVEL=VALUE"),
    ],
)
def test_a_backlight_that_is_not_understood_stays_dark(light: str, reason: str) -> None:
    assert reason in unread(board(light))[0].reason
    assert not end(board(light)).get(0x08, 0) & 0x10


def test_what_the_binding_lacks_is_unread() -> None:
    text = board(LIGHT + "richtek,ramp = <3>;", "VPOS { };", '&pmic { richtek,mode = "a"; };')
    assert sorted(event.line for event in unread(text)) == [4, 6, 8]
    assert unread("&light { richtek,channel-use = /bits/ 8 <7>; };")


@pytest.mark.parametrize(
    "after",
    [
        "&light { /delete-property/ richtek,pwm-enable; default-brightness = <9>; };",
        "&i2c1 { pmic@11 { backlight { /delete-property/ richtek,pwm-enable; default-brightness = <9>; }; }; };",
        "/ { fragment@0 { target = <&light>;\n"
        "__overlay__ { /delete-property/ richtek,pwm-enable; default-brightness = <9>; }; }; };",
    ],
)
def test_a_later_node_overrides(after: str) -> None:
    held = end(board(LIGHT + "richtek,pwm-enable; default-brightness = <800>;", after=after))
    assert (held[0x02], held[0x04], held[0x05]) == (0x28, 0x00, 0x01)


def test_disabled_nodes() -> None:
    assert end(board(after='&light { status = "disabled"; };')) == {0x15: 0x01}
    assert end(board(after='&pmic { status = "disabled"; }; &pmic { status = "okay"; };'))[0x08] == 0x17
    for label in ("pmic", "i2c1"):
        with pytest.raises(InputError, match=r"^init:8: .*disabled"):
            parse_capture(board(after=f'&{label} {{ status = "disabled"; }};'), "init")


def test_rails_that_are_on_from_boot() -> None:
    rails = (
        "DSVLCM { regulator-min-microvolt = <6100000>; regulator-max-microvolt = <6100000>; };"
        f"DSVN {{ {FIXED} regulator-always-on; regulator-active-discharge = <0>; }};"
        f"DSVP {{ {FIXED} regulator-always-on; regulator-enable-ramp-delay = <2000>; }};"
    )
    assert end(board(rails=rails)).items() >= {0x09: 0x96, 0x0C: 0x2A, 0x0D: 0x24, 0x0E: 0x24}.items()
    assert Pause(6, 2000) in events(board(rails=rails))


def test_a_rail_is_on_only_if_something_uses_it() -> None:
    rails = f"vsp: DSVP {{ {FIXED} }}; DSVN {{ {FIXED} }};"
    text = board(rails=rails, after="&dsi { panel { avdd-supply = <&vsp>; }; };")
    assert end(text)[0x09] == 0x9C
    assert "the driver of panel" in assumed(text)
    assert "DSVN is left off" in assumed(text)
    assert end(text + '&dsi { status = "disabled"; };')[0x09] == 0x98


def test_a_disabled_regulator_is_left_alone() -> None:
    held = end(board(rails=f'DSVP {{ {FIXED} regulator-boot-on; status = "disabled"; }};'))
    assert (held[0x09], held.get(0x0D)) == (0x98, None)


def test_a_range_of_voltages_is_unread_and_never_exceeded() -> None:
    text = board(rails="DSVP { regulator-min-microvolt = <4000000>; regulator-max-microvolt = <5020000>; };")
    assert [(event.line, event.register) for event in unread(text)] == [(6, 0x0D)]
    assert end(text)[0x0D] == 0x14


def test_a_voltage_that_the_chip_cannot_make_leaves_the_rail_off() -> None:
    text = board(rails=f"DSVP {{ {FIXED.replace('580', '582')} regulator-boot-on; }};")
    assert "50 mV" in unread(text)[0].reason
    assert end(text)[0x09] == 0x98


@pytest.mark.parametrize(
    ("rails", "registers"),
    [
        ("", "09=18"),
        (f"DSVP {{ {FIXED} }};", "09=18"),
        (f"DSVP {{ {FIXED} regulator-boot-on; }}; DSVN {{ {FIXED} }};", "09=9c 0d=24"),
        (f"DSVP {{ {FIXED} regulator-boot-on; }}; DSVN {{ {FIXED} regulator-boot-on; }};", "09=9e 0d=24 0e=24"),
    ],
)
def test_an_imported_binding_is_proved_and_drives_no_more_than_the_kernel(rails: str, registers: str) -> None:
    writes = [e for e in events(board(LIGHT + "default-brightness = <800>;", rails)) if not isinstance(e, Note)]
    Imported("rt4831a", Capture("devicetree", list(writes))).holds(f"04=07 05=63 08=17 {registers} 15=01")


def test_an_include_that_may_change_the_node_is_noted() -> None:
    assert "late.dtsi" in assumed(board(after='#include "late.dtsi"\n'))
    assert "rt4831-backlight.h" not in assumed("#include <dt-bindings/leds/rt4831-backlight.h>\n" + board())


@pytest.mark.parametrize("filler", ["a {", "/*", '"', "<", "a = [", "a = <(", "&a ", "\n", "a,", "};", "a: "])
def test_time_and_depth_are_bounded(filler: str) -> None:
    started = time.process_time()
    devicetree.recognises(filler * 20_000)
    try:
        parse_capture("/dts-v1/;\n/ { " + filler * 5000 + "};" * 5001, "init")
    except InputError as error:
        assert str(error).startswith("init:")
    assert time.process_time() - started < 15


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.data())
def test_any_tree_gives_a_capture_or_a_refusal(data: st.DataObject) -> None:
    text = board(rails=f"p: DSVP {{ {FIXED} }};", after="/ { a-supply = <&p>; init = [0D 24], <(1 ? 2 : 3) 4>; };")
    text = edited(text, data, '{}()<>[]&/*"#;,=\n 09x', most=3)
    try:
        capture = parse_capture(text, "init")
    except InputError as error:
        assert str(error).startswith("init:")
    else:
        found = capture.events + [event for sequence in capture.sequences for event in sequence.events]
        assert all(1 <= event.line <= text.count("\n") + 1 for event in found)
