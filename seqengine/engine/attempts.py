"""Getting past a passing failure: look again and plan again, a bounded number of times.

A failed write is never simply repeated. What made it fail may have reset the chip, and an enable would then light
it at full.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce

from seqengine.engine.errors import FaultError, RetryableError
from seqengine.engine.executor import Executor, Job
from seqengine.engine.replies import Notice
from seqengine.engine.resume_plan import ResumePlan
from seqengine.model.board import State
from seqengine.model.faults import Fault
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan, Write
from seqengine.planner.plan import plan, plan_levels

ATTEMPTS = {"lost": 4, "drift": 4, "late_pulses": 12}
RETRY_DELAY_US = 1000

Planner = Callable[[Observed, RetryableError | None], Plan]  # from what was observed, and the last failure
Gate = Callable[[Plan, str], None]  # called before an output's LEDs light, and raises if they may not


class Attempts:
    def __init__(self, executor: Executor, notify: Callable[[Notice], None], gate: Gate) -> None:
        self._executor, self._notify, self._gate = executor, notify, gate
        self._parts: list[Plan] = []  # of the present run, those that ended by reading unknown reset values

    def reach(
        self,
        target: State,
        resets: Mapping[str, str] | None = None,
        start: Observed | None = None,
        prepared: ResumePlan | None = None,
    ) -> Job[Plan]:
        """Takes the board to `target`, and returns the plan that got there."""
        executor, pending = self._executor, dict(resets or {})

        def planner(observed: Observed, failure: RetryableError | None) -> Plan:
            if failure and failure.was_assumption and any(isinstance(op, Write) for op in executor.operations):
                pending.pop(failure.faults[0].device, None)  # it was reset, to other values than we took it to
            for device in list(pending) if self._parts else ():
                # Every output that a reset turns off is off by the end of a first part. Only soft resets remain.
                was_sent = any(mark.resets == device for part in self._parts for mark in part.marks.values())
                if was_sent or pending[device] not in executor.board.devices[device].chip.fields:
                    del pending[device]
            ready = prepared.plan_for(executor.board, observed, target) if prepared and not pending else None
            return ready or plan(executor.board, observed, target, pending)

        done = yield from self.run(planner, start)
        executor.arrive(target, done)
        return done

    def change_levels(self, target: State) -> Job[Plan]:
        """The same, for a target that differs from the last one in its levels alone. It trusts what that one left."""
        executor = self._executor

        def planner(observed: Observed, failure: RetryableError | None) -> Plan:
            return (plan if failure else plan_levels)(executor.board, observed, target)

        done = yield from self.run(planner, executor.known)
        executor.arrive(target, done)
        return done

    def run(self, planner: Planner, start: Observed | None = None) -> Job[Plan]:
        """Runs plans from `planner` until one finishes. The first may start from an observation that is at hand.

        A plan that wakes a chip whose reset values are not known is run only as far as reading them.
        """
        executor, self._parts = self._executor, []
        failures: list[RetryableError] = []
        warnings: dict[str, None] = {}  # a later plan may find done what an earlier one warned of
        while True:
            try:
                observed = executor.dated(start) if start and not (failures or self._parts) else executor.look()
                attempt = planner(observed, failures[-1] if failures else None)
                warnings |= dict.fromkeys(attempt.warnings)
                part = attempt.first_part()
                yield from executor.run(part, partial(self._gate, attempt))
                if part is not attempt:
                    self._note_part(part)
                    continue
            except RetryableError as failure:
                failures.append(failure)
                name = failure.faults[0].name
                count = sum(each.faults[0].name == name for each in failures)
                if executor.has_fired or count >= ATTEMPTS[name]:
                    raise _first_cause(failures) from None
                if count == 1:
                    self._notify(Notice("retry", f"planning again, after: {failure}"))
            except FaultError as error:
                raise _first_cause([*failures, error]) if error.faults[0].name == "lost" else error from None
            else:
                return reduce(Plan.followed_by, [*self._parts, attempt])._replace(warnings=tuple(warnings))
            yield from executor.pause(RETRY_DELAY_US)

    def _note_part(self, part: Plan) -> None:
        """Raises if the same chip has had to be woken twice, so that a run cannot go on for ever."""
        device = part.marks[len(part.ops) - 1].replans
        is_repeated = any(mark.replans == device for earlier in self._parts for mark in earlier.marks.values())
        self._parts.append(part)
        if is_repeated:
            raise RetryableError(
                f"{device} shut down again after it was woken; check its supply", Fault(device, "lost")
            )


def _first_cause(errors: Sequence[FaultError]) -> FaultError:
    return next((e for e in errors if not (isinstance(e, RetryableError) and e.was_assumption)), errors[-1])
