"""The hex view. Its lines are numbered over the whole disk or file: a heading for each sector, then its rows."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fatview.disk.byte_order import ByteOrder, FileOrder
from fatview.disk.model import Extent
from fatview.structures.directory import SLOT_SIZE
from fatview.text import count, human_size
from fatview.ui.canvas import grid_steps, is_near, scrolled_to
from fatview.ui.lines import Line, Piece, cut, cut_start, line_width, width_of, wrap
from fatview.ui.panes.hex_row import LOW_NIBBLE, RowShape, columns, fitting_shape
from fatview.ui.panes.hex_sector import PENDING, StyledSector, read_sector
from fatview.ui.panes.pane import Pane, Scroll, View
from fatview.ui.session import Session
from fatview.units import ceil_div

# Several screens full.
_CACHED_SECTORS = 64
# After a jump the view begins at the sector's heading, if that leaves this many lines from the cursor down.
_LINES_BELOW_JUMP = 4


class _Mark(NamedTuple):
    """A style over some bytes that depends on the cursor."""

    offset: int
    end: int
    style: str


def row_width(bytes_per_row: int, disk_size: int, is_tight: bool = False) -> int:
    return RowShape.of(bytes_per_row, disk_size, is_tight).width


class _Grid(NamedTuple):
    """Which line shows which bytes."""

    order: ByteOrder
    shape: RowShape

    @property
    def lines_per_sector(self) -> int:
        return 1 + self.order.sector_size // self.shape.bytes_per_row

    @property
    def line_count(self) -> int:
        return ceil_div(self.order.size, self.order.sector_size) * self.lines_per_sector

    def line_of(self, offset: int) -> int:
        sector, skip = divmod(self.order.position_of(offset) or 0, self.order.sector_size)
        return sector * self.lines_per_sector + 1 + skip // self.shape.bytes_per_row

    @property
    def subject(self) -> object:
        """Equal in two grids whose lines have the same numbers."""
        entry = self.order.entry if isinstance(self.order, FileOrder) else None
        return entry.entry_offsets if entry else None, self.lines_per_sector


def _heading(sector: StyledSector, lba: int, width: int) -> Line:
    rule = "═" if sector.begins_cluster else "─"
    lead: Line = ((f" {rule * 2} ", "frame"), (f"LBA {lba:,}", "link"))
    if sector.jump:
        lead = ((" »» ", "key"), (cut(sector.jump, width - len(" »»  ")), "key"))
        words = f"{sector.heading} · LBA {lba:,}"
    else:
        words = sector.heading
    room = width - line_width(lead) - len(" ·  ")
    words = (cut if sector.jump else cut_start)(words, room - 1)
    label = f" · {words} " if words else " "
    return (*lead, (label, "dim"), (rule * (width - line_width(lead) - width_of(label)), "frame"))


def _closing_lines(order: ByteOrder, width: int) -> list[Line]:
    if not isinstance(order, FileOrder):
        return []
    if order.remark:
        return wrap(f" ! {order.remark}", width - 1, "warning", hang="   ")
    slack = f", then {count(order.size - order.data_size, 'byte')} of slack" if order.size > order.data_size else ""
    size = f"{count(order.data_size, 'byte')} in {count(len(order.extents), 'fragment')}"
    return wrap(f" End: {size}{slack}", width - 1, "dim", hang=" ")


def _overlapping(extents: Sequence[Extent], start: int, end: int) -> Iterator[Extent]:
    """Of extents in the disk's order."""
    index = bisect_right(extents, start, key=lambda extent: extent.end)
    while index < len(extents) and extents[index].offset < end:
        yield extents[index]
        index += 1


