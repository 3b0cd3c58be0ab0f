"""python -m tests.benchmark.rescue [FOLDER]: rescue on a full card. Prints the table of docs/rescue.md."""

import hashlib
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fatview import open_disk
from fatview.tasks.rescue.sweep import sweep
from tests.benchmark.lost_card import make_lost_card

CARD_SIZE = 4 << 30
NOISE_SIZE = 1 << 30
# The command, followed by the bytes it has read and its peak memory, as Linux counts them.
MEASURED = """
import re, sys
from fatview.cli.main import main
status = main(sys.argv[1:])
counts = open("/proc/self/io").read() + open("/proc/self/status").read()
print(status, *re.findall(r"(?:rchar|VmHWM):\\s*(\\d+)", counts), file=sys.stderr)
"""


def seconds_of(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def rescue(image, out):
    """Seconds, bytes read, and MiB of memory."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", MEASURED, "rescue", image, out], capture_output=True, timeout=1800)
    status, read_size, peak_kib = map(int, done.stderr.split()[-3:])
    assert status == 0, done.stderr
    return time.perf_counter() - start, read_size, peak_kib >> 10


def check_sweep(name, image):
    def cat():
        subprocess.run(["cat", image], stdout=subprocess.DEVNULL, check=True)

    with open_disk(image) as document:
        rounds = [
            (seconds_of(cat), seconds_of(lambda: sweep(document.disk.snapshot, lambda *_: None))) for _ in range(5)
        ]
    theirs, ours = map(statistics.median, zip(*rounds, strict=True))
    print(
        f"| the sweep, {name} | {ours:.2f} s; `cat` {theirs:.2f} s, so {theirs / ours:.0%} of its speed |", flush=True
    )


def check_card(name, folder, directories, files_each):
    image, out = folder / "card.img", folder / "out"
    hashes = make_lost_card(image, CARD_SIZE, directories, files_each)
    os.sync()
    check_sweep(name, image)
    seconds, read_size, mib = rescue(image, out)
    saved = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in out.rglob("*.png")}
    exact = sum(saved.get(file_name) == digest for file_name, digest in hashes.items())
    print(
        f"| all of it, {name} | {seconds:.0f} s, {mib} MiB, {read_size / CARD_SIZE:.2f} times the card read; "
        f"{exact:,} files exact under their names |",
        flush=True,
    )
    shutil.rmtree(out)
    image.unlink()


def check_noise(folder):
    image, out = folder / "noise.img", folder / "out"
    dice = random.Random(1)
    with open(image, "wb") as noise:
        for _ in range(NOISE_SIZE >> 20):
            noise.write(dice.randbytes(1 << 20))
    seconds, _, _ = rescue(image, out)
    print(f"| 1 GiB of random bytes | {seconds:.1f} s, {len(list(out.rglob('*')))} files |")
    image.unlink()


def main(folder):
    os.environ["FATVIEW_STATE_DIR"] = tempfile.mkdtemp(dir=folder)
    os.environ["PATH"] += os.pathsep + "/usr/sbin"
    print("| work | result |\n|---|---|")
    check_card("1,000 files", folder, 10, 100)
    check_card("200,000 files", folder, 2000, 100)
    check_noise(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as scratch:
        main(Path(scratch))
