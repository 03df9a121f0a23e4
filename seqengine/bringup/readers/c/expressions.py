"""Evaluating expressions."""

import re
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace

from seqengine.bringup.readers.c.arithmetic import binary, converted, derived, literal, truth, unary
from seqengine.bringup.readers.c.declarations import Declarations, copied
from seqengine.bringup.readers.c.tree import Node
from seqengine.bringup.readers.c.values import (
    OTHER,
    SIZE,
    Array,
    Cell,
    Int,
    Pointer,
    Struct,
    Text,
    Type,
    Unknown,
    Value,
    flattened,
    text_of,
)

_STATUS = re.compile(r"r|r[cv]|res|ret\w*|err\w*|status|result", re.I)
_PLACES = ("identifier", "subscript_expression", "field_expression", "pointer_expression")
_CONSTANTS = {"true": 1, "false": 0, "null": 0}


class Expressions(Declarations):
    @abstractmethod
    def call(self, node: Node) -> Value: ...

    @abstractmethod
    def enter(self, function: str, values: list[Value] | None, line: int) -> Value:
        """Follows a call to one of the source's own functions."""

    @abstractmethod
    def choose(
        self, node: Node, condition: Value, if_true: Callable[[], Value], if_false: Callable[[], Value]
    ) -> Value:
        """Evaluates one of two expressions, or both if the condition is not known."""

    @abstractmethod
    def unparsed(self, node: Node) -> Value:
        """Accounts for code that is not understood."""

    def evaluate(self, node: Node) -> Value:
        kind = node.kind
        if kind == "number_literal":
            return literal(node.text, node.line, self.program.macro_at(node)) or Unknown(node.text)
        if kind == "call_expression":
            return self.call(node)
        if node.has_error and any(child.kind == "ERROR" for child in node.children):
            return self.unparsed(node)
        if kind == "identifier" and (node.text in self.program.enums or node.text.isupper()):
            return self._placed(self.load(self.place(node)), node.line)
        if kind in _PLACES and not (kind == "pointer_expression" and node.operator == "&"):
            return self.load(self.place(node))
        match kind:
            case "parenthesized_expression" if len(node.children) == 1:
                return self.evaluate(node.children[0])
            case "binary_expression":
                return self._binary(node)
            case "unary_expression":
                return unary(node.operator, self.evaluate(node["argument"]))
            case "assignment_expression":
                return self._assign(node)
            case "update_expression":
                cell = self.place(node["argument"])
                before = self.load(cell)
                after = self.store(cell, binary(node.operator[0], before, Int(1)))
                return after if node.text.startswith(node.operator) else before
            case "pointer_expression":
                return self._address_of(node["argument"])
            case "conditional_expression":
                condition, middle = self.evaluate(node["condition"]), node.get("consequence")
                if_true = (lambda: self.evaluate(middle)) if middle else (lambda: condition)
                return self.choose(node, condition, if_true, lambda: self.evaluate(node["alternative"]))
            case "cast_expression":
                return self._cast(node)
            case "sizeof_expression":
                return self._size(node)
            case "comma_expression":
                self.evaluate(node["left"])
                return self.evaluate(node["right"])
            case "compound_literal_expression":
                return self.load(self.initialised("a literal", self._described(node["type"]), node["value"]))
            case "string_literal" | "concatenated_string":
                return Text(node.text)
            case "char_literal" if len(node.text) == 3:
                return Int(ord(node.text[1]), line=node.line)
        return Int(_CONSTANTS[kind]) if kind in _CONSTANTS else self.unparsed(node)

    @staticmethod
    def _placed(constant: Value, line: int) -> Value:
        """A constant belongs to the line that uses it, as a macro does."""
        if isinstance(constant, Unknown) and constant.is_constant:
            return replace(constant, line=line)
        return constant._replace(line=line) if isinstance(constant, Int) else constant

    # Places

    def load(self, cell: Cell) -> Value:
        value = cell.value
        if isinstance(value, Array):
            return Pointer(value)
        return Int(value.equals) if isinstance(value, Unknown) and value.equals is not None else value

    def store(self, cell: Cell, value: Value) -> Value:
        if isinstance(value, Unknown) and value.is_result and not value.names and cell.name:
            value = self._named_result(cell, value)
        elif isinstance(value, Unknown) and value.names == (value.text,) and cell.name:
            given = self.supplied(cell.name, cell.type)  # -D may name the variable in place of the property
            value = given if isinstance(given, Int) else value
        value = converted(copied(value), cell.type)
        self.run.set(cell, "value", value)
        return value

    def _named_result(self, cell: Cell, result: Unknown) -> Value:
        """What a call gives goes by the name of the variable that takes it, unless that is only its status."""
        if _STATUS.fullmatch(cell.name):
            return replace(result, text=cell.name, if_success=result.if_success or 0)
        value = self.supplied(cell.name, cell.type)
        return replace(result, text=cell.name, names=value.names) if isinstance(value, Unknown) else value

    def place(self, node: Node) -> Cell:
        match node.kind:
            case "identifier":
                return self.lookup(node.text)
            case "parenthesized_expression" if len(node.children) == 1:
                return self.place(node.children[0])
            case "subscript_expression":
                return self._target(self.evaluate(node["argument"]), self.evaluate(node["index"]))
            case "pointer_expression" if node.operator == "*":
                return self._target(self.evaluate(node["argument"]), Int(0))
            case "field_expression":
                owner = self.place(node["argument"])
                if node.operator == "->":
                    owner = self._target(self.load(owner), Int(0), owner.type.element)
                return self._member(owner, node["field"].text)
        return Cell(self.evaluate(node))

    def _target(self, pointer: Value, index: Value, kind: Type | None = None) -> Cell:
        if isinstance(pointer, Unknown) and isinstance(index, Int) and 0 <= index.number < 64:
            pointer.target = array = pointer.target or Array([], pointer.text)
            while len(array.cells) <= index.number:
                whole = Unknown(pointer.text, pointer.names, is_constant=pointer.is_constant, choices=pointer.choices)
                array.cells.append(Cell(whole, kind or OTHER, pointer.text))
            return array.cells[index.number]
        if isinstance(pointer, Pointer) and isinstance(index, Int):
            at, array = pointer.at + index.number, pointer.array
            while len(array.cells) <= at < array.length:
                array.cells.append(self.initialised(array.name, array.cells[0].type if array.cells else OTHER, None))
            if 0 <= at < len(array.cells):
                return array.cells[at]
            return Cell(Unknown(f"what lies past the end of {pointer.array.name}"))
        value = derived(
            f"{text_of(pointer)}[{text_of(index)}]", *(v for v in (pointer, index) if isinstance(v, Unknown))
        )
        return Cell(value)

    def _member(self, owner: Cell, name: str) -> Cell:
        if owner.type.kind == "union":  # what is stored in it is not kept
            return Cell(Unknown(f"a member of the union {owner.name}"), owner.type, owner.name)
        if isinstance(whole := owner.value, Unknown) and (whole.choices or not owner.name):
            return Cell(derived(f"{whole.text}.{name}", whole))
        if not isinstance(owner.value, Struct):
            owner.value = Struct(f"{owner.name}->", owner.type)  # it was there all along, so this is no change
        struct = owner.value
        if name not in struct.members:
            struct.members[name] = self._by_position(struct, name) or self.unknown_cell(
                struct.name + name, dict(self.members_of(struct.type)).get(name, OTHER)
            )
        return struct.members[name]

    @staticmethod
    def _by_position(struct: Struct, name: str) -> Cell | None:
        """In a row of two whose struct is not defined, the register comes first and the value second."""
        if "2" in struct.members:
            return None
        if re.fullmatch(r"(reg|register|addr|address|cmd|offset)(_?addr)?", name, re.I):
            return struct.members.get("0")
        return struct.members.get("1") if re.fullmatch(r"(reg_?)?(val|value|data|def)", name, re.I) else None

    def _address_of(self, node: Node) -> Value:
        if node.kind == "subscript_expression" and node["argument"].kind == "subscript_expression":
            row = self._address_of(node["argument"])  # so that a pointer to one entry can run on into the next row
            if isinstance(row, Pointer) and row.cells and isinstance(row.cells[0].value, Array):
                return binary("+", flattened(row), self.evaluate(node["index"]))
            return binary("+", self.load(self._target(row, Int(0))), self.evaluate(node["index"]))
        if node.kind == "subscript_expression":
            return binary("+", self.evaluate(node["argument"]), self.evaluate(node["index"]))
        cell = self.place(node)
        return Pointer(cell.value if isinstance(cell.value, Array) else Array([cell], cell.name))

    # Operators

    def _assign(self, node: Node) -> Value:
        value, left = self.evaluate(node["right"]), node["left"]
        if left.kind == "subscript_expression":
            array, index = self.evaluate(left["argument"]), self.evaluate(left["index"])
            if isinstance(array, Pointer) and isinstance(index, Unknown):  # it may have changed any entry
                for each in array.array.cells:
                    self.store(each, derived(each.name, index))
            cell = self._target(array, index)
        else:
            cell = self.place(left)
        if node.operator != "=":
            value = binary(node.operator[:-1], self.load(cell), value)
        return self.store(cell, value)

    def _binary(self, node: Node) -> Value:
        sign, left = node.operator, self.evaluate(node["left"])
        if sign not in ("&&", "||"):
            return binary(sign, left, self.evaluate(node["right"]))
        settled = Int(int(sign == "||"))

        def rest() -> Value:
            return binary("!=", self.evaluate(node["right"]), Int(0))

        if truth(left) is None and not (arm := self.run.try_arm(rest)).actions and not arm.changes:
            if isinstance(arm.result, Int):
                return settled if arm.result.number == settled.number else binary("!=", left, Int(0))
            result = derived(f"{text_of(left)}{sign}{text_of(arm.result).removesuffix('!=0')}", left, arm.result)
            usual = [part.if_success for part in (left, arm.result) if isinstance(part, Unknown)]
            if any(each is not None and bool(each) == bool(settled.number) for each in usual):
                result.if_success = settled.number
            elif len(usual) == 2 and None not in usual:
                result.if_success = 1 - settled.number
            return result
        return self.choose(node, left, *((lambda: settled, rest) if sign == "||" else (rest, lambda: settled)))

    def _described(self, descriptor: Node) -> Type:
        return self.type_of(descriptor["type"], descriptor.get("declarator"))

    def _cast(self, node: Node) -> Value:
        name, operand = node["type"].text.strip(), node["value"]
        kind = self._described(node["type"])
        is_variable = (
            name in self.program.enums or name in self.program.variables or any(name in s for s in self.scopes)
        )
        if is_variable or (kind.kind == "other" and operand.text[:1] in "-+*&" and name.isidentifier()):
            # `(a) & b` parses as a cast too, when nothing says that `a` is no type.
            if operand.kind not in ("unary_expression", "pointer_expression"):
                return self.unparsed(node)
            return derived(node.text, self.load(self.lookup(name)), Unknown(node.text))
        return converted(self.evaluate(operand), kind)

    def _size(self, node: Node) -> Value:
        described, operand = node.get("type"), node["value"]
        while operand.kind == "parenthesized_expression" and len(operand.children) == 1:
            operand = operand.children[0]
        if described:
            kind = self._described(described)
        elif operand.kind == "identifier" and (as_type := self.named_type(operand.text)).kind != "other":
            kind = as_type
        else:
            cell = self.run.try_arm(lambda: self.place(operand)).result
            if cell.type.kind == "other" and isinstance(cell.value, Unknown):
                return derived(node.text, cell.value)
            kind = cell.type
        size = self.size_of(kind)
        return Unknown(node.text) if size is None else Int(size, SIZE)
