"""What the pydantic models share: quantity types, and turning pydantic's errors into ours."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, WithJsonSchema
from pydantic_core import ErrorDetails

from seqengine.model.quantity import parse
from seqengine.model.text import quote, suggest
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
}


def validate(model: type[_M], table: Table, report: Callable[[Path, str], None]) -> _M | None:
    """Reports each bad key, then goes on without those keys, so that later checks still get their turn."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        details = error.errors()
    for detail in details:
        report(_place(detail, table), _explain(detail, model))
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


def _explain(detail: ErrorDetails, model: type[BaseModel]) -> str:
    kind, given = detail["type"], quote(detail["input"])
    if kind == "missing":
        return "is missing; add " + ("`format = 1` at the top" if detail["loc"] == ("format",) else "it")
    if kind == "extra_forbidden":
        known = [field.alias or name for name, field in model.model_fields.items()]
        nested = len(detail["loc"]) > 1
        return f"unknown key; {'check its spelling' if nested else suggest(str(detail['loc'][0]), known)}"
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    if kind == "string_pattern_mismatch":
        form = "two hex digits, as in 0A" if "A-F" in detail["ctx"]["pattern"] else "lower-case letters, digits and _"
        return f"{given} does not fit here; write {form}"
    if kind in _EXPECTED:
        return f"{given} does not fit here; write {_EXPECTED[kind]}"
    wanted = detail["msg"].replace("'", '"')
    return f"{given} does not fit here; {wanted[0].lower()}{wanted[1:]}".replace("input should be", "use")
