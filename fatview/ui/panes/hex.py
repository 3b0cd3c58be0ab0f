"""The hex view. Its lines are numbered over the whole device: a heading for each sector, then its rows."""

from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from fatview.text import human_size
from fatview.ui.canvas import grid_steps, is_near, scrolled_to
from fatview.ui.lines import CELLS_PER_BYTE, Line, Piece, cut_start, width_of
from fatview.ui.panes.hex_sector import PENDING, UNREADABLE, StyledSector, read_sector
from fatview.ui.panes.pane import Pane, Scroll, View
from fatview.ui.session import Session
from fatview.units import ceil_div

# A row is a margin, the offset, a gap, the hex column, a gap, and the text column.
_MARGIN_WIDTH = 1
_GAP = "  "
# The hex column has an extra space after this many bytes.
_GROUP = 8
_FEWEST_OFFSET_DIGITS = 8
_DOTS_FOR_UNPRINTABLE = {byte: "·" for byte in range(256) if not ord(" ") <= byte <= ord("~")}
# Styles that would show on a space, as a background or an underline.
_SHOWING_ON_SPACES = ("lit", "cursor", PENDING, "selected", "shadow")
# Several screens full.
_CACHED_SECTORS = 64
# After a jump the view begins at the sector's heading, if that leaves this many lines from the cursor down.
_LINES_BELOW_JUMP = 4


class _Mark(NamedTuple):
    """A style over some bytes that depends on the cursor."""

    offset: int
    end: int
    style: str


def _offset_digits(disk_size: int) -> int:
    return max(_FEWEST_OFFSET_DIGITS, len(f"{disk_size - 1:X}"))


def _hex_column_x(disk_size: int) -> int:
    return _MARGIN_WIDTH + _offset_digits(disk_size) + len(_GAP)


def _text_column_x(bytes_per_row: int, disk_size: int) -> int:
    group_gaps = (bytes_per_row - 1) // _GROUP
    hex_width = CELLS_PER_BYTE * bytes_per_row - 1 + group_gaps
    return _hex_column_x(disk_size) + hex_width + len(_GAP)


def row_width(bytes_per_row: int, disk_size: int) -> int:
    return _text_column_x(bytes_per_row, disk_size) + bytes_per_row + _MARGIN_WIDTH


@lru_cache(2048)
def _columns(data: bytes, hex_styles: tuple[str, ...], text_styles: tuple[str, ...]) -> Line:
    """Neighbours in one style become one piece, which is what keeps a redraw quick."""
    return (*_hex_column(data, hex_styles), (_GAP, ""), *_text_column(data, text_styles))


def _hex_column(data: bytes, styles: tuple[str, ...]) -> list[Piece]:
    digits = data.hex(" ").upper().split()
    digits += ["??" if UNREADABLE in style else "--" for style in styles[len(data) :]]
    pieces: list[Piece] = [(digits[0], styles[0])]
    for index in range(1, len(styles)):
        style = styles[index]
        gap = " " if index % _GROUP else "  "
        previous_text, previous_style = pieces[-1]
        if style == previous_style:
            pieces[-1] = (previous_text + gap + digits[index], style)
        elif "lit" in style and "lit" in previous_style:
            pieces += [(gap, "lit"), (digits[index], style)]
        elif " " in style or style in _SHOWING_ON_SPACES:
            pieces += [(gap, ""), (digits[index], style)]
        else:
            pieces.append((gap + digits[index], style))
    return pieces


def _text_column(data: bytes, styles: tuple[str, ...]) -> list[Piece]:
    letters = data.decode("latin-1").translate(_DOTS_FOR_UNPRINTABLE).ljust(len(styles))
    pieces = []
    position = 0
    for style, run in groupby(styles):
        size = len(list(run))
        pieces.append((letters[position : position + size], style))
        position += size
    return pieces


def _heading(lba: int, sector: StyledSector, width: int) -> Line:
    rule = "═" if sector.begins_cluster else "─"
    lead = f" {rule * 2} "
    number = f"LBA {lba:,}"
    room = width - len(lead) - len(number) - len(" ·  ")
    words = cut_start(sector.heading, room - 1)
    return ((lead, "frame"), (number, "link"), (f" · {words} ", "dim"), (rule * (room - width_of(words)), "frame"))


