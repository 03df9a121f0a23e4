"""Notices for programs that follow the user's levels and the torches."""

from collections.abc import Iterator

from seqengine.engine.panel import Panel
from seqengine.engine.replies import Notice
from seqengine.model import keys
from seqengine.model.board import Flash
from seqengine.model.levels import percent_of
from seqengine.model.quantity import show


class LightNotices:
    """Compares with what was last told, so that no cause of a change can be left out."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._levels = {light.name: light.current_ua for light in panel.wanted.lights()}
        self._torches: dict[str, int] = {}

    def news(self) -> Iterator[Notice]:
        lights = self._panel.wanted.lights()
        for light in (light for light in lights if self._levels.get(light.name) != light.current_ua):
            percent = percent_of(light, light.current_ua)
            message = f"{light.name} at {percent:g}%"
            current_ua = light.current_ua if light.has_current else None
            yield Notice("level", message, output=light.name, current_ua=current_ua, percent=percent)
        self._levels = {light.name: light.current_ua for light in lights}

        reached = self._panel.executor.reached.items()
        torches = {name: int(o.settings[keys.TORCH_CURRENT]) for name, o in reached if isinstance(o, Flash)}
        for name in self._torches | torches:
            if (current_ua := torches.get(name, 0)) != self._torches.get(name, 0):
                message = f"{name}: torch on at {show(current_ua, 'uA')}" if current_ua else f"{name}: torch off"
                yield Notice("torch", message, output=name, current_ua=current_ua)
        self._torches = torches
