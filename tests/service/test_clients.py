"""Rude clients get nothing but their own trouble."""

import json
import os
import signal
import socket
from contextlib import suppress

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seqengine.service.client import INTERFACE, MAX_MESSAGE_BYTES
from seqengine.service.listener import MAX_CLIENTS, MAX_FOLLOWERS
from tests.service.harness import QUICK_POLL, message, until


def test_the_limit_on_a_message_is_exact(desk):
    desk.serve()
    for size, served in ((MAX_MESSAGE_BYTES, True), (MAX_MESSAGE_BYTES + 1, False)):
        caller = desk.connect()
        caller.sendall(message("Status")[:-1].ljust(size) + b"\0")
        assert (caller.reply() is not None) == served
    assert desk.sim("brightness", "5" * MAX_MESSAGE_BYTES).status == 1


def test_what_is_not_varlink_is_hung_up_on(desk):
    desk.serve()
    for garbage in (b"", b"GET / HTTP/1.0", b"\xff\xfe{", b"[]", b"{}", b'{"method":1}', b"[" * 8000, b"1" * 8000):
        caller = desk.connect()
        caller.sendall(garbage + b"\0")
        assert caller.reply() is None


def test_a_slow_client_and_a_half_closed_one_are_answered(desk):
    desk.serve()
    slow, call = desk.connect(), message("Status")
    for index in range(0, len(call), 20):
        assert desk.json("status")["state"] == "on"
        slow.sendall(call[index : index + 20])
    slow.shutdown(socket.SHUT_WR)
    assert slow.reply()["parameters"]["state"] == "on"
    assert slow.reply() is None


def test_reaching_the_client_limit_delays_neither_a_suspend_nor_a_fault(desk):
    desk.write("rt4831a", QUICK_POLL)
    desk.serve()
    followers = [desk.connect().ask("Monitor", ["more"]) for _ in range(MAX_FOLLOWERS)]
    assert all(follower.reply()["continues"] for follower in followers)
    assert desk.connect().ask("Monitor", ["more"]).reply()["error"] == f"{INTERFACE}.Refused"
    silent = [desk.connect() for _ in range(MAX_CLIENTS)]
    desk.connect().sendall(b'{"method":')
    desk.connect().sendall(message("Status") * 100)  # and reads none of the answers
    desk.json("suspend")
    assert desk.is_in("off")
    assert silent[0].reply() is None
    desk.json("resume")
    desk.json("sim", "inject", "pmic", "positive_short")
    assert until(lambda: followers[0].reply()["parameters"]["event"] == "shutdown")


def test_a_suspend_goes_ahead_of_the_queue(desk):
    service = desk.serve()
    service.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, service.pid, os.WSTOPPED)
    queue = [desk.connect().ask("Status") for _ in range(MAX_CLIENTS // 2)]
    desk.connect().ask("Suspend")
    service.send_signal(signal.SIGCONT)
    assert {caller.reply()["parameters"]["state"] for caller in queue} == {"suspend"}


def test_a_client_that_never_reads_is_dropped(desk):
    desk.serve()
    call = {"method": "org.varlink.service.GetInterfaceDescription", "parameters": {"interface": INTERFACE}}
    deaf = desk.connect()

    def dropped():
        with suppress(ConnectionError):
            deaf.sendall((json.dumps(call).encode() + b"\0") * 200)
            return False
        return True

    assert until(dropped)
    assert desk.json("status")["state"] == "on"


def test_no_call_brings_the_service_down(desk):
    desk.write("rt4832a", ("320ms", "32ms"))
    service, caller = desk.serve(), desk.connect()
    words = ["", "on", "off", "pmic", "flash", "0", "-5%", "100mA", "1e9%", "999999999999s", "\ud800", "\0", "\x1b[2J"]
    values = st.sampled_from(words) | st.text(max_size=8) | st.sampled_from([None, True, 2**70, float("nan"), [], {}])
    methods = {
        "Plan": "state", "Apply": "state trial reload", "Reload": "trial", "Brightness": "value output fade",
        "Torch": "current output", "Flash": "current output", "Reset": "device keep_bias", "SimPowerCycle": "device",
        "SimInject": "device fault", "Idle": "state fade", "Wake": "fade",
    }  # fmt: skip

    @settings(derandomize=True, database=None, deadline=None, max_examples=120, suppress_health_check=list(HealthCheck))
    @given(st.sampled_from(sorted(methods)), st.data())
    def call(method, data):
        parameters = data.draw(st.dictionaries(st.sampled_from(methods[method].split()), values, min_size=1))
        assert "parameters" in caller.ask(method, **parameters).reply()

    call()
    assert service.poll() is None
    assert "\x1b" not in service.err
