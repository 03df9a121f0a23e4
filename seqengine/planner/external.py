"""A bias whose rail pins belong to the kernel: `control = "external"`.

We cannot see those pins, so a rail that follows its pin is planned for as if it were on. To turn the bias on is to
make the chip follow the pins, and to turn it off is to make the chip ignore them. No write in between switches a
rail, and each is safe whether the pins are high, low or changing.
"""

from seqengine.model import keys
from seqengine.model.board import Bias, Settings
from seqengine.model.chip import RAILS
from seqengine.model.quantity import show
from seqengine.model.text import listing
from seqengine.planner.bias import BiasDriver
from seqengine.planner.rails import NEUTRAL, Control, Rails
from seqengine.planner.registers import RegisterFile

_VOLTAGES = (keys.BOOST_VOLTAGE, *keys.RAIL_VOLTAGE.values())


class _ExternalRails(Rails):
    def _level(self, pin: str) -> int | None:
        """Takes every pin as high, unless the chip is shut down."""
        return int(self._registers.awake)

    def lower(self, falling: set[str], why: str) -> None:
        """Turns rails off. The mode stays, so that a chip that orders its own rails does so now."""
        if self._registers.awake and self.control.by == "pins":
            self._select(self.control._replace(by=NEUTRAL.by), set(), f"{why}, whatever their pins do")
        else:
            super().lower(falling, why)

    def switch(self, control: Control, rails: set[str], why: str) -> None:
        """Selects `control`. On the way to the pins, no enable bit turns a rail on or off."""
        if control.by != "pins":
            super().switch(control, rails, why)
        elif control != self.control:
            self._select(control, self.live(), why)


