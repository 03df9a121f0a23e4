"""A backlight and its class device: the level through the output's curve, and `bl_power` as idle."""

from seqengine.engine import events
from seqengine.engine.replies import Snapshot
from seqengine.model.board import Backlight
from seqengine.model.levels import WHOLE_PPM, current_for, share_of, spell_level
from seqengine.service.desktop.follower import Follower


class BacklightFollower(Follower):
    """The device shows the user's level, also while the panel is idle, asleep or waiting for an input."""

    _is_blanked = False  # the device, as last read or written
    _blanked_by_device = False  # and not by us, for an `idle` that came another way
    _last_light: Backlight | None = None  # of the last state that lit it

    def _light(self, snapshot: Snapshot) -> Backlight:
        light = snapshot.lights.get(self.output) or self._last_light or snapshot.board.outputs[self.output]
        assert isinstance(light, Backlight)
        self._last_light = light
        return light

    def _levels_if_made(self, snapshot: Snapshot) -> int:
        return 1000

    def _request_for(self, snapshot: Snapshot, level: int, highest: int) -> tuple[events.Event, int]:
        light = self._light(snapshot)
        current_ua = current_for(light, max(1, round(level * WHOLE_PPM / highest))) if level else 0
        asked_ua = max(current_ua, light.min_ua) if level else 0  # what is raised to the floor is published there
        return events.Brightness(spell_level(light, asked_ua), self.output), current_ua

    def _to_publish(self, snapshot: Snapshot, highest: int) -> tuple[int, int]:
        light = self._light(snapshot)
        level = max(1, round(share_of(light, light.current_ua) * highest / WHOLE_PPM)) if light.current_ua else 0
        return level, light.current_ua

    # `bl_power`

    def is_blanked_at_start(self) -> bool:
        """Opens the device before the panel is lit. Its `bl_power` then wins, since the kernel may have set it."""
        super().open()
        self._is_blanked = self._engine.snapshot().is_blanked
        with self._until_gone():
            if self._device and self._device.can_blank and self._device.is_blanked():
                self._blanked_by_device = not self._is_blanked
                self._is_blanked = True
                return True
        return False

    def open(self) -> None:
        """A device that comes late does not darken the panel. It is told how the panel is."""
        if not self._device:
            super().open()
            with self._until_gone():
                if self._device and self._device.can_blank:
                    self._is_blanked = self._device.is_blanked()
                    self._publish_blanking()

    def is_polling(self) -> bool:
        return bool(self._device and self._device.can_blank)

    def poll(self) -> bool:
        try:
            if not (self._device and self._device.can_blank) or self._device.is_blanked() == self._is_blanked:
                return False
        except (OSError, ValueError) as error:
            self._lose(error)
            return True
        self._is_blanked = self._blanked_by_device = not self._is_blanked
        self._send(events.Idle() if self._is_blanked else events.Wake())
        return True

    def publish(self) -> None:
        super().publish()
        if self.is_polling() and not self._unanswered:
            self._publish_blanking()

    def _publish_blanking(self) -> None:
        if (is_blanked := self._engine.snapshot().is_blanked) != self._is_blanked:
            with self._until_gone():
                if self._device:
                    self._device.set_blanked(is_blanked)
            self._is_blanked, self._blanked_by_device = is_blanked, False

    def finish(self, is_stopping: bool) -> None:
        """A device that we blanked and left so would keep the next start dark."""
        if is_stopping and self._device and self._is_blanked and not self._blanked_by_device and self._device.can_blank:
            with self._until_gone():
                self._device.set_blanked(False)
        self.close()

    def _lose(self, error: Exception) -> None:
        """Nothing could end an idle that the device began."""
        super()._lose(error)
        if self._blanked_by_device:
            self._blanked_by_device = False
            self._send(events.Wake())
