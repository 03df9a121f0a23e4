"""A bias with no enable bits: each rail is on while its pin is high.

If the chip's bus answers only once a rail pin is high, the first rail starts at the voltage that the chip has stored.
The voltages are then written as soon as it answers, as they would be under any live rail.
"""

from seqengine.model import keys
from seqengine.model.board import Bias, Settings, rail_of
from seqengine.model.chip import RAILS
from seqengine.planner.bias import BiasDriver
from seqengine.planner.driver import Condition
from seqengine.planner.rails import ON_PINS, Control, Rails
from seqengine.planner.registers import RegisterFile


class _PinRails(Rails):
    @property
    def control(self) -> Control:
        return ON_PINS

    def control_for(self, settings: Settings) -> Control:
        return ON_PINS

    def _level(self, pin: str) -> int | None:
        """Takes a pin that the profile does not name as tied low."""
        return super()._level(pin) if pin in self._device.pins else 0

    def _switched(self, rail: str) -> Condition:
        if self._level(rail) == 0:
            return Condition.OFF
        return Condition.UNSURE if self._level(rail) is None else super()._switched(rail)

    def lower(self, falling: set[str], why: str) -> None:
        for rail in sorted(falling):
            self._draft.pin(self._device.pins.get(rail), 0, why)


class PinBiasDriver(BiasDriver):
    turns_off_by_bus = False
    _always_read = tuple(keys.RAIL_VOLTAGE.values())  # after a brown-out, a pin would start a rail at the reset value

    def __init__(self, registers: RegisterFile, output: Bias) -> None:
        super().__init__(registers, output)
        self._rails = _PinRails(registers)

    def _is_unpowered(self) -> bool:
        return self.chip.woken_by_rail_pins and not self.registers.awake

    def set_up(self, goal: Bias) -> None:
        if not self._is_unpowered():
            super().set_up(goal)

    def turn_on(self, goal: Bias, steps: list[str]) -> None:
        if not self._is_unpowered():
            super().turn_on(goal, steps)
            return
        since, rising = len(self.draft.ops), set(map(rail_of, steps))
        for rail in (rail for rail in RAILS if rail in rising):
            self.draft.pin(self.device.pins[rail], 1, f"{rail} rail on at its stored voltage")
        self._note_moves(rising, "on", since, self.registers.delay_ns("boost"))
        super().set_up(goal)

    def turn_off(self, steps: list[str], why: str) -> None:
        super().turn_off(steps, why)
        if self.chip.woken_by_rail_pins and all(self._rails.condition(rail) is Condition.OFF for rail in RAILS):
            self.registers.note_shut_down()
