"""The names of faults, which all chips share, and what is done about each unless a profile says otherwise."""

from typing import NamedTuple

from seqengine.model.board import Policy


class FaultKind(NamedTuple):
    block: str  # "chip", "input", or the kind of output that it concerns
    about: str
    default: Policy
    transient: bool = False  # fast dimming and inrush can raise it once, so it must be seen twice


class Fault(NamedTuple):
    device: str  # or an input
    name: str

    @property
    def of_flash(self) -> bool:
        return FAULTS[self.name].block == "flash"

    @property
    def is_electrical(self) -> bool:
        """Whether the chip flagged it. The engine finds the others itself."""
        return self.name not in UNFLAGGED

    def __str__(self) -> str:
        return f"{self.device}: {self.name}: {FAULTS[self.name].about if self.name in FAULTS else EVENTS[self.name]}"


SHUTDOWN = Policy("shutdown", 1_000_000, 3)
_THERMAL_RETRY = Policy("retry", 5_000_000, 3)
_QUICK_RETRY = Policy("retry", 100_000, 3)
_FOR_A_MINUTE = Policy("retry", 100_000, 20, longest_us=4_000_000)  # a bus can be slow to come back after sleep

FAULTS = {
    "thermal": FaultKind("chip", "the chip overheated", _THERMAL_RETRY),
    "undervoltage": FaultKind("chip", "the chip's supply is too low", Policy("retry", 1_000_000, 3), True),
    "lost": FaultKind("chip", "the chip does not answer", _FOR_A_MINUTE),
    "drift": FaultKind("chip", "its registers changed behind our back", _QUICK_RETRY),
    "late_pulses": FaultKind("chip", "its pulses could not be kept within their windows", SHUTDOWN),
    "input_lost": FaultKind("input", "the input came late, or went off", Policy("retry", 1_000_000, 3)),
    "backlight_ovp": FaultKind("backlight", "backlight over-voltage: an open string, or `ovp` too low", SHUTDOWN, True),
    "backlight_ocp": FaultKind("backlight", "the backlight boost is at its current limit", SHUTDOWN, True),
    "led_short": FaultKind("backlight", "an LED string is shorted", SHUTDOWN),
    "led_open": FaultKind("backlight", "an LED string is open", SHUTDOWN),
    "bias_ovp": FaultKind("bias", "the bias boost is over voltage", SHUTDOWN, True),
    "bias_ocp": FaultKind("bias", "the bias boost is at its current limit", SHUTDOWN, True),
    "positive_short": FaultKind("bias", "the positive rail is shorted", SHUTDOWN),
    "negative_short": FaultKind("bias", "the negative rail is shorted", SHUTDOWN),
    "positive_ocp": FaultKind("bias", "the positive rail is at its current limit", SHUTDOWN, True),
    "negative_ocp": FaultKind("bias", "the negative rail is at its current limit", SHUTDOWN, True),
    "flash_ovp": FaultKind("flash", "flash over-voltage: its LED may be open", SHUTDOWN),
    "flash_output_short": FaultKind("flash", "the flash boost's output is shorted", SHUTDOWN),
    "flash_led_short": FaultKind("flash", "the flash LED is shorted", SHUTDOWN),
    "flash_ocp": FaultKind("flash", "the flash boost is at its current limit", Policy("log", 1_000_000, 3)),
}  # fmt: skip

# The engine finds these itself; no chip has a flag for them.
UNFLAGGED = ("lost", "drift", "late_pulses", "input_lost")

# Flags that only tell how a flash went.
EVENTS = {
    "flash_timeout": "the flash ran to its time-out",
    "flash_tx": "the Tx mask cut the flash back",
    "flash_low_battery": "a low battery cut the flash back",
}

FLAG_NAMES = (*(name for name in FAULTS if name not in UNFLAGGED), *EVENTS)  # what a chip file can flag
