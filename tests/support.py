"""What many tests need: a board from a few lines of TOML, and a bench with the engine on the simulator."""

import os
import tempfile
from functools import lru_cache
from pathlib import Path

from seqengine.engine.engine import Engine
from seqengine.engine.executor import Hooks
from seqengine.engine.memory import Memory
from seqengine.model.operations import Read, Write
from seqengine.schema.profile import load_board
from seqengine.sim.expectations import shortfalls
from seqengine.sim.simulator import Simulator
from seqengine.sim.witness import Witness

ROOT = Path(__file__).parent.parent
CONFIGS = sorted(path.stem for path in (ROOT / "configs").glob("*.toml"))


def config_path(name):
    return ROOT / "configs" / f"{name}.toml"


def config_text(name, *edits):
    """A shipped profile with (old, new) replacements, each of which must match."""
    text = config_path(name).read_text()
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


@lru_cache(maxsize=256)
def board_from(text):
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "panel.toml")
        Path(path).write_text(text)
        return load_board(path)


def config(name, *edits):
    return board_from(config_text(name, *edits))


def panel(chip, *, device="", bias="", light="", states="", strings="[1, 2]", sequence="", enable=True):
    """Bias and backlight on one I2C chip. Lines in `bias` and `light` replace the default of the same key."""

    def table(defaults, extra):
        given = {line.split("=")[0].strip() for line in extra.splitlines()}
        return "".join(f"{key} = {value}\n" for key, value in defaults.items() if key not in given) + extra

    return f"""
format = 1
[devices.pmic]
chip = "{chip}"
bus = 1
{'pins.enable = "EN"' if enable else ""}
{device}
[outputs.bias]
kind = "bias"
device = "pmic"
{table({"positive": '"5.5V"', "negative": '"-5.5V"'}, bias)}
[outputs.backlight]
kind = "backlight"
device = "pmic"
{table({"strings": strings, "max_current": '"20mA"'}, light)}
[sequence]
{sequence or 'on = ["bias.positive", "1ms", "bias.negative", "10ms", "backlight"]'}
[states.on]
bias = true
backlight = "10mA"
{states}
"""


class Recorder(Hooks):
    def __init__(self):
        self.events = []
        self.signal = None

    def event(self, kind, message, **details):
        self.events.append((kind, message))

    def stop_requested(self):
        return self.signal

    def of(self, kind):
        return [message for found, message in self.events if found == kind]


class Bench:
    connect = staticmethod(lambda simulator: simulator)  # from the simulated board to the engine's ports

    def __init__(self, board, watched=False, simulator=None):
        self.board = board_from(board) if isinstance(board, str) else board
        self.sim, self.hooks = simulator or Simulator(self.board), Recorder()
        self.ports = self.connect(self.sim)
        self.engine = Engine(self.board, self.ports, hooks=self.hooks, watched=watched)

    def restart(self, ports=None):
        """Starts a new engine, as a service does that was restarted, with what the last one saved."""
        self.ports = ports or self.ports
        self.engine.memory.serving = True
        self.engine = Engine(self.board, self.ports, Memory.restore(self.engine.memory.save()), self.hooks, True)
        self.engine.start("on", {})

    def apply(self, state="on"):
        """Applies a state under the witness's eye, and checks that it was reached."""
        witness = Witness(self.sim)
        done = self.engine.apply(state)
        assert errors(witness) == []
        assert shortfalls(self.sim, self.board.states[state]) == []
        return done

    def wait(self, seconds):
        """Lets virtual time pass, with the engine doing whatever falls due."""
        until_ns = self.sim.clock.now_ns() + round(seconds * 1e9)
        while (due_ns := self.engine.next_due_ns()) is not None and due_ns <= until_ns:
            self.sim.clock.sleep_until(due_ns)
            self.engine.tick()
        self.sim.clock.sleep_until(until_ns)

    def registers(self, device="pmic"):
        return self.sim.register_chip(device).registers

    def is_dark(self):
        self.sim.run_out()
        return shortfalls(self.sim, {}) == []


def errors(witness):
    return [f"{v.rule}: {v.message}" for v in witness.verdict() if v.severity == "error"]


def writes(plan):
    return [(op.register, *op.data) for op in plan.ops if isinstance(op, Write)]


def transfers(plan):
    return [op for op in plan.ops if isinstance(op, Read | Write)]
