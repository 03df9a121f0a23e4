"""A shell script as a tree that keeps only what decides whether a command runs exactly once."""

from typing import NamedTuple

CONDITIONAL = "runs only under a condition, and a script is never run; keep only the branch that applies"


class Command(NamedTuple):
    line: int
    words: tuple[str, ...]
    redirects: tuple[tuple[str, str], ...] = ()  # operator and target
    substitutions: tuple[str, ...] = ()  # the scripts that run while its words are expanded


class Document(NamedTuple):
    line: int
    text: str


class Block(NamedTuple):
    body: "list[Node]"
    uncertainty: str | None = None  # why it may not run exactly once
    subshell: bool = False


class Chain(NamedTuple):
    first: "Node"
    rest: "list[tuple[str, Node]]"  # each after its && or ||


class Function(NamedTuple):
    name: str
    body: "Node"


Node = Command | Document | Block | Chain | Function
