"""The source of `InputChanged`. The kernel sends no event for a connector, nor for every GPIO line."""

from seqengine.engine import events
from seqengine.engine.engine import Engine
from seqengine.errors import HardwareError
from seqengine.hardware.ports import Ports


class InputPoller:
    def __init__(self, engine: Engine, ports: Ports) -> None:
        self._engine, self._ports = engine, ports
        self._expected: list[tuple[str, bool]] = []

    def is_polling(self) -> bool:
        self._expected = list(self._engine.expected_inputs().items())
        return bool(self._expected)

    def poll(self) -> bool:
        for name, expected in self._expected:
            try:
                on = bool(self._ports.input(name))
            except HardwareError:  # the engine says why, when it looks for itself
                on = False
            if on != expected:
                self._engine.send(events.InputChanged(name, on))
                return True
        return False
