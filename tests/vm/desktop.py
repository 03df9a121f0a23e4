"""What a desktop brings to the guest: class devices, a display, and a user at the seat. None is there at boot."""

import shlex

from tests.vm.image import USER
from tests.vm.machine import Machine, Result
from tests.vm.pca9685 import BACKLIGHT_ADDRESS, Pca9685

CONNECTOR = "card0-Virtual-1"
_VGA_DRIVER = "/sys/bus/pci/drivers/bochs-drm"
_KDSETMODE = 0x4B3A  # of <linux/kd.h>
_SESSION_UNIT = "bench-session"
# logind knows a caller's session by its control group.
_JOIN_SESSION = (
    "for scope in /sys/fs/cgroup/user.slice/*/session-*; do [ ! -d $scope ] || echo $$ > $scope/cgroup.procs; done"
)
# udev starts systemd-backlight, which may write a level.
_SETTLE = "udevadm settle; while systemctl list-jobs --no-legend | grep -q systemd-backlight; do sleep 0.1; done"


class ClassDevice:
    """A device of /sys/class/backlight or /sys/class/leds."""

    def __init__(self, vm: Machine, subsystem: str, name: str) -> None:
        self._vm = vm
        self.subsystem = subsystem
        self.name = name
        self.path = f"/sys/class/{subsystem}/{name}"

    def exists(self) -> bool:
        return self._vm.run(f"test -e {shlex.quote(self.path)}", check=False).status == 0

    def read(self, attribute: str = "brightness") -> int:
        return int(self._vm.run(f"cat {self._file(attribute)}").stdout)

    def write(self, value: int, attribute: str = "brightness") -> None:
        self._vm.run(f"echo {value} > {self._file(attribute)}")

    def wait_for(self, value: int, attribute: str = "brightness") -> None:
        self._vm.wait_until(f"cat {self._file(attribute)}; grep -qx {value} {self._file(attribute)}")

    def _file(self, attribute: str) -> str:
        return shlex.quote(f"{self.path}/{attribute}")


class Desktop:
    def __init__(self, vm: Machine) -> None:
        self.vm = vm
        self.backlight_pwm = Pca9685(vm, BACKLIGHT_ADDRESS)

    # Class devices

    def add_backlight(self, name: str = "panel", max_brightness: int = 1000, brightness: int = 500) -> ClassDevice:
        """Put pwm_bl on a PWM whose pin goes nowhere. There can be one at a time."""
        self.backlight_pwm.plug()
        settings = f"max_brightness={max_brightness} brightness={brightness} pwm={self.backlight_pwm.pwm_number()}"
        device = ClassDevice(self.vm, "backlight", name)
        self.vm.run(f"""
            modprobe --first-time bench-backlight name={shlex.quote(name)} {settings}
            {_SETTLE}
            test -e {shlex.quote(device.path)}
        """)
        return device

    def remove_backlight(self) -> None:
        """Remove the device, and the level that systemd-backlight has saved for it."""
        self.vm.run("""
            systemctl stop 'systemd-backlight@*'
            modprobe --remove bench-backlight
            rm -f /var/lib/systemd/backlight/*
        """)
        self.backlight_pwm.unplug()

    def add_led(self, name: str = "white:torch", max_brightness: int = 255) -> ClassDevice:
        """Register an LED like one of a device tree. There can be one at a time."""
        settings = f"name={shlex.quote(name)} max_brightness={max_brightness}"
        self.vm.run(f"modprobe --first-time bench-led {settings}; {_SETTLE}")
        return ClassDevice(self.vm, "leds", name)

    def remove_led(self) -> None:
        self.vm.run("modprobe --remove bench-led")

    # The display

    def add_display(self) -> None:
        """Load bochs for QEMU's VGA card. The console lights `CONNECTOR`."""
        self.vm.run("modprobe bochs; udevadm settle")
        self.vm.wait_until(f"grep -x enabled /sys/class/drm/{CONNECTOR}/enabled")

    def remove_display(self) -> None:
        self.set_console_graphics(False)
        # The console holds the module until the card is unbound.
        self.vm.run(f"""
            for card in {_VGA_DRIVER}/0000:*; do [ ! -e $card ] || basename $card > {_VGA_DRIVER}/unbind; done
            udevadm settle
        """)
        self.vm.wait_until("modprobe --remove bochs")

    def set_console_graphics(self, graphics: bool) -> None:
        """Put tty1 in graphics mode, as a compositor does. A text console unblanks itself after every sleep."""
        ioctl = f"fcntl.ioctl(0, {_KDSETMODE}, {int(graphics)})"
        self.vm.run(f"python3 -IS -c 'import fcntl; {ioctl}' < /dev/tty1")

    def blank(self) -> None:
        self.vm.run("echo 4 > /sys/class/graphics/fb0/blank")  # FB_BLANK_POWERDOWN

    def unblank(self) -> None:
        self.vm.run("echo 0 > /sys/class/graphics/fb0/blank")

    def connector(self) -> tuple[str, str]:
        """Its `dpms` and `enabled`: ("On", "enabled") while it is lit."""
        dpms, enabled = self.vm.run(f"cd /sys/class/drm/{CONNECTOR}; cat dpms enabled").stdout.split()
        return dpms, enabled

    # The user

    def log_in(self) -> None:
        """Give `USER` the foreground session of seat0."""
        self.vm.run(f"""
            systemd-run --collect --unit {_SESSION_UNIT} --uid {USER} -E XDG_SEAT=seat0 -E XDG_VTNR=1 \\
                -p PAMName=login -p TTYPath=/dev/tty1 -p StandardInput=tty sleep infinity
        """)
        # It is in the foreground a little before it has finished opening.
        session = "$(loginctl show-seat seat0 --value -p ActiveSession)"
        self.vm.wait_until(f"loginctl show-session {session} -p State | grep -x State=active")

    def log_out(self) -> None:
        self.vm.run("loginctl terminate-seat seat0")
        self.vm.wait_until(f'[ -z "$(loginctl --no-legend)" ] && ! systemctl -q is-active {_SESSION_UNIT}')

    def as_user(self, *command: str, groups: str = "", check: bool = True) -> Result:
        """Run a command as `USER`, in the session if there is one, and in only these groups, such as "video,input"."""
        membership = f"--groups {groups}" if groups else "--clear-groups"
        identity = f"--reset-env --reuid {USER} --regid {USER} {membership}"
        return self.vm.run(f"{_JOIN_SESSION}; setpriv {identity} {shlex.join(command)}", check=check)

    def set_brightness(self, device: ClassDevice, value: int, *, check: bool = True) -> Result:
        """Call logind's SetBrightness as `USER`. It answers once it has written, and refuses before `log_in`."""
        session = ("org.freedesktop.login1", "/org/freedesktop/login1/session/auto", "org.freedesktop.login1.Session")
        arguments = ("ssu", device.subsystem, device.name, str(value))
        return self.as_user("busctl", "call", *session, "SetBrightness", *arguments, check=check)

    def brightnessctl(self, device: ClassDevice, *arguments: str) -> str:
        """Run it as `USER`, in the groups to which Debian's udev rules open backlights and LEDs."""
        choice = ("--class", device.subsystem, "--device", device.name)
        return self.as_user("brightnessctl", *choice, *arguments, groups="video,input").stdout

    def strip(self) -> None:
        """Take away all of the above, and uleds. Any of it may be gone already."""
        self.log_out()
        self.remove_display()
        self.remove_led()
        self.remove_backlight()
        self.vm.run("modprobe --remove uleds")
