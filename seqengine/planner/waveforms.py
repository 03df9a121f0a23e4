"""The pulse trains of the write-only chips.

A delay can only make a phase longer. So each phase is sent as near its minimum as the ones around it
allow, which leaves the rest of its window for whatever the scheduler does to us.
"""

from seqengine.model.chip import Wire
from seqengine.model.operations import Phase
from seqengine.model.quantity import to_us

_SPARE_US = 3  # over each minimum, for the slopes of the edges
_REST_US = 20  # between counted pulses


def _least(wire: Wire, window: str) -> int:
    """The minimum, and 2% for the tolerance of our own clock."""
    return to_us(wire.timing_ns[window] * 1.02) + _SPARE_US


def _most(wire: Wire, window: str) -> int:
    return wire.timing_ns[window] // 1000


def safe_low_us(wire: Wire) -> int:
    """The longest safe low phase.

    A longer one may have shut the chip down.

    The datasheets give the time after which a shutdown is certain, and not the time before which there is none.
    A 1-wire chip must at least survive the longest low of its entry pattern, and restarts at full if it does not.
    A chip that counts pulses is stepped down to a known level after any late one, which mends a restart too.
    """
    if "detect_window" in wire.timing_ns:
        return _most(wire, "detect_window") - _most(wire, "detect_delay")
    return wire.shutdown_ns // 1000


def counted(wire: Wire, steps: int) -> list[Phase]:
    """The pulses for so many steps up, or down if negative."""
    way = "up" if steps > 0 else "down"
    pulse = Phase(0, _least(wire, f"{way}_min"), _most(wire, f"{way}_max"))
    return [pulse, Phase(1, max(_REST_US, _least(wire, "gap_min")))] * abs(steps)


def entry(wire: Wire) -> list[Phase]:
    """The phases that take the chip from shutdown into 1-wire mode."""
    return [
        Phase(1, _least(wire, "detect_delay")),
        Phase(0, _least(wire, "detect_low")),
        Phase(1, _least(wire, "mark_min")),
    ]


def frame(wire: Wire, order: str, word: int) -> list[Phase]:
    # The long phase must be twice the short one and within its own limit. This length gives both phases
    # the same room: long / 2 - short = limit - long.
    short_us, limit_us = _least(wire, "short_min"), _most(wire, "long_max")
    long_us = 2 * (limit_us + short_us) // 3
    short_max_us = min(long_us // 2, _most(wire, "short_max"))
    symbols = {
        "0": [Phase(0, long_us, limit_us), Phase(1, short_us, short_max_us)],
        "1": [Phase(0, short_us, short_max_us), Phase(1, long_us, limit_us)],
    }
    bits = f"{wire.address:08b}{word:016b}"
    groups = {"lsb-first": [bits[::-1]], "msb-first": [bits], "msb-first-bytes": [bits[:8], bits[8:16], bits[16:]]}
    mark_us = _least(wire, "mark_min")
    # The start is too long to be part of a bit, so it also voids whatever was left of a broken frame.
    phases = [Phase(1, _least(wire, "long_max"))]
    for group in groups[order]:
        phases += [phase for bit in group for phase in symbols[bit]]
        phases += [Phase(0, mark_us), Phase(1, mark_us)]
    return phases
