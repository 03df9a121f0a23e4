"""A profile's plain keys against a chip's fields: the chip makes the value exactly, or it is refused."""

from itertools import pairwise

from pydantic import BaseModel

from seqengine.model import keys
from seqengine.model.board import Settings
from seqengine.model.chip import Chip
from seqengine.model.quantity import Value, literal, neighbours, parse, show
from seqengine.model.text import listing, quote, suggest
from seqengine.schema.chips import shipped_chips
from seqengine.schema.section import Section


def choices(values: tuple[Value | None, ...]) -> list[Value]:
    """What a profile may ask of a field. Off is a state, and not a mode."""
    return list(dict.fromkeys(value for value in values if value is not None and value != "off"))


def numbers_of(chip: Chip, name: str) -> list[int]:
    """A field's values in ascending order; none if the chip lacks it."""
    return sorted(int(value) for value in choices(chip.fields[name].values)) if name in chip.fields else []


def offered_values(name: str, values: tuple[Value | None, ...]) -> list[Value]:
    """A field's choices, and "external" for a bias that can follow its pins."""
    return [*choices(values), keys.EXTERNAL] if name == keys.BIAS_CONTROL and "pins" in values else choices(values)


def setting_keys(chip: Chip, block: str) -> list[str]:
    fields = (field for name, field in chip.fields.items() if name.startswith(f"{block}."))
    return [field.key for field in fields if field.name not in keys.DERIVED and field.fixed is None]


def exact(chip: Chip, name: str, given: object, settings: Settings) -> Value:
    """`given` as one of a field's values. Raises ValueError with the nearest that the chip can make."""
    field = chip.fields[name]
    options = offered_values(name, chip.meanings(name, chip.with_values(chip.reset_values(), settings)))
    value = given.lower() if isinstance(given, str) else given
    if field.unit and not isinstance(given, bool):
        value = parse(given, field.unit)
    for option in options:
        if type(option) is type(value) and option == value:
            return "pins" if (name, option) == (keys.BIAS_CONTROL, keys.EXTERNAL) else option
    numbers = sorted(option for option in options if type(option) is int)
    if field.unit and type(value) is int:
        near = neighbours(value, numbers)
        step = {b - a for a, b in pairwise(numbers)}
        if len(near) == 2 and len(step) == 1 and len(numbers) > 4:
            reason = f"{show(step.pop(), field.unit)} steps"
        else:
            reason = (
                f"it has {len(numbers)} values from {show(numbers[0], field.unit)} to {show(numbers[-1], field.unit)}"
            )
        way_out = listing([literal(n, field.unit) for n in ([-value] if -value in numbers else near)])
        raise ValueError(f"the {chip.name} cannot make {show(value, field.unit)} ({reason}); use {way_out}")
    others = [
        c.name
        for c in shipped_chips()
        if name in c.fields and isinstance(value, str) and value in choices(c.fields[name].values)
    ]
    elsewhere = f" (the {listing(others, 'and')} can)" if others else ""
    way_out = listing([literal(option, field.unit) for option in options])
    raise ValueError(f"the {chip.name} cannot do {quote(given)}{elsewhere}; use {way_out}")


def lacking(chip: Chip, name: str) -> str | None:
    """The refusal of a setting that only other chips have."""
    others = [other.name for other in shipped_chips() if name in other.fields]
    if not others:
        return None
    have = "have" if len(others) > 1 else "has"
    return f"the {chip.name} lacks this setting, which the {listing(others, 'and')} {have}; remove it"


def read_settings(section: Section, model: type[BaseModel], chip: Chip, block: str) -> Settings:
    """The keys of the table that are not `model`'s own."""
    settings: Settings = {}
    offered = setting_keys(chip, block)
    given = {key: value for key, value in section.table.items() if key not in model.model_fields}
    # What a chip does when it has no field to choose with.
    fixed = keys.DEFAULTS | ({keys.MAPPING: chip.curves[0].mapping} if chip.curves else {})
    if chip.has_pin_switched_rails:
        fixed[keys.BIAS_CONTROL] = "pins"
    for key in sorted(given, key=lambda key: key in offered and bool(chip.fields[f"{block}.{key}"].variant)):
        name = f"{block}.{key}"
        if key in offered:
            try:
                settings[name] = exact(chip, name, given[key], settings)
            except ValueError as error:
                section.error(key, str(error))
            if variant := chip.fields[name].variant:
                pin_default(chip, settings, variant.field)
        elif name in chip.fixed_fields:
            section.error(key, f"is fixed in the {chip.name}'s chip file; remove it")
        elif fixed.get(name) != given[key]:
            unknown = f"unknown key; {suggest(key, [*model.model_fields, *offered])}"
            section.error(key, unknown if name in keys.DERIVED else lacking(chip, name) or unknown)
    return settings


def read_if_field(section: Section, chip: Chip, name: str, settings: Settings) -> None:
    """Reads a key that describes the board as a setting too, on a chip that has a field of that name."""
    if name in chip.fields and (key := chip.fields[name].key) in section.table:
        try:
            settings[name] = exact(chip, name, section.table[key], settings)
        except ValueError as error:
            section.error(key, str(error))


def _rank(value: Value) -> tuple[bool, Value]:
    return isinstance(value, str), value


def is_known(chip: Chip, settings: Settings, *names: str) -> bool:
    """Whether these fields' values are known before the chip is read: from the profile, or as reset values."""
    return all(name in settings or chip.knows_reset_of(name) for name in names)


def pin_default(chip: Chip, settings: Settings, *names: str) -> None:
    """Makes settings that the profile leaves out binding: at our default, or else at their reset values.

    Where neither is known, the lowest value is as good as any, since it is then written.
    """
    for name in names:
        if name in chip.fields and name not in settings:
            value: Value | None = keys.DEFAULTS.get(name)
            if value is None or value not in chip.fields[name].values:
                value = chip.value(name, chip.with_values(chip.reset_values(), settings))
                if value is None or not chip.knows_reset_of(name):
                    value = min(choices(chip.fields[name].values), key=_rank, default=None)
            if value is not None:
                settings[name] = value
