"""The page: a title, the lanes, the waits as dimension arrows, the time axis, and a key."""

from math import ceil

from seqengine.bringup.export.recording import Recording, Span
from seqengine.bringup.export.signals import Signal
from seqengine.bringup.export.svg import lanes
from seqengine.bringup.export.svg.axis import Axis, Room
from seqengine.bringup.export.svg.canvas import FAINT, GUIDE, INK, Canvas, shortened, text_width
from seqengine.bringup.export.svg.lanes import HALF_HEIGHT, LEAD, SMALL, Burst
from seqengine.model.operations import Pulses, Wait, describe
from seqengine.model.quantity import show, show_us

_MARGIN = 20
_TOP = 76
_PITCH = 46
_ROW = 18
_TITLE_SIZE = 16
_LONGEST_NAME = 220
_READING = 74
_LEAST_PLOT = 560
_PIXELS_A_PHASE = 8
_NOTE = "Simulated. Time is not to scale: each stretch between two events has a scale of its own."
_BUS_NOTE = "I2C at 400 kHz, in hex. W: a register and its data. R: registers in this range are read and checked."
_INPUT_NOTE = "An input is drawn as coming on, and as going off, at the earliest that the sequence allows."

Lane = tuple[str, Signal | list[Burst]]


def render(recording: Recording) -> str:
    traffic = list(lanes.bursts(recording.spans))
    timed = [span for span in recording.spans if isinstance(span.op, Wait | Pulses)]
    rows = [(shortened(name, _LONGEST_NAME), content) for name, content in _lanes(recording, traffic)]
    left = _MARGIN + max((text_width(name) for name, _ in rows), default=0) + _READING + LEAD
    axis = Axis(_events_us(recording), [*(burst.room for burst in traffic), *map(_room, timed)], left, _LEAST_PLOT)
    notes = [_NOTE] if recording.spans else ["Nothing to do: the board is there already."]
    notes += [_BUS_NOTE] * bool(traffic) + [_INPUT_NOTE] * bool(recording.board.inputs)

    arrows_y = _TOP + len(rows) * _PITCH
    axis_y = arrows_y + (30 if timed else -12)
    key_y = axis_y + 44
    notes_y = key_y + len(timed) * _ROW + 8 * bool(timed)
    width = ceil(axis.right + LEAD + _READING + _MARGIN)
    canvas = Canvas(recording.title, width, notes_y + len(notes) * _ROW + 6)

    canvas.text(_MARGIN, 28, shortened(recording.title, width - 2 * _MARGIN, _TITLE_SIZE), size=_TITLE_SIZE)
    ticks_us = sorted({0, recording.end_us, *(time for span in timed for time in (span.start_us, span.end_us))})
    _draw_axis(canvas, axis, axis_y, ticks_us)
    for index, (name, content) in enumerate(rows):
        y = _TOP + index * _PITCH
        canvas.text(_MARGIN, y, name)
        if isinstance(content, Signal):
            lanes.draw_signal(canvas, axis, y, content)
        else:
            lanes.draw_bus(canvas, axis, y, content)
    for index, span in enumerate(timed):
        _draw_dimension(canvas, axis, arrows_y, f"t{index + 1}", span)
        why = span.op.why if isinstance(span.op, Wait) else "{1} on {0}: ".format(*describe(span.op)) + span.op.why
        y = key_y + index * _ROW
        canvas.text(_MARGIN, y, f"t{index + 1}")
        canvas.text(_MARGIN + 110, y, _length(span), "end")
        canvas.text(_MARGIN + 126, y, shortened(why, width - 2 * _MARGIN - 126), colour=FAINT)
    for index, note in enumerate(notes):
        canvas.text(_MARGIN, notes_y + index * _ROW, note, colour=FAINT, size=11)
    return canvas.finish()


def _lanes(recording: Recording, traffic: list[Burst]) -> list[Lane]:
    """Orders the lanes: causes above effects, and each kind in the order in which it moves."""
    signals = sorted(recording.signals, key=lambda signal: min(signal.moves_us, default=recording.end_us + 1))
    pwms = [device.pwm for device in recording.board.devices.values() if device.pwm]
    rates = {pwm.channel: f" {show(round(1e9 / pwm.period_ns), 'Hz')}" for pwm in pwms}

    def of(*kinds: str) -> list[Lane]:
        chosen = [signal for kind in kinds for signal in signals if signal.kind == kind]
        return [(signal.name + (rates[signal.name] if signal.kind == "pwm" else ""), signal) for signal in chosen]

    buses: list[Lane] = [
        (f"{name} I2C", [burst for burst in traffic if burst.device == name])
        for name in dict.fromkeys(burst.device for burst in traffic)
    ]
    return [*of("line", "input", "pwm"), *buses, *of("rail", "light", "duty")]


def _events_us(recording: Recording) -> list[int]:
    """The times at which something happens, but not within a train of pulses, whose widths are its message."""
    trains = [span for span in recording.spans if isinstance(span.op, Pulses)]
    moves_us = (time for signal in recording.signals for time in signal.moves_us)
    return [time for time in moves_us if not any(train.start_us < time < train.end_us for train in trains)]


def _room(span: Span) -> Room:
    phases = len(span.op.phases) if isinstance(span.op, Pulses) else 0
    return Room(span.start_us, span.end_us, max(text_width(_length(span), SMALL) + 10, phases * _PIXELS_A_PHASE))


def _length(span: Span) -> str:
    return show_us(span.end_us - span.start_us)


def _draw_dimension(canvas: Canvas, axis: Axis, y: float, name: str, span: Span) -> None:
    left, right = axis.x(span.start_us), axis.x(span.end_us)
    canvas.line([(left, y), (right, y)], INK)
    for tip, back in ((left, left + 7), (right, right - 7)):
        canvas.shape([(tip, y), (back, y - 3), (back, y + 3)], INK)
    canvas.text((left + right) / 2, y - 11, name, "middle")
    canvas.text((left + right) / 2, y + 12, _length(span), "middle", size=SMALL)


def _draw_axis(canvas: Canvas, axis: Axis, y: float, ticks_us: list[int]) -> None:
    canvas.line([(axis.left - LEAD, y), (axis.right + LEAD, y)], FAINT)
    canvas.text(_MARGIN, y + 14, "time, ms", colour=FAINT, size=SMALL)
    free_until = float("inf")
    for time_us in reversed(ticks_us):  # where labels would touch, the later one says more
        x, label = axis.x(time_us), f"{time_us / 1000:.3f}".rstrip("0").rstrip(".")
        canvas.line([(x, _TOP - HALF_HEIGHT - 8), (x, y)], GUIDE, dashes="3 3")
        if x + (half := text_width(label, SMALL) / 2) < free_until:
            canvas.line([(x, y), (x, y + 5)], FAINT)
            canvas.text(x, y + 14, label, "middle", FAINT, SMALL)
            free_until = x - half - 6
