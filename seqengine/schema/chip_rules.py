"""A chip file's rules put onto its fields, and the checks that it has all that the planner will ask of it."""

from seqengine.model import chip as model
from seqengine.model import keys
from seqengine.model.boost import THRESHOLDS
from seqengine.model.chip import Chip
from seqengine.model.quantity import show
from seqengine.model.text import listing
from seqengine.schema import chip_file as file
from seqengine.schema.document import Document, Path
from seqengine.schema.register_map import RegisterMap

_TIMING = {
    "one-wire": (
        "detect_delay",
        "detect_low",
        "detect_window",
        "short_min",
        "short_max",
        "long_max",
        "mark_min",
        "pwm_step",
    ),
    "pulse": ("up_min", "up_max", "down_min", "down_max", "gap_min"),
    "pwm": (),
}
# Values that the planner acts on, so a chip file may not spell them its own way.
_FIXED_VALUES = {
    keys.DIMMING: {"register", "pwm"},
    keys.PWM_POLARITY: {"active-high", "active-low"},
    keys.BIAS_CONTROL: {"register", "pins"},
    keys.FLASH_TRIGGER: {"i2c", "pin"},
}
# The figures of a boost that a field may set instead: the field's key, and its unit.
_BOOST_FIELDS = {"current_limit": ("ocp", "uA"), "frequency": ("frequency", "Hz"), "inductor": ("inductor", "nH")}


def apply_rules(entry: file.ChipFile, layout: RegisterMap, document: Document) -> dict[str, model.Delay]:
    fields, delays = layout.fields, dict[str, model.Delay]()
    for index, rule in enumerate(entry.rules):
        at: Path = ("rules", index)
        named = [name for name in getattr(rule, "fields", ()) if layout.has(name, (*at, "fields"))]
        match rule:
            case file.Locked() if all(layout.has(name, (*at, "while")) for name in rule.while_):
                for name in named:
                    if name in keys.SWITCHES or not all(_unlocks(guard, name) for guard in rule.while_):
                        document.error(at, f"cannot lock {name}: only an output's enables can lock its settings")
                    fields[name] = fields[name]._replace(locked_while=tuple(rule.while_))
            case file.Latched() if layout.has_register(rule.by, (*at, "by")):
                if not layout.registers[rule.by].writable or layout.registers[rule.by].reserved == 0xFF:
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
    return guard.endswith(("enable", ".strings")) and guard.partition(".")[0] == name.partition(".")[0]


def check_complete(entry: file.ChipFile, layout: RegisterMap, document: Document) -> None:
    """Checks that everything that the protocol and the outputs need is there."""
    needs: list[str] = []
    if entry.protocol == "plain-pwm":
        for key in sorted(entry.model_fields_set - {"format", "name", "summary", "protocol", "pins", "unconfirmed"}):
            document.error((key,), "does not belong to this protocol; remove it")
        return
    if entry.supply is None:
        document.error(("supply",), 'is missing; give the lowest and the highest, as in ["2.7V", "5.5V"]')
    if entry.protocol == "registers":
        blocks = [block for block in keys.REQUIRED if block in entry.fields]
        needs = [f"{block}.{key}" for block in blocks for key in keys.REQUIRED[block]]
        needs += [keys.VENDOR] if entry.bus and entry.bus.vendor is not None else []
        sections = ["bus", *(block for block in blocks if block != "flash")]
    else:
        sections = ["wire", "backlight"]
        needs = [keys.LEVEL] if entry.protocol == "one-wire" else []
        if entry.wire and set(entry.wire.timing) != set(wanted := _TIMING[entry.protocol]):
            document.error(("wire", "timing"), f"this protocol takes exactly: {listing(wanted, 'and') or 'none'}")
    if entry.wire and (low_ns := entry.wire.pwm_safe_low) is not None and not 0 < low_ns < entry.wire.pwm_shutdown:
        document.error(("wire", "pwm_safe_low"), "must be above zero and under `pwm_shutdown`; correct it")
    for section in sections:
        if getattr(entry, section) is None:
            document.error((section,), "is missing; add the table")
    if getattr(entry, stray := "wire" if entry.protocol == "registers" else "bus"):
        document.error((stray,), "does not belong to this protocol; remove the table")
    for name in needs:
        if name not in layout.fields:
            document.error(("fields", *name.split(".")), "is missing; add the field")
    for field in layout.fields.values():
        at = ("fields", *field.name.split("."))
        if field.variant and layout.has(field.variant.field, at) and layout.fields[field.variant.field].variant:
            document.error(at, "depends on a field that has a variant itself; name a plain one")
        if field.name in _FIXED_VALUES and set(field.values) - {None} != _FIXED_VALUES[field.name]:
            document.error(at, f"its values must be {listing(sorted(_FIXED_VALUES[field.name]), 'and')}")
        if field.name.endswith(("enable", ".fire")) and field.name in keys.DERIVED and field.width != 1:
            document.error(at, "must be one bit, which turns the output on when it is set; correct `bits`")
        if field.name == keys.BIAS_MODE and "normal" not in field.values:
            document.error(at, 'has no "normal" among its values; add it')
        if field.name in (keys.RESET, keys.RESET_SPARING_BIAS, keys.FLASH_ENABLE) and not field.fires_while:
            document.error(at, 'acts when it is written; add a rule of kind "trigger" for it')
        registers = [layout.registers[address] for address in field.registers]
        read_only = field.name in (keys.VENDOR, keys.REVISION, keys.DUTY)
        flagged = {flag.bits.register for flag in layout.flags.values()}
        if any(r.clears_on_read or r.writable == read_only for r in registers) or flagged & set(field.registers):
            kind = "read-only" if read_only else "writable"
            document.error(at, f"must lie in {kind} registers with no flags; correct `bits` or [registers]")
    for index, advice in enumerate(entry.backlight.advice if entry.backlight else ()):
        if not len(advice.leds) == len(advice.ocp) == len(advice.min_supply):
            document.error(("backlight", "advice", index), "its lists differ in length; give one value an LED count")


def check_boosts(entry: file.ChipFile, layout: RegisterMap, document: Document) -> None:
    """Checks that each figure of a boost has exactly one source: its table, or a field."""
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
        if not all(0 < c.current_ua(1, 1) <= c.current_ua(c.top, 1) and (c.base or c.step) for c in curves):
            document.error(at, "a curve does not rise with its code; give it a `step`, or an `offset` and a `base`")
    except StopIteration:
        document.error(at, "a mapping or resolution has no curve; add one for each")
    except OverflowError:
        document.error(at, "a curve grows past any current; correct its `base`")
    has_full_scale = chip.wire is not None or keys.FULL_SCALE in chip.fields
    if any(curve.of_full_scale != has_full_scale for curve in chip.curves):
        document.error(at, "`full_scale_is` goes with a full scale, and only with one; correct the curves")
    level = chip.fields.get(keys.LEVEL)
    if level and any(curve.top >> level.width for curve in chip.curves):
        document.error(at, f"a curve's top code needs more than the level's {level.width} bits; lower it")
    if keys.DIMMING in chip.fields and not chip.sampling:
        document.error(("backlight", "sampling"), "is missing, and PWM dimming needs it; add it")
