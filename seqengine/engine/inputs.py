"""The one record of the inputs: which hold their followers off, and which the panel is relying on."""

from collections.abc import Callable, Iterable

from seqengine.engine.events import InputChanged
from seqengine.engine.replies import Notice
from seqengine.errors import HardwareError
from seqengine.hardware.ports import Ports
from seqengine.model.board import Board, State
from seqengine.model.faults import Fault
from seqengine.model.inputs import needed_inputs, without_followers


class InputIsOff(Exception):
    """A plan reached an input that was off, or that did not come on in its time."""

    def __init__(self, name: str) -> None:
        self.event = InputChanged(name, on=False)


class Inputs:
    """An input that cannot be read counts as off.

    One with no `timeout` holds its followers off whenever it is off. One with a `timeout` is waited for by the plan,
    and holds them off only after an `input_lost` whose policy is to log it.
    """

    def __init__(self, ports: Ports, notify: Callable[[Notice], None]) -> None:
        self._ports, self._notify = ports, notify
        self.holding: dict[str, str] = {}  # those that hold their followers off, each with a sentence that says so
        self._seen_off: set[str] = set()
        self._relied_on: set[str] = set()  # those that must stay on for what is on, or on its way

    def read(self, name: str) -> bool | None:
        """Returns None if it cannot be read. It changes no record."""
        try:
            return self._ports.input(name)
        except HardwareError:
            return None

    def allowed(self, board: Board, wanted: State) -> State:
        return without_followers(board, wanted, self.holding)

    def expected(self, is_busy: bool) -> dict[str, bool]:
        """Returns the inputs to watch, each with the level that needs no action.

        One that comes on does not cut a plan short. The plan looks for that when it ends.
        """
        return dict.fromkeys(sorted(self._relied_on), True) | dict.fromkeys(() if is_busy else self.holding, False)

    def change(self) -> InputChanged | None:
        """Reads the inputs that are watched, and returns the first that has changed."""
        changed = (name for name, on in self.expected(is_busy=False).items() if bool(self.read(name)) != on)
        return next((InputChanged(name, on=name in self.holding) for name in changed), None)

    def check_still_on(self, names: Iterable[str]) -> None:
        """Raises InputIsOff for the first that is off."""
        for name in names:
            if not self.read(name):
                raise InputIsOff(name)

    def logged_faults(self, board: Board) -> list[Fault]:
        return [Fault(name, "input_lost") for name in self.holding if board.inputs[name].timeout_us]

    # Changes

    def look(self, board: Board, wanted: State) -> None:
        """Decides which inputs hold back part of `wanted`, before a plan."""
        before, seen_off = self.holding, self._seen_off
        self.holding, self._seen_off = {}, set()
        for name in needed_inputs(board, wanted):
            can_hold = board.inputs[name].timeout_us is None or name in before
            if name in seen_off or (can_hold and not self.read(name)):
                self.holding[name] = self._why_held(name)
                if name not in before:
                    self._notify(Notice("input", self.holding[name], input=name, on=False))
            elif name in before:
                self._notify(Notice("input", f"{name} is on", input=name, on=True))
        self._relied_on &= set(needed_inputs(board, self.allowed(board, wanted))) - self.holding.keys()

    def note_off(self, name: str) -> None:
        """Has the next plan take its followers down even if it is on again by then, so that they keep their waits."""
        self._seen_off.add(name)

    def note_awaited(self, name: str) -> None:
        self._relied_on.add(name)

    def note_to_be_awaited(self, names: Iterable[str]) -> None:
        """A plan that waits for an input may first take it down, by cycling the supply that it reports on."""
        self._relied_on.difference_update(names)

    def note_reached(self, board: Board, target: State) -> None:
        self._relied_on = set(needed_inputs(board, target)) - self.holding.keys()

    def forget(self) -> None:
        """The panel is going down, and depends on nothing."""
        self.holding, self._relied_on = {}, set()

    def _why_held(self, name: str) -> str:
        try:
            self._ports.input(name)
        except HardwareError as error:
            return f"{name} cannot be read, so what follows it stays off: {error}"
        return f"{name} is off, so what follows it stays off until it is on"
