"""What every simulated chip has: outputs that move in time, injected faults, and state that can be saved."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any

from seqengine.model.board import Device
from seqengine.sim.trace import LONG_AGO_NS, Swing, Trace, Violation


class ChipModel(ABC):
    """The base of every simulated chip.

    Attributes that change are public, and hold plain data one level deep. The private ones are fixed.
    """

    def __init__(self, device: Device, trace: Trace) -> None:
        self._device = device
        self._chip = device.chip
        self._trace = trace
        self.now_ns = LONG_AGO_NS
        self.swings: dict[str, Swing] = {}
        self.conditions: frozenset[str] = frozenset()  # the faults that are physically there
        self.pins = dict.fromkeys(device.pins, 0)
        self.duty: float | None = 0.0 if device.pwm else None  # None: the PWM pin is not ours

    @abstractmethod
    def faults(self) -> list[str]:
        """The faults that can be injected."""

    @abstractmethod
    def react(self) -> None:
        """Follows a change of pins, duty or conditions."""

    @abstractmethod
    def power_cycle(self) -> None: ...

    def advance(self, now_ns: int) -> None:
        """Lets whatever the chip does by itself happen, up to this time."""
        self.now_ns = now_ns

    def set_pin(self, role: str, level: int) -> None:
        self.pins[role] = level
        self.react()

    def set_pwm(self, period_ns: int, duty_ns: int) -> None:
        self.duty = duty_ns / period_ns
        self.react()

    def swing(self, signal: str) -> Swing:
        return self.swings.get(signal) or Swing(self._device.name, signal, LONG_AGO_NS, LONG_AGO_NS, 0, 0)

    def drive(self, signal: str, value: float, start_ns: int, ramp_ns: int = 0, jump_to: float | None = None) -> None:
        last = self.swing(signal)
        if value != last.after or jump_to is not None:
            before = last.value_at(start_ns) if jump_to is None else jump_to
            self.swings[signal] = Swing(self._device.name, signal, start_ns, start_ns + ramp_ns, before, value)
            self._trace.swings.append(self.swings[signal])

    def report_violation(self, rule: str, register: int | None, message: str, severity: str = "error") -> None:
        self._trace.violations.append(Violation(rule, self._device.name, register, message, severity))

    def report_timing_violation(self, rule: str, message: str) -> None:
        self._trace.timing_violations.append(Violation(rule, self._device.name, None, message))

    def save(self) -> dict[str, Any]:
        return {name: copy(value) for name, value in vars(self).items() if not name.startswith("_")}

    def restore(self, saved: dict[str, Any]) -> None:
        vars(self).update({name: copy(value) for name, value in saved.items()})
