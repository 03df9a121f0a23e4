"""From a profile's `bus` to an adapter, and who else uses an address on it. Opens no device."""

import os
from contextlib import suppress
from typing import NamedTuple

from seqengine.errors import HardwareError, NotThereYet
from seqengine.hardware import nodes
from seqengine.model.text import listing, quote

_DEVICES = "sys/bus/i2c/devices"


class Adapter(NamedTuple):
    number: int
    path: str


def find_adapter(place: str, bus: str, root: str) -> Adapter:
    if bus.startswith("/"):
        path = os.path.join(root, bus.lstrip("/"))
    elif _is_number(number := bus.removeprefix("i2c-")):
        path = os.path.join(root, f"dev/i2c-{int(number)}")
    else:
        path = os.path.join(root, "dev", _named(place, bus, root))
    if not os.path.exists(path):
        raise missing(place, path)
    # Merely opening some other device can act on it: a watchdog starts to count.
    kind, _, number = os.path.basename(os.path.realpath(path)).partition("-")
    if kind != "i2c" or not _is_number(number):
        raise HardwareError(f"{place}: {quote(bus)} is not an I2C adapter; name /dev/i2c-N or a link to it")
    return Adapter(int(number), path)


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit()


def missing(place: str, path: str) -> NotThereYet:
    return NotThereYet(f"{place}: there is no {path}; run `modprobe i2c-dev`, and enable the bus in the device tree")


def owned(place: str, adapter: Adapter, address: int, root: str) -> HardwareError:
    client = f"{adapter.number}-{address:04x}"
    if driver := nodes.link_name(os.path.join(root, _DEVICES, client, "driver")):
        return HardwareError(
            f"{place}: the kernel driver {quote(driver)} owns address 0x{address:02X} on {adapter.path}; "
            f"disable its device tree node, or write {client} to /{_DEVICES}/{client}/driver/unbind"
        )
    # The owner is on the other side of a multiplexer, or goes by an ACPI name.
    return HardwareError(
        f"{place}: a kernel driver owns address 0x{address:02X} on {adapter.path} or a bus joined to it; "
        f"find it under /{_DEVICES}, and unbind it"
    )


def _named(place: str, name: str, root: str) -> str:
    names: dict[str, str] = {}
    for folder in nodes.numbered(os.path.join(root, _DEVICES), "i2c-"):
        with suppress(OSError):  # unplugged since the listing
            names[os.path.basename(folder)] = nodes.read(os.path.join(folder, "name"))
    found = [node for node in names if names[node] == name]
    if not found:
        raise NotThereYet(
            f"{place}: no I2C adapter is named {quote(name)} "
            f"({nodes.on_offer([quote(other) for other in names.values()])}); "
            "correct the name, or load the adapter's driver"
        )
    if len(found) > 1:
        raise HardwareError(
            f"{place}: {listing(found, 'and')} are each named {quote(name)}; "
            "give the bus by its number, or by a link that udev makes"
        )
    return found[0]
