"""Random valid profiles for the I2C chips, and random registers as a bootloader might leave them."""

import json

from hypothesis import assume
from hypothesis import strategies as st

from seqengine.model.identity import identity_mismatch
from seqengine.model.quantity import literal
from seqengine.schema.chips import find_chip
from seqengine.schema.settings import choices, setting_keys

# Each of these depends on another key, so they are drawn with care and not at random.
ENTANGLED = {"positive", "negative", "boost", "mode", "control", "rail_delay", "outlive_enable", "strings"}
ENTANGLED |= {"dimming", "pwm_sample_rate", "pwm_hysteresis"}
LIMITS = {"rt4831a": (6500, 4, 30), "ktz8864a": (6300, 4, 30), "rt4832a": (5950, 2, 25)}
SLOWEST_PWM = {"rt4831a": "50Hz", "ktz8864a": "100Hz", "rt4832a": "400Hz"}
STATE_NAMES = ["on", "other", "relit", "retuned", "limited", "remoded", "dozing", "off"]


def free_settings(draw, chip, block):
    keys = [key for key in setting_keys(chip, block) if key not in ENTANGLED]
    chosen = draw(st.lists(st.sampled_from(keys), max_size=4, unique=True))
    fields = {key: chip.fields[f"{block}.{key}"] for key in chosen}
    return {key: literal(draw(st.sampled_from(choices(f.values))), f.unit) for key, f in fields.items()}


def modes(chip, pins, own_order_fits):
    wired = [mode for mode in choices(chip.fields["bias.mode"].values) if pins or not mode.startswith("wake")]
    return st.sampled_from([f'"{mode}"' for mode in wired if own_order_fits or mode != "auto"])


