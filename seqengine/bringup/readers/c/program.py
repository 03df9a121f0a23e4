"""An index of a preprocessed source: its functions, variables, types and constants."""

import re
from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

from seqengine.bringup.readers.c.predefined import PRELUDE
from seqengine.bringup.readers.c.tree import Node, declared_name, function_declarator, parse
from seqengine.bringup.readers.preprocessor import Source

TOP_LEVEL = "top-level"  # the function that statements outside any are put in
_ROWS_ALONE = re.compile(r"\s*+(?:\{\s*+(?!\{)|(?=[0-9]))")
_CHANGED = """(assignment_expression left: (_) @it) (update_expression argument: (_) @it)
    (pointer_expression operator: "&" argument: [(identifier) (field_expression)] @it)"""
# Calls that fill in an array, which is passed with no `&`.
_FILLING = re.compile(r"\b(?:mem(?:cpy|move|set)\s*+\(([^;,]*+)|\w*?(?:read|load|parse)\w*+\s*+\(([^;]*+))")
_CALL = re.compile(r"\b([A-Za-z_]\w*+)\s*+\(")
_NAME = re.compile(r"[A-Za-z_]\w*+")


class Change(NamedTuple):
    """A place that may change a variable, or a part of one."""

    function: str
    line: int
    text: str


class Program:
    def __init__(self, source: Source) -> None:
        self.source = source
        head, tail = _wrapping(source.code)
        self._offset = len(PRELUDE + head)
        root = parse(PRELUDE + head + source.code + tail)
        self.is_fragment = bool(head)
        self.functions: dict[str, Node] = {}
        self.prototypes: dict[str, Node] = {}  # each function's declarator
        self.variables: dict[str, tuple[Node, Node]] = {}  # the declaration, and the declarator
        self.statements: list[Node] = []  # outside any function
        self.unparsed: list[Node] = []
        self._index(root)
        self.typedefs = {
            declared_name(each): (node, each)
            for node in root.find("(type_definition) @it")
            for each in node.all("declarator")
        }
        self.structs = {struct_key(node): node for node in root.find("(struct_specifier body: (_)) @it")}
        self.enums = {
            each["name"].text: (node, index)
            for node in root.find("(enumerator_list) @it")
            for index, each in enumerate(node.children)
        }
        self.tables = list(root.find("(declaration declarator: (init_declarator value: (initializer_list))) @it"))
        self.changes = self._changes(root)
        self.names_in = {name: set(_NAME.findall(node["body"].text)) for name, node in self.functions.items()}
        self.calls_in = {name: set(_CALL.findall(node["body"].text)) for name, node in self.functions.items()}
        if self.statements:
            text = " ".join(node.text for node in self.statements)
            self.names_in[TOP_LEVEL], self.calls_in[TOP_LEVEL] = set(_NAME.findall(text)), set(_CALL.findall(text))

    def macro_at(self, node: Node) -> str:
        """Returns the macro that a token is the value of, if any."""
        return self.source.macro_at.get(node.start - self._offset, "")

    def missing_header_in(self, node: Node) -> tuple[int, str] | None:
        inside = ((line, name) for line, name in self.source.missing.items() if node.line < line <= node.last_line)
        return next(inside, None)

    def _index(self, root: Node) -> None:
        waiting = root.children[::-1]
        while waiting:
            node = waiting.pop()
            if node.kind == "function_definition" and (declarator := function_declarator(node.get("declarator"))):
                self.functions[declared_name(declarator)] = node
                self.prototypes[declared_name(declarator)] = declarator
            elif node.kind == "declaration":
                self._index_declaration(node)
            elif node.kind in ("ERROR", "linkage_specification", "declaration_list", "function_definition"):
                self.unparsed += [node] * (node.kind in ("ERROR", "function_definition"))
                waiting += [child for child in node.children[::-1] if child.kind.endswith(("ion", "list", "ERROR"))]
            elif node.kind.endswith("statement") and node.children:
                self.statements.append(node)

    def _index_declaration(self, node: Node) -> None:
        for declarator in node.all("declarator"):
            name = declared_name(declarator)
            if declarator.kind != "init_declarator" and (prototype := function_declarator(declarator)):
                self.prototypes.setdefault(name, prototype)
            elif name not in self.variables or declarator.kind == "init_declarator":
                self.variables[name] = (node, declarator)

    def _changes(self, root: Node) -> dict[str, list[Change]]:
        functions = sorted((node.start, name) for name, node in self.functions.items())
        changes = defaultdict(list)
        for node in root.find(_CHANGED):
            if name := _NAME.match(node.text):
                at = bisect_right(functions, (node.start, ""))
                changes[name[0]].append(Change(functions[at - 1][1] if at else "", node.line, node.text))
        for function, node in self.functions.items():
            for call in _FILLING.finditer(node.text):
                line = node.line + node.text.count("\n", 0, call.start())
                for each in (argument.strip(" )") for argument in (call[1] or call[2] or "").split(",")):
                    if each in self.variables and "[" in self.variables[each][1].text.partition("=")[0]:
                        changes[each].append(Change(function, line, f"{each}[]"))
        return changes


def struct_key(node: Node) -> str:
    """Returns the key in `Program.structs` of the struct that a specifier names or defines."""
    name = node.get("name")
    return name.text if name else f"@{node.start}"


def _wrapping(code: str) -> tuple[str, str]:
    """Returns what makes a declaration of a table, or of rows, that was copied without one."""
    if _ROWS_ALONE.match(code):
        return "u8_or_row table[] = {", "" if code.count("}") > code.count("{") else "};"
    return ("u8_or_row table[] = ", ";") if code.lstrip().startswith("{") else ("", "")
