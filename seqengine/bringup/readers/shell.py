"""Shell scripts of i2cset and i2ctransfer. A script is followed on paper and never run."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from seqengine.bringup.readers import i2ctools, shell_builtins
from seqengine.bringup.readers import shell_commands as commands
from seqengine.bringup.readers.capture import Pause, Unread
from seqengine.bringup.readers.events import Event, Events, Unreadable, excerpt, numbered_lines
from seqengine.bringup.readers.shell_nodes import CONDITIONAL, Block, Chain, Command, Document, Function, Node
from seqengine.bringup.readers.shell_variables import Variables
from seqengine.model.text import quote

_SHEBANG = re.compile(r"\s*+#!.*?\b(?:ba|da|a|k|mk|z)?sh\b")
_TOOL_LINE = re.compile(r"^(?![ \t]*+(?:#|//|\"?[0-9])).*?\bi2c(?:set|transfer)\b", re.M)
_ACTING_TOOL = re.compile(r"\b(?:i2cset|i2ctransfer|gpioset)\b")
_TOOLS = {"i2cset": i2ctools.i2cset, "i2ctransfer": i2ctools.i2ctransfer}

_ON_FAILURE = "runs only if the command before it fails; remove it, or give it its own line"
_SUBSTITUTED = "is inside a command substitution; give it its own line"
_NEVER_CALLED = "is in a function that the script does not call; call it, or remove it"
_AFTER_EXIT = "comes after an exit, so it does not run; remove one of the two"
_AFTER_RETURN = "comes after a return, so it may not run; remove one of the two"
_ON_SIGNAL = "runs in a trap, at a time that is not known; give it its own line"

_MAX_NESTING = 100
# Work is counted in characters. Functions and variables multiply it, so it is tied to the script's size.
_WORD_COST = 12
_MAX_WORK = 200_000_000


def has_shebang(text: str) -> bool:
    return _SHEBANG.match(text) is not None


def recognises(text: str) -> bool:
    return _TOOL_LINE.search(text) is not None


def read(text: str, events: Events) -> None:
    reader = _Reader(events, work=min(_MAX_WORK, 2_000_000 + 200 * len(text)))
    reader.script(text, 1, None)
    for function in list(reader.uncalled.values()):
        reader.follow(function.body, _NEVER_CALLED)


class _UnknownCommand(Unreadable):
    """A command that the reader does not know. It may be a test, so what follows its && may not run."""


class _Reader:
    """Follows a shell script without running it.

    `uncertainty` says why a command may not run exactly once. Results say whether it normally succeeds.
    """

    def __init__(self, events: Events, work: int) -> None:
        self.events = events
        self.work_left = work
        self.variables = Variables()
        self.functions: dict[str, Node | None] = {}
        self.uncalled: dict[str, Function] = {}
        self.ended: str | None = None
        self.nesting = 0
        self.line = 1

    def script(self, text: str, line: int, uncertainty: str | None) -> bool:
        # Imported here, so that only reading a script loads tree-sitter.
        from seqengine.bringup.readers.shell_syntax import Translator

        self._count_work(len(text))
        parser, succeeds = Translator(text, line), True
        try:
            for node in parser.statements():
                succeeds = self.follow(node, uncertainty)
        except Unreadable as reason:
            start = next((rest for at, rest in numbered_lines(text) if at > parser.line - line), "")
            self.events.unread(parser.line, start, f"nothing from here on is read: {reason}")
        return succeeds

    def follow(self, node: Node, uncertainty: str | None) -> bool:
        self._count_work(_WORD_COST)
        self.nesting += 1
        if self.nesting > _MAX_NESTING:
            raise self.events.refusal(self.line, "functions or blocks nest too deeply; flatten them")
        succeeds = True
        match node:
            case Command():
                succeeds = self._command(node, uncertainty or self.ended)
            case Block(subshell=True):
                with self._subshell():
                    succeeds = self._block(node, uncertainty)
            case Block():
                succeeds = self._block(node, uncertainty)
            case Chain():
                succeeds = self.follow(node.first, uncertainty)
                for operator, link in node.rest:
                    reason = CONDITIONAL if not succeeds else _ON_FAILURE if operator == "||" else None
                    result = self.follow(link, uncertainty or reason)
                    succeeds = succeeds and (result or operator == "||")
            case Function():
                self.functions[node.name] = None if uncertainty and node.name in self.functions else node.body
                self.uncalled[node.name] = node
            case Document():
                self._count_work(len(node.text))
                for number, line in numbered_lines(node.text):
                    if _ACTING_TOOL.search(line):
                        self.events.unread(node.line + number - 1, line, "is in a here-document; move it out")
        self.nesting -= 1
        return succeeds

    def _block(self, block: Block, uncertainty: str | None) -> bool:
        results = [self.follow(node, uncertainty or block.uncertainty) for node in block.body]
        return block.uncertainty is None and all(results[-1:])

    @contextmanager
    def _subshell(self) -> Iterator[None]:
        ended = self.ended
        with self.variables.scope(self.variables.arguments, subshell=True):
            yield
        self.ended = ended

    def _command(self, command: Command, uncertainty: str | None) -> bool:
        self.line = command.line
        self._count_work(len(self.variables.arguments or ()))
        try:
            return self._interpret(command, uncertainty)
        except Unreadable as reason:
            self.events.unread(
                command.line, _text(command), str(reason), may_write=reason.may_write, register=reason.register
            )
            return not isinstance(reason, _UnknownCommand)

    def _interpret(self, command: Command, uncertainty: str | None) -> bool:
        for word in (*command.words, *(target for _, target in command.redirects)):
            self._count_work(_WORD_COST + len(word))
            shell_builtins.follow_arithmetic(self.variables, word)
        for script in command.substitutions:
            with self._subshell():
                self._nested(script, command.line, _SUBSTITUTED)
        words = shell_builtins.command_words(command.words)
        if not words:
            for word in command.words:
                self._count_work(shell_builtins.assign(self.variables, word, command.words[0], certain=not uncertainty))
        argv = [field for word in words for field in self._fields(word)]
        outputs = [self.variables.value(target) for operator, target in command.redirects if ">" in operator]
        try:
            if argv and argv[0] in self.functions:
                succeeds = self._call(command, argv, uncertainty)
            else:
                succeeds = self._run(command.line, commands.unwrap(argv) or [":"], uncertainty)
        except Unreadable as reason:
            if any(map(commands.may_reach_chip, outputs)):
                reason.may_write, reason.register = True, None
            raise
        commands.check_outputs(outputs)
        return succeeds

    def _fields(self, word: str) -> list[str]:
        fields = self.variables.fields(word)
        if "$" in word:
            self._count_work(sum(_WORD_COST + len(field) for field in fields))
        return fields

    def _call(self, command: Command, argv: list[str], uncertainty: str | None) -> bool:
        body = self.functions[argv[0]]
        if body is None:
            raise Unreadable(f"the definition of {quote(argv[0])} depends on a condition; keep one")
        self.uncalled.pop(argv[0], None)
        start, ended = len(self.events.found), self.ended
        with self.variables.scope(argv[1:], subshell=False):
            succeeds = self.follow(body, uncertainty)
        if self.ended == _AFTER_RETURN:
            self.ended = ended
        # A wrapper's write belongs to the line that gives its numbers, not to the wrapper's body.
        made = self.events.found[start : start + 5]
        if len(argv) > 1 and len(made) < 5 and len({e.line for e in made if not isinstance(e, Pause)}) < 2:
            self.events.found[start:] = [_moved(event, command) for event in made]
        return succeeds

    def _run(self, line: int, argv: list[str], uncertainty: str | None) -> bool:
        name, arguments = commands.program(argv[0]), argv[1:]
        if name in _TOOLS:
            register = i2ctools.register_of_unknown_byte(arguments) if name == "i2cset" and not uncertainty else None
            for transfer in _TOOLS[name](line, commands.known(arguments, register=register)):
                self._count_work(len(transfer.data))
                self._emit(transfer, uncertainty)
        elif name in ("sleep", "usleep"):
            self._emit(Pause(line, commands.wait_us(name, commands.known(arguments, may_write=False))), uncertainty)
        elif name in commands.QUESTIONS or argv[0].startswith(("((", "[[")):
            return False
        elif name in commands.PIN_TOOLS:
            reason = "pins are not followed, and may enable or reset the chip; check it by hand"
            raise Unreadable(reason, may_write=name in commands.MEMORY_TOOLS)
        elif (script := commands.inner_script(argv)) is not None:
            outer = self.variables
            self.variables = Variables()
            with self._subshell():
                succeeds = self._nested(script, line, uncertainty)
            self.variables = outer
            return succeeds
        elif name in ("exit", "return"):
            self._leave(argv, uncertainty)
            return arguments == ["0"]
        elif name == "trap" and len(arguments) > 1:
            with self._subshell():
                self._nested(arguments[0].removeprefix("-"), line, _ON_SIGNAL)
        elif name == "tee":
            commands.check_outputs(arguments)
        elif not shell_builtins.follow(self.variables, argv, certain=not uncertainty) and name not in commands.HARMLESS:
            raise _UnknownCommand(f"what {quote(argv[0])} does is not known; remove it if it cannot matter")
        return True

    def _leave(self, argv: list[str], uncertainty: str | None) -> None:
        """Follows `exit` or `return`.

        A script is read as passing its guards: any exit under a condition, and a return with an error.
        """
        if argv[0] == "exit":
            self.ended = self.ended if uncertainty else _AFTER_EXIT
        elif not uncertainty or (uncertainty != _ON_FAILURE and argv[1:] in ([], ["0"])):
            self.ended = self.ended or _AFTER_RETURN

    def _nested(self, script: str, line: int, uncertainty: str | None) -> bool:
        self.nesting += 2
        succeeds = self.script(script, line, uncertainty)
        self.nesting -= 2
        return succeeds

    def _emit(self, event: Event, uncertainty: str | None) -> None:
        if uncertainty:
            raise Unreadable(uncertainty, may_write=not isinstance(event, Pause))
        self.events.add(event)

    def _count_work(self, work: int) -> None:
        self.work_left -= work
        if self.work_left < 0:
            raise self.events.refusal(self.line, "the script expands to too much to follow; flatten it")


def _text(command: Command) -> str:
    return " ".join((*command.words, *(" ".join(redirect) for redirect in command.redirects)))


def _moved(event: Event, call: Command) -> Event:
    if isinstance(event, Unread):
        return event._replace(line=call.line, text=excerpt(_text(call)))
    return event._replace(line=call.line)
