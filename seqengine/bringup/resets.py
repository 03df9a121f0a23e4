"""The audit's rule `undone-by-reset`: a soft reset wipes settings that the sequence made, and does not make again."""

from collections.abc import Iterator

from seqengine.model.chip import Registers
from seqengine.model.text import listing
from seqengine.sim.trace import Violation


class ResetWatch:
    def __init__(self) -> None:
        self._written: set[int] = set()
        self._wiped_by: dict[int, tuple[int, int]] = {}  # by register, the line and the register of the reset

    def note(self, line: int, sent: Registers, before: Registers, after: Registers, is_reset: bool) -> None:
        if is_reset:
            wiped = (at for at in self._written if at in after and before[at] != after[at] and at not in sent)
            self._wiped_by |= dict.fromkeys(wiped, (line, min(sent)))
        else:
            self._written.update(sent)
            for at in sent:
                self._wiped_by.pop(at, None)

    def violations(self) -> Iterator[tuple[int, Violation]]:
        for line, register in sorted(set(self._wiped_by.values())):
            wiped = listing([f"{at:02X}" for at, by in sorted(self._wiped_by.items()) if by == (line, register)], "and")
            message = (
                f"this write sets the soft reset, which undoes the earlier writes to {wiped}, so the chip runs on "
                "its reset values; clear the reset bit here, or reset first"
            )
            yield line, Violation("undone-by-reset", "chip", register, message)
