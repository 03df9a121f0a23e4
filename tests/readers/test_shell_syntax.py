"""What tree-sitter-bash reads differently from a shell, and what an unread command may have done."""

import subprocess
import sys

import pytest

from seqengine.bringup.readers.capture import Unread
from seqengine.bringup.readers.detect import parse_capture
from tests.readers.notation import notes


def script(text: str) -> str:
    return "#!/bin/sh\n" + text.replace("W", "i2cset -y 1 0x11")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("echo | cat | cat\nV=1\nW 1 $V >log", "01=01"),
        ("W 1 1\\\n6", "01=10"),
        ("W 1 1 \\\n\nW 2 2", "01=01 02=02"),
        ("W 1 1\n\\W 2 2", "01=01 02=02"),
        ("$ W 1 1\nroot@board:~# W 2 2", "01=01 02=02"),
        ("A=1 B=2\nW $A $B", "01=02"),
        ("W 1 >log 2 2>&1", "01=02"),
        ("echo µs 'é' # 背光\nW 1 1", "01=01"),
        ("cat <<E; W 1 1\nEnd\n E\nW 2 2\nE\nW 3 3", "01=01 ?5 03=03"),
        ("cat <<-'E' | cat\n\tit's\n\tE\nW 1 1", "01=01"),
    ],
)
def test_words_and_commands_end_where_a_shell_ends_them(text: str, expected: str) -> None:
    assert notes(script(text), "shell") == expected


@pytest.mark.parametrize(
    "text",
    [
        "echo `echo` `W 2 2`",
        "echo ${A:-`W 2 2`}",
        "cat <<A <<B\nA\nB",
        "cat <<E\nnever ends",
        "# <<E\nW 2 2\nE",
        "W 2 2;; W 2 2",
        "W 2 31>log",
        "((W 2 2); W 2 2)",
        "{W 2 2; }",
        pytest.param("{ " * 5000 + ":" + "; }" * 5000, id="deep blocks"),
        pytest.param("echo " + "${A:-" * 5000 + "}" * 5000, id="deep words"),
    ],
)
def test_reading_stops_at_what_may_be_misread(text: str) -> None:
    write, unread = parse_capture(script(f"W 1 1\n{text}\nW 3 3"), "init").events
    assert write.line == 2
    assert isinstance(unread, Unread)
    assert unread.may_write
    assert unread.reason.startswith("nothing from here on is read")


def test_a_script_above_the_limit_is_unread() -> None:
    assert notes(script("W 1 1 #" + "x" * 4 * 1024 * 1024), "shell") == "?1"
    assert notes(script("echo | " * 2001 + "W 1 1"), "shell") == "?1"


@pytest.mark.parametrize(
    ("text", "may_write", "register"),
    [
        ("sleep 5ms", False, None),
        ("sleep $T", False, None),
        ("[ -e a ] && sleep 1", False, None),
        ("pin() { gpioset 0 $1=1; }; pin 17", False, None),
        ("echo 1 > /sys/class/gpio/gpio17/value", False, None),
        ('echo 1 > "/sys/class/gpio/gpio$N/value"', False, None),
        ("echo 1 | tee /sys/class/gpio/export /dev/i2c-1", True, None),
        ("gpioset 0 1=1 > /dev/i2c-1", True, None),
        ("echo 1 > /sys/class/backlight/panel/brightness", True, None),
        ("echo 1 > $FILE", True, None),
        ("devmem 0x1000 32 1", True, None),
        ("./reset-panel", True, None),
        ("W 8 $V", True, 8),
        ('w() { W $1 "$2" b; }; w 8 $V', True, 8),
        ("W 8 $V w", True, None),
        ("W 8 1 $V", True, None),
        ('W 8 "$@"', True, None),
        ("W $R 1", True, None),
        ("i2cset -y 1 $A 8 $V", True, None),
        ("for V in 1 2; do W 8 $V; done", True, None),
    ],
)
def test_what_an_unread_command_may_have_written(text: str, may_write: bool, register: int | None) -> None:
    (event,) = parse_capture(script(text), "init").events
    assert isinstance(event, Unread)
    assert (event.may_write, event.register) == (may_write, register)


def test_tree_sitter_is_loaded_only_to_read_a_script() -> None:
    code = "import sys, seqengine.bringup.readers.shell; sys.exit('tree_sitter' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
