"""Controllers that are not ideal, through the real Linux ports on the fake kernel."""

import errno
from itertools import pairwise

import pytest

from seqengine.errors import HardwareError
from seqengine.sim.expectations import shortfalls
from seqengine.sim.simulator import Simulator
from seqengine.sim.witness import Witness
from tests.hardware.controllers import QUIRKS, Quirks
from tests.hardware.fake_pwm import State
from tests.support import CONFIGS, TWO_CHIPS, Bench, config, errors, panel

UNREADABLE = QUIRKS["outputs-read-0"]
OUR_PWM = 'pwm = { channel = "pwmchip0:0", frequency = "20kHz" }'
ON_PINS = panel("rt4831a", device='pins.positive = "P"\npins.negative = "N"', bias='control = "pins"')


def lit(board):
    bench = Bench(board, supervised=True)
    bench.apply(), bench.wait(1), bench.sim.trace.clear()
    return bench


def moves(bench):
    return [*bench.sim.trace.swings, *(transfer for transfer in bench.sim.trace.transfers if transfer.is_write)]


# Outputs that read back as 0


@pytest.mark.parametrize("name", CONFIGS)
@pytest.mark.parametrize("restart", [None, "stored", "released"])
def test_an_unreadable_line_is_taken_to_be_where_it_was_driven(through_linux, name, restart):
    kernels = through_linux(UNREADABLE)
    bench = lit(config(name))
    if restart:
        bench.restart(kernels.last.claim(stored=restart == "stored"))
    assert (bench.apply().ops, moves(bench)) == ((), [])
    witness = Witness(bench.sim)
    bench.suspend()
    assert (errors(witness), shortfalls(bench.sim, bench.board.states["suspend"])) == ([], [])
    bench.resume(), bench.stop()
    assert bench.is_dark()


@pytest.mark.parametrize("board", [config("rt4831a"), config("ktz8864a"), config("rt4832a"), ON_PINS])
def test_a_bootloaders_panel_is_taken_over_with_no_edge_though_its_lines_read_0(through_linux, board):
    bootloader = lit(board)
    through_linux(UNREADABLE)
    bench = Bench(board, simulator=bootloader.sim)
    assert (bench.apply().ops, moves(bench)) == ((), [])
    bench.apply("off")


def test_a_line_that_was_really_low_under_a_lit_panel_is_found_out(through_linux):
    simulator = Simulator(config("rt4831a"))
    simulator.preload("pmic", {0x09: 0x9E, 0x08: 0x17, 0x05: 0x20})  # lit, with the logic supply off
    through_linux(Quirks())
    bench = Bench(simulator.board, simulator=simulator)
    bench.apply_unchecked("on")
    assert shortfalls(simulator, bench.board.states["on"]) == []
    assert simulator.swing("vddio").start_ns < simulator.swing("bias.positive").start_ns


@pytest.mark.parametrize("quirks", [Quirks(), UNREADABLE], ids=["readable", "unreadable"])
def test_lines_that_fell_between_two_processes_are_raised_again(through_linux, quirks):
    kernels = through_linux(quirks)
    bench = lit(config("rt4831a"))
    for line in kernels.last.lines.values():
        line.falls_on_release = True
    ports = kernels.last.claim()
    bench.sim.clock.sleep_until(bench.sim.clock.now_ns() + 10**9)
    bench.restart(ports)
    assert (shortfalls(bench.sim, bench.board.states["on"]), bench.host.of("fault")) == ([], [])


def test_a_power_down_drives_its_lines_off_whatever_is_believed_of_them(through_linux):
    kernels = through_linux(UNREADABLE)
    bench = lit(config("rt4831a"))
    bench.apply("off")
    kernels.last.lines["LCD_1V8_EN"].move(1)
    bench.stop()
    assert bench.is_dark()


# Errors of the adapters' own


@pytest.mark.parametrize("code", [errno.EPROTO, errno.ECONNREFUSED, errno.EBADMSG, errno.EINVAL, errno.EOPNOTSUPP])
@pytest.mark.parametrize("end", ["stop", "poll"])
def test_the_pins_drop_whatever_the_error(through_linux, code, end):
    through_linux(Quirks(bus_errno=code))
    bench = lit(config("rt4831a"))
    bench.sim.inject("pmic", "lost")
    bench.stop() if end == "stop" else bench.wait(0.55)
    assert (bench.sim.level("LCD_HWEN"), bench.sim.level("LCD_1V8_EN")) == (0, 0)
    assert bench.host.of("fault") == ["pmic: lost: the chip does not answer"] * (end == "poll")


