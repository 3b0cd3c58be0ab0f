"""A directory as a table."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Protocol

from textual import events
from textual.color import Color
from textual.widget import Widget

from fatview.disk.entry import Entry
from fatview.tasks.browsing.columns import Column, column_named
from fatview.tasks.browsing.table import DirectoryTable
from fatview.text import count, human_size
from fatview.ui.canvas import padded
from fatview.ui.dialogs import table_lines
from fatview.ui.dialogs.dialog import Dialog, text_input
from fatview.ui.dialogs.long_rows import LongRows, clicked_row
from fatview.ui.dialogs.rows import POINTER_WIDTH, Rows
from fatview.ui.dialogs.table_lines import MARK_PREFIX, SORT_PREFIX, Placed, Widths
from fatview.ui.lines import BLANK, Line, Piece, cut_start, line_width, sentence, spread, wrap

_POLL_SECONDS = 0.2
_WIDER_THAN_ANY_SCREEN = 1000
# The path and the headings above the rows; below them, what the current row has no room for.
_HEAD_LINES = 2
_DETAIL_LINES = 3
_HINTS = (
    ("←→", "Sort"), ("r", "Reverse"), ("/", "Filter"), ("Space", "Mark"), ("a", "All"), ("x", "Extract"),
    ("Del", "Delete"), ("P", "Preview"), ("Enter", "Open"), ("Bksp", "Up"), ("Esc", "Close"),
)  # fmt: skip
_FILTER_HINTS = (("Enter", "Keep the filter"), ("Esc", "Drop it"))


class Browser(Protocol):
    """What the table can do with its files."""

    def renewed(self, table: DirectoryTable) -> DirectoryTable | None:
        """For the disk as it now is: the same table if nothing has changed, and None if the volume is gone."""

    def take_message(self) -> Piece | None:
        """What was last told, in the status line that the table hides."""

    def go_to(self, table: DirectoryTable, entry: Entry) -> None: ...

    def preview(self, table: DirectoryTable, index: int, on_arrival: Callable[[int], object]) -> None: ...

    def extract(self, table: DirectoryTable, entries: Sequence[Entry], deleted: bool) -> None: ...

    def delete(self, table: DirectoryTable, entries: Sequence[Entry]) -> None: ...

    def can_delete(self, table: DirectoryTable) -> bool: ...


class TableDialog(Dialog):
    AUTO_FOCUS = ""
    table: DirectoryTable
    _widths: Widths

    def __init__(self, browser: Browser, table: DirectoryTable, current: Entry) -> None:
        self._table_hints = [hint for hint in _HINTS if hint[0] != "Del" or browser.can_delete(table)]
        super().__init__("Directory", self._table_hints, wide=True)
        self._box_width = _WIDER_THAN_ANY_SCREEN
        # It fills the screen, so the panes behind it need not be drawn.
        self.styles.background = Color(0, 0, 0)
        self.input = text_input(placeholder="Part of a name, or a pattern such as *.jpg")
        self.input.display = False
        self.rows = LongRows(lambda index: table_lines.row_line(self.table, index, self._layout))
        self._browser = browser
        self._path_rows = Rows()
        self._heading_rows = Rows()
        self._detail_rows = Rows()
        self._message: Piece | None = None
        self._layout: list[Placed] = []
        self._show_table(table, current.offset)

    def parts(self) -> Iterable[Widget]:
        yield from (self._path_rows, self.input, self._heading_rows, self.rows, self._detail_rows)

    def on_mount(self) -> None:
        self.query_one("#box").styles.width = "100%"
        self.set_interval(_POLL_SECONDS, lambda: self.keyed_app.soon(self._poll))

    def on_screen_resume(self) -> None:
        self.keyed_app.soon(self._poll)

    def _poll(self) -> None:
        if self.is_active and self._catch_up():
            self.update_parts()

    def _catch_up(self) -> bool:
        """With edits, verdicts and messages that have come in. Returns whether any had."""
        table = self._browser.renewed(self.table)
        if table is None:
            self.close()
            return False
        message = self._browser.take_message()
        self._message = message or self._message
        is_renewed = table is not self.table
        if is_renewed and table.rows == self.table.rows:
            # What was scrolled to stays in view.
            self.table = table
            self._widths = Widths(table)
        elif is_renewed:
            self._show_table(table, self._current_offset)
        return is_renewed or message is not None

    def _show_table(self, table: DirectoryTable, current_offset: int | None) -> None:
        self.table = table
        self._widths = Widths(table)
        self._point_at_offset(current_offset)

    def _point_at_offset(self, offset: int | None) -> None:
        self.rows.go_to(self.table.index_of(offset) or 0, len(self.table.rows))

    @property
    def current(self) -> Entry | None:
        return self.table.rows[self.rows.index] if self.table.rows else None

    @property
    def _current_offset(self) -> int | None:
        return self.current.offset if self.current else None

    def _follow_filter(self) -> None:
        if self.input.value != self.table.filter_text:
            offset = self._current_offset
            self.table.narrow(self.input.value)
            self._point_at_offset(offset)

    def update_parts(self) -> None:
        self._follow_filter()
        table = self.table
        width = self.text_width
        hints = _FILTER_HINTS if self.focused is self.input else self._table_hints
        self.show_hints(hints)
        self.input.display = self.focused is self.input or bool(self.input.value)
        self._layout = self._widths.placed(width - POINTER_WIDTH, table.column)
        self._path_rows.show([_path_line(table, width)])
        self._heading_rows.show([((" " * POINTER_WIDTH, ""), *table_lines.heading_line(table, self._layout))])
        empty = "No name fits the filter." if table.entries else "The directory is empty."
        height = self.room(_HEAD_LINES + self.input.display + _DETAIL_LINES)
        self.rows.show(len(table.rows), height, [BLANK, ((" " * POINTER_WIDTH + empty, "dim"),)])
        self._detail_rows.show(padded(self._detail_lines(), _DETAIL_LINES))

    def _detail_lines(self) -> list[Line]:
        width = self.text_width
        lines = []
        if self._message:
            lines = wrap(sentence(self._message[0]), width, self._message[1])
        elif self.current:
            lines = table_lines.detail_lines(self.table, self.current, self._layout, width)
        if self.table.problem:
            lines = wrap(f"! It is not listed whole: {self.table.problem}.", width, "warning") + lines
        return [BLANK, *lines] if len(lines) < _DETAIL_LINES else lines

    def press(self, event: events.Key) -> bool:
        self._catch_up()
        if not self.is_active:
            return True
        self._message = None
        self._follow_filter()
        if self.focused is self.input and event.key in ("enter", "tab", "escape"):
            self.set_focus(None)
            if event.key == "escape":
                self.input.value = ""
        elif work := self._clicked(event) or self._keyed(event):
            self.show_error("")
            self.attempt(work)
        else:
            return super().press(event)
        if self.is_active:
            self._catch_up()
            self.update_parts()
        return True

    def _clicked(self, event: events.Key) -> Callable[[], object] | None:
        row = clicked_row(event)
        if row is not None:
            return self.accept if row == self.rows.index else partial(self.rows.go_to, row)
        if event.key.startswith(MARK_PREFIX):
            return partial(self._mark, int(event.key.removeprefix(MARK_PREFIX)), step=0)
        if event.key.startswith(SORT_PREFIX):
            name = event.key.removeprefix(SORT_PREFIX)
            column = column_named(name) if name else None
            return partial(self._sort, column, reverse=column is self.table.column and not self.table.is_reversed)
        return None

    def _keyed(self, event: events.Key) -> Callable[[], object] | None:
        if event.key in ("up", "down", "pageup", "pagedown"):
            return partial(self.rows.press, event.key)
        if self.focused is self.input:
            return None
        table = self.table
        browser = self._browser
        work_by_keys: dict[str, Callable[[], object]] = {
            "home end": partial(self.rows.press, event.key),
            "left <": partial(self._sort_by_neighbour, -1),
            "right >": partial(self._sort_by_neighbour, 1),
            "r": partial(self._sort, table.column, not table.is_reversed),
            "/ ctrl+f": self._begin_filter,
            "space insert": partial(self._mark, self.rows.index, step=1),
            "a ctrl+a": table.toggle_all,
            "backspace": self._go_up,
            "q T": self.close,
            "enter": self.accept,
            "escape": self.cancel,
        }
        if current := self.current:
            work_by_keys["g"] = partial(self.finish, partial(browser.go_to, table, current))
            work_by_keys["P f3"] = partial(browser.preview, table, self.rows.index, self._point_at)
        if chosen := table.marked or (current and [current]):
            work_by_keys["x X"] = partial(browser.extract, table, chosen, deleted=event.character == "X")
            work_by_keys["delete"] = partial(browser.delete, table, chosen)
        key = event.character if event.is_printable and event.key != "space" else event.key
        return next((work for keys, work in work_by_keys.items() if key in keys.split()), None)

    def _point_at(self, index: int) -> None:
        self.rows.go_to(index)
        self.update_parts()

    def _begin_filter(self) -> None:
        self.input.display = True
        self.set_focus(self.input)
        self.input.select_all()

    def _sort(self, column: Column | None, reverse: bool) -> None:
        """The top of the new order is what was asked for, unless the user has picked a row."""
        offset = self._current_offset if self.rows.index else None
        self.table.sort(column, reverse)
        self._point_at_offset(offset)

    def _sort_by_neighbour(self, step: int) -> None:
        orders = [None, *self._widths.columns]
        index = orders.index(self.table.column) if self.table.column in orders else 0
        self._sort(orders[(index + step) % len(orders)], reverse=False)

    def _mark(self, index: int, step: int) -> None:
        if index < len(self.table.rows):
            self.table.toggle(self.table.rows[index])
            self.rows.go_to(index + step)

    def _enter(self, directory: Entry, current_offset: int | None = None) -> None:
        table = self.table
        self.input.value = ""
        self._show_table(DirectoryTable(table.facts, directory, table.column, table.is_reversed), current_offset)

    def _go_up(self) -> None:
        directory = self.table.directory
        if not directory.is_root:
            self._enter(self.table.facts.volume.tree.parent_of(directory), directory.offset)

    def accept(self) -> None:
        current = self.current
        if current and current.kind == "dir":
            self._enter(current)
        elif current:
            self.finish(partial(self._browser.go_to, self.table, current))

    def cancel(self) -> None:
        if self.input.value:
            self.input.value = ""
        else:
            self.close()


def _path_line(table: DirectoryTable, width: int) -> Line:
    total = count(len(table.entries), "entry", "entries")
    counts: Line = ((f"  {len(table.rows):,} of {total}" if table.filter_text.strip() else f"  {total}", "dim"),)
    if marked := table.marked:
        size = sum(entry.size for entry in marked)
        counts += ((f"  {len(marked):,} marked" + (f", {human_size(size)}" if size else ""), "key"),)
    volume_id = f"{table.facts.volume.id}:"
    path = cut_start(table.directory.path, width - line_width(counts) - len(volume_id))
    return spread(((volume_id, "title link"), (path, "title")), counts, width)
