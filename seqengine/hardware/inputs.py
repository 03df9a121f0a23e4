"""The inputs of a real board: GPIO lines that we only read, and display connectors."""

from typing import TYPE_CHECKING

from seqengine.hardware.connectors import Connector
from seqengine.model.board import Board

if TYPE_CHECKING:
    from seqengine.hardware.input_lines import InputLines


class InputPorts:
    def __init__(self, board: Board, root: str) -> None:
        self._connectors = {n: Connector(each.connector, root) for n, each in board.inputs.items() if each.connector}
        self._lines: InputLines | None = None
        if any(each.line for each in board.inputs.values()):
            from seqengine.hardware import input_lines  # it loads gpiod

            self._lines = input_lines.InputLines(board, root)

    def claim(self) -> None:
        """Requests the lines. A connector needs no claim, and is not waited for: its driver may load after us."""
        if self._lines:
            self._lines.claim()

    def is_on(self, name: str) -> bool | None:
        if name in self._connectors:
            return self._connectors[name].is_on()
        return self._lines.is_on(name) if self._lines else None

    def close(self) -> None:
        for connector in self._connectors.values():
            connector.close()
        if self._lines:
            self._lines.close()
