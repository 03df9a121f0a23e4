"""A bare `resume` asks the service before it loads anything, and must still report as any command does."""

import os
import subprocess
import sys

from seqengine.service import early_resume
from tests.service.harness import Process


def resume(desk, **environment):
    process = Process(["resume"], desk.folder / "resume", env=os.environ | environment)
    return process.end(), process.out + process.err


def test_it_reports_success_failure_and_the_lack_of_a_service(desk):
    service = desk.serve()
    desk.json("suspend")
    status, said = resume(desk)
    assert (status, "+ backlight" in said, desk.is_in("on")) == (0, True, True)

    desk.json("suspend"), desk.json("sim", "inject", "pmic", "positive_short")
    status, said = resume(desk)
    assert (status, "error: pmic: positive_short" in said) == (3, True)

    service.kill(), service.wait()
    status, said = resume(desk)
    assert (status, "there is no profile" in said) == (1, True)


def ask_early(desk, invocation):
    """The first command of the resume unit."""
    command = [sys.executable, "-I", "-S", early_resume.__file__, desk.socket, desk.dir / f"resume-reply-{invocation}"]
    done = subprocess.run(command, capture_output=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, b"")


def test_the_units_second_command_reports_what_its_first_did(desk):
    desk.serve(), desk.json("suspend")
    ask_early(desk, "1")
    assert desk.is_in("on")
    status, said = resume(desk, INVOCATION_ID="1")
    assert (status, "+ backlight" in said) == (0, True)

    desk.json("suspend"), desk.json("sim", "inject", "pmic", "positive_short")
    ask_early(desk, "2")
    desk.json("sim", "clear"), desk.json("apply")  # so that asking again would succeed
    status, said = resume(desk, INVOCATION_ID="2")
    assert (status, "error: pmic: positive_short" in said) == (3, True)
    assert list(desk.dir.glob("resume-reply-*")) == []


def test_a_reply_that_is_cut_short_or_another_runs_does_not_stand_for_a_resume(desk):
    desk.serve(), desk.json("suspend")
    ask_early(desk, "1")
    (desk.dir / "resume-reply-2").write_bytes((desk.dir / "resume-reply-1").read_bytes()[:-1])
    for environment in ({"INVOCATION_ID": "2"}, {"INVOCATION_ID": "3"}, {}):
        desk.json("suspend")
        assert (resume(desk, **environment)[0], desk.is_in("on")) == (0, True)


def test_with_no_service_the_first_command_leaves_all_to_the_second(desk):
    desk.dir.mkdir()
    ask_early(desk, "1")
    assert list(desk.dir.iterdir()) == []


def test_help_and_usage_read_the_same_with_no_search_for_translations(desk):
    for words in (["--help"], ["apply", "--help"], ["apply", "--nonsense"]):
        process = desk.spawn(*words)
        assert (process.end(), process.out, process.err) == desk.run(*words)
