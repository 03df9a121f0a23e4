"""The constant expressions of cells. As in dtc, they have C's operators and are unsigned, in 64 bits."""

import operator
import re
from collections.abc import Callable

from seqengine.bringup.readers.events import Unreadable
from seqengine.model.text import quote

# The names of dt-bindings/leds/rt4831-backlight.h, so that a board's tree can be read without the kernel's.
_CONSTANTS = {
    **{f"RT4831_BLOVPLVL_{volts}V": code for code, volts in enumerate((17, 21, 25, 29))},
    **{f"RT4831_BLED_CH{bit + 1}EN": 1 << bit for bit in range(4)},
    "RT4831_BLED_ALLCHEN": 0x0F,
}
_TOKEN = re.compile(r"\w++|<<|>>|[<>=!]=|&&|\|\||\S")
_LITERAL = re.compile(r"(?:0x([0-9a-f]{1,16})|(0[0-7]{0,22})|([1-9][0-9]{0,19}))u?l{0,2}", re.I)
_ALL_ONES = 2**64 - 1
_MAX_DEPTH = 50
_UNARY: dict[str, Callable[[int], int]] = {"-": operator.neg, "~": operator.invert, "!": operator.not_}
_LOOSEST_FIRST: tuple[dict[str, Callable[[int, int], int]], ...] = (
    {"||": lambda a, b: bool(a or b)},
    {"&&": lambda a, b: bool(a and b)},
    {"|": operator.or_},
    {"^": operator.xor},
    {"&": operator.and_},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    {"<<": lambda a, b: a << min(b, 64), ">>": operator.rshift},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.floordiv, "%": operator.mod},
)
_BINARY = {sign: (rank, apply) for rank, level in enumerate(_LOOSEST_FIRST, 1) for sign, apply in level.items()}


def evaluate(text: str) -> int:
    tokens = _TOKEN.findall(text)[::-1]
    try:
        value = _expression(tokens, 0, 0)
    except ZeroDivisionError:
        raise Unreadable(f"{quote(text)} divides by zero; correct it") from None
    _expect(tokens, "")
    return value


def _expression(tokens: list[str], least_rank: int, depth: int) -> int:
    value = _operand(tokens, depth)
    while tokens and tokens[-1] in _BINARY and _BINARY[tokens[-1]][0] >= least_rank:
        rank, apply = _BINARY[tokens.pop()]
        value = apply(value, _expression(tokens, rank + 1, depth + 1)) & _ALL_ONES
    if least_rank == 0 and tokens[-1:] == ["?"]:
        tokens.pop()
        if_true = _expression(tokens, 0, depth + 1)
        _expect(tokens, ":")
        if_false = _expression(tokens, 0, depth + 1)
        return if_true if value else if_false
    return value


def _operand(tokens: list[str], depth: int) -> int:
    if depth > _MAX_DEPTH:
        raise Unreadable("the expression is nested too deeply; write its value")
    token = tokens.pop() if tokens else ""
    if token == "(":
        value = _expression(tokens, 0, depth + 1)
        _expect(tokens, ")")
        return value
    if token in _UNARY:
        return _UNARY[token](_operand(tokens, depth + 1)) & _ALL_ONES
    if literal := _LITERAL.fullmatch(token):
        return int(literal[1], 16) if literal[1] else int(literal[2], 8) if literal[2] else int(literal[3])
    if token in _CONSTANTS:
        return _CONSTANTS[token]
    if token.isidentifier():
        raise Unreadable(f"{quote(token)} is not defined; give -D {token[:64]}=VALUE, or -I DIR to find its header")
    raise Unreadable(f"{quote(token)} is not a number; write one like 0x24")


def _expect(tokens: list[str], wanted: str) -> None:
    if (tokens.pop() if tokens else "") != wanted:
        raise Unreadable("not a constant expression; write its value")
