"""From the words of a command to its exit status. Only that command is imported, and only its parser is built."""

from __future__ import annotations

import sys

from seqengine.cli import grammar
from seqengine.cli.console import Console
from seqengine.errors import InputError, SeqengineError

REFUSED, FAILED = 1, 3


def main(argv: list[str] | None = None, reply: bytes | None = None) -> int:
    """Runs one command, and returns its exit status. `reply` is the service's, if the request has been made already."""
    words = sys.argv[1:] if argv is None else argv
    arguments = grammar.parse(words)
    arguments.reply = reply
    if getattr(arguments, "state", "").endswith(".toml") and not arguments.profile:
        arguments.usage_error(f"STATE is a state's name; for a profile, write -p {arguments.state}")
    console = Console(arguments.json)
    module, _, function = grammar.COMMANDS[arguments.command][0].partition(":")
    try:
        command = getattr(__import__(f"seqengine.cli.{module}", fromlist=[function]), function)
        status: int | None = command(arguments, console)
    except InputError as error:
        console.fail(list(error.problems))
        return REFUSED
    except (SeqengineError, OSError) as error:
        console.fail([str(error)])
        return FAILED
    except KeyboardInterrupt:
        console.fail(["interrupted"])
        return FAILED
    return status or 0
