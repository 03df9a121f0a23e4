import errno

import pytest

from seqengine.errors import BusError, HardwareError, NotThereYet
from tests.hardware.fake_i2c import BYTES, READ_BLOCKS, READ_BYTES, WRITE_BLOCKS, FakeAdapter
from tests.hardware.fake_kernel import FakeKernel
from tests.hardware.wiring import board, device, failure

PMIC = board(device(bus="1"))


@pytest.fixture
def adapter(kernel: FakeKernel) -> FakeAdapter:
    adapter = kernel.add_adapter(1)
    adapter.chips[0x11] = bytearray(range(256))
    return adapter


@pytest.mark.parametrize(
    ("funcs", "transfers"),
    [
        (BYTES | READ_BLOCKS | WRITE_BLOCKS, [("write", 4, 2), ("read", 5, 2)]),
        (BYTES | READ_BLOCKS, [("write", 4, 1), ("write", 5, 1), ("read", 5, 2)]),
        (BYTES | WRITE_BLOCKS, [("write", 4, 2), ("read", 5, 1), ("read", 6, 1)]),
        (BYTES, [("write", 4, 1), ("write", 5, 1), ("read", 5, 1), ("read", 6, 1)]),
    ],
)
def test_blocks_are_used_where_the_adapter_has_them(kernel, adapter, funcs, transfers):
    adapter.funcs = funcs
    ports = kernel.ports(PMIC)
    ports.write("pmic", 4, b"\x03\x80")
    assert ports.read("pmic", 5, 2) == b"\x80\x06"
    assert adapter.chips[0x11][3:7] == b"\x03\x03\x80\x06"
    assert adapter.transfers == transfers


def test_a_bus_opens_on_first_use_and_once(kernel, adapter):
    ports = kernel.ports(PMIC)
    assert kernel.open_files() == 0
    ports.read("pmic", 0, 1)
    ports.claim()
    assert (kernel.open_files(), adapter.transfers) == (1, [("read", 0, 1)])


@pytest.mark.parametrize("bus", ["1", "01", "/dev/i2c-1", "/dev/panel", "SoC I2C"])
def test_each_spelling_reaches_the_adapter(kernel, adapter, bus):
    kernel.add_adapter(10, "SoC I2C 2")
    (kernel.root / "dev/panel").symlink_to("i2c-1")
    assert kernel.ports(board(device(bus=bus))).read("pmic", 7, 1) == b"\x07"


@pytest.mark.parametrize(("register", "count"), [(-1, 1), (0x100, 1), (0xFF, 2), (0, 0), (0, 33)])
def test_a_span_that_would_wrap_never_reaches_the_bus(kernel, adapter, register, count):
    ports = kernel.ports(PMIC)
    assert "cannot transfer" in failure(HardwareError, ports.read, "pmic", register, count)
    assert "cannot transfer" in failure(HardwareError, ports.write, "pmic", register, bytes(count))
    assert adapter.transfers == []


def test_the_largest_span_goes_through(kernel, adapter):
    assert kernel.ports(PMIC).read("pmic", 0xE0, 32) == bytes(range(0xE0, 0x100))


@pytest.mark.parametrize("address", [0, 0x78, 0x111])
def test_a_special_address_is_refused(kernel, adapter, address):
    ports = kernel.ports(board(device(bus="1", address=address)))
    assert "no chip's address" in failure(HardwareError, ports.write, "pmic", 0, b"\0")


