"""The control socket, as another implementation of Varlink sees it."""

import grp
import os
import stat

import pytest
import varlink
from varlink import scanner

from seqengine.service.client import INTERFACE

_PLAIN = {str: str, int: int, bool: bool, float: int | float, scanner._Object: dict}


@pytest.fixture
def client(desk, monkeypatch):
    desk.write(
        "rt4832a", ("[sequence]", '[inputs.video]\nconnector = "DSI-1"\n[sequence]'), ('"10ms"', '"video", "10ms"')
    )
    desk.serve()
    monkeypatch.chdir(desk.dir)  # an address is short
    with varlink.Client.new_with_address("unix:seqengine.sock") as connected:
        yield connected


def conforms(value, declared, interface):
    """Stricter than the library, which drops what it does not expect."""
    match declared:
        case scanner._Maybe():
            return value is None or conforms(value, declared.element_type, interface)
        case scanner._CustomType():
            return conforms(value, interface.members[declared.name].type, interface)
        case scanner._Array():
            return isinstance(value, list) and all(conforms(item, declared.element_type, interface) for item in value)
        case scanner._Dict():
            return all(conforms(item, declared.element_type, interface) for item in value.values())
        case scanner._Struct():
            fields = declared.fields
            return value.keys() <= fields.keys() and all(conforms(value.get(k), fields[k], interface) for k in fields)
    return isinstance(value, _PLAIN[type(declared)])


def test_introspection_and_a_call(client):
    with client.open("org.varlink.service") as service:
        assert service.GetInfo()["interfaces"] == ["org.varlink.service", INTERFACE]
    with client.open(INTERFACE) as panel:
        assert panel.Brightness(value="50%")["outputs"]["backlight"]["current_ua"] == 10_000
        assert panel.Status()["state"] == "on"
        with pytest.raises(varlink.VarlinkError) as refusal:
            panel.Apply(state="onn")
    assert refusal.value.error() == f"{INTERFACE}.Refused"


def test_every_reply_and_event_has_its_declared_type(desk, client):
    interface, caller, follower = client.get_interface(INTERFACE), desk.connect(), desk.connect()
    follower.ask("Monitor", ["more"])
    calls = [
        ("Describe", {}), ("Observe", {}), ("Plan", {"state": "off"}), ("Apply", {"state": "video", "trial": "60s"}),
        ("Confirm", {}), ("Torch", {}), ("Torch", {"current": "50mA"}), ("Flash", {"current": "200mA"}),
        ("Idle", {"fade": "1ms"}), ("Wake", {}), ("Reload", {}), ("Reset", {}),
        ("Suspend", {}), ("Brightness", {"value": "5%"}), ("Resume", {}),
        ("SimInject", {"device": "pmic", "fault": "flash_ocp"}), ("Apply", {"reload": True}), ("Status", {}),
        ("SimSet", {"input": "video", "on": False}), ("SimClear", {}), ("SimPowerCycle", {}),
    ]  # fmt: skip
    methods = {name for name, member in interface.members.items() if isinstance(member, scanner._Method)}
    assert {method for method, _ in calls} == methods - {"Monitor"}
    for method, parameters in calls:
        reply = caller.ask(method, **parameters).reply()
        assert conforms(reply["parameters"], interface.get_method(method).out_type, interface), (method, reply)
    desk.processes[0].terminate()
    events = list(iter(follower.reply, None))
    assert [event["continues"] for event in events] == [True] * (len(events) - 1) + [False]
    assert all(conforms(event["parameters"], interface.get_method("Monitor").out_type, interface) for event in events)


def test_wrong_calls_get_the_standard_errors(desk):
    desk.serve()
    caller = desk.connect()

    def error(method, **parameters):
        reply = caller.ask(method, **parameters).reply()
        return reply["error"].removeprefix("org.varlink.service."), *reply["parameters"].values()

    assert error("Explode") == ("MethodNotFound", f"{INTERFACE}.Explode")
    assert error("Other.Status") == ("InterfaceNotFound", f"{INTERFACE}.Other")
    assert error("Brightness", value=5) == ("InvalidParameter", "value")
    assert error("Apply", loaded="x") == ("InvalidParameter", "loaded")
    assert error("SimInject", device="pmic") == ("InvalidParameter", "fault")
    assert error("Monitor") == ("ExpectedMore",)
    assert error("Apply", state="")[0] == f"{INTERFACE}.Refused"


def test_calls_can_be_pipelined_and_one_way(desk):
    desk.serve()
    caller = desk.connect().ask("Brightness", ["oneway"], value="10%").ask("Brightness", value="+5%").ask("Status")
    assert caller.reply()["parameters"]["outputs"]["backlight"]["percent"] == 15
    assert caller.reply()["parameters"]["state"] == "on"


@pytest.mark.parametrize(("group", "mode"), [(None, 0o600), ("ours", 0o660), ("no-such-group", 0o600)])
def test_the_socket_is_open_to_its_owner_and_one_group(desk, group, mode):
    ours = grp.getgrnam("daemon") if os.geteuid() == 0 else grp.getgrgid(os.getegid())
    service = desk.serve(*(["--group", ours.gr_name if group == "ours" else group] if group else []), umask=0)
    found = desk.socket.stat()
    assert stat.S_IMODE(found.st_mode) == mode
    assert found.st_gid == (ours.gr_gid if group == "ours" else os.getegid())
    assert ("only its owner can use it" in service.err) == (group == "no-such-group")


def test_a_folder_too_deep_for_a_socket_address(desk, monkeypatch):
    monkeypatch.setenv("SEQENGINE_DIR", str(desk.dir / ("deep" * 30)))
    desk.serve()
    assert desk.json("status")["service"]
