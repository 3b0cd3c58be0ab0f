"""How each cell of the map looks, and the legend that says so."""

from typing import TYPE_CHECKING

from fatview.ui.lines import BLANK, Line, Piece, line_width

if TYPE_CHECKING:
    from fatview.disk.cluster_map import ClusterMap

# Each differs in shape as well as in colour.
CHAIN = ("█", "chain")
GUESS = ("▒", "chain")
USED = ("■", "used")
PARTLY = ("▪", "used")
END = ("●", "used")
DIRECTORY = ("◆", "directory")
# Marked as free, but by the evidence a damaged file lies there.
CLAIMED = ("□", "warning")
# Free, and not blank.
LEFTOVER = ("○", "note")
FREE = ("·", "frame")
BAD = ("×", "error")
LOST = ("?", "warning")
DAMAGE = ("‼", "title error")
UNKNOWN = ("-", "faint")
# Only in the legend: a changed cell keeps its glyph.
CHANGED = (" ", "changed")

# Among thousands of clusters a few are always free, and a full card would look like one that is hardly used.
_NEARLY_ALL = 0.9

_NAMES = {
    CHAIN: "chain",
    GUESS: "guess",
    USED: "used",
    PARTLY: "part",
    END: "end",
    DIRECTORY: "dir",
    CLAIMED: "claimed",
    LEFTOVER: "old data",
    FREE: "free",
    BAD: "bad",
    LOST: "lost",
    DAMAGE: "damage",
    UNKNOWN: "unread",
    CHANGED: "changed",
}


def cells_of(cluster_map: "ClusterMap", first_cluster: int, end_cluster: int, clusters_per_cell: int) -> list[Piece]:
    import numpy as np

    edges = np.minimum(np.arange(first_cluster, end_cluster + clusters_per_cell, clusters_per_cell), end_cluster)
    (files, directories, bad, lost, unknown, _), chain_ends = cluster_map.histogram(edges)
    # The first that holds decides, so that trouble shows at any zoom.
    conditions = {
        BAD: bad > 0,
        LOST: lost > 0,
        UNKNOWN: unknown > 0,
        DIRECTORY: (directories > 0) & (directories >= files),
        END: (chain_ends > 0) & (files > 0) & (clusters_per_cell == 1),
        USED: files + directories >= _NEARLY_ALL * np.diff(edges),
        PARTLY: files > 0,
    }
    looks = (*conditions, FREE)
    look_indexes = np.select(list(conditions.values()), range(len(conditions)), default=looks.index(FREE))
    return [looks[index] for index in look_indexes.tolist()]


def with_cursor(cell: Piece) -> Piece:
    if cell == CHAIN:
        return ("•", "chain cursor")  # A full block would vanish when reversed.
    glyph, _ = cell
    return (glyph, "cursor")


def lit(cell: Piece) -> Piece:
    glyph, style = cell
    # A full block would hide the light behind it.
    return ("▓" if cell == CHAIN else glyph, f"{style} changed")


def legend(shown: set[Piece], clusters_per_cell: int, width: int) -> Line:
    """Where there is no room for all, those that the picture does not use go first."""
    usual = {USED, DIRECTORY, FREE, BAD, END if clusters_per_cell == 1 else PARTLY}
    line = BLANK
    for listed in (shown | usual, shown, shown - {FREE}, shown - {FREE, USED}):
        line = BLANK
        for look, name in _NAMES.items():
            if look in listed:
                line += ((" ", ""), look, (f" {name}", "dim"))
        if line_width(line) <= width:
            break
    return line
