"""What the C reader makes of each shape. `?3` is an unread line 3."""

import os

import pytest

from seqengine.bringup.readers.capture import Note, Transfer, Unread
from seqengine.bringup.readers.detect import parse_capture, read_capture
from seqengine.bringup.readers.options import Options
from seqengine.errors import InputError
from tests.readers.notation import note_of

DRIVER = """#ifndef PANEL_H
#define PANEL_H
#include <linux/i2c.h>
#define REG_BOOST (0x0CU) /* {0x01, 0x02} */
enum mode { OFF, ON };
struct pair { u8 reg, val; };
static int panel_write(u8 reg, u8 val);
static const struct pair init[] = {
    {REG_BOOST, 0x24}, {13, 036}, // was: i2cset -y 1 0x11 13 28
    [2] = { .val = 0x1e,
            .reg = 0x0e },
    {}
};
static const struct of_device_id ids[] = { { .compatible = "richtek,rt4831" }, {} };
static struct i2c_driver driver = { .driver = { .name = "{1, 2}" }, .probe = probe };
#endif
"""


def capture(code, **defines):
    return parse_capture(code, "init", Options({name: str(value) for name, value in defines.items()}, ()))


def sequences(code, **defines):
    found = capture(code, **defines).sequences
    return {each.name: " ".join(note_of(e) for e in each.events if not isinstance(e, Note)) for each in found}


def body(code, **defines):
    return sequences(f"int f(struct chip *c, int on, int level) {{\n{code}\n}}", **defines)


def messages(code, kind=Unread, **defines):
    found = capture(code, **defines)
    events = [*found.events, *(event for each in found.sequences for event in each.events)]
    return [event.reason if kind is Unread else event.message for event in events if isinstance(event, kind)]


def test_the_table_of_a_driver():
    found = capture(DRIVER)
    writes = [(9, 0x0C, b"\x24"), (9, 0x0D, b"\x1e"), (11, 0x0E, b"\x1e")]
    assert found.events == []
    assert [each.events for each in found.sequences] == [[Transfer(n, None, None, *write) for n, *write in writes]]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ('{0x08, 0x1f, "enable"},', "08=1f"),
        ('{"enable", 0x08, 0x1f},', "08=1f"),
        ("{.reg = 8, .mask = 0x30, .val = 0x10, .delay_ms = 5},", "08=10/30 5000us"),
        ("{0x08, 0x1f, 5},", "08=1f 5000us"),
        ("{0x08, BIT(4) | 1},", "08=11"),
        ("{0x08, FIELD_PREP(GENMASK(6, 4), 3) | (u8)0x101},", "08=31"),
        ("{REG_ENABLE, 1},", "?3"),
        ("{0x108, 1},", "?3"),
        ("{0x08, 0x100},", "?3"),
        ("{0x08},", "?3"),
        ("{0, 0},", "?3"),
        ("{0x04, {0x07, 0x7f}},", "?3"),
        ("{0x04, 2, {0x07, 0x7f}},", "04=077f"),
        ("STEP(5, 0),", "?3"),
        ("#define FLAG_DELAY 0xfe\n{FLAG_DELAY, 5},", "5000us"),
        ("{REGFLAG_UDELAY, 5, {}},", "5us"),
        ("#ifdef BIG\n{8, 1},\n#else\n{8, 2},\n#endif", "08=02"),
        ("#ifndef V\n#define V 1\n#endif\n{8, V},", "08=01"),
        ("#define V 1\n{8, V},\n#undef V\n#define V 2", "08=01"),
    ],
)
def test_a_row_between_two_others(row, expected):
    assert sequences(f"struct cmd t[] = {{\n{{1, 2}},\n{row}\n{{3, 4}}\n}};") == {"t": f"01=02 {expected} 03=04"}


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("{0x0c, 0x24},\n{0x0d, 0x1e}", {"table": "0c=24 0d=1e"}),
        ("{ {0x0c, 0x24}, {0x0d, 0x1e} }", {"table": "0c=24 0d=1e"}),
        ("put(0x0c, 0x24);\nmsleep(1);\nput(0x09, 0x9e);", {"top-level": "0c=24 1000us 09=9e"}),
        ("struct reg_sequence t[] = { {9, 0x9c, 500}, {9, 0x9e} };", {"t": "09=9c 500us 09=9e"}),
        ("u8 t[][2] = { {1, 2},\n{0xff, 0xff} };", {"t": "01=02"}),
        ("u8 t[][2] = { {1, 2},\n{END_OF_TABLE, 0}, {3, 4} };", {"t": "01=02"}),
        ("u8 t[][3] = { {8, 0x10, 0x30},\n{9, 0x04, 0x06} };", {"t": "?1 ?2"}),
        ('u8 t[][2] = { {1, 2},\n#include "more.h"\n};', {"t": "01=02 ?2"}),
        ("u8 t[] = {0x0c, 0x24, 0x0d, 0x1e};", {"t": "0c=24 0d=1e"}),
        ("u8 t[] = {0x0c, 0x24, 0x0d, 0x1e, 0x0e};", {"t": "0c=24 0d=1e ?1"}),
        ("u8 t[] = {0x09, 0x9c, 2,\n0x09, 0x9e, 0};", {"t": "09=9c 2000us 09=9e"}),
        ("u8 on[][2] = { {8, 1} };\nu8 off[][2] = {\n{8, 0} };", {"on": "08=01", "off": "08=00"}),
        ("void f(void) {\nu8 t[][2] = { {8, 1} };\nsend(t, 1); put(0x09, 0x9e); }", {"f": "08=01 09=9e", "t": "08=01"}),
    ],
)
def test_fragments_and_tables(code, expected):
    assert sequences(code) == expected


