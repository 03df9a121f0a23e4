"""The simulated board of `--sim`, which lasts from one command to the next."""

from contextlib import suppress

from seqengine.errors import HardwareError
from seqengine.hardware.clock import RealClock
from seqengine.model.board import Board
from seqengine.sim.clock import PacedClock, VirtualClock
from seqengine.sim.simulator import Simulator
from seqengine.sim.trace import Swing
from seqengine.store import codec, records
from seqengine.store.places import place

_NAME = "sim-board.json"


def _read() -> tuple[str, int, int, dict[str, object]] | None:
    with suppress(records.Damaged):  # then it starts again, as a board does after a power cut
        match records.read(place("run", _NAME), object_hook=codec.decoder(Swing)):
            case (str(profile), int(then_ns), int(ahead_ns), dict(state)):
                return profile, then_ns, ahead_ns, state
    return None


def last_profile() -> str | None:
    return saved[0] if (saved := _read()) else None


def open_simulator(board: Board, real_time: bool) -> Simulator:
    """Opens the simulated board as it was last saved.

    Virtual time skips the waits, so the board's clock runs ahead of the real one by all that was skipped.
    """
    saved = _read()
    clock = RealClock(max(saved[2], saved[1] - RealClock().now_ns()) if saved else 0)
    simulator = Simulator(board, PacedClock(clock) if real_time else VirtualClock(clock.now_ns()))
    if saved:
        simulator.restore(saved[3])
    return simulator


def keep_simulator(simulator: Simulator, profile: str) -> None:
    now_ns = simulator.clock.now_ns()
    saved = (profile, now_ns, now_ns - RealClock().now_ns(), simulator.save())
    try:
        records.replace(place("run", _NAME), records.seal(codec.encode(saved)))
    except OSError as error:
        raise HardwareError(
            f"{place('run', _NAME)}: {error.strerror}; set SEQENGINE_DIR to a folder that you can write"
        ) from None
    simulator.trace.clear()
