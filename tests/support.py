"""What many tests need: a board from a few lines of TOML, and a bench with the engine on the simulator."""

import json
import os
import tempfile
from functools import lru_cache
from pathlib import Path

from seqengine.engine import events
from seqengine.engine.direct import DirectRunner
from seqengine.engine.engine import Engine
from seqengine.engine.host import Host
from seqengine.engine.memory import Memory
from seqengine.model.operations import Read, Write
from seqengine.schema.profile import load_board
from seqengine.service.input_poller import InputPoller
from seqengine.service.loop import Loop
from seqengine.sim.expectations import shortfalls
from seqengine.sim.simulator import Simulator
from seqengine.sim.witness import Witness

ROOT = Path(__file__).parent.parent
CONFIGS = sorted(path.stem for path in (ROOT / "configs").glob("*.toml"))
OWN = ROOT / "examples/own-chip"
TWO_CHIPS = (OWN / "two-chips.toml").read_text().replace('"./', f'"{OWN}/')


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


class Recorder(Host):
    def __init__(self):
        self.notices = []
        self.on_heartbeat = lambda: None

    def heartbeat(self):
        self.on_heartbeat()

    def notify(self, notice):
        self.notices.append(notice)

    def of(self, kind):
        return [notice.message for notice in self.notices if notice.kind == kind]


class Bench:
    """A host for the engine, on the simulator. A request runs until its reply, and returns its plan if it has one."""

    connect = staticmethod(lambda simulator: simulator)  # from the simulated board to the engine's ports

    def __init__(self, board, supervised=False, simulator=None, memory=None):
        self.board = board_from(board) if isinstance(board, str) else board
        self.sim, self.host, self.supervised = simulator or Simulator(self.board), Recorder(), supervised
        self.new_engine(self.connect(self.sim), memory)

    def new_engine(self, ports, memory):
        self.ports = ports
        self.engine = Engine(self.board, ports, self.host, memory, self.supervised)
        self.loop = Loop(self.engine)
        self.loop.add_poller(InputPoller(self.engine, ports))

    def restart(self, ports=None):
        """Starts a new engine, as a service does that was restarted, with what the last one saved."""
        saved = json.loads(json.dumps(self.engine.memory()._replace(serving=True).as_json()))
        self.new_engine(ports or self.ports, Memory.from_json(saved))
        return self.start()

    @property
    def snapshot(self):
        return self.engine.snapshot()

    def call(self, event):
        return self.loop.call(event)

    def send(self, event):
        """Sends a request without waiting. Returns a list that will hold its reply."""
        replies = []
        self.engine.send(event, replies.append)
        return replies

    def look(self):
        return DirectRunner(self.board, self.sim, self.engine.memory()).look()

    def _adopt(self, as_found):
        """As a command with no service does first."""
        if not self.supervised and not self.snapshot.torches:
            self.call(events.Adopt(as_found))

    def apply(self, state="on"):
        """Applies a state under the witness's eye, and checks that it was reached."""
        witness = Witness(self.sim)
        done = self.apply_unchecked(state)
        assert errors(witness) == []
        assert shortfalls(self.sim, self.board.states[state]) == []
        return done

    def apply_unchecked(self, state="on", trial_us=None, board=None):
        if trial_us:
            self._adopt(as_found=True)
        return self.call(events.Apply(state, trial_us, board)).plan

    def start(self, state="on"):
        return self.call(events.Start(state, {}, self.supervised)).plan

    def reload(self, board, trial_us=None):
        return self.call(events.Reload(board, trial_us)).plan

    def reset(self, device=None, keep_bias=False):
        self._adopt(as_found=False)
        return self.call(events.Reset(device, keep_bias)).plan

    def suspend(self):
        return self.call(events.Suspend()).plan

    def resume(self):
        return self.call(events.Resume()).plan

    def stop(self):
        self.call(events.Stop())

    def brightness(self, value, output=None, fade_us=0):
        return self.call(events.Brightness(value, output, fade_us))

    def torch(self, current):
        self._adopt(as_found=True)
        return self.call(events.Torch(current)).plan

    def torch_off(self):
        return self.call(events.TorchOff()).plan

    def flash(self, current):
        self._adopt(as_found=True)
        return self.call(events.Flash(current)).done.plan

    def run_for(self, seconds):
        """Lets virtual time pass, with the engine doing whatever falls due."""
        until_ns = self.sim.clock.now_ns() + round(seconds * 1e9)
        self.loop.poll()
        while (due_ns := self.engine.next_due_ns()) is not None and due_ns <= until_ns:
            self.sim.clock.sleep_until(due_ns)
            self.engine.run_due()
            self.loop.poll()
        self.sim.clock.sleep_until(until_ns)

    def wait(self, seconds):
        """The same, and then to the end of any plan."""
        self.run_for(seconds)
        self.loop.run_until(lambda: not self.snapshot.is_busy)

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
