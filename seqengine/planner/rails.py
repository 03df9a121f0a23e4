"""Which bias rails are on, given a chip's mode, bits and pins; and switching them under any of those."""

from typing import NamedTuple

from seqengine.model import keys
from seqengine.model.board import Settings
from seqengine.model.chip import RAILS
from seqengine.model.quantity import Value
from seqengine.planner.driver import Condition
from seqengine.planner.registers import RegisterFile


class Control(NamedTuple):
    """How the rails are switched."""

    mode: Value | None  # None for a reserved code
    by: Value | None


# Here the pins count for nothing and each rail has a bit of its own. Every other way of switching can be
# entered from this one, and left for it, without a rail noticing.
NEUTRAL = Control("normal", "register")
ON_PINS = Control("normal", "pins")


class Rails:
    def __init__(self, registers: RegisterFile) -> None:
        self._registers = registers
        self._chip = registers.chip
        self._draft = registers.draft
        self._device = registers.device

    # What is on

    @property
    def control(self) -> Control:
        fields, registers = self._chip.fields, self._registers
        mode = registers[keys.BIAS_MODE] if keys.BIAS_MODE in fields else NEUTRAL.mode
        return Control(mode, registers[keys.BIAS_CONTROL] or NEUTRAL.by)

    def control_for(self, settings: Settings) -> Control:
        return Control(settings.get(keys.BIAS_MODE, NEUTRAL.mode), settings.get(keys.BIAS_CONTROL, NEUTRAL.by))

    def pins(self, control: Control, rail: str) -> list[str]:
        """The pins that must be high for a rail to be on."""
        mode = self._chip.mode(control.mode)
        if mode.gate:
            return [mode.gate]
        return [] if control.by != "pins" else [RAILS[-1] if mode.together else rail]

    def _level(self, pin: str) -> int | None:
        return self._draft.lines.get(self._device.pins.get(pin, ""))

    def condition(self, rail: str) -> Condition:
        switched = self._switched(rail)
        # A chip that its rail pins wake has a rail on before anything can be written.
        may_be_asleep = not (self._chip.woken_by_rail_pins or self._registers.holds_fixed_fields("bias"))
        return Condition.UNSURE if switched is Condition.ON and may_be_asleep else switched

    def _switched(self, rail: str) -> Condition:
        """A rail's condition by its bits and pins."""
        if self._registers.silent:
            return Condition.UNSURE
        if not self._registers.awake:  # a rail on a pin can outlive the enable pin, or start with it
            return Condition.UNSURE if self._level(rail) == 1 else Condition.OFF
        if self._registers.number(keys.RAIL_DELAY) and self._asked(RAILS[0]) is Condition.OFF:
            # Each rail may be waiting for the other: the negative to come on, or the positive to go off.
            return Condition.OFF if self._asked(RAILS[1]) is Condition.OFF else Condition.UNSURE
        return self._asked(rail)

    def _asked(self, rail: str) -> Condition:
        control = self.control
        mode = self._chip.mode(control.mode)
        inputs: list[Value | None] = [self._level(pin) for pin in self.pins(control, rail)]
        if mode.gate or control.by != "pins":
            inputs += [self._registers[keys.RAIL_ENABLE[r]] for r in (RAILS if mode.together else [rail])]
        if control.mode == "off" or 0 in inputs:
            return Condition.OFF
        may_mean_off = control.mode is None and "off" in self._chip.fields[keys.BIAS_MODE].values
        return Condition.UNSURE if None in inputs or may_mean_off else Condition.ON

    def live(self) -> set[str]:
        return {rail for rail in RAILS if self.condition(rail) is Condition.ON}

    def _switched_on(self) -> set[str]:
        """The live rails, and those that would be if the chip's fixed fields were set."""
        return {rail for rail in RAILS if self._switched(rail) is Condition.ON}

    # Switching

    def lower(self, falling: set[str], why: str) -> None:
        """Turns rails off, under the control that the chip was found with if that can leave the other rail on."""
        registers = self._registers
        control = self.control
        staying = self._switched_on() - falling
        if staying == {RAILS[-1]} and registers.number(keys.RAIL_DELAY):
            registers.write({keys.RAIL_DELAY: 0}, "no rail delay, or the positive rail would wait for the negative")
        in_play = [rail for rail in RAILS if self.condition(rail) is not Condition.OFF]
        wired = all(pin in self._device.pins for rail in in_play for pin in self.pins(control, rail))
        if not registers.awake or (wired and all(self.pins(control, rail) == [rail] for rail in RAILS)):
            for rail in sorted(falling):
                self._draft.pin(self._device.pins.get(rail), 0, why)
        elif not wired or (staying and self._chip.mode(control.mode).together):
            self.switch(NEUTRAL, staying, why)
        else:
            self.switch(control, staying, why)

    def switch(self, control: Control, rails: set[str], why: str) -> None:
        """Leaves exactly `rails` on under `control`. No rail that stays as it is moves on the way."""
        now, wired = self.control, self._device.pins
        high = {pin for rail in rails for pin in self.pins(control, rail)}
        levels = {pin: int(pin in high) for rail in RAILS for pin in self.pins(control, rail) if pin in wired}
        levels = {pin: level for pin, level in levels.items() if self._level(pin) != level}
        if control == now:
            if self._chip.mode(control.mode).gate or control.by != "pins":
                self._select(control, rails, why)
            for pin, level in levels.items():
                self._draft.pin(wired[pin], level, why)
            return
        pins_in_control = now.mode != "off" and any(pin in levels for rail in RAILS for pin in self.pins(now, rail))
        # A mode that is spread over registers could pass through a reserved code.
        between_modes = len({now.mode, NEUTRAL.mode, control.mode}) == 3
        spread = between_modes and len(self._chip.fields[keys.BIAS_MODE].registers) > 1
        if pins_in_control or spread:
            self._select(NEUTRAL, self._switched_on(), "the rails go over to their register bits")
        for pin, level in levels.items():
            self._draft.pin(wired[pin], level, f"{pin} pin ready for the change of mode")
        self._select(control, rails, why)

    def takes_one_write(self, control: Control) -> bool:
        """Whether the write that enables a rail can select `control` as well."""
        return not self.pins(control, RAILS[-1]) and not self._selectors(control)[1]

    def _select(self, control: Control, rails: set[str], why: str) -> None:
        """Writes the enable bits, and selects `control`.

        The enable bits go first, so that they are right by the time that they count.
        """
        near, far = self._selectors(control)
        self._registers.write({keys.RAIL_ENABLE[rail]: int(rail in rails) for rail in RAILS} | near, why)
        modes = map(self._chip.mode, (self.control.mode, control.mode))
        if len(far) > 1 and any(mode.together or mode.gate for mode in modes):
            # The two modes heed different pins, so the mode changes while the rails go by their bits.
            first = keys.BIAS_MODE if control.by == "pins" else keys.BIAS_CONTROL
            self._registers.write({first: far[first]}, why)
        self._registers.write(far, why)

    def _selectors(self, control: Control) -> tuple[Settings, Settings]:
        """What has to change to select `control`: in the register that has both enable bits, and outside it."""
        wanted = {keys.BIAS_MODE: control.mode, keys.BIAS_CONTROL: control.by}
        changes = self._registers.differing({name: value for name, value in wanted.items() if value is not None})
        fields = self._chip.fields
        homes = {fields[enable].registers for enable in keys.RAIL_ENABLE.values()}
        near = {name: value for name, value in changes.items() if {fields[name].registers} == homes}
        return near, {name: value for name, value in changes.items() if name not in near}

    def lower_unused_pins(self) -> None:
        high = {pin for rail in self._switched_on() for pin in self.pins(self.control, rail)}
        for pin in RAILS:
            if pin not in high:
                self._draft.pin(self._device.pins.get(pin), 0, f"{pin} pin low while it is not needed")
