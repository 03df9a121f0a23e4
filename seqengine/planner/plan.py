"""The order of a plan: what must go off goes off, last first; then the rest comes up, first first.

How one output is switched and set is its driver's business. `falling` decides which go off, and this module when.
"""

from collections.abc import Iterable, Mapping
from itertools import groupby

from seqengine.model.board import Backlight, Bias, Board, Flash, Stage, State, output_of, possible_steps_of, steps_of
from seqengine.model.inputs import followers, needed_inputs
from seqengine.model.observed import Observed
from seqengine.model.operations import Await, Plan
from seqengine.model.quantity import show_us
from seqengine.planner.driver import Condition
from seqengine.planner.falling import Falling, falling_steps
from seqengine.planner.flash import FlashDriver
from seqengine.planner.pacing import Pacing
from seqengine.planner.parts import Parts
from seqengine.planner.switch import SwitchDriver

ON, OFF = Condition.ON, Condition.OFF


def plan(board: Board, observed: Observed, target: State, resets: Mapping[str, str] | None = None) -> Plan:
    """The operations that take `observed` to `target`.

    `resets` names devices to start afresh on the way, each with the field of its soft reset.
    """
    return _Planner(board, observed, target, resets or {}).run()


def plan_levels(board: Board, observed: Observed, target: State) -> Plan:
    """The same as `plan`, and quicker, where only the levels of lit backlights have to change."""
    lights: State = {name: goal for name, goal in target.items() if isinstance(goal, Backlight)}
    parts = Parts(board._replace(outputs=lights), observed)
    for name, goal in lights.items():
        parts.drivers[name].dim(goal)
    return parts.finish()


def plan_flash(board: Board, observed: Observed, flash: Flash) -> Plan:
    """One flash. It touches no other output, and leaves the chip awake."""
    parts = Parts(board, observed)
    FlashDriver(parts.chips[flash.device], flash).fire(flash)
    return parts.finish()


def plan_torches_out(board: Board, observed: Observed) -> Plan:
    """Plans putting out the torches. It uses the bus alone, so it works while someone else holds the lines."""
    parts = Parts(board, observed)
    for name, driver in parts.drivers.items():
        if isinstance(driver, FlashDriver) and driver.registers.awake and driver.condition(name) is not OFF:
            driver.turn_off([name], "")
    return parts.finish()


