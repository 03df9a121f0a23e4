"""`plan` and `doctor` change nothing."""

import json

from tests.vm.bench import Bench, changes
from tests.vm.expected import FLAGS
from tests.vm.guest.recorder import Event
from tests.vm.machine import Machine


def assert_only_looked(events: list[Event]) -> None:
    read = {event["register"] + n for event in events if event["kind"] == "read" for n in range(len(event["data"]))}
    assert changes(events) == []
    assert 0x05 in read
    assert FLAGS not in read  # Reading them would clear them.


def assert_planning_only_looks(bench: Bench) -> None:
    with bench.recording() as events:
        assert bench.line_events("seqengine plan dim --json > /tmp/plan.json") == []

    assert_only_looked(events)
    # One write shows that it began from the lit panel. 1 mA is code 927.
    ops = json.loads(bench.vm.run("cat /tmp/plan.json").stdout)["ops"]
    assert [(op["register"], op["data"]) for op in ops if op["op"] == "write"] == [(0x04, [0x07, 0x73])]


def test_a_live_plan_with_no_service(vm: Machine, bench: Bench) -> None:
    bench.install("panel")
    vm.run("seqengine apply")

    assert_planning_only_looks(bench)


def test_a_live_plan_through_the_service(vm: Machine, bench: Bench) -> None:
    bench.install("panel")
    # The service's own polls read the flags, and the bus does not say who asked.
    vm.run("""printf '[faults]\\npoll = "60s"\\n' >> /etc/seqengine/panel.toml; systemctl start seqengine""")

    assert_planning_only_looks(bench)


def test_doctor_finds_a_served_panel_well(bench: Bench) -> None:
    bench.serve("panel")

    with bench.recording() as events:
        checks = bench.report("doctor")["checks"]

    assert changes(events) == []
    assert [(check["result"], check["detail"]) for check in checks] == [
        ("ok", "/dev/i2c-0 opens, and no kernel driver owns 0x11"),
        ("ok", "answers as RT4831A"),
        ("ok", "gpiochip0:0 is held by the service"),
        ("ok", "gpiochip0:1 is held by the service"),
        ("ok", "systemd holds 2 of 2 lines for seqengine.service"),
    ]
