"""The reply to each request. It is made from where the panel stands when the work has ended, so that it is true."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from seqengine.engine import arguments, events
from seqengine.engine.calls import Call
from seqengine.engine.errors import faults_of
from seqengine.engine.power_down import POWERED_DOWN
from seqengine.engine.record import Record
from seqengine.engine.replies import Done, Fired, Level, Levels, Notice, Reply
from seqengine.engine.states import ASLEEP, BUSY, DOWN, GOING_DOWN, LATCHED
from seqengine.errors import HardwareError, InputError, PoweredDownError
from seqengine.model.board import Flash
from seqengine.model.operations import Plan
from seqengine.model.quantity import show_us
from seqengine.model.text import quote

if TYPE_CHECKING:
    from seqengine.engine.panel import Panel


_LIGHTS_PANEL = (events.Start, events.Apply, events.Reload, events.Resume, events.Wake)


class Flashed(Record):
    flash: Flash
    plan: Plan | None  # None unless it is known to have fired
    failure: str
    events: tuple[str, ...]


def is_trial(event: events.Event) -> bool:
    return isinstance(event, events.Apply | events.Reload) and bool(event.trial_us)


def shown_state(panel: "Panel") -> str:
    """The profile's state that the panel is in."""
    return "off" if panel.state in DOWN else "suspend" if panel.state in ASLEEP else panel.wanted.state_name


def conclude(panel: "Panel", call: Call[Any], plan: Plan | None) -> None:
    """Replies to a call whose work is done, and logs what it led to."""
    if plan is not None and (notice := _notice(panel, call.event)):
        panel.notify(notice)
    if call.respond:
        try:
            panel.calls.answer(call, _reply(panel, call.event, plan))
        except InputError as error:  # a later request has changed the state from under it
            panel.calls.answer(call, error)


def conclude_power_down(panel: "Panel", calls: Sequence[Call[Any]], event: events.PoweredDown) -> None:
    outcome = event.trouble or POWERED_DOWN
    failure: HardwareError | None = None
    if event.cause is not None:
        faults, cause = faults_of(event.cause), str(event.cause) or type(event.cause).__name__
        if panel.faults.retry_in_us is not None:
            outcome += f", and will be tried again in {show_us(panel.faults.retry_in_us)}"
        elif faults:
            outcome += ". The fault is latched until `seqengine apply`"
        is_logged = cause == "; ".join(map(str, faults))
        panel.notify(Notice("shutdown", outcome if is_logged else f"{cause}. {outcome}"))
        failure = PoweredDownError(f"{cause}. {outcome}")
    for call in calls:
        if failure and not isinstance(call.event, events.Stop):
            panel.calls.answer(call, failure)
        elif event.trouble and isinstance(call.event, events.Stop | events.Suspend | events.TorchOff):
            panel.calls.answer(call, HardwareError(event.trouble))
        else:
            conclude(panel, call, None)
        if isinstance(call.event, events.PollDue) and not event.trouble:
            panel.notify(Notice("state", "what had been left on is now off", state="off"))


def fault_error(panel: "Panel") -> HardwareError:
    """Says which fault keeps the panel dark, or else the flash out of use."""
    faults = panel.faults
    if panel.state in DOWN:
        way_out = "`seqengine apply` clears it" if panel.state in LATCHED else "it will be tried again by itself"
        return HardwareError(f"the panel is shut down after a fault ({faults.present[0]}); {way_out}")
    return HardwareError(f"the flash is out of use after a fault ({faults.latched[0]}); `seqengine apply` clears it")


def levels(panel: "Panel", output: str | None) -> Levels:
    """The user's levels, and whether each light is on. A fade counts as the level that it is going to."""
    is_down = panel.state in DOWN | GOING_DOWN
    is_deferred = is_down or panel.state in ASLEEP or panel.wanted.idle is not None
    shown = {} if is_down else panel.wanted.sleep_target() if panel.state in ASLEEP else panel.wanted.steady_panel()
    allowed = panel.inputs.allowed(panel.wanted.board, shown)
    is_deferred |= any(light.name in shown.keys() - allowed.keys() for light in panel.wanted.lights())
    shown = allowed
    lit = shown.keys() & panel.executor.reached.keys() if panel.state in BUSY else shown.keys()
    return Levels(
        tuple(Level(light, light.name in lit) for light in arguments.lights(panel.wanted, output)), is_deferred
    )


def _reply(panel: "Panel", event: events.Event, plan: Plan | None) -> Reply:
    wanted, is_asleep, is_down = panel.wanted, panel.state in ASLEEP, panel.state in DOWN
    done = Done(wanted.board, shown_state(panel), plan, False, panel.faults.present)
    if panel.inputs.holding and not (is_asleep or is_down) and isinstance(event, _LIGHTS_PANEL):
        done = done.replace(deferred=True, held_back=tuple(panel.inputs.holding.values()))
    match event:
        case events.Brightness():
            return fault_error(panel) if panel.state in LATCHED else levels(panel, event.output)
        case events.Apply() | events.Reload() if event.trial_us and is_asleep:
            return HardwareError("the trial was undone, because the panel was suspended")
        case events.Start() | events.Resume() if is_down and (
            wanted.state_name != "off" or type(event) is events.Start
        ):
            return fault_error(panel)
        case events.Resume() if is_asleep:
            return HardwareError("the panel was suspended again before it had come up")
        case events.Apply() if plan is not None and event.state != panel.planned_state:
            asked, planned = quote(event.state), quote(panel.planned_state)
            return HardwareError(f"state {asked} was not reached, because a later request asked for {planned}")
        case events.Apply():
            is_reached = plan is not None and event.state == "off"
            return done.replace(state=event.state, deferred=done.deferred or (is_asleep and not is_reached))
        case events.Confirm():
            return done.replace(state=wanted.state_name)
        case events.Start() | events.Reload() | events.Idle() | events.Wake():
            return done.replace(deferred=done.deferred or is_asleep or is_down)
        case events.Torch():
            return _torch(panel, event) or done
        case events.Flash():
            assert panel.flashed is not None
            flashed = panel.flashed
            if flashed.plan is None or panel.faults.flash_latches:
                return HardwareError(flashed.failure) if flashed.plan is None else fault_error(panel)
            return Fired(done.replace(plan=flashed.plan), flashed.flash, flashed.events)
    return done


def _torch(panel: "Panel", event: events.Torch) -> HardwareError | None:
    """Says why a torch that was asked for is not lit, if it is not."""
    if arguments.one_flash(panel.wanted.board, event.output).name in panel.executor.torches_lit_at_ns:
        return None
    if panel.faults.present:
        return HardwareError(f"the torch was put out after a fault ({panel.faults.last or panel.faults.present[0]})")
    return HardwareError("the torch was put out at once, by a later request or a passing fault")


def _notice(panel: "Panel", event: events.Event) -> Notice | None:
    state = panel.planned_state
    if panel.state in ASLEEP:
        return Notice("state", "suspended", state="suspend") if isinstance(event, events.Suspend) else None
    match event:
        case events.Apply() if event.state == state:
            return Notice("state", f"state {state}", state=state)
        case events.Resume() | events.Slept():
            return Notice("state", "resumed", state=state)
        case events.RetryDue():
            return Notice("state", "recovered", state=state)
        case events.TrialExpired():
            return Notice("state", f"not confirmed; back to {panel.wanted.state or 'how it was'}", state=state)
        case events.Idle():
            return Notice("idle", "idle", state=event.state)
        case events.Wake():
            return Notice("wake", "awake", state=state)
    return None
