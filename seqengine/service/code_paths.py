"""Finding the files that a Python program loads, in a system or an image, without running it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatch

from seqengine.errors import InputError
from seqengine.service import image

_SEARCH_PATH = ("/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin")  # systemd's
_LIBRARY_PARENTS = ("lib", "lib64", "local/lib")
_SITE_FOLDERS = ("site-packages", "dist-packages")
_CODE_ENDINGS = (".py", ".pyc", ".so", ".pth")
_MOST_BYTES = 64 * 1024
# pip writes a shell script with this second line when the interpreter's path is long or has a space.
_PIP_EXEC = re.compile(r"""'''exec' ["']?(/.+?)["']? "\$0\"""")


def code_paths(root: str, program: str) -> list[str]:
    """Lists the program, its interpreters, their libraries with the top level of each, and all of seqengine.

    The paths are the image's own. They may hold links, and need not exist.
    """
    paths = [program, *_interpreters(root, program)]
    for prefix in _prefixes(root, paths[-1]):
        paths.append(os.path.join(prefix, "pyvenv.cfg"))
        for library in _libraries(root, prefix):
            paths.append(library)
            paths += [path for path in _entries(root, library) if _is_importable(root, path)]
            paths += _tree(root, os.path.join(library, "seqengine"), set())
    return paths


def find_script(root: str, program: str, name: str) -> tuple[str, str] | None:
    """Returns the program's Python and the path of a file in its libraries; None if either cannot be found."""
    python = [program, *_interpreters(root, program)][-1]
    if not (os.path.isabs(python) and os.path.basename(python).startswith("python")):
        return None
    paths = (os.path.join(folder, name) for prefix in _prefixes(root, python) for folder in _libraries(root, prefix))
    return next(((python, path) for path in paths if os.path.isfile(_on_host(root, path))), None)


def _prefixes(root: str, python: str) -> list[str]:
    """A virtual environment is beside the link to the interpreter. The standard library is beside its target."""
    return list(dict.fromkeys(os.path.dirname(os.path.dirname(path)) for path in (python, _target(root, python))))


def _interpreters(root: str, program: str) -> list[str]:
    """Lists what a script's first lines name, Python last."""
    first, second = [*_lines(root, program), "", ""][:2]
    words = first[2:].split() if first.startswith("#!") else []
    if words and (python := _PIP_EXEC.match(second)):
        return [words[0], python[1]]
    if words and os.path.basename(words[0]) == "env":
        names = [word for word in words[1:] if not word.startswith("-") and "=" not in word][:1]
        candidates = [os.path.join(folder, name) for name in names for folder in _SEARCH_PATH]
        return [words[0], *[path for path in candidates if os.path.isfile(_on_host(root, path))][:1]]
    return words[:1]


def _libraries(root: str, prefix: str) -> list[str]:
    """Lists the folders that Python imports from, with those that a .pth file adds, as for an editable install."""
    candidates = [path for parent in _LIBRARY_PARENTS for path in _entries(root, os.path.join(prefix, parent))]
    standard = [path for path in candidates if fnmatch(os.path.basename(path), "python3*")]
    sites = [os.path.join(folder, name) for folder in standard for name in _SITE_FOLDERS]
    added = [
        os.path.join(site, line.rstrip())
        for site in sites
        for path in _entries(root, site)
        if path.endswith(".pth")
        for line in _lines(root, path)
        if line.strip() and not line.startswith(("#", "import ", "import\t"))
    ]
    return [folder for folder in (*standard, *sites, *added) if os.path.isdir(_on_host(root, folder))]


def _is_importable(root: str, path: str) -> bool:
    is_package = os.path.basename(path).isidentifier() and os.path.isdir(_on_host(root, path))
    return is_package or path.endswith(_CODE_ENDINGS)


def _tree(root: str, path: str, seen: set[str]) -> Iterator[str]:
    yield path
    if (target := _target(root, path)) not in seen:
        seen.add(target)
        for entry in _entries(root, target):
            yield from _tree(root, entry, seen)


def _target(root: str, path: str) -> str:
    """Follows the links of a path. One that cannot be followed leads to no code, as /dev/null does."""
    with suppress(InputError, OSError):
        return image.steps(root, path)[-1]
    return os.devnull


def _on_host(root: str, path: str) -> str:
    return image.on_host(root, _target(root, path))


def _entries(root: str, folder: str) -> list[str]:
    with suppress(OSError, ValueError):
        return [os.path.join(folder, name) for name in sorted(os.listdir(_on_host(root, folder)))]
    return []


def _lines(root: str, path: str) -> list[str]:
    if os.path.isfile(found := _on_host(root, path)):
        with suppress(OSError), open(found, "rb") as file:
            return os.fsdecode(file.read(_MOST_BYTES)).splitlines()
    return []
