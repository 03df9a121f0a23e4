"""A chip, as its file describes it.

A field's name is its role: `backlight.ovp` is what a profile's `ovp` key sets on a backlight. The planner
and the simulator find fields by those names, and so never need a part number.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from seqengine.model import keys
from seqengine.model.quantity import Value

RAILS = ("positive", "negative")

Registers = Mapping[int, int]


class Register(NamedTuple):
    name: str
    reset: int  # a stand-in, unless `has_known_reset`
    writable: bool
    reserved: int  # mask of the bits that no field or flag names
    clears_on_read: bool
    has_known_reset: bool = True


class Bits(NamedTuple):
    register: int
    low: int
    width: int

    @property
    def mask(self) -> int:
        return ((1 << self.width) - 1) << self.low

    def __str__(self) -> str:
        span = f"{self.low + self.width - 1}:{self.low}" if self.width > 1 else self.low
        return f"{self.register:02X}[{span}]"


class Variant(NamedTuple):
    """Other meanings that a field's codes take while another field has a certain value."""

    field: str
    value: Value
    values: tuple[Value | None, ...]


class Field(NamedTuple):
    name: str
    bits: tuple[Bits, ...]  # most significant first
    registers: tuple[int, ...]  # those that the bits lie in, ascending
    about: str
    source: str  # the place in the datasheet
    unit: str | None
    values: tuple[Value | None, ...]  # by code, None where reserved; empty if the code is the value
    variant: Variant | None = None
    locked_while: tuple[str, ...] = ()  # may only change while these fields are all zero
    latched_by: int | None = None  # takes effect when this register is written
    needs_restart: str | None = None  # takes effect when this rail next comes on
    fires_while: str | None = None  # writing 1 is an action while this field, maybe itself, is set
    inverted: bool = False  # the register holds the complement of the code
    fixed: int | None = None  # the one code that it may have while its outputs are on
    wait_ns: int = 0  # from writing that code until the chip can go on

    @property
    def key(self) -> str:
        return self.name.partition(".")[2]

    @property
    def width(self) -> int:
        return sum(bits.width for bits in self.bits)

    @property
    def is_torn(self) -> bool:
        """Whether it takes a third value between the writes of its registers, as nothing latches them together."""
        return len(self.registers) > 1 and self.latched_by is None

    def code(self, registers: Registers) -> int:
        code = 0
        for register, low, width in self.bits:
            code = code << width | registers[register] >> low & (1 << width) - 1
        return code ^ (1 << self.width) - 1 if self.inverted else code

    def store(self, registers: dict[int, int], code: int) -> None:
        code = ~code if self.inverted else code
        for bits in reversed(self.bits):
            registers[bits.register] = registers[bits.register] & ~bits.mask | code << bits.low & bits.mask
            code >>= bits.width


class Curve(NamedTuple):
    """Maps a brightness code to the current in one string."""

    mapping: str
    resolution: int | None  # the value of `backlight.resolution` that it holds for
    top: int  # the highest code
    offset: float
    step: float  # linear: offset + step * code
    base: float | None  # exponential: offset * base ** code
    of_full_scale: bool  # the result is a share of the full scale, and not microamps
    duty_scales_code: bool  # a PWM duty multiplies the code, and not the current
    duty_unconfirmed: bool  # the datasheet supports both of those readings
    bottom: int = 1  # the lowest code that lights the LEDs as it should

    @property
    def codes(self) -> range:
        return range(self.bottom, self.top + 1)

    def effective_code(self, code: int) -> int:
        """A code, less the bits that this resolution ignores."""
        return code % (1 << self.top.bit_length())

    def current_ua(self, code: int, full_scale_ua: float = 0, duty: float = 1) -> float:
        if not code or not duty:
            return 0
        x, share = (code * duty, 1.0) if self.duty_scales_code else (code, duty)
        amount: float = self.offset * self.base**x if self.base else self.offset + self.step * x
        return amount * share * (full_scale_ua if self.of_full_scale else 1)


class Flag(NamedTuple):
    name: str
    bits: tuple[Bits, ...]  # any one of them raises it
    holds: str  # "until-read", "while-present" or "until-reset"
    stops: str  # what the chip does: "nothing", stop "while-present", or stop "until-re-enabled"

    def mask_in(self, register: int) -> int:
        return sum(bits.mask for bits in self.bits if bits.register == register)

    def raised_bits(self, registers: Registers) -> list[Bits]:
        return [bits for bits in self.bits if registers.get(bits.register, 0) & bits.mask]


class Delay(NamedTuple):
    """How long an event takes: a fixed time, plus a field's time or slew times a factor."""

    fixed_ns: int
    field: str | None
    factor: float
    only_if: str | None  # no time at all unless this field is set


