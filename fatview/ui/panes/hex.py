"""The hex view. Its lines are numbered over the whole device: a heading for each sector, then its rows."""

from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from fatview.disk.model import Kind
from fatview.disk.place import locate, records_between
from fatview.structures.codecs import RAW
from fatview.structures.field import Field, Record
from fatview.text import human_size
from fatview.ui.canvas import scrolled_to
from fatview.ui.ink import FIELD_INKS
from fatview.ui.lines import Line, Piece, cut_start, width_of
from fatview.ui.panes.pane import Pane, View
from fatview.ui.session import Session

_GROUP = 8
_LETTERS = {byte: "·" for byte in range(256) if not 32 <= byte < 127}
# In place of a byte's ink, where there is no byte.
_UNREADABLE, _ABSENT = "error", "frame"
_CACHED_SECTORS = 64


def field_ink(record: Record, field: Field) -> str:
    if field.codec is RAW and field.name != "boot_code":
        return "dim"
    return FIELD_INKS[record.structure.fields.index(field) % len(FIELD_INKS)]


def offset_digits(disk_size: int) -> int:
    return max(8, len(f"{disk_size - 1:X}"))


def row_width(bytes_per_row: int, disk_size: int) -> int:
    return 1 + offset_digits(disk_size) + 2 + 3 * bytes_per_row + (bytes_per_row - 1) // _GROUP + 1 + bytes_per_row + 1


class _Sector(NamedTuple):
    data: bytes
    inks: list[str]
    heading: str
    begins_cluster: bool


@lru_cache(2048)
def _columns(data: bytes, hex_inks: tuple[str, ...], text_inks: tuple[str, ...]) -> Line:
    """Neighbours in one ink become one piece, which is what keeps a redraw quick."""
    digits = data.hex(" ").upper().split()
    digits += ["??" if _UNREADABLE in ink else "--" for ink in hex_inks[len(data) :]]
    letters = data.decode("latin-1").translate(_LETTERS).ljust(len(text_inks))
    pieces: list[Piece] = []
    for index, ink in enumerate(hex_inks):
        gap = "" if not index else " " if index % _GROUP else "  "
        if pieces and pieces[-1][1] == ink:
            pieces[-1] = (pieces[-1][0] + gap + digits[index], ink)
        elif pieces and "lit" in ink and "lit" in pieces[-1][1]:
            pieces += [(gap, "lit"), (digits[index], ink)]
        elif " " not in ink and ink not in ("lit", "cursor", "pending", "selected", "shadow"):
            pieces.append((gap + digits[index], ink))
        else:
            pieces += [(gap, ""), (digits[index], ink)]
    pieces.append(("  ", ""))
    position = 0
    for ink, run in groupby(text_inks):
        size = len(list(run))
        pieces.append((letters[position : position + size], ink))
        position += size
    return tuple(pieces)


