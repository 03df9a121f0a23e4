"""What outlasts a process: the engine's memory for one boot, and the user's brightness for good."""

import json
import os
from collections.abc import Callable
from functools import cache

from seqengine.engine.memory import Memory
from seqengine.errors import InputError
from seqengine.model.board import Backlight, Board
from seqengine.model.files import read_bytes
from seqengine.model.levels import floor_of
from seqengine.store import records
from seqengine.store.places import place
from seqengine.store.shapes import Maybe, fits

_MAX_LEVELS_BYTES = 64 * 1024

_COUNT, _TIME = range(2**31), range(-(2**63), 2**63)
_MEMORY = {
    "state": Maybe(str),
    "levels": {str: _COUNT},
    "lit_levels": {str: _COUNT},
    "idle": Maybe((Maybe(str), {str: _COUNT})),
    "trial_until_ns": Maybe(_TIME),
    "latched_before_trial": [(str, str)],
    "attempts": {str: _COUNT},
    "suspended": bool,
    "serving": bool,
    "before_trial": Maybe((Maybe(str), {str: _COUNT})),
    "faults": [(str, str)],
    "latched": [(str, str)],
    "retries": _COUNT,
    "settled_at_ns": {str: _TIME},
    "sent": {str: (str, Maybe(range(2**16)))},
    "lines": {str: range(2)},
    "rests": {str: (_TIME, _COUNT)},
    "flashes": {str: (_TIME, _COUNT)},
    "readable": [str],
    "in_doubt": bool,
    "half_done": [str],
    "under_way": Maybe({str: _COUNT}),
    "chips": {str: str},
    "percent_only": [str],
}


@cache
def _boot() -> str:
    try:
        with open("/proc/sys/kernel/random/boot_id") as file:
            return file.read().strip()
    except OSError:
        return ""


def _chips(board: Board) -> dict[str, str]:
    return {name: f"{device.chip.name} on {device.pins.get('enable')}" for name, device in board.devices.items()}


def _is_level(value: object) -> bool:
    return type(value) is int and value > 0


def _in_the_same_unit(levels: dict[str, int], percent_only: list[str], board: Board) -> dict[str, int]:
    """Leaves out the lights that have gained or lost their `max_current` since: their numbers mean other things."""
    changed = set(percent_only).symmetric_difference(board.percent_only_lights())
    return {name: level for name, level in levels.items() if name not in changed}


class Saved:
    """The files that keep the engine's memory and the levels.

    Trouble with these files is told to `warn`, and never stops the panel from lighting.
    """

    def __init__(self, simulated: bool, warn: Callable[[str], None]) -> None:
        prefix = "sim-" if simulated else ""
        self._memory_path = place("run", f"{prefix}memory.json")
        self._levels_path = place("state", f"{prefix}levels.json")
        self._warn = warn
        self._memory_written: Memory | None = None
        self._warned: set[str] = set()

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._warn(message)

    def memory(self, board: Board) -> Memory:
        try:
            saved = records.read(self._memory_path)
            if saved is not None and not fits(saved, _MEMORY):
                raise records.Damaged("it is from another release")
        except records.Damaged as error:
            self._warn(f"{self._memory_path} was not used: {error}; the board is taken as it is found")
            return Memory(in_doubt=True)
        if saved is None or saved.get("boot") != _boot():
            return Memory()
        memory, now = Memory.from_json(saved), _chips(board)
        # The profile may be another by now.
        then = saved.get("chips", now)
        sources = board.devices.keys() | board.inputs.keys()
        faults = tuple(fault for fault in memory.faults if fault.device in sources)
        percent_only = saved.get("percent_only", [])
        return memory._replace(
            levels=_in_the_same_unit(memory.levels, percent_only, board),
            lit_levels=_in_the_same_unit(memory.lit_levels, percent_only, board),
            sent={name: sent for name, sent in memory.sent.items() if then.get(name) == now.get(name)},
            faults=faults,
            latched=tuple(fault for fault in memory.latched if fault in faults),
            latched_before_trial=tuple(f for f in memory.latched_before_trial if f.device in sources),
        )

    def keep_memory(self, memory: Memory, board: Board) -> None:
        if memory != self._memory_written:
            context = {"boot": _boot(), "chips": _chips(board), "percent_only": board.percent_only_lights()}
            content = records.seal(memory.as_json() | context)
            self._memory_written = memory if self._write(self._memory_path, content, durable=False) else None

    def _levels(self, board: Board) -> dict[str, int]:
        if not os.path.exists(self._levels_path):
            return {}
        try:
            match json.loads(read_bytes(self._levels_path, _MAX_LEVELS_BYTES)):
                case {"format": 1, "levels": dict(levels)} as saved if all(map(_is_level, levels.values())):
                    if fits(percent_only := saved.get("percent_only", []), [str]):
                        return _in_the_same_unit(levels, percent_only, board)
        except (InputError, ValueError, RecursionError):
            pass
        self._warn_once(f"{self._levels_path} is damaged, or from a newer release; the profile's own levels are used")
        return {}

    def levels(self, board: Board) -> dict[str, int]:
        """The saved levels for a boot, which never comes back as black, nor as so dim that it looks it."""
        return {
            name: max(current_ua, floor_of(light))
            for name, current_ua in self._levels(board).items()
            if isinstance(light := board.outputs.get(name), Backlight)
        }

    def keep_levels(self, levels: dict[str, int], board: Board) -> bool:
        """Saves the levels, and returns whether that worked. A light that is off keeps the level that it had."""
        before = self._levels(board)
        kept = {name: current_ua or before[name] for name, current_ua in levels.items() if current_ua or name in before}
        if kept == before:
            return True
        records.remove_drafts(self._levels_path)
        content: dict[str, object] = {"format": 1, "levels": kept}
        if percent_only := board.percent_only_lights():
            content["percent_only"] = percent_only
        return self._write(self._levels_path, json.dumps(content).encode() + b"\n", durable=True)

    def _write(self, path: str, content: bytes, durable: bool) -> bool:
        try:
            records.replace(path, content, durable)
        except OSError as error:
            self._warn_once(f"{path} cannot be written: {error.strerror}; going on without it")
            return False
        return True
