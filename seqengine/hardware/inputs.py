"""The inputs of a real board: GPIO lines that we only read, and display connectors."""

import errno

import gpiod
from gpiod.line import Direction

from seqengine.hardware.connectors import Connector
from seqengine.hardware.gpio import line_failure, read_level
from seqengine.hardware.gpio_lookup import CONSUMER, LineFinder, busy
from seqengine.model.board import Board


class InputPorts:
    def __init__(self, board: Board, root: str) -> None:
        self._board, self._root = board, root
        self._connectors = {n: Connector(each.connector, root) for n, each in board.inputs.items() if each.connector}
        self._requests: dict[str, gpiod.LineRequest] = {}

    def claim(self) -> None:
        """Requests the lines. A connector needs no claim, and is not waited for: its driver may load after us."""
        spellings = {n: each.line for n, each in self._board.inputs.items() if each.line and n not in self._requests}
        finder = LineFinder(self._root)
        for spelling in self._board.lines() if spellings else ():
            finder.find(spelling)  # so that it refuses an output's line under another spelling, which would drop
        for name, line in [(name, finder.find(spelling)) for name, spelling in spellings.items()]:
            try:
                with gpiod.Chip(line.path) as chip:
                    settings = gpiod.LineSettings(direction=Direction.INPUT)
                    self._requests[name] = chip.request_lines({line.offset: settings}, CONSUMER)
            except OSError as error:
                cause = busy(line) if error.errno == errno.EBUSY else line_failure(line.spelling, "read", error)
                raise cause from error

    def is_on(self, name: str) -> bool | None:
        if name in self._connectors:
            return self._connectors[name].is_on()
        if name not in self._requests:
            return None
        given = self._board.inputs[name]
        try:
            return read_level(self._requests[name].fd) != given.active_low
        except OSError as error:
            raise line_failure(given.line or "", "read", error) from error

    def close(self) -> None:
        for connector in self._connectors.values():
            connector.close()
        while self._requests:
            self._requests.popitem()[1].release()
