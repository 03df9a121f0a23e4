"""A throw-away copy of the cached root, with the checkout's wheel and the guest-side files in it."""

import sys
from pathlib import Path

from tests.vm import host
from tests.vm.image import VENV, Image

CHECKOUT = Path(__file__).parents[2]
GUEST = Path(__file__).parent / "guest"
PROFILES = "/opt/bench/tests/vm/guest/profiles"
INSTALLS = "/opt/bench/installs"
PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin"

# pip takes a platform tag literally, so name every glibc up to the guest's 2.36.
PLATFORMS = ("manylinux2014_x86_64", *(f"manylinux_2_{minor}_x86_64" for minor in range(17, 37)))
MASKED = (
    # Slow under emulation, or liable to start in the middle of a test.
    *("getty.target", "serial-getty@.service", "timers.target", "e2scrub_reap.service", "user@.service"),
    # These fail without their module.
    *("systemd-binfmt.service", "proc-sys-fs-binfmt_misc.automount"),
)
DROP_INS = {
    # Emulates systemd before 252.19, which unescapes the module's name (%I), so that i2c-dev becomes i2c/dev.
    "modprobe@.service": "[Service]\nExecStart=\nExecStart=-/sbin/modprobe -abq %I\n",
    # Stands for a file system check, so that a unit that does not wait for the remount starts before it.
    "systemd-remount-fs.service": "[Service]\nExecStartPre=/bin/sleep 3\n",
}


class Root:
    """The guest's files before boot. Its programs run in a chroot, at the host's speed."""

    def __init__(self, image: Image, path: Path) -> None:
        self.path = path
        path.mkdir()
        host.run_as_root("tar", "--extract", "--numeric-owner", "--file", image.root, "-C", path)

    def write(self, path: str, content: str | bytes, mode: int = 0o644) -> None:
        data = content.encode() if isinstance(content, str) else content
        # From inside, so that an absolute symlink in the root cannot lead to a file of the host.
        script = 'mkdir -p "${1%/*}/"; cat > "$1"; chmod "$2" "$1"'
        host.run_as_root("chroot", self.path, "sh", "-ec", script, "sh", path, f"{mode:o}", stdin=data)

    def copy(self, source: Path, path: str) -> None:
        """Copy a file, or a directory and all that is in it, to `path`."""
        if source.is_file():
            self.write(path, source.read_bytes(), source.stat().st_mode & 0o777)
        elif source.name != "__pycache__":
            for child in source.iterdir():
                self.copy(child, f"{path}/{child.name}")

    def run(self, script: str) -> str:
        clean = ("env", "-i", f"PATH={PATH}", "LANG=C.UTF-8")
        return host.run_as_root("chroot", self.path, *clean, "sh", "-ec", script)

    def install_product(self, wheels: Path) -> None:
        self.copy(wheels, "/opt/wheels")
        self.run(f"{VENV}/bin/pip install --no-index --no-cache-dir --compile /opt/wheels/*.whl")
        self.run(f"ln -s {VENV}/bin/seqengine /usr/local/bin/")

    def install_bench(self) -> None:
        self.copy(GUEST, "/opt/bench/tests/vm/guest")
        self.write("/etc/hostname", "bench\n")
        self.write("/etc/fstab", "/dev/vda / ext4 defaults 0 0\n")
        # Keeps udev from loading it, so that only the tests that ask for a display pay for one.
        self.write("/etc/modprobe.d/bench.conf", "blacklist bochs\n")
        for unit, text in DROP_INS.items():
            self.write(f"/etc/systemd/system/{unit}.d/bench.conf", text)
        self.run(f"""
            python3 -m compileall -q /opt/bench
            cp /opt/bench/tests/vm/guest/*.service /etc/systemd/system/
            systemctl enable bench-agent.service bench-bridge.service
            systemctl mask {" ".join(MASKED)}
        """)

    def stage_installs(self) -> None:
        """`seqengine install` proves a profile first, which is slow under emulation. So it runs here."""
        self.run(f"""
            export SEQENGINE_DIR=$(mktemp -d)
            for profile in {PROFILES}/*.toml; do
                root={INSTALLS}/$(basename $profile .toml)
                mkdir -p $root/opt; cp --archive --link {VENV} $root/opt  # `install` looks for its Python there
                seqengine install -p $profile --root $root --exec {VENV}/bin/seqengine
                rm -r $root/opt
            done
        """)

    def pack(self, disk: Path) -> Path:
        disk.touch()
        host.run_as_root("mke2fs", "-q", "-t", "ext4", "-d", self.path, disk, "1G")
        return disk


def build_wheels(directory: Path) -> Path:
    """Build the checkout's wheel, and put beside it all that it needs on the guest's Python."""
    host.run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", directory, CHECKOUT)
    guest = ("--python-version=3.11", "--only-binary=:all:", *(f"--platform={tag}" for tag in PLATFORMS))
    host.run(sys.executable, "-m", "pip", "download", *guest, "--dest", directory, *directory.glob("*.whl"))
    return directory
