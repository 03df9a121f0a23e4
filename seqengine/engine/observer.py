"""Looking at a board without changing it."""

from collections.abc import Callable, Collection
from contextlib import suppress
from itertools import takewhile

from seqengine.engine.bus import Bus
from seqengine.engine.lines import Lines
from seqengine.engine.memory import Memory
from seqengine.errors import BusError, HardwareError, LineError
from seqengine.hardware.ports import Ports
from seqengine.model.board import Board, Device, Switch, output_of, steps_of
from seqengine.model.identity import impostor
from seqengine.model.observed import Observed
from seqengine.planner.readings import infer_lines


class Observer:
    def __init__(
        self, board: Callable[[], Board], ports: Ports, memory: Memory, on_failure: Callable[[], None]
    ) -> None:
        """A reload can replace the board, so it is asked for each time."""
        self._board, self.ports, self.memory = board, ports, memory
        self.bus, self.lines = Bus(ports, on_failure), Lines(ports, memory.lines, memory.readable)
        self._has_taken_over = False
        self.trouble: dict[str, HardwareError] = {}  # why each silent device of the last look was so
        self._answered_with: dict[str, list[bool]] = {}

    @property
    def board(self) -> Board:
        return self._board()

    def registers(self, device: Device, should_answer: bool = True) -> dict[int, int]:
        """All but those that hold flags."""
        found: dict[int, int] = {}
        read = self.bus.read if should_answer else self.bus.probe
        for first, count in device.chip.plain_spans:
            found.update(enumerate(read(device.name, first, count), first))
        return found

    def observe(self) -> Observed:
        if not self._has_taken_over:
            self._has_taken_over = True
            if ambiguous := [line for line in self.board.lines() if self.lines.is_ambiguous(line)]:
                self._take_over(ambiguous)
        return self._observe({})

    def _take_over(self, ambiguous: list[str]) -> None:
        """Settles the levels of lines that were found as outputs and read low, from what the chips show.

        An enable is high if its chip answers, and any other line is on if an output that follows it is.
        """
        observed, driven = self._observe(ambiguous), self.lines.driven
        chips = (device for device in self.board.devices.values() if not device.chip.wire)
        answers = {chip.pins["enable"]: chip.name in observed.registers for chip in chips if "enable" in chip.pins}
        if any(driven[line] != answers[line] for line in ambiguous if line in driven and line in answers):
            self.lines.forget(ambiguous)  # they have moved since the last process drove them
        remembered = {line: driven[line] for line in ambiguous if line in driven}
        inferred = infer_lines(self.board, observed._replace(lines=observed.lines | remembered), {})[0].lines
        for line in ambiguous:
            if line in inferred and line not in remembered:
                with suppress(LineError):  # the plan drives it again, and reports the failure
                    self.lines.assume(line, inferred[line])

    def _observe(self, ignoring: Collection[str]) -> Observed:
        ports, clock = self.ports, self.ports.clock
        levels = {line: self.lines.level(line) for line in self.board.lines() if line not in ignoring}
        lines = {line: level for line, level in levels.items() if level is not None}
        pwms = {channel: pwm for channel in self.board.channels() if (pwm := ports.pwm(channel))}
        registers, self.trouble = {}, {}
        for name, device in self.board.devices.items():
            enable = device.pins.get("enable")
            if device.chip.wire or (enable and lines.get(enable) == 0):
                continue
            if self.memory.in_doubt:  # it may have been woken or reset a moment ago
                delays = (device.chip.delay_ns(event, device.chip.reset_values()) for event in ("enable", "reset"))
                clock.sleep_until(clock.now_ns() + max(delays))
            should_answer = self._should_answer(device, lines)
            try:
                found = self.registers(device, should_answer)
            except BusError as error:
                if should_answer:
                    self.trouble[name] = error
                continue
            if reason := impostor(device.chip, found):
                self.trouble[name] = HardwareError(
                    f"{name}: the chip at {device.address:#04x} on bus {device.bus} is not the {device.chip.name}: "
                    f"{reason}; check `chip`, `bus` and `address` in [devices.{name}]"
                )
            else:
                registers[name] = found
                if not enable:
                    self._answered_with[name] = self._feeds(name, lines)
        return self.dated(Observed(registers, lines, pwms, {}, {}, frozenset(self.trouble)))

    def dated(self, observed: Observed) -> Observed:
        """With what we remember, as of now."""
        memory, now_ns = self.memory, self.ports.clock.now_ns()
        return observed._replace(
            sent=dict(memory.sent),
            ages_us={step: (now_ns - at_ns) // 1000 for step, at_ns in memory.settled_at_ns.items()},
            in_doubt=memory.in_doubt,
            half_done=memory.half_done,
        )

    def _feeds(self, device: str, lines: dict[str, int]) -> list[bool]:
        """Whether each switch that comes before a device in the sequence is known to be on."""
        ours = {step for output in self.board.outputs_of(device) for step in steps_of(output)}
        earlier = takewhile(lambda stage: ours.isdisjoint(stage.steps), self.board.up)
        outputs = (self.board.outputs[output_of(step)] for stage in earlier for step in stage.steps)
        return [lines.get(o.line, o.active_low) != o.active_low for o in outputs if isinstance(o, Switch)]

    def _should_answer(self, device: Device, lines: dict[str, int]) -> bool:
        """A chip with no enable pin may be fed by one of those switches, unless it has answered without them."""
        if enable := device.pins.get("enable"):
            return enable in lines
        feeds = self._feeds(device.name, lines)
        return all(feeds) or self._answered_with.get(device.name) == feeds
