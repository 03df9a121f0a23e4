"""What every plan keeps, from any profile and any starting point."""

import os

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seqengine.bringup.check import Rig
from seqengine.sim.expectations import shortfalls
from seqengine.sim.witness import Witness
from tests.planning.strategies import STATE_NAMES, leave_at_random, profiles
from tests.support import board_from, errors

SEEDED = settings(
    max_examples=int(os.environ.get("SEQENGINE_EXAMPLES", "150")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
STATES = st.sampled_from(STATE_NAMES)


def reach(rig, state):
    target, witness = rig.board.states[state], Witness(rig.simulator)
    rig.runner.reach(target)
    assert rig.plan_to(target).ops == ()
    assert errors(witness) == []
    assert shortfalls(rig.simulator, target) == []


@SEEDED
@given(profiles(), st.lists(STATES, min_size=1, max_size=3), st.data())
def test_from_whatever_a_bootloader_left(text, states, data):
    rig = Rig(board_from(text))
    found = leave_at_random(data.draw, rig.simulator)
    chip = rig.simulator.register_chip("pmic")
    chip.keeps_registers = True
    for state in states:
        reach(rig, state)
    for address, value in (found or {}).items():
        assert (chip.registers[address] ^ value) & rig.board.devices["pmic"].chip.registers[address].reserved == 0
    assert chip.flashes == 0


@SEEDED
@given(profiles(), STATES, STATES, STATES, st.data())
def test_any_prefix_is_safe_and_leads_on_to_any_state(text, origin, abandoned, goal, data):
    rig = Rig(board_from(text))
    reach(rig, origin)
    whole = rig.plan_to(rig.board.states[abandoned])
    rig.cut_short(whole, data.draw(st.integers(0, len(whole.ops))))
    assert [v for v in rig.simulator.trace.violations if v.severity == "error"] == []
    reach(rig, goal)
