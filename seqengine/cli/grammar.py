"""Every command, its options and its help."""

from __future__ import annotations

import argparse

import seqengine
from seqengine.store.places import DEFAULT_PROFILE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STATE = ("state", {"nargs": "?", "default": "on", "metavar": "STATE", "help": "a state of the profile (default: on)"})
_PROFILE = ("-p --profile", {"metavar": "FILE", "help": f"the profile (default: {DEFAULT_PROFILE})"})
_SIM = ("--sim", {"action": "store_true", "help": "use the simulated board, which lasts between commands"})
_TRY = ("--try", {"dest": "trial", "metavar": "TIME", "help": "go back after this time unless it is confirmed"})
_OUTPUT = ("--output", {"metavar": "NAME", "help": "which output, where the profile has several"})
_FADE = ("--fade", {"metavar": "TIME", "help": "get there smoothly, over this time"})
_BOARD = (_PROFILE, _SIM)
_CAPTURE = (
    ("file", {"metavar": "FILE", "help": "a C source, device tree, script, CSV, log, trace or i2cdump output"}),
    ("--chip", {"required": True, "metavar": "NAME", "help": "a shipped chip, or a chip file"}),
    ("--dump", {"metavar": "FILE", "help": "start from this i2cdump output, and not from reset"}),
    ("--address", {"metavar": "ADDRESS", "help": "the chip's 7-bit address, if not its own"}),
    ("--bus", {"type": int, "metavar": "N", "help": "the bus to follow, if the file has several"}),
    ("--sequence", {"metavar": "NAME", "help": "the function, arm or table (default: the one that leaves most on)"}),
    ("-D", {"dest": "defines", "action": "append", "metavar": "NAME[=VALUE]", "help": "a macro, or a run-time value"}),
    ("-I", {"dest": "folders", "action": "append", "metavar": "DIR", "help": "where else to look for headers"}),
)


def _flag(name: str, text: str) -> tuple[str, dict[str, Any]]:
    return name, {"action": "store_true", "help": text}


