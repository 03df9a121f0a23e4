"""What can be chosen in a C source: each function that writes, each arm of one, and each table."""

import re
from collections import Counter
from collections.abc import Iterator

from seqengine.bringup.readers.c import tables
from seqengine.bringup.readers.c.external_calls import has_writing_name
from seqengine.bringup.readers.c.predefined import PREDEFINED
from seqengine.bringup.readers.c.program import TOP_LEVEL, Program
from seqengine.bringup.readers.c.run import MAX_STEPS, MAX_TOTAL_STEPS, Choice, PastLimit, Run
from seqengine.bringup.readers.c.statements import Interpreter
from seqengine.bringup.readers.c.tree import Node, declared_name
from seqengine.bringup.readers.c.values import Array, Int, Unknown, Value, text_of
from seqengine.bringup.readers.capture import Event, Note, Sequence, Transfer, Unread
from seqengine.bringup.readers.events import Events
from seqengine.bringup.readers.preprocessor import preprocess
from seqengine.errors import InputError
from seqengine.model.text import listing, quote

MAX_PASSES = 64  # through one function
_LONGEST_NAME = 100  # of an arm; a longer one is numbered

_OF_SOMETHING_ELSE = re.compile(
    r"gpio|pins?(?![a-z])|(?<![a-z])ports?(?![a-z])|wiring|irq|key|gamma|curve|lut|(?<![a-z])map(?:ping)?s?(?![a-z])"
    r"|device_id|_ids?\b|match|reg_default|range|attribute|timing|LCM_setting|dsi|dcs|mipi",
    re.I,
)
_OF_LEVELS = re.compile(r"level|bright|lux|volt|current", re.I)
_OF_WRITES = re.compile(r"reg|init|cmd|seq|setting|conf|cfg|i2c|u8|char|int8", re.I)
_LOOKS_LIKE_WRITE = re.compile(r"\b(\w++)\s*+\([^;()]*?,|\{\s*+0x\w++\s*+,\s*+0x")


def find_sequences(text: str, events: Events) -> None:
    source = preprocess(text, events, PREDEFINED)
    try:
        reader = _Reader(text, Program(source), events)
        found = [*reader.functions(), *reader.tables(), *reader.unparsed()]
    except RecursionError:
        raise events.refusal(1, "its declarations nest too deeply; simplify them") from None
    events.sequences += sorted(found, key=lambda sequence: sequence.line)
    for name in events.options.defines.keys() - source.used_defines - reader.machine.used_defines:
        events.add(
            Note(1, "unused-define", f"-D {name} has no effect, as nothing here depends on it; check its spelling")
        )
    if not found:
        headers = [name for name in source.missing.values() if not name.startswith(("linux/", "asm/"))]
        way_out = f"if they are in {listing(headers[-3:])}, give its folder with -I" if headers else "check the file"
        undefined = [event.message.partition(" ")[0] for event in events.found if isinstance(event, Note)]
        way_out += f", or try -D for {listing(undefined[:4])}" * bool(undefined)
        raise InputError(f"{events.source}: no function or table in it writes a register; {way_out}")