@pytest.mark.parametrize(("code", "attempts"), [(errno.EPROTO, 3), (errno.EINVAL, 1)])
def test_only_an_error_that_is_sure_to_last_is_not_tried_again(through_linux, code, attempts):
    kernels = through_linux(Quirks(bus_errno=code))
    bench = Bench(panel("rt4831a", enable=False))
    bench.sim.inject("pmic", "lost")
    with pytest.raises(HardwareError, match="reading register 01"):
        bench.apply_unchecked("on")
    assert len(kernels.last.failed_at_ns) == attempts


# Transfers that take long to fail


def refuse_writes(bench):
    read = bench.sim.read

    def write(device, register, data):
        bench.sim.bus_errors[bench.sim.transfers] = False
        read(device, register, 1)

    bench.sim.write = write


@pytest.mark.parametrize("failure_s", [1, 2])
@pytest.mark.parametrize("poll", ["250ms", "30s"])
@pytest.mark.parametrize("failing", ["all", "writes"])
@pytest.mark.parametrize("doing", ["nothing", "brightness", "suspend", "stop"])
def test_with_slow_failures_it_is_dark_within_six_seconds(through_linux, failure_s, poll, failing, doing):
    kernels = through_linux(Quirks(bus_errno=errno.ETIMEDOUT, failure_s=failure_s))
    bench = lit(config("rt4831a", ("[faults]", f'[faults]\npoll = "{poll}"\nlost = "shutdown"')))
    kernels.last.failed_at_ns.clear()
    bench.sim.inject("pmic", "lost") if failing == "all" else refuse_writes(bench)
    fed_ns = [bench.sim.clock.now_ns()]
    bench.host.on_heartbeat = lambda: fed_ns.append(bench.sim.clock.now_ns())
    if doing == "nothing":
        bench.sim.power_cycle() if failing == "writes" else None
        bench.wait(40)
    elif doing == "stop":
        bench.stop()
    else:
        with pytest.raises(HardwareError, match="no answer"):
            bench.suspend() if doing == "suspend" else bench.brightness("5%")
    assert bench.is_dark()
    failures = kernels.last.failed_at_ns
    assert all(bench.sim.swing("vddio").start_ns - first_ns < 6e9 for first_ns in failures[:1])
    # The watchdog is fed between any two failures.
    assert all(any(first < at <= second for at in fed_ns) for first, second in pairwise(failures))


def test_two_chips_on_a_stuck_bus_take_no_longer(through_linux):
    second = '[devices.other]\nchip = "rt4831a"\nbus = 2\npins.enable = "EN2"\n'
    second += '[outputs.keys]\nkind = "backlight"\ndevice = "other"\nstrings = [1]\nmax_current = "5mA"\n'
    kernels = through_linux(QUIRKS["slow-failures"])
    bench = lit(panel("rt4831a", states=f'keys = true\n{second}[faults]\nlost = "shutdown"'))
    kernels.last.failed_at_ns.clear()
    bench.sim.inject("pmic", "lost"), bench.sim.inject("other", "lost"), bench.wait(30)
    assert bench.is_dark()
    assert max(swing.start_ns for swing in bench.sim.lines.values()) - kernels.last.failed_at_ns[0] < 6e9


def test_slow_failures_that_are_far_apart_all_pass(through_linux):
    through_linux(QUIRKS["slow-failures"])
    bench = lit(config("rt4831a"))
    for _ in range(5):
        bench.sim.bus_errors = {bench.sim.transfers: False}
        bench.wait(3)
    assert (moves(bench), bench.host.of("fault")) == ([], [])


# Expanders


@pytest.mark.parametrize("line", ["LCD_1V8_EN", "LCD_HWEN"])
@pytest.mark.parametrize("goal", ["on", "off"])
def test_a_write_that_an_expander_lost_is_made_good_before_the_next_step(through_linux, line, goal):
    kernels = through_linux(Quirks())
    bench = lit(config("rt4831a"))
    bench.apply("off" if goal == "on" else "on")
    kernels.last.lines[line].lost_writes = 1
    bench.apply(goal)
    assert bench.sim.level(line) == (goal == "on")


