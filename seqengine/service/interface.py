"""The control socket's Varlink interface. Requests are checked against this very text."""

import re
from typing import Any

from seqengine.service.client import INTERFACE

_PLANNED = """(state: string, deferred: bool, simulated: bool, changes: []Change, registers: []RegisterChange,
    warnings: []string, ops: []object)"""

DESCRIPTION = f"""\
# Power sequencing for a display panel. Quantities are text, as on the command line: "40%", "8mA", "15s".
interface {INTERFACE}

type Change (name: string, from: string, to: string)
type RegisterChange (device: string, register: int, from: ?int, to: int)
type Fault (device: string, name: string, message: string, action: string, latched: bool)
type Input (on: ?bool)
type Level (on: bool, current_ua: ?int, percent: float)

method Status() -> (name: string, state: string, engine: string, service: bool, simulated: bool,
    idle: bool, trial_s: ?float, outputs: [string]object, inputs: [string]Input, faults: []Fault)

# With "more", one reply for each event from now on.
method Monitor() -> (event: string, message: string, device: ?string, name: ?string, state: ?string, output: ?string,
    current_ua: ?int, percent: ?float, restarting: ?bool, input: ?string, on: ?bool)

# The profile that is loaded, and the SHA-256 of it and of its chip files.
method Describe() -> (profile: string, digests: [string]string, simulated: bool)

# What `seqengine plan -p` needs. The contents may change between releases.
method Observe() -> (wiring: object, observed: object, simulated: bool)

method Plan(state: ?string) -> {_PLANNED}

# With "trial" it goes back after that time, unless confirmed. With "reload" it reads the profile again first.
method Apply(state: ?string, trial: ?string, reload: ?bool) -> {_PLANNED}

method Reload(trial: ?string) -> {_PLANNED}

method Confirm() -> (state: string)

method Suspend() -> {_PLANNED}

method Resume() -> {_PLANNED}

# With no state the backlights go off. With one, that state is shown, never brighter than the user's level.
method Idle(state: ?string, fade: ?string) -> {_PLANNED}

method Wake(fade: ?string) -> {_PLANNED}

method Reset(device: ?string, keep_bias: ?bool) -> {_PLANNED}

# With no value it only reports.
method Brightness(value: ?string, output: ?string, fade: ?string) -> (outputs: [string]Level, deferred: bool,
    simulated: bool)

# With no current, or 0, it goes out. "on" is the profile's own current.
method Torch(current: ?string, output: ?string) -> {_PLANNED}

method Flash(current: ?string, output: ?string) -> {_PLANNED[:-1]},
    output: string, current_ua: int, total_ua: int, events: []string)

method SimInject(device: string, fault: string) -> (message: string)

method SimSet(input: string, on: bool) -> (message: string)

method SimClear() -> (message: string)

method SimPowerCycle(device: ?string) -> (message: string)

# The request or the profile was refused, and nothing was changed.
error Refused (problems: []string)

# The hardware failed.
error Failed (message: string)
"""

STANDARD = "org.varlink.service"
STANDARD_DESCRIPTION = f"""\
interface {STANDARD}

method GetInfo() -> (vendor: string, product: string, version: string, url: string, interfaces: []string)

method GetInterfaceDescription(interface: string) -> (description: string)

error InterfaceNotFound (interface: string)

error MethodNotFound (method: string)

error MethodNotImplemented (method: string)

error InvalidParameter (parameter: string)

error ExpectedMore ()
"""

DESCRIPTIONS = {STANDARD: STANDARD_DESCRIPTION, INTERFACE: DESCRIPTION}
_TYPES = {"string": str, "bool": bool}
_INPUTS = {
    f"{interface}.{method}": re.findall(r"(\w+): (\??)(\w+)", parameters)
    for interface, text in DESCRIPTIONS.items()
    for method, parameters in re.findall(r"method (\w+)\((.*?)\)", text)
}


class CallError(Exception):
    def __init__(self, name: str, **parameters: Any) -> None:
        super().__init__(name)
        self.reply = {"error": name, "parameters": parameters}


def check_call(method: str, parameters: object) -> dict[str, Any]:
    """The parameters that were given. Raises CallError as Varlink prescribes."""
    if method not in _INPUTS:
        interface = method.rpartition(".")[0]
        if interface in DESCRIPTIONS:
            raise CallError(f"{STANDARD}.MethodNotFound", method=method)
        raise CallError(f"{STANDARD}.InterfaceNotFound", interface=interface)
    given = {} if parameters is None else parameters
    if not isinstance(given, dict):
        raise CallError(f"{STANDARD}.InvalidParameter", parameter="parameters")
    wrong = [name for name in given if all(name != known for known, _, _ in _INPUTS[method])]
    for name, optional, kind in _INPUTS[method]:
        if not isinstance(given.get(name), _TYPES[kind]) and not (optional and given.get(name) is None):
            wrong.append(name)
    if wrong:
        raise CallError(f"{STANDARD}.InvalidParameter", parameter=wrong[0])
    return {name: value for name, value in given.items() if value is not None}
