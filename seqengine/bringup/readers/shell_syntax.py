"""Translates tree-sitter-bash's tree into the nodes that the shell reader follows.

The grammar is trusted for quotes, expansions and compound commands. It runs lines together, splits words and hangs
redirects on the wrong command, so where a word or a command ends is taken from the text between its leaves.
"""

import re
from collections.abc import Iterator

import tree_sitter_bash
from tree_sitter import Language, Parser
from tree_sitter import Node as Syntax

from seqengine.bringup.readers.events import Unreadable
from seqengine.bringup.readers.shell_mask import DOCUMENT, mask
from seqengine.bringup.readers.shell_nodes import CONDITIONAL, Block, Chain, Command, Document, Function, Node

_LOOP = "is inside a loop, and a script is never run; write each pass out"
_BACKGROUND = "runs in the background, so its order is not known; remove the &"
_MAX_DEPTH = 40
_MAX_CHARS = 4 * 1024 * 1024  # tree-sitter holds the whole tree in memory
_MAX_PIPES = 2000  # before a mistake, its memory grows with the square of a pipeline's length

_BASH = Language(tree_sitter_bash.language())
_GROUP = re.compile(
    r"program|list|pipeline|redirected_statement|(?!test)\w*command|command_name|concatenation"
    r"|variable_assignments?|file_redirect|do_group|el(?:if|se)_clause"
)
_COMPOUND = re.compile(r"subshell|function_definition|\w+_statement")
_CLOSERS = {"if": "fi", "case": "esac", "for": "done", "while": "done", "until": "done", "{": "}", "(": ")"}
_KEYWORDS = {*_CLOSERS, *_CLOSERS.values(), "then", "elif", "else", "do"}
_SEPARATORS = {";", "&", "&&", "||", "|", "|&"}
_REDIRECT = re.compile(r"<<[<-]?|[<>]&|&>>?|>[>|]|<>|[<>]")
_UNQUOTED = re.compile(r"(?:\\.|[^ \t\n;&|<>()'\"`])*+")
_LITERALS = ("raw_string", "ansi_c_string", "comment")


