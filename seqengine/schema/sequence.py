"""The `[sequence]` of a profile, and whether the chips and the states can keep it."""

from seqengine.model import keys
from seqengine.model.board import Backlight, Bias, Board, Output, Stage, output_of, steps_of
from seqengine.model.quantity import parse, show, show_us, to_us
from seqengine.model.text import listing, quote, suggest
from seqengine.schema.base import MAX_WAIT_NS
from seqengine.schema.document import Document
from seqengine.schema.profile_file import SequenceEntry
from seqengine.schema.section import Section

_MAX_ENTRIES = 1024

Stages = tuple[Stage, ...]
_NOTHING = Stage(0, ())


def read_sequence(
    section: Section, outputs: dict[str, Output], names: list[str], inputs: list[str]
) -> tuple[Stages, Stages, int]:
    """Power-up, power-down and `min_off`. `names` includes the outputs that could not be read."""
    entry = section.read(SequenceEntry) or SequenceEntry.model_validate({})
    if entry.min_off > MAX_WAIT_NS:
        section.error("min_off", f"is past the limit of {show(MAX_WAIT_NS, 'ns')}; shorten it")
    known = {name: tuple(steps_of(outputs[name])) if name in outputs else () for name in names}
    known |= {step: (step,) for output in outputs.values() for step in steps_of(output)}
    up = _read_stages(section, "on", entry.on, known, inputs)
    if entry.off is None:
        gaps = [0, *(stage.gap_us for stage in reversed(up))]
        mirrored = [stage._replace(gap_us=gap) for gap, stage in zip(gaps, (*reversed(up), _NOTHING), strict=True)]
        return up, tuple(stage for stage in mirrored if stage != _NOTHING), to_us(entry.min_off)
    down = _read_stages(section, "off", entry.off, known, inputs)
    if odd := sorted(set(_order(up)) ^ set(_order(down))):
        section.error("off", f"only one of `on` and `off` names {listing(odd, 'and')}; name the same outputs in both")
    return up, down, to_us(entry.min_off)


def _read_stages(
    section: Section, key: str, items: list[object], known: dict[str, tuple[str, ...]], inputs: list[str]
) -> Stages:
    if len(items) > _MAX_ENTRIES:
        section.error(key, f"has more than the limit of {_MAX_ENTRIES} entries; shorten it")
        return ()
    stages: list[Stage] = []
    gap_us = 0
    for index, item in enumerate(items):
        try:
            if isinstance(item, str) and item in known:
                if twice := set(known[item]) & set(_order(tuple(stages))):
                    raise ValueError(f"{min(twice)} stands twice; name each once")
                stages.append(Stage(gap_us, known[item]))
                gap_us = 0
            elif isinstance(item, str) and item in inputs:
                if any(stage.input == item for stage in stages):
                    raise ValueError(f"{item} stands twice; name each once")
                stages.append(Stage(gap_us, (), item))
                gap_us = 0
            elif isinstance(item, str) and not item.strip().lstrip("+-.\u2212")[:1].isdigit():
                if known.get(output_of(item)) != ():  # a rail of an output that was already refused
                    kinds = "output, rail or input" if inputs else "output or rail"
                    raise ValueError(f"there is no {kinds} {quote(item)}; {suggest(item, [*known, *inputs])}")
            elif 0 <= (wait_ns := parse(item, "ns")) <= MAX_WAIT_NS:
                gap_us += to_us(wait_ns)
            else:
                raise ValueError(f"{quote(item)} is outside the limit of 0 to {show(MAX_WAIT_NS, 'ns')}; correct it")
        except ValueError as error:
            section.document.error((*section.at, key, index), str(error))
    return (*stages, Stage(gap_us, ())) if gap_us else tuple(stages)


def _order(stages: Stages) -> dict[str, int]:
    return {step: index for index, stage in enumerate(stages) for step in stage.steps}


