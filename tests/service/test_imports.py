"""What people wait for loads no more than it needs."""

import re
import signal

import pytest

from seqengine.store import cache
from tests.service.harness import until

TIED_HIGH = """\
format = 1
devices.pmic = { chip = "rt4831a", bus = "absent adapter" }
outputs.backlight = { kind = "backlight", device = "pmic", strings = [1], max_current = "20mA" }
states.on.backlight = "80%"
"""
CONNECTOR = 'inputs.video.connector = "ABSENT-1"\nsequence.on = ["backlight", "video"]\n'
# In place of /dev/i2c-N, a chip that only remembers. It starts at the RT4831A's reset values.
PLAIN_CHIP = """
from seqengine.hardware.i2c import Buses
class Chip:
    registers = bytearray.fromhex("00 03 28 8D 07 FF 00 00 00 18 11 00 28 1E 1C 00 06 35 00 00 00 00")
    def read(self, at, count): return bytes(self.registers[at : at + count])
    def write(self, at, data):
        self.registers[at : at + len(data)] = data
        print(f"wrote {at:02X}")
Buses.client = lambda buses, device: Chip()
"""


@pytest.fixture(autouse=True)
def _trace_imports(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")


def imported(process):
    """After Python's own start, which ends with `site` and depends on what else is installed."""
    return set(re.findall(r"\| +([\w.]+)$", process.err.partition("| site\n")[2], re.MULTILINE))


def test_a_warm_apply_loads_no_validator(desk):
    process = desk.start("apply")
    assert process.end() == 0
    assert {"transitions", "pydantic", "tomli", "tree_sitter", "pcpp"} & imported(process) == {"transitions"}


def applied_to_a_real_board(desk, profile):
    desk.profile.write_text(profile)
    cache.load(str(desk.profile))
    process = desk.spawn("apply", "-p", desk.profile, prelude=PLAIN_CHIP)
    return process.end(), process


@pytest.mark.parametrize("profile", [TIED_HIGH, TIED_HIGH + CONNECTOR], ids=["plain", "with a connector"])
def test_a_real_board_with_no_lines_loads_neither_the_simulator_nor_gpiod(desk, profile):
    status, process = applied_to_a_real_board(desk, profile)
    assert (status, "wrote 08" in process.out) == (0, True)
    unused = {"seqengine.sim", "gpiod", "seqengine.hardware.pwm", "inspect", "traceback", "socket", "locale", "_ast"}
    assert imported(process) & (unused | {"smbus2"}) == {"smbus2"}


def test_a_real_board_with_lines_loads_gpiod_and_no_simulator(desk):
    status, process = applied_to_a_real_board(desk, TIED_HIGH.replace('adapter"', 'adapter", pins.enable = "ABSENT"'))
    assert (status, "no GPIO line has that name" in process.err) == (3, True)
    assert imported(process) & {"seqengine.sim", "gpiod"} == {"gpiod"}


def test_the_service_never_loads_one(desk):
    ask = "s.signal(s.SIGWINCH, lambda *_: print({'transitions', 'pydantic'} & set(sys.modules), flush=True))"
    service = desk.spawn("serve", "--sim", "-p", desk.profile, prelude=ask).says("serving")  # with the cache cold
    desk.write("rt4831a", ("80%", "70%"))
    desk.json("reload")
    service.send_signal(signal.SIGWINCH)
    assert until(lambda: service.out.endswith("\n") and service.out) == "{'transitions'}\n"


def test_a_profile_with_no_inputs_or_class_devices_loads_none_of_their_code(desk):
    optional = {"seqengine.service.input_poller", "seqengine.service.desktop.follower", "ctypes"}
    service = desk.serve()
    assert imported(service) & optional == set()
    service.end(signal.SIGTERM), desk.write("rt4831a-lvds")
    assert imported(desk.serve()) & optional == {"seqengine.service.input_poller"}


def test_clients_load_next_to_nothing(desk):
    desk.serve()
    for words in (["brightness", "+5%"], ["suspend"], ["resume"]):
        client = desk.spawn(*words, prelude="import seqengine.store.places as p; p.DEFAULT_PROFILE = '/dev/null'")
        assert client.end() == 0
        assert "seqengine.service.client" in imported(client)
        assert imported(client) & {"typing", "dataclasses", "pathlib", "shutil", "socket", "seqengine.model"} == set()
