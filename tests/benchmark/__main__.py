"""python -m tests.benchmark [FOLDER]: fatview and its peers in turn. Prints the table of docs/speed.md."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fatview import open_disk
from tests.benchmark.browsing import check_browsing
from tests.benchmark.searching import check_searching
from tests.benchmark.terminal import DOWN, PAGE_DOWN, Terminal
from tests.benchmark.volumes import SHAPES, make_volume
from tests.support.disks import Image
from tests.support.judges import run

FATVIEW = (sys.executable, "-m", "fatview")
BARE = (sys.executable, Path(__file__).with_name("bare.py"))
ROUNDS = 5
PHOTO = "/Holiday album 00005/Photo 00005-00003.jpg"
# A child's peak memory counts what its parent had at the fork, so a small parent stands between.
MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss >> 10, os.waitstatus_to_exitcode(status))
"""


def timed(command):
    seconds, mib, status = subprocess.check_output(
        [sys.executable, "-S", "-c", MEASURE, *map(str, command)], timeout=300
    ).split()
    assert status == b"0", command
    return float(seconds), int(mib)


def row(work, ours, peer="", theirs=None, memory=("", "")):
    def shown(seconds, mib):
        return (f"{seconds:.2f} s" if seconds >= 0.1 else f"{seconds * 1000:.0f} ms") + (f", {mib} MiB" if mib else "")

    against = f"{peer} {shown(theirs, memory[1])} | {ours / theirs:.2f}" if theirs else " | "
    print(f"| {work} | {shown(ours, memory[0])} | {against} |", flush=True)


def race(work, ours, peer, theirs, rounds=ROUNDS, tidy=lambda: None):
    results = [[(timed(command), tidy())[0] for command in (ours, theirs)] for _ in range(rounds)]
    seconds, memory = ([statistics.median(each[side][part] for each in results) for side in (0, 1)] for part in (0, 1))
    row(work, seconds[0], peer, seconds[1], memory)


def check_commands(disks):
    for name in ("small", "card", "huge", "woven", "woven-long"):
        race(f"`check`, {name}", (*FATVIEW, "check", disks[name]), "`fsck.fat -n`", ("fsck.fat", "-n", disks[name]), 3)
    for name in ("small", "card"):
        race(
            f"`ls -r`, {name}",
            (*FATVIEW, "ls", "-r", disks[name]),
            "`mdir -/ -a`",
            ("mdir", "-/", "-a", "-i", disks[name]),
        )
    for words, small in (
        (["info"], []),
        (["show", PHOTO], ["/A.TXT"]),
        (["set", "fat:5000", "next=bad"], ["fat:5", "next=bad"]),
    ):
        theirs = (*FATVIEW, words[0], disks["floppy"], *small)
        race(f"`{words[0]}`, huge", (*FATVIEW, words[0], disks["huge"], *words[1:]), "floppy", theirs)


def check_streaming(disks, folder):
    full, twin, out = disks["full"], disks["twin"], folder / "out"
    read = ("cat", full)
    race("`scan`, full", (*FATVIEW, "scan", full), "`cat`", read)
    race("`diff`, full", (*FATVIEW, "diff", full, twin), "`cat`", (*read, twin))
    copy = ("sh", "-c", f'mkdir "{out}" && head -c {SHAPES["full"].size * 7 // 10} "{full}" | cat > "{out}/copy"')
    race(
        "`extract`, full",
        (*FATVIEW, "extract", full, "/", out),
        "`cat` to a file",
        copy,
        tidy=lambda: shutil.rmtree(out),
    )


