"""Paths inside a system or an image. Its links are followed as its own kernel will, and never onto this host."""

import os

from seqengine.errors import InputError

_MOST_LINKS = 40


def on_host(root: str, path: str) -> str:
    """Joins a path of the image to its root, following no link."""
    return os.path.join(root, path.lstrip("/"))


def steps(root: str, path: str) -> list[str]:
    """Lists every folder that a lookup of `path` passes through. The last item is where it ends. None is a link."""
    passed, parts, links = ["/"], path.split("/"), 0
    while parts:
        step = os.path.normpath(os.path.join(passed[-1], parts.pop(0)))
        if not os.path.islink(link := on_host(root, step)):
            passed.append(step)
        elif (links := links + 1) > _MOST_LINKS:
            raise InputError(f"{link}: leads round in a circle; mend the link")
        else:
            target = os.readlink(link)
            parts = target.split("/") + parts
            if os.path.isabs(target):
                passed.append("/")
    return passed


def resolve(root: str, path: str) -> str:
    """Returns the place on this host that a path of the image leads to."""
    return on_host(root, steps(root, path)[-1])
