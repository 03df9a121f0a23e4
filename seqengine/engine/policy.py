"""What a fault means, given the profile and the chip's settings."""

from seqengine.model.board import Board
from seqengine.model.faults import FAULTS, Fault
from seqengine.model.observed import Observed

CONFIRM_US = 5000  # until a second look: a few of the chips' own deglitch times
_FIRST_REST_US, _LONGEST_REST_US = 10**6, 60 * 10**6
HEALTHY_NS = 60 * 10**9  # after this long with no fault, retries and rests start again from their shortest


def next_rest(last: tuple[int, int] | None, now_ns: int) -> tuple[int, int]:
    """The rest after an electrical fault, as its end and its length. It doubles while the fault keeps coming back."""
    is_back = last is not None and now_ns < last[0] + HEALTHY_NS
    length_us = min(2 * last[1], _LONGEST_REST_US) if last and is_back else _FIRST_REST_US
    return now_ns + length_us * 1000, length_us


def is_grave(board: Board, fault: Fault) -> bool:
    """Whether it takes the panel down. A fault of the flash only takes the flash out of use."""
    return board.policies[fault.name].action != "log" and not fault.of_flash


def forbids_light(board: Board, fault: Fault) -> bool:
    """A shorted rail does, whatever its policy."""
    return is_grave(board, fault) or (FAULTS[fault.name].block == "bias" and not FAULTS[fault.name].transient)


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
    return FAULTS[fault.name].transient and not outlasts_cause(board, fault, observed)
