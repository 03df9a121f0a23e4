"""What users see of a run of commands, held against a transcript. It uses only what is public.

A transcript has each command with its exit status, its answer and its writes and edges. Waits are left out, as
their lengths depend on the time between two commands. SEQENGINE_RECORD=1 writes the transcripts again.
"""

import json
import os
from pathlib import Path

import pytest

PANEL = """apply | status | brightness 40% | brightness +5% | brightness | brightness 101% | brightness 0
| brightness 3mA | suspend | suspend | status | resume | resume | apply dim | reset | status | apply nowhere
| apply off | status | brightness 5% | suspend | resume | apply | plan off | apply off"""
FLASH = """apply | flash 300mA | flash 900mA | torch off | reset --keep-bias | suspend | flash | resume | status
| apply off | status"""
SHORT = """sim inject pmic negative_short | apply | status | brightness 5% | reset | suspend | sim clear | apply off
| status"""
SCRIPTS = {
    **{name: (name, PANEL) for name in ("rt4831a", "ktz8864a", "rt4831a-dual", "rt9285b")},
    "flash": ("rt4832a", FLASH),
    "short": ("rt4831a", SHORT),
}


def described(result):
    document = json.loads(result.out)
    yield f"exit {result.status}"
    yield from (f"{key}: {document[key]}" for key in ("errors", "state", "engine", "deferred") if key in document)
    yield from (" ".join(op["text"]) for op in document.get("ops", ()) if op["op"] != "wait")
    for name, output in document.get("outputs", {}).items():
        yield f"{name}: " + " ".join(f"{key}={output[key]}" for key in ("on", "current_ua") if key in output)
    yield from (f"fault: {fault['name']} latched={fault['latched']}" for fault in document.get("faults", ()))


@pytest.mark.parametrize("name", SCRIPTS)
@pytest.mark.parametrize("host", ["alone", "service"])
def test_the_transcript_is_unchanged(desk, name, host):
    profile, script = SCRIPTS[name]
    desk.write(profile)
    if host == "service":
        desk.serve("off")
    lines = []
    for command in (command.strip() for command in script.split("|")):
        lines += [f"$ {command}", *(f"  {line}" for line in described(desk.sim(*command.split(), "--json")))]
    transcript = Path(__file__).with_name("transcripts") / f"{name}-{host}.txt"
    if os.environ.get("SEQENGINE_RECORD"):
        transcript.write_text("\n".join(lines) + "\n")
    assert lines == transcript.read_text().splitlines()
