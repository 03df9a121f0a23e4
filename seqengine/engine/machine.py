"""The `transitions` machine that the table describes."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

from seqengine.engine import events
from seqengine.engine.calls import Call, name_of
from seqengine.engine.deferred_imports import deferring
from seqengine.engine.panel import Panel
from seqengine.engine.states import State
from seqengine.engine.table import TABLE, Row

# These two would be a tenth of a boot. `transitions` uses the first for registered models, and `logging` the second
# for exceptions.
with deferring("inspect", "traceback"):
    import logging

    from transitions import Machine

_LOG = logging.getLogger("seqengine.engine")
_ROWS = dict(TABLE)


class PanelMachine:
    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        # `queued` stays off, since it drops the waiting events on an exception. The engine has its own queue.
        # The panel is passed to each trigger, and not registered, so that no untyped method is added to it.
        self._machine = Machine(None, State, panel.state, auto_transitions=False)
        self._triggers: dict[tuple[type, State], Callable[..., bool]] = {}

    def dispatch(self, call: Call[Any]) -> None:
        """Takes one event through the table."""
        case = type(call.event), self._panel.state
        if case not in self._triggers:
            self._add(*case)
        self._panel.prepare(call)
        self._triggers[case](self._panel, call)

    def add_all(self) -> None:
        for case in product(_ROWS, State):
            if case not in self._triggers:
                self._add(*case)

    def _add(self, kind: type, state: State) -> None:
        """Adds an event's rows for a state when it first occurs there, because a command at boot uses few of them."""
        name = name_of(kind)
        for row in (row for row in _ROWS[kind] if state in row.states):
            guard = partial(row.when, self._panel) if row.when else None
            self._machine.add_transition(name, state, row.to, guard, after=partial(self._act, name, row))
        self._triggers[kind, state] = self._machine.events[name].trigger

    def _act(self, name: str, row: Row[Any], call: Call[Any]) -> None:
        if _LOG.isEnabledFor(logging.DEBUG):
            guard = f" [{row.when.__name__}]" if row.when else ""
            actions = ", ".join(action.__name__ for action in row.actions) or "ignored"
            _LOG.debug("%s: %s%s -> %s: %s", call.source.value, name, guard, self._panel.state.value, actions)
        try:
            for action in row.actions:
                action(self._panel, call)
        except BaseException as error:  # KeyboardInterrupt too: the panel is powered down before it goes on
            self._panel.calls.raise_event(events.PlanFailed(error))
