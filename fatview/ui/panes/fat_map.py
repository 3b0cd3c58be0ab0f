"""The FAT chain map: the volume as a picture, from the whole of it down to one cluster a cell."""

from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from textual import events

from fatview.disk.chain import NO_CHAIN, Chain, Ending
from fatview.disk.explain import why_unowned
from fatview.disk.model import Kind
from fatview.disk.place import claimed_owner
from fatview.disk.volume import Volume
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import count, span
from fatview.ui.canvas import grid_steps, padded, scrolled_to
from fatview.ui.lines import BLANK, Line, Piece, cut_start
from fatview.ui.panes import map_cells
from fatview.ui.panes.pane import Pane, Scroll, View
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
# What the frame needs around its footer.
_FOOTER_MARGINS = 4


class _Grid(NamedTuple):
    """How a volume's clusters are laid out in the pane."""

    volume: Volume
    label_width: int
    columns: int
    visible_rows: int
    # The clusters in each cell: now, and when the whole volume is in view.
    per_cell: int
    whole_per_cell: int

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
        """Of the cell that holds this cluster, the first one in use; else its first."""
        first = self.cell_start(cluster)
        cluster_map = self.volume.cache.cluster_map
        used = cluster_map.next_used(first) if cluster_map else None
        return used if used is not None and used < first + self.per_cell else first


class MapPane(Pane):
    digit = "4"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "map")
        # Clusters per cell. None shows the whole volume.
        self.zoom: int | None = _CLOSEST_ZOOM
        self._top_row = 0
        self._hovered_cluster: int | None = None
        self._shown: object = None
        self._cells: list[Piece] = []
        self._cells_for: object = None

    def _grid(self, volume: Volume) -> _Grid:
        label_width = len(f" {volume.last_cluster:,} ")
        room = self.inner_width - label_width - 1
        columns = round_down(room, _COLUMN_MULTIPLE) if room >= 2 * _COLUMN_MULTIPLE else max(room, 1)
        visible_rows = max(1, self.inner_height - _LINES_UNDER_PICTURE)
        whole_per_cell = ceil_div(volume.clusters, columns * visible_rows)
        per_cell = min(self.zoom, whole_per_cell) if self.zoom else whole_per_cell
        return _Grid(volume, label_width, columns, visible_rows, per_cell, whole_per_cell)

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
        grid = self._grid(volume)
        current = self._current_cluster(volume)
        self._follow_cursor(grid, current, height)
        title = f"{volume.map_title} · {volume.id} · 1 cell = {count(grid.per_cell, 'cluster')}"
        cluster_map = volume.cache.cluster_map or volume.cache.stale_cluster_map
        if cluster_map is None:
            return View(title, [BLANK, ((" Reading the FAT…", "dim"),)])
        if cluster_map is not volume.cache.cluster_map:
            title += " · updating…"

        chain = self.session.place.chain if self.session.place.volume is volume else NO_CHAIN
        cells = self._visible_cells(grid, cluster_map, chain)
        runs = (f" {chain.describe(width // _RUN_WIDTH)}", "chain") if chain.runs else (" no chain here", "faint")
        lines = [*self._picture(grid, cells, current), (runs,), map_cells.legend(set(cells), grid.per_cell, width)]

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
        key = (id(cluster_map), volume.cache.claims, volume, chain, self.session.damage, first, end, per_cell)
        if self._cells_for == key:
            return self._cells
        cells = map_cells.cells_of(cluster_map, first, end, per_cell)
        if (claims := volume.cache.claims) and claims.placements:
            for index, cell_start in enumerate(range(first, end, per_cell)):
                if cells[index] == map_cells.FREE and claims.placed.touches(cell_start, cell_start + per_cell - 1):
                    cells[index] = map_cells.CLAIMED
        if chain.runs:
            chain_look = map_cells.GUESS if chain.ending == Ending.GUESS else map_cells.CHAIN
            for index, cell_start in enumerate(range(first, end, per_cell)):
                if chain.touches(cell_start, cell_start + per_cell - 1):
                    cells[index] = chain_look
        for cluster in self.session.damage.clusters(volume.id, first, end):
            cells[(cluster - first) // per_cell] = map_cells.DAMAGE
        self._cells = cells
        self._cells_for = key
        return cells

    def _picture(self, grid: _Grid, visible_cells: list[Piece], current: int | None) -> list[Line]:
        first = grid.row_start(self._top_row)
        cells = list(visible_cells)
        if current and 0 <= (index := (current - first) // grid.per_cell) < len(cells):
            cells[index] = map_cells.with_cursor(cells[index])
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
        """Between the whole volume and single clusters."""
        if self.session.volume:
            self.zoom = None if self.zoom else _CLOSEST_ZOOM
            self.session.changed()

    def _set_zoom(self, volume: Volume, per_cell: int) -> None:
        self.zoom = None if per_cell >= self._grid(volume).whole_per_cell else max(per_cell, _CLOSEST_ZOOM)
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
            step = 1 if lines > 0 else -1  # The picture has few rows.
            self._top_row = max(0, min(self._top_row + step, grid.total_rows - grid.visible_rows))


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
