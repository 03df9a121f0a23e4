"""What the user may say about a source file, beyond its text."""

import re
from typing import NamedTuple

from seqengine.errors import InputError
from seqengine.model.text import quote

_DEFINE = re.compile(r"([A-Za-z_][\w.,>\[\]-]*+)(?:=(.*))?", re.A)  # a name, a member, or a tree's property


class Options(NamedTuple):
    defines: dict[str, str]  # macros, and values that are only known at run time
    folders: tuple[str, ...]  # where headers may be, in the order of the search


NO_OPTIONS = Options({}, ())


def parse_defines(arguments: list[str]) -> dict[str, str]:
    """Reads each `-D NAME[=VALUE]`. With no value it is 1, as for a compiler."""
    defines = {}
    for argument in arguments:
        found = _DEFINE.fullmatch(argument)
        if found is None or not argument.isprintable():
            raise InputError(f"-D: {quote(argument)} is no definition; write it as in -D BOARD_WIDE or -D level=1200")
        defines[found[1]] = "1" if found[2] is None else found[2]
    return defines
