"""From source to a `Tree`. The grammar finds the nodes and properties; `values` reads what a property holds."""

import re
import time
from bisect import bisect_left

import tree_sitter
import tree_sitter_devicetree

from seqengine.bringup.readers.devicetree.source import STRING, blank, without_comments
from seqengine.bringup.readers.devicetree.tree import Node, Property, Tree
from seqengine.bringup.readers.events import Events

_DIRECTIVE = re.compile(
    r"^[ \t]*+(?:(?P<include>#[ \t]*+include\b|/include/)[ \t]*+(?P<file>\"[^\"\n]*+\"|<[^>\n]*+>|\w++)"
    r"|#[ \t]*+(?:define|undef|if|ifdef|ifndef|elif|else|endif|error|warning|pragma|line)(?![\w,-])"
    r"(?:.*\\\r?\n)*+.*)",
    re.M,
)
# What may stand only outside every node. The rest of a file is parsed inside one, so a fragment needs none.
_PREAMBLE = re.compile(r"/(?:dts-v1|plugin)/\s*+;|/memreserve/[\w\s]*+;|/omit-if-no-ref/(?:\s*+&\w++\s*+;)?")
_VALUE = re.compile(rf"{STRING}|=(?P<value>(?:{STRING}|&\{{[^{{}};]*+\}}|[=!<>]=|[^;={{}}\"])*+)(?P<end>;?)")
_WHOLE_VALUE = re.compile(
    rf"\s*+(?:(?:\w++:\s*+)?(?:{STRING}|(?:/bits/\s*+\d++\s*+)?<[^\"\[\]]*>|\[[^\[\]]*+\]|&\w++|&\{{[^{{}}]*+\}}"
    rf"|(?:/incbin/|\w++)\s*+\([^;]*\)|\w++)\s*+(?:,\s*+|\Z))++"
)
_OPENING = b"/ {"
_MAX_DEPTH = 64
_MAX_PARSE_S = 10
_CHUNK_BYTES = 256
_BROKEN = "is not device tree syntax, so what is near it may be lost; look for a missing ; or brace, or give -I DIR"


def parse(text: str, events: Events) -> Tree:
    return _Builder(text, events).build()