class _Planner:
    def __init__(self, board: Board, observed: Observed, target: State, resets: Mapping[str, str]) -> None:
        self.board = board
        self.target = target
        self.resets = resets
        self.parts = Parts(board, observed, resets)
        self.draft = self.parts.draft
        self.wanted = {step for output in target.values() for step in steps_of(output)}
        for name in target:
            if isinstance(driver := self.parts.drivers[name], SwitchDriver):
                driver.if_unknown = OFF
        self.sequenced = {step for stage in board.up for step in stage.steps}
        self.last_stage_down = {output_of(step): stage for stage in board.down for step in stage.steps}
        # Outside the sequence, lights are the first to go and the last to come.
        free = [step for step in self.parts.steps if step not in self.sequenced]
        self.free_lights = [s for s in free if isinstance(board.outputs[output_of(s)], Backlight | Flash)]
        self.free_supplies = [step for step in free if step not in self.free_lights]
        # A rail that the profile does not use goes off with the one that it does.
        self.stray_rails = [s for s in self.free_supplies if s not in steps_of(board.outputs[output_of(s)])]
        self.biases = {name: goal for name, goal in target.items() if isinstance(goal, Bias)}
        self.unwaited_biases = set(self.parts.biases)  # those that may have moved since the last light came on
        self.resting: list[str] = []  # steps that went off lately

    def run(self) -> Plan:
        if stuck := self._power_down(falling_steps(self.parts, self.target, self.resets)):
            return self.parts.finish(stuck)
        self._power_up()
        for name, driver in self.parts.drivers.items():
            driver.lower_unused_pins(self.target.get(name))
        return self.parts.finish()

    def _power_down(self, falling: Falling) -> tuple[str, ...]:
        """Turns off the falling steps, and returns those that had to be left as they are."""
        stuck = self._turn_off(self.free_lights, falling)
        self._release(self.board.devices)
        leaves_regulation = any(self.parts.biases[n].leaves_regulation(goal) for n, goal in self.biases.items())
        if not (falling or leaves_regulation or self.board.inputs):
            return ()
        pacing, moved = Pacing(self.parts, OFF), False
        for stage in self.board.down:
            pacing.approach(stage)
            steps = [step for step in stage.steps if step in falling and self.parts.condition(step) is not OFF]
            if self.sequenced.intersection(stuck):
                stuck += steps  # a supply stays on beneath an output that cannot be turned off
            elif steps or (moved and not stage.steps):
                pacing.wait()
                strays = [s for s in self.stray_rails if output_of(s) in map(output_of, steps)]
                stuck += self._turn_off(steps + strays, falling)
                moved = True
            elif stage.input and self._all_off_before(stage):
                pacing.wait_for_seen()  # an earlier plan, which was cut short, turned them off
            if stage.input and moved and not stuck and stage.input not in needed_inputs(self.board, self.target):
                self.draft.release(stage.input)
            for goal in self._biases_ending_at(stage) if not stuck else ():
                moved |= self._leave_regulation(goal, falling, pacing)
                pacing.count_from(self.parts.biases[goal.name].steps_out_of_regulation())
            pacing.leave(stage)
        stuck += self._turn_off(self.free_supplies, falling)
        for goal in self._biases_ending_at(None) if not stuck else ():
            self._leave_regulation(goal, falling, None)
        return tuple(dict.fromkeys(stuck))

    def _all_off_before(self, mark: Stage) -> bool:
        """Whether the target has none of the steps that come before a stage of the power-down."""
        earlier = self.board.down[: self.board.down.index(mark)]
        return self.wanted.isdisjoint(step for stage in earlier for step in stage.steps)

    def _biases_ending_at(self, stage: Stage | None) -> list[Bias]:
        """The wanted biases whose last rail in the power-down is in `stage`; for None, those outside the sequence."""
        return [goal for name, goal in self.biases.items() if self.last_stage_down.get(name) is stage]

    def _leave_regulation(self, goal: Bias, falling: Falling, pacing: Pacing | None) -> bool:
        """Changes live rails to a mode that does not hold their voltages, if the goal has one. Says whether it did.

        To the panel that is a loss of its rails, so it takes their place in the power-down.
        """
        driver = self.parts.biases[goal.name]
        if not driver.leaves_regulation(goal):
            return False
        if pacing:
            pacing.wait()
        self._turn_off(possible_steps_of(goal), falling)  # a rail outside the sequence has not had its turn yet
        if driver.leaves_regulation(goal):
            driver.apply_settings(goal)
        return True

    def _turn_off(self, steps: list[str], falling: Falling) -> list[str]:
        stuck = []
        for _, group in groupby(steps, output_of):
            if not (due := [step for step in group if step in falling and self.parts.condition(step) is not OFF]):
                continue
            device = self.parts.device_of(due[0])
            chip = self.parts.chips.get(device)
            if not (chip and chip.silent and self.parts.driver(due[0]).turns_off_by_bus):
                self.parts.driver(due[0]).turn_off(due, falling[due[0]])
            elif "enable" in chip.device.pins:
                chip.shut_down(f"{device} does not answer, so its enable pin turns off all that it drives")
                for step in self.parts.steps_on[device]:
                    self.draft.moved(step, self.parts.settle_us(step) * 1000)
                self._turn_off(due, falling)
            else:
                stuck += due
            self._release([device] if device else [])
        return stuck

    def _release(self, devices: Iterable[str]) -> None:
        """Shuts down those of `devices` that have nothing left to do."""
        for name in devices:
            steps, device = self.parts.steps_on[name], self.board.devices[name]
            if any(step in self.wanted or self.parts.condition(step) is not OFF for step in steps):
                continue
            chip, enable = self.parts.chips.get(name), device.pins.get("enable")
            if (enable and self.draft.lines.get(enable) != 0) or (chip and chip.awake and chip.reset):
                self.draft.wait_settled(steps, f"for the outputs of {name} to go down")
            for output in dict.fromkeys(map(output_of, steps)):
                self.parts.drivers[output].lower_unused_pins(None)
            if chip:
                chip.send_reset()
                chip.shut_down(f"shut {name} down: all its outputs are off")
            else:
                self.draft.pin(enable, 0, f"shut {name} down: no output uses it")

    def _power_up(self) -> None:
        self.resting = [step for step in self.parts.steps if step in self.draft.settled_at_us]
        self._bring_up(self.free_supplies, None)
        pacing, moved = Pacing(self.parts, ON), False
        for stage in self.board.up:
            pacing.approach(stage)
            if moved and not stage.steps:
                pacing.wait()
            if stage.input:
                self._await(stage.input, pacing, moved)
            moved |= self._bring_up(stage.steps, pacing)
            pacing.leave(stage)
        self._bring_up(self.free_lights, None)

    def _await(self, name: str, pacing: Pacing, moved: bool) -> None:
        """Waits for an input, if something that follows it has to come on or if it closes the power-up."""
        wanted = [step for step in followers(self.board, name) if step in self.wanted]
        rising = [step for step in wanted if self._comes_on(step)]
        if rising or (moved and name in needed_inputs(self.board, self.target)):
            timeout_us = self.board.inputs[name].timeout_us
            pacing.wait()
            self.draft.add(
                Await(name, "until it is on" + (f", for at most {show_us(timeout_us)}" if timeout_us else ""))
            )
            if rising == wanted:  # otherwise the waits passed before the first of them came on
                pacing.count_from_input(name)

    def _comes_on(self, step: str) -> bool:
        goal = self.biases.get(output_of(step))
        return self.parts.condition(step) is OFF or bool(
            goal and self.parts.biases[goal.name].returns_to_regulation(goal)
        )

    def _bring_up(self, steps: Iterable[str], pacing: Pacing | None) -> bool:
        """Sets up the wanted ones among `steps`, turns on those that are off, and says whether there were any."""
        moved = False
        for name, group in groupby((step for step in steps if step in self.wanted), output_of):
            driver, goal = self.parts.drivers[name], self.target[name]
            rising = [step for step in group if self.parts.condition(step) is OFF]
            device = self.parts.device_of(name)
            if (chip := self.parts.chips.get(device)) and chip.reset:
                self.draft.wait_settled(self.parts.steps_on[device], f"for the outputs of {device} to go down")
            if rising and pacing and chip and not chip.awake:
                pacing.wait()  # the chip, or its bus, may be fed by an earlier step
            if isinstance(goal, Bias) and pacing and self.parts.biases[name].returns_to_regulation(goal):
                pacing.wait()  # to the panel, its rails come on
                moved = True
            if isinstance(goal, Bias):
                self.unwaited_biases.add(name)
            driver.set_up(goal)
            if rising:
                if pacing:
                    pacing.wait()
                self._wait_min_off(rising)
                if isinstance(goal, Backlight):
                    self._wait_for_short_flags()
                driver.turn_on(goal, rising)
                moved = True
        return moved

    def _wait_for_short_flags(self) -> None:
        """Waits out the chips' short-circuit filters. The engine reads the flags just before a light comes on."""
        shown_us = max((self.parts.biases[name].shorts_show_at_us() for name in self.unwaited_biases), default=0)
        self.unwaited_biases.clear()
        self.draft.wait_until(shown_us, "for a short on the bias to show")

    def _wait_min_off(self, rising: list[str]) -> None:
        """What went off has to be fully off before it comes back, and the panel's supplies rest for `min_off`."""
        draft = self.draft
        settled = self.draft.settled_at_us
        min_off_us = self.board.min_off_us
        self.resting = [step for step in self.resting if settled[step] + min_off_us > draft.now_us]
        bound = self.sequenced if rising[0] in self.sequenced else rising
        down = [step for step in self.resting if step in bound and self.parts.condition(step) is OFF]
        if down and min_off_us and any(map(self.board.rests, rising)):
            since_us = max((settled[step] for step in down if self.board.rests(step)), default=-min_off_us)
            draft.wait_until(since_us + min_off_us, f"what is left of min_off, {show_us(min_off_us)}")
        for step in down:
            draft.wait_settled([step], f"for {step} to go fully off")
