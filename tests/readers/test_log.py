import pytest

from seqengine.bringup.readers.capture import Dump, Note, Unread
from seqengine.bringup.readers.detect import parse_capture
from seqengine.errors import InputError


@pytest.mark.parametrize(
    "text",
    [
        "0x02=0x68 0x10=0x9e",
        "0x02:0x68, 0x10:0x9E,",
        "[02]=68 [10]=9e",
        "02:68 10:9e",
        "02h = 68h; 10h = 9Eh # was 02h = 28h",
        "REG02=0x68 | REG10=0x9e",
        "reg[0x02]=104 reg[0x10]=158",
        "<6>[   12.345678] light 3-0011: show: reg[0x02]=0x68 reg[0x10]=0x9e, ret=0",
        "03-14 10:22:31.120  412  412 I light   : [0x02] = 0x68, [0x10] = 0x9e",
        "Mar 14 10:22:31 board kernel: light: chip 0x11: 0x02=0x68 0x10=0x9e",
        "[ 1.50] light: reg=0x02, val=0x68\n[ 1.51] usb 1-1: at 00:11:22:33:44:55\n[ 1.52] light: reg 0x10 = 0x9e",
        "0x02=0x68 0x10=0x9e\n0x02=0x68 0x10=0x9e",
    ],
)
def test_ways_to_print_registers(text: str) -> None:
    capture = parse_capture(text, "init")
    assert (capture.form, capture.events) == ("log", [])
    assert capture.dump
    assert capture.dump.values == {0x02: 0x68, 0x10: 0x9E}


def test_each_register_has_its_line() -> None:
    dump = parse_capture("registers\n\n0x02=0x68 0x04=0x01\n0x05=0x70", "init").dump
    assert dump == Dump({0x02: 0x68, 0x04: 0x01, 0x05: 0x70}, {0x02: 3, 0x04: 3, 0x05: 4})


@pytest.mark.parametrize(
    "line",
    [
        "0x05=0x70 0x08=",
        "0x05=0x70 0x71",
        "0x05=0x170 0x08=0x17",
        "0x05=-5 0x08=0x17",
        "05 70 08=17",
        "0x05=0x70 -> 0x71",
        "0x05=0x70 read failed",
        "light: wrote 0x70 to 0x05",
        "light: BL_EN=0x17",
        "wait 5 ms then 05 70",
    ],
)
def test_a_line_that_is_partly_understood_is_unread(line: str) -> None:
    capture = parse_capture(f"0x02=0x68 0x04=0x01\n{line}", "init")
    assert [(type(event), event.line) for event in capture.events] == [(Unread, 2)]
    assert capture.dump
    assert list(capture.dump.values) == [0x02, 0x04]


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("0x02=0x68 0x08=0x17\n0x02=0x68 0x08=0x00", "2: register 0x08 is 0x00 here and 0x17 on line 1; keep one"),
        ("0x09=0x9c 0x09=0x9e", "1: register 0x09 .* on a line of its own"),
        ("a 1-0011: 0x02=0x68 0x04=0x01\na 2-0011: 0x05=0x70 0x08=0x17", "2: .*2-0011.*1-0011"),
        ("reg[0x02]=68 reg[0x05]=70", '1: "68" could be hex or decimal'),
        ("reg[09]=0x9e reg[10]=0x11", '1: "10" could be hex or decimal'),
    ],
)
def test_what_cannot_be_one_end_state_is_refused(text: str, refusal: str) -> None:
    with pytest.raises(InputError, match=f"^init:{refusal}"):
        parse_capture(text, "init")


@pytest.mark.parametrize(
    "text",
    ["light: 0x02=0x68 0x04=0x01\ncharger: 0x05=0x70 0x08=0x17", "light:\n[ 1.5] light: write reg[0x02]=0x68"],
)
def test_an_assumption_is_noted(text: str) -> None:
    assert [(type(event), event.line) for event in parse_capture(text, "init").events] == [(Note, 2)]
