"""Warning when someone other than root can change the code that the units run as root."""

import os
import stat
from contextlib import suppress

from seqengine.errors import InputError
from seqengine.service import image
from seqengine.service.code_paths import code_paths

_MOST_WARNINGS = 5


def warnings_for(root: str, program: str) -> list[str]:
    """Returns a warning for each such file or folder, leaving out what is inside a folder that has one."""
    # Whoever owns /etc controls the units anyway. In an image that a user builds, that user stands for root.
    etc = os.stat(image.resolve(root, "/etc"))
    reasons: dict[str, str] = {}
    for path, holds_code in sorted(_places(root, program).items()):
        if not any(path.startswith(os.path.join(folder, "")) for folder in reasons):
            with suppress(OSError, ValueError):  # what is not there cannot be run
                if reason := _who_can_write(image.on_host(root, path), holds_code, etc):
                    reasons[path] = reason
    warnings = [
        f"{image.on_host(root, path)}: {reason}, and so can change code that the units run as root; "
        "give it to root with `chown -R root:` and `chmod -R go-w`, or install seqengine in a place of root's own"
        for path, reason in list(reasons.items())[:_MOST_WARNINGS]
    ]
    if more := len(reasons) - len(warnings):
        warnings.append(f"others can write {more} more of the files and folders that the units run as root")
    return warnings


def _places(root: str, program: str) -> dict[str, bool]:
    """Maps each place to True if it is code or is searched for code, and to False if it only leads to some."""
    places: dict[str, bool] = {}
    for path in code_paths(root, program):
        with suppress(InputError, OSError):
            *parents, last = image.steps(root, path)
            for parent in parents:
                places.setdefault(parent, False)
            places[last] = True
    return places


def _who_can_write(path: str, holds_code: bool, etc: os.stat_result) -> str | None:
    found = os.stat(path)
    if found.st_uid not in (0, etc.st_uid):
        return f"user {found.st_uid} owns it"
    if not stat.S_ISDIR(found.st_mode) and not stat.S_ISREG(found.st_mode):
        return None  # such as /dev/null, to which a link may lead
    if found.st_mode & stat.S_ISVTX and not holds_code:
        return None  # others can add entries to a sticky folder, but cannot replace root's
    if found.st_mode & stat.S_IWOTH:
        return "anyone can write it"
    if not found.st_mode & stat.S_IWGRP:
        return None
    if found.st_gid not in (0, etc.st_gid):
        return f"group {found.st_gid} can write it"
    # With an access control list, the group's bits are the most that any entry of it grants.
    return "its access control list lets others write it" if "system.posix_acl_access" in os.listxattr(path) else None
