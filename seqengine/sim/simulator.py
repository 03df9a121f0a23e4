"""A simulated board behind the same ports as a real one."""

from typing import TYPE_CHECKING, Any

from seqengine.errors import BusError, InputError
from seqengine.model import keys
from seqengine.model.board import Board, Supply, Switch, kind_of, output_of, rail_of
from seqengine.model.text import quote, suggest
from seqengine.sim.chip_model import ChipModel
from seqengine.sim.clock import VirtualClock
from seqengine.sim.pin_chips import MODELS
from seqengine.sim.register_chip import RegisterChip
from seqengine.sim.trace import INPUT, LONG_AGO_NS, PwmChange, Swing, Trace, Transfer

if TYPE_CHECKING:
    from seqengine.hardware.ports import Clock

UNFORESEEN = 0xA5


class Simulator:
    """Starts as a board does that has just been powered: every output off, every chip at its reset values."""

    def __init__(self, board: Board, clock: "Clock | None" = None, unknown_pattern: int = UNFORESEEN) -> None:
        """`unknown_pattern` fills the registers whose reset value is not known. A plan shows them as 0 does."""
        self.board, self.trace = board, Trace()
        self.clock: Clock = clock or VirtualClock()
        self.chips: dict[str, ChipModel] = {}
        self._wired_to: dict[str, tuple[ChipModel, str]] = {}
        for name, device in board.devices.items():
            output = next(iter(board.outputs_of(name)), None)
            chip = (
                MODELS[device.chip.protocol](device, self.trace, output)
                if device.chip.wire
                else RegisterChip(device, self.trace, board.outputs_of(name), unknown_pattern)
            )
            self.chips[name] = chip
            self._wired_to |= {line: (chip, role) for role, line in device.pins.items()}
            if isinstance(output, Supply) and output.select_line:
                self._wired_to[output.select_line] = (chip, "select")
        self._pwm_of = {d.pwm.channel: (self.chips[name], d.pwm) for name, d in board.devices.items() if d.pwm}
        high = {o.line for o in board.outputs.values() if isinstance(o, Switch) and o.active_low}
        self.lines = {line: Swing("", line, LONG_AGO_NS, LONG_AGO_NS, 0, line in high) for line in board.lines()}
        self.pwms = {pwm.channel: (pwm.period_ns, pwm.high_ns(pwm.period_ns, 0)) for _, pwm in self._pwm_of.values()}
        self.inputs = {name: Swing(INPUT, name, LONG_AGO_NS, LONG_AGO_NS, 1, 1) for name in board.inputs}
        # Bus errors, by the number of the transfer from now. True lets the transfer land before it fails.
        self.bus_errors: dict[int, bool] = {}
        self.transfers = 0
        for name, device in board.devices.items():
            if device.chip.enables_set_at_reset():
                self.preload(name, {})

    # The ports

    def claim(self) -> None:
        """Does nothing: there is nobody to take a simulated board from."""

    def close(self) -> None:
        """Does nothing: the lines keep their levels, as those of some kernels do."""

    def read(self, device: str, register: int, count: int) -> bytes:
        return self._transfer(device, register, count, None)

    def write(self, device: str, register: int, data: bytes) -> None:
        self._transfer(device, register, len(data), data)

    def _transfer(self, device: str, register: int, count: int, data: bytes | None) -> bytes:
        self._tick()
        chip = self.register_chip(device)
        lands = self.bus_errors.pop(self.transfers, None)
        self.transfers += 1
        if lands is not False:
            if data is not None:
                chip.write(register, data)
            moved = chip.read(register, count) if data is None else data
            self.trace.transfers.append(Transfer(chip.now_ns, device, data is not None, register, moved))
        if lands is not None:
            raise BusError(f"{device}: {'time-out' if lands else 'no acknowledge'} on the bus (simulated)")
        return moved

    def level(self, line: str) -> int:
        return int(self.lines[line].after)

    def is_surely_low(self, line: str) -> bool:
        return not self.level(line)

    def set_level(self, line: str, level: int) -> None:
        if level == self.level(line):
            return
        now_ns = self._tick()
        self.lines[line] = Swing("", line, now_ns, now_ns, 1 - level, level)
        self.trace.swings.append(self.lines[line])
        if line in self._wired_to:
            chip, role = self._wired_to[line]
            chip.advance(now_ns)
            chip.set_pin(role, level)

    def input(self, name: str) -> bool:
        return bool(self.inputs[name].after)

    def pwm(self, channel: str) -> tuple[int, int]:
        return self.pwms[channel]

    def set_pwm(self, channel: str, period_ns: int, duty_ns: int) -> None:
        self.pwms[channel] = (period_ns, duty_ns)
        self.trace.pwms.append(PwmChange(self._tick(), channel, period_ns, duty_ns))
        chip, source = self._pwm_of[channel]
        chip.advance(self.clock.now_ns())
        chip.set_pwm(period_ns, source.high_ns(period_ns, duty_ns))

    def _tick(self) -> int:
        """Advances the clock by a nanosecond.

        Operations take next to no time, so that none hides a short wait; but they do have an order.
        """
        self.clock.spin_until(self.clock.now_ns() + 1)
        return self.clock.now_ns()

    # Looking at it

    def chip(self, device: str) -> ChipModel:
        chip = self.chips[self.board.device(device).name]
        chip.advance(self.clock.now_ns())
        return chip

    def register_chip(self, device: str) -> RegisterChip:
        chip = self.chip(device)
        assert isinstance(chip, RegisterChip)
        return chip

    def signal_of(self, step: str) -> tuple[str, str]:
        """The device and signal of the swings that show a step."""
        output = self.board.outputs[output_of(step)]
        return ("", output.line) if isinstance(output, Switch) else (output.device, rail_of(step) or kind_of(output))

    def swing(self, step: str) -> Swing:
        device, signal = self.signal_of(step)
        return self.chip(device).swing(signal) if device else self.lines[signal]

    def value(self, step: str) -> float:
        """Where a step is heading: millivolts, microamps, or 1 for a switch that is on."""
        output = self.board.outputs[output_of(step)]
        after = self.swing(step).after
        return after != output.active_low if isinstance(output, Switch) else after

    def run_out(self) -> None:
        """Lets time pass until nothing moves any more."""
        wires = [device.chip.wire for device in self.board.devices.values() if device.chip.wire]
        self.clock.sleep_until(
            self.clock.now_ns() + max((max(w.shutdown_ns, w.pwm_shutdown_ns) for w in wires), default=0)
        )
        ends = [swing.end_ns for name in self.chips for swing in self.chip(name).swings.values()]
        self.clock.sleep_until(max(ends, default=0))

    # Acting on it

    def preload(self, device: str, registers: dict[int, int]) -> None:
        """Leaves a chip as a bootloader did long ago: awake, holding these values, all of them in effect."""
        spec = self.board.devices[device]
        if spec.is_shut_down({line: self.level(line) for line in self.lines}):
            self.set_level(spec.wake_lines()[0], 1)
        chip = self.register_chip(device)
        chip.registers |= {
            at: v for at, v in spec.chip.without_flags(registers).items() if at in spec.chip.plain_registers
        }
        for name in (keys.RESET, keys.RESET_SPARING_BIAS):  # they clear themselves
            if name in spec.chip.fields:
                spec.chip.fields[name].store(chip.registers, 0)
        chip.in_effect = dict(chip.registers)
        chip.level_written = True
        chip.answers_at_ns = chip.fixed_ready_ns = LONG_AGO_NS
        chip.react()
        chip.backdate()
        chip.duty_measured_ns = LONG_AGO_NS
        chip.swings = {n: s._replace(start_ns=LONG_AGO_NS, end_ns=LONG_AGO_NS) for n, s in chip.swings.items()}
        chip.react()
        self.trace.clear()

    def inject(self, device: str, fault: str) -> None:
        """Injects a fault.

        The fault stays until `clear`. `drift` is a stray write, which flips the lowest bit of a register.
        """
        chip = self.chip(device)
        if fault not in chip.faults():
            name = self.board.devices[device].chip.name
            way_out = suggest(fault, chip.faults()) if chip.faults() else "nothing reports its faults, so name another"
            raise InputError(f"the {name} has no fault {quote(fault)}; {way_out}")
        if fault == "drift" and isinstance(chip, RegisterChip):
            fields = self.board.devices[device].chip.fields
            victims = [
                f"{kind_of(o)}.{key}"
                for o in self.board.outputs_of(device)
                for key in ("level", "boost", "positive", "timeout")
            ]
            for field in [fields[name] for name in victims if name in fields][:1]:
                field.store(chip.registers, field.code(chip.registers) ^ 1)
        else:
            chip.conditions |= {fault}
            chip.react()

    def set_input(self, name: str, on: bool) -> None:
        if name not in self.inputs:
            raise InputError(f"the profile has no input {quote(name)}; {suggest(name, list(self.inputs))}")
        if on != self.input(name):
            now_ns = self._tick()
            self.inputs[name] = Swing(INPUT, name, now_ns, now_ns, not on, on)
            self.trace.swings.append(self.inputs[name])

    def clear(self) -> None:
        for name in self.chips:
            self.chip(name).conditions = frozenset()
            self.chip(name).react()

    def power_cycle(self, device: str | None = None) -> None:
        """The chips lose their supply for a moment. The lines belong to the processor, and stay."""
        for name in [device] if device else self.chips:
            self.chip(name).power_cycle()

    # Keeping it

    def save(self) -> dict[str, Any]:
        chips = {name: (self._identity(name), self.chip(name).save()) for name in self.chips}
        return {"lines": dict(self.lines), "pwms": dict(self.pwms), "chips": chips, "inputs": dict(self.inputs)}

    def restore(self, saved: dict[str, Any]) -> None:
        """Restores whatever of `saved` is still on this board; a profile may have changed since."""
        for name, (identity, state) in saved["chips"].items():
            if name in self.chips and identity == self._identity(name):
                self.chips[name].restore(state)
        self.lines |= {line: swing for line, swing in saved["lines"].items() if line in self.lines}
        self.inputs |= {name: swing for name, swing in saved.get("inputs", {}).items() if name in self.inputs}
        for line, (chip, role) in self._wired_to.items():
            if chip.pins.get(role, 0) != self.level(line):
                chip.advance(self.clock.now_ns())
                chip.set_pin(role, self.level(line))
        for channel, (period_ns, duty_ns) in saved["pwms"].items():
            if channel in self.pwms:
                self.pwms[channel] = (period_ns, duty_ns)
                chip, source = self._pwm_of[channel]
                chip.duty = source.high_ns(period_ns, duty_ns) / period_ns

    def _identity(self, name: str) -> str:
        device = self.board.devices[name]
        wired = (device.chip.name, sorted(device.chip.registers), device.pins, device.pwm and device.pwm.channel)
        return repr(wired) + " inverted" * bool(device.pwm and device.pwm.inverted)
