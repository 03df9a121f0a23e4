"""The JSON Schemas that editors use to complete and check a profile or a chip file."""

from typing import Any

from pydantic import BaseModel

from seqengine.model.faults import FAULTS, FLAG_NAMES
from seqengine.model.files import shipped
from seqengine.model.quantity import show
from seqengine.schema.chip_file import ChipFile
from seqengine.schema.chips import shipped_chips
from seqengine.schema.profile_file import OUTPUTS, DeviceEntry, InputEntry, PolicyEntry, ProfileFile, SequenceEntry
from seqengine.schema.settings import offered_values, setting_keys

Schema = dict[str, Any]
_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_LEFT_OUT = ("title", "default", "$defs", "discriminator")


def _plain(node: Any, definitions: Schema) -> Any:
    """Simplifies a generated schema.

    With references filled in, and without pydantic's titles, defaults and nulls: TOML has no null.
    """
    if isinstance(node, list):
        return [_plain(item, definitions) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        return _plain(definitions[node["$ref"].rpartition("/")[2]], definitions)
    plain = {key: _plain(value, definitions) for key, value in node.items() if key not in _LEFT_OUT}
    return plain.pop("anyOf")[0] | plain if len(plain.get("anyOf", ())) == 1 else plain


def _table(model: type[BaseModel], block: str | None = None) -> Schema:
    """Makes the schema of one table.

    Its settings are those of the shipped chips. Keys that are not listed pass, as a user's chip may add some.
    """
    generated = model.model_json_schema()
    table: Schema = _plain(generated, generated.get("$defs", {}))
    for chip in shipped_chips() if block else ():
        for key in setting_keys(chip, block or ""):
            if key not in model.model_fields:
                field = chip.fields[f"{block}.{key}"]
                entry = table["properties"].setdefault(key, {"description": field.about, "examples": []})
                values = [
                    show(v, field.unit, "") if field.unit and v is not False else v
                    for v in offered_values(field.name, field.values)
                ]
                entry["examples"] += [
                    v for v in (values if len(values) <= 16 else values[::10]) if v not in entry["examples"]
                ]
    return table


def chip_schema() -> Schema:
    schema = _table(ChipFile)
    schema["properties"]["flags"]["propertyNames"] = {"enum": list(FLAG_NAMES)}
    return {"$schema": _DIALECT, "title": "seqengine chip file"} | schema


def profile_schema() -> Schema:
    device = _table(DeviceEntry, "chip")
    device["properties"]["chip"]["examples"] = list(shipped("chips"))
    policy = _table(PolicyEntry)
    faults = {
        name: {"description": kind.about, "anyOf": [policy["properties"]["action"], {"$ref": "#/$defs/policy"}]}
        for name, kind in FAULTS.items()
    }
    in_state = {"type": ["boolean", "string", "object"], "description": "true, false, a level, or a table of settings"}
    schema = _table(ProfileFile)
    schema["properties"] |= {
        "devices": {"type": "object", "additionalProperties": device},
        "outputs": {
            "type": "object",
            "additionalProperties": {"oneOf": [_table(model, kind) for kind, model in OUTPUTS.items()]},
        },
        "inputs": {"type": "object", "additionalProperties": _table(InputEntry)},
        "sequence": _table(SequenceEntry),
        "states": {
            "type": "object",
            "required": ["on"],
            "additionalProperties": {
                "type": "object",
                "properties": {"extends": {"type": "string"}},
                "additionalProperties": in_state,
            },
        },
        "faults": {
            "type": "object",
            "properties": {"poll": {"type": "string"}, **faults},
            "additionalProperties": False,
        },
    }
    head = {"$schema": _DIALECT, "title": "seqengine profile"}
    return head | schema | {"required": ["format", "outputs", "states"], "$defs": {"policy": policy}}
