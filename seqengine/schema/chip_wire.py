"""Checks that a chip with no bus has what its protocol needs, and nothing that it cannot use."""

from seqengine.model import keys
from seqengine.model.text import listing
from seqengine.schema.chip_file import ChipFile, WireEntry
from seqengine.schema.document import Document
from seqengine.schema.register_map import RegisterMap

TIMING = {
    "one-wire": (
        "detect_delay",
        "detect_low",
        "detect_window",
        "short_min",
        "short_max",
        "long_max",
        "mark_min",
        "pwm_step",
    ),
    "pulse": ("up_min", "up_max", "down_min", "down_max", "gap_min"),
    "pwm": (),
}
_STRAY = "does not belong to this protocol; remove it"
_PLAIN_PWM_KEYS = {"format", "name", "summary", "protocol", "pins", "unconfirmed"}
_OF_THE_WORD = (keys.LEVEL, keys.RAMP_UP, keys.RAMP_DOWN)
_SPARE_NS = 6000  # what the planner adds to a minimum, for the slopes of the edges and for rounding


def check_wire_chip(entry: ChipFile, layout: RegisterMap, document: Document) -> None:
    for pin in (pin for pin in entry.pins if pin != "enable"):
        document.error(("pins",), f'nothing would drive the {pin} pin of a chip with no bus; list only "enable"')
    if entry.protocol == "plain-pwm":
        for key in sorted(entry.model_fields_set - _PLAIN_PWM_KEYS):
            document.error((key,), _STRAY)
        return
    strays = ["bus", "bias", "flash", "flags", "rules", *(("registers", "fields") * (entry.protocol != "one-wire"))]
    for key in (key for key in strays if getattr(entry, key)):
        document.error((key,), _STRAY)
    if entry.protocol != "pwm" and "enable" not in entry.pins:
        document.error(("pins",), 'this protocol sends its pulses on the enable pin; add "enable"')
    if entry.protocol == "one-wire":
        _check_word(layout, document)
    if entry.backlight is None:
        document.error(("backlight",), "is missing; add the table")
    else:
        _check_dimming(entry, document)
    if entry.wire is None:
        document.error(("wire",), "is missing; add the table")
    else:
        _check_times(entry, entry.wire, document)


def _check_word(layout: RegisterMap, document: Document) -> None:
    if len(layout.registers) != 2 or not all(r.writable and r.has_known_reset for r in layout.registers.values()):
        document.error(
            ("registers",),
            "a 1-wire frame is an address byte and two data bytes; give those two as registers with their reset "
            "values. A chip with another frame cannot be described",
        )
    if keys.LEVEL not in layout.fields:
        document.error(("fields", "backlight", "level"), "is missing; add the field")
    elif layout.fields[keys.LEVEL].code({address: register.reset for address, register in layout.registers.items()}):
        document.error(
            ("fields", "backlight", "level"),
            "is not 0 at reset, so the LEDs would flash before the first frame; correct the reset value if it is wrong",
        )
    for name, field in layout.fields.items():
        is_setting = name.startswith("backlight.") and field.fixed is None and not field.variant
        if name not in _OF_THE_WORD and (not is_setting or name in keys.DERIVED or name in (*keys.SCALE, keys.STRINGS)):
            document.error(
                ("fields", *name.split(".")), "a 1-wire frame can carry only the level and plain settings; remove it"
            )


def _check_dimming(entry: ChipFile, document: Document) -> None:
    assert entry.backlight is not None
    light = entry.backlight
    if light.reference:
        document.error(("backlight", "reference"), "stands in [wire] for this protocol; remove it here")
    if entry.protocol == "pwm" and not light.sampling:
        document.error(("backlight", "sampling"), "is missing, and PWM dimming needs it; add it")
    if entry.protocol == "pulse" and light.sampling:
        document.error(("backlight", "sampling"), "a chip that counts pulses takes no PWM; remove it")
    if entry.protocol != "pwm" and len(light.curves) != 1:
        document.error(("backlight", "curves"), "this protocol takes exactly one curve; correct them")
    if entry.protocol == "pulse" and any(curve.bottom != 1 or curve.top is None for curve in light.curves):
        document.error(("backlight", "curves"), "pulses count from 1 to the curve's `top`; give that, and no `bottom`")


def _check_times(entry: ChipFile, wire: WireEntry, document: Document) -> None:
    if wire.pwm_safe_low is not None and not 0 < wire.pwm_safe_low < wire.pwm_shutdown:
        document.error(("wire", "pwm_safe_low"), "must be above zero and under `pwm_shutdown`; correct it")
    for sampling in entry.backlight.sampling if entry.backlight else ():
        if 10**9 / sampling.min_frequency - sampling.min_pulse >= wire.pwm_shutdown:
            document.error(
                ("wire", "pwm_shutdown"),
                "a low phase of the slowest PWM in `sampling` would shut the chip down; correct one of them",
            )
    if set(wire.timing) != set(wanted := TIMING[entry.protocol]):
        document.error(
            ("wire", "timing"), f"does not fit this protocol; give exactly: {listing(wanted, 'and') or 'none'}"
        )
        return
    time = wire.timing | {"shutdown": wire.shutdown, "soft_start": wire.soft_start}
    needs: list[tuple[str, float, str]] = []  # a window's end, what it has to exceed, and the words for that
    if entry.protocol == "pulse":
        shorter, longer = sorted(("up", "down"), key=lambda way: time[f"{way}_min"])
        needs = [(f"{way}_max", _with_margin(time[f"{way}_min"]), f"`{way}_min`") for way in ("up", "down")]
        needs += [(f"{longer}_min", time[f"{shorter}_max"], f"`{shorter}_max`")]
        needs += [("shutdown", time[f"{longer}_max"], f"`{longer}_max`"), ("soft_start", time["gap_min"], "`gap_min`")]
    elif entry.protocol == "one-wire":
        pattern_ns = sum(_with_margin(time[name]) for name in ("detect_delay", "detect_low", "mark_min"))
        longest_low_ns = max(time["long_max"], _with_margin(time["mark_min"]))
        needs = [
            ("short_max", _with_margin(time["short_min"]), "`short_min`"),
            ("long_max", 2 * _with_margin(time["short_min"]), "twice `short_min`"),
            ("detect_window", pattern_ns, "`detect_delay`, `detect_low` and `mark_min` together"),
            ("detect_window", time["detect_delay"] + longest_low_ns, "`detect_delay` and a frame's longest low phase"),
            ("shutdown", time["detect_window"] - time["detect_delay"], "`detect_window` less `detect_delay`"),
        ]
    for name, least_ns, words in needs:
        if time[name] <= least_ns:
            at = ("wire", "timing", name) if name in wire.timing else ("wire", name)
            document.error(at, f"leaves no room to time a pulse from Linux; it must be well over {words}")


def _with_margin(least_ns: int) -> float:
    return least_ns * 1.02 + _SPARE_NS
