"""Which timers are running. They are worked out from the state each time, so none can be left behind."""

from collections.abc import Iterator

from seqengine.engine import events
from seqengine.engine.fault_policy import PANEL
from seqengine.engine.panel import Panel
from seqengine.engine.states import BUSY, GOING_DOWN, READY, WORKING, State


def next_timer(panel: Panel) -> tuple[int, events.Event] | None:
    """Returns the earliest, as its time and its event."""
    return min(_timers(panel), key=lambda timer: timer[0], default=None)


def _timers(panel: Panel) -> Iterator[tuple[int, events.Event]]:
    state, wanted, executor = panel.state, panel.wanted, panel.executor
    for name, lit_at_ns in executor.torches_lit_at_ns.items():
        if name in wanted.torches_lit():
            yield lit_at_ns + wanted.flash(name).torch_limit_us * 1000, events.TorchExpired(name)
    if state in BUSY:
        yield panel.step_at_ns, events.StepDue()
    has_chips = executor.known and executor.known.registers
    if (state is State.ACTIVE and has_chips) or state in WORKING or (executor.is_stuck and state not in BUSY):
        yield panel.poll_at_ns, events.PollDue()
    if wanted.fades and state in READY:
        yield panel.frame_at_ns, events.FrameDue()
    if wanted.trial and wanted.trial.until_ns is not None and state not in GOING_DOWN:
        yield max(wanted.trial.until_ns, panel.faults.rest_end_ns(PANEL)), events.TrialExpired()
    if state is State.RECOVERING and panel.is_supervised and (retry_at_ns := panel.faults.retry_at_ns) is not None:
        yield retry_at_ns, events.RetryDue()
    if panel.calls.kept_until_ns is not None:
        yield panel.calls.kept_until_ns, events.RestOver()
