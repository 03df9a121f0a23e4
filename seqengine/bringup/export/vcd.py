"""A value change dump, for GTKWave and PulseView.

PulseView shows 1-bit wires only, and makes a sample of every tick. So a tick is a microsecond, a bus is its
SCL and SDA, and each analogue signal has a wire beside it that is high while it is not zero.
"""

from collections.abc import Iterator
from io import StringIO
from itertools import pairwise
from typing import NamedTuple

from vcd import VCDWriter

from seqengine.bringup.export import i2c
from seqengine.bringup.export.names import identifiers
from seqengine.bringup.export.recording import Recording
from seqengine.bringup.export.signals import Point, Signal
from seqengine.model.board import Device
from seqengine.model.operations import Read, Write

_MARGIN_US = 100  # at either end, or an edge there would not show as one
_RAMP_STEPS = 32
_UNITS = {"pwm": ("percent", 100), "rail": ("V", 1e-3), "light": ("mA", 1e-3), "duty": ("percent", 1e-4)}


class _Variable(NamedTuple):
    name: str
    is_wire: bool
    changes: list[Point]  # the first is how it was found


def render(recording: Recording) -> str:
    variables = [variable for signal in recording.signals for variable in _of_signal(signal)]
    for device in recording.board.devices.values():
        if not device.chip.wire:
            variables += _of_bus(recording, device)
    text = StringIO()
    title = recording.title.encode("ascii", "backslashreplace").decode().replace("$", r"\x24")
    writer = VCDWriter(text, "1 us", date="", comment=f"{title}; the plan starts at {_MARGIN_US} us")
    changes = []
    for name, (_, is_wire, points) in zip(identifiers(v.name for v in variables), variables, strict=True):
        (_, found), *rest = [(time_us, int(value) if is_wire else value) for time_us, value in points]
        handle = writer.register_var("board", name, "wire" if is_wire else "real", 1 if is_wire else 64, found)
        changes += [(time_us, handle, value) for time_us, value in dict(rest).items()]
    for time_us, handle, value in sorted(changes, key=lambda change: change[0]):
        writer.change(handle, _MARGIN_US + time_us, value)
    writer.close(recording.end_us + 2 * _MARGIN_US)
    return text.getvalue()


def _of_signal(signal: Signal) -> list[_Variable]:
    if signal.kind in ("line", "input"):
        return [_Variable(signal.name, True, signal.points)]
    unit, scale = _UNITS[signal.kind]
    stairs = [signal.points[0], *_stairs(signal.points)]
    return [
        _Variable(f"{signal.name} on", True, [(time_us, value != 0) for time_us, value in stairs]),
        _Variable(f"{signal.name} {unit}", False, [(time_us, round(value * scale, 4)) for time_us, value in stairs]),
    ]


def _stairs(points: list[Point]) -> Iterator[Point]:
    """Turns slopes into steps. A dump holds each value until the next, so it has no slopes."""
    for (start_us, before), (end_us, after) in pairwise(points):
        for step in range(1, _RAMP_STEPS):
            yield start_us + (end_us - start_us) * step // _RAMP_STEPS, before + (after - before) * step / _RAMP_STEPS
        yield end_us, after


def _of_bus(recording: Recording, device: Device) -> list[_Variable]:
    scl, sda = (_Variable(f"{device.name} {wire}", True, [(0, 1)]) for wire in ("SCL", "SDA"))
    for op, start_us, _, data in recording.spans:
        if isinstance(op, Read | Write) and op.device == device.name:
            for index, levels in enumerate(i2c.half_bits(device.address, isinstance(op, Write), op.register, data)):
                for wire, level in zip((scl, sda), levels, strict=True):
                    wire.changes.append((start_us + index * i2c.HALF_BIT_NS // 1000, level))
    return [scl, sda]
