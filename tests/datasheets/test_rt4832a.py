"""The RT4832A against the numbers of its datasheet."""

import pytest
from pytest import approx

from seqengine.errors import HardwareError, InputError
from seqengine.sim.simulator import Simulator
from tests.datasheets.rig import (
    OFF_ON,
    SHUTDOWN,
    VIN_MV,
    Rig,
    applied,
    awake,
    bits_after,
    codes,
    expand,
    profile_with,
    status,
    steps,
    untested,
    warns,
)
from tests.support import Bench, board_from, panel

CHIP = "rt4832a"
RESET = "02 30 19 07 FF 3E 2F 0C 0A 00 00 24 28 5E 9C 00"  # 01 to 10
HALF, HALF_UA = "04=04 05=00", approx(12492.8)  # code 1024
BOTH = (5500, -5400)
TORCH_UA, FLASH_UA = 100_000, 1_500_000  # at reset
BIT = (0, 1)


def running(setup=""):
    return awake(CHIP).write(f"{setup} 0C=6C {HALF} 0A=19").settle()


def test_reset_values():
    rig = awake(CHIP)
    assert (rig.dump(0x10), rig.sim.board.devices["pmic"].address) == (RESET, 0x11)


@pytest.mark.parametrize(("fitted", "named", "left"), [
    (CHIP, "ktz8864a", {}), (CHIP, "ktz8864a", {0x06: 0x57, 0x07: 0x29}),
    ("ktz8864a", CHIP, {}), ("ktz8864a", CHIP, {0x0A: 0x12}),
], ids=str)  # fmt: skip
def test_the_same_vendor_bits_as_the_ktz8864a_never_lead_to_a_write(fitted, named, left):
    """The KTZ8864A's reset value of 0A is, on this chip, string 1 lit at whatever level it holds."""
    sim = Simulator(board_from(panel(fitted)))
    sim.preload("pmic", left)
    with pytest.raises(HardwareError):
        Bench(panel(named), simulator=sim).apply_unchecked("on")
    assert [transfer for transfer in sim.trace.transfers if transfer.is_write] == []


def test_the_engine_sends_one_register_at_a_time():
    assert {len(transfer.data) for transfer in applied(panel(CHIP)).sim.trace.transfers} == {1}


@pytest.mark.parametrize(("setup", "code", "duty", "current_ua"), [
    ("", 1, 1, 12.2), ("", 0x100, 1, 3123.2), ("", 2047, 1, 24973.4),
    ("03=18", 1, 1, 24.4), ("03=18", 1023, 1, 24961.2), ("03=18", 0x500, 1, 6246.4),  # 10 bits leave out 04[2]
    ("02=20", 1, 1, 18.365), ("02=20", 1024, 1, 685.0), ("02=20", 2047, 1, 25553),  # two codes are one of 10 bits
    ("02=20 03=18", 512, 1, 684.9), ("02=20 03=18", 1023, 1, 25454),
    ("09=4A", 2000, 0.25, 6100), ("09=4A 02=38", 2000, 0.75, 6100), ("09=4A 03=18", 1000, 0.25, 6100),
    ("09=4A 02=20", 2000, 0.512, 685.0), ("09=4A 02=20 03=18", 1000, 0.512, 684.9),  # the duty is in the exponent
])  # fmt: skip
def test_current_formulas(setup, code, duty, current_ua):
    rig = awake(CHIP).duty(duty).write(f"{setup} 04={code >> 8:02X} 05={code & 255:02X} 0A=19")
    assert rig.light() == approx(current_ua, rel=3e-4)


def test_the_level_changes_with_the_second_of_its_two_writes():
    rig = running().write("04=02")
    assert rig.light() == HALF_UA
    assert rig.write("05=00").light() == approx(6246.4)


