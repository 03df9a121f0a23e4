"""Reading the engine and the board for a host, without changing either."""

from seqengine.engine import answers, events
from seqengine.engine.panel import Panel
from seqengine.engine.replies import Snapshot, Status
from seqengine.engine.states import ASLEEP, BUSY, DOWN, State
from seqengine.model import keys
from seqengine.model.board import Board, Flash, Output
from seqengine.model.board import State as Outputs
from seqengine.model.inputs import without_followers
from seqengine.model.observed import Observed
from seqengine.planner.plan import plan
from seqengine.planner.readings import changes, infer_lines, read_outputs


def snapshot(panel: Panel) -> Snapshot:
    wanted, trial, trial_left_us = panel.wanted, panel.wanted.trial, None
    if trial:
        left_us = trial.length_us if trial.until_ns is None else (trial.until_ns - panel.clock.now_ns()) // 1000
        trial_left_us = max(0, left_us)
    offered = (call.event.board for call in panel.calls.kept if isinstance(call.event, events.Apply | events.Reload))
    return Snapshot(
        board=wanted.board,
        boards_in_use=(wanted.board, *([trial.before.board] if trial else []), *filter(None, offered)),
        engine=panel.state.parent,
        state=wanted.state_name,
        is_busy=panel.state in BUSY,
        is_asleep=panel.state in ASLEEP,
        is_idle=wanted.idle is not None,
        is_blanked=wanted.is_blanked,
        is_fading=bool(wanted.fades),
        is_powered=bool(panel.executor.reached),
        lights={light.name: light for light in wanted.lights()},
        torches={name: _torch_ua(panel.executor.reached.get(name)) for name in panel.executor.torches_lit_at_ns},
        trial_left_us=trial_left_us,
        levels_to_save=wanted.levels_to_save(),
        faults=panel.faults.present,
        latched=panel.faults.latched,
        last_fault=panel.faults.last,
    )


def _torch_ua(output: Output | None) -> int:
    return int(output.settings[keys.TORCH_CURRENT]) if isinstance(output, Flash) else 0


def observe(panel: Panel, must_answer: bool) -> tuple[Observed, list[str]]:
    """Returns the board as it stands, and what had to be assumed of it.

    It is not read in the middle of a plan, nor while suspended, when the bus may be asleep as well.
    """
    executor = panel.executor
    at_hand = executor.present() if panel.state in BUSY else executor.known if panel.state is State.SUSPENDED else None
    if at_hand:
        return executor.dated(at_hand), []
    observed = executor.inspect(panel.wanted.board, must_answer)
    return infer_lines(panel.wanted.board, observed, panel.memory().lines)


def status(panel: Panel) -> Status:
    observed = observe(panel, must_answer=False)[0]
    state, engine = answers.shown_state(panel), panel.state.parent
    board = panel.wanted.board
    inputs = {name: panel.inputs.read(name) for name in board.inputs}
    if not panel.is_supervised and panel.state not in DOWN | BUSY:  # only the board itself can say
        held = without_followers(board, panel.target(), (name for name, on in inputs.items() if not on))
        candidates = [(state, panel.target()), *([(state, held)] if inputs else []), *board.states.items()]
        state = _matching_state(board, observed, candidates)
        engine = "off" if state == "off" else "suspended" if panel.state in ASLEEP else "active"
    return Status(snapshot(panel), observed, state, engine, panel.is_supervised, inputs)


def _matching_state(board: Board, observed: Observed, candidates: list[tuple[str, Outputs]]) -> str:
    """Returns the first candidate that the board is in. A torch comes and goes, so it does not count."""
    lit = {name for name, reading in read_outputs(board, observed).items() if reading.on}
    flashes = {name for name, output in board.outputs.items() if isinstance(output, Flash)}
    for name, target in candidates:
        if target.keys() - flashes == lit - flashes:
            found = changes(board, plan(board, observed, target))
            if all(change.name.partition(".")[0] in flashes or change.name in board.devices for change in found):
                return name
    return "unknown"