def check_editor(disks):
    def first_paint(words, *command):
        with Terminal(*command) as program:
            return program.until(words)

    commands = (("Volumes", *FATVIEW, disks["huge"]), ("number", *BARE), ("Volumes", *FATVIEW, disks["floppy"]))
    huge, bare, floppy = map(
        statistics.median, zip(*([first_paint(*each) for each in commands] for _ in range(9)), strict=True)
    )
    row("first paint, huge", huge, "bare Textual", bare)
    row("first paint, huge", huge, "floppy", floppy)
    with Terminal(*BARE) as program:
        program.until("number"), program.redraw(quiet_seconds=1)
        floors = [program.typical(keys) for keys in (DOWN, PAGE_DOWN)]
    for place, location in (("a directory", PHOTO), ("the FAT", "fat:5000")):
        with Terminal(*FATVIEW, disks["huge"], "--at", location) as editor:
            editor.until("■"), editor.redraw(quiet_seconds=2)
            for name, keys, floor in zip(("Down", "Page Down"), (DOWN, PAGE_DOWN), floors, strict=True):
                row(f"{name} in {place}, huge", editor.typical(keys), "bare Textual", floor)
    with Terminal(*FATVIEW, disks["huge"]) as editor:
        editor.until("Volumes")
        busy = statistics.median(editor.redraw(DOWN, 0.04) for _ in range(5))
    row("Down while the FAT is being read, huge", busy)
    with Terminal(*FATVIEW, disks["huge"]) as editor:
        painted = editor.until("Volumes")
        row(
            "map and owners after first paint, huge",
            editor.until("% used") - painted,
            "`check`",
            timed((*FATVIEW, "check", disks["huge"]))[0],
        )
        editor.redraw(quiet_seconds=2)
        row("after 500 Page Downs sent at once, huge", editor.redraw(PAGE_DOWN * 500, 1))
    with Terminal(*FATVIEW, disks["flat"], "--at", "/Holiday album 00000") as editor:
        editor.until("■"), editor.redraw("1", 1)
        row("opening 21,000 files, flat", editor.until("Photo 00000", "\x1b[C"))
    for name, location, value in (("FAT", "fat:5000", "bad"), ("directory", PHOTO, "OTHER.JPG")):
        with Terminal(*FATVIEW, disks["card"], "--at", location) as editor:
            editor.until("■")
            times = []
            for _ in range(ROUNDS):
                editor.redraw(quiet_seconds=1.5), editor.redraw(f"e{value}", 0.5)
                applied = editor.until("not written", "\r")
                editor.redraw(quiet_seconds=1.5)
                times.append((applied, editor.until("Undone", "u")))
            for work, seconds in zip(
                (f"a {name} edit", "its undo"), map(statistics.median, zip(*times, strict=True)), strict=True
            ):
                row(f"{work}, card", seconds)


def check_far_damage(path):
    with open_disk(path) as document:
        volume = document.disk.volume()
        document.set(f"fat2:{volume.last_cluster}", {"next": "end"}, raw=True)
        document.set(f"fat:{volume.last_cluster - 1}", {"next": "end"})
        document.set("/Holiday album 01999/Photo 01999-00099.jpg", {"size": 1})
        document.commit()
        said = run(*FATVIEW, "check", path, check=False).stdout
        document.revert()
    assert all(code in said for code in (b"fat-differs", b"lost-chain", b"size-mismatch")), said
    print("\nDamage planted in the last FAT entries and the last file of huge was found.")


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["FATVIEW_STATE_DIR"] = tempfile.mkdtemp(dir=folder)
    os.environ["PATH"] += os.pathsep + "/usr/sbin"
    # An installed fatview has its byte code.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    disks = {name: folder / f"{name}.img" for name in (*SHAPES, "floppy", "twin")}
    if not disks["twin"].exists():
        for name, shape in SHAPES.items():
            make_volume(shape, disks[name], with_data=name == "full")
        Image.volume(12, 2880).save(disks["floppy"])
        # No holes, so that all of both must be read.
        subprocess.run(
            ["sh", "-c", 'cp --sparse=never "$0" "$1" && cp --sparse=never "$1" "$0"', disks["full"], disks["twin"]],
            check=True,
        )
        os.sync()
        time.sleep(2)
    print("| work | fatview | peer | ratio |\n|---|---|---|---|")
    check_editor(disks)
    check_browsing(disks, row)
    check_commands(disks)
    check_streaming(disks, folder)
    check_searching(disks, row, race)
    check_far_damage(disks["huge"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
