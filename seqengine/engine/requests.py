"""Checking what a command asks for against the profile, before anything is written."""

from typing import TypeVar

from seqengine.errors import InputError
from seqengine.model.board import Backlight, Board, Flash, kind_of
from seqengine.model.levels import requested_level
from seqengine.model.quantity import literal, neighbours, parse, show, show_us, to_us
from seqengine.model.text import listing, quote, suggest

_O = TypeVar("_O", Backlight, Flash)


def outputs_named(board: Board, kind: type[_O], name: str | None) -> list[_O]:
    """The one of that name, or else all of the kind."""
    noun = kind.__name__.lower()
    found = {key: output for key, output in board.outputs.items() if isinstance(output, kind)}
    if name is not None and name not in found:
        raise InputError(f"the profile has no {noun} {quote(name)}; {suggest(name, list(found))}")
    if not found:
        raise InputError(f'the profile has no {noun}; add an output with kind = "{noun}"')
    return list(found.values()) if name is None else [found[name]]


def level(light: Backlight, text: str) -> int:
    try:
        return requested_level(light, light.current_ua, text)
    except ValueError as error:
        raise InputError(f"brightness: {light.name}: {error}") from None


def one_flash(board: Board, name: str | None) -> Flash:
    flashes = outputs_named(board, Flash, name)
    if len(flashes) > 1:
        raise InputError(f"the profile has several flashes; name {listing([f.name for f in flashes])} with --output")
    return flashes[0]


def flash_current(board: Board, flash: Flash, use: str, text: str) -> int:
    """A current for the "torch" or the "flash" that is within the profile's limit, and that the chip can make."""
    try:
        current_ua = parse(text, "uA")
    except ValueError as error:
        raise InputError(f"{use}: {error}") from None
    limit_ua = flash.max_torch_ua if use == "torch" else flash.max_flash_ua
    if current_ua > limit_ua:
        raise InputError(f"{use}: {quote(text)} is over `max_{use}_current` ({show(limit_ua, 'uA')}); use that or less")
    chip = board.devices[flash.device].chip
    steps = sorted({int(step) for step in chip.fields[f"flash.{use}_current"].values if step})
    if current_ua not in steps:
        way_out = listing([literal(step, "uA") for step in neighbours(current_ua, steps)])
        raise InputError(f"{use}: the {chip.name} cannot make {show(current_ua, 'uA')}; use {way_out}")
    return current_ua


def check_flash_rest(flash: Flash, last: tuple[int, int] | None, now_ns: int) -> None:
    """Refuses a flash that comes too soon after the `last` one, which is given as its end and its length."""
    rest_us = flash.rest_after_us(last[1]) if last else 0
    if last and (left_us := to_us(last[0] - now_ns) + rest_us) > 0:
        raise InputError(
            f"flash: {flash.name} rests for {show_us(rest_us)} after a flash (`min_rest`); "
            f"try again in {show_us(-(-left_us // 1000) * 1000)}"
        )


def devices_to_reset(board: Board, name: str | None, keep_bias: bool) -> list[str]:
    devices = list(board.devices) if name is None else [name]
    for chip in (board.device(device).chip for device in devices):
        if keep_bias and "chip.reset_sparing_bias" not in chip.fields:
            raise InputError(
                f"the {chip.name} has no reset that spares the bias; drop --keep-bias, or name another device"
            )
    return devices


def duration_us(option: str, text: str, least_us: int, most_us: int) -> int:
    try:
        time_us = to_us(parse(text, "ns"))
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if not least_us <= time_us <= most_us:
        raise InputError(
            f"{option}: {quote(text)} is outside the limits of {show_us(least_us)} to {show_us(most_us)}; correct it"
        )
    return time_us


def wiring(board: Board) -> dict[str, str]:
    """What the lines and buses that a process holds depend on, by the table that it is written in."""
    found = {
        f"devices.{name}": repr(
            (d.chip.name, d.bus, d.address, sorted(d.pins.items()), d.pwm and d.pwm.channel, d.frame)
        )
        for name, d in board.devices.items()
    }
    keys = ("device", "line", "active_low", "select_line")
    return found | {
        f"outputs.{name}": repr((kind_of(output), *(getattr(output, key, None) for key in keys)))
        for name, output in board.outputs.items()
    }


def rewired(before: dict[str, str], after: dict[str, str]) -> str:
    """The tables whose wiring differs, if any."""
    return listing([name for name in before | after if before.get(name) != after.get(name)], "and")
