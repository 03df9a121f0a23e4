"""What is wanted of the panel, as one frozen value. `target` turns it into the outputs that should be on."""

from typing import NamedTuple

from seqengine.engine.fade import Fade
from seqengine.engine.memory import Memory
from seqengine.engine.record import Record
from seqengine.model import keys
from seqengine.model.board import Backlight, Bias, Board, Flash, State


class IdleView(NamedTuple):
    """What is shown in place of the user's state until `wake`."""

    state: str | None  # None turns the backlights off, and keeps the rest
    ceilings: dict[str, int]  # by backlight, the user's lowest level since the panel went idle
    fading_from: State | None = None  # what stays on while the lights fade down


class Trial(Record):  # as a NamedTuple, its forward reference would load the compiler's types at boot
    before: "Wanted"
    restores_state: bool  # otherwise only the profile goes back, and the state and levels stay
    length_us: int
    until_ns: int | None = None  # None until there is something to see


class Wanted(NamedTuple):
    board: Board
    state: str | None  # None if nobody has asked for one
    levels: dict[str, int]  # the user's brightness by backlight, in microamps; 0 is off
    lit_levels: dict[str, int]  # the last of those above 0
    fades: dict[str, Fade]
    torches: dict[str, int]  # in place of the state's, in microamps; 0 is out
    resets: dict[str, str]  # the devices that are to be reset, each with the field that does it
    idle: IdleView | None = None
    trial: Trial | None = None
    found: State | None = None  # stands in for the state, when a lone command keeps the panel as it finds it
    is_served: bool = False  # a service has the panel, or had it until it crashed or handed over

    # The outputs

    @property
    def state_name(self) -> str:
        return self.state or "off"

    @property
    def is_blanked(self) -> bool:
        return bool(self.idle) and not any(isinstance(output, Backlight) for output in self.steady_panel().values())

    def target(self, now_ns: int) -> State:
        """The outputs that should be on at this moment, while the system is awake."""
        return self.panel_at(now_ns) | self.torches_lit()

    def sleep_target(self) -> State:
        """The outputs that should be on while the system sleeps. Going to sleep turns nothing on."""
        is_off = self.state_name == "off" or (self.idle and self.idle.state == "off")
        return {} if is_off else without_flashes(self.board.states["suspend"])

    def panel_at(self, now_ns: int) -> State:
        """The target without its torches."""
        outputs = self.steady_panel()
        fades = {name: fade for name, fade in self.fades.items() if now_ns < fade.end_ns}
        if fades and self.idle and self.idle.fading_from is not None:
            outputs = dict(self.idle.fading_from)
        for name, fade in fades.items():
            light = outputs.get(name) or self.board.states[self.state_name].get(name)
            if isinstance(light, Backlight):
                outputs[name] = light._replace(current_ua=min(light.max_ua, fade.level_at(light, now_ns)))
        return outputs

    def steady_panel(self) -> State:
        """The target without its torches, once every fade has ended."""
        if self.found is not None:
            return dict(self.found)
        outputs = without_flashes(self.board.states[self.state_name])
        for light in self.lights():
            if light.current_ua:
                outputs[light.name] = light
            else:
                del outputs[light.name]
        return _while_idle(self.board, self.idle, outputs) if self.idle else outputs

    def lights(self) -> list[Backlight]:
        """The state's backlights at the user's levels, within limits that a reload may have moved since."""
        return [
            light._replace(current_ua=_within_limits(light, self.levels.get(name, light.current_ua)))
            for name, light in self.board.states[self.state_name].items()
            if isinstance(light, Backlight)
        ]

    def flash(self, name: str) -> Flash:
        """A flash output as the state has it, which may have lowered its limits."""
        flash = self.board.states[self.state_name].get(name, self.board.outputs[name])
        assert isinstance(flash, Flash)
        return flash

    def torches_lit(self) -> State:
        held = {} if self.found is not None else self.board.states[self.state_name]
        lit: State = {name: o for name, o in held.items() if isinstance(o, Flash) and name not in self.torches}
        for name, current_ua in self.torches.items():
            if current_ua:
                flash = self.flash(name)
                lit[name] = flash._replace(settings=flash.settings | {keys.TORCH_CURRENT: current_ua})
        return lit

    def levels_to_save(self) -> dict[str, int] | None:
        """The levels for the next boot. None if it is off or on trial, which is no reason to forget them."""
        if self.state_name == "off" or (self.trial and self.trial.restores_state):
            return None
        return {name: current_ua or self.lit_levels.get(name, 0) for name, current_ua in self.levels.items()}

    # Changes that several events share

    def with_torches_out(self) -> "Wanted":
        return self._replace(torches={name: 0 for name, o in self.board.outputs.items() if isinstance(o, Flash)})

    def without_fades(self) -> "Wanted":
        return self._replace(fades={})

    def with_board(self, board: Board) -> "Wanted":
        """Takes another profile. A torch stays lit if its limits are the same, and none comes on."""
        idle, fades = self.idle, self.fades
        if idle and idle.fading_from is not None:  # those outputs have the old profile's settings
            idle, fades = idle._replace(fading_from=None), {}
        if idle and idle.state not in board.states:
            idle = idle._replace(state=None)
        state = self.state if self.state in board.states else None
        changed = self._replace(board=board, state=state, idle=idle, fades=fades)
        torches = changed.with_torches_out().torches
        for name, torch in self.torches_lit().items():
            if isinstance(torch, Flash) and _torch_limits(torch) == _torch_limits(changed.flash(name)):
                if name in self.torches:
                    torches[name] = self.torches[name]
                else:  # the state holds it, so the new profile decides
                    del torches[name]
        return changed._replace(torches=torches)

    def without_trial(self) -> "Wanted":
        """Goes back to what was wanted before a trial, if there is one."""
        if self.trial is None:
            return self
        before = self.trial.before
        if self.trial.restores_state or self.state_name not in before.board.states:
            return before._replace(is_served=self.is_served).with_torches_out().without_fades()
        return self._replace(trial=None).with_board(before.board)

    def with_trial_ending(self, until_ns: int) -> "Wanted":
        return self._replace(trial=self.trial and self.trial.replace(until_ns=until_ns))

    def switched_off(self) -> "Wanted":
        """Asks for no state any more."""
        return self._replace(state=None, idle=None, found=None, resets={}).with_torches_out().without_fades()

    # From one process to the next

    @classmethod
    def restore(cls, board: Board, memory: Memory) -> "Wanted":
        """What the last process wanted, less its torches, its fades and any trial that it had not confirmed."""
        state, levels = memory.before_trial or (memory.state, memory.levels)
        idle = IdleView(*memory.idle) if memory.idle else None
        state = state if state in board.states else None
        wanted = cls(board, state, levels, memory.lit_levels, {}, {}, {}, idle, is_served=memory.serving)
        return wanted.with_torches_out().with_board(board)

    def save(self, memory: Memory) -> Memory:
        trial = self.trial
        lasting = trial.before if trial and trial.restores_state else self
        return memory._replace(
            state=self.state,
            levels=self.levels,
            lit_levels=lasting.lit_levels,
            idle=lasting.idle and (lasting.idle.state, lasting.idle.ceilings),
            serving=self.is_served,
            before_trial=None if lasting is self else (lasting.state, lasting.levels),
            trial_until_ns=trial.until_ns if trial else None,
        )


