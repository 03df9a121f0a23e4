"""The random profiles have to reach the transitions that are easy to get wrong."""

from collections import Counter
from itertools import permutations

from hypothesis import given, settings

from tests.planning.strategies import STATE_NAMES, profiles
from tests.planning.test_properties import SEEDED
from tests.support import board_from

MODES = ["normal", "auto", "wake1", "wake2", "periodic", "power-saving"]
REGIONS = [
    "a rail that needs a restart, in one stage with the other",
    "a rail that needs a restart, in auto mode",
    "the boost falls",
    "a new limit",
    "a new limit under a slow PWM",
    "a change to dimming by a slow PWM",
    *(f"live rails {way} {mode}" for mode in MODES for way in ("enter", "leave")),
]


def regions_of(board):
    """Those that some pair of the board's states lies in."""
    device = board.devices["pmic"]
    slow = device.pwm and device.pwm.period_ns >= 2_500_000
    for before, after in permutations([board.states[name] for name in STATE_NAMES if name != "off"], 2):
        old, new = before["bias"].settings, after["bias"].settings
        moved = [rail for rail in ("bias.positive", "bias.negative") if old[rail] != new[rail]]
        restarts = [rail for rail in moved if device.chip.fields[rail].needs_restart]
        if len(restarts) == 1 and any(len(stage.steps) == 2 for stage in board.up):
            yield "a rail that needs a restart, in one stage with the other"
        if len(restarts) == 1 and old["bias.mode"] == "auto":
            yield "a rail that needs a restart, in auto mode"
        if restarts and new["bias.boost"] < old["bias.boost"]:
            yield "the boost falls"
        if not restarts and old["bias.mode"] != new["bias.mode"]:
            yield f"live rails leave {old['bias.mode']}"
            yield f"live rails enter {new['bias.mode']}"
        if "backlight" in before and "backlight" in after and old == new:
            was, now = before["backlight"], after["backlight"]
            if was.max_ua != now.max_ua:
                yield "a new limit"
            if slow and was.max_ua != now.max_ua and was.dimming == now.dimming == "pwm":
                yield "a new limit under a slow PWM"
            if slow and was.dimming != now.dimming:
                yield "a change to dimming by a slow PWM"


def test_the_random_profiles_reach_every_region():
    counts = Counter()

    @settings(SEEDED, max_examples=150)
    @given(profiles())
    def count(text):
        counts.update(set(regions_of(board_from(text))))

    count()
    assert {region: counts[region] for region in REGIONS if counts[region] < 3} == {}
