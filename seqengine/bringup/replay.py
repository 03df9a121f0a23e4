"""One simulated chip with no board around it, started from reset or from a dump and fed somebody else's writes."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from seqengine.bringup.dumps import missing_registers_warning, own_registers
from seqengine.bringup.meaning import Moment, awaited, movements, setting_text
from seqengine.bringup.readers.capture import Dump
from seqengine.errors import InputError
from seqengine.model import keys
from seqengine.model.board import Board, Device
from seqengine.model.chip import RAILS, Chip, Field, Registers
from seqengine.model.observed import Observed
from seqengine.model.quantity import show
from seqengine.model.text import listing, printable, quote, suggest
from seqengine.sim.simulator import Simulator
from seqengine.sim.trace import Violation

# A table's waits are minimums, if it has any, so nothing is blamed on time: this long passes after each write.
_SETTLE_ALL_NS = 24 * 3600 * 10**9
_MOST_REMEMBERED = 20_000
_RESETS = {keys.RESET: "soft reset", keys.RESET_SPARING_BIAS: "soft reset, sparing the bias"}


class Effect(NamedTuple):
    """What one write did."""

    meaning: str
    violations: tuple[Violation, ...]
    changed: tuple[str, ...]  # fields
    rising: tuple[str, ...]  # steps that came on
    fired: bool
    is_reset: bool


class _State(NamedTuple):
    """A state of the chip in a replay.

    A long capture goes round few states, so each keeps where a write from it has led.
    """

    moment: Moment
    saved: dict[str, Any]
    leads: "dict[tuple[int, bytes], tuple[Effect, _State]]"


class Replay:
    def __init__(self, chip: Chip, start: Registers | None = None) -> None:
        device = Device("chip", chip, None, chip.address, {}, None, {}, "")
        simulator = Simulator(Board("", {device.name: device}, {}, (), (), 0, {}, 0, {}, ()), unknown_pattern=0)
        if start is not None:
            simulator.preload(device.name, dict(start))
        self._chip = chip
        self._trace = simulator.trace
        self._model = simulator.register_chip(device.name)
        self._fields_in = {at: [f for f in chip.fields.values() if at in f.registers] for at in chip.registers}
        self._known: dict[Hashable, _State] = {}
        self._state = self._loaded = self._settle()

    @property
    def moment(self) -> Moment:
        return self._state.moment

    def merged(self, register: int, data: bytes, mask: int) -> bytes:
        """What a masked write puts on the bus."""
        held = self.moment.registers
        return bytes(value & mask | held.get(at, 0) & ~mask for at, value in enumerate(data, register))

    def write(self, register: int, data: bytes) -> Effect:
        leads = self._state.leads
        if (register, data) not in leads:
            leads[register, data] = self._simulate(register, data)
        effect, self._state = leads[register, data]
        return effect

    def raise_pins(self, judge_afresh: bool) -> tuple[Violation, ...]:
        """Ends the replay. The simulator objects to a margin as it shrinks; `judge_afresh` is for one that stands."""
        self._load()
        if judge_afresh:
            self._model.margin_mv = None
        self._model.pins |= dict.fromkeys(RAILS, 1)
        self._model.react()
        violations = tuple(self._trace.violations)
        self._known.clear()
        self._state = self._loaded = self._settle()
        return violations

    def not_in_effect(self) -> list[Field]:
        self._load()
        return self._model.not_in_effect()

    def _load(self) -> None:
        if self._loaded is not self._state:
            self._model.restore(self._state.saved)
            self._loaded = self._state

    def _simulate(self, register: int, data: bytes) -> tuple[Effect, _State]:
        self._load()
        chip = self._chip
        model = self._model
        before = self.moment
        flashes = self._model.flashes
        model.write(register, data)
        violations, fired = tuple(self._trace.violations), model.flashes > flashes
        self._loaded = self._settle()
        after, sent = self._loaded.moment, dict(enumerate(data, register))
        fields = list({field.name: field for at in sent for field in self._fields_in.get(at, ())}.values())
        changed = [field for field in fields if field.code(before.registers) != field.code(after.registers)]
        moves = list(movements(chip, before, after))
        if fired:
            current, length = show(model[keys.FLASH_CURRENT], "uA"), show(model[keys.FLASH_TIMEOUT], "ns")
            moves.append(f"flash fires at {current} a channel, for up to {length}")
        settings = [_RESETS[f.name] for f in fields if f.name in _RESETS and f.code({**before.registers, **sent})]
        is_reset = bool(settings)
        settings = settings or [self._setting(f) for f in changed if not (moves and _only_switches(f))]
        meaning = "; ".join(filter(None, (", ".join(settings), ", ".join(moves))))
        effect = Effect(
            meaning or self._idle(register, fields, before, after),
            violations,
            tuple(field.name for field in changed),
            tuple(step for step in after.on() if step not in before.on()) if moves else (),
            fired,
            is_reset,
        )
        return effect, self._loaded

    def _setting(self, field: Field) -> str:
        model = self._model
        waits = field.code(model.registers) != field.code(model.in_effect)
        return setting_text(self._chip, field, model.registers) + (f" once {awaited(field)}" if waits else "")

    def _idle(self, register: int, fields: list[Field], before: Moment, after: Moment) -> str:
        """The meaning of a write that changes no field and moves no output."""
        chip = self._chip
        if register in chip.never_touched:
            return f"not known: the register ({chip.never_touched[register]}) must never be touched"
        if register not in chip.registers:
            return "no such register"
        if not chip.registers[register].writable:
            return f"nothing: the register ({chip.registers[register].name}) is read-only"
        if latched := [f for f in chip.fields.values() if f.code(before.in_effect) != f.code(after.in_effect)]:
            return "latches " + ", ".join(setting_text(chip, field, after.in_effect) for field in latched)
        if before.registers != after.registers:
            return "changes only reserved bits"
        held = [setting_text(chip, field, after.registers) for field in fields if field.name not in _RESETS]
        return f"no change: {', '.join(held)}" if held else "no change"

    def _settle(self) -> _State:
        model = self._model
        model.advance(model.now_ns + _SETTLE_ALL_NS)
        if any(swing.signal in ("boost", *RAILS) for swing in self._trace.swings):
            model.react()  # the margin was last taken in the middle of a ramp
        self._trace.clear()
        key = (bytes(model.registers.values()), bytes(model.in_effect.values()), model.level_written, model.rails_on)
        if key not in self._known:
            if len(self._known) >= _MOST_REMEMBERED:
                self._known.clear()
            saved, levels = model.save(), {signal: swing.after for signal, swing in model.swings.items()}
            moment = Moment(
                saved["registers"],
                saved["in_effect"],
                {rail: round(levels[rail]) for rail in RAILS if rail in model.rails_on},
                round(levels.get("boost", 0)),
                levels.get("backlight", 0),
                round(levels.get("flash", 0)),
            )
            self._known[key] = _State(moment, saved, {})
        return self._known[key]


def _only_switches(field: Field) -> bool:
    """An enable bit, which needs no words beside what came on or went off."""
    return field.name in keys.ENABLES or (field.name in keys.SWITCHES and not field.values and field.key != "strings")


def observed_from_dump(board: Board, dump: Dump, source: str, device: str | None = None) -> tuple[Observed, list[str]]:
    """The board as far as a dump of one device shows it, and warnings about what had to be assumed."""
    names, source = [name for name, found in board.devices.items() if not found.chip.wire], printable(source)
    if not names:
        raise InputError(f"{source}: the profile has no I2C device that a dump could show; use --from instead")
    if device is None and len(names) > 1:
        raise InputError(f"{source}: could be of {listing(names)}; name the device with --device")
    name = names[0] if device is None else device
    if name not in names:
        raise InputError(f"the profile has no I2C device {quote(name)}; {suggest(name, names)}")
    chip = board.devices[name].chip
    registers = own_registers(chip, dump, source)
    warnings = [missing_registers_warning(chip, dump, source)]
    warnings += [f"{other} is not in the dump, and is taken as shut down" for other in names if other != name]
    return Observed({name: registers}, {}, {}, {}, {}), list(filter(None, warnings))
