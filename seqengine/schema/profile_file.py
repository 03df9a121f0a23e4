"""The shape of a profile. Keys beyond these are settings, which are held against the chip's own file."""

from typing import Any, Literal

from pydantic import ConfigDict, Field

from seqengine.schema.base import Current, Frequency, Inductance, Model, Name, Resistance, Time, Voltage

Frame = Literal["lsb-first", "msb-first", "msb-first-bytes"]
Action = Literal["log", "shutdown", "retry"]


class WithSettings(Model):
    model_config = ConfigDict(extra="allow")


class PwmEntry(Model):
    channel: Name = Field(description='the PWM that drives the chip, as in "pwmchip0:0"')
    frequency: Frequency
    inverted: bool = Field(False, description="true if the chip sees a high while the controller's pin is low")


class DeviceEntry(WithSettings):
    chip: Name = Field(description="a shipped chip's name, or a chip file's path")
    bus: int | Name | None = Field(None, description="I2C bus: number, device path or adapter name")
    address: int | None = Field(None, description="7-bit address; the chip's own by default")
    pins: dict[str, Name] = Field(default={}, description="lines by role; no `enable` means tied high")
    pwm: PwmEntry | None = None
    frame: Frame | None = Field(None, description="the order of a 1-wire frame")


class SwitchEntry(Model):
    kind: Literal["switch"]
    line: Name = Field(description='a line\'s name, "gpiochip0:17" or "<chip label>:17"')
    active_low: bool = False
    toggle: list[Time] | None = Field(
        None, min_length=2, max_length=16, description="the times that it is on and off in turn, before it stays on"
    )


class BiasEntry(WithSettings):
    kind: Literal["bias"]
    device: Name


class BacklightEntry(WithSettings):
    kind: Literal["backlight"]
    device: Name
    max_current: Current | None = Field(
        None, description="in one string; this is 100%, and is never passed. Only pwm-backlight can do without"
    )
    strings: list[int] | None = Field(None, description="the strings that are fitted, counted from 1")
    brightness: Any = Field("100%", description="the level where a state gives none")
    min_brightness: Any = Field(None, description="where stepping down stops")
    curve: Literal["linear", "perceptual"] = Field("linear", description="how a percentage maps to current")
    dimming: Literal["register", "pwm", "one-wire", "pulse"] | None = None
    set_resistor: Resistance | None = Field(None, description="the resistor that sets the full scale")
    frame: Frame | None = Field(None, description="the order of a 1-wire frame")
    auto_frequency: list[Current] | None = Field(
        None, min_length=2, max_length=2, description="the currents at which the switching frequency steps up"
    )
    unused_feedback: bool | None = Field(None, description="false takes unused strings out of the boost's loop")
    pwm_frequency: Frequency | None = Field(None, description="that of a panel's CABC output, to be checked")
    leds_per_string: int | None = Field(None, ge=1, le=100)
    forward_voltage: Voltage | None = Field(None, description="of one LED, at its highest")
    min_supply: Voltage | None = Field(None, description="the lowest voltage at the chip's input")
    inductor: Inductance | None = Field(None, description="the one that is fitted", examples=["4.7uH", "10uH", "15uH"])
    sysfs: Name | None = Field(None, description="the class device to follow", examples=["backlight:panel"])
    enable_delay: Time = Field(0, description="of pwm-backlight: from setting the duty to raising the enable")
    disable_delay: Time = Field(0, description="of pwm-backlight: from lowering the enable to stopping the PWM")


class FlashEntry(WithSettings):
    kind: Literal["flash"]
    device: Name
    max_torch_current: Current = Field(description="in one channel")
    max_flash_current: Current = Field(description="in one channel")
    torch_limit: Time = Field(60 * 10**9, description="a torch goes out after this long")
    min_rest: Time | None = Field(None, description="between two flashes; three times the last one by default")
    torch: Current | None = Field(None, description="the current of a torch that a state holds")
    forward_voltage: Voltage | None = Field(None, description="of the LED, at the total flash current")
    min_supply: Voltage | None = Field(None, description="the lowest voltage at the chip's input")
    sysfs: Name | None = Field(None, description="the LED for the torch to follow", examples=["leds:white:torch"])


class SupplyEntry(Model):
    kind: Literal["supply"]
    device: Name
    top_resistor: Resistance = Field(description="from the output to FB")
    bottom_resistor: Resistance = Field(description="from FB to ground")
    select_line: Name | None = Field(None, description="high selects the lower level")
    select_resistor: Resistance | None = Field(None, description="from FB to the select line")
    select_voltage: Voltage | None = Field(None, description="the select line's high level")
    voltage: Voltage | None = Field(None, description="the level where a state gives none")


OUTPUTS: dict[str, type[Model]] = {
    "switch": SwitchEntry,
    "bias": BiasEntry,
    "backlight": BacklightEntry,
    "flash": FlashEntry,
    "supply": SupplyEntry,
}


class InputEntry(Model):
    line: Name | None = Field(None, description="a GPIO line, spelt as for a switch")
    active_low: bool = False
    connector: Name | None = Field(None, description='as under /sys/class/drm, with or without "card0-"')
    timeout: Time | None = Field(None, description="with one, being late or going off is the fault input_lost")


class SequenceEntry(Model):
    on: list[Any] = Field(default=[], description="outputs, inputs and least waits, in the order of power-up")
    off: list[Any] | None = Field(None, description="`on` reversed by default")
    min_off: Time = Field(0, description="the least time from a power-down to the next power-up")


class PolicyEntry(Model):
    action: Action
    after: Time | None = Field(None, description="the first wait before a retry; each further one doubles")
    attempts: int | None = Field(None, ge=1, le=16)


class ProfileFile(Model):
    format: Literal[1]
    name: str = Field("", max_length=200)
    devices: dict[str, Any] = Field(default={})
    outputs: dict[str, Any] = Field(default={})
    inputs: dict[str, Any] = Field(default={})
    sequence: dict[str, Any] = Field(default={})
    states: dict[str, Any] = Field(default={})
    faults: dict[str, Any] = Field(default={})