class _Reader:
    def __init__(self, text: str, program: Program, events: Events) -> None:
        self._program, self._events = program, events
        self._run = Run(text.split("\n"), list(program.source.missing.values()))
        self.machine = Interpreter(program, self._run, events.options.defines)

    def _refusal(self, name: str, line: int, error: PastLimit | RecursionError) -> Sequence:
        """Past the file's own limit nothing more is read. Otherwise another sequence can still be chosen."""
        problem = error.problem if isinstance(error, PastLimit) else "it nests too deeply"
        place = error.line or line if isinstance(error, PastLimit) else line
        way_out = "choose another sequence with --sequence, or cut it from a copy of the file"
        if self._run.steps_left_in_file < 0:
            raise self._events.refusal(place, f"the file takes over {MAX_TOTAL_STEPS:,} steps to follow; cut it down")
        return Sequence(name, line, [], refusal=f"{self._events.source}:{place}: {name}: {problem}; {way_out}")

    # Functions

    def functions(self) -> Iterator[Sequence]:
        for name in (name for name in self._program.calls_in if name in self.machine.writers):
            line = (self._program.statements[0] if name == TOP_LEVEL else self._program.functions[name]).line
            try:
                arms = self._arms(name, line)
            except (PastLimit, RecursionError) as error:
                yield self._refusal(name, line, error)
                continue
            for label, found in arms.items():
                yield Sequence(f"{name}:{label}" if len(arms) > 1 else name, line, found, owner=name)

    def _arms(self, function: str, line: int) -> dict[str, list[Event]]:
        """Follows a function once for each way through its choices. Ways that do the same count once."""
        run, forced = self._run, frozenset[str]()
        waiting: list[dict[str, bool]] = [{}]
        ways: dict[tuple[object, ...], tuple[list[Event], list[str]]] = {}
        last_step = run.steps_left_in_file - MAX_STEPS
        for _ in range(MAX_PASSES):
            if not waiting or run.steps_left_in_file < last_step:
                break
            run.begin(decisions := waiting.pop(), forced)
            result = self.machine.start(function)
            if not run.wanted_choices <= forced:
                forced |= run.wanted_choices
                waiting, ways = [{}], {}
                continue
            choices = list({entry.key: entry for entry in run.log if isinstance(entry, Choice)}.values())
            for choice in (choice for choice in choices if choice.key not in decisions):
                waiting.append(decisions | {choice.key: not choice.outcome})
                decisions = decisions | {choice.key: choice.outcome}
            if found := self._finish(function, line, result):
                labels = [choice.label for choice in choices]
                earlier = ways.setdefault(tuple(e for e in found if not isinstance(e, Note)), (found, labels))[1]
                earlier[:] = [label for label in earlier if label in labels]
        if waiting:
            names = dict.fromkeys(key.partition(" ")[2] for key in waiting[-1])
            reason = (
                f"it has too many ways through to follow each; settle some with -D: {listing(list(names)[:6], 'and')}"
            )
            longest = max((found for found, _ in ways.values()), key=len, default=[])
            return {"": [*longest, Unread(line, function, reason)]}
        return _named(list(ways.values()))

    def _finish(self, function: str, line: int, result: Value) -> list[Event]:
        """Returns the events of a pass, with what its end shows. A helper that is told what to write has none."""
        run = self._run
        writes = [entry for entry in run.log if isinstance(entry, Transfer | Unread)]
        parameters = [name for name, _ in self.machine.parameters_of(function)]
        if not writes or all(isinstance(write, Unread) and _is_passed_in(write, parameters) for write in writes):
            return []
        if isinstance(result, Int) and result.number < 0:
            run.unread(writes[-1].line, f"{function} then ends in an error, so a check may have been misjudged; try -D")
        for name in sorted(run.tables_read):
            changes = [c for c in self._program.changes[name] if c.function not in run.entered and "[" in c.text]
            if changes and name in run.sent_tables:
                run.unread(changes[0].line, f"{changes[0].function} changes {name} at run time; write that into a copy")
        if len(run.routes) > 1:
            through = listing([quote(route) for route in run.routes], "and")
            message = f"writes go through {through}, which are taken as one chip; -D NAME=ADDRESS tells clients apart"
            run.note(list(run.routes.values())[1], "assumed-one-chip", message)
        events = [entry for entry in run.log if entry is not None and not isinstance(entry, Choice)]
        notes = {event.message: event for event in reversed(events) if isinstance(event, Note)}  # the first of each
        return [*(event for event in events if not isinstance(event, Note)), *reversed(notes.values())]

    # Tables

    def tables(self) -> Iterator[Sequence]:
        sent = set(self._run.sent_tables)
        names = Counter(declared_name(each) for table in self._program.tables for each in table.all("declarator"))
        names.update(self._program.functions.keys())
        only_half = sent - self._run.tables_of_pairs  # a list of registers, or of values
        for declaration in self._program.tables:
            for declarator in (each for each in declaration.all("declarator") if each.get("value")):
                name = declared_name(declarator)
                if name in only_half:
                    continue
                try:
                    found = self._table(declaration, declarator, is_sent=name in sent)
                except (PastLimit, RecursionError) as error:
                    yield self._refusal(name, declarator.line, error)._replace(is_guess=True)
                    continue
                if any(isinstance(event, Transfer | Unread) for event in found):
                    unique = name if names[name] == 1 else f"{name}@{declarator.line}"
                    yield Sequence(unique, declarator.line, found, is_guess=True, is_part=name in sent)

    def _table(self, declaration: Node, declarator: Node, is_sent: bool) -> list[Event]:
        run, about = self._run, f"{declaration['type'].text[:80]} {declared_name(declarator)}"
        if not is_sent and _OF_SOMETHING_ELSE.search(about):
            return []
        run.begin({}, frozenset())
        self.machine.scopes = []
        name = declared_name(declarator)
        is_global = name in self._program.variables and self._program.variables[name][1].start == declarator.start
        table = (self.machine.lookup(name) if is_global else self.machine.declare(declaration, declarator, False)).value
        entries = [cell.value for cell in table.cells] if isinstance(table, Array) else []
        rows = [tables.row_of(entry) for entry in entries]
        firsts = [next(iter(row.values())) for row in rows if row]
        run.log.clear()
        if firsts and _could_be_registers(firsts, about) and any(len(row) > 1 for row in rows):
            tables.send_rows(run, entries, None, declarator.line)
        elif len(entries) > 3 and not firsts and not _OF_LEVELS.search(about) and _could_be_pairs(entries):
            tables.send_flat(run, entries, None, declarator.line)
        if missing := self._program.missing_header_in(declaration):
            run.unread(missing[0], f"{quote(missing[1])} was not found; give its folder with -I")
        elif declaration.has_error and run.log and not any(isinstance(entry, Unread) for entry in run.log):
            run.unread(declaration.last_line, "the table is not C that is understood; check its braces and commas")
        return [entry for entry in run.log if entry is not None and not isinstance(entry, Choice)]

    # The rest

    def unparsed(self) -> Iterator[Sequence]:
        """Text that is neither a function nor a table may be the one that matters."""
        read = [(node.line, node.last_line) for node in (*self._program.functions.values(), *self._program.tables)]
        for node in self._program.unparsed:
            self._run.begin({}, frozenset())
            for line, text in enumerate(node.text.split("\n"), node.line):
                calls = (match[1] for match in _LOOKS_LIKE_WRITE.finditer(text[:1000]))
                writes = any(name is None or name in self.machine.writers or has_writing_name(name) for name in calls)
                if writes and not any(first <= line <= last for first, last in read):
                    self._run.unread(line, "it is not C that is understood; check the braces, or define its macros")
            if found := [entry for entry in self._run.log if isinstance(entry, Unread)]:
                yield Sequence(f"line-{found[0].line}", found[0].line, [*found])


