"""The service and `doctor` both tell when systemd does not hold every line."""

import json

import pytest

from tests.vm.bench import Bench
from tests.vm.machine import Machine

HARDWARE_FAILURE = 3
# Without CONFIG_KCMP, systemd compares inodes, and line requests all share one. The guest has kcmp, and its systemd 252
# counts inodes of no file type as different. So this emulates the outcome: strace makes every kcmp answer "the same".
START_WITHOUT_KCMP = """
    strace -qq -o /dev/null -e trace=kcmp -e inject=kcmp:retval=0 -p 1 &
    trap "kill $!; wait" EXIT
    while grep -q 'TracerPid:.0' /proc/1/status; do sleep 0.1; done
    systemctl start seqengine
"""


def assert_both_tell(bench: Bench, detail: str, next_step: str) -> None:
    doctor = bench.vm.run("seqengine doctor --json", check=False)
    (failed,) = (check for check in json.loads(doctor.stdout)["checks"] if check["result"] != "ok")

    assert doctor.status == HARDWARE_FAILURE
    assert (failed["subject"], failed["result"]) == ("descriptor store", "failed")
    assert failed["detail"].startswith(detail)
    assert next_step in failed["next_step"]
    logged = bench.wait_for_journal("^descriptor store: ", "warning")
    assert logged == f"descriptor store: {failed['detail']}; {failed['next_step']}\n"


def test_a_systemd_that_cannot_tell_line_requests_apart(vm: Machine, bench: Bench) -> None:
    bench.install("panel")
    vm.run(START_WITHOUT_KCMP)

    assert_both_tell(bench, "systemd holds 1 of 2 lines for seqengine.service", "CONFIG_KCMP=y")


@pytest.mark.parametrize(("size", "kind"), [(1, "notify"), (0, "simple")], ids=["too small", "absent"])
def test_a_hand_written_unit(vm: Machine, bench: Bench, size: int, kind: str) -> None:
    bench.install("panel")
    unit = f"[Service]\nType={kind}\nExecStart=/usr/local/bin/seqengine serve\nFileDescriptorStoreMax={size}\n"
    vm.write("/etc/systemd/system/seqengine.service", unit)
    vm.run("systemctl daemon-reload; systemctl start seqengine")
    bench.wait_for_journal("^serving ")

    assert_both_tell(bench, f"systemd holds {size} of 2 lines for seqengine.service", "FileDescriptorStoreMax=2")
