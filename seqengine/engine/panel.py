"""The machine's model: what is wanted of the panel, and the actions that the table names.

Only the machine calls these. `wanted` is assigned here and nowhere else.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from seqengine.engine import answers, arguments, events, requests
from seqengine.engine.calls import Call, Calls
from seqengine.engine.errors import cause_of, faults_of
from seqengine.engine.executor import Executor, Job
from seqengine.engine.fade import FRAME_NS
from seqengine.engine.fault_policy import FLASH, PANEL, FaultPolicy
from seqengine.engine.host import Host
from seqengine.engine.inputs import Inputs
from seqengine.engine.jobs import Jobs
from seqengine.engine.memory import Memory
from seqengine.engine.power_down import CUT_THE_POWER, power_down
from seqengine.engine.replies import Notice
from seqengine.engine.resume_plan import ResumePlan
from seqengine.engine.states import ASLEEP, State
from seqengine.engine.wanted import Wanted
from seqengine.errors import HardwareError, InputError, Interrupted
from seqengine.hardware.ports import Ports
from seqengine.model.board import Backlight, Board, Flash
from seqengine.model.board import State as Outputs
from seqengine.model.quantity import show_us
from seqengine.planner.readings import as_found

_LEVEL_EVENTS = (events.Brightness, events.FrameDue, events.SkipFade, events.Idle, events.Wake)


class Panel:
    state: State  # the machine sets it

    def __init__(self, board: Board, ports: Ports, host: Host, memory: Memory, is_supervised: bool) -> None:
        self._host, self.clock, self.is_supervised = host, ports.clock, is_supervised
        self.calls = Calls()
        self.wanted = Wanted.restore(board, memory)
        self.inputs = Inputs(ports, self.notify)
        self.executor = Executor(board, ports, memory, self.inputs, lambda: host.save(self.memory()), host.heartbeat)
        self.faults = FaultPolicy(memory, self.clock, self.notify)
        self.jobs = Jobs(self.executor, self.faults, self.notify)
        self._job: Job[events.Event] | None = None
        self._resume_plan: ResumePlan | None = None
        self.planned_state = self.wanted.state_name  # what was wanted when the last plan began
        self.flashed: answers.Flashed | None = None  # until the plan after the flash has finished
        self.defect: BaseException | None = None  # for the host, once the panel is down
        self.step_at_ns = self.frame_at_ns = 0
        self.poll_at_ns = self.clock.now_ns() + board.poll_us * 1000
        self.state = self._state_left_by(memory)

    def _state_left_by(self, memory: Memory) -> State:
        """The state that the last process left, as far as its memory tells."""
        if self.faults.panel_latches:
            return State.FAULTED_ASLEEP if memory.suspended else State.FAULTED
        if not self.wanted.target(self.clock.now_ns()):
            return State.SUSPENDED if memory.suspended else State.OFF
        if self.faults.devices_to_reset(self.wanted.board) and self.faults.rest_end_ns(PANEL) > self.clock.now_ns():
            self.faults.retry_after_rest()
            return State.RECOVERING_ASLEEP if memory.suspended else State.RECOVERING
        return State.SUSPENDED if memory.suspended else State.ACTIVE

    def memory(self) -> Memory:
        return self.faults.save(self.executor.save(self.wanted.save(Memory(suspended=self.state in ASLEEP))))

    def take_defect(self) -> BaseException:
        assert self.defect is not None
        defect, self.defect = self.defect, None
        return defect

    def notify(self, notice: Notice) -> None:
        self.calls.outbox.append(partial(self._host.notify, notice))

    def target(self) -> Outputs:
        """The outputs that should be on now, but for the inputs. Nothing lights past a latch."""
        if self.faults.panel_latches:
            return {}
        if self.state in ASLEEP:
            return self.wanted.sleep_target()
        now_ns = self.clock.now_ns()
        return self.wanted.panel_at(now_ns) if self.faults.flash_latches else self.wanted.target(now_ns)

    def rest_end_ns(self, call: Call[Any]) -> int:
        """When the rests after electrical faults allow what a call would power."""
        target = call.revised.target(self.clock.now_ns())
        if isinstance(call.event, events.Flash) or any(isinstance(output, Flash) for output in target.values()):
            return max(self.faults.rest_end_ns(PANEL), self.faults.rest_end_ns(FLASH))
        return self.faults.rest_end_ns(PANEL) if target else 0

    def prepare(self, call: Call[Any]) -> None:
        """Works out what an event would make of what is wanted, for the guards to look at. It changes nothing."""
        now_ns, event = self.clock.now_ns(), call.event
        call.source, call.revised, call.refusal = self.state, self.wanted, None
        try:
            call.revised = requests.revise(self.wanted, event, now_ns)
            if isinstance(event, events.Flash):
                flash = arguments.flash_to_fire(self.wanted, event)
                arguments.check_flash_rest(flash, self.executor.flashes.get(flash.name), now_ns)
        except InputError as error:
            call.refusal = error

    # Taking a request, or putting it off

    def accept(self, call: Call[Any]) -> None:
        self.wanted = call.revised
        if isinstance(call.event, events.Reload):
            self.calls.drop_kept_profiles()

    def end_fades(self, call: Call[Any]) -> None:
        self.wanted = self.wanted.without_fades()

    def answer(self, call: Call[Any]) -> None:
        """Replies at once, with no plan."""
        answers.conclude(self, call, None)

    def refuse(self, call: Call[Any]) -> None:
        assert call.refusal is not None
        self.calls.answer(call, call.refusal)

    def refuse_asleep(self, call: Call[Any]) -> None:
        if isinstance(call.event, events.Torch | events.Flash):
            self.calls.answer(call, InputError("the panel is suspended, so the flash LED stays dark; resume it first"))
        else:
            self.calls.answer(call, InputError("nothing can be tried while the panel is suspended; resume it first"))

    def refuse_fault(self, call: Call[Any]) -> None:
        self.calls.answer(call, answers.fault_error(self))

    def keep(self, call: Call[Any]) -> None:
        """Puts a request off until the running job has ended."""
        self.calls.keep(call)

    def keep_until_rested(self, call: Call[Any]) -> None:
        until_ns = self.rest_end_ns(call)
        left_us = round((until_ns - self.clock.now_ns()) // 1000, -3)
        self.notify(Notice("waiting", f"waiting {show_us(left_us)}, the rest after an electrical fault"))
        self.calls.keep(call, until_ns)

    def release_kept(self, call: Call[Any]) -> None:
        self.calls.release_kept()

    def join(self, call: Call[Any]) -> None:
        """Replies when the running job has ended."""
        self.calls.running.append(call)

    def plan_next(self, call: Call[Any]) -> None:
        """Leaves the running job alone, and has another plan follow it."""
        self.calls.next.append(call)

    # Faults and trials. These come before `accept`.

    def clear_faults(self, call: Call[events.Apply]) -> None:
        if not call.event.trial_us:
            self.faults.drop_trial_latches()
        elif not (self.wanted.trial and self.wanted.trial.restores_state):
            self.faults.begin_trial()
        self.faults.clear(self.wanted.board)

    def note_trial(self, call: Call[events.Reload]) -> None:
        if call.event.trial_us and not self.wanted.trial:
            self.faults.begin_trial()

    def confirm_faults(self, call: Call[Any]) -> None:
        self.faults.drop_trial_latches()

    def restore_latches(self, call: Call[Any]) -> None:
        self.faults.restore_latches()

    def undo_trial_faults(self, call: Call[Any]) -> None:
        """Goes back to the faults from before a trial, whose settings may have caused those since."""
        self.faults.clear(self.wanted.board)
        self.faults.restore_latches()

    def release_bus_latches(self, call: Call[Any]) -> None:
        self.faults.release_bus_latches()

    def distrust_chips(self, call: Call[Any]) -> None:
        self.executor.distrust_chips()

    def note_input(self, call: Call[events.InputChanged]) -> None:
        if fault := call.event.fault(self.wanted.board):
            self.faults.note(self.wanted.board, [fault], None)
        if not call.event.on:
            self.inputs.note_off(call.event.input)

    def tell_torch_expired(self, call: Call[events.TorchExpired]) -> None:
        name = call.event.output
        self.notify(Notice("torch", f"{name}: the torch has reached `torch_limit`, and goes out", output=name))

    # Starting a job. Each cuts the running one short.

    def start_plan(self, call: Call[Any]) -> None:
        """Starts towards the target. Whoever waited for the job that is cut short now waits for this one."""
        self._begin(call)
        board, wanted, prepared = self.wanted.board, self.target(), self._resume_plan
        self._resume_plan = None
        self.inputs.look(board, wanted)
        target = self.inputs.allowed(board, wanted)
        self.planned_state = self.wanted.state_name
        self.faults.cancel_retry()
        self.frame_at_ns = self.clock.now_ns() + FRAME_NS
        if self._changes_only_levels(target):
            self._run(self.jobs.change_levels(target))
        else:
            self._put_poll_off()
            self._run(self.jobs.move(target, self.wanted.resets, prepared))

    def start_flash(self, call: Call[events.Flash]) -> None:
        self._begin(call)
        self._put_poll_off()
        flash = arguments.flash_to_fire(self.wanted, call.event)
        self.flashed = answers.Flashed(flash, None, "the flash was cut short, and may or may not have fired", ())
        self._run(self.jobs.fire(flash))

    def start_power_down(self, call: Call[Any]) -> None:
        """Powers down once more, with the faults as they stand."""
        self._begin(call)
        self._run(power_down(self.executor, None))

    def stop(self, call: Call[events.Stop]) -> None:
        cause = Interrupted(f"interrupted by {call.event.cause}") if self._job else None
        self._begin(call)
        self.faults.cancel_retry()
        self._run(power_down(self.executor, cause))

    def shut_down(self, call: Call[events.FaultFound | events.InputChanged | events.PlanFailed]) -> None:
        """Decides what a failure leads to, and powers down. The time that failed transfers have taken still counts."""
        cause = cause_of(call.event)
        faults = faults_of(cause)
        self._cut_job()
        self.calls.start_next()
        self.faults.decide(self.executor.board, faults, can_retry=self.is_supervised)
        self.executor.note_collapse(fault.device for fault in faults if fault.name == "drift")
        self.wanted = self.wanted.with_torches_out().without_fades()._replace(resets={})
        if not faults:  # nothing has a policy for it, so it is not tried again
            self._forget_state()
        if not isinstance(cause, HardwareError):
            self.defect = cause
        self._run(power_down(self.executor, cause))

    def step(self, call: Call[Any]) -> None:
        """Runs the job up to its next long wait, or to its end."""
        assert self._job is not None
        try:
            self.step_at_ns = next(self._job)
        except StopIteration as end:
            self._job = None
            self.calls.raise_event(end.value)

    def _begin(self, call: Call[Any]) -> None:
        self._cut_job()
        self.calls.start_next()
        if not isinstance(call.event, events.PlanFinished):
            self.calls.running.append(call)
        self.executor.begin(self.wanted.board)

    def _cut_job(self) -> None:
        if self._job:
            self._job.close()
            self._job = None

    def _run(self, job: Job[events.Event]) -> None:
        self._job = job
        self.calls.raise_event(events.StepDue())

    def _changes_only_levels(self, target: Outputs) -> bool:
        reached = self.executor.reached
        if self.executor.known is None or self.wanted.resets or target.keys() != reached.keys():
            return False
        return all(isinstance(call.event, _LEVEL_EVENTS) for call in self.calls.running) and all(
            goal._replace(current_ua=was.current_ua) == was
            if isinstance(goal, Backlight) and isinstance(was, Backlight)
            else goal == was
            for goal, was in ((target[name], reached[name]) for name in target)
        )

    def _put_poll_off(self) -> None:
        self.poll_at_ns = self.clock.now_ns() + self.wanted.board.poll_us * 1000

    def _forget_state(self) -> None:
        self.wanted = self.wanted.switched_off()
        if self.calls.is_running(events.Start):  # a service that cannot start leaves nothing to carry on from
            self.wanted = self.wanted._replace(is_served=False)

    # The end of a job

    def finish_plan(self, call: Call[events.PlanFinished]) -> None:
        self._note_plan_done(call.event)
        trial = self.wanted.trial
        if trial and trial.until_ns is None and not any(answers.is_trial(each.event) for each in self.calls.next):
            # The time to confirm runs from when there is something to see.
            self.wanted = self.wanted.with_trial_ending(self.clock.now_ns() + trial.length_us * 1000)
        if not all(isinstance(each.event, _LEVEL_EVENTS) for each in self.calls.running):
            self._put_poll_off()
        for each in self.calls.take_running():
            answers.conclude(self, each, call.event.plan)

    def pass_on_input_change(self, call: Call[events.PlanFinished]) -> None:
        """Leaves the replies to the plan that the change will start."""
        assert call.event.input_change is not None
        self._note_plan_done(call.event)
        self.calls.raise_event(call.event.input_change)

    def _note_plan_done(self, event: events.PlanFinished) -> None:
        if event.saw_fault:
            self.wanted = self.wanted.with_torches_out()
        self.wanted = self.wanted._replace(resets={})

    def finish_flash(self, call: Call[events.PlanFinished]) -> None:
        assert self.flashed is not None
        plan, saw_fault, failure = call.event.plan, call.event.saw_fault, call.event.failure
        self.flashed = answers.Flashed(self.flashed.flash, plan, failure, self.jobs.watch.take_flash_events())
        if saw_fault:
            self.wanted = self.wanted.with_torches_out()

    def plan_resume(self, call: Call[Any]) -> None:
        """Plans the resume now, when nobody is waiting for light."""
        if self.is_supervised and (known := self.executor.known):
            asleep, target = self.executor.dated(known), self.wanted.target(self.clock.now_ns())
            self._resume_plan = ResumePlan(self.wanted.board, asleep, target)

    def give_up(self, call: Call[events.PlanFailed]) -> None:
        """Reports a failure that came before anything was changed, and leaves the board alone."""
        assert isinstance(call.event.error, HardwareError)
        self._cut_job()
        self.calls.start_next()
        self._forget_state()
        self._expire_trial()
        self.inputs.forget()
        for each in self.calls.take_running():
            self.calls.answer(each, call.event.error)

    def abandon_power_down(self, call: Call[events.PlanFailed]) -> None:
        """Ends a power-down that a defect or a KeyboardInterrupt broke off."""
        self._cut_job()
        error = call.event.error
        self.defect = error
        self.executor.fall_short(is_stuck=True)
        self.calls.raise_event(events.PoweredDown(error, f"Powering down failed too; {CUT_THE_POWER}"))

    def finish_power_down(self, call: Call[events.PoweredDown]) -> None:
        if call.event.cause is not None:
            self.faults.note_dark(faults_of(call.event.cause))
            self._expire_trial()
        self._put_poll_off()
        answers.conclude_power_down(self, self.calls.take_running(), call.event)

    def _expire_trial(self) -> None:
        """A trial whose plan failed has nothing to show, and is undone at once."""
        if self.wanted.trial and self.wanted.trial.until_ns is None:
            self.wanted = self.wanted.with_trial_ending(self.clock.now_ns())

    # Looking

    def poll(self, call: Call[Any]) -> None:
        self._put_poll_off()
        if known := self.executor.known:
            self.executor.begin(self.wanted.board)
            if found := self.jobs.poll(known):
                self.calls.raise_event(events.FaultFound(tuple(found)))

    def poll_during_plan(self, call: Call[Any]) -> None:
        self._put_poll_off()
        if (present := self.executor.present()) and (found := self.jobs.watch.poll_during_plan(present)):
            self.calls.raise_event(events.FaultFound(tuple(found)))

    def read_flags(self, call: Call[Any]) -> None:
        self._look_at_once(call, self.jobs.read_flags)

    def adopt(self, call: Call[events.Adopt]) -> None:
        def look() -> None:
            if call.event.as_found or self.wanted.state is None:
                found = as_found(self.wanted.board, self.executor.look())
                self.wanted = requests.adopted(self.wanted, found, call.event.as_found)

        self._look_at_once(call, look)

    def clear_torches(self, call: Call[Any]) -> None:
        self.executor.begin(self.wanted.board)
        try:
            answers.conclude(self, call, self.executor.finish(self.jobs.clear_torches()))
        except HardwareError as error:
            self.calls.answer(call, error)

    def note_power_cycle(self, call: Call[events.PowerCycled]) -> None:
        self.executor.note_power_cycle(call.event.device)

    def _look_at_once(self, call: Call[Any], look: Callable[[], None]) -> None:
        """Runs a look that changes no output, so that its failure is only the caller's concern."""
        self.executor.begin(self.wanted.board)
        try:
            look()
        except HardwareError as error:
            self.calls.answer(call, error)
        else:
            self.answer(call)
