"""The tables that tell the program where each chip, line, PWM and input is, and how to see that a panel is on."""

import re
from collections.abc import Iterable

from seqengine.bringup.check import Rig
from seqengine.bringup.export import c
from seqengine.bringup.export.linux.literals import string
from seqengine.bringup.export.recording import Recording
from seqengine.model import keys
from seqengine.model.board import Bias, Board, Device, Input, State, Supply, Switch, output_of
from seqengine.model.chip import RAILS, Registers
from seqengine.model.observed import Observed
from seqengine.model.operations import Operation, Write
from seqengine.model.text import printable
from seqengine.planner.draft import Draft
from seqengine.planner.plan import plan
from seqengine.planner.registers import RegisterFile

Pattern = tuple[tuple[int, int, int], ...]  # each a register, a mask and a value

_NUMBERED = re.compile("(.+):([0-9]{1,9})")


def tables(recording: Recording, wiring: c.Wiring) -> str:
    board, target = recording.board, recording.board.state(recording.state)
    powered_down = _registers_after_power_down(board)
    resets, chips = [], []
    for number, (name, device) in enumerate(wiring.on_bus.items()):
        members = _chip(device, powered_down[name], wiring)
        if ops := _soft_reset(device):
            resets.append(c.table(f"seq_soft_reset_{number}", ops, wiring))
            members.append(f".soft_reset = seq_soft_reset_{number}")
        chips.append(",\n     ".join(members))
    lists = [
        _list("seq_chip seq_chips", chips, ".place"),
        _list("seq_output seq_outputs", (_output(board, target, line) for line in wiring.lines), ".gpio.place"),
        _list("seq_pwm seq_pwms", (_pwm(device) for device in board.devices.values() if device.pwm), ".place"),
        _list("seq_watched seq_inputs", map(_input, board.inputs.values()), ".place"),
    ]
    return "\n".join([*resets, *lists])


def _list(declaration: str, entries: Iterable[str], end: str) -> str:
    rows = "".join(f"    {{{entry}}},\n" for entry in entries)
    return f"static struct {declaration}[] = {{\n{rows}    {{{end} = NULL}}\n}};\n"


def _place(kind: str, name: str) -> str:
    return f".place = {string(f'{kind} {printable(name)}')}"


# Chips


def _chip(device: Device, powered_down: list[Registers], wiring: c.Wiring) -> list[str]:
    chip, enable = device.chip, device.pins.get("enable")
    vendor = _pattern(device, [keys.VENDOR], chip.reset_values()) if chip.vendor is not None else ()
    lookalikes = [
        tuple((bits.register, bits.mask, value << bits.low) for bits, value in signature.items())
        for _, signature in chip.lookalikes
    ]
    switches = sorted(keys.SWITCHES.intersection(chip.fields) - {keys.STRINGS})
    off = list(dict.fromkeys(_pattern(device, switches, values) for values in (chip.reset_values(), *powered_down)))
    wanted = {register for pattern in (vendor, *lookalikes, *off) for register, _, _ in pattern}
    spans = "".join(f"{{0x{first:02X}, {count}}}, " for first, count in _spans(device, wanted))
    return [
        f"{_place('device', device.name)}, .part = {string(printable(chip.name))}",
        f"{_bus(str(device.bus))}, .address = 0x{device.address:02X}",
        f".enable = {wiring.lines[enable] if enable else 'SEQ_NONE'}",
        f".spans = (const struct seq_span[]){{{spans}{{0, 0}}}}",
        f".vendor = {_patterns([vendor])}",
        f".lookalikes = {_patterns(lookalikes)}",
        f".off = {_patterns(off)}",
    ]


def _bus(spelling: str) -> str:
    if number := re.fullmatch("(?:i2c-)?([0-9]+)", spelling):
        spelling = f"/dev/i2c-{int(number[1])}"
    return f".{'path' if spelling.startswith('/') else 'adapter'} = {string(spelling)}"


def _registers_after_power_down(board: Board) -> dict[str, list[Registers]]:
    """By device, what a power-down from each state has written by the time that it shuts the chip down."""
    found: dict[str, list[Registers]] = {name: [] for name in board.devices}
    for state in board.states.values():
        rig = Rig(board)
        rig.runner.reach(state)
        down = plan(board, rig.runner.look(), {})
        registers = {name: dict(values) for name, values in down.before.registers.items()}
        for op in down.ops:
            if isinstance(op, Write):
                registers[op.device].update(enumerate(op.data, op.register))
        for name, values in registers.items():
            found[name].append(values)
    return found


