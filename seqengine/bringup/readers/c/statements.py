"""Following statements, and calls to the source's own functions."""

import re
from collections.abc import Callable
from functools import partial

from seqengine.bringup.readers.c import external_calls
from seqengine.bringup.readers.c.arithmetic import binary, converted, truth
from seqengine.bringup.readers.c.branches import Exit, Flow, Frame, branch, forget_changes, merge_early_returns
from seqengine.bringup.readers.c.call import Call
from seqengine.bringup.readers.c.expressions import Expressions
from seqengine.bringup.readers.c.program import TOP_LEVEL, Program
from seqengine.bringup.readers.c.run import PastLimit, Run
from seqengine.bringup.readers.c.tree import Node, declared_name, function_declarator
from seqengine.bringup.readers.c.values import Cell, Function, Int, Type, Unknown, Value
from seqengine.bringup.readers.capture import Pause
from seqengine.model.text import quote

MAX_CALL_DEPTH = 24

_LOOP_MACRO = re.compile(r"\w*for_?each\w*\s*\(", re.I)
_CALL = re.compile(r"\b([A-Za-z_]\w*+)\s*+\(")
_ASSIGNED = re.compile(r"\b([A-Za-z_]\w*+)[^;=()]{0,40}?(?:[-+*/%&|^]|<<|>>)?(?<![=!<>])=(?!=)")


