"""The modes that `install` leaves, and its warnings about code that someone other than root can change."""

import json
import os
import shutil
import stat
import struct

import pytest

from seqengine.model.files import shipped
from tests.support import ROOT

PROGRAM, LIBRARY = "opt/env/bin/seqengine", "opt/env/lib/python3.11/site-packages"
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


@pytest.fixture(autouse=True)
def _usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def install(desk, image, program="/usr/local/bin/seqengine"):
    result = desk.run("install", "-p", desk.profile, "--root", image, "--exec", program, "--json")
    assert result.status == 0, result.out
    return json.loads(result.out)


def modes(top):
    return {path: stat.filemode(path.stat().st_mode) for path in (top, *top.rglob("*"))}


@pytest.mark.parametrize("umask", [0o000, 0o077], ids=oct)
def test_modes_do_not_depend_on_the_umask(desk, umask):
    image = desk.folder / "image"
    (desk.folder / "chips").mkdir()
    shutil.copy(shipped("chips")["rt4831a"], desk.folder / "chips/own.toml")
    os.umask(umask)
    install(desk, image)
    desk.write("rt4831a", ('chip = "rt4831a"', 'chip = "./chips/own.toml"'))
    install(desk, image)

    found = modes(image)
    assert {image / "etc/seqengine/panel.toml.~1~", image / "etc/seqengine/chips/own.toml"} <= found.keys()
    assert {path: mode for path, mode in found.items() if mode not in ("drwxr-xr-x", "-rw-r--r--")} == {}


def test_its_own_folders_are_mended_and_no_others(desk):
    image = desk.folder / "image"
    for folder in ("etc/seqengine", "etc/systemd", "var/cache/seqengine", "var/lib", "data"):
        (image / folder).mkdir(parents=True)
        (image / folder).chmod(0o777)
    (image / "var/lib/seqengine").symlink_to("../../data")
    install(desk, image)

    still_open = {str(path.relative_to(image)) for path, mode in modes(image).items() if mode == "drwxrwxrwx"}
    assert still_open == {"etc/systemd", "var/lib", "data", "var/lib/seqengine"}


def test_other_commands_leave_no_cache_that_others_can_write(desk):
    os.umask(0)
    assert desk.run("plan", "-p", desk.profile, "--from", "off").status == 0
    assert sorted(modes(desk.dir).values()) == ["-rw-r--r--", "drwxr-xr-x"]


@pytest.fixture
def image(desk):
    """A virtual environment, with links as pip and the manual leave them, and an editable checkout on its path."""
    files = {
        PROGRAM: "#!/opt/env/bin/python\n",
        "opt/env/pyvenv.cfg": "home = /usr/bin\n",
        f"{LIBRARY}/seqengine/service/daemon.py": "",
        f"{LIBRARY}/gpiod/__init__.py": "",
        f"{LIBRARY}/editable.pth": "# a comment\nimport os\n/src/checkout\n",
        "src/checkout/seqengine/cli/main.py": "",
        "src/checkout/README.md": "",
        "usr/bin/python3.11": "\x7fELF",
        "usr/bin/env": "\x7fELF",
        "usr/bin/unrelated": "",
        "bin/sh": "\x7fELF",
        "usr/lib/python3.11/os.py": "",
        "usr/lib/python3/dist-packages/smbus2/__init__.py": "",
    }
    links = {
        "usr/local/bin/seqengine": f"/{PROGRAM}",
        "opt/env/bin/python": "/etc/alternatives/python",
        "etc/alternatives/python": "../../usr/bin/python3.11",
    }
    top = desk.folder / "image"
    for path in files | links:
        (top / path).parent.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        (top / path).write_text(text)
    for path, target in links.items():
        (top / path).symlink_to(target)
    return top


def complaints(desk, image):
    """The first clause of each warning about code, with paths as the image has them."""
    warnings = [text for text in install(desk, image)["warnings"] if "as root" in text]
    return [text.partition(",")[0].removeprefix(f"{image}/") for text in warnings]


def test_what_root_does_not_run_may_be_open(desk, image):
    (image / "usr/bin/unrelated").chmod(0o777)
    (image / "src/checkout/README.md").chmod(0o666)
    (image / "opt").chmod(0o1777)  # as /tmp: nobody can replace another's entry
    assert complaints(desk, image) == []


@pytest.mark.parametrize(
    "path",
    [
        *("usr/local/bin", PROGRAM, "opt", "opt/env/pyvenv.cfg", "etc/alternatives", "usr/bin/python3.11"),
        *(LIBRARY, f"{LIBRARY}/seqengine/service/daemon.py", f"{LIBRARY}/gpiod", f"{LIBRARY}/editable.pth"),
        *("src", "src/checkout/seqengine/cli/main.py", "usr/lib/python3.11/os.py", "usr/lib/python3/dist-packages"),
    ],
)
def test_code_that_anyone_can_write(desk, image, path):
    (image / path).chmod(0o757)
    assert complaints(desk, image) == [f"{path}: anyone can write it"]


def test_a_sticky_library_can_still_be_added_to(desk, image):
    (image / LIBRARY).chmod(0o1777)
    assert complaints(desk, image) == [f"{LIBRARY}: anyone can write it"]


