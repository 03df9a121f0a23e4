"""A chip file's registers, fields and flags: no overlap, no code without a meaning, no dangling name."""

import re

from seqengine.model import keys
from seqengine.model.chip import Bits, Field, Flag, Register, Variant
from seqengine.model.faults import EVENTS, FAULTS, UNFLAGGED
from seqengine.model.quantity import Value, parse, unit_of
from seqengine.model.text import quote, suggest
from seqengine.schema.chip_file import ChipFile, FieldEntry, RangeEntry, Scalar
from seqengine.schema.document import Document, Path

_WIDEST = 16


class RegisterMap:
    def __init__(self, entry: ChipFile, document: Document) -> None:
        self._document = document
        self._owners: dict[tuple[int, int], str] = {}
        self.registers = {
            int(address, 16): Register(register.name, register.reset, register.writable, 0xFF, False)
            for address, register in sorted(entry.registers.items(), key=lambda item: int(item[0], 16))
        }
        if len(self.registers) < len(entry.registers):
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
                self.flags[name] = Flag(name, self._flag_bit(name, flag.bits), flag.holds, flag.stops)
            except ValueError as error:
                document.error(("flags", name), str(error))
        self.lookalikes: list[tuple[str, dict[Bits, int]]] = []
        for name, signatures in entry.bus.lookalikes.items() if entry.bus else ():
            try:
                self.lookalikes += [(name, self._read_signature(reads)) for reads in signatures]
            except ValueError as error:
                document.error(("bus", "lookalikes", name), str(error))

    def has(self, name: str, at: Path) -> bool:
        if name not in self.fields:
            self._document.error(at, f"there is no field {quote(name)}; {suggest(name, list(self.fields))}")
        return name in self.fields

    def has_register(self, address: int, at: Path) -> bool:
        if address not in self.registers:
            self._document.error(at, f"there is no register {address:02X}; add it to [registers]")
        return address in self.registers

    def _flag_bit(self, name: str, text: str) -> Bits:
        known = [*(fault for fault in FAULTS if fault not in UNFLAGGED), *EVENTS]
        if name not in known:
            raise ValueError(f"not one of the common fault names; {suggest(name, known)}")
        bits = self._claim(name, text)
        if len(bits) > 1 or bits[0].width > 1 or self.registers[bits[0].register].writable:
            raise ValueError("a flag is one bit of a register with writable = false; correct `bits`")
        return bits[0]

    def _bits(self, text: str) -> Bits:
        found = re.fullmatch(r"([0-9A-Fa-f]{2})\[([0-7])(?::([0-7]))?\]", text)
        if not found or int(found[3] or 0) > int(found[2]):
            raise ValueError(f'{quote(text)} does not name bits; write "02[7:5]" or "08[4]", high bit first')
        address = int(found[1], 16)
        high = int(found[2])
        low = int(found[3] or found[2])
        if address not in self.registers:
            raise ValueError(f"there is no register {address:02X}; add it to [registers]")
        return Bits(address, low, high - low + 1)

    def _read_signature(self, reads: dict[str, int]) -> dict[Bits, int]:
        signature = {self._bits(text): value for text, value in reads.items()}
        if {bits.register for bits in signature} & {flag.bits.register for flag in self.flags.values()}:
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
        if entry.range and entry.values:
            raise ValueError("has both `range` and `values`; keep one")
        unit, values = _spread(entry.range, width) if entry.range else _table(entry.values or [], width)
        is_code = name in keys.DERIVED or name == keys.STRINGS
        if not values and not is_code:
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
        return Field(
            name,
            bits,
            tuple(sorted({part.register for part in bits})),
            entry.about or about,
            entry.source,
            unit,
            values,
            variant,
        )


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
