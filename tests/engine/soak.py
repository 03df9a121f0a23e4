"""A long life of a panel in a few moments: every request and mishap, at any point of any plan.

The engine is held against `user_model`. Requests are sent without waiting, so most of them meet a running plan.
"""

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from seqengine.engine import events
from seqengine.engine.replies import Done, Levels
from seqengine.errors import PoweredDownError, SeqengineError
from seqengine.sim.trace import INPUT
from seqengine.sim.witness import Witness
from tests.engine.user_model import STATE_LEVELS_UA, User
from tests.support import Bench, board_from, errors, panel

TORCH_LIMIT_S, FLASH_S, TRIAL_US = 1.5, 0.096, 3600 * 10**6
STATES = """vddio = true
[states.dim]
extends = "on"
backlight = "1mA"
[states.blank]
extends = "on"
backlight = false
[outputs.vddio]
kind = "switch"
line = "VDDIO"
"""
FLASH = f"""[outputs.flash]
kind = "flash"
device = "pmic"
max_torch_current = "100mA"
max_flash_current = "500mA"
timeout = "{FLASH_S}s"
torch_limit = "{TORCH_LIMIT_S}s"
"""
SEQUENCE = 'on = ["vddio", "5ms", "bias.positive", "1ms", "bias.negative", "400ms", "backlight"]\nmin_off = "50ms"'
PANELS = {
    "rt4831a": {"light": 'ramp = "100ms"'},
    "ktz8864a": {
        "enable": False,
        "sequence": SEQUENCE.replace('"400ms"', '"video", "400ms"'),
        "states": STATES + '[inputs.video]\nconnector = "DSI-1"',
    },
    "rt4832a": {"states": STATES + FLASH},
}

MOMENT = st.sampled_from([0, 0, 0.002, 0.02, 0.3, 0.45, 2])  # how long until the next event
FADE_US = st.sampled_from([0, 0, 150_000])
STATE = st.sampled_from(["on", "on", "dim", "blank", "off"])
RAIL_MV = st.sampled_from([5500, 5800])
CAN_LIGHT = (events.Apply, events.Resume, events.TrialExpired)


def seeded(examples, steps):
    return settings(
        max_examples=examples,
        stateful_step_count=steps,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )


def board_of(chip, rail_mv):
    rails = f'positive = "{rail_mv}mV"\nnegative = "-{rail_mv}mV"'
    return board_from(panel(chip, bias=rails, **{"states": STATES, "sequence": SEQUENCE} | PANELS[chip]))


def is_quiet(soak):
    return not soak.waiting


