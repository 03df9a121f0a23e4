"""The source of `InputChanged`. The kernel sends no event for a connector, nor for every GPIO line."""

from seqengine.engine import events
from seqengine.engine.engine import Engine
from seqengine.errors import HardwareError
from seqengine.hardware.ports import Ports


class InputPoller:
    def __init__(self, engine: Engine, ports: Ports) -> None:
        self._engine, self._ports = engine, ports

    def is_polling(self) -> bool:
        return bool(self._engine.expected_inputs())

    def poll(self) -> bool:
        for name, expected in self._engine.expected_inputs().items():
            try:
                on = bool(self._ports.input(name))
            except HardwareError:  # the engine says why, when it looks for itself
                on = False
            if on != expected:
                self._engine.send(events.InputChanged(name, on))
                return True
        return False
