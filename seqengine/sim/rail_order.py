"""The witness's rules for the bias: the order of its two rails, and of leaving and returning to regulation."""

from collections.abc import Iterator
from itertools import accumulate, permutations

from seqengine.model.board import Bias, Board, Stage, output_of, steps_of
from seqengine.model.quantity import show
from seqengine.sim.edges import Edge, Edges, broken, edge_at
from seqengine.sim.trace import Violation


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
            if edge.on and edge_at(edges[negative], edge.start_ns - 1).on:
                yield broken("negative-alone", f"{positive} came on after {negative} had been on alone")
            elif not edge.on and edge_at(edges[negative], edge.start_ns).on:
                # A state may keep the negative rail alone, and then neither rail moves again.
                if any(later.start_ns > edge.start_ns for later in edges[positive] + edges[negative]):
                    yield broken("negative-alone", f"{positive} went off and left {negative} on alone")


def regulation_order(board: Board, edges: Edges, regulation: Edges) -> Iterator[Violation]:
    """Holds leaving regulation to the power-down sequence, and returning to the power-up sequence."""
    for stages, on in ((board.up, True), (board.down, False)):
        places = _places(stages)
        spans = {name: [places[s] for s in steps_of(output) if s in places] for name, output in board.outputs.items()}
        offsets_ns = list(accumulate(stage.gap_us * 1000 for stage in stages))
        for first, second in permutations(places, 2):
            if first not in regulation and second not in regulation:
                continue
            # One write changes the mode of both rails, so it is held only to what lies before or after both.
            if max(spans[output_of(first)]) < min(spans[output_of(second)]):
                gap_ns = offsets_ns[places[second]] - offsets_ns[places[first]]
                yield from _pair(first, second, gap_ns, on, edges, regulation)


def _pair(first: str, second: str, gap_ns: int, on: bool, edges: Edges, regulation: Edges) -> Iterator[Violation]:
    """Judges two steps, of which `first` must have settled `gap_ns` before `second` moves."""
    switched, changed = ("came on", "returned to regulation") if on else ("went off", "left regulation")
    for moves, word in ((edges[second], switched), (regulation.get(second, []), changed)):
        for edge in (edge for edge in moves[1:] if edge.on == on):
            earlier = [(regulation[first], changed)] if first in regulation else []
            if word == changed:  # one plain edge against another is the witness's own rule
                earlier.append((edges[first], switched))
            for history, first_word in earlier:
                last = edge_at(history, edge.start_ns)
                if last.on == on and (early_ns := last.end_ns + gap_ns - edge.start_ns) > 0:
                    yield broken("wait", f"{second} {word} {show(early_ns, 'ns')} too soon after {first} {first_word}")
                elif _ends_later(history, edge, on):
                    yield broken("order", f"{second} {word} before {first} {first_word}")


def _ends_later(history: list[Edge], edge: Edge, on: bool) -> bool:
    return history[-1].on == on and history[-1].start_ns > edge.start_ns


def _places(stages: tuple[Stage, ...]) -> dict[str, int]:
    return {step: index for index, stage in enumerate(stages) for step in stage.steps}