class HexPane(Pane):
    digit = "2"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "hex")
        self.top_line = 0
        self._shown: object = None
        self._sectors: dict[int, _Sector] = {}
        self._sectors_for: object = None

    @property
    def bytes_per_row(self) -> int:
        fitting = (size for size in (32, 16, 8) if row_width(size, self.session.document.size) <= self.size.width - 2)
        return next(fitting, 4)

    @property
    def _lines_per_sector(self) -> int:
        return self.session.disk.sector_size // self.bytes_per_row + 1

    def _line_of(self, offset: int) -> int:
        lba, skip = divmod(offset, self.session.disk.sector_size)
        return lba * self._lines_per_sector + 1 + skip // self.bytes_per_row

    @property
    def _line_count(self) -> int:
        return -(-self.session.document.size // self.session.disk.sector_size) * self._lines_per_sector

    def view(self, width: int, height: int) -> View:
        session, per_row, per_sector = self.session, self.bytes_per_row, self._lines_per_sector
        self._follow_cursor(height)
        # Following a deleted file changes what its clusters are taken for.
        knowledge = (session.knowledge, session.place.entry and session.place.entry.deleted and session.place.entry)
        if knowledge != self._sectors_for or len(self._sectors) > _CACHED_SECTORS:
            self._sectors, self._sectors_for = {}, knowledge
        marks, lines = self._marks(), []
        for number in range(self.top_line, min(self.top_line + height, self._line_count)):
            lba, row = divmod(number, per_sector)
            sector = self._sectors.get(lba) or self._sectors.setdefault(lba, self._read_sector(lba))
            lines.append(
                self._row(lba, sector, (row - 1) * per_row, per_row, marks) if row else _heading(lba, sector, width)
            )
        title = "Hex"
        if session.is_overtyping:
            title += f" · overtyping {'text' if session.in_text_column else 'hex'}"
        footer = f"0x{session.cursor:X} · {session.cursor:,}"
        if selection := session.selection:
            footer = f"{human_size(selection.size)} selected · {footer}"
        return View(title, lines, footer, (self.top_line, height, self._line_count))

    def _follow_cursor(self, height: int) -> None:
        session = self.session
        shown = (session.moves, self._lines_per_sector, height)
        if shown == self._shown:
            return
        self._shown, line = shown, self._line_of(session.cursor)
        heading = line - line % self._lines_per_sector
        if not self.top_line - 2 <= line < self.top_line + height + 2 and line - heading < height - 4:
            self.top_line = heading
        self.top_line = scrolled_to(line, self.top_line, height, self._line_count)

    def _read_sector(self, lba: int) -> _Sector:
        disk = self.session.disk
        size = disk.sector_size
        start = lba * size
        data = disk.snapshot.read(start, size)
        place = locate(disk, start, wait=False)
        inks = ["" if byte else "faint" for byte in data]

        def colour(offset: int, end: int, ink: str) -> None:
            low, high = max(offset - start, 0), min(end - start, len(data))
            inks[low:high] = [ink] * (high - low)

        if (slack_offset := place.slack_offset) is not None and slack_offset < start + len(data):
            colour(slack_offset, start + size, "slack")
        records = list(records_between(disk, start, start + len(data), wait=False))
        if view_as := self.session.view_as:
            records.append(disk.record(*view_as))
        for plain in records:
            record = (
                self.session.with_code(place._replace(record=plain)).record or plain
                if self.session.shows_code
                else plain
            )
            if record.structure.id == "fat_entry" and place.volume and place.region.kind == Kind.FAT:
                parity = place.volume.fat.cluster_at(record.offset - place.region.offset) % 2
                colour(record.offset, record.end, FIELD_INKS[4 * parity] if record("next") else "faint")
            elif record.structure.id != "unused_slot" and record.offset < start + size and record.end > start:
                for field in record.fields:
                    if start < record.offset + field.end and record.offset + field.offset < start + len(data):
                        colour(record.offset + field.offset, record.offset + field.end, field_ink(record, field))
        if any(offset in disk.snapshot.changes for offset in range(start - start % 512, start + size, 512)):
            original = disk.snapshot.read_original(start, size)
            inks = [ink if old == new else "pending" for ink, old, new in zip(inks, original, data, strict=False)]
        inks += [_UNREADABLE if offset < disk.size else _ABSENT for offset in range(start + len(data), start + size)]
        steps = place._replace(
            record=None,
            slot_entry=None,
            cluster=place.cluster if place.position is not None or place.region.kind == Kind.DATA else None,
        ).describe()
        if len(data) < min(size, disk.size - start):
            steps.append("unreadable")
        is_data = place.volume is not None and place.region.kind == Kind.DATA
        begins_cluster = (
            is_data and place.volume is not None and start == place.volume.cluster_offset(place.cluster or 0)
        )
        return _Sector(data, inks, " · ".join(steps), begins_cluster)

    def _marks(self) -> list[tuple[int, int, str]]:
        """(start, end, ink) of what depends on the cursor."""
        place, marks = self.session.place, []
        if place.record and (field := place.field):
            marks += [(place.record.offset + at, place.record.offset + at + size, "lit") for at, size in field.spans]
        if selection := self.session.selection:
            marks.append((selection.offset, selection.end, "selected"))
        return marks

    def _row(self, lba: int, sector: _Sector, skip: int, size: int, marks: list[tuple[int, int, str]]) -> Line:
        session = self.session
        offset = lba * session.disk.sector_size + skip
        inks = sector.inks[skip : skip + size]
        margin: Piece = ("*", "pending") if "pending" in inks else (" ", "")
        if any(offset <= bookmark < offset + size for bookmark in session.bookmarks):
            margin = ("▸", "key")
        for start, end, ink in marks:
            for index in range(max(start - offset, 0), min(end - offset, size)):
                inks[index] += f" {ink}"
        text_inks, is_current = list(inks), offset <= session.cursor < offset + size
        if is_current:
            active, passive = (text_inks, inks) if session.in_text_column else (inks, text_inks)
            active[session.cursor - offset] = (
                active[session.cursor - offset].replace("faint", "").replace("slack", "") + " cursor"
            )
            passive[session.cursor - offset] += " shadow"
        address = (f"{offset:0{offset_digits(session.document.size)}X}  ", "title" if is_current else "dim")
        return (margin, address, *_columns(sector.data[skip : skip + size], tuple(inks), tuple(text_inks)))

    def press(self, key: str) -> None:
        session, per_row = self.session, self.bytes_per_row
        name, column = key.removeprefix("shift+"), session.cursor % per_row
        page = max(1, self.inner_height - 2) * per_row
        size = session.document.size
        steps = {"left": -1, "right": 1, "up": -per_row, "down": per_row, "pageup": -page, "pagedown": page}
        steps |= {"home": -column, "end": per_row - 1 - column, "ctrl+home": -size, "ctrl+end": size}
        target = session.cursor + steps[name]
        if name in ("up", "down") and not 0 <= target < size:
            return
        line = self._line_of(session.cursor)
        session.move(target, extend=key != name)
        if name.startswith("page"):
            self.top_line = max(0, self.top_line + self._line_of(session.cursor) - line)

    def click(self, x: int, y: int, is_drag: bool) -> None:
        session, per_row = self.session, self.bytes_per_row
        lba, row = divmod(self.top_line + y, self._lines_per_sector)
        text_x = row_width(per_row, session.document.size) - per_row - 1
        x_in_hex = x - offset_digits(session.document.size) - 3
        column = x - text_x if x >= text_x - 1 else (x_in_hex - x_in_hex // (3 * _GROUP + 1)) // 3
        if not is_drag:
            session.in_text_column = x >= text_x - 1
            session.drop_selection()
        offset = lba * session.disk.sector_size + ((row - 1) * per_row + max(0, min(column, per_row - 1)) if row else 0)
        if not is_drag or offset != session.cursor:
            session.move(offset, extend=is_drag)
            self._shown = (session.moves, self._lines_per_sector, self.inner_height)  # What was clicked stays put.

    def scroll_lines(self, lines: int) -> None:
        self.top_line = max(0, min(self.top_line + lines, self._line_count - self.inner_height))


def _heading(lba: int, sector: _Sector, width: int) -> Line:
    rule, number = "═" if sector.begins_cluster else "─", f"LBA {lba:,}"
    words = cut_start(sector.heading, width - len(number) - 9)
    tail = rule * (width - len(number) - width_of(words) - 8)
    return ((f" {rule * 2} ", "frame"), (number, "link"), (f" · {words} ", "dim"), (tail, "frame"))