@pytest.mark.parametrize(("row", "expected"), [
    # EN, ENP, ENM, 09[5], 0C[6], 0C[3]
    ("0 X X X X X", SHUTDOWN),
    ("1 X X 0 0 0", (0, 0)),
    ("1 0 0 1 X X", (0, 0)),
    ("1 X X 0 1 0", (5500, 0)),
    ("1 X X 0 0 1", (0, -5400)),
    ("1 X X 0 1 1", BOTH),
    ("1 1 0 1 X X", (5500, 0)),
    ("1 0 1 1 X X", (0, -5400)),
    ("1 1 1 1 X X", BOTH),
])  # fmt: skip
def test_table_2(row, expected):
    for case in expand(row, *[BIT] * 6):
        en, enp, enm, external, positive, negative = case
        rig = awake(CHIP).write(f"09={external << 5 | 0x0A:02X} 0C={positive << 6 | negative << 3 | 0x24:02X}")
        assert (status(rig.pins(POS=enp, NEG=enm), en, Rig.rails), rig.objections()) == (expected, []), case


@pytest.mark.parametrize("on_pins", BIT)
@pytest.mark.parametrize(("code", "delay_us"), [(0b00, None), (0b01, 1000), (0b10, 2000), (0b11, 5000)])
def test_table_3(code, delay_us, on_pins):
    rig = awake(CHIP).write(f"0D={code << 6 | 0x28:02X} 0C=36 09={on_pins << 5 | 0x0A:02X}")

    def switch(on):
        return rig.pins(POS=on, NEG=on) if on_pins else rig.write("0C=7E" if on else "0C=36")

    assert switch(1).rails() == BOTH
    assert rig.gap("positive", "negative") == approx(delay_us or -rig.takes("positive"), abs=0.01)
    assert switch(0).rails() == (0, 0)
    assert rig.gap("negative", "positive") == approx(delay_us or -20_000, abs=0.01)


def test_with_a_delay_each_rail_waits_for_the_other():
    rig = awake(CHIP).write("0D=68 0C=2C")
    assert rig.rails() == (0, 0)
    assert rig.write("0C=6C").rails() == rig.write("0C=2C").rails() == BOTH


@pytest.mark.parametrize(("row", "expected"), [
    # 0A[0], 0A[4], 0A[3], 09[6], duty in %
    ("0 X X X X", 0),
    ("1 0 0 X X", 0),
    ("1 1 0 0 X", HALF_UA),
    ("1 0 1 0 X", HALF_UA),
    ("1 1 1 0 X", HALF_UA),
    ("1 1 0 1 25", approx(3123.2)),
    ("1 0 1 1 25", approx(3123.2)),
    ("1 1 1 1 25", approx(3123.2)),
])  # fmt: skip
def test_table_5(row, expected):
    for case in expand(row, *[BIT] * 4, (0, 25)):
        enable, led1, led2, by_pwm, duty = case
        rig = awake(CHIP).duty(duty / 100).write(f"09={by_pwm << 6 | 0x0A:02X} {HALF}")
        assert (rig.write(f"0A={led1 << 4 | led2 << 3 | enable:02X}").light(), rig.objections()) == (expected, []), case


@pytest.mark.parametrize(("row", "current_ua"), [
    # 0A[1], 09[4], STRB, 0A[2]. A 2 is a rising edge and a 3 a falling one, after all else is set.
    ("0 X X X", 0),
    ("1 1 0 X", 0),
    ("1 1 1 0", TORCH_UA),
    ("1 1 2 1", FLASH_UA),
    ("1 0 X 0", TORCH_UA),
    ("1 3 X 1", FLASH_UA),
    ("1 0 X 1", FLASH_UA),  # the Flash Mode section
])  # fmt: skip
def test_table_6(row, current_ua):
    for case in expand(row, *[BIT] * 4):
        enable, by_pin, strobe, flash = case
        rig = awake(CHIP).pins(STRB=strobe & 1).write(f"09={(by_pin & 1) << 4 | 0x0A:02X}")
        rig.write(f"0A={flash << 2 | enable << 1:02X}").pins(STRB=min(strobe, 1)).write("09=0A" * (by_pin == 3))
        assert rig.now("flash") == current_ua, case


def test_the_falling_edge_of_table_6_breaks_no_rule():
    assert awake(CHIP).write("09=1A 0A=06 09=0A").objections() == []


@pytest.mark.parametrize("fire", ["0A=06", "09=1A 0A=06"])
@pytest.mark.parametrize(("config", "time_ms"), [(0x20, 32), (0x2F, 512), (0x3F, 1024)])
def test_the_time_out_ends_a_flash_and_leaves_its_enable_set(config, time_ms, fire):
    rig = awake(CHIP).write(f"07={config:02X} {fire}").pins(STRB=1).wait(time_ms * 1000 - 1)
    assert (rig.now("flash"), rig.read(0x0B)) == (FLASH_UA, 0)
    assert (rig.wait(1).now("flash"), rig.read(0x0B), rig.read(0x0A)) == (0, 0x02, 0x06)


