"""Profiles whose rails the kernel switches, and what the tests read from their simulated boards."""

from seqengine.sim.kernel import KernelDriver
from tests.support import Bench, panel

CHIPS = ("rt4831a", "ktz8864a", "rt4832a")
RAILS = ("bias.positive", "bias.negative")
SUSPEND = "[states.suspend]\nbias = true\n"
HIGHER = '[states.higher]\nextends = "on"\nbias = { positive = "5.8V", negative = "-5.8V" }\n'


def dsi(chip, bias="", states=SUSPEND, sequence='on = ["bias", "backlight"]', **options):
    """The rails are at 5.2 V and -5.2 V, under every chip's reset values."""
    bias = f'control = "external"\npositive = "5.2V"\nnegative = "-5.2V"\n{bias}'
    return panel(chip, bias=bias, states=states, sequence=sequence, **options)


def bench_with(text, level, registers=None):
    """A service's bench and the kernel's driver, which has both pins at `level`. A bootloader left `registers`."""
    bench = Bench(text, supervised=True)
    kernel = KernelDriver(bench.sim)
    kernel.drive(level)
    if registers:
        bench.sim.preload("pmic", registers)
    return bench, kernel


def rails_mv(sim):
    return tuple(sim.value(rail) for rail in RAILS)


def rail_moves_mv(sim):
    """Where each move of a rail was heading, since the trace was last cleared."""
    return [swing.after for swing in sim.trace.swings if swing.signal in ("positive", "negative")]
