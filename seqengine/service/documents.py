"""The engine's replies as JSON documents. What people read is rendered from these too."""

from typing import Any

from seqengine.engine.replies import Done, Fired, Levels, Notice, Status, Success
from seqengine.model import keys
from seqengine.model.board import Backlight, Bias, Board, Device, Output, Switch, kind_of, rail_of
from seqengine.model.faults import FAULTS, Fault
from seqengine.model.levels import percent_of
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan, as_json
from seqengine.model.text import listing
from seqengine.planner.driver import Condition
from seqengine.planner.readings import OutputReading, changes, read_outputs, register_changes

Document = dict[str, Any]


def of_plan(board: Board, plan: Plan | None, state: str, notes: list[str] | None = None) -> Document:
    marks = plan.marks.values() if plan else ()
    unread = [unknown_reset_warning(board.devices[mark.replans]) for mark in marks if mark.replans]
    return {
        "state": state,
        "deferred": False,
        "changes": [{"name": c.name, "from": c.before, "to": c.after} for c in changes(board, plan)] if plan else [],
        "registers": [
            dict(zip(("device", "register", "from", "to"), change, strict=True))
            for change in (register_changes(board, plan) if plan else ())
        ],
        "warnings": [*board.warnings, *(plan.warnings if plan else ()), *dict.fromkeys((*unread, *(notes or ())))],
        "ops": [as_json(op) for op in plan.ops] if plan else [],
    }


def unknown_reset_warning(device: Device) -> str:
    """What a plan that is only shown has to say about registers whose reset value is not known."""
    addresses = listing([f"{address:02X}" for address in device.chip.unknown_registers], "and")
    return (
        f"{device.name}: the reset value of {addresses} is not known, so this plan shows zeros for the bits that it "
        "does not set; on the board they are read first, and kept"
    )


def of_reply(reply: Success) -> Document:
    match reply:
        case Done():
            document = of_plan(reply.board, reply.plan, reply.state, [*map(str, reply.faults), *reply.held_back])
            return document | {"deferred": reply.deferred}
        case Levels():
            outputs = {light.name: {"on": on} | _level(light, light.current_ua) for light, on in reply.levels}
            return {"outputs": outputs, "deferred": reply.deferred}
        case Fired():
            current_ua = int(reply.flash.settings[keys.FLASH_CURRENT])
            return of_reply(reply.done) | {
                "output": reply.flash.name,
                "current_ua": current_ua,
                "total_ua": current_ua * reply.flash.channels,
                "events": list(reply.events),
            }


def of_notice(notice: Notice) -> Document:
    details = {key: value for key, value in notice._asdict().items() if value is not None}
    return {"event": details.pop("kind"), **details}


def of_status(status: Status) -> Document:
    snapshot, observed = status.snapshot, status.observed
    board, lit = snapshot.board, snapshot.board.states.get(status.state, {})
    faults = dict.fromkeys((*snapshot.faults, *(Fault(name, "lost") for name in sorted(observed.silent))))
    return {
        "name": board.name,
        "state": status.state,
        "engine": status.engine,
        "service": status.is_supervised,
        "idle": snapshot.is_idle,
        "trial_s": None if snapshot.trial_left_us is None else round(snapshot.trial_left_us / 1e6, 3),
        "outputs": {
            name: _output(board, observed, lit.get(name, board.outputs[name]), reading)
            for name, reading in read_outputs(board, observed).items()
        },
        "inputs": {name: {"on": on} for name, on in status.inputs.items()},
        "faults": [_fault(board, fault, fault in snapshot.latched) for fault in faults],
    }


def _level(light: Backlight, current_ua: int) -> Document:
    return {"current_ua": current_ua if light.has_current else None, "percent": percent_of(light, current_ua)}


def _fault(board: Board, fault: Fault, latched: bool) -> Document:
    return {
        "device": fault.device,
        "name": fault.name,
        "message": FAULTS[fault.name].about,
        "action": board.policies[fault.name].action,
        "latched": latched,
    }


def _output(board: Board, observed: Observed, output: Output, reading: OutputReading) -> Document:
    chip = None if isinstance(output, Switch) else board.devices[output.device].chip
    values = {key: value for key, (value, _) in reading.values.items()}
    report: Document = {
        "kind": kind_of(output),
        "on": reading.on,
        "known": Condition.UNSURE not in reading.steps.values(),
        "read_back": not (chip and chip.wire) or chip.protocol == "plain-pwm",
    }
    for step, condition in reading.steps.items():
        if rail := rail_of(step):
            report[f"{rail}_mv"] = values[rail] if condition is Condition.ON else 0
    if "boost" in values:
        report |= {"boost_mv": values["boost"] if reading.on else 0, "mode": values.get("mode", "normal")}
    if isinstance(output, Bias) and output.external:
        report["follows_pins"] = None
        if reading.follows_pins:  # the voltages are only what the rails would have
            set_mv = {key: report[key] for key in ("positive_mv", "negative_mv", "boost_mv")}
            report |= dict.fromkeys(set_mv, 0) | {"on": False, "known": False, "follows_pins": set_mv}
    if "voltage" in values:
        report["voltage_mv"] = values["voltage"] if reading.on else 0
    if "torch_current" in values:
        report["current_ua"] = values["torch_current"] if reading.on else 0
    if isinstance(output, Backlight) and not output.has_current:
        report |= {"current_ua": None, "percent": round(int(values["level"] or 0) / 10**4, 1) if reading.on else 0.0}
    elif isinstance(output, Backlight):
        current_ua = values["current"] if reading.on else 0
        if current_ua is None:
            report |= {"known": False, "current_ua": None, "percent": None}
        else:
            report |= _level(output, int(current_ua))
        duty = chip.fields.get(keys.DUTY) if chip else None
        if duty and reading.on and values["dimming"] == "pwm" and output.device in observed.registers:
            measured = duty.code(observed.registers[output.device]) / ((1 << duty.width) - 1)
            report["pwm_duty_percent"] = round(100 * measured, 1)
    return report