class HexPane(Pane):
    digit = "2"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "hex")
        self.top_line = 0
        self._shown: object = None
        self._subject: object = None
        # By position.
        self._sectors: dict[int, StyledSector] = {}
        self._sectors_for: object = None

    @property
    def _grid(self) -> _Grid:
        return _Grid(self.session.order, fitting_shape(self.inner_width, self.session.document.size))

    @property
    def bytes_per_row(self) -> int:
        return self._grid.shape.bytes_per_row

    def view(self, width: int, height: int) -> View:
        grid = self._grid
        order = grid.order
        closing = _closing_lines(order, width)
        line_count = grid.line_count + len(closing)
        self._follow_cursor(grid, height, line_count)
        self._drop_stale_sectors(order)
        selected = self.session.selected_positions
        lines: list[Line] = []
        first_sector, skipped_lines = divmod(self.top_line, grid.lines_per_sector)
        for position in range(first_sector * order.sector_size, order.size, order.sector_size):
            if len(lines) == height:
                break
            rows = range(skipped_lines, grid.lines_per_sector)[: height - len(lines)]
            lines += self._sector_lines(grid, position, rows, selected, width)
            skipped_lines = 0
        lines += closing[max(0, self.top_line - grid.line_count) :]
        footer = self._footer(order, len(selected))
        return View(self._title(order), lines[:height], footer, Scroll(self.top_line, height, line_count))

    def _title(self, order: ByteOrder) -> str:
        words = ["Hex"]
        if self.session.is_overtyping:
            words.append(f"overtyping {'TEXT' if self.session.in_text_column else 'HEX'}")
        if isinstance(order, FileOrder):
            doubt = " (in doubt)" if order.remark else ""
            words.append(f"file order{doubt} · {'✗ ' if order.entry.deleted else ''}{order.entry.name or '/'}")
        elif self.session.wants_file_order:
            words.append("disk order: the selection leaves the file" if self.session.selection else "no file here")
        return " · ".join(words)

    def _footer(self, order: ByteOrder, selected_size: int) -> str:
        cursor = self.session.cursor
        words = [f"{human_size(selected_size)} selected"] if selected_size else []
        if not isinstance(order, FileOrder):
            return " · ".join([*words, f"0x{cursor:X}", f"{cursor:,}"])
        position = order.position_of(cursor) or 0
        is_slack = position >= order.data_size
        words.append(f"slack +{position - order.data_size:,}" if is_slack else f"{position:,} of {order.data_size:,}")
        if len(order.extents) > 1:
            words.append(f"fragment {order.index_at(position) + 1:,}/{len(order.extents):,}")
        return " · ".join([*words, f"disk 0x{cursor:X}"])

    def _follow_cursor(self, grid: _Grid, height: int, line_count: int) -> None:
        shown = (self.session.moves, grid.subject, height)
        if shown == self._shown:
            self.top_line = max(0, min(self.top_line, line_count - height))
            return
        line = grid.line_of(self.session.cursor)
        row = line % grid.lines_per_sector
        is_jump = grid.subject != self._subject or not is_near(line, self.top_line, height)
        if is_jump and row < height - _LINES_BELOW_JUMP:
            self.top_line = line - row
        self.top_line = scrolled_to(line, self.top_line, height, line_count)
        self._shown = shown
        self._subject = grid.subject

    def _drop_stale_sectors(self, order: ByteOrder) -> None:
        entry = self.session.place.entry
        # Following a deleted file changes what its clusters are taken for.
        deleted_entry = entry if entry and entry.deleted else None
        knowledge = (self.session.knowledge, deleted_entry, order if isinstance(order, FileOrder) else None)
        if knowledge != self._sectors_for or len(self._sectors) > _CACHED_SECTORS:
            self._sectors = {}
            self._sectors_for = knowledge

    def _sector_lines(self, grid: _Grid, position: int, rows: range, selected: range, width: int) -> Iterator[Line]:
        """Row 0 is the heading."""
        if position not in self._sectors:
            self._sectors[position] = read_sector(self.session, grid.order, position)
        sector = self._sectors[position]
        if self.session.veil and not self.session.veil.names_places:
            sector = sector._replace(heading="", begins_cluster=False)
        marks = self._marks(sector.offset, sector.offset + grid.order.sector_size)
        if selected:
            shift = sector.offset - position
            marks.append(_Mark(selected.start + shift, selected.stop + shift, "selected"))
        for row in rows:
            if row:
                yield self._row(grid.shape, sector, position, (row - 1) * grid.shape.bytes_per_row, marks)
            else:
                yield _heading(sector, sector.offset // self.session.disk.sector_size, width)

    def _marks(self, start: int, end: int) -> list[_Mark]:
        """Later ones cover earlier ones."""
        place = self.session.place
        marks = []
        if entry := place.slot_entry:
            marks += [_Mark(offset, offset + SLOT_SIZE, "entry") for offset in {entry.offset, *entry.slot_offsets}]
        if place.record and place.field:
            for position, size in place.field.spans:
                offset = place.record.offset + position
                marks.append(_Mark(offset, offset + size, "lit"))
        changed = _overlapping(self.session.changed_extents, start, end)
        marks += [_Mark(extent.offset, extent.end, "changed") for extent in changed]
        return [mark for mark in marks if mark.offset < end and start < mark.end]

    def _row(self, shape: RowShape, sector: StyledSector, position: int, skip: int, marks: list[_Mark]) -> Line:
        """The row that begins `skip` bytes into the sector at `position`."""
        session = self.session
        size = shape.bytes_per_row
        offset = sector.offset + skip
        end = offset + size
        hex_styles = sector.styles[skip : skip + size]
        marks = [mark for mark in marks if mark.offset < end and offset < mark.end]
        margin = self._margin(offset, end, hex_styles, marks)
        for mark in marks:
            for column in range(max(mark.offset - offset, 0), min(mark.end - offset, size)):
                hex_styles[column] += f" {mark.style}"
        text_styles = list(hex_styles)
        has_cursor = offset <= session.cursor < end
        if has_cursor:
            column = session.cursor - offset
            active, passive = (text_styles, hex_styles) if session.in_text_column else (hex_styles, text_styles)
            cursor_style = LOW_NIBBLE if session.on_low_nibble and not session.in_text_column else "cursor"
            # Reversed, the faint styles would make a cursor that is hard to find.
            active[column] = active[column].replace("faint", "").replace("slack", "") + f" {cursor_style}"
            passive[column] += " shadow"
        address = (f"{position + skip:0{shape.address_digits}X}", "title" if has_cursor else "dim")
        typed_column = ("text" if session.in_text_column else "hex") if session.is_overtyping else ""
        data = sector.data[skip : skip + size]
        return (margin, address, *columns(data, tuple(hex_styles), tuple(text_styles), shape.is_tight, typed_column))

    def _margin(self, offset: int, end: int, styles: list[str], marks: list[_Mark]) -> Piece:
        """Says without colour what the row's colours say."""
        if any(offset <= bookmark < end for bookmark in self.session.bookmarks):
            return "▸", "key"
        if PENDING in styles:
            return "*", PENDING
        if any(mark.style == "changed" for mark in marks):
            return "+", "good"
        return ("▌", "focus") if any(mark.style == "entry" for mark in marks) else (" ", "")

    def press(self, key: str) -> None:
        session = self.session
        grid = self._grid
        size = grid.order.size
        bytes_per_row = grid.shape.bytes_per_row
        position = grid.order.position_of(session.cursor) or 0
        column = position % bytes_per_row
        steps = grid_steps(bytes_per_row, self.page_lines)
        steps |= {"home": -column, "end": bytes_per_row - 1 - column, "ctrl+home": -size, "ctrl+end": size}
        plain_key = key.replace("shift+", "")
        target = position + steps[plain_key]
        if plain_key in ("up", "down") and not 0 <= target < size:
            return
        line_before = grid.line_of(session.cursor)
        session.move(grid.order.offset_at(target), extend=key != plain_key)
        if plain_key in ("pageup", "pagedown"):
            self.top_line = max(0, self.top_line + grid.line_of(session.cursor) - line_before)

    def click(self, x: int, y: int, is_drag: bool) -> None:
        session = self.session
        grid = self._grid
        column, is_in_text = grid.shape.column_at(x)
        sector, row = divmod(self.top_line + y, grid.lines_per_sector)
        position = sector * grid.order.sector_size
        if row > 0:
            position += (row - 1) * grid.shape.bytes_per_row + column
        offset = grid.order.offset_at(position)
        if not is_drag:
            session.in_text_column = is_in_text
            session.drop_selection()
        if not is_drag or offset != session.cursor:
            session.move(offset, extend=is_drag)
            self._shown = (session.moves, grid.subject, self.inner_height)  # What was clicked stays put.

    def scroll_lines(self, lines: int) -> None:
        """The next redraw keeps it from going past the end."""
        self.top_line = max(0, self.top_line + lines)
