"""Which steps have to go off in a plan, for good or to come back, and why."""

from collections.abc import Mapping

from seqengine.model import keys
from seqengine.model.board import Bias, Stage, State, output_of, rail_of, steps_of
from seqengine.planner.driver import Condition
from seqengine.planner.parts import Parts

Falling = dict[str, str]  # by step, the reason as it ends a sentence; empty for a step that is not wanted


def falling_steps(parts: Parts, target: State, resets: Mapping[str, str]) -> Falling:
    """The steps that must go off on the way to `target`, each with its reason."""
    wanted = {step for output in target.values() for step in steps_of(output)}
    live = [step for step in parts.steps if parts.condition(step) is not Condition.OFF]
    falling: Falling = {}
    for step in live:
        if step not in wanted:
            falling[step] = ""
        elif reason := _own_reason(parts, target, step, resets.get(parts.device_of(step))):
            falling[step] = f": {reason}"
    count = None
    while live and count != len(falling):  # each rule can give the other more to do
        count = len(falling)
        for goal in target.values():
            if isinstance(goal, Bias) and len(goal.rails) == 2:
                _add_paired_rail(parts, goal, live, falling)
        _add_followers(parts.board.up, wanted, live, falling)
    return falling


def _own_reason(parts: Parts, target: State, step: str, reset: str | None) -> str | None:
    """Why a step that is wanted, and not off, has to be cycled whatever the others do."""
    if parts.condition(step) is Condition.UNSURE:
        return "it may be half on, and must start from off"
    if reset and not (reset == keys.RESET_SPARING_BIAS and rail_of(step)):
        return "its chip is to be reset"
    return parts.driver(step).must_cycle(target[output_of(step)], step)


def _add_paired_rail(parts: Parts, goal: Bias, live: list[str], falling: Falling) -> None:
    """Cycles both rails where the sequence or the chip switches them together.

    A negative rail that is on alone can latch up the panel's source driver.
    """
    positive, negative = rails = steps_of(goal)
    rise_together, fall_together = (_share_a_stage(stages, rails) for stages in (parts.board.up, parts.board.down))
    if rise_together and negative in live and positive not in live:
        falling.setdefault(negative, ": it is on alone, and the rails come on together")
    if rise_together or fall_together or parts.biases[goal.name].chip_pairs_rails(goal):
        for step, other in (rails, rails[::-1]):
            if step in falling and other in live:
                falling.setdefault(other, f"{falling[step]}, and the rails switch together")


def _share_a_stage(stages: tuple[Stage, ...], steps: list[str]) -> bool:
    """Whether no stage has one of two steps without the other. Two rails outside the sequence switch as one."""
    return all((steps[0] in stage.steps) == (steps[1] in stage.steps) for stage in stages)


def _add_followers(up: tuple[Stage, ...], wanted: set[str], live: list[str], falling: Falling) -> None:
    """Cycles all that follows a step which has to come on, so that nothing comes up beneath a live output."""
    rising = None
    for stage in up:
        for step in stage.steps:
            if rising and step in live:
                falling.setdefault(step, f": it follows {rising}, which has to come on")
        coming = [step for step in stage.steps if step in wanted and (step in falling or step not in live)]
        rising = rising or next(iter(coming), None)
