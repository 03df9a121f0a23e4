"""A commented profile to start from, made from a chip file. Its currents are low, and its names are placeholders."""

from math import ceil

from seqengine.bringup.drafts.table import Table, comment, string
from seqengine.model import keys
from seqengine.model.chip import RAILS, Chip
from seqengine.model.quantity import literal
from seqengine.schema.advice import top_hz
from seqengine.schema.catalogue import values_of
from seqengine.schema.settings import numbers_of, pin_default, setting_keys

_LOW_CURRENT_UA = 5000  # safe for any backlight LED
_USUAL_RAIL_MV = 5000


def starter(chip: Chip, reference: str) -> str:
    """`reference` is how the profile names the chip."""
    kinds = [kind for kind in _OUTPUTS if kind in chip.outputs]
    outputs = []
    for kind in kinds:
        outputs.append(table := Table(f"outputs.{kind}"))
        table.put("kind", f'"{kind}"')
        table.put("device", '"chip"')
        _OUTPUTS[kind](table, chip)
        _offer_settings(table, chip, kind)
    sequence, state = Table("sequence"), Table("states.on")
    steps = ["bias.positive", "1ms", "bias.negative"] if "bias" in kinds else []
    if "backlight" in kinds:
        steps += ["20ms", "backlight"] if steps else ["backlight"]
    sequence.put("on", f"[{', '.join(map(string, steps))}]", "take the order and the waits from the panel's datasheet")
    for kind in kinds:
        state.put(kind, {"bias": "true", "backlight": '"50%"', "flash": "false"}[kind])
    header = comment(f"A starting point for the {chip.name}. Hold every value against the schematic and the panel.")
    paragraphs = [[*header, "format = 1"], *(t.lines for t in (_device(chip, reference), *outputs, sequence, state))]
    return "\n\n".join(map("\n".join, paragraphs)) + "\n"


def _device(chip: Chip, reference: str) -> Table:
    table = Table("devices.chip")
    table.put("chip", string(reference), "a path counts from this profile's folder")
    if not chip.wire:
        table.put("bus", "1", "its number, device path or adapter name")
    takes_pwm = chip.protocol in ("pwm", "plain-pwm")
    if "enable" in chip.pins and chip.protocol != "pwm" and not chip.enables_set_at_reset():
        table.put("pins.enable", '"CHIP_EN"', 'the line\'s name, or as in "gpiochip0:17"')
    for rail in RAILS if chip.has_pin_switched_rails else ():
        table.put(f"pins.{rail}", f'"CHIP_{rail.upper()}"', f"the line that switches the {rail} rail")
    if takes_pwm:
        frequency = literal(max(chip.sampling[0].min_hz, min(20_000, top_hz(chip.sampling[0]))), "Hz")
        table.put("pwm", f'{{ channel = "pwmchip0:0", frequency = {frequency} }}')
    _offer_settings(table, chip, "chip")
    return table


def _bias(table: Table, chip: Chip) -> None:
    highest_mv = (
        numbers_of(chip, keys.BOOST_VOLTAGE)[-1] - chip.headroom.advised_mv if chip.headroom else _USUAL_RAIL_MV
    )
    for rail in RAILS:
        levels_mv = sorted(numbers_of(chip, keys.RAIL_VOLTAGE[rail]), key=abs)
        fitting_mv = [mv for mv in levels_mv if abs(mv) <= min(highest_mv, _USUAL_RAIL_MV)] or levels_mv[:1]
        table.put(rail, literal(fitting_mv[-1], "mV"), values_of(chip.fields[keys.RAIL_VOLTAGE[rail]]))


def _backlight(table: Table, chip: Chip) -> None:
    if chip.protocol == "plain-pwm":
        return
    if strings := chip.fields.get(keys.STRINGS):
        table.put("strings", "[1]", f"those that are fitted, of 1 to {strings.width}")
    max_ua = min(_LOW_CURRENT_UA, chip.max_current_ua or _LOW_CURRENT_UA)
    if chip.curves and not chip.reference_mv:
        settings: dict[str, int | str | bool] = {}
        pin_default(chip, settings, keys.MAPPING, keys.RESOLUTION)
        curve = chip.curve(settings.get(keys.MAPPING), settings.get(keys.RESOLUTION))
        full_scale_ua = numbers_of(chip, keys.FULL_SCALE)[0] if keys.FULL_SCALE in chip.fields else 0
        dimmest_ua, brightest_ua = (curve.current_ua(code, full_scale_ua) for code in (curve.bottom, curve.top))
        max_ua = max(min(max_ua, int(brightest_ua)), ceil(dimmest_ua))
    table.put("max_current", literal(max_ua, "uA"), "in one string: give the LEDs' rating")
    if chip.reference_mv:
        table.put("set_resistor", literal(round(chip.reference_mv * 10**6 / max_ua), "mohm"), "give the one fitted")


def _flash(table: Table, chip: Chip) -> None:
    for use, name in keys.CURRENT_FOR_USE.items():
        table.put(f"max_{use}_current", literal(numbers_of(chip, name)[0], "uA"), "give the LED's rating")
    table.put(
        "timeout", literal(numbers_of(chip, keys.FLASH_TIMEOUT)[0], "ns"), "the longest flash that the LED stands"
    )


def _offer_settings(table: Table, chip: Chip, block: str) -> None:
    """Lists, as comments, the settings that the table does not have yet."""
    given = {line.partition(" = ")[0] for line in table.lines}
    for key in (key for key in setting_keys(chip, block) if key not in given):
        field = chip.fields[f"{block}.{key}"]
        table.note(f"{key}: {field.about}; {values_of(field)}")


_OUTPUTS = {"bias": _bias, "backlight": _backlight, "flash": _flash}
