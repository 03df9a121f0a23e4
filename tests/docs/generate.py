"""The parts of the manual that come from the code: tables between markers, and the output of commands."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from seqengine.cli.grammar import COMMANDS, GROUPS
from seqengine.engine.diagram import mermaid
from seqengine.model import keys
from seqengine.model.faults import FAULTS
from seqengine.model.quantity import show_us
from seqengine.schema import catalogue
from seqengine.schema.chips import find_chip, shipped_chips
from seqengine.service.interface import DESCRIPTION
from tests.support import ROOT

PAGES = sorted(
    p.relative_to(ROOT) for p in (ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md"))
)
SCHEMA = Path("configs/profile.schema.json")


def table(head, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def chips():
    rows = [[f"[{c.name}](docs/chips/{c.name.lower()}.md)", ", ".join(c.outputs), c.summary] for c in shipped_chips()]
    return table(["Chip", "Outputs", "What it is"], rows)


def chip(name):
    found, parts = catalogue.details(find_chip(name)[0]), []
    if found["settings"]:
        rows = [
            ["device" if s["block"] == "chip" else s["block"], f"`{s['key']}`", s["values"],
             s["reset"] if s["values"] else "", s["bits"], "; ".join(filter(None, (s["about"], s["rule"])))]
            for s in found["settings"]
        ]  # fmt: skip
        parts += ["## Settings", table(["On", "Key", "Values", "Reset", "Bits", "Meaning"], rows)]
        rows = [[f"{s['block']}.{s['key']}", s["bits"], s["reached_by"], s["rule"]] for s in found["derived"]]
        parts += ["seqengine works these fields out itself:", table(["Field", "Bits", "From", "Rule"], rows)]
    else:
        parts += [
            "## Settings",
            "It has no registers, so there are none beyond [those of its output](../profiles.md#outputs).",
        ]
    if found["faults"]:
        parts += ["## Flags", ", ".join(f"`{fault}`" for fault in found["faults"]) + "."]
    unconfirmed = "\n".join(f"- {reading}" for reading in found["unconfirmed"])
    return "\n\n".join(
        [
            *parts,
            "## Unconfirmed readings",
            "Nothing here has been tried on silicon. The datasheet leaves these open:",
            unconfirmed,
        ]
    )


def commands(*heading):
    return table(["Command", "What it does"], [[f"`{name}`", COMMANDS[name][1]] for name in GROUPS[" ".join(heading)]])


def faults():
    def default(policy):
        if policy.action != "retry":
            return f"`{policy.action}`"
        is_capped = policy.wait_us(policy.attempts) == policy.longest_us
        capped = f", at most {show_us(policy.longest_us)} apart" if is_capped else ""
        return f"`retry` after {show_us(policy.after_us)}, {policy.attempts} times{capped}"

    rows = [
        [f"`{name}`", kind.about + " (seen twice)" * kind.transient, default(kind.default)]
        for name, kind in FAULTS.items()
    ]
    return table(["Fault", "Meaning", "Default"], rows)


BLOCKS = {
    "chips": chips,
    "chip": chip,
    "faults": faults,
    "commands": commands,
    "required": lambda: table(
        ["Block", "Fields"], [[b, ", ".join(f"`{k}`" for k in ks)] for b, ks in keys.REQUIRED.items()]
    ),
    "machine": lambda: f"```mermaid\n{mermaid()}\n```",
    "interface": lambda: f"```varlink\n{DESCRIPTION}```",
}


def shell(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "SEQENGINE_DIR": str(folder / "state")}
    done = subprocess.run(["sh", "-c", command], cwd=folder, env=environment, text=True, timeout=120,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)  # fmt: skip
    assert done.returncode == 0, f"{command}\n{done.stdout}"
    return re.sub(r"(?m)^.*: \d+ of \d+ pairs of states\n", "", done.stdout)  # progress, on a slow machine


def generated(page):
    """The page as it should be, and the pictures that its commands draw, by path."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("configs", "examples"):
            shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("*.svg"))

        def block(found):
            maker, *arguments = found[1].split()
            return f"<!-- generated: {found[1]} -->\n{BLOCKS[maker](*arguments)}\n<!-- end -->"

        def console(found):
            commands = re.findall(r"^\$ (.*)", found[1], re.MULTILINE)
            return "```console\n" + "".join(f"$ {command}\n{shell(command, folder)}" for command in commands) + "```"

        text = re.sub(r"<!-- generated: (.*?) -->.*?<!-- end -->", block, (ROOT / page).read_text(), flags=re.DOTALL)
        for file, content in re.findall(r"```toml file=(\S+)\n(.*?)```", text, re.DOTALL):
            (folder / file).write_text(content)
        text = re.sub(r"```console\n(.*?)```", console, text, flags=re.DOTALL)
        shown = re.findall(r"!\[.*?\]\((.*?)\)", text)
        return {page: text} | {page.parent / link: (folder / Path(link).name).read_text() for link in shown}


def schema():
    return shell("seqengine schema", ROOT)


if __name__ == "__main__":
    (ROOT / SCHEMA).write_text(schema())
    for each in PAGES:
        for target, wanted in generated(each).items():
            (ROOT / target).write_text(wanted)
