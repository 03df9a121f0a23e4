"""C's operators, on numbers, on what was read from a register, and on values that are not known."""

import operator
import re
from collections.abc import Callable

from seqengine.bringup.readers.c.values import INT, Array, Bits, Int, Pointer, Type, Unknown, Value, flattened, text_of

_LITERAL = re.compile(r"([-+]?)(0x[0-9a-f]{1,16}|0b[01]{1,64}|[1-9][0-9]{0,19}|(0[0-7]{0,22}))([ul]{0,3})", re.I)
_COMPARISONS: dict[str, Callable[[int, int], bool]] = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge,
}  # fmt: skip
_SUMS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "&": operator.and_, "|": operator.or_, "^": operator.xor,
    "<<": operator.lshift, ">>": operator.rshift, "min": min, "max": max,
    "/": lambda a, b: abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1),
    "%": lambda a, b: abs(a) % abs(b) * (1 if a >= 0 else -1),
}  # fmt: skip
_LONGEST_TEXT = 60


def literal(text: str, line: int = 0, spelling: str = "") -> Int | None:
    """Returns an integer literal with the type that a 64-bit compiler gives it."""
    if not (found := _LITERAL.fullmatch(text.strip())):
        return None
    number, suffix = int(found[2], 8 if found[3] else 0), found[4].lower()
    may_be_unsigned = found[2][0] == "0" or "u" in suffix
    bits = 64 if "l" in suffix or number >> (32 if may_be_unsigned else 31) else 32
    kind = Type("int", bits, "u" not in suffix and not number >> (bits - 1))
    return Int(_wrapped(-number if found[1] == "-" else number, kind), kind, line, spelling or text)


def _wrapped(number: int, kind: Type) -> int:
    if kind.bits == 1:
        return int(number != 0)
    number &= (1 << kind.bits) - 1
    return number - (1 << kind.bits) if kind.is_signed and number >> (kind.bits - 1) else number


def converted(value: Value, kind: Type) -> Value:
    if kind.kind == "int" and isinstance(value, Int) and value.type != kind:
        return Int(_wrapped(value.number, kind), kind, value.line, value.spelling, value.table)
    if kind.kind == "int" and kind.bits == 1 and isinstance(value, Bits | Pointer):
        return binary("!=", value, Int(0))
    if kind.kind == "pointer" and isinstance(value, Unknown):
        value.is_pointer = True
    if kind.kind == "pointer" and kind.element and kind.element.kind == "int" and isinstance(value, Pointer):
        return flattened(value) if any(isinstance(cell.value, Array) for cell in value.array.cells[:1]) else value
    return value


def truth(value: Value) -> bool | None:
    """Returns None if it is not known."""
    if isinstance(value, Int):
        return value.number != 0
    if isinstance(value, Bits):
        return True if value.ones else None
    if isinstance(value, Unknown):
        return True if 0 in value.differs else None
    return True


def unary(sign: str, value: Value) -> Value:
    if sign == "!":
        return binary("==", value, Int(0))
    if isinstance(value, Int):
        kind = _promoted(value.type)
        return Int(_wrapped({"-": -value.number, "~": ~value.number}.get(sign, value.number), kind), kind, value.line)
    return derived(f"{sign}{text_of(value)}", value)


def binary(sign: str, left: Value, right: Value) -> Value:
    if isinstance(left, Int) and isinstance(right, Int):
        return _of_numbers(sign, left, right)
    if isinstance(left, Int) and sign in ("&", "|", "+", "==", "!="):
        left, right = right, left
    known = _with_number(sign, left, right.number) if isinstance(right, Int) else None
    if isinstance(left, Pointer) and isinstance(right, Pointer) and left.array is right.array:
        known = binary(sign, Int(left.at), Int(right.at))
    if known is not None:
        return known
    result = derived(f"{text_of(left)}{sign}{text_of(right)}", left, right)
    if isinstance(left, Unknown) and isinstance(right, Int):
        if left.if_success is not None and isinstance(usual := binary(sign, Int(left.if_success), right), Int):
            result.if_success = usual.number
        if sign in ("==", "!="):
            result.test = (left, right.number, sign == "==")
            if left.test and right.number == 0:
                result.test = (*left.test[:2], left.test[2] == (sign == "!="))
            if sign == "!=" and right.number == 0:
                result.relation = left.relation
        elif sign in _COMPARISONS:
            result.relation = (left, f"{sign}{right.number}")
    return result


def derived(text: str, *parts: Value) -> Unknown:
    """Returns a value that is not known because some of its parts are not."""
    unknown = [part for part in parts if isinstance(part, Unknown)]
    is_whole = all(isinstance(part, Unknown | Int) for part in parts)
    return Unknown(
        text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "...",
        tuple(dict.fromkeys(name for part in unknown for name in part.names))[:4],
        is_constant=is_whole and bool(unknown) and all(part.is_constant for part in unknown),
        is_result=not is_whole or any(part.is_result for part in unknown),
        choices=frozenset().union(*(p.choices for p in unknown)) if all(p.choices for p in unknown) else frozenset(),
    )


def _promoted(kind: Type) -> Type:
    return kind if kind.bits >= 32 else INT


def _of_numbers(sign: str, left: Int, right: Int) -> Value:
    kind, other = _promoted(left.type), _promoted(right.type)
    a, b = left.number, right.number
    if sign in ("<<", ">>"):
        is_undefined = not 0 <= b < kind.bits
    else:
        kind = max(kind, other, key=lambda each: (each.bits, not each.is_signed))
        a, b = _wrapped(a, kind), _wrapped(b, kind)
        is_undefined = (sign in ("/", "%") and b == 0) or (sign not in _SUMS and sign not in _COMPARISONS)
    if is_undefined:
        return Unknown(f"{left.number}{sign}{right.number}")
    if sign in _COMPARISONS:
        return Int(int(_COMPARISONS[sign](a, b)))
    return Int(_wrapped(_SUMS[sign](a, b), kind), kind, left.line or right.line, "", left.table or right.table)


def _with_number(sign: str, left: Value, number: int) -> Value | None:
    """Returns the result where it can be told without knowing all of `left`."""
    is_test = sign in ("==", "!=")
    if isinstance(left, Unknown) and (holds := left.relations.get(f"{sign}{number}")) is not None:
        return Int(int(holds))
    if isinstance(left, Pointer) and sign in ("+", "-"):
        return Pointer(left.array, left.at + (number if sign == "+" else -number))
    if isinstance(left, Bits) and sign == "&":
        kept, ones = left.kept & number, left.ones & number
        return left._replace(kept=kept, ones=ones) if kept else Int(ones)
    if isinstance(left, Bits) and sign == "|":
        return left._replace(kept=left.kept & ~number, ones=left.ones | (number & 0xFF))
    if (
        number == 0
        and sign in ("<", ">=")
        and (isinstance(left, Bits) or (isinstance(left, Unknown) and left.is_result))
    ):
        return Int(int(sign == ">="))  # calls succeed
    if is_test and (truth(left) if number == 0 else isinstance(left, Unknown) and number in left.differs):
        return Int(int(sign == "!="))
    return Int(0) if number == 0 and sign in ("&", "*") else None