@pytest.mark.parametrize(
    "code",
    [
        "struct panel p = { .size = {68, 121} };",
        "struct wiring lines[] = { {4, 5}, {12, 13} };",
        "u8 lcd_pins[][2] = { {0x04, 0x05}, {0x0c, 0x0d} };",
        "u8 bl_levels[] = { 0x02, 0x04, 0x08, 0x10 };",
        "struct reg_default reset[] = { {0x02, 0x28}, {0x03, 0x8d} };",
        "enum { R_A = 2, R_B, R_C, R_D }; u8 all[] = { R_A, R_B, R_C, R_D };",
        "void f(void) { gpio_direction_output(12, 1); mipi_dsi_dcs_write_seq(dsi, 0x11, 0x00); writel(0x04, 0x08); }",
    ],
)
def test_numbers_of_something_else_are_no_writes(code):
    with pytest.raises(InputError, match="no function or table in it writes a register"):
        capture(code)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("regmap_set_bits(c->map, 8, 0x10); regmap_clear_bits(c->map, 8, 3);", "08=10/10 08=00/03"),
        ("i2c_smbus_write_word_data(c, 4, 0x7f07); i2c_smbus_write_word_swapped(c, 4, 0x7f07);", "04=077f 04=7f07"),
        ("u32 v; regmap_read(c->map, 9, &v); v |= 4; regmap_write(c->map, 9, v); regmap_write(c->map, 9, v | 2);",
         "09=04/04 09=06/06"),
        ("int v = pmu_read(9); pmu_write(9, 0); pmu_write(9, v | 2);", "09=00 ?2"),
        ("pmu_write(8, pmu_read(9));", "?2"),
        ("pmu_update_bits(c, 9, 0x06, 0x04); pmu_write_mask(c, 9, 0x04, 0x06);", "09=04/06 09=04/06"),
        ("u8 v = 0x24; pmu_write(c, 0x0d, &v, 1);", "0d=24"),
        ("i2c_write8(0, 0x11, 0x0d, 0x24);", "0d=24"),
        ("pmu_config_interface(0x09, 1, 1, 2);", "09=04/04"),
        ("c->ops->write(c, 0x0d, 0x24);", "0d=24"),
        ("lcm_cfg(0x0d, 0x24);", "0d=24"),
        ("pmu_write(c, 0x0d, 0x24, 3);", "?2"),
        ("pmu_write(c, 0x0d, 0x124);", "?2"),
        ('led_write_reg(5, 1); dsi_bias_i2c_write(6, 1); bias_write(7, 1, "vsp");', "05=01 06=01 07=01"),
        ("dm_i2c_reg_clrset(c, 9, 0x30, 0x01); pmic_clrsetbits(c, 9, 0x04, 0x0c);", "09=01/31 09=0c/0c"),
        ("u8 b[] = {0x0d, 1}; HAL_I2C_Master_Transmit(c, 0x22, b, 2, 9); i2c_write_blocking(c, 0x11, b, 2, 0);",
         "0d=01 0d=01"),
        ("u8 b[] = {0x0d, 1}; pmu_send(c, 0x11, b, 2, 100);", "?2"),
        ("Wire.beginTransmission(0x11);", "?2"),
        ("pmu_write_vpos(0x14);", "?2"),
        ("union { u8 all; struct { u8 v : 6; } b; } r; r.all = 0x28; r.b.v = 0x14; put(0x0d, r.all);", "?2"),
        ("struct { u8 v : 5; } r; r.v = 0x28; put(0x0d, r.v);", "0d=08"),
        ("struct { u8 a; u32 b; } r; put(0x0d, sizeof r);", "0d=08"),
        ("u32 v = 0x28; dev_read_u32(c, &v); put(0x0d, v);", "?2"),
        ("put(8, 1); sleep(1); k_busy_wait(7); if (on) mdelay(1); else mdelay(20);", "08=01 1000000us 7us 20000us"),
        ("regmap_field_write(c->field, 1);", "?2"),
        ("for (int i = 0; i < c->count; i++) pmu_write(i, 0);", "?2"),
        ("list_for_each_entry(e, &c->all, node) { pmu_write(8, 1); }", "?2"),
        ("pmu_write(8, 1); pmu_write(9, @);", "08=01 ?2"),
        ("while (!(pmu_read(1) & 1)) udelay(1); pmu_write(8, 1);", "08=01"),
        ("if (pmu_read(1) != 3) return -ENODEV; if (c->ready) return 0; pmu_write(8, 1);", "08=01"),
        ("if (!pmu_write(8, 1)) return 0; if (pmu_write(9, 1)) goto out; pmu_write(10, 1); out: return 0;",
         "08=01 09=01 0a=01"),
    ],
)  # fmt: skip
def test_calls(call, expected):
    assert body(call) == {"f": expected}


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("put(8, on ? 1 : 0);", {"f:on": "08=01", "f:on=0": "08=00"}),
        ("u8 v = 1; if (c->wide) v = 2; put(8, v);", {"f:wide": "08=02", "f:wide=0": "08=01"}),
        ("if (on) put(8, 1); put(2, 2); if (!on) put(8, 0);", {"f:on": "08=01 02=02", "f:on=0": "02=02 08=00"}),
        ("switch (on) { case 1: put(8, 1); case 2: put(9, 1); break; }", {"f:on=1": "08=01 09=01", "f:on=2": "09=01"}),
        ("if (c) put(5, 2); else put(5, 1);", {"f:c": "05=02", "f:c=0": "05=01"}),
        ("int ret = board_id(); if (ret) put(5, 2); else put(5, 1);", {"f:ret": "05=02", "f:ret=0": "05=01"}),
        ("put(8, 1); if (c->old) return 0; put(9, 1);", {"f:old": "08=01", "f:old=0": "08=01 09=01"}),
        ('if (on) pr_info("on"); else c->count++; put(8, 1);', {"f": "08=01"}),
    ],
)
def test_each_arm_is_a_sequence(code, expected):
    assert body(code) == expected


