"""What is done at a condition that is not known. Both arms are tried, and the first rule that fits decides.

1. An arm that ends in an error is not taken, since calls succeed. Nor is the arm that a failed call leads to.
2. Arms that write the same, and go on alike, are merged. What they set differently is then not known.
3. A bare early return is a guard, and is not taken, if it is for a null pointer or comes before the first write of
   the function that was chosen.
4. Otherwise it is a choice, and each way is a sequence of its own.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from seqengine.bringup.readers.c.arithmetic import derived, truth
from seqengine.bringup.readers.c.run import Arm, Choice, Place, Run
from seqengine.bringup.readers.c.values import Bits, Int, Pointer, Unknown, Value, text_of
from seqengine.bringup.readers.capture import Pause

_ERROR_LABEL = re.compile(r"err|fail|free|undo|abort|cleanup", re.I)
_OWNER = re.compile(r"\w++(?:->|\.)")  # a member goes by its own name, as for -D
_ERROR_VALUE = re.compile(r"-.*|\w*(ERR|FAIL|INVAL)\w*(\(.*)?", re.S)


class Exit(NamedTuple):
    """How a statement ends, if not by going on to the next; or the value of an expression."""

    kind: str  # "return", "break", "continue", "goto" or "value"
    value: Value | None = None
    label: str = ""


Flow = Exit | None


class EarlyReturn(NamedTuple):
    """An arm that leaves a function which writes nothing. It is merged when the function ends."""

    key: str
    condition: Unknown
    position: int  # in the journal
    arm: Arm[Flow]


class Frame(NamedTuple):
    """A call that is being followed."""

    can_write: bool
    is_chosen: bool  # it is the outermost
    early_returns: list[EarlyReturn]


def branch(run: Run, frame: Frame, line: int, condition: Value, *codes: Callable[[], Flow]) -> Flow:
    """Runs the first of two pieces of code if the condition holds, and otherwise the second."""
    if (known := truth(condition)) is not None:
        return codes[not known]()
    unknown = condition if isinstance(condition, Unknown) else derived(text_of(condition), condition)
    key = f"{line} {unknown.text}"
    slot = len(run.log)
    run.log.append(None)  # for the choice, if it is one

    def assuming(outcome: bool) -> Flow:
        _assume(run, unknown, outcome)
        return codes[not outcome]()

    arms = {outcome: run.try_arm(partial(assuming, outcome)) for outcome in (True, False)}
    outcome = _without_failure(unknown, arms)
    if outcome is None and key not in run.forced:
        if _are_alike(arms[True], arms[False]):
            return _merge_arms(run, key, unknown, arms)
        outcome = _past_guard(run, frame, key, unknown, arms)
    if outcome is None and unknown.is_constant:
        run.unread(line, f"what is written depends on it: {run.why_unknown(unknown)}")
        outcome = arms[True].result is None
    if outcome is None:
        outcome = run.decisions.get(key, True)
        run.wanted_choices |= unknown.choices
        run.log[slot] = Choice(key, _OWNER.sub("", _label(unknown, outcome)), outcome)
    return run.take_arm(arms[outcome])


def merge_early_returns(run: Run, frame: Frame, result: Value) -> Value:
    for key, condition, position, arm in reversed(frame.early_returns):
        _merge_places(run, key, condition, run.values_at(position) | arm.changes, {})
        if arm.result and arm.result.value is not None:
            result = _merged(key, condition, arm.result.value, result)
    return result


def forget_changes(run: Run, arm: Arm[Flow], cause: Value) -> None:
    """After code that may have run any number of times, nothing that it sets is known."""
    for owner, attribute in arm.changes:
        if attribute == "value":
            run.set(owner, attribute, derived(getattr(owner, "name", "") or text_of(cause), cause, Unknown("")))


def _assume(run: Run, condition: Unknown, outcome: bool) -> None:
    if condition.relation:
        subject, relation = condition.relation
        run.set(subject, "relations", subject.relations | {relation: outcome})
    value, number, is_equal = condition.test or (condition, 0, False)
    if outcome == is_equal:
        run.set(value, "equals", number)
    else:
        run.set(value, "differs", value.differs | {number})


def _label(condition: Unknown, outcome: bool) -> str:
    if condition.test is None and not re.fullmatch(r"(\w|->|[.,-])+", condition.text):
        return condition.text if outcome else f"not({condition.text})"
    value, number, is_equal = condition.test or (condition, 0, False)
    if outcome == is_equal:
        return f"{value.text}={number}"
    return f"not({value.text}={number})" if number else value.text


def _is_failure(flow: Flow) -> bool:
    if flow is None or flow.kind not in ("return", "goto"):
        return False
    if flow.kind == "goto":
        return bool(_ERROR_LABEL.search(flow.label))
    if isinstance(flow.value, Int):
        return flow.value.number < 0 or bool(_ERROR_VALUE.fullmatch(flow.value.spelling))
    return isinstance(flow.value, Unknown) and bool(_ERROR_VALUE.fullmatch(flow.value.text))


def _without_failure(condition: Unknown, arms: dict[bool, Arm[Flow]]) -> bool | None:
    sound = [outcome for outcome, arm in arms.items() if not _is_failure(arm.result)]
    if len(sound) == 1:
        return sound[0]
    if condition.if_success is None or all(_is_work(arm) for arm in arms.values()):
        return None
    # A helper may give 0 or 1 for success. Either way, the arm that only gives up is the failure.
    giving_up = [
        o for o, arm in arms.items() if not arm.actions and arm.result and arm.result.kind in ("return", "goto")
    ]
    return not giving_up[0] if len(giving_up) == 1 else bool(condition.if_success)


def _is_work(arm: Arm[Flow]) -> bool:
    """Whether it goes on after writing or setting something, as no handling of an error does."""
    goes_on = arm.result is None or arm.result.kind == "value"
    has_effect = bool(arm.actions) or any(attribute == "value" for _, attribute in arm.changes)
    return goes_on and (has_effect or arm.result is not None)


def _are_alike(first: Arm[Flow], second: Arm[Flow]) -> bool:
    ends = [(arm.result.kind, arm.result.label) if arm.result else None for arm in (first, second)]
    return ends[0] == ends[1] and first.actions == second.actions


def _past_guard(run: Run, frame: Frame, key: str, condition: Unknown, arms: dict[bool, Arm[Flow]]) -> bool | None:
    """Returns the way past an arm that only leaves, if there is one and it can be passed."""
    for outcome, arm in arms.items():
        if arm.result is None or arm.actions or arms[not outcome].result is not None:
            continue
        subject, number, is_equal = condition.test or (condition, 0, False)
        if subject.is_pointer and number == 0 and outcome == is_equal:
            return not outcome
        if arm.result.kind == "break" and condition.is_result:  # a poll, which ends at once
            return outcome
        if arm.result.kind == "return" and not frame.can_write:
            frame.early_returns.append(EarlyReturn(key, condition, run.position, arm))
            return not outcome
        if arm.result.kind == "return" and frame.is_chosen and not (condition.is_constant or run.has_acted_since(0)):
            return not outcome
    return None


def _merge_arms(run: Run, key: str, condition: Unknown, arms: dict[bool, Arm[Flow]]) -> Flow:
    first, second = arms[True], arms[False]
    waits_us = [sum(entry.us for entry in arm.log if isinstance(entry, Pause)) for arm in (first, second)]
    run.log += first.log if (waits_us[0], len(first.log)) >= (waits_us[1], len(second.log)) else second.log
    if waits_us[0] != waits_us[1]:
        run.note(int(key.split()[0]), "unknown-wait", f"a wait depends on {condition.text}; the longer one is taken")
    _merge_places(run, key, condition, first.changes, second.changes)
    if first.result and second.result and first.result.value is not None and second.result.value is not None:
        return first.result._replace(value=_merged(key, condition, first.result.value, second.result.value))
    return first.result


def _merge_places(
    run: Run, key: str, condition: Unknown, first: dict[Place, Value], second: dict[Place, Value]
) -> None:
    for place in first | second:
        if place[1] == "value":
            now = getattr(*place)
            run.set(*place, _merged(key, condition, first.get(place, now), second.get(place, now)))


def _merged(key: str, condition: Unknown, first: Value, second: Value) -> Value:
    """If each of two values is known, a write that depends on them makes the condition a choice."""
    if first is second or (isinstance(first, Int) and isinstance(second, Int) and first.number == second.number):
        return first
    if isinstance(first, Bits | Pointer) and first == second:
        return first
    unknown = [value for value in (first, second) if isinstance(value, Unknown)]
    result = derived(unknown[0].text if unknown else condition.text, *unknown, condition)
    result.is_constant = False
    result.is_pointer = any(isinstance(v, Pointer) or getattr(v, "is_pointer", False) for v in (first, second))
    result.choices = frozenset()
    if all(value.choices for value in unknown):
        result.choices = frozenset({key}).union(*(value.choices for value in unknown))
    usual = {v.number if isinstance(v, Int) else getattr(v, "if_success", None) for v in (first, second)}
    result.if_success = usual.pop() if len(usual) == 1 else None
    return result
