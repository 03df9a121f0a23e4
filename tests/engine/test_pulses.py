"""A delay at any edge never leaves a wrong level reported as success."""

import errno
import gc
import os
from unittest import mock

import pytest

from seqengine.errors import HardwareError
from seqengine.hardware.clock import RealClock
from seqengine.sim.expectations import shortfalls
from seqengine.sim.simulator import Simulator
from tests.support import Bench, config

BOARDS = {
    "rt9285a": config("rt9285a"),
    **{
        order: config("rt4531", ('"lsb-first"', f'"{order}"'))
        for order in ("lsb-first", "msb-first", "msb-first-bytes")
    },
}


class Jittery(Simulator):
    """Loses the processor just before an edge, or just after it."""

    edges, delays = 0, staticmethod(lambda edge: (0, 0))

    def set_level(self, line, level):
        before_us, after_us = self.delays(self.edges)
        self.edges += 1
        self.clock.sleep_until(self.clock.now_ns() + before_us * 1000)
        super().set_level(line, level)
        self.clock.sleep_until(self.clock.now_ns() + after_us * 1000)


def at(board, origin):
    bench = Bench(board, simulator=Jittery(board))
    bench.apply_unchecked(origin), bench.wait(1), bench.sim.trace.clear()
    bench.sim.edges = 0
    return bench


def restarts(bench):
    return sum(swing.signal == "backlight" and not swing.after for swing in bench.sim.trace.swings)


@pytest.mark.parametrize("name", BOARDS)
@pytest.mark.parametrize(("origin", "goal"), [("off", "dim"), ("on", "dim"), ("dim", "on")])
def test_a_delay_at_every_edge(name, origin, goal):
    board = BOARDS[name]
    clean = at(board, origin)
    clean.apply_unchecked(goal)
    retried = 0
    for edge in range(clean.sim.edges):
        for index, delay_us in enumerate((60, 130, 200, 500, 1200, 3000)):
            for delays in ((delay_us, 0), (0, delay_us)):
                bench = at(board, origin)
                bench.sim.chip("driver").stray_step = (edge + index) % 3 - 1
                bench.sim.delays = lambda n, edge=edge, delays=delays: delays if n == edge else (0, 0)
                bench.apply_unchecked(goal)
                bench.sim.run_out()
                assert shortfalls(bench.sim, board.states[goal]) == [], (edge, delays)
                retried += len(bench.host.of("retry"))
                if delay_us == 60:
                    assert bench.host.of("retry") == []  # the widths leave this much room everywhere
                if delay_us <= 200 and origin != "off" and name != "msb-first-bytes":
                    assert restarts(bench) == 0
    assert retried


@pytest.mark.parametrize("name", BOARDS)
@pytest.mark.parametrize("origin", ["off", "on"])
def test_a_line_that_is_too_slow_gets_a_clear_error_and_a_dark_panel(name, origin):
    bench = at(BOARDS[name], origin)
    bench.sim.delays = lambda edge: (200, 200)  # an I2C expander
    with (
        mock.patch.object(bench.sim.clock, "undisturbed", wraps=bench.sim.clock.undisturbed) as pulse_trains,
        pytest.raises(HardwareError, match=r"BL_EN was too slow .* not of an expander"),
    ):
        bench.apply_unchecked("dim")
    assert bench.is_dark()
    assert pulse_trains.call_count == 12


def test_pulses_run_undisturbed_and_leave_the_process_as_it_was():
    policy = os.sched_getscheduler(0)
    with RealClock().undisturbed():
        assert not gc.isenabled()
    assert (gc.isenabled(), os.sched_getscheduler(0)) == (True, policy)


@pytest.mark.parametrize("call", ["sched_getscheduler", "sched_setscheduler"])
def test_and_go_ahead_where_there_is_no_real_time_priority_to_be_had(call):
    with mock.patch(f"os.{call}", side_effect=OSError(errno.ENOSYS, "")), RealClock().undisturbed():
        assert not gc.isenabled()
    assert gc.isenabled()
