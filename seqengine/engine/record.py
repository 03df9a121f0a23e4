"""A base for small typed values. A NamedTuple or a dataclass compiles code for each class, at boot too."""

from typing import Any, Self, dataclass_transform


@dataclass_transform()
class Record:
    """Its fields are its annotations, in their order. Nothing changes one once it is made."""

    def __init__(self, *values: Any, **named: Any) -> None:
        if values:
            self.__dict__.update(zip(type(self).__annotations__, values, strict=False))
        self.__dict__.update(named)

    def replace(self, **changes: Any) -> Self:
        return type(self)(**self.__dict__ | changes)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.__dict__.items())})"
