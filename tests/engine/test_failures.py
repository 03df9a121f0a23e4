"""A plan that cannot finish ends at its target or safely off, and says what went wrong first."""

import re
from functools import partial

import pytest

from seqengine.engine import events
from seqengine.engine.engine import Engine
from seqengine.errors import BusError, HardwareError
from seqengine.service.loop import Loop
from seqengine.sim.expectations import shortfalls
from seqengine.sim.simulator import Simulator
from seqengine.sim.witness import Witness
from tests import support
from tests.hardware.controllers import QUIRKS
from tests.support import Bench, board_from, config, errors

CHIPS = ["rt4831a", "ktz8864a", "rt4832a"]
RETUNED = '[states.retuned]\nextends = "on"\nbias = { positive = "5.8V", negative = "-5V" }\nbacklight = "3mA"'
FAILED_TRANSFER = "no acknowledge|no answer|Protocol error"
JOURNEYS = [("off", "on"), ("on", "retuned"), ("retuned", "on"), ("on", "off")]


@pytest.fixture(autouse=True, params=["simulator", *QUIRKS])
def quirks(request, through_linux):
    """Every test runs on the simulator's own ports, and through the Linux ports with each kind of controller."""
    if request.param != "simulator":
        through_linux(QUIRKS[request.param])
    return QUIRKS.get(request.param)


@pytest.fixture
def panel(quirks):
    """With a PWM where the controller's quirk is in that."""
    pwm = 'pwm = { channel = "pwmchip0:0", frequency = "20kHz" }' if quirks and quirks.pwm else ""
    return partial(support.panel, device=pwm)


def at(text, origin):
    bench = Bench(text)
    bench.apply(origin)
    bench.wait(1)
    return bench


def transfers_in(text, origin, goal):
    bench = at(text, origin)
    before = bench.sim.transfers
    bench.apply_unchecked(goal)
    return bench.sim.transfers - before


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(("origin", "goal"), JOURNEYS)
@pytest.mark.parametrize("lands", [False, True], ids=["nack", "time-out"])
def test_one_bus_error_at_any_transfer_is_got_past(panel, chip, origin, goal, lands):
    text = panel(chip, states=RETUNED)
    for index in range(transfers_in(text, origin, goal)):
        bench = at(text, origin)
        bench.sim.bus_errors = {bench.sim.transfers + index: lands}
        bench.apply(goal)
        assert not bench.sim.bus_errors


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(("origin", "goal"), JOURNEYS)
@pytest.mark.parametrize(("enable", "length"), [(True, 1000), (True, 5), (False, 5)])
def test_a_bus_that_fails_from_any_transfer_on_ends_at_the_target_or_off(panel, chip, origin, goal, enable, length):
    text = panel(chip, states=RETUNED, enable=enable)
    for index in range(transfers_in(text, origin, goal)):
        bench = at(text, origin)
        bench.sim.trace.clear()
        first = bench.sim.transfers + index
        bench.sim.bus_errors = dict.fromkeys(range(first, first + length), False)
        try:
            bench.apply_unchecked(goal)
            assert shortfalls(bench.sim, bench.board.states[goal]) == []
        except HardwareError as error:
            assert re.search(f"{FAILED_TRANSFER}|lost|reads high", str(error))
            touched = bench.sim.trace.swings or any(transfer.is_write for transfer in bench.sim.trace.transfers)
            untouched = not touched and shortfalls(bench.sim, bench.board.states[origin]) == []
            assert untouched or bench.is_dark()
        assert bench.sim.trace.violations == []


class Meddling(Simulator):
    """Does something just before its nth operation."""

    countdown, deed = -1, None

    def _tick(self):
        self.countdown -= 1
        if self.countdown == -1 and self.deed:
            self.deed()
        return super()._tick()


def meddled(board, index, deed):
    bench = Bench(board, simulator=Meddling(board))
    bench.apply("off")  # the lines are taken over
    bench.sim.countdown, bench.sim.deed = index, lambda: deed(bench)
    return bench


