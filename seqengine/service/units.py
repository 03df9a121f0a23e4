"""The systemd units. They work on systemd 252, and allow only the devices that the profile uses."""

import re

from seqengine.model.board import Board
from seqengine.store.places import RESUME_REPLY, SYSTEM, SYSTEM_SOCKET

SERVICE, BOOT = "seqengine.service", "seqengine-boot.service"
SLEEP, RESUME = "seqengine-sleep.service", "seqengine-resume.service"
FOLDER = "/etc/systemd/system"
READ_ONLY_SYSFS = "ProtectKernelTunables=yes"
DROP_IN = "seqengine.conf"

_EARLY = """\
# As early as the buses can be there; seqengine itself waits for their nodes.
DefaultDependencies=no
{modules}After=systemd-modules-load.service systemd-journald.socket
Before=display-manager.service shutdown.target
Conflicts=shutdown.target
RequiresMountsFor={folder} /var/lib/seqengine /var/cache/seqengine
"""

_I2C_MODULE = """\
# Not i2c-dev, which many releases of systemd unescape to i2c/dev.
Wants=modprobe@i2c_dev.service
After=modprobe@i2c_dev.service
"""

_ULEDS_MODULE = """\
# DeviceAllow= only counts for a node that is there when the unit starts.
Wants=modprobe@uleds.service
After=modprobe@uleds.service
"""

_NO_RESTORE = f"""\
[Unit]
# seqengine restores this backlight's level. A second memory of it would make the light jump at boot.
ConditionPathExists=!{FOLDER}/sysinit.target.wants/{SERVICE}
"""

_AFTER_REMOUNT = """\
# A process that starts while the root is read-only keeps a read-only view of it, even of its ReadWritePaths=.
After=systemd-remount-fs.service
"""

_AROUND_SLEEP = f"""\
DefaultDependencies=no
After={SERVICE} {BOOT}
Before=sleep.target
# With a limit, the sixth sleep in 10 s would go ahead without this unit.
StartLimitIntervalSec=0
"""

# A shell script whose arguments are the seqengine command.
_RETRY_SUSPEND = "; ".join((
    '[ "$$SERVICE_RESULT" = success ] && exit',
    # For long enough that a service that has died can come back.
    'for try in 1 2 3 4 5 6 7 8 9 10; do "$$@" suspend && exit; sleep 1; done',
    "exit 3",
))  # fmt: skip

_EARLY_RESUME = f"""\
# This only saves time. The next command reports its reply, or else does the resume itself.
ExecStop=-{{}} -I -S {{}} {SYSTEM_SOCKET} {SYSTEM["run"]}/{RESUME_REPLY}${{{{INVOCATION_ID}}}}
"""

_CONFINED = """\
RuntimeDirectory=seqengine
# A latched fault, and what write-only chips were told, last until the next boot.
RuntimeDirectoryPreserve=yes
# Not StateDirectory=, which fails the unit on a read-only root.
ReadWritePaths=-/var/lib/seqengine -/var/cache/seqengine
ProtectSystem=strict
ProtectHome=read-only
DevicePolicy=closed
# What this profile needs. After adding a kind of device to it, run `seqengine install` again.
{allowed}# Real-time priority for pulses, the socket's group, and a virtual environment in someone's home.
CapabilityBoundingSet=CAP_SYS_NICE CAP_CHOWN CAP_DAC_READ_SEARCH
# PrivateDevices= would hide the buses.
NoNewPrivileges=yes
LockPersonality=yes
MemoryDenyWriteExecute=yes
ProtectControlGroups=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
RestrictAddressFamilies=AF_UNIX
RestrictNamespaces=yes
RestrictSUIDSGID=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM
"""

