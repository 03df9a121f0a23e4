"""What a fault means, given the profile and the chip's settings."""

from seqengine.model.board import Board
from seqengine.model.faults import FAULTS, Fault
from seqengine.model.observed import Observed

SECOND_LOOK_US = 5000  # until a flag is read again: a few of the chips' own deglitch times


def is_fatal(board: Board, fault: Fault) -> bool:
    """Whether a fault takes the panel down. A fault of the flash only takes the flash out of use."""
    return board.policies[fault.name].action != "log" and not fault.of_flash


def forbids_light(board: Board, fault: Fault) -> bool:
    """Whether no LED may come on over a fault. That holds for a shorted rail, whatever its policy."""
    return is_fatal(board, fault) or (FAULTS[fault.name].block == "bias" and not FAULTS[fault.name].transient)


def outlasts_cause(board: Board, fault: Fault, observed: Observed) -> bool:
    """Whether the chip may have shut an output down, or holds the flag, until it is started afresh."""
    if fault.device not in observed.registers:
        return False
    chip = board.devices[fault.device].chip
    if (flag := chip.flags.get(fault.name)) is None:
        return False
    action = f"{FAULTS[fault.name].block}.{fault.name.rpartition('_')[2]}_action"
    acts = chip.value(action, observed.registers[fault.device]) not in (None, "report")
    return acts or flag.holds == "until-reset" or flag.stops == "until-re-enabled"


def needs_second_look(board: Board, fault: Fault, observed: Observed) -> bool:
    """Whether a fault counts only if its flag is seen twice."""
    return FAULTS[fault.name].transient and not outlasts_cause(board, fault, observed)
