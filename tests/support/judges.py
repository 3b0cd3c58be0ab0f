"""Outside tools and outside data."""

import lzma
import os
import shutil
import subprocess
import sys
from contextlib import nullcontext, suppress
from pathlib import Path

import pytest

CORPUS = Path(__file__).resolve().parents[3] / "shared" / "corpus"
SAMPLES = Path("/usr/share/forensics-samples")
_PATH = os.pathsep.join((os.environ.get("PATH", ""), "/usr/sbin", "/sbin"))


def rounds(usual):
    """How many seeded cases to try. FATVIEW_TEST_SCALE multiplies it."""
    return int(usual * float(os.environ.get("FATVIEW_TEST_SCALE", "1")))


def lacking(what):
    """CI installs everything, so there a missing judge is a failure."""
    (pytest.fail if os.environ.get("FATVIEW_TEST_STRICT") else pytest.skip)(f"{what} is not installed")


def run(tool, *words, stdin=b"", check=True):
    if sys.platform == "win32":
        pytest.skip(f"{tool} is a Linux tool")
    path = shutil.which(tool, path=_PATH) or lacking(tool)
    environment = os.environ | {"MTOOLS_SKIP_CHECK": "1", "LC_ALL": "C.UTF-8"}
    done = subprocess.run([path, *map(str, words)], input=stdin, capture_output=True, timeout=60, env=environment)
    assert not (check and done.returncode), (done.stdout + done.stderr).decode(errors="replace")
    return done


def output(tool, *words, **settings):
    return run(tool, *words, **settings).stdout.decode(errors="replace")


def mtools(tool, image, *words, offset=0):
    return run(tool, "-i", f"{image}@@{offset}", *words).stdout


def carve(image, offset, size):
    part = Path(f"{image}.part")
    with open(image, "rb") as source:
        source.seek(offset)
        part.write_bytes(source.read(size))
    return part


def fsck(image, volume=None):
    """What fsck.fat says of an image, or of one volume in it."""
    return run("fsck.fat", "-n", carve(image, volume.offset, volume.size) if volume else image, check=False)


def assert_sound(image, volume=None):
    done = fsck(image, volume)
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 2), done.stdout.decode(errors="replace")


def mkfs(path, kib, *options):
    run("mkfs.fat", "-C", *options, path, kib)
    return path


def files_under(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def symlink(path, target):
    """Windows lets only some users make one, and Wine says that it has without doing so."""
    with suppress(OSError) if sys.platform == "win32" else nullcontext():
        path.symlink_to(target)
    if not path.is_symlink():
        pytest.skip("no symbolic link can be made here")


def unpack(source, target):
    with lzma.open(source) as packed, open(target, "wb") as image:
        while chunk := packed.read(1 << 16):
            image.write(chunk) if chunk.strip(b"\0") else image.seek(len(chunk), os.SEEK_CUR)
        image.truncate()
    return target


def corpus_names():
    names = [path.name.removesuffix(".img.xz") for path in sorted(CORPUS.glob("*.img.xz"))]
    return names or [pytest.param("", marks=pytest.mark.skip(reason="the corpus is not beside the checkout"))]


def corpus_image(name, folder):
    if not CORPUS.is_dir():
        pytest.skip("the corpus is not beside the checkout")
    return unpack(CORPUS / f"{name}.img.xz", folder / f"{name}.img")


def sample(name):
    return SAMPLES / name if (SAMPLES / name).exists() else lacking(f"Debian's forensics sample {name}")
