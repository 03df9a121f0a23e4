"""A chip file's registers, fields and flags: no overlap, no code without a meaning, no dangling name."""

import re

from seqengine.model import keys
from seqengine.model.chip import Bits, Field, Flag, Register, Variant
from seqengine.model.faults import FLAG_NAMES
from seqengine.model.quantity import Value, parse, unit_of
from seqengine.model.text import quote, suggest
from seqengine.schema.chip_file import ChipFile, FieldEntry, RangeEntry, RegisterEntry, Scalar
from seqengine.schema.document import Document, Path

_WIDEST = 16


class RegisterMap:
    def __init__(self, entry: ChipFile, document: Document) -> None:
        self._document = document
        self._owners: dict[tuple[int, int], str] = {}
        self.registers: dict[int, Register] = {}
        self.never_touched: dict[int, str] = {}
        for address, register in sorted(entry.registers.items(), key=lambda item: int(item[0], 16)):
            self._add_register(address, register)
        if len(self.registers.keys() | self.never_touched.keys()) < len(entry.registers):
            document.error(("registers",), "an address stands twice, in two cases; remove one")
        self.fields: dict[str, Field] = {}
        for block, fields in entry.fields.items():
            for key, field in fields.items():
                try:
                    self.fields[f"{block}.{key}"] = self._field(f"{block}.{key}", field)
                except ValueError as error:
                    document.error(("fields", block, key), str(error))
        self.flags: dict[str, Flag] = {}
        for name, flag in entry.flags.items():
            try:
                self.flags[name] = Flag(name, self._flag_bits(name, flag.bits), flag.holds, flag.stops)
            except ValueError as error:
                document.error(("flags", name), str(error))
        flagged = sorted({bits.register for flag in self.flags.values() for bits in flag.bits})
        self.flag_masks = {address: sum(flag.mask_in(address) for flag in self.flags.values()) for address in flagged}
        self.lookalikes: list[tuple[str, dict[Bits, int]]] = []
        for name, signatures in entry.bus.lookalikes.items() if entry.bus else ():
            try:
                self.lookalikes += [(name, self._read_signature(reads)) for reads in signatures]
            except ValueError as error:
                document.error(("bus", "lookalikes", name), str(error))

    def _add_register(self, address: str, entry: RegisterEntry) -> None:
        if entry.never_touch:
            self.never_touched[int(address, 16)] = entry.name
            return
        if entry.reset is None:
            self._document.error(("registers", address, "reset"), 'is missing; give its value, or "unknown"')
        reset = entry.reset if isinstance(entry.reset, int) else None
        self.registers[int(address, 16)] = Register(
            entry.name,
            reset or 0,
            entry.writable,
            reserved=0xFF,
            clears_on_read=False,
            has_known_reset=reset is not None,
        )

    def plain_registers(self) -> tuple[int, ...]:
        """Those that are read for their settings: all but the ones that hold only flags."""
        with_fields = {address for field in self.fields.values() for address in field.registers}
        return tuple(
            address
            for address, register in self.registers.items()
            if address in with_fields or not (address in self.flag_masks or register.clears_on_read)
        )

    def has(self, name: str, at: Path) -> bool:
        if name not in self.fields:
            self._document.error(at, f"there is no field {quote(name)}; {suggest(name, list(self.fields))}")
        return name in self.fields

    def has_register(self, address: int, at: Path) -> bool:
        if address not in self.registers:
            self._document.error(at, self._absent(address))
        return address in self.registers

    def _absent(self, address: int) -> str:
        if address in self.never_touched:
            return f"register {address:02X} has never_touch = true; remove that, or name another register"
        return f"there is no register {address:02X}; add it to [registers]"

    def _flag_bits(self, name: str, text: str) -> tuple[Bits, ...]:
        if name not in FLAG_NAMES:
            raise ValueError(f"not one of the common fault names; {suggest(name, FLAG_NAMES)}")
        return self._claim(name, text)

    def _bits(self, text: str) -> Bits:
        found = re.fullmatch(r"([0-9A-Fa-f]{2})\[([0-7])(?::([0-7]))?\]", text)
        if not found or int(found[3] or 0) > int(found[2]):
            raise ValueError(f'{quote(text)} does not name bits; write "02[7:5]" or "08[4]", high bit first')
        address = int(found[1], 16)
        high = int(found[2])
        low = int(found[3] or found[2])
        if address not in self.registers:
            raise ValueError(self._absent(address))
        return Bits(address, low, high - low + 1)

    def _read_signature(self, reads: dict[str, int]) -> dict[Bits, int]:
        signature = {self._bits(text): value for text, value in reads.items()}
        if any(bits.register in self.flag_masks for bits in signature):
            raise ValueError("a register of flags is not read when the chip is identified; use another")
        return signature

    def _claim(self, owner: str, text: str) -> tuple[Bits, ...]:
        claimed = tuple(self._bits(part) for part in text.split() or [""])
        for bits in claimed:
            address = bits.register
            for bit in range(bits.low, bits.low + bits.width):
                if (address, bit) in self._owners:
                    raise ValueError(f"{address:02X}[{bit}] overlaps {self._owners[address, bit]}; correct one")
                self._owners[address, bit] = owner
            register = self.registers[address]
            self.registers[address] = register._replace(reserved=register.reserved & ~bits.mask)
        return claimed

    def _field(self, name: str, entry: FieldEntry) -> Field:
        bits = self._claim(name, entry.bits)
        width = sum(part.width for part in bits)
        if width > _WIDEST:
            raise ValueError(f"is {width} bits wide, past the limit of {_WIDEST}; split it")
        registers = tuple(sorted({part.register for part in bits}))
        plain = Field(name, bits, registers, entry.about or "", entry.source, None, (), inverted=entry.inverted)
        if entry.fixed is not None:
            return _fixed_field(plain, entry)
        if entry.wait:
            raise ValueError('`wait` goes with `fixed`; add that, or use a rule of kind "ready-after"')
        if entry.on is not None or entry.off is not None:
            return _coded_enable(plain, entry)
        if entry.range and entry.values:
            raise ValueError("has both `range` and `values`; keep one")
        unit, values = _spread(entry.range, width) if entry.range else _table(entry.values or [], width)
        is_code = name in keys.DERIVED or name == keys.STRINGS
        if not values and (not is_code or name in (keys.FULL_SCALE, *keys.CURRENT_FOR_USE.values())):
            raise ValueError("says nothing of what its codes mean; add `values` or `range`")
        wanted, about = keys.SETTINGS.get(name, (unit, entry.about or ""))
        if name.endswith(("full_scale", "_current")) and is_code:
            wanted = "uA"
        elif is_code and values:
            raise ValueError("is a plain code, which seqengine works out; remove `values` and `range`")
        if unit != wanted:
            raise ValueError(f"its values must be {f'quantities such as 1{wanted}' if wanted else 'free of units'}")
        if not about and not is_code:
            known = [key.partition(".")[2] for key in (*keys.SETTINGS, *keys.DERIVED)]
            raise ValueError(f"is no common setting, so it needs `about`; or {suggest(name.partition('.')[2], known)}")
        variant = None
        if entry.variant:
            when = _value(entry.variant.value)
            variant = Variant(entry.variant.field, when or 0, _table(entry.variant.values, width)[1])
        return plain._replace(about=entry.about or about, unit=unit, values=values, variant=variant)


