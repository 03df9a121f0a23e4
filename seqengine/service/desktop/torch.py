"""A torch and its LED: a level for each of the chip's steps, and 0 once the torch has gone out."""

from seqengine.engine import events
from seqengine.engine.replies import Snapshot
from seqengine.model import keys
from seqengine.model.board import Board, Flash
from seqengine.service.desktop.follower import Follower


def torch_steps(board: Board, output: str) -> list[int]:
    """Returns the currents that the chip can make, up to the output's `max_torch_current`."""
    flash = board.outputs[output]
    assert isinstance(flash, Flash)
    values = board.devices[flash.device].chip.fields[keys.TORCH_CURRENT].values
    return sorted({int(value) for value in values if value and int(value) <= flash.max_torch_ua})


class TorchFollower(Follower):
    def fits(self, board: Board) -> bool:
        """An LED that we made is made again if the torch has gained or lost steps."""
        device = self._device
        has_its_steps = not (device and device.is_made) or device.highest == len(torch_steps(board, self.output))
        return super().fits(board) and has_its_steps

    def _levels_if_made(self, snapshot: Snapshot) -> int:
        return len(torch_steps(snapshot.board, self.output))

    def _request_for(self, snapshot: Snapshot, level: int, highest: int) -> tuple[events.Event, int]:
        if not level:
            return events.TorchOff(self.output), 0
        steps = torch_steps(snapshot.board, self.output)
        current_ua = steps[level - 1] if highest == len(steps) else _round_down(steps, steps[-1] * level // highest)
        flash = snapshot.board.states[snapshot.state].get(self.output)  # the state may have lowered the limit
        asked_ua = _round_down(steps, min(current_ua, flash.max_torch_ua)) if isinstance(flash, Flash) else current_ua
        return events.Torch(f"{asked_ua}uA", self.output), current_ua

    def _to_publish(self, snapshot: Snapshot, highest: int) -> tuple[int, int]:
        if not (current_ua := snapshot.torches.get(self.output, 0)):
            return 0, 0
        steps = torch_steps(snapshot.board, self.output)
        if highest == len(steps):
            return sum(step <= current_ua for step in steps), current_ua
        return min(highest, -(-current_ua * highest // steps[-1])), current_ua

    def finish(self, is_stopping: bool) -> None:
        """No torch outlasts the service, and an LED of the device tree does."""
        with self._until_gone():
            if self._device:
                self._device.set_level(0)
        self.close()


def _round_down(steps: list[int], current_ua: int) -> int:
    """Any level above 0 lights the first step."""
    return max((step for step in steps if step <= current_ua), default=steps[0])
