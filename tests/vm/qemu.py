"""One QEMU process, from power-on to exit."""

import socket
import subprocess
from pathlib import Path

from tests.vm.channel import Channel
from tests.vm.host import BenchError
from tests.vm.image import Image

KERNEL_OPTIONS = (
    "console=ttyS0 TERM=dumb quiet systemd.show_status=yes panic=-1",
    "systemd.firstboot=off",  # Or the boot waits for a key.
    "preempt=full",  # The bridge runs as soon as a transfer wakes it.
    "mitigations=off",
    "root=/dev/vda rootfstype=ext4 fsck.mode=skip noresume",  # For an initramfs from initramfs-tools.
)
MONITOR_TIMEOUT_S = 30


class Qemu:
    def __init__(self, image: Image, disk: Path, console: Path, initramfs: Path | None = None) -> None:
        monitor, monitor_end = socket.socketpair()
        agent, agent_end = socket.socketpair()
        options = {
            "-accel": "tcg",
            # Guest time is counted in instructions, 2 ns each, so a busy host trips no time-out in there.
            "-icount": "shift=1",
            "-m": "1024",
            "-display": "none",
            "-device": "VGA",  # It has no driver until a test asks for a display.
            "-kernel": image.kernel,
            "-initrd": initramfs or image.initramfs,
            "-append": " ".join(KERNEL_OPTIONS),
            "-drive": f"file={disk},format=raw,if=virtio,cache=unsafe",
        }
        command = [
            *("setpriv", "--pdeathsig", "KILL"),  # QEMU must not outlive a test run that is killed.
            *("qemu-system-x86_64", "-nodefaults", "-no-reboot"),
            *(word for option in options.items() for word in option),
            *("-chardev", f"socket,id=monitor,fd={monitor_end.fileno()}", "-mon", "monitor,mode=control"),
            *("-serial", "stdio"),
            *("-chardev", f"socket,id=agent,fd={agent_end.fileno()}", "-serial", "chardev:agent"),
        ]
        with monitor_end, agent_end, console.open("ab") as log:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=(monitor_end.fileno(), agent_end.fileno()),
            )
        self._monitor = Channel(monitor)
        self.agent = Channel(agent)

    def execute(self, command: str) -> None:
        self._monitor.send({"execute": command, "id": command})
        reply = self._monitor.expect(command, lambda reply: reply.get("id") == command, MONITOR_TIMEOUT_S)
        if "error" in reply:
            raise BenchError(f"QEMU refused {command}: {reply['error']['desc']}")

    def wait_for_event(self, name: str, timeout_s: float) -> None:
        self._monitor.expect(f"the {name} event", lambda message: message.get("event") == name, timeout_s)

    def close(self) -> None:
        self._process.kill()
        self._process.wait(MONITOR_TIMEOUT_S)
        self._monitor.close()
        self.agent.close()