def _fixed_field(field: Field, entry: FieldEntry) -> Field:
    assert entry.fixed is not None
    if field.name in keys.SETTINGS or field.name in keys.DERIVED:
        raise ValueError(f"seqengine sets a field named {field.key} itself; give this fixed one another name")
    if others := sorted(entry.model_fields_set & {"values", "range", "variant", "on", "off", "inverted"}):
        raise ValueError(f"`fixed` is the code that the bits hold, so `{others[0]}` has no use; remove it")
    if entry.fixed >> field.width:
        raise ValueError(f"`fixed` does not fit in {field.width} bits; give the field's code, not the register's value")
    return field._replace(fixed=entry.fixed, wait_ns=entry.wait)


def _coded_enable(field: Field, entry: FieldEntry) -> Field:
    """An enable whose values are 1 for its `on` code and 0 for its `off` code. Any other code is reserved."""
    if field.name not in keys.CODED_ENABLES:
        raise ValueError("`on` and `off` are for the enable of a backlight or a rail; remove them")
    if others := sorted(entry.model_fields_set & {"values", "range", "variant", "inverted"}):
        raise ValueError(f"`on` and `off` are the codes that the bits hold, so `{others[0]}` has no use; remove it")
    if entry.on is None or entry.off is None or entry.on == entry.off or max(entry.on, entry.off) >> field.width:
        raise ValueError(f"`on` and `off` must be two codes that fit in {field.width} bits; give both")
    meanings = {entry.on: 1, entry.off: 0}
    return field._replace(values=tuple(meanings.get(code) for code in range(1 << field.width)))


def _value(item: Scalar) -> Value | None:
    if isinstance(item, str) and (unit := unit_of(item)):
        return parse(item, unit)
    return None if item == "reserved" else item


def _table(items: list[Scalar], width: int) -> tuple[str | None, tuple[Value | None, ...]]:
    if items and len(items) != 1 << width:
        raise ValueError(f'{width} bits need {1 << width} values, not {len(items)}; pad with "reserved"')
    units = {unit_of(str(item)) for item in items if item != "reserved" and item is not False}
    if len(units) > 1:
        raise ValueError("its values mix units; give them all the same kind")
    return next(iter(units), None), tuple(_value(item) for item in items)


def _spread(entry: RangeEntry, width: int) -> tuple[str | None, tuple[Value | None, ...]]:
    unit = unit_of(entry.step)
    if unit is None:
        raise ValueError(f'the step {quote(entry.step)} is not a quantity; write it as in "50mV"')
    first, last, step = (parse(text, unit) for text in (entry.first, entry.last, entry.step))
    if not step or (last - first) % step or not 0 <= (last - first) // step < 1 << width:
        raise ValueError(f"whole steps do not lead from `first` to `last` within {width} bits; correct the range")
    values: list[Value | None] = list(range(first, last + step, step))
    return unit, (*values, *[last if entry.saturates else None] * ((1 << width) - len(values)))
