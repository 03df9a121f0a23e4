"""A validated profile: what is on the board, and the states that it can be put in."""

from collections.abc import Mapping
from typing import NamedTuple

from seqengine.errors import InputError
from seqengine.model import keys
from seqengine.model.chip import RAILS, Chip
from seqengine.model.quantity import Value
from seqengine.model.text import quote, suggest

Settings = dict[str, Value]  # by field name; only what the profile pins down


class PwmSource(NamedTuple):
    channel: str
    period_ns: int
    inverted: bool = False  # the chip sees a high while the controller's pin is low

    def high_ns(self, period_ns: int, active_ns: int) -> int:
        """Converts the time that the chip sees a high to the time that the controller's pin is high, or back."""
        return period_ns - active_ns if self.inverted else active_ns


class Device(NamedTuple):
    name: str
    chip: Chip
    bus: str | None  # a number, a device path or an adapter's name
    address: int
    pins: dict[str, str]  # role to line
    pwm: PwmSource | None
    settings: Settings
    frame: str  # the order of a 1-wire frame

    def wake_lines(self) -> list[str]:
        """The lines of which one must be high for the chip to answer on its bus. With none, it always may."""
        roles = RAILS if self.chip.woken_by_rail_pins else () if self.chip.wire else ("enable",)
        return [self.pins[role] for role in roles if role in self.pins]

    def is_shut_down(self, levels: Mapping[str, int]) -> bool:
        """Whether these levels of the lines show that the chip cannot answer."""
        return bool(lines := self.wake_lines()) and all(levels.get(line) == 0 for line in lines)


