import os
import tempfile
from pathlib import Path

import pytest

from tests.hardware.controllers import Kernels
from tests.support import Bench


@pytest.fixture
def through_linux(monkeypatch):
    """Call it with Quirks, and each Bench from then on drives its simulator through the real Linux ports."""
    # A test makes dozens of boards, and on a disk their files cost more than the test.
    folder = tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None)
    kernels = Kernels(Path(folder.name), monkeypatch)

    def use(quirks):
        monkeypatch.setattr(Bench, "connect", staticmethod(lambda simulator: kernels.board(simulator, quirks).claim()))
        return kernels

    yield use
    kernels.close()
    folder.cleanup()
