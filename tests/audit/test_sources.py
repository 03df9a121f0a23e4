"""`audit` and `import` on whole sources: which sequence is chosen, and that nothing is wrong in silence."""

import json
import tomllib
from pathlib import Path

import pytest

from seqengine.bringup.check import prove
from tests.service.harness import desk as desk
from tests.support import board_from

SOURCES = Path(__file__).parent.parent / "readers/samples/sources"
EXPECTED = json.loads((SOURCES / "expected.json").read_text())  # model-labelled
BIAS = "put(0x0c, 0x26); put(0x0d, 0x20); put(0x0e, 0x20); put(0x09, 0x9e);"
LIGHT = "put(0x04, 0); put(0x05, {level}); put(0x08, 0x17);"


@pytest.fixture
def run(desk):
    def with_source(command, text, *options):
        (source := desk.folder / "panel.c").write_text(text)
        return desk.run(command, source, "--chip", "rt4831a", *options)

    return with_source


def writes_of(report):
    return [
        f"{at:02X}={byte:02X}" for step in report["steps"] for at, byte in enumerate(step["data"], step["register"])
    ]


@pytest.mark.parametrize("name", EXPECTED)
def test_each_shape_gives_its_writes_and_a_profile_that_holds(desk, name):
    expected, words = EXPECTED[name], (SOURCES / name, "--chip", EXPECTED[name]["chip"])
    report = json.loads(desk.run("audit", *words, "--json").out)
    if expected.get("end_state"):
        last = {write[:2]: write for write in writes_of(report)}
        assert set(expected["writes"].split()) <= set(last.values())
    else:
        assert writes_of(report) == expected["writes"].split()
    rules = {finding["rule"] for finding in report["findings"]}
    assert rules & {"unread-line", "undone-by-reset"} == set(filter(None, [expected.get("finding")]))
    assert prove(board_from(desk.run("import", *words).out)).problems == []


def test_the_output_names_the_sequence_and_lists_the_others(desk):
    words = ("audit", SOURCES / "on-off-tables.c", "--chip", "ktz8864a")
    report = json.loads(desk.run(*words, "--json").out)
    assert (report["sequence"], report["sequences"]) == (
        "lamp_on",
        [{"name": "lamp_on", "line": 1, "writes": 7}, {"name": "lamp_off", "line": 6, "writes": 1}],
    )
    assert desk.run(*words).out.startswith(
        "Sequence lamp_on. The others, for --sequence:\n  lamp_off  line 6  1 write\n"
    )
    assert writes_of(json.loads(desk.run(*words, "--sequence", "lamp_off", "--json").out)) == ["08=00"]
    assert 'did you mean "lamp_off"' in desk.run(*words, "--sequence", "lamp_of").err


def test_sequences_that_tie_and_end_differently_are_refused_by_name(run):
    text = "void rails(int wide) { put(0x0c, 0x28); put(0x0d, wide ? 0x22 : 0x20); put(0x09, 0x9e); }"
    result = run("import", text)
    assert (result.status, result.out, "rails:wide (line 1) and rails:wide=0 (line 1)" in result.err) == (1, "", True)
    for options in (("--sequence", "rails:wide"), ("-D", "wide"), ("-Dwide=1",)):
        assert tomllib.loads(run("import", text, *options).out)["outputs"]["bias"]["positive"] == "5.7V"


def test_a_caller_is_chosen_over_its_helper(run):
    text = f"void rails(void) {{ {BIAS} }}\nvoid probe(void) {{ rails(); put(0x02, 0x68); }}"
    assert json.loads(run("audit", text, "--json").out)["sequence"] == "probe"


def test_a_level_that_is_not_known_gives_no_profile_or_a_dark_one(run):
    text = f"void start(int level) {{\n{BIAS}\n{LIGHT.format(level='level >> 3')} }}"
    refused = run("import", text)
    assert (refused.status, refused.out) == (1, "")
    assert "panel.c:3: " in refused.err and "give -D level=VALUE" in refused.err
    partial = run("import", text, "--partial").out
    assert (tomllib.loads(partial)["states"]["on"], board_from(partial).outputs["backlight"].max_ua < 100) == (
        {"bias": True, "backlight": False},
        True,
    )
    assert 14_000 < board_from(run("import", text, "-D", "level=1000").out).outputs["backlight"].max_ua < 15_000