def _pattern(device: Device, fields: list[str], values: Registers) -> Pattern:
    masks: dict[int, int] = {}
    for bits in (bits for name in fields for bits in device.chip.fields[name].bits):
        masks[bits.register] = masks.get(bits.register, 0) | bits.mask
    return tuple((register, mask, values[register] & mask) for register, mask in sorted(masks.items()))


def _patterns(patterns: list[Pattern]) -> str:
    end = (0, 0, 0)
    entries = [*(bits for pattern in patterns for bits in (*pattern, end)), end]
    return (
        "(const struct seq_bits[]){" + ", ".join("{{0x{:02X}, 0x{:02X}, 0x{:02X}}}".format(*e) for e in entries) + "}"
    )


def _spans(device: Device, wanted: set[int]) -> list[tuple[int, int]]:
    """The reads that cover `wanted`, as a first register and a count. None goes through a register of flags."""
    hits = (sorted(wanted.intersection(range(first, first + count))) for first, count in device.chip.plain_spans)
    return [(each[0], each[-1] - each[0] + 1) for each in hits if each]


def _soft_reset(device: Device) -> list[Operation]:
    if "enable" in device.pins or keys.RESET not in device.chip.fields:
        return []
    draft = Draft(Observed({device.name: device.chip.reset_values()}, {}, {}, {}, {}))
    RegisterFile(draft, device, keys.RESET).send_reset()
    return draft.ops


# Lines, PWMs and inputs


def _gpio(spelling: str) -> str:
    members = [_place("line", spelling), f".name = {string(spelling)}"]
    if parts := _NUMBERED.fullmatch(spelling):
        kind = "node" if re.fullmatch("gpiochip[0-9]+", parts[1]) else "label"
        members += [f".{kind} = {string(parts[1])}", f".offset = {int(parts[2])}"]
    return f".gpio = {{{', '.join(members)}}}"


def _output(board: Board, target: State, line: str) -> str:
    switch = next((o for o in board.outputs.values() if isinstance(o, Switch) and o.line == line), None)
    role = _role_of_switch(board, target, switch) if switch else _role_of_pin(board, line)
    return f"{_gpio(line)},\n     .role = SEQ_{role}, .off_level = {int(bool(switch and switch.active_low))}"


def _role_of_pin(board: Board, line: str) -> str:
    for device in board.devices.values():
        if line == device.pins.get("strobe"):
            return "STROBE"
        if line in map(device.pins.get, RAILS) or (device.bus is None and line == device.pins.get("enable")):
            return "POWERS_OUTPUT"
    return "GOES_OFF_FIRST"


def _role_of_switch(board: Board, target: State, switch: Switch) -> str:
    """A switch may itself be what lights the panel. Not so if a chip's output follows it, or a chip feeds the panel.

    That output then tells whether the panel is lit.
    """
    stages = [[output_of(step) for step in stage.steps] for stage in board.up if stage.steps]
    place = next((index for index, names in enumerate(stages) if switch.name in names), None)
    if place is None:
        return "POWERS_OUTPUT"
    earlier = [target[name] for names in stages[:place] for name in names if name in target]
    later = [target[name] for names in stages[place + 1 :] for name in names if name in target]
    if all(isinstance(o, Switch) for o in later) and not any(isinstance(o, Bias | Supply) for o in earlier):
        return "POWERS_OUTPUT"
    return "FIRST_SUPPLY" if place == 0 and switch.name in target and not switch.toggle_us else "GOES_OFF_FIRST"


def _pwm(device: Device) -> str:
    assert device.pwm is not None
    controller, _, number = device.pwm.channel.rpartition(":")
    powers_output = device.bus is None and "enable" not in device.pins
    return (
        f"{_place('PWM', device.pwm.channel)}, .controller = {string(controller)}, .number = {int(number)}, "
        f".is_inverted = {str(device.pwm.inverted).lower()}, .powers_output = {str(powers_output).lower()}"
    )


def _input(given: Input) -> str:
    source = _gpio(given.line) if given.line else f".connector = {string(given.connector or '')}"
    return (
        f"{_place('input', given.name)}, {source},\n     .on_level = {int(not given.active_low)}, "
        f".has_timeout = {str(given.timeout_us is not None).lower()}"
    )