def test_a_torch_has_no_time_out():
    rig = awake(CHIP).write("07=20 0A=02").wait(10**7)
    assert (rig.now("flash"), rig.read(0x0B)) == (TORCH_UA, 0)


@pytest.mark.parametrize(
    ("currents", "torch_ma", "flash_ma"), [(0x00, 25, 100), (0x79, 200, 1000), (0xEE, 375, 1500), (0xFF, 375, 1500)]
)
def test_torch_and_flash_currents(currents, torch_ma, flash_ma):
    found = [awake(CHIP).write(f"06={currents:02X} {mode}").now("flash") for mode in ("0A=02", "0A=06")]
    assert found == [torch_ma * 1000, flash_ma * 1000]


@pytest.mark.parametrize(("event", "pins", "current_ua", "flag"), [
    ("flash_tx", "09=0A", FLASH_UA, 0), ("flash_tx", "09=0E", TORCH_UA, 0x08),
    ("flash_low_battery", "09=0A", FLASH_UA, 0), ("flash_low_battery", "09=09", TORCH_UA, 0x10),
    ("flash_low_battery", "09=0B", 0, 0x10),
])  # fmt: skip
def test_tx_mask_and_vin_monitor(event, pins, current_ua, flag):
    rig = awake(CHIP).write(f"{pins} 0A=06").inject(event)
    assert (rig.now("flash"), rig.read(0x0B)) == (current_ua, flag)


@pytest.mark.parametrize(("fault", "flags"), [
    ("backlight_ovp", (0x80, 0)), ("flash_ovp", (0x40, 0)), ("flash_output_short", (0x20, 0)),
    ("flash_led_short", (0x04, 0)), ("thermal", (0x01, 0)), ("positive_short", (0, 0x40)),
    ("negative_short", (0, 0x20)), ("bias_ocp", (0, 0x10)), ("positive_ocp", (0, 0x08)),
    ("negative_ocp", (0, 0x04)), ("flash_ocp", (0, 0x02)), ("backlight_ocp", (0, 0x01)),
])  # fmt: skip
def test_flags(fault, flags):
    rig = running().write("0A=1B").inject(fault).clear()
    assert (rig.read(0x0B), rig.read(0x10)) == flags
    assert (rig.read(0x0B), rig.read(0x10)) == (0, 0)  # not stated: the reading that forgives least


@pytest.mark.parametrize(("fault", "setup", "light", "torch"), [
    ("backlight_ovp", "0A=1B", HALF_UA, TORCH_UA), ("backlight_ovp", "0A=3B", 0, TORCH_UA),
    ("flash_ovp", "08=04 0A=1B", HALF_UA, TORCH_UA), ("flash_ovp", "08=0C 0A=1B", HALF_UA, 0),
])  # fmt: skip
def test_ovp_shutdown(fault, setup, light, torch):
    rig = running().write(setup).inject(fault)
    assert (rig.light(), rig.now("flash"), rig.rails()) == (light, torch, BOTH)


def test_the_leds_come_back_by_themselves_after_overheating():
    rig = running().write("0A=1B").inject("thermal")
    assert (rig.light(), rig.now("flash")) == (0, 0)
    assert (rig.clear().light(), rig.now("flash")) == (HALF_UA, TORCH_UA)


def test_the_two_soft_resets():
    rig = running("02=70 06=11 0D=22 0E=14 0F=14").write("09=80").wait(1000)
    assert (rig.dump(0x10), rig.light(), rig.rails()) == (RESET, 0, (0, 0))
    rig = running("02=70 06=11 0D=22 0E=14 0F=14").write("0A=80").wait(1000)
    assert rig.dump(0x10) == "02 30 19 07 FF 3E 2F 0C 0A 00 00 6C 22 14 14 00"
    assert (rig.light(), rig.rails()) == (0, (5000, -5000))


def test_power_saving_passes_the_supply_through():
    assert awake(CHIP).write("0C=EC").rails() == (VIN_MV, -VIN_MV)


