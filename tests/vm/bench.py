"""The product on the guest, and the board behind the bridge."""

import json
import shlex
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from tests.vm import host
from tests.vm.guest.recorder import Event
from tests.vm.image import VENV, ensure_image
from tests.vm.machine import Machine
from tests.vm.root import INSTALLS, PROFILES, Root, build_wheels

UNITS = "seqengine.service seqengine-boot.service seqengine-sleep.service seqengine-resume.service"
# For tests that use the bus with no unit. After a reboot, only the units load it.
LOAD_I2C_DEV = "modprobe i2c-dev"


@contextmanager
def booted() -> Iterator[Machine]:
    """A guest with the checkout's wheel in it, and no unit of the product yet."""
    image, scratch = ensure_image(), Path(tempfile.mkdtemp(prefix="seqengine-vm-"))
    try:
        root = Root(image, scratch / "tree")
        root.install_product(build_wheels(scratch / "wheels"))
        root.install_bench()
        root.stage_installs()
        with Machine(image, root.pack(scratch / "disk.ext4")) as machine:
            machine.run(LOAD_I2C_DEV)
            yield machine
    finally:
        host.remove_tree(scratch)


def profile(name: str) -> str:
    return f"{PROFILES}/{name}.toml"


def guest_tool(name: str, *arguments: str) -> str:
    return shlex.join(["env", "-C", "/opt/bench", f"{VENV}/bin/python", "-m", f"tests.vm.guest.{name}", *arguments])


class Bench:
    def __init__(self, vm: Machine) -> None:
        self.vm = vm
        # For hardware that the product may be using: `strip` runs these once the units have stopped.
        self.cleanups = ExitStack()
        self._cursor = vm.run("journalctl -n 0 -q --show-cursor").stdout.removeprefix("-- cursor:").strip()

    # Setting the scene

    def fit(self, name: str) -> None:
        self.vm.bridge("fit", profile=profile(name))

    def install(self, name: str) -> None:
        """Fit a board, and put in place what `seqengine install` wrote for it."""
        self.fit(name)
        self.vm.run(f"cp -a {INSTALLS}/{name}/. /; systemctl daemon-reload")

    def serve(self, name: str) -> None:
        self.install(name)
        self.vm.run("systemctl start seqengine")
        self.story()

    def override(self, unit: str, *settings: str) -> None:
        """Add settings to a unit's [Service] section."""
        self.vm.write(f"/etc/systemd/system/{unit}.service.d/test.conf", "\n".join(["[Service]", *settings, ""]))
        self.vm.run("systemctl daemon-reload")

    def strip(self) -> None:
        """Leave no trace of the product but its wheel."""
        self.vm.run(f"""
            for unit in {UNITS}; do [ ! -e /etc/systemd/system/$unit ] || systemctl stop $unit; done
            find /etc/systemd/system -name 'seqengine*' -prune -exec rm -r {{}} +
            rm -rf /etc/systemd/system/systemd-backlight@*.d
            rm -rf /etc/seqengine /run/seqengine /var/lib/seqengine /var/cache/seqengine
            systemctl reset-failed
            {LOAD_I2C_DEV}
        """)
        self.vm.bridge("fit", profile=None)
        self.cleanups.close()

    # What the board saw

    def outputs(self) -> dict[str, int]:
        return self.vm.bridge("outputs")

    def story(self) -> list[str]:
        """What switched since the last call, in order. A broken rule is the end of the test."""
        verdict = self.vm.bridge("verdict")
        if verdict["broken"]:
            raise AssertionError(f"the witness objects: {verdict}")
        return verdict["story"]

    @contextmanager
    def recording(self) -> Iterator[list[Event]]:
        """The list holds every transfer and edge once the block has ended."""
        events: list[Event] = []
        start = self.vm.bridge("mark")
        yield events
        events += self.vm.bridge("log", since=start)

    # What the system says

    def registers(self, *numbers: int, bus: int = 0) -> dict[int, int]:
        values = self.vm.run("\n".join(f"i2cget -y {bus} 0x11 {number}" for number in numbers)).stdout.split()
        return {number: int(value, 16) for number, value in zip(numbers, values, strict=True)}

    def line_events(self, script: str) -> list[str]:
        return sorted(self.vm.run(guest_tool("line_watch", script)).stdout.splitlines())

    def report(self, command: str) -> dict[str, Any]:
        return json.loads(self.vm.run(f"seqengine {command} --json").stdout)

    def unit(self, key: str, name: str = "seqengine") -> str:
        return self.vm.run(f"systemctl show --value -p {key} {name}").stdout.strip()

    def wait_for_journal(self, pattern: str, priority: str = "info", unit: str = "seqengine") -> str:
        """The unit's lines that match, of this priority or graver, since this bench was made."""
        # With a filter, the --after-cursor of systemd 252 skips the first line that matches.
        journal = f"journalctl -u {unit} -o cat -p {priority} --cursor {shlex.quote(self._cursor)}"
        return self.vm.wait_until(f"{journal} | grep -E {shlex.quote(pattern)}").stdout


def changes(events: list[Event]) -> list[Event]:
    return [event for event in events if event["kind"] in ("write", "edge")]
