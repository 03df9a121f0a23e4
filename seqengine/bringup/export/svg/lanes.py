"""The rows of the diagram: one for each signal, and one for each chip on a bus."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from seqengine.bringup.export.recording import Span
from seqengine.bringup.export.signals import Signal
from seqengine.bringup.export.svg.axis import Axis, Room
from seqengine.bringup.export.svg.canvas import FAINT, GUIDE, INK, Canvas, text_width
from seqengine.model.operations import Read, Write
from seqengine.model.quantity import show, show_current

HALF_HEIGHT = 13
LEAD = 18  # how far a trace runs on before the first event, and after the last
SMALL = 10

_COLOURS = {"line": INK, "input": "#1b7c83", "pwm": "#6639ba", "rail": "#0550ae", "light": "#b35900"}
_COLOURS["duty"] = _COLOURS["light"]
_WRITE, _READ = ("#116329", "#dcf5e1"), (FAINT, "#f6f8fa")
_PWM_PERIOD = 14  # pixels: it shows the duty, and not the frequency
_BEVEL = 4


class Burst(NamedTuple):
    """A write, or reads that follow one another."""

    device: str
    is_write: bool
    labels: tuple[str, str]
    start_us: int
    end_us: int

    @property
    def room(self) -> Room:
        return Room(self.start_us, self.end_us, max(text_width(label, SMALL) for label in self.labels) + 2 * _BEVEL + 4)


def bursts(spans: list[Span]) -> Iterator[Burst]:
    for reader, group in groupby(spans, lambda span: span.op.device if isinstance(span.op, Read) else None):
        run = list(group)
        if reader is not None:
            read = [
                at for op, *_ in run if isinstance(op, Read) for at in range(op.register, op.register + len(op.mask))
            ]
            registers = f"{min(read):02X}-{max(read):02X}" if len(read) > 1 else f"{read[0]:02X}"
            yield Burst(reader, False, ("R", registers), run[0].start_us, run[-1].end_us)
        for op, start_us, end_us, data in run:
            if isinstance(op, Write):
                yield Burst(op.device, True, (f"W {op.register:02X}", data.hex(" ").upper()), start_us, end_us)


def draw_bus(canvas: Canvas, axis: Axis, y: float, traffic: list[Burst]) -> None:
    canvas.line([(axis.left - LEAD, y), (axis.right + LEAD, y)], FAINT)
    top, bottom = y - HALF_HEIGHT - 1, y + HALF_HEIGHT + 1
    for burst in traffic:
        left, right = axis.x(burst.start_us), axis.x(burst.end_us)
        colour, tint = _WRITE if burst.is_write else _READ
        upper = [(left, y), (left + _BEVEL, top), (right - _BEVEL, top)]
        canvas.shape([*upper, (right, y), (right - _BEVEL, bottom), (left + _BEVEL, bottom)], tint, edge=colour)
        for label, offset in zip(burst.labels, (-6, 6), strict=True):
            canvas.text((left + right) / 2, y + offset, label, "middle", colour, SMALL)


def draw_signal(canvas: Canvas, axis: Axis, y: float, signal: Signal) -> None:
    colour = _COLOURS[signal.kind]
    first = signal.points[0][1]
    last = signal.points[-1][1]
    peak = signal.peak
    left, right = axis.left - LEAD, axis.right + LEAD
    trace = [(left, first), *((axis.x(time_us), value) for time_us, value in signal.points), (right, last)]
    zero = y + HALF_HEIGHT * (-1 if peak < 0 else 1)
    scale = 2 * HALF_HEIGHT / (1 if signal.kind == "pwm" else abs(peak) or 1)
    points = [(x, zero - value * scale) for x, value in (_square_wave(trace) if signal.kind == "pwm" else trace)]
    canvas.shape([(left, zero), *points, (right, zero)], colour, opacity=0.1)
    canvas.line([(left, zero), (right, zero)], GUIDE)
    canvas.line(points, colour, 1.5)
    canvas.text(left - 6, y, _reading(signal, first), "end", colour)
    canvas.text(right + 6, y, _reading(signal, last), "start", colour)
    if signal.kind not in ("line", "input") and abs(peak) > max(abs(first), abs(last)):
        x = next(x for x, value in trace if value == peak)
        canvas.text(x, y + (HALF_HEIGHT + 8) * (1 if peak < 0 else -1), _reading(signal, peak), "middle", colour, SMALL)


def _square_wave(trace: list[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """Turns a trace of duties into a square wave."""
    changes = [next(run) for _, run in groupby(trace, lambda point: point[1])]
    for (x, duty), (end, _) in pairwise([*changes, trace[-1]]):
        while x < end:
            # A sliver of either level still has to show.
            high = _PWM_PERIOD * (duty if duty in (0, 1) else min(max(duty, 0.15), 0.85))
            fall, following = min(x + high, end), min(x + _PWM_PERIOD, end)
            if fall > x:
                yield from ((x, 1), (fall, 1))
            if following > fall:
                yield from ((fall, 0), (following, 0))
            x = following


def _reading(signal: Signal, value: float) -> str:
    match signal.kind:
        case "line":
            return "high" if value else "low"
        case "input":
            return "on" if value else "off"
        case "pwm":
            return f"{value * 100:.3g}%"
        case "rail":
            return show(round(value), "mV")
        case "duty":
            return f"duty {value / 10**4:.3g}%"
        case "light":
            return show_current(value) if value else "0 mA"
