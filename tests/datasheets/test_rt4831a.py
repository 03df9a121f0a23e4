"""The RT4831A against the numbers of its datasheet."""

import pytest
from pytest import approx

from seqengine.errors import InputError
from tests.datasheets.rig import (
    OFF_ON,
    RAIL_PINS,
    SHUTDOWN,
    VIN_MV,
    Rig,
    applied,
    awake,
    bits_after,
    codes,
    expand,
    profile_with,
    pwm_at,
    status,
    steps,
    untested,
    warns,
)
from tests.support import Bench, board_from, panel

CHIP = "rt4831a"
RESET = "03 28 8D 07 FF 00 00 00 18 11 00 28 1E 1C 00 06 35 00 00 00 00"  # 01 to 15
HALF, HALF_UA = "04=00 05=80", approx(15026.49)  # code 1024
BOTH = (5500, -5400)
BIT = (0, 1)


def running(setup=""):
    return awake(CHIP).write(f"{setup} 09=9E {HALF} 08=1F").settle()


def test_reset_values():
    assert awake(CHIP).dump(0x15) == RESET


def test_address_and_block_transfers():
    rig = awake(CHIP).write("0C=2A2021")
    assert (rig.sim.read("pmic", 0x0C, 3).hex(), rig.objections()) == ("2a2021", [])
    assert rig.sim.board.devices["pmic"].address == 0x11


@pytest.mark.parametrize(("config", "code", "duty", "current_ua"), [
    (0x28, 0, 1, 0), (0x28, 1, 1, 60), (0x28, 1024, 1, 15026.49), (0x28, 2047, 1, 29992.98),
    (0x20, 0, 1, 0), (0x20, 1, 1, 60.18), (0x20, 1024, 1, 1343.7), (0x20, 1685, 1, 9996), (0x20, 2047, 1, 30000),
    (0x29, 2047, 0.5, 15019.18), (0x29, 100, 0.1, 191.67), (0x2D, 100, 0.9, 191.67),
    (0x21, 2047, 0.5, 1341.6), (0x21, 1024, 0.25, 130.5),  # PWM Ramper: the duty multiplies the code
])  # fmt: skip
def test_current_formulas(config, code, duty, current_ua):
    rig = awake(CHIP).duty(duty).write(f"02={config:02X} 04={code & 7:02X} 05={code >> 3:02X} 08=1F")
    assert rig.light() == approx(current_ua, rel=3e-4)


@pytest.mark.parametrize(("row", "expected"), [
    # HWEN, 08[4], 08[3:0], code, 02[0], duty in %, 10[6:3]
    ("0 X X  X    X X  X", SHUTDOWN),
    ("1 0 X  X    X X  X", 0),
    ("1 1 0  X    X X  0", 0),
    ("1 1 15 0    X X  0", 0),
    ("1 1 15 1024 0 X  0", HALF_UA),
    ("1 1 15 1024 1 0  0", 0),
    ("1 1 15 1024 1 50 0", approx(7535.93)),
    ("1 1 15 1024 1 50 15", 0),
])  # fmt: skip
def test_table_1(row, expected):
    for case in expand(row, BIT, BIT, (0, 15), (0, 1024), BIT, (0, 50), (0, 15)):
        hwen, enable, strings, code, by_pwm, duty, feedback = case
        rig = awake(CHIP).duty(duty / 100).write(f"02={0x28 | by_pwm:02X} 10={feedback << 3 | 6:02X}")
        rig.write(f"04=00 05={code >> 3:02X} 08={enable << 4 | strings:02X}")
        assert (status(rig, hwen, Rig.light), rig.objections()) == (expected, []), case


