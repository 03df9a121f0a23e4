"""A resume runs the plan that was made at suspend, where that is the plan it would have made."""

from unittest.mock import patch

import pytest

from seqengine.engine import attempts
from seqengine.engine.resume_plan import ResumePlan
from seqengine.sim.expectations import shortfalls
from seqengine.sim.witness import Witness
from tests.support import Bench, errors, panel

SLEEPS = {
    "left alone": lambda bench: None,
    "power lost": lambda bench: bench.sim.power_cycle(),
    "boost changed": lambda bench: bench.sim.write("pmic", 0x0C, b"\x30"),
}


def resumed(profile, sleep):
    """Returns the resume's operations, and how many plans it made."""
    bench = Bench(profile, supervised=True)
    bench.apply(), bench.suspend(), bench.wait(1), SLEEPS[sleep](bench), bench.wait(1)
    witness = Witness(bench.sim)
    with patch.object(attempts, "plan", wraps=attempts.plan) as planner:
        done = bench.resume()
    assert errors(witness) + shortfalls(bench.sim, bench.board.states["on"]) == []
    return done.ops, planner.call_count


@pytest.mark.parametrize(
    ("chip", "has_enable", "sleep", "plans"),
    [
        *((chip, has_enable, sleep, 0) for chip in ("rt4831a", "rt4832a", "ktz8864a") for has_enable in (True, False)
          for sleep in ("left alone", "power lost")),
        ("rt4831a", False, "boost changed", 1),
    ],
)  # fmt: skip
def test_it_plans_only_for_a_board_that_is_not_as_expected(chip, has_enable, sleep, plans):
    profile = panel(chip, enable=has_enable)
    with patch.object(ResumePlan, "plan_for", return_value=None):
        afresh, _ = resumed(profile, sleep)
    assert resumed(profile, sleep) == (afresh, plans)
