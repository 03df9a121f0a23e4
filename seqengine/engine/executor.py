"""Carries out plans, and is the one record of what was done to the board.

A plan runs as a generator. At any wait of more than a few milliseconds it yields the time at which to go on, so
the host's loop stays free. Closing the generator cuts the plan short, which is safe after any operation. A pulse
train is one operation, and no wait stands between a read-back and its enable, so neither is ever split.
"""

from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from seqengine.engine.bus import Bus
from seqengine.engine.errors import FaultError, RetryableError
from seqengine.engine.inputs import InputIsOff, Inputs
from seqengine.engine.lines import Lines
from seqengine.engine.memory import Memory, Span
from seqengine.engine.observer import Observer, Sighting
from seqengine.engine.progress import observed_after
from seqengine.engine.pulses import Outcome, send
from seqengine.errors import BusError, LineError
from seqengine.hardware.ports import Ports
from seqengine.model import keys
from seqengine.model.board import Board, Flash, State, steps_of
from seqengine.model.faults import Fault
from seqengine.model.observed import Observed
from seqengine.model.operations import (
    Await,
    Mark,
    Operation,
    Pin,
    Plan,
    Pulses,
    Pwm,
    Read,
    Wait,
    Write,
    describe,
    sentence,
)
from seqengine.model.quantity import show_us

_T = TypeVar("_T")
Job = Generator[int, None, _T]  # yields each time at which it is to go on

_LONGEST_BLOCK_NS = 3_000_000  # a shorter wait is slept through
_LONGEST_RUN_NS = 6_000_000  # after this long without a yield, even a short wait yields
_WAKE_EARLY_NS = 1_500_000  # a loop's time-out is good to a millisecond, so the end of a wait is slept here
_AWAIT_EVERY_NS = (10**6, 20 * 10**6)  # an input is read 50 times in its `timeout`, within these limits
_UNMARKED = Mark()


