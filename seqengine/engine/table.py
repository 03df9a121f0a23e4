"""What every event does in every state. All that moves the panel from one state to another is in this file.

An event takes the first of its rows that lists the present state and whose guard (`when`) holds. The machine then
enters the state `to`, if there is one, and runs the row's actions in order. An action never raises: its failure is
the next event, `PlanFailed`. Guards are in `guards`, actions in `panel`, and what `accept` takes in is in `requests`.

A request meets one of five fates:

    accept, start_plan   What is wanted changes, and a plan starts. It cuts short any that is running.
    accept, plan_next    What is wanted changes. The running plan goes on, and another follows it.
    accept, answer       What is wanted changes, and takes effect when the panel next comes on.
    keep                 Nothing changes yet. The request comes again when the running job has ended.
    refuse               Nothing changes, and the caller is told why.

A fade is not a state. It is part of what is wanted, and each `FrameDue` is a short plan from `active` to `active`.
"""

from collections.abc import Callable, Set
from typing import Any, Generic, NamedTuple, TypeVar

from seqengine.engine import events, guards
from seqengine.engine.calls import Call
from seqengine.engine.panel import Panel as P
from seqengine.engine.states import (
    ANY,
    ASLEEP,
    BUSY,
    DOWN,
    DOWN_ASLEEP,
    DOWN_AWAKE,
    GOING_DOWN,
    LATCHED,
    READY,
    WORKING,
    State,
)

_E = TypeVar("_E", contravariant=True)

OFF, ACTIVE, APPLYING, FLASHING = State.OFF, State.ACTIVE, State.APPLYING, State.FLASHING
SUSPENDING, SUSPENDED = State.SUSPENDING, State.SUSPENDED
POWERING_DOWN, POWERING_DOWN_ASLEEP = State.POWERING_DOWN, State.POWERING_DOWN_ASLEEP
RECOVERING, RECOVERING_ASLEEP = State.RECOVERING, State.RECOVERING_ASLEEP
FAULTED, FAULTED_ASLEEP = State.FAULTED, State.FAULTED_ASLEEP
UNINTERRUPTIBLE = GOING_DOWN | {SUSPENDING}


class Row(Generic[_E]):
    def __init__(
        self,
        states: Set[State],
        *actions: Callable[[P, Call[_E]], None],
        when: Callable[[P, Call[_E]], bool] | None = None,
        to: State | None = None,
    ) -> None:
        self.states, self.actions, self.when, self.to = states, actions, when, to


class Entry(NamedTuple):
    event: type
    rows: tuple[Row[Any], ...]


def on(event: type[_E], *rows: Row[_E]) -> Entry:
    return Entry(event, rows)


# Rows that several events have.
_REFUSE_INVALID: Row[Any] = Row(ANY, P.refuse, when=guards.is_invalid)
_REFUSE_TRIAL_ASLEEP: Row[Any] = Row(ASLEEP, P.refuse_asleep, when=guards.is_trial)
_WAIT_OUT_REST: Row[Any] = Row(ANY, P.keep_until_rested, when=guards.must_rest)
_FLASH_LED_MUST_STAY_DARK: tuple[Row[Any], ...] = (
    Row(DOWN, P.refuse_fault),
    Row(ASLEEP, P.refuse_asleep),
    Row(ANY, P.refuse_fault, when=guards.flash_is_latched),
    _REFUSE_INVALID,
)
_CHANGE_LIGHT: tuple[Row[Any], ...] = (
    _REFUSE_INVALID,
    Row(READY, P.accept, P.start_plan, to=APPLYING),
    Row(WORKING, P.accept, P.plan_next),
    Row(UNINTERRUPTIBLE, P.keep),
    Row(DOWN | {SUSPENDED}, P.accept, P.end_fades, P.answer),
)

