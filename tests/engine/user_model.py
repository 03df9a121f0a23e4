"""What a user should see of the soak's panel, from the manual alone. It imports nothing of the engine.

It is told of each request that the engine took, and of each shutdown that the engine announced.
"""

from dataclasses import dataclass, replace

STATE_LEVELS_UA = {"on": 10_000, "dim": 1000, "blank": 0, "off": 0}
FLOOR_UA, TOP_UA = 200, 20_000


@dataclass
class User:
    state: str = "on"
    level_ua: int | None = None  # None for the state's own
    saved_ua: int | None = None  # for the next boot
    idle: str | None = None  # a state, or "dark"
    idle_ceiling_ua: int = 0
    rail_mv: int = 5500
    asleep: bool = False
    latch: str | None = None  # "electrical" or "bus"
    torch_may_burn: bool = False
    video: bool = True
    before_trial: "User | None" = None
    trial_restores_state: bool = False

    @property
    def waits_for_video(self):
        return not self.video and replace(self, video=True).sees()[1] > 0

    @property
    def wanted_ua(self):
        return STATE_LEVELS_UA[self.state] if self.level_ua is None else self.level_ua

    def sees(self):
        """The positive rail in millivolts, and the backlight in microamps."""
        if self.latch or self.asleep or "off" in (self.state, self.idle):
            return 0, 0
        if not self.video:
            return self.rail_mv, 0
        if self.idle:
            return self.rail_mv, min(self.idle_ceiling_ua, STATE_LEVELS_UA.get(self.idle, 0))
        return self.rail_mv, self.wanted_ua

    def apply(self, state, trial=False):
        if trial and not self.trial_restores_state:
            rail_mv = (self.before_trial or self).rail_mv
            self.before_trial = replace(self, rail_mv=rail_mv, before_trial=None)
        if not trial and self.before_trial and self.before_trial.rail_mv == self.rail_mv:
            self.before_trial = None
        self.trial_restores_state = trial
        self.state, self.level_ua, self.idle, self.latch, self.torch_may_burn = state, None, None, None, False
        if state != "off" and not trial:
            self.saved_ua = None

    def reload(self, rail_mv, trial=False):
        if trial and not self.before_trial:
            self.before_trial = replace(self)
        if not trial and self.trial_restores_state and self.before_trial.rail_mv == self.rail_mv:
            self.before_trial.rail_mv = rail_mv
        self.rail_mv = rail_mv

    def confirm(self):
        self.before_trial, self.trial_restores_state = None, False

    def undo_trial(self, clears_new_faults=False, keeps_profile=False):
        if before := self.before_trial:
            self.latch = None if clears_new_faults else self.latch
            self.rail_mv = self.rail_mv if keeps_profile else before.rail_mv
            if self.trial_restores_state:
                self.state, self.level_ua, self.saved_ua = before.state, before.level_ua, before.saved_ua
                self.idle, self.idle_ceiling_ua = before.idle, before.idle_ceiling_ua
                self.latch = "electrical" if "electrical" in (before.latch, self.latch) else before.latch or self.latch
            self.confirm()

    def set_level(self, level_ua):
        self.level_ua = level_ua
        self.idle_ceiling_ua = min(self.idle_ceiling_ua, level_ua)
        self.saved_ua = level_ua or self.saved_ua

    def step_level(self, step_ua):
        if self.wanted_ua or step_ua > 0:
            self.set_level(max(FLOOR_UA, min(TOP_UA, self.wanted_ua + step_ua)))
        else:
            self.set_level(0)

    def go_idle(self, state):
        self.idle_ceiling_ua = self.idle_ceiling_ua if self.idle else self.wanted_ua
        self.idle = state or "dark"
        if self.trial_restores_state:
            self.before_trial.go_idle(state)

    def wake(self):
        self.idle = None
        if self.trial_restores_state:
            self.before_trial.wake()

    def suspend(self):
        self.undo_trial()
        self.asleep, self.torch_may_burn = True, False

    def resume(self):
        self.asleep = False
        self.latch = None if self.latch == "bus" else self.latch