class Executor:
    def __init__(
        self,
        board: Board,
        ports: Ports,
        memory: Memory,
        inputs: Inputs,
        before_plan: Callable[[], None],
        heartbeat: Callable[[], None],
    ) -> None:
        """`before_plan` saves the memory, in case the process is killed. `heartbeat` follows a failed transfer."""
        self.board, self.clock = board, ports.clock
        self._ports, self._before_plan = ports, before_plan
        self.inputs = inputs
        self.bus = Bus(ports, heartbeat)
        self._lines = Lines(ports, memory.lines, memory.readable)
        self.observer = Observer(ports, self.bus, self._lines)
        self._has_taken_lines = False
        # What holds from one process to the next
        self._settled_at_ns = dict(memory.settled_at_ns)
        self._sent = dict(memory.sent)
        self._in_doubt = memory.in_doubt
        self._half_done = frozenset(memory.half_done)
        self._under_way: dict[str, int] | None = None  # what the running plan moves, with the times to settle
        self.flashes = dict(memory.flashes)  # by output, the last one
        # What the last job left
        self.known: Observed | None = None  # None unless it finished
        self.reached: State = {}
        self.torches_lit_at_ns: dict[str, int] = {}
        self.is_stuck = False  # a power-down left something on
        # The running job
        self.operations: list[Operation] = []  # those that were begun, the one that failed included
        self.has_fired = False
        self._never_woke: set[str] = set()
        self._seen: Observed | None = None  # at the start of its present plan, or at its last look
        self._progress = 0  # how many of `operations` had been begun by then
        self._paced_ns = 0  # the end of the last move or wait
        self._yielded_ns = 0
        if memory.under_way is not None:
            self._recover_from_kill(memory.under_way)

    def _recover_from_kill(self, under_way: dict[str, int]) -> None:
        """The last process died in the middle of a plan, so any of its steps may have moved just now."""
        now_ns = self.clock.now_ns()
        self._settled_at_ns |= {step: now_ns + settle_us * 1000 for step, settle_us in under_way.items()}
        self._half_done = self._half_done.union(under_way)
        self.distrust_chips()

    def save(self, memory: Memory) -> Memory:
        return memory._replace(
            settled_at_ns=dict(self._settled_at_ns),
            sent=dict(self._sent),
            lines=dict(self._lines.driven),
            readable=tuple(sorted(self._lines.readable)),
            flashes=dict(self.flashes),
            in_doubt=self._in_doubt,
            half_done=tuple(sorted(self._half_done)),
            under_way=self._under_way,
        )

    # The start and the end of a job

    def begin(self, board: Board) -> None:
        self.board = board
        self._seen = self.present()
        self.operations = []
        self.has_fired = False
        self._never_woke = set()
        self._progress = 0
        self._yielded_ns = self.clock.now_ns()
        self.bus.reset()

    @property
    def has_changed_board(self) -> bool:
        """Whether the job may have changed anything so far."""
        return any(not isinstance(op, Read | Wait | Await) for op in self.operations)

    def never_woken(self) -> set[str]:
        """The chips that the job found shut down and has not written to. They have nothing on, however silent."""
        return self._never_woke - {op.device for op in self.operations if isinstance(op, Write)}

    def arrive(self, target: State, plan: Plan) -> None:
        """Notes that `plan` has reached `target`."""
        if not target:
            self._lines.drive_again(plan.after.lines)
        self.known = plan.after
        self.reached = target
        self.inputs.note_reached(self.board, target)
        self.is_stuck = False
        self._in_doubt = False
        self._half_done = frozenset()
        # A torch's limit runs from when it was lit, so asking again does not extend it.
        self.torches_lit_at_ns = {
            name: self.torches_lit_at_ns.get(name, self.clock.now_ns())
            for name, output in target.items()
            if isinstance(output, Flash)
        }

    def fall_short(self, is_stuck: bool) -> None:
        """Notes that a power-down could not do all of its plan."""
        self.known = None
        self.reached = {}
        self.torches_lit_at_ns = {}
        self.is_stuck = is_stuck

    # What happened to the board without us

    def distrust_chips(self) -> None:
        """Forgets what the chips were told, as after a sleep."""
        self.known = None
        self._in_doubt = True
        self._sent = {}

    def note_power_cycle(self, device: str | None) -> None:
        self._sent = {name: sent for name, sent in self._sent.items() if device not in (None, name)}

    def note_collapse(self, devices: Iterable[str]) -> None:
        """The outputs of these chips may have dropped just now, so what is beneath them is still due its waits."""
        now_ns = self.clock.now_ns()
        for step in (step for name in devices for output in self.board.outputs_of(name) for step in steps_of(output)):
            self._settled_at_ns[step] = max(now_ns, self._settled_at_ns.get(step, 0))

    # Looking

    def observe(self) -> Sighting:
        """Reads as much of the board as can be read."""
        if not self._has_taken_lines:
            self._has_taken_lines = True
            self.observer.take_over_lines(self.board, self._in_doubt)
        sighting = self.observer.observe(self.board, self._in_doubt)
        self._seen, self._progress = sighting.observed, len(self.operations)
        return sighting.replace(observed=self.dated(sighting.observed))

    def look(self) -> Observed:
        """Reads the board. Raises if a chip that should answer does not, or is another."""
        sighting = self.observe()
        observed, silent = sighting.observed, sighting.silent
        if not self.operations:
            self._never_woke = self.board.devices.keys() - observed.registers.keys() - observed.silent
        sighting.raise_for_pwms()
        if silent:
            raise FaultError("; ".join(map(str, silent.values())), *(Fault(name, "lost") for name in silent))
        return observed

    def inspect(self, board: Board, must_answer: bool) -> Observed:
        """Reads the board between two jobs, for a status or a dry run."""
        self.begin(board)
        if must_answer:
            return self.look()
        sighting = self.observe()
        sighting.raise_for_pwms()
        return sighting.observed

    def present(self) -> Observed | None:
        """The board as the operations so far have left it, with no transfer. None before the first look."""
        return self._seen and observed_after(self.board, self._seen, self.operations[self._progress :])

    def dated(self, observed: Observed) -> Observed:
        """Adds to an observation what the hardware cannot show, as of now."""
        now_ns = self.clock.now_ns()
        return observed._replace(
            sent=dict(self._sent),
            ages_us={step: (now_ns - at_ns) // 1000 for step, at_ns in self._settled_at_ns.items()},
            in_doubt=self._in_doubt,
            half_done=self._half_done,
        )

    # Running

    def run(self, plan: Plan, before_light: Callable[[str], None] = lambda output: None) -> Job[None]:
        """Runs a plan. Raises a RetryableError at the first operation that fails."""
        self.known = None
        self._seen, self._progress = plan.before, len(self.operations)
        self._paced_ns = self.clock.now_ns()
        self.inputs.note_to_be_awaited(op.input for op in plan.ops if isinstance(op, Await))
        awaited: list[str] = []
        try:
            if len(plan.ops) > 1 or any(isinstance(op, Pulses) for op in plan.ops):
                self._under_way = dict(sorted(move for mark in plan.marks.values() for move in mark.moves))
                self._before_plan()
            for index, op in enumerate(plan.ops):
                mark = plan.marks.get(index, _UNMARKED)
                if mark.lights:
                    before_light(mark.lights)
                self.operations.append(op)
                if isinstance(op, Wait):
                    yield from self._wait(op, mark)
                    self.inputs.check_still_on(awaited)
                elif isinstance(op, Await):
                    yield from self._await(op.input)
                    awaited.append(op.input)
                else:
                    self._attempt(op, mark, plan)
        except BaseException:
            self._in_doubt |= any(isinstance(op, Write | Pin) for op in self.operations[self._progress :])
            raise
        finally:
            self._under_way = None

    def pause(self, delay_us: int) -> Job[None]:
        return self._wait_until(self.clock.now_ns() + delay_us * 1000)

    def _wait(self, op: Wait, mark: Mark) -> Job[None]:
        yield from self._wait_until((self._paced_ns if mark.overlaps else self.clock.now_ns()) + op.us * 1000)
        self._note_moves(mark)
        self._paced_ns = self.clock.now_ns()

    def _await(self, name: str) -> Job[None]:
        """Raises InputIsOff once the input's `timeout` has passed, or at once if it has none."""
        timeout_ns = (self.board.inputs[name].timeout_us or 0) * 1000
        deadline_ns = self.clock.now_ns() + timeout_ns
        every_ns = min(max(timeout_ns // 50, _AWAIT_EVERY_NS[0]), _AWAIT_EVERY_NS[1])
        while True:
            now_ns = self.clock.now_ns()  # before the read, so that a busy processor cannot make an input late
            if self.inputs.read(name):
                break
            if now_ns >= deadline_ns:
                raise InputIsOff(name)
            yield from self._wait_until(min(deadline_ns, now_ns + every_ns))
        self.inputs.note_awaited(name)
        self._paced_ns = self.clock.now_ns()

    def _wait_until(self, until_ns: int) -> Job[None]:
        now_ns = self.clock.now_ns()
        if until_ns - now_ns > _LONGEST_BLOCK_NS or now_ns - self._yielded_ns > _LONGEST_RUN_NS:
            yield until_ns - _WAKE_EARLY_NS
            self._yielded_ns = self.clock.now_ns()
        self.clock.sleep_until(until_ns)

    def _attempt(self, op: Pin | Read | Write | Pwm | Pulses, mark: Mark, plan: Plan) -> None:
        """Performs an operation, and notes what it may have done even if it fails."""
        if mark.tells:
            self._sent.pop(mark.tells[0], None)
        try:
            self._perform(op, mark)
        except (BusError, LineError) as error:
            # A line on an expander can fail as a bus does, and then it stands for its device.
            raise RetryableError(f"{sentence(op)} failed: {error}", Fault(describe(op)[0], "lost")) from error
        finally:
            self._note_moves(mark)
            if mark.fires:
                self._note_flash(mark.fires, plan)
        if mark.moves or isinstance(op, Pulses):
            self._paced_ns = self.clock.now_ns()
        if mark.moves:
            steps = dict(mark.moves).keys()
            self._half_done = self._half_done.union(steps) if mark.half_done else self._half_done - steps
        if mark.tells:
            self._sent[mark.tells[0]] = mark.tells[1]

    def _note_moves(self, mark: Mark) -> None:
        now_ns = self.clock.now_ns()
        for step, settle_us in mark.moves:
            self._settled_at_ns[step] = now_ns + settle_us * 1000
        if mark.torch:
            self.torches_lit_at_ns.setdefault(mark.torch, now_ns)

    def _note_flash(self, output: str, plan: Plan) -> None:
        flash = self.board.outputs[output]
        assert isinstance(flash, Flash)
        length_ns = self.board.devices[flash.device].chip.number(keys.FLASH_TIMEOUT, plan.after.registers[flash.device])
        self.flashes[output] = Span(self.clock.now_ns() + length_ns, length_ns // 1000)
        self.has_fired = True

    def _perform(self, op: Pin | Read | Write | Pwm | Pulses, mark: Mark) -> None:
        match op:
            case Write():
                self.bus.write(op.device, op.register, op.data)
                if mark.resets:
                    self.observer.take_flags(op.device)  # the reset has cleared the chip's own
            case Pin():
                self._lines.drive(op.line, op.level)
            case Pwm():
                self._ports.set_pwm(op.channel, op.period_ns, op.duty_ns)
            case Read():
                found = self.bus.read(op.device, op.register, len(op.expect))
                self.observer.keep_flags(self.board.devices[op.device], dict(enumerate(found, op.register)))
                _compare(op, found)
            case Pulses():
                assert mark.tells is not None
                self._send_pulses(op, mark.tells[0])

    def _send_pulses(self, op: Pulses, device: str) -> None:
        outcome = send(self._ports, op)
        self._lines.pulsed(op.line, int(outcome is not Outcome.SHUT_DOWN))
        if outcome is Outcome.IN_TIME:
            return
        if outcome is Outcome.LATE and op.if_late:
            self._sent[device] = op.if_late
        window_us = op.within_us or min(phase.max_us for phase in op.phases if phase.max_us)
        raise RetryableError(
            f"{op.line} was too slow for a pulse that must end within {show_us(window_us)}; use a line of "
            "the processor itself and not of an expander, and permit real-time priority",
            Fault(device, "late_pulses"),
        )

    def finish(self, job: Job[_T]) -> _T:
        """Runs a job to its end, and sleeps through its waits."""
        try:
            while True:
                self.clock.sleep_until(next(job))
        except StopIteration as end:
            result: _T = end.value
            return result


def _compare(op: Read, found: bytes) -> None:
    for address, (got, wanted, mask) in enumerate(zip(found, op.expect, op.mask, strict=True), op.register):
        if (got ^ wanted) & mask:
            raise RetryableError(
                f"{sentence(op)}: {address:02X} reads {got:#04x}, and should be {wanted:#04x}; "
                "check the chip's supply, and that nothing else writes to it",
                Fault(op.device, "drift"),
                was_assumption=op.assumed,
            )
