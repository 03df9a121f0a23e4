"""Calls to functions that the source does not define: the kernel's, waits, other subsystems', and vendors' helpers."""

import re

from seqengine.bringup.readers.c import framework_calls, kernel_calls, sdk_calls, vendor_calls
from seqengine.bringup.readers.c.call import Call, cells_at
from seqengine.bringup.readers.c.program import Program
from seqengine.bringup.readers.c.values import Cell, Int, Pointer, Struct, Text, Value

_WAIT = re.compile(
    r"(?:^|_)(?P<before>[mnu]|s(?=sleep)|f(?=sleep))?(?:delay|sleep|wait|stall)_?(?P<after>[mun]s|milliseconds)?"
    r"(?:_range|_interruptible|_busy)?$",
    re.I,
)
_UNIT_US = {"n": 0, "u": 1, "f": 1, "m": 1000, "s": 10**6}
_UNIT_BY_NAME = {"sleep": "s", "k_busy_wait": "u", "Stall": "u", "delayMicroseconds": "u", "MicroSecondDelay": "u"}
_PIN = re.compile(r"gpio\w*?(set|output|out\b|write|put)|pinctrl_select|(set|write)\w*?(gpio|pin)|digitalWrite", re.I)
# What other parts of a kernel offer. None of it reaches an I2C chip.
_UNRELATED = re.compile(
    r"^_*(pr|dev|drm|devm|of|device|fwnode|sysfs|debugfs|proc|seq|mutex|spin|raw_spin|atomic|pm|pwm|regulator|clk|irq"
    r"|pinctrl|platform|backlight|led|bl|class|kobject|input|fb|mfd|usb|spi|mipi|dsi|mtk_dsi|dcs|k?v?[mzc]alloc|kv?free"
    r"|kstr\w*|mem(?:cpy|set|cmp|move)|str\w*|simple|copy|schedule|queue|cancel|flush|create|destroy|init_\w*(?:work|timer)"
    r"|(?:dis|en)able_irq|request|free|(?:set|clear|test)_bit|(?:read|write)[bwlq]|io(?:read|write)\d*|(?:get|put)_user"
    r"|(?:get|put)_device|container|wake|complete|down|up|msecs|usecs|jiffies|ktime|to|warn|bug|assert|ptr_err|err_ptr"
    r"|i2c_(?:[gs]et_clientdata|add|del|new|unregister|get|put|register|lock|unlock)|regmap_(?:init|exit)|regcache_cache"
    r")(?:_|$)|gpio|print|scanf|(?:^|_)(?:log[a-z]?|debug|dbg|trace|dump|info|err|error)(?:_|$)|dsi|dcs|mipi|spi_|push_table",
    re.I,
)
# A vendor's helper may begin as those do.
_VENDORS_OWN = re.compile(r"i2c\w*(write|send)|write\w*i2c|^(led|bl|backlight|dev|device|pm|platform)_\w*write", re.I)
_WORK = re.compile(r"(schedule|queue)_(delayed_)?work")
_KEEPS_ARGUMENTS = re.compile(
    r"set_(drvdata|clientdata)|^(mutex|spin|raw_spin|INIT)_|_(un)?register$|regmap_init|_work$|free$"
    r"|^dev_(err|warn|info|dbg|notice|name)"
)


def follow(call: Call) -> Value:
    run, name = call.machine.run, call.name
    for follower in (kernel_calls.follow, sdk_calls.follow, framework_calls.follow):
        if (result := follower(call)) is not None:
            return result
    if (unit := _unit_of_wait(name)) and call.values:
        run.wait(call.line, call.values[0], _UNIT_US[unit])
        return Int(0)
    if _WORK.fullmatch(name) and run.has_acted_since(0):
        run.note(call.line, "not-followed", "the work that is scheduled here is not followed, and may write later")
    elif _PIN.search(name) and _is_unrelated(name) and run.has_acted_since(0):
        run.note(call.line, "pin-not-followed", "a pin moves here, which may switch a rail or reset the chip")
    elif not _is_unrelated(name):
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


def _unit_of_wait(name: str) -> str | None:
    if name in _UNIT_BY_NAME:
        return _UNIT_BY_NAME[name]
    wait = _WAIT.search(name)
    return (wait["after"] or wait["before"] or "m")[0].lower() if wait and name != "k_sleep" else None


def _is_unrelated(name: str) -> bool:
    return bool(_UNRELATED.search(name)) and not _VENDORS_OWN.search(name)


def _forget(call: Call, cells: list[Cell]) -> None:
    """The function may have stored anything through a pointer that it was given."""
    call.machine.run.step(call.line, len(cells) // 4)
    for cell in cells:
        if isinstance(cell.value, Struct):
            if not _is_unrelated(call.name) or "copy" in call.name or call.name.startswith("mem"):
                _forget(call, [member for member in cell.value.members.values() if isinstance(member.value, Int)])
        elif cell.name:
            call.machine.store(cell, call.machine.supplied(cell.name, cell.type))


def has_writing_name(name: str) -> bool:
    return (
        name in kernel_calls.WRITERS
        or name in sdk_calls.SIGNATURES
        or (bool(vendor_calls.WRITING.search(name)) and not _is_unrelated(name))
    )


def writers_in(program: Program) -> set[str]:
    """Returns the source's functions that may write: those that call a stranger, or name one that does."""
    called = set().union(*program.calls_in.values()) - program.functions.keys() - _KEYWORDS
    strangers = {
        name for name in called if name in kernel_calls.WRITERS or not (_is_unrelated(name) or _unit_of_wait(name))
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
