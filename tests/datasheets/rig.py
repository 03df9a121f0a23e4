"""A simulated chip under raw writes, pins and duties, and the notation for the datasheets' tables.

Every expected number in this folder is worked out from a datasheet, and none from a chip file.
"""

from itertools import product

from seqengine.errors import BusError
from seqengine.model.quantity import parse
from seqengine.schema.chips import find_chip
from seqengine.schema.settings import choices, setting_keys
from seqengine.sim.simulator import Simulator
from seqengine.sim.witness import Witness
from tests.support import Bench, board_from, panel

CHANNEL = "pwmchip0:0"
RAIL_PINS = 'pins.positive = "POS"\npins.negative = "NEG"\n'
STROBE_PIN = 'pins.strobe = "STRB"\n'
VIN_MV = 3600  # the input of the electrical tables
SHUTDOWN = "shutdown"


def pwm_at(frequency):
    return f'pwm = {{ channel = "{CHANNEL}", frequency = "{frequency}" }}\n'


class Rig:
    """One device, with no planner or engine between it and the test. Times are in microseconds."""

    def __init__(self, profile):
        self.sim = Simulator(board_from(profile)) if isinstance(profile, str) else profile
        (self.device,) = self.sim.board.devices

    def wait(self, us):
        self.sim.clock.sleep_until(self.sim.clock.now_ns() + round(us * 1000))
        return self

    def pins(self, **levels):
        for line, level in levels.items():
            self.sim.set_level(line, level)
        return self

    def pulses(self, phases):
        for level, us in phases:
            self.pins(EN=level).wait(us)
        return self

    def duty(self, share, period_ns=100_000):
        self.sim.set_pwm(CHANNEL, period_ns, round(share * period_ns))
        return self

    def write(self, text):
        """Hex pairs such as "04=07 05=FF", one transfer each."""
        for pair in text.split():
            register, value = pair.split("=")
            self.sim.write(self.device, int(register, 16), bytes.fromhex(value))
        return self

    def read(self, register):
        return self.sim.read(self.device, register, 1)[0]

    def dump(self, last):
        return " ".join(f"{self.read(register):02X}" for register in range(1, last + 1))

    def answers(self):
        try:
            self.read(0x01)
        except BusError:
            return False
        return True

    def inject(self, fault):
        self.sim.inject(self.device, fault)
        return self

    def clear(self):
        self.sim.clear()
        return self

    def settle(self):
        self.sim.run_out()
        return self

    def swing(self, signal):
        return self.sim.chip(self.device).swing(signal)

    def now(self, signal):
        return self.swing(signal).value_at(self.sim.clock.now_ns())

    def takes(self, signal):
        return (self.swing(signal).end_ns - self.swing(signal).start_ns) / 1000

    def gap(self, first, second):
        return (self.swing(second).start_ns - self.swing(first).end_ns) / 1000

    def light(self):
        return self.settle().now("backlight")

    def rails(self):
        return self.settle().now("positive"), self.now("negative")

    def objections(self):
        return [violation.rule for violation in self.sim.trace.violations if violation.severity == "error"]


def awake(chip):
    """An I2C chip at its reset values, with every pin wired."""
    device = RAIL_PINS + pwm_at("10kHz") + STROBE_PIN * (chip == "rt4832a")
    return Rig(panel(chip, device=device)).pins(EN=1).wait(1000)


def expand(row, *either):
    """Every case of a row of an operating table. `either` has, for each column, what an X stands for there.

    A cell is a number in Python's notation, or several with slashes between them.
    """
    cells = row.split()
    return product(
        *(
            both if cell == "X" else [int(n, 0) for n in cell.split("/")]
            for cell, both in zip(cells, either, strict=True)
        )
    )


def status(rig, enable, look):
    """What `look` finds once the enable pin is at that level, or SHUTDOWN if all is off and the bus is dead."""
    rig.pins(EN=enable)
    dead = not rig.answers() and not rig.light() and rig.rails() == (0, 0)
    return SHUTDOWN if dead else look(rig)


def codes(values):
    """Profile values in the order of their codes, from 0."""
    return {value: code for code, value in enumerate(values.split() if isinstance(values, str) else values)}


def steps(first, last, step, unit):
    return codes([f"{amount}{unit}" for amount in range(first, last + step, step)])


def toml(value):
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


OFF_ON = codes([False, True])
FLASH = {"max_torch_current": '"375mA"', "max_flash_current": '"1.5A"', "timeout": '"320ms"'}


def profile_with(chip, key, value):
    """A panel with one key set, as in "bias.boost", and whatever else that key needs."""
    block, name = key.split(".")
    lines = dict.fromkeys(("chip", "bias", "backlight", "flash"), "") | {block: f"{name} = {toml(value)}\n"}
    if block == "bias" and name in ("positive", "negative", "boost"):
        lines["bias"] += "".join(f'{r} = "{v}"\n' for r, v in (("positive", "4V"), ("negative", "-4V")) if r != name)
    if name == "outlive_enable":
        lines["bias"] += 'control = "pins"\n'
    flash = ""
    if block == "flash":
        torch = value if name in ("torch", "max_torch_current") else "25mA"
        flash = f'flash = {{ torch = "{torch}" }}\n[outputs.flash]\nkind = "flash"\ndevice = "pmic"\n'
        flash += "".join(f"{k} = {v}\n" for k, v in (FLASH | {name: toml(value)}).items())
    device = RAIL_PINS + STROBE_PIN * (block == "flash") + lines["chip"]
    together = 'on = ["bias", "backlight"]'
    return panel(chip, device=device, bias=lines["bias"], light=lines["backlight"], states=flash, sequence=together)


def applied(profile):
    """A rig on the board once the engine has applied its `on` state."""
    bench = Bench(profile)
    bench.apply()
    return Rig(bench.sim)


def bits_after(chip, key, register, mask, values):
    """For each value of a key, the masked bits that it leaves in the register, moved down to bit 0."""
    lowest = mask & -mask
    return {value: (applied(profile_with(chip, key, value)).read(register) & mask) // lowest for value in values}


def untested(chip, table):
    """The values that the chip file offers a profile, and that the table lacks."""
    spec, listed = find_chip(chip)[0], {}
    for key, *_, values in table:
        unit = spec.fields[key].unit if key in spec.fields else None
        listed.setdefault(key, []).extend(parse(v, unit) if unit and isinstance(v, str) else v for v in values)
    keys = [f"{block}.{key}" for block in ("chip", "backlight", "bias", "flash") for key in setting_keys(spec, block)]
    return [
        (key, value) for key in keys for value in choices(spec.fields[key].values) if value not in listed.get(key, [])
    ]


def pin_light(chip, *, device='pins.enable = "EN"', level="100%", states="", **keys):
    """A backlight on a chip that has no bus."""
    lines = "".join(f"{key} = {toml(value)}\n" for key, value in ({"max_current": "20mA"} | keys).items())
    return (
        f'format = 1\n[devices.driver]\nchip = "{chip}"\n{device}\n'
        f'[outputs.backlight]\nkind = "backlight"\ndevice = "driver"\n{lines}'
        f'[states.on]\nbacklight = "{level}"\n{states}'
    )


def findings(rig, act):
    """The witness's verdict on what `act` does to a rig, as (severity, rule)."""
    witness = Witness(rig.sim)
    act(rig)
    return [(violation.severity, violation.rule) for violation in witness.verdict()]


def warnings(profile):
    """Each without its file and line."""
    return [warning.split(": ", 1)[1] for warning in board_from(profile).warnings]


def warns(profile, key):
    return any(f".{key}:" in warning for warning in board_from(profile).warnings)
