"""Whatever a bootloader left in the bias's registers and on each pin, the takeover is safe and ends right."""

import random

import pytest

from seqengine.sim.kernel import KernelDriver
from tests.external.dsi import dsi, rails_mv
from tests.transitions.plan_bench import PlanBench

# By register, the bits to draw. The boost is left at its reset value of 6 V, and the rails are kept under 5.6 V.
DRAWN = {
    "rt4831a": {0x09: 0xFF, 0x0A: 0x3F, 0x0D: 0x1F, 0x0E: 0x1F},
    "ktz8864a": {0x09: 0x9F, 0x0A: 0x3F, 0x0D: 0x1F, 0x0E: 0x1F},
    "rt4832a": {0x08: 0xE0, 0x09: 0x20, 0x0C: 0xFF, 0x0E: 0xDF, 0x0F: 0xDF},
}


@pytest.mark.parametrize(
    ("chip", "bias"), [*((chip, "") for chip in DRAWN), ("rt4831a", 'mode = "auto"'), ("rt4832a", 'rail_delay = "1ms"')]
)
@pytest.mark.parametrize("goal", ["suspend", "off"])
def test_any_takeover(chip, bias, goal):
    for seed in range(60):
        draw = random.Random(seed)
        bench = PlanBench(dsi(chip, bias), {at: draw.randrange(256) & mask for at, mask in DRAWN[chip].items()})
        pins = {rail: draw.randrange(2) for rail in ("positive", "negative")}
        for rail, level in pins.items():
            bench.sim.chip("pmic").set_pin(rail, level)
        bench.wait(10**6)
        found_mv = rails_mv(bench.sim)
        was_regulated = bench.sim.chip("pmic")["bias.mode"] in ("normal", "auto", "wake2")
        bench.sim.trace.clear()
        bench.run(goal)
        assert bench.plan(goal).ops == (), seed
        assert bench.sim.trace.violations == [], seed
        for rail, was_mv, goal_mv in zip(pins, found_mv, (5200, -5200), strict=True):
            moves_mv = {swing.after for swing in bench.sim.trace.swings if swing.signal == rail}
            assert moves_mv <= {0, was_mv, goal_mv}, seed
            if goal == "suspend" and was_regulated and all(found_mv) and all(pins.values()):
                assert 0 not in moves_mv, seed
        KernelDriver(bench.sim).power_cycle()
        assert rails_mv(bench.sim) == ((5200, -5200) if goal == "suspend" else (0, 0)), seed
