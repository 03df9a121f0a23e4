"""The functions of Linux that write, read, wait or compute, each by its own arguments."""

from seqengine.bringup.readers.c.arithmetic import binary, derived, truth, unary
from seqengine.bringup.readers.c.call import Call, cells_at
from seqengine.bringup.readers.c.tables import send_rows
from seqengine.bringup.readers.c.values import Array, Int, Pointer, Struct, Unknown, Value, text_of

WRITERS = frozenset(
    (
        *("i2c_smbus_write_byte_data", "i2c_smbus_write_word_data", "i2c_smbus_write_word_swapped"),
        *("i2c_smbus_write_i2c_block_data", "i2c_smbus_write_block_data", "i2c_master_send", "i2c_transfer"),
        *("__i2c_transfer", "regmap_write", "regmap_update_bits", "regmap_write_bits", "regmap_set_bits"),
        *("regmap_clear_bits", "regmap_assign_bits", "regmap_update_bits_check", "regmap_bulk_write"),
        *("regmap_raw_write", "regmap_multi_reg_write", "regmap_multi_reg_write_bypassed", "regmap_register_patch"),
        *("regmap_field_write", "regmap_field_update_bits", "regcache_sync", "regmap_update_bits_base"),
    )
)
_OK, _BYTE = Int(0), Int(0xFF)


def follow(call: Call) -> Value | None:
    """Returns the call's result if it succeeds, or None if it is none of these functions."""
    result = _write(call) if call.name in WRITERS else _read(call)
    return _compute(call) if result is None else result


def _write(call: Call) -> Value:
    match call.name.removeprefix("i2c_smbus_").removeprefix("regmap_"), call.values:
        case "write_byte_data" | "write", [client, register, value]:
            call.write(client, register, [value])
        case "write_word_data" | "write_word_swapped" as name, [client, register, value]:
            low_first = [binary("&", value, _BYTE), binary(">>", value, Int(8))]
            call.write(client, register, low_first[::-1] if name.endswith("swapped") else low_first)
        case "update_bits" | "write_bits" | "update_bits_check" | "update_bits_base", [
            client,
            register,
            mask,
            value,
            *_,
        ]:
            call.write(client, register, [value], mask)
        case "set_bits" | "clear_bits" as name, [client, register, mask]:
            call.write(client, register, [_BYTE if name == "set_bits" else _OK], mask)
        case "assign_bits", [client, register, mask, is_set]:
            call.write(client, register, [unary("-", binary("!=", is_set, _OK))], mask)
        case "write_i2c_block_data", [client, register, count, pointer]:
            call.write_block(client, register, pointer, count)
        case "write_block_data", [client, register, count, pointer]:
            if (data := call.entries(pointer, count)) is not None:
                call.write(client, register, [count, *data])
        case "bulk_write" | "raw_write", [client, register, pointer, count]:
            call.write_block(client, register, pointer, count)
        case "multi_reg_write" | "multi_reg_write_bypassed" | "register_patch", [client, pointer, count]:
            if (rows := call.entries(pointer, count)) is not None:
                send_rows(call.machine.run, rows, call.address_of(client), call.line)
        case "i2c_master_send", [client, pointer, count]:
            call.send(client, pointer, count)
            return count
        case "i2c_transfer" | "__i2c_transfer", [_, pointer, count]:
            for message in call.entries(pointer, count) or ():
                _transfer(call, message)
            return count
        case _:
            call.machine.run.unread(call.line, f"{call.name} is not followed; write its registers out in a copy")
    return _OK


def _transfer(call: Call, message: Value) -> None:
    members = message.members if isinstance(message, Struct) else {}
    address, flags, count, pointer = (
        call.machine.load(members[name]) if name in members else Unknown(f"the message's {name}")
        for name in ("addr", "flags", "len", "buf")
    )
    # Flags that are not known are the client's own, which do not say "read", unless the source adds that.
    if flags.number & 1 if isinstance(flags, Int) else "I2C_M_RD" in text_of(flags):
        call.read_into(call.machine.run.selected_register, pointer)
    else:
        call.send(address, pointer, count)


def _read(call: Call) -> Value | None:
    match call.name, call.values:
        case "i2c_smbus_read_byte_data" | "dm_i2c_reg_read", [_, register]:
            return call.read(register)
        case "regmap_read" | "regmap_bulk_read" | "regmap_raw_read" | "dm_i2c_read", [_, register, pointer, *_]:
            call.read_into(register, pointer)
            return _OK
        case "i2c_smbus_read_i2c_block_data", [_, register, count, pointer]:
            call.read_into(register, pointer)
            return count
        case "i2c_smbus_write_byte", [_, register]:
            call.machine.run.selected_register = register.number if isinstance(register, Int) else None
            return _OK
        case "i2c_smbus_read_byte", [_]:
            return call.read(call.machine.run.selected_register)
        case "i2c_master_recv", [_, pointer, count]:
            call.read_into(call.machine.run.selected_register, pointer)
            return count
    return None


def _compute(call: Call) -> Value | None:
    match call.name.lower().lstrip("_"), call.values:
        case "min" | "max" as name, [left, right]:
            return binary(name, left, right)
        case "ffs", [Int(number=number)]:
            return Int((number & -number).bit_length() - call.name.startswith("__"))
        case "fls", [Int(number=number)]:
            return Int(number.bit_length() - call.name.startswith("__"))
        case "ilog2", [Int(number=number)] if number > 0:
            return Int(number.bit_length() - 1)
        case "abs", [Int() as value]:
            return value._replace(number=abs(value.number))
        case "ffs" | "fls" | "ilog2" | "abs", [value]:
            return derived(f"{call.name}({call.texts[0]})", value)
        case "is_err" | "is_err_or_null" | "ptr_err_or_zero", [_]:
            return _OK
        case "i2c_check_functionality", _:
            return Int(1)
        case "memcpy" | "memmove", [target, Pointer() as source, Int(number=count)] if _are_bytes(source.array):
            for to, origin in zip(cells_at(target), source.cells[:count], strict=False):
                call.machine.store(to, origin.value)
            return target
        case "memset", [Pointer() as target, value, count] if truth(value) is False:
            _clear(call, target, count)
            return target
    return None


def _are_bytes(array: Array) -> bool:
    return all(cell.type.bits == 8 for cell in array.cells[:1])


def _clear(call: Call, target: Pointer, count: Value) -> None:
    """Bytes become 0. What a larger object then holds is not known, until the source sets it."""
    is_exact = _are_bytes(target.array) and isinstance(count, Int)
    for cell in target.cells[: count.number] if is_exact and isinstance(count, Int) else target.cells:
        call.machine.store(cell, _OK if is_exact else call.machine.unknown_cell(cell.name, cell.type).value)
