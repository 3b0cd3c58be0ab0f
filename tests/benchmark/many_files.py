"""python -m tests.benchmark.many_files [FOLDER]: operations on 20,000 files. Prints the table of docs/files.md.

The files are small, so this measures the planning. tests.benchmark.large_import measures the copying.
"""

import os
import sys
import tempfile
from pathlib import Path

from tests.benchmark.large_import import FATVIEW, cost_of
from tests.support.judges import run

FILES = 20_000
CHECKERS = {"fat32": "fsck.fat", "exfat": "fsck.exfat"}


def make_files(top, folders):
    """Their names begin alike, which makes short names hardest to find."""
    for number in range(FILES):
        (folder := top / f"Album {number % folders}").mkdir(parents=True, exist_ok=True)
        (folder / f"Photograph {number:05}.dat").write_bytes(b"%d" % number)
    return top


def measure(image, kind, files):
    image.unlink(missing_ok=True)
    cost_of(*FATVIEW, "new", image, "--size", "4G", "--type", kind, "--cluster-size", 4096)
    commands = (("import", "/", files), ("import", "/", files, "--replace"), ("delete", "/Top"), ("undelete", "/Top"))
    for name, *words in commands:
        cost = cost_of(*FATVIEW, name, image, *words, "--commit")
        run(CHECKERS[kind], "-n", image)
        yield f"{cost.cpu_seconds:.1f} s, {cost.mib:.0f} MiB"


def main():
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as name:
        os.environ["FATVIEW_STATE_DIR"] = str(Path(name, "state"))
        print("| volume | folders | `import` | `--replace` | `delete` | `undelete` |\n|---|---|---|---|---|---|")
        for folders in (200, 1):
            files = make_files(Path(name, str(folders), "Top"), folders)
            for kind in CHECKERS:
                costs = " | ".join(measure(Path(name, "card.img"), kind, files))
                print(f"| {kind} | {folders} | {costs} |", flush=True)


if __name__ == "__main__":
    main()
