"""A simulated board for the tests of plans. It is their only use of the engine."""

from pathlib import Path

from seqengine.bringup.check import Rig, prove
from seqengine.model.operations import Pin, Pwm, Wait, Write
from seqengine.sim.expectations import shortfalls
from seqengine.sim.witness import Witness
from tests.support import board_from

FOLDER = Path(__file__).parent / "plans"
PROFILES = sorted(path.stem for path in FOLDER.glob("*.toml"))


def profile(name, *edits, extra=""):
    """A profile of the folder, with (old, new) replacements and more lines."""
    text = (FOLDER / f"{name}.toml").read_text()
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new, 1)
    return f"{text}\n{extra}"


def dump(name):
    rows = (line.split() for line in (FOLDER / f"{name}.txt").read_text().splitlines()[1:])
    return dict(enumerate(int(cell, 16) for row in rows for cell in row[1:17]))


def problems(text):
    """What `check` finds."""
    return prove(board_from(text)).problems


def brief(ops):
    """Operations as the tests write them, with no reads.

    A number is a wait in microseconds. "09=98" is a write, "ENN high" a pin, and "pwm 400" a high time in nanoseconds.
    """
    words = {
        Wait: lambda op: op.us,
        Write: lambda op: f"{op.register:02X}={op.data.hex(' ').upper()}",
        Pin: lambda op: f"{op.line} {'high' if op.level else 'low'}",
        Pwm: lambda op: f"pwm {op.duty_ns}",
    }
    return [words[type(op)](op) for op in ops if type(op) in words]


class PlanBench:
    def __init__(self, text, origin="off", rest_s=10):
        """`origin` is a state, or the registers that a bootloader left."""
        self.board = board_from(text)
        self._rig = Rig(self.board)
        self.sim = self._rig.simulator
        if isinstance(origin, dict):
            self.sim.preload("pmic", origin)
        else:
            self._rig.runner.reach(self.board.states[origin])
        self.wait(rest_s * 10**6)

    def wait(self, delay_us):
        self.sim.clock.sleep_until(self.sim.clock.now_ns() + round(delay_us * 1000))

    def observed(self):
        return self._rig.runner.look()

    def plan(self, goal):
        return self._rig.plan_to(self.board.states[goal])

    def reach(self, goal, resets=None):
        """Goes to a state with no rule broken, and returns the operations in brief."""
        witness, target = Witness(self.sim), self.board.states[goal]
        done = self._rig.runner.reach(target, resets)
        assert [v.message for v in witness.verdict() if v.severity == "error"] == []
        assert shortfalls(self.sim, target) == []
        return brief(done.ops)

    def run(self, goal):
        """Goes to a state with no witness."""
        self._rig.runner.reach(self.board.states[goal])

    def cut_after(self, goal, last):
        """Starts for a state, and stops after the operation that is `last` in brief."""
        whole = self.plan(goal)
        self._rig.cut_short(whole, next(n for n, op in enumerate(whole.ops, 1) if brief([op]) == [last]))

    def replay(self, ops):
        """Carries out operations in brief on the simulator alone, and returns the rules that they break."""
        witness = Witness(self.sim)
        self.carry_out(ops)
        return {violation.rule for violation in witness.verdict() if violation.severity == "error"}

    def carry_out(self, ops):
        for op in ops:
            if isinstance(op, int):
                self.wait(op)
            elif "=" in op:
                self.sim.write("pmic", int(op[:2], 16), bytes.fromhex(op[3:]))
            elif op.startswith("pwm "):
                self.sim.set_pwm(*self.board.devices["pmic"].pwm[:2], int(op[4:]))
            else:
                self.sim.set_level(op.split()[0], int(op.endswith("high")))
