"""Telling the form of an init sequence from its content, and handing it to that form's reader."""

import os

from seqengine.bringup.readers import c, devicetree, i2cdump, log, pairs, shell, sigrok, trace
from seqengine.bringup.readers.capture import Capture, Dump, Unread
from seqengine.bringup.readers.events import Events, numbered_lines
from seqengine.bringup.readers.options import NO_OPTIONS, Options
from seqengine.errors import InputError
from seqengine.model.files import read_bytes
from seqengine.model.text import decode

MAX_FILE_BYTES = 32 * 1024 * 1024

_FORMS = (
    "a shell script of i2cset or i2ctransfer, a C driver or C table, a device tree, lines or CSV of register and "
    "value, a log of registers, the kernel's i2c_write or smbus_write trace events, the text of sigrok-cli's I2C "
    "decoder, or i2cdump's output"
)

# The most distinctive first: a trace names i2cset as a task, and almost anything holds two numbers.
_READERS = (
    ("shell", shell.has_shebang, shell.read),
    ("trace", trace.recognises, trace.read),
    ("sigrok", sigrok.recognises, sigrok.read),
    ("i2cdump", i2cdump.recognises, i2cdump.read),
    ("devicetree", devicetree.recognises, devicetree.read),
    ("c", c.recognises, c.read),
    ("shell", shell.recognises, shell.read),
    ("log", log.recognises, log.read),
    ("pairs", pairs.recognises, pairs.read),
)


def read_capture(path: str, options: Options = NO_OPTIONS) -> Capture:
    """Headers are looked for in the file's own folder first."""
    text = decode(read_bytes(path, MAX_FILE_BYTES), path)
    own = (os.path.dirname(os.path.abspath(path)),) if os.path.isfile(path) else ()
    capture = parse_capture(text, path, options._replace(folders=(*own, *options.folders)))
    if options != NO_OPTIONS and capture.form not in ("c", "devicetree"):
        raise InputError(f"{path}: -D and -I are for C and device trees, and this is neither; drop them")
    return capture


def read_dump(path: str) -> Dump:
    text = decode(read_bytes(path, MAX_FILE_BYTES), path)
    capture = parse_capture(text, path) if i2cdump.recognises(text.replace("\xa0", " ")) else None
    if capture is None or capture.dump is None:
        raise InputError(f"{path}: is not a dump of registers; give the output of i2cdump")
    for event in capture.events:
        if isinstance(event, Unread):
            raise InputError(f"{path}:{event.line}: {event.reason}")
    return capture.dump


def parse_capture(text: str, source: str, options: Options = NO_OPTIONS) -> Capture:
    # Web pages and PDFs put no-break spaces into what is copied from them.
    text = text.replace("\xa0", " ")
    if all(line.startswith("#") and not line.startswith("#include") for _, line in numbered_lines(text)):
        cause = "holds only comments" if text.strip() else "is empty"
        raise InputError(f"{source}: {cause}; give {_FORMS}")
    for form, recognises, read in _READERS:
        if recognises(text):
            events = Events(source, options)
            dump = read(text, events)
            return Capture(form, events.found, dump, tuple(events.sequences))
    raise InputError(f"{source}: is in no form that is recognised; give {_FORMS}")
