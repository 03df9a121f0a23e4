"""Telling C's comments and strings from its code, in linear time."""

import re

_COMMENT_OR_STRING = re.compile(r"""/\*.*?(?:\*/|\Z)|//(?:[^\n\\]++|\\.)*+|"(?:[^"\\\n]++|\\.)*+"?|'\\?[^\n]'""", re.S)


def blank_comments(text: str) -> str:
    """Leaves every line where it was. A comment that spans lines still joins them, as a #define needs."""

    def blank(found: re.Match[str]) -> str:
        if found[0][0] != "/":
            return found[0]
        return " " + "\\\n" * found[0].count("\n")

    return _COMMENT_OR_STRING.sub(blank, text)


def blank_comments_and_strings(text: str) -> str:
    return _COMMENT_OR_STRING.sub(lambda found: '""' if found[0][0] == '"' else " ", text)
