"""Finding faults: in the chips' flags, and in registers that are not as we left them."""

from collections.abc import Iterable

from seqengine.engine.policy import CONFIRM_US, needs_second_look
from seqengine.engine.runner import Runner
from seqengine.errors import BusError
from seqengine.model.board import Device, kind_of
from seqengine.model.faults import EVENTS, Fault
from seqengine.model.observed import Observed


class Watch:
    def __init__(self, runner: Runner) -> None:
        self._runner, self._observer = runner, runner.observer
        self._suspects: set[Fault] = set()
        self.events: set[Fault] = set()  # since the caller last cleared it

    def flags(self, devices: Iterable[str]) -> list[Fault]:
        """Reading clears them, so each register is read once and all of it decoded. Events are passed on."""
        found = []
        for name in devices:
            chip = self._runner.board.devices[name].chip
            try:
                values = {address: self._observer.bus.read(name, address, 1)[0] for address in chip.flag_registers}
            except BusError:
                found.append(Fault(name, "lost"))
                continue
            for flag in chip.flags.values():
                if values[flag.bits.register] & flag.bits.mask:
                    fault = Fault(name, flag.name)
                    if flag.name in EVENTS:
                        self.events.add(fault)
                        self._runner.hooks.event("flash", str(fault), device=name, name=flag.name)
                    else:
                        found.append(fault)
        return found

    def confirmed(self, devices: Iterable[str], observed: Observed) -> list[Fault]:
        """The faults that stand now, looking twice for those that need it."""
        found = self.flags(devices)
        if doubtful := [fault for fault in found if needs_second_look(self._runner.board, fault, observed)]:
            self._runner.executor.pause(CONFIRM_US)
            again = self.flags(dict.fromkeys(fault.device for fault in doubtful))
            found = list(dict.fromkeys([*(f for f in found if f not in doubtful or f in again), *again]))
        return found

    def poll(self, known: Observed) -> list[Fault]:
        """The same, but the second look is the next poll."""
        seen = list(dict.fromkeys(self.flags(known.registers) + self.drift(known)))
        found = [f for f in seen if f in self._suspects or not self._needs_second_poll(f, known)]
        self._suspects = set(seen)
        return found

    def _needs_second_poll(self, fault: Fault, known: Observed) -> bool:
        if fault.name == "lost":
            return not self._observer.bus.has_given_up(fault.device)
        return needs_second_look(self._runner.board, fault, known)

    def drift(self, known: Observed) -> list[Fault]:
        found = []
        for name, expected in known.registers.items():
            try:
                # Read twice, so that a bit flipped on the bus does not blink the panel.
                if all(self._drifted(self._runner.board.devices[name], expected) for _ in range(2)):
                    found.append(Fault(name, "drift"))
            except BusError:
                found.append(Fault(name, "lost"))
        return found

    def start_from(self, standing: list[Fault]) -> None:
        self._suspects = set(standing)

    def _drifted(self, device: Device, expected: dict[int, int]) -> bool:
        """A part of the chip that the profile does not use may be someone else's."""
        found, chip = self._observer.registers(device), device.chip
        if found.items() <= expected.items():
            return False
        changed = {at for at, value in found.items() if value != expected[at] and chip.registers[at].writable}
        blocks = ("chip.", *(f"{kind_of(output)}." for output in self._runner.board.outputs_of(device.name)))
        return any(
            field.code(found) != field.code(expected)
            for name, field in chip.fields.items()
            if name.startswith(blocks) and changed.intersection(field.registers)
        )
