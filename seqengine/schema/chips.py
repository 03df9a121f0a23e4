"""From a chip file to a Chip."""

from functools import cache

from seqengine.errors import InputError
from seqengine.model import chip as model
from seqengine.model import keys
from seqengine.model.chip import Chip, Curve
from seqengine.model.files import chip_path, shipped
from seqengine.model.stand_ins import stand_ins
from seqengine.model.text import listing, quote
from seqengine.schema import chip_file as file
from seqengine.schema.base import validate
from seqengine.schema.chip_bus import check_bus_chip, check_reset_values
from seqengine.schema.chip_fields import check_fields
from seqengine.schema.chip_rules import apply_rules, check_boosts, check_usable
from seqengine.schema.chip_wire import check_wire_chip
from seqengine.schema.document import Document
from seqengine.schema.register_map import RegisterMap

# A plain PWM backlight has no bus, no times of its own and no limits but these.
_ANY_PWM = model.Sampling(rate_hz=None, min_hz=1, max_hz=10**7, min_pulse_ns=1)
_NO_CHIP = model.Wire(1, 0, 0, 0, 0, None, {}, 0, None)


def find_chip(reference: str, beside: str = "") -> tuple[Chip, bytes]:
    """A shipped chip by name or a user's by path, and the bytes that it was made from."""
    path = chip_path(reference, beside)
    if path is None:
        # No near name is offered: parts with nearly the same name have their enables in other bits.
        raise InputError(
            f"there is no chip {quote(reference)}; seqengine ships {listing(list(shipped('chips')), 'and')}. "
            'Any other part, however close its name, needs a chip file, named by its path as in "./mychip.toml": '
            "see docs/adding-a-chip.md"
        )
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
    if entry.supply is None and entry.protocol != "plain-pwm":
        document.error(("supply",), 'is missing; give the lowest and the highest, as in ["2.7V", "5.5V"]')
    has_bus = entry.protocol == "registers"
    check_fields(layout, document, has_bus)
    (check_bus_chip if has_bus else check_wire_chip)(entry, layout, document)
    check_boosts(entry, layout, document)
    document.check()
    chip = _assemble(entry, layout, delays)
    check_usable(chip, document)
    check_reset_values(chip, document)
    document.check()
    return chip, document.raw


def _curve(entry: file.CurveEntry, layout: RegisterMap) -> Curve:
    level = layout.fields.get(keys.LEVEL)
    top = entry.top or (1 << (entry.resolution or (level.width if level else 1))) - 1
    scale = entry.full_scale_is or 1
    return Curve(
        entry.mapping, entry.resolution, top, entry.offset / scale, entry.step / scale, entry.base,
        entry.full_scale_is is not None, entry.duty_scales == "code", entry.duty_unconfirmed, entry.bottom,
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
        flag_masks=layout.flag_masks,
        plain_registers=layout.plain_registers(),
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
            wire.strings, wire.shutdown, wire.pwm_shutdown, wire.soft_start, wire.ovp,
            wire.feedback, wire.timing, wire.address, wire.pwm_safe_low,
        ) if wire else None,
        unconfirmed=tuple(entry.unconfirmed),
        other_addresses=tuple(bus.other_addresses if bus else ()),
        woken_by_rail_pins=bool(bus and bus.woken_by_rail_pins),
        never_touched=layout.never_touched,
        unknown_registers=tuple(at for at in layout.plain_registers() if _is_unknown(layout.registers[at])),
        fixed_fields=tuple(name for name, field in layout.fields.items() if field.fixed is not None),
        reference_mv=wire.reference if wire else light.reference or 0,
    )  # fmt: skip
    if entry.protocol == "plain-pwm":
        return chip._replace(outputs=("backlight",), sampling=(_ANY_PWM,), wire=_NO_CHIP)
    reset = chip.without_flags(stand_ins(chip, 0x00))
    return chip._replace(
        reset=reset,
        registers={address: register._replace(reset=reset[address]) for address, register in chip.registers.items()},
        plain_spans=tuple(chip.transfers(chip.plain_registers)),
    )


def _is_unknown(register: model.Register) -> bool:
    return register.writable and not register.has_known_reset
