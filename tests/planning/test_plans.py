"""Whole plans against register values worked out from the datasheets."""

import pytest

from seqengine.model.operations import Pin, Pulses, Read, Wait, Write
from seqengine.planner.plan import plan
from seqengine.sim.witness import Witness
from tests.support import Bench, config, panel, transfers, writes

# What Linux's driver leaves for its binding's example, and what an LG phone's driver leaves.
LINUX_WRITES = [(0x15, 0x01), (0x09, 0x98), (0x08, 0x0F), (0x04, 0x07), (0x05, 0x7F), (0x08, 0x1F), (0x09, 0x9E)]
LINUX = panel(
    "rt4831a",
    device="i2c_safety_timer = true",
    bias='negative = "-5.4V"\nboost = "6V"',
    light='max_current = "30mA"',
    strings="[1, 2, 3, 4]",
    states='[states.half]\nextends = "on"\nbacklight = "15.012mA"',
)
PHONE_WRITES = [(0x0D, 0xE2), (0x0E, 0x1E), (0x0F, 0x1E), (0x0C, 0x48), (0x02, 0x90), (0x03, 0xC8)]
PHONE_WRITES += [(0x04, 0x02), (0x05, 0xD7), (0x0A, 0x11)]
PHONE = panel(
    "rt4832a",
    bias='rail_delay = "5ms"\npositive_slew = "8.5mV/us"\nnegative_slew = "9.9mV/us"\n'
    "positive_ground = false\nnegative_ground = false",
    light='ovp = "33V"\nresolution = 10\nramp = "100ms"\nfrequency = "1MHz"',
    strings="[1]",
    states='[states.half]\nextends = "on"\nbacklight = "17.74mA"',
)


@pytest.mark.parametrize(("profile", "table"), [(LINUX, LINUX_WRITES), (PHONE, PHONE_WRITES)])
def test_ends_where_a_shipping_driver_does(profile, table):
    ours, theirs = Bench(profile), Bench(profile)
    ours.apply("half")
    theirs.sim.preload("pmic", {})
    for register, value in table:
        theirs.sim.write("pmic", register, bytes([value]))
    assert ours.registers() == theirs.registers()
    for step in ("bias.positive", "bias.negative", "backlight"):
        assert ours.sim.value(step) == theirs.sim.value(step) != 0


def test_power_up_takes_ten_transfers_and_brightness_one():
    bench = Bench(LINUX, supervised=True)
    bench.apply("half")
    assert len(bench.sim.trace.transfers) <= 10  # the engine's looks at the flags included
    bench.sim.trace.clear()
    bench.brightness("3mA")
    assert [(t.register, t.data) for t in bench.sim.trace.transfers] == [(0x04, bytes([202 & 7, 202 >> 3]))]


def test_a_bootloaders_panel_is_taken_over_as_it_stands():
    bench = Bench(LINUX)
    bench.sim.preload("pmic", dict(LINUX_WRITES) | {0x03: 0xA5, 0x10: 0x86})  # its own ramp, and a reserved bit
    assert bench.apply("half").ops == ()
    assert writes(bench.apply("on")) == [(0x04, 680 & 7, 680 >> 3)]


def test_from_off_nothing_depends_on_what_was_left():
    clean, dirty = Bench(LINUX), Bench(LINUX)
    dirty.sim.preload("pmic", {0x02: 0xF7, 0x03: 0x7A, 0x06: 0x55, 0x0A: 0xFF, 0x10: 0x7F, 0x11: 0xF7})
    clean.apply(), dirty.apply()
    assert dirty.registers() == clean.registers()


def test_a_shut_down_chip_is_identified_first_and_read_back_before_each_enable():
    ops = transfers(Bench(panel("rt4831a")).apply())
    assert [(type(op), op.register) for op in ops] == [
        (Read, 0x01), (Read, 0x10), (Write, 0x0C), (Write, 0x0E), (Read, 0x0C), (Write, 0x09), (Write, 0x09),
        (Write, 0x04), (Read, 0x04), (Write, 0x08),
    ]  # fmt: skip
    assert all(not op.register <= 0x0F < op.register + len(op.expect) for op in ops if isinstance(op, Read))


def changed(chip, state, **parts):
    bench = Bench(panel(chip, states=f'[states.next]\nextends = "on"\n{state}', **parts))
    bench.apply()
    bench.wait(1)
    witness = Witness(bench.sim)
    done = bench.apply("next")
    return done, sorted(step for step, edges in witness.edges().items() if len(edges) > 1)


EXPONENTIAL = 'backlight = { mapping = "exponential" }'
HIGHER = 'bias = { positive = "5.8V" }'
LOWER = 'bias = { positive = "5V", negative = "-5V" }'


