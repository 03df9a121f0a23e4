"""What systemd and a service tell each other. All of it is harmless where there is no systemd."""

import os
import socket
import sys
import time
from contextlib import suppress

_FIRST_DESCRIPTOR = 3
_PRIORITIES = {"fault": 3, "shutdown": 3, "error": 3, "warning": 4, "retry": 4, "debug": 7}
_SLEPT_NS = 20_000_000


def _ours(variable: str) -> bool:
    return os.environ.get(variable, str(os.getpid())) == str(os.getpid())


def inherited_descriptors() -> dict[str, int]:
    names = (
        os.environ.get("LISTEN_FDNAMES", "").split(":") if "LISTEN_PID" in os.environ and _ours("LISTEN_PID") else []
    )
    found = {name: descriptor for descriptor, name in enumerate(names, _FIRST_DESCRIPTOR) if name}
    for descriptor in found.values():
        os.set_inheritable(descriptor, False)
    return found


def log(kind: str, message: str) -> None:
    """Logs a message. The journal takes a line's priority from a prefix."""
    prefix = f"<{_PRIORITIES.get(kind, 6)}>" if "JOURNAL_STREAM" in os.environ else ""
    with suppress(OSError):  # a lost log must not take the panel with it
        print("\n".join(prefix + line for line in message.splitlines()), file=sys.stderr, flush=True)


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if address else None
        if self._socket:
            self._socket.settimeout(1)
        period_us = os.environ.get("WATCHDOG_USEC", "")
        self.period_s = int(period_us) / 3e6 if period_us.isdecimal() and _ours("WATCHDOG_PID") else None
        self._fed_at, self._status = 0.0, ""

    def send(self, text: str, descriptor: int | None = None) -> None:
        rights = (
            []
            if descriptor is None
            else [(socket.SOL_SOCKET, socket.SCM_RIGHTS, descriptor.to_bytes(4, sys.byteorder))]
        )
        if self._socket:
            with suppress(OSError):
                self._socket.sendmsg([text.encode(errors="replace")], rights, 0, self._address)

    def status(self, text: str) -> None:
        if text != self._status:
            self._status = text
            self.send(f"STATUS={text}")

    def feed_watchdog(self) -> None:
        if self.period_s and time.monotonic() - self._fed_at >= self.period_s / 2:
            self._fed_at = time.monotonic()
            self.send("WATCHDOG=1")

    def store(self, descriptors: dict[str, int], stale: list[str]) -> None:
        """Updates systemd's descriptor store.

        While systemd holds a line's request too, the line keeps its level through our death.
        """
        for name in stale:
            self.send(f"FDSTOREREMOVE=1\nFDNAME={name}")
        for name, descriptor in descriptors.items():
            self.send(f"FDSTORE=1\nFDNAME={name}\nFDPOLL=0", descriptor)


class SleepDetector:
    """A sleep that bypassed systemd shows only as the boot clock gaining on the monotonic one."""

    def __init__(self) -> None:
        self._at_most_ns = self._lead_ns()[1]

    def _lead_ns(self) -> tuple[int, int]:
        """Bounds the boot clock's lead over the monotonic one; we can be descheduled between the readings."""
        before, boot, after = time.monotonic_ns(), time.clock_gettime_ns(time.CLOCK_BOOTTIME), time.monotonic_ns()
        return boot - after, boot - before

    def slept(self) -> bool:
        last_ns = self._at_most_ns
        (at_least_ns, self._at_most_ns) = self._lead_ns()
        return at_least_ns > last_ns + _SLEPT_NS
