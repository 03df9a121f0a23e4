"""From a profile's spelling of a GPIO line to a chip and an offset. Requests no line."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import gpiod
from gpiod.line import Direction

from seqengine.errors import HardwareError, NotThereYet
from seqengine.hardware import nodes
from seqengine.model.text import listing, printable, quote

CONSUMER = "seqengine"


class Line(NamedTuple):
    spelling: str
    path: str
    chip: str  # the kernel's name for it, whichever link led there
    offset: int
    consumer: str | None  # None if free, and empty if its holder gave no name
    is_output: bool

    def __str__(self) -> str:
        return f"{self.chip}:{self.offset}"


def place_of(spelling: str) -> str:
    return f"line {printable(spelling)}"


def busy(line: Line) -> HardwareError:
    if line.consumer == CONSUMER:
        cause = "another seqengine; go through its service, or stop that or the `apply --hold`"
    elif line.consumer:
        cause = f"{quote(line.consumer)}; stop that program, or take the line from it in the device tree"
    else:
        cause = "an unnamed user or another pin function; check `gpioinfo` and the pin multiplexing"
    return HardwareError(f"{place_of(line.spelling)}: {line} is held by {cause}")


class LineFinder:
    """One look at the GPIO chips. Make another to see those that have appeared since."""

    def __init__(self, root: str) -> None:
        self._dev = os.path.join(root, "dev")
        self._spellings: dict[str, str] = {}

    def find(self, spelling: str) -> Line:
        place = place_of(spelling)
        try:
            path, offset = self._locate(spelling)
            with _opened(path) as chip:
                about = chip.get_info()
                if offset >= about.num_lines:
                    raise HardwareError(
                        f"{place}: {about.name} has lines 0 to {about.num_lines - 1}; correct the offset"
                    )
                info = chip.get_line_info(offset)
        except OSError as error:
            if error.errno in nodes.ABSENT:
                raise NotThereYet(
                    f"{place}: there is no {error.filename}; "
                    "load the controller's driver, or find its number with `gpiodetect`"
                ) from error
            raise nodes.refusal(place, error.filename, error) from error
        consumer = (info.consumer or "") if info.used else None
        line = Line(spelling, path, about.name, offset, consumer, info.direction is Direction.OUTPUT)
        if (first := self._spellings.setdefault(str(line), spelling)) != spelling:
            raise HardwareError(f"{place}: {place_of(first)} is also {line}; give each job a line of its own")
        return line

    def _locate(self, spelling: str) -> tuple[str, int]:
        found: list[tuple[str, int]] = []
        if parts := re.fullmatch("(.+):([0-9]{1,9})", spelling):
            if re.fullmatch("gpiochip[0-9]+", parts[1]):
                return os.path.join(self._dev, parts[1]), int(parts[2])
            found = [(path, int(parts[2])) for path, chip in self._chips.items() if chip.label == parts[1]]
        found = found or self._names.get(spelling, [])
        if not found:
            cause = f"no GPIO chip is labelled {quote(parts[1])}" if parts else "no GPIO line has that name"
            raise NotThereYet(
                f"{place_of(spelling)}: {cause}; "
                "look it up with `gpioinfo` or `gpiodetect`, or load the controller's driver"
            )
        if len(found) > 1:
            choices = [f"{self._chips[path].name}:{offset}" for path, offset in found]
            raise HardwareError(f"{place_of(spelling)}: it could be {listing(choices)}; write the one that you mean")
        return found[0]

    @cached_property
    def _chips(self) -> dict[str, gpiod.ChipInfo]:
        """The GPIO chips, by path.

        A chip that cannot be opened fails the search: it might hold the line that was meant.
        """
        chips: dict[str, gpiod.ChipInfo] = {}
        for path in nodes.numbered(self._dev, "gpiochip"):
            with _opened(path) as chip:
                # A link to a chip, such as Raspberry Pi OS keeps for gpiochip4, is not a second chip.
                if chip.get_info() not in chips.values():
                    chips[path] = chip.get_info()
        return chips

    @cached_property
    def _names(self) -> dict[str, list[tuple[str, int]]]:
        """Maps each line name to all the lines that have it.

        gpiod's own search stops at the first match, and so cannot tell that a name repeats.
        """
        names: dict[str, list[tuple[str, int]]] = {}
        for path, about in self._chips.items():
            with _opened(path) as chip:
                for offset in range(about.num_lines):
                    if name := chip.get_line_info(offset).name:
                        names.setdefault(name, []).append((path, offset))
        return names


@contextmanager
def _opened(path: str) -> Iterator[gpiod.Chip]:
    try:
        with gpiod.Chip(path) as chip:
            yield chip
    except OSError as error:
        error.filename = path  # gpiod leaves it out
        raise
