"""What a Linux driver asks of the rest of the kernel on the way to its writes: properties, and its backlight device."""

import re

from seqengine.bringup.readers.c.call import Call, cells_at, struct_at
from seqengine.bringup.readers.c.values import OTHER, Array, Cell, Function, Int, Pointer, Struct, Text, Value

_PROPERTY = re.compile(r"(?:of|device|fwnode)_property_(?:read_(bool|[us][0-9]+)|(present))")


def follow(call: Call) -> Value | None:
    """Returns the call's result, or None if it is none of these functions."""
    machine, device = call.machine, struct_at(call.values[0]) if call.values else None
    match call.name.removeprefix("devm_"), call.values:
        case name, [_, Text(text), *pointers] if _PROPERTY.fullmatch(name):
            return _property(call, text.strip('"'), pointers)
        case "atomic_read", [Pointer() as pointer] if pointer.cells and not device:
            return machine.load(pointer.cells[0])
        case "backlight_device_register", [*_, data, operations, properties]:
            members = {"data": Cell(data), "ops": Cell(operations), "props": Cell(struct_at(properties) or properties)}
            return Pointer(Array([Cell(Struct("backlight->", members=members), name="backlight")], "backlight"))
        case "bl_get_data", _ if device and "data" in device.members:
            return device.members["data"].value
        case "backlight_get_brightness", _ if level := _member(call, device, "props", "brightness"):
            return level
        case "backlight_update_status", _ if isinstance(
            update := _member(call, device, "ops", "update_status"), Function
        ):
            return machine.enter(update.name, call.values, call.line)
    return None


def _property(call: Call, name: str, pointers: list[Value]) -> Value:
    """A property of the device tree goes by its own name for -D. `-D NAME=` says that it is absent."""
    is_absent, value = call.machine.is_defined_empty(name), call.machine.supplied(name, OTHER)
    if not pointers:
        return Int(0) if is_absent else value
    for cell in () if is_absent else cells_at(pointers[0])[:1]:
        call.machine.store(cell, value)
    return Int(-22 if is_absent else 0)  # -EINVAL


def _member(call: Call, device: Struct | None, outer: str, inner: str) -> Value | None:
    struct = struct_at(device.members[outer].value) if device and outer in device.members else None
    return call.machine.load(struct.members[inner]) if struct and inner in struct.members else None
