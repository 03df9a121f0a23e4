"""The values that evaluating C gives, and the places that hold them."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Type(NamedTuple):
    kind: str  # "int", "pointer", "array", "struct", "union", or "other" for one whose definition is missing
    bits: int = 32
    is_signed: bool = True
    element: "Type | None" = None
    length: int | None = None
    name: str = ""  # of a struct, or of a type that is not known


INT, LONG, SIZE, OTHER = Type("int"), Type("int", 64), Type("int", 64, is_signed=False), Type("other")


class Int(NamedTuple):
    number: int
    type: Type = INT
    line: int = 0  # where it was written; a sum keeps that of its first part
    spelling: str = ""  # the macro or enum that it is the value of, or else the literal
    table: str = ""  # the array that it was read from


class Bits(NamedTuple):
    """A register that was read, with some bits set or cleared since. Written back, it is a masked update."""

    register: int
    read_at: int  # how many events there had been
    kept: int = 0xFF
    ones: int = 0


@dataclass(eq=False)
class Cell:
    value: "Value"
    type: Type = OTHER
    name: str = ""


@dataclass(eq=False)
class Unknown:
    """A value that only running the program, or a missing header, would tell."""

    text: str  # how it came about, as C
    names: tuple[str, ...] = ()  # what -D could supply
    is_pointer: bool = False
    line: int = 0  # of its place in a table
    is_constant: bool = False  # it comes only of names that nothing declares
    is_result: bool = False  # it comes of a call to a function that is not in the source
    if_success: int | None = None  # what it is if that call succeeds
    test: "tuple[Unknown, int, bool] | None" = None  # it says that a value is, or is not, equal to a number
    relation: "tuple[Unknown, str] | None" = None  # it says that a value is, for one, "> 0"
    choices: frozenset[str] = frozenset()  # it would be known in each arm of these conditions
    target: "Array | None" = None  # what it points to, once that has been looked at
    # What the arm that is being followed tells of it.
    equals: int | None = None
    differs: frozenset[int] = frozenset()
    relations: dict[str, bool] = field(default_factory=dict)


@dataclass(eq=False)
class Array:
    cells: list[Cell]
    name: str = ""
    is_constant: bool = False
    length: int = 0  # if it is more than the cells, the rest are zeros that nothing has looked at


@dataclass(eq=False)
class Struct:
    name: str  # the text that leads to a member, as in "chip->"
    type: Type = OTHER
    members: dict[str, Cell] = field(default_factory=dict)  # one that is absent is not known


class Pointer(NamedTuple):
    array: Array
    at: int = 0

    @property
    def cells(self) -> list[Cell]:
        return self.array.cells[self.at :] if self.at >= 0 else []


class Function(NamedTuple):
    name: str


class Text(NamedTuple):
    """A string literal."""

    text: str


Value = Int | Bits | Unknown | Array | Struct | Pointer | Function | Text


def named(name: str, is_pointer: bool = False) -> Unknown:
    return Unknown(name, (name,), is_pointer)


def flattened(pointer: Pointer) -> Pointer:
    """Returns a pointer to rows as a pointer to their entries."""
    rows = [cell.value for cell in pointer.cells if isinstance(cell.value, Array)]
    return Pointer(Array([cell for row in rows for cell in row.cells], pointer.array.name)) if rows else pointer


def text_of(value: Value) -> str:
    match value:
        case Int():
            return value.spelling or str(value.number)
        case Bits():
            return f"register_{value.register:02X}"
        case Unknown() | Text():
            return value.text
        case Pointer():
            return value.array.name
    return value.name
