"""Whatever a chip holds, its imported profile is valid and gets back there, or says where it does not."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from seqengine.model.identity import identity_mismatch
from seqengine.sim.simulator import Simulator
from tests.audit.imported import Imported
from tests.audit.tables import RESET, chip, dumped
from tests.support import board_from, panel

quick = settings(derandomize=True, max_examples=25, deadline=None, database=None)

# Bits that make it likely for something to be on. Uniform bytes leave most chips dark.
LIVELY = {
    "rt4831a": {0x08: 0x11, 0x09: 0x84},
    "ktz8864a": {0x08: 0x11, 0x09: 0x84},
    "rt4832a": {0x0A: 0x11, 0x0C: 0x40},
}
SOFT_RESET = {"rt4831a": (0x08,), "ktz8864a": (0x08,), "rt4832a": (0x09, 0x0A)}

# Where a setting may differ, and the words that the profile must then have.
EXCUSES = {
    "bias.boost": ("boost is raised", "boost has its default"),
    "bias.rail_delay": ("rail_delay is left out",),
    "bias.outlive_enable": ("outlive_enable is left out",),
    "backlight.feedback_off": ("turns the feedback off",),
    "backlight.auto_frequency_low": ("thresholds",),
    "backlight.auto_frequency_high": ("thresholds",),
    "backlight.frequency": ("override the table's fixed frequency",),
    "backlight.level": ("the nearest that a profile can name",),
}


def writable(name):
    return [at for at, register in chip(name).registers.items() if register.writable]


def notation(pairs):
    return " ".join(f"{at:02x}={value:02x}" for at, value in pairs)


def holding(name, registers):
    """The chip as a bootloader left it, with its bias pins high."""
    simulator = Simulator(board_from(panel(name)))
    simulator.preload("pmic", registers)
    model = simulator.register_chip("pmic")
    for pin in ("positive", "negative"):
        model.set_pin(pin, 1)
    return model


def compared(name, model):
    """The fields that bear on the outputs that are on."""
    blocks = {"bias": model.rails_on, "backlight": model.swing("backlight").after, "flash": model.swing("flash").after}
    blocks["chip"] = any(blocks.values())
    ignored = {f"bias.{rail}" for rail in {"positive", "negative"} - model.rails_on}
    ignored |= {"bias.positive_enable", "bias.negative_enable", "flash.flash_current"}
    return [f for f in chip(name).fields if blocks[f.partition(".")[0]] and f not in ignored and model[f] is not None]


def effective(model, field):
    return model[field] % (1 << (model["backlight.resolution"] or 11)) if field == "backlight.level" else model[field]


@pytest.mark.parametrize("name", RESET)
@quick
@given(random=st.randoms(use_true_random=True), lively=st.booleans())
def test_any_dump(name, random, lively):
    values = {at: random.randrange(256) | lively * LIVELY[name].get(at, 0) for at in writable(name)}
    values |= {at: values[at] & 0x7F for at in SOFT_RESET[name]}
    capture = dumped(name, notation(values.items()))
    assume(not identity_mismatch(chip(name), capture.dump.values))
    original, imported = holding(name, values), Imported(name, capture)
    assert imported.model.rails_on == original.rails_on
    assert imported.model.swing("flash").after == original.swing("flash").after
    light_ua = min(original.swing("backlight").after, chip(name).max_current_ua)
    assert imported.model.swing("backlight").after == pytest.approx(light_ua, rel=0.008, abs=1)
    for field in compared(name, original):
        if effective(imported.model, field) != effective(original, field):
            assert any(words in imported.comments for words in EXCUSES.get(field, ())), field


@pytest.mark.parametrize("name", RESET)
@quick
@given(random=st.randoms(use_true_random=True))
def test_any_table_gives_a_profile_that_is_proved(name, random):
    registers = random.choices([*writable(name), *LIVELY[name], *LIVELY[name]], k=random.randint(1, 24))
    pairs = [(at, random.randrange(256) | random.choice((0, LIVELY[name].get(at, 0)))) for at in registers]
    Imported(name, " 2ms ".join(notation([pair]) for pair in pairs))
