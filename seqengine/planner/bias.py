"""A bias output: its voltages, the boost above them, and how long each rail takes to settle."""

from seqengine.model import keys
from seqengine.model.board import Bias, Settings, rail_of
from seqengine.model.chip import RAILS
from seqengine.model.quantity import show, to_us
from seqengine.planner.block import BlockDriver
from seqengine.planner.driver import Condition
from seqengine.planner.rails import Control, Rails
from seqengine.planner.registers import RegisterFile


class BiasDriver(BlockDriver[Bias]):
    _always_read: tuple[str, ...] = ()  # before a rail comes on, whether or not they were just written

    def __init__(self, registers: RegisterFile, output: Bias) -> None:
        super().__init__(registers, output)
        self._rails = Rails(registers)
        self._set_up = False  # each rail's stage asks for it, and the first one does it

    def condition(self, step: str) -> Condition:
        return self._rails.condition(rail_of(step))

    def as_found(self) -> Bias:
        rails = tuple(rail for rail in RAILS if rail in self._rails.live())
        return self.output._replace(settings=self.output.settings | self.found_settings(), rails=rails)

    def must_cycle(self, goal: Bias, step: str) -> str | None:
        own_order = goal.settings.get(keys.RAIL_DELAY) or self.chip.mode(goal.settings.get(keys.BIAS_MODE)).together
        if own_order and self._rails.live() == {RAILS[-1]}:
            return "the chip starts it only after the positive rail"
        return self.registers.needs_restart(goal.settings, "bias", rail_of(step))

    def chip_pairs_rails(self, goal: Bias) -> bool:
        """Whether the chip switches both rails from one command, now or in the goal."""
        return any(
            self.chip.mode(mode).together for mode in (self._rails.control.mode, goal.settings.get(keys.BIAS_MODE))
        )

    # Regulation

    def steps_out_of_regulation(self) -> list[str]:
        """The rails that are on, if their mode pulses them or lets them follow the supply."""
        return [] if self.chip.mode(self._rails.control.mode).in_regulation else self._live_steps()

    def leaves_regulation(self, goal: Bias) -> bool:
        """Whether live rails have to change to a mode that does not hold their voltages."""
        return not self.chip.mode(goal.settings.get(keys.BIAS_MODE)).in_regulation and self._mode_moves_rails(goal)

    def returns_to_regulation(self, goal: Bias) -> bool:
        """Whether live rails have to change from a mode that does not hold their voltages to one that does."""
        return self.chip.mode(goal.settings.get(keys.BIAS_MODE)).in_regulation and self._mode_moves_rails(goal)

    def _mode_moves_rails(self, goal: Bias) -> bool:
        if not self.registers.awake:
            return False
        return self._moves_rails(self._rails.control, self._rails.control_for(goal.settings)) and bool(
            self._rails.live()
        )

    def _moves_rails(self, before: Control, after: Control) -> bool:
        """Whether a change of control can move a live rail. Under a reserved code, a rail may be anywhere."""
        if before.mode == after.mode:
            return False
        return before.mode is None or not all(self.chip.mode(c.mode).in_regulation for c in (before, after))

    def _live_steps(self) -> list[str]:
        live = self._rails.live()
        return [f"{self.name}.{rail}" for rail in RAILS if rail in live]

    # Voltages

    def set_up(self, goal: Bias) -> None:
        self.registers.wake("bias")
        self.apply_settings(goal)

    def apply_settings(self, goal: Bias) -> None:
        """Gives a chip that is awake the goal's voltages and mode, once in a plan."""
        if self._set_up:
            return
        self._set_up = True
        settings = {name: value for name, value in goal.settings.items() if name not in keys.SWITCHES}
        self._write_settings(goal, settings, self._rails.live(), self._rails.control_for(goal.settings))

    def _write_settings(self, goal: Bias, settings: Settings, live: set[str], control: Control) -> None:
        """Writes `settings`, which switch no rail, and selects `control` if that need not wait for a rail."""
        if not live or self.registers.differing(goal.settings):
            # A rail that is still discharging needs its boost, its discharge switch and its mode as they are.
            off = [f"{self.name}.{rail}" for rail in RAILS if rail not in live]
            self.draft.wait_settled(off, f"for the {'rail that is off' if live else 'rails'} to discharge")
        if live:
            self._change_while_on(settings, live)
            # A mode that switches both rails together has to wait until the second is due.
            change_over = len(live) == 2 or not self.chip.mode(control.mode).together
        else:
            self.registers.assume_unlatched("bias.")
            self.registers.write(self.registers.with_defaults("bias.", settings))
            change_over = not self._rails.takes_one_write(control)
        if change_over:
            self._raise(control, live, f"mode = {control.mode}, switched by {control.by}")

    def _change_while_on(self, settings: Settings, live: set[str]) -> None:
        """Changes settings under live rails, with the boost above both the old voltages and the new.

        After a plan that was cut short, the boost and the rails may all still be on their way.
        """
        draft = self.draft
        registers = self.registers
        in_doubt = self.draft.observed.in_doubt
        # Both are 0 on a chip that sets its boost itself.
        boost, boost_now = int(settings.pop(keys.BOOST_VOLTAGE, 0)), registers.number(keys.BOOST_VOLTAGE)
        changes, steps = registers.differing(settings), [f"{self.name}.{rail}" for rail in live]
        if changes or boost != boost_now:
            draft.wait_settled(steps, "for the rails to finish their last move")
        self._raise_boost(boost)
        if changes:
            registers.write(changes)
            registers.verify("bias.", "read back the bias settings")
        registers.latch("bias.")
        for rail in RAILS:
            if rail in live and (in_doubt or keys.RAIL_VOLTAGE[rail] in changes):
                draft.moved(f"{self.name}.{rail}", self._live_ramp_ns(rail))
        if boost and (registers[keys.BOOST_VOLTAGE] != boost or in_doubt):
            draft.wait_settled(steps, "for the rails to reach their voltages")
            registers.write({keys.BOOST_VOLTAGE: boost}, f"boost down to {show(boost, 'mV')}, after the rails")
            registers.latch("bias.")

    def _raise_boost(self, boost: int) -> bool:
        """Raises the boost if it is known to be below `boost`, and waits until it is up. Returns whether it rose."""
        registers = self.registers
        boost_now = registers[keys.BOOST_VOLTAGE]
        if rising := boost_now is not None and boost > int(boost_now):
            registers.write({keys.BOOST_VOLTAGE: boost}, f"boost up to {show(boost, 'mV')}, ahead of the rails")
        if rising or self.draft.observed.in_doubt:
            if keys.BOOST_VOLTAGE in registers.unlatched:
                registers.latch("bias.")
            self.draft.wait(registers.delay_ns("boost"), "for the boost to be up")
        return rising

    # Switching

    def turn_on(self, goal: Bias, steps: list[str]) -> None:
        live, control = self._rails.live(), self._rails.control_for(goal.settings)
        mode = self.chip.mode(control.mode)
        rising = [rail for rail in RAILS if rail not in live and (mode.together or rail in map(rail_of, steps))]
        self.registers.verify("bias.", "read back the bias settings before the rails come on", self._always_read)
        # A rail that starts from a pin gets no write of its own to latch the voltage in its register.
        enables = () if self._rails.pins(control, RAILS[-1]) else self.chip.fields[keys.POSITIVE_ENABLE].registers
        self.registers.latch("bias.", except_by=enables)
        levels = (
            show(goal.settings[keys.RAIL_VOLTAGE[rail]], "mV") if mode.regulated else "the supply" for rail in rising
        )
        why = ", ".join(f"{rail} rail on at {level}" for rail, level in zip(rising, levels, strict=True))
        self._raise(control, live.union(rising), why)

    def _raise(self, control: Control, rails: set[str], why: str) -> None:
        live, since = self._rails.live(), len(self.draft.ops)
        boost_ns = self.registers.delay_ns("boost")
        moving = live if self._moves_rails(self._rails.control, control) else set()
        if moving:
            live = set()  # the boost may start or stop, so every rail moves
        elif live:  # it needs no new start, but the one for the first rail may not be over
            boost_ns = min(boost_ns, max(0, *(self._left_ns(rail) for rail in live)))
        self._rails.switch(control, rails, why)
        self._note_moves(rails - live, "on", since, boost_ns)
        if not self.chip.mode(control.mode).in_regulation:  # they may fall as slowly as they discharge
            for rail in sorted(moving):
                self.draft.moved(f"{self.name}.{rail}", self._ramp_ns(rail, "off"), since)

    def turn_off(self, steps: list[str], why: str) -> None:
        falling, since = [rail_of(step) for step in steps], len(self.draft.ops)
        before = {rail for rail in RAILS if self._rails.condition(rail) is not Condition.OFF}
        control = self._rails.control
        self._rails.lower(set(falling), f"{' and '.join(falling)} rail{'s' * (len(falling) > 1)} off{why}")
        gone = {rail for rail in before if rail in falling or self._rails.condition(rail) is Condition.OFF}
        self._note_moves(gone, "off", since)
        if self._moves_rails(control, self._rails.control):  # the rail that stays had to change its mode
            self._note_moves(before - gone, "on", since, self.registers.delay_ns("boost"))

    def lower_unused_pins(self, goal: Bias | None) -> None:
        self._rails.lower_unused_pins()

    # Timing

    def _lag_ns(self) -> int:
        """The chip's own delay from one rail to the other."""
        return self.chip.mode(self._rails.control.mode).lag_ns or self.registers.number(keys.RAIL_DELAY)

    def _ramp_ns(self, rail: str, edge: str) -> int:
        return self.registers.delay_ns(f"{rail}_{edge}", self.registers.number(keys.RAIL_VOLTAGE[rail]))

    def _live_ramp_ns(self, rail: str) -> int:
        """The time for a live rail to reach a new voltage.

        If the voltage can act before a new ramp setting does, the rail may move under any earlier one.
        """
        chip, delay = self.chip, self.chip.delays.get(f"{rail}_on")
        ramp, voltage = chip.fields.get(delay.field or "") if delay else None, chip.fields[keys.RAIL_VOLTAGE[rail]]
        if not ramp or voltage.needs_restart:
            return self._ramp_ns(rail, "on")
        is_in_time = voltage.latched_by is not None or ramp.registers == voltage.registers
        if is_in_time and ramp.latched_by in (None, voltage.latched_by):
            return self._ramp_ns(rail, "on")
        settings = (chip.with_values(self.registers.values, {ramp.name: v}) for v in ramp.values if v is not None)
        return max(chip.delay_ns(f"{rail}_on", each, self.registers.number(voltage.name)) for each in settings)

    def _left_ns(self, rail: str) -> int:
        """How long until a rail has settled; below zero once it has."""
        return (self.draft.settled_at_us.get(f"{self.name}.{rail}", self.draft.now_us) - self.draft.now_us) * 1000

    def settle_ns(self, step: str) -> int:
        edge = "off" if self.condition(step) is Condition.OFF else "on"
        first, second = RAILS if edge == "on" else RAILS[::-1]
        total_ns = self._ramp_ns(rail_of(step), edge) + (self.registers.delay_ns("boost") if edge == "on" else 0)
        if rail_of(step) == second and self._lag_ns():
            total_ns += self._ramp_ns(first, edge) + self._lag_ns()
        return total_ns

    def _note_moves(self, rails: set[str], edge: str, since: int, boost_ns: int = 0) -> None:
        first, second = RAILS if edge == "on" else RAILS[::-1]
        for rail in (rail for rail in (first, second) if rail in rails):
            start_ns = boost_ns
            if rail == second and self._lag_ns():
                start_ns = max(start_ns, self._left_ns(first) + self._lag_ns())
            self.draft.moved(f"{self.name}.{rail}", start_ns + self._ramp_ns(rail, edge), since)

    def shorts_show_at_us(self) -> int:
        """When a short on a live rail will have passed the chip's filter, and raised its flag."""
        settled = self.draft.settled_at_us
        steps = [step for step in self._live_steps() if step in settled]
        filters_us = (to_us(self.registers.number(keys.RAIL_SHORT_FILTER[rail_of(step)])) for step in steps)
        return max((settled[step] + filter_us for step, filter_us in zip(steps, filters_us, strict=True)), default=0)
