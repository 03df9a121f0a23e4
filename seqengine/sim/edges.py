"""The edges that the witness judges, and the form of its findings."""

from typing import NamedTuple

from seqengine.sim.trace import Violation


class Edge(NamedTuple):
    """A step coming on or going off; or a rail returning to regulation or leaving it."""

    on: bool
    start_ns: int
    end_ns: int


Edges = dict[str, list[Edge]]  # by step: how it was found, and then each change


def edge_at(edges: list[Edge], time_ns: int) -> Edge:
    """The last edge that had started by this time, or else the first."""
    return next((edge for edge in reversed(edges) if edge.start_ns <= time_ns), edges[0])


def broken(rule: str, message: str) -> Violation:
    return Violation(rule, "", None, message)
