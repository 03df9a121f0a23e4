"""The I2C calls of U-Boot, Zephyr and microcontrollers' SDKs, whose arguments no rule of thumb would tell."""

from seqengine.bringup.readers.c.arithmetic import binary
from seqengine.bringup.readers.c.call import Call
from seqengine.bringup.readers.c.values import Int, Pointer, Value

# A `buffer` starts with its register, and `data` does not. `address8` has the read/write bit.
SIGNATURES = {
    "dm_i2c_reg_write": "client register value",
    "dm_i2c_reg_clrset": "client register clear value",
    "dm_i2c_write": "client register data count",
    "pmic_reg_write": "client register value",
    "pmic_clrsetbits": "client register clear value",
    "i2c_write_dt": "client buffer count",
    "i2c_reg_write_byte": "_ client register value",
    "i2c_reg_write_byte_dt": "client register value",
    "i2c_reg_update_byte": "_ client register mask value",
    "i2c_reg_update_byte_dt": "client register mask value",
    "i2c_burst_write": "_ client register data count",
    "i2c_burst_write_dt": "client register data count",
    "HAL_I2C_Master_Transmit": "_ address8 buffer count _",
    "HAL_I2C_Mem_Write": "_ address8 register _ data count _",
    "i2c_master_write_to_device": "_ client buffer count _",
    "i2c_master_transmit": "client buffer count _",
    "i2c_write_blocking": "_ client buffer count _",
}
_ZEPHYR_WRITE = "_ buffer count client"  # one of several functions named i2c_write
_BYTE_AT_A_TIME = ("beginTransmission", "i2c_master_write_byte", "i2c_master_write")


def follow(call: Call) -> Value | None:
    """Returns the call's result if it succeeds, or None if it is none of these functions."""
    if call.name in _BYTE_AT_A_TIME:
        call.machine.run.unread(call.line, "a transfer that is built a byte at a time is not followed; use a table")
        return Int(0)
    is_zephyr = call.name == "i2c_write" and len(call.values) == 4 and isinstance(call.values[1], Pointer)
    roles = (_ZEPHYR_WRITE if is_zephyr else SIGNATURES.get(call.name, "")).split()
    if not roles or len(roles) != len(call.values):
        return None
    given = dict(zip(roles, call.values, strict=True))
    client = binary(">>", given["address8"], Int(1)) if "address8" in given else given["client"]
    if "buffer" in given:
        call.send(client, given["buffer"], given["count"])
    elif "data" in given:
        call.write_block(client, given["register"], given["data"], given["count"])
    else:
        mask = binary("|", given["clear"], given["value"]) if "clear" in given else given.get("mask")
        call.write(client, given["register"], [given["value"]], mask)
    return call.result(if_success=0)
