import errno

import pytest

from seqengine.errors import HardwareError, LineError, NotThereYet
from tests.hardware.fake_gpio import FakeLine
from tests.hardware.fake_kernel import FakeKernel
from tests.hardware.wiring import board, device, failure


@pytest.fixture
def lines(kernel: FakeKernel) -> list[FakeLine]:
    return kernel.add_gpiochip(0, "pinctrl", None, "EN", "RESET", "P8:12")


@pytest.mark.parametrize(
    ("spelling", "offset"),
    [("EN", 1), ("gpiochip0:2", 2), ("pinctrl:0", 0), ("P8:12", 3), ("gpiochip4:1", 1)],
)
def test_each_spelling_reaches_its_line(kernel, lines, spelling, offset):
    kernel.add_gpiochip(1, "expander", "LED")
    (kernel.root / "dev/gpiochip4").symlink_to("gpiochip0")
    ports = kernel.ports(board(spelling))
    ports.claim()
    ports.set_level(spelling, 1)
    ports.set_level(spelling, 0)
    assert [line.edges for line in lines] == [[1, 0] if at == offset else [] for at in range(4)]
    assert lines[offset].consumer == "seqengine"


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("is_output", [False, True])
def test_a_line_is_taken_over_with_no_edge(kernel, lines, level, is_output):
    lines[1].level, lines[1].is_output = level, is_output
    ports = kernel.ports(board("EN"))
    ports.claim()
    assert (lines[1].edges, lines[1].is_output, ports.level("EN")) == ([], True, level)


def test_an_output_that_is_high_and_reads_low_is_left_as_it_is(kernel, lines):
    lines[1].level, lines[1].is_output, lines[1].reads_back = 1, True, False
    ports = kernel.ports(board("EN", "RESET"))
    ports.claim()
    assert (lines[1].edges, ports.is_surely_low("EN"), ports.is_surely_low("RESET")) == ([], False, True)
    ports.set_level("EN", 0)
    assert lines[1].edges == [0]


@pytest.mark.parametrize(("is_output", "level"), [(False, 0), (True, 1)])
def test_a_strobe_stays_high_only_if_it_was_driven_there(kernel, lines, is_output, level):
    lines[1].level, lines[1].is_output = 1, is_output
    kernel.ports(board(device(strobe="EN"))).claim()
    assert (lines[1].level, lines[1].is_output) == (level, True)


def test_nothing_is_requested_without_a_claim(kernel, lines):
    ports = kernel.ports(board("EN"))
    assert ports.level("EN") is None
    assert "not held" in failure(HardwareError, ports.set_level, "EN", 1)
    assert lines[1].requests == []


def test_the_level_is_read_and_not_remembered(kernel, lines):
    ports = kernel.ports(board("EN"))
    ports.claim()
    ports.set_level("EN", 1)
    lines[1].level = 0
    assert ports.level("EN") == 0


@pytest.mark.parametrize(
    ("spelling", "kind", "cause"),
    [
        ("HWEN", NotThereYet, "no GPIO line has that name"),
        ("expander:1", NotThereYet, 'no GPIO chip is labelled "expander"'),
        ("gpiochip7:1", NotThereYet, "dev/gpiochip7"),
        ("gpiochip0:4", HardwareError, "gpiochip0 has lines 0 to 3"),
        ("RESET", HardwareError, "could be gpiochip0:2, gpiochip1:0 or gpiochip1:1"),
        ("pinctrl:0", HardwareError, "could be gpiochip0:0 or gpiochip1:0"),
        ("gpiochip0:1", HardwareError, "line EN is also gpiochip0:1"),
    ],
)
def test_a_bad_line_is_found_before_any_is_requested(kernel, lines, spelling, kind, cause):
    kernel.add_gpiochip(1, "pinctrl", "RESET", "RESET")
    message = failure(kind, kernel.ports(board("EN", spelling)).claim)
    assert message.startswith(f"line {spelling}: ")
    assert cause in message
    assert lines[1].requests == []


@pytest.mark.parametrize(
    ("holder", "named"),
    [("regulator", '"regulator"'), ("seqengine", "another seqengine"), ("", "an unnamed")],
)
def test_a_busy_line_names_its_consumer(kernel, lines, holder, named):
    lines[2].holder = holder
    assert f"gpiochip0:2 is held by {named}" in failure(HardwareError, kernel.ports(board("EN", "RESET")).claim)
    assert lines[1].requests == []


def test_a_line_lost_at_the_last_moment_names_its_consumer(kernel, lines, monkeypatch):
    lines[1].level = 1
    monkeypatch.setattr(lines[1], "move", lambda level: setattr(lines[2], "holder", "gpioset"))
    assert 'held by "gpioset"' in failure(HardwareError, kernel.ports(board("EN", "RESET")).claim)


def test_a_name_is_not_trusted_while_a_chip_cannot_be_searched(kernel, lines):
    kernel.add_gpiochip(1, "expander", "EN")
    kernel.refused["dev/gpiochip1"] = errno.EACCES
    message = failure(HardwareError, kernel.ports(board("EN")).claim)
    assert f"no permission to open {kernel.root}/dev/gpiochip1" in message
    kernel.ports(board("gpiochip0:1")).claim()


def test_a_claim_that_fails_half_way_lets_nothing_drop_and_can_go_on(kernel, lines):
    lines[1].level = lines[2].level = 1
    lines[2].error = errno.EREMOTEIO
    ports = kernel.ports(board("EN", "RESET"))
    assert failure(LineError, ports.claim).startswith("line RESET: cannot drive it")
    lines[2].error = 0
    ports.claim()
    assert [(len(line.requests), line.is_output, line.edges) for line in lines[1:3]] == [(1, True, [])] * 2


@pytest.mark.parametrize("code", [errno.EIO, errno.ENODEV])
def test_a_held_line_that_fails(kernel, lines, code):
    ports = kernel.ports(board("EN"))
    ports.claim()
    lines[1].error = code
    assert "cannot set it" in failure(LineError, ports.set_level, "EN", 1)
    assert "cannot read it" in failure(LineError, ports.level, "EN")
