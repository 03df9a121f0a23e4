"""A shell script as a tree that keeps only what decides whether a command runs exactly once."""

from collections.abc import Iterator
from typing import NamedTuple

from seqengine.bringup.readers.events import Unreadable
from seqengine.bringup.readers.shell_tokens import MAX_DEPTH, TOO_DEEP, Token, tokens
from seqengine.model.text import quote

CONDITIONAL = "runs only under a condition, and a script is never run; keep only the branch that applies"
_LOOP = "is inside a loop, and a script is never run; write each pass out"
_BACKGROUND = "runs in the background, so its order is not known; remove the &"
_CLOSING = ("then", "elif", "else", "fi", "do", "done", "esac", "}", ")", ";;", ";&", ";;&", "")
_MAX_TOKENS = 4_000_000


class Command(NamedTuple):
    line: int
    words: tuple[str, ...]
    redirects: tuple[tuple[str, str], ...] = ()  # operator and target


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


class Parser:
    def __init__(self, script: str, line: int) -> None:
        self.line = line  # where the statement being parsed starts
        self._tokens = enumerate(tokens(script, line))
        self._token = Token("operator", "\n", line)
        self._depth = 0

    def statements(self) -> Iterator[Node]:
        """Yields statements one at a time, as a shell reads them: those before a syntax error still count."""
        yield from self._list()
        self._expect("")

    def _take(self) -> Token:
        taken = self._token
        if taken.kind != "end":
            count, self._token = next(self._tokens)
            if count > _MAX_TOKENS:
                raise Unreadable(f"the script has more than {_MAX_TOKENS:,} words; shorten it")
        return taken

    def _accept(self, *texts: str) -> bool:
        return self._token.text in texts and self._take() is not None

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            raise self._unexpected(quote(text) if text else "a command")

    def _unexpected(self, wanted: str) -> Unreadable:
        found = quote(self._token.text) if self._token.text else "the end"
        return Unreadable(f"line {self._token.line} has {found} in place of {wanted}; correct the syntax")

    def _skip_line_ends(self) -> None:
        while self._accept("\n"):
            pass

    def _list(self) -> Iterator[Node]:
        while True:
            if not self._depth:
                self.line = self._token.line + (self._token.text == "\n")
            if self._token.kind == "document":
                yield Document(self._token.line, self._take().text)
            elif self._token.text in _CLOSING:
                return
            elif not self._accept("\n", ";"):
                node = self._chain()
                yield Block([node], _BACKGROUND, subshell=True) if self._accept("&") else node

    def _until(self, closer: str) -> list[Node]:
        body = list(self._list())
        self._expect(closer)
        return body

    def _chain(self) -> Node:
        first, rest = self._pipeline(), []
        while self._token.text in ("&&", "||"):
            operator = self._take().text
            self._skip_line_ends()
            rest.append((operator, self._pipeline()))
        return Chain(first, rest) if rest else first

    def _pipeline(self) -> Node:
        line, negated = self._token.line, self._accept("!")
        stages = [self._command()]
        while self._accept("|", "|&"):
            self._skip_line_ends()
            stages.append(self._command())
        node = Block([Block([stage], subshell=True) for stage in stages]) if len(stages) > 1 else stages[0]
        return Block([node, Command(line, ("test",))]) if negated else node

    def _command(self) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise Unreadable(TOO_DEEP)
        node = self._compound()
        if node is None:
            node = self._simple()
        elif self._token.kind == "redirect":
            node = Block([self._simple(), node])
        self._depth -= 1
        return node

    def _compound(self) -> Node | None:
        match self._token.text:
            case "{" | "(":
                subshell = self._take().text == "("
                return Block(self._until(")" if subshell else "}"), subshell=subshell)
            case "if":
                return self._if()
            case "case":
                return self._case()
            case "while" | "until":
                self._take()
                return Block(self._until("do") + self._until("done"), _LOOP)
            case "for" | "select":
                line = self._take().line
                name = self._take().text
                items = self._words()
                # Like `read`, the head leaves its variable with no one value.
                head: list[Node] = [Command(line, ("read", name)), Command(line, (":", *items))]
                return Block(head + self._until("do") + self._until("done"), _LOOP)
            case "function":
                self._take()
                return self._function(self._take().text)
        return None

    def _if(self) -> Node:
        self._take()
        condition, arms = self._until("then"), list(self._list())
        while self._accept("elif", "then", "else"):
            arms += self._list()
        self._expect("fi")
        return Block([*condition, Block(arms, CONDITIONAL)])

    def _case(self) -> Node:
        arms: list[Node] = [Command(self._take().line, (":", self._take().text))]
        self._skip_line_ends()
        self._expect("in")
        self._skip_line_ends()
        while not self._accept("esac"):
            while self._accept("(", "|") or self._words():
                pass
            self._expect(")")
            arms += self._list()
            self._accept(";;", ";&", ";;&")
            self._skip_line_ends()
        return Block(arms, CONDITIONAL)

    def _function(self, name: str) -> Node:
        if self._accept("("):
            self._expect(")")
        self._skip_line_ends()
        return Function(name, self._command())

    def _words(self) -> list[str]:
        words = []
        while self._token.kind == "word":
            words.append(self._take().text)
        return words

    def _simple(self) -> Node:
        line = self._token.line
        words = self._words()
        redirects = []
        if len(words) == 1 and self._token.text == "(":
            return self._function(words[0])
        # Inside [[ ]], operators are only words.
        while words[:1] == ["[["] and words[-1] != "]]" and self._token.kind != "end":
            words.append(self._take().text)
        if words[:1] == ["[["] and words[-1] != "]]":
            raise self._unexpected('"]]"')
        while self._token.kind == "redirect":
            operator, after = self._take().text, self._words()
            if not after:
                raise self._unexpected("a file's name")
            redirects.append((operator, after[0]))
            words += after[1:]
        if not words and not redirects:
            raise self._unexpected("a command")
        return Command(line, tuple(words), tuple(redirects))
