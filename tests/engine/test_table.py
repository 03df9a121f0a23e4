"""The table decides every event in every state, and keeps the panel's first rules by its shape alone."""

import logging
from itertools import product
from typing import get_args

import pytest

from seqengine.engine import events
from seqengine.engine.panel import Panel
from seqengine.engine.states import BUSY, GOING_DOWN, LATCHED, State
from seqengine.engine.table import TABLE
from tests.support import Bench, config

ROWS = dict(TABLE)
STARTS_A_JOB = {Panel.start_plan, Panel.start_flash, Panel.start_power_down, Panel.stop, Panel.shut_down}
REPLIES = STARTS_A_JOB | {Panel.answer, Panel.refuse, Panel.refuse_asleep, Panel.refuse_fault, Panel.join}
REPLIES |= {Panel.plan_next, Panel.keep, Panel.keep_until_rested, Panel.adopt, Panel.read_flags, Panel.clear_torches}
EVENTS = get_args(events.Event)
REQUESTS = [*EVENTS[: EVENTS.index(events.Slept)], events.TrialExpired]


def reachable(event, state):
    """The rows that can be taken, up to the first with no guard."""
    rows = [row for row in ROWS[event] if state in row.states]
    last = next((index for index, row in enumerate(rows) if row.when is None), len(rows))
    return rows[: last + 1]


def test_every_pair_of_state_and_event_is_decided():
    assert sorted(entry.event.__name__ for entry in TABLE) == sorted(event.__name__ for event in EVENTS)
    undecided = [(e.__name__, s.value) for e, s in product(ROWS, State) if all(r.when for r in reachable(e, s))]
    assert undecided == []


def test_no_row_is_hidden_by_earlier_ones():
    for event, rows in TABLE:
        assert set(rows) == {row for state in State for row in reachable(event, state)}, event


@pytest.mark.parametrize("request_", REQUESTS)
def test_a_request_always_gets_one_reply(request_):
    assert [len(REPLIES.intersection(row.actions)) for row in ROWS[request_]] == [1] * len(ROWS[request_])


def test_a_busy_state_is_entered_with_a_job_and_only_with_one():
    for row in (row for _, rows in TABLE for row in rows):
        assert (row.to in BUSY) == bool(STARTS_A_JOB.intersection(row.actions))


def test_only_apply_and_what_undoes_a_cause_lead_from_a_latch_towards_light():
    leaving = {e for e, s in product(ROWS, LATCHED) for row in reachable(e, s) if Panel.start_plan in row.actions}
    assert leaving == {events.Apply, events.TrialExpired, events.Resume}


def test_nothing_cuts_a_power_down_short():
    moving = {event for event, state in product(ROWS, GOING_DOWN) for row in reachable(event, state) if row.to}
    assert moving == {events.PoweredDown}


def test_each_transition_is_logged_with_its_event(caplog):
    bench = Bench(config("rt9285b"))
    with caplog.at_level(logging.DEBUG, "seqengine"):
        bench.apply()
    assert [message for message in caplog.messages if "step_due" not in message] == [
        "off: apply -> applying/plan: clear_faults, accept, start_plan",
        "applying/plan: plan_finished [is_powered] -> active: finish_plan",
    ]
