"""The one record of what went wrong, and what each fault's policy makes of it: log, retry or latch."""

from collections.abc import Callable, Iterable, Sequence

from seqengine.engine.memory import Memory, Span
from seqengine.engine.replies import Notice
from seqengine.hardware.ports import Clock
from seqengine.model.board import Board
from seqengine.model.faults import Fault
from seqengine.model.observed import Observed
from seqengine.model.severity import is_fatal, outlasts_cause

PANEL, FLASH = "panel", "flash"  # what rests after an electrical fault
_FIRST_REST_US, _LONGEST_REST_US = 10**6, 60 * 10**6
_HEALTHY_NS = 60 * 10**9  # after this long with no fault, retries and rests start again from their shortest


class FaultPolicy:
    def __init__(self, memory: Memory, clock: Clock, notify: Callable[[Notice], None]) -> None:
        self._clock, self._notify = clock, notify
        self.present = memory.faults  # the first cause first
        self.latched = memory.latched
        self.last: Fault | None = None  # it may have gone again by the time that anyone asks
        self.retry_in_us: int | None = None  # counted from the end of the power-down; None if no retry is to come
        self._dark_since_ns = self._last_fault_ns = clock.now_ns()
        self._attempts = dict(memory.attempts)  # the retries so far, by the fault's name
        self._rests = dict(memory.rests)
        self._latched_before_trial = memory.latched_before_trial
        self._tripped: set[str] = set()  # chips that may be holding an output off by themselves
        self.restore_latches()  # no trial outlives its process

    def save(self, memory: Memory) -> Memory:
        return memory._replace(
            faults=self.present,
            latched=self.latched,
            latched_before_trial=self._latched_before_trial,
            attempts=dict(self._attempts),
            rests=dict(self._rests),
        )

    # Questions

    def summary(self) -> tuple[object, ...]:
        """Returns what a poll can change, to tell quickly whether it has."""
        return self.present, self.latched, len(self._attempts)

    @property
    def panel_latches(self) -> list[Fault]:
        return [fault for fault in self.latched if not fault.of_flash]

    @property
    def flash_latches(self) -> list[Fault]:
        return [fault for fault in self.latched if fault.of_flash]

    @property
    def trial_hides_panel_latch(self) -> bool:
        return any(not fault.of_flash for fault in self._latched_before_trial)

    @property
    def retry_at_ns(self) -> int | None:
        return None if self.retry_in_us is None else self._dark_since_ns + self.retry_in_us * 1000

    def rest_end_ns(self, part: str) -> int:
        """When the PANEL or the FLASH may be powered again."""
        return self._rests[part].end_ns if part in self._rests else 0

    def devices_to_reset(self, board: Board) -> set[str]:
        """The chips that the next plan has to start afresh."""
        return (self._tripped | {fault.device for fault in self.present if is_fatal(board, fault)}) & {*board.devices}

    # Faults that come and go

    def note(self, board: Board, found: Iterable[Fault], observed: Observed | None) -> None:
        """Logs each fault once. One of the flash takes the flash out of use."""
        for fault in found:
            if fault not in self.present:
                self.present += (fault,)
                self._notify(Notice("fault", str(fault), device=fault.device, name=fault.name))
            if fault.of_flash:
                if board.policies[fault.name].action != "log" and fault not in self.latched:
                    self.latched += (fault,)
                    self._start_rest(FLASH)
            elif observed and outlasts_cause(board, fault, observed):
                self._tripped.add(fault.device)
            self.last = fault
            self._last_fault_ns = self._clock.now_ns()

    def keep_only(self, standing: Sequence[Fault]) -> None:
        """Drops the faults that have gone and are not latched."""
        gone = [fault for fault in self.present if fault not in standing and fault not in self.latched]
        for fault in gone:
            self._notify(Notice("cleared", f"{fault.device}: {fault.name} has gone", fault.device, fault.name))
        self.present = tuple(fault for fault in self.present if fault not in gone)

    def note_clean_poll(self) -> None:
        if self._clock.now_ns() - self._last_fault_ns > _HEALTHY_NS:
            self._attempts = {}

    def note_reset(self) -> None:
        """A plan has started the chips of `devices_to_reset` afresh."""
        self._tripped = set()

    # Faults that take the panel down

    def decide(self, board: Board, faults: Sequence[Fault], can_retry: bool) -> None:
        """Schedules a retry or latches. This comes before the power-down, so that a crash cannot lose the latch."""
        self.note(board, faults, None)
        self.cancel_retry()
        if any(fault.is_electrical for fault in faults):
            self._start_rest(PANEL)
        tried = {fault.name: self._attempts.get(fault.name, 0) for fault in faults}
        policies = {name: board.policies[name] for name in tried}
        can_retry = can_retry and bool(faults) and not self.panel_latches
        if can_retry and all(p.action == "retry" and tried[n] < p.attempts for n, p in policies.items()):
            self.retry_in_us = max(policy.wait_us(tried[name]) for name, policy in policies.items())
            self._attempts |= {name: count + 1 for name, count in tried.items()}
        else:
            self.latched = tuple(dict.fromkeys((*self.latched, *faults)))

    def note_dark(self, faults: Sequence[Fault]) -> None:
        """The power-down for these faults has ended. The wait for a retry, and the rest, count from now."""
        self._dark_since_ns = now_ns = self._clock.now_ns()
        if any(fault.is_electrical for fault in faults):
            length_us = self._rests[PANEL].length_us
            self._rests[PANEL] = Span(now_ns + length_us * 1000, length_us)

    def retry_after_rest(self) -> None:
        """Takes up a recovery that the last process had not finished."""
        self.retry_in_us = (self.rest_end_ns(PANEL) - self._dark_since_ns) // 1000 + 1

    def cancel_retry(self) -> None:
        self.retry_in_us = None

    def _start_rest(self, part: str) -> None:
        """The rest doubles while the fault keeps coming back."""
        now_ns, last = self._clock.now_ns(), self._rests.get(part)
        length_us = _FIRST_REST_US
        if last and now_ns < last.end_ns + _HEALTHY_NS:
            length_us = min(2 * last.length_us, _LONGEST_REST_US)
        self._rests[part] = Span(now_ns + length_us * 1000, length_us)

    # Latches

    def clear(self, board: Board) -> None:
        """Forgets every fault but its rest. The chips that had one are still started afresh by the next plan."""
        self._tripped = self.devices_to_reset(board)
        self.present = ()
        self.latched = ()
        self._attempts = {}
        self.cancel_retry()

    def release_bus_latches(self) -> None:
        """Gives the faults that are not electrical a new round of retries."""
        self.latched = tuple(fault for fault in self.latched if fault.is_electrical)
        self._attempts = {name: count for name, count in self._attempts.items() if Fault("", name).is_electrical}

    def restore_latches(self) -> None:
        """Brings back the latches that an `apply --try` cleared."""
        self.present = tuple(dict.fromkeys((*self._latched_before_trial, *self.present)))
        self.latched = tuple(dict.fromkeys((*self._latched_before_trial, *self.latched)))
        self._latched_before_trial = ()
        if self.panel_latches:
            self.cancel_retry()

    def begin_trial(self) -> None:
        """Notes the latches that stand when a trial begins."""
        self._latched_before_trial = self.latched

    def drop_trial_latches(self) -> None:
        self._latched_before_trial = ()
