"""The model's named tuples as JSON data and back. It builds the types listed here, and can run nothing."""

from typing import Any

from seqengine.model import board, chip
from seqengine.sim.trace import Swing

_TYPES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (*vars(chip).values(), *vars(board).values(), Swing)
    if isinstance(kind, type) and issubclass(kind, tuple)
}


def encode(value: Any) -> Any:
    """Turns a value into JSON data. Every container becomes an object of one key, which names its type."""
    if isinstance(value, dict):
        return {"dict": [encode(item) for pair in value.items() for item in pair]}
    if isinstance(value, tuple | frozenset):
        return {type(value).__name__: [encode(item) for item in value]}
    return value


def decode(node: dict[str, list[Any]]) -> Any:
    """An `object_hook` for the JSON reader."""
    ((name, items),) = node.items()
    if name == "dict":
        return dict(zip(items[::2], items[1::2], strict=True))
    if name in ("tuple", "frozenset"):
        return tuple(items) if name == "tuple" else frozenset(items)
    return _TYPES[name](*items)