def _could_be_registers(cells: list[Value], about: str) -> bool:
    """Registers are written in hex or by name. Plain decimals count only in a table that is declared as such."""
    known = [cell for cell in cells if isinstance(cell, Int) or (isinstance(cell, Unknown) and cell.is_constant)]
    is_decimal = all(isinstance(cell, Int) and text_of(cell).lstrip("-").isdigit() for cell in known)
    is_small = sum(isinstance(cell, Unknown) or 0 <= cell.number <= 0xFF for cell in known) * 2 > len(cells)
    return is_small and (not is_decimal or bool(_OF_WRITES.search(about)))


def _could_be_pairs(cells: list[Value]) -> bool:
    """In a list of registers, every entry has a name of one family."""
    families = {text_of(cell).partition("_")[0] if "_" in text_of(cell) else None for cell in cells}
    return _could_be_registers(cells[::2], "") and (len(families) > 1 or None in families)


def _is_passed_in(write: Unread, parameters: list[str]) -> bool:
    return write.register is None and any(re.search(rf"-D {name}=", write.reason) for name in filter(None, parameters))


def _named(ways: list[tuple[list[Event], list[str]]]) -> dict[str, list[Event]]:
    """Names each way by the conditions that set it apart from the others."""
    shared = set.intersection(*(set(labels) for _, labels in ways)) if ways else set()
    arms: dict[str, list[Event]] = {}
    for events, labels in ways:
        own = [label for label in dict.fromkeys(labels) if label not in shared]
        # `mode=2` makes `not(mode=1)` and `mode` needless.
        equal = {found[1]: found[0] for label in own if (found := re.fullmatch(r"([^()=]+)=-?\d+", label))}
        subjects = {label: label.removeprefix("not(").partition("=")[0] for label in own}
        name = ",".join(label for label in own if equal.get(subjects[label], label) == label)
        is_usable = 0 < len(name) <= _LONGEST_NAME and name not in arms
        arms[name if is_usable else f"arm-{len(arms) + 1}"] = events
    return arms
