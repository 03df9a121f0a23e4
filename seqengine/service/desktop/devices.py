"""All the class devices of a profile, as one source of the loop. A reload may add and remove them.

The code that follows a device is loaded only for a profile that has one.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

from seqengine.engine.replies import Notice
from seqengine.model.board import Backlight, Board
from seqengine.service.loop import Loop

if TYPE_CHECKING:
    from seqengine.service.desktop.backlight import BacklightFollower
    from seqengine.service.desktop.follower import Follower


class ClassDevices:
    def __init__(self, loop: Loop, notify: Callable[[Notice], None], simulated: bool, root: str = "/") -> None:
        self._loop, self._notify, self._simulated, self._root = loop, notify, simulated, root
        self._board = loop.engine.snapshot().board
        self._followers: list[Follower] = []
        self._backlights: list[BacklightFollower] = []
        self._take(self._board)

    def is_blanked_at_start(self) -> bool:
        found = [follower.is_blanked_at_start() for follower in self._backlights]
        return any(found)

    def start(self) -> None:
        """Follows them from now on. Call it after the request that sets the first levels."""
        self._loop.add(self)
        self._loop.add_poller(self)

    def close(self, is_stopping: bool = True) -> None:
        self._loop.remove(self)
        self._loop.remove_poller(self)
        for follower in self._followers:
            follower.finish(is_stopping)

    def _take(self, board: Board) -> None:
        self._board = board
        for follower in [each for each in self._followers if not each.fits(board)]:
            follower.finish(is_stopping=True)
            self._followers.remove(follower)
        self._backlights = [each for each in self._backlights if each in self._followers]
        for output, spelling in board.class_devices().items():
            if self._simulated:  # the device may be this machine's own backlight
                self._notify(Notice("warning", f"{output} is simulated, so it does not follow {spelling}"))
            elif all(follower.output != output for follower in self._followers):
                self._add(board, output, spelling)

    def _add(self, board: Board, output: str, spelling: str) -> None:
        if isinstance(board.outputs[output], Backlight):
            from seqengine.service.desktop import backlight

            self._backlights.append(backlight.BacklightFollower(output, spelling, self._loop, self._notify, self._root))
            self._followers.append(self._backlights[-1])
        else:
            from seqengine.service.desktop import torch

            self._followers.append(torch.TorchFollower(output, spelling, self._loop, self._notify, self._root))

    # As a source, and as a poller

    def next_due_ns(self) -> int | None:
        if self._loop.engine.snapshot().board is not self._board:
            return 0
        return min(follower.next_due_ns() for follower in self._followers) if self._followers else None

    def run_due(self) -> None:
        if (board := self._loop.engine.snapshot().board) is not self._board:
            self._take(board)
        for follower in self._followers:
            follower.run_due()

    def is_polling(self) -> bool:
        return bool(self._backlights) and any(follower.is_polling() for follower in self._backlights)

    def poll(self) -> bool:
        found = False
        for follower in self._backlights:
            found |= follower.poll()
        return found
