"""The write-only chips. They see nothing but edges and duties, and decode them as the silicon must."""

from seqengine.model import keys
from seqengine.model.board import Backlight, Device, Output, Supply
from seqengine.model.quantity import show
from seqengine.sim.chip_model import ChipModel
from seqengine.sim.plain_pwm import PlainPwm
from seqengine.sim.trace import Trace


class PinChip(ChipModel):
    """Runs while its inputs are high, and shuts down once one has been low for long enough.

    As it stands, this is the chip whose current simply follows a PWM.
    """

    def __init__(self, device: Device, trace: Trace, output: Output | None) -> None:
        super().__init__(device, trace)
        assert device.chip.wire is not None
        self._wire, self._output = device.chip.wire, output
        self._signal = "supply" if isinstance(output, Supply) else "backlight"
        self.started_ns: int | None = None
        self.fell_ns = self.rose_ns = 0  # the enable pin's last edges
        self.stopped_ns = 0  # when the PWM last went to a steady low
        self.latched_off = False

    def faults(self) -> list[str]:
        return ["thermal", "backlight_ovp"]

    def share(self) -> float:
        """The level, as a share of the full scale."""
        return 1 if self.duty is None else self.duty

    def ramp_ns(self, before: float, after: float) -> int:
        return 0

    def start(self) -> None:
        self.started_ns = self.now_ns

    def edge(self, level: int) -> None:
        """Acts on an edge on the enable pin of a running chip."""

    def power_cycle(self) -> None:
        self._shut_down(self.now_ns, 0)
        self.react()

    def _shut_down(self, since_ns: int, took_ns: int) -> None:
        self.started_ns = None
        self.latched_off = False
        self.drive(self._signal, 0, since_ns, took_ns)

    def advance(self, now_ns: int) -> None:
        lows = [(self.fell_ns, self._wire.shutdown_ns)] if self.pins.get("enable") == 0 else []
        lows += [(self.stopped_ns, self._wire.pwm_shutdown_ns)] if self.duty == 0 else []
        if self.started_ns is not None and lows and now_ns >= sum(first := min(lows, key=sum)):
            self._shut_down(*first)
        self.now_ns = now_ns

    def set_pin(self, role: str, level: int) -> None:
        self.pins[role] = level
        if role == "enable":
            if self.started_ns is not None:
                self.edge(level)
            self.rose_ns, self.fell_ns = (self.now_ns, self.fell_ns) if level else (self.rose_ns, self.now_ns)
        self.react()

    def set_pwm(self, period_ns: int, duty_ns: int) -> None:
        if not duty_ns and self.duty:
            self.stopped_ns = self.now_ns
        low_ns, safe_ns = period_ns - duty_ns, self._wire.pwm_safe_low_ns
        if duty_ns and low_ns >= self._wire.pwm_shutdown_ns:
            self.report_violation(
                "pulse-width", None, "the PWM's low phase is long enough to shut the chip down; raise its frequency"
            )
        elif duty_ns and safe_ns and low_ns > safe_ns:
            fact = f"the PWM is low for {show(low_ns, 'ns')}, and only {show(safe_ns, 'ns')} is known to be survived"
            self.report_violation("long-low", None, f"{fact}; raise its frequency", "warning")
        super().set_pwm(period_ns, duty_ns)

    def react(self) -> None:
        if self.pins.get("enable") == 0 or self.duty == 0:
            return  # it may only be a pulse
        if self.started_ns is None:
            self.start()
        assert self.started_ns is not None
        self.latched_off |= "backlight_ovp" in self.conditions and self._chip.protocol == "one-wire"
        full = self._output.full_scale_ua if isinstance(self._output, Backlight) else 0
        if isinstance(self._output, Supply):
            full = self._output.levels_mv[self.pins.get("select", 0)]
        value = 0 if self.latched_off or "thermal" in self.conditions else full * self.share()
        ramp_ns = self.ramp_ns(self.swing(self._signal).after / (full or 1), self.share())
        self.drive(
            self._signal, value, self.now_ns, max(ramp_ns, self.started_ns + self._wire.soft_start_ns - self.now_ns)
        )


