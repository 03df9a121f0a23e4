"""The `sysfs` key in a profile, in the units, in `doctor`, and in the example overlay."""

import shutil
import subprocess

import pytest

from seqengine.bringup import doctor
from seqengine.errors import InputError
from seqengine.service import installed_units, units
from seqengine.service.install import install
from tests.desktop.desktop_bench import BACKLIGHT, TORCH, Device
from tests.support import ROOT, config, config_text

DROP_IN = "etc/systemd/system/systemd-backlight@backlight:panel.service.d/seqengine.conf"


def installed(root, name, *edits, oneshot=False):
    (root / "panel.toml").write_text(config_text(name, *edits))
    install(str(root / "panel.toml"), str(root), oneshot, "video", "/usr/bin/seqengine")


@pytest.mark.parametrize(
    ("edits", "problem"),
    [
        ([BACKLIGHT, ("backlight:panel", "panel")], 'outputs.backlight.sysfs: "panel" names no class that fits'),
        ([TORCH, ("leds:white", "backlight:white")], 'write the class first, as in "leds:white:torch"'),
        ([BACKLIGHT, (":panel", ":../leds/x")], "cannot be a device's name"),
        ([BACKLIGHT, (":panel", ":")], "cannot be a device's name"),
        ([TORCH, ("white", "w" * 60)], "past the limit of 63 bytes"),
        ([BACKLIGHT, TORCH, ("backlight:panel", "leds:white:torch")], "is already used by outputs.backlight.sysfs"),
        ([('backlight = "60%"', 'backlight = { sysfs = "backlight:x" }')], "describes the board"),
        ([('negative = "', 'sysfs = "leds:x"\nnegative = "')], "outputs.bias.sysfs: "),
    ],
)
def test_a_mistake_is_refused_at_its_place(edits, problem):
    with pytest.raises(InputError) as refusal:
        config("rt4832a", *edits)
    assert problem in str(refusal.value)


@pytest.mark.parametrize(
    ("board", "allowed", "modules", "writes_sysfs"),
    [
        (config("rt4832a"), ["char-i2c", "char-gpiochip"], ["i2c_dev"], False),
        (config("rt4832a", ('pins.enable = "PMIC_EN"', "")), ["char-i2c"], ["i2c_dev"], False),
        (config("rt4832a", BACKLIGHT), ["char-i2c", "char-gpiochip"], ["i2c_dev"], True),
        (config("rt4832a", TORCH), ["char-i2c", "char-gpiochip", "/dev/uleds"], ["i2c_dev", "uleds"], True),
        (config("rt9285b"), [], [], True),
    ],
)
def test_the_service_is_allowed_just_what_the_profile_needs(board, allowed, modules, writes_sysfs):
    files = units.render(board, ["/usr/bin/seqengine"], "video")
    lines = files[units.SERVICE].splitlines()
    assert [line for line in lines if line.startswith("DeviceAllow=")] == [f"DeviceAllow={n} rw" for n in allowed]
    assert [line for line in lines if line.startswith("Wants=")] == [f"Wants=modprobe@{m}.service" for m in modules]
    assert ("ProtectKernelTunables=yes" not in lines, "uleds" in files[units.SLEEP]) == (writes_sysfs, False)


def test_systemd_does_not_restore_a_backlight_while_we_follow_it(tmp_path):
    installed(tmp_path, "rt4832a", BACKLIGHT), installed(tmp_path, "rt4832a", BACKLIGHT)
    assert "ConditionPathExists=!/etc/systemd/system/sysinit.target.wants/seqengine" in (tmp_path / DROP_IN).read_text()
    installed(tmp_path, "rt4832a")
    assert not (tmp_path / DROP_IN).parent.exists()
    assert units.restorer("backlight:a b%") == r"systemd-backlight@backlight:a\x20b\x25.service"


def test_a_one_shot_unit_is_refused_for_what_must_be_followed(tmp_path):
    with pytest.raises(InputError, match="a one-shot unit cannot follow backlight:panel"):
        installed(tmp_path, "rt4832a", BACKLIGHT, ('pins.enable = "PMIC_EN"', ""), oneshot=True)


def test_doctor_finds_units_that_are_older_than_the_profile(tmp_path):
    board = config("rt4832a", BACKLIGHT, TORCH)
    installed(tmp_path, "rt4832a")
    assert [check[:3] for check in installed_units.examine(board, str(tmp_path))] == [
        ("seqengine.service", "failed", "it forbids /dev/uleds and writes to /sys, which the profile needs"),
        (
            "systemd-backlight@backlight:panel.service",
            "failed",
            "it also restores this backlight's level, so the light may jump at boot",
        ),
    ]
    installed(tmp_path, "rt4832a", BACKLIGHT, TORCH)
    assert list(installed_units.examine(board, str(tmp_path))) == []


def test_doctor_gives_the_next_step_for_each_device(tmp_path):
    def findings():
        checks = doctor.examine(config("rt4832a", BACKLIGHT, TORCH), False, str(tmp_path))
        return [(check.result, check.next_step or check.detail) for check in checks[-2:]]

    assert findings() == [
        ("failed", "correct the name, or declare a pwm-backlight in the device tree"),
        ("failed", "run `modprobe uleds`, or declare the LED in the device tree"),
    ]
    Device(tmp_path / "sys/class/backlight/panel", 255, power=0), (tmp_path / "dev").mkdir()
    (tmp_path / "dev/uleds").touch()
    assert findings() == [
        ("ok", "it can be written, and has levels up to 255"),
        ("ok", "the service makes it through /dev/uleds"),
    ]


@pytest.mark.skipif(not shutil.which("dtc"), reason="needs device-tree-compiler")
def test_the_overlay_compiles_to_a_backlight_that_starts_unblanked(tmp_path):
    """pwm_bl starts a node that has a phandle blanked, and waits for a panel's driver to unblank it."""
    source, blob = ROOT / "examples/raspberry-pi/seqengine-backlight.dts", tmp_path / "overlay.dtbo"
    compiled = subprocess.run(["dtc", "-@", "-o", blob, source], capture_output=True, text=True, check=True)
    node = "/fragment@1/__overlay__/panel"
    properties = subprocess.check_output(["fdtget", "-p", blob, node], text=True).split()
    assert (compiled.stderr, "pwms" in properties, "phandle" in properties) == ("", True, False)
    assert subprocess.check_output(["fdtget", blob, node, "compatible"], text=True) == "pwm-backlight\n"
