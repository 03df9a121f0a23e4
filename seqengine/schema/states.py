"""The `[states]` of a profile: `extends` followed to its end, and each output read again with its overrides."""

from seqengine.model import keys
from seqengine.model.board import Backlight, Bias, Device, Flash, Output, State, kind_of
from seqengine.model.quantity import show
from seqengine.model.text import quote, suggest
from seqengine.schema.external import check_external_overrides
from seqengine.schema.outputs import read_output
from seqengine.schema.section import Overrides, Section
from seqengine.schema.settings import is_known, pin_default

# Keys that describe the board, which no state can change.
_WIRING = frozenset(
    ("kind", "device", "line", "active_low", "set_resistor", "frame", "top_resistor", "bottom_resistor",
     "select_line", "select_resistor", "select_voltage", "leds_per_string", "forward_voltage", "min_supply", "sysfs",
     "enable_delay", "disable_delay")
)  # fmt: skip
_LIMITS = {
    "max_current": "max_ua",
    "max_torch_current": "max_torch_ua",
    "max_flash_current": "max_flash_ua",
    "torch_limit": "torch_limit_us",
}
_TORCH_ONLY = 'a state can hold a torch, and never a flash; write { torch = "100mA" } or false'
_SHORTHAND = {"backlight": "brightness", "supply": "voltage"}


