"""C sources: drivers, headers and fragments of either. They are evaluated, and never compiled or run.

Start reading at `sequences`, which lists what can be chosen. `statements` says what is done where a condition is
not known, and `kernel_calls` and `vendor_calls` say which calls are writes.
"""

import re

from seqengine.bringup.readers.events import Events
from seqengine.bringup.readers.lexical import blank_comments_and_strings

_CODE = re.compile(
    r"(?<!\$)\{\s*+(?:[\w()|<>+~& \t]++,|\.\w++\s*+=)[^{};]*+\}"  # a row, or a flat table
    r"|(?<=\w)\s*+\([^;{}]{3,400}?(?<=\))\s*+;"  # a call
    r"|^[ \t]*+#[ \t]*+include[ \t]*+[<\"]",
    re.M,
)
_SHELL = re.compile(r"^[^#\n]*?\bi2c(?:set|transfer)[ \t]", re.M)
_ROW_OF_NUMBERS = re.compile(r"\s*+(?:0x)?[0-9a-f]{1,3}h?[\s,;=:]++(?:0x)?[0-9a-f]{1,3}\b", re.I)


def recognises(text: str) -> bool:
    if "{" not in text and (");" not in text or _ROW_OF_NUMBERS.match(text)):
        return False
    code = blank_comments_and_strings(text)
    return _CODE.search(code) is not None and _SHELL.search(code) is None


def read(text: str, events: Events) -> None:
    from seqengine.bringup.readers.c.sequences import find_sequences

    find_sequences(text, events)