class BiasMode(NamedTuple):
    together: bool = False  # the chip sequences both rails from one command
    lag_ns: int = 0  # and leaves this long between them
    gate: str | None = None  # a pin that must be high for the enable bits to count
    regulated: bool = True  # otherwise the rails follow the supply
    pulsed: bool = False  # the chip turns the rails on and off over and over

    @property
    def in_regulation(self) -> bool:
        """Whether the rails hold their set voltages all the time."""
        return self.regulated and not self.pulsed


_PLAIN_MODE = BiasMode()


class Headroom(NamedTuple):
    least_mv: int
    advised_mv: int
    most_over_negative_mv: int | None


class Sampling(NamedTuple):
    """What the PWM input can follow at one sample rate, or at all."""

    rate_hz: int | None
    min_hz: int
    max_hz: int | None
    min_pulse_ns: int


class Wire(NamedTuple):
    """A chip that is driven by its pins alone and cannot be read."""

    strings: int
    shutdown_ns: int  # the enable pin low for this long shuts it down
    pwm_shutdown_ns: int
    soft_start_ns: int
    ovp_mv: int
    feedback_mv: int | None  # set if it can regulate a voltage through a divider
    timing_ns: dict[str, int]  # the protocol's windows
    address: int
    pwm_safe_low_ns: int | None  # a longer low phase of the PWM may shut it down


class Advice(NamedTuple):
    """One cell of the datasheet's application tables."""

    inductor_nh: int
    leds: int
    current_ua: int
    ocp_ua: int
    min_supply_mv: int


class Boost(NamedTuple):
    """The converter that feeds a block's LEDs. A figure is 0 where a field of the block sets it."""

    limit_ua: int  # of the inductor's peak current
    limit_tolerance: float  # the share by which the limit can be lower
    frequency_hz: int
    inductor_nh: int  # the reference design's
    efficiency: float
    headroom_mv: int  # across the current sink or the sense resistor
    max_duty: dict[int, float]  # by switching frequency
    auto_frequencies_hz: tuple[int, ...]  # under, between and over the two thresholds