@pytest.mark.parametrize(("row", "expected"), [
    # HWEN, 09[7:5], 09[2], 09[1], 09[0], LCM_EN1, LCM_EN2
    ("0 X     X X X X X", SHUTDOWN),
    ("1 0b000 X X X X X", (0, 0)),
    ("1 0b100 0 0 0 X X", (0, 0)),
    ("1 0b100 X X 1 0 0", (0, 0)),
    ("1 0b100 1 0 0 X X", (5500, 0)),
    ("1 0b100 0 1 0 X X", (0, -5400)),
    ("1 0b100 1 1 0 X X", BOTH),
    ("1 0b100 X X 1 1 0", (5500, 0)),
    ("1 0b100 X X 1 0 1", (0, -5400)),
    ("1 0b100 X X 1 1 1", BOTH),
    ("1 0b101 1 1 0 X X", BOTH),
    ("1 0b101 X X 1 X 1", BOTH),
    ("1 0b110 1 1 X X 0", (0, 0)),
    ("1 0b110 0 0 X X 1", (0, 0)),
    ("1 0b110 1 0 X X 1", (VIN_MV, 0)),
    ("1 0b110 0 1 X X 1", (0, -VIN_MV)),
    ("1 0b110 1 1 X X 1", (VIN_MV, -VIN_MV)),
    ("1 0b111 1 1 X X 0", (0, 0)),
    ("1 0b111 0 0 X X 1", (0, 0)),
    ("1 0b111 1 0 X X 1", (5500, 0)),
    ("1 0b111 0 1 X X 1", (0, -5400)),
    ("1 0b111 1 1 X X 1", BOTH),
    # Auto mode, from the section after the table
    ("1 0b101 1 0 0 X X", (0, 0)),
    ("1 0b101 0 1 0 X X", (0, 0)),
    ("1 0b101 X X 1 X 0", (0, 0)),
])  # fmt: skip
def test_table_5(row, expected):
    for case in expand(row, BIT, range(8), *[BIT] * 5):
        hwen, mode, positive, negative, external, en1, en2 = case
        rig = awake(CHIP).write(f"09={mode << 5 | 0x18 | positive << 2 | negative << 1 | external:02X}")
        assert status(rig.pins(POS=en1, NEG=en2), hwen, Rig.rails) == expected, case


@pytest.mark.parametrize("enables", [0x00, 0x10, 0x01, 0x08, 0x1F])
def test_exactly_the_listed_bits_are_locked(enables):
    found = {}
    for register in (0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x0A, 0x0B, 0x0C, 0x0D, 0x0E, 0x10, 0x11, 0x14, 0x15):
        for bit in range(8):
            rig = awake(CHIP).write(f"{HALF} 08={enables:02X}")
            if "locked-field" in rig.write(f"{register:02X}={rig.read(register) ^ 1 << bit:02X}").objections():
                found[register] = found.get(register, 0) | 1 << bit
    assert found == ({0x02: 0x0F, 0x03: 0x7F, 0x06: 0xFF, 0x07: 0xFF, 0x10: 0x7F, 0x14: 0x03} if enables else {})


def test_low_bits_of_the_level_wait_for_05():
    rig = running().write("04=07")
    assert rig.light() == HALF_UA
    assert rig.write("05=80").light() == approx(15128.9)


def test_a_rail_takes_a_new_voltage_only_when_it_is_re_enabled():
    rig = running().write("0D=14 0E=14 09=9E")
    assert rig.rails() == BOTH
    assert rig.write("09=9A 09=9E").rails() == (5000, -5400)
    assert rig.write("09=9C 09=9E").rails() == (5000, -5000)


@pytest.mark.parametrize("code", [0x32, 0x33, 0x3F])
def test_rail_codes_saturate(code):
    rig = awake(CHIP).write(f"0C=3F 0D={code:02X} 0E={code:02X} 09=9E")
    assert (rig.rails(), rig.now("boost"), rig.objections()) == ((6500, -6500), 7150, [])


def test_headroom():
    assert awake(CHIP).write("0C=22 09=9E").objections() == []  # 5.7 V over 5.5 V
    assert awake(CHIP).write("0C=21 09=9E").objections() == ["headroom"]
    assert applied(panel(CHIP)).read(0x0C) == 0x24  # 5.8 V


def test_soft_reset_and_under_voltage():
    rig = running("02=60 0C=2A 11=37 15=01").write("08=80").wait(1000)
    assert (rig.dump(0x15), rig.light(), rig.rails()) == (RESET, 0, (0, 0))
    rig = running("02=60 0C=2A 11=37 15=01")
    rig.sim.power_cycle()
    assert (rig.dump(0x15), rig.light(), rig.rails()) == (RESET, 0, (0, 0))


@pytest.mark.parametrize(("fault", "flag"), [
    ("thermal", 0x40), ("bias_ovp", 0x20), ("positive_short", 0x08), ("negative_short", 0x04),
    ("backlight_ovp", 0x02), ("backlight_ocp", 0x01),
])  # fmt: skip
def test_flags_clear_on_read_once_the_cause_is_gone(fault, flag):
    rig = running().inject(fault)
    assert [rig.read(0x0F), rig.read(0x0F), rig.clear().read(0x0F), rig.read(0x0F)] == [flag, flag, flag, 0]


