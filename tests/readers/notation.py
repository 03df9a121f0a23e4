"""Events as short text, so that a test reads like the notes of someone who watched the bus."""

from pathlib import Path

from seqengine.bringup.readers.capture import Pause, Transfer, Unread
from seqengine.bringup.readers.detect import parse_capture


def sample(name: str) -> str:
    return (Path(__file__).parent / "samples" / name).read_text()


def notes(text: str, form: str) -> str:
    """`0c=24` is a write, `08=10/30` has a mask, `5000us` is a pause and `?3` is an unread line 3."""
    capture = parse_capture(text, "init")
    assert capture.form == form
    return " ".join(map(note_of, [*capture.events, *(e for each in capture.sequences for e in each.events)]))


def note_of(event: Transfer | Pause | Unread) -> str:
    if isinstance(event, Transfer):
        return f"{event.register:02x}={event.data.hex()}" + (f"/{event.mask:02x}" * (event.mask != 0xFF))
    return f"{event.us}us" if isinstance(event, Pause) else f"?{event.line}"
