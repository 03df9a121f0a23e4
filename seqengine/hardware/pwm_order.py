"""The order in which to write a PWM's sysfs files. No I/O.

Each write takes effect alone. So each must leave a state that the kernel accepts, with a period above zero
and a duty within it, and none may hold the pin high for a larger share than before or after the change.
"""

from typing import NamedTuple

Write = tuple[str, int | str]

_MOST_WRITES = 200  # of a change of period at inversed polarity


class Waveform(NamedTuple):
    period_ns: int
    duty_ns: int  # the time low, if inversed
    enabled: bool
    inversed: bool

    @property
    def high_ns(self) -> int:
        """The time that the pin is high in each period, while it runs."""
        active_ns = min(self.duty_ns, self.period_ns)
        return self.period_ns - active_ns if self.inversed else active_ns


def to_normal_polarity(now: Waveform, period_ns: int, high_ns: int) -> list[Write]:
    """The writes that turn an inversed PWM round on its way to a new waveform; none if that would flash.

    A stopped pin rests at its inactive level after any write, which is high while it is inversed. So the
    polarity goes as early as the kernel allows, and a running PWM is not stopped for it.
    """
    if not now.enabled:
        is_valid = 0 < now.period_ns >= now.duty_ns
        period: list[Write] = [] if is_valid else [("period", max(period_ns, now.duty_ns))]
        return [*period, ("polarity", "normal")]
    # High and low change places, so one side of that write is at half or more.
    half_ns = now.period_ns - now.period_ns // 2
    if now.high_ns < half_ns and high_ns * now.period_ns < half_ns * period_ns:
        return []
    return [("duty_cycle", now.period_ns // 2), ("polarity", "normal")]


def writes(now: Waveform, period_ns: int, high_ns: int) -> list[Write] | None:
    """The writes from `now` to a running waveform at the same polarity; None if every order would flash."""
    if now.duty_ns > now.period_ns:
        # As read from the registers at export. The kernel would refuse any write that left it so.
        mended = now._replace(duty_ns=now.period_ns) if now.period_ns else now._replace(period_ns=now.duty_ns)
        first: Write = ("duty_cycle", mended.duty_ns) if now.period_ns else ("period", mended.period_ns)
        rest = writes(mended, period_ns, high_ns)
        return None if rest is None else [first, *rest]
    if now.enabled and now.inversed:
        return _running_inversed(now, period_ns, high_ns)
    return plain_writes(now, period_ns, period_ns - high_ns if now.inversed else high_ns)


def plain_writes(now: Waveform, period_ns: int, duty_ns: int) -> list[Write]:
    """The writes from a valid state that is stopped, or that runs at normal polarity."""
    period: list[Write] = [("period", period_ns)] if period_ns != now.period_ns else []
    duty: list[Write] = [("duty_cycle", duty_ns)] if duty_ns != now.duty_ns else []
    # Either way the state between has the longer period, and so is dimmer than one of the ends.
    steps = period + duty if period_ns > now.period_ns else duty + period
    return steps if now.enabled else [*steps, ("enable", 1)]


def _running_inversed(now: Waveform, period_ns: int, high_ns: int) -> list[Write] | None:
    """Orders the writes for a PWM that runs at inversed polarity.

    Here the high time is what the duty leaves of the period, so the two move in turns, and stay close.
    """
    low_ns = period_ns - high_ns
    # The least share of a period that the pin must be low, as a fraction.
    low, whole = min((now.duty_ns, now.period_ns), (low_ns, period_ns), key=lambda pair: pair[0] / pair[1])
    steps: list[Write] = []
    at_period_ns, at_low_ns = now.period_ns, now.duty_ns
    for _ in range(_MOST_WRITES // 2):
        least_low_ns = -(-at_period_ns * low // whole)
        next_low_ns = min(max(low_ns, least_low_ns), at_period_ns)
        if next_low_ns != at_low_ns:
            steps.append(("duty_cycle", at_low_ns := next_low_ns))
        longest_ns = at_low_ns * whole // low if low else period_ns
        next_period_ns = max(min(period_ns, longest_ns), at_low_ns)
        if next_period_ns != at_period_ns:
            steps.append(("period", at_period_ns := next_period_ns))
        if (at_period_ns, at_low_ns) == (period_ns, low_ns):
            return steps
    return None
