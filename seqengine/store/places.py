"""Where things are kept. Every client command loads this, so it imports nothing else."""

import os

DEFAULT_PROFILE = "/etc/seqengine/panel.toml"
SYSTEM = {"run": "/run/seqengine", "state": "/var/lib/seqengine", "cache": "/var/cache/seqengine"}
_USER = {
    "run": ("XDG_RUNTIME_DIR", "~/.cache"),
    "state": ("XDG_STATE_HOME", "~/.local/state"),
    "cache": ("XDG_CACHE_HOME", "~/.cache"),
}
_SOCKET = "seqengine.sock"
SYSTEM_SOCKET = os.path.join(SYSTEM["run"], _SOCKET)
RESUME_REPLY = "resume-reply-"  # and systemd's INVOCATION_ID, so that no other command can take it for its own


def place(kind: str, name: str) -> str:
    """A file in the "run", "state" or "cache" folder: the system's for root, and the user's own for others."""
    if folder := os.environ.get("SEQENGINE_DIR"):
        return os.path.join(folder, name)
    if os.geteuid() == 0:
        return os.path.join(SYSTEM[kind], name)
    variable, fallback = _USER[kind]
    return os.path.join(os.environ.get(variable) or os.path.expanduser(fallback), "seqengine", name)


def sockets() -> list[str]:
    """Where a service may be listening, our own place first."""
    own = place("run", _SOCKET)
    return [own] if own == SYSTEM_SOCKET or os.environ.get("SEQENGINE_DIR") else [own, SYSTEM_SOCKET]


def holder_socket() -> str:
    """Where the first-light program holds its lines. It runs as root, whoever asks."""
    return os.path.join(os.environ.get("SEQENGINE_DIR") or SYSTEM["run"], "first-light.sock")


def short_address(path: str) -> tuple[str, int | None]:
    """Returns an address for a socket's path.

    A socket's address holds 107 bytes. A longer path is reached through its folder, which the caller closes.
    """
    if len(os.fsencode(path)) < 108:
        return path, None
    folder = os.open(os.path.dirname(path), os.O_PATH | os.O_DIRECTORY)
    return f"/proc/self/fd/{folder}/{os.path.basename(path)}", folder