def test_a_write_to_any_register_leaves_everything_dark(run):
    text = f"void start(void) {{ {BIAS} {LIGHT.format(level=9)} put(MYSTERY, 1); }}"
    assert tomllib.loads(run("import", text, "--partial").out)["states"]["on"] == {"bias": False, "backlight": False}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("void on(void) { put(0x08, 0x17); }\nvoid dim(int n) { put(0x05, n); }", "only dim sets its level"),
        (
            "void on(void) { put(4, 0); put(8, 0x17); }\nvoid dim(u8 n) { u8 b[] = {n, n}; "
            "regmap_raw_write(m, 4, b, 2); }",
            "only dim sets its level",
        ),
        ("void on(void) { backlight_set(100); put(0x08, 0x17); }", "nothing in the file sets its level"),
        ("0x02=0x68 0x08=0x17 0x09=0x9e\n", "the dump lacks its level"),
        ("#!/bin/sh\ni2cset -y 1 0x11 0x05 $1\ni2cset -y 1 0x11 0x08 0x17\n", "may write to the chip"),
        (f"void a(void) {{ {BIAS} }}\nvoid b(void) {{ {'put(R, V);' * 5} }}", "b may be the sequence that matters"),
    ],
)
def test_nothing_is_imported_over_what_may_have_gone_unread(run, text, cause):
    result = run("import", text)
    assert (result.status, result.out, cause in result.err) == (1, "", True)


def test_a_pin_that_is_not_followed_does_not_stop_an_import(run):
    assert run("import", "#!/bin/sh\ngpioset 0 1=1\ni2cset -y 1 0x11 0x09 0x9e\n").status == 0


def test_a_table_for_another_device_is_not_taken_for_the_chip_s(run):
    panel = "u8 panel_cmds[][2] = { {0xb0, 0x04}, {0x11, 0x00}, {0x29, 0x00}, {0x35, 0x00} };\n"
    assert "the numbers in panel_cmds (line 1) are not its registers" in run("audit", panel).err
    report = json.loads(run("audit", panel + f"void f(void) {{ {BIAS} i2c_write(0x3e, 0, 1); }}", "--json").out)
    assert ([each["name"] for each in report["sequences"]], report["skipped"]) == (["f"], 1)


@pytest.mark.parametrize(
    ("writes", "lines"),
    [
        ("0x0d 0x20\n0x08 0x80", [2]),
        ("0x08 0x80\n0x0d 0x20", []),
        ("0x0d 0x20\n0x08 0x80\n0x0d 0x20", []),
        ("0x0d 0x1e\n0x08 0x80", []),  # the reset value
    ],
)
def test_a_reset_is_an_error_if_it_wipes_what_is_not_written_again(run, writes, lines):
    findings = json.loads(run("audit", writes, "--json").out)["findings"]
    assert [(f["line"], f["severity"]) for f in findings if f["rule"] == "undone-by-reset"] == [
        (n, "error") for n in lines
    ]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("put(8, 1);", ("-D", "1=2"), "is no definition"),
        ("put(8, 1);", ("-I", "no-such-folder"), "is no folder"),
        ("0x08 0x01", ("-D", "X"), "are for C and device trees"),
        ("0x08 0x01", ("--sequence", "x"), "only one sequence"),
    ],
)
def test_a_bad_option_is_refused(run, text, options, cause):
    result = run("audit", text, *options)
    assert (result.status, cause in result.err) == (1, True)


def test_a_tree_takes_defines_and_headers(run, desk):
    (desk.folder / "levels.h").write_text("#define PLUS 0x22\n")
    tree = '#include "levels.h"\n/ { pmic@11 {\n#address-cells = <1>;\nreg = <0x11>;\n'
    tree += "#ifdef WIDE\nv,init = <0x0d PLUS 0x0e 0x22>;\n#endif\n}; };"
    report = json.loads(run("audit", tree, "-D", "WIDE", "--json").out)
    assert (writes_of(report), report["steps"][0]["line"]) == (["0D=22", "0E=22"], 6)