@pytest.mark.parametrize("index", range(13))
def test_a_signal_at_any_operation_powers_down_in_order(index):
    bench = meddled(config("rt4831a"), index, lambda bench: bench.send(events.Stop("SIGTERM")))
    witness = Witness(bench.sim)
    try:
        bench.apply_unchecked("on")
    except HardwareError as error:
        assert str(error) == "interrupted by SIGTERM. The panel was powered down"
        assert bench.is_dark()
    else:
        assert index >= 12  # the last enable was already under way
    assert [error for error in errors(witness) if not error.startswith("flash")] == []


def test_a_keyboard_interrupt_in_a_program_does_too():
    def interrupt(bench):
        raise KeyboardInterrupt

    bench = meddled(config("rt4831a"), 8, interrupt)
    with pytest.raises(KeyboardInterrupt):
        bench.apply_unchecked("on")
    assert bench.is_dark()


@pytest.mark.parametrize("index", range(2, 12))
def test_a_brown_out_before_the_last_read_back_never_lights_at_full(index):
    bench = meddled(config("rt4831a"), index, lambda bench: bench.sim.power_cycle())
    bench.apply_unchecked("on")
    assert shortfalls(bench.sim, bench.board.states["on"]) == []
    assert max(s.after for s in bench.sim.trace.swings if s.signal == "backlight") <= 16_010


@pytest.mark.parametrize("index", range(1, 6))
def test_a_process_killed_in_mid_plan_is_made_good_by_the_next(panel, index):
    class Killed(BaseException):
        pass

    def kill(bench):
        """SIGKILL leaves no time for a power-down, so no operation gets through from here on."""
        bench.sim.countdown = 0
        raise Killed

    board = board_from(panel("ktz8864a", states=RETUNED))
    bench, journal = meddled(board, -1, kill), []
    bench.apply()
    bench.host.save = journal.append
    bench.sim.countdown = index + 2
    with pytest.raises(Killed):
        bench.apply_unchecked("retuned")
    bench.sim.deed = None
    Loop(Engine(board, bench.ports, memory=journal[0])).call(events.Apply("retuned"))
    assert shortfalls(bench.sim, board.states["retuned"]) == []
    assert bench.sim.trace.violations == []


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("rail", ["positive", "negative"])
@pytest.mark.parametrize("policy", ["shutdown", "log"])
def test_a_failed_bias_never_lets_the_backlight_on(panel, chip, rail, policy):
    bench = Bench(panel(chip, states=f'[faults]\n{rail}_short = "{policy}"'))
    bench.sim.inject("pmic", f"{rail}_short")
    with pytest.raises(HardwareError, match=f"^pmic: {rail}_short"):
        bench.apply_unchecked("on")
    assert bench.is_dark()
    assert not [swing for swing in bench.sim.trace.swings if swing.signal == "backlight"]


def test_a_panel_that_comes_up_faulted_fails_the_apply(panel):
    bench = Bench(panel("rt4831a"))
    bench.sim.inject("pmic", "backlight_ovp")
    with pytest.raises(HardwareError, match="backlight_ovp"):
        bench.apply_unchecked("on")
    assert bench.is_dark()
    bench.sim.clear()
    bench.apply()


@pytest.mark.parametrize("enable", [True, False])
@pytest.mark.parametrize(("believed", "fitted"), [(a, b) for a in CHIPS for b in CHIPS if a != b])
def test_another_chip_is_never_written_to(panel, believed, fitted, enable):
    simulator = Simulator(board_from(panel(fitted, enable=enable)))
    simulator.chip("pmic")._chip = simulator.chip("pmic")._chip._replace(auto_increment=True)
    with pytest.raises(HardwareError, match=f"is not the {believed.upper()}|{FAILED_TRANSFER}"):
        Bench(panel(believed, enable=enable), simulator=simulator).apply_unchecked("on")
    assert not [transfer for transfer in simulator.trace.transfers if transfer.is_write]
    assert not any(swing.after for swing in simulator.lines.values())