class HexPane(Pane):
    digit = "2"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "hex")
        self.top_line = 0
        self._shown: object = None
        self._sectors: dict[int, StyledSector] = {}
        self._sectors_for: object = None

    @property
    def bytes_per_row(self) -> int:
        fitting = (size for size in (32, 16, 8) if row_width(size, self.session.document.size) <= self.inner_width)
        return next(fitting, 4)

    @property
    def _lines_per_sector(self) -> int:
        return 1 + self.session.disk.sector_size // self.bytes_per_row

    def _line_of(self, offset: int) -> int:
        lba, position = divmod(offset, self.session.disk.sector_size)
        return lba * self._lines_per_sector + 1 + position // self.bytes_per_row

    @property
    def _line_count(self) -> int:
        return ceil_div(self.session.document.size, self.session.disk.sector_size) * self._lines_per_sector

    def view(self, width: int, height: int) -> View:
        self._follow_cursor(height)
        self._drop_stale_sectors()
        bytes_per_row = self.bytes_per_row
        lines_per_sector = self._lines_per_sector
        marks = self._marks()
        lines = []
        for line_number in range(self.top_line, min(self.top_line + height, self._line_count)):
            lba, row = divmod(line_number, lines_per_sector)
            if lba not in self._sectors:
                self._sectors[lba] = read_sector(self.session, lba)
            sector = self._sectors[lba]
            if row == 0:
                lines.append(_heading(lba, sector, width))
            else:
                lines.append(self._row(sector, (row - 1) * bytes_per_row, bytes_per_row, marks))
        return View(self._title(), lines, self._footer(), Scroll(self.top_line, height, self._line_count))

    def _title(self) -> str:
        if not self.session.is_overtyping:
            return "Hex"
        return f"Hex · overtyping {'text' if self.session.in_text_column else 'hex'}"

    def _footer(self) -> str:
        cursor = f"0x{self.session.cursor:X} · {self.session.cursor:,}"
        selection = self.session.selection
        return f"{human_size(selection.size)} selected · {cursor}" if selection else cursor

    def _follow_cursor(self, height: int) -> None:
        shown = (self.session.moves, self._lines_per_sector, height)
        if shown == self._shown:
            return
        self._shown = shown
        line = self._line_of(self.session.cursor)
        row = line % self._lines_per_sector
        if not is_near(line, self.top_line, height) and row < height - _LINES_BELOW_JUMP:
            self.top_line = line - row
        self.top_line = scrolled_to(line, self.top_line, height, self._line_count)

    def _drop_stale_sectors(self) -> None:
        entry = self.session.place.entry
        # Following a deleted file changes what its clusters are taken for.
        knowledge = (self.session.knowledge, entry if entry and entry.deleted else None)
        if knowledge != self._sectors_for or len(self._sectors) > _CACHED_SECTORS:
            self._sectors = {}
            self._sectors_for = knowledge

    def _marks(self) -> list[_Mark]:
        place = self.session.place
        marks = []
        if place.record and place.field:
            for position, size in place.field.spans:
                offset = place.record.offset + position
                marks.append(_Mark(offset, offset + size, "lit"))
        if selection := self.session.selection:
            marks.append(_Mark(selection.offset, selection.end, "selected"))
        return marks

    def _row(self, sector: StyledSector, position: int, size: int, marks: list[_Mark]) -> Line:
        session = self.session
        offset = sector.offset + position
        end = offset + size
        hex_styles = sector.styles[position : position + size]
        margin: Piece = (" ", "")
        if any(offset <= bookmark < end for bookmark in session.bookmarks):
            margin = ("▸", "key")
        elif PENDING in hex_styles:
            margin = ("*", PENDING)
        for mark in marks:
            for column in range(max(mark.offset - offset, 0), min(mark.end - offset, size)):
                hex_styles[column] += f" {mark.style}"
        text_styles = list(hex_styles)
        has_cursor = offset <= session.cursor < end
        if has_cursor:
            column = session.cursor - offset
            active, passive = (text_styles, hex_styles) if session.in_text_column else (hex_styles, text_styles)
            # Reversed, the faint styles would make a cursor that is hard to find.
            active[column] = active[column].replace("faint", "").replace("slack", "") + " cursor"
            passive[column] += " shadow"
        address = (f"{offset:0{_offset_digits(session.document.size)}X}{_GAP}", "title" if has_cursor else "dim")
        data = sector.data[position : position + size]
        return (margin, address, *_columns(data, tuple(hex_styles), tuple(text_styles)))

    def press(self, key: str) -> None:
        session = self.session
        disk_size = session.document.size
        bytes_per_row = self.bytes_per_row
        column = session.cursor % bytes_per_row
        steps = grid_steps(bytes_per_row, self.page_lines)
        steps |= {"home": -column, "end": bytes_per_row - 1 - column, "ctrl+home": -disk_size, "ctrl+end": disk_size}
        plain_key = key.removeprefix("shift+")
        target = session.cursor + steps[plain_key]
        if plain_key in ("up", "down") and not 0 <= target < disk_size:
            return
        line_before = self._line_of(session.cursor)
        session.move(target, extend=key != plain_key)
        if plain_key in ("pageup", "pagedown"):
            self.top_line = max(0, self.top_line + self._line_of(session.cursor) - line_before)

    def click(self, x: int, y: int, is_drag: bool) -> None:
        session = self.session
        column, is_in_text = self._column_at(x)
        lba, row = divmod(self.top_line + y, self._lines_per_sector)
        offset = lba * session.disk.sector_size
        if row > 0:
            offset += (row - 1) * self.bytes_per_row + column
        if not is_drag:
            session.in_text_column = is_in_text
            session.drop_selection()
        if not is_drag or offset != session.cursor:
            session.move(offset, extend=is_drag)
            self._shown = (session.moves, self._lines_per_sector, self.inner_height)  # What was clicked stays put.

    def _column_at(self, x: int) -> tuple[int, bool]:
        """The nearest byte of a row, and whether `x` is in the text column."""
        disk_size = self.session.document.size
        text_x = _text_column_x(self.bytes_per_row, disk_size)
        is_in_text = x >= text_x - 1
        if is_in_text:
            column = x - text_x
        else:
            x_in_hex = x - _hex_column_x(disk_size)
            group_gaps = x_in_hex // (CELLS_PER_BYTE * _GROUP + 1)
            column = (x_in_hex - group_gaps) // CELLS_PER_BYTE
        return max(0, min(column, self.bytes_per_row - 1)), is_in_text

    def scroll_lines(self, lines: int) -> None:
        self.top_line = max(0, min(self.top_line + lines, self._line_count - self.inner_height))
