"""What people wait for loads no more than it needs."""

import re
import signal

import pytest

from tests.service.harness import until


@pytest.fixture(autouse=True)
def _trace_imports(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")


def imported(process):
    """After Python's own start, which ends with `site` and depends on what else is installed."""
    return set(re.findall(r"\| +([\w.]+)$", process.err.partition("| site\n")[2], re.MULTILINE))


def test_a_warm_apply_loads_no_validator(desk):
    process = desk.start("apply")
    assert process.end() == 0
    assert {"transitions", "pydantic", "tomli", "tree_sitter", "pcpp"} & imported(process) == {"transitions"}


def test_the_service_never_loads_one(desk):
    ask = "s.signal(s.SIGWINCH, lambda *_: print({'transitions', 'pydantic'} & set(sys.modules), flush=True))"
    service = desk.spawn("serve", "--sim", "-p", desk.profile, prelude=ask).says("serving")  # with the cache cold
    desk.write("rt4831a", ("80%", "70%"))
    desk.json("reload")
    service.send_signal(signal.SIGWINCH)
    assert until(lambda: service.out.endswith("\n") and service.out) == "{'transitions'}\n"


def test_a_profile_with_no_inputs_or_class_devices_loads_none_of_their_code(desk):
    optional = {"seqengine.service.input_poller", "seqengine.service.desktop.follower", "ctypes"}
    service = desk.serve()
    assert imported(service) & optional == set()
    service.end(signal.SIGTERM), desk.write("rt4831a-lvds")
    assert imported(desk.serve()) & optional == {"seqengine.service.input_poller"}


def test_clients_load_next_to_nothing(desk):
    desk.serve()
    for words in (["brightness", "+5%"], ["suspend"], ["resume"]):
        client = desk.spawn(*words, prelude="import seqengine.store.places as p; p.DEFAULT_PROFILE = '/dev/null'")
        assert client.end() == 0
        assert "seqengine.service.client" in imported(client)
        assert imported(client) & {"typing", "dataclasses", "pathlib", "shutil", "seqengine.model"} == set()
