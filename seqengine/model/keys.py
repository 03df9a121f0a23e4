"""The vocabulary of fields: which ones seqengine works out itself, and which a profile sets by name."""

# The roles that code relies on, as a chip file names its fields. Any other role is only passed on to the chip.
VENDOR = "chip.vendor"
REVISION = "chip.revision"
RESET = "chip.reset"
RESET_SPARING_BIAS = "chip.reset_sparing_bias"

BACKLIGHT_ENABLE = "backlight.enable"
LEVEL = "backlight.level"
DUTY = "backlight.duty"
FULL_SCALE = "backlight.full_scale"
STRINGS = "backlight.strings"
FEEDBACK_OFF = "backlight.feedback_off"
MAPPING = "backlight.mapping"
RESOLUTION = "backlight.resolution"
DIMMING = "backlight.dimming"
BACKLIGHT_FREQUENCY = "backlight.frequency"
AUTO_FREQUENCY_LOW = "backlight.auto_frequency_low"
AUTO_FREQUENCY_HIGH = "backlight.auto_frequency_high"
INDUCTOR = "backlight.inductor"
BACKLIGHT_OCP = "backlight.ocp"
BACKLIGHT_OVP = "backlight.ovp"
BACKLIGHT_OVP_ACTION = "backlight.ovp_action"
LED_SHORT_ACTION = "backlight.led_short_action"
RAMP_UP = "backlight.ramp_up"
RAMP_DOWN = "backlight.ramp_down"
PWM_POLARITY = "backlight.pwm_polarity"
PWM_SAMPLE_RATE = "backlight.pwm_sample_rate"
PWM_HYSTERESIS = "backlight.pwm_hysteresis"

POSITIVE_VOLTAGE = "bias.positive"
NEGATIVE_VOLTAGE = "bias.negative"
BOOST_VOLTAGE = "bias.boost"
POSITIVE_ENABLE = "bias.positive_enable"
NEGATIVE_ENABLE = "bias.negative_enable"
BIAS_MODE = "bias.mode"
BIAS_CONTROL = "bias.control"
RAIL_DELAY = "bias.rail_delay"
OUTLIVE_ENABLE = "bias.outlive_enable"
BIAS_SHORT_ACTION = "bias.short_action"
POSITIVE_SHORT_FILTER = "bias.positive_short_filter"
NEGATIVE_SHORT_FILTER = "bias.negative_short_filter"

FLASH_ENABLE = "flash.enable"
FLASH_FIRE = "flash.fire"
FLASH_TRIGGER = "flash.trigger"
FLASH_TIMEOUT = "flash.timeout"
FLASH_CHANNELS = "flash.channels"
TORCH_CURRENT = "flash.torch_current"
FLASH_CURRENT = "flash.flash_current"
TX_MASK = "flash.tx_mask"
VIN_MONITOR = "flash.vin_monitor"
VIN_ACTION = "flash.vin_action"

# A profile's `control` for rails on pins that are not ours. To the chip it is "pins".
EXTERNAL = "external"

# The roles that each rail has, by rail.
RAIL_VOLTAGE = {"positive": POSITIVE_VOLTAGE, "negative": NEGATIVE_VOLTAGE}
RAIL_ENABLE = {"positive": POSITIVE_ENABLE, "negative": NEGATIVE_ENABLE}
RAIL_SHORT_FILTER = {"positive": POSITIVE_SHORT_FILTER, "negative": NEGATIVE_SHORT_FILTER}

# What turns an output on, in the order in which they may come on. All but a flash's may be a code of several bits.
CODED_ENABLES = (POSITIVE_ENABLE, NEGATIVE_ENABLE, BACKLIGHT_ENABLE)
ENABLES = (*CODED_ENABLES, FLASH_ENABLE)

# Besides the level, these decide the current in each string.
SCALE = (MAPPING, RESOLUTION, FULL_SCALE, DIMMING, PWM_POLARITY)

# The current of a flash LED, by what it is used as.
CURRENT_FOR_USE = {"torch": TORCH_CURRENT, "flash": FLASH_CURRENT}

# What the planner needs from a register chip that offers each kind of output.
REQUIRED = {
    "backlight": ("enable", "level"),
    "bias": ("positive", "negative"),
    "flash": ("enable", "fire", "torch_current", "flash_current", "timeout"),
}

# Fields with no key of their own name, and the key or command that reaches each.
DERIVED = {
    VENDOR: "the identity check",
    REVISION: "(read only)",
    RESET: "`seqengine reset`",
    RESET_SPARING_BIAS: "`seqengine reset --keep-bias`",
    BACKLIGHT_ENABLE: "a state",
    LEVEL: "`brightness`",
    DUTY: "`seqengine status`",
    FULL_SCALE: "`max_current`",
    FEEDBACK_OFF: "`unused_feedback`",
    AUTO_FREQUENCY_LOW: "`auto_frequency`",
    AUTO_FREQUENCY_HIGH: "`auto_frequency`",
    POSITIVE_ENABLE: "a state",
    NEGATIVE_ENABLE: "a state",
    FLASH_ENABLE: "a state, `seqengine torch`",
    FLASH_FIRE: "`seqengine flash`",
    TORCH_CURRENT: "`torch`, `max_torch_current`",
    FLASH_CURRENT: "`max_flash_current`",
}

