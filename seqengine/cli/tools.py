"""`audit`, `import`, `export` and `doctor`."""

import os
from argparse import Namespace
from typing import Any

from seqengine.cli.console import Console
from seqengine.errors import HardwareError, InputError
from seqengine.model.text import quote
from seqengine.render import columns, counted, paint, printable, table
from seqengine.service import client
from seqengine.service.route import named_profile
from seqengine.store.cache import load
from seqengine.store.places import DEFAULT_PROFILE, holder_socket

_MOST_STEPS = 200  # of a long capture, people want the findings; --json has every step


def _capture(arguments: Namespace) -> dict[str, Any]:
    from seqengine.bringup.readers.detect import read_capture, read_dump
    from seqengine.bringup.readers.options import Options, parse_defines
    from seqengine.schema.chips import find_chip

    try:
        address = None if arguments.address is None else int(arguments.address, 0)
    except ValueError:
        address = -1
    if address is not None and not 0x08 <= address <= 0x77:
        raise InputError(f"--address: {quote(arguments.address)} is no 7-bit I2C address; write it as in 0x11")
    for folder in arguments.folders or ():
        if not os.path.isdir(folder):
            raise InputError(f"-I: {quote(folder)} is no folder; give the one that holds the headers")
    options = Options(parse_defines(arguments.defines or []), tuple(arguments.folders or ()))
    chip, start = find_chip(arguments.chip)[0], None if arguments.dump is None else read_dump(arguments.dump)
    return {
        "capture": read_capture(arguments.file, options),
        "chip": chip,
        "start": start,
        "address": address,
        "bus": arguments.bus,
        "sequence": arguments.sequence,
    }


def audit(arguments: Namespace, console: Console) -> int:
    from seqengine.bringup.audit import audit

    report = audit(**_capture(arguments))
    console.show({"file": arguments.file} | report, _audit)
    return int(any(finding["severity"] == "error" for finding in report["findings"]))


def _audit(report: dict[str, Any], colour: bool) -> list[str]:
    steps, findings = report["steps"], report["findings"]
    lines = _sequences(report) + table([
        [f"{step['line']:>4}", f"{step['register']:02X} <- {bytes(step['data']).hex(' ').upper()}", step["meaning"]]
        for step in steps[:_MOST_STEPS]
    ])  # fmt: skip
    if len(steps) > _MOST_STEPS:
        lines.append(f"and {len(steps) - _MOST_STEPS} more writes, which --json lists")
    lines += ["", "At the end:", *table([[f"  {name}", text] for name, text in report["outputs"].items()]), ""]
    for finding in findings:
        severity = paint(finding["severity"], "red" if finding["severity"] == "error" else "yellow", colour)
        place = f"{printable(report['file'])}:{finding['line']}"
        lines.append(f"{place}: {severity}: {finding['rule']}: {printable(finding['message'])}")
    errors = sum(finding["severity"] == "error" for finding in findings)
    found = f"{counted(errors, 'error')}, {counted(len(findings) - errors, 'warning')}"
    skipped = f"; {report['skipped']} to other chips skipped" if report["skipped"] else ""
    return [*lines, f"{found} in {counted(len(steps), 'write')} to the {printable(report['chip'])}{skipped}."]


def _sequences(report: dict[str, Any]) -> list[str]:
    if report["sequence"] is None:
        return []
    others = [each for each in report["sequences"] if each["name"] != report["sequence"]]
    rows = [[f"  {each['name']}", f"line {each['line']}", counted(each["writes"], "write")] for each in others]
    heading = f"Sequence {printable(report['sequence'])}." + " The others, for --sequence:" * bool(others)
    return [heading, *table(rows), ""]


def import_(arguments: Namespace, console: Console) -> None:
    from seqengine.bringup.importer import import_profile

    given = _capture(arguments)
    console.text(import_profile(**given, reference=arguments.chip, source=arguments.file, partial=arguments.partial))


def export(arguments: Namespace, console: Console) -> None:
    from seqengine.bringup.export.formats import export

    board = load(named_profile(arguments.profile)).board
    for warning in board.warnings:
        console.tell(warning, "warning")
    console.text(export(board, arguments.to, arguments.state, arguments.origin))


def doctor(arguments: Namespace, console: Console) -> int:
    from seqengine.bringup.doctor import Check, examine
    from seqengine.service import descriptor_store, first_light, installed_units

    try:
        service = client.connect()
        running = service.call("Describe") if service else {}
    except HardwareError as error:
        console.tell(str(error), "warning")
        service = None
        running = {"simulated": False}
    loaded = load(named_profile(arguments.profile or running.get("profile")))
    board = loaded.board
    on_hardware = running.get("simulated") is False
    has_holder = os.path.exists(holder_socket())
    held_early = first_light.held_lines(lambda message: console.tell(message, "warning")) if has_holder else []
    found = examine(board, service_running=on_hardware, held_early=held_early)
    serves_this_board = on_hardware and running.get("digests") == loaded.digests
    if store := descriptor_store.examine(board, service.path if service and serves_this_board else None):
        found.append(Check(descriptor_store.SUBJECT, *store))
    if os.path.abspath(loaded.path) == DEFAULT_PROFILE:
        found += installed_units.examine(board)
    checks = [check._asdict() for check in found]
    ok = all(check["result"] != "failed" for check in checks)
    console.show({"ok": ok, "checks": checks, "warnings": list(board.warnings)}, _doctor)
    return 0 if ok else 3


def _doctor(report: dict[str, Any], colour: bool) -> list[str]:
    styles, lines = {"ok": "green", "failed": "red", "skipped": "yellow"}, []
    rows = columns([[check["result"], check["subject"], check["detail"]] for check in report["checks"]])
    for check, (result, subject, detail) in zip(report["checks"], rows, strict=True):
        lines.append(f"{paint(result, styles[check['result']], colour)}  {subject}  {detail}")
        if check["next_step"]:
            lines.append(f"{' ' * len(result)}  {' ' * len(subject)}  next: {printable(check['next_step'])}")
    return lines
