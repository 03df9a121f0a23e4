"""Plans for a bias under `control = "external"`, with the kernel's driver on the rail pins."""

from itertools import takewhile

import pytest

from seqengine.engine import events
from seqengine.model.operations import Read, Write
from seqengine.sim.kernel import KernelDriver
from tests.external.dsi import CHIPS, HIGHER, bench_with, dsi, rail_moves_mv, rails_mv
from tests.support import writes
from tests.transitions.plan_bench import PlanBench, brief

# What a bootloader leaves for rails of 5.2 V and -5.2 V, and what makes them run by pins and by bits.
VOLTAGES = {
    "rt4831a": {0x0C: 0x1E, 0x0D: 0x18, 0x0E: 0x18},
    "ktz8864a": {0x0C: 0x1E, 0x0D: 0x18, 0x0E: 0x18},
    "rt4832a": {0x0D: 0x1C, 0x0E: 0x58, 0x0F: 0x98},
}
BY_PINS = {"rt4831a": {0x09: 0x99}, "ktz8864a": {0x09: 0x99}, "rt4832a": {0x09: 0x2A}}
BY_BITS = {"rt4831a": {0x09: 0x9E}, "ktz8864a": {0x09: 0x9E}, "rt4832a": {0x0C: 0x6C}}
chips = pytest.mark.parametrize("chip", CHIPS)


def only_writes(ops):
    return [op for op in brief(ops) if "=" in str(op)]


@chips
@pytest.mark.parametrize("level", [0, 1])
def test_the_voltages_are_read_back_before_the_chip_follows_its_pins(chip, level):
    bench, kernel = bench_with(dsi(chip), level)
    *earlier, last = bench.start("suspend").ops
    assert isinstance(last, Write)
    assert {last.register: last.data[0]} == BY_PINS[chip]
    reads = takewhile(lambda op: isinstance(op, Read), reversed(earlier))
    assert set(VOLTAGES[chip].items()) <= {pair for op in reads for pair in enumerate(op.expect, op.register)}
    assert rail_moves_mv(bench.sim) == [5200, -5200] * level
    kernel.drive(1)
    assert rail_moves_mv(bench.sim) == [5200, -5200]
    assert bench.board.lines() == ["EN"]


def test_the_rt4832a_sets_no_enable_bit():
    ops = PlanBench(dsi("rt4832a")).plan("suspend").ops
    assert only_writes(ops) == ["0D=1C", "0E=58", "0F=98", "09=2A"]


def test_a_mode_that_a_bootloader_left_ends_before_the_chip_follows_its_pins():
    bench, _ = bench_with(dsi("rt4832a"), 1, {0x0C: 0xA4})  # power saving, which would pass the supply to the rails
    bench.start()
    assert rail_moves_mv(bench.sim) == [5200, -5200]


def test_auto_mode_follows_the_negative_pin_alone():
    bench, _ = bench_with(dsi("rt4831a", 'mode = "auto"'), 0)
    assert writes(bench.start("suspend"))[-1] == (0x09, 0xB9)
    bench.sim.chip("pmic").set_pin("negative", 1)
    assert rails_mv(bench.sim) == (5200, -5200)
    assert writes(bench.apply_unchecked("off")) == [(0x09, 0xB8)]  # still in auto mode, which orders the rails


@chips
@pytest.mark.parametrize("level", [0, 1])
def test_a_chip_that_follows_its_pins_is_taken_over_with_no_write(chip, level):
    bench, _ = bench_with(dsi(chip), level, VOLTAGES[chip] | BY_PINS[chip])
    assert bench.start("suspend").ops == ()
    bench.apply_unchecked("on")
    assert (bench.apply_unchecked("on").ops, bench.restart().ops) == ((), ())
    assert rail_moves_mv(bench.sim) == []


