"""The Linux program finds what a profile spells, and writes a PWM's files in the order that seqengine does."""

import itertools

import pytest

from seqengine.bringup.export.recording import record
from seqengine.errors import HardwareError
from seqengine.hardware import nodes
from seqengine.hardware.pwm import Channel
from seqengine.model.operations import Pwm
from tests.export.linux import Line
from tests.export.linux import linux as linux
from tests.export.test_linux import assert_lights
from tests.hardware.fake_pwm import FakeController, State
from tests.support import board_from, config, panel


def spelled(bus="1", line="EN"):
    return board_from(panel("rt4831a").replace("bus = 1", f"bus = {bus}").replace('"EN"', f'"{line}"'))


def populate(kernel):
    """The chip is on bus 12, and its enable on line 2 of gpiochip3."""
    (wire,) = kernel.board.lines()
    kernel.add_adapter(1, "twin"), kernel.add_adapter(2, "twin"), kernel.add_adapter(12, "display bus", "pmic")
    kernel.create("dev/watchdog")
    (kernel.root / "dev/panel-bus").symlink_to("i2c-12")
    kernel.add_gpiochip(0, "twin", Line("TWIN"), Line("HOG", owner="regulator"))
    kernel.add_gpiochip(1, "twin", Line("TWIN"))
    kernel.add_gpiochip(3, "0000:00:1f.0", Line(""), Line(""), Line("PORT:7", wire))
    (kernel.root / "dev/gpiochip4").symlink_to("gpiochip3")


@pytest.mark.parametrize(
    ("bus", "line"),
    [
        ("12", "gpiochip3:2"),
        ('"012"', "gpiochip4:2"),
        ('"i2c-12"', "0000:00:1f.0:2"),
        ('"/dev/i2c-12"', "PORT:7"),
        ('"/dev/panel-bus"', "gpiochip3:002"),
        ('"display bus"', "PORT:7"),
    ],
)
def test_every_spelling(linux, bus, line):
    populate(kernel := linux(spelled(bus, line), wired=False))
    assert_lights(kernel)
    assert kernel.held() == [line]


@pytest.mark.parametrize(
    ("bus", "line", "said", "is_waited_for"),
    [
        ("7", "PORT:7", "device pmic: there is no ./dev/i2c-7; run `modprobe i2c-dev`", True),
        ('"display"', "PORT:7", "device pmic: no I2C adapter has the name of its bus", True),
        ('"twin"', "PORT:7", "device pmic: 2 adapters have the name of its bus", False),
        ('"/dev/watchdog"', "PORT:7", "device pmic: ./dev/watchdog is not an I2C adapter", False),
        ("12", "PORT", "line PORT: no GPIO line has that name", True),
        ("12", "other:1", "line other:1: no GPIO chip has that label", True),
        ("12", "gpiochip9:1", "line gpiochip9:1: there is no ./dev/gpiochip9", True),
        ("12", "gpiochip3:3", "line gpiochip3:3: gpiochip3 has lines 0 to 2", False),
        ("12", "TWIN", "line TWIN: it could be gpiochip", False),
        ("12", "twin:0", "line twin:0: it could be gpiochip", False),
        ("12", "HOG", 'line HOG: gpiochip0:1 is held by "regulator"', False),
    ],
)
def test_what_cannot_be_found_or_had(linux, bus, line, said, is_waited_for):
    populate(kernel := linux(spelled(bus, line), wired=False))
    start_ns = kernel.sim.clock.now_ns()
    result = kernel.run("--wait", "0.1")
    assert (result.status, kernel.calls["read"], kernel.calls["request"], kernel.changes()) == (3, 0, 0, [])
    assert result.said.startswith(said)
    assert round((kernel.sim.clock.now_ns() - start_ns) / 1e8) == is_waited_for


def test_a_driver_that_owns_the_address_is_named(linux):
    kernel = linux(config("rt4831a"))
    kernel.bound.add(("i2c-1", 0x11))
    (kernel.create("sys/bus/i2c/devices/1-0011/name").parent / "driver").symlink_to("../../drivers/rt4831")
    assert kernel.run().said.startswith("device pmic: the kernel driver rt4831 owns address 0x11 on ./dev/i2c-1;")
    assert kernel.operations == []