def without_flashes(outputs: State) -> State:
    return {name: output for name, output in outputs.items() if not isinstance(output, Flash)}


def _within_limits(light: Backlight, current_ua: int) -> int:
    return min(max(current_ua, light.min_ua), light.max_ua) if current_ua else 0


def _torch_limits(flash: Flash) -> tuple[int, ...]:
    return flash.max_torch_ua, flash.torch_limit_us, flash.channels


def _while_idle(board: Board, idle: IdleView, users: State) -> State:
    """The idle state's outputs, never brighter than the user's and with nothing on that the user has off."""
    if idle.state is None:
        return {name: output for name, output in users.items() if not isinstance(output, Backlight)}
    shown: State = {}
    for name, output in board.states[idle.state].items():
        match output, users.get(name):
            case Backlight() as light, Backlight() as lit:
                if current_ua := min(light.current_ua, lit.current_ua, idle.ceilings.get(name, lit.current_ua)):
                    shown[name] = light._replace(current_ua=current_ua)
            case Bias() as bias, Bias() as live:
                # A chip may be unable to run one rail alone in the idle state's mode, so the user's bias stays.
                shown[name] = bias if set(bias.rails) <= set(live.rails) else live
            case _, None:
                pass
            case _:
                shown[name] = output
    return shown
