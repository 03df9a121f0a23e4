"""Holds what the simulated outputs did against what the profile asks: their order, waits and limits."""

from collections.abc import Iterator
from itertools import accumulate, pairwise

from seqengine.model import keys
from seqengine.model.board import Backlight, Flash, Stage, Switch, output_of, rail_of, steps_of
from seqengine.model.chip import show_strings
from seqengine.model.levels import RESISTOR_TOLERANCE, show_level
from seqengine.model.quantity import show, show_current
from seqengine.sim.edges import Edge, broken, edge_at
from seqengine.sim.input_order import input_order
from seqengine.sim.overload import overloads
from seqengine.sim.rail_order import negative_alone, regulation_order
from seqengine.sim.simulator import Simulator
from seqengine.sim.trace import INPUT, LONG_AGO_NS, Swing, Violation

_ROUNDING_MARGIN = 1.000001


class Witness:
    """Watches from when it is made until `verdict`."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._board = simulator, simulator.board
        self._steps = [step for output in self._board.outputs.values() for step in steps_of(output)]
        self._first = {step: simulator.swing(step) for step in self._steps}
        self._first_inputs = list(simulator.inputs.values())
        self._since_ns = simulator.clock.now_ns()
        self._swings_seen, self._violations_seen = len(simulator.trace.swings), len(simulator.trace.violations)
        self._timing_seen = len(simulator.trace.timing_violations)
        self._surges_seen = len(simulator.trace.surges)
        self._strings_seen = len(simulator.trace.strings)
        self._regulation_seen = len(simulator.trace.regulation)
        self._first_regulation = {step: self._last_regulation(step) for step in self._steps if rail_of(step)}

    def _last_regulation(self, step: str) -> Edge:
        device, rail = self._simulator.signal_of(step)
        chip = self._simulator.register_chip(device)
        last = chip.regulation.get(rail)
        return Edge(bool(last.after), last.start_ns, last.end_ns) if last else Edge(True, LONG_AGO_NS, LONG_AGO_NS)

    def _regulation(self) -> dict[str, list[Edge]]:
        """For each rail, its last change of regulation before the watch, and then each one since."""
        swings = self._simulator.trace.regulation[self._regulation_seen :]
        found = {step: [first] for step, first in self._first_regulation.items()}
        for step, edges in found.items():
            signal = self._simulator.signal_of(step)
            edges += [Edge(bool(s.after), s.start_ns, s.end_ns) for s in swings if (s.device, s.signal) == signal]
            if len(edges) > 1 and edges[0].start_ns == LONG_AGO_NS:  # the rail came on in the mode that it now left
                edges[0] = edges[0]._replace(on=not edges[1].on)
        return found

    def _swings(self) -> dict[str, list[Swing]]:
        swings = {step: [first] for step, first in self._first.items()}
        by_signal = {self._simulator.signal_of(step): swings[step] for step in self._steps}
        for swing in self._simulator.trace.swings[self._swings_seen :]:
            by_signal.get((swing.device, swing.signal), []).append(swing)
        return swings

    def edges(self) -> dict[str, list[Edge]]:
        """For each step, how it was found and then each time that it switched. A toggle counts as one edge."""
        self._simulator.run_out()
        found = {}
        for step, swings in self._swings().items():
            output = self._board.outputs[output_of(step)]
            off = output.active_low if isinstance(output, Switch) else 0
            edges = [Edge(swings[0].after != off, swings[0].start_ns, swings[0].end_ns)]
            for swing in swings[1:]:
                if (swing.after != off) != edges[-1].on:
                    edges.append(Edge(not edges[-1].on, swing.start_ns, swing.end_ns))
                if isinstance(output, Switch) and output.toggle_us and edges[-1].on:
                    _join_toggle(output, edges)
            found[step] = edges
        return found

    def _input_edges(self) -> dict[str, list[Edge]]:
        found: dict[str, list[Edge]] = {}
        for swing in (*self._first_inputs, *self._simulator.trace.swings[self._violations_seen :]):
            if swing.device == INPUT:
                found.setdefault(swing.signal, []).append(Edge(bool(swing.after), swing.start_ns, swing.end_ns))
        return found

    def verdict(self) -> list[Violation]:
        """Every rule that was broken, the chips' own included."""
        edges = self.edges()
        return [
            *self._simulator.trace.violations[self._violations_seen :],
            *self._simulator.trace.timing_violations[self._timing_seen :],
            *self._order(edges, self._board.up, True),
            *self._order(edges, self._board.down, False),
            *input_order(self._board, edges, self._input_edges()),
            *negative_alone(self._board, edges),
            *regulation_order(self._board, edges, self._regulation()),
            *self._min_off_violations(edges),
            *self._currents(),
            *self._stray_strings(),
            *overloads(self._simulator),
        ]

    def _order(self, edges: dict[str, list[Edge]], stages: tuple[Stage, ...], on: bool) -> Iterator[Violation]:
        word = "came on" if on else "went off"
        offsets_ns = list(accumulate(stage.gap_us * 1000 for stage in stages))
        places = {step: index for index, stage in enumerate(stages) for step in stage.steps}
        for step, edge in ((s, e) for s in places for e in edges[s][1:] if e.on == on):
            for other, place in places.items():
                last = edge_at(edges[other], edge.start_ns)
                early_ns = last.end_ns + offsets_ns[places[step]] - offsets_ns[place] - edge.start_ns
                if place < places[step] and last.on == on and early_ns > 0:
                    yield broken("wait", f"{step} {word} {show(early_ns, 'ns')} too soon after {other}")
                elif place < places[step] and not on and last.on and not edges[other][-1].on:
                    yield broken("order", f"{step} {word} before {other}")
                elif place > places[step] and on and last.on:
                    yield broken("order", f"{step} {word} while {other}, which follows it, was on")

    def _min_off_violations(self, edges: dict[str, list[Edge]]) -> Iterator[Violation]:
        for step in filter(self._board.rests, self._steps):
            output = self._board.outputs[output_of(step)]
            for off, on in () if isinstance(output, Switch) and output.toggle_us else pairwise(edges[step]):
                if on.on and (rest_ns := on.start_ns - off.start_ns) < self._board.min_off_us * 1000:
                    yield broken("min-off", f"{step} came back after only {show(rest_ns, 'ns')}")

    def _currents(self) -> Iterator[Violation]:
        for name, (first, *rest) in self._swings().items():
            output = self._board.outputs[output_of(name)]
            if not isinstance(output, Backlight | Flash) or not rest:
                continue
            chip = self._board.devices[output.device].chip
            found_ua = max(first.value_at(self._since_ns), first.after)
            peak_ua = max(max(swing.before, swing.after) for swing in rest)
            if isinstance(output, Flash):
                limit_ua = calm_ua = float(max(output.max_flash_ua, output.max_torch_ua))
            elif chip.protocol == "pulse":  # it can only start at full
                limit_ua = output.max_ua * RESISTOR_TOLERANCE
                calm_ua = rest[-1].after if all(swing.after for swing in (first, *rest)) else limit_ua
            else:  # the chip's dimmest code is no flash, though a PWM can go under it
                dimmest_ua = max((c.current_ua(c.bottom, output.full_scale_ua) for c in chip.curves), default=0)
                limit_ua, calm_ua = output.max_ua, max(rest[-1].after, dimmest_ua)
            peak = show_level(output, peak_ua) if isinstance(output, Backlight) else show_current(peak_ua)
            if peak_ua > max(limit_ua, found_ua) * _ROUNDING_MARGIN:
                yield broken("over-current", f"{name} reached {peak}, past its limit")
            elif peak_ua > max(calm_ua, found_ua) * _ROUNDING_MARGIN:
                yield broken("flash", f"{name} flashed to {peak}, over its levels before and after")
            if isinstance(output, Backlight):
                yield from self._surges(output, max(calm_ua, found_ua) * _ROUNDING_MARGIN)

    def _stray_strings(self) -> Iterator[Violation]:
        """Finds strings that were lit, if only for a moment, though no state has them: they may not be fitted."""
        for lit in self._simulator.trace.strings[self._strings_seen :]:
            fitted = 0
            for outputs in (self._board.outputs, *self._board.states.values()):
                lights = (o for o in outputs.values() if isinstance(o, Backlight) and o.device == lit.device)
                fitted |= sum(int(light.settings[keys.STRINGS]) for light in lights)
            if fitted and (stray := lit.mask & ~fitted):
                yield broken("strings", f"{lit.device} lit strings that no state has: {show_strings(stray)}")

    def _surges(self, light: Backlight, calm_ua: float) -> Iterator[Violation]:
        for surge in self._simulator.trace.surges[self._surges_seen :]:
            if surge.device == light.device and surge.current_ua > calm_ua:
                fact = f"its level rose {show(surge.early_ns, 'ns')} before the chip was sure to follow the new duty"
                yield broken("duty", f"{light.name} may have flashed to {show_level(light, surge.current_ua)}: {fact}")


def _join_toggle(switch: Switch, edges: list[Edge]) -> None:
    """Makes one edge of the last ones, if they are a whole toggle. The first of `edges` is how it was found."""
    toggle = edges[1:][-len(switch.pulses_us) - 1 :]
    if tuple((after.start_ns - before.end_ns) // 1000 for before, after in pairwise(toggle)) == switch.pulses_us:
        edges[-len(toggle) :] = [Edge(True, toggle[0].start_ns, toggle[-1].end_ns + switch.settle_us * 1000)]
