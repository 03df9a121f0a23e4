"""A POSIX shell script over i2c-tools. Names from the profile appear only in comments, and quoted as a bus."""

import re
import shlex
from collections.abc import Iterator

from seqengine.bringup.export import unattended
from seqengine.bringup.export.recording import Recording
from seqengine.bringup.export.unattended import Flags, Step
from seqengine.errors import InputError
from seqengine.hardware.pwm_order import Waveform, plain_writes
from seqengine.model.board import Device
from seqengine.model.operations import Await, Pin, Pulses, Pwm, Read, Wait, Write
from seqengine.model.text import listing, printable, quote

_LIMITS = """\
# A script cannot hold a GPIO line or time pulses, and this plan needs neither. Nor does it watch for faults
# afterwards. It stops at the first failure and undoes nothing: `seqengine apply` goes on from there.
# It needs i2c-tools, and a sleep that takes fractions."""
_NOT_AS_ASSUMED = "another chip, or another starting state; use seqengine apply"
_NOT_READ_BACK = "a setting was lost; check the supply of the chip"
_JUST_EXPORTED = Waveform(0, 0, enabled=False, rests_lit=False)


def render(recording: Recording) -> str:
    steps = unattended.steps(recording)
    _refuse_inputs(steps)
    _refuse_lines(steps)
    pwms = {step.channel: _found_pwm(recording, step.channel) for step in steps if isinstance(step, Pwm)}
    chips = {
        step.device: _operands(recording.board.devices[step.device])
        for step in steps
        if isinstance(step, Read | Write | Flags)
    }
    lines = ["#!/bin/sh", f'# Made by seqengine for "{recording.title}". Edit the profile, not this file.', _LIMITS]
    lines += [f"# {note}" for note in unattended.timing_notes(recording)]
    lines += [f"# Warning: {printable(warning)}." for warning in recording.plan.warnings]
    if any("'" in operands for operands in chips.values()):
        lines.append("# shellcheck disable=SC1003,SC1112,SC2016,SC2088 # the name of a bus means just what it says")
    lines += ["set -eu", ""]
    for channel in pwms:
        lines += _claim(channel)
    for number, step in enumerate(steps, 1):
        lines += [f"# {number}: {unattended.words(step)}", *_commands(number, step, chips, pwms)]
    return "\n".join(lines).rstrip() + "\n"


def _found_pwm(recording: Recording, channel: str) -> Waveform:
    """A PWM as the script finds it. One that is dark may never have been started, so all its files are written."""
    period_ns, high_ns = recording.plan.before.pwms[channel]
    is_dark = high_ns == (period_ns if channel in recording.board.inverted_channels() else 0)
    return _JUST_EXPORTED if is_dark else Waveform(period_ns, high_ns, enabled=True, rests_lit=False)


def _refuse_lines(steps: list[Step]) -> None:
    if lines := list(dict.fromkeys(quote(step.line) for step in steps if isinstance(step, Pin | Pulses))):
        raise InputError(
            f"this plan drives {listing(lines, 'and')}, and a script can neither hold a line nor time pulses on it; "
            "use `--to c`, or a profile with the enable tied high and no other lines"
        )


def _refuse_inputs(steps: list[Step]) -> None:
    if inputs := [quote(step.input) for step in steps if isinstance(step, Await)]:
        raise InputError(
            f"this plan waits for {listing(inputs, 'and')}, and a script cannot watch an input; "
            "use `--to c` for a line, or export a state that has nothing after the input"
        )


def _commands(number: int, step: Step, chips: dict[str, str], pwms: dict[str, Waveform]) -> Iterator[str]:
    match step:
        case Wait():
            yield f"sleep {step.us / 1e6:.6f}".rstrip("0").rstrip(".")
        case Write():
            data = " ".join(f"{byte:#04x}" for byte in step.data)
            yield f"i2cset -y {chips[step.device]} {step.register:#04x} {data}{' i' * (len(step.data) > 1)}"
        case Read():
            advice = _NOT_AS_ASSUMED if step.assumed else _NOT_READ_BACK
            for register, (value, mask) in enumerate(zip(step.expect, step.mask, strict=True), step.register):
                if mask:
                    complaint = f"step {number}: register {register:#04x}: {advice}"
                    yield _exit_unless(_holds(chips[step.device], register, value, mask), complaint)
        case Flags():  # with no second look, so stricter than the engine
            clear = _holds(chips[step.device], step.register, 0, step.certain | step.doubtful)
            yield _exit_unless(
                clear, f"step {number}: the chip flags a fault; run seqengine apply off, and check the panel"
            )
        case Pwm():
            for name, setting in plain_writes(pwms[step.channel], step.period_ns, step.duty_ns):
                yield f"echo {setting} > {'{}/pwm{}'.format(*_sysfs(step.channel))}/{name}"
            pwms[step.channel] = Waveform(step.period_ns, step.duty_ns, enabled=True, rests_lit=False)


def _holds(chip: str, register: int, value: int, mask: int) -> str:
    read = f"i2cget -y {chip} {register:#04x}"
    if mask == 0xFF:
        return f'[ "$({read})" = {value:#04x} ]'
    # A read that fails must fail the test. With nothing to the left of the &, bash would skip the whole line.
    return f"[ $(($({read} || echo {~value & 0xFF:#04x}) & {mask:#04x})) -eq {value & mask} ]"


def _exit_unless(test: str, complaint: str) -> str:
    return f"{test} || {{ echo '{complaint}' >&2; exit 3; }}"


def _claim(channel: str) -> list[str]:
    controller, number = _sysfs(channel)
    folder = f"{controller}/pwm{number}"
    return [
        f"[ -d {folder} ] || echo {number} > {controller}/export",
        _exit_unless(
            f'[ "$(cat {folder}/polarity)" = normal ]', f"{channel} is inversed; with the LEDs off, make it normal"
        ),
    ]


def _sysfs(channel: str) -> tuple[str, int]:
    """The controller's folder, and the channel's number there."""
    parts = re.fullmatch("(pwmchip[0-9]+):([0-9]+)", channel)
    if not parts:
        raise InputError(f'a script cannot look up the PWM {quote(channel)}; write it as in "pwmchip0:0"')
    return f"/sys/class/pwm/{parts[1]}", int(parts[2])


def _operands(device: Device) -> str:
    """Spells a device's bus and address for i2c-tools.

    i2c-tools take a bus by its number or its name, but not by a path, or a name like an option or a number.
    """
    bus = str(device.bus)
    if number := re.fullmatch("(?:/dev/i2c-)?([0-9]+)", bus):
        bus = str(int(number[1]))
    elif re.fullmatch(r"[/-].*| *[+-]?(0[xX][0-9a-fA-F]+|[0-9]+)", bus):
        raise InputError(f"i2c-tools cannot find {quote(device.name)} on the bus {quote(bus)}; give the bus's number")
    return f"{shlex.quote(bus)} {device.address:#04x}"
