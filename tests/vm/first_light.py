"""The exported Linux program, built on the host: for a running guest, or in an image from initramfs-tools."""

import base64
import gzip
import tempfile
from pathlib import Path

from seqengine.bringup.export.formats import export
from seqengine.schema.profile import load_board
from tests.vm import host
from tests.vm.image import BOOT_MODULES, ensure_image
from tests.vm.machine import Machine
from tests.vm.root import CHECKOUT, GUEST, Root

PROGRAM = "/usr/local/sbin/seqengine-first-light"
CONFIGURATION = "/etc/initramfs-tools"
# Small enough for the guest's serial port to take in one request.
CHUNK = 60_000


def build(profile: str, static: bool = True) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "light.c").write_text(export(load_board(f"{GUEST}/profiles/{profile}.toml"), "linux-c", "on"))
        options = ("-O2", "-s", "-Wall", "-Wextra", "-Werror", *["-static"] * static)
        host.run("gcc", *options, "-o", "light", "light.c", cwd=Path(folder))
        return Path(folder, "light").read_bytes()


def install(vm: Machine, program: bytes) -> None:
    text = base64.b64encode(gzip.compress(program)).decode()
    vm.run(": > /run/program.b64")
    for start in range(0, len(text), CHUNK):
        vm.run("cat >> /run/program.b64", stdin=text[start : start + CHUNK])
    vm.run(f"base64 -d /run/program.b64 | gunzip | install /dev/stdin {PROGRAM}; rm /run/program.b64")


def make_initramfs(profile: str, folder: Path) -> Path:
    """Runs Debian's mkinitramfs with the files of examples/initramfs as they are, and the bench's own beside them."""
    tree, archive = folder / "tree", folder / "initrd.img"
    try:
        root = Root(ensure_image(), tree)
        root.write(PROGRAM, build(profile), 0o755)
        for part in ("hooks", "scripts"):
            root.copy(CHECKOUT / "examples/initramfs" / part, f"{CONFIGURATION}/{part}")
        root.copy(GUEST / "initramfs", CONFIGURATION)
        root.write(f"{CONFIGURATION}/conf.d/bench", "MODULES=list\nRESUME=none\n")
        root.write(f"{CONFIGURATION}/modules", "".join(f"{name}\n" for name in (*BOOT_MODULES, "uhid", "hid-cp2112")))
        root.run("mkinitramfs -c gzip -l 1 -o /initrd.img $(ls /lib/modules); chmod 644 /initrd.img")
        archive.write_bytes((tree / "initrd.img").read_bytes())
    finally:
        host.remove_tree(tree)
    return archive
