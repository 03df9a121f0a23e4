"""A backlight with no chip to talk to: its light follows a PWM's duty, behind an optional enable line."""

from seqengine.model import levels
from seqengine.model.board import Backlight, Device
from seqengine.model.quantity import show_us
from seqengine.planner.draft import Draft
from seqengine.planner.driver import Condition, Reading
from seqengine.planner.pin_driven import PinDriven


class PlainPwmDriver(PinDriven[Backlight]):
    def __init__(self, draft: Draft, device: Device, output: Backlight) -> None:
        super().__init__(draft, device, output)
        assert device.pwm is not None
        self._pwm = device.pwm

    def settle_ns(self, step: str) -> int:
        return self.output.disable_delay_us * 1000 if self.condition(step) is Condition.OFF else 0

    def set_up(self, goal: Backlight) -> None:
        written = len(self.draft.ops)
        if self.condition(self.name) is Condition.ON:
            self._set_level(goal)
        if len(self.draft.ops) > written:
            self.draft.moved(self.name, 0)

    def turn_on(self, goal: Backlight, steps: list[str]) -> None:
        draft = self.draft
        draft.about_to_light(self.name)
        earlier_period_ns, _ = draft.pwms.get(self._pwm.channel, (0, 0))
        self._set_level(goal)
        if self.enable:
            # Also if the duty is right already: a plan that was cut short may have set it a moment ago.
            period_ns = max(earlier_period_ns, self._pwm.period_ns)
            if goal.enable_delay_us * 1000 >= period_ns:
                draft.wait(goal.enable_delay_us * 1000, "enable_delay")
            else:
                draft.wait(period_ns, "one PWM period, for the controller to take the duty")
            draft.pin(self.enable, 1, f"{self.name} on")
        draft.moved(self.name, 0)

    def lower_unused_pins(self, goal: Backlight | None) -> None:
        if goal is None and self.duty() != 0:
            self.draft.wait_settled([self.name], f"disable_delay, {show_us(self.output.disable_delay_us)}")
        super().lower_unused_pins(goal)

    def _set_level(self, goal: Backlight) -> None:
        period_ns = self._pwm.period_ns
        on_ns = levels.on_time_for(self.chip, goal, period_ns, lambda duty: duty * goal.full_scale_ua)
        self.set_pwm(on_ns, f"duty for {levels.show_level(goal, on_ns / period_ns * goal.full_scale_ua)}")

    def _level_ua(self) -> int:
        duty = self.duty()
        return max(1, round(duty * self.output.full_scale_ua)) if duty else 0

    def as_found(self) -> Backlight:
        return self.output._replace(current_ua=self._level_ua())

    def reading(self) -> Reading:
        if self.output.has_current:
            return {"current": (self._level_ua(), "uA")}
        return {"level": (levels.share_of(self.output, self._level_ua()), "ppm")}
