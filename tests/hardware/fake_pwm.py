"""A controller in /sys/class/pwm, with the kernel's rules for each write."""

import errno
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from tests.hardware.fake_i2c import fail


@dataclass(frozen=True)
class State:
    period: int = 0
    duty_cycle: int = 0
    enable: int = 0
    polarity: str = "normal"

    @property
    def high(self) -> Fraction:
        """The pin's share of time high. Stopped, it is taken to rest at its inactive level."""
        active = min(Fraction(self.duty_cycle, self.period), Fraction(1)) if self.enable else Fraction(0)
        return active if self.polarity == "normal" else 1 - active

    def after(self, name: str, value: int | str) -> "State":
        state = replace(self, **{name: value})
        if not state.period or state.duty_cycle > state.period:
            raise fail(errno.EINVAL)
        return state


@dataclass
class FakeController:
    folder: Path
    states: dict[int, State] = field(default_factory=dict)
    owned: set[int] = field(default_factory=set)  # by kernel drivers
    min_period: int = 1
    inversed_only: bool = False
    normal_only: bool = False
    on_write: Callable[[int, State], None] = lambda number, state: None
    udev_ns: int = 0  # from an export until its files may be written
    ready_ns: int = 0
    writes: list[tuple[str, int | str]] = field(default_factory=list)

    def export(self, number: int, state: State) -> None:
        self.states[number] = state
        (self.folder / f"pwm{number}").mkdir(exist_ok=True)
        for name, value in vars(state).items():
            (self.folder / f"pwm{number}" / name).write_text(f"{value}\n")

    def write(self, path: Path, text: str, now_ns: int) -> None:
        value = text if path.name == "polarity" else int(text)
        self.writes.append((path.name, value))
        if path.name == "export":
            if value in self.owned or (self.folder / f"pwm{value}").exists():
                raise fail(errno.EBUSY)
            self.ready_ns = now_ns + self.udev_ns
            self.export(int(value), self.states.get(int(value), State()))
            return
        number = int(path.parent.name.removeprefix("pwm"))
        state = self.states[number].after(path.name, value)
        if state.period < self.min_period or (self.inversed_only and state.polarity == "normal"):
            raise fail(errno.EINVAL)
        if self.normal_only and state.polarity == "inversed":
            raise fail(errno.EINVAL)
        self.on_write(number, state)
        self.export(number, state)
