"""PWM channels through /sys/class/pwm. None is ever disabled or unexported: its level would be undefined."""

import errno
import os
from contextlib import suppress

from seqengine.errors import HardwareError
from seqengine.hardware import nodes
from seqengine.hardware.ports import Clock
from seqengine.hardware.pwm_order import Waveform, Write, to_safe_polarity, writes
from seqengine.model.quantity import show

_FILES = ("period", "duty_cycle", "enable", "polarity")
_ENOTSUPP = 524  # the kernel's own code, which Linux 5.10 gives for a polarity that a driver lacks
_REFUSALS = (errno.EINVAL, errno.ERANGE, errno.EBUSY, errno.EOPNOTSUPP, _ENOTSUPP)
_UDEV_WAIT_NS = 2_000_000_000
_UDEV_POLL_NS = 5_000_000


class _Refused(HardwareError):
    """The controller cannot make what a write asked for, and is as it was before that write."""

    def __init__(self, message: str, file: str) -> None:
        super().__init__(message)
        self.file = file


class Channel:
    def __init__(self, place: str, chip: str, number: int, inverted: bool = False) -> None:
        """`chip` is the controller's folder. `inverted` says that the board is lit while the pin is low."""
        self.place = place
        self.chip = chip
        self.number = number
        self.inverted = inverted
        # The kernel stops a PWM for sleep. Under this polarity, the pin then rests at the level that is dark.
        self._safe_polarity = "inversed" if inverted else "normal"
        self._refused_safe_polarity = False

    def __str__(self) -> str:
        return f"{os.path.basename(self.chip)}:{self.number}"

    @property
    def folder(self) -> str:
        return f"{self.chip}/pwm{self.number}"

    def check_access(self) -> None:
        """Whether it could be exported or, if it is, be written. Changes nothing."""
        try:
            if os.path.isdir(self.folder):
                self._check_files()
            else:
                nodes.check_writable(f"{self.chip}/export")
        except OSError as error:
            raise nodes.refusal(self.place, error.filename, error) from error

    def export(self, clock: Clock) -> None:
        try:
            if not os.path.isdir(self.folder):
                nodes.write(f"{self.chip}/export", self.number)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise nodes.refusal(self.place, f"{self.chip}/export", error) from error
            if not os.path.isdir(self.folder):  # otherwise someone else has just exported it
                raise HardwareError(
                    f"{self.place}: a kernel driver owns {self}; "
                    "find it in /sys/kernel/debug/pwm, and disable its device tree node"
                ) from error
        self._await_udev(clock)

    def read(self) -> Waveform | None:
        """Reads the channel's settings, as the board sees them; None if it is not exported."""
        try:
            period, duty, enable, polarity = (nodes.read(f"{self.folder}/{name}") for name in _FILES)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise nodes.refusal(self.place, self.folder, error) from error
        return Waveform(int(period), int(duty), enable == "1", polarity != self._safe_polarity)

    def high_ns(self, period_ns: int, lit_ns: int) -> int:
        """Converts the time that is lit to the time that the pin is high, or back."""
        return period_ns - lit_ns if self.inverted else lit_ns

    def set(self, period_ns: int, high_ns: int) -> None:
        """Runs the pin high for `high_ns` in every period, at whichever polarity the controller can take."""
        if period_ns <= 0 or not 0 <= high_ns <= period_ns:
            raise HardwareError(
                f"{self.place}: cannot be high for {high_ns} ns in every {period_ns} ns; "
                "give a period above zero, and a duty within it"
            )
        lit_ns = self.high_ns(period_ns, high_ns)
        now = self._read_exported()  # not remembered: anyone may write these files
        try:
            # Dark is the same at any period, so a running PWM is not asked to change it.
            self._change(now, now.period_ns if now.enabled and not lit_ns else period_ns, lit_ns)
        except _Refused as refusal:
            if refusal.file != "period":
                raise
            with suppress(HardwareError):
                self._hold_dark()
            if lit_ns:
                raise HardwareError(
                    f"{self.place}: the controller cannot make {show(round(1e9 / period_ns), 'Hz')} (it refused a "
                    f"period of {period_ns} ns); give the device's `pwm` a `frequency` that it can make, and that "
                    "its other channels use if they share one"
                ) from refusal
            if (now := self._read_exported()).enabled and now.lit_ns:
                raise

    def _read_exported(self) -> Waveform:
        if (now := self.read()) is None:
            raise HardwareError(f"{self.place}: {self} is not exported; claim the board first")
        return now

    def _change(self, now: Waveform, period_ns: int, lit_ns: int) -> None:
        may_turn = now.rests_lit and not self._refused_safe_polarity
        if may_turn and (turn := to_safe_polarity(now, period_ns, lit_ns, self._safe_polarity)):
            try:
                self._write_all(turn)
            except _Refused as refusal:
                if refusal.file != "polarity":
                    raise
                self._refused_safe_polarity = True
            now = self._read_exported()
        if (steps := writes(now, period_ns, lit_ns)) is None:
            self._hold_dark()
            raise HardwareError(
                f"{self.place}: {self} runs {'at normal polarity' if self.inverted else 'inversed'}, "
                "and a change of its period would flash, so it was left dark; "
                f"give the device's `pwm` the frequency that it runs at, {show(round(1e9 / now.period_ns), 'Hz')}"
            )
        self._write_all(steps)

    def _hold_dark(self) -> None:
        """Goes dark with the period that is there. A channel that has none was never started."""
        if (now := self._read_exported()).period_ns:
            self._write_all(writes(now, now.period_ns, 0) or [])

    def _write_all(self, steps: list[Write]) -> None:
        for name, value in steps:
            self._write(name, value)

    def _check_files(self) -> None:
        for name in _FILES:
            nodes.check_writable(f"{self.folder}/{name}")

    def _await_udev(self, clock: Clock) -> None:
        """Waits until the channel's files can be written.

        A new channel's files are root's until udev has run its rules.
        """
        deadline_ns = clock.now_ns() + _UDEV_WAIT_NS
        while True:
            try:
                return self._check_files()
            except OSError as error:
                if error.errno not in (errno.EACCES, errno.ENOENT) or clock.now_ns() >= deadline_ns:
                    raise nodes.refusal(self.place, error.filename, error) from error
            clock.sleep_until(clock.now_ns() + _UDEV_POLL_NS)

    def _write(self, name: str, value: int | str) -> None:
        path = f"{self.folder}/{name}"
        try:
            nodes.write(path, value)
        except OSError as error:
            if error.errno in _REFUSALS:
                raise _Refused(
                    f"{self.place}: the controller refused {name} = {value} ({error.strerror}); "
                    "check what it can make, and whether its channels must share a period",
                    name,
                ) from error
            raise nodes.refusal(self.place, path, error) from error
