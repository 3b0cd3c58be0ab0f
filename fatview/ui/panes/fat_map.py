"""The FAT chain map: the volume as a picture, from the whole of it down to one cluster a cell."""

from itertools import groupby
from typing import TYPE_CHECKING

from textual import events

from fatview.disk.chain import NO_CHAIN, Chain, Ending
from fatview.disk.explain import unowned_words
from fatview.disk.model import Kind
from fatview.disk.volume import Volume
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import count, span
from fatview.ui.canvas import scrolled_to
from fatview.ui.lines import BLANK, Line, Piece, cut_start, line_width
from fatview.ui.panes.pane import Pane, View
from fatview.ui.session import Session

if TYPE_CHECKING:
    from fatview.disk.cluster_map import ClusterMap

# Each differs in shape as well as in colour.
FREE, USED, PARTLY, END = ("·", "frame"), ("■", "used"), ("▪", "used"), ("●", "used")
DIRECTORY, BAD, LOST, UNKNOWN = ("◆", "directory"), ("×", "error"), ("?", "warning"), ("-", "faint")
CHAIN, GUESS, DAMAGE = ("█", "chain"), ("▒", "chain"), ("‼", "title error")
_LEGEND = (
    (CHAIN, "chain"),
    (GUESS, "guess"),
    (USED, "used"),
    (PARTLY, "part"),
    (END, "end"),
    (DIRECTORY, "dir"),
    (FREE, "free"),
    (BAD, "bad"),
    (LOST, "lost"),
    (DAMAGE, "damage"),
    (UNKNOWN, "unread"),
)
_ALWAYS_LISTED = (USED, DIRECTORY, FREE, BAD)
_CLOSEST_ZOOM = 1


def _cells(cluster_map: "ClusterMap", first: int, end: int, per_cell: int) -> list[Piece]:
    import numpy as np

    edges = np.minimum(np.arange(first, end + per_cell, per_cell), end)
    (files, directories, bad, lost, unknown, _), ends = cluster_map.histogram(edges)
    sizes = np.diff(edges)
    is_end = (ends > 0) & (files > 0) & (per_cell == 1)
    tests = (
        bad > 0,
        lost > 0,
        unknown > 0,
        (directories > 0) & (directories >= files),
        is_end,
        files + directories >= sizes,
        files > 0,
    )
    looks = (BAD, LOST, UNKNOWN, DIRECTORY, END, USED, PARTLY, FREE)
    return [looks[index] for index in np.select(tests, range(len(tests)), len(tests)).tolist()]


