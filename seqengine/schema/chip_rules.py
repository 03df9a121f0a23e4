"""A chip file's rules put onto its fields, and the checks of its boosts and its curves."""

from seqengine.model import chip as model
from seqengine.model import keys
from seqengine.model.boost import THRESHOLDS
from seqengine.model.chip import Chip
from seqengine.model.quantity import show
from seqengine.model.text import listing
from seqengine.schema import chip_file as file
from seqengine.schema.document import Document, Path
from seqengine.schema.register_map import RegisterMap

# The figures of a boost that a field may set instead: the field's key, and its unit.
_BOOST_FIELDS = {"current_limit": ("ocp", "uA"), "frequency": ("frequency", "Hz"), "inductor": ("inductor", "nH")}
_TRIGGERS = (keys.RESET, keys.RESET_SPARING_BIAS, keys.FLASH_ENABLE, keys.FLASH_FIRE)


def apply_rules(entry: file.ChipFile, layout: RegisterMap, document: Document) -> dict[str, model.Delay]:
    fields, delays = layout.fields, dict[str, model.Delay]()
    for index, rule in enumerate(entry.rules):
        at: Path = ("rules", index)
        named = [name for name in getattr(rule, "fields", ()) if layout.has(name, (*at, "fields"))]
        for name in named:
            if name in keys.SWITCHES or fields[name].fixed is not None:
                fact = "switches an output" if name in keys.SWITCHES else "has a fixed value"
                document.error(at, f'{name} {fact}, so a rule of kind "{rule.kind}" cannot hold it back; remove it')
        match rule:
            case file.Locked() if all(layout.has(name, (*at, "while")) for name in rule.while_):
                for name in named:
                    if not all(_unlocks(guard, name) for guard in rule.while_):
                        document.error(at, f"cannot lock {name}: only its own output's enables can; correct `while`")
                    fields[name] = fields[name]._replace(locked_while=tuple(rule.while_))
            case file.Latched() if layout.has_register(rule.by, (*at, "by")):
                if not layout.registers[rule.by].writable or not any(rule.by in f.registers for f in fields.values()):
                    document.error((*at, "by"), "a latch is a writable register with a field in it; correct it")
                fields.update({name: fields[name]._replace(latched_by=rule.by) for name in named})
            case file.ReEnable():
                for name in named:
                    rail = fields[name].key.partition("_")[0]
                    step = rail if rail in model.RAILS else name.partition(".")[0]
                    fields[name] = fields[name]._replace(needs_restart=step)
            case file.ClearsOnRead():
                for address in rule.registers:
                    if layout.has_register(address, (*at, "registers")):
                        layout.registers[address] = layout.registers[address]._replace(clears_on_read=True)
            case file.Trigger() if all(layout.has(name, at) for name in (rule.field, rule.while_ or rule.field)):
                if rule.field not in _TRIGGERS and (rule.field in keys.DERIVED or rule.field in keys.SETTINGS):
                    document.error(
                        at, f"{rule.field} has to keep its value, so it cannot be a trigger; remove the rule"
                    )
                fields[rule.field] = fields[rule.field]._replace(fires_while=rule.while_ or rule.field)
            case file.ReadyAfter():
                for event, delay in rule.delays.items():
                    place = (*at, "delays", event)
                    known = all(layout.has(name, place) for name in (delay.field, delay.only_if) if name)
                    if known and delay.field and fields[delay.field].unit not in ("ns", "V/s"):
                        document.error(place, f"{delay.field} is no time or slew; name a field that is")
                    delays[event] = model.Delay(delay.time, delay.field, delay.factor, delay.only_if)
    return delays


def _unlocks(guard: str, name: str) -> bool:
    """Whether turning off the output that `name` belongs to clears `guard`."""
    return guard in (*keys.ENABLES, keys.STRINGS) and guard.partition(".")[0] == name.partition(".")[0]


def check_boosts(entry: file.ChipFile, layout: RegisterMap, document: Document) -> None:
    """Checks that each figure of a boost has exactly one source: its table, or a field."""
    for index, advice in enumerate(entry.backlight.advice if entry.backlight else ()):
        if not len(advice.leds) == len(advice.ocp) == len(advice.min_supply):
            document.error(("backlight", "advice", index), "its lists differ in length; give one value an LED count")
    for block, boost in entry.boosts().items():
        at = (block, "boost")
        if block not in entry.fields and not (block == "backlight" and entry.wire):
            document.error(at, f"the chip has no [fields.{block}]; add them, or remove this table")
            continue
        for key, (name, unit) in _BOOST_FIELDS.items():
            field = layout.fields.get(f"{block}.{name}")
            if not field and not getattr(boost, key):
                document.error((*at, key), f"is missing, and there is no field {block}.{name}; add one of them")
            elif field and getattr(boost, key):
                document.error((*at, key), f"is set by the field {field.name}; remove it here")
            elif field and field.unit != unit:
                document.error(("fields", block, name), f"its values must be quantities such as 1{unit}")
        has_thresholds = block == "backlight" and all(name in layout.fields for name in THRESHOLDS)
        if has_thresholds and not boost.auto_frequencies:
            document.error((*at, "auto_frequencies"), "is missing; give the three that the thresholds choose from")
        elif boost.auto_frequencies and not has_thresholds:
            document.error((*at, "auto_frequencies"), f"needs the fields {listing(THRESHOLDS, 'and')}; remove it")
        selectable = layout.fields.get(f"{block}.frequency")
        known = {boost.frequency, *(boost.auto_frequencies or ()), *(selectable.values if selectable else ())}
        for frequency_hz in boost.max_duty.keys() - known:
            document.error((*at, "max_duty"), f"the boost never switches at {show(frequency_hz, 'Hz')}; correct it")


def check_usable(chip: Chip, document: Document) -> None:
    """Checks that every mapping and resolution that can be selected has a curve that rises."""
    if "backlight" not in chip.outputs or chip.protocol in ("pwm", "plain-pwm"):
        return
    at = ("backlight", "curves")
    mappings, resolutions = (
        chip.fields[name].values if name in chip.fields else (None,) for name in (keys.MAPPING, keys.RESOLUTION)
    )
    try:
        curves = [chip.curve(mapping, resolution) for mapping in mappings for resolution in resolutions]
        if not all(0 < c.current_ua(c.bottom, 1) <= c.current_ua(c.top, 1) and (c.base or c.step) for c in curves):
            document.error(at, "a curve does not rise with its code; give it a `step`, or an `offset` and a `base`")
    except StopIteration:
        document.error(at, "a mapping or resolution has no curve; add one for each")
    except OverflowError:
        document.error(at, "a curve grows past any current; correct its `base`")
    has_full_scale = bool(chip.reference_mv) or keys.FULL_SCALE in chip.fields
    if any(curve.of_full_scale != has_full_scale for curve in chip.curves):
        document.error(at, "`full_scale_is` goes with a full scale, and only with one; correct the curves")
    if any(curve.bottom > curve.top for curve in chip.curves):
        document.error(at, "a curve's `bottom` is over its top code; lower it")
    level = chip.fields.get(keys.LEVEL)
    if level and any(curve.top >> level.width for curve in chip.curves):
        document.error(at, f"a curve's top code needs more than the level's {level.width} bits; lower it")
    if keys.DIMMING in chip.fields and not chip.sampling:
        document.error(("backlight", "sampling"), "is missing, and PWM dimming needs it; add it")
