"""Whether the installed units allow what the profile needs now. It may have been edited since `install`."""

import os
from collections.abc import Iterator

from seqengine.bringup.doctor import Check
from seqengine.model.board import Board
from seqengine.model.text import listing
from seqengine.service import units

_AGAIN = "run `seqengine install` again, then `systemctl daemon-reload` and `systemctl restart seqengine`"


def examine(board: Board, root: str = "/") -> Iterator[Check]:
    """Has nothing to say unless `install` has written the service's unit."""
    folder = os.path.join(root, units.FOLDER.lstrip("/"))
    try:
        with open(os.path.join(folder, units.SERVICE), errors="replace") as file:
            installed = file.read().splitlines()
    except OSError:
        return
    wanted = units.render(board, ["seqengine"], "video")[units.SERVICE].splitlines()
    lacking = [line for line in wanted if line.startswith("DeviceAllow=") and line not in installed]
    forbidden = [line.removeprefix("DeviceAllow=").split()[0] for line in lacking]
    if units.READ_ONLY_SYSFS in installed and units.READ_ONLY_SYSFS not in wanted:
        forbidden.append("writes to /sys")
    if forbidden and "DevicePolicy=closed" in installed:
        yield Check(units.SERVICE, "failed", f"it forbids {listing(forbidden, 'and')}, which the profile needs", _AGAIN)
    for spelling in board.class_devices().values():
        if spelling.startswith("backlight:") and not os.path.exists(
            os.path.join(folder, units.restorer_drop_in(spelling))
        ):
            detail = "it also restores this backlight's level, so the light may jump at boot"
            yield Check(units.restorer(spelling), "failed", detail, _AGAIN)
