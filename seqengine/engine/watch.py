"""Finding faults: in the chips' flags, and in registers that are not as we left them."""

from collections.abc import Callable, Iterable

from seqengine.engine.executor import Executor
from seqengine.engine.replies import Notice
from seqengine.errors import BusError
from seqengine.model.board import Device, kind_of
from seqengine.model.faults import EVENTS, Fault
from seqengine.model.observed import Observed
from seqengine.model.severity import SECOND_LOOK_US, is_fatal, needs_second_look


class Watch:
    def __init__(self, executor: Executor, notify: Callable[[Notice], None]) -> None:
        self._executor, self._notify = executor, notify
        self._seen_last_poll: set[Fault] = set()
        self._unreported: list[Fault] = []  # read in the middle of a plan, which cleared their flags
        self._flash_events: set[str] = set()

    def flags(self, devices: Iterable[str]) -> list[Fault]:
        """Returns the faults that are flagged. A chip that does not answer is `lost`."""
        found, self._unreported = self._unreported, []
        for name in devices:
            try:
                found += self._read_flags(name, self._executor.bus.read)
            except BusError:
                found.append(Fault(name, "lost"))
        return list(dict.fromkeys(found))

    def confirmed(self, devices: Iterable[str], observed: Observed) -> list[Fault]:
        """Returns the faults that stand now, and looks twice for those that need it."""
        found, clock = self.flags(devices), self._executor.clock
        if doubtful := [fault for fault in found if needs_second_look(self._executor.board, fault, observed)]:
            clock.sleep_until(clock.now_ns() + SECOND_LOOK_US * 1000)
            again = self.flags(observed.registers.keys() & {fault.device for fault in doubtful})
            found = list(dict.fromkeys([*(f for f in found if f not in doubtful or f in again), *again]))
        return found

    def poll(self, known: Observed) -> list[Fault]:
        """Returns the faults of a panel at rest. Here the second look is the next poll."""
        seen = list(dict.fromkeys(self.flags(known.registers) + self.drift(known)))
        found = [fault for fault in seen if fault in self._seen_last_poll or not self._needs_second_poll(fault, known)]
        self._seen_last_poll = set(seen)
        return found

    def poll_during_plan(self, present: Observed) -> list[Fault]:
        """Returns the faults that must cut a plan short. The others are kept for the plan's own next look."""
        if self._executor.bus.has_failed:  # one more slow failure would only put off the power-down
            return []
        board, seen = self._executor.board, []
        for name in present.registers:
            try:
                seen += self._read_flags(name, self._executor.bus.probe)
            except BusError:
                continue  # the plan may have cut its supply, and finds out for itself if not
        confirmed = [f for f in seen if f in self._seen_last_poll or not needs_second_look(board, f, present)]
        self._seen_last_poll = set(seen)
        fatal = [fault for fault in confirmed if is_fatal(board, fault)]
        self._unreported = [fault for fault in dict.fromkeys(self._unreported + confirmed) if fault not in fatal]
        return fatal

    def drift(self, known: Observed) -> list[Fault]:
        """Returns `drift` for each chip whose registers have changed, and `lost` for each that is silent."""
        found = []
        for name, expected in known.registers.items():
            try:
                # Read twice, so that a bit flipped on the bus does not blink the panel.
                if all(self._has_drifted(self._executor.board.devices[name], expected) for _ in range(2)):
                    found.append(Fault(name, "drift"))
            except BusError:
                found.append(Fault(name, "lost"))
        return found

    def start_polls_from(self, standing: list[Fault]) -> None:
        self._seen_last_poll = set(standing)

    def take_flash_events(self) -> tuple[str, ...]:
        """Returns the names of the flash's events since the last call."""
        names, self._flash_events = self._flash_events, set()
        return tuple(sorted(names))

    def _read_flags(self, device: str, read: Callable[[str, int, int], bytes]) -> list[Fault]:
        """Reading clears them, so each register is read once and all of it decoded."""
        chip, found = self._executor.board.devices[device].chip, []
        values = {address: read(device, address, 1)[0] for address in chip.flag_masks}
        for address, cleared in self._executor.observer.take_flags(device).items():
            values[address] |= cleared
        for flag in chip.flags.values() if any(values.values()) else ():
            if not flag.raised_bits(values):
                continue
            if flag.name in EVENTS:
                self._flash_events.add(flag.name)
                self._notify(Notice("flash", str(Fault(device, flag.name)), device=device, name=flag.name))
            else:
                found.append(Fault(device, flag.name))
        return found

    def _needs_second_poll(self, fault: Fault, known: Observed) -> bool:
        if fault.name == "lost":
            return not self._executor.bus.has_given_up(fault.device)
        return needs_second_look(self._executor.board, fault, known)

    def _has_drifted(self, device: Device, expected: dict[int, int]) -> bool:
        """Compares the parts of a chip that the profile uses. The others may be someone else's."""
        found, chip = self._executor.observer.registers(device), device.chip
        if found.items() <= expected.items():
            return False
        changed = {at for at, value in found.items() if value != expected[at] and chip.registers[at].writable}
        blocks = ("chip.", *(f"{kind_of(output)}." for output in self._executor.board.outputs_of(device.name)))
        return any(
            field.code(found) != field.code(expected)
            for name, field in chip.fields.items()
            if name.startswith(blocks) and changed.intersection(field.registers)
        )
