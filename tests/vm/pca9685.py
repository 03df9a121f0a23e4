"""PCA9685 PWM controllers on i2c-stub, under Linux's own driver.

The stub only remembers what is written, so a waveform is worked out from the registers.
"""

import re
from typing import NamedTuple

from tests.vm.host import BenchError
from tests.vm.machine import Machine

BUS = 1  # The bridge is bus 0.
# The channels of one chip share a period, so the product and pwm_bl get a chip each.
PRODUCT_ADDRESS, BACKLIGHT_ADDRESS = 0x40, 0x41

MODE1, MODE2, LED0_ON_L, LED0_OFF_H, PRESCALE = 0x00, 0x01, 0x06, 0x09, 0xFE
SLEEP = INVERT = 0x10  # of MODE1 and of MODE2
FULL = 0x1000  # of a channel's ON and OFF counts
COUNTS = 4096
TICK_NS = 40  # 25 MHz
RESET_VALUES = {MODE1: 0x11, MODE2: 0x04, LED0_OFF_H: 0x10, PRESCALE: 0x1E}


class Waveform(NamedTuple):
    prescale: int
    high_counts: int  # of 4096

    @property
    def count_ns(self) -> int:
        return (self.prescale + 1) * TICK_NS

    @property
    def period_ns(self) -> int:
        return COUNTS * self.count_ns

    @property
    def high_ns(self) -> int:
        return self.high_counts * self.count_ns


class Pca9685:
    """One chip, of which the bench uses channel 0."""

    def __init__(self, vm: Machine, address: int) -> None:
        self._vm = vm
        self._address = address
        self.device = f"{BUS}-{address:04x}"

    def plug(self) -> None:
        """Set the registers as a power-on does, and bind the driver."""
        resets = (f"i2cset -y {BUS} {self._address} {register} {value}" for register, value in RESET_VALUES.items())
        self._vm.run(f"""
            modprobe --all i2c-dev pwm-pca9685
            modprobe i2c-stub chip_addr={PRODUCT_ADDRESS},{BACKLIGHT_ADDRESS}
            {"; ".join(resets)}
            echo pca9685 {self._address} > /sys/bus/i2c/devices/i2c-{BUS}/new_device
            test -d /sys/bus/i2c/devices/{self.device}/pwm
        """)

    def unplug(self) -> None:
        """Remove the chip if it is there, and the bus with the last chip."""
        self._vm.run(f"""
            cd /sys/bus/i2c/devices
            [ ! -e {self.device} ] || echo {self._address} > i2c-{BUS}/delete_device
            ls -d {BUS}-* || modprobe --remove i2c-stub
        """)

    def pwm_number(self) -> int:
        """The kernel's global number for channel 0."""
        return int(self._vm.run(f"ls /sys/bus/i2c/devices/{self.device}/pwm").stdout.removeprefix("pwmchip"))

    def waveform(self) -> Waveform:
        """What channel 0 puts out."""
        registers = (MODE1, MODE2, PRESCALE, *range(LED0_ON_L, LED0_OFF_H + 1))
        # -f, because the driver holds the address.
        values = self._vm.run("\n".join(f"i2cget -f -y {BUS} {self._address} {number}" for number in registers))
        mode1, mode2, prescale, on_low, on_high, off_low, off_high = (int(word, 16) for word in values.stdout.split())
        if mode2 & INVERT:
            raise BenchError(f"the outputs of {self.device} are inverted")
        on, off = on_high << 8 | on_low, off_high << 8 | off_low
        if mode1 & SLEEP or off & FULL:
            return Waveform(prescale, 0)
        return Waveform(prescale, COUNTS if on & FULL else (off - on) % COUNTS)

    def start_log(self) -> None:
        """Have the kernel trace every write to this chip from now on, through a sleep too."""
        self._vm.run(f"""
            cd /sys/kernel/tracing
            echo 'adapter_nr == {BUS} && addr == {self._address}' > events/smbus/smbus_write/filter
            echo 1 > events/smbus/smbus_write/enable
            echo 1 > events/power/suspend_resume/enable
            echo > trace
        """)

    def stop_log(self) -> list[tuple[int, int] | str]:
        """Each write since `start_log` as (register, value), with "sleep" where the machine entered S3."""
        trace = self._vm.run("cd /sys/kernel/tracing; cat trace; echo > set_event").stdout
        # The driver writes one register at a time. A line ends as in "c=8 I2C_BLOCK_DATA l=2 [01-9a]".
        found = re.findall(r"smbus_write: .* c=(\w+) .*\b(\w\w)\]|machine_suspend\[3\] begin", trace)
        return [(int(register, 16), int(value, 16)) if register else "sleep" for register, value in found]