_UNITS = {
    SERVICE: f"""\
[Unit]
Description=Display panel power
{_EARLY}{_AFTER_REMOUNT}\
# A small board cannot fail five times in the default 10 s, and would try an absent chip for ever.
StartLimitIntervalSec=1min
StartLimitBurst=8

[Service]
Type=notify
ExecStart={{command}} serve --group {{group}}
ExecReload={{command}} reload
# This runs after SIGKILL and after the watchdog too, so that no torch outlives the service.
ExecStopPost=-{{command}} torch off
Restart=on-failure
RestartPreventExitStatus=1 2
WatchdogSec=15s
# A stop powers the panel down. A restart leaves it lit, its lines held by the descriptor store.
RestartKillSignal=SIGUSR2
KillMode=mixed
FileDescriptorStoreMax=1024
{_CONFINED}
[Install]
WantedBy=sysinit.target
Also={SLEEP} {RESUME}
""",
    BOOT: f"""\
[Unit]
Description=Display panel power, applied once
{_EARLY}{_AFTER_REMOUNT}Conflicts={SERVICE}
Before={SERVICE}

[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart={{command}} apply --boot
ExecStop={{command}} apply off
{_CONFINED}
[Install]
WantedBy=sysinit.target
Also={SLEEP} {RESUME}
""",
    SLEEP: f"""\
[Unit]
Description=Display panel power, down before sleep
{_AROUND_SLEEP}{_AFTER_REMOUNT}# A resume that is still running finishes first.
Wants={RESUME}
After={RESUME}

[Service]
Type=oneshot
TimeoutSec=90s
ExecStart={{command}} suspend
# For a time-out. With no service, `suspend` runs on through SIGTERM.
KillSignal=SIGKILL
# The system sleeps even if that fails, but only once this has ended. The unit still counts as failed.
ExecStopPost=/bin/sh -c '{_RETRY_SUSPEND}' retry {{arguments}}
{_CONFINED}
[Install]
WantedBy=sleep.target
Also={RESUME}
""",
    RESUME: f"""\
[Unit]
Description=Display panel power, up after sleep
{_AROUND_SLEEP}{_AFTER_REMOUNT}StopWhenUnneeded=yes

[Service]
Type=oneshot
RemainAfterExit=yes
TimeoutSec=90s
# No ExecStart=: a unit whose start fails is stopped at once, which would light the panel before the sleep.
{{early_resume}}ExecStop={{command}} resume
{_CONFINED}
[Install]
WantedBy=sleep.target
""",
}


def _word(text: str) -> str:
    """One word of a unit file, in which systemd expands nothing."""
    text = text.replace("%", "%%")
    return (
        text
        if all(c.isalnum() or c in "/._-+" for c in text)
        else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
    )


def render(board: Board, command: list[str], group: str, early_resume: tuple[str, str] | None = None) -> dict[str, str]:
    """Returns the text of each file, by its path under the units' folder. `early_resume` is Python and that script."""
    folder = command[0].rpartition("/")[0] or "/"
    words = {"command": " ".join(map(_word, command)), "group": _word(group), "folder": _word(folder)}
    words["arguments"] = words["command"].replace("$", "$$")  # systemd expands variables in arguments
    words["early_resume"] = _EARLY_RESUME.format(*map(_word, early_resume)) if early_resume else ""
    files = {name: text.format(**words, **_needs(board, name == SERVICE)) for name, text in _UNITS.items()}
    spellings = (spelling for spelling in board.class_devices().values() if spelling.startswith("backlight:"))
    return files | dict.fromkeys(map(restorer_drop_in, spellings), _NO_RESTORE)


def _needs(board: Board, follows_devices: bool) -> dict[str, str]:
    spellings = list(board.class_devices().values()) if follows_devices else []
    has_bus = any(device.bus is not None for device in board.devices.values())
    has_lines = bool(board.lines()) or any(each.line for each in board.inputs.values())
    has_led = any(spelling.startswith("leds:") for spelling in spellings)
    modules = _I2C_MODULE * has_bus + _ULEDS_MODULE * has_led
    nodes = ["char-i2c"] * has_bus + ["char-gpiochip"] * has_lines + ["/dev/uleds"] * has_led
    allowed = "".join(f"DeviceAllow={node} rw\n" for node in nodes)
    writes_sysfs = board.channels() or spellings
    return {"modules": modules, "allowed": allowed + ("" if writes_sysfs else f"{READ_ONLY_SYSFS}\n")}


def restorer(spelling: str) -> str:
    """Returns the unit with which systemd saves and restores a class device, escaped as systemd does it."""
    instance = re.sub(rb"[^A-Za-z0-9:_.@\\-]", lambda found: b"\\x%02x" % found[0][0], spelling.encode()).decode()
    return f"systemd-backlight@{instance}.service"


def restorer_drop_in(spelling: str) -> str:
    return f"{restorer(spelling)}.d/{DROP_IN}"
