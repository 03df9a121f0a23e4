"""The guest, as a test sees it. Every wait has a time limit."""

import itertools
import shlex
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from tests.vm.channel import SilenceError
from tests.vm.host import BenchError
from tests.vm.image import Image
from tests.vm.qemu import Qemu

BOOT_TIMEOUT_S = 300
TIMEOUT_S = 90
# The guest learns how long it slept from an RTC that counts whole seconds, and could miss a shorter sleep.
SLEEP_S = 3


@dataclass(frozen=True)
class Result:
    status: int
    stdout: str
    stderr: str


class Machine:
    _qemu: Qemu

    def __init__(self, image: Image, disk: Path) -> None:
        self._image = image
        self._disk = disk
        self._console = disk.with_name("console.log")
        self._ids = itertools.count()

    def __enter__(self) -> Self:
        try:
            self.boot()
        except BenchError as error:
            error.add_note(self.diagnosis())
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def boot(self, initramfs: Path | None = None) -> None:
        """Power on, and wait until systemd has started all that it can."""
        self._qemu = Qemu(self._image, self._disk, self._console, initramfs)
        self._qemu.execute("qmp_capabilities")
        self._wait_for_agent(BOOT_TIMEOUT_S)
        self.run("systemctl is-system-running --wait", check=False, timeout_s=BOOT_TIMEOUT_S)

    def run(self, script: str, *, stdin: str = "", check: bool = True, timeout_s: float = TIMEOUT_S) -> Result:
        """Run a script under `sh -e`, as root."""
        request = {"script": script, "stdin": stdin, "timeout_s": timeout_s}
        result = Result(**self._call("run", request, repr(script), timeout_s + 30))
        if check and result.status:
            raise BenchError(f"{script!r} exited with {result.status}:\n{result.stdout}{result.stderr}")
        return result

    def write(self, path: str, text: str) -> None:
        self.run(f"install -Dm644 /dev/stdin {shlex.quote(path)}", stdin=text)

    def wait_until(self, script: str, timeout_s: float = TIMEOUT_S) -> Result:
        """Repeat a script until it succeeds."""
        deadline = time.monotonic() + timeout_s
        while (result := self.run(script, check=False, timeout_s=timeout_s)).status:
            if time.monotonic() > deadline:
                raise BenchError(f"{script!r} still fails after {timeout_s:g} s: {result}")
            time.sleep(0.2)
        return result

    def bridge(self, command: str, **arguments: Any) -> Any:
        """Call one of the commands that the bridge offers on its control socket."""
        request = {"command": command, "arguments": arguments}
        return self._call("bridge", request, f"the bridge's {command}", TIMEOUT_S)

    def suspend(self, script: str = "systemctl suspend") -> None:
        """Return once the machine is in S3."""
        self._send("spawn", {"script": script})
        self._qemu.wait_for_event("SUSPEND", TIMEOUT_S)

    def wake(self) -> None:
        """Return once systemd has run its resume jobs."""
        time.sleep(SLEEP_S)
        self._qemu.execute("system_wakeup")
        self._wait_for_agent(TIMEOUT_S)
        self.wait_until('! systemctl -q is-active sleep.target && [ -z "$(systemctl list-jobs --no-legend)" ]')

    def power_off(self) -> None:
        self._send("spawn", {"script": "systemctl poweroff"})
        self._qemu.wait_for_event("SHUTDOWN", TIMEOUT_S)
        self.close()

    def reboot(self, initramfs: Path | None = None) -> None:
        """Power-cycle in good order: the disk is kept, and the board behind the bridge starts cold."""
        self.power_off()
        self.boot(initramfs)

    def close(self) -> None:
        """Pull the plug."""
        self._qemu.close()

    def diagnosis(self) -> str:
        """The last lines of the serial console, and of the journal if the guest still answers."""
        console = [line for line in self._console.read_text(errors="replace").splitlines() if line][-30:]
        try:
            self._wait_for_agent(10)
            journal = self.run("journalctl -b -o short-monotonic -n 60", timeout_s=30).stdout
        except BenchError as error:
            journal = f"not available: {error}"
        return "\n".join([f"Serial console ({self._console}):", *console, "", "Journal:", journal])

    def _wait_for_agent(self, timeout_s: float) -> None:
        # What is sent before the port is up is lost, so keep asking.
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline:
            with suppress(SilenceError):
                return self._call("ping", {}, "the agent's answer", 1)
        raise SilenceError(f"waited {timeout_s:g} s for the agent")

    def _send(self, method: str, arguments: dict[str, Any]) -> int:
        number = next(self._ids)
        self._qemu.agent.send({"id": number, "method": method, "arguments": arguments})
        return number

    def _call(self, method: str, arguments: dict[str, Any], what: str, timeout_s: float) -> Any:
        number = self._send(method, arguments)
        reply = self._qemu.agent.expect(what, lambda reply: reply.get("reply_to") == number, timeout_s)
        if "error" in reply:
            raise BenchError(f"{what}: {reply['error']}")
        return reply["result"]