class ExternalBiasDriver(BiasDriver):
    def __init__(self, registers: RegisterFile, output: Bias) -> None:
        super().__init__(registers, output)
        self._rails = _ExternalRails(registers)
        switches = (self.chip.fields.get(name) for name in (keys.BIAS_MODE, keys.BIAS_CONTROL))
        self._switch_registers = {address for field in switches if field for address in field.registers}

    def follows_pins(self) -> bool:
        return bool(self._rails.live() and self._rails.pins(self._rails.control, RAILS[-1]))

    def must_cycle(self, goal: Bias, step: str) -> str | None:
        """Cycles no rail for a setting. One that needs that waits for the next power-up.

        Rails that are found out of regulation hold no picture, and could return to it at a voltage that is not ours.
        """
        if self._moves_rails(self._rails.control, self._rails.control_for(goal.settings)):
            return "it was found in a mode that does not hold its voltage"
        return super().must_cycle(goal, step) if self._rails.live() == {RAILS[-1]} else None

    # Voltages

    def _write_settings(self, goal: Bias, settings: Settings, live: set[str], control: Control) -> None:
        if not live:
            self._set_up_while_off(settings, control)
            return
        self._change_while_on(settings, live)
        if live == set(goal.rails) and control != self._rails.control:
            self._follow_pins(goal)

    def _set_up_while_off(self, settings: Settings, control: Control) -> None:
        registers = self.registers
        self.draft.wait_settled([f"{self.name}.{rail}" for rail in RAILS], "for the rails to discharge")
        registers.assume_unlatched("bias.")
        registers.write(registers.with_defaults("bias.", settings))
        if len(self._switch_registers) > 1 and control.mode != self._rails.control.mode:
            # With its mode in another register, the chip would follow its pins in the old mode for a moment.
            registers.write({keys.BIAS_CONTROL: "register"})
            self._rails.switch(control._replace(by=NEUTRAL.by), set(), f"mode = {control.mode}")

    def _change_while_on(self, settings: Settings, live: set[str]) -> None:
        """Changes settings under rails that may be on, with the boost above both the old voltages and the new."""
        draft, registers = self.draft, self.registers
        in_doubt = draft.observed.in_doubt
        boost, boost_now = int(settings.pop(keys.BOOST_VOLTAGE)), registers.number(keys.BOOST_VOLTAGE)
        changes, steps = registers.differing(settings), self._live_steps()
        discharge_ns = self._discharge_ns()
        keeps_boost = boost < boost_now and not self._may_lower_boost()
        if changes or (boost != boost_now and not keeps_boost):
            draft.wait_settled(steps, "for the rails to finish their last move")
        rising = self._raise_boost(boost)
        if changes or rising or in_doubt:
            self._write_and_latch(changes)
        for rail in RAILS:
            if rail in live and (in_doubt or keys.RAIL_VOLTAGE[rail] in changes):
                draft.moved(f"{self.name}.{rail}", self._live_ramp_ns(rail))
        self._warn_of_deferred(changes, live)
        if keeps_boost:
            self._warn(
                f"the boost stays at {show(boost_now, 'mV')}, since a rail may still be at an earlier, higher voltage; "
                f"it goes down to {show(boost, 'mV')} after a state without {self.name}"
            )
        elif registers[keys.BOOST_VOLTAGE] != boost:
            self._lower_boost(boost, max(discharge_ns, self._discharge_ns()))

    def _write_and_latch(self, changes: Settings) -> None:
        """Writes the register that selects the pins only after the voltages are read back.

        After a brown-out, that write would otherwise start the rails at their reset voltages.
        """
        fields = self.chip.fields
        late = {name: value for name, value in changes.items() if self._switch_registers & {*fields[name].registers}}
        self.registers.write({name: value for name, value in changes.items() if name not in late})
        self.registers.verify("bias.", "read back the bias settings", also=_VOLTAGES)
        self.registers.write(late)
        self.registers.latch("bias.")

    def _warn_of_deferred(self, changes: Settings, live: set[str]) -> None:
        fields = [field for name, field in self.chip.fields.items() if name in changes]
        words = [f"{f.key} = {show(changes[f.name], f.unit)}" for f in fields if f.needs_restart in (*live, "bias")]
        if words:
            self._warn(
                f"{listing(words, 'and')} act{'s' * (len(words) == 1)} at the next power-up: the {self.chip.name} "
                "keeps the old setting on a rail that is on, until the kernel's driver turns it off and on"
            )

    def _may_lower_boost(self) -> bool:
        """Whether the registers show the rails' voltages. If not, a rail may still be at any higher one."""
        return not any(self.chip.fields[name].needs_restart for name in keys.RAIL_VOLTAGE.values())

    def _lower_boost(self, boost: int, discharge_ns: int) -> None:
        self.draft.wait_settled(self._live_steps(), "for the rails to reach their voltages")
        self.draft.wait(discharge_ns, "for a rail that the kernel turned off meanwhile to discharge")
        self.registers.write({keys.BOOST_VOLTAGE: boost}, f"boost down to {show(boost, 'mV')}, after the rails")

    def _discharge_ns(self) -> int:
        """The longest that the rails take to go down, one after the other."""
        return sum(self._ramp_ns(rail, "off") for rail in RAILS) + self._lag_ns()

    # Switching

    def turn_on(self, goal: Bias, steps: list[str]) -> None:
        self._follow_pins(goal)

    def _follow_pins(self, goal: Bias) -> None:
        if self._rails.live():
            self._warn(
                "the chip was found with a rail on in another way, and now follows its pins; "
                "a rail whose pin is low goes off"
            )
        self.registers.verify("bias.", "read back the bias settings before the chip follows its pins", also=_VOLTAGES)
        # The write that selects the pins latches too, but only if it has something to change.
        selectors = self.registers.differing({n: v for n, v in goal.settings.items() if n in keys.SWITCHES})
        self.registers.latch("bias.", tuple(at for name in selectors for at in self.chip.fields[name].registers))
        levels = (show(goal.settings[keys.RAIL_VOLTAGE[rail]], "mV") for rail in RAILS)
        self._raise(
            self._rails.control_for(goal.settings), set(RAILS), f"follow the rail pins, at {listing([*levels], 'and')}"
        )

    def turn_off(self, steps: list[str], why: str) -> None:
        if self.follows_pins():
            self._warn(
                "the chip stops following its pins; if the kernel's driver has the panel on, it loses its rails, "
                "and the driver has to initialise the panel again"
            )
        super().turn_off(steps, why)

    def _warn(self, message: str) -> None:
        self.draft.warnings.append(f"{self.name}: {message}")
