"""Every change between small waveforms, held against the kernel's rules and the rule of no flash."""

from fractions import Fraction
from itertools import product

from seqengine.hardware.pwm_order import Waveform, to_safe_polarity, writes
from tests.hardware.fake_pwm import State

STARTS = [
    State(period, duty, enable, polarity)
    for period, duty, enable, polarity in product(range(8), range(9), (0, 1), ("normal", "inversed"))
    if period or not enable
]
TARGETS = [State(period, duty, 1) for period in range(1, 8) for duty in range(period + 1)]


def waveform(state: State) -> Waveform:
    return Waveform(state.period, state.duty_cycle, bool(state.enable), state.polarity == "inversed")


def states_on_the_way(start, steps):
    states = [start]
    for name, value in steps:
        states.append(states[-1].after(name, value))
    return states


def assert_no_flash(states, target):
    start = states[0]
    # A stopped pin's level is not defined, so only what it runs at may count as "before".
    limit = max(start.high * start.enable, target.high)
    assert all(state.high <= limit if state.enable else not start.enable for state in states[1:]), (states, target)


def test_every_write_is_valid_and_none_flashes():
    for start, target in product(STARTS, TARGETS):
        steps = writes(waveform(start), target.period, target.duty_cycle)
        if steps is None:
            assert (start.enable, start.polarity, start.period != target.period) == (1, "inversed", True)
            continue
        states = states_on_the_way(start, steps)
        assert_no_flash(states, target)
        assert (states[-1].period, states[-1].high, states[-1].enable) == (target.period, target.high, 1)


def test_an_inversed_pwm_changes_its_period_tenfold_at_a_tenth_of_the_light():
    for start_ns, end_ns in ((50_000, 500_000), (500_000, 50_000)):
        start, target = State(start_ns, start_ns, 1, "inversed"), State(end_ns, end_ns // 10, 1)
        states = states_on_the_way(start, writes(waveform(start), target.period, target.duty_cycle))
        assert_no_flash(states, target)
        assert (states[-1].period, states[-1].high) == (end_ns, Fraction(1, 10))


def test_it_is_turned_round_unless_no_duty_could_be_turned_round_safely():
    for start, target in product((start for start in STARTS if start.polarity == "inversed"), TARGETS):
        if steps := to_safe_polarity(waveform(start), target.period, target.duty_cycle, "normal"):
            states = states_on_the_way(start, steps)
            assert_no_flash(states, target)
            assert states[-1].polarity == "normal"
            if not start.enable and 0 < start.period >= start.duty_cycle:
                assert steps == [("polarity", "normal")]
        else:
            shares = [Fraction(duty, start.period) for duty in range(start.period + 1)]
            assert start.enable
            assert min(max(share, 1 - share) for share in shares) > max(start.high, target.high)


def test_no_change_takes_no_write():
    assert [writes(waveform(t), t.period, t.duty_cycle) for t in TARGETS] == [[]] * len(TARGETS)