def test_rails_on_pins_can_outlive_en():
    rig = awake(CHIP).write("08=2C 09=2A").pins(POS=1, NEG=1).pins(EN=0)
    assert rig.rails() == BOTH
    assert rig.pins(POS=0, NEG=0).rails() == (0, 0)


@pytest.mark.parametrize(("code", "times_us"), [(0, (588, 505)), (1, (893, 806)), (2, (1087, 1020)), (3, (1786, 1724))])
def test_slews_to_5_v(code, times_us):
    rig = running(f"0E={code << 6 | 0x14:02X} 0F={code << 6 | 0x14:02X}")
    assert (rig.takes("positive"), rig.takes("negative")) == approx(times_us, abs=1)


@pytest.mark.parametrize(("config", "rail"), [(0x34, "positive"), (0x26, "negative")])
def test_discharge_takes_20_ms(config, rail):
    assert running().write(f"0C={config | 0x48:02X} 0C={config:02X}").takes(rail) == 20_000


@pytest.mark.parametrize(("config", "ramp_us"), [(0x01, 0), (0x19, 1000), (0x79, 8_000_000)])
def test_ramp(config, ramp_us):
    assert running(f"03={config:02X}").write("04=01 05=00").takes("backlight") == ramp_us


KEYS = [
    ("backlight.ovp", 0x02, 0xE0, codes("18V 22V 25V 29V 33V 36V")),
    ("backlight.mapping", 0x02, 0x10, codes("exponential linear")),
    ("backlight.pwm_polarity", 0x02, 0x08, codes("active-high active-low")),
    ("backlight.frequency", 0x03, 0x80, codes("500kHz 1MHz")),
    ("backlight.ramp", 0x03, 0x78, codes("0us 500us 750us 1ms 2ms 5ms 10ms 20ms 50ms 100ms 250ms 800ms 1s 2s 4s 8s")),
    ("backlight.resolution", 0x03, 0x01, codes([10, 11])),
    ("backlight.dimming", 0x09, 0x40, codes("register pwm")),
    ("backlight.ovp_action", 0x0A, 0x20, codes("report shutdown")),
    ("bias.mode", 0x08, 0x80, {"normal": 0, "periodic": 1, "power-saving": 0}),
    ("bias.mode", 0x0C, 0x80, {"normal": 0, "periodic": 0, "power-saving": 1}),
    ("bias.periodic_rate", 0x08, 0x40, codes("20Hz 33Hz")),
    ("bias.outlive_enable", 0x08, 0x20, OFF_ON),
    ("bias.control", 0x09, 0x20, codes("register pins")),
    ("bias.positive_ground", 0x0C, 0x20, OFF_ON),
    ("bias.positive_discharge", 0x0C, 0x10, OFF_ON),
    ("bias.negative_ground", 0x0C, 0x04, OFF_ON),
    ("bias.negative_discharge", 0x0C, 0x02, OFF_ON),
    ("bias.startup", 0x0C, 0x01, codes("closed-loop open-loop")),
    ("bias.rail_delay", 0x0D, 0xC0, codes("0ms 1ms 2ms 5ms")),
    ("bias.boost", 0x0D, 0x3F, dict(list(steps(4000, 6150, 50, "mV").items())[3:])),
    ("bias.positive_slew", 0x0E, 0xC0, codes("8.5mV/us 5.6mV/us 4.6mV/us 2.8mV/us")),
    ("bias.positive", 0x0E, 0x3F, steps(4000, 6000, 50, "mV")),
    ("bias.negative_slew", 0x0F, 0xC0, codes("9.9mV/us 6.2mV/us 4.9mV/us 2.9mV/us")),
    ("bias.negative", 0x0F, 0x3F, steps(-4000, -6000, -50, "mV")),
    ("flash.max_torch_current", 0x06, 0xF0, steps(25, 375, 25, "mA")),
    ("flash.torch", 0x06, 0xF0, codes("25mA 50mA")),
    ("flash.max_flash_current", 0x06, 0x0F, steps(100, 1500, 100, "mA")),
    ("flash.frequency", 0x07, 0xC0, codes("4MHz 2MHz")),
    ("flash.ocp", 0x07, 0x20, codes("1.9A 2.8A")),
    ("flash.timeout", 0x07, 0x1F, steps(32, 1024, 32, "ms")),
    ("flash.ovp_action", 0x08, 0x08, codes("report shutdown")),
    ("flash.vin_monitor", 0x08, 0x07, steps(2500, 3200, 100, "mV")),
    ("flash.vin_monitor", 0x09, 0x01, {False: 0, "2.5V": 1, "3.2V": 1}),
    ("flash.tx_polarity", 0x09, 0x08, codes("active-low active-high")),
    ("flash.tx_mask", 0x09, 0x04, OFF_ON),
    ("flash.vin_action", 0x09, 0x02, codes("torch standby")),
    ("flash.channels", 0x0A, 0x40, codes([2, 1])),
]


