"""The work on the board that transitions start. Each job is a generator, and returns the event that ends it."""

from collections.abc import Callable, Mapping

from seqengine.engine.attempts import Attempts
from seqengine.engine.errors import FaultError, FlashBlocked, RetryableError
from seqengine.engine.events import InputChanged, PlanFinished
from seqengine.engine.executor import Executor, Job
from seqengine.engine.fault_policy import FaultPolicy
from seqengine.engine.inputs import InputIsOff
from seqengine.engine.replies import Notice
from seqengine.engine.resume_plan import ResumePlan
from seqengine.engine.wanted import without_flashes
from seqengine.engine.watch import Watch
from seqengine.model import keys
from seqengine.model.board import Flash, State
from seqengine.model.faults import Fault
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan, Read, Write
from seqengine.model.severity import forbids_light, is_fatal, outlasts_cause
from seqengine.planner.plan import plan_flash, plan_torches_out

_FLAG_DELAY_US = 5000  # from the last enable until a fault in what it enabled would show


class Jobs:
    """A fault that takes the panel down raises FaultError. Any other is noted, and puts out the torches."""

    def __init__(self, executor: Executor, faults: FaultPolicy, notify: Callable[[Notice], None]) -> None:
        self._executor, self._faults = executor, faults
        self.watch = Watch(executor, notify)
        self._attempts = Attempts(executor, notify, self._check_before_light)
        self._saw_fault = False  # in the running job

    def move(
        self, target: State, resets: Mapping[str, str], prepared: ResumePlan | None
    ) -> Job[PlanFinished | InputChanged]:
        """Looks at the board, takes it to `target`, and looks for faults and at the inputs."""
        end: PlanFinished | InputChanged
        try:
            end = yield from self._move(target, resets, prepared)
            if (change := self._executor.inputs.change()) is None:
                return end
            end = end.replace(input_change=change)
        except InputIsOff as off:
            end = off.event
        yield self._executor.clock.now_ns()  # an input that flips at every read must not keep the loop to itself
        return end

    def _move(self, target: State, resets: Mapping[str, str], prepared: ResumePlan | None) -> Job[PlanFinished]:
        executor, self._saw_fault = self._executor, False
        is_first_look, observed = executor.known is None, executor.look()
        to_reset = self._faults.devices_to_reset(executor.board)
        if is_first_look:  # a flag from before our time is no fault now, but the chip may have acted on it
            stale = self.watch.flags(observed.registers)
            to_reset |= {fault.device for fault in stale if outlasts_cause(executor.board, fault, observed)}
        # A soft reset releases all that these chips can hold: enables, flags and strings found open.
        resets = dict.fromkeys(to_reset, keys.RESET) | dict(resets)
        try:
            done = yield from self._attempts.reach(target, resets, observed, prepared)
        except FlashBlocked:
            self._saw_fault = True
            done = yield from self._attempts.reach(without_flashes(target))
        self._faults.note_reset()
        yield from self._check_after(done)
        if self._saw_fault and executor.torches_lit_at_ns:
            dark = yield from self._attempts.reach(without_flashes(target))
            yield from self._check_after(dark)
        return PlanFinished(done, self._saw_fault)

    def change_levels(self, target: State) -> Job[PlanFinished]:
        """Changes only the levels of lit backlights, and leaves faults to the next poll."""
        self._saw_fault = False
        done = yield from self._attempts.change_levels(target)
        return PlanFinished(done, self._saw_fault)

    def fire(self, flash: Flash) -> Job[PlanFinished]:
        """Fires one flash. A passing failure in it is no reason to darken the panel, and it is not tried again."""
        self._saw_fault = False
        self.watch.take_flash_events()
        try:
            done = yield from self._attempts.run(lambda observed, _: plan_flash(self._executor.board, observed, flash))
        except RetryableError as error:
            failure = f"{error}. The flash may or may not have fired, and was not tried again"
            return PlanFinished(None, self._saw_fault, failure)
        except FlashBlocked as error:
            return PlanFinished(None, saw_fault=True, failure=str(error))
        self._act_on(self.watch.confirmed([flash.device], done.after), done.after)
        return PlanFinished(done, self._saw_fault)

    def clear_torches(self) -> Job[Plan]:
        return self._attempts.run(lambda observed, _: plan_torches_out(self._executor.board, observed))

    def poll(self, known: Observed) -> list[Fault]:
        """Looks at a panel at rest, and returns the faults that stand."""
        board, found = self._executor.board, self.watch.poll(known)
        self._faults.note(board, found, known)
        if not any(is_fatal(board, fault) for fault in found):
            self._keep_only(found)
            self._faults.note_clean_poll()
        return found

    def read_flags(self) -> None:
        """Notes the flagged faults and acts on none. One that the chip may have acted on stays for the next plan."""
        board, observed = self._executor.board, self._executor.observe().observed
        found = self.watch.confirmed(observed.registers, observed)
        self._faults.note(board, found, observed)
        self._faults.keep_only([*found, *(f for f in self._faults.present if outlasts_cause(board, f, observed))])

    def _check_before_light(self, plan: Plan, output: str) -> None:
        board = self._executor.board
        spoken_to = {op.device for op in self._executor.operations if isinstance(op, Read | Write)}
        awake = [name for name in plan.after.registers if name in plan.before.registers or name in spoken_to]
        found = self.watch.confirmed(awake, plan.after)
        self._act_on(found, plan.after)
        if forbidding := [fault for fault in found if forbids_light(board, fault)]:
            raise FaultError.of(forbidding)
        if isinstance(board.outputs[output], Flash) and (latches := self._faults.flash_latches):
            raise FlashBlocked(f"{output} was not lit, because of a fault ({latches[0]})")

    def _check_after(self, done: Plan) -> Job[None]:
        """Looks for faults. A panel that is off is where any policy would put it, so its flags are left unread."""
        executor, found = self._executor, []
        if executor.reached and done.after.registers:
            if executor.has_changed_board:
                yield from executor.pause(_FLAG_DELAY_US)
            found = self.watch.confirmed(done.after.registers, done.after)
            if executor.has_changed_board and not any(mark.lights for mark in done.marks.values()):
                found += self.watch.drift(done.after)  # a light's read-back would have shown a brown-out
        self._act_on(found, done.after)
        self._keep_only(found)
        self.watch.start_polls_from(found)

    def _keep_only(self, found: list[Fault]) -> None:
        self._faults.keep_only([*found, *self._executor.inputs.logged_faults(self._executor.board)])

    def _act_on(self, found: list[Fault], observed: Observed) -> None:
        board = self._executor.board
        self._faults.note(board, found, observed)
        self._saw_fault |= bool(found)
        if fatal := [fault for fault in dict.fromkeys(found) if is_fatal(board, fault)]:
            raise FaultError.of(fatal)