# What a profile gives where it is silent, whatever the chip resets to.
DEFAULTS = {
    MAPPING: "linear",
    DIMMING: "register",
    BIAS_MODE: "normal",
    BIAS_CONTROL: "register",
    FLASH_TRIGGER: "i2c",
}

# Fields that switch something, as opposed to setting it up.
SWITCHES = frozenset(
    (
        BACKLIGHT_ENABLE,
        STRINGS,
        BIAS_MODE,
        BIAS_CONTROL,
        POSITIVE_ENABLE,
        NEGATIVE_ENABLE,
        FLASH_ENABLE,
        FLASH_FIRE,
        RESET,
        RESET_SPARING_BIAS,
    )
)

# The same key means the same on every chip: its base unit, if it has one, and what it does.
SETTINGS: dict[str, tuple[str | None, str]] = {
    "chip.i2c_safety_timer": (None, "free the bus if the chip holds SDA low for a second"),
    STRINGS: (None, "the strings that are fitted, as a list"),
    MAPPING: (None, "how codes map to current; exponential has finer dim steps"),
    RESOLUTION: (None, "bits of brightness"),
    DIMMING: (None, "what sets the level"),
    BACKLIGHT_OVP: ("mV", "over-voltage threshold; above the string's voltage"),
    BACKLIGHT_OVP_ACTION: (None, "what the chip itself does at that threshold"),
    BACKLIGHT_OCP: ("uA", "inductor current limit; below its saturation"),
    INDUCTOR: ("nH", "the inductor that is fitted"),
    BACKLIGHT_FREQUENCY: ("Hz", "fixed switching frequency"),
    LED_SHORT_ACTION: (None, "what the chip itself does with a shorted string"),
    "backlight.ramp": ("ns", "time for a change of level"),
    "backlight.ramp_on": ("ns", "time to light"),
    "backlight.ramp_off": ("ns", "time to go dark"),
    RAMP_UP: ("ns", "time for each code upwards"),
    RAMP_DOWN: ("ns", "time for each code downwards"),
    "backlight.ramp_shape": (None, "shape of the on and off ramps"),
    "backlight.smooth_up": (None, "smooth the ramp upwards"),
    "backlight.smooth_down": (None, "smooth the ramp downwards"),
    PWM_POLARITY: (None, "the PWM level that means light"),
    PWM_SAMPLE_RATE: ("Hz", "how fast the PWM input is sampled"),
    PWM_HYSTERESIS: (None, "steps of duty ignored after a change of direction"),
    "backlight.pwm_deglitch": ("ns", "PWM pulses up to this long are ignored"),
    "backlight.pwm_ramp": (None, "apply `ramp` to changes of duty too"),
    "backlight.pwm_ramp_time": ("ns", "time for a change of duty from 0 to 100%"),
    POSITIVE_VOLTAGE: ("mV", "positive rail"),
    NEGATIVE_VOLTAGE: ("mV", "negative rail"),
    BOOST_VOLTAGE: ("mV", "the boost that feeds both rails"),
    BIAS_MODE: (None, "how the rails run"),
    BIAS_CONTROL: (None, "what switches the rails"),
    "bias.positive_ramp": ("ns", "rise time of the positive rail"),
    "bias.negative_ramp": ("ns", "fall time of the negative rail"),
    "bias.positive_slew": ("V/s", "slew of the positive rail"),
    "bias.negative_slew": ("V/s", "slew of the negative rail"),
    RAIL_DELAY: ("ns", "the chip's own delay from positive to negative, and back"),
    "bias.positive_discharge": (None, "discharge the positive rail when it goes off"),
    "bias.negative_discharge": (None, "discharge the negative rail when it goes off"),
    "bias.positive_ground": (None, "ground the positive rail while it is off"),
    "bias.negative_ground": (None, "ground the negative rail while it is off"),
    BIAS_SHORT_ACTION: (None, "what the chip itself does on a short"),
    POSITIVE_SHORT_FILTER: ("ns", "how long a positive short must last to count"),
    NEGATIVE_SHORT_FILTER: ("ns", "how long a negative short must last to count"),
    "bias.periodic_rate": ("Hz", "how often the rails come on in periodic mode"),
    "bias.startup": (None, "whether a rail's start waits for it to reach 80%"),
    OUTLIVE_ENABLE: (None, "rails on pins stay on when the enable pin falls"),
    FLASH_CHANNELS: (None, "how many channels drive the LED"),
    FLASH_TIMEOUT: ("ns", "the hardware time-out, which is the length of a flash"),
    FLASH_TRIGGER: (None, "what fires the flash"),
    "flash.ocp": ("uA", "inductor current limit"),
    "flash.frequency": ("Hz", "switching frequency"),
    "flash.ovp_action": (None, "what the chip itself does on over-voltage"),
    TX_MASK: (None, "cut the flash back while the radio transmits"),
    "flash.tx_polarity": (None, "the Tx pin's level while it transmits"),
    VIN_MONITOR: ("mV", "cut the flash back below this supply"),
    VIN_ACTION: (None, "what a low supply cuts it back to"),
}