class _Builder:
    def __init__(self, text: str, events: Events) -> None:
        self.events = events
        self.tree = Tree()
        # One byte a character, so that the parser's offsets are those of the text.
        code = without_comments(text).encode("ascii", "replace").decode()
        self.newlines = [found.start() for found in re.finditer("\n", code)]
        self.lines = text.split("\n")
        code = _PREAMBLE.sub(lambda found: blank(found[0]), _DIRECTIVE.sub(self._directive, code))
        self.code = _OPENING.decode() + code + "\n};"

    def build(self) -> Tree:
        document = self._parsed()
        self._report_errors(document)
        for wrapper in document.named_children:
            self._fill(self._root("/", 1), wrapper, 0)
        return self.tree

    def _directive(self, found: re.Match[str]) -> str:
        line = bisect_left(self.newlines, found.start()) + 1
        if not found["include"]:
            self.events.unread(line, found[0], "the preprocessor has not run; put the tree through cpp, or remove this")
        elif not found["file"][:-1].endswith(".h"):
            self.tree.includes.append((line, found["file"].strip('"<>')))
        return blank(found[0])

    def _parsed(self) -> tree_sitter.Node:
        """Parses the code with its values left out, as the grammar rejects some that dtc takes."""

        def without_value(found: re.Match[str]) -> str:
            return blank(found[0][:-1]) + ";" if found["end"] and found["value"].strip() else found[0]

        source = _VALUE.sub(without_value, self.code).encode()
        deadline = time.process_time() + _MAX_PARSE_S

        def chunk(offset: int, _: tree_sitter.Point) -> bytes:
            # Recovery from errors can take quadratic time. An early end of the input stops it.
            return source[offset : offset + _CHUNK_BYTES] if time.process_time() < deadline else b""

        parsed = tree_sitter.Parser(tree_sitter.Language(tree_sitter_devicetree.language())).parse(chunk)
        if time.process_time() >= deadline:
            raise self.events.refusal(1, "the tree takes too long to parse; keep only the nodes of the chip")
        return parsed.root_node

    def _report_errors(self, document: tree_sitter.Node) -> None:
        waiting, lines = [document], set()
        while waiting:
            item = waiting.pop()
            if item.is_error or item.is_missing:
                lines.add(self._line(item))
            elif item.has_error:
                waiting += item.children
        if not lines and (document.has_error or document.named_child_count != 1):
            lines.add(self._line(document.children[-1]))
        for line in sorted(lines):
            self.events.unread(line, self.lines[line - 1], _BROKEN)

    def _line(self, item: tree_sitter.Node) -> int:
        return bisect_left(self.newlines, item.start_byte - len(_OPENING)) + 1

    def _text(self, item: tree_sitter.Node | None) -> str:
        return self.code[item.start_byte : item.end_byte] if item else ""

    def _fill(self, node: Node, body: tree_sitter.Node, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise self.events.refusal(self._line(body), f"nodes are nested more than {_MAX_DEPTH} deep; flatten them")
        for item in body.named_children:
            if item.type == "node":
                self._fill(self._opened(node, item), item, depth + 1)
            elif item.type == "property":
                self._set(node, item)
            elif item.type == "delete_property":
                node.properties.pop(self._text(item.child_by_field_name("name")), None)
            elif item.type == "delete_node":
                name = self._text(item).removeprefix("/delete-node/").rstrip(";").strip()
                doomed = self._referred(name, self._line(item)) if name.startswith("&") else node.children.get(name)
                if doomed:
                    (doomed.parent.children if doomed.parent else self.tree.roots).pop(doomed.name, None)
            elif item.type not in ("identifier", "unit_address", "reference", "ERROR"):
                self.events.unread(self._line(item), self._text(item), _BROKEN)

    def _set(self, node: Node, item: tree_sitter.Node) -> None:
        name, _, value = self._text(item).removesuffix(";").partition("=")
        name = name.rpartition(":")[2].strip()
        if value and not item.has_error and not _WHOLE_VALUE.fullmatch(value):
            self.events.unread(self._line(item), self._text(item), _BROKEN)
        node.properties[name] = Property(name, self._line(item), value)

    def _opened(self, parent: Node, item: tree_sitter.Node) -> Node:
        """The node that a block defines or adds to."""
        brace = next((child.start_byte for child in item.children if child.type == "{"), item.end_byte)
        *labels, name = (word.strip() for word in self.code[item.start_byte : brace].split(":"))
        line = self._line(item)
        if name == "/":
            node = self._root(name, line)
        elif name.startswith("&"):
            node = self._referred(name, line)
        elif name == "__overlay__" and (target := _target(parent)):
            node = self._referred(target, line)
        else:
            node = self._child(parent, name, line)
        node.labels += labels
        self.tree.labels |= dict.fromkeys(labels, node)
        return node

    def _referred(self, reference: str, line: int) -> Node:
        first, *steps = reference.strip("&{}").split("/")
        node = self.tree.labels.get(first) or self._root(f"&{first}" if first else "/", line)
        for step in filter(None, steps):
            node = self._child(node, step, line)
        return node

    def _root(self, name: str, line: int) -> Node:
        return self.tree.roots.setdefault(name, Node(name, line))

    def _child(self, parent: Node, name: str, line: int) -> Node:
        if sum(1 for _ in parent.lineage()) > _MAX_DEPTH:
            raise self.events.refusal(line, f"nodes are nested more than {_MAX_DEPTH} deep; flatten them")
        return parent.children.setdefault(name, Node(name, line, parent))


def _target(fragment: Node) -> str | None:
    """A reference to the node that an overlay's fragment adds to. A compiled overlay has only a number there."""
    if (path := fragment.properties.get("target-path")) and path.strings:
        return f"&{{{path.strings[0]}}}"
    target = fragment.properties.get("target")
    return target.value.strip("<> \t\r\n") if target and "&" in target.value else None
