import pytest

from seqengine.bringup.readers.capture import Transfer
from seqengine.bringup.readers.detect import parse_capture
from seqengine.errors import InputError
from tests.readers.notation import notes


def test_a_pair_has_its_line_and_no_bus() -> None:
    assert parse_capture("\n\n0C 24", "init").events == [Transfer(3, None, None, 0x0C, b"\x24")]


@pytest.mark.parametrize(
    "text",
    [
        "0x0C 0x24\n0x11 0x37",
        "0Ch=24h\n11h: 37H",
        "0c\t\t24\n\t11  37",
        "# 11 37\n0C 24\n11 37",
        "c,24\n11,37,",
        'RT4831A init table\n\nRegister;Value;Comment\n"0x0C";"0x24";"6 V; boost"\n;;\n0x11;0x37;12',
        "0C 24 boost, 5.8 V\n/* 09 9c\n09 9e */\n; 08 00\n11 37 // PWM",
        "0C, 24 ; boost\n11, 37 /* PWM */",
        "Step,Name,Value,Address\n1,BOOST,24,0C\n2,,37,11",
        "Name\tReg\tValue\tDefault\nBOOST\t0C\t24\t28\n\t11\t37\t35",
        "Register address  Value\n---- ----\n0C 24\n11 37",
        "register (dec), value (dec)\n12,36\n17,55",
        "reg (hex),value (dec)\n0C,36\n11,55",
    ],
)
def test_ways_to_lay_out_a_table(text: str) -> None:
    assert notes(text, "pairs") == "0c=24 11=37"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("11 37\n09 10", "11=37 09=10"),
        ("12 36\n9 158", "0c=24 09=9e"),
        ("0x0C 5\n8 1", "0c=05 08=01"),
        ("09 9c\nwait 3.5 ms\ndelay 5\n09 9e", "09=9c 3500us ?3 09=9e"),
        ("11 0C 24\n08 1f", "?1 08=1f"),
        ("reg (hex),value (dec)\n0C,36\n11,5e", "0c=24 ?3"),
        ("0x11,0x0C,0x24", "?1"),
        ("reg,value,delay\n0C,24,5\n08,1f,", "?2 08=1f"),
        ("BOOST, 0x24\n08 1f\n0D\n0E 1FF\nthen enable", "?1 08=1f ?3 ?4 ?5"),
    ],
)
def test_radix_waits_and_rows_that_are_not_pairs(text: str, expected: str) -> None:
    assert notes(text, "pairs") == expected


@pytest.mark.parametrize("text", ["2 3\n11 37", "0x0C 0x24\n0x0D 11"])
def test_a_number_that_could_be_either_is_refused(text: str) -> None:
    with pytest.raises(InputError, match=r'^init:2: "11" could be hex or decimal.*write 0x11'):
        parse_capture(text, "init")


@pytest.mark.parametrize(
    "row",
    [
        "0x02=0x68 0x04=0x01",
        "0x02,0x68;0x04,0x01",
        "2,8;4,1",
        "02 68 | 04 01",
        "02,68,04=01",
        "0x02 0x68 and reg[0x04]=0x01",
        "0x02 0x68 then reg 0x04 to 0x01",
        "dump: 02=68 04=01",
        "02 68 /* a */ /* b */ 04 01",
    ],
)
def test_a_second_pair_on_a_line_is_not_lost(row: str) -> None:
    assert notes(f"{row}\n0C 24\n11 37", "pairs") == "?1 0c=24 11=37"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ('0C,24,"boost,\nat ""6 V"" #1\n\nor so"\n0D\n11,37,', "0c=24 ?6 11=37"),
        ('0C,24,"boost\r\nat 6 V"\r\n11,37,\r\n', "0c=24 11=37"),
        ('0C,24,"boost\n11,3e,', "?2 11=3e"),
        ("0C,24\n/* boost\n11,37,", "0c=24 ?3"),
        ('0C,24,"boost\n11,37,\n08,1f,"on"', "?2 11=37 08=1f"),
        ('0C,24,"boost\n11,37,for 5"\n08,1f,', "?2 11=37 08=1f"),
        ('0C,24,for 5" glass # a,"b\n11,37,', "0c=24 11=37"),
    ],
)
def test_a_quoted_cell_may_span_lines(rows: str, expected: str) -> None:
    assert notes(f"reg,value,comment\n{rows}", "pairs") == expected


def test_a_quoted_cell_holds_no_comment() -> None:
    assert notes('name,"register\naddress",value\n"rail #1\n/* boost",0C,24\nb,11,37', "pairs") == "0c=24 11=37"
