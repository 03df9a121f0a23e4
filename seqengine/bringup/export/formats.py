"""The way in: from a board and two of its states to the text of one form."""

from collections.abc import Callable

from seqengine.bringup.export import c, linux, shell, svg, vcd
from seqengine.bringup.export.recording import Recording, record
from seqengine.errors import InputError
from seqengine.model.board import Board
from seqengine.model.text import quote, suggest

FORMS: dict[str, Callable[[Recording], str]] = {
    "svg": svg.render,
    "vcd": vcd.render,
    "c": c.render,
    "linux-c": linux.render,
    "shell": shell.render,
}


def export(board: Board, form: str, state: str, origin: str = "off") -> str:
    """The plan from `origin`, as reached from off, to `state`."""
    if form not in FORMS:
        raise InputError(f"there is no form {quote(form)} to export to; {suggest(form, list(FORMS))}")
    return FORMS[form](record(board, state, origin))