class MapPane(Pane):
    digit = "4"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "map")
        # None shows the whole volume.
        self.zoom: int | None = _CLOSEST_ZOOM
        self._top_row = 0
        self._hovered_cluster: int | None = None
        self._shown: object = None
        self._picture: tuple[object, list[Piece]] = (None, [])

    def _label_width(self, volume: Volume) -> int:
        return len(f"{volume.last_cluster:,}") + 2

    def _columns(self, volume: Volume) -> int:
        room = self.size.width - 3 - self._label_width(volume)
        return room - room % 8 if room >= 16 else max(room, 1)

    @property
    def _rows(self) -> int:
        return max(1, self.inner_height - 2)

    def _whole_zoom(self, volume: Volume) -> int:
        return -(-volume.clusters // (self._columns(volume) * self._rows))

    def clusters_per_cell(self, volume: Volume) -> int:
        return min(self.zoom or volume.clusters, self._whole_zoom(volume))

    def _current_cluster(self, volume: Volume) -> int | None:
        place = self.session.place
        if place.volume is not volume:
            return None
        cluster = place.slot_entry.first_cluster if place.slot_entry and place.chain.runs else place.cluster
        return cluster if cluster and volume.fat.is_cluster(cluster) else None

    def view(self, width: int, height: int) -> View:
        volume = self.session.volume
        if volume is None:
            return View("FAT map", [BLANK, ((" This disk has no FAT volume to draw.", "dim"),)])
        per_cell, columns = self.clusters_per_cell(volume), self._columns(volume)
        per_row, current = per_cell * columns, self._current_cluster(volume)
        row_count = -(-volume.clusters // per_row)
        if self._shown != (shown := (volume.id, self.session.moves, per_row, height)):
            self._shown, self._hovered_cluster = shown, None
            row = (current - FIRST_CLUSTER) // per_row if current else min(self._top_row, row_count - 1)
            self._top_row = scrolled_to(row, self._top_row, self._rows, row_count, margin=0)
        cluster_map = volume.cache.cluster_map or volume.cache.stale_cluster_map
        title = f"{volume.map_title} · {volume.id} · 1 cell = {count(per_cell, 'cluster')}"
        if cluster_map is None:
            return View(title, [BLANK, ((" Reading the FAT…", "dim"),)])
        chain = self.session.place.chain if self.session.place.volume is volume else NO_CHAIN
        first = FIRST_CLUSTER + self._top_row * per_row
        cells = self._marked_cells(volume, cluster_map, chain, first, per_cell, columns * self._rows)
        legend = _legend(set(cells), per_cell, width)
        if current and 0 <= (index := (current - first) // per_cell) < len(cells):
            cells[index] = ("•", "chain cursor") if cells[index] == CHAIN else (cells[index][0], "cursor")
        lines: list[Line] = []
        for start in range(0, len(cells), columns):
            label = f"{first + start * per_cell:,} ".rjust(self._label_width(volume))
            runs = ((glyph * len(list(run)), ink) for (glyph, ink), run in groupby(cells[start : start + columns]))
            lines.append(((label, "faint"), *runs))
        lines += [BLANK] * (self._rows - len(lines))
        runs_line: Line = (
            ((f" {chain.describe(width // 16)}", "chain"),) if chain.runs else ((" no chain here", "faint"),)
        )
        told = self._hovered_cluster or current
        footer = self._tell(volume, cluster_map, told, per_cell, width - 4) if told else _usage(volume, cluster_map)
        suffix = "" if volume.cache.cluster_map else " · updating…"
        return View(title + suffix, [*lines, runs_line, legend], footer, (self._top_row, self._rows, row_count))

    def _marked_cells(
        self, volume: Volume, cluster_map: "ClusterMap", chain: Chain, first: int, per_cell: int, room: int
    ) -> list[Piece]:
        end = min(first + room * per_cell, volume.last_cluster + 1)
        key = (id(cluster_map), volume, chain, self.session.damage, first, end, per_cell)
        if self._picture[0] != key:
            cells = _cells(cluster_map, first, end, per_cell)
            if chain.runs:
                look = GUESS if chain.ending == Ending.GUESS else CHAIN
                starts = range(first, end, per_cell)
                cells = [
                    look if chain.touches(at, at + per_cell - 1) else cell
                    for at, cell in zip(starts, cells, strict=True)
                ]
            for cluster in self.session.damage.clusters(volume.id, first, end):
                cells[(cluster - first) // per_cell] = DAMAGE
            self._picture = key, cells
        return list(self._picture[1])

    def _tell(self, volume: Volume, cluster_map: "ClusterMap", cluster: int, per_cell: int, width: int) -> str:
        first = cluster - (cluster - FIRST_CLUSTER) % per_cell
        if cluster == self._hovered_cluster:
            cluster = self._telling_cluster(volume, cluster)
        owner = volume.owners.owner(cluster, wait=False)
        words = unowned_words(volume, cluster).removeprefix("none: ") if volume.cache.cluster_map else "…"
        where = f"{span(first, min(first + per_cell - 1, volume.last_cluster))}: "
        if owner:
            words = owner.entry.path + (" (deleted)" if owner.entry.deleted else "")
        return where + cut_start(words + (f" at {cluster:,}" if per_cell > 1 else ""), width - len(where))

    def _telling_cluster(self, volume: Volume, first: int) -> int:
        """Of the cell that begins here, the first cluster in use; else its first."""
        cluster_map = volume.cache.cluster_map
        used = cluster_map.next_used(first) if cluster_map else None
        return used if used is not None and used < first + self.clusters_per_cell(volume) else first

    def _go(self, volume: Volume, cluster: int) -> None:
        """From a FAT, to the cluster's entry; from anywhere else, to its data."""
        cluster = max(FIRST_CLUSTER, min(cluster, volume.last_cluster))
        cluster = self._telling_cluster(volume, cluster - (cluster - FIRST_CLUSTER) % self.clusters_per_cell(volume))
        place = self.session.place
        in_fat = place.volume is volume and place.region.kind == Kind.FAT
        offset = place.region.offset + volume.fat.position(cluster) if in_fat else volume.cluster_offset(cluster)
        self.session.move(
            offset if offset < min(volume.end, volume.snapshot.size) else volume.fat_entry_offset(cluster)
        )

    def press(self, key: str) -> None:
        if not (volume := self.session.volume):
            return
        per_cell, columns, current = (
            self.clusters_per_cell(volume),
            self._columns(volume),
            self._current_cluster(volume),
        )
        page = columns * self._rows
        cells = {"left": -1, "right": 1, "up": -columns, "down": columns, "pageup": -page, "pagedown": page}
        cells |= {"home": -volume.clusters, "end": volume.clusters}
        self._go(
            volume, current + cells[key] * per_cell if current else FIRST_CLUSTER + (key == "end") * volume.clusters
        )

    def change_zoom(self, direction: int) -> None:
        """1 is closer, -1 wider, and 0 switches between the two ends."""
        if volume := self.session.volume:
            per_cell = self.clusters_per_cell(volume)
            if direction:
                wanted = 1 << (per_cell - 1).bit_length() >> 2 if direction > 0 else 4 * per_cell
                self.zoom = None if wanted >= self._whole_zoom(volume) else max(wanted, _CLOSEST_ZOOM)
            else:
                self.zoom = None if self.zoom else _CLOSEST_ZOOM
            self.session.changed()

    def _cluster_under(self, volume: Volume, x: int, y: int) -> int | None:
        column, columns = x - self._label_width(volume), self._columns(volume)
        cluster = FIRST_CLUSTER + ((self._top_row + y) * columns + column) * self.clusters_per_cell(volume)
        return cluster if 0 <= column < columns and 0 <= y < self._rows and cluster <= volume.last_cluster else None

    def click(self, x: int, y: int, is_drag: bool) -> None:
        if (volume := self.session.volume) and (cluster := self._cluster_under(volume, x, y)):
            self._go(volume, cluster)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        volume = self.session.volume
        self._hovered_cluster = self._cluster_under(volume, event.x - 1, event.y - 1) if volume else None
        self.redraw()

    def on_leave(self) -> None:
        self._hovered_cluster = None
        self.redraw()

    def scroll_lines(self, lines: int) -> None:
        if volume := self.session.volume:
            row_count = -(-volume.clusters // (self.clusters_per_cell(volume) * self._columns(volume)))
            self._top_row = max(0, min(self._top_row + (1 if lines > 0 else -1), row_count - self._rows))


def _usage(volume: Volume, cluster_map: "ClusterMap") -> str:
    return f"{cluster_map.used_clusters:,} of {count(volume.clusters, 'cluster')} in use"


def _legend(shown: set[Piece], per_cell: int, width: int) -> Line:
    """Where there is no room for all, those that the picture does not use go first."""
    usual = (*_ALWAYS_LISTED, END if per_cell == 1 else PARTLY)
    line: Line = BLANK
    for listed in (shown.union(usual), shown, shown - {FREE}, shown - {FREE, USED}):
        line = tuple(
            piece for look, name in _LEGEND if look in listed for piece in ((" ", ""), look, (f" {name}", "dim"))
        )
        if line_width(line) <= width:
            break
    return line
