"""Physical quantities as people type them, held as integers in one base unit a dimension."""

import re
from functools import lru_cache
from typing import NamedTuple

from seqengine.model.text import quote


class _Dimension(NamedTuple):
    noun: str
    example: str
    shown: tuple[tuple[str, int], ...]  # spellings for output and their size in base units, largest first
    typed: dict[str, int]  # further spellings for input


_DIMENSIONS = {
    "mV": _Dimension("voltage", "5.5V", (("V", 1000), ("mV", 1)), {"volt": 1000, "volts": 1000}),
    "uA": _Dimension("current", "20mA", (("A", 10**6), ("mA", 1000), ("uA", 1)), {}),
    "ns": _Dimension(
        "time", "20ms", (("s", 10**9), ("ms", 10**6), ("us", 1000), ("ns", 1)),
        {"min": 60 * 10**9, "sec": 10**9, "msec": 10**6, "usec": 1000},
    ),
    "Hz": _Dimension("frequency", "20kHz", (("MHz", 10**6), ("kHz", 1000), ("Hz", 1)), {}),
    "mohm": _Dimension(
        "resistance", "63.4k", (("Mohm", 10**9), ("kohm", 10**6), ("ohm", 1000)),
        {"k": 10**6, "M": 10**9, "r": 1000, "ohms": 1000, "kohms": 10**6},
    ),
    "nH": _Dimension("inductance", "4.7uH", (("uH", 1000), ("nH", 1)), {}),
    "V/s": _Dimension("slew rate", "5.6mV/us", (("mV/us", 1000),), {"v/ms": 1000}),
    "ppm": _Dimension("percentage", "80%", (("%", 10**4),), {}),
}  # fmt: skip

_SIZES = {
    unit: {symbol.lower(): size for symbol, size in (*dimension.shown, *dimension.typed.items())}
    for unit, dimension in _DIMENSIONS.items()
}
_UNITS = {symbol: unit for unit, sizes in _SIZES.items() for symbol in sizes}

# Levels go to the nearest code in any case, so digits past the base unit lose nothing.
_ROUNDED = ("uA", "ppm")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\u00b5\u03bc", "u")
    | dict.fromkeys("\u03a9\u2126", "ohm")
    | dict.fromkeys("\u00a0\u2009\u202f\t", " ")
)
_FORM = r" *([+-]?) *([0-9]{0,12})(?:([.,])([0-9]{1,20}))? *([A-Za-z%/]*) *"
_LONGEST = 64

Value = int | str | bool


@lru_cache(maxsize=8)  # a level is looked at twice: for its unit, and for its value
def _split(text: str) -> re.Match[str] | None:
    found = re.fullmatch(_FORM, text.translate(_TYPOGRAPHY)) if len(text) <= _LONGEST else None
    return found if found and (found[2] or found[4]) else None


def _size(symbol: str, unit: str) -> int | None:
    if unit == "mohm" and symbol.startswith("m"):
        return None  # only here could "m" honestly be either milli or mega
    return _SIZES[unit].get(symbol.lower())


def unit_of(text: str) -> str | None:
    """The base unit of the dimension that `text` is written in, if it is a quantity at all."""
    found = _split(text)
    unit = _UNITS.get(found[5].lower()) if found else None
    return unit if found and unit and _size(found[5], unit) else None


def parse(text: object, unit: str) -> int:
    """`text` in the base `unit`. Raises ValueError with the cause and the way out."""
    noun, example, shown, _ = _DIMENSIONS[unit]
    if isinstance(text, int | float) and not isinstance(text, bool):
        raise ValueError(f'a bare number has no unit; write the {noun} in quotes, as in "{example}"')
    found = _split(text) if isinstance(text, str) else None
    if not found:
        raise ValueError(f'{quote(text)} is not a {noun}; write it as in "{example}"')
    sign, whole, point, fraction, symbol = found.groups("")
    if not symbol:
        raise ValueError(f'{quote(text)} has no unit; write the {noun} as in "{example}"')
    size = _size(symbol, unit)
    if size is None:
        symbols = ", ".join(name for name, _ in shown)
        raise ValueError(f'{quote(text)} is not a {noun}; use {symbols}, as in "{example}"')
    if point == "," and len(fraction) == 3 and int(whole or "0"):
        raise ValueError(
            f"{quote(text)} is ambiguous, as the comma may mark thousands or decimals; "
            f'write "{sign}{whole}{fraction}{symbol}" or "{sign}{whole}.{fraction}{symbol}"'
        )
    scale: int = 10 ** len(fraction)
    amount, rest = divmod(int(whole + fraction) * size, scale)
    if rest and unit not in _ROUNDED:
        raise ValueError(f"{quote(text)} is finer than {show(1, unit)}; round it")
    if rest:
        amount = max(1, amount + (2 * rest >= scale))
    return -amount if sign == "-" else amount


def show(value: Value | None, unit: str | None, gap: str = " ") -> str:
    """A value for a person to read: `5.55 V`. With no `gap` it is how a profile spells it."""
    if value is None:
        return "reserved"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) or unit is None:
        return str(value)
    shown = _DIMENSIONS[unit].shown
    symbol, size = next((pair for pair in shown if abs(value) >= pair[1]), shown[-1 if value else 0])
    whole, rest = divmod(abs(value), size)
    digits = f"{whole}.{rest:0{len(str(size)) - 1}}".rstrip("0").rstrip(".")
    return f"{'-' * (value < 0)}{digits}{gap * (symbol != '%')}{symbol}"


def literal(value: Value, unit: str | None) -> str:
    """A value as TOML: `"5.55V"`, `true`, `4`."""
    text = show(value, unit, gap="")
    return text if isinstance(value, bool) or (isinstance(value, int) and unit is None) else f'"{text}"'


def show_us(delay_us: int) -> str:
    return show(delay_us * 1000, "ns")


def show_current(current_ua: float) -> str:
    """An LED current, to the 10 uA that any of these chips can tell apart above a milliamp."""
    return show(round(current_ua) if current_ua < 1000 else int(round(current_ua, -1)), "uA")


def neighbours(value: int, steps: list[int]) -> list[int]:
    """Of ascending `steps`, the next below `value` and the next above it, where there is one."""
    return [step for step in steps if step < value][-1:] + [step for step in steps if step > value][:1]


def to_us(time_ns: float) -> int:
    """Converts nanoseconds to microseconds, rounding up because every delay is a minimum."""
    return int(-(-time_ns // 1000))
