"""Which columns of a directory's table fit the screen, and its lines."""

from collections.abc import Sequence
from typing import NamedTuple

from fatview.disk.entry import Entry
from fatview.tasks.browsing import columns
from fatview.tasks.browsing.columns import COLUMNS, NAME, RECOVERY, Column
from fatview.tasks.browsing.table import DirectoryTable
from fatview.ui.lines import BLANK, Line, clickable, cut, line_width, pad, sentence, width_of
from fatview.ui.rescue import verdict_look

SORT_PREFIX = "sort:"
MARK_PREFIX = "mark:"
# In front of the name: the user's mark, and that of a deleted entry, each with a space.
MARKS_WIDTH = 4
_GAP = "  "
_NARROWEST_NAME = 20
# Those further on give way first.
_BY_WORTH = (
    columns.SIZE,
    RECOVERY,
    columns.MODIFIED,
    columns.ATTRIBUTES,
    columns.FRAGMENTS,
    columns.FIRST_CLUSTER,
    columns.SHORT_NAME,
    columns.CREATED,
    columns.ACCESSED,
)
_ARROW_WIDTH = 1


class Placed(NamedTuple):
    column: Column
    width: int


class Widths:
    """What each column needs for one directory. A column with nothing in it needs none."""

    def __init__(self, table: DirectoryTable) -> None:
        entries = table.entries
        needed = {column.key: column.width for column in COLUMNS}
        names = [entry.name for entry in entries]
        needed[NAME.key] = max(map(len if "".join(names).isascii() else width_of, names), default=0) + len("/")
        needed[columns.SIZE.key] = max(len("<DIR>"), len(str(max((entry.size for entry in entries), default=0))))
        needed[columns.FIRST_CLUSTER.key] = len(str(max((entry.first_cluster for entry in entries), default=0)))
        self._by_key = {column.key: max(needed[column.key], len(column.heading) + _ARROW_WIDTH) for column in COLUMNS}
        if not any(entry.short_name for entry in entries):
            del self._by_key[columns.SHORT_NAME.key]
        if not (table.facts.volume.is_found or {entry.state for entry in entries} - {"live"}):
            del self._by_key[RECOVERY.key]
        self.columns = [column for column in COLUMNS if column.key in self._by_key]

    def placed(self, width: int, sorted_by: Column | None) -> list[Placed]:
        """The column that the table is sorted by always has its place."""
        widths = self._by_key
        name_width = min(widths[NAME.key], max(_NARROWEST_NAME, width // 4))
        room = width - MARKS_WIDTH - name_width
        chosen = []
        for column in sorted(_BY_WORTH, key=lambda column: column is not sorted_by):
            if column.key in widths and (widths[column.key] + len(_GAP) <= room or column is sorted_by):
                chosen.append(column)
                room -= widths[column.key] + len(_GAP)
        others = [Placed(column, widths[column.key]) for column in self.columns if column in chosen]
        return [Placed(NAME, max(1, min(name_width + room, max(widths[NAME.key], _NARROWEST_NAME)))), *others]


def _aligned(text: str, placed: Placed) -> str:
    if not placed.column.is_number:
        return pad(text, placed.width)
    return cut(text, placed.width).rjust(placed.width)


def heading_line(table: DirectoryTable, layout: Sequence[Placed]) -> Line:
    arrow = "▼" if table.is_reversed else "▲"
    is_by_slot = table.column is None
    slots = pad("#" + arrow * is_by_slot, MARKS_WIDTH)
    line = clickable([(slots, "key" if is_by_slot else "dim")], SORT_PREFIX)
    for placed in layout:
        column = placed.column
        is_sorted = column is table.column
        heading = (_aligned(column.heading + arrow * is_sorted, placed), "key" if is_sorted else "title")
        line += (*clickable([heading], SORT_PREFIX + column.key), (_GAP, ""))
    return line[:-1]


def row_line(table: DirectoryTable, index: int, layout: Sequence[Placed]) -> Line:
    entry = table.rows[index]
    is_marked = table.is_marked(entry)
    mark = ("● ", "key") if is_marked else ("· ", "faint")
    line = (*clickable([mark], f"{MARK_PREFIX}{index}"), ("✗ " if entry.deleted else "  ", "dim"))
    for placed in layout:
        text = placed.column.text(table.facts, entry)
        if placed.column is NAME and entry.kind == "dir":
            text += "/"
        style = "key" if is_marked and placed.column is NAME else _style(placed.column, entry, text)
        line += ((_aligned(text, placed), style), (_GAP, ""))
    return line[:-1]


def _style(column: Column, entry: Entry, text: str) -> str:
    if column is RECOVERY:
        return verdict_look(text)[1]
    if column is NAME:
        return "dim" if entry.deleted else "directory" if entry.kind == "dir" else ""
    return "" if column in (columns.SIZE, columns.MODIFIED) and not entry.deleted else "dim"


def detail_lines(table: DirectoryTable, entry: Entry, layout: Sequence[Placed], width: int) -> list[Line]:
    """What the row has no room for."""
    shown = [placed.column for placed in layout]
    parts: list[Line] = []
    if width_of(entry.name) >= layout[0].width:
        parts.append(((entry.name + _GAP, "title"),))
    for column in COLUMNS:
        if column not in shown and (text := column.text(table.facts, entry)):
            parts.append(((f"{column.heading} ", "dim"), (text + _GAP, "")))
    if why := table.facts.why(entry):
        parts.append(((f"{sentence(why)}.", verdict_look(table.facts.verdict(entry))[1]),))
    lines = [BLANK]
    for part in parts:
        if lines[-1] and line_width(lines[-1] + part) > width + len(_GAP):
            lines.append(BLANK)
        lines[-1] += part
    return lines