# Name: the function that runs it, what it does, its arguments, and examples.
COMMANDS: dict[str, tuple[str, str, tuple[tuple[str, dict[str, Any]], ...], str]] = {
    "check": ("profiles:check", "validate profiles, and prove them on the simulator", (
        ("files", {"nargs": "*", "metavar": "FILE", "help": "profiles (default: the one of -p)"}),
        _PROFILE,
    ), "check panel.toml"),
    "plan": ("panel:plan", "show what would change and each operation, changing nothing", (
        _STATE, *_BOARD,
        ("--from", {"dest": "origin", "metavar": "STATE", "help": "start from this state; needs no hardware"}),
        ("--dump", {"metavar": "FILE", "help": "start from this i2cdump output; needs no hardware"}),
        ("--device", {"metavar": "NAME", "help": "the device that the dump is of, if there are several"}),
        _flag("--exit-code", "exit with 4 if there is anything to do"),
    ), "plan -p panel.toml --from off\nplan dim -p panel.toml --from on\nplan -p panel.toml --dump board.txt"),
    "apply": ("panel:apply", "put the panel in a state, and clear a latched fault", (
        _STATE, *_BOARD, _TRY,
        _flag("--hold", "stay, holding the lines and watching for faults; power down on exit"),
        _flag("--boot", "wait for the device nodes, and restore the saved brightness"),
    ), "apply -p panel.toml --sim\napply -p panel.toml --hold\napply dim --try 15s"),
    "confirm": ("panel:confirm", "keep what `--try` is trying in the service", _BOARD, "confirm"),
    "status": ("panel:status", "show the state, the outputs and any faults", (
        *_BOARD, _flag("--follow", "then print the service's events as they come"),
    ), "status\nstatus --follow --json"),
    "brightness": ("panel:brightness", "show or set the backlight's level", (
        ("value", {"nargs": "?", "metavar": "VALUE", "help": "a percentage or a current; with a sign, a step"}),
        *_BOARD, _OUTPUT, _FADE,
    ), "brightness 40%\nbrightness -5%\nbrightness 8mA --fade 300ms"),
    "idle": ("panel:idle", "darken or dim the panel until `wake`, keeping the user's level", (
        ("idle_state", {"nargs": "?", "metavar": "STATE", "help": "a state to show (default: backlights off)"}),
        *_BOARD, _FADE,
    ), "idle\nidle dim --fade 2s"),
    "wake": ("panel:wake", "return from `idle` to the user's state and level", (*_BOARD, _FADE), "wake"),
    "torch": ("panel:torch", "light the flash LED steadily, or put it out", (
        ("current", {"metavar": "CURRENT", "help": "in each channel; or `on`, or `off`"}), *_BOARD, _OUTPUT,
    ), "torch 100mA\ntorch on\ntorch off"),
    "flash": ("panel:flash", "fire the flash LED once", (
        ("current", {"nargs": "?", "metavar": "CURRENT", "help": "in each channel (default: the profile's limit)"}),
        *_BOARD, _OUTPUT,
    ), "flash\nflash 500mA"),
    "reset": ("panel:reset", "restart chips in order, and bring their outputs back", (
        ("device", {"nargs": "?", "metavar": "DEVICE", "help": "default: all"}), *_BOARD,
        _flag("--keep-bias", "leave the bias on, on a chip that can"),
    ), "reset\nreset pmic --keep-bias"),
    "serve": ("system:serve", "run the service", (
        _STATE, *_BOARD,
        ("--group", {"metavar": "NAME", "help": "the group that may use the socket, besides its owner"}),
        ("--wait", {"default": "30s", "metavar": "TIME", "help": "how long to wait for device nodes (default: 30s)"}),
    ), "serve -p panel.toml --sim"),
    "suspend": ("panel:suspend", "enter the `suspend` state, before the system sleeps", _BOARD, "suspend"),
    "resume": ("panel:resume", "restore the state and level from before `suspend`", _BOARD, "resume"),
    "reload": ("panel:reload", "have the service read its profile again, and apply the difference", (
        *_BOARD, _TRY,
    ), "reload\nreload --try 15s"),
    "install": ("system:install", "write the profile and the systemd units to a system or an image", (
        _PROFILE,
        ("--root", {"default": "/", "metavar": "DIR", "help": "the image's root folder"}),
        ("--group", {"default": "video", "metavar": "NAME", "help": "the socket's group (default: video)"}),
        ("--exec", {"dest": "program", "metavar": "PATH", "help": "where seqengine is on the target"}),
        _flag("--oneshot", "apply once at boot, with no service; for boards with no GPIO lines"),
    ), "install -p panel.toml\ninstall -p panel.toml --root rootfs --exec /usr/bin/seqengine"),
    "audit": ("tools:audit", "hold an existing init sequence against the datasheet", _CAPTURE,
              "audit vendor-driver.c --chip rt4831a\naudit vendor-driver.c --chip rt4831a --sequence panel_off"),
    "import": ("tools:import_", "print the profile for an existing sequence or dump", (
        *_CAPTURE, _flag("--partial", "print it even if a write may be unread, with what is unknown left dark"),
    ), "import vendor-driver.c --chip rt4831a > panel.toml"),
    "export": ("tools:export", "print a timing diagram, a waveform, a C table or program, or a shell script", (
        _STATE, _PROFILE,
        ("--to", {"required": True, "choices": ("svg", "vcd", "c", "linux-c", "shell"), "help": "what to print"}),
        ("--from", {"dest": "origin", "default": "off", "metavar": "STATE", "help": "where to start (default: off)"}),
    ), "export -p panel.toml --to svg > power-up.svg\nexport off -p panel.toml --from on --to c"),
    "chips": ("chips:chips", "list the chips, or show what one offers", (
        ("name", {"nargs": "?", "metavar": "NAME", "help": "a shipped chip, or a chip file"}),
        _flag("--starter", "print a commented profile to start from"),
    ), "chips\nchips ktz8864a\nchips rt4831a --starter > panel.toml"),
    "doctor": ("tools:doctor", "find out why this board does not work, changing nothing", (_PROFILE,),
               "doctor -p panel.toml"),
    "sim": ("panel:sim", "act on the simulated board, also under a running service", (
        ("action", {"choices": ("inject", "set", "clear", "power-cycle"), "help": "what to do"}),
        ("device", {"nargs": "?", "metavar": "DEVICE", "help": "as the profile names it; for `set`, an input"}),
        ("fault", {"nargs": "?", "metavar": "FAULT", "help": "for `inject`, until `clear`; for `set`, on or off"}),
        *_BOARD,
    ), "sim inject pmic positive_short\nsim set video off\nsim clear\nsim power-cycle"),
    "schema": ("profiles:schema", "print the JSON Schema of profiles or of chip files, for editors", (
        _flag("--chip", "that of chip files"),
    ), "schema > profile.schema.json\nschema --chip > chip.schema.json"),
    "completion": ("system:completion", "print a shell's completion script", (
        ("shell", {"choices": ("bash", "zsh", "fish"), "help": "the shell"}),
    ), "completion bash > /etc/bash_completion.d/seqengine"),
}  # fmt: skip