@pytest.mark.parametrize(
    "code",
    [
        "if (level > 255) level = 255; put(5, level);",
        "put(5, level > 255 ? 255 : level);",
        "put(5, min(level, 255));",
        "put(5, limited(level));",
    ],
)
def test_a_level_that_is_not_known_is_never_taken_at_its_limit(code):
    source = f"int limited(int n) {{ if (n > 255) return 255; return n; }}\nvoid f(int level) {{ {code} }}"
    assert (sequences(source), messages(source)) == (
        {"f": "?2"},
        ["level is only known at run time; give -D level=VALUE"],
    )
    assert sequences(source, level=300) == {"f": "05=ff"}


def test_an_early_return_in_a_helper_is_a_choice():
    code = "void boost(void) { if (!hbm) return; put(5, 0xff); }\nvoid f(void) { put(5, 0x20); boost(); }"
    assert sequences(code) == {"boost": "05=ff", "f:hbm=0": "05=20", "f:hbm": "05=20 05=ff"}


def test_a_write_belongs_to_the_line_that_gives_its_register():
    helper = "enum { A = 8 };\nvoid w(u8 r) { u8 buf[] = { r, 1 }; i2c_master_send(c, buf, 2); }\n"
    (found,) = capture(helper + "void f(void) { w(9);\nw(A);\nw(MISSING); }").sequences
    assert [event.line for event in found.events] == [3, 4, 5]


def test_what_other_code_may_change_is_not_known():
    assert sequences("int v = 5; module_param(v, int, 0644);\nvoid f(void) { put(5, v); }") == {"f": "?2"}
    assert sequences("int v = 5; void g(int n) { v = n; }\nvoid f(void) { put(5, v); }") == {"f": "?2"}
    assert sequences("void f(void) { u8 v = 5; board_level(&v);\nput(5, v); }") == {"f": "?2"}
    for change in ("p = &s;", "board_read(&s.v);"):
        assert sequences(
            f"struct {{ u8 v; }} s = {{5}}; void g(void) {{ {change} }}\nvoid f(void) {{ put(5, s.v); }}"
        ) == {"f": "?2"}
    filled = "u8 t[] = {5, 1};\nvoid g(void) { of_read_array(n, t, 2); }\nvoid f(void) { put(t[0], t[1]); }"
    assert sequences(filled)["f"] == "05=01 ?2"
    changed = "u8 t[][2] = { {5, 1} };\nvoid g(int n) { t[0][1] = n; }\nvoid f(void) { put(t[0][0], t[0][1]); }"
    assert sequences(changed)["f"] == "05=01 ?2"