def test_a_supply_that_never_rises_keeps_the_bias_off(through_linux):
    kernels = through_linux(Quirks())
    bench = lit(config("rt4831a"))
    bench.apply("off"), bench.sim.trace.clear()
    kernels.last.lines["LCD_1V8_EN"].lost_writes = 1000
    with pytest.raises(HardwareError, match="line LCD_1V8_EN: it was driven high and reads low"):
        bench.apply_unchecked("on")
    assert bench.sim.trace.swings == []


@pytest.mark.parametrize("broken", ["lost_writes", "error"])
def test_an_enable_that_cannot_be_lowered_does_not_keep_the_supply_on(through_linux, broken):
    kernels = through_linux(Quirks())
    bench = lit(config("rt4831a"))
    setattr(kernels.last.lines["LCD_HWEN"], broken, errno.ENODEV)
    witness = Witness(bench.sim)
    with pytest.raises(HardwareError, match="line LCD_HWEN") as failure:
        bench.stop()
    assert (errors(witness), bench.is_dark(), "cut the board's power" in str(failure.value)) == ([], True, False)


def test_a_rail_whose_pin_cannot_be_lowered_goes_off_by_the_enable(through_linux):
    kernels = through_linux(Quirks())
    bench = lit(ON_PINS)
    kernels.last.lines["N"].error = errno.EIO
    with pytest.raises(HardwareError, match="line N"):
        bench.stop()
    assert bench.is_dark()


def test_a_supply_that_cannot_be_lowered_is_named_and_all_that_follows_it_is_off(through_linux):
    kernels = through_linux(Quirks())
    bench = lit(config("rt4831a"))
    kernels.last.lines["LCD_1V8_EN"].error = errno.EIO
    with pytest.raises(HardwareError, match=r"Could not turn off vddio \(line LCD_1V8_EN: .*cut the board's power"):
        bench.stop()
    assert [bench.sim.value(step) for step in ("backlight", "bias.positive", "bias.negative")] == [0, 0, 0]


# PWM controllers


@pytest.mark.parametrize("quirks", ["ideal", "rockchip", "inversed-only"])
@pytest.mark.parametrize("board", [config("rt9285b"), panel("ktz8864a", device=OUR_PWM)], ids=["rt9285b", "ktz8864a"])
def test_every_level_is_right_at_either_polarity(through_linux, quirks, board):
    through_linux(QUIRKS[quirks])
    bench = Bench(board, supervised=True)
    witness = Witness(bench.sim)
    bench.apply_unchecked("on")
    # With no other polarity, a stopped pin rests high until the write that starts it.
    assert errors(witness) == [] or (quirks, bench.board) == ("inversed-only", config("rt9285b"))
    for percent in (2, 90, 10):
        witness = Witness(bench.sim)
        bench.brightness(f"{percent}%")
        assert (errors(witness), bench.sim.value("backlight")) == ([], pytest.approx(200 * percent, abs=30))
    bench.apply("off"), bench.apply()
    assert bench.apply().ops == ()


@pytest.mark.parametrize("found", [State(), State(5_000_000, 0, 0), State(5_000_000, 4_999_500, 1)])
@pytest.mark.parametrize("board", [config("rt9285b"), panel("ktz8864a", device=OUR_PWM)], ids=["rt9285b", "ktz8864a"])
def test_a_refused_period_is_named_and_the_panel_goes_dark(through_linux, found, board):
    kernels = through_linux(Quirks(pwm=found, pwm_min_period=655_000))  # the PCA9685 makes up to 1,526 Hz
    bench = Bench(board)
    with pytest.raises(HardwareError, match=r"cannot make 20 kHz .*`frequency`.* The panel was powered down$"):
        bench.apply_unchecked("on")
    assert (bench.is_dark(), kernels.last.pwm.states[0].high) == (True, 0)


# A bias that only its rail pins wake


@pytest.mark.parametrize("quirks", ["ideal", "outputs-read-0", "expander"])
def test_a_bias_that_its_pins_wake_is_taken_over_with_no_edge_and_goes_down_in_order(through_linux, quirks):
    bootloader = lit(TWO_CHIPS)
    through_linux(QUIRKS[quirks])
    bench = Bench(TWO_CHIPS, supervised=True, simulator=bootloader.sim)
    assert (bench.apply().ops, moves(bench)) == ((), [])
    bench.apply("off"), bench.apply()
