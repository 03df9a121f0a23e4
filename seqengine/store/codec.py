"""The model's named tuples as JSON data and back. It builds only the types that it is given, and runs nothing."""

from collections.abc import Callable
from typing import Any

from seqengine.model import board, chip

_MODEL = [
    kind for kind in (*vars(chip).values(), *vars(board).values()) if isinstance(kind, type) and issubclass(kind, tuple)
]


def encode(value: Any) -> Any:
    """Turns a value into JSON data. Every container becomes an object of one key, which names its type."""
    if isinstance(value, dict):
        return {"dict": [encode(item) for pair in value.items() for item in pair]}
    if isinstance(value, tuple | frozenset):
        return {type(value).__name__: [encode(item) for item in value]}
    return value


def decoder(*more: type) -> Callable[[dict[str, list[Any]]], Any]:
    """Returns an `object_hook` for the JSON reader, which builds the model's types and any `more`."""
    types = {kind.__name__: kind for kind in (*_MODEL, *more)}

    def decode(node: dict[str, list[Any]]) -> Any:
        ((name, items),) = node.items()
        if name == "dict":
            return dict(zip(items[::2], items[1::2], strict=True))
        if name in ("tuple", "frozenset"):
            return tuple(items) if name == "tuple" else frozenset(items)
        return types[name](*items)

    return decode
