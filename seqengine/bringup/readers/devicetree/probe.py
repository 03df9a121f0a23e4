"""Collecting what a kernel driver would write as it probes a node."""

from seqengine.bringup.readers.capture import Event, Note, Transfer
from seqengine.bringup.readers.devicetree.tree import Node
from seqengine.bringup.readers.devicetree.values import number
from seqengine.bringup.readers.events import Unreadable

_OF_ANY_NODE = ("compatible", "status", "name", "label", "phandle", "linux,phandle", "wakeup-source")


class Probe:
    def __init__(self) -> None:
        self.address: int | None = None
        self.events: list[Event] = []

    def write(self, line: int, register: int, *data: int, mask: int = 0xFF) -> None:
        self.events.append(Transfer(line, None, self.address, register, bytes(data), mask))

    def note(self, line: int, rule: str, message: str) -> None:
        self.events.append(Note(line, rule, message))

    def number(self, node: Node, name: str, default: int | None = None, bits: int = 32) -> int | None:
        """The value of a property, or `default` without it. One that is not understood is reported, and gives None."""
        if name not in node.properties:
            return default
        try:
            return number(node.properties[name], bits)
        except Unreadable as reason:
            self.events.append(node.properties[name].unread(str(reason)))
            return None

    def report_others(self, node: Node, known: tuple[str, ...]) -> None:
        for name, found in node.properties.items():
            if name not in known + _OF_ANY_NODE and not name.startswith(("#", "pinctrl-")):
                reason = "what it does on this chip is not known, and a vendor's driver may act on it"
                self.events.append(found.unread(f"{reason}; remove it, and make its setting in the profile"))


def line_of(node: Node, name: str) -> int:
    return node.properties[name].line if name in node.properties else node.line
