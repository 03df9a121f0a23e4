"""GPIO lines that we only read."""

import errno

import gpiod
from gpiod.line import Direction

from seqengine.hardware.gpio import line_failure, read_level
from seqengine.hardware.gpio_lookup import CONSUMER, LineFinder, busy
from seqengine.model.board import Board


class InputLines:
    def __init__(self, board: Board, root: str) -> None:
        self._board, self._root = board, root
        self._requests: dict[str, gpiod.LineRequest] = {}

    def claim(self) -> None:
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
        if name not in self._requests:
            return None
        given = self._board.inputs[name]
        try:
            return read_level(self._requests[name].fd) != given.active_low
        except OSError as error:
            raise line_failure(given.line or "", "read", error) from error

    def close(self) -> None:
        while self._requests:
            self._requests.popitem()[1].release()
