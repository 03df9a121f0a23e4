"""The plan for a resume, made at suspend, when nobody is waiting for light."""

from seqengine.model.board import Board, State
from seqengine.model.chip import Chip
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan
from seqengine.planner.plan import plan


class ResumePlan:
    """Plans that are made ahead. The planner is pure, so one holds if the board is found just as it was expected to be.

    A chip that stays awake is expected either as it was left, or at its reset values after losing power in the sleep.

    Only the time asleep cannot be known in advance. More of it can only shorten a wait, so each plan is made for
    a rest that outlasts the profile's waits, and serves for any longer one.
    """

    def __init__(self, board: Board, asleep: Observed, target: State) -> None:
        gaps_us = (sum(stage.gap_us for stage in stages) for stages in (board.up, board.down))
        self._board, self._target, self._rest_us = board, target, max(board.min_off_us, *gaps_us)
        rested = asleep._replace(sent={}, ages_us=dict.fromkeys(asleep.ages_us, self._rest_us), in_doubt=True)
        kept = {name: _as_read(board.devices[name].chip, values) for name, values in asleep.registers.items()}
        lost = {name: _after_power_loss(board.devices[name].chip, values) for name, values in kept.items()}
        expected = [kept] if kept == lost else [kept, lost]
        self._plans = [plan(board, rested._replace(registers=registers), target) for registers in expected]

    def plan_for(self, board: Board, observed: Observed, target: State) -> Plan | None:
        if board is not self._board or target != self._target:
            return None
        rested = observed._replace(ages_us={step: min(age, self._rest_us) for step, age in observed.ages_us.items()})
        return next((each for each in self._plans if each.before == rested), None)


def _as_read(chip: Chip, values: dict[int, int]) -> dict[int, int]:
    """Keeps the registers that a look at the board reads, which leaves out the flags."""
    return {at: values[at] for first, count in chip.plain_spans for at in range(first, first + count)}


def _after_power_loss(chip: Chip, values: dict[int, int]) -> dict[int, int]:
    return {at: chip.reset[at] if chip.registers[at].writable else value for at, value in values.items()}
