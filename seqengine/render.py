"""Documents as people read them. It needs nothing else of seqengine, so that a client starts quickly."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Document = dict[str, Any]

_CODES = {"bold": 1, "dim": 2, "red": 31, "green": 32, "yellow": 33}


def printable(text: str) -> str:
    """`text` on one line, with whatever could steer a terminal spelled out."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def paint(text: str, style: str, colour: bool) -> str:
    return f"\x1b[{_CODES[style]}m{text}\x1b[0m" if colour and text else text


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def columns(rows: list[list[str]]) -> list[list[str]]:
    """Padded, but for the last cell of each row. One very wide cell does not push the others along."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max((len(c) for c in column if len(c) <= 40), default=0) for column in zip(*rows, strict=True)]
    return [[*(cell.ljust(width) for cell, width in zip(row[:-1], widths, strict=False)), row[-1]] for row in rows]


def table(rows: list[list[str]]) -> list[str]:
    return ["  ".join(row).rstrip() for row in columns(rows)]


def _simulated(document: Document) -> str:
    return " (simulated)" if document.get("simulated") else ""


def changes(document: Document, colour: bool) -> list[str]:
    rows = []
    for change in document["changes"]:
        sign = "+" if change["from"] == "off" else "-" if change["to"] == "off" else "~"
        rows.append([f"{sign} {change['name']}", f"{change['from']} -> {change['to']}"])
    styles = {"+": "green", "-": "red", "~": "yellow"}
    return [f"{paint(name, styles[name[0]], colour)}   {text}" for name, text in columns(rows)]


def plan(document: Document, colour: bool = False) -> list[str]:
    if not document["ops"]:
        return [f"Nothing to do: already in state {printable(document['state'])}{_simulated(document)}."]
    rows = [
        [str(n).rjust(len(str(len(document["ops"])))), *op["text"], op["why"]]
        for n, op in enumerate(document["ops"], 1)
    ]
    operations = [
        f"{n}  {who}  {paint(what, 'bold', colour)}  {paint(why, 'dim', colour)}" for n, who, what, why in columns(rows)
    ]
    return [*changes(document, colour), *([""] if document["changes"] else []), *operations]


def applied(document: Document, colour: bool = False) -> list[str]:
    state = printable(document["state"])
    operations = counted(len(document["ops"]), "operation")
    if document["deferred"]:
        in_part = f"Done in part, after {operations}; the rest has to wait"
        summary = in_part if document["ops"] else "Noted: it takes effect when the panel next comes on"
        return [*changes(document, colour), f"{summary}{_simulated(document)}."]
    if not document["ops"]:
        return plan(document)
    return [*changes(document, colour), f"State {state}, after {operations}{_simulated(document)}."]


def idled(document: Document, colour: bool = False) -> list[str]:
    if document["deferred"]:
        return applied(document, colour)
    return [*changes(document, colour), f"Idle until `seqengine wake`{_simulated(document)}."]


def fired(document: Document, colour: bool = False) -> list[str]:
    each_ua = document["current_ua"]
    total_ua = document.get("total_ua") or each_ua  # a service of an earlier release does not send it
    total = f" a channel, {_current(total_ua)} in total" if total_ua != each_ua else ""
    what = f"{printable(document['output'])}: fired at {_current(each_ua)}{total}{_simulated(document)}."
    return [what, *(f"Event: {event}" for event in document["events"])]


def _current(microamps: int) -> str:
    return f"{microamps} uA" if microamps < 1000 else f"{round(microamps / 1000, 2):g} mA"


def _current_and_percent(output: Document) -> str:
    """A light's level, as far as it is known."""
    words = [] if output["current_ua"] is None else [_current(output["current_ua"])]
    if output.get("percent") is not None:
        words.append(f"{output['percent']:g}%")
    return ", ".join(words)


def _following_pins(set_mv: Document, mode: str) -> str:
    positive, negative, boost = (
        "an undefined code" if (mv := set_mv[f"{key}_mv"]) is None else f"{mv / 1000:{sign}g} V"
        for key, sign in (("positive", "+"), ("negative", "+"), ("boost", ""))
    )
    return f"unknown: follows its pins, set to {positive} and {negative}, boost {boost}, mode {mode}"


def _output(output: Document) -> str:
    if set_mv := output.get("follows_pins"):
        return _following_pins(set_mv, output["mode"])
    words = ["on" if output["on"] else "off" if output.get("known", True) else "unknown"]
    if output["on"]:
        words += [
            f"{output[key] / 1000:+g} V" for key in ("positive_mv", "negative_mv", "voltage_mv") if output.get(key)
        ]
        if "boost_mv" in output:
            words.append(f"boost {output['boost_mv'] / 1000:g} V, mode {output['mode']}")
        if "current_ua" in output:
            words.append(_current_and_percent(output) or "level unknown")
        if "pwm_duty_percent" in output:
            words.append(f"PWM duty {output['pwm_duty_percent']:g}%")
    return ", ".join(words) + ("" if output.get("read_back", True) else " (not read back)")


def _level(output: Document, deferred: bool) -> str:
    if not deferred or not (output["current_ua"] or output["percent"]):
        return _output(output)
    level = _current_and_percent(output)
    return f"idle; {level} when it wakes" if output["on"] else f"off; {level} when the panel next comes on"


def levels(document: Document, colour: bool = False) -> list[str]:
    outputs = document["outputs"].items()
    return table([[name, _level(output, document["deferred"]) + _simulated(document)] for name, output in outputs])


def status(document: Document, colour: bool = False) -> list[str]:
    service = "service " if document["service"] else "no service, "
    lines = [paint(printable(document["name"]), "bold", colour)] if document["name"] else []
    engine = document["engine"] + (", idle" if document.get("idle") else "")
    lines.append(f"State {printable(document['state'])}: {service}{engine}{_simulated(document)}")
    if (trial_s := document.get("trial_s")) is not None:
        lines.append(paint(f"On trial: it goes back in {trial_s:.1f} s, unless it is confirmed", "yellow", colour))
    lines += table([[f"  {name}", _output(output)] for name, output in document["outputs"].items()])
    words = {True: "on", False: "off", None: "unknown"}
    lines += [f"Input {printable(name)}: {words[each['on']]}" for name, each in document.get("inputs", {}).items()]
    for fault in document["faults"]:
        text = f"Fault: {fault['device']}: {fault['name']}: {fault['message']}{' (latched)' * fault['latched']}"
        lines.append(paint(printable(text), "red", colour))
    return lines


def message(document: Document, colour: bool = False) -> list[str]:
    return [printable(document["message"])]
