"""What Linux's rt4831-regulator driver, and the regulator core above it, write for DSVLCM, DSVP and DSVN."""

from typing import NamedTuple

from seqengine.bringup.readers.capture import Pause
from seqengine.bringup.readers.devicetree.probe import Probe, line_of
from seqengine.bringup.readers.devicetree.tree import Node, Tree
from seqengine.model.quantity import show


class _Regulator(NamedTuple):
    register: int
    reset_uv: int
    highest_uv: int
    enable_mask: int = 0  # the boost has none: it runs with the mode
    discharge_mask: int = 0


# In the order in which the kernel registers them.
REGULATORS = {
    "DSVLCM": _Regulator(0x0C, 6_000_000, 7_150_000),
    "DSVP": _Regulator(0x0D, 5_500_000, 6_500_000, enable_mask=0x04, discharge_mask=0x10),
    "DSVN": _Regulator(0x0E, 5_400_000, 6_500_000, enable_mask=0x02, discharge_mask=0x08),
}
_LOWEST_UV = 4_000_000
_STEP_UV = 50_000
_BIAS_CONFIGURATION = 0x09
_NORMAL_MODE = 0x80

_MIN = "regulator-min-microvolt"
_MAX = "regulator-max-microvolt"
_ALWAYS_ON = "regulator-always-on"
_BOOT_ON = "regulator-boot-on"
_BYPASS = "regulator-allow-bypass"
_DISCHARGE = "regulator-active-discharge"
_DELAY = "regulator-enable-ramp-delay"
_KNOWN = (_MIN, _MAX, _ALWAYS_ON, _BOOT_ON, _BYPASS, _DISCHARGE, _DELAY, "regulator-name")


def supplies(tree: Tree) -> dict[str, Node]:
    """The enabled nodes that name a supply, by the reference or the phandle that they name it with."""
    return {
        found.value.strip("<> \t\r\n"): node
        for node in tree.nodes()
        for found in node.properties.values()
        if found.name.endswith("-supply") and not node.disabled_by
    }


def probe_regulators(probe: Probe, parent: Node, consumers: dict[str, Node]) -> None:
    probe.report_others(parent, ())
    probe.write(parent.line, _BIAS_CONFIGURATION, _NORMAL_MODE, mask=0xE0)
    for node in parent.children.values():
        if node.name not in REGULATORS:
            probe.events.append(node.unread("the kernel has no such regulator; name it DSVLCM, DSVP or DSVN"))
    for name, regulator in REGULATORS.items():
        child = parent.children.get(name)
        # The kernel looks at the status of each regulator, and not at that of their parent.
        if child and child.is_okay:
            _probe(probe, child, regulator, _consumer(child, consumers))


def _consumer(node: Node, consumers: dict[str, Node]) -> Node | None:
    names = [f"&{label}" for label in node.labels] + [f"&{{{node.path}}}"]
    names += [node.properties["phandle"].value.strip("<> \t\r\n")] if "phandle" in node.properties else []
    return next((consumers[name] for name in names if name in consumers), None)


def _probe(probe: Probe, node: Node, regulator: _Regulator, consumer: Node | None) -> None:
    probe.report_others(node, _KNOWN)
    choices = _set_voltage(probe, node, regulator)
    if _BYPASS in node.properties and consumer:
        probe.note(
            line_of(node, _BYPASS), "assumed-mode", f"the driver of {consumer.name} is taken not to ask for bypass"
        )
    if not regulator.enable_mask:
        return
    if (discharge := probe.number(node, _DISCHARGE)) is not None:
        mask = regulator.discharge_mask
        probe.write(line_of(node, _DISCHARGE), _BIAS_CONFIGURATION, mask if discharge else 0, mask=mask)
    from_boot = next((name for name in (_ALWAYS_ON, _BOOT_ON) if name in node.properties), None)
    if not choices or (choices > 1 and not from_boot):
        return
    if not from_boot:
        if not consumer:
            message = f"{node.name} is left off, as nothing here uses it; if a panel does, add {_BOOT_ON}"
            probe.note(node.line, "assumed-off", message)
            return
        message = f"the driver of {consumer.name} is taken to enable {node.name}; take the order and waits from that"
        probe.note(node.line, "assumed-on", message)
    probe.write(line_of(node, from_boot or ""), _BIAS_CONFIGURATION, regulator.enable_mask, mask=regulator.enable_mask)
    if delay_us := probe.number(node, _DELAY):
        probe.events.append(Pause(line_of(node, _DELAY), delay_us))


def _set_voltage(probe: Probe, node: Node, regulator: _Regulator) -> int:
    """Writes the voltage that the kernel starts with. Returns how many the tree allows, or 0 if that is not known."""
    limits = [node.properties[name] for name in (_MIN, _MAX) if name in node.properties]
    if not limits:
        message = f"{node.name} has no voltage, so it stays at {show(regulator.reset_uv // 1000, 'mV')} from reset"
        probe.note(node.line, "assumed-voltage", message)
        return 1
    least_uv, most_uv = probe.number(node, _MIN, default=0), probe.number(node, _MAX, default=0)
    if least_uv is None or most_uv is None:
        return 0
    allowed = [uv for uv in range(_LOWEST_UV, regulator.highest_uv + 1, _STEP_UV) if 0 < least_uv <= uv <= most_uv]
    fix = f"set {_MIN} and {_MAX} both to the voltage that the panel needs"
    if not allowed:
        span = f"4 V to {show(regulator.highest_uv // 1000, 'mV')} in 50 mV steps"
        reason = f"the limits of {node.name} allow none of its voltages, {span}; {fix}"
        probe.events.append(limits[0].unread(reason, register=regulator.register))
        return 0
    if len(allowed) > 1:
        reason = f"{node.name} has a range, and only the driver that uses it knows the voltage; {fix}"
        probe.events.append(limits[0].unread(reason, register=regulator.register))
    # The kernel moves a voltage that is outside the range to the nearer end.
    start_uv = min(max(regulator.reset_uv, allowed[0]), allowed[-1])
    if len(allowed) == 1 or start_uv != regulator.reset_uv:
        probe.write(limits[0].line, regulator.register, (start_uv - _LOWEST_UV) // _STEP_UV, mask=0x3F)
    return len(allowed)
