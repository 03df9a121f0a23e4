"""The `transitions` machine that the table describes."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from transitions import Machine

from seqengine.engine import events
from seqengine.engine.calls import Call, name_of
from seqengine.engine.panel import Panel
from seqengine.engine.states import State
from seqengine.engine.table import TABLE, Row

_LOG = logging.getLogger("seqengine.engine")
_ROWS = dict(TABLE)


class PanelMachine:
    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        # `queued` stays off, since it drops the waiting events on an exception. The engine has its own queue.
        # The panel is passed to each trigger, and not registered, so that no untyped method is added to it.
        self._machine = Machine(None, State, panel.state, auto_transitions=False)
        self._triggers: dict[type, Callable[..., bool]] = {}

    def dispatch(self, call: Call[Any]) -> None:
        """Takes one event through the table."""
        kind = type(call.event)
        if kind not in self._triggers:
            self._add(kind)
        self._panel.prepare(call)
        self._triggers[kind](self._panel, call)

    def _add(self, kind: type) -> None:
        """Adds an event's rows when it first occurs, because a command at boot uses few of them."""
        name = name_of(kind)
        for row in _ROWS[kind]:
            guard = partial(row.when, self._panel) if row.when else None
            self._machine.add_transition(name, list(row.states), row.to, guard, after=partial(self._act, name, row))
        self._triggers[kind] = self._machine.events[name].trigger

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
