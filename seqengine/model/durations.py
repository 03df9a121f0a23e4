"""Times that are given on the command line."""

from seqengine.errors import InputError
from seqengine.model.quantity import parse, show_us, to_us
from seqengine.model.text import quote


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
