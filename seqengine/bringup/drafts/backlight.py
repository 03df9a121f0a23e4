"""The backlight of an imported profile: currents that lead the planner back to the table's own codes."""

from math import ceil

from seqengine.bringup.drafts.table import Table
from seqengine.bringup.drafts.target import Draft, Target, output_table
from seqengine.bringup.meaning import curve_in, level_in, why_dark
from seqengine.model import keys
from seqengine.model.chip import strings_in
from seqengine.model.levels import nearest
from seqengine.model.quantity import literal, show_current

_THRESHOLDS = (keys.AUTO_FREQUENCY_LOW, keys.AUTO_FREQUENCY_HIGH)
_RATING = "the LEDs' rating is not known"


class Scale:
    """Between codes and the whole microamps that a profile can name."""

    def __init__(self, target: Target, full_scale_ua: int) -> None:
        self._curve, self._full_scale_ua = curve_in(target.chip, target.registers), full_scale_ua
        self.bottom, self.top = self._curve.bottom, self._curve.top

    def current_ua(self, code: int) -> float:
        return self._curve.current_ua(code, self._full_scale_ua)

    def code_for(self, current_ua: int, limit_ua: float) -> int:
        return nearest(self.current_ua, self._curve.codes, current_ua, limit_ua)

    def roundest(self, code: int, accepted: range, limit_ua: int) -> int:
        """The shortest number near a code's current that leads to one of `accepted`, or else the nearest."""
        exact_ua = self.current_ua(code)
        tries = [min(limit_ua, max(1, int(round(exact_ua, -digits)))) for digits in (3, 2, 1, 0)]
        return next((ua for ua in tries if self.code_for(ua, limit_ua) in accepted), tries[-1])


def draft_backlight(target: Target) -> Draft:
    table, lit = output_table("backlight"), bool(target.review.end.light_ua) and "backlight" not in target.dark
    _put_strings(table, target)
    max_ua, scale = _put_limit(table, target, lit)
    if target.chip.reference_mv:
        resistor_mohm = ceil(target.chip.reference_mv * 10**6 / target.chip.full_scale_ua(target.registers))
        table.put(
            "set_resistor", literal(-(-resistor_mohm // 1000) * 1000, "mohm"), "a placeholder: give the one fitted"
        )
    automatic = _put_thresholds(table, target, scale)
    by_pwm = target[keys.DIMMING] == "pwm"
    own = ["strings", *["dimming"] * by_pwm, *["frequency"] * automatic]
    target.put_settings(table, "backlight", but=own)
    if by_pwm:
        target.put(table, keys.DIMMING, "taken as the panel's PWM; if it is ours, give the device a `pwm`")
    code, current_ua = level_in(target.chip, target.registers)
    if not lit:
        level = f"; its level is {show_current(current_ua)}" * bool(code and target.chosen(keys.LEVEL))
        cause = why_dark(target.chip, target.review.end.in_effect)
        return Draft(table, "false", f"the table leaves it dark: {cause}{level}")
    level_ua = scale.roundest(code, range(code, code + 1), max_ua)
    reached = scale.code_for(level_ua, max_ua)
    note = f"code {code}" if reached == code else f"code {reached}, the nearest that a profile can name to {code}"
    level = '"100%"' if scale.code_for(max_ua, max_ua) == reached else literal(level_ua, "uA")
    return Draft(table, level, "; ".join(filter(None, (note, target.notes.get(keys.LEVEL)))))


def _put_strings(table: Table, target: Target) -> None:
    if (field := target.chip.fields.get(keys.STRINGS)) is None:
        return
    mask, every = field.code(target.registers), (1 << field.width) - 1
    table.put("strings", str(strings_in(mask or every)), "" if mask else "a guess: the table enables none")
    unused, feedback_off = every & ~(mask or every), target.chip.number(keys.FEEDBACK_OFF, target.registers)
    if feedback_off & unused:
        table.put("unused_feedback", "false")
    if feedback_off not in (0, unused):
        table.note(
            f"The table turns the feedback off for strings {strings_in(feedback_off)}; a profile does so for all "
            "the unused strings or for none."
        )


def _put_limit(table: Table, target: Target, lit: bool) -> tuple[int, Scale]:
    """Writes the current limit into the draft.

    `max_current` is never more than the table drives, or has as its full scale.
    """
    chip = target.chip
    field = chip.fields.get(keys.FULL_SCALE)
    if field and (lit or target.chosen(keys.FULL_SCALE)):
        max_ua = chip.number(keys.FULL_SCALE, target.registers)
        scale = Scale(target, max_ua)
        origin = "the table's full scale" if target.chosen(keys.FULL_SCALE) else "the full scale at reset"
    elif lit:
        scale = Scale(target, chip.full_scale_ua(target.registers))
        max_ua = ceil(max(level_in(chip, target.registers)[1], scale.current_ua(scale.bottom)))
        origin = (
            "the table's level" if target.chosen(keys.LEVEL) else "the level at reset, which the table lights them at"
        )
    else:
        scale = Scale(
            target, min(int(value) for value in field.values if value) if field else chip.full_scale_ua(chip.reset)
        )
        max_ua, origin = ceil(scale.current_ua(scale.bottom)), "the chip's dimmest, as the profile leaves them dark"
    if chip.max_current_ua and max_ua > chip.max_current_ua:
        max_ua, origin = chip.max_current_ua, f"the chip's limit, which the table's {show_current(max_ua)} passes"
    table.put("max_current", literal(max_ua, "uA"), f"{_RATING}: this is {origin}")
    return max_ua, scale


def _put_thresholds(table: Table, target: Target, scale: Scale) -> bool:
    """Writes the automatic-frequency thresholds, and returns whether they choose the switching frequency."""
    chip = target.chip
    low, high = (chip.number(name, target.registers) for name in _THRESHOLDS)
    if not low and not high:
        return False
    # A threshold is compared with the top bits of the level, so it stands for a run of codes.
    span = 1 << chip.fields[keys.LEVEL].width - chip.fields[_THRESHOLDS[0]].width
    runs = [range(threshold * span, (threshold + 1) * span) for threshold in (low, high)]
    top_ua = round(scale.current_ua(scale.top))
    currents = [scale.roundest(run[span // 2], run, top_ua) for run in runs]
    if currents[0] < currents[1] and all(scale.code_for(c, top_ua) in r for c, r in zip(currents, runs, strict=True)):
        note = "these override the table's fixed frequency" * target.differs(keys.BACKLIGHT_FREQUENCY)
        table.put("auto_frequency", f"[{', '.join(literal(current, 'uA') for current in currents)}]", note)
        return True
    table.note(f"The table's auto-frequency thresholds, {low} and {high}, are left out: they make no rising currents.")
    return False
