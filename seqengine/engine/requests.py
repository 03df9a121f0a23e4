"""What each event makes of what is wanted. All of it is pure, and a request that is refused raises InputError."""

from seqengine.engine import arguments, events
from seqengine.engine.fade import Fade
from seqengine.engine.wanted import IdleView, Trial, Wanted
from seqengine.errors import InputError
from seqengine.model.board import Backlight, Board, State
from seqengine.model.text import quote
from seqengine.model.wiring import rewired, wiring


def revise(wanted: Wanted, event: events.Event, now_ns: int) -> Wanted:
    """Returns what is wanted if the event is accepted. The table decides whether it is."""
    match event:
        case events.Brightness():
            return _brightness(wanted, event, now_ns)
        case events.FrameDue():
            return wanted._replace(fades={name: fade for name, fade in wanted.fades.items() if now_ns < fade.end_ns})
        case events.SkipFade():
            return wanted.without_fades()
        case events.Start():
            started = _start(wanted, event)
            return _idle(started, events.Idle(), now_ns) if event.is_blanked and not started.is_blanked else started
        case events.Apply():
            return _apply(wanted, event)
        case events.Reload():
            return _reload(wanted, event)
        case events.Confirm():
            if wanted.trial is None:
                raise InputError(
                    "nothing is being tried, or its time is up; `seqengine status` shows where things stand"
                )
            return wanted._replace(trial=None)
        case events.TrialExpired():
            return wanted.without_trial()
        case events.Reset():
            resets = arguments.resets(wanted.board, event.device, event.keep_bias)
            return wanted._replace(resets=resets).with_torches_out()
        case events.Suspend():
            return wanted.without_trial()._replace(found=None).with_torches_out().without_fades()
        case events.Resume() | events.Slept() | events.FaultFound():
            return wanted.with_torches_out()
        case events.Stop():
            return wanted.without_trial().switched_off()._replace(is_served=False)
        case events.Idle():
            return _also_before_trial(_idle(wanted, event, now_ns), event, now_ns)
        case events.Wake():
            woken = _faded(wanted, wanted._replace(idle=None), event.fade_us, now_ns) if wanted.idle else wanted
            return _also_before_trial(woken, event, now_ns)
        case events.Torch():
            flash = wanted.flash(arguments.one_flash(wanted.board, event.output).name)
            current_ua = arguments.torch_current(wanted.board, flash, event.current)
            return wanted._replace(torches=wanted.torches | {flash.name: current_ua})
        case events.TorchOff() | events.TorchExpired() | events.ClearTorches():
            if event.output is None:
                return wanted.with_torches_out()
            return wanted._replace(torches=wanted.torches | {arguments.one_flash(wanted.board, event.output).name: 0})
    return wanted


def adopted(wanted: Wanted, found: State, as_found: bool) -> Wanted:
    """A panel that someone else lit counts as `on`, at the levels that it has."""
    if wanted.state is None and found:
        levels = {name: output.current_ua for name, output in found.items() if isinstance(output, Backlight)}
        wanted = wanted._replace(state="on", levels=levels)
    return wanted._replace(found=found) if as_found else wanted


def _start(wanted: Wanted, event: events.Start) -> Wanted:
    wanted.board.state(event.state)
    if wanted.is_served:
        return wanted._replace(is_served=event.is_service)
    return _in_state(wanted, event.state)._replace(levels=dict(event.levels), is_served=event.is_service)


def _in_state(wanted: Wanted, state: str) -> Wanted:
    """A state at its own levels, with its own torches."""
    return wanted._replace(state=state, levels={}, lit_levels={}, fades={}, torches={}, idle=None, found=None)


def _apply(wanted: Wanted, event: events.Apply) -> Wanted:
    board = event.board or wanted.board
    board.state(event.state)
    _check_wiring(wanted.board, event.board)
    if event.trial_us:
        trial: Trial | None = _trial(wanted, event.trial_us, restores_state=True)
    else:
        # A state that is applied for good stands when the trial ends. The profile on trial is not confirmed by it.
        trial = wanted.trial
        trial = trial.replace(restores_state=False) if trial and trial.before.board != board else None
    return _in_state(wanted, event.state)._replace(board=board, trial=trial)