def test_a_chip_that_kept_its_registers_through_shutdown_is_read_and_planned_again():
    bench = Bench(config("rt4831a"))
    bench.sim.register_chip("pmic").keeps_registers = True
    bench.apply(), bench.apply("off"), bench.apply("dim")
    assert sum("reset values" in message for message in bench.host.of("retry")) == 1


def test_a_write_that_does_not_stick_is_reported_with_both_values(panel):
    bench = Bench(panel("rt4831a"))
    write = bench.sim.write
    bench.sim.write = lambda device, register, data: register == 0x0C or write(device, register, data)
    with pytest.raises(HardwareError, match="0C reads 0x28, and should be 0x24"):
        bench.apply_unchecked("on")
    assert not [swing for swing in bench.sim.trace.swings if swing.device]


def test_a_supply_stays_on_beneath_a_bias_that_cannot_be_turned_off():
    bench = Bench(config("rt4831a", ('pins.enable = "LCD_HWEN"', "")))
    bench.apply()
    bench.sim.inject("pmic", "lost")
    with pytest.raises(HardwareError, match=r"Could not turn off backlight, bias\.negative, bias\.positive and vddio"):
        bench.apply_unchecked("off")
    assert bench.sim.level("LCD_1V8_EN") == 1


def test_an_absent_chip_leaves_the_supply_that_we_raised_off():
    bench = Bench(config("rt4831a", ('pins.enable = "LCD_HWEN"', "")))
    bench.sim.inject("pmic", "lost")
    with pytest.raises(HardwareError, match=FAILED_TRANSFER):
        bench.apply_unchecked("on")
    assert [swing.after for swing in bench.sim.trace.swings] == [1, 0]


def test_a_chip_that_takes_no_writes_is_turned_off_by_its_pin(panel):
    bench = at(panel("rt4831a"), "on")

    def refuse(device, register, data):
        raise BusError("no acknowledge")

    bench.sim.write = refuse
    with pytest.raises(HardwareError, match="powered down"):
        bench.apply_unchecked("off")
    assert bench.is_dark()


def glitch(bench, length=3):
    bench.sim.bus_errors = dict.fromkeys(range(bench.sim.transfers, bench.sim.transfers + length), False)


def test_a_glitch_does_not_cost_a_power_down_its_order(quirks):
    bench = at(config("rt4831a"), "on")
    witness = Witness(bench.sim)
    glitch(bench, 2 if quirks and quirks.failure_s else 7)
    bench.stop()
    assert (errors(witness), bench.is_dark()) == ([], True)


@pytest.mark.parametrize("asleep", [False, True])
def test_what_a_silent_chip_left_on_goes_off_once_it_answers(asleep):
    tied_high = config(
        "rt4832a", ('pins.enable = "PMIC_EN"', ""), ("[states.on]", '[faults]\nlost = "shutdown"\n[states.on]')
    )
    bench = Bench(tied_high, supervised=True)
    bench.apply("video")
    bench.sim.inject("pmic", "lost"), bench.wait(3)
    with pytest.raises(HardwareError, match="Could not turn off flash"):
        bench.suspend() if asleep else bench.torch_off()
    bench.sim.clear(), bench.wait(1)
    assert (bench.is_dark(), bench.snapshot.engine, bench.engine.next_due_ns()) == (True, "faulted", None)


def test_a_reset_brings_back_no_more_than_the_profile_allows(panel):
    simulator = Simulator(board_from(panel("rt4831a")))
    simulator.preload("pmic", {0x08: 0x1F, 0x09: 0x9E, 0x0C: 0x1E})  # full brightness, and no headroom
    bench = Bench(simulator.board, simulator=simulator)
    bench.reset(None, keep_bias=False)
    assert (round(bench.sim.value("backlight"), -2), bench.sim.trace.violations) == (20_000, [])