@pytest.mark.parametrize(
    ("chip", "state", "expected", "cycled"),
    [
        ("rt4831a", EXPONENTIAL, [(8, 0x00), (2, 0x20), (4, 5, 0xD2), (8, 0x13)], ["backlight"]),
        ("ktz8864a", EXPONENTIAL, [(2, 0x20), (4, 4, 0xE2)], []),
        # It acts at once here: exponential is the dimmer curve, so it goes first.
        ("rt4832a", EXPONENTIAL, [(2, 0x20), (4, 6), (5, 0xF6)], []),
        ("rt4831a", 'backlight = { ovp = "29V" }', [(2, 0x68)], []),
        ("rt4831a", "backlight = { strings = [1, 2, 3] }", [(8, 0x17)], []),
        (
            "rt4831a",
            HIGHER,
            [(8, 0), (9, 0x9C), (9, 0x98), (0x0C, 42, 36), (9, 0x9C), (9, 0x9E), (4, 0, 85), (8, 0x13)],
            ["backlight", "bias.negative", "bias.positive"],
        ),
        (
            "rt4831a",
            'bias = { negative = "-5V" }',
            [(8, 0), (9, 0x9C), (0x0E, 20), (9, 0x9E), (4, 0, 85), (8, 0x13)],
            ["backlight", "bias.negative"],
        ),
        ("ktz8864a", HIGHER, [(0x0C, 42), (0x0D, 36), (9, 0x9E)], []),
        ("ktz8864a", LOWER, [(0x0D, 20, 20), (9, 0x9E), (0x0C, 26)], []),
        ("rt4832a", HIGHER, [(0x0D, 40), (0x0E, 0x40 | 36)], []),
        ("rt4832a", LOWER, [(0x0E, 0x40 | 20), (0x0F, 0x80 | 20), (0x0D, 24)], []),
    ],
)
def test_an_output_is_cycled_only_when_a_rule_demands_it(chip, state, expected, cycled):
    done, moved = changed(chip, state)
    assert (writes(done), moved) == (expected, cycled)


def test_going_to_the_brighter_curve_the_code_goes_first():
    done, _ = changed("rt4832a", 'backlight = { mapping = "linear" }', light='mapping = "exponential"')
    assert writes(done) == [(4, 3), (5, 0x34), (2, 0x30)]


def test_the_rails_change_hands_without_a_blink():
    pins = 'pins.positive = "P"\npins.negative = "N"'
    done, moved = changed("rt4831a", 'bias = { control = "pins" }', device=pins)
    assert [op[:2] for op in done.ops] == [("P", 1), ("N", 1), ("pmic", 9)]
    assert (writes(done), moved) == ([(9, 0x9F)], [])


def test_auto_mode_takes_both_enable_bits_at_once():
    assert [w for w in writes(Bench(panel("rt4831a", bias='mode = "auto"')).apply()) if w[0] == 9] == [(9, 0xBE)]


def test_the_bias_outlasts_the_off_ramp():
    bench = Bench(panel("ktz8864a", light='ramp_off = "64ms"'))
    bench.apply()
    bench.wait(1)
    assert [op.us for op in bench.apply("off").ops[:2] if isinstance(op, Wait)] == [64_000 + 10_000]


@pytest.mark.parametrize(("rested_s", "least_us", "most_us"), [(0, 49_000, 50_000), (0.03, 19_000, 20_000), (1, 0, 0)])
def test_only_the_remainder_of_min_off_is_waited(rested_s, least_us, most_us):
    bench = Bench(config("rt4831a"))
    bench.apply(), bench.apply("off"), bench.wait(rested_s)
    ops = bench.apply().ops
    first_pin = next(index for index, op in enumerate(ops) if isinstance(op, Pin))
    assert least_us <= sum(op.us for op in ops[:first_pin]) <= most_us


def test_nothing_comes_up_beneath_a_live_output():
    bench = Bench(config("rt4831a"))
    bench.sim.preload("pmic", {0x09: 0x9E, 0x08: 0x17, 0x05: 0x20})  # lit, with the logic supply off
    ops = bench.apply().ops
    before = ops[: next(index for index, op in enumerate(ops) if op[:2] == ("LCD_1V8_EN", 1))]
    assert [(op.register, *op.data) for op in before if isinstance(op, Write)] == [(8, 0), (9, 0x9C), (9, 0x98)]


def test_a_toggle_is_on_off_and_on_again():
    ops = Bench(config("ktz8864a", ('["1ms", "1ms"]', '["10ms", "20ms"]'))).apply().ops
    start = next(index for index, op in enumerate(ops) if op[0] == "LCD_RESET_N")
    assert [op.level if isinstance(op, Pin) else op.us for op in ops[start : start + 5]] == [1, 10_000, 0, 20_000, 1]


def test_a_trigger_left_set_is_cleared_by_a_write_for_the_backlight():
    bench = Bench(panel("rt4832a"))  # it has no flash output, and must mind the trigger all the same
    bench.sim.preload("pmic", {0x0A: 0x06})
    assert writes(bench.apply())[-1] == (0x0A, 0x1D)
    assert bench.sim.register_chip("pmic").flashes == 0


def test_a_write_only_chip_in_an_unknown_state_is_stepped_down_and_not_restarted():
    bench = Bench(config("rt9285a"))
    bench.sim.set_level("KEY_BL_EN", 1)
    bench.wait(1)
    _, pulses = bench.apply().ops
    assert isinstance(pulses, Pulses)
    assert ["down" if phase.us >= 180 else "up" for phase in pulses.phases[::2]] == ["down"] * 15 + ["up"] * 11


def test_planning_is_pure():
    bench = Bench(config("rt4831a-dual"))
    bench.apply()
    observed = bench.look()
    frozen = repr(observed)
    assert plan(bench.board, observed, {}) == plan(bench.board, observed, {})
    assert repr(observed) == frozen


def test_a_negative_rail_found_alone_is_cycled_for_a_chip_that_orders_the_rails_itself():
    bench = Bench(panel("rt4832a", bias='rail_delay = "1ms"', sequence='on = ["bias", "backlight"]'))
    bench.sim.preload("pmic", {0x0C: 0x2C})
    assert [write for write in writes(bench.apply()) if write[0] == 0x0C] == [(0x0C, 0x24), (0x0C, 0x6C)]
