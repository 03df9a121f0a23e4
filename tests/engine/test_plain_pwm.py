"""`pwm-backlight`, and `inverted` on every chip that takes a PWM."""

from fractions import Fraction
from itertools import pairwise

import pytest

from seqengine.bringup.check import prove
from seqengine.engine import events
from seqengine.errors import InputError
from seqengine.model.operations import Pin, Pwm, Wait
from seqengine.sim.simulator import Simulator
from seqengine.sim.witness import Witness
from tests.hardware.controllers import Quirks
from tests.hardware.fake_pwm import State
from tests.support import Bench, board_from, config_text, errors, panel

ENABLE = 'pins.enable = "BL_EN"'
DELAYS = 'enable_delay = "20ms"\ndisable_delay = "10ms"'


def led(device="", light="", inverted=False, rest=""):
    """At 200 Hz, so a period is 5,000,000 ns."""
    return f"""
format = 1
states.on.backlight = "25%"
{rest}
[devices.led]
chip = "pwm-backlight"
pwm = {{ channel = "pwmchip0:0", frequency = "200Hz", inverted = {str(inverted).lower()} }}
{device}
[outputs.backlight]
kind = "backlight"
device = "led"
{light}
"""


def steps(plan):
    words = {
        Pin: lambda op: ("enable", op.level),
        Wait: lambda op: ("wait", op.us),
        Pwm: lambda op: ("high", op.duty_ns),
    }
    return [words[type(op)](op) for op in plan.ops]


@pytest.mark.parametrize(("inverted", "lit_ns", "dark_ns"), [(False, 1_250_000, 0), (True, 3_750_000, 5_000_000)])
@pytest.mark.parametrize("darken", [Bench.suspend, lambda bench: bench.apply("off")])
def test_the_duty_comes_before_the_enable_and_goes_after_it(inverted, lit_ns, dark_ns, darken):
    bench = Bench(led(ENABLE, DELAYS, inverted), supervised=True)
    assert steps(bench.apply()) == [("high", lit_ns), ("wait", 20_000), ("enable", 1)]
    assert steps(darken(bench)) == [("enable", 0), ("wait", 10_000), ("high", dark_ns)]


@pytest.mark.parametrize("fade_us", [0, 200_000])
def test_level_0_lowers_the_enable_first_too(fade_us):
    bench = Bench(led(ENABLE, DELAYS), supervised=True)
    bench.apply()
    witness = Witness(bench.sim)
    bench.brightness("0", fade_us=fade_us), bench.wait(1)
    assert (errors(witness), bench.sim.level("BL_EN"), bench.sim.pwm("pwmchip0:0")[1]) == ([], 0, 0)
    assert bench.sim.trace.pwms[-1].time_ns >= bench.sim.lines["BL_EN"].start_ns + 10_000_000


def test_the_enable_waits_for_the_end_of_a_brighter_period():
    simulator = Simulator(board_from(led(ENABLE)))
    simulator.set_pwm("pwmchip0:0", 40_000_000, 40_000_000)
    plan = Bench(simulator.board, simulator=simulator).apply()
    assert steps(plan) == [("high", 1_250_000), ("wait", 40_000), ("enable", 1)]


@pytest.mark.parametrize(
    ("moves", "rule"),
    [
        ([1, 1000], "enable-order: the enable rose"),
        ([1000, 1], "wait: the enable rose"),
        ([1000, "rest", 1, "dark"], "enable-order: the PWM stopped"),
        ([1000, "rest", 1, 0, "dark"], "wait: the PWM stopped"),
        ([5_000_000, "rest", 1000, 1], "duty: backlight may have flashed to 100%"),
    ],
)
def test_the_simulator_objects_to_any_other_order(moves, rule):
    simulator = Simulator(board_from(led(ENABLE, DELAYS)))
    witness = Witness(simulator)
    for move in moves:
        if move == "rest":
            simulator.clock.sleep_until(simulator.clock.now_ns() + 10**9)
        elif move in (0, 1):
            simulator.set_level("BL_EN", move)
        else:
            simulator.set_pwm("pwmchip0:0", 5_000_000, 0 if move == "dark" else move)
    assert [error for error in errors(witness) if error.startswith(rule)]


@pytest.mark.parametrize("device", ["", ENABLE])
@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("light", ["", 'max_current = "20mA"', 'curve = "perceptual"\nmin_brightness = "2%"'])
def test_every_pair_of_states_holds(device, inverted, light):
    board = board_from(led(device, f"{light}\n{DELAYS * bool(device)}", inverted, 'states.dim.backlight = "3%"'))
    assert (board.warnings, prove(board).problems) == ((), [])


def test_a_state_lowers_the_limit_and_not_the_current_at_full_duty():
    bench = Bench(led(light='max_current = "20mA"', rest='states.night.backlight = { max_current = "5mA" }'))
    assert steps(bench.apply("night")) == [("high", 1_250_000)]


