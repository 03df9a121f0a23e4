import tomllib

import pytest

from seqengine.bringup.importer import import_profile
from seqengine.bringup.readers.capture import Capture, Transfer, Unread
from seqengine.errors import InputError
from tests.audit.imported import Imported
from tests.audit.tables import FIELD, chip, dump, dumped, table

# The registers that the profile reaches, its sequence, and some words of its comments.
EXPECTED = {
    "rt4831a-phone": (
        "02=6b 03=9d 04=07 05=ff 08=15 09=9e 0c=24 0d=1c 0e=1c 11=b7 14=03",
        ["backlight", "bias"],
        ["lines 12 and 13 (F0 and B1): left out", "locked-field, line 6 (14)", "backlight ahead of the bias"],
    ),
    "rt4831a-tablet": (
        "08=00 09=9e 0c=2a 0d=24 0e=24 15=00",
        ["bias.positive", "5ms", "bias.negative", "backlight"],
        ["reserved-bits, lines 9 and 10", "leaves it dark: its enable bit, 08[4], is clear"],
    ),
    "rt4831a-linux": (
        "02=28 04=07 05=7f 08=1f 09=9e 0c=28 0d=1e 0e=1c 15=01",
        ["backlight", "bias.positive", "bias.negative"],
        ["the LEDs' rating is not known", "the wiring is not known"],
    ),
    "ktz8864a-phone": (
        "02=69 03=0d 04=03 05=c2 08=13 0c=24 0d=1e 0e=1e 10=66 11=74 15=f8",
        ["bias", "backlight"],
        ["the kernel has the rail pins", "the panel's PWM"],
    ),
    "ktz8864a-tablet": (
        "02=61 04=07 05=ff 08=1f 09=9e 0c=28 0d=24 0e=24 15=a0",
        ["bias.positive", "3ms", "bias.negative", "40ms", "backlight"],
        ["the profile latches this; the table does not, and leaves linear in effect"],
    ),
    "rt4832a-phone": ("02=90 03=c8 04=02 05=d7 0a=11 0c=48 0d=e2 0e=1e 0f=1e", ["bias", "10ms", "backlight"], []),
    "rt4832a-bias": ("0c=48 0d=a2 0e=5e 0f=9c", ["bias", "5ms"], ["boost is raised to its default, 5.7 V"]),
    "rt4832a-flash": ("0a=00 0c=24", None, ["`seqengine flash`"]),
}


@pytest.mark.parametrize("name", FIELD)
def test_a_table_from_the_field(name):
    registers, sequence, words = EXPECTED[name]
    imported = Imported(name, FIELD[name])
    imported.holds(registers)
    assert imported.data.get("sequence", {}).get("on") == sequence
    assert [phrase for phrase in words if phrase not in imported.comments] == []


def test_only_what_differs_from_a_default_is_written():
    assert Imported("ktz8864a", FIELD["ktz8864a-phone"]).data["outputs"] == {
        "bias": {"kind": "bias", "device": "pmic", "positive": "5.5V", "negative": "-5.5V", "control": "external"},
        "backlight": {
            "kind": "backlight", "device": "pmic", "strings": [1, 2], "unused_feedback": False, "max_current": "30mA",
            "ovp": "29V", "frequency": "500kHz", "inductor": "10uH", "ocp": "1.2A", "dimming": "pwm",
        },
    }  # fmt: skip


def test_a_flash_table_gives_a_flash():
    assert Imported("rt4832a", FIELD["rt4832a-flash"]).data["outputs"] == {
        "flash": {
            "kind": "flash", "device": "pmic", "max_torch_current": "100mA", "max_flash_current": "800mA",
            "timeout": "512ms",
        },
    }  # fmt: skip


def test_a_torch_is_held_and_allows_no_flash_at_the_reset_current():
    data = Imported("rt4832a", "0a=02").data
    assert data["states"]["on"] == {"flash": {"torch": "100mA"}}
    assert data["outputs"]["flash"]["max_flash_current"] == "100mA"


