"""What the engine tells its host: replies to requests, notices for the log, and snapshots."""

from typing import NamedTuple

from seqengine.engine.record import Record
from seqengine.errors import SeqengineError
from seqengine.model.board import Backlight, Board, Flash
from seqengine.model.faults import Fault
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan


class Done(Record):
    """The reply to most requests."""

    board: Board
    state: str
    plan: Plan | None  # None if nothing was run
    deferred: bool  # the request was noted, and takes effect when the panel next comes on
    faults: tuple[Fault, ...]
    held_back: tuple[str, ...] = ()  # why part of the state is not on, for each input that is off


class Level(NamedTuple):
    light: Backlight  # at the user's level
    on: bool


class Levels(Record):
    levels: tuple[Level, ...]
    deferred: bool  # the panel is not showing these levels now


class Fired(Record):
    done: Done
    flash: Flash  # with the current that it was fired at
    events: tuple[str, ...]


Success = Done | Levels | Fired
Reply = Success | SeqengineError


class Notice(NamedTuple):
    """Something happened that a person, or a program that follows the panel, may want to know."""

    kind: str
    message: str
    device: str | None = None
    name: str | None = None  # of a fault
    state: str | None = None
    output: str | None = None
    current_ua: int | None = None
    percent: float | None = None
    restarting: bool | None = None
    input: str | None = None
    on: bool | None = None  # of an input


class Snapshot(Record):
    """Where the engine stands. Taking one reads no hardware."""

    board: Board
    boards_in_use: tuple[Board, ...]  # with those of a trial and of requests that are still to be served
    engine: str  # the machine's state, as `status` names it
    state: str  # the profile's state that is wanted while awake
    is_busy: bool  # a plan is running
    is_asleep: bool
    is_idle: bool
    is_blanked: bool  # idle, with the backlights off
    is_fading: bool
    is_powered: bool  # the last plan left something on
    lights: dict[str, Backlight]  # those of the wanted state, at the user's levels
    torches: dict[str, int]  # those that are lit, with their currents; 0 while the plan that lights one is running
    trial_left_us: int | None
    levels_to_save: dict[str, int] | None  # None while the saved levels must stay as they are
    faults: tuple[Fault, ...]  # the first cause first
    latched: tuple[Fault, ...]
    last_fault: Fault | None  # it may have gone again


class Status(Record):
    snapshot: Snapshot
    observed: Observed
    state: str  # the one that the panel is in, or "unknown"
    engine: str
    is_supervised: bool
    inputs: dict[str, bool | None]  # None for one that could not be read
