"""The commands that need no panel."""

import json
import subprocess
from xml.etree import ElementTree

import jsonschema
import pytest
import tomli

from seqengine.cli.grammar import COMMANDS

CHIPS = ["ktz8864a", "pwm-backlight", "rt4531", "rt4831a", "rt4832a", "rt9285a", "rt9285b"]


def test_chips_lists_them_all(desk):
    assert [line.split()[0] for line in desk.run("chips").out.splitlines()] == CHIPS
    assert "however close its name, needs a chip file" in desk.run("chips", "ktz8866").err


@pytest.mark.parametrize("chip", CHIPS)
def test_a_starter_fits_the_schema_and_lights(desk, chip):
    assert desk.run("chips", chip.upper()).out.lower().startswith(f"{chip}: ")
    desk.profile.write_text(desk.run("chips", chip, "--starter").out)
    jsonschema.validate(tomli.loads(desk.profile.read_text()), json.loads(desk.run("schema").out))
    desk.json("apply")
    assert desk.is_in("on")


def test_check_goes_through_every_file(desk):
    desk.write("rt9285a")
    result = desk.run("check", desk.folder / "absent.toml", desk.profile)
    refused, passed = result.out.splitlines()
    assert result.status == 1
    assert refused.endswith("absent.toml: refused, 1 problem")
    assert "panel.toml: ok, " in passed


def test_completion_is_sound_bash_and_knows_every_command(desk):
    script = desk.run("completion", "bash").out
    assert subprocess.run(["bash", "-n"], input=script, text=True).returncode == 0
    assert [command for command in COMMANDS if command not in script] == []


def test_install_fills_an_image_and_its_cache(desk):
    desk.write("rt9285a")
    image = desk.folder / "image"
    result = desk.run("install", "-p", desk.profile, "--root", image, "--exec", "/usr/bin/seqengine")
    unit = image / "etc/systemd/system/sysinit.target.wants/seqengine.service"
    assert result.status == 0
    assert (image / "etc/seqengine/panel.toml").read_text() == desk.profile.read_text()
    assert "ExecStart=/usr/bin/seqengine serve" in unit.read_text()
    assert len(list(image.glob("var/cache/seqengine/board-*.json"))) == 1


def test_a_refused_install_writes_nothing(desk):
    desk.write("rt9285a")
    result = desk.run("install", "-p", desk.profile, "--root", desk.folder / "image", "--oneshot")
    assert result.status == 1
    assert "cannot hold KEY_BL_EN" in result.err
    assert not (desk.folder / "image").exists()


def test_from_a_vendors_script_to_a_diagram(desk):
    script = desk.folder / "init.sh"
    script.write_text("i2cset -y 1 0x11 0x08 0x13\ni2cset -y 1 0x11 0x05 0x40\n")
    audit = desk.run("audit", script, "--chip", "rt4831a")
    assert "init.sh:1: " in audit.out
    assert "enable-before-level" in audit.out
    desk.profile.write_text(desk.run("import", script, "--chip", "rt4831a").out)
    assert ElementTree.fromstring(desk.run("export", "-p", desk.profile, "--to", "svg").out).tag.endswith("svg")