@pytest.mark.parametrize(("key", "register", "mask", "values"), KEYS, ids=[row[0] for row in KEYS])
def test_profile_keys(key, register, mask, values):
    assert bits_after(CHIP, key, register, mask, values) == values


def test_every_value_is_in_the_table_but_the_trigger_and_the_boosts_that_leave_no_headroom():
    boosts = [("bias.boost", mv) for mv in (4000, 4050, 4100)]
    assert untested(CHIP, KEYS) == [*boosts, ("flash.trigger", "i2c"), ("flash.trigger", "pin")]


@pytest.mark.parametrize(("trigger", "bit"), [("i2c", 0x00), ("pin", 0x10)])
def test_the_trigger_and_one_flash(trigger, bit):
    bench = Bench(profile_with(CHIP, "flash.trigger", trigger).replace('flash = { torch = "25mA" }', ""))
    bench.apply()
    bench.flash("700mA")
    lit, dark = (swing for swing in bench.sim.trace.swings if swing.signal == "flash")
    assert (lit.after, dark.start_ns - lit.start_ns) == (700_000, 320_000_000)
    rig = Rig(bench.sim)
    assert (rig.read(0x06) & 0x0F, rig.read(0x09) & 0x10, rig.read(0x0A)) == (0b0110, bit, 0x19)


@pytest.mark.parametrize(("light", "expected"), [
    ("strings = [1]", (0x03, 0x34, 0x11)), ("strings = [2]", (0x03, 0x34, 0x09)),  # 10 mA is code 820
    ("resolution = 10", (0x01, 0x9A, 0x19)), ('mapping = "exponential"', (0x06, 0xF6, 0x19)),
])  # fmt: skip
def test_level_and_strings(light, expected):
    rig = applied(panel(CHIP, light=light))
    assert (rig.read(0x04), rig.read(0x05), rig.read(0x0A)) == expected


def test_headroom():
    assert applied(panel(CHIP)).read(0x0D) == 0x22  # Table 1: 5.7 V
    assert [warns(panel(CHIP, bias=f'boost = "{v}"'), "boost") for v in ("5.65V", "5.7V", "5.75V")] == [
        True,
        False,
        True,
    ]
    assert running("0D=20").objections() == ["headroom"]


def string(leds, supply="2.7V", ovp="36V"):
    return panel(
        CHIP, light=f'leds_per_string = {leds}\nforward_voltage = "3.2V"\nmin_supply = "{supply}"\novp = "{ovp}"'
    )


def cabc(frequency):
    return panel(CHIP, light=f'dimming = "pwm"\npwm_frequency = "{frequency}"')


@pytest.mark.parametrize(("within", "past", "words"), [
    (string(8), string(9), "leds_per_string"),
    (string(10, "3.6V"), string(11, "3.6V"), "leds_per_string"),
    (string(6, ovp="22V"), string(7, ovp="22V"), "ovp"),
    (cabc("400Hz"), cabc("399Hz"), "PWM frequency"),
    (cabc("20kHz"), cabc("20.1kHz"), "PWM frequency"),
    (panel(CHIP, light='max_current = "25mA"'), panel(CHIP, light='max_current = "25.1mA"'), "max_current"),
    (panel(CHIP, bias='boost = "5.7V"'), panel(CHIP, bias='boost = "5.6V"'), "headroom"),
], ids=range(7))  # fmt: skip
def test_limits(within, past, words):
    assert board_from(within).warnings == ()
    with pytest.raises(InputError, match=words):
        board_from(past)
