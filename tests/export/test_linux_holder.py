"""The Linux program's holder, and the commands that come to it for their lines."""

import json
import os
import signal
import socket
import stat
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from seqengine.bringup import doctor
from seqengine.cli.main import main
from seqengine.hardware import linux as ports
from seqengine.service import first_light
from seqengine.service.session import Session
from seqengine.sim.expectations import shortfalls
from seqengine.store import cache
from tests.export.linux import Line
from tests.export.linux import linux as linux
from tests.hardware.controllers import LinuxBoard, Quirks
from tests.hardware.fake_gpio import FakeRequest
from tests.hardware.fake_kernel import FakeKernel
from tests.support import board_from, config_text, errors

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="the holder hands its lines to root alone")

LINES = ["LCD_HWEN", "LCD_1V8_EN"]
NAMES = ["gpiochip0-0", "gpiochip0-1"]
NOBODY = 65534


@pytest.fixture
def lit(linux, tmp_path, monkeypatch):
    """Has the program light a shipped profile's panel. seqengine then finds the same board, on the fake kernel."""

    def light(name="rt4831a"):
        kernel = linux(board := board_from(config_text(name)), wired=False)
        kernel.add_adapter(1, device="pmic" if "pmic" in board.devices else None)
        kernel.add_gpiochip(0, "soc", *(Line(line, line) for line in board.lines()))
        assert kernel.run() == (0, "")
        kernel.sim.run_out(), kernel.sim.trace.clear()
        kernel.witness = type(kernel.witness)(kernel.sim)
        kernel.profile = tmp_path / "panel.toml"
        kernel.profile.write_text(config_text(name))
        monkeypatch.setenv("SEQENGINE_DIR", str(kernel.root / "run"))

        (root := tmp_path.resolve() / "root").mkdir()
        for wire, line in LinuxBoard(FakeKernel(root, monkeypatch), kernel.sim, Quirks()).lines.items():
            request = FakeRequest(line, "seqengine")
            os.close(request.fd), os.close(request.far_end)
            request.far_end = kernel.lines[wire].far_end
            line.requests.append(request)
        monkeypatch.setattr(ports, "LinuxPorts", partial(ports.LinuxPorts, root=str(root)))
        monkeypatch.setattr(doctor, "examine", partial(doctor.examine, root=str(root)))
        return kernel

    return light


