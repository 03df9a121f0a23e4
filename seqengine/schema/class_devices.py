"""The `sysfs` key of a backlight or a flash."""

from seqengine.model.board import Backlight, Flash
from seqengine.model.text import quote
from seqengine.schema.section import Section

_LONGEST_NAME = 63  # in bytes: what /dev/uleds takes


def with_class_device(section: Section, output: Backlight | Flash) -> Backlight | Flash:
    spelling = section.table.get("sysfs")
    if not isinstance(spelling, str):  # if it is there, it has been reported
        return output
    kind, _, name = spelling.partition(":")
    is_light = isinstance(output, Backlight)
    example = '"backlight:panel"' if is_light else '"leds:white:torch"'
    if kind not in (("backlight", "leds") if is_light else ("leds",)):
        section.error("sysfs", f"{quote(spelling)} names no class that fits; write the class first, as in {example}")
    elif name in ("", ".", "..") or "/" in name or name != name.strip():
        section.error("sysfs", f"{quote(name)} cannot be a device's name; use one under /sys/class/{kind}: {example}")
    elif kind == "leds" and len(name.encode()) > _LONGEST_NAME:
        section.error("sysfs", f"the name is past the limit of {_LONGEST_NAME} bytes; shorten it")
    return output._replace(sysfs=spelling)
