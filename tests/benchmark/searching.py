"""search and hash as commands, and passing blank sectors in the editor."""

import sys

from tests.benchmark.terminal import Terminal

FATVIEW = (sys.executable, "-m", "fatview")
# A search that finds nothing has the exit status 1.
EXPECTING_NO_HIT = ("sh", "-c", '"$@"; test $? = 1', "sh")
QUERIES = {
    "TEXT": ("not on this disk",),
    "--hex": ("--hex", "0123456789abcdef"),
    "--regex": ("--regex", r"\w{8}@\w+\.com"),
}


def check_searching(disks, row, race):
    """`row(work, seconds)` prints a line of the table, and `race(work, command, peer, its command)` times one."""
    full = disks["full"]
    for name, words in QUERIES.items():
        race(f"`search {name}`, full", (*EXPECTING_NO_HIT, *FATVIEW, "search", full, *words), "`cat`", ("cat", full), 3)
    race("`hash`, full", (*FATVIEW, "hash", full), "`sha256sum`", ("sha256sum", full), 1)
    with Terminal(*FATVIEW, disks["huge"], "--at", str(disks["huge"].stat().st_size - 1)) as editor:
        editor.until("Hex")
        editor.redraw(quiet_seconds=3)
        row("`Z` over 600 GiB of blank sectors, huge", editor.until("blank sectors", "Z"))
