"""Seeded random chip files: shuffled registers and bits, optional parts left out, and every protocol.

Each comes with what its author would know of it, so that a test can read the raw registers without the product.
"""

import json
import random
from dataclasses import dataclass, field

PROTOCOLS = ["registers"] * 12 + ["one-wire", "one-wire", "pulse", "pwm", "plain-pwm"]
FLAGS = {
    "backlight": ["led_open", "led_short", "backlight_ovp"],
    "bias": ["positive_short", "negative_ocp"],
    "flash": ["flash_led_short"],
    "chip": ["thermal", "undervoltage"],
}


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


def document(tables):
    return "".join(f"{key} = {toml(value)}\n" for key, value in tables.items())


@dataclass
class RandomChip:
    seed: int
    file: dict = field(default_factory=dict)
    bits: dict = field(default_factory=dict)  # by field or flag: (register, bit), the most significant first
    raw: dict = field(default_factory=dict)  # by enable: its bits when off, and when on
    forbidden: list = field(default_factory=list)

    def __post_init__(self):
        self._random = random.Random(self.seed)
        protocol = PROTOCOLS[self.seed % len(PROTOCOLS)]
        self.file = {"format": 1, "name": f"R{self.seed}", "summary": "random", "protocol": protocol}
        self.file["pins"] = ["enable"] * self._chance(0.75 if protocol == "registers" else 0.9)
        if protocol != "plain-pwm":
            self.file["supply"] = ["2.7V", "5.5V"]
            (self._on_a_bus if protocol == "registers" else self._on_a_wire)()

    @property
    def text(self):
        return document(self.file)

    def read(self, name, registers):
        """A field's bits as they stand in the registers."""
        return int("".join(str(registers[address] >> bit & 1) for address, bit in self.bits[name]), 2)

    def entry(self, name):
        block, key = name.split(".")
        return self.file.get("fields", {}).get(block, {}).get(key)

    def _chance(self, share):
        return self._random.random() < share

    def _pick(self, *options):
        return self._random.choice(options)

    # Laying out bits

    def _new_register(self, writable=True):
        address = self._addresses.pop()
        self._registers[address] = {"name": f"r{address}", "reset": self._random.randrange(256), "writable": writable}
        self._free[address] = set(range(8))
        return address

    def _place(self, name, width, writable=True, may_split=False):
        """Finds bits for a field, in a register that it may share. Returns how the file spells them."""
        widths = [width] if width <= 8 else [width - 8, 8]
        if may_split and 1 < width <= 8 and self._chance(0.08):
            widths = [1, width - 1]
        self.bits[name], parts = [], []
        for part in widths:
            fits = [
                (address, low)
                for address, free in self._free.items()
                for low in range(9 - part)
                if self._registers[address]["writable"] == writable and free.issuperset(range(low, low + part))
            ]
            is_shared = fits and self._chance(0.65)
            address, low = self._pick(*fits) if is_shared else (self._new_register(writable), self._pick(0, 8 - part))
            self._free[address] -= set(range(low, low + part))
            self.bits[name] += [(address, bit) for bit in reversed(range(low, low + part))]
            parts.append(f"{address:02X}[{low + part - 1}:{low}]")
        return " ".join(parts)

    def _set_reset(self, name, raw):
        for shift, (address, bit) in enumerate(reversed(self.bits[name])):
            register = self._registers[address]
            register["reset"] = register["reset"] & ~(1 << bit) | (raw >> shift & 1) << bit

    def _add(self, name, width, writable=True, may_split=False, **entry):
        block, key = name.split(".")
        if "values" in entry:
            self._random.shuffle(entry["values"])
            if self._chance(0.9):
                self._set_later[name] = self._pick(*(i for i, v in enumerate(entry["values"]) if v != "reserved"))
        entry = {"bits": self._place(name, width, writable, may_split), **entry}
        self.file.setdefault("fields", {}).setdefault(block, {})[key] = entry
        return entry

    def _maybe(self, share, name, values, **entry):
        if self._chance(share):
            self._add(name, len(values).bit_length() - 1, may_split=True, values=values, **entry)

    def _enable(self, name, may_be_code=True):
        if may_be_code and self._chance(0.25):
            off, on = self._random.sample(range(8), 2)
            self._add(name, 3, on=on, off=off)
        else:
            off, on = self._pick((0, 1), (0, 1), (1, 0))
            self._add(name, 1, inverted=bool(off))
        self.raw[name] = (off, on)
        self._set_later[name] = on if self._chance(0.04) else off

    def _rule(self, kind, **keys):
        self.file.setdefault("rules", []).append({"kind": kind, "source": "random", **keys})

    # An I2C chip

    def _on_a_bus(self):
        first = self._pick(0, 0x10, 0xA0)
        self._addresses = self._random.sample(range(first, first + self._pick(48, 48, 90)), 48)
        if self._chance(0.5):
            self._addresses = list(range(first + 48, first, -1))  # with no gaps, so that transfers can be joined
        self._registers, self._free, self._set_later, self._delays = {}, {}, {}, {}
        self.file["bus"] = {"address": 0x2C, "auto_increment": self._chance(0.5)}
        blocks = self._pick(["backlight"], ["backlight"], ["bias"], ["bias"], ["backlight", "bias"], ["flash"],
                            ["backlight", "bias"], ["backlight", "bias", "flash"])  # fmt: skip
        self._random.shuffle(blocks)
        for block in blocks:
            getattr(self, f"_{block}")(blocks)
        self._chip(blocks)
        self._flags(blocks)
        self._rules()
        for name, raw in self._set_later.items():
            self._set_reset(name, raw)
        unknown_share = self._pick(0, 0, 0.3, 1)
        for register in self._registers.values():
            if self._chance(unknown_share) and not (self.entry("chip.reset") and self._chance(0.98)):
                register["reset"] = "unknown"
        self.forbidden = [self._addresses.pop()] * self._chance(0.5)
        self._registers |= {address: {"name": "test mode", "never_touch": True} for address in self.forbidden}
        order = self._random.sample(list(self._registers), len(self._registers))
        self.file["registers"] = {f"{address:02X}": self._registers[address] for address in order}

    def _backlight(self, blocks):
        self._enable("backlight.enable")
        width = self._pick(5, 8, 8, 11)
        self._add("backlight.level", width, inverted=self._chance(0.15))
        registers = sorted({address for address, _ in self.bits["backlight.level"]})
        if self._chance(0.95 if len(registers) > 1 else 0.2):
            self._rule("latched", fields=["backlight.level"], by=self._pick(*registers, self._pick(*self._registers)))
        if self._chance(0.7):
            self._add("backlight.strings", self._pick(2, 3, 6), may_split=True, inverted=self._chance(0.3))
        top, scale = 2**width - 1, self._pick("none", "field", "resistor")
        table = self.file["backlight"] = {"max_current": "30mA"}
        curves = [{"mapping": "linear", "step": 30_000 / top, "bottom": self._pick(1, 1, 4)}]
        if self._chance(0.4):
            self._add("backlight.mapping", 1, values=["linear", "exponential"])
            curves.append({"mapping": "exponential", "offset": 60, "base": 500 ** (1 / top)})
        if scale == "field":
            self._add("backlight.full_scale", 2, may_split=True, values=["10mA", "20mA", "30mA", "reserved"])
        elif scale == "resistor":
            table["reference"] = "300V"
        table["curves"] = [curve | ({} if scale == "none" else {"full_scale_is": 30_000}) for curve in curves]
        if self._chance(0.4):
            self._add("backlight.dimming", 1, values=["register", "pwm"])
            self._maybe(0.5, "backlight.pwm_polarity", ["active-high", "active-low"])
            table["sampling"] = [{"min_frequency": "100Hz", "max_frequency": "50kHz", "min_pulse": "200ns"}]
        self._maybe(0.5, "backlight.ovp", ["16V", "24V", "32V", "reserved"])
        self._maybe(0.3, "backlight.spread", [False, True], about="its own")
        self._maybe(0.3, "backlight.ramp", ["0ms", "1ms", "5ms", "50ms"])
        if self.entry("backlight.ramp"):
            self._delays["level"] = {"field": "backlight.ramp"}
        self._delays |= {event: {"time": "700us"} for event in ("backlight_on", "backlight_off") if self._chance(0.4)}

    def _bias(self, blocks):
        for rail, sign in (("positive", ""), ("negative", "-")):
            steps = {"first": f"{sign}4V", "last": f"{sign}6V", "step": f"{sign}100mV", "saturates": self._chance(0.3)}
            self._add(f"bias.{rail}", 5, may_split=True, range=steps)
            self._set_later[f"bias.{rail}"] = self._random.randrange(21)
            self._maybe(0.3, f"bias.{rail}_discharge", [False, True])
            self._maybe(0.2, f"bias.{rail}_slew", ["2mV/us", "5mV/us", "9mV/us", "reserved"])
            slew = {"field": f"bias.{rail}_slew"} if self.entry(f"bias.{rail}_slew") else {"time": "500us"}
            self._delays |= {f"{rail}_on": slew} | ({f"{rail}_off": {"time": "2ms"}} if self._chance(0.5) else {})
        table = self.file["bias"] = {}
        if self._chance(0.5):
            self._add("bias.boost", 5, may_split=True, range={"first": "4V", "last": "6.4V", "step": "100mV"})
            table["headroom"] = {"least": "100mV", "advised": "200mV"}
            self._delays["boost"] = {"time": "1ms"}
        if self._chance(0.75 if blocks == ["bias"] and not table else 0.25):  # no enable bits
            self.file["pins"] += ["positive", "negative"] * self._chance(0.95)
            if self._chance(0.9 if blocks == ["bias"] and not table else 0.05):
                self.file["bus"]["woken_by_rail_pins"] = True
                self.file["pins"] = [pin for pin in self.file["pins"] if pin != "enable"]
            return
        self._enable("bias.positive_enable")
        self._enable("bias.negative_enable")
        self._maybe(0.4, "bias.control", ["register", "pins"])
        self.file["pins"] += ["positive", "negative"] * self._chance(0.9 if self.entry("bias.control") else 0.05)
        self._maybe(0.3, "bias.mode", ["normal", "auto", self._pick("off", "reserved"), "reserved"])
        if self.entry("bias.mode"):
            table["modes"] = {"auto": {"together": True, "lag": "1ms"}}

    def _flash(self, blocks):
        self._enable("flash.enable", may_be_code=False)
        self._add("flash.fire", 1)
        self._set_later["flash.fire"] = 0
        self._rule("trigger", field="flash.enable", **{"while": "flash.fire"})
        self._add("flash.torch_current", 2, values=["25mA", "50mA", "100mA", "reserved"])
        self._add("flash.flash_current", 2, values=["250mA", "500mA", "1A", "1.5A"])
        self._add("flash.timeout", 2, values=["32ms", "64ms", "128ms", "256ms"])
        self._maybe(0.3, "flash.trigger", ["i2c", "pin"])
        self.file["pins"] += ["strobe"] * bool(self.entry("flash.trigger"))

    def _chip(self, blocks):
        if self._chance(0.4):
            self._add("chip.vendor", 3, writable=False)
            self._set_later["chip.vendor"] = self.file["bus"]["vendor"] = self._random.randrange(8)
        if self._chance(0.25) and "woken_by_rail_pins" not in self.file["bus"]:
            self._add("chip.reset", 1)
            self._set_later["chip.reset"] = 0
            self._rule("trigger", field="chip.reset")
            self._delays["reset"] = {"time": "1ms"}
        for number in range(self._pick(0, 0, 1, 3)):
            width = self._pick(1, 1, 3, 8)
            entry = {"fixed": self._random.randrange(2**width)} | ({"wait": "1ms"} if self._chance(0.5) else {})
            self._add(f"{self._pick('chip', *blocks)}.magic{number}", width, **entry)
        self._maybe(0.2, "chip.watchdog", [False, True], about="its own")
        if self._chance(0.7):
            self._delays["enable"] = {"time": "2ms"}

    def _flags(self, blocks):
        for name in (name for block in ("chip", *blocks) for name in FLAGS[block] if self._chance(0.5)):
            holds = self._pick("until-read", "until-read", "while-present")
            bits = self._place(name, self._pick(1, 1, 3), writable=self._chance(0.35), may_split=True)
            self.file.setdefault("flags", {})[name] = {"bits": bits, "holds": holds}
            self._set_later[name] = 0

    def _rules(self):
        if self._delays:
            self._rule("ready-after", delays=self._delays)
        with_fields = sorted({address for name, bits in self.bits.items() if "." in name for address, _ in bits})
        for name in (name for name in self.bits if "." in name and name != "backlight.level"):
            entry, block = self.entry(name), name.partition(".")[0]
            is_setting = "values" in entry or "range" in entry
            if not self._chance(0.12 if is_setting and name not in ("bias.mode", "bias.control") else 0.003):
                continue
            kind = self._pick("locked", "latched", "re-enable")
            guards = [enable for enable in self.raw if enable.startswith(block)]
            if kind == "locked" and guards:
                self._rule(kind, fields=[name], **{"while": guards})
            elif kind == "latched":
                self._rule(kind, fields=[name], by=self._pick(*with_fields))
            else:
                self._rule("re-enable", fields=[name])

    # A chip with no bus

    def _time(self, usual_us):
        """Mostly near the usual time, and now and then far from it."""
        return (
            f"{round(usual_us * (self._random.uniform(0.9, 1.1) if self._chance(0.96) else self._pick(0, 0.1, 9)))}us"
        )

    def _on_a_wire(self):
        protocol = self.file["protocol"]
        usual_us = {
            "one-wire": {"detect_delay": 250, "detect_low": 350, "detect_window": 1000, "short_min": 2,
                         "short_max": 180, "long_max": 360, "mark_min": 3, "pwm_step": 64},
            "pulse": {"up_min": 1, "up_max": 75, "down_min": 180, "down_max": 300, "gap_min": 1},
            "pwm": {},
        }[protocol]  # fmt: skip
        self.file["wire"] = {
            "reference": "200V",
            "strings": self._pick(1, 2),
            "ovp": "30V",
            "shutdown": self._time(2500),
            "soft_start": self._time(2000),
            "address": self._random.randrange(256),
            "timing": {name: self._time(us) for name, us in usual_us.items() if self._chance(0.99)},
        }
        table = self.file["backlight"] = {"max_current": "40mA"}
        if self._chance({"pwm": 0.9, "one-wire": 0.5, "pulse": 0.05}[protocol]):
            table["sampling"] = [{"min_frequency": "5kHz", "max_frequency": "100kHz", "min_pulse": self._time(1)}]
            self.file["wire"]["pwm_shutdown"] = self._time(2000)
        width = self._pick(4, 5) if protocol == "pulse" else self._pick(5, 8, 10)
        curve = {"mapping": "linear", "step": 1, "full_scale_is": 2**width - 1, "top": 2**width - 1}
        if self._chance(0.5 if protocol == "pwm" else 0.95):
            table["curves"] = [curve | ({"bottom": 3} if self._chance(0.15) else {})]
        if protocol == "one-wire" or self._chance(0.05):
            self._word(width)

    def _word(self, width):
        self._addresses, self._registers, self._free, self._set_later = self._random.sample(range(9), 9), {}, {}, {}
        self._add("backlight.level", width, inverted=self._chance(0.15))
        is_high = self.entry("backlight.level")["inverted"] != self._chance(0.05)
        self._set_later["backlight.level"] = (2**width - 1) * is_high
        self._maybe(0.4, "backlight.ramp_up", ["4us", "8us", "64us", "256us"])
        self._maybe(0.2, "backlight.spread", [False, True], about="its own")
        if len(self._registers) < 2 and self._chance(0.8):
            self._new_register()
        for name, raw in self._set_later.items():
            self._set_reset(name, raw)
        self.file["registers"] = {f"{address:02X}": entry for address, entry in self._registers.items()}