@pytest.mark.parametrize(("fault", "setup", "rails", "light"), [
    ("thermal", "", (0, 0), 0),
    ("backlight_ovp", "02=28", BOTH, HALF_UA), ("backlight_ovp", "02=38", BOTH, 0),
    ("backlight_ocp", "02=38 0A=D1", BOTH, HALF_UA), ("bias_ovp", "02=38 0A=D1", BOTH, HALF_UA),
    *((short, *rest) for short in ("positive_short", "negative_short") for rest in [
        ("0A=11", BOTH, HALF_UA), ("0A=51", BOTH, HALF_UA), ("0A=91", (0, 0), HALF_UA), ("0A=D1", (0, 0), 0),
    ]),
])  # fmt: skip
def test_table_6(fault, setup, rails, light):
    rig = running(setup).inject(fault)
    assert (rig.rails(), rig.light()) == (rails, light)


def test_after_overheating_each_block_waits_for_its_enables():
    rig = running().inject("thermal").clear().write("08=1F 09=9E")
    assert (rig.rails(), rig.light()) == ((0, 0), 0)
    assert (rig.write("09=18 09=9E").rails(), rig.light()) == (BOTH, 0)
    assert rig.write("08=00 08=1F").light() == HALF_UA


def test_after_overheating_the_rail_pins_alone_restart_nothing():
    rig = awake(CHIP).write("09=99").pins(POS=1, NEG=1).settle().inject("thermal").clear()
    assert rig.pins(POS=0, NEG=0).settle().pins(POS=1, NEG=1).rails() == (0, 0)
    assert rig.write("09=18 09=99").rails() == BOTH


def test_the_engine_recovers_from_overheating_through_the_registers():
    bench = Bench(panel(CHIP, device=RAIL_PINS, bias='control = "pins"', enable=False), supervised=True)
    bench.apply()
    bench.sim.trace.clear()
    Rig(bench.sim).inject("thermal").clear()
    bench.wait(10)
    written = {(t.register, t.data[0]) for t in bench.sim.trace.transfers if t.is_write}
    assert bench.snapshot.engine == "active"
    assert written & {(0x08, 0x80), (0x09, 0x18)}


def test_start_up_times():
    rig = awake(CHIP).write("09=9E")
    assert (rig.takes("boost"), rig.gap("boost", "positive")) == (2500, 0)
    assert 800 <= rig.takes("positive") <= 880
    assert 1500 <= rig.takes("negative") <= 1650
    assert awake(CHIP).write("0A=3F 09=9E").takes("negative") >= 8192


def test_auto_mode_leaves_1200_us_between_the_rails():
    rig = awake(CHIP).write("09=BE").settle()
    assert rig.gap("positive", "negative") == 1200
    assert rig.write("09=B8").gap("negative", "positive") == 1200


@pytest.mark.parametrize(("config", "ramp_us"), [(0x85, 0), (0x8D, 500), (0xB5, 10_000), (0xFD, 8_000_000)])
def test_a_ramp_takes_its_time_whatever_the_step(config, ramp_us):
    rig = running(f"03={config:02X}")
    assert [rig.write(level).settle().takes("backlight") for level in ("05=81", "05=01")] == [ramp_us] * 2


@pytest.mark.parametrize(("config", "ramp_us"), [(0x29, 0), (0x2B, 10_000)])
def test_the_pwm_ramper(config, ramp_us):
    assert running(f"02={config:02X} 03=B5").duty(1).settle().duty(0.5).takes("backlight") == ramp_us


def test_the_first_pwm_pulse_takes_3500_us_to_light():
    rig = running("02=29")
    began_ns = rig.sim.clock.now_ns()
    assert rig.duty(0.5).swing("backlight").end_ns - began_ns >= 3_500_000


def test_duty_read_back():
    rig = running("02=29").duty(1023 / 2047, 204_700)
    assert (rig.read(0x13), rig.read(0x12)) == (0x03, 0xFF)


