"""Whether JSON data has the shape that we would have written. A checksum cannot tell what another release meant."""

from typing import Any


class Maybe:
    """Null, or this."""

    def __init__(self, shape: Any) -> None:
        self.shape = shape


def fits(value: Any, shape: Any) -> bool:
    """Whether a value has a shape.

    A shape is a type, a range, `[each]`, `(first, second)`, `{str: each}`, or a dict of the keys that matter.
    """
    match shape:
        case Maybe():
            return value is None or fits(value, shape.shape)
        case range():
            return type(value) is int and value in shape
        case list():
            return type(value) is list and all(fits(item, shape[0]) for item in value)
        case tuple():
            return type(value) is list and len(value) == len(shape) and all(map(fits, value, shape))
        case dict():
            return type(value) is dict and all(
                fits(item, shape.get(key, shape.get(str, object))) for key, item in value.items()
            )
    return isinstance(value, shape)
