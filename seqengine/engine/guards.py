"""The conditions that the table names. None of them changes anything."""

from typing import Any

from seqengine.engine import answers, events
from seqengine.engine.calls import Call
from seqengine.engine.errors import faults_of
from seqengine.engine.panel import Panel
from seqengine.engine.states import State
from seqengine.errors import HardwareError
from seqengine.model import severity

# About the event


def is_invalid(panel: Panel, call: Call[Any]) -> bool:
    """The profile does not allow it, or its arguments make no sense."""
    return call.refusal is not None


def is_trial(panel: Panel, call: Call[Any]) -> bool:
    return answers.is_trial(call.event)


def must_rest(panel: Panel, call: Call[Any]) -> bool:
    """It would power something that is still resting after an electrical fault."""
    return panel.rest_end_ns(call) > panel.clock.now_ns()


def is_fatal(panel: Panel, call: Call[events.FaultFound]) -> bool:
    return any(severity.is_fatal(panel.executor.board, fault) for fault in call.event.faults)


def input_is_lost(panel: Panel, call: Call[events.InputChanged]) -> bool:
    """An input with a `timeout` is off, and the policy for that takes the panel down."""
    fault = call.event.fault(panel.wanted.board)
    return fault is not None and severity.is_fatal(panel.wanted.board, fault)


def input_has_changed(panel: Panel, call: Call[events.PlanFinished]) -> bool:
    return call.event.input_change is not None


def changed_nothing(panel: Panel, call: Call[events.PlanFailed]) -> bool:
    """A chip was absent, or another, before anything was done; and nothing is there to bring back or to turn off."""
    error, executor, running = call.event.error, panel.executor, panel.calls.running
    if not isinstance(error, HardwareError) or any(fault.name != "lost" for fault in faults_of(error)):
        return False
    if executor.has_changed_board or executor.torches_lit_at_ns or panel.calls.is_running(events.Resume):
        return False
    if not panel.target() and not panel.calls.is_running(events.Flash):
        return False
    if not panel.is_supervised:
        return True
    is_new_state = panel.calls.is_running(events.Start, events.Apply) or panel.wanted.state_name == "off"
    return is_new_state and all(each.source is State.OFF for each in running)


# About what is wanted


def is_restart(panel: Panel, call: Call[Any]) -> bool:
    """A service had the panel, and crashed or handed it over."""
    return panel.wanted.is_served


def has_no_trial(panel: Panel, call: Call[Any]) -> bool:
    return panel.wanted.trial is None


def more_is_wanted(panel: Panel, call: Call[Any]) -> bool:
    """Requests were accepted while the plan ran."""
    return bool(panel.calls.next)


# About what was done


def is_powered(panel: Panel, call: Call[Any]) -> bool:
    return bool(panel.executor.reached)


def torch_must_go_out(panel: Panel, call: Call[Any]) -> bool:
    """The event ends a torch that is lit, or that the running plan may be about to light."""
    staying = call.revised.torches_lit().keys()
    return not (panel.executor.torches_lit_at_ns.keys() | panel.wanted.torches_lit().keys()) <= staying


def is_stuck(panel: Panel, call: Call[Any]) -> bool:
    """The last power-down left something on."""
    return panel.executor.is_stuck


def is_unverified(panel: Panel, call: Call[Any]) -> bool:
    """This process has not seen a plan to its end, so something may have been left on."""
    return panel.executor.known is None


# About what went wrong


def is_latched(panel: Panel, call: Call[Any]) -> bool:
    return bool(panel.faults.panel_latches)


def has_electrical_latch(panel: Panel, call: Call[Any]) -> bool:
    return any(fault.is_electrical for fault in panel.faults.panel_latches)


def is_cooling_down(panel: Panel, call: Call[Any]) -> bool:
    """The retry after an electrical fault is due later than the rest after it ends."""
    faults = panel.faults
    is_later = (faults.retry_at_ns or 0) > max(panel.clock.now_ns(), panel.rest_end_ns(call))
    return is_later and any(fault.is_electrical for fault in faults.present)


def flash_is_latched(panel: Panel, call: Call[Any]) -> bool:
    return bool(panel.faults.flash_latches)


def trial_hides_latch(panel: Panel, call: Call[Any]) -> bool:
    return panel.faults.trial_hides_panel_latch


def will_retry(panel: Panel, call: Call[Any]) -> bool:
    return panel.faults.retry_in_us is not None
