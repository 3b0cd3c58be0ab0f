"""Finding among 200,000 files, and the table of 21,000, timed from the key to the screen."""

import statistics
import sys

from tests.benchmark.terminal import Terminal

FATVIEW = (sys.executable, "-m", "fatview")
CTRL_F, ESCAPE, RIGHT = "\x06", "\x1b", "\x1b[C"
# Scattered letters, several words, and a pattern. Nearly every name matches until the last keys.
TYPED = ("p1999-99jpg", "photo 01999-00099.jpg", "*0?9*.jpg")
QUIET_SECONDS = 0.4
SORTABLE_COLUMNS = 9
ROUNDS = 5


def check_browsing(disks, row):
    """`row(work, seconds)` prints a line of the table."""
    check_finding(disks["card"], row)
    check_table(disks["flat"], row)


def check_finding(card, row):
    with Terminal(*FATVIEW, card, "--at", "fat:5000") as editor:
        editor.until("■")
        editor.redraw(quiet_seconds=3)
        row("Find until all names are there, card", editor.until("of 202,000 names", CTRL_F))
        editor.redraw(quiet_seconds=2)
        times = []
        for text in TYPED:
            times += [editor.redraw(key, QUIET_SECONDS) for key in text]
            editor.redraw(ESCAPE, 1)
            editor.redraw(CTRL_F, 1)
    row("a key in Find, median, card", statistics.median(times))
    row("a key in Find, slowest, card", max(times))


def check_table(flat, row):
    opening = []
    sorting = []
    for _ in range(ROUNDS):
        # The directory is read for the first time when the table opens.
        with Terminal(*FATVIEW, flat, "--at", "/Holiday album 00000") as editor:
            editor.until("■")
            editor.redraw(quiet_seconds=3)
            opening.append(editor.until("21,000 entries", "T"))
            editor.redraw(quiet_seconds=1)
            sorting.append([editor.redraw(RIGHT, 2 * QUIET_SECONDS) for _ in range(SORTABLE_COLUMNS)])
    row("opening the table, flat", statistics.median(opening))
    row("sorting it by the slowest column, flat", max(map(statistics.median, zip(*sorting, strict=True))))
