"""What holds for all forms."""

import os
import subprocess
import sys

import pytest

from seqengine.bringup.export.formats import export
from seqengine.errors import InputError
from tests.support import ROOT, config

EVERYTHING = """
from seqengine.bringup.export.formats import export
from tests.support import board_from, config, panel
for form in ("svg", "vcd", "c", "linux-c"):
    print(export(config("rt4831a-dual"), form, "on"))
print(export(board_from(panel("rt4832a", enable=False)), "shell", "off", "on"))
"""


def test_the_output_is_the_same_every_time():
    first, second = (
        subprocess.check_output([sys.executable, "-c", EVERYTHING], cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("png", "on"), 'no form "png"'), (("svg", "onn"), 'no state "onn"'), (("c", "on", "dimm"), 'mean "dim"')],
)
def test_unknown_names_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        export(config("rt4831a"), *arguments)


@pytest.mark.parametrize("form", ["c", "shell"])
def test_a_torch_may_be_put_out_but_not_lit(form):
    with pytest.raises(InputError, match='"video" holds a torch on "flash", and nothing would put it out'):
        export(config("rt4832a"), form, "video", "on")
    assert "pmic 0A <- 19" in export(config("rt4832a"), form, "on", "video")
