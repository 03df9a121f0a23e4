"""Whether a display connector carries video, from /sys/class/drm.

It never opens /dev/dri: with no other master there, that would make this process the master.
"""

import os
import re

from seqengine.errors import HardwareError, NotThereYet
from seqengine.hardware import nodes
from seqengine.model.text import listing, printable


def place_of(spelling: str) -> str:
    return f"connector {printable(spelling)}"


class Connector:
    """It may come late, and go and come back. Its files stay open, because it is read many times a second."""

    def __init__(self, spelling: str, root: str) -> None:
        self._spelling = spelling
        self._drm = os.path.join(root, "sys/class/drm")
        self._files: list[int] = []

    def find(self) -> str:
        """Returns its name with that of its card."""
        try:
            names = sorted(name for name in os.listdir(self._drm) if re.match("card[0-9]+-", name))
        except OSError:
            names = []
        found = [name for name in names if self._spelling in (name, name.partition("-")[2])]
        place = place_of(self._spelling)
        if not found:
            raise NotThereYet(
                f"{place}: it is not under /sys/class/drm ({nodes.on_offer(names)}); "
                "correct the name, or load the display's driver"
            )
        if len(found) > 1:
            raise HardwareError(f"{place}: it could be {listing(found)}; write the one that you mean")
        return found[0]

    def is_on(self) -> bool:
        """`dpms` shows blanking, and `enabled` shows whether any mode is set. Raises HardwareError."""
        try:
            if not self._files:
                folder = os.path.join(self._drm, self.find())
                for name in ("dpms", "enabled"):
                    self._files.append(os.open(os.path.join(folder, name), os.O_RDONLY | os.O_CLOEXEC))
            dpms, enabled = self._files
            return os.pread(dpms, 16, 0) == b"On\n" and os.pread(enabled, 16, 0) == b"enabled\n"
        except OSError as error:
            self.close()
            raise nodes.refusal(place_of(self._spelling), error.filename or "its files", error) from error

    def close(self) -> None:
        while self._files:
            os.close(self._files.pop())
