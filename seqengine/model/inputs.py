"""What depends on an input: the steps that follow it in the power-up."""

from collections.abc import Iterable
from itertools import dropwhile

from seqengine.model.board import Bias, Board, State, rail_of, steps_of


def followers(board: Board, name: str) -> list[str]:
    return [step for stage in dropwhile(lambda stage: stage.input != name, board.up) for step in stage.steps]


def needed_inputs(board: Board, target: State) -> list[str]:
    """Returns the inputs that `target` depends on, in the order of the power-up.

    One that closes the sequence has no followers. It is needed once all the steps before it are on.
    """
    names = [stage.input for stage in board.up if stage.input]
    if not names or not target:
        return []
    wanted = {step for output in target.values() for step in steps_of(output)}
    is_whole = all(step in wanted for stage in board.up for step in stage.steps)
    return [name for name in names if is_whole or wanted.intersection(followers(board, name))]


def without_followers(board: Board, target: State, names: Iterable[str]) -> State:
    """Returns as much of `target` as may be on while these inputs are off."""
    held = {step for name in names for step in followers(board, name)}
    if not held:
        return target
    allowed: State = {}
    for name, output in target.items():
        if steps := [step for step in steps_of(output) if step not in held]:
            allowed[name] = output._replace(rails=tuple(map(rail_of, steps))) if isinstance(output, Bias) else output
    return allowed
