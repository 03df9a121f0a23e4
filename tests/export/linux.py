"""The exported Linux program, built, and the kernel that it finds: a folder, and the far end of syscalls.c."""

import errno
import os
import select
import signal
import subprocess
import tempfile
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pytest

from seqengine.bringup.export.formats import export
from seqengine.errors import BusError
from tests.export.boards import Target
from tests.hardware.fake_i2c import fail
from tests.hardware.fake_pwm import FakeController, State

GCC = ["gcc", "-Wall", "-Wextra", "-Werror"]
CHECKED = ["-fsanitize=undefined", "-fno-sanitize-recover"]
WRAPPED = ("ioctl", "write", "clock_gettime", "nanosleep", "sigtimedwait", "fork", "geteuid", "syscall")
# What changes the board, or can fail on it. The tests count these, to act at each in turn.
OPERATIONS = ("read", "write", "set", "make_output", "write_pwm", "sleep_until_signal")

_built = tempfile.TemporaryDirectory(prefix="seqengine-linux-c-")
_programs = {}


def program(board, state):
    key = (id(board), state)
    if key not in _programs:
        _programs[key] = (board, _compiled(export(board, "linux-c", state)))  # the board is kept, and so is its id
    return _programs[key][1]


def _compiled(source):
    folder = Path(tempfile.mkdtemp(dir=_built.name))
    (folder / "light.c").write_text(source)
    wraps = [f"-Wl,--wrap={name}" for name in WRAPPED]
    files = ["light.c", Path(__file__).with_name("syscalls.c")]
    subprocess.run([*GCC, *CHECKED, '-DSEQ_ROOT="."', *files, *wraps, "-o", "light"], cwd=folder, check=True)
    return folder / "light"


@dataclass
class Line:
    name: str
    wire: str | None = None  # the profile's spelling of what it is wired to
    is_output: bool = False
    reads_back: bool = True
    lost_writes: int = 0
    owner: str = ""  # a consumer that is no process of the test's
    consumer: str = ""
    far_end: int | None = None  # of the pipe that stands for its request

    @property
    def is_held(self):
        """Whether any process has its request open."""
        try:
            return self.far_end is not None and os.read(self.far_end, 1) != b""
        except BlockingIOError:
            return True


class Result(NamedTuple):
    status: int
    said: str


