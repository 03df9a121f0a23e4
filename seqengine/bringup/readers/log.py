"""Registers and their values as a driver prints them in a log, as an end state."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from seqengine.bringup.readers.capture import Dump, Note
from seqengine.bringup.readers.events import Events, numbered_lines
from seqengine.errors import InputError
from seqengine.model.text import quote

_STAMP = re.compile(
    r"(?:<\d>)?\[ *+\d++\.\d++\](?: ?\[ *+[CT]\d++\])?"  # dmesg
    r"|.{0,24}?\b\d\d:\d\d:\d\d(?![:\w])\S*+(?: \d{4}\])?(?: ++\d++ ++\d++ [VDIWEF] )?"  # logcat, syslog and dmesg -T
)
_COMMENT = re.compile(r"(?:^|\s)(?:#(?!\d)|//)|/\*|^;")
_NUMERAL = r"(?:0x[0-9a-f]{1,8}|[0-9a-f]{1,3}h?)"
_PAIR = re.compile(
    rf"(?:\b(?:reg(?:ister)?|addr(?:ess)?)[ =:]*+({_NUMERAL})[ ,]++(?:val(?:ue)?|data)[ =:]*+"
    rf"|(?:\b(?:reg(?:ister)?s?|addr) ?)?[\[(]({_NUMERAL})[\])]\s*+[=:]\s*+"
    rf"|\breg(?:ister)?[ _]?({_NUMERAL})\s*+[=:]\s*+"
    r"|(?<![\w:.=-])(0x[0-9a-f]{1,8}|[0-9a-f]{2}h?)\s*+[=:]\s*+(?=\w\w))"
    rf"({_NUMERAL})(?!\w|[.:-]\w|\s*+=)",
    re.I | re.A,
)
_PLAIN_ROW = re.compile(rf"[\"']?{_NUMERAL}[\s,;=:\"']++{_NUMERAL}\b", re.I)
_HARMLESS = re.compile(
    r"\b(?:(?:ret|rc|err) ?[=:] ?0\b|(?:chip|slave|client|device|i2c|id|rev)(?:[ _]addr)?[ =:@]++0x\w++)", re.I
)
_LIKE_A_REGISTER = re.compile(
    r"\b0x[0-9a-f]{1,2}\b|(?<![\w:.-])[0-9a-f]{2}[ ,]++[0-9a-f]{2}(?![\w:.-])|\breg\W*+\d", re.I
)
_MORE = re.compile(r"\d|\b[a-f]{2}\b|\bxx\b", re.I)
_FAILURE = re.compile(r"fail|\berror\b|\bnack\b|timed? ?out", re.I)
_WRITE = re.compile(r"(?<![a-z])(?:write|wrote|writing)", re.I)
_DEVICE = re.compile(r"\b\d++-00[0-7][0-9a-f]\b")
_MAX_LINE_CHARS = 8192


class _Line(NamedTuple):
    number: int
    text: str
    is_stamped: bool
    prefix: str  # between the time stamp and the first pair
    pairs: list[tuple[str, str]]
    rest: str  # between the pairs and after them


def recognises(text: str) -> bool:
    """Whether lines of a log outnumber, or equal, those of one plain pair, which are writes in order."""
    logged = plain = 0
    for line in _lines(text):
        is_plain = _PLAIN_ROW.match(line.text) is not None
        if len(line.pairs) > 1 or (line.pairs and not is_plain and (line.is_stamped or "]" in line.text)):
            logged += 1
        else:
            plain += is_plain
        if logged + plain >= 1000:
            break
    return logged >= max(plain, 1)


def read(text: str, events: Events) -> Dump:
    lines = []
    for line in _lines(text):
        prefix, rest = _HARMLESS.sub("", line.prefix), _HARMLESS.sub("", line.rest)
        if len(line.text) > _MAX_LINE_CHARS:
            events.unread(line.number, line.text, "too long for a line of a log; break it between two registers")
        elif _LIKE_A_REGISTER.search(prefix) or _MORE.search(rest):
            reason = 'has numbers that are not a register and its value; write them like "0x0C=0x24", or remove them'
            events.unread(line.number, line.text, reason)
        elif line.pairs and _FAILURE.search(prefix + rest):
            events.unread(line.number, line.text, "tells of a failure, so the chip may not hold this; log it again")
        elif line.pairs:
            lines.append(line)
    _check_origin(lines, events)
    dump = _dump(lines, events)
    if not dump.values:
        raise InputError(f'{events.source}: no line has only registers and their bytes; write them like "0x0C=0x24"')
    return dump


def _lines(text: str) -> Iterator[_Line]:
    for number, line in numbered_lines(text):
        stamp = _STAMP.match(line)
        body = line[stamp.end() if stamp else 0 : _MAX_LINE_CHARS]
        comment = _COMMENT.search(body)
        # What follows the end of a block comment counts, so such a line is left whole.
        if comment and not body.partition("*/")[2].strip():
            body = body[: comment.start()]
        found = list(_PAIR.finditer(body))
        start = found[0].start() if found else len(body)
        pairs = [(next(filter(None, pair.groups())).lower(), pair[5].lower()) for pair in found]
        yield _Line(number, line, stamp is not None, body[:start], pairs, _PAIR.sub(" ", body[start:]))


def _check_origin(lines: list[_Line], events: Events) -> None:
    """Looks for signs that the lines are not one reading of one chip."""
    devices: dict[str, int] = {}
    speakers: dict[str, int] = {}
    for line in lines:
        if device := _DEVICE.search(line.prefix):
            devices.setdefault(device[0], line.number)
        if speaker := re.search(r"[A-Za-z]\w++", line.prefix):
            speakers.setdefault(speaker[0], line.number)
    if len(devices) > 1:
        first, second, *_ = devices
        raise events.refusal(devices[second], f"this is of device {second}, and an earlier line of {first}; keep one")
    if len(speakers) > 1:
        first, second, *_ = speakers
        message = f"the lines of {quote(first)} and {quote(second)} are taken to be of one chip; remove any other's"
        events.add(Note(speakers[second], "mixed-log", message))
    if write := next((line for line in lines if _WRITE.search(line.prefix)), None):
        message = "these writes are taken as an end state; to have their order judged, keep only register and value"
        events.add(Note(write.number, "order-unknown", message))


def _dump(lines: list[_Line], events: Events) -> Dump:
    registers = [(line.number, register) for line in lines for register, _ in line.pairs]
    values = [(line.number, value) for line in lines for _, value in line.pairs]
    shown = {register for _, register in registers}
    # Registers printed with %02d have leading zeros too, and go from 09 to 10.
    register_radix = _radix(registers, events, zero_is_hex=not shown >= {"09", "10"})
    # Where registers are bare hex, so are values of the same width.
    is_alike = register_radix == 16 and all(len(numeral) == 2 for _, numeral in registers + values)
    value_radix = 16 if is_alike else _radix(values, events, zero_is_hex=True)
    dump = Dump({}, {})
    for line in lines:
        pairs = [(_number(register, register_radix), _number(value, value_radix)) for register, value in line.pairs]
        if max(map(max, pairs)) > 0xFF:
            events.unread(line.number, line.text, "a number is above 0xFF; give one byte for each register")
            continue
        for register, value in pairs:
            if dump.values.setdefault(register, value) != value:
                raise events.refusal(
                    line.number,
                    f"register 0x{register:02X} is 0x{value:02X} here and 0x{dump.values[register]:02X} on line "
                    f"{dump.lines[register]}; keep one snapshot, or if these are writes, put each pair on a line of "
                    "its own with nothing else",
                )
            dump.lines.setdefault(register, line.number)
    return dump


def _radix(numerals: list[tuple[int, str]], events: Events, zero_is_hex: bool) -> int:
    """The radix of the bare ones among the registers, or among the values."""
    bare = [(line, digits) for line, digits in numerals if not _is_marked(digits)]
    if any(not digits.isdigit() or (zero_is_hex and len(digits) == 2 and digits[0] == "0") for _, digits in bare):
        return 16
    ambiguous = [(line, digits) for line, digits in bare if int(digits) > 9]
    if ambiguous and not any(100 <= int(digits) <= 0xFF for _, digits in bare):
        line, digits = ambiguous[0]
        raise events.refusal(
            line, f"{quote(digits)} could be hex or decimal, and the log does not tell; write hex with 0x"
        )
    return 10


def _is_marked(numeral: str) -> bool:
    return numeral.startswith("0x") or numeral.endswith("h")


def _number(numeral: str, radix: int) -> int:
    return int(numeral.removesuffix("h"), 16 if _is_marked(numeral) else radix)
