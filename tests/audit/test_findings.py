import json

import pytest

from seqengine.bringup.readers.detect import parse_capture
from tests.audit.tables import FIELD, audited, dump, found

ERRORS = {
    "rt4831a-phone": [
        ("locked-field", 6, 0x14),
        ("locked-field", 6, 0x14),
        ("unknown-register", 12, 0xF0),
        ("unknown-register", 13, 0xB1),
    ],
    "rt4831a-tablet": [("reserved-bits", 9, 0x15), ("reserved-bits", 10, 0x08)],
    "ktz8864a-phone": [("reserved-bits", 5, 0x02)],
    "ktz8864a-tablet": [("not-latched", 3, 0x02)],
    "rt4832a-bias": [("headroom", 3, 0x0D)],
}


@pytest.mark.parametrize("name", ERRORS)
def test_a_faulty_table_from_the_field(name):
    findings = audited(name, FIELD[name])["findings"]
    assert [(f["rule"], f["line"], f["register"]) for f in findings if f["severity"] == "error"] == ERRORS[name]


@pytest.mark.parametrize("name", sorted(FIELD.keys() - ERRORS.keys()))
def test_a_clean_table_from_the_field(name):
    assert found(name, FIELD[name]) == []


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("rt4831a", "08=1f", [("enable-before-level", 1, 0x08)]),
        ("rt4831a", "02=29 08=1f", [("pwm-at-full-scale", 2, 0x08)]),
        ("rt4831a", "01=00", [("read-only", 1, 0x01)]),
        ("rt4831a", "09=38", [("reserved-value", 1, 0x09)]),
        ("rt4831a", "05=40 04=03 0c=28", [("not-latched", 2, 0x04)]),
        ("rt4831a", "04=0340 08=11", []),
        ("rt4831a", "09=9e 0d=14 0c=28", [("not-latched", 2, 0x0D)]),
        ("rt4831a", "09=9e 0d=14 09=9a 09=9e", []),
        ("rt4831a", "05=40 08=80 08=1f", [("undone-by-reset", 2, 0x08), ("enable-before-level", 3, 0x08)]),
        ("ktz8864a", "02=20 08=80", [("undone-by-reset", 2, 0x08)]),
        ("rt4832a", "04=02d7", [("block-transfer", 1, 0x04)]),
        ("rt4832a", "0a=06 0a=26", [("flash-refired", 2, 0x0A)]),
        ("rt4832a", "0a=06 0a=00 0a=06", []),
    ],
)
def test_a_rule(name, text, expected):
    assert found(name, text) == expected


def test_a_late_finding_takes_its_place_in_line_order():
    findings = audited("ktz8864a", "02=20 20=00")["findings"]
    assert [finding["rule"] for finding in findings] == ["not-latched", "unknown-register"]
    assert findings[0]["message"] == (
        "mapping = exponential takes effect only when 05 is written, which does not follow, "
        "so mapping stays at linear; write 05 after it"
    )


@pytest.mark.parametrize(
    "text",
    [
        "08=80 0c=24",  # straight after a soft reset
        "09=9e 0c=30 0d=2a 09=9e",  # the rail follows the boost up to 6.1 V
        "09=9e 0d=00 0e=00 09=9e 0c=04",  # the boost follows the rails down to 4.2 V
    ],
)
def test_nothing_is_blamed_on_time(text):
    assert found("ktz8864a", text) == []


def test_headroom_is_found_again_after_it_was_mended():
    assert found("ktz8864a", "0c=1e 09=9e 0c=28 0c=20") == [("headroom", 2, 0x0C), ("headroom", 4, 0x0C)]


@pytest.mark.parametrize("switch", ["09=99", "09=b9", "09=fe"], ids=["pins", "auto", "wake2"])
def test_rails_that_wait_for_pins_are_judged_as_if_those_went_high(switch):
    (finding,) = audited("rt4831a", f"{switch} 0c=20 0e=20 05=10")["findings"]
    assert (finding["rule"], finding["line"]) == ("headroom", 3)
    assert finding["message"].startswith("once the bias pins are high, a rail is on at 5.6 V with the boost at 5.6 V")
    assert found("rt4831a", f"{switch} 0c=20 0e=20 0c=24") == []


def test_a_replay_starts_from_a_dump():
    lit = dump("rt4831a", "05=40 08=13")
    assert found("rt4831a", "02=20") == []
    assert found("rt4831a", "02=20", start=lit) == [("locked-field", 1, 0x02)]
    assert found("rt4831a", "08=00 08=13", start=lit) == []


def test_headroom_that_the_start_lacks_and_the_table_leaves():
    assert found("rt4831a", "05=10", start=dump("rt4831a", "09=9e 0c=1e")) == [("headroom", 1, 0x0C)]


def test_a_state_that_comes_round_again_gives_its_findings_again():
    rounds = 3
    expected = [("locked-field", 3 + 4 * n, 0x02) for n in range(rounds)]
    assert found("rt4831a", "05=40 " + "08=11 02=20 08=00 02=28 " * rounds) == expected


def test_a_new_write_after_remembered_ones_meets_the_right_state():
    # The simulator last ran the write that left the backlight dark, and line 4 lights it from memory.
    assert found("rt4831a", "05=40 08=11 08=00 08=11 02=20") == [("locked-field", 5, 0x02)]


def test_the_document_of_a_script_with_a_line_that_cannot_be_read():
    script = "i2cset -y 1 0x11 0x0c 0x24\ni2cset -y 1 0x11 0x0d $(cat volts)\ni2cset -y 1 0x3e 0 1\n"
    document = json.loads(json.dumps(audited("rt4831a", parse_capture(script, "init.sh"))))
    assert "$(cat volts)" in document["findings"][0].pop("message")
    assert document == {
        "chip": "RT4831A",
        "form": "shell",
        "sequence": None,
        "sequences": [],
        "steps": [{"line": 1, "register": 12, "data": [36], "meaning": "boost = 5.8 V"}],
        "findings": [{"rule": "unread-line", "severity": "error", "line": 2, "register": None}],
        "skipped": 1,
        "outputs": {"bias": "off", "backlight": "off: its enable bit, 08[4], is clear"},
    }
