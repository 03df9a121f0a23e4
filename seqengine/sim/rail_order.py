"""The witness's rules for the bias: the order of its two rails, and of leaving and returning to regulation."""

from collections.abc import Iterator
from itertools import accumulate, permutations
from typing import NamedTuple

from seqengine.model.board import Bias, Board, Stage, output_of, steps_of
from seqengine.model.quantity import show
from seqengine.sim.edges import Edge, Edges, broken, edge_at
from seqengine.sim.trace import LONG_AGO_NS, Violation

_WORDS = {
    (False, True): "came on",
    (False, False): "went off",
    (True, True): "returned to regulation",
    (True, False): "left regulation",
}


class _Track(NamedTuple):
    """The edges of a step, or those of its regulation, and their place in one direction of the sequence."""

    step: str
    place: int  # where its edges are due
    holds_from: int  # where the waits of later steps count from
    edges: list[Edge]
    is_regulation: bool


def negative_alone(board: Board, edges: Edges) -> Iterator[Violation]:
    """Finds a positive rail that switched beside a live negative one, where the sequence switches both at once."""
    up, down = _places(board.up), _places(board.down)
    for bias in board.outputs.values():
        if not isinstance(bias, Bias) or len(bias.rails) < 2:
            continue
        positive, negative = steps_of(bias)
        for edge in edges[positive][1:]:
            places = up if edge.on else down
            if places.get(positive) != places.get(negative):
                continue
            # A state may keep the negative rail alone, and then neither rail moves again.
            moved_again = any(later.start_ns > edge.start_ns for later in edges[positive][1:] + edges[negative][1:])
            if edge.on and edge_at(edges[negative], edge.start_ns - 1).on:
                yield broken("negative-alone", f"{positive} came on after {negative} had been on alone")
            elif not edge.on and edge_at(edges[negative], edge.start_ns).on and moved_again:
                yield broken("negative-alone", f"{positive} went off and left {negative} on alone")


def regulation_order(board: Board, edges: Edges, regulation: Edges) -> Iterator[Violation]:
    """Holds leaving regulation to the power-down sequence, and returning to the power-up sequence."""
    if all(history[-1].start_ns == LONG_AGO_NS for history in regulation.values()):
        return
    for stages, on in ((board.up, True), (board.down, False)):
        offsets_ns = list(accumulate(stage.gap_us * 1000 for stage in stages))
        for first, second in permutations(_tracks(board, stages, on, edges, regulation), 2):
            if output_of(first.step) == output_of(second.step):
                continue
            if first.holds_from < second.place and (first.is_regulation or second.is_regulation):
                yield from _judge(first, second, offsets_ns[second.place] - offsets_ns[first.holds_from], on)


def _tracks(board: Board, stages: tuple[Stage, ...], on: bool, edges: Edges, regulation: Edges) -> Iterator[_Track]:
    """Yields the tracks of each step.

    One write changes the mode of both rails. It stands at the first of them going up, and the last going down.
    """
    places = _places(stages)
    for step, place in places.items():
        yield _Track(step, place, place, edges[step], False)
        if step in regulation:
            rails = [places.get(rail, -1) for rail in steps_of(board.outputs[output_of(step)])]
            if (shared := min(rails) if on else max(rails)) >= 0:  # a rail outside the sequence comes up before it
                yield _Track(step, shared, max(shared, place), regulation[step], True)


def _judge(first: _Track, second: _Track, gap_ns: int, on: bool) -> Iterator[Violation]:
    """Finds the edges of `second` that came before `first` had settled for `gap_ns`."""
    did, other_did = (f"{track.step} {_WORDS[track.is_regulation, on]}" for track in (second, first))
    final = first.edges[-1]
    for edge in (edge for edge in second.edges[1:] if edge.on == on):
        last = edge_at(first.edges, edge.start_ns)
        if last.on == on and (early_ns := last.end_ns + gap_ns - edge.start_ns) > 0:
            yield broken("wait", f"{did} {show(early_ns, 'ns')} too soon after {other_did}")
        elif last.on != on and final.on == on and final.start_ns > edge.start_ns:
            yield broken("order", f"{did} before {other_did}")


def _places(stages: tuple[Stage, ...]) -> dict[str, int]:
    return {step: index for index, stage in enumerate(stages) for step in stage.steps}
