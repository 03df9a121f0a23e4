"""The RT4531 against the numbers of its datasheet. The three orders of a frame are readings of a missing figure."""

import pytest
from pytest import approx

from seqengine.errors import InputError
from seqengine.model.operations import Pulses
from seqengine.sim.simulator import Simulator
from tests.datasheets.rig import CHANNEL, Rig, applied, codes, pin_light, pwm_at, untested, warns
from tests.support import Bench, board_from

ENTRY = [(1, 350), (0, 450), (1, 10)]
WITH_PWM = 'pins.enable = "EN"\n' + pwm_at("20kHz")
RAMPS = codes("4us 8us 16us 64us 256us 1.024ms 2.048ms 4.096ms")
# Address 2F, then ramp up 010, ramp down 101 and code 653. Each group has a start and an end of its own.
FRAMES = {
    "lsb-first": ["1011000101" "101" "010" "11110100"],
    "msb-first": ["00101111" "010" "101" "1010001101"],
    "msb-first-bytes": ["00101111", "01010110", "10001101"],
}  # fmt: skip
FRAME_UA = 12753.90625


def light(**keys):
    return pin_light("rt4531", **{"set_resistor": "63.4k", "frame": "msb-first"} | keys)


def phases(groups, short=10, long=100, start=10, end=10):
    bit = {"0": [(0, long), (1, short)], "1": [(0, short), (1, long)]}
    return [phase for group in groups for phase in [(1, start), *(p for b in group for p in bit[b]), (0, end), (1, 0)]]


def word(code, ramps="001001", address="00101111"):
    return phases([f"{address}{ramps}{code:010b}"])


def in_one_wire_mode(**keys):
    return Rig(light(**keys)).pulses(ENTRY).wait(5000)


def trains(plan):
    return [[phase[:2] for phase in op.phases] for op in plan.ops if isinstance(op, Pulses)]


