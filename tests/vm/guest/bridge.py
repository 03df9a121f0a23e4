"""Put a board behind a real /dev/i2c-0 and /dev/gpiochip0, by playing a CP2112 to the kernel's driver."""

import gc
import os
import select
import socket
from pathlib import Path

from tests.vm.guest.board import Board, RegisterFile
from tests.vm.guest.control import Control
from tests.vm.guest.cp2112 import Cp2112
from tests.vm.guest.panel import Panel
from tests.vm.guest.recorder import Recorder
from tests.vm.guest.uhid import Uhid

# On disk, because a board stays fitted through a reboot.
FITTED = Path("/opt/bench/fitted.toml")


def fitted_board() -> Board:
    board = Panel(FITTED) if FITTED.exists() else RegisterFile({0x11: 0x20, 0x3E: 0x04})
    gc.freeze()  # A collection that walked all of pydantic would outlast the driver's patience.
    return board


def notify_ready() -> None:
    if "NOTIFY_SOCKET" not in os.environ:  # In an initramfs.
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.sendto(b"READY=1", os.environ["NOTIFY_SOCKET"])


def main() -> None:
    def fit(profile: str | None) -> None:
        """Swap in a cold board: a profile's, or with none a plain register file."""
        FITTED.unlink(missing_ok=True)
        if profile:
            FITTED.symlink_to(profile)
        recorder.board = fitted_board()

    def cut_power_in_sleep() -> None:
        if isinstance(recorder.board, Panel):
            recorder.board.lose_power()

    recorder = Recorder(fitted_board(), on_sleep=cut_power_in_sleep)
    control = Control(
        {
            "log": recorder.log,
            "mark": recorder.mark,
            "fit": fit,
            "outputs": lambda: recorder.board.outputs(),
            "verdict": lambda: recorder.board.verdict(),
            "lose_power": lambda: recorder.board.lose_power(),
            "set_pwm": lambda **waveform: recorder.board.simulator.set_pwm(**waveform),
            "inject": lambda device, fault: recorder.board.simulator.inject(device, fault),
            "clear": lambda: recorder.board.simulator.clear(),
        }
    )
    uhid = Uhid(Cp2112(recorder, on_probed=notify_ready))
    while True:
        ready, _, _ = select.select([uhid, control], [], [])
        recorder.notice_sleep()
        ready[0].serve_one()


if __name__ == "__main__":
    main()
