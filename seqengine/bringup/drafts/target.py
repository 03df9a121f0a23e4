"""The registers that an imported profile has to reach, and the plain settings among them."""

from collections.abc import Collection
from typing import NamedTuple

from seqengine.bringup.audit import Review
from seqengine.bringup.drafts.table import Table
from seqengine.bringup.meaning import level_in, value_text
from seqengine.model import keys
from seqengine.model.chip import RAILS, Field, Registers
from seqengine.model.quantity import Value, literal
from seqengine.schema.settings import setting_keys


class Draft(NamedTuple):
    """One output of the profile."""

    table: Table
    state: str  # its value in [states.on]
    note: str  # about that value
    pins: tuple[str, ...] = ()  # those of the device that it needs


class Target:
    def __init__(self, review: Review, dark: frozenset[str] = frozenset()) -> None:
        """`dark` has the kinds of output whose settings are not all known."""
        self.dark = dark
        self.review, self.chip = review, review.chip
        self.registers = dict(review.end.in_effect)
        self.notes: dict[str, str] = {}  # by field, how the profile differs from the table
        self._reset = self.chip.reset_values()
        self._written = {step.register + offset for step in review.steps for offset in range(len(step.data))}
        for field in review.pending:
            self._resolve(field)
        for field in self.chip.fields.values():
            if self[field.name] is None:
                self.notes[field.name] = f"the table gives {field.key} a code that the datasheet does not define"
                field.store(self.registers, field.code(self._reset))

    def __getitem__(self, name: str) -> Value | None:
        return self.chip.value(name, self.registers)

    def _resolve(self, field: Field) -> None:
        """A change that never took effect is made, unless the panel would get more than the table gave it."""
        chip, written = self.chip, dict(self.registers)
        field.store(written, field.code(self.review.end.registers))
        was, meant = (value_text(chip, field, registers) for registers in (self.registers, written))
        # Half of a level is no level, whichever way it points.
        senseless = field.name == keys.LEVEL or chip.value(field.name, written) is None
        if senseless or self._stress(field, written) > self._stress(field, self.registers):
            self.notes[field.name] = f"{field.key} stays at {was}: the table writes {meant}, which never takes effect"
        else:
            self.notes[field.name] = f"the profile latches this; the table does not, and leaves {was} in effect"
            self.registers = written

    def _stress(self, field: Field, registers: Registers) -> float:
        if field.key in RAILS:
            return abs(self.chip.number(field.name, registers))
        return level_in(self.chip, registers)[1] if field.name.startswith("backlight.") else 0

    def differs(self, name: str) -> bool:
        """Whether a field differs from its reset value."""
        field = self.chip.fields[name]
        return field.code(self.review.end.registers) != field.code(self._reset)

    def chosen(self, name: str) -> bool:
        """Whether somebody decided on a field's value, be it the reset value."""
        return self.differs(name) or not self._written.isdisjoint(self.chip.fields[name].registers)

    def _default(self, field: Field) -> Value | None:
        if field.name in keys.DEFAULTS and keys.DEFAULTS[field.name] in field.values:
            return keys.DEFAULTS[field.name]
        return self.chip.meanings(field.name, self.registers)[field.code(self._reset)]

    def put(self, table: Table, name: str, note: str = "") -> None:
        field, value = self.chip.fields[name], self[name]
        assert value is not None
        table.put(field.key, literal(value, field.unit), "; ".join(filter(None, (self.notes.get(name), note))))

    def put_settings(self, table: Table, block: str, but: Collection[str] = ()) -> None:
        """Writes the settings that the profile would not give anyway, or that have a note."""
        for key in setting_keys(self.chip, block):
            name = f"{block}.{key}"
            if key in but:
                continue
            if not self.chip.knows_reset_of(name) and self[name] != "off":
                if self.chosen(name):
                    self.put(table, name)
            elif self[name] not in (self._default(self.chip.fields[name]), "off"):
                self.put(table, name)
            elif name in self.notes:
                table.note(f"{key} has its default: {self.notes[name]}")


def output_table(kind: str) -> Table:
    """Starts the table of an output, which is named after its kind."""
    table = Table(f"outputs.{kind}")
    table.put("kind", f'"{kind}"')
    table.put("device", '"pmic"')
    return table
