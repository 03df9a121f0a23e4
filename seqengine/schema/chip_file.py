"""The shape of a chip file."""

from typing import Annotated, Literal

from pydantic import Field

from seqengine.schema.base import Current, Frequency, Inductance, Model, Name, Time, Voltage

Byte = Annotated[int, Field(ge=0, le=255)]
Address = Annotated[str, Field(pattern="^[0-9A-Fa-f]{2}$")]
BusAddress = Annotated[int, Field(ge=0x08, le=0x77)]
Amount = Annotated[float, Field(ge=0, le=1e7)]
Positive = Annotated[float, Field(gt=0, le=1e7)]
Code = Annotated[int, Field(ge=0, le=65535)]
Scalar = bool | int | str
Block = Literal["chip", "backlight", "bias", "flash"]
Event = Literal[
    "enable", "reset", "boost", "positive_on", "negative_on", "positive_off", "negative_off",
    "backlight_on", "backlight_off", "pwm_on", "level", "duty", "flash",
]  # fmt: skip


class BusEntry(Model):
    address: BusAddress
    other_addresses: list[BusAddress] = Field(default=[], description="that a pin or the part's suffix can select")
    woken_by_rail_pins: bool = Field(False, description="the chip answers only while a rail pin is high")
    auto_increment: bool = False
    vendor: Byte | None = None
    lookalikes: dict[Name, list[Annotated[dict[str, Byte], Field(min_length=1)]]] = Field(default={})


class RegisterEntry(Model):
    name: Name
    reset: Byte | Literal["unknown"] | None = Field(None, description='if "unknown", it is read and never assumed')
    writable: bool = True
    never_touch: bool = Field(False, description="it is neither read nor written, and needs no `reset`")


class RangeEntry(Model):
    first: str
    last: str
    step: str
    saturates: bool = False


class VariantEntry(Model):
    field: str
    value: Scalar
    values: list[Scalar]


class FieldEntry(Model):
    bits: str
    values: list[Scalar] | None = None
    range: RangeEntry | None = None
    variant: VariantEntry | None = None
    inverted: bool = Field(False, description="the register holds the complement of the code")
    on: Code | None = Field(None, description="of an enable with several bits: the code for on")
    off: Code | None = Field(None, description="and the code for off")
    fixed: Code | None = Field(None, description="the one code that it must have before an output comes on")
    wait: Time = Field(0, description="after `fixed` is written")
    about: Name | None = None
    source: Name = "register map"


class FlagEntry(Model):
    bits: str
    holds: Literal["until-read", "while-present", "until-reset"] = "until-read"
    stops: Literal["nothing", "while-present", "until-re-enabled"] = "nothing"


class CurveEntry(Model):
    mapping: Literal["linear", "exponential"]
    resolution: int | None = Field(None, ge=1, le=16)
    top: int | None = Field(None, ge=1, le=65535)
    bottom: int = Field(1, ge=1, le=65535, description="the lowest usable code")
    offset: Amount = 0
    step: Amount = 0
    base: float | None = Field(None, gt=1, le=2)
    full_scale_is: Positive | None = None
    duty_scales: Literal["current", "code"] = "current"
    duty_unconfirmed: bool = False


class SamplingEntry(Model):
    rate: Frequency | None = None
    min_frequency: Frequency
    max_frequency: Frequency | None = None
    min_pulse: Time


class AdviceEntry(Model):
    inductor: Inductance
    current: Current
    leds: list[int]
    ocp: list[Current]
    min_supply: list[Voltage]


class BoostEntry(Model):
    current_limit: Current | None = None
    limit_tolerance: float = Field(0, ge=0, lt=1)
    frequency: Frequency | None = None
    inductor: Inductance | None = None
    efficiency: float = Field(ge=0.1, le=1)
    headroom: Voltage | None = None
    max_duty: dict[Frequency, Annotated[float, Field(gt=0, le=1)]] = Field(default={})
    auto_frequencies: list[Frequency] | None = Field(None, min_length=3, max_length=3)


class FlashEntry(Model):
    boost: BoostEntry | None = None


class BacklightEntry(Model):
    max_current: Current | None = None
    reference: Voltage | None = Field(
        default=None, description="the full scale is this over the profile's `set_resistor`"
    )
    min_leds: int = 1
    max_leds: int | None = None
    fastest_dimming: Time | None = None
    max_step_up: Positive | None = None
    curves: list[CurveEntry] = Field(default=[])
    sampling: list[SamplingEntry] = Field(default=[])
    min_hysteresis: dict[Frequency, int] = Field(default={})
    advice: list[AdviceEntry] = Field(default=[])
    boost: BoostEntry | None = None


class HeadroomEntry(Model):
    least: Voltage
    advised: Voltage
    most_over_negative: Voltage | None = None


class ModeEntry(Model):
    together: bool = False
    lag: Time = 0
    gate: Literal["positive", "negative"] | None = None
    regulated: bool = True
    pulsed: bool = False


class BiasEntry(Model):
    headroom: HeadroomEntry | None = None
    modes: dict[str, ModeEntry] = Field(default={})


class WireEntry(Model):
    reference: Voltage
    feedback: Voltage | None = None
    strings: int = Field(ge=1, le=16)
    ovp: Voltage
    shutdown: Time
    pwm_shutdown: Time = 0
    pwm_safe_low: Time | None = None
    soft_start: Time
    address: Byte = 0
    timing: dict[str, Time] = Field(default={})


class Locked(Model):
    kind: Literal["locked"]
    fields: list[str]
    while_: list[str] = Field(alias="while", min_length=1)
    source: Name


class Latched(Model):
    kind: Literal["latched"]
    fields: list[str]
    by: Byte
    source: Name


class ReEnable(Model):
    kind: Literal["re-enable"]
    fields: list[str]
    source: Name


class ClearsOnRead(Model):
    kind: Literal["clears-on-read"]
    registers: list[Byte]
    source: Name


class Trigger(Model):
    kind: Literal["trigger"]
    field: str
    while_: str | None = Field(None, alias="while")
    source: Name


class DelayEntry(Model):
    time: Time = 0
    field: str | None = None
    factor: Positive = 1
    only_if: str | None = None


class ReadyAfter(Model):
    kind: Literal["ready-after"]
    delays: dict[Event, DelayEntry]
    source: Name


Rule = Annotated[Locked | Latched | ReEnable | ClearsOnRead | Trigger | ReadyAfter, Field(discriminator="kind")]


class ChipFile(Model):
    format: Literal[1]
    name: Name
    summary: Name
    protocol: Literal["registers", "one-wire", "pulse", "pwm", "plain-pwm"]
    supply: list[Voltage] | None = Field(None, min_length=2, max_length=2)
    pins: list[Literal["enable", "positive", "negative", "strobe"]] = Field(default=[])
    unconfirmed: list[str] = Field(default=[])
    bus: BusEntry | None = None
    wire: WireEntry | None = None
    registers: dict[Address, RegisterEntry] = Field(default={})
    fields: dict[Block, dict[Annotated[str, Field(pattern="^[a-z][a-z0-9_]*$")], FieldEntry]] = Field(default={})
    flags: dict[str, FlagEntry] = Field(default={})
    backlight: BacklightEntry | None = None
    bias: BiasEntry | None = None
    flash: FlashEntry | None = None
    rules: list[Rule] = Field(default=[])

    def boosts(self) -> dict[str, BoostEntry]:
        """The boosts that the file describes, by block."""
        tables = {"backlight": self.backlight, "flash": self.flash}
        return {block: table.boost for block, table in tables.items() if table and table.boost}