class Translator:
    def __init__(self, script: str, line: int) -> None:
        self.line = line  # where the statement being translated starts
        self._script = script
        self._position = 0
        self._position_line = line
        self._awaited_document: int | None = None

    def statements(self) -> Iterator[Node]:
        """Yields statements one at a time, as a shell reads them: those before a syntax error still count."""
        if len(self._script) > _MAX_CHARS:
            raise Unreadable(f"the script has more than {_MAX_CHARS:,} characters; shorten it")
        if self._script.replace("||", "").count("|") > _MAX_PIPES:
            raise Unreadable(f"the script has more than {_MAX_PIPES:,} pipes; shorten it")
        self._copy, self._documents = mask(self._script + "\n")
        yield from self._list([Parser(_BASH).parse(self._copy).root_node], 0)
        self._require(not self._script[self._position :].replace("\\\n", "").strip())

    def _list(self, nodes: list[Syntax], depth: int) -> Iterator[Node]:
        """Joins commands into pipelines and chains."""
        stages: list[Node] = []
        links: list[tuple[str, Node]] = []
        node: Node
        operator, negated = "", False
        for command, end in self._commands(nodes, depth):
            if command is None:
                self._require(end in ("\n", "!") or not (stages or links or end in ("&", "&&", "||", "|", "|&")))
                negated ^= end == "!"
            elif isinstance(command, Document):
                yield command
            elif end in ("|", "|&"):
                stages.append(command)
            else:
                node = Block([Block([stage], subshell=True) for stage in (*stages, command)]) if stages else command
                links.append((operator, Block([node, Command(self.line, ("test",))]) if negated else node))
                stages, operator, negated = [], end, False
                if end not in ("&&", "||"):
                    node, links = Chain(links[0][1], links[1:]) if links[1:] else links[0][1], []
                    yield Block([node], _BACKGROUND, subshell=True) if end == "&" else node
            if not (depth or stages or links):
                self.line = self._position_line

    def _commands(self, nodes: list[Syntax], depth: int) -> Iterator[tuple[Node | None, str]]:
        """Yields each command, or None where there is none, with what ends it."""
        parts: list[list[str]] = []  # each word, after its redirect operator if it has one
        scripts: list[str] = []
        compound, line = None, 0
        for node, placed in _leaves(nodes):
            gap, kind = self._gap(node), node.type
            if "\n" in gap:
                yield self._command(line, parts, scripts, compound), "\n"
                parts, scripts, compound = [], [], None
            self._check(node, placed)
            line = line if parts else self._position_line
            joined = bool(parts and not gap)
            if kind == "comment":
                self._require(not joined)
                yield from self._comment(node)
            elif kind in _SEPARATORS or kind in _KEYWORDS or kind == "!":
                self._require(not parts or kind in _SEPARATORS or kind == ")")
                self._take(node)
                self._require(kind in (*_SEPARATORS, "(", ")") or self._copy[self._position] in b" \t\n;&|<>()\\")
                yield self._command(line, parts, scripts, compound), kind
                parts, scripts, compound = [], [], None
            elif _COMPOUND.fullmatch(kind) and node.children[0].type != "((":
                self._require(not parts and compound is None)
                compound = self._compound(node, depth + 1)
            elif not node.is_named and (redirect := _REDIRECT.match(self._script, self._position)):
                if joined and not parts[-1][0] and parts[-1][1].isdigit() and kind[0] != "&":
                    # Shells disagree on whether a longer number is a file descriptor or a word.
                    self._require(len(parts.pop()[1]) == 1)
                if redirect[0] in ("<<", "<<-"):
                    if self._awaited_document or self._position not in self._documents:
                        raise Unreadable("a here-document never ends, or shares its line; end each one in turn")
                    self._awaited_document = self._documents[self._position]
                parts.append([redirect[0], kind[2:] if kind.endswith("-") else ""])
                self._position = max(redirect.end(), node.end_byte)
            else:
                scripts += self._substitutions(node)
                word = self._take(node)
                self._require(bool(node.child_count or kind in _LITERALS or _UNQUOTED.fullmatch(word)))
                self._require(joined or not word.startswith("#"))
                if joined or (parts and not parts[-1][1]):
                    parts[-1][1] += word
                else:
                    parts.append(["", word])
        yield self._command(line, parts, scripts, compound), ""

    def _command(self, line: int, parts: list[list[str]], scripts: list[str], compound: Node | None) -> Node | None:
        if not parts:
            return compound
        words = tuple(word for operator, word in parts if not operator)
        self._require(all(word for _, word in parts) and not (words and (compound or words[0] in _KEYWORDS)))
        command = Command(line, words, tuple((operator, word) for operator, word in parts if operator), tuple(scripts))
        return Block([command, compound]) if compound else command

    def _compound(self, node: Syntax, depth: int) -> Node:
        self._limit(depth)
        children, body = node.children, node.child_by_field_name("body")
        kinds = [child.type for child in children]
        match node.type:
            case "if_statement":
                condition = list(self._list(children[: kinds.index("then") + 1], depth))
                arms = list(self._list(children[kinds.index("then") + 1 :], depth))
                return Block([*condition, Block(arms, CONDITIONAL)])
            case "case_statement":
                arms = []
                for child in children:
                    inner = child.children if child.type == "case_item" else [child]
                    split = next((at + 1 for at, part in enumerate(inner) if part.type == ")"), 1)
                    end = max(split, len(inner) - (inner[-1].type in (";;", ";&", ";;&")))
                    arms += [self._head(inner[:split]), *self._list(inner[split:end], depth), self._head(inner[end:])]
                return Block(arms, CONDITIONAL)
            case "function_definition" | "for_statement" | "c_style_for_statement" if body:
                head = self._head(children[: children.index(body)])
                rest = list(self._list(children[children.index(body) :], depth))
                if node.type == "function_definition":
                    return Function(
                        head.words[2 if kinds[0] == "function" else 1], Block(rest) if rest[1:] else rest[0]
                    )
                # Like `read`, the head leaves its variables with no one value.
                names = head.words[2:3] if node.type == "for_statement" else head.words[2:]
                return Block([Command(head.line, ("read", *names)), head, *rest], _LOOP)
        reason = _LOOP if node.type == "while_statement" else None
        return Block(list(self._list(children, depth)), reason, subshell=node.type == "subshell")

    def _head(self, nodes: list[Syntax]) -> Command:
        """Words that are expanded and not run."""
        line, scripts = self._position_line, [script for node in nodes for script in self._substitutions(node)]
        return Command(line, (":", *map(self._take, nodes)), (), tuple(scripts))

    def _comment(self, node: Syntax) -> Iterator[tuple[Node, str]]:
        line, is_document = self._position_line, self._position == self._awaited_document
        self._require(is_document or DOCUMENT.encode() not in self._copy[self._position : node.end_byte])
        text = self._take(node)
        if is_document:
            self._awaited_document = None
            yield Document(line, text), "\n"

    def _substitutions(self, word: Syntax) -> Iterator[str]:
        """The scripts that the shell runs while it expands `word`."""
        waiting = [(word, 0)]
        while waiting:
            node, depth = waiting.pop()
            self._limit(depth)
            self._require(not node.is_error and not node.is_missing)
            if node.type in ("command_substitution", "process_substitution"):
                script = self._script[node.children[0].end_byte : node.end_byte - 1]
                self._require(not node.has_error and (node.children[0].type != "`" or "`" not in script))
                yield script
            elif node.child_count:
                waiting += [(child, depth + 1) for child in reversed(node.children)]
            elif node.is_named:
                hidden = DOCUMENT if node.type in _LITERALS else rf"{DOCUMENT}|`|\$\("
                self._require(not re.search(hidden, self._copy[node.start_byte : node.end_byte].decode()))

    def _check(self, node: Syntax, placed: bool) -> None:
        """Refuses what the grammar could not place, or made up."""
        first = self._script[self._position : self._position + 1]
        if first in ("'", '"', "`") and (node.is_error or not (placed or node.is_named)):
            raise Unreadable(f"a closing {first} is missing; add it")
        if node.is_missing or (not placed and node.type in _CLOSERS):
            self._require(
                False, f'a mistake, or is followed by one, in place of "{_CLOSERS.get(node.type, node.type)}"'
            )
        self._require(not node.is_error and (placed or node.is_named or node.type == ";"))

    def _gap(self, node: Syntax) -> str:
        """Moves up to `node`. Returns the blanks before it, less continued lines."""
        gap = self._script[self._position : node.start_byte]
        blanks = gap.replace("\\\n", "")
        self._require(self._position <= node.start_byte and not blanks.strip(" \t\n"))
        self._position = node.start_byte
        self._position_line += gap.count("\n")
        self._require("\n" not in blanks or self._awaited_document in (None, self._position))
        return blanks

    def _take(self, node: Syntax) -> str:
        self._gap(node)
        text = self._script[self._position : node.end_byte]
        self._position = node.end_byte
        self._position_line += text.count("\n")
        return text

    def _require(self, holds: bool, problem: str = "a mistake, or syntax that is not read") -> None:
        if not holds:
            raise Unreadable(f"line {self._position_line} has {problem}; correct or simplify it")

    def _limit(self, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise Unreadable(f"nested more than {_MAX_DEPTH} deep; flatten the script")


def _leaves(nodes: list[Syntax]) -> Iterator[tuple[Syntax, bool]]:
    """Yields words, marks and whole compound commands in order, each with whether the grammar found it a place."""
    waiting = [(node, True) for node in reversed(nodes)]
    while waiting:
        node, placed = waiting.pop()
        # An error may start with whole statements that come before the mistake.
        if node.child_count and (node.is_error or _GROUP.fullmatch(node.type)):
            waiting += [(child, not node.is_error) for child in reversed(node.children)]
        elif node.type != "program":
            yield node, placed
