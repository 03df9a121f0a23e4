"""The exports wait for a line, or say why they cannot."""

import pytest

from seqengine.bringup.export.formats import export
from seqengine.bringup.export.recording import record
from seqengine.errors import InputError
from tests.export.test_c import Bootloader
from tests.export.test_c import build as build
from tests.support import config, errors

MS = 10**6


def with_line(keys):
    return config("rt4831a-lvds", ('connector = "LVDS-1"', f'line = "READY"\n{keys}'))


class WithInput(Bootloader):
    """Its input comes on so long after the supply."""

    def __init__(self, board, after_ms):
        super().__init__(board)
        self.after_ms = after_ms
        self.sim.set_input("video", False)

    def input(self, number):
        is_on = self.sim.clock.now_ns() >= self.sim.swing("supply").start_ns + self.after_ms * MS
        self.sim.set_input("video", is_on)
        return f"{is_on != self.board.inputs['video'].active_low:02x}"


@pytest.mark.parametrize("active_low", ["false", "true"])
def test_the_c_table_waits_for_a_line_until_its_timeout(build, active_low):
    board = with_line(f'timeout = "20ms"\nactive_low = {active_low}')
    run, in_time, late = build(board), WithInput(board, 69), WithInput(board, 71)
    assert (run(in_time), in_time.ever_lit(), errors(in_time.witness)) == (("ok", False), True, [])
    assert (run(late), late.ever_lit()) == (("input-late", "await video (until it is on, for at most 20 ms)"), False)


@pytest.mark.parametrize(
    ("board", "form", "cause"),
    [
        (config("rt4831a-lvds"), "c", "a connector, which only Linux has"),
        (with_line(""), "c", "give inputs.video a `timeout`"),
        (with_line('timeout = "1s"'), "shell", "a script cannot watch an input"),
    ],
)
def test_what_cannot_be_waited_for_is_refused(board, form, cause):
    with pytest.raises(InputError, match=cause):
        export(board, form, "on", "off")


def test_the_input_is_drawn_as_going_off_110_ms_after_the_light():
    signals = {signal.name: signal for signal in record(config("rt4831a-lvds"), "off", "on").signals}
    assert 110_000 <= signals["video"].moves_us[0] - signals["backlight"].moves_us[-1] < 111_000


def test_the_diagram_and_the_dump_show_the_input():
    assert ">video<" in export(config("rt4831a-lvds"), "svg", "on", "off")
    assert " video $end" in export(config("rt4831a-lvds"), "vcd", "on", "off")