@pytest.mark.parametrize(
    ("code", "kind", "cause"),
    [
        (errno.ENXIO, BusError, "no answer"),
        (errno.EREMOTEIO, BusError, "no answer"),
        (errno.EIO, BusError, "no answer"),
        (errno.ETIMEDOUT, BusError, "no answer"),
        (errno.EAGAIN, BusError, "another master"),
        (errno.EBUSY, BusError, "stayed busy"),
        (errno.ESHUTDOWN, BusError, "suspended"),
        (errno.ECONNREFUSED, BusError, "no answer"),
        (errno.EPROTO, BusError, "Protocol error"),
        (errno.ENODEV, BusError, "No such device"),
    ],
)
def test_a_failed_transfer_is_named_and_not_repeated(kernel, adapter, code, kind, cause):
    adapter.errors = [code, code]
    ports = kernel.ports(PMIC)
    message = failure(kind, ports.write, "pmic", 0x0A, b"\x01")
    assert message.startswith(f"device pmic: writing register 0A at 0x11 on {kernel.root}/dev/i2c-1: ")
    assert cause in message
    assert cause in failure(kind, ports.read, "pmic", 1, 1)
    assert adapter.transfers == [("write", 0x0A, 1), ("read", 1, 1)]


def test_single_bytes_stop_at_the_first_failure(kernel, adapter):
    adapter.funcs, adapter.errors = BYTES, [0, errno.EIO]
    failure(BusError, kernel.ports(PMIC).write, "pmic", 4, b"\xaa\xbb\xcc")
    assert adapter.chips[0x11][4:7] == b"\xaa\x05\x06"


@pytest.mark.parametrize(
    ("bus", "hint"), [("2", "modprobe i2c-dev"), ("/dev/panel", "/dev/panel"), ("DDC", 'found "SoC I2C"')]
)
def test_a_missing_bus_is_worth_waiting_for(kernel, adapter, bus, hint):
    assert hint in failure(NotThereYet, kernel.ports(board(device(bus=bus))).claim)


@pytest.mark.parametrize(
    ("code", "kind", "hint"),
    [
        (errno.EACCES, HardwareError, "no permission"),
        (errno.EPERM, HardwareError, "DeviceAllow="),
        (errno.ENODEV, NotThereYet, "enable the bus"),
    ],
)
def test_a_node_that_does_not_open(kernel, adapter, code, kind, hint):
    kernel.refused["dev/i2c-1"] = code
    assert hint in failure(kind, kernel.ports(PMIC).claim)


def test_the_driver_that_owns_the_address_is_named(kernel, adapter):
    adapter.bind(0x11, "rt4831")
    message = failure(HardwareError, kernel.ports(PMIC).read, "pmic", 1, 1)
    assert 'the kernel driver "rt4831" owns address 0x11' in message
    assert "write 1-0011 to /sys/bus/i2c/devices/1-0011/driver/unbind" in message
    assert (adapter.transfers, kernel.open_files()) == ([], 0)


def test_an_owner_beyond_a_multiplexer(kernel, adapter):
    adapter.owned.add(0x11)
    assert "or a bus joined to it" in failure(HardwareError, kernel.ports(PMIC).claim)


def test_an_ambiguous_adapter_name_is_refused(kernel, adapter):
    kernel.add_adapter(3)
    ports = kernel.ports(board(device(bus="SoC I2C")))
    assert "i2c-1 and i2c-3 are each named" in failure(HardwareError, ports.claim)


def test_two_devices_may_share_a_bus_but_not_an_address(kernel, adapter):
    kernel.add_adapter(2, "other")
    kernel.ports(board(device("a", "1"), device("b", "1", 0x12), device("c", "2"))).claim()
    ports = kernel.ports(board(device("a", "1"), device("b", "SoC I2C")))
    assert failure(HardwareError, ports.claim).startswith("device b: device a is also at 0x11 on bus 1")


def test_another_kind_of_device_is_not_even_opened(kernel):
    (kernel.root / "dev/watchdog").touch()
    ports = kernel.ports(board(device(bus="/dev/watchdog")))
    assert "is not an I2C adapter" in failure(HardwareError, ports.claim)


def test_an_adapter_that_cannot_write_registers_is_refused(kernel, adapter):
    adapter.funcs = READ_BYTES
    assert "cannot read and write registers" in failure(HardwareError, kernel.ports(PMIC).claim)
