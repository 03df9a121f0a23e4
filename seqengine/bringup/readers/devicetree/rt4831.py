"""Linux's `richtek,rt4831` binding, as the writes that its drivers make from reset."""

from collections.abc import Iterator

from seqengine.bringup.readers.capture import Note, Sequence
from seqengine.bringup.readers.devicetree.probe import Probe, line_of
from seqengine.bringup.readers.devicetree.rt4831_backlight import VENDOR_PROPERTIES, probe_backlight
from seqengine.bringup.readers.devicetree.rt4831_regulators import REGULATORS, probe_regulators, supplies
from seqengine.bringup.readers.devicetree.tree import Node, Tree
from seqengine.bringup.readers.events import Events
from seqengine.model.text import quote

_CHIP = "richtek,rt4831"
_BACKLIGHT = "richtek,rt4831-backlight"
_I2C_PROTECTION = 0x15


def sequences(tree: Tree, events: Events) -> Iterator[tuple[Node, Sequence]]:
    consumers = supplies(tree)
    for node in tree.nodes():
        if node.is_compatible(_CHIP):
            if status := node.disabled_by:
                message = f'the kernel leaves {node.name} alone, as it is disabled; set status = "okay" to read it'
                events.add(Note(status.line, "disabled-node", message))
            else:
                yield node, Sequence(node.name, node.line, _probe(tree, node, consumers).events)
        elif _is_stray(node):
            reason = f'is a part of an RT4831, but in no "{_CHIP}" node; add that node, or give -I DIR to find its file'
            yield node, Sequence(node.name, node.line, [node.unread(reason)])


def _is_stray(node: Node) -> bool:
    is_part = node.is_compatible(_BACKLIGHT) or node.name in REGULATORS or node.properties.keys() & VENDOR_PROPERTIES
    return bool(is_part) and not node.disabled_by and not any(above.is_compatible(_CHIP) for above in node.lineage())


def _probe(tree: Tree, chip: Node, consumers: dict[str, Node]) -> Probe:
    probe = Probe()
    probe.address = probe.number(chip, "reg")
    if "reg" not in chip.properties:
        probe.events.append(chip.unread("has no address, so the kernel would not probe it; add reg = <0x11>"))
    probe.report_others(chip, ("reg", "enable-gpios", "enable-gpio"))
    for line, name in tree.includes:
        probe.note(line, "unread-include", f"{quote(name)} is taken not to change {chip.name}; give -I DIR to read it")
    for name in chip.properties.keys() & {"enable-gpios", "enable-gpio"}:
        probe.note(line_of(chip, name), "enable-pin", "the kernel raises HWEN; name that line as pins.enable")
    probe.write(chip.line, _I2C_PROTECTION, 0x01, mask=0x01)
    backlight = next((child for child in chip.children.values() if child.is_compatible(_BACKLIGHT)), None)
    # The two drivers probe in no fixed order. A panel needs its rails before its light.
    if regulators := chip.children.get("regulators"):
        probe_regulators(probe, regulators, consumers)
    else:
        message = "with no regulators node the bias is left off, though the kernel would start its boost, with no rail"
        probe.note(chip.line, "no-regulators", message)
    if backlight and not backlight.disabled_by:
        probe_backlight(probe, backlight)
    for child in chip.children.values():
        if child not in (backlight, regulators) and not child.disabled_by:
            reason = f'the kernel knows only "regulators" and one node compatible with "{_BACKLIGHT}"; correct it'
            probe.events.append(child.unread(reason))
    return probe