def _reload(wanted: Wanted, event: events.Reload) -> Wanted:
    if wanted.state_name not in event.board.states:
        raise InputError(f'the new profile lacks the present state, "{wanted.state}"; apply another one first')
    if wanted.idle and wanted.idle.state and wanted.idle.state not in event.board.states:
        raise InputError(f"the new profile lacks the idle state, {quote(wanted.idle.state)}; wake the panel first")
    _check_wiring(wanted.board, event.board)
    trial = wanted.trial
    if event.trial_us:
        trial = _trial(wanted, event.trial_us, restores_state=False)
    elif trial and trial.before.board == wanted.board and trial.restores_state:  # only a state is on trial
        if trial.before.state_name not in event.board.states:
            lacked = quote(trial.before.state_name)
            raise InputError(f"the new profile lacks the state that the trial goes back to, {lacked}; confirm it first")
        trial = trial.replace(before=trial.before.with_board(event.board))
    return wanted.with_board(event.board)._replace(trial=trial)


def _check_wiring(board: Board, new: Board | None) -> None:
    if new and (changed := rewired(wiring(board), wiring(new))):
        raise InputError(f"the wiring of {changed} has changed, which a running service cannot follow; restart it")


def _trial(wanted: Wanted, length_us: int, restores_state: bool) -> Trial:
    """A second trial starts the time again, and still goes back to what was there before the first."""
    before = wanted.without_trial()
    if before.found:  # someone else's settings come back no brighter than the profile allows
        before = before._replace(found=before.found | _limited(before.board, before.found))
    return Trial(before, restores_state or bool(wanted.trial and wanted.trial.restores_state), length_us)


def _limited(board: Board, found: State) -> State:
    return {
        name: light._replace(max_ua=min(light.max_ua, limit.max_ua))
        for name, light in found.items()
        if isinstance(light, Backlight) and isinstance(limit := board.outputs[name], Backlight)
    }


def _brightness(wanted: Wanted, event: events.Brightness, now_ns: int) -> Wanted:
    levels: dict[str, int] = {}
    fades = {} if wanted.idle else dict(wanted.fades)
    for light in arguments.lights(wanted, event.output):
        fade = fades.pop(light.name, None)
        visible_ua = fade.level_at(light, now_ns) if fade else light.current_ua
        levels[light.name] = arguments.level(light, visible_ua, event.value)
        if event.fade_us and not wanted.idle:
            fades[light.name] = Fade(visible_ua, levels[light.name], now_ns, now_ns + event.fade_us * 1000)
    idle = wanted.idle
    if idle:  # the new level is kept for `wake`, and the panel shows no more than it until then
        lowest = {name: min(current_ua, idle.ceilings.get(name, current_ua)) for name, current_ua in levels.items()}
        idle = idle._replace(ceilings=idle.ceilings | lowest)
    lit_levels = wanted.lit_levels | {name: current_ua for name, current_ua in levels.items() if current_ua}
    return wanted._replace(levels=wanted.levels | levels, lit_levels=lit_levels, fades=fades, idle=idle)


def _idle(wanted: Wanted, event: events.Idle, now_ns: int) -> Wanted:
    if event.state is not None:
        wanted.board.state(event.state)
    ceilings = {light.name: light.current_ua for light in wanted.lights()}
    idle = IdleView(event.state, ceilings | (wanted.idle.ceilings if wanted.idle else {}))
    revised = _faded(wanted, wanted._replace(idle=idle), event.fade_us, now_ns)
    if any(fade.to_ua < fade.from_ua for fade in revised.fades.values()):
        return revised._replace(idle=idle._replace(fading_from=wanted.panel_at(now_ns)))
    return revised


def _also_before_trial(wanted: Wanted, event: events.Idle | events.Wake, now_ns: int) -> Wanted:
    """Has the end of a trial keep the panel idle, or awake. An idle timer does not say it twice."""
    trial = wanted.trial
    if not (trial and trial.restores_state):
        return wanted
    if isinstance(event, events.Wake):
        return wanted._replace(trial=trial.replace(before=trial.before._replace(idle=None)))
    state = event.state if event.state in trial.before.board.states else None
    return wanted._replace(trial=trial.replace(before=_idle(trial.before, events.Idle(state), now_ns)))


def _faded(before: Wanted, after: Wanted, fade_us: int, now_ns: int) -> Wanted:
    """`after`, with each backlight fading there from the level that is visible now."""
    visible, goal = _levels_in(before.panel_at(now_ns)), _levels_in(after.steady_panel())
    fades = {
        name: Fade(visible.get(name, 0), goal.get(name, 0), now_ns, now_ns + fade_us * 1000)
        for name in visible | goal
        if fade_us and visible.get(name) != goal.get(name)
    }
    return after._replace(fades=fades)


def _levels_in(outputs: State) -> dict[str, int]:
    return {name: output.current_ua for name, output in outputs.items() if isinstance(output, Backlight)}
