"""Chips with no bus: lit by an enable line or a PWM, and dimmed by that PWM or by pulses on that line."""

from typing import TypeVar

from seqengine.model import keys, levels
from seqengine.model.board import Backlight, Device, Supply
from seqengine.model.observed import Sent
from seqengine.model.operations import Phase, Pulses
from seqengine.model.quantity import show, show_current
from seqengine.planner import waveforms
from seqengine.planner.draft import Draft
from seqengine.planner.driver import Condition, Driver, Reading

_P = TypeVar("_P", bound=Backlight | Supply)
_SHUTDOWN_MARGIN = 1.1  # times the shutdown time


class PinDriven(Driver[_P]):
    def __init__(self, draft: Draft, device: Device, output: _P) -> None:
        super().__init__(draft, output)
        assert device.chip.wire is not None
        self.device = device
        self.chip = device.chip
        self.wire = device.chip.wire
        self.enable = device.pins.get("enable")

    def duty(self) -> float | None:
        return self.draft.duty(self.device.pwm) if self.device.pwm else 1

    def condition(self, step: str) -> Condition:
        level = self.draft.lines.get(self.enable) if self.enable else 1
        if level == 0 or (not self.enable and self.duty() == 0):
            return Condition.OFF
        return Condition.ON if level and self.duty() else Condition.UNSURE

    def settle_ns(self, step: str) -> int:
        if self.condition(step) is not Condition.OFF:
            return self.wire.soft_start_ns
        return round((self.wire.shutdown_ns if self.enable else self.wire.pwm_shutdown_ns) * _SHUTDOWN_MARGIN)

    def turn_off(self, steps: list[str], why: str) -> None:
        if self.enable:
            self.draft.pin(self.enable, 0, f"{self.name} off{why}")
        else:
            self.set_pwm(0, f"{self.name} off{why}")
        self.draft.sent.pop(self.device.name, None)
        self.draft.moved(self.name, self.settle_ns(self.name))

    def lower_unused_pins(self, goal: _P | None) -> None:
        if goal is None and self.device.pwm:
            self.draft.rest_pwm(self.device.pwm)

    def set_pwm(self, high_ns: int | None, why: str) -> None:
        """Sets the time high at the chip's PWM pin. None holds it high."""
        if pwm := self.device.pwm:
            self.draft.pwm(pwm, pwm.period_ns if high_ns is None else high_ns, why)


class SupplyDriver(PinDriven[Supply]):
    def set_up(self, goal: Supply) -> None:
        live, written = self.condition(self.name) is Condition.ON, len(self.draft.ops)
        self.draft.pin(goal.select_line, goal.select, f"select {show(goal.levels_mv[goal.select], 'mV')}")
        if live:
            self.set_pwm(None, "a steady high gives the full reference")
            if len(self.draft.ops) > written:
                self.draft.moved(self.name, self.wire.soft_start_ns)

    def turn_on(self, goal: Supply, steps: list[str]) -> None:
        why = f"{self.name} on at {show(goal.levels_mv[goal.select], 'mV')}"
        self.set_pwm(None, why)
        self.draft.pin(self.enable, 1, why)
        self.draft.moved(self.name, self.wire.soft_start_ns)

    def lower_unused_pins(self, goal: Supply | None) -> None:
        super().lower_unused_pins(goal)
        line = self.output.select_line
        if goal is None and line and self.draft.lines.get(line) != 0:
            self.draft.wait_settled([self.name], f"for {self.name} to shut down, as a low select raises it")
            self.draft.pin(line, 0, "select line low while it is not needed")

    def as_found(self) -> Supply:
        return self.output._replace(select=self.draft.lines.get(self.output.select_line or "", 0))

    def reading(self) -> Reading:
        select = self.draft.lines.get(self.output.select_line) if self.output.select_line else 0
        return {"voltage": (None if select is None else self.output.levels_mv[select], "mV")}