KEYS = [
    ("chip.i2c_safety_timer", 0x15, 0x01, OFF_ON),
    ("backlight.ovp", 0x02, 0xE0, codes("17V 21V 25V 29V")),
    ("backlight.ovp_action", 0x02, 0x10, codes("report shutdown")),
    ("backlight.mapping", 0x02, 0x08, codes("exponential linear")),
    ("backlight.pwm_polarity", 0x02, 0x04, codes("active-high active-low")),
    ("backlight.pwm_ramp", 0x02, 0x02, OFF_ON),
    ("backlight.dimming", 0x02, 0x01, codes("register pwm")),
    ("backlight.frequency", 0x03, 0x80, codes("500kHz 1MHz")),
    ("backlight.ramp", 0x03, 0x78, codes("0us 500us 750us 1ms 2ms 5ms 10ms 20ms 50ms 100ms 250ms 800ms 1s 2s 4s 8s")),
    ("backlight.pwm_sample_rate", 0x03, 0x04, codes("1MHz 4MHz")),
    ("backlight.pwm_sample_rate", 0x10, 0x01, {"1MHz": 0, "4MHz": 0, "24MHz": 1}),
    ("backlight.pwm_hysteresis", 0x03, 0x03, codes([1, 2, 4, 6])),
    ("backlight.unused_feedback", 0x10, 0x78, {True: 0b0000, False: 0b1100}),
    ("backlight.pwm_deglitch", 0x10, 0x06, codes("0ns 100ns 160ns 200ns")),
    ("backlight.inductor", 0x11, 0xC0, codes("4.7uH 10uH 15uH")),
    ("backlight.ocp", 0x11, 0x03, codes("900mA 1200mA 1500mA 1800mA")),
    ("backlight.smooth_down", 0x14, 0x02, OFF_ON),
    ("backlight.smooth_up", 0x14, 0x01, OFF_ON),
    ("bias.mode", 0x09, 0xE0, {"normal": 0b100, "auto": 0b101, "wake1": 0b110, "wake2": 0b111}),
    ("bias.positive_discharge", 0x09, 0x10, OFF_ON),
    ("bias.negative_discharge", 0x09, 0x08, OFF_ON),
    ("bias.control", 0x09, 0x01, codes("register pins")),
    ("bias.short_action", 0x0A, 0xC0, {"report": 0b00, "shutdown-bias": 0b10, "shutdown-all": 0b11}),
    ("bias.positive_ramp", 0x0A, 0x30, codes("256us 512us 768us 1024us")),
    ("bias.negative_ramp", 0x0A, 0x0F, codes(["500us", *steps(1024, 8192, 512, "us")])),
    ("bias.positive_short_filter", 0x0B, 0x0C, codes("2ms 1ms 500us 100us")),
    ("bias.negative_short_filter", 0x0B, 0x03, codes("2ms 1ms 500us 100us")),
    ("bias.boost", 0x0C, 0x3F, dict(list(steps(4000, 7150, 50, "mV").items())[4:])),
    ("bias.positive", 0x0D, 0x3F, steps(4000, 6500, 50, "mV")),
    ("bias.negative", 0x0E, 0x3F, steps(-4000, -6500, -50, "mV")),
]


@pytest.mark.parametrize(("key", "register", "mask", "values"), KEYS, ids=[row[0] for row in KEYS])
def test_profile_keys(key, register, mask, values):
    assert bits_after(CHIP, key, register, mask, values) == values


def test_every_value_is_in_the_table_but_the_boosts_that_leave_no_headroom():
    assert untested(CHIP, KEYS) == [("bias.boost", mv) for mv in (4000, 4050, 4100, 4150)]
    with pytest.raises(InputError, match="headroom"):
        board_from(profile_with(CHIP, "bias.boost", "4.15V"))


@pytest.mark.parametrize(("light", "register", "mask", "bits"), [
    *((f"strings = [{string}]", 0x08, 0xFF, bits) for string, bits in ((1, 0x11), (2, 0x12), (3, 0x14), (4, 0x18))),
    *((f'pwm_sample_rate = "24MHz"\npwm_hysteresis = {n}', 0x03, 0x03, n) for n in range(4)),
    ('auto_frequency = ["7.6mA", "15.1mA"]', 0x06, 0xFF, 0x40),  # Table 4
    ('auto_frequency = ["7.6mA", "15.1mA"]', 0x07, 0xFF, 0x80),
    ('ocp = "1.8A"\ninductor = "10uH"', 0x11, 0xFF, 0x77),  # the reserved bits stay
    ("", 0x05, 0xFF, 0x55), ("", 0x04, 0xFF, 0x00),  # 10 mA is code 680
])  # fmt: skip
def test_keys_that_are_worked_out(light, register, mask, bits):
    assert applied(panel(CHIP, light=light)).read(register) & mask == bits


