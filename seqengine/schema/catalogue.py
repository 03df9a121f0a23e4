"""What a chip offers a profile, as a document: for `seqengine chips`, and for the chip's page in the docs."""

from itertools import pairwise
from typing import Any

from seqengine.model import keys
from seqengine.model.chip import Chip, Field
from seqengine.model.quantity import show
from seqengine.schema.backlight import dimmings
from seqengine.schema.settings import offered_values


def values_of(field: Field) -> str:
    """What a profile can give a field, as a range or a list."""
    options = offered_values(field.name, field.values)
    numbers = [option for option in options if type(option) is int]
    steps = {after - before for before, after in pairwise(numbers)}
    if len(steps) == 1 and len(numbers) > 8:
        first, last, step = (show(n, field.unit, "") for n in (numbers[0], numbers[-1], abs(steps.pop())))
        return f"{first} to {last} by {step}"
    return ", ".join(show(option, field.unit, "") for option in options)


def _rule(field: Field) -> str:
    if field.locked_while:
        return "locked while on"
    if field.latched_by is not None:
        return f"latched by {field.latched_by:02X}"
    return "needs a re-enable" if field.needs_restart else "a trigger" if field.fires_while else ""


def summary(chip: Chip) -> dict[str, Any]:
    return {"name": chip.name, "summary": chip.summary, "protocol": chip.protocol, "outputs": list(chip.outputs)}


def details(chip: Chip) -> dict[str, Any]:
    reset = chip.reset_values()
    fields = [
        {
            "block": name.partition(".")[0],
            "key": field.key,
            "reached_by": keys.DERIVED.get(name) if field.fixed is None else f"(fixed at {field.fixed:#x})",
            "values": values_of(field),
            "reset": show(chip.value(name, reset), field.unit, "") if chip.knows_reset_of(name) else "unknown",
            "bits": " ".join(map(str, field.bits)),
            "rule": _rule(field),
            "about": field.about,
        }
        for name, field in chip.fields.items()
    ]
    return summary(chip) | {
        "address": None if chip.wire else chip.address,
        "pins": list(chip.pins),
        "dimming": dimmings(chip) if "backlight" in chip.outputs else [],
        "max_current_ua": chip.max_current_ua,
        "settings": [field for field in fields if not field["reached_by"]],
        "derived": [field for field in fields if field["reached_by"]],
        "faults": list(chip.flags),
        "unconfirmed": list(chip.unconfirmed),
    }