@pytest.mark.parametrize(
    ("name", "text", "max_current"),
    [
        ("rt4831a", "05=7f 08=11", "15.012mA"),
        ("rt4831a", "08=11 05=7f", "15.012mA"),  # the flash at the reset level is no rating
        ("rt4831a", "05=7f 08=01", "60uA"),
        ("ktz8864a", "15=a0 05=40 08=11", "21.2mA"),
        ("ktz8864a", "15=a0", "21.2mA"),
        ("ktz8864a", "08=01", "11uA"),
        ("rt4832a", "04=01 05=00 0a=11 04=07", "3.124mA"),  # the high bits are never latched
        ("rt4832a", "02=20 03=18 05=ff 0a=11", "25mA"),  # the curve ends at 25.4 mA, past the chip's limit
    ],
)
def test_max_current_is_no_more_than_the_table_shows_to_be_safe(name, text, max_current):
    assert Imported(name, text).data["outputs"]["backlight"]["max_current"] == max_current


def test_a_voltage_that_never_took_effect_is_taken_only_downwards():
    imported = Imported("rt4831a", "09=9e 0d=24 0e=14")
    imported.holds("0d=1e 0e=14")
    assert "positive stays at 5.5 V: the table writes 5.8 V" in imported.comments


def test_an_undefined_voltage_is_not_guessed_at():
    imported = Imported("rt4832a", "0e=7f 0d=3f 0c=64")
    imported.holds("0d=22 0e=5e")
    assert "a code that the datasheet does not define" in imported.comments


def test_a_code_too_fine_to_name_is_owned_up_to():
    # Here a code is worth 0.03 uA, and a profile names whole microamps.
    imported = Imported("ktz8864a", "15=00 02=20 04=05 05=00 08=11")
    assert "the nearest that a profile can name to 5" in imported.comments


@pytest.mark.parametrize(
    ("name", "text", "sequence"),
    [
        ("rt4831a", "9ms 09=9a 1ms 2ms 09=9e", ["bias.negative", "3ms", "bias.positive"]),
        ("rt4831a", "09=9e 5ms 09=9a 7ms 09=9e", ["bias.negative", "12ms", "bias.positive"]),
        ("rt4831a", "09=9c 61000ms 09=9e", ["bias.positive", "60s", "bias.negative"]),
        ("rt4831a", "09=9c 5ms 09=be", ["bias"]),
        ("rt4831a", "05=10 08=11 09=b9", ["bias", "backlight"]),
        ("rt4832a", "0c=2c 5ms 0c=6c 0d=68", ["bias"]),
    ],
)
def test_the_sequence_follows_the_table_as_far_as_the_chip_can(name, text, sequence):
    assert Imported(name, text).data["sequence"]["on"] == sequence


def test_a_dump():
    changes = "02=60 04=05 05=d2 06=20 07=80 08=17 09=9e 0c=26 0e=1e"
    imported = Imported("rt4831a", dumped("rt4831a", changes, without=(0x15,)))
    imported.holds(changes)
    assert imported.data["sequence"]["on"] == ["bias.positive", "bias.negative", "backlight"]
    assert "take order and waits from the panel's datasheet" in imported.comments
    assert "missing-registers" in imported.comments


def test_a_table_on_top_of_a_dump():
    imported = Imported("rt4831a", "09=9e", start=dump("rt4831a", "05=20 08=13 11=01"))
    imported.holds("05=20 08=13 09=9e 11=35")
    assert imported.data["sequence"]["on"] == ["bias", "backlight"]
    assert "reserved-bits, in the dump (11)" in imported.comments


def test_a_dump_of_another_chip_is_refused():
    with pytest.raises(InputError, match="is not of the RT4831A"):
        Imported("rt4831a", dumped("rt4832a"))


@pytest.mark.parametrize(("address", "written"), [(0x11, None), (0x22, None), (0x31, 0x31)])
def test_the_bus_the_address_and_what_was_passed_over(address, written):
    events = [
        Transfer(1, 4, address, 0x09, b"\x9e"),
        Unread(2, "gpioset $X", "?", may_write=False),
        Transfer(3, 4, 0x3E, 0, b"\0"),
    ]
    imported = Imported("rt4831a", Capture("shell", events), address=address)
    device = imported.data["devices"]["pmic"]
    assert (device["bus"], device.get("address")) == (4, written)
    assert "unread-line, line 2: not understood" in imported.comments
    assert "other devices are left out: 1" in imported.comments


def test_names_stay_text():
    name = 'C:\\my "chip"\n[states.x]\r\x7f\x1b \U0001f4a1.toml'
    data = tomllib.loads(import_profile(table("09=9e"), chip("rt4831a"), name, name * 9))
    assert data["devices"]["pmic"]["chip"] == name
    assert list(data["states"]) == ["on"]
