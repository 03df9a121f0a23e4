"""Picking one chip's writes out of all that a capture holds."""

from collections.abc import Iterable
from typing import NamedTuple

from seqengine.bringup.readers.capture import Capture, Pause, Transfer, Unread
from seqengine.errors import InputError
from seqengine.model.chip import Chip
from seqengine.model.text import listing

_MOST_LISTED = 8


class Traffic(NamedTuple):
    events: list[Transfer | Pause]
    bus: int | None  # None if neither the capture nor the user names one
    skipped: int


def traffic_to(chip: Chip, capture: Capture, address: int | None, bus: int | None) -> Traffic:
    """Picks out the part of a capture that goes to one chip.

    A write whose form names no address or no bus is taken to be the chip's.
    """
    address = chip.address if address is None else address
    writes = [event for event in capture.events if isinstance(event, Transfer)]
    addressed = [write for write in writes if write.address in (None, address)]
    if not addressed and not (capture.chosen and any(isinstance(event, Unread) for event in capture.events)):
        raise InputError(_nothing_at(address, chip, capture, writes))
    buses = sorted({write.bus for write in addressed if write.bus is not None})
    if bus is None and len(buses) > 1:
        raise InputError(
            f"the capture writes to {address:#04x} on buses {short_listing(map(str, buses))}, "
            "and each is another chip; pick one with --bus"
        )
    bus = next(iter(buses), None) if bus is None else bus

    def is_ours(write: Transfer) -> bool:
        return write.address in (None, address) and write.bus in (None, bus)

    ours = sum(map(is_ours, addressed))
    if addressed and not ours:
        raise InputError(
            f"the capture has no write to {address:#04x} on bus {bus}, "
            f"only on {short_listing(map(str, buses))}; correct --bus"
        )
    events = [e for e in capture.events if isinstance(e, Pause) or (isinstance(e, Transfer) and is_ours(e))]
    return Traffic(events, bus, len(writes) - ours)


def _nothing_at(address: int, chip: Chip, capture: Capture, writes: list[Transfer]) -> str:
    fact = f"the capture has no write to the {chip.name} at {address:#04x}"
    seen = sorted({write.address for write in writes if write.address is not None})
    if seen:
        fact += f", only to {short_listing(f'{other:#04x}' for other in seen)}"
    if address << 1 in seen:
        return (
            f"{fact}; {address << 1:#04x} is its 8-bit form, with the read/write bit, which Linux and i2c-tools do "
            f"not take: correct the file, or judge it as it is with --address {address << 1:#04x}"
        )
    if address >> 1 in seen:
        return f"{fact}; {address:#04x} is the 8-bit form, with the read/write bit: use --address {address >> 1:#04x}"
    if unread := next((event for event in capture.events if isinstance(event, Unread)), None):
        return f"{fact}, and line {unread.line} could not be read: {unread.reason}"
    return (
        f"{fact}; {'check the file, or name the address with --address' if seen else 'check that it is the right file'}"
    )


def short_listing(items: Iterable[str]) -> str:
    """Joins items as `a, b and c`, cut short if there are many."""
    every = list(items)
    if len(every) > _MOST_LISTED:
        every[_MOST_LISTED - 1 :] = [f"{len(every) - _MOST_LISTED + 1} more"]
    return listing(every, "and")
