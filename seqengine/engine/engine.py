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
from seqengine.engine.states import BUSY
from seqengine.engine.timers import next_timer
from seqengine.hardware.ports import Ports
from seqengine.model.board import Board
from seqengine.model.observed import Observed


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

    def next_due_ns(self) -> int | None:
        """When `run_due` next has something to do, by the ports' clock. None if only an event can change that."""
        timer = next_timer(self._panel)
        return timer[0] if timer else None

    def run_due(self) -> None:
        """Sends the event of the earliest timer, if its time has come."""
        if (timer := next_timer(self._panel)) and timer[0] <= self.clock.now_ns():
            self.send(timer[1])

    def snapshot(self) -> Snapshot:
        return views.snapshot(self._panel)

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
        self._is_dispatching = True
        try:
            faults_before, count = panel.faults.save(Memory()), 0
            while calls.arrived:
                was_busy, state = panel.state in BUSY, panel.state
                self._machine.dispatch(calls.arrived.popleft())
                if calls.kept and panel.state not in BUSY and (was_busy or panel.state is not state):
                    calls.release_kept()
                count += 1
            # Most polls find nothing, and an idle service does little else.
            if not (is_poll and count == 1 and panel.faults.save(Memory()) == faults_before):
                self._host.save(panel.memory())
                for notice in self._light_notices.news():
                    panel.notify(notice)
        finally:
            self._is_dispatching = False
        while calls.outbox:
            calls.outbox.pop(0)()
        if panel.defect and panel.state not in BUSY:
            raise panel.take_defect()
