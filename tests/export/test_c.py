"""The C table, compiled and run against the simulator."""

import re
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from seqengine.bringup.export.formats import export
from seqengine.errors import HardwareError, InputError
from seqengine.sim.expectations import shortfalls
from tests.export.boards import HOSTILE, Target, hostile, moves
from tests.support import Bench, board_from, config, errors, panel

GCC = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]


class Bootloader(Target):
    """Its microsecond count wraps a millisecond into the run."""

    def __init__(self, board, origin="off"):
        super().__init__(board, origin)
        self.on_bus = [name for name, device in board.devices.items() if device.bus]
        self.wraps_at_us = self.sim.clock.now_ns() // 1000 + 1000

    def read(self, device, address, register, count):
        assert address == "17"
        return self.sim.read(self.on_bus[int(device)], int(register), int(count)).hex(" ")

    def write(self, device, address, register, data):
        assert address == "17"
        self.sim.write(self.on_bus[int(device)], int(register), bytes.fromhex(data))

    def pin(self, line, level):
        self.sim.set_level(self.board.lines()[int(line)], int(level))

    def pwm(self, channel, period_ns, duty_ns):
        self.sim.set_pwm(self.board.channels()[int(channel)], int(period_ns), int(duty_ns))

    def delay(self, delay_us):
        self.wait(int(delay_us))

    def now(self):
        return (self.sim.clock.now_ns() // 1000 - self.wraps_at_us) % 2**32


@pytest.fixture
def build(tmp_path):
    """Compiles a table. What it returns runs that on a target, and gives the status and the failed step's words."""

    def built(board, state="on", origin="off"):
        source = export(board, "c", state, origin)
        (tmp_path / "table.c").write_text(source)
        entry = re.search(r"^struct seq_result (\w+)\(", source, re.M)[1]
        harness = Path(__file__).with_name("board.c")
        subprocess.run([*GCC, "-I.", f"-DENTRY={entry}", harness, "-o", "boot"], cwd=tmp_path, check=True)

        def run(target):
            status, step = target.serve([tmp_path / "boot"])[1].split()
            return status, step != "0" and re.search(rf"/\* {step}: (.*) \*/", source)[1]

        return run

    return built


@pytest.mark.parametrize(("name", "origin", "state"), moves(unattended=True))
def test_it_reaches_the_state_and_the_engine_takes_over(build, tmp_path, name, origin, state):
    board = config(name)
    target = Bootloader(board, origin)
    assert build(board, state, origin)(target) == ("ok", False)
    assert errors(target.witness) == []
    assert shortfalls(target.sim, board.states[state]) == []
    if all(device.bus for device in board.devices.values()):
        assert Bench(board, simulator=target.sim).apply(state).ops == ()

    subprocess.run([*GCC, "-O2", "-ffreestanding", "-fno-stack-protector", "-c", "table.c"], cwd=tmp_path, check=True)
    assert subprocess.check_output(["nm", "--undefined-only", "table.o"], cwd=tmp_path) == b""


def test_an_empty_plan_does_nothing(build):
    assert build(config("rt9285b"), "off")(Target(config("rt9285b"))) == ("ok", False)


def test_tables_of_one_board_share_a_file_and_those_of_two_clash(tmp_path):
    def compiles(*sources):
        (tmp_path / "both.c").write_text("".join(sources))
        return not subprocess.run([*GCC, "-c", "both.c"], cwd=tmp_path, capture_output=True).returncode

    up = export(config("rt4831a"), "c", "on")
    assert compiles(up, export(config("rt4831a"), "c", "off", "on"))
    assert not compiles(up, export(config("rt4831a", ("LCD_HWEN", "OTHER")), "c", "off", "on"))


def test_the_heading_gives_what_the_caller_must_see_to():
    source = export(config("rt4831a", ('line = "LCD_1V8_EN"', 'line = "LCD_1V8_EN"\nactive_low = true')), "c", "on")
    assert " *   SEQ_LINE_LCD_HWEN low\n *   SEQ_LINE_LCD_1V8_EN high\n" in source
    assert "another 2 ms to settle" in source
    assert "let 50 ms pass" in source


@pytest.mark.parametrize("enable", [True, False])
@pytest.mark.parametrize("chip", ["ktz8864a", "rt4832a"])
def test_another_chip_is_never_written_to(build, chip, enable):
    target = Bootloader(board_from(panel(chip, enable=enable)))
    if enable:  # these wake more slowly, and would not answer at all
        target.pin(0, 1)
        target.wait(1000)
    status, step = build(board_from(panel("rt4831a", enable=enable)))(target)
    assert (status, step) == ("assumed", "pmic read 01..0E (is it the RT4831A, at its reset values?)")
    assert target.writes() == []


def test_a_table_does_not_run_from_another_state(build):
    target = Bootloader(config("ktz8864a"), "blank")
    assert build(config("ktz8864a"), "off", "on")(target)[0] == "assumed"
    assert target.writes() == []


def test_a_chip_with_no_enable_pin_waits_for_the_switch_that_feeds_it(build):
    board = config("rt4831a", ('pins.enable = "LCD_HWEN"', ""))
    target = Bootloader(board)
    assert build(board)(target)[0] == "ok"
    assert target.sim.trace.transfers[0].time_ns - target.sim.lines["LCD_1V8_EN"].end_ns >= 3_000_000


def test_a_lost_setting_keeps_the_rails_off(build):
    class Lossy(Bootloader):
        def write(self, device, address, register, data):
            if register != "14":
                super().write(device, address, register, data)

    target = Lossy(config("rt4831a"))
    status, step = build(config("rt4831a"))(target)
    assert (status, step) == ("read-back", "pmic read 0C..0E (read back the bias settings before the rails come on)")
    assert target.sim.value("bias.positive") == 0


def test_any_failed_transfer_is_the_last(build):
    run = build(config("rt4831a"))
    for failing in range(11):
        target = Bootloader(config("rt4831a"))
        target.sim.bus_errors[failing] = False
        assert run(target)[0] == "io"
        assert target.sim.transfers == failing + 1


@pytest.mark.parametrize("faults", ["", '[faults]\npositive_short = "log"\nbias_ovp = "log"\nthermal = "log"'])
@pytest.mark.parametrize("chip", ["rt4831a", "rt4832a", "ktz8864a"])
def test_it_lights_over_the_same_faults_as_the_engine(build, chip, faults):
    board = board_from(panel(chip, states=faults))
    run, refused = build(board), set()
    for flag in set(board.devices["pmic"].chip.flags) - {"flash_timeout"}:
        ours, engines = Bootloader(board), Target(board)
        for target in (ours, engines):
            target.sim.inject("pmic", flag)
        if run(ours)[0] == "fault":
            refused.add(flag)
        with suppress(HardwareError):
            Bench(board, simulator=engines.sim).apply_unchecked("on")
        assert ours.ever_lit() == engines.ever_lit(), flag
    assert {"positive_short", "negative_short"} <= refused
    assert ("thermal" in refused) == (not faults)


@pytest.mark.parametrize(("flag", "status"), [("bias_ovp", "ok"), ("positive_short", "fault")])
def test_only_a_flag_that_inrush_can_raise_gets_a_second_look(build, flag, status):
    class Glitching(Bootloader):
        def delay(self, delay_us):
            if int(delay_us) > 20_000:
                self.sim.inject("pmic", flag)
                self.sim.clear()
            super().delay(delay_us)

    assert build(config("rt4831a"))(Glitching(config("rt4831a")))[0] == status


@pytest.mark.parametrize(
    ("name", "phase_us", "extra_us", "status", "rises"),
    [
        ("rt9285a", 187, 100, "ok", 5),
        ("rt9285a", 187, 120, "late", 1),  # past the 300 us of a step down
        ("rt9285a", 187, 2000, "late", 1),  # shut down by now: raising the line would start it at full
        ("rt9285a", 20, 5000, "ok", 5),  # the gaps have no limit
        ("rt4531", 309, 400, "late", 1),  # past the window for entering 1-wire mode
        ("rt4531", 6, 120, "late", 3),
    ],
)
def test_a_stretched_pulse_leaves_the_line_low(build, name, phase_us, extra_us, status, rises):
    class Interrupted(Bootloader):
        def delay(self, delay_us):
            self.wait(int(delay_us) + extra_us * (int(delay_us) == phase_us))

    target = Interrupted(config(name))
    assert build(config(name))(target)[0] == status
    levels = [swing.after for swing in target.sim.trace.swings if not swing.device]
    assert (sum(levels), levels[-1]) == (rises, status == "ok")


def test_a_slow_edge_counts_against_its_phase(build):
    class Expander(Bootloader):
        def pin(self, line, level):
            self.wait(70)
            super().pin(line, level)

    board = config("rt9285a", ('"75%"', '"94%"'))  # one pulse, so only the look after its last edge can tell
    assert build(board)(Expander(board))[0] == "late"


def test_a_wait_that_would_wrap_is_refused():
    board = config("rt9285a-oled", ('"5ms"', ", ".join(['"60s"'] * 72)))
    with pytest.raises(InputError, match="32 bits; shorten"):
        export(board, "c", "on")


@pytest.mark.parametrize("text", HOSTILE, ids=range(len(HOSTILE)))
def test_names_stay_text(build, text):
    board = hostile(text)
    target = Bootloader(board)
    assert build(board, text)(target)[0] == "ok"
    assert shortfalls(target.sim, board.states[text]) == []