class PinLightDriver(PinDriven[Backlight]):
    def _known(self) -> Sent | None:
        """What the chip was told, or what a running PWM shows of it."""
        if sent := self.draft.sent.get(self.device.name):
            return sent
        if self.chip.protocol == "pulse":
            return Sent("pulse", None)
        # 1-wire mode needs the PWM pin high, and the enable pin in our hands.
        in_pwm_mode = self.device.pwm and (self.duty() != 1 or not self.enable)
        return Sent("pwm", None) if in_pwm_mode else None

    def must_cycle(self, goal: Backlight, step: str) -> str | None:
        known = self._known()
        if known is None:
            return "its dimming mode is not known, and only a restart sets that"
        return None if known.dimming == goal.dimming else "only a restart changes its dimming mode"

    def set_up(self, goal: Backlight) -> None:
        if self.condition(self.name) is Condition.ON:
            written = len(self.draft.ops)
            self._dim(goal)
            if len(self.draft.ops) > written:
                self.draft.moved(self.name, self._ramp_ns(goal))

    def _ramp_ns(self, goal: Backlight) -> int:
        """The longest that the chip's ramp to a new level can take."""
        if self.chip.protocol != "one-wire":
            return 0
        word = self.chip.with_values(self.chip.reset_values(), goal.settings)
        step_ns = max(self.chip.number(ramp, word) for ramp in (keys.RAMP_UP, keys.RAMP_DOWN))
        step_ns = self.wire.timing_ns["pwm_step"] if goal.dimming == "pwm" else step_ns
        return step_ns * levels.curve_of(self.chip, goal).top

    def settle_ns(self, step: str) -> int:
        return super().settle_ns(step) + (0 if self.condition(step) is Condition.OFF else self._ramp_ns(self.output))

    def turn_on(self, goal: Backlight, steps: list[str]) -> None:
        draft, device = self.draft, self.device.name
        draft.about_to_light(self.name)
        if goal.dimming == "pwm":
            self._dim(goal)  # the duty first, so that it starts at its level
            draft.pin(self.enable, 1, f"{self.name} on")
            draft.record_sent(device, Sent("pwm", None))
        elif goal.dimming == "pulse":
            draft.pin(self.enable, 1, f"{self.name} on; it can only start at full")
            draft.record_sent(device, Sent("pulse", levels.curve_of(self.chip, goal).top))
        else:
            self.set_pwm(None, "1-wire mode needs the PWM pin high")
            window_us = self.wire.timing_ns["detect_window"] // 1000
            self._send(waveforms.entry(self.wire), f"{self.name} on, dark, in 1-wire mode", None, window_us)
            draft.record_sent(device, Sent("one-wire", None))
        draft.moved(self.name, self.wire.soft_start_ns + (self._ramp_ns(goal) if goal.dimming == "pwm" else 0))
        written = len(draft.ops)
        self._dim(goal)
        if len(draft.ops) > written:
            draft.moved(self.name, self._ramp_ns(goal))

    def _dim(self, goal: Backlight) -> None:
        if goal.dimming == "pwm":
            assert self.device.pwm is not None
            period_ns = self.device.pwm.period_ns
            on_ns = levels.on_time_for(self.chip, goal, period_ns, lambda duty: duty * goal.full_scale_ua)
            self.set_pwm(on_ns, f"duty for {show_current(on_ns / period_ns * goal.full_scale_ua)}")
            return
        code, known = levels.code_for(self.chip, goal, goal.current_ua), self._known()
        word_now = known.word if known else None
        why = f"{show_current(levels.curve_of(self.chip, goal).current_ua(code, goal.full_scale_ua))} (code {code})"
        lost: Sent | None = Sent(goal.dimming, None)
        if goal.dimming == "pulse":
            word, phases = code, waveforms.counted(self.wire, code - (word_now or 1))
            if word_now is None:  # it stops at the bottom, so this finds a known level with no flash
                phases = waveforms.counted(self.wire, 1 - levels.curve_of(self.chip, goal).top) + phases
                self.draft.wait(self.wire.soft_start_ns, "for a soft start, in case the chip has just restarted")
                why = f"down to the lowest level, as the present one is not known, then to {why}"
            if phases:
                self.draft.wait_settled([self.name], "for the soft start to end")
        else:
            high, low = self.chip.with_values(self.chip.reset_values(), goal.settings | {keys.LEVEL: code}).values()
            word = high << 8 | low
            phases = waveforms.frame(self.wire, self.device.frame, word)
            if self.device.frame == "msb-first-bytes":
                lost = None  # nothing tells the chip which of the three bytes comes next
        if word != word_now:
            self._send(phases, why, lost)
            self.draft.record_sent(self.device.name, Sent(goal.dimming, word))

    def _send(self, phases: list[Phase], why: str, if_late: Sent | None, within_us: int | None = None) -> None:
        assert self.enable is not None
        shutdown_us = waveforms.safe_low_us(self.wire)
        self.draft.add(Pulses(self.enable, tuple(phases), shutdown_us, why, within_us, if_late))

    def as_found(self) -> Backlight:
        reading = self.reading()
        settings = {f"backlight.{key}": value for key, (value, unit) in reading.items() if unit == "ns" and value}
        current_ua, dimming = (
            reading["current"][0] or self.output.current_ua,
            reading["dimming"][0] or self.output.dimming,
        )
        return self.output._replace(settings=settings, dimming=str(dimming), current_ua=int(current_ua))

    def reading(self) -> Reading:
        known, light = self._known(), self.output
        reading: Reading = {"current": (None, "uA"), "dimming": (known.dimming if known else None, None)}
        if known and known.dimming == "pwm":
            reading["current"] = (round((self.duty() or 0) * light.full_scale_ua), "uA")
        elif known and known.word is not None:
            registers = dict(zip(self.chip.registers, known.word.to_bytes(2), strict=False))
            code = self.chip.number(keys.LEVEL, registers) if registers else known.word
            reading["current"] = (round(levels.curve_of(self.chip, light).current_ua(code, light.full_scale_ua)), "uA")
            reading |= {f.key: (self.chip.value(n, registers), f.unit) for n, f in self.chip.fields.items() if f.unit}
        return reading
