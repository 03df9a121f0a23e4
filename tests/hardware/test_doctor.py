import errno

import pytest

from seqengine.bringup.doctor import Check, examine
from seqengine.model.board import Board, Device
from seqengine.schema.chips import find_chip
from tests.hardware.fake_i2c import FakeAdapter
from tests.hardware.fake_kernel import FakeKernel
from tests.hardware.fake_pwm import State
from tests.hardware.wiring import board, device


def fitted(chip: str, wiring: Device) -> Device:
    return wiring._replace(chip=find_chip(chip)[0])


def registers_of(chip: str) -> bytearray:
    values = find_chip(chip)[0].reset_values()
    return bytearray(values.get(address, 0) for address in range(256))


def checks(kernel: FakeKernel, board: Board, service_running: bool = False) -> dict[str, Check]:
    found = examine(board, service_running, str(kernel.root))
    assert all(check.detail and bool(check.next_step) == (check.result != "ok") for check in found)
    return {check.subject: check for check in found}


@pytest.fixture
def adapter(kernel: FakeKernel) -> FakeAdapter:
    return kernel.add_adapter(1)


@pytest.mark.parametrize(("chip", "flags"), [("rt4831a", {0x0F}), ("ktz8864a", {0x0F}), ("rt4832a", {0x0B, 0x10})])
def test_a_sound_board_passes_and_is_not_touched(kernel, adapter, chip, flags):
    adapter.chips[0x11] = registers_of(chip)
    lines = kernel.add_gpiochip(0, "pinctrl", "EN", "RESET")
    controller = kernel.add_pwmchip(0)
    found = checks(kernel, board(fitted(chip, device(bus="1", pwm="pwmchip0:0", enable="EN")), "RESET"))
    subjects = ["device pmic", "identity of pmic", "line EN", "line RESET", "PWM pwmchip0:0"]
    assert [(check.subject, check.result) for check in found.values()] == [(s, "ok") for s in subjects]
    assert {kind for kind, _, _ in adapter.transfers} == {"read"}
    assert flags.isdisjoint(at for _, first, count in adapter.transfers for at in range(first, first + count))
    assert ([line.requests for line in lines], controller.writes, kernel.open_files()) == ([[], []], [], 0)


def test_every_failure_is_reported_with_its_next_step(kernel, adapter):
    adapter.bind(0x11, "rt4831")
    kernel.add_gpiochip(0, "pinctrl", "EN")[0].holder = "regulator"
    kernel.add_pwmchip(0)
    kernel.refused["sys/class/pwm/pwmchip0/export"] = errno.EACCES
    pmic = fitted("rt4831a", device(bus="1", pwm="pwmchip0:0", enable="EN"))
    found = checks(kernel, board(pmic, fitted("rt4831a", device("second", "2")), "RESET"))
    assert [(check.subject, check.result, check.next_step.split(",")[0]) for check in found.values()] == [
        ("device pmic", "failed", "disable its device tree node"),
        ("identity of pmic", "skipped", "mend device pmic first"),
        ("device second", "failed", "run `modprobe i2c-dev`"),
        ("identity of second", "skipped", "mend device second first"),
        ("line EN", "failed", "stop that program"),
        ("line RESET", "failed", "look it up with `gpioinfo` or `gpiodetect`"),
        ("PWM pwmchip0:0", "failed", "run as root"),
    ]
    assert found["line EN"].detail == 'gpiochip0:0 is held by "regulator"'


@pytest.mark.parametrize(
    ("pins", "errors", "result", "cause"),
    [
        ({"enable": "EN"}, [errno.EREMOTEIO], "skipped", "may only be shut down by EN"),
        ({}, [errno.EREMOTEIO], "failed", "no answer"),
        ({"enable": "EN"}, [errno.EBUSY], "failed", "stayed busy"),
        ({"enable": "EN"}, [0, errno.EREMOTEIO], "failed", "no answer"),
    ],
)
def test_only_shutdown_excuses_silence(kernel, adapter, pins, errors, result, cause):
    adapter.chips[0x11], adapter.errors = registers_of("rt4831a"), list(errors)
    check = checks(kernel, board(fitted("rt4831a", device(bus="1", **pins))))["identity of pmic"]
    assert check.result == result
    assert cause in check.detail


@pytest.mark.parametrize(("named", "present"), [("rt4831a", "ktz8864a"), ("ktz8864a", "rt4832a")])
def test_another_chip_at_the_address(kernel, adapter, named, present):
    adapter.chips[0x11] = registers_of(present)
    assert checks(kernel, board(fitted(named, device(bus="1"))))["identity of pmic"].result == "failed"


def test_a_chip_with_no_bus_cannot_be_identified(kernel):
    (check,) = checks(kernel, board(fitted("rt9285a", device()))).values()
    assert (check.subject, check.result) == ("identity of pmic", "skipped")


@pytest.mark.parametrize(
    ("holder", "service_running", "result"),
    [("seqengine", True, "ok"), ("seqengine", False, "failed"), ("gpioset", True, "failed")],
)
def test_only_the_running_service_may_hold_a_line(kernel, holder, service_running, result):
    kernel.add_gpiochip(0, "pinctrl", "EN")[0].holder = holder
    assert checks(kernel, board("EN"), service_running)["line EN"].result == result


@pytest.mark.parametrize(
    ("state", "refused", "result", "detail"),
    [
        (State(100, 40, 1), "", "ok", "high for 40 ns in every 100 ns"),
        (State(100, 40, 0, "inversed"), "", "ok", "stopped"),
        (State(100, 40, 1, "inversed"), "", "ok", "at inversed polarity"),
        (State(100, 40, 1), "duty_cycle", "failed", "no permission"),
    ],
)
def test_an_exported_pwm(kernel, state, refused, result, detail):
    kernel.add_pwmchip(0).export(0, state)
    kernel.refused[f"sys/class/pwm/pwmchip0/pwm0/{refused}"] = errno.EACCES
    check = checks(kernel, board(fitted("rt9285b", device(pwm="pwmchip0:0"))))["PWM pwmchip0:0"]
    assert check.result == result
    assert detail in check.detail
