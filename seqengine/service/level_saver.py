"""Saving the user's levels for the next boot: soon after they change, and not for every key press."""

from seqengine.engine.engine import Engine
from seqengine.store.saved import Saved

_QUIET_NS = 2 * 10**9  # so that a held key is one write to flash memory and not fifty
_LONGEST_NS = 8 * 10**9  # from the first change that is not saved, however many follow
_LONGEST_RETRY_NS = 60 * 10**9


class LevelSaver:
    def __init__(self, engine: Engine, saved: Saved, levels: dict[str, int]) -> None:
        """`levels` are those that are saved now."""
        self._engine, self._saved, self._levels = engine, saved, levels
        self._due_ns: int | None = None
        self._deadline_ns: int | None = None
        self._retry_ns = _QUIET_NS
        self._was_asleep = False

    def next_due_ns(self) -> int | None:
        return self._due_ns

    def run_due(self) -> None:
        is_asleep, now_ns = self._note_changes(), self._engine.clock.now_ns()
        has_fallen_asleep, self._was_asleep = is_asleep and not self._was_asleep, is_asleep
        if self._due_ns is not None and (now_ns >= self._due_ns or has_fallen_asleep):
            self._save()

    def flush(self) -> None:
        self._note_changes()
        if self._due_ns is not None:
            self._save()

    def _note_changes(self) -> bool:
        """Returns whether the system is going to sleep."""
        snapshot = self._engine.snapshot()
        if snapshot.levels_to_save is not None and snapshot.levels_to_save != self._levels:
            now_ns = self._engine.clock.now_ns()
            self._levels = snapshot.levels_to_save
            self._deadline_ns = self._deadline_ns or now_ns + _LONGEST_NS
            self._due_ns = min(now_ns + _QUIET_NS, self._deadline_ns)
        return snapshot.is_asleep

    def _save(self) -> None:
        self._deadline_ns = None
        if self._saved.keep_levels(self._levels, self._engine.snapshot().board):
            self._due_ns = None
            self._retry_ns = _QUIET_NS
        else:
            self._due_ns = self._engine.clock.now_ns() + self._retry_ns
            self._retry_ns = min(2 * self._retry_ns, _LONGEST_RETRY_NS)