@pytest.mark.parametrize(("chip", "write"), [("rt4831a", (9, 0x9F)), ("ktz8864a", (9, 0x9F)), ("rt4832a", (9, 0x2A))])
def test_rails_on_register_bits_go_over_to_high_pins_with_no_edge(chip, write):
    bench, _ = bench_with(dsi(chip), 1, VOLTAGES[chip] | BY_BITS[chip])
    plan = bench.start("suspend")
    assert (writes(plan), rail_moves_mv(bench.sim)) == ([write], [])
    assert ["whose pin is low goes off" in warning for warning in plan.warnings] == [True]
    bench.apply_unchecked("off")
    assert rails_mv(bench.sim) == (0, 0)


def test_outlive_enable_that_a_bootloader_left_is_cleared():
    bench, _ = bench_with(dsi("rt4832a"), 1, VOLTAGES["rt4832a"] | {0x08: 0x2C, 0x09: 0x2A})
    assert (writes(bench.start("suspend")), rail_moves_mv(bench.sim)) == ([(0x08, 0x0C)], [])


# A change of voltage


def test_the_rt4831a_takes_a_new_voltage_at_the_next_power_up():
    bench, kernel = bench_with(dsi("rt4831a", states=HIGHER), 1)
    bench.start()
    bench.sim.trace.clear()
    up = bench.apply_unchecked("higher")
    assert brief(up.ops) == ["0C=2A", 2500, "0D=24 24"]
    assert rail_moves_mv(bench.sim) == []
    assert "positive = 5.8 V and negative = -5.8 V act at the next power-up" in up.warnings[0]
    kernel.power_cycle()
    assert rails_mv(bench.sim) == (5800, -5800)

    down = bench.apply_unchecked("on")
    assert brief(down.ops) == ["0D=18 18"]  # the rails are still at 5.8 V, and need their boost
    assert "the boost stays at 6.1 V" in down.warnings[1]
    assert bench.apply_unchecked("on").ops == ()
    bench.apply_unchecked("off"), bench.apply_unchecked("on")
    assert bench.registers()[0x0C] == 0x1E
    assert bench.sim.trace.violations == []


@pytest.mark.parametrize(
    ("chip", "up", "down"),
    [
        ("ktz8864a", ["0C=2A", "0D=24 24", "09=99"], ["0D=18 18", "09=99", "0C=1E"]),
        ("rt4832a", ["0D=28", "0E=64", "0F=A4"], ["0E=58", "0F=98", "0D=1C"]),
    ],
)
def test_the_other_chips_move_live_rails_under_the_boost(chip, up, down):
    bench, _ = bench_with(dsi(chip, states=HIGHER), 1)
    bench.start()
    bench.sim.trace.clear()
    plans = [bench.apply("higher"), bench.apply("on")]
    assert [only_writes(plan.ops) for plan in plans] == [up, down]
    assert [plan.warnings for plan in plans] == [(), ()]
    assert rail_moves_mv(bench.sim) == [5800, -5800, 5200, -5200]


@chips
@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize(("origin", "goal"), [("off", "on"), ("on", "higher"), ("higher", "on"), ("on", "off")])
def test_the_pins_may_change_after_any_operation(chip, level, origin, goal):
    text = dsi(chip, "positive_discharge = true\nnegative_discharge = true", HIGHER)
    volts = {"off": 0, "on": 5200, "higher": 5800}
    whole = PlanBench(text, origin).plan(goal)
    for count in range(len(whole.ops)):
        bench = PlanBench(text, origin)
        kernel = KernelDriver(bench.sim)
        kernel.drive(level)
        bench.wait(100_000)
        bench.sim.trace.clear()
        bench.carry_out(brief(whole.ops[:count]))
        kernel.drive(1 - level)
        bench.carry_out(brief(whole.ops[count:]))
        kernel.power_cycle()
        assert bench.sim.trace.violations + bench.sim.trace.timing_violations == []
        assert set(map(abs, rail_moves_mv(bench.sim))) <= {0, volts[origin], volts[goal]}
        assert rails_mv(bench.sim) == (volts[goal], -volts[goal])


