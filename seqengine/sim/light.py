"""The backlight of a simulated I2C chip: the current that its code, scale and PWM input make."""

from seqengine.model import keys
from seqengine.model.board import Device
from seqengine.model.chip import Curve
from seqengine.model.quantity import show, show_current
from seqengine.sim.register_file import RegisterFile
from seqengine.sim.trace import LONG_AGO_NS, LitStrings, Surge, Swing, Trace

# A PWM controller finishes the period that it is in, and the chip then needs a whole one to measure.
_PERIODS_TO_MEASURE = 2


class Light(RegisterFile):
    def __init__(self, device: Device, trace: Trace) -> None:
        super().__init__(device, trace)
        self.ramping_code = Swing("", "", 0, 0, 0, 0)  # where a ramp has got to, in codes
        self.scale: tuple[object, ...] = ()
        self.period_ns = device.pwm.period_ns if device.pwm else 0
        self.share = 1.0  # of the code's current, as the PWM input and its settings now ask
        self.earlier_share = 0.0  # the highest that the chip may act on until `duty_measured_ns`
        self.duty_measured_ns = LONG_AGO_NS
        self.full_duty_ua = 0.0
        self.lit_strings = 0
        self._resistor_scale_ua = 0.0

    def _full_scale_ua(self) -> float:
        by_resistor_ua = self._resistor_scale_ua if self._chip.reference_mv else 0
        return by_resistor_ua or self._chip.full_scale_ua(self.in_effect)

    def measured_duty(self) -> float:
        return self._lit_share() if self[keys.DIMMING] == "pwm" else 0

    def set_pwm(self, period_ns: int, duty_ns: int) -> None:
        rate = self[keys.PWM_SAMPLE_RATE]
        min_hz = next((sampling.min_hz for sampling in self._chip.sampling if sampling.rate_hz == rate), 0)
        if self[keys.DIMMING] == "pwm" and 0 < duty_ns < period_ns and (period_ns - 1) * min_hz > 10**9:
            self.report_violation(
                "pulse-width", None, f"the PWM input times out under {show(min_hz, 'Hz')}; raise its frequency"
            )
        self.period_ns = max(self.period_ns, period_ns)  # the period under way may be the longer one
        super().set_pwm(period_ns, duty_ns)
        self.period_ns = period_ns

    def _lit_share(self) -> float:
        if self.duty is None:  # a PWM from elsewhere is taken at its brightest
            return 1
        return 1 - self.duty if self[keys.PWM_POLARITY] == "active-low" else self.duty

    def _light_asked(self) -> bool:
        feedback = self._chip.fields.get(keys.FEEDBACK_OFF)
        no_feedback = feedback and self.number(feedback.name) == (1 << feedback.width) - 1
        return bool(self.enabled and self[keys.BACKLIGHT_ENABLE] and self[keys.STRINGS] != 0 and not no_feedback)

    def _drive_light(self, lit: bool) -> None:
        chip = self._chip
        now_ns = self.now_ns
        last = self.swing("backlight")
        curve = chip.curve(self[keys.MAPPING], self[keys.RESOLUTION])
        by_pwm = self[keys.DIMMING] == "pwm"
        code, duty = self.number(keys.LEVEL), self._lit_share() if by_pwm else 1

        def current_ua(code: float) -> float:
            return curve.current_ua(curve.effective_code(round(code)), self._full_scale_ua(), duty)

        if self.duty is not None:
            self._follow_duty(duty, curve, curve.effective_code(code) if lit else 0)
        scale = (curve.mapping, curve.resolution, self._full_scale_ua(), duty)
        wanted_ua, new_code = current_ua(code) if lit else 0, code != self.ramping_code.after
        if not wanted_ua or not last.after:
            events = ("backlight_on", "pwm_on") if by_pwm else ("backlight_on",)
            ramp_ns = max(
                chip.delay_ns(event, self.in_effect) for event in (events if wanted_ua else ["backlight_off"])
            )
            self.drive("backlight", wanted_ua, now_ns, ramp_ns)
            self.ramping_code = Swing("", "", now_ns, now_ns, code, code)
            if wanted_ua and not self.level_written:
                self._report_reset_level(wanted_ua, by_pwm)
        elif new_code:
            ramp_ns = chip.delay_ns("level", self.in_effect)
            self.drive("backlight", wanted_ua, now_ns, ramp_ns)
            # Codes on either side of a new mapping do not compare, so such a ramp is followed in current alone.
            start = self.ramping_code.value_at(now_ns) if scale == self.scale else code
            self.ramping_code = Swing("", "", now_ns, now_ns + ramp_ns, start, code)
        elif scale[:3] != self.scale[:3]:  # a new scale acts at once, on wherever the ramp has got to
            left_ns = max(0, self.ramping_code.end_ns - now_ns)
            self.drive("backlight", wanted_ua, now_ns, left_ns, jump_to=current_ua(self.ramping_code.value_at(now_ns)))
        else:
            self.drive("backlight", wanted_ua, now_ns, chip.delay_ns("duty", self.in_effect))
        self.scale = scale
        if wanted_ua and (new_code or not last.after) and curve.effective_code(code) < curve.bottom:
            fact = f"the backlight is on at code {code}, under the lowest usable one"
            self.report_violation("under-bottom", chip.fields[keys.LEVEL].registers[0], f"{fact}; use {curve.bottom}")
        if (strings := self.number(keys.STRINGS) if wanted_ua else 0) != self.lit_strings:
            self.lit_strings = strings
            self._trace.strings.append(LitStrings(self._device.name, strings))

    def _follow_duty(self, share: float, curve: Curve, code: int) -> None:
        """Records the current that a rise of code or scale may give, while the chip can still act on a higher duty."""
        if self.now_ns >= self.duty_measured_ns:
            self.earlier_share = 0
        if share != self.share:
            self.earlier_share = max(self.earlier_share, self.share)
            ramp_ns = self._chip.delay_ns("duty", self.in_effect) if self.full_duty_ua else 0
            measured_ns = self.now_ns + _PERIODS_TO_MEASURE * self.period_ns + ramp_ns
            self.duty_measured_ns = max(self.duty_measured_ns, measured_ns)
        full_scale_ua = self._full_scale_ua()
        full_duty_ua = curve.current_ua(code, full_scale_ua)
        if full_duty_ua > self.full_duty_ua and self.earlier_share > share:
            current_ua = curve.current_ua(code, full_scale_ua, self.earlier_share)
            self._trace.surges.append(Surge(self._device.name, current_ua, self.duty_measured_ns - self.now_ns))
        self.share = share
        self.full_duty_ua = full_duty_ua

    def _report_reset_level(self, current_ua: float, by_pwm: bool) -> None:
        register = self._chip.fields[keys.BACKLIGHT_ENABLE].registers[0]
        fact = f"the backlight comes on at its reset level, {show_current(current_ua)} a string"
        if by_pwm:
            self.report_violation(
                "pwm-at-full-scale",
                register,
                f"{fact} at full duty, so only the PWM keeps the LEDs within "
                "their rating; write their rated level first",
                "warning",
            )
        else:
            self.report_violation(
                "enable-before-level",
                register,
                f"{fact}, which flashes and may pass the LEDs' rating; write the level first",
            )