def test_a_property_of_the_device_tree_goes_by_its_name():
    code = 'u32 v; if (of_property_read_u32(c->node, "pmu,ovp", &v)) v = 1; put(2, v);'
    assert [body(code, **given)["f"] for given in ({}, {"pmu,ovp": 3}, {"pmu,ovp": ""})] == ["?2", "02=03", "02=01"]


def test_an_address_is_read_from_the_source_or_given_for_a_client():
    code = "void f(void) { i2c_write(0x3e, 0, 1); i2c_smbus_write_byte_data(left, 8, 1); regmap_write(right, 8, 2); }"
    assert ['"left" and "right"' in message for message in messages(code, Note)] == [True]
    assert [event.address for event in capture(code, left=0x11, right=0x12).sequences[0].events] == [0x3E, 0x11, 0x12]


def test_a_symbol_that_is_not_defined_and_a_define_that_is_not_used_are_named():
    code = "#ifdef WIDE\n#define V 1\n#else\n#define V 2\n#endif\nu8 t[][2] = { {8, V} };"
    assert [message.split()[0] for message in messages(code, Note)] == ["WIDE"]
    assert (sequences(code, WIDE=1), messages(code, Note, WIDE=1, TALL=1)[0][:7]) == ({"t": "08=01"}, "-D TALL")


def test_only_regular_files_under_the_folders_are_included(tmp_path):
    (own := tmp_path / "driver").mkdir(), (tmp_path / "regs.h").write_text("#define REG 8\n")
    (own / "link.h").symlink_to(tmp_path / "regs.h"), os.mkfifo(own / "pipe.h")

    def read(header, *folders):
        (own / "a.c").write_text(f'#include "{header}"\nu8 t[][2] = {{ {{REG, 1}} }};')
        found = read_capture(str(own / "a.c"), Options({}, tuple(map(str, folders))))
        return note_of(found.sequences[0].events[0]), {event.rule for event in found.events}

    for header in ("../regs.h", "link.h", "pipe.h", tmp_path / "regs.h"):
        assert read(header) == ("?2", {"header-not-read"})
    assert read("regs.h", tmp_path) == ("08=01", set())
    (own / "regs.h").write_text("#define REG 9\n")
    assert read("regs.h", tmp_path) == ("09=01", set())
    (own / "self.h").write_text('#include "self.h"\n')
    with pytest.raises(InputError, match=r"a\.c:1: it includes past the limit"):
        read("self.h")


@pytest.mark.parametrize(
    ("code", "limit"),
    [
        (
            "#define A0 1\n" + "".join(f"#define A{n + 1} A{n}+A{n}\n" for n in range(60)) + "put(8, A60);",
            "macros expand",
        ),
        ("#define C(x) x##x\n#define D(x) C(x)\nput(8, " + "D(" * 40 + "a" + ")" * 41 + ";", "macros expand"),
        ("#if 1 << 99999999999\n#endif\nput(8, 1);", "cannot be worked out"),
        ("#define\nput(8, 1);", "not complete"),
        ("put(8, 1);" + " " * 2**21, "past the limit of 2,097,152 characters"),
    ],
    ids=["doubling", "pasting", "shift", "broken", "size"],
)
def test_the_preprocessor_refuses_past_its_limits(code, limit):
    with pytest.raises(InputError, match=rf"^init:\d+: .*{limit}"):
        capture(code)


@pytest.mark.parametrize(
    ("code", "limit"),
    [
        ("void f(void) { for (;;) put(8, 1); }", "limit of 100,000 steps"),
        ("void f(void) { put(8, 1); f(); }", "calls nest past the limit of 24"),
        ("void f(void) { u8 t[] = { [999999999] = 1 }; put(8, t[0]); }", "limit of 20,000 entries"),
        ("void f(void) { put(9, 1); put(8, " + "(" * 5000 + "1" + ")" * 5001 + "; }", "nests too deeply"),
    ],
    ids=["loop", "recursion", "array", "nesting"],
)
def test_a_function_past_a_limit_is_refused_by_name(code, limit):
    refusal = capture(code).sequences[0].refusal
    assert (refusal[:10], limit in refusal) == ("init:1: f:", True)
