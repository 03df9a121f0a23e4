"""The `[devices]` of a profile, and the check that nothing on the board is used twice."""

import re

from seqengine.errors import InputError
from seqengine.model.board import Device, PwmSource
from seqengine.model.chip import Chip
from seqengine.model.files import chip_path
from seqengine.model.text import quote, suggest
from seqengine.schema.chips import find_chip
from seqengine.schema.document import Document, Path
from seqengine.schema.profile_file import DeviceEntry
from seqengine.schema.section import Section
from seqengine.schema.settings import read_settings


class Wiring:
    """Who has each line, PWM channel, bus address and class device."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._users: dict[tuple[str, str], Path] = {}

    def take(self, what: str, spelling: str, at: Path) -> None:
        plain = re.sub(r"(?<![0-9x])0+(?=[0-9])", "", spelling.removeprefix("/dev/")) if ":" in spelling else spelling
        first = self._users.setdefault((what, spelling if what == "class device" else plain), at)
        if first != at:
            owner = ".".join(map(str, first))
            self._document.error(at, f"{what} {quote(spelling)} is already used by {owner}; give each its own")


def read_device(name: str, section: Section, wiring: Wiring, sources: dict[str, bytes]) -> Device | None:
    entry = section.read(DeviceEntry)
    if entry is None:
        return None
    try:
        chip, sources[entry.chip] = find_chip(entry.chip, section.document.path)
    except InputError as error:
        if chip_path(entry.chip, section.document.path):
            section.document.adopt(error)
            section.error("chip", f"the chip file {quote(entry.chip)} cannot be used; mend it as said above")
        else:
            section.error("chip", str(error))
        return None
    for role, line in entry.pins.items():
        at = (*section.at, "pins", role)
        if role not in chip.pins:
            way_out = suggest(role, chip.pins) if chip.pins else "remove it, or add it to `pins` in the chip file"
            section.document.error(at, f"the {chip.name} has no such pin; {way_out}")
        wiring.take("line", line, at)
    if "enable" in entry.pins and (names := chip.enables_set_at_reset()):
        fact = f"the {chip.name} has {names[0]} on at reset, so raising this pin would turn that on before it is set up"
        section.document.error(
            (*section.at, "pins", "enable"), f"{fact}; correct the chip file's reset value if it is wrong"
        )
    bus, address = _read_bus(section, entry, chip, wiring)
    if entry.frame and chip.protocol != "one-wire":
        section.error("frame", f"the {chip.name} takes no 1-wire frames; remove it")
    pwm = None
    if entry.pwm:
        if not chip.sampling:
            section.error("pwm", f"the {chip.name} has no PWM input; remove it")
        if not re.fullmatch(r"[^/]+:[0-9]{1,4}", entry.pwm.channel):
            section.error("pwm", f'{quote(entry.pwm.channel)} is not a PWM channel; write it as in "pwmchip0:0"')
        wiring.take("PWM channel", entry.pwm.channel, section.place("pwm"))
        pwm = PwmSource(entry.pwm.channel, max(1, round(10**9 / entry.pwm.frequency)), entry.pwm.inverted)
        if chip.protocol == "pwm" and "enable" in entry.pins:
            section.error("pins", f"the {chip.name}'s one pin takes the PWM, so it has no enable line; remove it")
    elif chip.protocol == "plain-pwm" and "pwm" not in section.table:
        section.error("pwm", 'is missing; add it, as in pwm = { channel = "pwmchip0:0", frequency = "1kHz" }')
    settings = read_settings(section, DeviceEntry, chip, "chip")
    return Device(name, chip, bus, address, dict(entry.pins), pwm, settings, entry.frame or "")


def _read_bus(section: Section, entry: DeviceEntry, chip: Chip, wiring: Wiring) -> tuple[str | None, int]:
    if chip.wire:
        for key in ("bus", "address"):
            if key in section.table:
                section.error(key, f"the {chip.name} is driven by its pins and has no bus; remove it")
        return None, 0
    address = chip.address if entry.address is None else entry.address
    own = (chip.address, *chip.other_addresses)
    if address not in own and address >> 1 in own:
        section.error("address", f"{address:#04x} is the 8-bit form, with the read/write bit; "
                      f"use the 7-bit address {address >> 1:#04x}")  # fmt: skip
    elif not 0x08 <= address <= 0x77:
        section.error("address", f"{quote(address)} is no 7-bit I2C address; use {chip.address:#04x}")
    elif address not in own:
        section.warn("address", f"the {chip.name} answers at {chip.address:#04x}; {address:#04x} needs a translator")
    if entry.bus is None or (isinstance(entry.bus, int) and not 0 <= entry.bus < 1 << 20):
        section.error("bus", f"the {chip.name} needs its I2C bus; give its number, device path or adapter name")
        return None, address
    bus = str(entry.bus)
    if 0x08 <= address <= 0x77:
        number = re.fullmatch(r"(?:(?:/dev/)?i2c-)?0*([0-9]+)", bus)
        wiring.take("address", f"{address:#04x} on bus {number[1] if number else bus}", section.place("address", "bus"))
    return bus, address
