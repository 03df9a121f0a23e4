"""What an i2cset or i2ctransfer command line puts on the bus, by the rules of i2c-tools 4."""

import re
from collections.abc import Iterator
from itertools import islice

from seqengine.bringup.readers.capture import Transfer
from seqengine.bringup.readers.events import Unreadable
from seqengine.bringup.readers.shell_variables import Unknown
from seqengine.model.text import quote

_STRTOL = re.compile(r"\s*+\+?(?:0[xX]0*([0-9a-fA-F]{1,8})|0+([0-7]{0,11})|([1-9][0-9]{0,9}))")
_MODE = re.compile(r"[bwsc]p?|i")
_MESSAGE = re.compile(r"([rw])([^@]++)(?:@(.*))?")
_MANY_WORDS = re.compile(r"\$\{?[@*]|\[[@*]\]")
_STEPS = {"=": 0, "+": 1, "-": -1}
_MAX_BLOCK_BYTES = 32
_MAX_MESSAGES = 42  # the limits of the kernel's i2c-dev
_MAX_MESSAGE_BYTES = 8192


def i2cset(line: int, arguments: list[str]) -> Iterator[Transfer]:
    options, operands = _options(arguments, "yfarm")
    if len(operands) < 3:
        raise Unreadable("i2cset needs a bus, an address and a register; complete the command")
    bus, address = _strtol(operands[0]), _address(operands[1], options)
    register, values = _number(operands[2], "register", 0xFF), operands[3:]
    mode = values.pop() if values and _MODE.fullmatch(values[-1]) else "b" if values else "c"
    fewest, most = {"c": (0, 0), "b": (1, 1), "w": (1, 1)}.get(mode[0], (1, _MAX_BLOCK_BYTES))
    if not fewest <= len(values) <= most:
        raise Unreadable(f"i2cset refuses {len(values)} values in mode {mode}; give 1, or up to 32 and then i")
    if mode[0] in "is":
        if "m" in options:
            raise Unreadable("i2cset refuses a mask in a block write; write one register at a time")
        count = [len(values)] if mode[0] == "s" else []
        yield Transfer(line, bus, address, register, bytes(count + [_number(v, "value", 0xFF) for v in values]))
    elif values:
        size, top = (2, 0xFFFF) if mode[0] == "w" else (1, 0xFF)
        data = _number(values[0], "value", top).to_bytes(size, "little")
        mask = _number(options["m"], "mask", top, least=1) if "m" in options else top
        if mask == top:
            yield Transfer(line, bus, address, register, data)
        else:
            for offset, bits in enumerate(mask.to_bytes(size, "little")):
                yield Transfer(line, bus, address, (register + offset) & 0xFF, bytes([data[offset]]), bits)
    if mode.endswith("p"):
        raise Unreadable("a chip without PEC stores the checksum in its next register; drop the p")


def register_of_unknown_byte(arguments: list[str]) -> int | None:
    """The register of an i2cset that writes one byte, if that byte is all that is not known."""
    *before, value = (arguments[:-1] if arguments[-1:] == ["b"] else arguments) or [""]
    if not isinstance(value, Unknown) or _MANY_WORDS.search(value) or any(isinstance(w, Unknown) for w in before):
        return None
    try:
        return next((transfer.register for transfer in i2cset(0, [*before, "0", "b"])), None)
    except Unreadable:
        return None


def i2ctransfer(line: int, arguments: list[str]) -> Iterator[Transfer]:
    options, operands = _options(arguments, "yfavb")
    if len(operands) < 2:
        raise Unreadable("i2ctransfer needs a bus and a message; complete the command")
    words = iter(operands[1:])
    address = None
    messages = []
    for word in words:
        message = _MESSAGE.fullmatch(word)
        if message is None:
            raise Unreadable(f"{quote(word)} is not a message like w2@0x11; check the length before it")
        if message[3] is not None:
            address = _address(message[3], options)
        if address is None:
            raise Unreadable(f"{quote(word)} has no address; write it like w2@0x11")
        length = 0 if word.startswith("r?") else _number(message[2], "length", _MAX_MESSAGE_BYTES)
        messages.append((address, _payload(words, length) if message[1] == "w" else b""))
        if len(messages) > _MAX_MESSAGES:
            raise Unreadable(f"i2ctransfer refuses more than {_MAX_MESSAGES} messages; split the command")
    # Only now, because the tool sends nothing unless it understands the whole command.
    for target, payload in messages:
        if len(payload) > 1:
            yield Transfer(line, _strtol(operands[0]), target, payload[0], payload[1:])


def _payload(words: Iterator[str], length: int) -> bytes:
    payload = bytearray()
    for word in islice(words, length):
        if word[-1:] in _STEPS:
            first, step = _number(word[:-1], "value", 0xFF), _STEPS[word[-1]]
            return bytes(payload) + bytes((first + step * n) & 0xFF for n in range(length - len(payload)))
        payload.append(_number(word, "value", 0xFF))
    if len(payload) < length:
        raise Unreadable(f"a message of {length} bytes has only {len(payload)}; correct its length")
    return bytes(payload)


def _options(arguments: list[str], letters: str) -> tuple[dict[str, str], list[str]]:
    options: dict[str, str] = {}
    operands: list[str] = []
    words = iter(arguments)
    for word in words:
        if word == "--":
            operands.extend(words)
        elif not word.startswith("-"):
            operands.append(word)
        else:
            flags, masked, mask = word[1:].partition("m")
            if (flags + masked).strip(letters):
                raise Unreadable(f"the option {quote(word)} is not known; remove it")
            options.update(dict.fromkeys(flags, ""))
            if masked:
                options["m"] = mask or next(words, "")
    return options, operands


def _address(word: str, options: dict[str, str]) -> int:
    least, most = (0x00, 0x7F) if "a" in options else (0x08, 0x77)
    return _number(word, "7-bit address", most, least)


def _number(word: str, role: str, most: int, least: int = 0) -> int:
    value = _strtol(word)
    if value is None:
        raise Unreadable(f"the {role} {quote(word)} is not a number; write hex with 0x (a leading 0 is octal)")
    if not least <= value <= most:
        raise Unreadable(f"the tool refuses the {role} {quote(word)}; use 0x{least:02X} to 0x{most:02X}")
    return value


def _strtol(word: str) -> int | None:
    """C's strtol in base 0. None for anything else, such as the name of a bus."""
    found = _STRTOL.fullmatch(word)
    if found is None:
        return None
    return int(found[1], 16) if found[1] else int(found[3]) if found[3] else int(found[2] or "0", 8)
