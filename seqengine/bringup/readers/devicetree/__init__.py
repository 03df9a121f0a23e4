"""Device tree source: tables of registers in properties, and the kernel's binding for the RT4831."""

import re
from collections import Counter

from seqengine.bringup.readers.capture import Note, Sequence
from seqengine.bringup.readers.devicetree import rt4831, tables
from seqengine.bringup.readers.devicetree.source import bare_code
from seqengine.bringup.readers.devicetree.tree import Node
from seqengine.bringup.readers.events import Events

_TREE = re.compile(
    r"^[ \t]*+/(?:dts-v1|plugin)/"
    r"|(?:^|[{;])[ \t]*+(?:(?:/|&[\w{}/@,.-]++|(?:\w++:[ \t]*+)?[\w,.+-]++@[\w,]++)\s*+\{"
    r"|[\w#][\w,.+#-]*+[ \t]*+=\s*+(?:/bits/|<[^<>;=]*+[<>]|\[[\s0-9a-fA-FxX]*+\]\s*+[;,]))",
    re.M,
)
# No tree has an initialiser, the body of a function, or a command.
_OTHER = re.compile(
    r"=\s*+\{|\)\s*+\{|^[ \t]*+(?:static|typedef|struct|(?:sudo )?i2cset|i2ctransfer)[ \t]++[\w-]", re.M
)
_DEFINE = re.compile(r"^[ \t]*+#[ \t]*+(?:define|if|elif)\b(?:.*\\\r?\n)*+.*", re.M)
_DIRECTIVE = re.compile(r"^[ \t]*+#[ \t]*+(?:define|if|ifn?def|include)\b", re.M)


def recognises(text: str) -> bool:
    if ";" not in text:
        return False
    code = _DEFINE.sub("", bare_code(text))
    return _TREE.search(code) is not None and _OTHER.search(code) is None


def read(text: str, events: Events) -> None:
    from seqengine.bringup.readers.devicetree.syntax import parse  # here, as it loads the grammar

    tree = parse(_preprocessed(text, events), events)
    found = [*rt4831.sequences(tree, events), *tables.sequences(tree)]
    if not found and len(events.found) == 1 and isinstance(note := events.found[0], Note):
        raise events.refusal(note.line, note.message)
    events.sequences += _named_apart(found)


def _preprocessed(text: str, events: Events) -> str:
    """An #include that is not found stays on its line."""
    if not events.options.defines and not _DIRECTIVE.search(text):
        return text
    from seqengine.bringup.readers.preprocessor import preprocess

    source = preprocess(text, events)
    lines = source.code.split("\n")
    lines += [""] * (max(source.missing, default=0) - len(lines))
    for line, name in source.missing.items():
        lines[line - 1] = lines[line - 1].strip() or f'#include "{name}"'
    return "\n".join(lines)


def _named_apart(found: list[tuple[Node, Sequence]]) -> list[Sequence]:
    """Puts the node before each name that is not unique, or failing that its whole path."""
    names = Counter(sequence.name for _, sequence in found)
    in_node = Counter((node.name, sequence.name) for node, sequence in found)
    named = []
    for node, sequence in found:
        place = node.name if in_node[node.name, sequence.name] == 1 else node.path
        is_unique = names[sequence.name] == 1
        named.append(sequence if is_unique else sequence._replace(name=f"{place.rstrip('/')}/{sequence.name}"))
    return named
