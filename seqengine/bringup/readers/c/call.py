"""A call to a function that the source does not define, with what its followers need to know."""

from typing import NamedTuple

from seqengine.bringup.readers.c.expressions import Expressions
from seqengine.bringup.readers.c.values import Bits, Cell, Int, Pointer, Struct, Type, Unknown, Value, text_of

_ADDRESS_MEMBERS = ("addr", "slave_addr", "i2c_addr", "address")
_LONGEST_TRANSFER = 256


class Call(NamedTuple):
    machine: Expressions
    name: str
    values: list[Value]
    texts: list[str]  # of the arguments
    line: int
    parameters: list[tuple[str, Type]]  # if it has a prototype

    def result(self, if_success: int | None = None) -> Unknown:
        return Unknown(f"{self.name}()", is_result=True, if_success=if_success)

    def address_of(self, handle: Value | None) -> int | None:
        """Returns the address of a client, if the source or -D gives it. Otherwise it notes the route taken."""
        if isinstance(handle, Int) and handle.number >= 8:
            return handle.number
        struct = struct_at(handle)
        for member in (struct.members[name] for name in _ADDRESS_MEMBERS if name in struct.members) if struct else ():
            if isinstance(address := self.machine.load(member), Int):
                return address.number
        if handle is not None and not isinstance(handle, Int):
            self.machine.run.routes.setdefault(text_of(handle), self.line)
        return None

    def write(self, handle: Value | None, register: Value, data: list[Value], mask: Value | None = None) -> None:
        self.machine.run.write(self.line, self.address_of(handle), register, data, mask)

    def entries(self, pointer: Value, count: Value) -> list[Value] | None:
        """Returns the first entries of an array. If they are not known, it notes the call as unread."""
        run = self.machine.run
        if not isinstance(pointer, Pointer) or not isinstance(count, Int):
            run.unread(self.line, run.why_unknown(count if isinstance(pointer, Pointer) else pointer))
        elif not 0 <= count.number <= len(pointer.cells):
            run.unread(
                self.line, f"it sends {count.number} entries of {pointer.array.name}, which has fewer; correct it"
            )
        else:
            run.step(self.line, count.number)
            return [self.machine.load(cell) for cell in pointer.cells[: count.number]]
        return None

    def write_block(self, handle: Value | None, register: Value, pointer: Value, count: Value) -> None:
        if (data := self.entries(pointer, count)) is not None:
            self.write(handle, register, data[:_LONGEST_TRANSFER])

    def send(self, handle: Value | None, pointer: Value, count: Value) -> None:
        """Follows a transfer whose first byte is the register. That byte alone selects it for a read."""
        data = self.entries(pointer, count) or []
        if len(data) > 1:
            self.write(handle, data[0], data[1:])
        elif data:
            self.machine.run.selected_register = data[0].number if isinstance(data[0], Int) else None

    def read(self, register: Value | int | None) -> Value:
        number = register.number if isinstance(register, Int) else register
        return Bits(number, len(self.machine.run.log)) if isinstance(number, int) else self.result()

    def read_into(self, register: Value | int | None, pointer: Value) -> None:
        """The first byte is the register's, and any further ones are not known."""
        for index, cell in enumerate(cells_at(pointer)):
            self.machine.store(cell, self.result() if index else self.read(register))


def cells_at(pointer: Value | None) -> list[Cell]:
    if isinstance(pointer, Unknown) and pointer.target:
        return pointer.target.cells
    return pointer.cells if isinstance(pointer, Pointer) else []


def struct_at(value: Value | None) -> Struct | None:
    held = next((cell.value for cell in cells_at(value)[:1]), value)
    return held if isinstance(held, Struct) else None
