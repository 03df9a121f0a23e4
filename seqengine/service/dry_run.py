"""Plans that are only shown, from each of the places where one can start."""

from contextlib import closing
from typing import Any

from seqengine.bringup.check import Rig
from seqengine.errors import InputError
from seqengine.model.board import Board
from seqengine.model.observed import Observed, Sent
from seqengine.model.wiring import rewired, wiring
from seqengine.planner.plan import plan
from seqengine.planner.readings import infer_lines
from seqengine.service.commands import Commands
from seqengine.service.documents import Document, of_plan, unknown_reset_warning
from seqengine.service.session import Session
from seqengine.store.cache import Loaded
from seqengine.store.lock import Access


def from_board(loaded: Loaded, state: str, simulated: bool) -> Document:
    """Plans from the board as it is. It writes nothing, reads no flag register and requests no line."""
    with closing(Session(loaded, simulated, access=Access.READ)) as session:
        return Commands(session).plan(state)


def from_state(board: Board, state: str, origin: str) -> Document:
    target, rig = board.state(state), Rig(board)
    rig.runner.reach(board.state(origin))
    notes = [unknown_reset_warning(device) for device in board.devices.values() if device.chip.unknown_registers]
    return of_plan(board, rig.plan_to(target), state, notes)


def from_dump(board: Board, state: str, path: str, device: str | None) -> Document:
    from seqengine.bringup.readers.detect import read_dump
    from seqengine.bringup.replay import observed_from_dump

    target = board.state(state)
    observed, notes = observed_from_dump(board, read_dump(path), path, device)
    observed, assumed = infer_lines(board, observed, {})
    return of_plan(board, plan(board, observed, target), state, notes + assumed)


def from_service(board: Board, state: str, seen: dict[str, Any]) -> Document:
    """What another profile would change on the board that a service has."""
    if changed := rewired(seen["wiring"], wiring(board)):
        raise InputError(
            f"the running service has other wiring for {changed}; plan with --from off, or stop the service"
        )
    found = Observed(**seen["observed"])
    observed = found._replace(
        registers={name: dict(map(tuple, pairs)) for name, pairs in seen["observed"]["registers"].items()},
        pwms={channel: (period_ns, duty_ns) for channel, (period_ns, duty_ns) in found.pwms.items()},
        sent={name: Sent(*sent) for name, sent in found.sent.items()},
        silent=frozenset(found.silent),
        half_done=frozenset(found.half_done),
    )
    return of_plan(board, plan(board, observed, board.state(state)), state) | {"simulated": seen["simulated"]}
