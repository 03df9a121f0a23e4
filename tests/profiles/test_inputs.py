"""What a profile may say about inputs."""

import pytest

from seqengine.errors import InputError
from tests.support import config

CONNECTOR = 'connector = "LVDS-1"'


@pytest.mark.parametrize(
    ("edit", "problem"),
    [
        ((CONNECTOR, ""), "inputs.video: has nothing to watch"),
        ((CONNECTOR, f'line = "A"\n{CONNECTOR}'), "inputs.video.connector: an input is a line or a connector"),
        ((CONNECTOR, f"active_low = true\n{CONNECTOR}"), "inputs.video.active_low: only applies to a line"),
        ((CONNECTOR, 'connector = "../card0"'), "is no connector's name"),
        ((CONNECTOR, 'line = "BL_EN"'), "is already used by devices.driver.pins.enable"),
        ((CONNECTOR, f'timeout = "0ms"\n{CONNECTOR}'), "inputs.video.timeout: must be above zero"),
        ((CONNECTOR, f'timeout = "61s"\n{CONNECTOR}'), "within the limit of 60 s"),
        ((CONNECTOR, f"timeout = 50\n{CONNECTOR}"), "inputs.video.timeout: "),
        ((CONNECTOR, 'conector = "LVDS-1"'), 'did you mean "connector"'),
        (("[inputs.video]", "[inputs.supply]"), "outputs.supply has that name too"),
        (("[inputs.video]", '[inputs."a.b"]'), "can hold no dot"),
        (('"50ms", "video"', '"video", "video"'), "video stands twice"),
        (('"50ms", "video"', '"vidoe"'), 'no output, rail or input "vidoe"; did you mean "video"'),
        (("supply = true", "supply = true\nvideo = true"), "states.on.video: is an input"),
    ],
)
def test_a_mistake_is_refused_at_its_place(edit, problem):
    with pytest.raises(InputError) as refusal:
        config("rt4831a-lvds", edit)
    assert problem in str(refusal.value)


def test_no_torch_follows_an_input():
    edits = (
        ('"backlight"]', '"backlight", "video", "flash"]'),
        ("[sequence]", f"[inputs.video]\n{CONNECTOR}\n[sequence]"),
    )
    with pytest.raises(InputError, match="flash follows the input video"):
        config("rt4832a", *edits)


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        (('"50ms", "video"', '"50ms"'), "is not in `sequence.on`"),
        (('"video", "200ms", "backlight"', '"backlight", "video"'), "nothing follows it"),
        (("[states.on]", '[states.suspend]\nextends = "on"\n[states.on]'), "nothing watches while the system sleeps"),
    ],
)
def test_an_input_that_does_not_do_its_job_draws_a_warning(edit, warning):
    assert config("rt4831a-lvds").warnings == ()
    assert any(warning in each for each in config("rt4831a-lvds", edit).warnings)


def test_the_default_power_down_has_the_input_at_its_mirrored_place():
    down = config("rt4831a-lvds", ('off = ["backlight", "110ms", "video", "supply"]', "")).down
    assert down == ((0, ("backlight",), ""), (200_000, (), "video"), (50_000, ("supply",), ""))
