"""The flash of a simulated I2C chip: its triggers, its time-out, and what cuts it back."""

from seqengine.model import keys
from seqengine.model.board import Device
from seqengine.sim.register_file import RegisterFile
from seqengine.sim.trace import Trace


class FlashLed(RegisterFile):
    def __init__(self, device: Device, trace: Trace) -> None:
        super().__init__(device, trace)
        self.flash_until_ns: int | None = None
        self.flashes = 0

    def _fire_if_triggered(self, address: int, before: dict[int, int]) -> None:
        """Fires the flash if a write triggers it.

        The reading that forgives least: any write of the bits fires, and so does leaving the strobe pin.
        """
        if self._flash_armed() and self[keys.FLASH_TRIGGER] != "pin":
            if self._chip.value(keys.FLASH_TRIGGER, before) == "pin":
                self._fire()
            elif address in self._chip.fields[keys.FLASH_ENABLE].registers:
                if self._chip.value(keys.FLASH_ENABLE, before) and self._chip.value(keys.FLASH_FIRE, before):
                    fact = "the flash's trigger was left set, so this write can fire it again"
                    self.report_violation("flash-refired", address, f"{fact}; clear the trigger after each flash")
                self._fire()

    def advance(self, now_ns: int) -> None:
        if self.flash_until_ns is not None and now_ns >= self.flash_until_ns:
            self.now_ns = self.flash_until_ns
            self.flash_until_ns = None
            self.flags |= {"flash_timeout"} & self._chip.flags.keys()
            self.react()
        self.now_ns = now_ns

    def _flash_armed(self) -> bool:
        return bool(self.enabled and self[keys.FLASH_ENABLE] and self[keys.FLASH_FIRE])

    def _strobe_allows(self) -> bool:
        return self[keys.FLASH_TRIGGER] != "pin" or bool(self.pins.get("strobe"))

    def _torch_asked(self) -> bool:
        return bool(self.enabled and self[keys.FLASH_ENABLE] and not self[keys.FLASH_FIRE] and self._strobe_allows())

    def _fire(self) -> None:
        self.flashes += 1
        self.flash_until_ns = self.now_ns + self.number(keys.FLASH_TIMEOUT)

    def _drive_flash(self, running: bool) -> None:
        if not (self._flash_armed() and self._strobe_allows()):
            self.flash_until_ns = None
        current_ua = self.number(keys.TORCH_CURRENT) if self._torch_asked() else 0
        if self.flash_until_ns is not None:
            current_ua = self.number(keys.FLASH_CURRENT)
            for event, watching in (("flash_tx", keys.TX_MASK), ("flash_low_battery", keys.VIN_MONITOR)):
                if event in self.conditions and self[watching]:
                    self.flags |= {event}
                    dark = event == "flash_low_battery" and self[keys.VIN_ACTION] == "standby"
                    current_ua = 0 if dark else min(current_ua, self.number(keys.TORCH_CURRENT))
        self.drive("flash", current_ua if running else 0, self.now_ns)
