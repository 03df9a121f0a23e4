"""Profiles for the exports, and the far end of the pipe over which an exported program reaches the simulator."""

import json
import subprocess

from seqengine.bringup.check import Rig
from seqengine.errors import BusError
from seqengine.model.inputs import needed_inputs
from seqengine.sim.witness import Witness
from tests.support import CONFIGS, board_from, config

HOSTILE = [
    "*/ #error /*",
    "a??/",
    "$(touch pwned) `touch pwned`",
    "</text><script>&",
    "$end $enddefinitions $end",
    "trailing\\",
    'it\'s \u2018so\u2019 "quoted"',
    "shellcheck disable=(",
    "\u80cc\u5149" * 40,
]


def moves(unattended=False):
    """(profile, origin, state): up, down, and to and from each other state of every shipped profile.

    With `unattended`, only to states with no torch and no input.
    """
    return [
        (name, *pair)
        for name in CONFIGS
        for other, outputs in config(name).states.items()
        if other == "off" or (outputs and other != "on")
        for pair in ((other, "on"), ("on", other))
        for target in [config(name).states[pair[1]]]
        if not (unattended and ("flash" in target or needed_inputs(config(name), target)))
    ]


def hostile(text, lines=True):
    """A board on which everything is named after `text`. Its lit state is `text` itself."""

    def named(prefix=""):
        return json.dumps(prefix + text, ensure_ascii=False)

    channel = json.dumps(text.replace("/", "") + ":0" if lines else "pwmchip0:0", ensure_ascii=False)
    return board_from(f"""
format = 1
name = {json.dumps(text + chr(10) + "touch pwned" + chr(13) + chr(27) + chr(0) + chr(0xFFFF) + text, ensure_ascii=True)}
[devices.{named()}]
chip = "rt4831a"
bus = {named()}
{f"pins = {{ enable = {named()}, positive = {named('-')}, negative = {named('+')} }}" if lines else ""}
pwm = {{ channel = {channel}, frequency = "10kHz" }}
[outputs.{named("b")}]
kind = "bias"
device = {named()}
positive = "5.5V"
negative = "-5.5V"
[outputs.{named()}]
kind = "backlight"
device = {named()}
strings = [1]
max_current = "20mA"
dimming = "pwm"
[sequence]
on = [{named("b")}, "1ms", {named()}]
[states.on]
{named("b")} = true
[states.{named()}]
{named("b")} = true
{named()} = "50%"
""")


class Target:
    """A simulated board at rest in `origin`, under the witness's eye."""

    def __init__(self, board, origin="off"):
        rig = Rig(board)
        rig.runner.reach(board.states[origin])
        self.board, self.sim = board, rig.simulator
        self.wait(1_000_000)
        self.sim.trace.clear()
        self.witness = Witness(self.sim)

    def wait(self, delay_us):
        self.sim.clock.sleep_until(self.sim.clock.now_ns() + delay_us * 1000)

    def writes(self):
        return [(t.register, *t.data) for t in self.sim.trace.transfers if t.is_write]

    def ever_lit(self):
        return any(swing.after for swing in self.sim.trace.swings if swing.signal == "backlight")

    def serve(self, command, **options):
        """Each line of the program's output calls a method, and gets `STATUS [ANSWER]` back on its input."""
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(command, text=True, bufsize=1, **pipes, **options) as program:
            for line in program.stdout:
                method, *arguments = line.rstrip("\n").split("\t")
                try:
                    reply = f"0 {getattr(self, method)(*arguments) or ''}"
                except BusError:
                    reply = "1"
                print(reply, file=program.stdin)
            return program.wait(), program.stderr.read()
