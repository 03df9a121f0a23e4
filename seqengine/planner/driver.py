"""What the ordering of a plan needs from each kind of output."""

from abc import ABC, abstractmethod
from enum import Enum
from typing import Generic, TypeVar

from seqengine.model.board import Output
from seqengine.model.quantity import Value
from seqengine.planner.draft import Draft

Reading = dict[str, tuple[Value | None, str | None]]  # by key, a value and its unit


class Condition(Enum):
    OFF = "off"
    ON = "on"
    # Armed but dark, or not known. It is turned off, so that it can come up in order and at a known level.
    UNSURE = "unsure"


_O = TypeVar("_O", bound=Output)


class Driver(ABC, Generic[_O]):
    """One output within a plan. A `goal` is the output as the target state has it."""

    turns_off_by_bus = True  # on an I2C chip; if not, it can be turned off while the chip does not answer

    def __init__(self, draft: Draft, output: _O) -> None:
        self.draft = draft
        self.output = output
        self.name = output.name

    @abstractmethod
    def condition(self, step: str) -> Condition:
        """As the operations so far leave it."""

    def follows_pins(self) -> bool:
        """Whether its steps count as on only because pins that we cannot see may be high."""
        return False

    def settle_ns(self, step: str) -> int:
        """The longest that a step takes to reach the condition that it is in."""
        return 0

    def must_cycle(self, goal: _O, step: str) -> str | None:
        """The rule, if any, that keeps a step that is on from reaching the goal without going off."""
        return None

    @abstractmethod
    def turn_off(self, steps: list[str], why: str) -> None: ...

    def set_up(self, goal: _O) -> None:
        """Gives it the goal's settings and switches nothing. It may be on or off."""

    def dim(self, goal: _O) -> None:
        """Sets the level of a light that is on and has all the rest of the goal."""
        self.set_up(goal)

    @abstractmethod
    def turn_on(self, goal: _O, steps: list[str]) -> None: ...

    def lower_unused_pins(self, goal: _O | None) -> None:
        """Puts low the pins and PWMs of its own that the goal has no use for."""

    def as_found(self) -> _O:
        """The goal that would keep an output that is on just as it is."""
        return self.output

    def reading(self) -> Reading:
        """Its levels and settings, in physical units."""
        return {}
