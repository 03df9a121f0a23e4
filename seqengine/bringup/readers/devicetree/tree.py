"""A device tree once every override has been applied."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from seqengine.bringup.readers.capture import Unread
from seqengine.bringup.readers.events import excerpt


class Property(NamedTuple):
    name: str
    line: int
    value: str  # the source between the name and the semicolon, less comments and the `=`

    @property
    def strings(self) -> list[str]:
        return re.findall(r'"([^"]*+)"', self.value)

    def unread(self, reason: str, line: int | None = None, register: int | None = None) -> Unread:
        text = f"{self.name} = {self.value}" if self.value else self.name
        return Unread(line or self.line, excerpt(text), reason, register=register)


@dataclass(eq=False)
class Node:
    name: str  # "&label" for one that another file defines
    line: int
    parent: "Node | None" = None
    labels: list[str] = field(default_factory=list)
    properties: dict[str, Property] = field(default_factory=dict)
    children: "dict[str, Node]" = field(default_factory=dict)

    def lineage(self) -> "Iterator[Node]":
        """This node, its parent, and so on."""
        node: Node | None = self
        while node:
            yield node
            node = node.parent

    @property
    def path(self) -> str:
        return "/".join(reversed([node.name.strip("/") for node in self.lineage()])) or "/"

    @property
    def is_okay(self) -> bool:
        """Whether the node's own `status` lets the kernel use it."""
        return "status" not in self.properties or self.properties["status"].strings in (["okay"], ["ok"])

    @property
    def disabled_by(self) -> Property | None:
        """The `status`, here or above, that keeps the kernel from using this node."""
        return next((node.properties["status"] for node in self.lineage() if not node.is_okay), None)

    def is_compatible(self, name: str) -> bool:
        return "compatible" in self.properties and name in self.properties["compatible"].strings

    def unread(self, reason: str) -> Unread:
        return Unread(self.line, excerpt(self.name), reason)


@dataclass
class Tree:
    roots: dict[str, Node] = field(default_factory=dict)  # "/", and the nodes of other files that this one adds to
    labels: dict[str, Node] = field(default_factory=dict)
    includes: list[tuple[int, str]] = field(default_factory=list)  # the line and name of each tree that was not read

    def nodes(self) -> Iterator[Node]:
        waiting = list(reversed(self.roots.values()))
        while waiting:
            node = waiting.pop()
            yield node
            waiting += reversed(node.children.values())