class Switch(NamedTuple):
    name: str
    line: str
    active_low: bool
    toggle_us: tuple[int, ...]  # the times that it is on and off in turn, before it stays on

    @property
    def pulses_us(self) -> tuple[int, ...]:
        """The times of the toggle that end in an edge."""
        return self.toggle_us[: len(self.toggle_us) // 2 * 2]

    @property
    def settle_us(self) -> int:
        """An odd last time of the toggle: how long it has to be on before it counts as on."""
        return sum(self.toggle_us[len(self.pulses_us) :])


class Bias(NamedTuple):
    name: str
    device: str
    settings: Settings
    rails: tuple[str, ...]
    external: bool = False  # the kernel has the rail pins; `settings` then says that the chip follows them


class Load(NamedTuple):
    """What a boost has to drive, at its worst. A figure that is not known is 0."""

    forward_mv: int = 0  # across one string, or the flash LED
    supply_mv: int = 0  # the lowest
    inductor_nh: int = 0


class Backlight(NamedTuple):
    name: str
    device: str
    settings: Settings
    dimming: str
    current_ua: int  # as asked for; the planner takes the nearest that the chip can make
    max_ua: int
    min_ua: int
    perceptual: bool
    full_scale_ua: float
    load: Load = Load()
    sysfs: str | None = None  # the class device that it follows, as in "backlight:panel"
    # False for a plain PWM whose current is not known. Each `_ua` here then counts millionths of full duty.
    has_current: bool = True
    enable_delay_us: int = 0  # of a plain PWM: from the duty to the enable's rise
    disable_delay_us: int = 0  # and from the enable's fall to the PWM's stop


class Flash(NamedTuple):
    """In a state, a torch at the `flash.torch_current` of its settings."""

    name: str
    device: str
    settings: Settings
    max_torch_ua: int
    max_flash_ua: int
    torch_limit_us: int
    min_rest_us: int | None  # from the end of one flash to the next; None for three times the last one's length
    load: Load = Load()
    sysfs: str | None = None  # the LED that the torch follows, as in "leds:white:torch"

    @property
    def channels(self) -> int:
        """How many channels feed the LED. Every current here is that in one of them."""
        count = self.settings.get(keys.FLASH_CHANNELS)
        return count if isinstance(count, int) and count > 1 else 1

    def rest_after_us(self, length_us: int) -> int:
        """The least time from the end of a flash of this length to the next."""
        return 3 * length_us if self.min_rest_us is None else self.min_rest_us


class Supply(NamedTuple):
    name: str
    device: str
    select_line: str | None
    levels_mv: tuple[int, ...]  # with the select line low, then high
    select: int


Output = Switch | Bias | Backlight | Flash | Supply
State = dict[str, Output]  # the outputs that are on, each with the settings that it has there


class Input(NamedTuple):
    """Something that the sequence waits for and does not drive: a line, or a display connector."""

    name: str
    line: str | None
    active_low: bool
    connector: str | None
    timeout_us: int | None  # None if it may be off for any length of time


class Stage(NamedTuple):
    """Steps that switch together, or else an input. A step is an output's name, or `name.positive` for a rail."""

    gap_us: int  # the least time since the stage before has settled
    steps: tuple[str, ...]
    input: str = ""


class Policy(NamedTuple):
    action: str  # "log", "shutdown" or "retry"
    after_us: int
    attempts: int
    longest_us: int = 3600 * 10**6  # of the waits, which double

    def wait_us(self, retries: int) -> int:
        """The wait before the next retry, after so many."""
        return min(self.after_us << retries, self.longest_us)


class Board(NamedTuple):
    name: str
    devices: dict[str, Device]
    outputs: dict[str, Output]
    up: tuple[Stage, ...]  # a last stage with neither steps nor an input is a closing wait
    down: tuple[Stage, ...]
    min_off_us: int
    states: dict[str, State]
    poll_us: int
    policies: dict[str, Policy]
    warnings: tuple[str, ...]
    inputs: dict[str, Input] = {}  # noqa: RUF012 (nothing changes it)

    def state(self, name: str) -> State:
        if name not in self.states:
            raise InputError(f"the profile has no state {quote(name)}; {suggest(name, list(self.states))}")
        return self.states[name]

    def device(self, name: str) -> Device:
        if name not in self.devices:
            raise InputError(f"the profile has no device {quote(name)}; {suggest(name, list(self.devices))}")
        return self.devices[name]

    def lines(self) -> list[str]:
        """Every GPIO line that we drive, as the profile spells it."""
        lines = [line for device in self.devices.values() for line in device.pins.values()]
        for output in self.outputs.values():
            if isinstance(output, Switch):
                lines.append(output.line)
            elif isinstance(output, Supply) and output.select_line:
                lines.append(output.select_line)
        return lines

    def channels(self) -> list[str]:
        return [device.pwm.channel for device in self.devices.values() if device.pwm]

    def inverted_channels(self) -> set[str]:
        return {device.pwm.channel for device in self.devices.values() if device.pwm and device.pwm.inverted}

    def class_devices(self) -> dict[str, str]:
        """By output, the class device that it follows."""
        return {name: o.sysfs for name, o in self.outputs.items() if isinstance(o, Backlight | Flash) and o.sysfs}

    def percent_only_lights(self) -> list[str]:
        """The backlights whose current is not known."""
        return [name for name, o in self.outputs.items() if isinstance(o, Backlight) and not o.has_current]

    def outputs_of(self, device: str) -> list[Output]:
        return [o for o in self.outputs.values() if not isinstance(o, Switch) and o.device == device]

    def external_biases(self) -> list[Bias]:
        return [output for output in self.outputs.values() if isinstance(output, Bias) and output.external]

    def rests(self, step: str) -> bool:
        """Whether `min_off` binds a step: it does the panel's supplies, and whatever comes first."""
        if not any(step in stage.steps for stage in self.up):
            return False
        first = next(stage for stage in self.up if stage.steps)
        return step in first.steps or not isinstance(self.outputs[output_of(step)], Backlight | Flash)


def kind_of(output: Output) -> str:
    return type(output).__name__.lower()


def steps_of(output: Output) -> list[str]:
    return [f"{output.name}.{rail}" for rail in output.rails] if isinstance(output, Bias) else [output.name]


def possible_steps_of(output: Output) -> list[str]:
    """An output's steps, including a rail that the profile leaves out, which the chip has all the same."""
    return steps_of(output._replace(rails=RAILS) if isinstance(output, Bias) else output)


def output_of(step: str) -> str:
    return step.partition(".")[0]


def rail_of(step: str) -> str:
    return step.partition(".")[2]
