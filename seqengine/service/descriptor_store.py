"""Checking that systemd's descriptor store holds every line. One that it lacks is released by a restart or a crash.

systemd does not answer FDSTORE=1. So this asks for its count, which shows a shortfall whatever the cause.
"""

import os
import re
import socket
import struct
from contextlib import suppress
from typing import NamedTuple

from seqengine.model.board import Board
from seqengine.service import systemd
from seqengine.store.places import short_address

SUBJECT = "descriptor store"
_TIMEOUT_S = 2  # for systemctl; the service's loop waits meanwhile
_CREDENTIALS = struct.Struct("iII")  # struct ucred: process, user and group
_PROPERTIES = ("MainPID", "NFileDescriptorStore", "FileDescriptorStoreMax")


class Finding(NamedTuple):
    result: str  # "ok", "failed" or "skipped"
    detail: str
    next_step: str  # empty if ok


def warn_if_short(board: Board, simulated: bool) -> None:
    """Logs a warning if the store lacks a line. The service calls it after it has handed its lines over."""
    needed = 0 if simulated else _lines_to_store(board)
    if needed and (finding := _examine_process(os.getpid(), needed)).result == "failed":
        systemd.log("warning", f"{SUBJECT}: {finding.detail}; {finding.next_step}")


def examine(board: Board, socket_path: str | None) -> Finding | None:
    """Examines the store of the service that drives this board from this socket. None if the board needs no store."""
    if not (needed := _lines_to_store(board)):
        return None
    if socket_path and (pid := _listening_process(socket_path)):
        return _examine_process(pid, needed)
    next_step = "start the service with this profile, then run `seqengine doctor` again"
    return Finding("skipped", "it shows only while the service holds these lines", next_step)


def _lines_to_store(board: Board) -> int:
    """Counts all lines but the strobes, which must be released with the process."""
    return len(board.lines()) - sum("strobe" in device.pins for device in board.devices.values())


def _examine_process(pid: int, needed: int) -> Finding:
    by_hand = Finding(
        "skipped",
        "the service is no system unit's main process, so its lines are released when it exits",
        "run it from the unit that `seqengine install` writes",
    )
    if (unit := _unit_of(pid)) is None:
        return by_hand
    if (properties := _ask_systemd(unit)) is None:
        next_step = f"check that `systemctl show -p NFileDescriptorStore {unit}` gives {needed}"
        return Finding("skipped", "systemctl gave no answer", next_step)
    main_pid, held, size = properties
    detail = f"systemd holds {held} of {needed} {'line' if needed == 1 else 'lines'} for {unit}"
    if held >= needed:
        return Finding("ok", detail, "")
    if main_pid != pid and not size:  # started from a shell that belongs to some unit
        return by_hand
    if size < needed:
        next_step = f"set FileDescriptorStoreMax={needed} or more in that unit, or use that of `seqengine install`"
    elif held == 1:
        # Line requests share one inode. Without kcmp(2), some releases of systemd take them for copies of the first.
        next_step = "build the kernel with CONFIG_KCMP=y, which systemd needs to tell line requests apart"
    else:
        next_step = "have that unit's ExecStart= run seqengine directly, or use the unit of `seqengine install`"
    return Finding("failed", f"{detail}, so a restart or a crash can drop a line out of order", next_step)


def _listening_process(path: str) -> int | None:
    folder = None
    try:
        address, folder = short_address(path)
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(_TIMEOUT_S)
            connection.connect(address)
            credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        return int(_CREDENTIALS.unpack(credentials)[0])
    except OSError:
        return None
    finally:
        if folder is not None:
            os.close(folder)


def _unit_of(pid: int) -> str | None:
    """Returns the service unit that a process belongs to, from either layout of control groups."""
    with suppress(OSError), open(f"/proc/{pid}/cgroup", errors="replace") as file:
        if found := re.search(r"^\d+:(?:name=systemd)?:.*/([^/\n]+\.service)$", file.read(), re.MULTILINE):
            return found[1]
    return None


def _ask_systemd(unit: str) -> list[int] | None:
    """Returns the values of _PROPERTIES, in their order."""
    import subprocess

    command = ["systemctl", "show", f"--property={','.join(_PROPERTIES)}", "--", unit]
    # Only PATH: with NOTIFY_SOCKET, systemctl could send notifications in the service's name.
    environment = {"PATH": os.environ.get("PATH", os.defpath)}
    with suppress(OSError, subprocess.SubprocessError, KeyError, ValueError):
        shown = subprocess.run(command, env=environment, capture_output=True, timeout=_TIMEOUT_S, check=True)
        values = dict(line.split("=", 1) for line in shown.stdout.decode().splitlines())
        return [int(values[name]) for name in _PROPERTIES]
    return None
