"""The process's entry point, which is all about not keeping someone in the dark."""

import gc
import os
import sys

from seqengine.store.places import RESUME_REPLY, place, sockets


def _resume_at_once() -> bytes | None:
    """Returns the reply that the resume unit's first command left, or else asks the service for one.

    With any trouble it is None, and the command goes the usual way.
    """
    from seqengine.service.early_resume import ask

    left = place("run", RESUME_REPLY + os.environ.get("INVOCATION_ID", ""))
    reply = _take(left) or ask(sockets()[0])
    return reply and reply[:-1]


def _take(path: str) -> bytes | None:
    """Removes a file, and returns the message in it if that is whole."""
    try:
        with open(path, "rb") as file:
            os.unlink(path)
            message = file.read()
    except OSError:
        return None
    return message if message.endswith(b"\0") else None


def run() -> None:
    gc.set_threshold(200_000)  # loading leaves next to no garbage, so looking for it is only delay
    reply = _resume_at_once() if sys.argv[1:] == ["resume"] else None
    import argparse

    from seqengine.cli.main import main

    # All our text is English. Looking for a translation of argparse's part would take a small board 11 ms.
    argparse._ = lambda text: text  # type: ignore[attr-defined]
    status = main(reply=reply)
    gc.freeze()  # and the same goes for the exit
    sys.exit(status)
