"""A backlight against its datasheet's application section: the LEDs that it drives, and its PWM input."""

from math import ceil

from seqengine.model import keys
from seqengine.model.board import Backlight, Device, Settings
from seqengine.model.chip import Chip, Sampling
from seqengine.model.levels import curve_of, min_pulse_ns
from seqengine.model.quantity import literal, show
from seqengine.schema.profile_file import BacklightEntry
from seqengine.schema.section import Section
from seqengine.schema.settings import choices, is_known

_OVP_MARGIN = 0.06  # of the threshold: the current sink's own drop, and the threshold's tolerance


def check_leds(section: Section, entry: BacklightEntry, chip: Chip, settings: Settings) -> None:
    leds, supply = entry.leds_per_string, entry.min_supply
    registers = chip.with_values(chip.reset_values(), settings)
    if supply and not chip.supply_mv[0] <= supply <= chip.supply_mv[1]:
        low, high = (show(limit, "mV") for limit in chip.supply_mv)
        section.warn("min_supply", f"the {chip.name} is specified from {low} to {high}; keep its supply within that")
    if leds is None:
        if entry.forward_voltage:
            section.warn("forward_voltage", "says nothing without `leds_per_string`; add that")
        return
    if chip.max_leds and leds > chip.max_leds:
        section.error("leds_per_string", f"the {chip.name} drives at most {chip.max_leds} LEDs a string; use fewer")
    if leds < chip.min_leds:
        fact = f"the {chip.name} needs {chip.min_leds} LEDs a string, or its supply drives them directly"
        section.error("leds_per_string", f"{fact}; use more")
    if entry.forward_voltage:
        string_mv = leds * entry.forward_voltage
        if is_known(chip, settings, keys.BACKLIGHT_OVP):
            ovp_mv = chip.wire.ovp_mv if chip.wire else chip.number(keys.BACKLIGHT_OVP, registers)
            _check_ovp(section, chip, ovp_mv, string_mv)
        else:
            section.warn("ovp", "its reset value is not known, so it cannot be held against the string; give it")
        if supply and chip.max_step_up and string_mv > supply * chip.max_step_up:
            most = int(supply * chip.max_step_up // entry.forward_voltage)
            section.error("leds_per_string", f"from {show(supply, 'mV')} the {chip.name} can drive only {most} such "
                          "LEDs a string; use fewer, or a higher supply")  # fmt: skip


def check_dimming_speed(section: Section, chip: Chip, light: Backlight) -> None:
    registers = chip.with_values(chip.reset_values(), light.settings)
    ramp_ns = chip.delay_ns("duty" if light.dimming == "pwm" else "level", registers)
    needed_ns = (chip.fastest_dimming_ns or 0) * light.max_ua // 1000
    if chip.value(keys.BACKLIGHT_OVP_ACTION, registers) == "shutdown" and ramp_ns < needed_ns:
        ramped = " and pwm_ramp = true" * (light.dimming == "pwm")
        way_out = f'use ovp_action = "report", or a ramp of {show(needed_ns, "ns")} or more{ramped}'
        section.warn("ovp_action", f"fast dimming can trip the OVP and shut the backlight down; {way_out}", "ramp")


def _check_ovp(section: Section, chip: Chip, ovp_mv: int, string_mv: int) -> None:
    if not ovp_mv or ovp_mv * (1 - _OVP_MARGIN) > string_mv:
        return
    field = chip.fields.get(keys.BACKLIGHT_OVP)
    higher = sorted(int(v) for v in choices(field.values) if int(v) > max(string_mv, ovp_mv)) if field else []
    way_out = f"use ovp = {literal(higher[0], 'mV')}" if higher else "use fewer LEDs a string"
    fact = f"the string needs {show(string_mv, 'mV')}, and OVP trips at {show(ovp_mv, 'mV')}"
    if ovp_mv <= string_mv:
        section.error("ovp", f"{fact}; {way_out}", "leds_per_string")
    else:
        section.warn("ovp", f"{fact}, which leaves no margin; {way_out}", "leds_per_string")


def top_hz(sampling: Sampling) -> int:
    """The highest PWM frequency. Where none is given, a period must still hold a few of the shortest pulses."""
    return sampling.max_hz or 10**9 // (4 * sampling.min_pulse_ns or 1)


def _check_low_phase(section: Section, device: Device, light: Backlight) -> None:
    """Warns if the dimmest duty leaves the pin low for longer than the chip is known to survive."""
    chip = device.chip
    if not (device.pwm and chip.wire and (safe_ns := chip.wire.pwm_safe_low_ns)):
        return
    if (low_ns := device.pwm.period_ns - min_pulse_ns(chip, light)) > safe_ns:
        fact = f"a dim level keeps the pin low for up to {show(low_ns, 'ns')}"
        risk = f"past {show(safe_ns, 'ns')} the {chip.name} may shut down and flicker"
        way_out = f"use a frequency of {show(ceil(10**9 / safe_ns), 'Hz')} or more"
        section.document.warn(("devices", device.name, "pwm"), f"{fact}, and {risk}; {way_out}")


def check_duty_reading(section: Section, chip: Chip, light: Backlight) -> None:
    """Warns of PWM dimming on a curve where the datasheet leaves open what the duty multiplies."""
    if not chip.curves or not (curve := curve_of(chip, light)).duty_unconfirmed:
        return
    taken, other = ("code", "current") if curve.duty_scales_code else ("current", "code")
    fact = f"with {curve.mapping} mapping, it is unconfirmed that the {chip.name}'s PWM duty scales the {taken}"
    risk = f"if it scales the {other}, dimmed levels are {'brighter' if curve.duty_scales_code else 'darker'}"
    way_out = "measure a dimmed level"
    if any(linear.mapping == "linear" and not linear.duty_unconfirmed for linear in chip.curves):
        way_out += ', or use mapping = "linear", which is the same under both readings'
    section.warn("mapping", f"{fact}, and {risk}; {way_out}", "dimming")


def check_pwm(section: Section, entry: BacklightEntry, device: Device, light: Backlight) -> None:
    chip = device.chip
    if device.pwm and entry.pwm_frequency:
        section.error("pwm_frequency", "is for a PWM that is not ours, and the device has its own `pwm`; remove one")
    frequency_hz = round(10**9 / device.pwm.period_ns) if device.pwm else entry.pwm_frequency
    if not frequency_hz:
        return
    at = ("devices", device.name, "pwm") if device.pwm else section.place("pwm_frequency")
    rate = light.settings.get(keys.PWM_SAMPLE_RATE)
    fitting = [sampling for sampling in chip.sampling if sampling.min_hz <= frequency_hz <= top_hz(sampling)]
    if not fitting:
        low = show(min(sampling.min_hz for sampling in chip.sampling), "Hz")
        high = max(map(top_hz, chip.sampling))
        section.document.error(at, f"the {chip.name} cannot follow a PWM frequency of {show(frequency_hz, 'Hz')}; "
                               f"use {low} to {show(high, 'Hz')}")  # fmt: skip
    elif rate and all(sampling.rate_hz != rate for sampling in fitting):
        fact = f"sampled at {show(rate, 'Hz')}, a PWM frequency of {show(frequency_hz, 'Hz')} times out"
        way_out = f"use pwm_sample_rate = {literal(fitting[-1].rate_hz or 0, 'Hz')}"
        section.error("pwm_sample_rate", f"{fact}; {way_out}", "dimming")
    elif chip.wire and light.full_scale_ua * min_pulse_ns(chip, light) * frequency_hz / 10**9 > light.max_ua:
        section.error("max_current", "is under what the shortest PWM pulse gives; fit a larger `set_resistor`")
    else:
        _check_low_phase(section, device, light)
    least = next((steps for up_to_hz, steps in chip.min_hysteresis if frequency_hz <= up_to_hz), 0)
    if chip.number(keys.PWM_HYSTERESIS, chip.with_values(chip.reset_values(), light.settings)) < least:
        section.warn("pwm_hysteresis", f"the light may jitter at {show(frequency_hz, 'Hz')}; "
                     f"the datasheet advises pwm_hysteresis = {least}", "dimming")  # fmt: skip