# The headings of `seqengine --help` and of docs/commands.md. Each command stands under exactly one.
GROUPS = {
    "Describing a panel": ("chips", "schema", "check", "plan"),
    "Running it": (
        "apply", "confirm", "status", "brightness", "idle", "wake", "torch", "flash", "reset", "suspend", "resume",
        "serve", "reload", "install", "completion",
    ),
    "Bringing it up": ("doctor", "audit", "import", "export", "sim"),
}  # fmt: skip

_EPILOG = """\
examples:
  seqengine chips rt4831a --starter > panel.toml
  seqengine check panel.toml
  seqengine plan -p panel.toml --from off
  seqengine apply -p panel.toml --sim

Options follow the command; `seqengine COMMAND --help` lists them.
Exit status: 0 done, 1 input refused, 2 usage, 3 hardware or service failure, 4 changes pending."""


def _formatter(prog: str) -> argparse.HelpFormatter:
    # Asking for the terminal's width would import shutil, and its compressors, on every key press.
    return argparse.RawDescriptionHelpFormatter(prog, width=100)


def _options(name: str) -> dict[str, Any]:
    _, summary, _, examples = COMMANDS[name]
    epilog = "examples:\n" + "\n".join(f"  seqengine {example}" for example in examples.split("\n"))
    return {
        "description": f"{summary[0].upper()}{summary[1:]}.",
        "epilog": epilog,
        "formatter_class": _formatter,
        "allow_abbrev": False,
    }


def _fill(parser: argparse.ArgumentParser, name: str, files: object = None) -> argparse.ArgumentParser:
    for flags, options in (*COMMANDS[name][2], _flag("--json", "print one JSON document")):
        action = parser.add_argument(*flags.split(), **options)
        if files and options.get("metavar") in ("FILE", "DIR", "PATH"):
            action.complete = files  # type: ignore[attr-defined]
    parser.set_defaults(command=name, usage_error=parser.error)
    return parser


def _listing() -> str:
    """Lists the commands under their headings, which argparse cannot do."""
    width = max(map(len, COMMANDS))
    return "\n\n".join(
        "\n".join([f"{heading}:", *(f"  {name:{width}}  {COMMANDS[name][1]}" for name in names)])
        for heading, names in GROUPS.items()
    )


def whole(files: object = None) -> argparse.ArgumentParser:
    """Builds the parser of all commands. For a completion script, `files` marks the arguments that are paths."""
    about = "Power sequencing for display panels, from a profile in volts, milliamps and milliseconds."
    parser = argparse.ArgumentParser(
        "seqengine",
        usage="%(prog)s [-h] [--version] COMMAND ...",
        description=f"{about}\n\n{_listing()}",
        epilog=_EPILOG,
        formatter_class=_formatter,
    )
    parser.add_argument("--version", action="version", version=f"seqengine {seqengine.__version__}")
    # The help hides argparse's own list of the commands. A completion script is made from that list.
    own_list = None if files else argparse.SUPPRESS
    commands = parser.add_subparsers(prog="seqengine", metavar="COMMAND", required=True, help=own_list)
    for name, (_, summary, _, _) in COMMANDS.items():
        _fill(commands.add_parser(name, help=summary, **_options(name)), name, files)
    return parser


def parse(words: list[str]) -> argparse.Namespace:
    if not words or words[0] not in COMMANDS:
        return whole().parse_args(words)
    # argparse would take "-5%" for an option, and knows that one with a space in it is not.
    rest = [f" {word}" if word[:1] == "-" and word[1:2] in tuple("0123456789.") else word for word in words[1:]]
    parser = _fill(argparse.ArgumentParser(f"seqengine {words[0]}", **_options(words[0])), words[0])
    return parser.parse_intermixed_args(rest) if words[0] in ("check", "sim") else parser.parse_args(rest)
