"""A whole simulated I2C chip: its blocks together, its pins, and what it does about faults."""

from seqengine.model import keys
from seqengine.model.board import Backlight, Bias, Device, Output
from seqengine.model.chip import RAILS
from seqengine.model.faults import EVENTS, FAULTS
from seqengine.model.stand_ins import stand_ins
from seqengine.sim.flash import FlashLed
from seqengine.sim.light import Light
from seqengine.sim.rails import Rails
from seqengine.sim.trace import Trace


class RegisterChip(Rails, Light, FlashLed):
    def __init__(self, device: Device, trace: Trace, outputs: list[Output], unknown_pattern: int) -> None:
        """`unknown_pattern` fills the registers whose reset value is not known."""
        super().__init__(device, trace)
        self._is_external = any(isinstance(output, Bias) and output.external for output in outputs)
        self._resistor_scale_ua = next((o.full_scale_ua for o in outputs if isinstance(o, Backlight)), 0)
        if self._chip.unknown_registers:
            self._reset_values = stand_ins(self._chip, unknown_pattern)
            self.reset()
        self.tripped: frozenset[str] = frozenset()  # blocks that the chip shut down, until they are re-enabled
        bias = [field for name, field in self._chip.fields.items() if name.startswith("bias.")]
        self._bias_registers = {at for field in bias for at in (*field.registers, field.latched_by)}
        self._bias_registers.update(at for field in self._chip.fixed_fields_of("bias") for at in field.registers)

    def faults(self) -> list[str]:
        return [*(name for name in self._chip.flags if name != "flash_timeout"), "lost", "drift"]

    def advance(self, now_ns: int) -> None:
        shorted = (at_ns for rail, at_ns in self.short_shows_ns.items() if f"{rail}_short" in self.conditions)
        for at_ns in sorted(shorted) if self.conditions else ():
            if self.now_ns < at_ns <= now_ns:
                super().advance(at_ns)
                self.react()
        super().advance(now_ns)

    def power_cycle(self) -> None:
        self.reset()
        self._cut_outputs()
        self.react()

    def _cut_outputs(self) -> None:
        """Turns the outputs off at once, with no ramp."""
        self.tripped = frozenset()
        self.flash_until_ns = None
        if self.swing("backlight").value_at(self.now_ns):
            self.drive("backlight", 0, self.now_ns, jump_to=0)

    def set_pin(self, role: str, level: int) -> None:
        was, was_enabled = self.pins.get(role, 1), self.enabled
        self.pins[role] = level
        if self.enabled and not was_enabled:
            self.answers_at_ns = self.now_ns + self._chip.delay_ns("enable", self.registers)
        elif was_enabled and not self.enabled:
            self._cut_outputs()
            self.react()  # the rails discharge as they were set up to
            if not self.keeps_registers and not self[keys.OUTLIVE_ENABLE]:
                self.reset()
        elif role == "strobe" and level and not was and self._flash_armed() and self[keys.FLASH_TRIGGER] == "pin":
            self._fire()
        self.react()

    def written(self, address: int, before: dict[int, int]) -> None:
        self._fire_if_triggered(address, before)
        if address in self._bias_registers:
            self._check_discharge(before)
        self.react(bias_too=address in self._bias_registers)

    def react(self, bias_too: bool = True) -> None:
        rails = self._rails_asked()
        lit = self._light_asked()
        torch = self._torch_asked()
        # Only the registers release a block that has tripped: the pins of the rails do not.
        bias = rails or (self[keys.BIAS_CONTROL] == "pins" and self[keys.BIAS_MODE] != "off")
        asked = {"bias": bias, "backlight": self[keys.BACKLIGHT_ENABLE], "flash": self[keys.FLASH_ENABLE]}
        self.tripped = frozenset(block for block in self.tripped if asked[block])
        running = self._protect(rails, lit, torch or self.flash_until_ns is not None)
        running = {block for block in running if not self.is_asleep(block)}
        for field in self._deferred:
            on = field.needs_restart in self.rails_on or (field.needs_restart == "bias" and self.rails_on)
            if field.needs_restart and not (on or self.swing(field.needs_restart).after):
                self.take_effect(field)
        rails = rails if "bias" in running else frozenset()
        if "bias" in self._chip.outputs and (bias_too or rails != self.rails_on):
            self._drive_rails(rails)
        if "backlight" in self._chip.outputs:
            self._drive_light(lit and "backlight" in running)
        if "flash" in self._chip.outputs:
            self._drive_flash("flash" in running)

    def _protect(self, rails: frozenset[str], lit: bool, flashing: bool) -> set[str]:
        """Raises the flags of faults in whatever is running, and returns the blocks that may go on."""
        running = {"bias", "backlight", "flash"} - self.tripped
        self.flags -= {name for name in self.flags if self._chip.flags[name].holds == "while-present"}
        active = {"chip": True, "bias": bool(rails), "backlight": lit, "flash": flashing}
        for name in self.conditions.intersection(self._chip.flags).difference(EVENTS) if self.enabled else ():
            block, rail = FAULTS[name].block, name.partition("_")[0]
            if not active[block] or block in self.tripped or (rail in RAILS and rail not in rails):
                continue
            if name == f"{rail}_short" and rail in RAILS and self._short_is_filtered(rail):
                continue
            self.flags |= {name}
            stops = self._chip.flags[name].stops
            if stops != "nothing":
                running.clear()
            if stops == "until-re-enabled":
                self.tripped |= {"bias", "backlight"}
            elif name.endswith("_ovp") and self[f"{block}.ovp_action"] == "shutdown":
                self.tripped |= {block}
            elif name == "led_short" and self[keys.LED_SHORT_ACTION] == "shutdown":
                self.tripped |= {block}  # the strings are not told apart, so the faulty one is all of them
            elif name.endswith("_short") and block == "bias" and self[keys.BIAS_SHORT_ACTION] not in ("report", None):
                self.tripped |= {"bias", "backlight"} if self[keys.BIAS_SHORT_ACTION] == "shutdown-all" else {"bias"}
        return running - self.tripped
