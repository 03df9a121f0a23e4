"""The bias of a simulated I2C chip: which rails its registers and pins ask for, and how they move."""

from seqengine.model import keys
from seqengine.model.board import Device
from seqengine.model.chip import RAILS, BiasMode
from seqengine.model.quantity import show
from seqengine.sim.register_file import RegisterFile
from seqengine.sim.trace import LONG_AGO_NS, Swing, Trace

SUPPLY_MV = 3600  # the datasheets' typical input, which an unregulated rail follows


class Rails(RegisterFile):
    def __init__(self, device: Device, trace: Trace) -> None:
        super().__init__(device, trace)
        self._is_external = False  # the kernel has the rail pins, and they are high until it is told otherwise
        self.rails_on: frozenset[str] = frozenset()
        self.boost_ready_ns = 0
        self.margin_mv: float | None = None
        self.in_regulation = True
        self.regulation: dict[str, Swing] = {}  # by rail, the last time that it left regulation or returned
        self.short_shows_ns: dict[str, int] = {}  # by rail, when a short that it started into passes the filter

    def backdate(self) -> None:
        """Takes every move of the rails as long over."""
        self.boost_ready_ns = LONG_AGO_NS
        self.regulation = {}
        self.short_shows_ns = {}

    def _mode(self) -> BiasMode:
        return self._chip.mode(self[keys.BIAS_MODE])

    def _rails_asked(self) -> frozenset[str]:
        on_pins, mode = self[keys.BIAS_CONTROL] == "pins" or self._chip.has_pin_switched_rails, self._mode()
        modes = self._chip.fields.get(keys.BIAS_MODE)
        if modes and "off" in modes.values and self[keys.BIAS_MODE] in ("off", None):
            return frozenset()
        if not self.enabled and not (on_pins and self[keys.OUTLIVE_ENABLE]):
            return frozenset()
        bits = frozenset(rail for rail in RAILS if self[keys.RAIL_ENABLE[rail]])
        pins = frozenset(rail for rail in RAILS if self.pins.get(rail, self._is_external))  # an open pin is low
        if mode.gate:
            return bits if mode.gate in pins else frozenset()
        if mode.together:
            return frozenset(RAILS if ("negative" in pins if on_pins else len(bits) == 2) else ())
        if self.number(keys.RAIL_DELAY):  # the negative rail starts after the positive, which outlasts it
            asked = pins if on_pins else bits
            if "negative" not in asked:
                return asked
            return frozenset(RAILS) if "positive" in asked | self.rails_on else asked & self.rails_on
        return pins if on_pins else bits

    def _volts(self, role: str) -> int:
        """Returns a voltage field's millivolts. A code past the table is taken as the table's end."""
        value = self[role]
        return int(value if value is not None else [v for v in self._chip.fields[role].values if v][-1])

    def _drive_rails(self, rails: frozenset[str]) -> None:
        chip = self._chip
        now_ns = self.now_ns
        mode = self._mode()
        if rails and chip.headroom:
            boost_mv, was_mv = (
                self._volts(keys.BOOST_VOLTAGE) if mode.regulated else SUPPLY_MV,
                self.swing("boost").after,
            )
            self.drive("boost", boost_mv, now_ns, chip.delay_ns("boost", self.in_effect) if boost_mv > was_mv else 0)
            if was_mv < boost_mv and was_mv <= SUPPLY_MV:  # it starts, and the rails wait for it
                self.boost_ready_ns = self.swing("boost").end_ns
        lag_ns = mode.lag_ns or self.number(keys.RAIL_DELAY)
        for leader, rail in ((None, RAILS[0]), RAILS):
            if rail in rails:
                volts_mv = (
                    self._volts(keys.RAIL_VOLTAGE[rail])
                    if mode.regulated
                    else SUPPLY_MV * (1 if leader is None else -1)
                )
                start_ns = max(now_ns, self.boost_ready_ns)
                if leader and lag_ns and rail not in self.rails_on:
                    start_ns = max(start_ns, self.swing(leader).end_ns + lag_ns)
                self.drive(rail, volts_mv, start_ns, chip.delay_ns(f"{rail}_on", self.in_effect, volts_mv))
        for leader, rail in ((None, RAILS[1]), RAILS[::-1]):
            if rail not in rails:
                start_ns = (
                    max(now_ns, self.swing(leader).end_ns + lag_ns) if leader and lag_ns and self.enabled else now_ns
                )
                self.drive(rail, 0, start_ns, chip.delay_ns(f"{rail}_off", self.in_effect))
        if not rails:
            self.drive("boost", 0, max(now_ns, *(self.swing(rail).start_ns for rail in RAILS)))
        self._check_headroom(rails if mode.regulated else frozenset())
        if mode.in_regulation != self.in_regulation:
            self._note_regulation(rails & self.rails_on, lag_ns)
        for rail in rails - self.rails_on:
            shows_ns = self.swing(rail).end_ns + self.number(keys.RAIL_SHORT_FILTER[rail])
            self.short_shows_ns[rail] = shows_ns if f"{rail}_short" in self.conditions else LONG_AGO_NS
        self.regulation = {rail: swing for rail, swing in self.regulation.items() if rail in rails}
        self.in_regulation = mode.in_regulation
        self.rails_on = rails

    def _note_regulation(self, rails: frozenset[str], lag_ns: int) -> None:
        """Records that live rails leave regulation or return to it.

        A pulsed rail is drawn as steady. It may be off at any moment, so its return takes as long as a start.
        """
        returning = self._mode().in_regulation
        start_ns = self.now_ns + self._chip.delay_ns("boost", self.in_effect)
        for rail in (rail for rail in RAILS if rail in rails):
            if returning:
                end_ns = start_ns + self._chip.delay_ns(
                    f"{rail}_on", self.in_effect, self._volts(keys.RAIL_VOLTAGE[rail])
                )
                start_ns = end_ns + lag_ns if self.number(keys.RAIL_DELAY) else start_ns
            else:
                end_ns = self.now_ns + self._chip.delay_ns(f"{rail}_off", self.in_effect)
            self.regulation[rail] = Swing(self._device.name, rail, self.now_ns, end_ns, not returning, returning)
            self._trace.regulation.append(self.regulation[rail])

    def _short_is_filtered(self, rail: str) -> bool:
        """Whether a short on a rail is still hidden. The filter is taken to start at the end of the rail's ramp.

        A short that is injected into a live rail counts as having outlasted the filter.
        """
        if not self.number(keys.RAIL_SHORT_FILTER[rail]):
            return False
        return rail not in self.rails_on or self.now_ns < self.short_shows_ns.get(rail, LONG_AGO_NS)

    def _boost_mv(self, registers: dict[int, int]) -> int:
        """What these registers ask of the boost; 0 for a code past the table."""
        regulated = self._chip.mode(self._chip.value(keys.BIAS_MODE, registers)).regulated
        return self._chip.number(keys.BOOST_VOLTAGE, registers) if regulated else SUPPLY_MV

    def _check_discharge(self, before: dict[int, int]) -> None:
        """Objects to a write that lowers the boost while a rail that was turned off is still discharging."""
        boost_mv = self._boost_mv(self.in_effect)
        if not self._chip.headroom or not 0 < boost_mv < self._boost_mv(before):
            return
        for rail in (rail for rail in RAILS if rail not in self.rails_on):
            left_mv = round(self.swing(rail).value_at(self.now_ns))
            # The kernel may turn a rail off at any moment, so no plan can do more than keep the boost above it.
            if abs(left_mv) > (boost_mv - self._chip.headroom.least_mv if self._is_external else 0):
                fact = f"the boost falls to {show(boost_mv, 'mV')} with the {rail} rail still at {show(left_mv, 'mV')}"
                self.report_timing_violation("discharge", f"{fact}; wait until the rail has discharged")

    def _check_headroom(self, rails: frozenset[str]) -> None:
        """Objects when the margin is too small and has just shrunk, counting ramps that are under way."""
        was_mv = self.margin_mv
        self.margin_mv = None
        if not rails or not self._chip.headroom:
            return
        boost = self.swing("boost")
        rail_mv = max(
            abs(v) for rail in rails for v in (self.swing(rail).after, self.swing(rail).value_at(self.now_ns))
        )
        boost_mv = boost.value_at(self.now_ns) if self.now_ns > self.boost_ready_ns else boost.after
        self.margin_mv = boost_mv - rail_mv
        least_mv = self._chip.headroom.least_mv
        if self.margin_mv < least_mv and (was_mv is None or self.margin_mv < was_mv):
            rail, boost_at, enough = (show(round(mv), "mV") for mv in (rail_mv, boost_mv, rail_mv + least_mv))
            fact = f"a rail is on at {rail} with the boost at {boost_at}, so it will sag under load"
            register = self._chip.fields[keys.BOOST_VOLTAGE].registers[0]
            self.report_violation("headroom", register, f"{fact}; first set the boost to {enough} or more")