def test_it_fades_idles_and_follows_an_input():
    rest = 'inputs.video.connector = "DSI-1"\nsequence.on = ["video", "backlight"]'
    bench = Bench(led(ENABLE, rest=rest), supervised=True)
    bench.apply(), bench.sim.trace.clear()
    bench.brightness("80%", fade_us=500_000), bench.wait(1)
    duties = [change.duty_ns for change in bench.sim.trace.pwms]
    assert (len(duties) > 20, duties[-1]) == (True, 4_000_000)
    assert all(before < after for before, after in pairwise(duties))
    for darken, restore in (
        (lambda: bench.call(events.Idle()), lambda: bench.call(events.Wake())),
        (lambda: bench.sim.set_input("video", False), lambda: bench.sim.set_input("video", True)),
    ):
        darken(), bench.wait(1)
        assert bench.is_dark()
        restore(), bench.wait(1)
        assert (bench.sim.level("BL_EN"), bench.sim.pwm("pwmchip0:0")) == (1, (5_000_000, 4_000_000))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (led().replace("pwm = ", "# "), "devices.led.pwm: is missing"),
        (led().replace("false", '"no"'), r"^[^\n]*pwm.inverted: .* true or false[^\n]*$"),
        (led("bus = 1"), "devices.led.bus: .* has no bus"),
        (led(light='enable_delay = "1ms"'), "enable_delay: counts from an enable line"),
        (led(ENABLE, 'disable_delay = "2min"'), "disable_delay: is past the limit"),
        (led(light='set_resistor = "10ohm"'), "set_resistor: .* knows nothing of the driver"),
        (led(light='dimming = "pulse"'), "dimming: .* always dimmed by its PWM"),
        (led(light='brightness = "5mA"'), 'brightness: "5mA" is no percentage.* give the output a `max_current`'),
        (led(light='brightness = "101%"'), "brightness: .* outside 0 to 100%"),
        (led(light='min_brightness = "30%"'), r"under `min_brightness` \(30%\)"),
        (led(rest='states.a.backlight = { max_current = "1mA" }'), "max_current: needs the current at full duty"),
        (panel("rt4831a", light='enable_delay = "1ms"'), "enable_delay: is only for pwm-backlight"),
        (panel("rt4831a").replace('max_current = "20mA"', ""), "max_current: is missing"),
    ],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(InputError, match=words):
        board_from(text)


# `inverted`

PWM = 'pwm = { channel = "pwmchip0:0", frequency = "20kHz", inverted = true }'
INVERTED = {
    "pwm-backlight": led(ENABLE, 'max_current = "20mA"', inverted=True).replace("200Hz", "20kHz"),
    "rt9285b": config_text("rt9285b", ('"20kHz"', '"20kHz", inverted = true')),
    "rt4531": config_text("rt4531", ('dimming = "one-wire"', 'dimming = "pwm"'), ("[outputs", f"{PWM}\n[outputs")),
    **{chip: panel(chip, device=PWM) for chip in ("rt4831a", "ktz8864a", "rt4832a")},
}


@pytest.mark.parametrize("name", INVERTED)
def test_an_inverted_pin_is_low_for_the_share_that_is_lit(name):
    bench = Bench(INVERTED[name], supervised=True)
    bench.apply(), bench.brightness("25%")
    assert bench.sim.pwm("pwmchip0:0") == (50_000, pytest.approx(37_500, abs=150))
    bench.apply("off")
    assert bench.sim.pwm("pwmchip0:0") == (50_000, 50_000)
    assert prove(bench.board).problems == []


def test_an_inverted_pin_that_is_active_low_at_the_chip_is_high_for_the_share_that_is_lit():
    bench = Bench(panel("rt4831a", device=PWM, light='pwm_polarity = "active-low"'), supervised=True)
    bench.apply(), bench.brightness("25%")
    assert bench.sim.pwm("pwmchip0:0") == (50_000, pytest.approx(12_500, abs=150))


@pytest.mark.parametrize("name", INVERTED)
@pytest.mark.parametrize("found", [State(), State(1_000_000, 0, 0, "inversed"), State(50_000, 50_000, 1)])
@pytest.mark.parametrize("can_invert", [True, False])
def test_the_controller_inverts_if_it_can_and_else_the_duty_does(through_linux, name, found, can_invert):
    kernels = through_linux(Quirks(pwm=found))
    bench = Bench(INVERTED[name], supervised=True)
    controller = kernels.last.pwm
    controller.normal_only = not can_invert and found.polarity == "normal"
    bench.apply_unchecked("on")
    for percent in (90, 5, 25):
        witness = Witness(bench.sim)
        bench.brightness(f"{percent}%")
        assert (errors(witness), bench.sim.value("backlight")) == ([], pytest.approx(200 * percent, abs=30))
    assert controller.states[0].high == pytest.approx(Fraction(3, 4), abs=0.003)
    assert controller.states[0].polarity == ("normal" if controller.normal_only else "inversed")
    bench.apply("off")
    assert controller.states[0].high == 1
