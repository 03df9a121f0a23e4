"""The witness has to catch a bad plan, or its silence about good ones would mean nothing."""

import pytest

from seqengine.bringup.check import Rig, prove
from seqengine.model.operations import Pin, Wait, Write
from seqengine.planner import plan as planner
from seqengine.sim.expectations import shortfalls
from seqengine.sim.witness import Witness
from tests.support import board_from, config, config_text, panel


def rules_broken(board, origin, goal, tamper):
    rig = Rig(board)
    rig.runner.reach(board.states[origin])
    witness, whole = Witness(rig.simulator), rig.plan_to(board.states[goal])
    ops = [op for op in tamper(list(whole.ops)) if isinstance(op, Pin | Wait | Write)]
    rig.runner.run(whole._replace(ops=tuple(ops), marks={}))
    found = {violation.rule for violation in witness.verdict()}
    return found | ({"short"} if shortfalls(rig.simulator, board.states[goal]) else set())


def without(test):
    return lambda ops: [op for op in ops if not test(op)]


def writing(register):
    return lambda op: isinstance(op, Write) and op.register == register


def hurried(ops):
    return [op._replace(us=op.us - 1) if isinstance(op, Wait) and op.us > 1000 else op for op in ops]


def changing(chip, change, **parts):
    return board_from(panel(chip, states=f'[states.next]\nextends = "on"\n{change}', **parts))


PHONE = config("rt4831a")
CYCLED = board_from(config_text("rt4831a") + '[states.next]\nextends = "on"\nbias = { positive = "5V" }')


@pytest.mark.parametrize(
    ("board", "origin", "goal", "tamper", "rules"),
    [
        (PHONE, "off", "on", list, set()),
        (PHONE, "off", "on", hurried, {"wait"}),
        (PHONE, "on", "off", hurried, {"wait"}),
        (PHONE, "off", "on", lambda ops: [*ops[1:], ops[0]], {"order"}),
        (PHONE, "on", "off", lambda ops: [ops[-1], *ops[:-1]], {"order"}),
        (PHONE, "off", "on", without(writing(0x02)), {"enable-before-level", "over-current", "overload", "short"}),
        (CYCLED, "on", "next", without(lambda op: "min_off" in op.why), {"min-off"}),
        (changing("rt4831a", 'backlight.ramp = "5ms"'), "on", "next", without(writing(0x08)), {"locked-field"}),
        (changing("ktz8864a", 'bias.positive = "6V"'), "on", "next", without(writing(0x0C)), {"headroom", "short"}),
        (changing("ktz8864a", 'bias.positive = "6V"'), "on", "next", without(writing(0x09)), {"short"}),
        (
            changing("rt4832a", 'backlight.mapping = "exponential"', light='max_current = "25mA"'),
            "on", "next", lambda ops: sorted(ops, key=writing(0x02)), {"flash"},
        ),
    ],
)  # fmt: skip
def test_a_tampered_plan_is_caught(board, origin, goal, tamper, rules):
    assert rules_broken(board, origin, goal, tamper) == rules


def test_check_fails_a_planner_that_does_not_wait(monkeypatch):
    monkeypatch.setattr(planner.Pacing, "wait", lambda self: None)
    assert any("too soon after vddio" in problem for problem in prove(PHONE).problems)
