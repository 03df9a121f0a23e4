"""The flash LED: a torch, which a state can hold, and a flash, which is an event."""

from seqengine.model import keys
from seqengine.model.board import Flash
from seqengine.model.quantity import show
from seqengine.planner.block import BlockDriver
from seqengine.planner.driver import Condition

_OFF = {keys.FLASH_ENABLE: 0, keys.FLASH_FIRE: 0}
_BY_REGISTER = {keys.FLASH_TRIGGER: "i2c"}  # a torch must not hang on a pin, which can outlive us


def _show_total(flash: Flash, field: str) -> str:
    """The LED's current, which is that of all the channels together."""
    each_ua = int(flash.settings[field])
    total = show(each_ua * flash.channels, "uA")
    return total if flash.channels == 1 else f"{total} in total ({flash.channels} channels of {show(each_ua, 'uA')})"


class FlashDriver(BlockDriver[Flash]):
    def condition(self, step: str) -> Condition:
        registers = self.registers
        if not registers[keys.FLASH_ENABLE] and not registers.silent:
            return Condition.OFF
        armed = registers[keys.FLASH_FIRE] or registers[keys.FLASH_TRIGGER] == "pin"
        return (
            Condition.UNSURE if armed or registers.silent or not registers.holds_fixed_fields("flash") else Condition.ON
        )

    def must_cycle(self, goal: Flash, step: str) -> str | None:
        return self.registers.needs_restart(goal.settings | _BY_REGISTER, "flash")

    def set_up(self, goal: Flash) -> None:
        self.registers.wake("flash")
        if self.condition(self.name) is Condition.OFF:
            self.registers.write(self.registers.with_defaults("flash.", goal.settings) | _BY_REGISTER)
        elif changes := self.registers.differing(goal.settings | _BY_REGISTER):
            self.registers.write(changes)
            self.registers.verify("flash.", "read back the torch settings")
        self.registers.latch("flash.")

    def turn_on(self, goal: Flash, steps: list[str]) -> None:
        self._verify()
        current = _show_total(goal, keys.TORCH_CURRENT)
        self.registers.write({keys.FLASH_ENABLE: 1, keys.FLASH_FIRE: 0}, f"torch on at {current}")
        self.draft.mark(torch=self.name)
        self.draft.moved(self.name, 0)

    def turn_off(self, steps: list[str], why: str) -> None:
        if self.draft.now_us:
            self._verify_backlight()
        self.registers.write(_OFF, f"{self.name} off{why}")
        self.draft.moved(self.name, 0)

    def lower_unused_pins(self, goal: Flash | None) -> None:
        self.draft.pin(self.device.pins.get("strobe"), 0, "strobe low")

    def fire(self, goal: Flash) -> None:
        """One flash, which the chip's own time-out ends."""
        draft, registers = self.draft, self.registers
        registers.wake("flash")
        if self.condition(self.name) is not Condition.OFF:
            self.turn_off([self.name], ", so that the flash starts from dark")
        self.lower_unused_pins(goal)
        registers.write(registers.with_defaults("flash.", goal.settings))
        registers.latch("flash.")
        self._verify()
        fire = f"fire at {_show_total(goal, keys.FLASH_CURRENT)}"
        by_pin = goal.settings.get(keys.FLASH_TRIGGER) == "pin"
        registers.write({keys.FLASH_ENABLE: 1, keys.FLASH_FIRE: 1}, "arm the strobe pin" if by_pin else fire)
        if by_pin:
            draft.pin(self.device.pins["strobe"], 1, fire)
        draft.mark(fires=self.name)
        draft.wait(registers.delay_ns("flash") or registers.number(keys.FLASH_TIMEOUT), "for the time-out to end it")
        self.lower_unused_pins(goal)
        self.turn_off([self.name], ": the time-out leaves its trigger set")

    def _verify_backlight(self) -> None:
        """Checks that a backlight whose enable shares the flash's register is still on.

        A flash can brown the chip out. The next write to that register would then light the backlight at full.
        """
        fields = self.chip.fields
        if (
            self.registers[keys.BACKLIGHT_ENABLE]
            and fields[keys.BACKLIGHT_ENABLE].registers == fields[keys.FLASH_ENABLE].registers
        ):
            self.registers.verify_field(keys.BACKLIGHT_ENABLE, "has the chip kept its settings?")

    def _verify(self) -> None:
        self.draft.about_to_light(self.name)
        limits = (keys.TORCH_CURRENT, keys.FLASH_CURRENT, keys.FLASH_TIMEOUT)
        self.registers.verify("flash.", "read back the flash settings before it lights", also=limits)
