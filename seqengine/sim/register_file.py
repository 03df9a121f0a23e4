"""The bus side of a simulated I2C chip: its registers, and the rules about writing and reading them."""

from abc import abstractmethod

from seqengine.errors import BusError
from seqengine.model import keys
from seqengine.model.board import Device
from seqengine.model.chip import RAILS, Field
from seqengine.model.quantity import Value, show
from seqengine.sim.chip_model import ChipModel
from seqengine.sim.trace import LONG_AGO_NS, Trace


class RegisterFile(ChipModel):
    def __init__(self, device: Device, trace: Trace) -> None:
        super().__init__(device, trace)
        self._reset_values = self._chip.reset
        self._fields_in = {
            at: [f for f in self._chip.fields.values() if at in f.registers] for at in self._chip.registers
        }
        self._deferred = [f for f in self._chip.fields.values() if f.latched_by is not None or f.needs_restart]
        self.keeps_registers = False  # through a shutdown, which two of the datasheets leave open
        self.answers_at_ns = LONG_AGO_NS
        self.registers: dict[int, int] = {}
        self.in_effect: dict[int, int] = {}  # the registers as the silicon acts on them
        self.flags: frozenset[str] = frozenset()
        self.level_written = False
        self.fixed_ready_ns = LONG_AGO_NS  # when the last wait of a fixed field ends
        self.reset()

    @abstractmethod
    def written(self, address: int, before: dict[int, int]) -> None:
        """Acts on a byte that has arrived."""

    @abstractmethod
    def measured_duty(self) -> float: ...

    def reset(self, sparing: str | None = None) -> None:
        kept = [field for name, field in self._chip.fields.items() if sparing and name.startswith(sparing)]
        registers, in_effect = dict(self._reset_values), dict(self._reset_values)
        for field in kept:
            field.store(registers, field.code(self.registers))
            field.store(in_effect, field.code(self.in_effect))
        self.registers = registers
        self.in_effect = in_effect
        self.flags = frozenset()
        self.level_written = False

    def __getitem__(self, name: str) -> Value | None:
        return self._chip.value(name, self.in_effect)

    def number(self, name: str) -> int:
        return self._chip.number(name, self.in_effect)

    @property
    def enabled(self) -> bool:
        """Whether its pins let it run. With none of those wired, they do."""
        roles = RAILS if self._chip.woken_by_rail_pins else ("enable",)
        return any([self.pins[role] for role in roles if role in self.pins] or [True])

    def is_asleep(self, block: str) -> bool:
        """Whether a fixed field that has a wait, such as a sleep bit, keeps a block from running."""
        unset = self._chip.unset_fixed_fields(block, self.in_effect) if self._chip.fixed_fields else []
        return any(field.wait_ns for field in unset) and not self._chip.woken_by_rail_pins

    def take_effect(self, field: Field) -> None:
        field.store(self.in_effect, field.code(self.registers))

    def not_in_effect(self) -> list[Field]:
        return [f for f in self._deferred if self._chip.value(f.name, self.registers) != self[f.name]]

    # The bus

    def _address(self, register: int, count: int) -> range:
        if not self.enabled or "lost" in self.conditions or self.now_ns < self.answers_at_ns:
            if self.enabled and self.now_ns < self.answers_at_ns:
                self.report_violation(
                    "too-early", register, "the chip was addressed before it was ready; wait longer after waking it"
                )
            raise BusError(f"{self._device.name}: no acknowledge at {self._device.address:#04x} (simulated)")
        if count > 1 and not self._chip.auto_increment:
            self.report_violation(
                "block-transfer",
                register,
                f"the {self._chip.name} is not known to step to the next register, "
                "so these bytes may all go to the first; use one transfer for each",
            )
        span = range(register, register + count)
        for address in (address for address in self._chip.never_touched if address in span):
            fact = f"{address:02X} ({self._chip.never_touched[address]}) must never be touched"
            self.report_violation("never-touch", address, f"{fact}, and this may harm the chip for good; remove it")
        return span

    def read(self, register: int, count: int) -> bytes:
        span = self._address(register, count)
        seen = self.registers | self._live_bits(span)
        for address in span:
            if address not in seen and address not in self._chip.never_touched:
                self.report_violation(
                    "unknown-register", address, f"the {self._chip.name} has no register {address:02X} to read"
                )
        flags = [self._chip.flags[name] for name in self.flags]
        cleared = {
            f.name: f.bits[-1].register for f in flags if f.bits[-1].register in span and f.holds == "until-read"
        }
        if cleared:
            plain = set(self._chip.plain_registers)
            if plain.intersection(span) and not plain.issuperset(cleared.values()):
                self.report_violation(
                    "flags-lost", register, "a read of settings ran through the flags, clearing them; split it"
                )
            self.flags = self.flags.difference(cleared)
            self.react()
        return bytes([seen.get(address, 0) for address in span])

    def _live_bits(self, span: range) -> dict[int, int]:
        """The registers that show what is going on: the flags, and the measured duty."""
        live: dict[int, int] = {}
        if (duty := self._chip.fields.get(keys.DUTY)) and any(address in span for address in duty.registers):
            live = dict.fromkeys(duty.registers, 0)
            duty.store(live, round(self.measured_duty() * ((1 << duty.width) - 1)))
        for bits in (self._chip.flags[name].bits[-1] for name in self.flags):  # of several bits, one is raised
            live[bits.register] = live.get(bits.register, self.registers[bits.register]) | 1 << bits.low
        return live

    def write(self, register: int, data: bytes) -> None:
        for address, value in zip(self._address(register, len(data)), data, strict=True):
            if address in self._chip.never_touched:
                continue
            if address not in self.registers:
                fact = f"the {self._chip.name} has no register {address:02X}"
                outcome = "this is meant for another chip, or reaches an undocumented one"
                self.report_violation("unknown-register", address, f"{fact}, so {outcome}; remove the write")
            elif not self._chip.registers[address].writable:
                self.report_violation(
                    "read-only", address, f"{address:02X} is read-only, so the write is lost; remove it"
                )
            else:
                self._write_byte(address, value)

    def _write_byte(self, address: int, value: int) -> None:
        before = dict(self.registers)
        if raised := value & self._chip.flag_masks.get(address, 0):
            fact = f"the flags {raised:#04x} of {address:02X} are written as 1, which may clear or raise them"
            self.report_violation("flag-written", address, f"{fact}; write them as 0", "warning")
        self.registers[address] = value = value & ~raised
        self._judge(address, before)
        self._judge_fixed_fields(address, before)
        for name, sparing in ((keys.RESET, None), (keys.RESET_SPARING_BIAS, "bias.")):
            if self._chip.value(name, self.registers):
                self.reset(sparing)
                self.answers_at_ns = self.now_ns + self._chip.delay_ns("reset", self.registers)
                self.react()
                return
        acting = dict(self.in_effect)
        self.in_effect[address] = value
        for field in self._deferred:
            field.store(self.in_effect, field.code(self.registers if field.latched_by == address else acting))
        if level := self._chip.fields.get(keys.LEVEL):
            self.level_written |= address == level.latched_by or (
                level.latched_by is None and address in level.registers
            )
        self.written(address, acting)

    def _judge_fixed_fields(self, address: int, before: dict[int, int]) -> None:
        """Objects to an enable that is set before the fixed fields of its output, or within their waits."""
        chip = self._chip
        for field in self._fields_in[address] if chip.fixed_fields else ():
            if field.wait_ns and field.code(before) != field.fixed == field.code(self.registers):
                self.fixed_ready_ns = max(self.fixed_ready_ns, self.now_ns + field.wait_ns)
        for field in self._fields_in[address] if chip.fixed_fields else ():
            if field.name not in keys.ENABLES or not chip.value(field.name, self.registers):
                continue
            if chip.value(field.name, before):
                continue
            for unset in chip.unset_fixed_fields(field.name.partition(".")[0], self.registers):
                fact = f"{field.name} is set while {unset.key} is {unset.code(self.registers):#x}"
                self.report_violation("fixed-field", address, f"{fact}; first write {unset.fixed:#x} there")
            if (early_ns := self.fixed_ready_ns - self.now_ns) > 0:
                self.report_timing_violation(
                    "wait", f"{field.name} is set {show(early_ns, 'ns')} before the chip is ready"
                )

    def _is_on_its_way(self, field: Field, before: dict[int, int]) -> bool:
        """Whether a setting in several registers may hold any code between their writes, as nothing acts on it."""
        if len(field.registers) == 1:
            return False
        if field.name in keys.SWITCHES:  # it does act, but may have no way out of an undefined code except another
            return self._chip.value(field.name, before) is None
        block = field.name.partition(".")[0]
        signals = RAILS if block == "bias" else [block]
        return field.latched_by is not None or not any(self.swing(signal).after for signal in signals)

    def _judge(self, address: int, before: dict[int, int]) -> None:
        chip = self._chip
        register = self._chip.registers[address]
        value = self.registers[address]
        stray = (value ^ before[address]) & register.reserved
        if stray and not register.has_known_reset:
            fact = (
                f"bits {stray:#04x} of {address:02X} have no field and no known reset value, and this may change them"
            )
            self.report_violation("reserved-bits", address, f"{fact}; read the register, and keep them", "warning")
        elif stray := stray & (value ^ register.reset):
            right = value & ~register.reserved | register.reset & register.reserved
            fact = f"reserved bits {stray:#04x} of {address:02X} leave their reset value, with no documented effect"
            self.report_violation("reserved-bits", address, f"{fact}, as if meant for another chip; write {right:#04x}")
        for field in self._fields_in[address]:
            if field.code(before) == field.code(self.registers):
                continue
            now = chip.value(field.name, self.registers)
            if now is None and not self._is_on_its_way(field, before):
                self.report_violation(
                    "reserved-value",
                    address,
                    f"{field.key} is set to a code that the datasheet does not define; use one that it does",
                )
            if held := [guard for guard in field.locked_while if chip.value(guard, before)]:
                guards = " and ".join(" ".join(map(str, chip.fields[guard].bits)) for guard in held)
                fact = f"{field.key} becomes {show(now, field.unit)} while locked by the enables in {guards}"
                self.report_violation(
                    "locked-field", address, f"{fact}, so it may not take effect; write it before the enables"
                )
