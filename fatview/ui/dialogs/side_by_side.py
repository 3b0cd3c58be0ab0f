"""Two disks' fields and bytes beside each other, a differing sector at a time."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING

from textual import events
from textual.widget import Widget

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.disk.review import Difference, differences, sector_title
from fatview.storage.snapshot import Change
from fatview.text import count, hex_bytes
from fatview.ui.dialogs.dialog import Dialog
from fatview.ui.dialogs.rows import Rows
from fatview.ui.lines import BLANK, CELLS_PER_BYTE, Line, Piece, cut_start, fit, pad, spread, width_of, wrap
from fatview.ui.session import Session

if TYPE_CHECKING:
    from fatview.tasks.diff.comparison import Comparison

_POSITION_WIDTH = len("+000 ")
_DIVIDER: Piece = ("│ ", "frame")
# Two digits, a mark or a space, and the letter in the text column.
_CELLS_WITH_TEXT = CELLS_PER_BYTE + 1
_HEAD_LINES = 3
_HINTS = (("← →", "Sector"), ("Tab", "Next run"), ("c", "Copy across"), ("C", "the run"), ("Enter", "Go there"))


class SideBySide(Dialog):
    def __init__(
        self,
        session: Session,
        comparison: "Comparison",
        other_name: str,
        offset: int,
        copy_across: Callable[[Extent], str],
    ) -> None:
        """`copy_across` makes the edit, and returns what is to be said of it."""
        super().__init__("Side by side", [*_HINTS, ("Esc", "Close")], wide=True)
        self._session = session
        self._comparison = comparison
        self._other_name = other_name
        self._copy_across = copy_across
        self.number = comparison.number_at(offset)
        self._said = ""
        self._head = Rows()
        self._body = Rows()

    def parts(self) -> Iterable[Widget]:
        yield self._head
        yield self._body

    @property
    def sector(self) -> Extent:
        return self._comparison.sector(self.number)

    def _change(self) -> Change:
        """This side is the disk as it is now, so that a sector that has been copied across shows as alike."""
        sector = self.sector
        other = self._comparison.old.snapshot.read(*sector)
        return Change(sector.offset, other, self._session.disk.snapshot.read(*sector))

    def update_parts(self) -> None:
        width = self.text_width
        side_width = (width - _POSITION_WIDTH - len(_DIVIDER[0])) // 2
        change = self._change()
        title = sector_title(self._session.disk, change, wait=False)
        position = f"  {self.number + 1:,} of {count(self._comparison.sector_count, 'sector')}"
        other_name = cut_start(self._other_name, side_width - 1)
        self._head.show(
            [
                spread(((title, "title link"),), ((position, "dim"),), width),
                BLANK,
                _beside("", ((other_name, "title"),), (("This disk", "title"),), side_width),
            ]
        )
        lines = wrap(self._said, width, "good")
        lines += _field_lines(self._comparison.old, self._session.disk, change, side_width)
        lines += _byte_lines(change, self.sector.size, side_width)
        self._body.show(lines, self.room(_HEAD_LINES))

    def accept(self) -> None:
        change = self._change()
        pairs = enumerate(zip(change.old, change.new, strict=False))
        position = next((position for position, (other, own) in pairs if other != own), 0)
        self.finish(partial(self._session.jump, change.offset + position))

    def press(self, event: events.Key) -> bool:
        comparison = self._comparison
        numbers = {
            "right": self.number + 1,
            "n": self.number + 1,
            "left": self.number - 1,
            "N": self.number - 1,
            "tab": comparison.next_row_number(self.number),
            "shift+tab": comparison.previous_row_number(self.number),
        }
        if event.key in numbers:
            self.number = max(0, min(numbers[event.key], comparison.sector_count - 1))
            self._said = ""
            self.show_error("")
        elif event.key == "c":
            self.attempt(partial(self._copy, self.sector))
        elif event.key == "C":
            self.attempt(partial(self._copy, comparison.row_of(self.number)))
        elif not self._body.press(event.key):
            return super().press(event)
        return True

    def _copy(self, extent: Extent) -> None:
        self._said = self._copy_across(extent)
        self.show_error("")


def _beside(lead: str, left: Line, right: Line, side_width: int) -> Line:
    return ((lead.ljust(_POSITION_WIDTH), "dim"), *fit(left, side_width), _DIVIDER, *fit(right, side_width))


def _field_lines(other: Disk, own: Disk, change: Change, side_width: int) -> Iterator[Line]:
    if len(change.old) != len(change.new):
        return
    # Each side names a field after its own file, which may be another one.
    own_fields = _named(differences(other, own, change, wait=False))
    other_fields = _named(differences(own, other, Change(change.offset, change.new, change.old), wait=False))
    fields = [*own_fields.values(), *other_fields.values()]
    name_width = min(max((width_of(field.name) for field in fields), default=0), side_width // 2)
    for offset in sorted(own_fields | other_fields):
        lead = f"+{max(0, offset - change.offset):03X}"
        left = _field_side(other_fields.get(offset), name_width, side_width)
        right = _field_side(own_fields.get(offset), name_width, side_width)
        for left_line, right_line in zip_longest(left, right, fillvalue=BLANK):
            yield _beside(lead, left_line, right_line, side_width)
            lead = ""
    if fields:
        yield _beside("", BLANK, BLANK, side_width)


def _named(found: Iterable[Difference]) -> dict[int, Difference]:
    return {difference.offset: difference for difference in found if difference.name}


def _field_side(field: Difference | None, name_width: int, side_width: int) -> Iterator[Line]:
    if field is None:
        return
    name = pad(cut_start(field.name, name_width), name_width + 1)
    for line in wrap(field.new_meaning or hex_bytes(field.new), side_width - name_width - 2, "warning"):
        yield ((name, ""), *line)
        name = " " * (name_width + 1)


def _byte_lines(change: Change, sector_size: int, side_width: int) -> Iterator[Line]:
    """The rows that differ, each between its neighbours. The others are counted."""
    row_size = 16 if side_width > 16 * _CELLS_WITH_TEXT else 8
    rows = [slice(start, start + row_size) for start in range(0, sector_size, row_size)]
    differing = {index for index, row in enumerate(rows) if change.old[row] != change.new[row]}
    if not differing:
        alike: Line = (("The same on both disks now.", "good"),)
        yield _beside("", alike, alike, side_width)
        return
    shown = sorted({index + step for index in differing for step in (-1, 0, 1)} & set(range(len(rows))))
    for earlier, index in zip([-1, *shown], [*shown, len(rows)], strict=True):
        if skipped_size := (index - earlier - 1) * row_size:
            gap: Line = ((f"… {count(skipped_size, 'byte')} alike", "faint"),)
            yield _beside("", gap, gap, side_width)
        if index < len(rows):
            other = change.old[rows[index]]
            own = change.new[rows[index]]
            sides = _hex_row(other, own, row_size), _hex_row(own, other, row_size)
            yield _beside(f"+{rows[index].start:03X}", *sides, side_width)


def _hex_row(data: bytes, opposite: bytes, row_size: int) -> Line:
    digits: list[Piece] = []
    letters: list[Piece] = []
    for position in range(row_size):
        byte = data[position : position + 1]
        differs = byte != opposite[position : position + 1]
        style = "changed" if differs else "dim"
        digits += [(byte.hex().upper() or "??", style), ("*" if differs else " ", "faint")]
        letters.append((byte.decode("ascii") if b" " <= byte <= b"~" else ".", style))
    return (*digits, (" ", ""), *letters)
