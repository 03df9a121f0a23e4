"""Following the service's events from one of its processes to the next."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from seqengine.errors import HardwareError
from seqengine.service import client

Event = dict[str, Any]

_RESTART_S = 10.0  # how long the next process may take to listen
_LOOK_AGAIN_S = 0.1


def across_restarts(events: Iterator[Event]) -> Iterator[Event]:
    """Yields events until the service stops. Raises if it dies and none takes its place."""
    while True:
        death: HardwareError | None = None
        try:
            for event in events:
                yield event
                if event["event"] == "stopping":
                    if not event.get("restarting"):
                        return
                    break
        except HardwareError as error:
            death = error
        if (following := _follow_next()) is None:
            if death:
                raise death
            return
        events = following
        yield {"event": "restarted", "message": "the service has restarted"}


def _follow_next() -> Iterator[Event] | None:
    deadline = time.monotonic() + _RESTART_S
    while time.monotonic() < deadline:
        time.sleep(_LOOK_AGAIN_S)
        with suppress(HardwareError):  # it was still the last one, on its way out
            if service := client.connect():
                return service.follow()
    return None
