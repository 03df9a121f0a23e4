"""The vocabulary of fields: which ones seqengine works out itself, and which a profile sets by name."""

# The roles that code relies on.
RESET = "chip.reset"
RESET_SPARING_BIAS = "chip.reset_sparing_bias"
PWM_DUTY = "backlight.duty"
TORCH_CURRENT = "flash.torch_current"
FLASH_CURRENT = "flash.flash_current"
FLASH_TIMEOUT = "flash.timeout"

# What the planner needs from a register chip that offers each kind of output.
REQUIRED = {
    "backlight": ("enable", "level"),
    "bias": ("positive", "negative", "boost", "positive_enable", "negative_enable"),
    "flash": ("enable", "fire", "torch_current", "flash_current", "timeout"),
}

# Fields with no key of their own name, and the key or command that reaches each.
DERIVED = {
    "chip.vendor": "the identity check",
    "chip.revision": "(read only)",
    "chip.reset": "`seqengine reset`",
    "chip.reset_sparing_bias": "`seqengine reset --keep-bias`",
    "backlight.enable": "a state",
    "backlight.level": "`brightness`",
    "backlight.duty": "`seqengine status`",
    "backlight.full_scale": "`max_current`",
    "backlight.feedback_off": "`unused_feedback`",
    "backlight.auto_frequency_low": "`auto_frequency`",
    "backlight.auto_frequency_high": "`auto_frequency`",
    "bias.positive_enable": "a state",
    "bias.negative_enable": "a state",
    "flash.enable": "a state, `seqengine torch`",
    "flash.fire": "`seqengine flash`",
    "flash.torch_current": "`torch`, `max_torch_current`",
    "flash.flash_current": "`max_flash_current`",
}

# What a profile gives where it is silent, whatever the chip resets to.
DEFAULTS = {
    "backlight.mapping": "linear",
    "backlight.dimming": "register",
    "bias.mode": "normal",
    "bias.control": "register",
    "flash.trigger": "i2c",
}

# Fields that switch something, as opposed to setting it up.
SWITCHES = frozenset(
    ("backlight.enable", "backlight.strings", "bias.mode", "bias.control", "bias.positive_enable",
     "bias.negative_enable", "flash.enable", "flash.fire", "chip.reset", "chip.reset_sparing_bias")
)  # fmt: skip

# The same key means the same on every chip: its base unit, if it has one, and what it does.
SETTINGS: dict[str, tuple[str | None, str]] = {
    "chip.i2c_safety_timer": (None, "free the bus if the chip holds SDA low for a second"),
    "backlight.strings": (None, "the strings that are fitted, as a list"),
    "backlight.mapping": (None, "how codes map to current; exponential has finer dim steps"),
    "backlight.resolution": (None, "bits of brightness"),
    "backlight.dimming": (None, "what sets the level"),
    "backlight.ovp": ("mV", "over-voltage threshold; above the string's voltage"),
    "backlight.ovp_action": (None, "what the chip itself does at that threshold"),
    "backlight.ocp": ("uA", "inductor current limit; below its saturation"),
    "backlight.inductor": ("nH", "the inductor that is fitted"),
    "backlight.frequency": ("Hz", "fixed switching frequency"),
    "backlight.led_short_action": (None, "what the chip itself does with a shorted string"),
    "backlight.ramp": ("ns", "time for a change of level"),
    "backlight.ramp_on": ("ns", "time to light"),
    "backlight.ramp_off": ("ns", "time to go dark"),
    "backlight.ramp_up": ("ns", "time for each code upwards"),
    "backlight.ramp_down": ("ns", "time for each code downwards"),
    "backlight.ramp_shape": (None, "shape of the on and off ramps"),
    "backlight.smooth_up": (None, "smooth the ramp upwards"),
    "backlight.smooth_down": (None, "smooth the ramp downwards"),
    "backlight.pwm_polarity": (None, "the PWM level that means light"),
    "backlight.pwm_sample_rate": ("Hz", "how fast the PWM input is sampled"),
    "backlight.pwm_hysteresis": (None, "steps of duty ignored after a change of direction"),
    "backlight.pwm_deglitch": ("ns", "PWM pulses up to this long are ignored"),
    "backlight.pwm_ramp": (None, "apply `ramp` to changes of duty too"),
    "backlight.pwm_ramp_time": ("ns", "time for a change of duty from 0 to 100%"),
    "bias.positive": ("mV", "positive rail"),
    "bias.negative": ("mV", "negative rail"),
    "bias.boost": ("mV", "the boost that feeds both rails"),
    "bias.mode": (None, "how the rails run"),
    "bias.control": (None, "what switches the rails"),
    "bias.positive_ramp": ("ns", "rise time of the positive rail"),
    "bias.negative_ramp": ("ns", "fall time of the negative rail"),
    "bias.positive_slew": ("V/s", "slew of the positive rail"),
    "bias.negative_slew": ("V/s", "slew of the negative rail"),
    "bias.rail_delay": ("ns", "the chip's own delay from positive to negative, and back"),
    "bias.positive_discharge": (None, "discharge the positive rail when it goes off"),
    "bias.negative_discharge": (None, "discharge the negative rail when it goes off"),
    "bias.positive_ground": (None, "ground the positive rail while it is off"),
    "bias.negative_ground": (None, "ground the negative rail while it is off"),
    "bias.short_action": (None, "what the chip itself does on a short"),
    "bias.positive_short_filter": ("ns", "how long a positive short must last to count"),
    "bias.negative_short_filter": ("ns", "how long a negative short must last to count"),
    "bias.periodic_rate": ("Hz", "how often the rails come on in periodic mode"),
    "bias.startup": (None, "whether a rail's start waits for it to reach 80%"),
    "bias.outlive_enable": (None, "rails on pins stay on when the enable pin falls"),
    "flash.channels": (None, "how many channels drive the LED"),
    "flash.timeout": ("ns", "the hardware time-out, which is the length of a flash"),
    "flash.trigger": (None, "what fires the flash"),
    "flash.ocp": ("uA", "inductor current limit"),
    "flash.frequency": ("Hz", "switching frequency"),
    "flash.ovp_action": (None, "what the chip itself does on over-voltage"),
    "flash.tx_mask": (None, "cut the flash back while the radio transmits"),
    "flash.tx_polarity": (None, "the Tx pin's level while it transmits"),
    "flash.vin_monitor": ("mV", "cut the flash back below this supply"),
    "flash.vin_action": (None, "what a low supply cuts it back to"),
}