def check_sequence(document: Document, board: Board) -> None:
    order = _order(board.up)
    has_bias = any(isinstance(output, Bias) for output in board.outputs.values())
    for output in board.outputs.values():
        left_out = [step for step in steps_of(output) if step not in order]
        if left_out and has_bias and isinstance(output, Bias | Backlight):
            document.warn(("sequence", "on"), f"leaves out {listing(left_out, 'and')}, so nothing orders that "
                          "against the other outputs; add it, unless that is meant")  # fmt: skip
    for key, places, sign in (("on", order, 1), ("off", _order(board.down), -1)):
        for step, place in places.items():
            light = board.outputs[output_of(step)]
            beside = board.outputs_of(light.device) if isinstance(light, Backlight) else []
            rails = [rail for output in beside if isinstance(output, Bias) for rail in steps_of(output)]
            if any(sign * (places.get(rail, place) - place) > 0 for rail in rails):
                document.warn(("sequence", key), f"{step} is lit for a while with no bias; check the order")
    for name, state in board.states.items():
        on = {step for output in state.values() for step in steps_of(output)}
        last = max((step for step in order if step in on), key=order.__getitem__, default=None)
        if last and (dark := [step for step in order if step not in on and order[step] < order[last]]):
            document.warn(("states", name), f"{last} is on while {listing(dark, 'and')}, earlier in the sequence, "
                          f"is off; {_advice_on_gap(board, name, dark)}")  # fmt: skip
        for output in state.values():
            if isinstance(output, Bias) and len(output.rails) == 2:
                _check_own_order(document, board, output)
            if isinstance(output, Bias):
                _check_lit_in_regulation(document, board, name, output)


def _check_lit_in_regulation(document: Document, board: Board, state: str, bias: Bias) -> None:
    """Warns of a state that lights a panel whose rails are pulsed, or follow the supply."""
    name = bias.settings.get(keys.BIAS_MODE)
    mode = board.devices[bias.device].chip.mode(name)
    if mode.in_regulation:
        return
    effect = "turns the rails on and off" if mode.pulsed else "lets the rails follow the supply"
    for light in board.states[state].values():
        if isinstance(light, Backlight) and _lights_panel_of(board, light, bias):
            document.warn(("states", state), f'{light.name} is lit while mode "{name}" of {bias.name} {effect}, so '
                          "the panel cannot hold a picture; turn the light off, or use another mode")  # fmt: skip


def _lights_panel_of(board: Board, light: Backlight, bias: Bias) -> bool:
    """Whether a light is on the chip of a bias, or follows it in the sequence with no bias on its own chip."""
    if any(isinstance(output, Bias) for output in board.outputs_of(light.device)):
        return light.device == bias.device
    order = _order(board.up)
    return any(order[rail] < order.get(light.name, -1) for rail in steps_of(bias) if rail in order)


def _advice_on_gap(board: Board, state: str, dark: list[str]) -> str:
    """What to do about a state that leaves off the steps `dark`, though it has a later one on."""
    order = _order(board.up)
    kept = [bias for bias in board.external_biases() if state == "suspend" and bias.name in board.states[state]]
    last_rail = max((order.get(rail, 0) for bias in kept for rail in steps_of(bias)), default=0)
    needed = dict.fromkeys(output_of(step) for step in dark if order[step] < last_rail)
    if not needed:
        return "check that the panel allows it"
    lines = listing([f"{output} = true" for output in needed], "and")
    return f"to turn that on, a resume would cycle the rails of the kernel's driver; write {lines} in [states.suspend]"


def _check_own_order(document: Document, board: Board, bias: Bias) -> None:
    """Checks the sequence against the chip's own order of rails.

    A chip that sequences its rails does positive first and negative last, whatever the profile says.
    """
    mode = board.devices[bias.device].chip.mode(bias.settings.get(keys.BIAS_MODE))
    if not mode.together and not bias.settings.get(keys.RAIL_DELAY):
        return
    cause = f'in mode "{bias.settings[keys.BIAS_MODE]}"' if mode.together else "with a `rail_delay`"
    positive, negative = steps_of(bias)
    for key, stages, first, second in (("on", board.up, positive, negative), ("off", board.down, negative, positive)):
        order = _order(stages)
        distance = order.get(second, len(stages) + 2) - order.get(first, len(stages) + 2)
        if distance < 0:
            document.error(("sequence", key), f"{cause} the chip switches {first} before {second}; order them so")
            return
        if key == "on" and mode.together and distance:
            lag_us = mode.lag_ns // 1000
            if distance > 1 or stages[order[second]].gap_us > lag_us:
                fact = f"{cause} the chip itself starts {second} {show_us(lag_us)} after {first}"
                document.error(("sequence", key), f'{fact}; write "{bias.name}" alone')
