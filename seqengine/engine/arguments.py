"""The arguments of requests, checked against the profile. Each function raises InputError for a bad one."""

from typing import TypeVar

from seqengine.engine import events
from seqengine.engine.memory import Span
from seqengine.engine.wanted import Wanted
from seqengine.errors import InputError
from seqengine.model import keys
from seqengine.model.board import Backlight, Board, Flash
from seqengine.model.levels import requested_level
from seqengine.model.quantity import literal, neighbours, parse, show, show_us, to_us
from seqengine.model.text import listing, quote, suggest

_O = TypeVar("_O", Backlight, Flash)


def _outputs_named(board: Board, kind: type[_O], name: str | None) -> list[_O]:
    """Returns the output of that name, or else all of the kind."""
    noun = kind.__name__.lower()
    found = {key: output for key, output in board.outputs.items() if isinstance(output, kind)}
    if name is not None and name not in found:
        raise InputError(f"the profile has no {noun} {quote(name)}; {suggest(name, list(found))}")
    if not found:
        raise InputError(f'the profile has no {noun}; add an output with kind = "{noun}"')
    return list(found.values()) if name is None else [found[name]]


def lights(wanted: Wanted, name: str | None) -> list[Backlight]:
    """Returns the named backlight of the present state, or else all of them, at the user's levels."""
    named = [light.name for light in _outputs_named(wanted.board, Backlight, name)]
    if found := [light for light in wanted.lights() if light.name in named]:
        return found
    raise InputError(f'state "{wanted.state_name}" does not light {listing(named)}; apply one that does first')


def level(light: Backlight, visible_ua: int, text: str) -> int:
    """Returns the level that `text` asks for.

    During a fade, a step the same way goes on from the fade's end, so that a held key adds up. A step against the
    fade starts from the visible level.
    """
    try:
        from_end_ua = requested_level(light, light.current_ua, text)
        if visible_ua == light.current_ua:
            return from_end_ua
        from_visible_ua = requested_level(light, visible_ua, text)
    except ValueError as error:
        raise InputError(f"brightness: {light.name}: {error}") from None
    is_down = not text.lstrip().startswith("+")
    return from_visible_ua if is_down == (light.current_ua > visible_ua) else from_end_ua


def one_flash(board: Board, name: str | None) -> Flash:
    flashes = _outputs_named(board, Flash, name)
    if len(flashes) > 1:
        raise InputError(f"the profile has several flashes; name {listing([f.name for f in flashes])} with --output")
    return flashes[0]


def torch_current(board: Board, flash: Flash, text: str | None) -> int:
    return int(flash.settings[keys.TORCH_CURRENT]) if text is None else _current(board, flash, "torch", text)


def flash_to_fire(wanted: Wanted, event: events.Flash) -> Flash:
    """Returns the flash output with the current that the request asks for."""
    flash = wanted.flash(one_flash(wanted.board, event.output).name)
    if event.current is None:
        return flash
    current_ua = _current(wanted.board, flash, "flash", event.current)
    return flash._replace(settings=flash.settings | {keys.FLASH_CURRENT: current_ua})


def _current(board: Board, flash: Flash, use: str, text: str) -> int:
    """Returns a current for the "torch" or the "flash" that is within its limit, and that the chip can make."""
    try:
        current_ua = parse(text, "uA")
    except ValueError as error:
        raise InputError(f"{use}: {error}") from None
    limit_ua = flash.max_torch_ua if use == "torch" else flash.max_flash_ua
    if current_ua > limit_ua:
        raise InputError(f"{use}: {quote(text)} is over `max_{use}_current` ({show(limit_ua, 'uA')}); use that or less")
    chip = board.devices[flash.device].chip
    steps = sorted({int(step) for step in chip.fields[keys.CURRENT_FOR_USE[use]].values if step})
    if current_ua not in steps:
        way_out = listing([literal(step, "uA") for step in neighbours(current_ua, steps)])
        raise InputError(f"{use}: the {chip.name} cannot make {show(current_ua, 'uA')}; use {way_out}")
    return current_ua


def check_flash_rest(flash: Flash, last: Span | None, now_ns: int) -> None:
    """Refuses a flash that comes too soon after the last one."""
    if last is None:
        return
    rest_us = flash.rest_after_us(last.length_us)
    if (left_us := to_us(last.end_ns - now_ns) + rest_us) > 0:
        raise InputError(
            f"flash: {flash.name} rests for {show_us(rest_us)} after a flash (`min_rest`); "
            f"try again in {show_us(-(-left_us // 1000) * 1000)}"
        )


def resets(board: Board, name: str | None, keep_bias: bool) -> dict[str, str]:
    """Returns the devices to reset, each with the field that does it."""
    devices = list(board.devices) if name is None else [name]
    for chip in (board.device(device).chip for device in devices):
        if keep_bias and keys.RESET_SPARING_BIAS not in chip.fields:
            raise InputError(
                f"the {chip.name} has no reset that spares the bias; drop --keep-bias, or name another device"
            )
    return dict.fromkeys(devices, keys.RESET_SPARING_BIAS if keep_bias else keys.RESET)