@pytest.mark.parametrize(
    ("name", "edit", "said"),
    [
        ("rt4831a", ("LCD_1V8_EN", "soc:1"), "line soc:1: line LCD_HWEN is also gpiochip0:1"),
        ("rt4831a-dual", ("bus = 2", 'bus = "/dev/link"'), "device bottom: device top is also at 0x11 on bus 1"),
        ("rt9285b", ("pwmchip0:0", "pwmchip0:2"), "PWM pwmchip0:2: the controller has channels 0 to 1"),
        ("rt9285b", ("pwmchip0:0", "other:0"), "PWM other:0: no PWM controller has that name"),
    ],
)
def test_wiring_that_cannot_be(linux, name, edit, said):
    kernel = linux(config(name))
    (kernel.root / "dev/link").symlink_to("i2c-1")
    assert kernel.run("--wait", "0", board=config(name, edit)).said.startswith(said)
    assert kernel.operations == []


def test_nodes_that_come_late(linux):
    kernel = linux(config("rt4831a-dual"), wired=False)
    kernel.after = lambda method, *_: kernel.wire() if kernel.calls == {"user": 1, "sleep_until_signal": 40} else None
    assert_lights(kernel)


def test_a_pwm_by_its_device_and_one_that_a_driver_owns(linux):
    kernel = linux(config("rt9285b", ("pwmchip0:0", "0000:00:1a.0:1")), wired=False)
    kernel.add_pwmchip(0), kernel.add_pwmchip(5, "0000:00:1a.0", "0000:00:1a.0:1")
    kernel.pwm.owned.add(1)
    assert kernel.run().said.startswith("PWM 0000:00:1a.0:1: a kernel driver owns pwmchip5:1;")
    kernel.pwm.owned.clear()
    assert_lights(kernel)


def test_a_period_that_is_refused_is_named_and_ends_dark(linux):
    kernel = linux(config("rt9285b"))
    kernel.pwm.min_period, kernel.pwm.states[0] = 655_000, State(5_000_000, 0, 0)
    result = kernel.run()
    assert "the controller refused period = 50000 (Invalid argument); give the device's `pwm` a `freq" in result.said
    assert (result.status, kernel.pwm.states[0]) == (3, State(5_000_000, 0, 1))


FOUND = [
    State(period, duty, enable, polarity)
    for (period, duty), enable, polarity in itertools.product(
        [(0, 0), (0, 70_000), (30_000, 90_000), (30_000, 30_000), (100_000, 25_000), (10**6, 0), (10**6, 900_000)],
        (0, 1),
        ("normal", "inversed"),
    )
    if not enable or duty <= period != 0
]


@pytest.mark.parametrize("inverted", [False, True], ids=["lit high", "lit low"])
@pytest.mark.parametrize("only", [None, "normal", "inversed"])
def test_it_makes_the_same_writes_as_seqengine(linux, tmp_path, monkeypatch, only, inverted):
    board = config("rt4831a-dual", ('"10kHz"', f'"10kHz", inverted = {str(inverted).lower()}'))
    (lit,) = (op for op in record(board, "on", "off").plan.ops if isinstance(op, Pwm))
    for number, found in enumerate(state for state in FOUND if only in (None, state.polarity)):
        kernel = linux(board)
        theirs = FakeController(tmp_path / f"pwmchip{number}")
        theirs.folder.mkdir()
        kernel.pwm.on_write = theirs.on_write
        for controller in (kernel.pwm, theirs):
            controller.normal_only, controller.inversed_only = only == "normal", only == "inversed"
            controller.export(0, found)
        monkeypatch.setattr(
            nodes, "write", lambda path, value, theirs=theirs: theirs.write(tmp_path / path, str(value), 0)
        )
        channel, status = Channel("", str(theirs.folder), 0, inverted), 0
        try:
            if not (found.enable and found.high == inverted):
                channel.set(lit.period_ns, lit.period_ns * inverted)
            channel.set(lit.period_ns, lit.duty_ns)
        except HardwareError:
            status = 3
        assert (kernel.run().status, kernel.pwm.writes) == (status, theirs.writes), found