def report(kernel, capsys, *words):
    assert main([*words, "-p", str(kernel.profile), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def session_for(kernel, warnings, **options):
    loaded = cache.load(str(kernel.profile))
    return closing(Session(loaded, False, listener=lambda notice: warnings.append(notice.message), **options))


def test_the_holder_keeps_nothing_but_its_lines_and_its_socket(lit):
    kernel = lit()
    process = Path(f"/proc/{kernel.holder_pid}")
    assert first_light.held_lines(pytest.fail) == NAMES
    links = sorted(Path(os.readlink(fd)).name.partition(":")[0] for fd in (process / "fd").iterdir() if fd.exists())
    assert sorted(set(links)) == ["request-gpiochip0-0", "request-gpiochip0-1", "run", "socket"]
    assert (process / "cmdline").read_text().startswith("@")
    assert os.readlink(process / "cwd") == "/"
    assert stat.filemode((kernel.root / "run/first-light.sock").stat().st_mode) == "srw-------"


def test_signals_do_not_end_it(lit):
    kernel = lit()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        os.kill(kernel.holder_pid, number)
    assert first_light.held_lines(pytest.fail) == NAMES


def test_a_service_takes_the_lines_for_its_store_and_the_holder_goes(lit):
    kernel, warnings = lit(), []
    with session_for(kernel, warnings, is_supervised=True) as session:
        session.claim()
        assert list(session.for_the_store()[0]) == NAMES
        assert kernel.has_holder()
        session.keep_borrowed_lines()
        assert not kernel.has_holder(wait_s=60)
        assert (kernel.held(), kernel.changes(), warnings) == (LINES, [], [])
        assert not (kernel.root / "run/first-light.sock").exists()
    assert kernel.held() == []


def test_a_taker_that_dies_early_drops_nothing_and_the_next_finishes(lit):
    kernel, warnings = lit(), []
    with session_for(kernel, warnings) as session:
        session.claim()
        stored = {name: os.dup(fd) for name, fd in session.for_the_store()[0].items() if name == NAMES[0]}
    assert kernel.held() == LINES
    with session_for(kernel, warnings, inherited=stored) as session:
        session.claim()
        assert list(session.for_the_store()[0]) == NAMES[1:]
        session.keep_borrowed_lines()
    assert (kernel.has_holder(wait_s=60), kernel.held(), warnings) == (False, [], [])


def test_commands_with_no_service_borrow_the_lines(lit, capsys):
    kernel = lit()
    assert report(kernel, capsys, "plan")["ops"] == []
    applied = report(kernel, capsys, "apply", "--boot")
    assert (applied["ops"], applied["warnings"], kernel.changes()) == ([], [], [])
    report(kernel, capsys, "brightness", "40%")
    assert kernel.held() == LINES
    report(kernel, capsys, "apply", "off")
    assert [error for error in errors(kernel.witness) if not error.startswith("flash")] == []
    assert (shortfalls(kernel.sim, {}), kernel.held()) == ([], LINES)


def test_doctor_knows_who_has_the_lines(lit, capsys):
    checks = {check["subject"]: check["detail"] for check in report(lit(), capsys, "doctor")["checks"]}
    assert checks["line LCD_HWEN"] == "gpiochip0:0 is held by the first-light program, until the service takes it over"


def test_a_line_that_the_profile_no_longer_has_stays_held(lit):
    kernel, warnings = lit(), []
    kernel.profile.write_text(config_text("rt4831a", ('pins.enable = "LCD_HWEN"', "")))
    with session_for(kernel, warnings) as session:
        session.claim()
        session.keep_borrowed_lines()
    assert (kernel.held(), first_light.held_lines(pytest.fail)) == (["LCD_HWEN"], ["gpiochip0-0"])
    assert warnings == [
        "the first-light program goes on holding gpiochip0-0, which this profile does not drive; "
        "export it again from this profile, and rebuild the initramfs"
    ]


@pytest.mark.parametrize(
    ("name", "is_restarted", "is_dimmed"),
    [("rt9285a-oled", False, False), ("rt9285a", False, True), ("rt4531", True, True)],
)
def test_a_chip_that_is_dimmed_by_pulses_is_set_afresh(lit, capsys, name, is_restarted, is_dimmed):
    kernel = lit(name)
    report(kernel, capsys, "apply")
    currents = [swing.after for swing in kernel.sim.trace.swings if swing.device]
    assert (0 in currents, bool(currents)) == (is_restarted, is_dimmed)
    assert (errors(kernel.witness), shortfalls(kernel.sim, kernel.board.states["on"])) == ([], [])


def as_nobody(folder, script):
    """Runs Python in the run folder, and gives up root once it has started."""
    start = f"import os, socket; s = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET); os.setuid({NOBODY})\n"
    return subprocess.Popen([sys.executable, "-c", start + script], cwd=folder, text=True, stdout=subprocess.PIPE)


def test_another_user_gets_nothing_even_from_a_socket_that_is_open_to_all(lit):
    kernel = lit()
    (kernel.root / "run/first-light.sock").chmod(0o666)
    for request in ("lend", f"release {NAMES[0]}"):
        script = f"""
s.connect("first-light.sock")
try:
    s.send(b"{request}")
    print(socket.recv_fds(s, 64, 1)[1])
except ConnectionError:
    print([])
"""
        assert as_nobody(kernel.root / "run", script).communicate()[0] == "[]\n"
    assert first_light.held_lines(pytest.fail) == NAMES


def test_a_holder_that_is_not_roots_is_not_asked(tmp_path, monkeypatch):
    monkeypatch.setenv("SEQENGINE_DIR", str(tmp_path))
    tmp_path.chmod(0o777)
    script = 's.bind("first-light.sock"); s.listen(); print(flush=True); print(s.accept()[0].recv(64))'
    with as_nobody(tmp_path, script) as other:
        other.stdout.readline()
        assert first_light.borrow((warnings := []).append) == {}
        assert other.stdout.read() == "b''\n"
    assert warnings[0].endswith("it is not root's, so its lines are not used; run both as root")


def test_a_seqengine_that_is_not_root_says_why_it_gets_no_lines(lit, monkeypatch):
    lit()
    monkeypatch.setattr(os, "geteuid", lambda: NOBODY)
    assert first_light.borrow((warnings := []).append) == {}
    assert warnings[0].endswith("it hands its lines to root alone; run both as root")


def test_a_client_that_says_nothing_or_nonsense_changes_nothing(lit, monkeypatch):
    kernel = lit()
    monkeypatch.chdir(kernel.root / "run")
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as silent:
        for request in (b"release", b"release gpiochip0-", b"\xff" * 1000):
            with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as rude:
                rude.connect("first-light.sock")
                rude.send(request)
        silent.connect("first-light.sock")
        assert first_light.held_lines(pytest.fail) == NAMES


def test_the_socket_of_a_holder_that_was_killed_is_no_trouble(lit, capsys):
    kernel = lit()
    os.kill(kernel.holder_pid, signal.SIGKILL)
    assert not kernel.has_holder(wait_s=60)
    assert report(kernel, capsys, "apply", "off")["warnings"] == []
    kernel.wait(10**6)
    assert kernel.run() == (0, "")
    assert first_light.held_lines(pytest.fail) == NAMES
