"""Keeping one class device and one output alike, in both directions, while the device comes and goes."""

import selectors
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from seqengine.engine import events
from seqengine.engine.replies import Notice, Reply, Snapshot
from seqengine.errors import HardwareError, PoweredDownError, SeqengineError
from seqengine.hardware.class_devices import ClassDevice, place_of
from seqengine.model.board import Board
from seqengine.service.loop import Loop

_LOOK_NS = 10**9  # for a device that is missing, and for a change that the kernel made with no event


class Follower(ABC):
    """Only a level that differs from the one last read or written is a request, so our own writes do not echo.

    The level is read anew at each turn, so a burst of writes comes to its latest value.
    """

    def __init__(self, output: str, spelling: str, loop: Loop, notify: Callable[[Notice], None], root: str) -> None:
        self.output, self.spelling = output, spelling
        self._loop, self._engine, self._notify, self._root = loop, loop.engine, notify, root
        self._device: ClassDevice | None = None
        self._level = 0  # of the device, as last read or written
        self._compared_at: int | None = None  # the engine's revision when the device was last found to agree
        self._unanswered = 0  # requests; the engine may not show them yet
        self._last_warning = ""
        self._look_at_ns = 0

    # What differs between a backlight and a torch

    @abstractmethod
    def _levels_if_made(self, snapshot: Snapshot) -> int:
        """How many levels an LED that we make is to have."""

    @abstractmethod
    def _request_for(self, snapshot: Snapshot, level: int, highest: int) -> tuple[events.Event, int]:
        """Returns the request for a level of the device, and the current that the level means."""

    @abstractmethod
    def _to_publish(self, snapshot: Snapshot, highest: int) -> tuple[int, int]:
        """Returns the level that the device should show, and the output's current."""

    def fits(self, board: Board) -> bool:
        """Whether the device can stay open for another profile."""
        return board.class_devices().get(self.output) == self.spelling

    # As a source

    def next_due_ns(self) -> int:
        """With the device open, the look can share a turn that something else asks for."""
        return 0 if self._is_behind() else self._look_at_ns + _LOOK_NS * bool(self._device)

    def run_due(self) -> None:
        if (now_ns := self._engine.clock.now_ns()) >= self._look_at_ns:
            self._look_at_ns = now_ns + _LOOK_NS
            self.open()
            self._follow()
        self.publish()

    # The device

    def open(self) -> None:
        """Opens the device if it is there. The output's level wins over the one that the device is found at."""
        if self._device:
            return
        try:
            self._device = device = ClassDevice(
                self.spelling, self._levels_if_made(self._engine.snapshot()), self._root
            )
        except HardwareError as error:
            self._warn(f"{error}. {self.output} works without it, and follows it once it is there")
            return
        self._loop.selector.register(device.wake_up, selectors.EVENT_READ, self._on_write)
        with self._until_gone():
            self._level, self._compared_at = device.level(), None
            self._last_warning = ""
            self._notify(Notice("sysfs", f"{self.output} follows {self.spelling}", output=self.output))

    def close(self) -> None:
        if self._device:
            self._loop.selector.unregister(self._device.wake_up)
            self._device.close()
            self._device = None

    def publish(self) -> None:
        if not self._is_behind() or not (device := self._device):
            return
        snapshot = self._engine.snapshot()
        level, current_ua = self._to_publish(snapshot, device.highest)
        if level != self._level and self._request_for(snapshot, self._level, device.highest)[1] != current_ua:
            if self._follow():  # a write that has just come is not overwritten
                return
            with self._until_gone():
                if self._device:
                    device.set_level(level)
                    self._level = level
        self._compared_at = self._engine.revision

    def _is_behind(self) -> bool:
        return bool(self._device) and not self._unanswered and self._compared_at != self._engine.revision

    def finish(self, is_stopping: bool) -> None:
        """Leaves the device as the next process should find it, and closes it."""
        self.close()

    def _on_write(self) -> None:
        with self._until_gone():
            if self._device:
                self._device.acknowledge()
        self._follow()

    def _follow(self) -> bool:
        """Sends a request if the device's level has changed, and returns whether it had."""
        level = self._level
        with self._until_gone():
            level = self._device.level() if self._device else level
        if level == self._level or not self._device:
            return False
        self._level, self._compared_at = level, None
        self._send(self._request_for(self._engine.snapshot(), level, self._device.highest)[0])
        return True

    def _send(self, event: events.Event) -> None:
        self._unanswered += 1
        self._engine.send(event, self._on_reply)

    def _on_reply(self, reply: Reply) -> None:
        """Whoever wrote the device hears of no refusal. It is logged, and the true level is published."""
        self._unanswered -= 1
        if not isinstance(reply, SeqengineError):
            self._last_warning = ""
        elif not isinstance(reply, PoweredDownError):
            self._warn(f"{place_of(self.spelling)}: a write to it had no effect: {reply}")

    @contextmanager
    def _until_gone(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            self._lose(error)

    def _lose(self, error: Exception) -> None:
        cause = error.strerror if isinstance(error, OSError) else "it holds no number"
        self._warn(f"{place_of(self.spelling)}: it has gone ({cause}). {self.output} works without it")
        self.close()

    def _warn(self, message: str) -> None:
        """A slider or a search would say the same many times."""
        if message != self._last_warning:
            self._last_warning = message
            self._notify(Notice("warning", message))