class Interpreter(Expressions):
    def __init__(self, program: Program, run: Run, defines: dict[str, str]) -> None:
        super().__init__(program, run, defines)
        self.writers = external_calls.writers_in(program)
        self._frames = [Frame(False, False, [])]
        self._statics: dict[int, Cell] = {}

    def start(self, function: str) -> Value:
        """Follows a function from its top, with the parameters that -D gives."""
        self._frames, self.scopes = self._frames[:1], []
        if function != TOP_LEVEL:
            return self.enter(function, None, self.program.functions[function].line)
        self._frames.append(Frame(True, True, []))
        self._block(self.program.statements)
        return Int(0)

    # Calls

    def call(self, node: Node) -> Value:
        self.run.step(node.line)
        callee, arguments = node["function"], node["arguments"]
        if arguments.has_error or callee.has_error:
            return self.unparsed(node)
        while callee.kind in ("parenthesized_expression", "pointer_expression") and callee.children:
            callee = callee.children[0]
        values = [self.evaluate(argument) for argument in arguments.children]
        name = callee["field"].text if callee.kind == "field_expression" else callee.text
        if (kind := self.named_type(name)).kind == "int" and len(values) == 1:  # `(u8)(x)` parses as a call
            return converted(values[0], kind)
        if callee.kind != "identifier" or name in self.program.variables or any(name in s for s in self.scopes):
            target = self.evaluate(callee)
            name = target.name if isinstance(target, Function) else name
        if name in self.program.functions:
            return self.enter(name, values, node.line)
        texts = [argument.text for argument in arguments.children]
        return external_calls.follow(Call(self, name, values, texts, node.line, self.parameters_of(name)))

    def parameters_of(self, function: str) -> list[tuple[str, Type]]:
        prototype = self.program.prototypes.get(function)
        found = []
        for parameter in prototype["parameters"].children if prototype else ():
            declarator = parameter.get("declarator")
            kind = self.type_of(parameter["type"], declarator)
            if parameter.text != "void":
                found.append(
                    (declared_name(declarator), kind._replace(kind="pointer") if kind.kind == "array" else kind)
                )
        return found

    def enter(self, function: str, values: list[Value] | None, line: int) -> Value:
        if function not in self.program.functions:
            return Unknown(f"{function}()", is_result=True)
        if len(self._frames) > MAX_CALL_DEPTH:
            raise PastLimit(line, f"calls nest past the limit of {MAX_CALL_DEPTH}")
        definition, scope = self.program.functions[function], {}
        for index, (name, kind) in enumerate(self.parameters_of(function)):
            scope[name] = cell = self.unknown_cell(name, kind)
            if values is not None and index < len(values):
                self.store(cell, values[index])
        if missing := self.program.missing_header_in(definition):
            self.run.unread(missing[0], f"{quote(missing[1])} was not found; give its folder with -I")
        frame, scopes = Frame(function in self.writers, len(self._frames) == 1, []), self.scopes
        self.run.entered.add(function)
        self._frames.append(frame)
        self.scopes = [scope]
        flow = self._statement(definition["body"])
        self.scopes = scopes
        self._frames.pop()
        if flow and flow.kind == "goto":
            self.run.unread(line, f"{function} jumps into a block, at {flow.label}; restructure a copy of the file")
        result = flow.value if flow and flow.value is not None else Unknown(f"{function}()")
        is_pointer = definition["declarator"].kind == "pointer_declarator"
        result = result if is_pointer else converted(result, self.type_of(definition["type"]))
        return merge_early_returns(self.run, frame, result)

    def unparsed(self, node: Node) -> Value:
        calls = _CALL.findall(node.text)
        if any(name in self.writers or external_calls.has_writing_name(name) for name in calls):
            self.run.unread(
                node.line, "it is not C that is understood; define its macros with -D or -I, or simplify it"
            )
        for name in _ASSIGNED.findall(node.text[:2000]):
            self.store(self.lookup(name), Unknown(f"{name}, which line {node.line} sets,"))
        return Unknown(" ".join(node.text[:40].split()), is_result=bool(calls))

    # Conditions

    def choose(
        self, node: Node, condition: Value, if_true: Callable[[], Value], if_false: Callable[[], Value]
    ) -> Value:
        flow = self._branch(node, condition, lambda: Exit("value", if_true()), lambda: Exit("value", if_false()))
        assert flow and flow.value is not None
        return flow.value

    def _branch(self, node: Node, condition: Value, *codes: Callable[[], Flow]) -> Flow:
        return branch(self.run, self._frames[-1], node.line, condition, *codes)

    def _switch(self, node: Node) -> Flow:
        value, cases = self.evaluate(node["condition"]), node["body"].children
        if any(case.kind != "case_statement" or any(c.kind == "ERROR" for c in case.children) for case in cases):
            self.unparsed(node)
            return None

        def run_from(first: int | None) -> Flow:
            chosen = cases[first:] if first is not None else []
            flow = self._block([each for case in chosen for each in case.children[bool(case.get("value")) :]])
            return None if flow == Exit("break") else flow

        def test_from(first: int) -> Flow:
            for index in range(first, len(cases)):
                if label := cases[index].get("value"):
                    matches = binary("==", self.load(Cell(value)), self.evaluate(label))
                    if truth(matches) is not False:
                        return self._branch(label, matches, partial(run_from, index), partial(test_from, index + 1))
            return run_from(next((index for index, case in enumerate(cases) if not case.get("value")), None))

        return test_from(0)

    # Statements

    def _statement(self, node: Node | None) -> Flow:
        if node is None:
            return None
        self.run.step(node.line)
        if node.has_error and node.kind != "compound_statement":
            for child in (child for child in node.children if child.kind == "ERROR"):
                self.unparsed(child)
        match node.kind:
            case "expression_statement":
                for child in node.children:
                    if child.kind != "ERROR":
                        self.evaluate(child)
            case "compound_statement" | "else_clause" | "attributed_statement":
                return self._block(node.children)
            case "declaration":
                self._declaration(node)
            case "if_statement":
                codes = (lambda: self._statement(node["consequence"]), lambda: self._statement(node.get("alternative")))
                return self._branch(node, self.evaluate(node["condition"]), *codes)
            case "for_statement" | "while_statement" | "do_statement":
                return self._scoped(lambda: self._loop(node))
            case "switch_statement":
                return self._switch(node)
            case "return_statement":
                return Exit("return", self.evaluate(node.children[0]) if node.children else None)
            case "break_statement" | "continue_statement":
                return Exit(node.kind.partition("_")[0])
            case "goto_statement":
                return Exit("goto", label=node["label"].text)
            case "labeled_statement":
                return self._statement(node.children[-1] if len(node.children) > 1 else None)
            case _:
                self.unparsed(node)
        return None

    def _declaration(self, node: Node) -> None:
        is_static = node.text.startswith("static")
        for declarator in node.all("declarator"):
            if node.text.startswith("extern") or (
                declarator.kind != "init_declarator" and function_declarator(declarator)
            ):
                continue
            cell = self._statics.get(declarator.start) or self.declare(node, declarator, is_static)
            if is_static:
                self._statics[declarator.start] = cell
            elif isinstance(cell.value, Unknown):
                self.store(cell, cell.value)  # which names the result of a call
            self.scopes[-1][declared_name(declarator)] = cell

    def _scoped(self, code: Callable[[], Flow]) -> Flow:
        self.scopes.append({})
        flow = code()
        self.scopes.pop()
        return flow

    def _block(self, nodes: list[Node]) -> Flow:
        def run() -> Flow:
            at = 0
            while at < len(nodes):
                node, at = nodes[at], at + 1
                if node.has_error and _LOOP_MACRO.match(node.text) and at < len(nodes):
                    node, at = nodes[at], at + 1
                    self._repeat_unknown(node, Unknown("the list"), partial(self._statement, node))
                elif flow := self._statement(node):
                    target = _labelled(nodes, flow.label) if flow.kind == "goto" else None
                    if target is None:
                        return flow
                    at = target
            return None

        return self._scoped(run)

    def _loop(self, node: Node) -> Flow:
        start, test, update = node.get("initializer"), node.get("condition"), node.get("update")
        if start and start.kind == "declaration":
            self._declaration(start)
        elif start:
            self.evaluate(start)

        def one_pass() -> Flow:
            flow = self._statement(node["body"])
            if flow and flow.kind != "continue":
                return flow
            if update:
                self.evaluate(update)
            return None

        flow = one_pass() if node.kind == "do_statement" else None
        while flow is None:
            condition = self.evaluate(test) if test else Int(1)
            goes_on = truth(condition)
            if isinstance(condition, Unknown) and goes_on is None and condition.if_success is not None:
                goes_on = False  # a retry or a poll, and calls succeed
            if goes_on is None:
                self._repeat_unknown(node, condition, one_pass)
            if not goes_on:
                return None
            flow = one_pass()
        return None if flow.kind == "break" else flow

    def _repeat_unknown(self, node: Node, condition: Value, one_pass: Callable[[], Flow]) -> None:
        arm = self.run.try_arm(one_pass)
        if arm.actions:
            self.run.unread(node.line, f"how often it writes is not known: {self.run.why_unknown(condition)}")
        elif any(isinstance(entry, Pause) for entry in arm.log):
            self.run.note(
                node.line, "unknown-wait", "how often this loop waits is not known, so its waits are left out"
            )
        forget_changes(self.run, arm, condition)


def _labelled(nodes: list[Node], label: str) -> int | None:
    for index, node in enumerate(nodes):
        while node.kind == "labeled_statement":
            if node["label"].text == label:
                return index
            node = node.children[-1]
    return None
