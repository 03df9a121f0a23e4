"""Vendors' own helpers whose bodies are in another file. They are known by their names and their arguments."""

import re
from collections.abc import Sequence

from seqengine.bringup.readers.c.arithmetic import truth
from seqengine.bringup.readers.c.call import Call, struct_at
from seqengine.bringup.readers.c.tables import is_row, send_flat, send_rows
from seqengine.bringup.readers.c.values import Bits, Int, Pointer, Text, Unknown, Value, text_of

WRITING = re.compile(
    r"wri?te|(?<![a-z])(wr|w8|put|poke|tx|rmw|out)(?![a-z])|send|transmit|xfer|update|modify|set_?(reg|bit|byte|val)"
    r"|reg\w*?_?set|i2c\w*set|(clear|clr)_?bit|config_interface",
    re.I,
)
_READING = re.compile(r"read|recv|(?<![a-z])(rd|r8|peek)(?![a-z])|get_?(reg|byte)|(reg|i2c)\w*?_?get", re.I)
_MASKED = re.compile(r"update|mask|modify|rmw|bits", re.I)
_BUS = re.compile(r"i2c|iic|smbus|twi", re.I)
_TABLE = re.compile(r"tab|tbl|seq|list|array|regs|cmds|multi|init|setting|preset|pairs", re.I)
_ADDRESS = re.compile(r"addr|slave|sla\b|dev", re.I)
_ROLES = {
    "mask": re.compile(r"\w*mask", re.I),
    "register": re.compile(r"reg\w*|cmd|command|offset|sub_?addr\w*", re.I),
    "value": re.compile(r"\w*(val|value|data)|byte", re.I),
    "address": re.compile(r"\w*(addr|address|slave)|chip", re.I),
    "bus": re.compile(r"bus\w*|port|id|channel", re.I),
}


def follow(call: Call) -> Value | None:
    """Returns the call's result, or None if it has the shape of no write and no read."""
    if strings := [value.text for value in call.values if isinstance(value, Text)]:
        if not WRITING.search(call.name) or any("%" in text for text in strings):
            return None
        kept = [index for index, value in enumerate(call.values) if not isinstance(value, Text)]  # less its labels
        call = call._replace(values=[call.values[at] for at in kept], texts=[call.texts[at] for at in kept])
    handle, rest = _without_handle(call)
    if re.search("write_?(then_)?read", call.name, re.I):
        if buffers := [value for value in rest if isinstance(value, Pointer) and value.cells]:
            call.read_into(buffers[0].cells[0].value, buffers[-1])
        return call.result(if_success=0)
    if _READING.search(call.name) and not WRITING.search(call.name):
        return _read(call, rest)
    is_write = (
        _send_array(call, handle, rest) if any(isinstance(v, Pointer) for v in rest) else _write(call, handle, rest)
    )
    if is_write and handle is None and not _BUS.search(call.name) and (prefix := _prefix(call.name)):
        call.machine.run.routes.setdefault(f"{prefix}_*()", call.line)
    return call.result(if_success=0) if is_write else None


def _prefix(name: str) -> str:
    """Returns the part of a helper's name that may tell its chip."""
    first = name.strip("_").partition("_")[0]
    return "" if WRITING.search(first) or first in ("set", "reg") else first


def _without_handle(call: Call) -> tuple[Value | None, list[Value]]:
    """Splits off the leading arguments that say which bus and chip, and are no numbers."""
    handle, rest = None, list(call.values)
    while rest:
        first = rest[0]
        is_object = struct_at(first) is not None and not _is_table(first)
        may_be_object = isinstance(first, Unknown) and not first.is_constant and not first.choices and len(rest) > 2
        is_null = isinstance(first, Int) and call.texts[-len(rest)] == "NULL"
        if not (
            is_object or may_be_object or is_null or (isinstance(first, Unknown) and first.is_pointer and rest[1:])
        ):
            break
        handle = rest.pop(0)
    return handle, rest


def _is_table(value: Value) -> bool:
    return isinstance(value, Pointer) and value.array.length > 0 and bool(value.cells) and is_row(value.cells[0].value)


def _read(call: Call, rest: list[Value]) -> Value | None:
    match rest[-3:]:
        case [*_, register, Pointer() as pointer] | [register, Pointer() as pointer, _]:
            call.read_into(register, pointer)
            return call.result(if_success=0)
        case [Pointer() as pointer, _]:
            call.read_into(call.machine.run.selected_register, pointer)
            return call.result(if_success=0)
        case [*_, Int() as register] if not any(isinstance(value, Pointer) for value in rest):
            return call.read(register)
    return None


def _send_array(call: Call, handle: Value | None, rest: list[Value]) -> bool:
    run, at = call.machine.run, next(index for index, value in enumerate(rest) if isinstance(value, Pointer))
    before, pointer, after = rest[:at], rest[at], rest[at + 1 :]
    assert isinstance(pointer, Pointer)
    has_writing_name = bool(WRITING.search(call.name))
    count = after[0] if after else Int(len(pointer.cells))
    if _is_table(pointer):
        # The count may be in bytes, as from `sizeof`.
        is_in_bytes = bool(after) and "sizeof" in call.texts[-len(after)] and "/" not in call.texts[-len(after)]
        if (rows := call.entries(pointer, Int(len(pointer.cells)) if is_in_bytes else count)) is not None:
            send_rows(run, rows, call.address_of(before[-1] if before else handle), call.line)
    elif _TABLE.search(call.name) and not before and len(pointer.cells) > 3:
        if (cells := call.entries(pointer, count)) is not None:
            send_flat(run, cells, call.address_of(handle), call.line)
    elif not has_writing_name or struct_at(pointer):
        return False
    elif any(truth(extra) is not False for extra in after[1:]):
        run.unread(call.line, f"what the arguments of {call.name} mean is not known; paste its definition into a copy")
    elif len(before) == 3 and _BUS.search(call.name):  # U-Boot's address, register and length of the register
        call.write_block(before[0], before[1], pointer, count)
    elif len(before) == 2 and not after:
        call.write_block(handle, before[0], pointer, before[1])
    elif len(before) == 2 and _BUS.search(call.name):
        call.write_block(before[0], before[1], pointer, count)
    elif len(before) == 1 and _ADDRESS.search(text_of(before[0])) and handle is None and _BUS.search(call.name):
        call.send(before[0], pointer, count)
    elif len(before) == 1:
        call.write_block(handle, before[0], pointer, count)
    elif not before and (_BUS.search(call.name) or (isinstance(count, Int) and count.number <= 2)):
        call.send(handle, pointer, count)
    else:
        run.unread(
            call.line,
            f"how {call.name} sends {pointer.array.name} is not known; give its source with -I or paste it in",
        )
    return True