def test_a_brown_out_in_a_change_does_not_set_the_chip_to_follow_at_reset_voltages():
    states = '[states.other]\nextends = "on"\nbias = { positive = "5.8V", positive_discharge = false }'
    bench, _ = bench_with(dsi("ktz8864a", states=states), 1)
    bench.start()
    bench.sim.trace.clear()
    write = bench.sim.write

    def lose_power_after_the_first(*transfer):
        bench.sim.write = write
        write(*transfer)
        bench.sim.power_cycle()

    bench.sim.write = lose_power_after_the_first
    bench.apply_unchecked("other")
    assert rail_moves_mv(bench.sim) == [0, 0, 5800, -5200]


# Going off, sleep and faults


@chips
@pytest.mark.parametrize("enable", [True, False])
def test_off_takes_the_rails_down_though_their_pins_are_high(chip, enable):
    bench, kernel = bench_with(dsi(chip, enable=enable), 1)
    bench.sim.register_chip("pmic").keeps_registers = True
    bench.start()
    assert "the driver has to initialise the panel again" in bench.apply("off").warnings[0]
    bench.sim.trace.clear()
    if enable:
        bench.sim.set_level("EN", 1)
    kernel.power_cycle()
    assert rail_moves_mv(bench.sim) == []


@chips
def test_the_kernel_finds_the_rails_ready_when_it_wakes_first(chip):
    bench, kernel = bench_with(dsi(chip), 1)
    bench.start()
    bench.sim.trace.clear()
    bench.call(events.Idle(None)), bench.call(events.Wake()), bench.suspend()
    assert rail_moves_mv(bench.sim) == []
    kernel.power_cycle()
    assert (rails_mv(bench.sim), bench.sim.value("backlight")) == ((5200, -5200), 0)
    bench.sim.trace.clear()
    assert bench.resume().warnings == ()
    assert rail_moves_mv(bench.sim) == []
    assert bench.sim.value("backlight") == pytest.approx(10_000, rel=0.01)


@chips
def test_the_kernels_switching_is_no_fault(chip):
    bench, kernel = bench_with(dsi(chip), 1)
    bench.start()
    for level in (0, 1):
        kernel.drive(level)
        bench.wait(2)
    assert (bench.snapshot.engine, bench.host.of("fault")) == ("active", [])


@chips
def test_a_short_that_shows_when_the_kernel_powers_up_shuts_the_panel_down(chip):
    bench, kernel = bench_with(dsi(chip), 0)
    bench.start()
    bench.sim.inject("pmic", "positive_short")
    kernel.drive(1)
    bench.wait(2)
    kernel.power_cycle()
    assert (bench.snapshot.engine, rails_mv(bench.sim)) == ("faulted", (0, 0))


@chips
@pytest.mark.parametrize(
    "mishap",
    [
        lambda bench: bench.sim.power_cycle(),
        lambda bench: bench.sim.inject("pmic", "drift"),
        lambda bench: bench.reset(),
    ],
    ids=["brown-out", "drift", "reset"],
)
def test_the_rails_come_back_at_their_own_voltages(chip, mishap):
    bench, _ = bench_with(dsi(chip), 1)
    bench.start()
    bench.sim.trace.clear()
    mishap(bench)
    bench.wait(5)
    assert (bench.snapshot.engine, rail_moves_mv(bench.sim)) == ("active", [0, 0, 5200, -5200])


def test_a_reset_that_spares_the_bias_moves_no_rail():
    bench, _ = bench_with(dsi("rt4832a"), 1)
    bench.start()
    bench.sim.trace.clear()
    assert (0x0A, 0x80) in [(at, value & 0x80) for at, value in writes(bench.reset(keep_bias=True))]
    assert rail_moves_mv(bench.sim) == []


def test_a_warning_outlasts_a_bus_error_that_comes_after_its_write():
    bench, _ = bench_with(dsi("rt4831a", states=HIGHER), 1)
    bench.start()
    write = bench.sim.write

    def fail_after_the_voltages(device, register, data):
        if register == 0x0D:
            bench.sim.bus_errors[bench.sim.transfers] = True  # it lands, and then times out
        write(device, register, data)

    bench.sim.write = fail_after_the_voltages
    plan = bench.apply_unchecked("higher")
    assert len(bench.host.of("retry")) == 1
    assert ["at the next power-up" in warning for warning in plan.warnings] == [True]
