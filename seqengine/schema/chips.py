"""From a chip file to a Chip."""

from functools import cache

from seqengine.errors import InputError
from seqengine.model import chip as model
from seqengine.model import keys
from seqengine.model.chip import Chip, Curve
from seqengine.model.files import chip_path, shipped
from seqengine.model.text import quote, suggest
from seqengine.schema import chip_file as file
from seqengine.schema.base import validate
from seqengine.schema.chip_rules import apply_rules, check_boosts, check_complete, check_usable
from seqengine.schema.document import Document
from seqengine.schema.register_map import RegisterMap

# A plain PWM backlight has no bus, no times of its own and no limits but these.
_ANY_PWM = model.Sampling(rate_hz=None, min_hz=1, max_hz=10**7, min_pulse_ns=1)
_NO_CHIP = model.Wire(0, 1, 0, 0, 0, 0, None, {}, 0, None)


def find_chip(reference: str, beside: str = "") -> tuple[Chip, bytes]:
    """A shipped chip by name or a user's by path, and the bytes that it was made from."""
    path = chip_path(reference, beside)
    if path is None:
        raise InputError(f"there is no chip {quote(reference)}; {suggest(reference, list(shipped('chips')))}")
    return _shipped_chip(path) if path in shipped("chips").values() else _load(path)


def shipped_chips() -> list[Chip]:
    return [_shipped_chip(path)[0] for path in shipped("chips").values()]


@cache
def _shipped_chip(path: str) -> tuple[Chip, bytes]:
    return _load(path)


def _load(path: str) -> tuple[Chip, bytes]:
    document = Document(path)
    entry = validate(file.ChipFile, document.data, document.error)
    document.check()
    assert entry is not None
    layout = RegisterMap(entry, document)
    delays = apply_rules(entry, layout, document)
    check_complete(entry, layout, document)
    check_boosts(entry, layout, document)
    document.check()
    chip = _assemble(entry, layout, delays)
    check_usable(chip, document)
    document.check()
    return chip, document.raw


def _curve(entry: file.CurveEntry, layout: RegisterMap) -> Curve:
    level = layout.fields.get(keys.LEVEL)
    top = entry.top or (1 << (entry.resolution or (level.width if level else 1))) - 1
    scale = entry.full_scale_is or 1
    return Curve(
        entry.mapping, entry.resolution, top, entry.offset / scale, entry.step / scale, entry.base,
        entry.full_scale_is is not None, entry.duty_scales == "code", entry.duty_unconfirmed,
    )  # fmt: skip


def _boost(entry: file.BoostEntry) -> model.Boost:
    return model.Boost(
        limit_ua=entry.current_limit or 0,
        limit_tolerance=entry.limit_tolerance,
        frequency_hz=entry.frequency or 0,
        inductor_nh=entry.inductor or 0,
        efficiency=entry.efficiency,
        headroom_mv=entry.headroom or 0,
        max_duty=entry.max_duty,
        auto_frequencies_hz=tuple(entry.auto_frequencies or ()),
    )


def _assemble(entry: file.ChipFile, layout: RegisterMap, delays: dict[str, model.Delay]) -> Chip:
    bus = entry.bus
    wire = entry.wire
    bias = entry.bias
    flagged = tuple(sorted({flag.bits.register for flag in layout.flags.values()}))
    room, modes = (bias.headroom, bias.modes) if bias else (None, {})
    light = entry.backlight or file.BacklightEntry()
    outputs: list[str] = [block for block in keys.REQUIRED if block in entry.fields]
    if wire:
        outputs = ["backlight", "supply"] if wire.feedback else ["backlight"]
    supply = entry.supply or (0, 0)
    chip = Chip(
        name=entry.name,
        summary=entry.summary,
        protocol=entry.protocol,
        outputs=tuple(outputs),
        pins=tuple(entry.pins),
        supply_mv=(supply[0], supply[1]),
        address=bus.address if bus else 0,
        auto_increment=bool(bus and bus.auto_increment),
        vendor=bus.vendor if bus else None,
        lookalikes=tuple(layout.lookalikes),
        registers=layout.registers,
        reset={address: register.reset for address, register in layout.registers.items()},
        flag_registers=flagged,
        plain_registers=tuple(at for at, r in layout.registers.items() if at not in flagged and not r.clears_on_read),
        plain_spans=(),
        fields=layout.fields,
        flags=layout.flags,
        delays=delays,
        curves=tuple(_curve(curve, layout) for curve in light.curves),
        max_current_ua=light.max_current,
        min_leds=light.min_leds,
        max_leds=light.max_leds,
        fastest_dimming_ns=light.fastest_dimming,
        max_step_up=light.max_step_up,
        headroom=model.Headroom(room.least, room.advised, room.most_over_negative) if room else None,
        modes={name: model.BiasMode(m.together, m.lag, m.gate, m.regulated, m.pulsed) for name, m in modes.items()},
        sampling=tuple(model.Sampling(s.rate, s.min_frequency, s.max_frequency, s.min_pulse) for s in light.sampling),
        min_hysteresis=tuple(sorted(light.min_hysteresis.items())),
        advice=tuple(
            model.Advice(row.inductor, leds, row.current, ocp, supply)
            for row in light.advice
            for leds, ocp, supply in zip(row.leds, row.ocp, row.min_supply, strict=True)
        ),
        boosts={block: _boost(boost) for block, boost in entry.boosts().items()},
        wire=model.Wire(
            wire.reference, wire.strings, wire.shutdown, wire.pwm_shutdown, wire.soft_start, wire.ovp,
            wire.feedback, wire.timing, wire.address, wire.pwm_safe_low,
        ) if wire else None,
        unconfirmed=tuple(entry.unconfirmed),
    )  # fmt: skip
    if entry.protocol == "plain-pwm":
        return chip._replace(outputs=("backlight",), sampling=(_ANY_PWM,), wire=_NO_CHIP)
    return chip._replace(plain_spans=tuple(chip.transfers(chip.plain_registers)))
