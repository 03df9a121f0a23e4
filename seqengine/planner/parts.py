"""A board's outputs and chips over one draft."""

from collections.abc import Mapping
from typing import Any

from seqengine.model.board import Backlight, Bias, Board, Flash, Output, Supply, Switch, output_of, possible_steps_of
from seqengine.model.observed import Observed
from seqengine.model.operations import Plan
from seqengine.model.quantity import to_us
from seqengine.planner.backlight import BacklightDriver
from seqengine.planner.bias import BiasDriver
from seqengine.planner.draft import Draft
from seqengine.planner.driver import Condition, Driver
from seqengine.planner.flash import FlashDriver
from seqengine.planner.registers import RegisterFile
from seqengine.planner.switch import SwitchDriver


class Parts:
    def __init__(self, board: Board, observed: Observed, resets: Mapping[str, str] | None = None) -> None:
        self.board, self.draft = board, Draft(observed)
        self.chips = {
            name: RegisterFile(
                self.draft, device, field if (field := (resets or {}).get(name)) in device.chip.fields else None
            )
            for name, device in board.devices.items()
            if not device.chip.wire
        }
        self.drivers = {name: self._driver(output) for name, output in board.outputs.items()}
        self.biases = {name: driver for name, driver in self.drivers.items() if isinstance(driver, BiasDriver)}
        # A rail that the profile does not use may be on all the same, and then it has to go off.
        self.steps = [step for output in board.outputs.values() for step in possible_steps_of(output)]

        self.steps_on: dict[str, list[str]] = {name: [] for name in ("", *board.devices)}
        for step in self.steps:
            self.steps_on[self.device_of(step)].append(step)

    def _driver(self, output: Output) -> Driver[Any]:
        """Loads the rarer drivers only for a board that has them."""
        if isinstance(output, Switch):
            return SwitchDriver(self.draft, output)
        device = self.board.devices[output.device]
        if isinstance(output, Bias) and output.external:
            from seqengine.planner.external import ExternalBiasDriver

            return ExternalBiasDriver(self.chips[device.name], output)
        if isinstance(output, Bias) and device.chip.has_pin_switched_rails:
            from seqengine.planner.pin_bias import PinBiasDriver

            return PinBiasDriver(self.chips[device.name], output)
        if isinstance(output, Bias):
            return BiasDriver(self.chips[device.name], output)
        if isinstance(output, Flash):
            return FlashDriver(self.chips[device.name], output)
        if isinstance(output, Backlight) and not device.chip.wire:
            return BacklightDriver(self.chips[device.name], output)
        if isinstance(output, Backlight) and device.chip.protocol == "plain-pwm":
            from seqengine.planner.plain_pwm import PlainPwmDriver

            return PlainPwmDriver(self.draft, device, output)
        from seqengine.planner.pin_driven import PinLightDriver, SupplyDriver

        if isinstance(output, Supply):
            return SupplyDriver(self.draft, device, output)
        return PinLightDriver(self.draft, device, output)

    def driver(self, step: str) -> Driver[Any]:
        return self.drivers[output_of(step)]

    def condition(self, step: str) -> Condition:
        return self.driver(step).condition(step)

    def settle_us(self, step: str) -> int:
        return to_us(self.driver(step).settle_ns(step))

    def device_of(self, step: str) -> str:
        """The name of a step's device; empty for a switch, which is on none."""
        output = self.board.outputs[output_of(step)]
        return "" if isinstance(output, Switch) else output.device

    def finish(self, stuck: tuple[str, ...] = ()) -> Plan:
        draft = self.draft
        registers = {name: chip.values for name, chip in self.chips.items() if chip.awake}
        silent = frozenset(name for name, chip in self.chips.items() if chip.silent)
        after = Observed(registers, draft.lines, draft.pwms, draft.sent, {}, silent)
        return Plan(tuple(draft.ops), draft.marks, draft.observed, after, stuck, tuple(draft.warnings))
