"""The FAT chain map: the volume as a picture, from the whole of it down to one cluster a cell."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby, starmap
from typing import TYPE_CHECKING, Literal, NamedTuple

from textual import events

from fatview.disk.chain import NO_CHAIN, Chain, Ending
from fatview.disk.explain import why_unowned
from fatview.disk.model import Extent, Kind
from fatview.disk.place import claimed_owner
from fatview.disk.volume import Volume
from fatview.errors import Cancelled, FatviewError, InputError
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import count, human_size, span
from fatview.ui.canvas import grid_steps, padded, scrolled_to
from fatview.ui.lines import BLANK, Line, Piece, cut_start
from fatview.ui.panes import map_cells
from fatview.ui.panes.free_data import FreeData
from fatview.ui.panes.pane import Pane, View
from fatview.ui.scrolling import Scroll
from fatview.ui.session import Session
from fatview.units import ceil_div, round_down

if TYPE_CHECKING:
    from fatview.disk.cluster_map import ClusterMap

_CLOSEST_ZOOM = 1
_ZOOM_FACTOR = 4
# Rows are a multiple of this many cells, which makes them easy to count along.
_COLUMN_MULTIPLE = 8
# The chain's runs, and the legend.
_LINES_UNDER_PICTURE = 2
# About what one run takes in words, as in "12,345–12,400 → ".
_RUN_WIDTH = 16
# What the frame needs around its footer, and around its title.
_FOOTER_MARGINS = 4
_TITLE_MARGINS = 5
_POLL_SECONDS = 0.2
# Clusters per cell; or as few as bring the whole volume into view, or all of it up to the last used cluster.
Zoom = int | Literal["whole", "used"]


class _Grid(NamedTuple):
    """How a volume's clusters are laid out in the pane."""

    volume: Volume
    label_width: int
    columns: int
    visible_rows: int
    # The clusters in each cell: now, when the used part is in view, and when the whole volume is.
    per_cell: int
    used_per_cell: int
    whole_per_cell: int
    free_data: FreeData | None

    @property
    def per_row(self) -> int:
        return self.per_cell * self.columns

    @property
    def total_rows(self) -> int:
        return ceil_div(self.volume.clusters, self.per_row)

    def row_start(self, row: int) -> int:
        return FIRST_CLUSTER + row * self.per_row

    def cell_start(self, cluster: int) -> int:
        return FIRST_CLUSTER + round_down(cluster - FIRST_CLUSTER, self.per_cell)

    def telling_cluster(self, cluster: int) -> int:
        """Of the cell that holds this cluster, the first one with old data or else in use; failing those, its first."""
        first = self.cell_start(cluster)
        cluster_map = self.volume.cache.cluster_map
        used = cluster_map.next_used(first) if cluster_map else None
        filled = self.free_data.next_filled(first) if self.free_data else None
        return next((found for found in (filled, used) if found is not None and found < first + self.per_cell), first)


