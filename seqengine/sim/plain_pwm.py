"""A simulated backlight whose light follows a PWM's duty, behind an optional enable line."""

from seqengine.model.board import Backlight, Device, Output
from seqengine.model.quantity import show
from seqengine.sim.chip_model import ChipModel
from seqengine.sim.trace import LONG_AGO_NS, Surge, Trace


class PlainPwm(ChipModel):
    def __init__(self, device: Device, trace: Trace, output: Output | None) -> None:
        super().__init__(device, trace)
        assert device.pwm is not None
        self._light = output if isinstance(output, Backlight) else None
        self.period_ns = device.pwm.period_ns
        self.started_ns = LONG_AGO_NS  # when the PWM last left its dark level
        self.disabled_ns = LONG_AGO_NS  # when the enable last fell
        self.earlier_duty = 0.0  # the highest that the controller may still put out, until `period_ends_ns`
        self.period_ends_ns = LONG_AGO_NS

    def faults(self) -> list[str]:
        return []

    def power_cycle(self) -> None:
        """Does nothing: it holds no state to lose."""

    def set_pwm(self, period_ns: int, duty_ns: int) -> None:
        if duty_ns and not self.duty:
            self.started_ns = self.now_ns
        elif self.duty and not duty_ns and self._light and "enable" in self.pins:
            self._check_stop(self._light)
        under_way = self.earlier_duty if self.now_ns < self.period_ends_ns else 0
        self.earlier_duty = max(under_way, self.duty or 0)
        self.period_ends_ns = max(self.period_ends_ns, self.now_ns + self.period_ns)
        self.period_ns = period_ns
        super().set_pwm(period_ns, duty_ns)

    def set_pin(self, role: str, level: int) -> None:
        if not level:
            self.disabled_ns = self.now_ns
        elif self._light:
            self._check_start(self._light)
        super().set_pin(role, level)

    def react(self) -> None:
        full_scale_ua = self._light.full_scale_ua if self._light else 0
        self.drive("backlight", full_scale_ua * (self.duty or 0) * self.pins.get("enable", 1), self.now_ns)

    def _check_start(self, light: Backlight) -> None:
        if not self.duty:
            self.report_timing_violation("enable-order", "the enable rose before the PWM had started")
        elif (early_ns := self.started_ns + light.enable_delay_us * 1000 - self.now_ns) > 0:
            self.report_timing_violation("wait", f"the enable rose {show(early_ns, 'ns')} too soon after the PWM")
        if (early_ns := self.period_ends_ns - self.now_ns) > 0:
            self._trace.surges.append(Surge(self._device.name, self.earlier_duty * light.full_scale_ua, early_ns))

    def _check_stop(self, light: Backlight) -> None:
        if self.pins["enable"]:
            self.report_timing_violation("enable-order", "the PWM stopped before the enable had fallen")
        elif (early_ns := self.disabled_ns + light.disable_delay_us * 1000 - self.now_ns) > 0:
            self.report_timing_violation("wait", f"the PWM stopped {show(early_ns, 'ns')} too soon after the enable")
