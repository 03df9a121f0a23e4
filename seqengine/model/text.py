"""Text from users: decoding it as they saved it, and showing it without letting it act."""

import codecs

from seqengine.errors import InputError
from seqengine.render import printable as printable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, source: str) -> str:
    """A file's text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if encoding:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{source}: starts as {encoding.upper()} but is damaged; save it as UTF-8") from None
    else:
        # Line by line, so that one pasted Windows comment does not garble a micro sign elsewhere.
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = "".join(_decode_line(line) for line in data.splitlines(keepends=True))
    if "\0" in text:
        raise InputError(f"{source}: holds NUL bytes, so it is not text; check the path, or save it as UTF-8")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def quote(value: object) -> str:
    """A user's value inside a message, cut to a readable length."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and value.bit_length() > 64:
        return "a huge number"
    text = str(value)
    text = printable(text if len(text) <= 60 else text[:57] + "...")
    return f'"{text}"' if isinstance(value, str) else text


def listing(items: "list[str] | tuple[str, ...]", word: str = "or") -> str:
    """Joins items as `a, b or c`."""
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else "".join(items)


def suggest(name: str, known: "list[str] | tuple[str, ...]") -> str:
    """The way out of a name that is not among `known`."""
    import difflib

    if close := difflib.get_close_matches(name[:64].lower(), known, n=1):
        return f"did you mean {quote(close[0])}?"
    shown = [*known[:24], "others"] if len(known) > 25 else known
    return f"use {listing(shown)}" if known else "there are none, so remove it or add one"
