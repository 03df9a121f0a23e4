"""The engine as its hosts see it: send an event, ask when the next is due, and read where things stand."""

from collections.abc import Callable

from seqengine.engine import answers, events, views
from seqengine.engine.calls import Call
from seqengine.engine.host import Host
from seqengine.engine.light_notices import LightNotices
from seqengine.engine.machine import PanelMachine
from seqengine.engine.memory import Memory
from seqengine.engine.panel import Panel
from seqengine.engine.replies import Levels, Reply, Snapshot, Status
from seqengine.engine.states import BUSY, READY, WORKING
from seqengine.engine.timers import next_timer
from seqengine.hardware.ports import Ports
from seqengine.model.board import Board
from seqengine.model.observed import Observed

_WATCHING_INPUTS = READY | WORKING


class Engine:
    """No method waits for more than a few milliseconds, unless a transfer does."""

    def __init__(
        self,
        board: Board,
        ports: Ports,
        host: Host | None = None,
        memory: Memory | None = None,
        is_supervised: bool = False,
    ) -> None:
        """`is_supervised` says that the host will stay and keep calling `run_due`, so a fault can be retried."""
        self.clock = ports.clock
        self._host = host or Host()
        self._panel = Panel(board, ports, self._host, memory or Memory(), is_supervised)
        self._machine = PanelMachine(self._panel)
        self._light_notices = LightNotices(self._panel)
        self._is_dispatching = False
        self._timer = next_timer(self._panel)  # only an event can change it
        self._snapshot: Snapshot | None = None
        self.revision = 0  # it rises with each event that may have changed the snapshot

    def send(self, event: events.Event, respond: Callable[[Reply], None] | None = None) -> None:
        """Sends an event. `respond` is called once, when its work is done, which may be before this returns."""
        call, calls = Call(event, respond), self._panel.calls
        if calls.kept:
            self._panel.prepare(call)
            if call.refusal is None:
                calls.withdraw_replaced_by(event)
        calls.arrived.append(call)
        if not self._is_dispatching:
            self._dispatch_all(is_poll=isinstance(event, events.PollDue))

    def warm_up(self) -> None:
        """Does now what the first event of each kind would otherwise have to wait for."""
        self._machine.add_all()

    def next_due_ns(self) -> int | None:
        """When `run_due` next has something to do, by the ports' clock. None if only an event can change that."""
        return self._timer[0] if self._timer else None

    def run_due(self) -> None:
        """Sends the event of the earliest timer, if its time has come."""
        if (timer := self._timer) and timer[0] <= self.clock.now_ns():
            self.send(timer[1])

    def snapshot(self) -> Snapshot:
        """It is kept until the next event, because each source takes one at each turn."""
        if self._snapshot is None or self._is_dispatching or self._snapshot.trial_left_us is not None:
            self._snapshot = views.snapshot(self._panel)
        return self._snapshot

    def expected_inputs(self) -> dict[str, bool]:
        """The inputs that something depends on now, each with its level. A host sends `InputChanged` for any other."""
        panel = self._panel
        return panel.inputs.expected(panel.state in BUSY) if panel.state in _WATCHING_INPUTS else {}

    def status(self) -> Status:
        """Reads the board as well, but not its fault flags."""
        return views.status(self._panel)

    def observe(self) -> tuple[Observed, list[str]]:
        """Returns the board for a dry run, and what had to be assumed. Raises if a chip does not answer."""
        return views.observe(self._panel, must_answer=True)

    def levels(self, output: str | None = None) -> Levels:
        return answers.levels(self._panel, output)

    def memory(self) -> Memory:
        return self._panel.memory()

    def _dispatch_all(self, is_poll: bool) -> None:
        """Takes each waiting event through the machine, saves the memory, and only then replies."""
        panel, calls = self._panel, self._panel.calls
        self._is_dispatching, is_unchanged = True, False
        try:
            faults_before, count = panel.faults.summary(), 0
            while calls.arrived:
                was_busy, state = panel.state in BUSY, panel.state
                self._machine.dispatch(calls.arrived.popleft())
                if calls.kept and panel.state not in BUSY and (was_busy or panel.state is not state):
                    calls.release_kept()
                count += 1
            # Most polls find nothing, and an idle service does little else.
            is_unchanged = is_poll and count == 1 and panel.faults.summary() == faults_before
            if not is_unchanged:
                self._host.save(panel.memory())
                for notice in self._light_notices.news():
                    panel.notify(notice)
        finally:
            self._is_dispatching = False
            self._timer = next_timer(panel)
            if not is_unchanged or panel.state in BUSY:
                self._snapshot = None
                self.revision += 1
        while calls.outbox:
            calls.outbox.pop(0)()
        if panel.defect and panel.state not in BUSY:
            raise panel.take_defect()
