"""The states of the machine. What comes before a slash is the name that `status` shows."""

from enum import Enum


class State(Enum):
    OFF = "off"  # nothing is on, and nothing is wanted on
    ACTIVE = "active"  # what is wanted has been reached, and is being watched
    APPLYING = "applying/plan"  # on the way to what is wanted
    FLASHING = "applying/flash"  # the flash LED is being fired
    SUSPENDING = "applying/suspend"  # on the way to the profile's `suspend` state
    SUSPENDED = "suspended"
    POWERING_DOWN = "applying/power_down"  # after a failure, or for a stop; nothing cuts it short
    POWERING_DOWN_ASLEEP = "applying/power_down_asleep"
    RECOVERING = "recovering"  # dark after a fault, until the next attempt
    RECOVERING_ASLEEP = "recovering/asleep"
    FAULTED = "faulted"  # dark, with a fault latched
    FAULTED_ASLEEP = "faulted/asleep"

    __hash__ = object.__hash__  # Enum's own is written in Python, and each event looks its state up many times

    @property
    def parent(self) -> str:
        return self.value.partition("/")[0]


ANY = frozenset(State)
READY = frozenset({State.OFF, State.ACTIVE})
WORKING = frozenset({State.APPLYING, State.FLASHING})
GOING_DOWN = frozenset({State.POWERING_DOWN, State.POWERING_DOWN_ASLEEP})
BUSY = WORKING | GOING_DOWN | {State.SUSPENDING}  # a job is running
DOWN_AWAKE = frozenset({State.RECOVERING, State.FAULTED})
DOWN_ASLEEP = frozenset({State.RECOVERING_ASLEEP, State.FAULTED_ASLEEP})
DOWN = DOWN_AWAKE | DOWN_ASLEEP  # dark because of a fault
LATCHED = frozenset({State.FAULTED, State.FAULTED_ASLEEP})
ASLEEP = DOWN_ASLEEP | {State.SUSPENDING, State.SUSPENDED, State.POWERING_DOWN_ASLEEP}  # from `suspend` to `resume`
