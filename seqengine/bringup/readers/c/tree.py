"""tree-sitter's nodes, with each answer kept: a loop or a helper is evaluated many times."""

from collections.abc import Iterator
from functools import cached_property

import tree_sitter
import tree_sitter_c

_LANGUAGE = tree_sitter.Language(tree_sitter_c.language())


class Node:
    def __init__(self, node: tree_sitter.Node, code: str) -> None:
        self._node, self._code = node, code
        self.kind, self.has_error = node.type, node.has_error
        self.start, self.line = node.start_byte, node.start_point[0] + 1
        self._fields: dict[str, Node | None] = {}

    @property
    def text(self) -> str:
        return self._code[self.start : self._node.end_byte]

    @property
    def last_line(self) -> int:
        return self._node.end_point[0] + 1

    @cached_property
    def children(self) -> list["Node"]:
        """The named ones."""
        return [Node(child, self._code) for child in self._node.named_children]

    @cached_property
    def operator(self) -> str:
        return self["operator"].kind

    def get(self, field: str) -> "Node | None":
        if field not in self._fields:
            child = self._node.child_by_field_name(field)
            self._fields[field] = Node(child, self._code) if child else None
        return self._fields[field]

    def __getitem__(self, field: str) -> "Node":
        """A field that the grammar requires. Where the source lacks it, the node is one of no known kind."""
        return self.get(field) or _Absent(self._node, self._code)

    def all(self, field: str) -> list["Node"]:
        return [Node(child, self._code) for child in self._node.children_by_field_name(field)]

    def find(self, pattern: str) -> Iterator["Node"]:
        """Yields the nodes that a query of tree-sitter captures, in the order of the source."""
        cursor = tree_sitter.QueryCursor(tree_sitter.Query(_LANGUAGE, pattern))
        found = (node for nodes in cursor.captures(self._node).values() for node in nodes)
        return (Node(node, self._code) for node in sorted(found, key=lambda node: node.start_byte))


class _Absent(Node):
    def __init__(self, node: tree_sitter.Node, code: str) -> None:
        super().__init__(node, code)
        self.kind = "ERROR"


def parse(code: str) -> Node:
    return Node(tree_sitter.Parser(_LANGUAGE).parse(code.encode()).root_node, code)


def declared_name(declarator: Node | None) -> str:
    """Returns the name inside a declarator, or nothing for an abstract one."""
    while declarator and not declarator.kind.endswith("identifier") and declarator.kind != "primitive_type":
        declarator = inner_declarator(declarator)
    return declarator.text if declarator else ""


def inner_declarator(declarator: Node) -> Node | None:
    if declarator.kind.endswith(("parenthesized_declarator", "attributed_declarator")):
        return declarator.children[0] if declarator.children else None
    return declarator.get("declarator")


def function_declarator(declarator: Node | None) -> Node | None:
    """Returns the part of a declarator that has a function's parameters, unless it declares a pointer to one."""
    while declarator and declarator.kind != "function_declarator":
        declarator = inner_declarator(declarator)
    return declarator if declarator and declarator["declarator"].kind.endswith("identifier") else None