TABLE = (
    # Sleep. `accept` of a suspend ends every fade at its goal, puts out the torches, and undoes a trial.
    # The user's levels are kept for the resume.
    on(
        events.Suspend,
        Row(READY | WORKING, P.restore_latches, P.accept, P.start_plan, to=SUSPENDING),
        Row({SUSPENDING}, P.join),
        Row({SUSPENDED}, P.start_plan, when=guards.is_unverified, to=SUSPENDING),
        Row({SUSPENDED}, P.answer),
        Row(GOING_DOWN, P.keep),
        Row(DOWN, P.restore_latches, P.accept, P.start_power_down, when=guards.is_unverified, to=POWERING_DOWN_ASLEEP),
        Row({RECOVERING}, P.restore_latches, P.accept, P.answer, when=guards.trial_hides_latch, to=FAULTED_ASLEEP),
        Row({RECOVERING}, P.restore_latches, P.accept, P.answer, to=RECOVERING_ASLEEP),
        Row({FAULTED}, P.restore_latches, P.accept, P.answer, to=FAULTED_ASLEEP),
        Row(DOWN_ASLEEP, P.answer),
    ),
    on(
        events.Resume,
        Row(READY | {FLASHING}, P.answer),
        Row({APPLYING}, P.join),
        Row(UNINTERRUPTIBLE, P.keep),
        # The kernel restarts a PWM after sleep, so even a panel that stays dark is powered down again.
        Row(LATCHED, P.distrust_chips, P.start_power_down, when=guards.has_electrical_latch, to=POWERING_DOWN),
        Row(DOWN - LATCHED, P.distrust_chips, P.start_power_down, when=guards.is_cooling_down, to=POWERING_DOWN),
        _WAIT_OUT_REST,
        Row(DOWN | {SUSPENDED}, P.release_bus_latches, P.distrust_chips, P.accept, P.start_plan, to=APPLYING),
    ),
    on(
        events.Slept,
        Row(READY | WORKING, P.distrust_chips, P.accept, P.start_plan, to=APPLYING),
        Row(DOWN_AWAKE, P.distrust_chips, P.start_power_down, to=POWERING_DOWN),
        Row({POWERING_DOWN}, P.keep),
        Row(ASLEEP),
    ),
    # States and profiles
    on(
        events.Start,
        _REFUSE_INVALID,
        Row(BUSY, P.keep),
        Row({FAULTED_ASLEEP}, P.accept, P.start_power_down, when=guards.is_restart, to=POWERING_DOWN_ASLEEP),
        Row(LATCHED, P.accept, P.start_power_down, to=POWERING_DOWN),
        Row({RECOVERING, RECOVERING_ASLEEP}, P.accept, P.answer, when=guards.is_restart),
        Row({SUSPENDED}, P.accept, P.start_plan, when=guards.is_restart, to=SUSPENDING),
        _WAIT_OUT_REST,
        Row(READY | {SUSPENDED, RECOVERING, RECOVERING_ASLEEP}, P.accept, P.start_plan, to=APPLYING),
    ),
    on(
        events.Apply,
        _REFUSE_INVALID,
        _REFUSE_TRIAL_ASLEEP,
        Row(UNINTERRUPTIBLE, P.keep),
        _WAIT_OUT_REST,
        Row(READY | DOWN_AWAKE, P.clear_faults, P.accept, P.start_plan, to=APPLYING),
        Row({APPLYING}, P.clear_faults, P.accept, P.start_plan, when=guards.torch_must_go_out, to=APPLYING),
        Row(WORKING, P.clear_faults, P.accept, P.plan_next),
        Row({SUSPENDED}, P.clear_faults, P.accept, P.answer),
        Row(DOWN_ASLEEP, P.clear_faults, P.accept, P.start_plan, to=SUSPENDING),
    ),
    on(
        events.Reload,
        _REFUSE_INVALID,
        _REFUSE_TRIAL_ASLEEP,
        Row(DOWN_AWAKE, P.refuse_fault, when=guards.is_trial),  # going back would clear the fault
        Row(READY, P.note_trial, P.accept, P.start_plan, to=APPLYING),
        Row({APPLYING}, P.note_trial, P.accept, P.start_plan, when=guards.torch_must_go_out, to=APPLYING),
        Row(WORKING, P.note_trial, P.accept, P.plan_next),
        Row(UNINTERRUPTIBLE, P.keep),
        Row(DOWN | {SUSPENDED}, P.accept, P.answer),
    ),
    on(events.Confirm, _REFUSE_INVALID, Row(ANY, P.confirm_faults, P.accept, P.answer)),
    on(
        events.TrialExpired,
        Row(ANY, P.answer, when=guards.has_no_trial),
        Row(ASLEEP, P.answer),  # a suspend has undone it
        Row({POWERING_DOWN}, P.keep),
        _WAIT_OUT_REST,
        Row(READY | DOWN_AWAKE | {APPLYING}, P.undo_trial_faults, P.accept, P.start_plan, to=APPLYING),
        Row({FLASHING}, P.undo_trial_faults, P.accept, P.plan_next),
    ),
    on(
        events.Reset,
        _REFUSE_INVALID,
        Row(DOWN, P.refuse_fault),
        Row(BUSY, P.keep),
        Row(READY, P.accept, P.start_plan, to=APPLYING),
        Row({SUSPENDED}, P.accept, P.start_plan, to=SUSPENDING),
    ),
    on(
        events.Stop,
        Row(GOING_DOWN, P.keep),
        Row(ANY - GOING_DOWN, P.restore_latches, P.accept, P.stop, to=POWERING_DOWN),
    ),
    on(events.Leaving, Row(ANY, P.answer)),
    # The backlight
    on(events.Brightness, Row(LATCHED, P.refuse_fault), *_CHANGE_LIGHT),
    on(events.Idle, *_CHANGE_LIGHT),
    on(events.Wake, *_CHANGE_LIGHT),
    on(events.SkipFade, *_CHANGE_LIGHT),
    on(events.FrameDue, Row(READY, P.accept, P.start_plan, to=APPLYING), Row(ANY - READY)),
    # The flash LED
    on(
        events.Torch,
        *_FLASH_LED_MUST_STAY_DARK,
        Row({POWERING_DOWN}, P.keep),
        _WAIT_OUT_REST,
        Row(READY, P.accept, P.start_plan, to=APPLYING),
        Row(WORKING, P.accept, P.plan_next),
    ),
    on(
        events.TorchOff,
        _REFUSE_INVALID,
        Row({ACTIVE, APPLYING}, P.accept, P.start_plan, when=guards.torch_must_go_out, to=APPLYING),
        Row({FLASHING}, P.accept, P.plan_next),
        Row(UNINTERRUPTIBLE, P.keep),
        Row(DOWN_AWAKE | {OFF}, P.accept, P.start_power_down, when=guards.is_stuck, to=POWERING_DOWN),
        Row(DOWN_ASLEEP, P.accept, P.start_power_down, when=guards.is_stuck, to=POWERING_DOWN_ASLEEP),
        Row(READY | DOWN | {APPLYING, SUSPENDED}, P.accept, P.answer),
    ),
    on(
        events.TorchExpired,
        Row({ACTIVE, APPLYING}, P.tell_torch_expired, P.accept, P.start_plan, to=APPLYING),
        Row({FLASHING}, P.tell_torch_expired, P.accept),  # the flash has put it out already
        Row(ANY - WORKING - {ACTIVE}, P.accept),
    ),
    on(
        events.Flash,
        *_FLASH_LED_MUST_STAY_DARK,
        Row(WORKING | {POWERING_DOWN}, P.keep),
        _WAIT_OUT_REST,
        Row(READY, P.start_flash, to=FLASHING),
    ),
    # Inputs. Each plan leaves out what follows an input that is off, so it is enough to plan again.
    on(
        events.InputChanged,
        Row(READY | WORKING, P.shut_down, when=guards.input_is_lost, to=POWERING_DOWN),
        Row(READY | WORKING, P.note_input, P.start_plan, to=APPLYING),
        Row({SUSPENDING}, P.shut_down, when=guards.input_is_lost, to=POWERING_DOWN_ASLEEP),
        Row({SUSPENDING}, P.note_input, P.start_plan, to=SUSPENDING),
        Row(DOWN | GOING_DOWN | {SUSPENDED}),
    ),
    # The progress of a job
    on(events.StepDue, Row(BUSY, P.step), Row(ANY - BUSY)),
    on(
        events.PlanFinished,
        Row({APPLYING, SUSPENDING}, P.pass_on_input_change, when=guards.input_has_changed),
        Row({APPLYING}, P.finish_plan, P.start_plan, when=guards.more_is_wanted, to=APPLYING),
        Row({APPLYING}, P.finish_plan, when=guards.is_latched, to=FAULTED),  # a trial has gone back to a latch
        Row({APPLYING}, P.finish_plan, when=guards.is_powered, to=ACTIVE),
        Row({APPLYING}, P.finish_plan, to=OFF),
        Row({FLASHING}, P.finish_flash, P.start_plan, to=APPLYING),  # back to what was on before
        Row({SUSPENDING}, P.finish_plan, when=guards.is_latched, to=FAULTED_ASLEEP),
        Row({SUSPENDING}, P.finish_plan, P.plan_resume, to=SUSPENDED),
        Row(ANY - WORKING - {SUSPENDING}),
    ),
    on(
        events.PlanFailed,
        Row(WORKING, P.give_up, when=guards.changed_nothing, to=OFF),
        Row(GOING_DOWN, P.abandon_power_down),
        Row(ASLEEP - GOING_DOWN, P.shut_down, to=POWERING_DOWN_ASLEEP),
        Row(READY | WORKING | DOWN_AWAKE, P.shut_down, to=POWERING_DOWN),
    ),
    on(
        events.PoweredDown,
        Row({POWERING_DOWN}, P.finish_power_down, when=guards.is_latched, to=FAULTED),
        Row({POWERING_DOWN}, P.finish_power_down, when=guards.will_retry, to=RECOVERING),
        Row({POWERING_DOWN_ASLEEP}, P.finish_power_down, when=guards.is_latched, to=FAULTED_ASLEEP),
        Row({POWERING_DOWN_ASLEEP}, P.finish_power_down, when=guards.will_retry, to=RECOVERING_ASLEEP),
        Row(GOING_DOWN, P.finish_power_down, to=OFF),
        Row(ANY - GOING_DOWN),
    ),
    # Faults
    on(
        events.PollDue,
        Row({ACTIVE}, P.poll),
        Row(WORKING, P.poll_during_plan),
        Row(DOWN_AWAKE | {OFF}, P.start_power_down, when=guards.is_stuck, to=POWERING_DOWN),
        Row(DOWN_ASLEEP, P.start_power_down, when=guards.is_stuck, to=POWERING_DOWN_ASLEEP),
        Row(ANY - WORKING - {ACTIVE}),
    ),
    on(
        events.FaultFound,
        Row(WORKING | {ACTIVE}, P.shut_down, when=guards.is_fatal, to=POWERING_DOWN),
        Row({ACTIVE}, P.accept, P.start_plan, when=guards.torch_must_go_out, to=APPLYING),
        Row(ANY, P.accept),
    ),
    on(events.RetryDue, Row({RECOVERING}, P.start_plan, to=APPLYING), Row(ANY - {RECOVERING})),
    on(events.RestOver, Row(ANY, P.release_kept)),
    # Commands with no service, and the simulator
    on(events.Adopt, Row(READY, P.adopt), Row(ANY - READY, P.answer)),
    on(events.ReadFlags, Row(READY | {SUSPENDED}, P.read_flags), Row(BUSY | DOWN, P.answer)),
    on(events.ClearTorches, _REFUSE_INVALID, Row(BUSY, P.keep), Row(ANY - BUSY, P.accept, P.clear_torches)),
    on(events.PowerCycled, Row(ANY, P.note_power_cycle, P.answer)),
)