@pytest.mark.parametrize(
    "head",
    [
        "#!/usr/bin/env python3.11\n",
        "#!/usr/bin/env -S python3.11 -I\n",
        "#! /usr/bin/python3.11 -s\n",
        "#!/bin/sh\n'''exec' \"/opt/env/bin/python\" \"$0\" \"$@\"\n' '''\n",
    ],
    ids=["env", "env with options", "options", "pip's long path"],
)
def test_other_ways_to_name_the_interpreter(desk, image, head):
    (image / PROGRAM).write_text(head)
    (image / "usr/bin/python3.11").chmod(0o757)
    assert complaints(desk, image) == ["usr/bin/python3.11: anyone can write it"]


def test_a_link_out_of_the_package_is_followed_and_a_circle_is_not(desk, image):
    (image / LIBRARY / "seqengine/extra.py").symlink_to("/usr/bin/unrelated")
    (image / LIBRARY / "seqengine/circle").symlink_to("circle")
    (image / LIBRARY / "seqengine/service/up").symlink_to("..")
    (image / "usr/bin/unrelated").chmod(0o757)
    assert complaints(desk, image) == ["usr/bin/unrelated: anyone can write it"]


@as_root
def test_a_users_environment_is_one_warning(desk, image):
    for path in (image / "opt/env", *(image / "opt/env").rglob("*")):
        os.lchown(path, 1234, 1234)
    assert [text for text in install(desk, image)["warnings"] if "as root" in text] == [
        f"{image}/opt/env: user 1234 owns it, and so can change code that the units run as root; "
        "give it to root with `chown -R root:` and `chmod -R go-w`, or install seqengine in a place of root's own"
    ]


@as_root
def test_a_group_counts_unless_it_is_roots(desk, image):
    (image / "opt").chmod(0o775)
    assert complaints(desk, image) == []
    os.chown(image / "opt", 0, 50)
    assert complaints(desk, image) == ["opt: group 50 can write it"]


def test_an_access_control_list_counts(desk, image):
    owner, user, group, mask, others = (1, 7, 0), (2, 7, 1234), (4, 5, 0), (16, 7, 0), (32, 5, 0)
    entries = b"".join(struct.pack("<HHI", *entry) for entry in (owner, user, group, mask, others))
    try:
        os.setxattr(image / "opt", "system.posix_acl_access", struct.pack("<I", 2) + entries)
    except OSError:
        pytest.skip("this file system has no access control lists")
    assert complaints(desk, image) == ["opt: its access control list lets others write it"]


@as_root
def test_whoever_builds_an_image_stands_for_root(desk, image):
    for path in (image, *image.rglob("*")):
        os.lchown(path, 1234, 1234)
    assert complaints(desk, image) == []


def test_many_places_are_summed_up(desk, image):
    for number in range(9):
        (image / LIBRARY / f"module{number}.py").touch()
        (image / LIBRARY / f"module{number}.py").chmod(0o666)
    found = complaints(desk, image)
    assert found[:5] == [f"{LIBRARY}/module{number}.py: anyone can write it" for number in range(5)]
    assert found[5:] == ["others can write 4 more of the files and folders that the units run as root"]


def test_every_unit_waits_for_a_writable_root_and_both_halves_of_sleep_are_enabled(desk, image):
    assert install(desk, image)["units"] == ["seqengine.service", "seqengine-sleep.service", "seqengine-resume.service"]
    folder = image / "etc/systemd/system"
    waiting = [unit for unit in folder.glob("*.service") if "\nAfter=systemd-remount-fs.service\n" in unit.read_text()]
    assert len(waiting) == 4
    assert [link.exists() for link in (folder / "sleep.target.wants").iterdir()] == [True, True]


def resume_commands(desk, image, *options):
    assert desk.run("install", "-p", desk.profile, "--root", image, "--exec", f"/{PROGRAM}", *options).status == 0
    unit = (image / "etc/systemd/system/seqengine-resume.service").read_text()
    return [line.removeprefix("ExecStop=") for line in unit.splitlines() if line.startswith("ExecStop=")]


def test_the_resume_unit_asks_early_where_the_programs_python_and_package_are_found(desk, image):
    plain = [f"/{PROGRAM} resume"]
    assert resume_commands(desk, image) == plain  # an older release, without the script

    (image / LIBRARY / "seqengine/service/early_resume.py").touch()
    early = f"-/opt/env/bin/python -I -S /{LIBRARY}/seqengine/service/early_resume.py"
    places = "/run/seqengine/seqengine.sock /run/seqengine/resume-reply-${INVOCATION_ID}"
    assert resume_commands(desk, image) == [f"{early} {places}", *plain]

    (image / PROGRAM).write_text("#!/opt/env/bin/sh\n")
    assert resume_commands(desk, image) == plain


def test_with_no_service_there_is_nobody_to_ask_early(desk, image):
    (image / LIBRARY / "seqengine/service/early_resume.py").touch()
    shutil.copy(ROOT / "tests/vm/guest/profiles/tied.toml", desk.profile)
    assert resume_commands(desk, image, "--oneshot") == [f"/{PROGRAM} resume"]
