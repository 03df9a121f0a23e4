"""The backlight of an I2C chip."""

from itertools import product

from seqengine.model import keys, levels
from seqengine.model.board import Backlight, Settings
from seqengine.model.chip import show_strings
from seqengine.model.quantity import Value, show_current
from seqengine.planner.block import BlockDriver
from seqengine.planner.driver import Condition, Reading

_DUTY = "duty"  # of a PWM of ours, which decides the current beside the fields of `keys.SCALE`

_BIAS = (keys.POSITIVE_ENABLE, keys.BOOST_VOLTAGE, keys.POSITIVE_VOLTAGE, keys.NEGATIVE_VOLTAGE)

# A PWM controller finishes the period that it is in, and the chip then needs a whole one to measure the new duty.
_PERIODS_TO_MEASURE = 2

Scale = dict[str, Value | float | None]


class BacklightDriver(BlockDriver[Backlight]):
    # What is lit

    def condition(self, step: str) -> Condition:
        registers = self.registers
        if registers.silent:
            return Condition.UNSURE
        if not registers.awake or (enable := registers[keys.BACKLIGHT_ENABLE]) == 0:
            return Condition.OFF
        if enable is None or not registers.holds_fixed_fields("backlight"):
            return Condition.UNSURE
        undefined = self.device.pwm and registers[keys.DIMMING] == "pwm" and self._scale()[_DUTY] is None
        regulating = keys.STRINGS not in self.chip.fields or registers.number(keys.STRINGS) & ~registers.number(
            keys.FEEDBACK_OFF
        )
        return Condition.ON if regulating and not undefined and self._present_ua() else Condition.UNSURE

    def _scale(self) -> Scale:
        duty = self.draft.duty(self.device.pwm) if self.device.pwm else None
        return {name: self.registers[name] for name in keys.SCALE} | {_DUTY: duty}

    def _current_ua(self, code: int, scale: Scale) -> float:
        """A duty that is not known, such as a panel's, counts as the brightest that it could be."""
        mapping, resolution, full_scale, dimming, polarity = (scale[name] for name in keys.SCALE)
        duty = scale[_DUTY]
        lit = 1.0 if dimming != "pwm" or duty is None else 1 - float(duty) if polarity == "active-low" else float(duty)
        curve = self.chip.curve(mapping, resolution)
        full_scale_ua = self.output.full_scale_ua if self.chip.reference_mv else float(full_scale or 0)
        return curve.current_ua(curve.effective_code(code), full_scale_ua, lit)

    def _present_ua(self) -> float:
        return self._current_ua(self.registers.number(keys.LEVEL), self._scale())

    def settle_ns(self, step: str) -> int:
        events = (
            ["backlight_off"] if self.condition(step) is Condition.OFF else ["backlight_on", "pwm_on", "level", "duty"]
        )
        return max(self.registers.delay_ns(event) for event in events)

    def as_found(self) -> Backlight:
        settings = self.found_settings()
        del settings[keys.LEVEL]
        full_duty_ua = self._current_ua(self.registers.number(keys.LEVEL), self._scale() | {_DUTY: None})
        return self.output._replace(
            settings=settings,
            dimming=str(settings.get(keys.DIMMING, "register")),
            current_ua=round(self._present_ua()),
            max_ua=int(full_duty_ua) + 1,
            full_scale_ua=self.registers.number(keys.FULL_SCALE) or self.output.full_scale_ua,
        )

    def reading(self) -> Reading:
        reading: Reading = {"current": (round(self._present_ua()), "uA"), **super().reading()}
        for name, field in self.chip.fields.items():
            if name in (keys.STRINGS, keys.FEEDBACK_OFF):
                reading[field.key] = (show_strings(self.registers.number(name)), None)
            elif field.key.startswith("auto_frequency"):  # compared with the top bits of the level
                code = self.registers.number(name) << self.chip.fields[keys.LEVEL].width - field.width
                reading[field.key] = (round(self._current_ua(code, self._scale() | {_DUTY: None})), "uA")
        return reading

    # What is wanted

    def _settings(self, goal: Backlight) -> Settings:
        settings = dict(goal.settings)
        if keys.FEEDBACK_OFF in self.chip.fields and keys.FEEDBACK_OFF not in settings:
            # Whatever is done about unused strings, those that are lit must regulate the boost.
            settings[keys.FEEDBACK_OFF] = self.registers.number(keys.FEEDBACK_OFF) & ~int(settings.get(keys.STRINGS, 0))
        return settings

    def _goal_level(self, goal: Backlight) -> tuple[int, Scale, int | None]:
        """The goal's code and scale, and the time high at the chip's PWM pin if our PWM does the dimming."""
        scale: Scale = {name: goal.settings.get(name) for name in (*keys.SCALE, _DUTY)}
        if goal.dimming != "pwm" or not self.device.pwm:
            return levels.code_for(self.chip, goal, goal.current_ua), scale, None
        # The register holds 100%, so that no duty can pass `max_current`.
        code, period_ns = levels.code_for(self.chip, goal, goal.max_ua), self.device.pwm.period_ns
        curve = levels.curve_of(self.chip, goal)
        on_ns = levels.on_time_for(
            self.chip, goal, period_ns, lambda duty: curve.current_ua(code, goal.full_scale_ua, duty)
        )
        high_ns = period_ns - on_ns if scale[keys.PWM_POLARITY] == "active-low" else on_ns
        return code, scale | {_DUTY: high_ns / period_ns}, high_ns

    def must_cycle(self, goal: Backlight, step: str) -> str | None:
        fields, settings = self.chip.fields, self._settings(goal)
        for name in self.registers.differing(settings):
            if fields[name].latched_by not in (None, fields[keys.LEVEL].latched_by):
                return f"its {fields[name].key} and its level have no latch in common"
        return self.registers.needs_restart(settings, "backlight")

    # Getting there

    def set_up(self, goal: Backlight) -> None:
        self.registers.wake("backlight")
        if self.condition(self.name) is Condition.ON:
            self._adjust(goal)
            return
        self.draft.wait_settled([self.name], f"for {self.name} to go dark")
        code, scale, high_ns = self._goal_level(goal)
        settings = self.registers.with_defaults("backlight.", goal.settings)
        if self._has_strings_apart():
            settings[keys.STRINGS] = goal.settings[keys.STRINGS]
        self.registers.assume_unlatched("backlight.")
        self._write_level(code, scale, settings, ", set before the enable")
        # Also if the duty is right already: a plan that was cut short may have set it a moment ago.
        measure_ns = self._measure_ns() if high_ns is not None else 0
        self._set_duty(high_ns, code, scale)
        self.draft.wait(measure_ns, "two PWM periods, for the chip to measure the duty")

    def _has_strings_apart(self) -> bool:
        """Whether the strings lie outside the enable's register. They are then a setting like any other."""
        fields = self.chip.fields
        return keys.STRINGS in fields and fields[keys.STRINGS].registers != fields[keys.BACKLIGHT_ENABLE].registers

    def turn_on(self, goal: Backlight, steps: list[str]) -> None:
        self.draft.about_to_light(self.name)
        # Read at the last moment: a chip that browned out meanwhile would light at its reset level, full,
        # or over rails at their reset voltages.
        also = [name for name in (keys.LEVEL, *_BIAS) if name in self.chip.fields]
        also += [keys.STRINGS] if self._has_strings_apart() else []
        self.registers.verify("backlight.", "read back before the backlight comes on", also)
        strings = {keys.STRINGS: goal.settings[keys.STRINGS]} if keys.STRINGS in goal.settings else {}
        self.registers.write({keys.BACKLIGHT_ENABLE: 1} | strings, f"{self.name} on")
        events = ("backlight_on", "pwm_on") if goal.dimming == "pwm" else ("backlight_on",)
        self.draft.moved(self.name, max(map(self.registers.delay_ns, events)))

    def turn_off(self, steps: list[str], why: str) -> None:
        strings = {} if self._has_strings_apart() else {keys.STRINGS: 0}
        self.registers.write({keys.BACKLIGHT_ENABLE: 0} | strings, f"{self.name} off{why}")
        self.draft.moved(self.name, self.registers.delay_ns("backlight_off"))

    def lower_unused_pins(self, goal: Backlight | None) -> None:
        pwm = self.device.pwm
        if pwm and not (goal and goal.dimming == "pwm") and self.draft.duty(pwm) != 0:
            self.draft.wait_settled([self.name], f"for {self.name} to settle")
            self.draft.rest_pwm(pwm)

    def dim(self, goal: Backlight) -> None:
        code, scale, high_ns = self._goal_level(goal)
        self._set_duty(high_ns, code, scale)
        if self.registers[keys.LEVEL] != code:
            self._change_level(code, scale, {}, "")

    def _adjust(self, goal: Backlight) -> None:
        """Changes a lit backlight, and never passes the brighter of the levels before and after.

        The code, the duty and most scale settings each act at a moment of their own. So while the scale is
        changing, the code has to be one that is dim enough under every mix of the old scale and the new.
        """
        registers, fields = self.registers, self.chip.fields
        code, scale, high_ns = self._goal_level(goal)
        changes = registers.differing(self._settings(goal))
        with_level = {n: v for n, v in changes.items() if n in keys.SCALE and fields[n].latched_by is not None}
        at_once = {n: v for n, v in changes.items() if n in keys.SCALE and n not in with_level}
        registers.write({name: value for name, value in changes.items() if name not in keys.SCALE})

        if registers[keys.DIMMING] != "pwm":
            self._set_duty(high_ns, code, scale)  # it counts for nothing yet

        now, code_now = self._scale(), registers.number(keys.LEVEL)
        moving = [*at_once, *([_DUTY] if high_ns is not None and now[_DUTY] != scale[_DUTY] else [])]
        mixes = [now | dict(zip(moving, mix, strict=True)) for mix in product(*((now[n], scale[n]) for n in moving))]
        in_doubt = keys.LEVEL in registers.unlatched
        # Leaving a PWM that is not ours, the level before is not known.
        known = not in_doubt and not (keys.DIMMING in at_once and now[keys.DIMMING] == "pwm" and now[_DUTY] is None)
        ceiling_ua = max(self._current_ua(code, scale), min(self._present_ua(), goal.max_ua) if known else 0)

        def peak_ua(code: int, latched: Settings) -> float:
            return max(self._current_ua(code, mix | latched) for mix in mixes)

        if moving and (in_doubt or peak_ua(code_now, {}) > ceiling_ua):
            top = min(self.chip.curve(None, m[keys.RESOLUTION]).top for m in mixes)
            bottom = max(curve.bottom for curve in self.chip.curves)
            codes = range(bottom, max(bottom, min(top, code)) + 1)
            safe = levels.highest(lambda code: peak_ua(code, with_level), codes, ceiling_ua)
            self._change_level(safe, now | with_level, with_level, ", low enough for the old scale and the new")
        if at_once or (moving and (code != code_now or in_doubt)):
            self.draft.wait_settled([self.name], "for the level to get there")
        since = len(self.draft.ops)
        registers.write(at_once)
        if high_ns is not None and (keys.DIMMING in at_once or keys.PWM_POLARITY in at_once):
            self.draft.moved(self.name, self._measure_ns() + registers.delay_ns("duty"), since)
        self._set_duty(high_ns, code, scale)
        if registers.differing({keys.LEVEL: code} | with_level) or keys.LEVEL in registers.unlatched:
            self._change_level(code, scale, with_level, "")
        registers.latch("backlight.")
        if changes:
            registers.verify("backlight.", "read back the backlight settings")

    def _change_level(self, code: int, scale: Scale, settings: Settings, why: str) -> None:
        """Changes the code of a lit backlight. Under an earlier, higher duty the new code could flash."""
        if self.device.pwm and self.registers[keys.DIMMING] == "pwm":
            self.draft.wait_settled([self.name], "for the duty to take effect")
        self._write_level(code, scale, settings, why)
        self.draft.moved(self.name, self.registers.delay_ns("level"))

    def _write_level(self, code: int, scale: Scale, settings: Settings, why: str) -> None:
        """Writes all of the level's registers, even those that hold their value: one of them is the latch."""
        at = " at full duty" if scale[keys.DIMMING] == "pwm" else ""
        words = f"{show_current(self._current_ua(code, scale | {_DUTY: None}))}{at} (code {code}){why}"
        self.registers.write(settings | {keys.LEVEL: code}, always={keys.LEVEL: words})
        self.registers.latch("backlight.")

    def _set_duty(self, high_ns: int | None, code: int, scale: Scale) -> None:
        pwm, written = self.device.pwm, len(self.draft.ops)
        if not pwm or high_ns is None:
            return
        measure_ns = self._measure_ns()
        self.draft.pwm(pwm, high_ns, f"duty for {show_current(self._current_ua(code, scale))}")
        if len(self.draft.ops) > written and self.registers[keys.BACKLIGHT_ENABLE]:
            self.draft.moved(self.name, measure_ns + self.registers.delay_ns("duty"))

    def _measure_ns(self) -> int:
        """How long the chip may go on acting on the present duty of our PWM, whose period may not be ours yet."""
        assert self.device.pwm is not None
        present_ns, _ = self.draft.pwms.get(self.device.pwm.channel, (0, 0))
        return _PERIODS_TO_MEASURE * max(present_ns, self.device.pwm.period_ns)