def load(leds, current_ma=20, more=""):
    return panel(
        CHIP, strings="[1, 2, 3, 4]", light=f'leds_per_string = {leds}\nmax_current = "{current_ma}mA"\n{more}'
    )


@pytest.mark.parametrize(("inductor", "leds", "limits_ma", "supplies_mv"), [
    # At 30, 25 and 20 mA
    ("4.7uH", 4, (1500, 1200, 900), (2500, 2500, 2500)),
    ("4.7uH", 5, (1800, 1500, 1200), (2500, 2500, 2500)),
    ("4.7uH", 6, (1800, 1500, 1500), (2500, 2500, 2500)),
    ("4.7uH", 7, (1800, 1800, 1500), (2700, 2500, 2500)),
    ("4.7uH", 8, (1800, 1800, 1500), (3100, 2700, 2500)),
    ("10uH", 4, (1200, 900, 900), (2500, 2500, 2500)),
    ("10uH", 5, (1500, 1200, 900), (2500, 2500, 2500)),
    ("10uH", 6, (1800, 1500, 1200), (2700, 2500, 2500)),
    ("10uH", 7, (1800, 1500, 1200), (2900, 2700, 2500)),
    ("10uH", 8, (1800, 1800, 1500), (3100, 2900, 2700)),
])  # fmt: skip
def test_advised_current_limit_and_supply(inductor, leds, limits_ma, supplies_mv):
    for current_ma, limit_ma, supply_mv in zip((30, 25, 20), limits_ma, supplies_mv, strict=True):
        for short, expected in ((0, [False, False]), (1, [limit_ma > 900, True])):
            keys = f'ocp = "{max(900, limit_ma - 300 * short)}mA"\nmin_supply = "{supply_mv - 50 * short}mV"'
            warnings = board_from(load(leds, current_ma, f'inductor = "{inductor}"\n{keys}')).warnings
            found = [any(words in warning for warning in warnings) for words in (".ocp:", "this load needs")]
            assert found == expected, (current_ma, short)


def test_limits_of_the_string():
    assert not warns(load(8, more='forward_voltage = "3.2V"\novp = "29V"'), "ovp")
    assert [warns(load(4, more=f'min_supply = "{v}"'), "min_supply") for v in ("2.65V", "2.7V")] == [True, False]
    for profile, key in (
        (load(9), "leds_per_string"),
        (load(7, more='forward_voltage = "3.1V"'), "ovp"),  # 21 V at reset
        (load(4, 31), "max_current"),
    ):
        with pytest.raises(InputError, match=key):
            board_from(profile)


def test_ovp_shutdown_is_advised_against_past_10_ma_in_500_us():
    assert not warns(panel(CHIP, light='ovp_action = "shutdown"\nramp = "2ms"'), "ovp_action")
    assert warns(panel(CHIP, light='ovp_action = "shutdown"\nramp = "500us"'), "ovp_action")


@pytest.mark.parametrize(("rate", "lowest_hz"), [("1MHz", 50), ("4MHz", 400), ("24MHz", 2000)])
def test_table_3(rate, lowest_hz):
    def at(hz):
        return board_from(panel(CHIP, light=f'dimming = "pwm"\npwm_sample_rate = "{rate}"\npwm_frequency = "{hz}Hz"'))

    assert at(lowest_hz).warnings == at(50_000).warnings == ()
    for hz in (lowest_hz - 3, 50_001):
        with pytest.raises(InputError, match="PWM frequency"):
            at(hz)


def test_a_pwm_slower_than_its_time_out_is_no_steady_light():
    rig = running("02=29").duty(0.5, 10_000_000)  # low for 5 ms, against 3 ms at 4 MHz
    assert rig.objections() or not rig.light()


@pytest.mark.parametrize(("rate", "shortest_ns"), [("1MHz", 4400), ("4MHz", 1100), ("24MHz", 184)])
def test_shortest_pwm_pulse(rate, shortest_ns):
    states = '[states.dim]\nbias = true\nbacklight = "1uA"'
    bench = Bench(panel(CHIP, device=pwm_at("20kHz"), light=f'pwm_sample_rate = "{rate}"', states=states))
    bench.apply("dim")
    assert bench.sim.pwm("pwmchip0:0") == (50_000, shortest_ns)
