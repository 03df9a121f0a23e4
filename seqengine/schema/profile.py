"""From a profile to a Board, or to an InputError with every problem in it."""

from seqengine.model.board import Bias, Board, Device, Output, Supply, Switch, kind_of
from seqengine.model.chip import RAILS
from seqengine.schema.devices import Wiring, read_device
from seqengine.schema.document import Document
from seqengine.schema.external import check_external_sequence
from seqengine.schema.faults import read_faults
from seqengine.schema.inputs import check_inputs, read_input
from seqengine.schema.outputs import read_output
from seqengine.schema.profile_file import ProfileFile
from seqengine.schema.section import Section, tables
from seqengine.schema.sequence import check_sequence, read_sequence
from seqengine.schema.states import States

LIMITS = {"devices": 64, "outputs": 256, "inputs": 16, "states": 100}


def load_board(path: str) -> Board:
    return load_with_sources(path)[0]


def load_with_sources(path: str) -> tuple[Board, dict[str, bytes]]:
    """Loads a profile, and also returns the bytes that were validated: the profile's under "", and each chip file's
    under its reference.
    """
    document = Document(path)
    for group, limit in LIMITS.items():
        if isinstance(entries := document.data.get(group), dict) and len(entries) > limit:
            document.error((group,), f"has {len(entries)} entries, past the limit of {limit}; split the profile")
            document.check()
    top = Section(document, (), document.data)
    file = top.read(ProfileFile)
    if file is None:  # `format` is wrong, which was reported; the rest can still be checked
        file = Section(document, (), document.data | {"format": 1}).read(ProfileFile)
        assert file is not None

    wiring, sources = Wiring(document), {"": document.raw}
    device_sections = tables(document, "devices", file.devices)
    devices = {name: read_device(name, section, wiring, sources) for name, section in device_sections.items()}
    output_sections = tables(document, "outputs", file.outputs)
    outputs = _read_outputs(output_sections, devices, wiring)
    taken = dict.fromkeys(device_sections, "devices") | dict.fromkeys(output_sections, "outputs")
    input_sections = tables(document, "inputs", file.inputs)
    inputs = {name: read_input(name, section, wiring, taken) for name, section in input_sections.items()}
    state_sections = tables(document, "states", file.states)
    if state_sections.pop("off", None):
        document.error(("states", "off"), "is built in, with every output off; remove it, or rename it")
    if "on" not in file.states:
        document.error(("states", "on"), "is missing; add [states.on], which is the state at boot")
    if not file.outputs:
        document.error(("outputs",), "there are none; add one, or start from `seqengine chips NAME --starter`")
    states = States(state_sections, output_sections, outputs, devices).read()
    up, down, min_off_us = read_sequence(
        Section(document, ("sequence",), file.sequence), outputs, list(output_sections), list(inputs)
    )
    poll_us, policies = read_faults(Section(document, ("faults",), file.faults))

    usable = {name: _with_frame(device, output_sections) for name, device in devices.items() if device}
    board = Board(file.name, usable, outputs, up, down, min_off_us, states, poll_us, policies, (), inputs)
    check_external_sequence(document, board)
    check_sequence(document, board)
    check_inputs(document, board)
    document.check()
    for name in usable:
        if not board.outputs_of(name):
            document.warn(("devices", name), "no output uses it, so it is only kept shut down")
        elif not any(isinstance(output, Bias) for output in board.outputs_of(name)):
            for rail in (rail for rail in RAILS if rail in usable[name].pins):
                document.warn(
                    ("devices", name, "pins", rail), "no bias drives it, so it stays as it is found; remove it"
                )
    return board._replace(warnings=tuple(document.warnings)), sources


def _read_outputs(sections: dict[str, Section], devices: dict[str, Device | None], wiring: Wiring) -> dict[str, Output]:
    outputs: dict[str, Output] = {}
    blocks: dict[tuple[str, str], str] = {}
    for name, section in sections.items():
        if "." in name or name == "extends":
            section.document.error(section.at, 'an output\'s name can hold no dot, and cannot be "extends"; rename it')
        for key in ("line", "select_line"):
            if isinstance(line := section.table.get(key), str):
                wiring.take("line", line, section.place(key))
        if isinstance(spelling := section.table.get("sysfs"), str):
            wiring.take("class device", spelling, section.place("sysfs"))
        if (output := read_output(name, section, devices)) is None:
            continue
        outputs[name] = output
        if not isinstance(output, Switch):
            block = "backlight" if isinstance(output, Supply) else kind_of(output)  # the same boost, wired another way
            if (first := blocks.setdefault((output.device, block), name)) != name:
                section.error("device", f"that part of {output.device} already drives outputs.{first}; remove one")
    return outputs


def _with_frame(device: Device, outputs: dict[str, Section]) -> Device:
    """Gives a device the `frame` that its output names.

    `frame` may stand beside `dimming`, but it is a fact about the chip.
    """
    named = (s.table.get("frame") for s in outputs.values() if s.table.get("device") == device.name)
    return device._replace(frame=str(device.frame or next(filter(None, named), "lsb-first")))
