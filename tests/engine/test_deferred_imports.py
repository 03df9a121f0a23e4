import sys

import pytest

from seqengine.engine.deferred_imports import deferring


@pytest.fixture(autouse=True)
def _module(tmp_path, monkeypatch):
    (tmp_path / "seldom_used.py").write_text("ANSWER = object()")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("seldom_used", None)


def test_a_module_loads_when_it_is_first_used():
    with deferring("seldom_used"):
        import seldom_used
    assert "seldom_used" not in sys.modules
    assert seldom_used.ANSWER is sys.modules["seldom_used"].ANSWER


def test_one_that_is_used_within_the_block_loads_there_and_stays():
    with deferring("seldom_used"):
        from seldom_used import ANSWER
    assert vars(sys.modules["seldom_used"])["ANSWER"] is ANSWER


def test_one_that_is_loaded_is_left_alone():
    import seldom_used

    with deferring("seldom_used"):
        assert sys.modules["seldom_used"] is seldom_used
    assert sys.modules["seldom_used"] is seldom_used
