"""Build the modules that Debian's kernel lacks: two of Linux's own drivers, unedited, and ours in `kernel/`.

The headers and the sources are unpacked into a scratch folder, and nothing of them is installed on the host.
"""

import os
import shutil
from pathlib import Path

from tests.vm import host

# The kernel's Makefile names its compiler, and its prebuilt tools link to the two libraries.
HOST_PACKAGES = ("make", "gcc-12", "libelf1", "libssl3", "xz-utils")
LINUX_SOURCES = ("drivers/leds/uleds.c", "drivers/pwm/pwm-pca9685.c")
OUR_SOURCES = tuple(sorted((Path(__file__).parent / "kernel").glob("*.c")))
NAMES = tuple(Path(source).stem for source in (*LINUX_SOURCES, *OUR_SOURCES))


def build(
    release: str,
    scratch: Path,
    linux_sources: tuple[str, ...] = LINUX_SOURCES,
    our_sources: tuple[Path, ...] = OUR_SOURCES,
    names: tuple[str, ...] = NAMES,
) -> list[Path]:
    """Return the .ko files of `names` for a kernel release, such as 6.1.0-40-amd64. By default, the image's."""
    series = ".".join(release.split(".")[:2])
    tree, folder = scratch / "tree", scratch / "modules"
    folder.mkdir(parents=True)
    headers, common = f"linux-headers-{release}", f"linux-headers-{release.removesuffix('-amd64')}-common"
    source = f"linux-source-{series}"

    host.run("apt-get", "download", headers, common, f"linux-kbuild-{series}", source, cwd=scratch)
    for package in scratch.glob("*.deb"):
        host.run("dpkg", "--extract", package, tree)
    usr_src = tree / "usr/src"
    # Debian's has the absolute path of an installed package.
    (usr_src / headers / "Makefile").write_text(f"include {usr_src / common}/Makefile\n")

    # With --occurrence, tar stops at the last of these, and does not read all 1.3 GB.
    extract = ("tar", "--extract", "--occurrence", "--transform=s,.*/,,", "--file", usr_src / f"{source}.tar.xz")
    host.run(*extract, *(f"{source}/{path}" for path in linux_sources), cwd=folder)
    for file in our_sources:
        shutil.copy(file, folder)
    (folder / "Kbuild").write_text("".join(f"obj-m += {name}.o\n" for name in names))

    # BTF would need pahole and the kernel's own vmlinux.
    options = (f"--jobs={os.cpu_count() or 1}", f"M={folder}", "CONFIG_DEBUG_INFO_BTF_MODULES=")
    # An outer make, such as that of `make test-vm`, must not pass its variables on.
    host.run("env", "--unset=MAKEFLAGS", "make", "-C", usr_src / headers, *options, "modules")
    return [folder / f"{name}.ko" for name in names]
