"""Why a board does not work. Only looks: no line is requested, no PWM exported and no register written."""

from collections.abc import Collection, Iterator
from contextlib import closing
from typing import NamedTuple

from seqengine.errors import HardwareError
from seqengine.hardware import class_devices, connectors, gpio_lookup, nodes, pwm_lookup
from seqengine.hardware.i2c import Buses, Client
from seqengine.model.board import Board, Device
from seqengine.model.identity import identity_mismatch
from seqengine.model.text import listing, printable


class Check(NamedTuple):
    subject: str
    result: str  # "ok", "failed" or "skipped"
    detail: str
    next_step: str  # empty if ok


def examine(board: Board, service_running: bool, root: str = "/", held_early: Collection[str] = ()) -> list[Check]:
    """`held_early` has the lines of the first-light program, by their names in systemd's store."""
    with closing(Buses(board.devices, root)) as buses:
        checks = [check for device in board.devices.values() for check in _device(device, buses)]
    lines, channels = gpio_lookup.LineFinder(root), pwm_lookup.ChannelFinder(root, board.inverted_channels())
    checks += [_line(line, lines, service_running, held_early) for line in board.lines()]
    checks += [_line(each.line, lines, service_running, ()) for each in board.inputs.values() if each.line]
    checks += [_connector(each.connector, root) for each in board.inputs.values() if each.connector]
    checks += [_channel(channel, channels) for channel in board.channels()]
    checks += [_class_device(spelling, root) for spelling in board.class_devices().values()]
    return checks


def _device(device: Device, buses: Buses) -> Iterator[Check]:
    place, identity = f"device {device.name}", f"identity of {device.name}"
    if device.bus is None:
        if device.chip.protocol == "plain-pwm":  # there is no part to identify
            return
        detail = f"the {device.chip.name} is driven by its pins alone, and cannot be read"
        yield Check(identity, "skipped", detail, "check the part's marking")
        return
    try:
        client = buses.client(device.name)
    except HardwareError as error:
        yield Check(place, "failed", *_explain(place, error))
        yield Check(identity, "skipped", "the chip cannot be reached", f"mend {place} first")
        return
    detail = f"{client.adapter.path} opens, and no kernel driver owns 0x{device.address:02X}"
    yield Check(place, "ok", detail, "")
    yield Check(identity, *_identity(device, client))


def _identity(device: Device, client: Client) -> tuple[str, str, str]:
    chip = device.chip
    registers: dict[int, int] = {}
    try:
        for first, count in chip.plain_spans:
            registers.update(enumerate(client.read(first, count), first))
    except HardwareError as error:
        silent = isinstance(error.__cause__, OSError) and error.__cause__.errno in nodes.NO_ANSWER
        if silent and not registers and (lines := device.wake_lines()):
            return (
                "skipped",
                f"no answer, but the chip may only be shut down by {printable(listing(lines, 'and'))}",
                "run `seqengine apply`, which raises that line and checks the chip before writing to it",
            )
        return "failed", *_explain(client.place, error)
    if reason := identity_mismatch(chip, registers):
        return "failed", reason, "check the part's marking against the profile's chip, bus and address"
    if chip.vendor is None:
        return "skipped", "it answers, but its chip file names no identity bits", "check the part's marking"
    return "ok", f"answers as {chip.name}", ""


def _line(spelling: str, finder: gpio_lookup.LineFinder, service_running: bool, held_early: Collection[str]) -> Check:
    place = gpio_lookup.place_of(spelling)
    try:
        line = finder.find(spelling)
    except HardwareError as error:
        return Check(place, "failed", *_explain(place, error))
    if line.consumer is None:
        return Check(place, "ok", f"{line} is free, and an {'output' if line.is_output else 'input'} now", "")
    if f"{line.chip}-{line.offset}" in held_early:
        return Check(place, "ok", f"{line} is held by the first-light program, until the service takes it over", "")
    if line.consumer == gpio_lookup.CONSUMER and service_running:
        return Check(place, "ok", f"{line} is held by the service", "")
    return Check(place, "failed", *_explain(place, gpio_lookup.busy(line)))


def _connector(spelling: str, root: str) -> Check:
    place = connectors.place_of(spelling)
    try:
        with closing(connectors.Connector(spelling, root)) as connector:
            name, is_on = connector.find(), connector.is_on()
    except HardwareError as error:
        return Check(place, "failed", *_explain(place, error))
    return Check(place, "ok", f"{name} is {'on' if is_on else 'off, so what follows it stays off'}", "")


def _class_device(spelling: str, root: str) -> Check:
    place = class_devices.place_of(spelling)
    try:
        highest = class_devices.examine(spelling, root)
    except HardwareError as error:
        return Check(place, "failed", *_explain(place, error))
    if highest is None:
        return Check(place, "ok", "the service makes it through /dev/uleds", "")
    return Check(place, "ok", f"it can be written, and has levels up to {highest}", "")


def _channel(spelling: str, finder: pwm_lookup.ChannelFinder) -> Check:
    place = pwm_lookup.place_of(spelling)
    try:
        channel = finder.find(spelling)
        channel.check_access()
        now = channel.read()
    except HardwareError as error:
        return Check(place, "failed", *_explain(place, error))
    if now is None:
        return Check(place, "ok", f"{channel} is there; only an export shows whether a driver owns it", "")
    if not now.enabled:
        return Check(place, "ok", f"{channel} is exported, and stopped", "")
    detail = f"{channel} is high for {channel.high_ns(now.period_ns, now.lit_ns)} ns in every {now.period_ns} ns"
    if now.rests_lit:
        polarity, level = ("normal", "low") if channel.inverted else ("inversed", "high")
        detail += f", at {polarity} polarity, so its pin may rest {level} in sleep"
    return Check(place, "ok", detail, "")


def _explain(place: str, error: HardwareError) -> tuple[str, str]:
    """The cause and the way out, in the very words that `apply` would fail with."""
    cause, _, way_out = str(error).removeprefix(f"{place}: ").rpartition("; ")
    return cause, way_out
