"""The witness's rule for inputs: nothing that follows one comes on before it, or sooner than the waits allow."""

from collections.abc import Iterator

from seqengine.model.board import Board
from seqengine.model.quantity import show
from seqengine.sim.edges import Edges, broken, edge_at
from seqengine.sim.trace import Violation


def input_order(board: Board, edges: Edges, inputs: Edges) -> Iterator[Violation]:
    for place, name in ((place, stage.input) for place, stage in enumerate(board.up) if stage.input):
        gap_ns = 0
        for stage in board.up[place + 1 :]:
            gap_ns += stage.gap_us * 1000
            for step, edge in ((s, e) for s in stage.steps for e in edges[s][1:] if e.on):
                last = edge_at(inputs[name], edge.start_ns)
                if not last.on:
                    yield broken("input", f"{step} came on while {name} was off")
                elif (early_ns := last.end_ns + gap_ns - edge.start_ns) > 0:
                    yield broken("wait", f"{step} came on {show(early_ns, 'ns')} too soon after {name}")
