"""Writing a profile and the units into a system or an image."""

import glob
import os
import re
import sys
from contextlib import suppress

from seqengine.bringup.check import prove
from seqengine.errors import InputError
from seqengine.model.board import Flash
from seqengine.model.files import MAX_TOML_BYTES, chip_path, read_bytes, shipped
from seqengine.model.text import listing, quote
from seqengine.service import image, units, writable_code
from seqengine.service.code_paths import find_script
from seqengine.store import cache, records
from seqengine.store.places import DEFAULT_PROFILE, SYSTEM

_OWN_FOLDERS = (os.path.dirname(DEFAULT_PROFILE), SYSTEM["state"], SYSTEM["cache"])
_FILE_MODE, _FOLDER_MODE = 0o644, 0o755


def install(profile: str, root: str, oneshot: bool, group: str, program: str | None) -> dict[str, list[str]]:
    """Writes the profile, the cache and the units. Whatever can refuse the install is checked first."""
    loaded = cache.validate(profile)
    if problems := prove(loaded.board).problems:
        raise InputError(*(f"{profile}: {problem}" for problem in problems))
    if oneshot and loaded.board.lines():
        raise InputError(
            f"{profile}: a one-shot unit cannot hold {listing(loaded.board.lines(), 'and')}; drop --oneshot"
        )
    if oneshot and any(isinstance(output, Flash) for output in loaded.board.states["on"].values()):
        raise InputError(f'{profile}: a one-shot unit cannot time the torch of state "on"; drop --oneshot')
    if oneshot and (followed := [*loaded.board.inputs, *loaded.board.class_devices().values()]):
        raise InputError(f"{profile}: a one-shot unit cannot follow {listing(followed, 'and')}; drop --oneshot")
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_.-]{0,31}", group):
        raise InputError(f"--group: {quote(group)} cannot be a group's name; use one such as video")

    def inside(path: str) -> str:
        return os.path.join(image.resolve(root, os.path.dirname(path)), os.path.basename(path))

    command, warnings = _command(program, root), list(loaded.board.warnings)
    if not os.path.lexists(inside(command[0])):
        warnings.append(f"the units run {command[0]}, which is not under {quote(root)}; install it there")
    early_resume = None if oneshot else _early_resume(root, command[0])
    theirs = _users_files(loaded) | {
        os.path.join(units.FOLDER, name): text.encode()
        for name, text in units.render(loaded.board, command, group, early_resume).items()
    }
    ours = {os.path.join(SYSTEM["cache"], cache.entry_name(DEFAULT_PROFILE)): cache.pack(loaded)}
    wanted, unwanted = (units.BOOT, units.SERVICE) if oneshot else (units.SERVICE, units.BOOT)
    links = {
        f"{units.FOLDER}/sysinit.target.wants/{wanted}": wanted,
        f"{units.FOLDER}/sleep.target.wants/{units.SLEEP}": units.SLEEP,
        f"{units.FOLDER}/sleep.target.wants/{units.RESUME}": units.RESUME,
    }
    try:
        for folder in _OWN_FOLDERS:
            _make_folder(image.resolve(root, folder))
            if not os.path.islink(inside(folder)):  # a link may lead to a folder that others share
                os.chmod(inside(folder), _FOLDER_MODE)
        for path, content in theirs.items():
            if backup := _back_up(inside(path), content):
                warnings.append(f"the {os.path.basename(path)} that was there is kept as {backup}")
        _remove_drop_ins(image.resolve(root, units.FOLDER), keep=[inside(path) for path in theirs])
        for path, content in (theirs | ours).items():
            _write(inside(path), content)
        for path in (*links, f"{units.FOLDER}/sysinit.target.wants/{unwanted}"):
            with suppress(FileNotFoundError):
                os.unlink(inside(path))
        for path, unit in links.items():
            _make_folder(os.path.dirname(inside(path)))
            os.symlink(f"../{unit}", inside(path))
    except OSError as error:
        raise InputError(
            f"{error.filename}: {error.strerror}; run as root, or give --root a folder that you can write"
        ) from None
    return {
        "files": [inside(path) for path in (*theirs, *ours, *links)],
        "units": [wanted, units.SLEEP, units.RESUME],
        "warnings": warnings + writable_code.warnings_for(root, command[0]),
    }


def _remove_drop_ins(folder: str, keep: list[str]) -> None:
    """Gives systemd-backlight back the devices that an earlier profile followed."""
    for path in glob.glob(os.path.join(glob.escape(folder), "systemd-backlight@*.service.d", units.DROP_IN)):
        if path not in keep and not os.path.islink(os.path.dirname(path)):
            os.unlink(path)
            with suppress(OSError):  # it holds other files
                os.rmdir(os.path.dirname(path))


def _make_folder(path: str) -> None:
    """Makes a folder and its missing parents. One that is there keeps its mode."""
    if path and not os.path.isdir(path):
        _make_folder(os.path.dirname(path.rstrip("/")))
        os.makedirs(path, _FOLDER_MODE, exist_ok=True)
        os.chmod(path, _FOLDER_MODE)


def _write(path: str, content: bytes) -> None:
    _make_folder(os.path.dirname(path))
    records.replace(path, content, durable=True, mode=_FILE_MODE)


def _users_files(loaded: cache.Loaded) -> dict[str, bytes]:
    """The profile, and its own chip files at the same places beside it."""
    files = {DEFAULT_PROFILE: read_bytes(loaded.path, MAX_TOML_BYTES)}
    for reference in filter(None, loaded.digests):
        source, target = chip_path(reference, loaded.path) or "", chip_path(reference, DEFAULT_PROFILE) or ""
        if source not in shipped("chips").values() or source != target:
            if not target.startswith(os.path.dirname(DEFAULT_PROFILE) + "/") or target == DEFAULT_PROFILE:
                raise InputError(f"{loaded.path}: the chip file {quote(reference)} cannot be installed with the "
                                 'profile; put it beside the profile, as in chip = "./mychip.toml"')  # fmt: skip
            files[target] = read_bytes(source, MAX_TOML_BYTES)
    return files


def _back_up(path: str, content: bytes) -> str | None:
    with suppress(FileNotFoundError), open(path, "rb") as file:
        if (old := file.read()) != content:
            backup = next(name for n in range(1, sys.maxsize) if not os.path.exists(name := f"{path}.~{n}~"))
            _write(backup, old)
            return backup
    return None


def _is_plain(path: str) -> bool:
    return os.path.isabs(path) and path.isprintable() and not set(path) & set("$\\\"'")


def _early_resume(root: str, program: str) -> tuple[str, str] | None:
    """Finds the program's Python and its early_resume.py. Without them, a resume is only slower."""
    found = find_script(root, program, "seqengine/service/early_resume.py")
    return found if found and all(map(_is_plain, found)) else None


def _command(program: str | None, root: str) -> list[str]:
    """Finds the program for the units to run: the one that was named; else an image's own; else the one that is
    running.
    """
    if program is not None:
        if not _is_plain(program):
            raise InputError(f"--exec: {quote(program)} cannot be run by a unit; give a plain, absolute path")
        return [program]
    for path in ("/usr/bin/seqengine", "/usr/local/bin/seqengine") if os.path.realpath(root) != "/" else ():
        if os.path.lexists(os.path.join(root, path.lstrip("/"))):
            return [path]
    script = os.path.join(os.path.dirname(sys.executable), "seqengine")
    return [script] if os.path.exists(script) else [sys.executable, "-m", "seqengine"]
