"""The plan for a resume, made at suspend, when nobody is waiting for light."""

from seqengine.model.board import Board, State
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan
from seqengine.planner.plan import plan


class ResumePlan:
    """A plan that is made ahead. The planner is pure, so it holds if the board is found just as it was expected to be.

    Only the time asleep cannot be known in advance. More of it can only shorten a wait, so the plan is made for
    a rest that outlasts the profile's waits, and serves for any longer one.
    """

    def __init__(self, board: Board, asleep: Observed, target: State) -> None:
        gaps_us = (sum(stage.gap_us for stage in stages) for stages in (board.up, board.down))
        self._board, self._target, self._rest_us = board, target, max(board.min_off_us, *gaps_us)
        ages_us = dict.fromkeys(asleep.ages_us, self._rest_us)
        self._plan = plan(board, asleep._replace(sent={}, ages_us=ages_us, in_doubt=True), target)

    def plan_for(self, board: Board, observed: Observed, target: State) -> Plan | None:
        rested = observed._replace(ages_us={step: min(age, self._rest_us) for step, age in observed.ages_us.items()})
        fits = board is self._board and target == self._target and rested == self._plan.before
        return self._plan if fits else None
