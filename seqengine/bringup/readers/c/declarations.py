"""Types and variables: from a declaration to the cell that holds its first value."""

import re
from abc import ABC, abstractmethod
from dataclasses import replace

from seqengine.bringup.readers.c.arithmetic import converted, literal
from seqengine.bringup.readers.c.program import Program, struct_key
from seqengine.bringup.readers.c.run import PastLimit, Run
from seqengine.bringup.readers.c.tree import Node, declared_name, inner_declarator
from seqengine.bringup.readers.c.values import (
    INT,
    OTHER,
    Array,
    Cell,
    Function,
    Int,
    Struct,
    Type,
    Unknown,
    Value,
    named,
)

MAX_CELLS = 20_000  # in one array

_SIZED = re.compile(r"_{0,2}(?:\w++_)??(u|s|int|uint|unsigned)(8|16|32|64)(?:_t|u)?", re.I)
_SIZED_BY_WORD = {
    "bool": 1,
    "_Bool": 1,
    "char": 8,
    "byte": 8,
    "BYTE": 8,
    "uchar": 8,
    "short": 16,
    "long": 64,
    "size_t": 64,
}
_LONGEST_BUFFER, _LONGEST_ROW = 64, 8  # a longer array gets cells only for the entries that it is given


class Declarations(ABC):
    def __init__(self, program: Program, run: Run, defines: dict[str, str]) -> None:
        self.program, self.run, self._defines = program, run, defines
        self.used_defines: set[str] = set()
        self.scopes: list[dict[str, Cell]] = []  # of the function that is running
        self._globals: dict[str, Cell] = {}
        self._members: dict[str, list[tuple[str, Type]]] = {}
        self._sizes: dict[Type, int | None] = {}
        self._types: dict[str, Type] = {}

    @abstractmethod
    def evaluate(self, node: Node) -> Value: ...

    # Names

    def lookup(self, name: str) -> Cell:
        for scope in reversed(self.scopes):
            if name in scope:
                return scope[name]
        if name not in self._globals:
            self._globals[name] = Cell(Unknown(name))  # for a definition that names itself
            scopes, self.scopes = self.scopes, []
            self._globals[name] = self._global(name)
            self.scopes = scopes
        if name in self.program.changes:
            self.run.tables_read.add(name)
        return self._globals[name]

    def _global(self, name: str) -> Cell:
        program = self.program
        if name in program.enums:
            return Cell(self._enumerator(name), INT, name)
        if name in program.variables:
            return self.declare(*program.variables[name], is_static=True)
        if name in program.prototypes:
            return Cell(Function(name))
        value = self.supplied(name, OTHER)
        if isinstance(value, Unknown):
            value.is_constant = name.isupper() and not name.startswith("CONFIG_")
        return Cell(value, OTHER, name)

    def _enumerator(self, name: str) -> Value:
        enumerators, place = self.program.enums[name]
        first = next((at for at in range(place, -1, -1) if enumerators.children[at].get("value")), None)
        base = Int(0) if first is None else self.evaluate(enumerators.children[first]["value"])
        if enumerators.has_error or not isinstance(base, Int):
            return base if isinstance(base, Unknown) and first == place else Unknown(name, (name,), is_constant=True)
        return Int(base.number + place - (first or 0), spelling=name)

    def supplied(self, name: str, kind: Type) -> Value:
        """Returns what -D gives for a value that the source does not. A member may go by its last name."""
        for key in (name, name.replace("->", ".").rpartition(".")[2]):
            if key in self._defines and (number := literal(self._defines[key], spelling=key)):
                self.used_defines.add(key)
                return converted(number, kind)
        return named(name, kind.kind == "pointer")

    def is_defined_empty(self, name: str) -> bool:
        self.used_defines.update({name} & self._defines.keys())
        return self._defines.get(name) == ""

    # Types

    def type_of(self, specifier: Node, declarator: Node | None = None) -> Type:
        kind = self._specified(specifier)
        while declarator and not declarator.kind.endswith("identifier"):
            if "pointer" in declarator.kind:
                kind = Type("pointer", 64, False, kind)
            elif "array" in declarator.kind:
                size = declarator.get("size")
                length = self.evaluate(size) if size else None
                kind = Type("array", element=kind, length=length.number if isinstance(length, Int) else None)
            declarator = inner_declarator(declarator)
        return kind

    def _specified(self, specifier: Node) -> Type:
        if specifier.kind == "union_specifier":
            return Type("union")
        if specifier.kind == "struct_specifier":
            fields = (
                self.program.structs[key]["body"].children
                if (key := struct_key(specifier)) in self.program.structs
                else []
            )
            has_open_union = any(
                field["type"].kind == "union_specifier" and not field.get("declarator") for field in fields
            )
            return Type("union") if has_open_union else Type("struct", name=key)
        if specifier.kind == "enum_specifier":
            return INT
        return self.named_type(specifier.text)

    def named_type(self, text: str) -> Type:
        if text not in self._types:
            self._types[text] = Type("other", name=text)  # also for a typedef that names itself
            words = text.split()
            if text in self.program.typedefs:
                definition, declarator = self.program.typedefs[text]
                self._types[text] = self.type_of(definition["type"], declarator)
            elif sized := _SIZED.fullmatch(text):
                self._types[text] = Type("int", int(sized[2]), sized[1][0] not in "uU")
            elif set(words) <= {"unsigned", "signed", "int", "uint", *_SIZED_BY_WORD}:
                bits = next((_SIZED_BY_WORD[word] for word in words if word in _SIZED_BY_WORD), 32)
                # A plain char is unsigned on ARM.
                is_signed = "signed" in words or not (bits < 16 or {"unsigned", "uint", "size_t"} & {*words})
                self._types[text] = Type("int", bits, is_signed)
        return self._types[text]

    def members_of(self, kind: Type) -> list[tuple[str, Type]]:
        """Returns nothing for a struct whose definition is missing."""
        if kind.kind != "struct" or kind.name not in self.program.structs:
            return []
        if kind.name not in self._members:
            self._members[kind.name] = []
            self._members[kind.name] = [
                (declared_name(declarator), self._field_type(field, declarator))
                for field in self.program.structs[kind.name]["body"].children
                for declarator in field.all("declarator")
            ]
        return self._members[kind.name]

    def _field_type(self, field: Node, declarator: Node) -> Type:
        kind = self.type_of(field["type"], declarator)
        widths = [
            child for child in field.children if child.kind == "bitfield_clause" and child.start > declarator.start
        ]
        width = self.evaluate(widths[0].children[0]) if widths and widths[0].children else None
        return kind._replace(bits=width.number) if isinstance(width, Int) and 0 < width.number <= 64 else kind

    def size_of(self, kind: Type) -> int | None:
        """A type whose definition is missing counts as one byte, which is right in a ratio of sizes."""
        if kind not in self._sizes:
            self._sizes[kind] = self._laid_out_size(kind)
        return self._sizes[kind]

    def _laid_out_size(self, kind: Type) -> int | None:
        if kind.kind == "array":
            each = self.size_of(kind.element or OTHER)
            return None if kind.length is None or each is None else kind.length * each
        size = 0
        for _, member in self.members_of(kind):
            size += -size % self._alignment(member) + (self.size_of(member) or 1)
        if size:
            return size + -size % self._alignment(kind)
        return max(1, kind.bits // 8) if kind.kind in ("int", "pointer") else 1

    def _alignment(self, kind: Type) -> int:
        if kind.kind == "array":
            return self._alignment(kind.element or OTHER)
        return (
            max((self._alignment(member) for _, member in self.members_of(kind)), default=0) or self.size_of(kind) or 1
        )

    # Variables

    def declare(self, declaration: Node, declarator: Node, is_static: bool) -> Cell:
        """A static variable that some code changes has no one value when a function starts."""
        name, kind = declared_name(declarator), self.type_of(declaration["type"], declarator)
        given = declarator.get("value") if declarator.kind == "init_declarator" else None
        is_const = "const" in declaration.text[: declarator.start - declaration.start].rpartition("*")[2].split()
        changes = self.program.changes.get(name, []) if is_static and not is_const else []
        if given is None or (changes and kind.kind != "array" and given.kind != "initializer_list"):
            return self.unknown_cell(name, kind)
        cell = self.initialised(name, kind, given)
        if isinstance(cell.value, Array):
            cell.value.is_constant = is_const
        if isinstance(struct := cell.value, Struct):
            changed = {re.split(r"\W+", change.text + " ")[1] for change in changes}  # "" if its address is taken
            for member, held in list(struct.members.items()):
                if member in changed or ("" in changed and isinstance(held.value, Int | Array | Struct)):
                    del struct.members[member]
        return cell

    def unknown_cell(self, name: str, kind: Type) -> Cell:
        if kind.kind == "struct":
            return Cell(Struct(f"{name}.", kind), kind, name)
        if kind.kind == "array" and kind.length is not None and 0 <= kind.length <= _LONGEST_BUFFER:
            self.run.step(0, kind.length)
            cells = [self.unknown_cell(f"{name}[{index}]", kind.element or OTHER) for index in range(kind.length)]
            return Cell(Array(cells, name), kind, name)
        return Cell(self.supplied(name, kind), kind, name)

    def initialised(self, name: str, kind: Type, given: Node | None, table: str = "") -> Cell:
        """`given` is None for a part that an initialiser leaves at zero."""
        self.run.step(given.line if given else 0)
        if given is not None and given.kind != "initializer_list":
            value = converted(self.evaluate(given), kind)
            if table and isinstance(value, Int):
                value = value._replace(line=value.line or given.line, table=value.table or table)
            elif table and isinstance(value, Unknown) and not value.line and (value.is_constant or value.is_result):
                value = replace(value, line=given.line)
            return Cell(copied(value), kind, name)
        if kind.kind == "union":
            return Cell(Unknown(name), kind, name)
        if given is None and kind.kind not in ("array", "struct"):
            return Cell(Int(0), kind, name)
        items = given.children if given else []
        if kind.kind == "array":
            return self._array(name, kind, items, table or name)
        if kind.kind in ("int", "pointer") and len(items) < 2:
            return self.initialised(name, kind, items[0] if items else None, table)
        return Cell(self._struct(name, kind, items, table), kind, name)

    def _array(self, name: str, kind: Type, items: list[Node], table: str) -> Cell:
        element, cells, at = kind.element or OTHER, {}, 0
        width = element.length if element.kind == "array" else len(self.members_of(element))
        if width and items and all(item.kind in ("number_literal", "identifier") for item in items):
            flat = self._array(name, Type("array", element=OTHER), items, table)  # rows with no braces of their own
            return self._regrouped(flat, kind, width)
        for item in items:
            if item.kind == "initializer_pair":
                designators = item.all("designator")
                index = self.evaluate(designators[0].children[0]) if len(designators) == 1 else None
                if not isinstance(index, Int) or index.number < 0:
                    return Cell(index if isinstance(index, Unknown) else Unknown(name), kind, name)
                at, item = index.number, item["value"]
            if at >= MAX_CELLS:
                raise PastLimit(item.line, f"{name} has more than the limit of {MAX_CELLS:,} entries")
            cells[at] = self.initialised(f"{name}[{at}]", element, item, table)
            at += 1
        given = max(cells, default=-1) + 1
        length = given if kind.length is None else kind.length
        is_filled = length <= (_LONGEST_BUFFER if table == name else _LONGEST_ROW)
        count = max(given, length) if is_filled else given
        filled = [cells.get(at) or self.initialised(f"{name}[{at}]", element, None) for at in range(count)]
        return Cell(Array(filled, name, length=min(length, MAX_CELLS)), kind._replace(length=length), name)

    def _regrouped(self, flat: Cell, kind: Type, width: int) -> Cell:
        assert isinstance(flat.value, Array) and kind.element
        cells, names = flat.value.cells, [name for name, _ in self.members_of(kind.element)]
        groups = [cells[at : at + width] for at in range(0, len(cells), width)]
        rows = [Struct("", kind.element, dict(zip(names, g, strict=False))) if names else Array(g) for g in groups]
        array = Array([Cell(row, kind.element) for row in rows], flat.name)
        return Cell(array, kind._replace(length=kind.length or len(rows)), flat.name)

    def _struct(self, name: str, kind: Type, items: list[Node], table: str) -> Struct:
        """Where the definition is missing, members that no designator names go by their positions."""
        members, struct, at = self.members_of(kind), Struct(f"{name}.", kind), 0
        names = [member for member, _ in members]
        for item in items:
            member = names[at] if at < len(names) else str(at)
            if item.kind == "initializer_pair":
                designators = item.all("designator")
                member, item = designators[0].text.lstrip(". ") if designators else member, item["value"]
                if len(designators) != 1:
                    struct.members[member] = self.unknown_cell(f"{name}.{member}", OTHER)
                    continue
                at = names.index(member) if member in names else at
            struct.members[member] = self.initialised(f"{name}.{member}", dict(members).get(member, OTHER), item, table)
            at += 1
        zeros = {m: self.initialised(f"{name}.{m}", each, None) for m, each in members if m not in struct.members}
        every = struct.members | zeros
        struct.members = {member: every[member] for member in (*names, *every)}
        return struct


def copied(value: Value) -> Value:
    """Returns a struct as an assignment leaves it: with cells of its own."""
    if not isinstance(value, Struct):
        return value
    members = {name: Cell(copied(cell.value), cell.type, cell.name) for name, cell in value.members.items()}
    return Struct(value.name, value.type, members)
