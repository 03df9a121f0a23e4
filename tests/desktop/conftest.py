import os

import pytest

from tests.desktop.desktop_bench import Desktop


@pytest.fixture
def desktop(tmp_path):
    """Makes one Desktop, and shows that closing it leaves no descriptor open."""
    made, before = [], len(os.listdir("/proc/self/fd"))

    def make(*edits, **options):
        made.append(Desktop(tmp_path, *edits, **options))
        return made[-1]

    yield make
    for each in made:
        if each.devices:
            each.devices.close()
        each.loop.close()
    assert len(os.listdir("/proc/self/fd")) <= before
