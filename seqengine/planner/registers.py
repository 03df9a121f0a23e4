"""One I2C chip within a plan: what its registers will hold, and the rules that every write to it keeps."""

from collections.abc import Iterable, Mapping

from seqengine.model import keys
from seqengine.model.board import Device, Settings
from seqengine.model.chip import Field, show_strings
from seqengine.model.operations import Read, Write
from seqengine.model.quantity import Value, show
from seqengine.planner.draft import Draft


def _setting_words(field: Field, value: Value) -> str:
    if field.fixed is not None:
        return f"{field.key} = {field.fixed:#x}" if field.width > 1 else f"{field.key} = {field.fixed}"
    is_mask = field.key in ("strings", "feedback_off")
    return f"{field.key} = {show_strings(int(value)) if is_mask else show(value, field.unit)}"


class RegisterFile:
    def __init__(self, draft: Draft, device: Device, reset: str | None) -> None:
        self.draft = draft
        self.device = device
        self.chip = device.chip
        found = draft.observed.registers.get(device.name)
        self.awake = found is not None
        self.silent = device.name in draft.observed.silent
        self.values = self.chip.reset_values() | (found or {})
        self.reset = reset  # the field of a soft reset that is still to be sent
        self._unverified: set[int] = set()
        self._triggers = [(f, self.chip.fields[f.fires_while]) for f in self.chip.fields.values() if f.fires_while]
        # Fields whose register may hold something other than what is in effect.
        self.unlatched: set[str] = set()
        if self.awake and draft.observed.in_doubt:
            self.assume_unlatched("")

    def __getitem__(self, name: str) -> Value | None:
        return self.chip.value(name, self.values)

    def number(self, name: str) -> int:
        return self.chip.number(name, self.values)

    def delay_ns(self, event: str, swing_mv: int = 0) -> int:
        return self.chip.delay_ns(event, self.values, swing_mv)

    def differing(self, settings: Mapping[str, Value]) -> Settings:
        """Those of `settings` that the chip has, and does not hold yet."""
        fields = self.chip.fields
        changes = {name: value for name, value in settings.items() if name in fields and self[name] != value}
        for name in settings.keys() & fields.keys():  # the same value can need another code in another variant
            if (variant := fields[name].variant) and variant.field in changes:
                changes[name] = settings[name]
        return changes

    def needs_restart(self, settings: Settings, *parts: str) -> str | None:
        """The first of `settings` that cannot change, or would not take effect, while one of `parts` is on."""
        for name in self.differing(settings):
            field = self.chip.fields[name]
            if field.locked_while:
                return f"its {field.key} is locked while it is on"
            if field.is_torn and name != keys.BIAS_MODE and self._changes_several(field, settings[name]):
                return f"its {field.key} would pass through another value between two writes"
            if field.needs_restart in parts:
                return f"a new {field.key} setting takes effect only when it comes on"
        return None

    def _changes_several(self, field: Field, value: Value) -> bool:
        """Whether more than one register has to be written to give a field this value."""
        after = self.chip.with_values(self.values, {field.name: value})
        return sum(after[address] != self.values[address] for address in field.registers) > 1

    def holds_fixed_fields(self, block: str) -> bool:
        """If not, an output whose enable is set may be dark, and would come on as soon as they are written."""
        return not self.chip.fixed_fields or not self.chip.unset_fixed_fields(block, self.values)

    def settable(self, block: str) -> list[Field]:
        fields = (field for name, field in self.chip.fields.items() if name.startswith(block) and field.fixed is None)
        return [f for f in fields if f.name not in keys.SWITCHES and self.chip.registers[f.registers[0]].writable]

    def with_defaults(self, block: str, settings: Settings) -> Settings:
        """`settings`, and the reset value of every other setting of the block that has left it.

        An output that starts from off gets these, so that nothing depends on what a bootloader left behind. A setting
        whose reset value is not known stays as it was read.
        """
        reset = self.chip.reset_values()
        strayed = (
            [] if self.values == reset else [f for f in self.settable(block) if f.code(self.values) != f.code(reset)]
        )
        strayed = [field for field in strayed if self.chip.knows_reset_of(field.name)]
        wanted = self.chip.with_values(reset, settings) if strayed else reset
        defaults = {
            field.name: value for field in strayed if (value := self.chip.value(field.name, wanted)) is not None
        }
        return defaults | {name: value for name, value in settings.items() if name not in keys.SWITCHES}

    # Writing

    def write(self, settings: Mapping[str, Value], why: str = "", always: Mapping[str, str] | None = None) -> None:
        """Sets fields in as few transfers as the chip allows, and keeps every other bit.

        The fields of `always` are written even if they hold their value, and bring their own words.
        """
        fields, always = self.chip.fields, always or {}
        changes = self.differing(settings)
        if not changes and not always:
            return
        self._unlock(changes)
        after = self.chip.with_values(self.values, changes)
        addresses = {at for name in changes for at in fields[name].registers if after[at] != self.values[at]}
        addresses.update(address for name in always for address in fields[name].registers)
        for trigger, condition in self._triggers:
            # One that was left set would fire again with any write to its register.
            if trigger.name not in settings and condition.code(after) and addresses.intersection(trigger.registers):
                trigger.store(after, 0)
        words = {} if why else {name: _setting_words(fields[name], value) for name, value in changes.items()}
        words.update(always)
        named = sorted((fields[name] for name in {*changes, *always}), key=lambda f: (f.registers, f.name))
        for first, count in self.chip.transfers(self._in_order(addresses, named, changes)):
            span = range(first, first + count)
            for address in span:
                self.unlatched.update(f.name for f in named if f.latched_by is not None and address in f.registers)
                self.unlatched = {name for name in self.unlatched if fields[name].latched_by != address}
            said = why or ", ".join(words[f.name] for f in named if any(address in span for address in f.registers))
            self.draft.add(Write(self.device.name, first, bytes(after[address] for address in span), said))
        if always or not keys.SWITCHES.issuperset(changes):
            self._unverified |= addresses
        self.values = after

    def _in_order(self, addresses: set[int], named: list[Field], changes: Settings) -> list[int]:
        """Orders the registers of one write: enables going off, settings, their latches, then enables coming on."""
        ranks = dict.fromkeys(addresses, 0)
        for field in named if len(addresses) > 1 else ():
            if field.latched_by in field.registers[:-1]:  # it must follow the field's other registers
                ranks[field.latched_by] = 1
        for place, name in enumerate(keys.ENABLES, 2) if len(addresses) > 1 else ():
            if name in changes:
                ranks[self.chip.fields[name].registers[0]] = place if changes[name] else -place
        return sorted(addresses, key=lambda address: (ranks[address], address))

    def _unlock(self, changes: Settings) -> None:
        """An output that is off may still have part of a lock set, such as its strings."""
        for name in changes:
            if guards := self.differing(dict.fromkeys(self.chip.fields[name].locked_while, 0)):
                self.write(guards, f"unlock {self.chip.fields[name].key}")

    def assume_unlatched(self, block: str) -> None:
        """Takes it that someone may have written the block's latched fields, and not their latch."""
        self.unlatched |= {
            n for n, field in self.chip.fields.items() if field.latched_by is not None and n.startswith(block)
        }

    def latch(self, block: str, except_by: tuple[int, ...] = ()) -> None:
        """Puts into effect whatever of the block waits for a latch, other than one about to be written anyway."""
        latches = {self.chip.fields[name].latched_by for name in self.unlatched if name.startswith(block)}
        for address in sorted(address for address in latches if address is not None and address not in except_by):
            carrier = next(name for name, field in self.chip.fields.items() if address in field.registers)
            self.write({}, always={carrier: f"written again, which latches the new {block.rstrip('.')} settings"})

    # Reading

    def verify(self, block: str, why: str, also: Iterable[str] = ()) -> None:
        """Reads back what was written to a block. Its fixed fields and those of `also` are read in any case."""
        fields = self.chip.fields
        also = [*also, *(field.name for field in self.chip.fixed_fields_of(block.rstrip(".")))]
        ours = {address for name, field in fields.items() if name.startswith(block) for address in field.registers}
        wanted = self._unverified & ours | {address for name in also for address in fields[name].registers}
        self._read(wanted, why)

    def verify_field(self, name: str, why: str) -> None:
        """Reads back one field, and no other bit of its registers."""
        for bits in self.chip.fields[name].bits:
            expect = bytes([self.values[bits.register]])
            self.draft.add(Read(self.device.name, bits.register, expect, bytes([bits.mask]), why))

    def _read(self, wanted: set[int], why: str, assumed: bool = False) -> None:
        """Reads through the registers between those wanted, but never through one that holds only flags."""
        for start, length in self.chip.plain_spans:
            if hits := [address for address in range(start, start + length) if address in wanted]:
                span = range(hits[0], hits[-1] + 1)
                expect = bytes(self.values[address] for address in span)
                mask = bytes(self._known_bits(address, assumed) for address in span)
                self.draft.add(Read(self.device.name, span[0], expect, mask, why, assumed))
                self._unverified.difference_update(span)

    def _known_bits(self, address: int, at_reset: bool) -> int:
        """The bits of a register that a read must find as we have them."""
        register = self.chip.registers[address]
        if register.writable:
            # Where so little is known, a bit that no field names may be one that the chip changes itself.
            known = 0xFF if register.has_known_reset else 0 if at_reset else 0xFF & ~register.reserved
            return known & ~self.chip.flag_masks.get(address, 0)
        is_known = register.has_known_reset or self.chip.vendor is not None
        vendor = self.chip.fields.get(keys.VENDOR) if is_known else None
        return sum(bits.mask for bits in vendor.bits if bits.register == address) if vendor else 0

    # The chip as a whole

    def wake(self, block: str) -> None:
        """Makes the chip ready for an output of this kind. If it was shut down, it is checked before any write."""
        if not self.awake:
            self.draft.pin(self.device.pins.get("enable"), 1, f"wake {self.device.name}")
            self.draft.wait(self.delay_ns("enable"), "until it answers on the bus")
            self.awake = True
            if self.chip.unknown_registers:
                self._check_assumed(f"what does the {self.chip.name} hold? The rest is planned from that")
                self.draft.mark(replans=self.device.name)
            else:
                self._check_assumed(f"is it the {self.chip.name}, at its reset values?")
        self.send_reset()
        self._write_fixed_fields(block)
        self.write(self.device.settings)
        self.latch("chip.")

    def _write_fixed_fields(self, block: str) -> None:
        """Writes them in the order of the chip file, together as far as the next one that has a wait."""
        batch: Settings = {}
        for field in self.chip.unset_fixed_fields(block, self.values):
            batch[field.name] = field.fixed or 0
            if field.wait_ns:
                self.write(batch)
                self.draft.wait(field.wait_ns, f"for {field.key} to take effect")
        self.write(batch)

    def send_reset(self) -> None:
        if self.reset is None or not self.awake:
            return
        spared = [f for name, f in self.chip.fields.items() if name.startswith("bias.") and self.reset != keys.RESET]
        before = self.values
        field = self.reset
        self.reset = None
        self.write({field: 1}, "soft reset, sparing the bias" if spared else "soft reset")
        self.draft.mark(resets=self.device.name)
        self.draft.wait(self.delay_ns("reset"), "for the reset to finish")
        self.values = self.chip.reset_values()
        self.unlatched = {field.name for field in spared} & self.unlatched
        for kept in spared:
            kept.store(self.values, kept.code(before))
        self._check_assumed("is it back at its reset values?")

    def _check_assumed(self, why: str) -> None:
        checked = {address for address in self.chip.plain_registers if self._known_bits(address, at_reset=True)}
        self._read(checked.union(self.chip.unknown_registers), why, assumed=True)

    def shut_down(self, why: str) -> None:
        if enable := self.device.pins.get("enable"):
            self.draft.pin(enable, 0, why)
            self.note_shut_down()

    def note_shut_down(self) -> None:
        self.awake = self.silent = False
        self.values = self.chip.reset_values()
        self.unlatched.clear()