class PulseChip(PinChip):
    def __init__(self, device: Device, trace: Trace, output: Output | None) -> None:
        super().__init__(device, trace, output)
        self._top = self.level = self._chip.curves[0].top
        self.stray_step = 1  # what a pulse outside both windows does, which the datasheet leaves open

    def start(self) -> None:
        super().start()
        self.level = self._top

    def share(self) -> float:
        return self._chip.curves[0].current_ua(self.level, 1)

    def edge(self, level: int) -> None:
        assert self.started_ns is not None
        if not level:
            return
        timing, low_ns = self._wire.timing_ns, self.now_ns - self.fell_ns
        steps = [
            step for way, step in (("up", 1), ("down", -1)) if timing[f"{way}_min"] <= low_ns <= timing[f"{way}_max"]
        ]
        if self.fell_ns < self.started_ns + self._wire.soft_start_ns:
            self.report_violation(
                "too-early", None, "a pulse came during the soft start, when it may not count; wait for its end"
            )
        elif not steps or self.fell_ns - self.rose_ns < timing["gap_min"]:
            self.report_violation(
                "pulse-width", None, f"a low pulse of {show(low_ns, 'ns')} fits no window, so the level is not known"
            )
            self.level += self.stray_step
        else:
            self.level += steps[0]
        self.level = max(1, min(self._top, self.level))


class OneWireChip(PinChip):
    def __init__(self, device: Device, trace: Trace, output: Output | None) -> None:
        super().__init__(device, trace, output)
        self.mode = "detecting"
        self.word = self._chip.reset_values()
        self.bits = ""
        self.in_bit = False  # the last low phase was a bit's, so this high one is too
        self.ending = False  # this low phase is an end mark

    def start(self) -> None:
        super().start()
        self.mode = "detecting"
        self.word = self._chip.reset_values()
        self.bits = ""
        self.in_bit = False
        self.ending = False

    def share(self) -> float:
        if self.mode == "one-wire":
            return self._chip.curves[0].current_ua(self._chip.number(keys.LEVEL, self.word), 1)
        return super().share() if self.mode == "pwm" else 0

    def ramp_ns(self, before: float, after: float) -> int:
        step_ns = self._chip.number(keys.RAMP_UP if after > before else keys.RAMP_DOWN, self.word)
        step_ns = self._wire.timing_ns["pwm_step"] if self.mode == "pwm" else step_ns
        return round(abs(after - before) * self._chip.curves[0].top * step_ns)

    def advance(self, now_ns: int) -> None:
        if self.started_ns is not None and self.mode == "detecting":
            closes_ns = self.started_ns + self._wire.timing_ns["detect_window"]
            if now_ns >= closes_ns:
                self.now_ns = closes_ns
                self.mode = "pwm"
                self.react()
        super().advance(now_ns)

    def edge(self, level: int) -> None:
        assert self.started_ns is not None
        timing = self._wire.timing_ns
        if self.mode == "detecting":
            waited = self.fell_ns - self.started_ns > timing["detect_delay"]
            if level and waited and self.now_ns - self.fell_ns > timing["detect_low"]:
                self.mode = "one-wire"
        elif self.mode == "one-wire":
            self._rising() if level else self._falling()

    def _falling(self) -> None:
        timing, high_ns = self._wire.timing_ns, self.now_ns - self.rose_ns
        if not self.in_bit:
            if high_ns < timing["mark_min"]:
                self._drop("a start mark is too short")
            return
        short_ns, long_ns = sorted((self.rose_ns - self.fell_ns, high_ns))
        if timing["short_min"] <= short_ns <= timing["short_max"] and 2 * short_ns <= long_ns <= timing["long_max"]:
            self.bits += "1" if high_ns == long_ns else "0"
            self.ending = len(self.bits) % (8 if self._device.frame == "msb-first-bytes" else 24) == 0
        else:
            self._drop(f"phases of {show(short_ns, 'ns')} and {show(long_ns, 'ns')} make no bit")

    def _rising(self) -> None:
        self.in_bit = not self.ending
        ended = self.ending
        self.ending = False
        if ended and self.now_ns - self.fell_ns < self._wire.timing_ns["mark_min"]:
            self._drop("an end mark is too short")
        elif ended and len(self.bits) == 24:
            frame = int(self.bits[::-1] if self._device.frame == "lsb-first" else self.bits, 2)
            if frame >> 16 == self._wire.address:
                self.word = dict(zip(self.word, (frame & 0xFFFF).to_bytes(2), strict=True))
            self.bits = ""

    def _drop(self, cause: str) -> None:
        self.report_violation("pulse-width", None, f"{cause}, so the frame is dropped")
        self.bits = ""


MODELS: dict[str, type[PinChip | PlainPwm]] = {
    "plain-pwm": PlainPwm,
    "pwm": PinChip,
    "pulse": PulseChip,
    "one-wire": OneWireChip,
}