def bias_settings(draw, chip, top_mv, pins, own_order_fits):
    volts = st.integers(80, top_mv // 50).map(lambda steps: steps * 50)
    settings = {"positive": f'"{draw(volts)}mV"', "negative": f'"-{draw(volts)}mV"'}
    settings["mode"] = draw(modes(chip, pins, own_order_fits))
    settings["control"] = f'"{draw(st.sampled_from(["register", "pins"])) if pins else "register"}"'
    if own_order_fits and "bias.rail_delay" in chip.fields:
        settings["rail_delay"] = f'"{draw(st.sampled_from([0, 1, 5]))}ms"'
    return settings | free_settings(draw, chip, "bias")


def light_settings(draw, chip, strings, most_ma):
    limit = {"max_current": f'"{draw(st.integers(1, most_ma))}mA"'} if draw(st.booleans()) else {}
    return (
        limit
        | {
            "strings": str(sorted(draw(st.sets(st.integers(1, strings), min_size=1)))),
            "mapping": f'"{draw(st.sampled_from(["linear", "exponential"]))}"',
            "dimming": f'"{draw(st.sampled_from(["pwm", "register"]))}"',
            "brightness": f'"{draw(st.integers(1, 1000)) / 10}%"',
        }
        | free_settings(draw, chip, "backlight")
    )


def inline(settings):
    return "{ " + ", ".join(f"{key} = {value}" for key, value in settings.items()) + " }"


@st.composite
def profiles(draw):
    name = draw(st.sampled_from(sorted(LIMITS)))
    chip, (top_mv, strings, most_ma) = find_chip(name)[0], LIMITS[name]
    pins, pwm, enable = draw(st.booleans()), draw(st.sampled_from([True, True, False])), draw(st.booleans())
    rails = draw(st.sampled_from([["bias"], ["bias.positive", "bias.negative"], ["bias.negative", "bias.positive"]]))
    order = ["vddio", *rails, *draw(st.sampled_from([["backlight"], ["reset", "backlight"]]))]
    waits = st.sampled_from(["0ms", "1ms"] if rails[0] == "bias.positive" else ["0ms", "1ms", "20ms"])
    sequence = [item for step in order for item in (draw(waits), step)][1:]
    fits = rails[0] != "bias.negative"
    frequency, most_ma = (
        draw(st.sampled_from([SLOWEST_PWM[name], SLOWEST_PWM[name], "10kHz"])),
        draw(st.integers(2, most_ma)),
    )
    sample_rate = ', pwm_sample_rate = "1MHz"' if frequency == "50Hz" else ""
    lines = [
        "format = 1",
        f'devices.pmic = {{ chip = "{name}", bus = 1'
        + (', pins.enable = "EN"' if enable else "")
        + (', pins.positive = "ENP", pins.negative = "ENN"' if pins else "")
        + (f', pwm = {{ channel = "pwmchip0:0", frequency = "{frequency}" }} }}' if pwm else " }"),
        f'outputs.vddio = {{ kind = "switch", line = "VDDIO", active_low = {str(draw(st.booleans())).lower()} }}',
        'outputs.reset = { kind = "switch", line = "RESET", toggle = ["1ms", "2ms"] }',
        'outputs.bias = { kind = "bias", device = "pmic", positive = "5V", negative = "-5V" }',
        'outputs.backlight = { kind = "backlight", device = "pmic", strings = [1], '
        f'max_current = "{most_ma}mA"{sample_rate} }}',
        f'sequence = {{ on = {json.dumps(sequence)}, min_off = "{draw(st.sampled_from([0, 50]))}ms" }}',
    ]
    if name == "rt4832a":
        lines.append(
            'outputs.flash = { kind = "flash", device = "pmic", max_torch_current = "75mA", '
            'max_flash_current = "500mA", timeout = "96ms" }'
        )
    for state in ("on", "other"):
        lines += [f"states.{state}.vddio = true", f"states.{state}.reset = true"]
        lines.append(f"states.{state}.bias = {inline(bias_settings(draw, chip, top_mv, pins, fits))}")
        if state == "on" or draw(st.integers(0, 3)):
            lines.append(f"states.{state}.backlight = {inline(light_settings(draw, chip, strings, most_ma))}")
        if name == "rt4832a" and draw(st.booleans()):
            lines.append(f'states.{state}.flash = {{ torch = "50mA" }}')
    # The same bias under another light, and the same light over other voltages: changes that need no cycle.
    relit = inline(light_settings(draw, chip, strings, most_ma))
    lines.append(f'states.relit = {{ extends = "on", backlight = {relit} }}')
    lines.append(f'states.retuned = {{ extends = "on", bias.positive = "{draw(st.integers(80, 119)) * 50}mV" }}')
    # Only the limit changes, so a PWM's duty and the code move in opposite directions.
    limited = inline({"max_current": f'"{draw(st.integers(1, most_ma))}mA"', "brightness": '"100%"'})
    lines.append(f'states.limited = {{ extends = "on", backlight = {limited} }}')
    # Only the mode changes, so the rails stay on: under the light, and with what follows them going off.
    lines.append(f'states.remoded = {{ extends = "on", bias.mode = {draw(modes(chip, pins, fits))} }}')
    dozing = f"bias.mode = {draw(modes(chip, pins, fits))}, reset = {json.dumps(draw(st.booleans()))}"
    lines.append(f'states.dozing = {{ extends = "on", backlight = false, {dozing} }}')
    return "\n".join(lines)


def leave_at_random(draw, simulator):
    """Lines, PWM and registers. Returns the registers, or None for a chip that was left shut down."""
    device = simulator.board.devices["pmic"]
    for line in simulator.board.lines():
        simulator.set_level(line, draw(st.integers(0, 1)) if line != "EN" else 0)
    if device.pwm:
        simulator.set_pwm(device.pwm.channel, 50_000, draw(st.sampled_from([0, 500, 25_000, 50_000])))
    registers = None
    if draw(st.integers(0, 5)):
        writable = [at for at, register in device.chip.registers.items() if register.writable]
        registers = dict(zip(writable, draw(st.binary(min_size=len(writable), max_size=len(writable))), strict=True))
        assume(not identity_mismatch(device.chip, device.chip.reset_values() | registers))
        if draw(st.booleans()):  # lit, which pure chance seldom gives
            lit = {"backlight.enable": 1, "bias.mode": "normal", "bias.control": "register"}
            lit |= {"bias.positive_enable": 1, "bias.negative_enable": 1}
            registers = device.chip.with_values(registers, lit)
        simulator.preload("pmic", registers)
    simulator.clock.sleep_until(simulator.clock.now_ns() + 10**9)
    return registers
