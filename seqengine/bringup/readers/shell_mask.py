"""A copy of a script, of the same length, without the spellings that tree-sitter-bash misreads.

Only the shape of the tree comes from the copy. Every word is taken from the script itself.
"""

import re

DOCUMENT = "\1"  # fills the comment that stands for the body of a here-document

_OPENER = re.compile(r"""(?<!<)<<(-?+)[ \t]*+((?:'[^'\n]*+'|"[^"\n]*+"|[^ \t\n;&|<>()'"])++)(?:\\.|[^\n])*+\n?""", re.S)
_LONE_WORD = re.compile(r"^\t*+([^ \t\n]++)$", re.M)
# Plain text to a shell: other alphabets, escapes, a prompt's @ and $, and the command `[`.
_PLAIN = re.compile(r"[^\t\n -~]|\\[^\n']|(?<=\w)@|\$(?=\s)|(?<![^\s;&|(])\[(?!\[)")
_OPERATORS = {"<<<": ">> ", "<<-": ">> ", "<<": ">>", "<>": ">>", "==": "!="}


def mask(script: str) -> tuple[bytes, dict[int, int]]:
    """Returns the copy and, for the place of each `<<`, where its here-document starts."""
    text = _PLAIN.sub(lambda found: "_" * len(found[0]), script)
    text = re.sub("|".join(_OPERATORS), lambda found: _OPERATORS[found[0]], text)
    copy, documents, position = bytearray(text, "ascii"), {}, 0
    # Each word alone on a line: as it stands for `<<`, and without its tabs for `<<-`.
    last_place = {(part, line[part]): line.start() for line in _LONE_WORD.finditer(script) for part in (0, 1)}
    while opener := _OPENER.search(script, position):
        delimiter, position = re.sub(r"['\"\\]", "", opener[2]), opener.end()
        part = len(opener[1])
        if last_place.get((part, delimiter), -1) >= position:
            lines = _LONE_WORD.finditer(script, position)
            end = next(line.end() for line in lines if line[part] == delimiter)
            copy[position:end] = "#".ljust(end - position, DOCUMENT).encode()
            documents[opener.start()], position = position, end
    return bytes(copy), documents
