"""Reading a board's lines, PWMs and registers."""

from collections.abc import Collection
from contextlib import suppress
from itertools import takewhile

from seqengine.engine.bus import Bus
from seqengine.engine.lines import Lines
from seqengine.engine.record import Record
from seqengine.errors import BusError, HardwareError, LineError
from seqengine.hardware.ports import Ports
from seqengine.model.board import Board, Device, Switch, output_of, steps_of
from seqengine.model.chip import Registers
from seqengine.model.identity import identity_mismatch
from seqengine.model.observed import Observed
from seqengine.planner.readings import infer_lines, wake_levels


class _WrongChip(HardwareError):
    """Another chip answers at a device's address."""


class Sighting(Record):
    observed: Observed
    silent: dict[str, HardwareError]  # why each device that should have answered did not
    unreadable_pwms: dict[str, HardwareError]

    def raise_for_pwms(self) -> None:
        for error in self.unreadable_pwms.values():
            raise error


class Observer:
    def __init__(self, ports: Ports, bus: Bus, lines: Lines) -> None:
        self._ports, self._bus, self._lines = ports, bus, lines
        self._answered_with: dict[str, list[bool]] = {}  # by device, the switches that were on when it last answered
        self._cleared_flags: dict[str, dict[int, int]] = {}  # by device and register, those that our reads cleared

    def registers(self, device: Device, should_answer: bool = True) -> dict[int, int]:
        """Reads all of a chip's registers but those that hold only flags. The flags among them read as 0."""
        found: dict[int, int] = {}
        read = self._bus.read if should_answer else self._bus.probe
        for first, count in device.chip.plain_spans:
            found.update(enumerate(read(device.name, first, count), first))
        self.keep_flags(device, found)
        return device.chip.without_flags(found)

    def keep_flags(self, device: Device, read: Registers) -> None:
        """Keeps the flags that a read of settings has just cleared, until `take_flags`."""
        for address, mask in device.chip.flags_among_settings().items():
            if raised := read.get(address, 0) & mask:
                kept = self._cleared_flags.setdefault(device.name, {})
                kept[address] = kept.get(address, 0) | raised

    def take_flags(self, device: str) -> dict[int, int]:
        return self._cleared_flags.pop(device, {})

    def observe(self, board: Board, in_doubt: bool, ignoring: Collection[str] = ()) -> Sighting:
        """Reads the board. The lines of `ignoring` count as unknown."""
        levels = {line: self._lines.level(line) for line in board.lines() if line not in ignoring}
        lines = {line: level for line, level in levels.items() if level is not None}
        pwms, unreadable_pwms = {}, {}
        for channel in board.channels():
            try:
                if pwm := self._ports.pwm(channel):
                    pwms[channel] = pwm
            except HardwareError as error:
                unreadable_pwms[channel] = error
        registers: dict[str, dict[int, int]] = {}
        silent: dict[str, HardwareError] = {}
        for name, device in board.devices.items():
            if device.chip.wire or device.is_shut_down(lines):
                self.take_flags(name)  # the chip has lost its own too
                continue
            if in_doubt:
                self._wait_until_ready(device)
            try:
                if (found := self._identified(board, device, lines)) is not None:
                    registers[name] = found
            except (BusError, _WrongChip) as error:
                silent[name] = error
        return Sighting(Observed(registers, lines, pwms, {}, {}, frozenset(silent)), silent, unreadable_pwms)

    def take_over_lines(self, board: Board, in_doubt: bool) -> None:
        """Settles the levels of lines that were found as outputs and read low, from what the chips show.

        An enable is high if its chip answers, and any other line is on if an output that follows it is.
        """
        ambiguous = [line for line in board.lines() if self._lines.is_ambiguous(line)]
        if not ambiguous:
            return
        observed, driven = self.observe(board, in_doubt, ambiguous).observed, self._lines.driven
        shown = (wake_levels(device, name in observed.registers) for name, device in board.devices.items())
        answers = {line: level for levels in shown for line, level in levels.items()}
        if any(driven[line] != answers[line] for line in ambiguous if line in driven and line in answers):
            self._lines.forget(ambiguous)  # they have moved since the last process drove them
        remembered = {line: driven[line] for line in ambiguous if line in driven}
        inferred = infer_lines(board, observed._replace(lines=observed.lines | remembered), {})[0].lines
        for line in ambiguous:
            if line in inferred and line not in remembered:
                with suppress(LineError):  # the plan drives it again, and reports the failure
                    self._lines.assume(line, inferred[line])

    def _wait_until_ready(self, device: Device) -> None:
        """Waits as if the chip had been woken or reset a moment ago."""
        self._ports.clock.sleep_until(self._ports.clock.now_ns() + device.chip.ready_ns())

    def _identified(self, board: Board, device: Device, lines: dict[str, int]) -> dict[int, int] | None:
        """Returns a chip's registers, or None if it is silent and may be unpowered. Raises for any other trouble."""
        should_answer = self._should_answer(board, device, lines)
        try:
            found = self.registers(device, should_answer)
        except BusError:
            if should_answer:
                raise
            return None
        if reason := identity_mismatch(device.chip, found):
            raise _WrongChip(
                f"{device.name}: the chip at {device.address:#04x} on bus {device.bus} is not the {device.chip.name}: "
                f"{reason}; check `chip`, `bus` and `address` in [devices.{device.name}]"
            )
        if not device.wake_lines():
            self._answered_with[device.name] = _switches_before(board, device.name, lines)
        return found

    def _should_answer(self, board: Board, device: Device, lines: dict[str, int]) -> bool:
        """A chip with no enable pin may be fed by an earlier switch, unless it has answered without that."""
        if wake_lines := device.wake_lines():
            return any(lines.get(line) for line in wake_lines)
        switches = _switches_before(board, device.name, lines)
        return all(switches) or self._answered_with.get(device.name) == switches


def _switches_before(board: Board, device: str, lines: dict[str, int]) -> list[bool]:
    """Whether each switch that comes before a device in the sequence is known to be on."""
    ours = {step for output in board.outputs_of(device) for step in steps_of(output)}
    earlier = takewhile(lambda stage: ours.isdisjoint(stage.steps), board.up)
    outputs = (board.outputs[output_of(step)] for stage in earlier for step in stage.steps)
    return [lines.get(o.line, o.active_low) != o.active_low for o in outputs if isinstance(o, Switch)]
