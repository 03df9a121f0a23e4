"""A plan for running with no engine behind it, so with the engine's own looks at the chips written in."""

from collections.abc import Iterator
from typing import NamedTuple

from seqengine.bringup.export.recording import Recording
from seqengine.errors import InputError
from seqengine.model.board import Flash
from seqengine.model.faults import FAULTS, Fault
from seqengine.model.operations import Mark, Operation, Read, Write, sentence
from seqengine.model.quantity import show_us
from seqengine.model.severity import forbids_light, needs_second_look
from seqengine.model.text import listing, printable, quote
from seqengine.planner.draft import Draft
from seqengine.planner.registers import RegisterFile


class Flags(NamedTuple):
    """A look at one register of fault flags, just before LEDs light."""

    device: str
    register: int
    certain: int  # the bits that forbid the light at once
    doubtful: int  # and those that inrush can raise, which do if they are seen twice
    names: tuple[str, ...]


Step = Operation | Flags


def steps(recording: Recording) -> list[Step]:
    _refuse_torches(recording)
    _refuse_chips_that_need_the_engine(recording)
    plan = recording.plan
    found: list[Step] = [*_starting_point(recording)]
    awake = dict.fromkeys(plan.before.registers)
    for index, op in enumerate(plan.ops):
        if plan.marks.get(index, Mark()).lights:
            found += [look for name in awake if name in plan.after.registers for look in _flags(recording, name)]
        if isinstance(op, Read | Write):
            awake[op.device] = None
        found.append(op)
    return found


def words(step: Step) -> str:
    if isinstance(step, Flags):
        return printable(f"{step.device} read {step.register:02X} (no light over {listing(step.names)})")
    return printable(sentence(step))


def timing_notes(recording: Recording) -> list[str]:
    """What the engine would remember from one plan to the next, and a caller has to."""
    notes = []
    if recording.settle_us:
        notes.append(f"The outputs take another {show_us(recording.settle_us)} to settle; run nothing else till then.")
    if recording.board.min_off_us:
        notes.append(f"After a power-down, let {show_us(recording.board.min_off_us)} pass before a power-up (min_off).")
    return notes


def _refuse_torches(recording: Recording) -> None:
    held = recording.board.state(recording.state)
    if torches := [quote(name) for name, output in held.items() if isinstance(output, Flash)]:
        raise InputError(
            f"the state {quote(recording.state)} holds a torch on {listing(torches, 'and')}, and nothing would put it "
            "out at its `torch_limit`; export a state without it, and light it with `seqengine torch`"
        )


def _refuse_chips_that_need_the_engine(recording: Recording) -> None:
    for name in recording.plan.before.registers if not recording.board.state(recording.origin) else ():
        chip = recording.board.devices[name].chip
        raise InputError(
            f"the {chip.name} may have an output on at reset, so it never starts off; use `seqengine apply`"
        )
    spoken_to = (op.device for op in recording.plan.ops if isinstance(op, Read | Write))
    for chip in (recording.board.devices[name].chip for name in dict.fromkeys(spoken_to)):
        if chip.unknown_registers:
            addresses = listing([f"{address:02X}" for address in chip.unknown_registers], "and")
            raise InputError(
                f"the reset value of {addresses} in the {chip.name} is not known, and a table cannot plan from what it "
                "reads; read them from your part, and give them as `reset` in its chip file"
            )
        if chip.flags_among_settings():
            raise InputError(
                f"the {chip.name} has flags that a table's read-back would clear unseen; use `seqengine apply`"
            )


def _starting_point(recording: Recording) -> Iterator[Read]:
    """Makes the reads that check the state that the plan starts from.

    The plan is right only for the registers that it was made from. It checks a chip that it wakes by itself.
    """
    draft = Draft(recording.plan.before)
    for name in recording.plan.before.registers:
        device = recording.board.devices[name]
        why = f"is it the {device.chip.name}, as {recording.origin} leaves it?"
        RegisterFile(draft, device, None).verify("", why, also=device.chip.fields)
    return (op._replace(assumed=True) for op in draft.ops if isinstance(op, Read) and any(op.mask))


def _flags(recording: Recording, device: str) -> Iterator[Flags]:
    board, chip = recording.board, recording.board.devices[device].chip
    for register in chip.flag_masks:
        masks = {
            name: flag.mask_in(register)
            for name, flag in chip.flags.items()
            if flag.mask_in(register) and name in FAULTS and forbids_light(board, Fault(device, name))
        }
        doubtful = sum(
            mask for name, mask in masks.items() if needs_second_look(board, Fault(device, name), recording.plan.after)
        )
        if masks:
            yield Flags(device, register, sum(masks.values()) & ~doubtful, doubtful, tuple(masks))