class MapPane(Pane):
    digit = "4"
    # The picture has few rows.
    wheel_lines = 1

    def __init__(self, session: Session) -> None:
        super().__init__(session, "map")
        self.zoom: Zoom = "used"
        self.shows_free_data = False
        self.free_data: FreeData | None = None
        self._top_row = 0
        self._hovered_cluster: int | None = None
        self._shown: object = None
        self._cells: list[Piece] = []
        self._changed_cells: list[int] = []
        self._cells_for: object = None

    def on_unmount(self) -> None:
        if self.free_data:
            self.free_data.worker.cancel()

    def _grid(self, volume: Volume) -> _Grid:
        label_width = len(f" {volume.last_cluster:,} ")
        room = self.inner_width - label_width - 1
        columns = round_down(room, _COLUMN_MULTIPLE) if room >= 2 * _COLUMN_MULTIPLE else max(room, 1)
        visible_rows = max(1, self.inner_height - _LINES_UNDER_PICTURE)
        whole_per_cell = ceil_div(volume.clusters, columns * visible_rows)
        free_data = self.free_data if self.free_data and self.free_data.volume.id == volume.id else None
        last_shown = max(_last_used_cluster(volume), free_data.last_cluster if free_data else 0)
        used_per_cell = ceil_div(last_shown - FIRST_CLUSTER + 1, columns * visible_rows)
        per_cell = used_per_cell if self.zoom == "used" else whole_per_cell if self.zoom == "whole" else self.zoom
        per_cell = min(per_cell, whole_per_cell)
        return _Grid(volume, label_width, columns, visible_rows, per_cell, used_per_cell, whole_per_cell, free_data)

    def switch_free_data(self) -> None:
        if self.session.volume is None:
            raise InputError("this disk has no FAT volume, and so no free clusters")
        self.shows_free_data = not self.shows_free_data
        if self.free_data:
            self.free_data.worker.cancel()
        self.free_data = None
        self.session.changed()

    def _keep_free_data_up(self, volume: Volume) -> None:
        """It waits for the cluster map, so that this is not made twice."""
        earlier = self.free_data
        if not self.shows_free_data or (earlier and earlier.volume is volume):
            return
        if earlier:
            earlier.worker.cancel()
        if volume.cache.cluster_map:
            self.free_data = FreeData(volume, earlier)
            self._follow_reading(self.free_data)
        elif earlier and earlier.volume.id != volume.id:
            self.free_data = None

    def _follow_reading(self, reading: FreeData) -> None:
        def poll() -> None:
            if reading.worker.has_ended:
                timer.stop()
            self.redraw()

        timer = self.set_interval(_POLL_SECONDS, poll)

    def clusters_per_cell(self, volume: Volume) -> int:
        return self._grid(volume).per_cell

    def _current_cluster(self, volume: Volume) -> int | None:
        place = self.session.place
        if place.volume is not volume:
            return None
        cluster = place.chain.runs[0].first if place.slot_entry and place.chain.runs else place.cluster
        return cluster if cluster and volume.fat.is_cluster(cluster) else None

    def view(self, width: int, height: int) -> View:
        volume = self.session.volume
        if volume is None:
            return View("FAT map", [BLANK, ((" This disk has no FAT volume to draw.", "dim"),)])
        self._keep_free_data_up(volume)
        grid = self._grid(volume)
        current = self._current_cluster(volume)
        self._follow_cursor(grid, current, height)
        title = _title(grid, width - _TITLE_MARGINS)
        cluster_map = volume.cache.cluster_map or volume.cache.stale_cluster_map
        if cluster_map is None:
            return View(title, [BLANK, ((" Reading the FAT…", "dim"),)])
        if cluster_map is not volume.cache.cluster_map:
            title += " · updating…"

        chain = self.session.place.chain if self.session.place.volume is volume else NO_CHAIN
        cells = self._visible_cells(grid, cluster_map, chain)
        runs = (f" {chain.describe(width // _RUN_WIDTH)}", "chain") if chain.runs else (" no chain here", "faint")
        looks = {*cells, map_cells.CHANGED} if self._changed_cells else set(cells)
        remark: Line = (runs,)
        if self.free_data:
            free_data_words = (f" {_describe_free_data(self.free_data)}", "note")
            remark = (free_data_words, (" ", ""), runs) if chain.runs else (free_data_words,)
        lines = [*self._picture(grid, cells, current), remark, map_cells.legend(looks, grid.per_cell, width)]

        footer = f"{cluster_map.used_clusters:,} of {count(volume.clusters, 'cluster')} in use"
        if cluster := grid.telling_cluster(self._hovered_cluster) if self._hovered_cluster else current:
            footer = _describe_cell(grid, cluster, width - _FOOTER_MARGINS)
        return View(title, lines, footer, Scroll(self._top_row, grid.visible_rows, grid.total_rows))

    def _follow_cursor(self, grid: _Grid, current: int | None, height: int) -> None:
        shown = (grid.volume.id, self.session.moves, grid.per_row, height)
        if shown == self._shown:
            return
        self._shown = shown
        self._hovered_cluster = None
        row = (current - FIRST_CLUSTER) // grid.per_row if current else min(self._top_row, grid.total_rows - 1)
        self._top_row = scrolled_to(row, self._top_row, grid.visible_rows, grid.total_rows, margin=0)

    def _visible_cells(self, grid: _Grid, cluster_map: "ClusterMap", chain: Chain) -> list[Piece]:
        """With the chain and the damage marked."""
        volume = grid.volume
        per_cell = grid.per_cell
        first = grid.row_start(self._top_row)
        end = min(grid.row_start(self._top_row + grid.visible_rows), volume.last_cluster + 1)
        changed = self.session.changed_extents
        marks = (chain, self.session.damage, changed, self.free_data and self.free_data.state)
        key = (id(cluster_map), volume.cache.claims, volume, marks, first, end, per_cell)
        if self._cells_for == key:
            return self._cells
        cells = map_cells.cells_of(cluster_map, first, end, per_cell)
        cell_starts = range(first, end, per_cell)
        if self.free_data:
            for index, cell_start in enumerate(cell_starts):
                shows_no_trouble = cells[index] in (map_cells.FREE, map_cells.PARTLY, map_cells.USED)
                if shows_no_trouble and self.free_data.touches(cell_start, cell_start + per_cell - 1):
                    cells[index] = map_cells.LEFTOVER
        if (claims := volume.cache.claims) and claims.placements:
            for index, cell_start in enumerate(cell_starts):
                is_free = cells[index] in (map_cells.FREE, map_cells.LEFTOVER)
                if is_free and claims.placed.touches(cell_start, cell_start + per_cell - 1):
                    cells[index] = map_cells.CLAIMED
        if chain.runs:
            chain_look = map_cells.GUESS if chain.ending == Ending.GUESS else map_cells.CHAIN
            for index, cell_start in enumerate(cell_starts):
                if chain.touches(cell_start, cell_start + per_cell - 1):
                    cells[index] = chain_look
        for cluster in self.session.damage.clusters(volume.id, first, end):
            cells[(cluster - first) // per_cell] = map_cells.DAMAGE
        self._cells = cells
        self._changed_cells = _changed_cells(volume, cell_starts, changed)
        self._cells_for = key
        return cells

    def _picture(self, grid: _Grid, visible_cells: list[Piece], current: int | None) -> list[Line]:
        first = grid.row_start(self._top_row)
        cells = list(visible_cells)
        for index in self._changed_cells:
            cells[index] = map_cells.lit(cells[index])
        if current and 0 <= (index := (current - first) // grid.per_cell) < len(cells):
            cells[index] = map_cells.with_cursor(visible_cells[index])
        lines: list[Line] = []
        for start in range(0, len(cells), grid.columns):
            label = f"{first + start * grid.per_cell:,} ".rjust(grid.label_width)
            runs = groupby(cells[start : start + grid.columns])
            lines.append(((label, "faint"), *((glyph * len(list(run)), style) for (glyph, style), run in runs)))
        return padded(lines, grid.visible_rows)

    def _go_to_cell(self, grid: _Grid, cluster: int) -> None:
        """From a FAT, to the cluster's entry; from anywhere else, to its data if the image has that."""
        volume = grid.volume
        cluster = grid.telling_cluster(max(FIRST_CLUSTER, min(cluster, volume.last_cluster)))
        place = self.session.place
        if place.volume is volume and place.region.kind == Kind.FAT:
            offset = place.region.offset + volume.fat.position(cluster)
        else:
            offset = volume.cluster_offset(cluster)
        if offset >= min(volume.end, volume.snapshot.size):
            offset = volume.fat.entry_offset(cluster)
        self.session.move(offset)

    def press(self, key: str) -> None:
        if not (volume := self.session.volume):
            return
        grid = self._grid(volume)
        current = self._current_cluster(volume)
        if key == "end":
            self._go_to_cell(grid, volume.last_cluster)
        elif key == "home" or current is None:
            self._go_to_cell(grid, FIRST_CLUSTER)
        else:
            self._go_to_cell(grid, current + grid_steps(grid.columns, grid.visible_rows)[key] * grid.per_cell)

    def zoom_in(self) -> None:
        if volume := self.session.volume:
            # The whole volume's zoom can be any number; the closer ones are powers of two.
            next_power_of_two = 1 << (self.clusters_per_cell(volume) - 1).bit_length()
            self._set_zoom(volume, next_power_of_two // _ZOOM_FACTOR)

    def zoom_out(self) -> None:
        if volume := self.session.volume:
            self._set_zoom(volume, self.clusters_per_cell(volume) * _ZOOM_FACTOR)

    def switch_zoom(self) -> None:
        """The whole volume, single clusters and the used part in turn, but for one that looks as the map does now."""
        if volume := self.session.volume:
            grid = self._grid(volume)
            if self.zoom == "whole" or (self.zoom == "used" and grid.per_cell == grid.whole_per_cell):
                self.zoom = _CLOSEST_ZOOM
            elif self.zoom == _CLOSEST_ZOOM and grid.used_per_cell > _CLOSEST_ZOOM:
                self.zoom = "used"
            else:
                self.zoom = "whole"
            self.session.changed()

    def _set_zoom(self, volume: Volume, per_cell: int) -> None:
        self.zoom = "whole" if per_cell >= self._grid(volume).whole_per_cell else max(per_cell, _CLOSEST_ZOOM)
        self.session.changed()

    def _cluster_under(self, grid: _Grid, x: int, y: int) -> int | None:
        column = x - grid.label_width
        if not (0 <= column < grid.columns and 0 <= y < grid.visible_rows):
            return None
        cluster = grid.row_start(self._top_row + y) + column * grid.per_cell
        return cluster if cluster <= grid.volume.last_cluster else None

    def click(self, x: int, y: int, is_drag: bool) -> None:
        if volume := self.session.volume:
            grid = self._grid(volume)
            if cluster := self._cluster_under(grid, x, y):
                self._go_to_cell(grid, cluster)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        volume = self.session.volume
        self._hovered_cluster = self._cluster_under(self._grid(volume), event.x - 1, event.y - 1) if volume else None
        self.redraw()

    def on_leave(self) -> None:
        self._hovered_cluster = None
        self.redraw()

    def scroll_lines(self, lines: int) -> None:
        if volume := self.session.volume:
            grid = self._grid(volume)
            self._top_row = max(0, min(self._top_row + lines, grid.total_rows - grid.visible_rows))


def _title(grid: _Grid, width: int) -> str:
    volume = grid.volume
    scale = f"1 cell = {count(grid.per_cell, 'cluster')}"
    titles = (f"{volume.map_title} · {volume.id} · {scale}", f"{volume.id} · {scale}")
    short_title = f"{volume.id} · {grid.per_cell:,} a cell"
    return next((title for title in titles if len(title) <= width), short_title)


def _last_used_cluster(volume: Volume) -> int:
    cluster_map = volume.cache.cluster_map or volume.cache.stale_cluster_map
    return int(cluster_map.last[-1]) if cluster_map and len(cluster_map.last) else FIRST_CLUSTER


def _changed_cells(volume: Volume, cell_starts: range, changed: Sequence[Extent]) -> list[int]:
    """The indexes of those with a cluster whose bytes, or whose entry in a FAT, lie in these sorted extents."""

    def is_changed(start: int, end: int) -> bool:
        index = bisect_right(changed, start, key=lambda extent: extent.end)
        return index < len(changed) and changed[index].offset < end

    fat = volume.fat
    indexes = []
    for index, first in enumerate(cell_starts if changed else ()):
        end = min(first + cell_starts.step, cell_starts.stop)
        entries = [(offset + fat.position(first), offset + fat.position(end)) for offset in fat.offsets]
        if is_changed(volume.cluster_offset(first), volume.cluster_offset(end)) or any(starmap(is_changed, entries)):
            indexes.append(index)
    return indexes


def _describe_free_data(reading: FreeData) -> str:
    size = human_size(reading.clusters * reading.volume.cluster_size)
    if not reading.worker.has_ended:
        return f"reading free space… {reading.worker.fraction_done:.0%}"
    try:
        reading.worker.result()
    except Cancelled:
        return "reading free space…"
    except FatviewError as error:
        return str(error)
    unread = (
        ", some unread"
        if reading.volume.snapshot.device.missing_ranges(reading.volume.offset, reading.volume.end)
        else ""
    )
    return f"{size} of old data{unread}" if reading.clusters else f"free space is blank{unread}"


def _describe_cell(grid: _Grid, cluster: int, width: int) -> str:
    """The clusters of a cell, and whose this one of them is."""
    volume = grid.volume
    if owner := volume.owners.owner(cluster, wait=False):
        words = f"{owner.entry.path} (deleted)" if owner.entry.deleted else owner.entry.path
    elif claimed := claimed_owner(volume, cluster):
        words = f"{claimed[0].entry.path} (by the evidence)"
    elif volume.cache.cluster_map:
        words = why_unowned(volume, cluster).value
    else:
        words = "…"
    if grid.per_cell > 1:
        words += f" at {cluster:,}"
    first = grid.cell_start(cluster)
    where = f"{span(first, min(first + grid.per_cell - 1, volume.last_cluster))}: "
    return where + cut_start(words, width - len(where))