class Chip(NamedTuple):
    name: str
    summary: str
    protocol: str  # "registers", "one-wire", "pulse", "pwm" or "plain-pwm"
    outputs: tuple[str, ...]  # the kinds that it offers
    pins: tuple[str, ...]
    supply_mv: tuple[int, int]
    address: int
    auto_increment: bool
    vendor: int | None  # what `chip.vendor` reads
    lookalikes: tuple[tuple[str, dict[Bits, int]], ...]  # chips with the same vendor bits, and what betrays them
    registers: dict[int, Register]
    reset: dict[int, int]
    flag_masks: dict[int, int]  # by register, the bits that are flags
    plain_registers: tuple[int, ...]  # all but those that hold only flags
    plain_spans: tuple[tuple[int, int], ...]  # and the transfers that read them all
    fields: dict[str, Field]
    flags: dict[str, Flag]
    delays: dict[str, Delay]
    curves: tuple[Curve, ...]
    max_current_ua: int | None
    min_leds: int
    max_leds: int | None
    fastest_dimming_ns: int | None  # for each milliamp; a faster change can trip the OVP
    max_step_up: float | None  # the highest ratio of string voltage to supply
    headroom: Headroom | None
    modes: dict[str, BiasMode]
    sampling: tuple[Sampling, ...]
    min_hysteresis: tuple[tuple[int, int], ...]  # up to a PWM frequency, the least that avoids jitter
    advice: tuple[Advice, ...]
    boosts: dict[str, Boost]  # by block
    wire: Wire | None
    unconfirmed: tuple[str, ...]
    other_addresses: tuple[int, ...]  # that a pin or the part's suffix can select
    woken_by_rail_pins: bool  # it answers on the bus only while one of them is high
    never_touched: dict[int, str]  # the names of registers that may be neither read nor written
    unknown_registers: tuple[int, ...]  # the writable ones whose reset value is not known
    fixed_fields: tuple[str, ...]  # in the order in which they are written
    reference_mv: int  # if not 0, the backlight's full scale is this over a resistor on the board

    @property
    def has_pin_switched_rails(self) -> bool:
        """Whether it is a bias with no enable bits."""
        return keys.POSITIVE_VOLTAGE in self.fields and keys.POSITIVE_ENABLE not in self.fields

    def reset_values(self) -> dict[int, int]:
        return dict(self.reset)

    def knows_reset_of(self, name: str) -> bool:
        """Whether a field's value at reset is known. That is so of a field that the chip lacks."""
        field = self.fields.get(name)
        return not field or all(self.registers[address].has_known_reset for address in field.registers)

    def enables_set_at_reset(self) -> list[str]:
        """The enable fields of the outputs that the chip turns on by itself."""
        bits_count = (
            self.value(keys.BIAS_MODE, self.reset) != "off" and self.value(keys.BIAS_CONTROL, self.reset) != "pins"
        )
        names = [name for name in keys.ENABLES if name in self.fields and (bits_count or not name.startswith("bias."))]
        return [name for name in names if self.value(name, self.reset) != 0]

    def fixed_fields_of(self, block: str) -> list[Field]:
        """The fixed fields that an output of this kind needs: the chip's own, and its block's."""
        return [self.fields[name] for name in self.fixed_fields if name.startswith(("chip.", f"{block}."))]

    def unset_fixed_fields(self, block: str, registers: Registers) -> list[Field]:
        return [field for field in self.fixed_fields_of(block) if field.code(registers) != field.fixed]

    def ready_ns(self) -> int:
        """The longest that the chip needs after it was woken or reset, or a fixed field was written."""
        waits_ns = (self.fields[name].wait_ns for name in self.fixed_fields)
        return max(self.delay_ns("enable", self.reset), self.delay_ns("reset", self.reset), *waits_ns)

    def without_flags(self, registers: Registers) -> dict[int, int]:
        return {address: value & ~self.flag_masks.get(address, 0) for address, value in registers.items()}

    def flags_among_settings(self) -> dict[int, int]:
        """By register, the flags that a read of the settings clears."""
        flags = [flag for flag in self.flags.values() if flag.holds == "until-read"]
        shared = (address for address in self.flag_masks if address in self.plain_registers)
        return {address: mask for address in shared if (mask := sum(flag.mask_in(address) for flag in flags))}

    def full_scale_ua(self, registers: Registers) -> int:
        """The backlight's full scale as the registers have it. If a resistor sets it, the highest that it may be."""
        return (self.max_current_ua or 0) if self.reference_mv else self.number(keys.FULL_SCALE, registers)

    def transfers(self, addresses: Iterable[int]) -> list[tuple[int, int]]:
        """Ascending addresses as (first, count), joined where the chip steps through them by itself."""
        runs: list[tuple[int, int]] = []
        for address in addresses:
            if self.auto_increment and runs and sum(runs[-1]) == address and runs[-1][1] < 32:
                runs[-1] = (runs[-1][0], runs[-1][1] + 1)
            else:
                runs.append((address, 1))
        return runs

    def meanings(self, name: str, registers: Registers) -> tuple[Value | None, ...]:
        field = self.fields[name]
        if field.variant and self.value(field.variant.field, registers) == field.variant.value:
            return field.variant.values
        return field.values

    def value(self, name: str, registers: Registers) -> Value | None:
        """What a field is set to, or None if the chip lacks it or the code is reserved."""
        field = self.fields.get(name)
        if field is None:
            return None
        code = field.code(registers)
        return (self.meanings(name, registers) if field.variant else field.values)[code] if field.values else code

    def number(self, name: str, registers: Registers) -> int:
        """A numeric field's value; 0 if the chip lacks it."""
        value = self.value(name, registers)
        return value if isinstance(value, int) else 0

    def with_values(self, registers: Registers, values: Mapping[str, Value]) -> dict[int, int]:
        """`registers` with fields set. One whose code already means the value is left alone."""
        result = dict(registers)
        for name in sorted(values, key=lambda name: self.fields[name].variant is not None):
            if self.value(name, result) != values[name]:
                meanings = self.meanings(name, result)
                self.fields[name].store(result, meanings.index(values[name]) if meanings else int(values[name]))
        return result

    def mode(self, name: Value | None) -> BiasMode:
        return self.modes.get(str(name)) or _PLAIN_MODE

    def curve(self, mapping: object, resolution: object) -> Curve:
        return next(c for c in self.curves if mapping in (c.mapping, None) and c.resolution in (resolution, None))

    def delay_ns(self, event: str, registers: Registers, swing_mv: int = 0) -> int:
        delay = self.delays.get(event)
        if delay is None or (delay.only_if and not self.value(delay.only_if, registers)):
            return 0
        if delay.field is None:
            return delay.fixed_ns
        amount = self.number(delay.field, registers)
        if (field := self.fields[delay.field]).unit == "V/s":
            slowest = min(value for value in field.values if isinstance(value, int))  # for a reserved code
            amount = abs(swing_mv) * 10**6 // (amount or slowest)
        return delay.fixed_ns + round(amount * delay.factor)


def strings_in(mask: int) -> list[int]:
    """The numbers of the LED strings in a field that has a bit for each."""
    return [bit + 1 for bit in range(mask.bit_length()) if mask >> bit & 1]


def show_strings(mask: int) -> str:
    return " ".join(map(str, strings_in(mask))) or "none"
