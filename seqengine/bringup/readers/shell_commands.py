"""What the commands around i2cset mean for a sequence."""

import re
from decimal import Decimal

from seqengine.bringup.readers.events import Unreadable
from seqengine.bringup.readers.shell_variables import Unknown
from seqengine.model.text import quote

# Neither kind acts on the board. The status of a question decides what runs after its && or ||.
QUESTIONS = {
    *("[", "[[", "test", "false", "grep", "egrep", "cmp", "diff", "which", "type", "hash", "ls", "lsmod"),
    *("pidof", "pgrep", "expr", "getprop", "mountpoint"),
}
HARMLESS = {
    *(
        ":",
        "true",
        "echo",
        "printf",
        "set",
        "shopt",
        "cd",
        "pwd",
        "umask",
        "wait",
        "break",
        "continue",
        "trap",
    ),
    *("cat", "head", "tail", "cut", "tr", "sed", "awk", "sort", "wc", "seq", "bc", "od", "xxd", "hexdump"),
    *("date", "id", "whoami", "uname", "hostname", "logger", "dmesg", "sync", "clear", "tput"),
    *("dirname", "basename", "realpath", "readlink", "mktemp", "mkdir", "touch", "rm", "chmod"),
    *("i2cget", "i2cdump", "i2cdetect", "gpioinfo", "gpiodetect", "gpiofind"),
}
MEMORY_TOOLS = {"devmem", "devmem2"}  # mostly used for pins, but they can also drive an I2C controller
PIN_TOOLS = {"gpioset", "gpio", "raspi-gpio", "pinctrl", *MEMORY_TOOLS}

# Each wrapper, with those of its options that take a value.
_WRAPPERS = {
    "sudo": re.compile(r"-[A-Za-z]*[ughpCDRTUrt]|--(?:user|group|host|prompt|chdir|role|type)"),
    "doas": re.compile(r"-[uC]"),
    "env": re.compile(r"-[uC]"),
    "nice": re.compile(r"-n"),
    **dict.fromkeys(("busybox", "toybox", "command", "exec", "time", "$"), re.compile(r"--")),
}
_PROMPT = re.compile(r"[\w.-]++@[\w.-]++:\S*")
_ENVIRONMENT = re.compile(r"\w++=")
_SHELLS = ("sh", "bash", "ash", "dash", "su")
_HARMLESS_ADB_COMMANDS = ("root", "remount", "devices", "wait-for-device")
_SECONDS = re.compile(r"((?:[0-9]{1,9}(?:\.[0-9]{0,18})?|\.[0-9]{1,18})(?:[eE][-+]?[0-9]{1,2})?)([smhd]?)")
_UNIT_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_MAX_WAIT_US = 10**15
_CONTROL_FILE = re.compile(r"^/sys/|^/dev/(?:i2c|mem)|gpio|(?:^|/)(?:value|direction|brightness)$")
_GPIO_FILE = re.compile(
    r"/sys/(?:class/gpio|.*/gpio[0-9]*)/(?:[^/]+/)?(?:(?:un)?export|value|direction|edge|active_low)"
)
_NO_CONTROL_FILE = re.compile(r"/pwm(?:chip)?[0-9]|/tracing/")


def program(word: str) -> str:
    return word.rpartition("/")[2]


def unwrap(argv: list[str]) -> list[str]:
    """The command behind sudo, busybox, a pasted prompt and the like."""
    at = 1 if len(argv) > 1 and _PROMPT.fullmatch(argv[0]) else 0
    while at < len(argv) and (takes_value := _WRAPPERS.get(program(argv[at]))):
        if argv[at] == "command" and argv[at + 1 : at + 2] in (["-v"], ["-V"]):
            return ["type"]
        at += 1
        while at < len(argv) and (argv[at].startswith("-") or _ENVIRONMENT.match(argv[at])):
            at += 2 if argv[at] != "--" and takes_value.fullmatch(argv[at]) else 1
    return argv[at:]


def inner_script(argv: list[str]) -> str | None:
    """The script that `adb shell` or `sh -c` hands to another shell."""
    name = program(argv[0])
    if name in _SHELLS and "-c" in argv[1:-1]:
        return known([argv[argv.index("-c") + 1]])[0]
    if name in ("adb", "adb.exe"):
        if "shell" in argv[1:-1]:
            return " ".join(known(argv[argv.index("shell") + 1 :]))
        if argv[-1] in _HARMLESS_ADB_COMMANDS:
            return ""
    return None


def known(arguments: list[str], *, may_write: bool = True, register: int | None = None) -> list[str]:
    for word in arguments:
        if isinstance(word, Unknown):
            reason = f"only running the script would tell {quote(word)}; write its value instead"
            raise Unreadable(reason, may_write=may_write, register=register)
    return arguments


def wait_us(name: str, arguments: list[str]) -> int:
    """How long `sleep` or `usleep` waits."""
    total = Decimal(0)
    for word in arguments or [""]:
        found = _SECONDS.fullmatch(word)
        if found is None or (name == "usleep" and not word.isdigit()):
            raise Unreadable(
                f'{name} refuses {quote(word)}; write "sleep 0.005" or "usleep 5000" for 5 ms', may_write=False
            )
        total += Decimal(found[1]) * (1 if name == "usleep" else 1_000_000 * _UNIT_SECONDS[found[2]])
    if total > _MAX_WAIT_US:
        raise Unreadable("waits for decades; correct the time", may_write=False)
    return int(total)


def check_outputs(paths: list[str]) -> None:
    """Refuses files through which a script may move a pin or reach the chip."""
    may_write = any(map(may_reach_chip, paths))
    for path in filter(_may_act, known(paths, may_write=may_write)):
        reason = f"writing to {quote(path)} may act on the chip or its pins; check it by hand"
        raise Unreadable(reason, may_write=may_write)


def may_reach_chip(path: str) -> bool:
    return _may_act(path) and not _GPIO_FILE.fullmatch(path.strip('"'))


def _may_act(path: str) -> bool:
    """Whether writing to `path` may act on the board. A PWM sets no register."""
    return isinstance(path, Unknown) or bool(_CONTROL_FILE.search(path) and not _NO_CONTROL_FILE.search(path))
