import errno

import pytest

from seqengine.errors import HardwareError, NotThereYet
from tests.hardware.fake_kernel import FakeKernel
from tests.hardware.fake_pwm import FakeController, State
from tests.hardware.wiring import board, device, failure

CHANNEL = "pwmchip0:1"
DIMMED = board(device(pwm=CHANNEL))


@pytest.fixture
def controller(kernel: FakeKernel) -> FakeController:
    return kernel.add_pwmchip(0)


@pytest.mark.parametrize(
    ("before", "wanted", "writes"),
    [
        (State(), (50_000, 0), [("period", 50_000), ("enable", 1)]),
        (State(50_000, 40_000, 1), (50_000, 0), [("duty_cycle", 0)]),
        (State(50_000, 40_000, 1), (10_000, 1000), [("duty_cycle", 1000), ("period", 10_000)]),
        (State(10_000, 1000, 1), (50_000, 9000), [("period", 50_000), ("duty_cycle", 9000)]),
        (State(50_000, 50_000, 0), (50_000, 500), [("duty_cycle", 500), ("enable", 1)]),
        (State(0, 0, 0, "inversed"), (100, 0), [("period", 100), ("polarity", "normal"), ("enable", 1)]),
        (State(70, 0, 0, "inversed"), (100, 0), [("polarity", "normal"), ("period", 100), ("enable", 1)]),
        (
            State(100, 20, 1, "inversed"),
            (100, 10),
            [("duty_cycle", 50), ("polarity", "normal"), ("duty_cycle", 10)],
        ),
    ],
)
def test_a_claim_only_exports_and_a_change_goes_in_order(kernel, controller, before, wanted, writes):
    controller.states[1] = before
    ports = kernel.ports(DIMMED)
    ports.claim()
    assert controller.writes == [("export", 1)]
    ports.set_pwm(CHANNEL, *wanted)
    assert ports.pwm(CHANNEL) == wanted
    ports.close()
    assert controller.writes == [("export", 1), *writes]


@pytest.mark.parametrize(
    ("state", "seen"),
    [
        (None, None),
        (State(100, 40, 0), None),
        (State(100, 40, 1, "inversed"), (100, 60)),
        (State(100, 40, 1), (100, 40)),
        (State(100, 101, 1), (100, 100)),
    ],
)
def test_looking_writes_nothing(kernel, controller, state, seen):
    if state:
        controller.export(1, state)
    assert kernel.ports(DIMMED).pwm(CHANNEL) == seen
    assert controller.writes == []


def test_a_dim_inversed_channel_stays_inversed_rather_than_flash(kernel, controller):
    controller.export(1, State(100, 90, 1, "inversed"))
    ports = kernel.ports(DIMMED)
    ports.set_pwm(CHANNEL, 100, 20)
    ports.set_pwm(CHANNEL, 50, 0)
    assert controller.writes == [("duty_cycle", 80), ("duty_cycle", 100)]


def test_and_goes_dark_if_its_period_cannot_change_without_a_flash(kernel, controller):
    controller.export(1, State(1_000_000, 1_000_000, 1, "inversed"))
    assert "it was left dark" in failure(HardwareError, kernel.ports(DIMMED).set_pwm, CHANNEL, 50_000, 1)
    assert controller.writes == []


def test_a_controller_with_no_normal_polarity_is_asked_for_it_once(kernel, controller):
    controller.inversed_only = True
    controller.export(1, State(100, 0, 0, "inversed"))
    ports = kernel.ports(DIMMED)
    ports.set_pwm(CHANNEL, 100, 70)
    ports.set_pwm(CHANNEL, 100, 90)
    assert controller.writes == [("polarity", "normal"), ("duty_cycle", 30), ("enable", 1), ("duty_cycle", 10)]


def test_an_export_waits_for_udev(kernel, controller):
    controller.udev_ns = 300_000_000
    ports = kernel.ports(DIMMED)
    ports.claim()
    ports.set_pwm(CHANNEL, 100, 0)
    assert kernel.time_ns == 300_000_000


def test_the_wait_for_udev_ends(kernel, controller):
    controller.udev_ns = 10**12
    assert "no permission" in failure(HardwareError, kernel.ports(DIMMED).claim)
    assert kernel.time_ns == 2_000_000_000


def test_a_channel_that_a_driver_owns(kernel, controller):
    controller.owned.add(1)
    assert "a kernel driver owns pwmchip0:1" in failure(HardwareError, kernel.ports(DIMMED).claim)


@pytest.mark.parametrize(("code", "hint"), [(errno.EACCES, "no permission"), (errno.EROFS, "ProtectKernel")])
def test_an_export_that_is_not_allowed(kernel, controller, code, hint):
    kernel.refused["sys/class/pwm/pwmchip0/export"] = code
    assert hint in failure(HardwareError, kernel.ports(DIMMED).claim)


@pytest.mark.parametrize("name", ["fe20c800.pwm", "0000:00:17.0"])
def test_a_controller_can_go_by_its_device_name(kernel, controller, name):
    named = kernel.add_pwmchip(2, name)
    kernel.ports(board(device(pwm=f"{name}:0"))).claim()
    assert (controller.writes, named.writes) == ([], [("export", 0)])


@pytest.mark.parametrize(
    ("spelling", "kind", "cause"),
    [
        ("pwmchip1:0", NotThereYet, "found pwmchip0 of fe20c000.pwm, pwmchip2 of twin and pwmchip10 of twin"),
        ("pwmchip0:2", HardwareError, "has channels 0 to 1"),
        ("pwmchip0", HardwareError, "not a channel"),
        ("twin:0", HardwareError, "could be on pwmchip2 or pwmchip10"),
        ("fe20c000.pwm:1", HardwareError, "PWM pwmchip0:1 is also pwmchip0:1"),
    ],
)
def test_a_bad_channel_is_found_before_any_is_exported(kernel, controller, spelling, kind, cause):
    kernel.add_pwmchip(2, "twin")
    kernel.add_pwmchip(10, "twin")
    assert cause in failure(kind, kernel.ports(board(device("a", pwm=CHANNEL), device("b", pwm=spelling))).claim)
    assert controller.writes == []


@pytest.mark.parametrize(("period_ns", "duty_ns"), [(0, 0), (100, 101), (100, -1)])
def test_an_impossible_waveform_is_not_begun(kernel, controller, period_ns, duty_ns):
    controller.export(1, State(50, 10, 1))
    failure(HardwareError, kernel.ports(DIMMED).set_pwm, CHANNEL, period_ns, duty_ns)
    assert controller.writes == []


def test_setting_does_not_export(kernel, controller):
    assert "not exported" in failure(HardwareError, kernel.ports(DIMMED).set_pwm, CHANNEL, 100, 0)


def test_a_period_that_the_controller_refuses_leaves_it_stopped(kernel, controller):
    controller.export(1, State())
    controller.min_period = 1000
    assert "cannot make 10 MHz" in failure(HardwareError, kernel.ports(DIMMED).set_pwm, CHANNEL, 100, 50)
    assert controller.states[1] == State()
