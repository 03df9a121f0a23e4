"""What Linux's rt4831-backlight driver writes for its node."""

from seqengine.bringup.readers.devicetree.probe import Probe, line_of
from seqengine.bringup.readers.devicetree.tree import Node

_PWM = "richtek,pwm-enable"
_OVP = "richtek,bled-ovp-sel"
_OCP = "richtek,bled-ocp-microamp"
_STRINGS = "richtek,channel-use"
_DEFAULT = "default-brightness"
_MAX = "max-brightness"
VENDOR_PROPERTIES = (_PWM, _OVP, _OCP, _STRINGS)

_CONFIGURATION = 0x02
_LEVEL = 0x04
_ENABLE = 0x08
_OPTION_2 = 0x11
_FULL_BRIGHTNESS = 2048
_OCP_UA = (900_000, 1_200_000, 1_500_000, 1_800_000)


def probe_backlight(probe: Probe, node: Node) -> None:
    probe.report_others(node, (*VENDOR_PROPERTIES, _DEFAULT, _MAX))
    probe.write(line_of(node, _PWM), _CONFIGURATION, _PWM in node.properties, mask=0x01)
    if (ovp := probe.number(node, _OVP, default=1, bits=8)) is not None:
        probe.write(line_of(node, _OVP), _CONFIGURATION, _taken(probe, node, _OVP, ovp, min(ovp, 3)) << 5, mask=0xE0)
    if (asked_ua := probe.number(node, _OCP)) is not None:
        ocp_ua = _taken(probe, node, _OCP, asked_ua, next((ua for ua in _OCP_UA if ua >= asked_ua), _OCP_UA[-1]))
        probe.write(line_of(node, _OCP), _OPTION_2, _OCP_UA.index(ocp_ua), mask=0x03)
    brightness = _brightness(probe, node)
    strings = probe.number(node, _STRINGS, default=0, bits=8)
    if strings is None:
        return
    if not strings & 0x0F:
        reason = f"names no string, so the kernel's driver fails; set {_STRINGS} = /bits/ 8 <N>, with a bit for each"
        probe.events.append(node.properties.get(_STRINGS, node).unread(reason))
        return
    probe.write(line_of(node, _STRINGS), _ENABLE, _taken(probe, node, _STRINGS, strings, strings & 0x0F), mask=0x0F)
    if brightness:
        code = brightness - 1  # the kernel's 0 is off, and its 1 is the chip's code 0
        probe.write(line_of(node, _DEFAULT), _LEVEL, code & 0x07, code >> 3)
        probe.write(line_of(node, _DEFAULT), _ENABLE, 0x10, mask=0x10)


def _brightness(probe: Probe, node: Node) -> int | None:
    most = probe.number(node, _MAX, default=_FULL_BRIGHTNESS)
    first = probe.number(node, _DEFAULT, default=most and min(most, _FULL_BRIGHTNESS))
    if most is None or first is None:
        return None
    most = _taken(probe, node, _MAX, most, min(most, _FULL_BRIGHTNESS))
    if first < most:
        message = (
            f"the kernel starts at brightness {first} and lets it rise to {most} of {_FULL_BRIGHTNESS}; only the start "
            "is read, so set max_current to the LEDs' rating, within that share of full scale"
        )
        probe.note(line_of(node, _MAX), "brightness-range", message)
    return _taken(probe, node, _DEFAULT, first, min(first, most))


def _taken(probe: Probe, node: Node, name: str, asked: int, taken: int) -> int:
    """Returns what the kernel takes, and notes it if the tree asks for something else."""
    if taken != asked:
        probe.note(line_of(node, name), "adjusted-value", f"{name} is {asked}, which the kernel takes as {taken}")
    return taken
