"""What the outputs of an I2C chip have in common."""

from typing import TypeVar

from seqengine.model import keys
from seqengine.model.board import Backlight, Bias, Flash, Settings, kind_of
from seqengine.planner.driver import Driver, Reading
from seqengine.planner.registers import RegisterFile

_B = TypeVar("_B", bound=Backlight | Bias | Flash)


class BlockDriver(Driver[_B]):
    def __init__(self, registers: RegisterFile, output: _B) -> None:
        super().__init__(registers.draft, output)
        self.registers = registers
        self.device = registers.device
        self.chip = registers.chip

    def found_settings(self) -> Settings:
        names = {*(field.name for field in self.registers.settable(f"{kind_of(self.output)}.")), *self.output.settings}
        return {name: value for name in sorted(names) if (value := self.registers[name]) is not None}

    def reading(self) -> Reading:
        prefix, awake = f"{kind_of(self.output)}.", self.registers.awake
        return {
            field.key: (self.registers[name] if awake or self.chip.knows_reset_of(name) else None, field.unit)
            for name, field in self.chip.fields.items()
            if name.startswith(prefix) and (name not in keys.DERIVED or field.unit) and field.fixed is None
        }
