"""Where a board stands in the middle of a plan, worked out from the operations so far."""

from collections.abc import Sequence

from seqengine.model.board import Board
from seqengine.model.observed import Observed
from seqengine.model.operations import Operation, Pin, Pulses, Pwm, Read, Write


def observed_after(board: Board, start: Observed, operations: Sequence[Operation]) -> Observed:
    if not operations:
        return start
    registers = {name: dict(values) for name, values in start.registers.items()}
    lines, pwms = dict(start.lines), dict(start.pwms)
    woken_by = {line: device for device in board.devices.values() for line in device.wake_lines()}
    for op in operations:
        match op:
            case Read() | Write():
                values = registers.setdefault(op.device, board.devices[op.device].chip.reset_values())
                values.update(enumerate(op.data if isinstance(op, Write) else op.expect, op.register))
            case Pin():
                lines[op.line] = op.level
                if op.line in woken_by and woken_by[op.line].is_shut_down(lines):
                    registers.pop(woken_by[op.line].name, None)
            case Pulses():
                lines[op.line] = op.phases[-1].level
            case Pwm():
                pwms[op.channel] = (op.period_ns, op.duty_ns)
    return start._replace(registers=registers, lines=lines, pwms=pwms)
