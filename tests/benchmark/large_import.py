"""python -m tests.benchmark.large_import [FOLDER]: 2 GiB in 20,000 files. Prints the table of docs/commits.md.

It needs 14 GiB in FOLDER, where the journals go too.
"""

import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.support.judges import assert_sound, run

FATVIEW = (sys.executable, "-m", "fatview")
MIB = 1 << 20
IMAGE_SIZE = 2400 * MIB
ROUNDS = int(os.environ.get("ROUNDS", "3"))
# A child's peak memory counts what its parent had at the fork, so a small parent stands between.
MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(status, time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss >> 10)
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    mib: float

    def __str__(self):
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU), {self.mib:.0f} MiB"


def cost_of(*command):
    measured = [sys.executable, "-S", "-c", MEASURE, *map(str, command)]
    status, *figures = subprocess.check_output(measured, timeout=1800).split()
    assert status == b"0", command
    return Cost(*map(float, figures))


def median(costs):
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def make_files(top):
    dice = random.Random(1)
    noise = dice.randbytes(4 * MIB)
    for folder_number in range(200):
        (folder := top / f"Album {folder_number:03}").mkdir(parents=True)
        for number in range(100):
            start = dice.randrange(3 * MIB)
            (folder / f"Picture {number:03}.jpg").write_bytes(noise[start : start + dice.randrange(1000, 214_000)])
    os.sync()


def make_image(path, holds_old_data):
    noise = os.urandom(MIB)
    with path.open("wb") as file:
        for _ in range(IMAGE_SIZE // MIB if holds_old_data else 0):
            file.write(noise)
        file.truncate(IMAGE_SIZE)
    run("mkfs.fat", "-F", 32, path)
    subprocess.run(["sync", path], check=True, timeout=1800)


def measure(folder, name, holds_old_data):
    files, image, state = folder / "Photos", folder / "card.img", folder / "state"
    os.environ["FATVIEW_STATE_DIR"] = str(state)
    theirs, ours = [], []
    for _ in range(ROUNDS):
        shutil.rmtree(state, ignore_errors=True)
        make_image(image, holds_old_data)
        theirs.append(cost_of("sh", "-c", 'mcopy -s -i "$0" "$1" ::/ && sync "$0"', image, files))
        make_image(image, holds_old_data)
        ours.append(cost_of(*FATVIEW, "import", image, "/", files, "--commit"))
    assert_sound(image)
    for path in random.Random(2).sample(sorted(files.rglob("*.jpg")), 20):
        assert run("mtype", "-i", image, f"::/{path.relative_to(folder)}").stdout == path.read_bytes()
    ratio = median(ours).seconds / median(theirs).seconds
    print(f"| `import`, {name} | {median(ours)} | {median(theirs)} | {ratio:.1f} |", flush=True)
    print(f"| `history` after it | {cost_of(*FATVIEW, 'history', image)} | | |", flush=True)
    print(f"| `revert` of it | {cost_of(*FATVIEW, 'revert', image, '--commit')} | | |", flush=True)
    assert_sound(image)


def main():
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as name:
        make_files(Path(name, "Photos"))
        print("| work | fatview | `mcopy -s` and `sync` | ratio |\n|---|---|---|---|")
        measure(Path(name), "blank image", holds_old_data=False)
        measure(Path(name), "over old data", holds_old_data=True)


if __name__ == "__main__":
    main()