def decode(train):
    """The groups of bits in a train, holding each phase against its window."""
    assert [level for level, _ in train] == [1, 0] * (len(train) // 2) + [1]
    times, text = [us for _, us in train], ""
    assert times[0] >= 3
    for low, high in zip(times[1::2], times[2::2], strict=True):
        short, long = sorted((low, high))
        if 2 * short <= long:
            assert 2 <= short <= 180 and long <= 360
            text += "1" if high > low else "0"
        else:
            assert short >= 3
            text += " "
    assert text.endswith(" ")
    return text.split()


@pytest.mark.parametrize(("resistor", "current_ua"), [("63.4k", 20_000), ("126.8k", 10_000), ("100k", 12_680)])
def test_equation_1(resistor, current_ua):
    rig = Rig(light(set_resistor=resistor, max_current=f"{current_ua}uA")).pins(EN=1)
    assert rig.light() == approx(current_ua)


@pytest.mark.parametrize(("code", "current_ua"), [(0, 0), (1, 19.53125), (512, 10_000), (1023, 19980.46875)])
def test_equation_2(code, current_ua):
    assert in_one_wire_mode().pulses(word(code)).light() == approx(current_ua)


@pytest.mark.parametrize(("duty", "current_ua"), [(0.01, 200), (0.25, 5000), (1, 20_000)])
def test_equation_3(duty, current_ua):
    assert Rig(light(device=WITH_PWM)).duty(duty, 50_000).pins(EN=1).light() == approx(current_ua)
    assert applied(light(device=WITH_PWM, level=f"{current_ua}uA")).sim.pwm(CHANNEL) == (50_000, duty * 50_000)


@pytest.mark.parametrize("order", FRAMES)
def test_the_frame_that_is_sent(order):
    entry, frame = trains(Bench(light(frame=order, ramp_up="16us", ramp_down="1024us", level="12754uA")).apply())
    assert decode(frame) == FRAMES[order]
    (first, delay), (second, low), (third, _) = entry
    assert (first, second, third) == (1, 0, 1)
    assert delay > 300 and low > 400 and delay + low < 1000


@pytest.mark.parametrize("order", FRAMES)
def test_the_frame_that_is_understood(order):
    rig = in_one_wire_mode(frame=order).pulses(phases(FRAMES[order]))
    assert (rig.light(), rig.objections()) == (approx(FRAME_UA), [])


def test_another_address_is_ignored():
    assert in_one_wire_mode().pulses(word(512, address="00101110")).light() == 0


@pytest.mark.parametrize(("key", "first"), [("ramp_up", 8), ("ramp_down", 11)])
def test_ramp_keys(key, first):
    sent = {time: decode(trains(Bench(light(**{key: time})).apply())[1])[0] for time in RAMPS}
    assert {time: int(bits[first : first + 3], 2) for time, bits in sent.items()} == RAMPS
    assert untested("rt4531", [("backlight.ramp_up", RAMPS), ("backlight.ramp_down", RAMPS)]) == []


def test_the_ramps_default_to_their_reset_values():
    assert decode(trains(Bench(light(level="10mA")).apply())[1]) == ["00101111" + "001001" + "1000000000"]


def test_ramps_are_timed_for_each_code():
    rig = in_one_wire_mode().pulses(word(600, "011100")).settle()
    assert rig.takes("backlight") == approx(600 * 64, rel=0.002)
    assert rig.pulses(word(500, "011100")).takes("backlight") == approx(100 * 256, rel=0.002)


def test_pwm_mode_ramps_at_64_us_a_step():
    rig = Rig(light(device=WITH_PWM)).duty(0.25, 50_000).pins(EN=1).settle()
    assert rig.duty(0.75, 50_000).takes("backlight") == approx(512 * 64, rel=0.002)


@pytest.mark.parametrize(("delay", "low", "entered"), [
    (301, 401, True), (301, 698, True), (598, 401, True),
    (299, 450, False), (350, 399, False), (350, 890, False), (840, 401, False),
])  # fmt: skip
def test_a_missed_entry_pattern_gives_full_current(delay, low, entered):
    assert Rig(light()).pulses([(1, delay), (0, low), (1, 10)]).light() == (0 if entered else approx(20_000))


@pytest.mark.parametrize(("timing", "understood"), [
    ((2, 4.01, 3, 3), True), ((2, 359.99, 3, 3), True), ((179.9, 359.9, 3, 3), True),
    ((1.9, 100, 3, 3), False), ((10, 361, 3, 3), False), ((100, 199, 3, 3), False), ((10, 100, 3, 2.9), False),
])  # fmt: skip
def test_bit_windows(timing, understood):
    rig = in_one_wire_mode().pulses(phases(FRAMES["msb-first"], *timing))
    assert (rig.light(), not rig.objections()) == (approx(FRAME_UA * understood), understood)


def test_a_short_start_mark():
    rig = Rig(light()).pulses([*ENTRY[:2], *phases(FRAMES["msb-first"], start=2.9)])
    assert rig.objections() == ["pulse-width"]


def test_en_low_for_2500_us_resets_the_code_and_the_mode():
    rig = in_one_wire_mode().pulses(word(512)).settle().pulses([(0, 2500)])
    assert rig.now("backlight") == 0
    assert rig.pulses(ENTRY).light() == 0
    assert rig.pulses([(0, 2500), (1, 0)]).light() == approx(20_000)


def test_a_stalled_bit_may_have_shut_the_chip_down():
    """2.5 ms is when a shutdown is certain. A part that needs only 1.5 ms is within the table too."""
    board = board_from(light(level="10mA", states='[states.dim]\nbacklight = "1.25mA"'))
    device = board.devices["driver"]
    quick = device.chip._replace(wire=device.chip.wire._replace(shutdown_ns=1_500_000))
    bench = Bench(board, simulator=Simulator(board._replace(devices={"driver": device._replace(chip=quick)})))
    bench.apply()

    set_level, stalls_us = bench.sim.set_level, [1600]

    def stalling(line, level):
        set_level(line, level)
        if stalls_us and not level:
            Rig(bench.sim).wait(stalls_us.pop())

    bench.sim.set_level = stalling
    bench.apply_unchecked("dim")
    assert Rig(bench.sim).light() == approx(1250)


def test_the_mode_holds_until_a_shutdown():
    assert Rig(light()).pins(EN=1).settle().pulses(ENTRY + word(100)).light() == approx(20_000)


def test_pwm_low_for_20_ms_shuts_down():
    rig = Rig(light(device=WITH_PWM)).duty(1, 50_000).pulses(ENTRY + word(512)).settle()
    assert rig.duty(0, 50_000).wait(20_000).now("backlight") == 0
    assert rig.duty(1, 50_000).light() == approx(20_000)  # it has left 1-wire mode


def test_the_chip_restarts_by_itself_after_overheating():
    rig = in_one_wire_mode().pulses(word(512))
    assert (rig.inject("thermal").light(), rig.clear().light()) == (0, approx(10_000))


@pytest.mark.parametrize(("device", "line", "low_us"), [
    ('pins.enable = "EN"', "EN", 2500), (WITH_PWM, "EN", 2500), (pwm_at("20kHz"), CHANNEL, 20_000),
], ids=["one-wire", "pwm", "pwm alone"])  # fmt: skip
def test_reset_releases_the_ovp_latch(device, line, low_us):
    bench = Bench(light(device=device, level="10mA"))
    bench.apply()
    rig = Rig(bench.sim).inject("backlight_ovp").clear()
    assert rig.light() == 0
    bench.sim.trace.clear()
    bench.reset(None, False)
    trace = bench.sim.trace
    times_ns = [s.start_ns for s in trace.swings if s.signal == line] or [change.time_ns for change in trace.pwms]
    assert times_ns[1] - times_ns[0] >= low_us * 1000
    assert rig.light() == approx(10_000)


@pytest.mark.parametrize(("within", "past", "words"), [
    ({"device": pwm_at("20kHz")}, {"device": pwm_at("19.9kHz")}, "PWM frequency"),
    ({"device": pwm_at("100kHz")}, {"device": pwm_at("101kHz")}, "PWM frequency"),
    ({"set_resistor": "63.4k"}, {"set_resistor": "60.4k"}, "set_resistor"),
    ({"max_current": "20mA"}, {"max_current": "21mA"}, "max_current"),
    ({"leds_per_string": 10}, {"leds_per_string": 11}, "leds_per_string"),
    ({"leds_per_string": 10, "forward_voltage": "3.3V"}, {"leds_per_string": 10, "forward_voltage": "3.7V"}, "OVP"),
])  # fmt: skip
def test_limits(within, past, words):
    assert board_from(light(**within)).warnings == ()
    with pytest.raises(InputError, match=words):
        board_from(light(**past))


def test_supply_range():
    assert [warns(light(min_supply=v), "min_supply") for v in ("2.4V", "2.5V")] == [True, False]