class Soak(RuleBasedStateMachine):
    events_sent = 0  # by every run in this process

    @initialize(chip=st.sampled_from(sorted(PANELS)))
    def boot(self, chip):
        self.chip, self.user = chip, User()
        self.bench = Bench(board_of(chip, 5500), supervised=True)
        self.sim = self.bench.sim
        self.bench.host.notify = self.hear
        self.bench.host.save = lambda memory: setattr(self, "saved", memory)
        self.waiting = []  # the requests that have no reply yet
        self.is_disturbed = self.has_collapsed = False  # since the last settling
        self.fading_until_ns, self.swings_seen, self.lit_since_ns = 0, 0, None
        self.announced = None  # the latch of a shutdown, until the replies that it fails have come
        self.witness = Witness(self.sim)
        self.bench.start()

    # Talking to the engine

    def ask(self, event, effect, then_s=0):
        """Sends a request. `effect` tells the model, if the engine took the request."""

        def respond(reply):
            self.check_swings()
            self.waiting.remove(respond)
            if self.was_taken(event, reply):
                effect()
                if isinstance(reply, PoweredDownError):
                    self.user.latch = self.announced
            elif "no acknowledge" in str(reply) and not isinstance(event, events.Flash):
                effect()  # the chip was absent from the start, so nothing is on and nothing is wanted
                self.user.state, self.user.level_ua, self.user.idle = "off", None, None
            if not self.waiting and not self.is_disturbed and not isinstance(reply, SeqengineError):
                self.check_reply(event, reply)

        respond.event = event
        Soak.events_sent += 1
        self.waiting.append(respond)
        self.bench.engine.send(event, respond)
        self.run_for(then_s)

    @staticmethod
    def was_taken(event, reply):
        if isinstance(event, events.Resume):  # the system is awake, even if the panel stays dark
            return "not done" not in str(reply)
        if isinstance(reply, PoweredDownError) or not isinstance(reply, SeqengineError):
            return True
        return any(words in str(reply) for words in ("suspended again", "Could not turn off", "put out", "not reached"))

    def hear(self, notice):
        self.check_swings()
        if notice.kind == "shutdown":
            faults = [fault for fault in self.bench.snapshot.latched if not fault.of_flash]
            is_electrical = any(fault.name not in ("lost", "drift") for fault in faults)
            self.announced = ("electrical" if is_electrical else "bus") if "latched" in notice.message else None
            self.user.latch, self.user.torch_may_burn = self.announced, False

    def run_for(self, seconds):
        self.bench.run_for(seconds)
        self.check_swings()

    def finish(self):
        """Runs until every request has its reply."""
        self.bench.loop.run_until(lambda: not self.waiting)

    # What must hold

    def check_swings(self):
        """Nothing lights past a latch, and no torch passes its limit."""
        may_light = not self.user.latch or any(isinstance(each.event, CAN_LIGHT) for each in self.waiting)
        for swing in self.sim.trace.swings[self.swings_seen :]:
            rises = abs(swing.after) > abs(swing.before) and swing.device != INPUT
            assert may_light or not rises or self.is_disturbed, swing
            if swing.signal == "flash":
                self.check_torch(swing.start_ns)
                self.lit_since_ns = (self.lit_since_ns or swing.start_ns) if swing.after else None
        self.swings_seen = len(self.sim.trace.swings)
        if "flash" in self.bench.board.outputs and self.sim.value("flash"):
            self.check_torch(self.sim.clock.now_ns())
        assert self.sim.trace.violations == []

    def check_torch(self, now_ns):
        # A chip that does not answer is turned off by its enable pin, which has to wait for the backlight's turn.
        assert not self.lit_since_ns or now_ns - self.lit_since_ns < (TORCH_LIMIT_S + 0.01 + self.is_disturbed) * 1e9

    def check_reply(self, event, reply):
        """The last reply of a run of requests says what the user can see."""
        user, is_fading = self.user, self.sim.clock.now_ns() < self.fading_until_ns
        if isinstance(reply, Levels):
            ((light, on),) = reply.levels
            assert (light.current_ua, on) == (user.wanted_ua, user.sees()[1] > 0)
            assert reply.deferred == bool(user.asleep or user.idle or user.waits_for_video)
        if isinstance(event, events.Torch):
            assert self.sim.value("flash") > 0
        if isinstance(reply, Done) and isinstance(event, events.Apply):
            is_deferred = user.asleep or user.waits_for_video
            assert (reply.state, reply.deferred) == (user.state, is_deferred) or user.state == "off"
        if (
            not is_fading
            and not isinstance(event, events.Confirm | events.TorchOff)
            and not self.bench.snapshot.is_busy
        ):
            self.check_outputs()

    def check_outputs(self):
        rail_mv, light_ua = self.user.sees()
        assert self.sim.value("bias.positive") == -self.sim.value("bias.negative") == rail_mv, self.user
        assert abs(self.sim.value("backlight") - light_ua) < 20, self.user

    @rule()
    def settle(self):
        """With the mishaps over, the panel ends where the user expects, having broken no rule on the way."""
        Soak.events_sent += 1
        self.sim.clear(), self.sim.bus_errors.clear()
        self.finish()
        self.run_for(0.6)
        while self.bench.snapshot.is_busy or (self.bench.snapshot.engine == "recovering" and not self.user.asleep):
            self.run_for(0.6)
        self.check_outputs()
        user, snapshot = self.user, self.bench.snapshot
        assert (snapshot.engine == "faulted", snapshot.is_idle) == (bool(user.latch), bool(user.idle)), user
        assert (snapshot.state, snapshot.trial_left_us is not None) == (user.state, bool(user.before_trial)), user
        assert user.torch_may_burn or "flash" not in self.bench.board.outputs or not self.sim.value("flash")
        if user.state != "off" and not user.trial_restores_state and user.level_ua is not None:
            assert snapshot.levels_to_save == {"backlight": user.saved_ua or 0} or not user.level_ua, user
        # Outputs that collapse do so in no order. The witness's rule on flashes is for one change, not a run of them.
        broken = [error for error in errors(self.witness) if not error.startswith("flash:")]
        assert broken == [] or self.has_collapsed
        self.sim.trace.clear()
        self.witness, self.swings_seen = Witness(self.sim), 0
        self.is_disturbed = self.has_collapsed = False

    def teardown(self):
        if hasattr(self, "user"):
            self.settle()

    # Requests

    @rule(state=STATE, then_s=MOMENT)
    def apply(self, state, then_s):
        self.ask(events.Apply(state), lambda: self.user.apply(state), then_s)

    @rule(level_ua=st.sampled_from([0, 300, 2500, 7000, 20_000]), fade_us=FADE_US, then_s=MOMENT)
    def brightness(self, level_ua, fade_us, then_s):
        self.note_fade(fade_us)
        self.ask(events.Brightness(f"{level_ua}uA", None, fade_us), lambda: self.user.set_level(level_ua), then_s)

    @precondition(lambda soak: soak.sim.clock.now_ns() > soak.fading_until_ns)
    @rule(step_ua=st.sampled_from([-3000, 3000]), then_s=MOMENT)
    def step(self, step_ua, then_s):
        self.ask(events.Brightness(f"{step_ua:+}uA"), lambda: self.user.step_level(step_ua), then_s)

    @rule(state=st.sampled_from([None, *STATE_LEVELS_UA]), fade_us=FADE_US, then_s=MOMENT)
    def idle(self, state, fade_us, then_s):
        self.note_fade(fade_us)
        self.ask(events.Idle(state, fade_us), lambda: self.user.go_idle(state), then_s)

    @rule(fade_us=FADE_US, then_s=MOMENT)
    def wake(self, fade_us, then_s):
        self.note_fade(fade_us)
        self.ask(events.Wake(fade_us), self.user.wake, then_s)

    def note_fade(self, fade_us):
        if fade_us:  # it may have to wait for a power-down before it begins
            self.fading_until_ns = self.sim.clock.now_ns() + 2 * 10**9

    @rule(then_s=MOMENT)
    def suspend(self, then_s):
        self.ask(events.Suspend(), self.user.suspend, then_s)

    @rule(then_s=MOMENT)
    def resume(self, then_s):
        self.ask(events.Resume(), self.user.resume, then_s)

    @precondition(lambda soak: soak.user.asleep and is_quiet(soak))
    @rule(then_s=MOMENT)
    def resume_after_losing_power(self, then_s):
        self.sim.power_cycle()
        self.resume(then_s)

    @rule(rail_mv=RAIL_MV, then_s=MOMENT)
    def reload(self, rail_mv, then_s):
        self.ask(events.Reload(board_of(self.chip, rail_mv)), lambda: self.user.reload(rail_mv), then_s)

    @rule(then_s=MOMENT)
    def reset(self, then_s):
        self.ask(events.Reset(), lambda: None, then_s)

    @precondition(lambda soak: "flash" in soak.bench.board.outputs)
    @rule(
        event=st.sampled_from([events.Torch(), events.Torch("50mA"), events.TorchOff(), events.Flash()]), then_s=MOMENT
    )
    def flash_led(self, event, then_s):
        def effect():
            if not isinstance(event, events.Flash):
                self.user.torch_may_burn = isinstance(event, events.Torch)

        self.ask(event, effect, then_s)

    @precondition(lambda soak: soak.bench.board.inputs)
    @rule(then_s=MOMENT)
    def toggle_video(self, then_s):
        Soak.events_sent += 1
        self.user.video = not self.user.video
        self.sim.set_input("video", self.user.video)
        self.run_for(then_s)

    # Trials begin and end on a quiet panel, where their order against other requests is plain.

    @rule(state=STATE, rail_mv=st.none() | RAIL_MV)
    def begin_trial(self, state, rail_mv):
        self.settle()
        if rail_mv:
            self.ask(events.Reload(board_of(self.chip, rail_mv), TRIAL_US), lambda: self.user.reload(rail_mv, True))
        else:
            self.ask(events.Apply(state, TRIAL_US), lambda: self.user.apply(state, True))
        self.finish()

    @precondition(lambda soak: soak.user.before_trial)
    @rule(confirmed=st.booleans(), then_s=MOMENT)
    def end_trial(self, confirmed, then_s):
        self.settle()
        if confirmed:
            self.ask(events.Confirm(), self.user.confirm, then_s)
        else:
            self.ask(events.TrialExpired(), lambda: self.user.undo_trial(clears_new_faults=True))
            self.finish()

    # Mishaps

    @rule(fault=st.sampled_from(["negative_short", "thermal", "lost", "drift"]), for_s=MOMENT, stays=st.booleans())
    def fault(self, fault, for_s, stays):
        Soak.events_sent += 1
        was_steady = (
            is_quiet(self) and not self.is_disturbed and self.user.sees()[0] and not self.bench.snapshot.is_fading
        )
        self.is_disturbed = True
        self.has_collapsed |= fault != "negative_short"
        self.sim.inject("pmic", fault)
        self.run_for(for_s)
        if was_steady and fault == "negative_short" and for_s > 1:
            assert self.user.latch == "electrical"
        if not stays:
            self.sim.clear()

    @rule(then_s=MOMENT, is_noticed=st.booleans())
    def brown_out(self, then_s, is_noticed):
        """A sleep that nobody announced is one too."""
        Soak.events_sent += 1
        self.is_disturbed = self.has_collapsed = True
        self.sim.power_cycle()
        if is_noticed:
            self.bench.engine.send(events.Slept())
        self.run_for(then_s)

    @rule(first=st.integers(0, 12), lands=st.lists(st.booleans(), min_size=1, max_size=8))
    def bus_errors(self, first, lands):
        Soak.events_sent += 1
        self.is_disturbed = True
        self.has_collapsed |= len(lands) > 3
        self.sim.bus_errors = dict(enumerate(lands, self.sim.transfers + first))

    @rule(into_a_reset_s=st.none() | MOMENT)
    def crash(self, into_a_reset_s):
        """The next process has only what was saved, and the profile that is on disk."""
        self.settle()
        if into_a_reset_s is not None:
            self.bench.send(events.Reset())
            self.run_for(into_a_reset_s)
        self.user.undo_trial(keeps_profile=True)
        self.bench.board = board_of(self.chip, self.user.rail_mv)
        self.bench.new_engine(self.sim, self.saved)
        self.ask(events.Start("on", {}, is_service=True), lambda: None)
        self.finish()