class Linux(Target):
    """With `wired`, it has what the profile names: each bus by its number, the lines by name, and pwmchip0."""

    def __init__(self, board, root, origin="off", wired=True):
        super().__init__(board, origin)
        self.root = root
        self.chips, self.devices, self.controllers, self.channels = {}, {}, {}, {}
        self.lines, self.holders, self.bound = {}, [], set()
        self.calls, self.operations, self.priorities = Counter(), [], []
        self.blocks, self.uid = True, 0
        self.before = lambda method, *arguments: None  # these two may raise OSError
        self.after = lambda method, *arguments: None
        self.sent_signal = False
        self._requests = {}
        (root / "dev").mkdir(parents=True)
        if wired:
            self.wire()

    def wire(self):
        for name, device in self.board.devices.items():
            if device.bus is not None:
                self.add_adapter(int(device.bus), device=name)
        inputs = [each.line for each in self.board.inputs.values() if each.line]
        self.add_gpiochip(0, "soc", Line("spare"), *(Line(line, line) for line in (*self.board.lines(), *inputs)))
        for channel in self.board.channels():
            self.add_pwmchip(0, channel=channel)
        for each in self.board.inputs.values():
            if each.connector:
                self.set_connector(each.connector if "card" in each.connector else f"card0-{each.connector}", True)

    def create(self, name, text=""):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
        return path

    def add_adapter(self, number, name="SoC I2C", device=None):
        self.create(f"sys/bus/i2c/devices/i2c-{number}/name", name)
        path = self.create(f"dev/i2c-{number}")
        if device:
            self.devices[str(path), self.board.devices[device].address] = device

    def add_gpiochip(self, number, label, *lines):
        self.chips[str(self.create(f"dev/gpiochip{number}"))] = (label, lines)
        self.lines |= {line.wire: line for line in lines if line.wire}

    def add_pwmchip(self, number, device="fe20c000.pwm", channel=None):
        folder = self.create(f"sys/class/pwm/pwmchip{number}/npwm", "2").parent
        self.create(f"sys/class/pwm/pwmchip{number}/export")
        (folder / "device").symlink_to(f"../../../{device}")
        self.controllers[folder] = self.pwm = controller = FakeController(folder)
        if channel:
            controller.on_write = lambda _, state: self._pwm_written(channel, state)
            period_ns, high_ns = self.sim.pwm(channel)
            if high_ns != (period_ns if channel in self.board.inverted_channels() else 0):
                controller.states[int(channel.rpartition(":")[2])] = State(period_ns, high_ns, 1)

    def _pwm_written(self, channel, state):
        period_ns = state.period if state.enable else self.sim.pwms[channel][0]
        self.sim.set_pwm(channel, period_ns, int(state.high * period_ns))

    def set_connector(self, name, is_on):
        self.create(f"sys/class/drm/{name}/dpms", "On" if is_on else "Off")
        self.create(f"sys/class/drm/{name}/enabled", "enabled")

    # Running

    def run(self, *arguments, state="on", board=None):
        command = [program(board or self.board, state), *arguments]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        start_ns = self.sim.clock.now_ns()
        # It ends only once the holder has let go of these pipes.
        with subprocess.Popen(
            command, cwd=self.root, env={"SEQENGINE_DIR": str(self.root / "run")}, text=True, bufsize=1, **pipes
        ) as self.program:
            for line in self.program.stdout:
                time_ns, method, *words = line.rstrip("\n").split("\t")
                self.sim.clock.sleep_until(start_ns + int(time_ns))
                error, answer = self._call(method, words)
                with suppress(BrokenPipeError):
                    os.write(self.program.stdin.fileno(), self._reply(error, start_ns, answer))
            return Result(self.program.wait(), self.program.stderr.read().replace("seqengine-first-light: ", ""))

    def _reply(self, error, start_ns, answer):
        return f"{error} {self.sim.clock.now_ns() - start_ns} {'' if answer is None else answer}\n".encode()

    def _call(self, method, words):
        self.calls[method] += 1
        assert self.calls[method] < 100_000, "it never ends"
        if method in OPERATIONS:
            self.operations.append((method, *words))
        try:
            self.before(method, *words)
            answer = getattr(self, f"on_{method}")(*words)
            self.after(method, *words)
        except BusError:
            return errno.ENXIO, None
        except OSError as error:
            return error.errno, None
        return 0, answer

    def send(self, number):
        self.sent_signal = True
        self.program.send_signal(number)

    def line_of(self, request):
        return self._requests[request]

    def held(self):
        return [wire for wire, line in self.lines.items() if line.is_held]

    def has_holder(self, wait_s=0):
        return len(select.select(self.holders, [], [], wait_s)[0]) < len(self.holders)

    def changes(self):
        """Every write to a chip, every edge and every new waveform."""
        return [*self.writes(), *self.sim.trace.swings, *self.sim.trace.pwms]

    def close(self):
        while self.holders:
            holder = self.holders.pop()
            with suppress(ProcessLookupError):
                signal.pidfd_send_signal(holder, signal.SIGKILL)
            select.select([holder], [], [], 60)
            os.close(holder)
        for line in self._requests.values():
            os.close(line.far_end)
            line.far_end = None
        self._requests.clear()

    # What the program asks

    def on_select(self, path, address):
        if (Path(path).name, int(address)) in self.bound:
            raise fail(errno.EBUSY)

    def on_has_blocks(self):
        return int(self.blocks)

    def _device(self, path, address, count):
        if count > 1 and not self.blocks:
            raise fail(errno.EOPNOTSUPP)
        if (path, int(address)) not in self.devices:
            raise fail(errno.ENXIO)
        return self.devices[path, int(address)]

    def on_read(self, path, address, register, count):
        return self.sim.read(self._device(path, address, int(count)), int(register), int(count)).hex(" ")

    def on_write(self, path, address, register, data):
        self.sim.write(self._device(path, address, len(data) // 2), int(register), bytes.fromhex(data))

    def on_chip_info(self, path):
        label, lines = self.chips[path]
        return f"{len(lines)}\t{Path(path).name}\t{label}"

    def on_line_info(self, path, offset):
        line = self.chips[path][1][int(offset)]
        return f"{line.is_output:d}\t{line.name}\t{line.consumer if line.is_held else line.owner}"

    def on_request(self, path, offset, consumer, as_input):
        line = self.chips[path][1][int(offset)]
        if line.is_held or line.owner:
            raise fail(errno.EBUSY)
        pipe = self.root / f"request-{Path(path).name}-{offset}"
        if line.far_end is None:
            pipe.unlink(missing_ok=True)
            os.mkfifo(pipe)
            line.far_end = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
        line.consumer, self._requests[str(pipe)] = consumer, line
        line.is_output &= not int(as_input)
        return pipe

    def on_make_output(self, path, level):
        self._requests[path].is_output = True
        self.on_set(path, level)

    def on_set(self, path, level):
        line = self._requests[path]
        if not line.is_output:
            raise fail(errno.EPERM)
        if line.lost_writes and int(level) != self.sim.level(line.wire):
            line.lost_writes -= 1
        else:
            self.sim.set_level(line.wire, int(level))

    def on_get(self, path):
        line = self._requests[path]
        for name, each in self.board.inputs.items():
            if each.line == line.wire:
                return int(self.sim.input(name) != each.active_low)
        return self.sim.level(line.wire) if line.reads_back or not line.is_output else 0

    def on_write_pwm(self, path, text):
        controller = next(each for folder, each in self.controllers.items() if Path(path).is_relative_to(folder))
        controller.write(Path(path), text, 0)

    def on_sleep(self, length_ns):
        self.sim.clock.sleep_until(self.sim.clock.now_ns() + int(length_ns))

    def on_sleep_until_signal(self, length_ns):
        if not self.sent_signal:
            self.on_sleep(length_ns)

    def on_fork(self):
        pass

    def on_forked(self, pid):
        self.holder_pid = int(pid)
        self.holders.append(os.pidfd_open(self.holder_pid))

    def on_user(self):
        return self.uid

    def on_schedule(self, policy):
        self.priorities.append((int(policy), len(self.sim.trace.swings)))


@pytest.fixture
def linux(tmp_path):
    """Makes one kernel after another. Each new one ends the last one's holder."""
    made = []

    def make(board, origin="off", wired=True):
        if made:
            made[-1].close()
        made.append(Linux(board, tmp_path.resolve() / str(len(made)), origin, wired))
        return made[-1]

    yield make
    if made:
        made[-1].close()
