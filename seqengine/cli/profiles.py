"""`check` and `schema`."""

import json
import time
from argparse import Namespace
from typing import Any

from seqengine.bringup.check import prove
from seqengine.cli.console import Console
from seqengine.errors import InputError
from seqengine.render import counted, paint, printable
from seqengine.service.route import named_profile
from seqengine.store.cache import load

_QUIET_S = 1.0  # a check that is done by then shows no progress


def check(arguments: Namespace, console: Console) -> int:
    paths = [*arguments.files, *filter(None, [arguments.profile])] or [named_profile(None)]
    files = [_check(path, console) for path in paths]
    errors = [error for file in files for error in file["errors"]]
    warnings = [warning for file in files for warning in file["warnings"]]
    for error in errors:
        console.tell(error, "error")
    console.show({"ok": not errors, "files": files, "errors": errors, "warnings": warnings}, _summary)
    return int(bool(errors))


def _check(path: str, console: Console) -> dict[str, Any]:
    next_at = time.monotonic() + _QUIET_S

    def progress(done: int, total: int) -> None:
        nonlocal next_at
        if time.monotonic() >= next_at:
            next_at = time.monotonic() + _QUIET_S
            console.progress(f"{path}: {done} of {total} pairs of states")

    try:
        board = load(path).board
    except InputError as error:
        return {"file": path, "ok": False, "errors": list(error.problems), "warnings": [], "pairs": 0, "runs": 0}
    proof = prove(board, progress)
    console.progress("")
    errors = [f"{path}: {problem}" for problem in proof.problems]
    return {
        "file": path,
        "ok": not errors,
        "errors": errors,
        "warnings": list(board.warnings),
        "pairs": proof.pairs,
        "runs": proof.runs,
    }


def _summary(document: dict[str, Any], colour: bool) -> list[str]:
    return [f"{printable(file['file'])}: {_verdict(file, colour)}" for file in document["files"]]


def _verdict(file: dict[str, Any], colour: bool) -> str:
    if file["ok"]:
        return f"{paint('ok', 'green', colour)}, every pair of states holds, in {file['runs']} simulated runs"
    return f"{paint('refused', 'red', colour)}, {counted(len(file['errors']), 'problem')}"


def schema(arguments: Namespace, console: Console) -> None:
    from seqengine.schema.json_schema import chip_schema, profile_schema

    console.text(json.dumps(chip_schema() if arguments.chip else profile_schema(), indent=2) + "\n")
