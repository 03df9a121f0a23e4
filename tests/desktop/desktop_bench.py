"""The engine on the simulator, following class devices that are plain files. Their writes wake it as real ones do."""

import shutil

from seqengine.engine import events
from seqengine.service.desktop.devices import ClassDevices
from tests.support import Bench, config

BACKLIGHT = ('max_current = "20mA"', 'max_current = "20mA"\nsysfs = "backlight:panel"')
TORCH = ('torch_limit = "60s"', 'torch_limit = "60s"\nsysfs = "leds:white:torch"')


class Device:
    def __init__(self, folder, highest, level=0, power=None):
        self.folder = folder
        folder.mkdir(parents=True)
        self.write(highest, "max_brightness"), self.write(level)
        if power is not None:
            self.write(power, "bl_power")

    def write(self, value, name="brightness"):
        (self.folder / name).write_text(f"{value}\n")

    def read(self, name="brightness"):
        return int((self.folder / name).read_text().split()[0])

    def writes(self):
        """Changes with each write, even one of the same value."""
        return (self.folder / "brightness").stat().st_mtime_ns

    def remove(self):
        """An open file of a device that has gone cannot be read."""
        for file in self.folder.iterdir():
            file.write_text("")
        shutil.rmtree(self.folder)


class Desktop(Bench):
    def __init__(self, root, *edits, simulated=False, profile="rt4832a"):
        super().__init__(config(profile, *edits), supervised=True)
        self.root, self.simulated, self._until_ns = root, simulated, None
        self.loop.add(self)

    def backlight(self, highest=1000, level=0, power=0):
        return Device(self.root / "sys/class/backlight/panel", highest, level, power)

    def led(self, highest, level=0):
        return Device(self.root / "sys/class/leds/white:torch", highest, level)

    def serve(self, **levels):
        self.devices = ClassDevices(self.loop, self.host.notify, self.simulated, str(self.root))
        self.send(events.Start("on", levels, True, self.devices.is_blanked_at_start()))
        self.devices.start()
        self.run_for(0.1)

    def next_due_ns(self):
        return self._until_ns

    def run_due(self):
        pass

    def run_for(self, seconds):
        self._until_ns = self.sim.clock.now_ns() + round(seconds * 1e9)
        self.loop.run_until(lambda: self.sim.clock.now_ns() >= self._until_ns)
        self._until_ns = None

    def milliamps(self, output="backlight"):
        """After a moment in which to follow."""
        self.run_for(0.1)
        return round(self.sim.value(output) / 1000, 1)

    def lit_at(self, output="backlight"):
        return [round(swing.after / 1000) for swing in self.sim.trace.swings if swing.signal == output and swing.after]
