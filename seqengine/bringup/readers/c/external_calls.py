"""Calls to functions that the source does not define: the kernel's, waits, other subsystems', and vendors' helpers."""

import re

from seqengine.bringup.readers.c import framework_calls, kernel_calls, vendor_calls
from seqengine.bringup.readers.c.call import Call, cells_at
from seqengine.bringup.readers.c.program import Program
from seqengine.bringup.readers.c.values import Cell, Int, Pointer, Struct, Text, Value

_WAIT = re.compile(
    r"(?:^|_)(?P<before>[mnu]|s(?=sleep)|f(?=sleep))?(?:delay|sleep|wait|stall)_?(?P<after>[mun]s)?"
    r"(?:_range|_interruptible|_busy)?$",
    re.I,
)
_UNIT_US = {"n": 0, "u": 1, "f": 1, "m": 1000, "s": 10**6}
_PIN = re.compile(r"gpio\w*?(set|output|out\b|write|put)|pinctrl_select|(set|write)\w*?(gpio|pin)|digitalWrite", re.I)
# What other parts of a kernel offer. None of it reaches an I2C chip.
_UNRELATED = re.compile(
    r"^_*(pr|dev|drm|devm|of|device|fwnode|sysfs|debugfs|proc|seq|mutex|spin|raw_spin|atomic|pm|pwm|regulator|clk|irq"
    r"|pinctrl|platform|backlight|led|bl|class|kobject|input|fb|mfd|usb|spi|mipi|dsi|mtk_dsi|dcs|k?v?[mzc]alloc|kv?free"
    r"|kstr\w*|mem(?:cpy|set|cmp|move)|str\w*|simple|copy|schedule|queue|cancel|flush|create|destroy|init_\w*(?:work|timer)"
    r"|(?:dis|en)able_irq|request|free|(?:set|clear|test)_bit|(?:read|write)[bwlq]|io(?:read|write)\d*|(?:get|put)_user"
    r"|(?:get|put)_device|container|wake|complete|down|up|msecs|usecs|jiffies|ktime|to|warn|bug|assert|ptr_err|err_ptr"
    r"|i2c_(?:[gs]et_clientdata|add|del|new|unregister|get|put|register|lock|unlock)|regmap_(?:init|exit)|regcache_cache"
    r")(?:_|$)|gpio|print|scanf|(?:^|_)(?:log[a-z]?|debug|dbg|trace|dump|info|err|error)(?:_|$)|dsi|dcs|mipi|spi_",
    re.I,
)
_KEEPS_ARGUMENTS = re.compile(
    r"set_(drvdata|clientdata)|mutex|spin|lock|register|regmap_init|INIT_|work|free|^dev_", re.I
)


def follow(call: Call) -> Value:
    run, name = call.machine.run, call.name
    for follower in (kernel_calls.follow, framework_calls.follow):
        if (result := follower(call)) is not None:
            return result
    if (wait := _WAIT.search(name)) and call.values:
        unit = (wait["after"] or wait["before"] or ("u" if "stall" in name.lower() else "m"))[0].lower()
        run.wait(call.line, call.values[0], _UNIT_US[unit])
        return Int(0)
    if _PIN.search(name) and run.has_acted_since(0):
        run.note(call.line, "pin-not-followed", "a pin moves here, which may switch a rail or reset the chip")
    elif not _UNRELATED.search(name):
        if (result := vendor_calls.follow(call)) is not None:
            return result
        if not any(isinstance(value, Text) for value in call.values) and not _PIN.search(name):
            run.note(
                call.line, "not-followed", f"{name} is not defined here, and is taken to write nothing to the chip"
            )
    if not _KEEPS_ARGUMENTS.search(name):
        for value in call.values:
            if not (isinstance(value, Pointer) and value.array.is_constant):
                _forget(call, cells_at(value))
    return call.result()


def _forget(call: Call, cells: list[Cell]) -> None:
    """The function may have stored anything through a pointer that it was given."""
    call.machine.run.step(call.line, len(cells) // 4)
    for cell in cells:
        if isinstance(cell.value, Struct):
            if not _UNRELATED.search(call.name):
                _forget(call, [member for member in cell.value.members.values() if isinstance(member.value, Int)])
        elif cell.name:
            call.machine.store(cell, call.machine.supplied(cell.name, cell.type))


def has_writing_name(name: str) -> bool:
    return name in kernel_calls.WRITERS or (bool(vendor_calls.WRITING.search(name)) and not _UNRELATED.search(name))


def writers_in(program: Program) -> set[str]:
    """Returns the source's functions that may write: those that call a stranger, or name one that does."""
    called = set().union(*program.calls_in.values()) - program.functions.keys() - _KEYWORDS
    strangers = {
        name for name in called if name in kernel_calls.WRITERS or not (_UNRELATED.search(name) or _WAIT.search(name))
    }
    writers = {name for name, calls in program.calls_in.items() if not calls.isdisjoint(strangers)}
    writers |= {name for name, calls in program.calls_in.items() if "backlight_update_status" in calls}
    named_by: dict[str, list[str]] = {}
    for name, names in program.names_in.items():
        for other in names & program.functions.keys():
            named_by.setdefault(other, []).append(name)
    waiting = list(writers)
    while waiting:
        found = set(named_by.get(waiting.pop(), ())) - writers
        writers |= found
        waiting += found
    return writers


_KEYWORDS = {
    "if",
    "for",
    "while",
    "switch",
    "return",
    "sizeof",
    "min",
    "max",
    "ffs",
    "fls",
    "abs",
    "ilog2",
    "IS_ERR",
    "else",
}
