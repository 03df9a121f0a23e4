"""Stopping, restarting, killing and reloading the service."""

import pytest

from tests.vm.bench import Bench, changes
from tests.vm.expected import AT_40_PERCENT, DIMMED, LIT, PANEL_DOWN, PANEL_UP
from tests.vm.machine import Machine

KILL = "kill -9 $(systemctl show --value -p MainPID seqengine)"
KILL_AND_AWAIT_THE_NEXT = f"""
    {KILL}
    until [ $(systemctl show --value -p NRestarts seqengine) = 1 ] && systemctl -q is-active seqengine; do
        sleep 0.5
    done
"""


def test_a_stop_powers_down_in_order_and_lets_the_lines_go(vm: Machine, bench: Bench) -> None:
    bench.serve("panel")

    assert bench.line_events("systemctl stop seqengine") == ["0 released", "1 released"]
    assert bench.story() == PANEL_DOWN
    assert bench.unit("ActiveState") == "inactive"

    vm.run("systemctl start seqengine")
    assert bench.story() == PANEL_UP


@pytest.mark.parametrize("script", ["systemctl restart seqengine", KILL_AND_AWAIT_THE_NEXT], ids=["restart", "kill"])
def test_a_new_process_takes_over_with_no_blink(vm: Machine, bench: Bench, script: str) -> None:
    bench.serve("panel")
    vm.run("seqengine brightness 40%")
    first = bench.unit("MainPID")

    with bench.recording() as events:
        assert bench.line_events(script) == []

    assert bench.unit("MainPID") not in (first, "0")
    assert changes(events) == []
    assert bench.registers(*DIMMED) == DIMMED
    # The descriptors that came back from the store must drive the lines too.
    vm.run("seqengine apply off")
    assert bench.story() == PANEL_DOWN


def test_a_torch_is_out_after_the_service_is_killed(vm: Machine, bench: Bench) -> None:
    bench.serve("torch")
    # Or it could be the next process that puts it out.
    bench.override("seqengine", "Restart=no")
    vm.run("seqengine torch 100mA")
    assert bench.outputs()["flash"] == 100_000

    vm.run(KILL)
    vm.wait_until("systemctl -q is-failed seqengine")

    assert bench.story() == ["flash on", "flash off"]


def test_a_reload_applies_only_the_difference_and_refuses_a_bad_profile(vm: Machine, bench: Bench) -> None:
    bench.serve("panel")

    with bench.recording() as events:
        vm.run("sed -i 's/80%/40%/' /etc/seqengine/panel.toml; systemctl reload seqengine")
    assert [(event.get("register"), event.get("data")) for event in changes(events)] == [
        (0x04, list(AT_40_PERCENT.values()))
    ]

    with bench.recording() as events:
        refused = vm.run("sed -i 's/29V/30V/' /etc/seqengine/panel.toml; systemctl reload seqengine", check=False)
    assert refused.status != 0
    assert changes(events) == []
    bench.wait_for_journal(r"panel\.toml:[0-9]+: outputs\.backlight\.ovp")
    assert bench.unit("ActiveState") == "active"


def test_the_socket_is_open_to_the_group_and_to_nobody_else(vm: Machine, bench: Bench) -> None:
    bench.serve("panel")
    as_nobody = "setpriv --reset-env --reuid nobody --regid nogroup"

    refused = vm.run(f"{as_nobody} --clear-groups seqengine brightness 40%", check=False)
    assert refused.status == 3
    assert "permission denied; run as root, or join the socket's group" in refused.stderr
    assert bench.registers(*LIT) == LIT

    vm.run(f"{as_nobody} --groups video seqengine brightness 40%")
    assert bench.registers(*DIMMED) == DIMMED
