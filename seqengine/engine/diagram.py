"""The table as a diagram, for the manual."""

from seqengine.engine.calls import name_of
from seqengine.engine.states import State
from seqengine.engine.table import TABLE


def mermaid() -> str:
    """Draws the states that `status` shows, with the events that lead from one to another."""
    arrows: dict[tuple[str, str], dict[str, None]] = {}
    for event, rows in TABLE:
        for state in State:
            for row in (row for row in rows if state in row.states):
                if row.to and row.to.parent != state.parent:
                    arrows.setdefault((state.parent, row.to.parent), {})[name_of(event)] = None
                if row.when is None:
                    break
    lines = [f"    {source} --> {goal}: {', '.join(names)}" for (source, goal), names in sorted(arrows.items())]
    return "\n".join(["stateDiagram-v2", f"    [*] --> {State.OFF.parent}", *lines])
