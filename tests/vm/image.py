"""Build and cache what rarely changes: Debian's stock kernel, an initramfs and a bare root.

`python -m tests.vm.image` fills the cache ahead of the tests.
"""

import fcntl
import hashlib
import os
import platform
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from tests.vm import host, modules

SUITE = "bookworm"
VENV = "/opt/seqengine"
USER = "desktop"
HOST_PACKAGES = ("qemu-system-x86", "debootstrap", "busybox-static", "kmod", "cpio", "e2fsprogs")
GUEST_PACKAGES = ("systemd", "systemd-sysv", "dbus", "udev", "kmod", "python3", "python3-venv", "i2c-tools", "strace")
INITRAMFS_PACKAGES = ("initramfs-tools-core",)
DESKTOP_PACKAGES = ("libpam-systemd", "brightnessctl", "brightness-udev")
BOOT_MODULES = ("virtio_pci", "virtio_blk", "crc32c_generic", "ext4")
# With no driver for QEMU's own SMBus, the bridge is always bus 0.
GUEST_MODULES = ("autofs4", "i2c-dev", "i2c-stub", "uhid", "hid-cp2112", "pwm_bl", "bochs", *modules.NAMES)

# The root is read-only until systemd-remount-fs has run, as after Debian's own initramfs.
INIT = f"""\
#!/bin/busybox sh
set -e
busybox mount -t devtmpfs dev /dev
for module in {" ".join(BOOT_MODULES)}; do busybox modprobe $module; done
busybox mount -t ext4 -o ro /dev/vda /root
exec busybox switch_root /root /sbin/init
"""


@dataclass(frozen=True)
class Image:
    directory: Path

    @property
    def kernel(self) -> Path:
        return self.directory / "vmlinuz"

    @property
    def initramfs(self) -> Path:
        return self.directory / "initramfs.cpio"

    @property
    def root(self) -> Path:
        return self.directory / "root.tar"


def ensure_image() -> Image:
    # QEMU's ARM boards have no S3, and the root is prepared by running its programs in a chroot.
    if platform.machine() != "x86_64":
        raise host.BenchError(f"the bench needs an x86_64 host, not {platform.machine()}")
    host.install_missing((*HOST_PACKAGES, *modules.HOST_PACKAGES))

    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "seqengine-vm"
    cache.mkdir(parents=True, exist_ok=True)
    inputs = (Path(__file__), Path(modules.__file__), *modules.OUR_SOURCES)
    recipe = hashlib.sha256(b"".join(file.read_bytes() for file in inputs)).hexdigest()[:16]
    image = Image(cache / recipe)
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not image.directory.exists():
            scratch = cache / "building"
            host.remove_tree(scratch)
            _build(scratch).directory.rename(image.directory)
            host.remove_tree(scratch)
    return image


def _build(scratch: Path) -> Image:
    image = Image(scratch / "image")
    image.directory.mkdir(parents=True)
    host.apt_get("update")
    mirror = _mirror()
    kernel = _unpack_kernel(scratch / "kernel")
    kernel.add_modules(modules.build(kernel.release, scratch / "modules"))
    shutil.copy(kernel.tree / f"boot/vmlinuz-{kernel.release}", image.kernel)
    _build_initramfs(kernel, scratch / "initramfs", image.initramfs)
    _build_root(kernel, mirror, scratch / "root", image.root)
    os.sync()
    return image


def _mirror() -> str:
    query = ("--format", "$(REPO_URI)", "Origin: Debian", f"Codename: {SUITE}")
    if mirrors := host.run("apt-get", "indextargets", *query).split():
        return mirrors[0]
    raise host.BenchError(f"the guest is built from the host's apt sources, and they have no Debian {SUITE}")


@dataclass(frozen=True)
class _Kernel:
    tree: Path
    release: str

    def add_modules(self, files: list[Path]) -> None:
        host.run_as_root("install", "-Dm644", "-t", self.tree / f"lib/modules/{self.release}/extra", *files)
        host.run_as_root("depmod", "--basedir", self.tree, self.release)

    def copy_modules(self, names: tuple[str, ...], root: Path) -> None:
        """Copy only these and what they depend on: the full set is 400 MB."""
        modprobe = ("modprobe", "--dirname", self.tree, "--set-version", self.release)
        needed = host.run_as_root(*modprobe, "--show-depends", "--all", *names)
        files = {Path(path) for path in re.findall(r"^insmod (.+\.ko)", needed, re.MULTILINE)}
        files |= set(self.tree.glob("lib/modules/*/modules.builtin*"))
        files |= set(self.tree.glob("lib/modules/*/modules.order"))
        for file in files:
            host.run_as_root("install", "-Dm644", file, root / file.relative_to(self.tree))
        host.run_as_root("depmod", "--basedir", root, self.release)


def _unpack_kernel(tree: Path) -> _Kernel:
    tree.mkdir()
    depends = host.run("apt-cache", "depends", "linux-image-amd64")
    release = re.findall(r"linux-image-(\d\S+)", depends)[0]
    host.run("apt-get", "download", f"linux-image-{release}", cwd=tree)
    host.run("dpkg", "--extract", *tree.glob("*.deb"), tree)
    return _Kernel(tree, release)


def _build_initramfs(kernel: _Kernel, tree: Path, archive: Path) -> None:
    for name in ("bin", "dev", "root"):
        (tree / name).mkdir(parents=True)
    shutil.copy("/bin/busybox", tree / "bin")
    (tree / "init").write_text(INIT)
    (tree / "init").chmod(0o755)
    kernel.copy_modules(BOOT_MODULES, tree)
    names = host.run("find", ".", cwd=tree).encode()
    host.run("cpio", "--create", "--format=newc", "--file", archive, cwd=tree, stdin=names)


def _build_root(kernel: _Kernel, mirror: str, tree: Path, archive: Path) -> None:
    include = ",".join((*GUEST_PACKAGES, *DESKTOP_PACKAGES, *INITRAMFS_PACKAGES))
    host.run_as_root("debootstrap", "--variant=minbase", f"--include={include}", SUITE, tree, mirror)
    kernel.copy_modules((*GUEST_MODULES, *BOOT_MODULES), tree)
    host.run_as_root("cp", kernel.tree / f"boot/config-{kernel.release}", tree / "boot")  # mkinitramfs reads it.
    host.run_as_root("chroot", tree, "/usr/bin/python3", "-m", "venv", VENV)
    host.run_as_root("chroot", tree, "/usr/sbin/useradd", "--create-home", "--user-group", USER)
    unused = ("var/cache/apt/*", "var/lib/apt/lists/*", "usr/share/doc/*", "usr/share/locale/*")
    excludes = [f"--exclude=./{pattern}" for pattern in unused]
    host.run_as_root("tar", "--create", "--numeric-owner", "--file", archive, *excludes, "-C", tree, ".")


if __name__ == "__main__":
    print(ensure_image().directory)
