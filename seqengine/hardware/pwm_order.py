"""The order in which to write a PWM's sysfs files. No I/O.

Each write takes effect alone. So each must leave a state that the kernel accepts, with a period above zero
and a duty within it, and none may be lit for a larger share than before or after the change.

The safe polarity is the one under which the duty is the time that is lit: normal, or inversed on a board that is lit
while the pin is low. Under the other polarity the duty is the time that is dark, and a stopped PWM rests lit.
"""

from typing import NamedTuple

Write = tuple[str, int | str]

_MOST_WRITES = 200  # of a change of period at the other polarity


class Waveform(NamedTuple):
    period_ns: int
    duty_ns: int  # the time that is dark, if `rests_lit`
    enabled: bool
    rests_lit: bool  # it is not at the safe polarity

    @property
    def lit_ns(self) -> int:
        """The time that is lit in each period, while it runs."""
        active_ns = min(self.duty_ns, self.period_ns)
        return self.period_ns - active_ns if self.rests_lit else active_ns


def to_safe_polarity(now: Waveform, period_ns: int, lit_ns: int, polarity: str) -> list[Write]:
    """The writes that give a PWM the safe `polarity` on its way to a new waveform; none if that would flash.

    A stopped pin rests at its inactive level after any write, which is lit until then. So the
    polarity goes as early as the kernel allows, and a running PWM is not stopped for it.
    """
    if not now.enabled:
        is_valid = 0 < now.period_ns >= now.duty_ns
        period: list[Write] = [] if is_valid else [("period", max(period_ns, now.duty_ns))]
        return [*period, ("polarity", polarity)]
    # Lit and dark change places, so one side of that write is at half or more.
    half_ns = now.period_ns - now.period_ns // 2
    if now.lit_ns < half_ns and lit_ns * now.period_ns < half_ns * period_ns:
        return []
    return [("duty_cycle", now.period_ns // 2), ("polarity", polarity)]


def writes(now: Waveform, period_ns: int, lit_ns: int) -> list[Write] | None:
    """The writes from `now` to a running waveform at the same polarity; None if every order would flash."""
    if now.duty_ns > now.period_ns:
        # As read from the registers at export. The kernel would refuse any write that left it so.
        mended = now._replace(duty_ns=now.period_ns) if now.period_ns else now._replace(period_ns=now.duty_ns)
        first: Write = ("duty_cycle", mended.duty_ns) if now.period_ns else ("period", mended.period_ns)
        rest = writes(mended, period_ns, lit_ns)
        return None if rest is None else [first, *rest]
    if now.enabled and now.rests_lit:
        return _running_at_other_polarity(now, period_ns, lit_ns)
    return plain_writes(now, period_ns, period_ns - lit_ns if now.rests_lit else lit_ns)


def plain_writes(now: Waveform, period_ns: int, duty_ns: int) -> list[Write]:
    """The writes from a valid state that is stopped, or that runs at the safe polarity."""
    period: list[Write] = [("period", period_ns)] if period_ns != now.period_ns else []
    duty: list[Write] = [("duty_cycle", duty_ns)] if duty_ns != now.duty_ns else []
    # Either way the state between has the longer period, and so is dimmer than one of the ends.
    steps = period + duty if period_ns > now.period_ns else duty + period
    return steps if now.enabled else [*steps, ("enable", 1)]


def _running_at_other_polarity(now: Waveform, period_ns: int, lit_ns: int) -> list[Write] | None:
    """Orders the writes for a PWM that runs at the other polarity.

    Here the time that is lit is what the duty leaves of the period, so the two move in turns, and stay close.
    """
    dark_ns = period_ns - lit_ns
    # The least share of a period that must be dark, as a fraction.
    dark, whole = min((now.duty_ns, now.period_ns), (dark_ns, period_ns), key=lambda pair: pair[0] / pair[1])
    steps: list[Write] = []
    at_period_ns, at_dark_ns = now.period_ns, now.duty_ns
    for _ in range(_MOST_WRITES // 2):
        least_dark_ns = -(-at_period_ns * dark // whole)
        next_dark_ns = min(max(dark_ns, least_dark_ns), at_period_ns)
        if next_dark_ns != at_dark_ns:
            steps.append(("duty_cycle", at_dark_ns := next_dark_ns))
        longest_ns = at_dark_ns * whole // dark if dark else period_ns
        next_period_ns = max(min(period_ns, longest_ns), at_dark_ns)
        if next_period_ns != at_period_ns:
            steps.append(("period", at_period_ns := next_period_ns))
        if (at_period_ns, at_dark_ns) == (period_ns, dark_ns):
            return steps
    return None
