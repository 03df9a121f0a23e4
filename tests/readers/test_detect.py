from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqengine.bringup.readers import events
from seqengine.bringup.readers.capture import Transfer
from seqengine.bringup.readers.detect import parse_capture, read_capture
from seqengine.errors import InputError
from tests.readers.edits import edited
from tests.readers.notation import notes, sample

SEEDS = [
    'A=0x11\nw() { i2cset -y 1 $A "$@"; }\nif [ "$(w 1)" ]; then w 8 1; fi\ni2ctransfer 1 w3@$A 4 7+',
    "#define R 8\nu8 t[][2] = {\n#if A\n{R, 1},\n#endif\n{.reg = 9, .val = 2} };",
    'reg,value\n0C,"24",boost\nwait 5 ms\n',
    "a-1 [0] 1.000001: smbus_write: i2c-1 a=011 f=0000 c=8 BYTE_DATA l=1 [1f]\ni2c_result: i2c-1 n=1 ret=-6",
    sample("sigrok-writes.txt")[:200],
    "00:" + " 1f" * 16,
]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path: Path, encoding: str) -> None:
    path = tmp_path / "init.txt"
    path.write_bytes("# 5 µs\r\ni2cset\xa0-y 1 0x11 8 31\r\n".encode(encoding))
    assert read_capture(str(path)).events == [Transfer(2, 1, 0x11, 0x08, b"\x1f")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "is empty"),
        ("# tracer: nop\n#\n", "holds only comments"),
        ("Dear all,\nhello", "is in no form"),
    ],
)
def test_a_refusal_names_the_file_the_cause_and_the_forms(text: str, cause: str) -> None:
    with pytest.raises(InputError, match=f"^init: {cause}.*i2cset.*C table.*CSV.*trace.*sigrok.*i2cdump"):
        parse_capture(text, "init")


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("# from {0x08, 0x1f}\ni2cset -y 1 0x11 8 31", "shell"),
        ("/*\ni2cset -y 1 0x11 8 0\n*/\n{8, 31},", "c"),
        ("0x08,0x1f,as with i2cset -y", "pairs"),
        ("i2cset-7 [0] 1.000000: i2c_write: i2c-1 #0 a=011 f=0000 l=2 [08-1f]", "trace"),
    ],
)
def test_a_mention_of_another_form_does_not_mislead(text: str, form: str) -> None:
    assert notes(text, form) == "08=1f"


def test_a_file_above_the_limit_is_refused(tmp_path: Path) -> None:
    with (tmp_path / "big").open("wb") as file:
        file.truncate(32 * 1024 * 1024 + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_capture(file.name)


def test_events_are_limited(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(events, "MAX_EVENTS", 2)
    with pytest.raises(InputError, match=r"^init:3: more than 2 "):
        parse_capture("08 1f\n" * 3, "init")


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(st.sampled_from(SEEDS), st.data())
def test_any_text_gives_a_capture_or_a_refusal(text: str, data: st.DataObject) -> None:
    text = edited(text, data, "{}()$'\"\\#;,=\n 09x", most=4)
    try:
        capture = parse_capture(text, "init")
    except InputError as error:
        assert str(error).startswith("init:")
    else:
        assert all(1 <= event.line <= text.count("\n") + 1 for event in capture.events)