class States:
    def __init__(
        self,
        sections: dict[str, Section],
        output_sections: dict[str, Section],
        outputs: dict[str, Output],
        devices: dict[str, Device | None],
    ) -> None:
        self._sections, self._output_sections = sections, output_sections
        self._outputs, self._devices = outputs, devices
        self._flat: dict[str, dict[str, Overrides]] = {"off": {}}
        self._variants: dict[tuple[str, str], Output | None] = {}

    def read(self) -> dict[str, State]:
        states: dict[str, State] = {"off": {}}
        for name in self._sections:
            read = {output: self._variant(output, changes) for output, changes in self._flatten(name, ()).items()}
            states[name] = {output: value for output, value in read.items() if value is not None}
        states.setdefault("suspend", {})
        self._pin_shared_settings(states)
        return states

    def _flatten(self, name: str, trail: tuple[str, ...]) -> dict[str, Overrides]:
        """The outputs that are on in a state, each with all its overrides."""
        if name in self._flat:
            return self._flat[name]
        section, trail = self._sections[name], (*trail, name)
        parent, flat = section.table.get("extends", "off"), {}
        if not isinstance(parent, str) or parent not in ("off", *self._sections):
            way_out = suggest(parent if isinstance(parent, str) else "", list(self._sections))
            section.error("extends", f"there is no state {quote(parent)}; {way_out}")
        elif parent in trail:
            loop = " -> ".join((*trail[trail.index(parent) :], parent))
            section.error("extends", f"makes a loop ({loop}); remove one `extends`")
        else:
            flat = dict(self._flatten(parent, trail))
        for output, given in section.table.items():
            if output in self._outputs and given is False:
                flat.pop(output, None)
            elif output in self._outputs:
                flat[output] = flat.get(output, {}) | self._overrides(section, output, given)
                is_flash = isinstance(self._outputs[output], Flash)
                if is_flash and "torch" not in (*flat[output], *self._output_sections[output].table):
                    section.error(output, _TORCH_ONLY)
            elif isinstance(inputs := section.document.data.get("inputs"), dict) and output in inputs:
                section.error(output, "is an input, which no state can set; name it in `sequence.on` only")
            elif output != "extends" and output not in self._output_sections:
                section.error(
                    output, f"there is no such output; {suggest(output, [*self._output_sections, 'extends'])}"
                )
        for output in flat if name == "suspend" else ():
            if isinstance(self._outputs[output], Flash):
                section.error(output, f"no torch burns while the system sleeps; write {output} = false", "extends")
        self._flat[name] = flat
        return flat

    def _overrides(self, section: Section, output: str, given: object) -> Overrides:
        at, kind = (*section.at, output), kind_of(self._outputs[output])
        if isinstance(given, dict):
            for key in _WIRING.intersection(given):
                section.document.error(
                    (*at, key), f"describes the board, so no state can change it; set it in [outputs.{output}]"
                )
            return {key: (value, (*at, key)) for key, value in given.items() if key not in _WIRING}
        if given is not True and kind in _SHORTHAND:
            return {_SHORTHAND[kind]: (given, at)}
        if given is not True and kind == "flash":
            section.error(output, _TORCH_ONLY)
        elif given is not True:
            section.error(output, f"{quote(given)} does not fit a {kind}; write true, false or a table of settings")
        return {}

    def _variant(self, name: str, overrides: Overrides) -> Output | None:
        key = (name, repr(overrides))
        if key not in self._variants:
            base = self._output_sections[name]
            section = Section(base.document, base.at, base.table, overrides)
            if overrides:
                check_external_overrides(section, self._outputs[name])
            output = read_output(name, section, self._devices) if overrides else self._outputs[name]
            for limit, attribute in _LIMITS.items():
                if getattr(output, attribute, 0) > getattr(self._outputs[name], attribute, 0):
                    section.error(limit, f"a state may lower a limit, and never raise it; raise it in [outputs.{name}]")
            if isinstance(output, Flash) and _timeout(output) > (longest := _timeout(self._outputs[name])):
                section.error(
                    "timeout", f"a state may not raise it past {show(longest, 'ns')}; raise it in [outputs.{name}]"
                )
            if (
                isinstance(output, Flash)
                and _rest_us(output) < _rest_us(self._outputs[name])
                and section.overrides("min_rest")
            ):
                section.error("min_rest", f"a state may not shorten it; shorten it in [outputs.{name}]")
            if isinstance(output, Bias) and (
                extra := set(output.rails) - set(getattr(self._outputs[name], "rails", ()))
            ):
                section.error(min(extra), f"is not a rail of this output; give its voltage in [outputs.{name}] too")
            if output and overrides:
                _warn_of_other_parts(section, self._outputs[name], output)
            self._variants[key] = None if isinstance(output, Backlight) and not output.current_ua else output
        return self._variants[key]

    def _pin_shared_settings(self, states: dict[str, State]) -> None:
        """Gives every state a value for each setting that any state has.

        What one state sets, the others must set back.
        """
        for name, base in self._outputs.items():
            if isinstance(base, Bias | Backlight | Flash) and (device := self._devices[base.device]):
                variants = [base, *(state[name] for state in states.values() if name in state)]
                tables = [v.settings for v in variants if isinstance(v, Bias | Backlight | Flash)]
                for field in sorted({field for table in tables for field in table}):
                    if not is_known(device.chip, base.settings, field) and field not in keys.DERIVED:
                        self._output_sections[name].error(
                            device.chip.fields[field].key,
                            "a state sets it, and its reset value is not known; give it here too, for the other states",
                        )
                    for table in tables:
                        if field not in (keys.POSITIVE_VOLTAGE, keys.NEGATIVE_VOLTAGE):
                            pin_default(device.chip, table, field)


def _warn_of_other_parts(section: Section, base: Output, variant: Output) -> None:
    """Warns of a state that describes other parts than those fitted.

    A state may use less of the board than is fitted, and hardly more.
    """
    fitted, used = (getattr(output, "settings", {}) for output in (base, variant))
    for key, beyond in (
        ("strings", used.get(keys.STRINGS, 0) & ~fitted.get(keys.STRINGS, 0)),
        ("channels", used.get(keys.FLASH_CHANNELS, 0) > fitted.get(keys.FLASH_CHANNELS, 0)),
        ("inductor", section.overrides("inductor")),
    ):
        if beyond:
            section.warn(key, f"is not what [outputs.{base.name}] says is fitted; check it, and say it there")


def _rest_us(output: Output) -> int:
    return output.rest_after_us(_timeout(output) // 1000) if isinstance(output, Flash) else 0


def _timeout(output: Output) -> int:
    return int(output.settings.get(keys.FLASH_TIMEOUT, 0)) if isinstance(output, Flash) else 0
