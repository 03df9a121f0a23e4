"""`chips`."""

from argparse import Namespace
from typing import Any

from seqengine.cli.console import Console
from seqengine.model.files import MAX_TOML_BYTES, read_bytes, shipped
from seqengine.model.quantity import show
from seqengine.render import paint, printable, table
from seqengine.schema import catalogue
from seqengine.schema.chips import find_chip, shipped_chips


def chips(arguments: Namespace, console: Console) -> None:
    if arguments.name is None:
        if arguments.starter:
            arguments.usage_error("--starter needs a chip's NAME")
        return console.show({"chips": [catalogue.summary(chip) for chip in shipped_chips()]}, _overview)
    if arguments.starter and (path := shipped("configs").get(arguments.name.lower())):
        return console.text(read_bytes(path, MAX_TOML_BYTES).decode())
    chip = find_chip(arguments.name)[0]
    if arguments.starter:
        from seqengine.bringup.starter import starter

        return console.text(starter(chip, arguments.name))
    return console.show(catalogue.details(chip), _details)


def _overview(document: dict[str, Any], colour: bool) -> list[str]:
    return table([[chip["name"].lower(), ", ".join(chip["outputs"]), chip["summary"]] for chip in document["chips"]])


def _details(chip: dict[str, Any], colour: bool) -> list[str]:
    facts = {
        "outputs": ", ".join(chip["outputs"]),
        "address": chip["address"] and f"{chip['address']:#04x}",
        "pins": ", ".join(chip["pins"]),
        "dimming": ", ".join(chip["dimming"]),
        "max_current": chip["max_current_ua"] and f"up to {show(chip['max_current_ua'], 'uA')}",
        "faults": ", ".join(chip["faults"]),
    }
    lines = [paint(printable(f"{chip['name']}: {chip['summary']}"), "bold", colour)]
    lines += table([[f"  {key}", value] for key, value in facts.items() if value])
    for block in dict.fromkeys(setting["block"] for setting in chip["settings"]):
        rows = [[f"  {s['key']}", s["values"] or s["about"]] for s in chip["settings"] if s["block"] == block]
        lines += [
            "",
            paint(f"Settings of {'the device' if block == 'chip' else f'a {block}'}", "bold", colour),
            *table(rows),
        ]
    if chip["unconfirmed"]:
        lines += ["", paint("Unconfirmed readings of the datasheet", "bold", colour)]
        lines += [f"  {printable(reading)}" for reading in chip["unconfirmed"]]
    return lines
