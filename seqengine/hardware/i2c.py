"""Register access over /dev/i2c-N. Nothing is retried here: only the engine knows what is safe to repeat."""

import errno
import fcntl

from smbus2 import I2cFunc, SMBus
from smbus2.smbus2 import I2C_SLAVE, I2C_SMBUS_BLOCK_MAX

from seqengine.errors import BusError, HardwareError
from seqengine.hardware import nodes
from seqengine.hardware.i2c_lookup import Adapter, find_adapter, missing, owned
from seqengine.model.board import Device

_ADDRESSES = range(0x03, 0x78)  # the rest are special, and every chip on the bus may obey 0
# Adapters have errors of their own for noise and for a missing acknowledge. Only these two are sure to last.
_PERMANENT = frozenset({errno.EINVAL, errno.EOPNOTSUPP})
_CAUSES = {
    errno.EAGAIN: "another master won the bus; try again, and look for noise if there is no other",
    errno.EBUSY: "the bus stayed busy; look for a chip that holds SDA or SCL low",
    errno.ESHUTDOWN: "the adapter is suspended; try again once the system has resumed",
} | dict.fromkeys(nodes.NO_ANSWER, "no answer; check the chip's supply, its enable pin and the wiring")


class Client:
    """One chip on an open bus."""

    def __init__(self, place: str, adapter: Adapter, address: int, bus: SMBus) -> None:
        self.place, self.adapter, self.address, self.bus = place, adapter, address, bus
        self._reads_blocks = bool(bus.funcs & I2cFunc.SMBUS_READ_I2C_BLOCK)
        self._writes_blocks = bool(bus.funcs & I2cFunc.SMBUS_WRITE_I2C_BLOCK)

    def read(self, register: int, count: int) -> bytes:
        self._check_span(register, count)
        try:
            if count > 1 and self._reads_blocks:
                return bytes(self.bus.read_i2c_block_data(self.address, register, count))
            return bytes(self.bus.read_byte_data(self.address, register + i) for i in range(count))
        except OSError as error:
            raise self._failure("reading", register, error) from error

    def write(self, register: int, data: bytes) -> None:
        self._check_span(register, len(data))
        try:
            if len(data) > 1 and self._writes_blocks:
                self.bus.write_i2c_block_data(self.address, register, list(data))
            else:
                # In the order of a block, so that a latching register still comes last.
                for at, value in enumerate(data, register):
                    self.bus.write_byte_data(self.address, at, value)
        except OSError as error:
            raise self._failure("writing", register, error) from error

    def _check_span(self, register: int, count: int) -> None:
        # smbus2 would wrap the number round, and reach some other register.
        if not (1 <= count <= I2C_SMBUS_BLOCK_MAX and 0 <= register <= 0x100 - count):
            raise HardwareError(
                f"{self.place}: cannot transfer {count} bytes at register {register:02X}; "
                f"keep to 1 to {I2C_SMBUS_BLOCK_MAX} bytes, within 00 to FF"
            )

    def _failure(self, doing: str, register: int, error: OSError) -> BusError:
        what = f"{self.place}: {doing} register {register:02X} at 0x{self.address:02X} on {self.adapter.path}"
        cause = _CAUSES.get(error.errno or 0, f"{error.strerror}; look for the reason in dmesg")
        return BusError(f"{what}: {cause}", is_permanent=error.errno in _PERMANENT)


class Buses:
    """A board's I2C devices, each opened when it is first needed."""

    def __init__(self, devices: dict[str, Device], root: str) -> None:
        self._root = root
        self._wiring = {name: (d.bus, d.address) for name, d in devices.items() if d.bus is not None}
        self._clients: dict[str, Client] = {}

    def open_all(self) -> None:
        for device in self._wiring:
            self.client(device)

    def client(self, device: str) -> Client:
        if device not in self._clients:
            self._clients[device] = self._open(f"device {device}", *self._wiring[device])
        return self._clients[device]

    def close(self) -> None:
        while self._clients:
            self._clients.popitem()[1].bus.close()

    def _open(self, place: str, spelling: str, address: int) -> Client:
        if address not in _ADDRESSES:
            raise HardwareError(f"{place}: 0x{address:02X} is no chip's address; use 0x03 to 0x77")
        adapter = find_adapter(place, spelling, self._root)
        for other in self._clients.values():
            if (other.adapter.number, other.address) == (adapter.number, address):
                raise HardwareError(
                    f"{place}: {other.place} is also at 0x{address:02X} on bus {adapter.number}; "
                    "correct the bus or the address of one"
                )
        bus = SMBus()
        try:
            bus.open(adapter.path)
            assert bus.fd is not None
            # smbus2 leaves this to the first transfer, where EBUSY could also mean a stuck bus.
            fcntl.ioctl(bus.fd, I2C_SLAVE, address)
        except OSError as error:
            bus.close()
            if error.errno == errno.EBUSY:
                raise owned(place, adapter, address, self._root) from error
            if error.errno in nodes.ABSENT:
                raise missing(place, adapter.path) from error
            raise nodes.refusal(place, adapter.path, error) from error
        if bus.funcs & I2cFunc.SMBUS_BYTE_DATA != I2cFunc.SMBUS_BYTE_DATA:
            bus.close()
            raise HardwareError(f"{place}: {adapter.path} cannot read and write registers; use another bus")
        return Client(place, adapter, address, bus)