def _write(call: Call, handle: Value | None, rest: list[Value]) -> bool:
    run, name = call.machine.run, call.name
    if not all(isinstance(value, Int | Unknown | Bits) for value in rest):
        return False
    if not WRITING.search(name):
        # With a name that says nothing, it takes a register that is written as one, and a byte.
        if not (len(rest) in (2, 3) and _is_spelt_as_register(rest[-2]) and _fit_bytes(rest)):
            return False
        run.note(call.line, "assumed-write", f"{name} is not defined here, and is taken as a write by its arguments")
    elif len(rest) < 2 and not (rest and "write" in name.lower()):
        return False
    roles = _roles_by_prototype(call, len(rest)) or _roles_by_shape(call, handle, rest)
    given = dict(zip(roles or (), rest, strict=False))
    value = given.get("value")
    if roles is None or (isinstance(value, Int) and value.number > 0xFF and not _takes_a_byte(call)):
        run.unread(call.line, f"what the arguments of {name} mean is not known; paste its definition into a copy")
    elif "shift" in given and isinstance(shift := given["shift"], Int) and isinstance(mask := given["mask"], Int):
        shifted = Int(value.number << (shift.number & 7)) if isinstance(value, Int) else given["value"]
        call.write(handle, given["register"], [shifted], Int(mask.number << (shift.number & 7)))
    else:
        default = Int(0 if re.search("clear|clr", name, re.I) else 0xFF)
        call.write(given.get("address", handle), given["register"], [given.get("value", default)], given.get("mask"))
    return True


def _takes_a_byte(call: Call) -> bool:
    return bool(call.parameters) and call.parameters[-1][1].bits == 8


def _is_spelt_as_register(value: Value) -> bool:
    return isinstance(value, Int) and (value.spelling[:2].lower() == "0x" or value.spelling[:1].isalpha())


def _fit_bytes(values: Sequence[Value]) -> bool:
    return all(0 <= value.number <= 0xFF for value in values if isinstance(value, Int))


def _roles_by_prototype(call: Call, count: int) -> list[str] | None:
    names = [name for name, _ in call.parameters[-count:]]
    roles = [next((role for role, pattern in _ROLES.items() if pattern.fullmatch(name)), "") for name in names]
    if "register" not in roles and roles.count("address") == 1:
        roles[roles.index("address")] = "register"
    is_whole = len(set(roles)) == count > 2 and "" not in roles and {"register", "value"} <= set(roles)
    return roles if is_whole else None


def _roles_by_shape(call: Call, handle: Value | None, rest: list[Value]) -> list[str] | None:
    name, first = call.name, rest[0]
    if len(rest) < 2 or "clrset" in name:
        return None
    if re.search(r"(set|clear|clr)_?bits", name, re.I) and len(rest) == 2:
        return ["register", "mask"]
    if re.search(r"word|16|32|bit\b", name.rpartition("_")[2], re.I):
        return None
    if len(rest) == 2:
        return ["register", "value"]
    if "config_interface" in name and len(rest) == 4 and all(isinstance(value, Int) for value in rest[2:]):
        return ["register", "value", "mask", "shift"]  # MediaTek's form
    place = ["bus", "address"][5 - len(rest) :] if len(rest) in (4, 5) else []
    if _MASKED.search(name) and (len(rest) == 3 or (place and _BUS.search(name))):
        order = _order_of_mask(name, call.texts[-2:], *rest[-2:])
        return order and [*place, "register", *order]
    is_address = bool(_BUS.search(name) or (handle is None and _ADDRESS.search(call.texts[0] + text_of(first))))
    if len(rest) == 3 and not is_address and handle is None and isinstance(first, Int) and 8 <= first.number <= 0xEE:
        message = f"{name} is not defined here, and is taken to have an address, a register and a value"
        call.machine.run.note(call.line, "assumed-write", message)
        is_address = True
    return ["bus", "address", "register", "value"][4 - len(rest) :] if is_address and len(rest) <= 4 else None


def _order_of_mask(name: str, texts: list[str], first: Value, second: Value) -> list[str] | None:
    """Vendors put the mask first or last. A value has no bit outside its mask."""
    if isinstance(first, Int) and isinstance(second, Int):
        if not second.number & ~first.number & 0xFF:
            return ["mask", "value"]
        if not first.number & ~second.number & 0xFF and "update_bits" not in name:
            return ["value", "mask"]
    if "mask" in (texts[1] + text_of(second)).lower() and "mask" not in (texts[0] + text_of(first)).lower():
        return ["value", "mask"]
    return ["mask", "value"] if "update_bits" in name or isinstance(second, Unknown) else None
