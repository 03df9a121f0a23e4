"""From a profile's spelling of a PWM channel to its place in sysfs. Exports nothing."""

import os
import re
from collections.abc import Collection

from seqengine.errors import HardwareError, NotThereYet
from seqengine.hardware import nodes
from seqengine.hardware.pwm import Channel
from seqengine.model.text import listing, printable, quote


def place_of(spelling: str) -> str:
    return f"PWM {printable(spelling)}"


class ChannelFinder:
    def __init__(self, root: str, inverted: Collection[str] = ()) -> None:
        """`inverted` has the spellings of the channels that are lit while their pin is low."""
        self._inverted = inverted
        self._folder = os.path.join(root, "sys/class/pwm")
        self._channels: dict[str, Channel] = {}

    def find(self, spelling: str) -> Channel:
        if spelling not in self._channels:
            channel = self._locate(place_of(spelling), spelling)
            for other in self._channels.values():
                if other.folder == channel.folder:
                    raise HardwareError(
                        f"{channel.place}: {other.place} is also {channel}; give each device its own channel"
                    )
            self._channels[spelling] = channel
        return self._channels[spelling]

    def _locate(self, place: str, spelling: str) -> Channel:
        parts = re.fullmatch("(.+):([0-9]{1,9})", spelling)  # a PCI device's name has colons of its own
        if not parts:
            raise HardwareError(f'{place}: that is not a channel; write it as in "pwmchip0:0"')
        chip = self._controller(place, parts[1])
        try:
            count = int(nodes.read(f"{chip}/npwm"))
        except OSError as error:
            raise nodes.refusal(place, f"{chip}/npwm", error) from error
        if int(parts[2]) >= count:
            raise HardwareError(f"{place}: the controller has channels 0 to {count - 1}; correct the number")
        return Channel(place, chip, int(parts[2]), spelling in self._inverted)

    def _controller(self, place: str, name: str) -> str:
        devices = {chip: nodes.link_name(f"{chip}/device") for chip in nodes.numbered(self._folder, "pwmchip")}
        found = [chip for chip, device in devices.items() if name in (os.path.basename(chip), device)]
        if not found:
            known = [f"{os.path.basename(chip)} of {device}" for chip, device in devices.items()]
            raise NotThereYet(
                f"{place}: no PWM controller is named {quote(name)} ({nodes.on_offer(known)}); "
                "correct the name, or enable the controller in the device tree"
            )
        if len(found) > 1:
            choices = listing([os.path.basename(chip) for chip in found])
            raise HardwareError(f"{place}: it could be on {choices}; write the one that you mean")
        return found[0]
