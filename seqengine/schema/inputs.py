"""The `[inputs]` of a profile, and their places in the sequence."""

import re

from seqengine.model.board import Board, Flash, Input, output_of
from seqengine.model.inputs import followers, needed_inputs
from seqengine.model.quantity import show, to_us
from seqengine.model.text import quote
from seqengine.schema.base import MAX_WAIT_NS
from seqengine.schema.devices import Wiring
from seqengine.schema.document import Document
from seqengine.schema.profile_file import InputEntry
from seqengine.schema.section import Section


def read_input(name: str, section: Section, wiring: Wiring, other_names: dict[str, str]) -> Input:
    """`other_names` has the devices and outputs, each with its group. After an error, the result only holds a place."""
    if "." in name:
        section.document.error(section.at, "an input's name can hold no dot; rename it")
    if name in other_names:
        section.document.error(section.at, f"{other_names[name]}.{name} has that name too; rename one")
    entry = section.read(InputEntry) or InputEntry.model_validate({})
    if "line" in section.table and "connector" in section.table:
        section.error("connector", "an input is a line or a connector; remove one, or make two inputs")
    elif "line" not in section.table and "connector" not in section.table:
        section.document.error(section.at, 'has nothing to watch; add line = "LCD_PGOOD" or connector = "DSI-1"')
    if entry.line:
        wiring.take("line", entry.line, section.place("line"))
    elif entry.connector and "active_low" in section.table:
        section.error("active_low", "only applies to a line; remove it")
    if entry.connector and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 _-]*", entry.connector):
        way_out = 'write it as it stands under /sys/class/drm, as in "DSI-1" or "card0-DSI-1"'
        section.error("connector", f"{quote(entry.connector)} is no connector's name; {way_out}")
    if entry.timeout is not None and not 0 < entry.timeout <= MAX_WAIT_NS:
        limit = show(MAX_WAIT_NS, "ns")
        section.error("timeout", f"must be above zero and within the limit of {limit}; correct it, or remove it")
    return Input(name, entry.line, entry.active_low, entry.connector, entry.timeout and to_us(entry.timeout))


def check_inputs(document: Document, board: Board) -> None:
    awaited = [stage.input for stage in board.up]
    for name, given in board.inputs.items():
        after = followers(board, name)
        if name not in awaited:
            document.warn(("inputs", name), "is not in `sequence.on`, so nothing waits for it; add it there")
        elif not after and given.timeout_us is None:
            document.warn(("inputs", name), "nothing follows it in `sequence.on`; move it, or give it a `timeout`")
        for step in after:
            if isinstance(board.outputs[output_of(step)], Flash):
                fact = f"{step} follows the input {name}, so its torch could come on unasked"
                document.error(("sequence", "on"), f"{fact}; put it before the input, or out of the sequence")
    for name in needed_inputs(board, board.states["suspend"]):
        document.warn(("states", "suspend"), f"keeps on what follows the input {name}, which nothing watches while "
                      "the system sleeps; check that the panel allows it")  # fmt: skip
