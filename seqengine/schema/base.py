"""What the pydantic models share: quantity types, and turning pydantic's errors into ours."""

import re
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, WithJsonSchema
from pydantic_core import ErrorDetails

from seqengine.model.quantity import parse
from seqengine.model.text import listing, quote, suggest
from seqengine.schema.document import Path, Table

MAX_WAIT_NS = 60 * 10**9


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


def _above_zero(unit: str, text: object) -> int:
    if (amount := parse(text, unit)) <= 0:
        raise ValueError(f"{quote(text)} is not above zero; give a larger value")
    return amount


def _time(text: object) -> int:
    if (amount := parse(text, "ns")) < 0:
        raise ValueError(f"{quote(text)} is negative; drop the sign")
    return amount


def _name(text: str) -> str:
    if not text.strip() or not text.isprintable() or len(text) > 200:
        raise ValueError(f"{quote(text)} cannot be a name; use 1 to 200 printable characters")
    return text


_TEXT = WithJsonSchema({"type": "string"})
Voltage = Annotated[int, BeforeValidator(partial(_above_zero, "mV")), _TEXT]
Current = Annotated[int, BeforeValidator(partial(_above_zero, "uA")), _TEXT]
Frequency = Annotated[int, BeforeValidator(partial(_above_zero, "Hz")), _TEXT]
Resistance = Annotated[int, BeforeValidator(partial(_above_zero, "mohm")), _TEXT]
Inductance = Annotated[int, BeforeValidator(partial(_above_zero, "nH")), _TEXT]
Time = Annotated[int, BeforeValidator(_time), _TEXT]
Name = Annotated[str, AfterValidator(_name)]

_M = TypeVar("_M", bound=BaseModel)
_EXPECTED = {
    "bool_type": "true or false, with no quotes",
    "int_type": "a whole number, with no quotes",
    "float_type": "a number, with no quotes",
    "string_type": "text in quotes",
    "list_type": "a list in [brackets]",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
}
_BOUNDS = {
    "greater_than": "a number over {}",
    "greater_than_equal": "{} or more",
    "less_than": "a number under {}",
    "less_than_equal": "{} or less",
    "string_too_long": "at most {} characters",
}


def validate(model: type[_M], table: Table, report: Callable[[Path, str], None]) -> _M | None:
    """Reports each bad key, then goes on without those keys, so that later checks still get their turn."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        details = error.errors()
    by_place: dict[Path, list[ErrorDetails]] = {}
    for detail in details:
        by_place.setdefault(_place(detail, table), []).append(detail)
    for place, found in by_place.items():
        report(place, _explain(found, model))
    bad = {detail["loc"][0] for detail in details}
    try:
        return model.model_validate({key: value for key, value in table.items() if key not in bad})
    except ValidationError:
        return None


def _place(detail: ErrorDetails, table: Table) -> Path:
    """The error's location without the names of union members, which pydantic mixes in."""
    node: Any = table
    place: list[str | int] = []
    for part in detail["loc"]:
        if (isinstance(node, dict) and part in node) or (isinstance(node, list) and isinstance(part, int)):
            node = node[part]  # type: ignore[index]
            place.append(part)
    return (*place, detail["loc"][-1]) if detail["type"] == "missing" else tuple(place)


def _explain(details: list[ErrorDetails], model: type[BaseModel]) -> str:
    """Words the problems of one place. There are several where a key takes one of several types."""
    detail = next((each for each in details if not each["type"].endswith("_type")), details[0])
    kind, given, limits = detail["type"], quote(detail["input"]), detail.get("ctx", {})
    if kind == "missing":
        return "is missing; add " + ("`format = 1` at the top" if detail["loc"] == ("format",) else "it")
    if kind == "extra_forbidden":
        known = [field.alias or name for name, field in model.model_fields.items()]
        nested = len(detail["loc"]) > 1
        return f"unknown key; {'check its spelling' if nested else suggest(str(detail['loc'][0]), known)}"
    if kind == "value_error":
        return str(limits["error"])
    if kind == "union_tag_not_found":
        return "has no `kind`; add it"
    if kind == "union_tag_invalid":
        return f"{quote(limits['tag'])} is no kind of rule; write {listing(_choices(limits['expected_tags']))}"
    if kind in ("too_short", "too_long"):
        count, least = limits["actual_length"], limits.get("min_length")
        way_out = f"at most {limits['max_length']}" if least is None else f"at least {least}"
        return f"has {count} {'entry' if count == 1 else 'entries'}; give {way_out}"
    is_alone = kind not in _EXPECTED and kind != "literal_error"  # the type was right, so the others do not matter
    wanted = dict.fromkeys(words for each in ([detail] if is_alone else details) for words in _wanted(each))
    way_out = ", or ".join(wanted) if any("," in words for words in wanted) else listing(list(wanted))
    return f"{given} does not fit here; write {way_out}"


def _wanted(detail: ErrorDetails) -> list[str]:
    """What would have passed one check."""
    kind, limits = detail["type"], detail.get("ctx", {})
    if kind == "literal_error":
        return _choices(limits["expected"])
    if kind == "string_pattern_mismatch":
        return ["two hex digits, as in 0A" if "A-F" in limits["pattern"] else "lower-case letters, digits and _"]
    if kind in _BOUNDS:
        return [_BOUNDS[kind].format(f"{next(iter(limits.values())):.10g}")]
    return [_EXPECTED.get(kind, "a value of the kind that the manual gives for this key")]


def _choices(listed: str) -> list[str]:
    """The values in pydantic's list of them, as TOML spells them."""
    return [choice.replace("'", '"') for choice in re.findall(r"'[^']*'|[0-9]+", listed)]
