"""A plain line of the board: a logic supply, or a reset."""

from itertools import cycle

from seqengine.model.board import Switch
from seqengine.planner.driver import Condition, Driver


class SwitchDriver(Driver[Switch]):
    # Only a dry run cannot read a line. It then shows the line being driven to its goal, and not being cycled.
    if_unknown = Condition.UNSURE

    def condition(self, step: str) -> Condition:
        level = self.draft.lines.get(self.output.line)
        if level is None:
            return self.if_unknown
        return Condition.ON if level != self.output.active_low else Condition.OFF

    def settle_ns(self, step: str) -> int:
        return self.output.settle_us * 1000 if self.condition(step) is Condition.ON else 0

    def must_cycle(self, goal: Switch, step: str) -> str | None:
        if self.output.toggle_us and step in self.draft.observed.half_done:
            return "its toggle was cut short"
        return None

    def turn_off(self, steps: list[str], why: str) -> None:
        self._set(False, f"{self.name} off{why}")

    def turn_on(self, goal: Switch, steps: list[str]) -> None:
        self._set(True, f"{self.name} on")
        for on, held_us in zip(cycle((False, True)), goal.pulses_us):
            self.draft.mark(half_done=True)
            self.draft.wait(held_us * 1000, f"toggle of {self.name}")
            self._set(on, f"{self.name} {'on again' if on else 'off, to toggle it'}")
        if goal.settle_us:
            self.draft.moved(self.name, goal.settle_us * 1000)

    def _set(self, on: bool, why: str) -> None:
        self.draft.pin(self.output.line, int(on != self.output.active_low), why)
        self.draft.moved(self.name, 0)
