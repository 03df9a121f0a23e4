"""The least waits along one direction of the sequence, each counted from when a step has settled."""

from typing import NamedTuple

from seqengine.model.board import Stage
from seqengine.model.quantity import show_us
from seqengine.planner.driver import Condition
from seqengine.planner.parts import Parts


class _Bound(NamedTuple):
    """An earlier step's hold on the stage that is next."""

    step: str
    settled_us: int
    gap_us: int  # all the waits of the sequence since that step

    @property
    def until_us(self) -> int:
        return self.settled_us + self.gap_us


class Pacing:
    def __init__(self, parts: Parts, goal: Condition) -> None:
        self._parts, self._goal = parts, goal
        self._seen: list[_Bound] = []
        # Steps that we did not see move may have done so just now. Only the nearest stage counts, because
        # those before it came earlier. A wait at the head of the sequence counts from now in the same way.
        self._unseen = [_Bound("the start", parts.draft.now_us, 0)]

    def approach(self, stage: Stage) -> None:
        for bounds in (self._seen, self._unseen):
            bounds[:] = [bound._replace(gap_us=bound.gap_us + stage.gap_us) for bound in bounds]

    def wait(self) -> None:
        self._wait_for(self._seen + self._unseen)

    def wait_for_seen(self) -> None:
        """Waits only for the steps whose time of moving is known."""
        if self._seen:
            self._wait_for(self._seen)

    def _wait_for(self, bounds: list[_Bound]) -> None:
        bound = max(bounds, key=lambda bound: bound.until_us)
        if bound.settled_us <= self._parts.draft.now_us:
            why = f"at least {show_us(bound.gap_us)} after {bound.step}"
        else:
            why = f"for {bound.step} to settle" + (f", then {show_us(bound.gap_us)}" if bound.gap_us else "")
        self._parts.draft.wait_until(bound.until_us, why, overlaps=True)

    def leave(self, stage: Stage) -> None:
        parts, settled = self._parts, self._parts.draft.settled_at_us
        if reached := [step for step in stage.steps if parts.condition(step) is self._goal]:
            self._unseen = [_Bound(step, parts.settle_us(step), 0) for step in reached if step not in settled]
            self._seen += [_Bound(step, settled[step], 0) for step in reached if step in settled]
            self._seen = sorted(self._seen, key=lambda bound: bound.until_us)[-1:]

    def count_from_input(self, name: str) -> None:
        """Makes later stages wait for an input, which may have come on just now."""
        self._seen.insert(0, _Bound(name, self._parts.draft.now_us, 0))

    def count_from(self, steps: list[str]) -> None:
        """Makes later stages wait for these steps too, whatever their condition."""
        parts, settled = self._parts, self._parts.draft.settled_at_us
        self._seen += [_Bound(step, settled[step] if step in settled else parts.settle_us(step), 0) for step in steps]
