"""An engine on a board, real or simulated, with its loop, its lock and its files."""

import os
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from seqengine.engine.engine import Engine
from seqengine.engine.host import Host
from seqengine.engine.memory import Memory
from seqengine.engine.replies import Notice
from seqengine.errors import Interrupted, NotThereYet
from seqengine.hardware.ports import Ports
from seqengine.model.board import Board
from seqengine.service.loop import Loop
from seqengine.store import lock
from seqengine.store.cache import Loaded
from seqengine.store.places import holder_socket, place
from seqengine.store.saved import Saved

if TYPE_CHECKING:
    from seqengine.hardware.linux import LinuxPorts
    from seqengine.sim.simulator import Simulator

_LOCK_TIMEOUT_S = 2.0  # long enough for another one-shot command to finish
_LOOK_AGAIN_S = 0.05


class Session(Host):
    def __init__(
        self,
        loaded: Loaded,
        simulated: bool,
        *,
        access: lock.Access = lock.Access.WRITE,
        is_supervised: bool = False,
        takes_over: bool = False,
        real_time: bool = False,
        inherited: Mapping[str, int] | None = None,
        listener: Callable[[Notice], None] = lambda notice: None,
        watchdog: Callable[[], None] = lambda: None,
    ) -> None:
        """With `takes_over`, a suspend or a service that the memory tells of counts as gone."""
        self._loaded, self._listener, self._watchdog = [loaded], listener, watchdog
        self.is_supervised = is_supervised
        self._lock = lock.take(place("run", "sim.lock" if simulated else "lock"), access, _LOCK_TIMEOUT_S)
        self.saved = Saved(simulated, self._warn)
        self.simulator: Simulator | None = None
        self._linux: LinuxPorts | None = None
        self._inherited = set(inherited or ())
        self._borrowed: set[str] = set()  # the lines that the first-light program holds too
        self.ports: Ports
        if simulated:
            from seqengine.store.simulated import open_simulator

            self.ports = self.simulator = open_simulator(loaded.board, real_time or is_supervised)
        else:
            from seqengine.hardware import linux

            if access is not lock.Access.READ and os.path.exists(holder_socket()):
                inherited = self._with_borrowed_lines(inherited or {})
            self.ports = self._linux = linux.LinuxPorts(loaded.board, inherited)
        self.found_memory = memory = self.saved.memory(loaded.board)
        if takes_over:
            memory = memory._replace(suspended=False, serving=False)
        if os.environ.get("SEQENGINE_LOG") == "debug":
            from seqengine.service.debug_log import log_transitions

            log_transitions()
        self.engine = Engine(loaded.board, self.ports, self, memory, is_supervised)
        self.loop = Loop(self.engine)
        if loaded.board.inputs:
            from seqengine.service.input_poller import InputPoller

            self.loop.add_poller(InputPoller(self.engine, self.ports))

    def _warn(self, message: str) -> None:
        self.notify(Notice("warning", message))

    def _with_borrowed_lines(self, inherited: Mapping[str, int]) -> dict[str, int]:
        from seqengine.service import first_light

        borrowed = first_light.borrow(self._warn)
        self._borrowed = set(borrowed)
        for name in borrowed.keys() & inherited.keys():  # the last service stored it, and died before it said so
            os.close(borrowed.pop(name))
        return {**inherited, **borrowed}

    @property
    def loaded(self) -> Loaded:
        """The profile that the engine is running. The end of a trial can change it, as well as a reload."""
        if len(self._loaded) == 1:
            return self._loaded[0]
        board = self.engine.snapshot().board
        return next(each for each in self._loaded if each.board is board)

    def offer(self, loaded: Loaded) -> Board:
        """Notes a profile that the engine is about to be given, and may refuse."""
        in_use = self.engine.snapshot().boards_in_use
        self._loaded = [loaded, *(each for each in self._loaded if any(each.board is board for board in in_use))]
        return loaded.board

    @property
    def has_lock(self) -> bool:
        return self._lock is not None

    def claim(self, wait_s: float = 0, stop_signal: Callable[[], str | None] = lambda: None) -> None:
        """Takes hold of the board. Its nodes have no device units to order a service after, so it can wait for them."""
        deadline, told = time.monotonic() + wait_s, False
        while True:
            try:
                return self.ports.claim()
            except NotThereYet as error:
                if time.monotonic() >= deadline:
                    raise
                if not told:
                    self.notify(Notice("waiting", f"waiting up to {wait_s:g} s: {error}"))
                told = True
            if name := stop_signal():
                raise Interrupted(f"interrupted by {name} while waiting for the hardware")
            time.sleep(_LOOK_AGAIN_S)

    def for_the_store(self) -> tuple[dict[str, int], list[str]]:
        """Returns the line requests that systemd's descriptor store lacks, and the names that it should let go of."""
        if self._linux is None:
            return {}, []
        stored = self._inherited.difference(self._linux.discarded)
        return {name: fd for name, fd in self._linux.descriptors().items() if name not in stored}, self._linux.discarded

    def keep_borrowed_lines(self) -> None:
        """Lets the first-light program go. Call it once the claimed lines will be held until a power-down."""
        if self._linux and self._borrowed:
            from seqengine.service import first_light

            first_light.take_over(self._borrowed, self._linux.line_names().values(), self._warn)
            self._borrowed = set()

    def lines_that_may_drop(self) -> list[str]:
        """Returns the lines that no other process holds."""
        names = self._linux.line_names() if self._linux else {}
        return [line for line in self.loaded.board.lines() if names.get(line) not in self._borrowed]

    def close(self) -> None:
        self.loop.close()
        self.ports.close()
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    # What the engine asks of its host

    def save(self, memory: Memory) -> None:
        if self.has_lock:
            loaded = self.loaded
            self.saved.keep_memory(memory, loaded.board)
            if self.simulator and memory.under_way is None:
                from seqengine.store.simulated import keep_simulator

                keep_simulator(self.simulator, os.path.abspath(loaded.path))

    def notify(self, notice: Notice) -> None:
        self._listener(notice)

    def heartbeat(self) -> None:
        self._watchdog()
