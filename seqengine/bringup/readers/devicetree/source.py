"""The text of a tree without its comments. Everything else keeps its line and its column."""

import re

STRING = r'"(?:[^"\\\n]|\\.)*+"'
_STRING_OR_COMMENT = re.compile(rf"{STRING}?|//.*|/\*(?s:.*?)(?:\*/|\Z)")
_NOT_NEWLINE = re.compile(r"[^\n]")


def blank(text: str) -> str:
    return _NOT_NEWLINE.sub(" ", text)


def without_comments(text: str) -> str:
    """A comment that is never closed leaves its opening behind, for the parser to object to."""

    def replace(found: re.Match[str]) -> str:
        if found[0].startswith('"'):
            return found[0]
        is_open = found[0].startswith("/*") and not found[0][2:].endswith("*/")
        return "/*" + blank(found[0][2:]) if is_open else blank(found[0])

    return _STRING_OR_COMMENT.sub(replace, text)


def bare_code(text: str) -> str:
    """The text without its strings too."""
    return _STRING_OR_COMMENT.sub(lambda found: blank(found[0]), text)
