"""The field panel: the structure at the cursor, what follows from it, and the explanation."""

from fatview.disk.explain import facts
from fatview.disk.model import Fact, Kind
from fatview.disk.place import Place
from fatview.ui.canvas import padded, scrolled_to, step_for
from fatview.ui.keys import Keymap
from fatview.ui.lines import Line, fit, key_hints
from fatview.ui.panes.field_lines import Columns, Row, columns_for, explanation_lines, row_line, rows_for
from fatview.ui.panes.pane import RULE, Pane, Scroll, View
from fatview.ui.scrolling import THUMB, TRACK
from fatview.ui.session import Session

# On a low screen, the list and the explanation each keep this many lines.
_FEWEST_LIST_LINES = 3
_FEWEST_EXPLANATION_LINES = 4
_AMPLE_EXPLANATION_LINES = 16
# In a wide and low pane the explanation stands beside the list, which keeps room for the longest name and a date.
_NARROWEST_WITH_EXPLANATION_BESIDE = 72
_TALLEST_WITH_EXPLANATION_BESIDE = 30
_SNUG_LIST_WIDTH = 46


class FieldsPane(Pane):
    digit = "3"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "fields")
        self.rows: list[Row] = []
        self.index = 0
        self._top = 0
        self._list_height = 1
        self._list_width = 1
        self._columns: Columns | None = None
        self._explanation_top = 0
        self._synced_for: object = None
        self._synced_moves = -1
        self._shown: object = None
        self._lines: dict[Row, Line] = {}
        self._lines_for: object = None

    def sync(self) -> None:
        """Bring the rows and the current one up to date with the cursor."""
        session = self.session
        state = (session.knowledge, session.moves)
        if state == self._synced_for:
            return
        # A derived value has no bytes to put the cursor on, so it stays current until the cursor moves.
        stays_on_fact = self._synced_moves == session.moves and self.row is not None and self.row.fact is not None
        self._synced_for = state
        self._synced_moves = session.moves
        place = session.place
        rows = rows_for(place.record, _facts_at(session, place))
        if len(rows) != len(self.rows):
            self._top = -len(rows)  # Another structure: place the current row afresh.
        self.rows = rows
        if not stays_on_fact:
            field = place.field
            self.index = next(index for index, row in enumerate(rows) if row.field is field) if field else 0
        self.index = min(self.index, len(rows) - 1)

    @property
    def row(self) -> Row | None:
        return self.rows[self.index] if 0 <= self.index < len(self.rows) else None

    def explanation(self, width: int) -> list[Line]:
        self.sync()
        return explanation_lines(self.session, self.row, width)

    def view(self, width: int, height: int) -> View:
        self.sync()
        is_beside = width >= _NARROWEST_WITH_EXPLANATION_BESIDE and height < _TALLEST_WITH_EXPLANATION_BESIDE
        usual_share = max(_FEWEST_EXPLANATION_LINES, min(height * 3 // 8, _AMPLE_EXPLANATION_LINES))
        explanation_share = 0 if is_beside else usual_share
        self._list_height = min(len(self.rows), max(_FEWEST_LIST_LINES, height - explanation_share))
        self._list_width = max(_SNUG_LIST_WIDTH, width * 11 // 20) if is_beside else width
        if self._shown != (shown := (self._synced_for, self.index, height)):
            self._shown = shown
            self._explanation_top = 0
            self._top = scrolled_to(self.index, self._top, self._list_height, len(self.rows))
        self._top = max(0, min(self._top, len(self.rows) - self._list_height))
        scroll = Scroll(self._top, self._list_height, len(self.rows))
        listed = self._list_lines(self._list_width)
        title = _title(self.session)
        if not is_beside:
            explanation, footer = self._explanation_in(width, height - len(listed) - 1)
            return View(title, [*listed, RULE, *explanation], footer, scroll)
        explanation, footer = self._explanation_in(width - self._list_width - 1, height)
        thumb = scroll.thumb()
        lines = [
            (*fit(left, self._list_width), THUMB if y in thumb else TRACK, *right)
            for y, (left, right) in enumerate(zip(padded(listed, height), padded(explanation, height), strict=True))
        ]
        return View(title, lines, footer, scroll, bar_column=self._list_width)

    def _explanation_in(self, width: int, height: int) -> tuple[list[Line], Line]:
        """What is in view of it, and the footer that offers the rest."""
        lines = self.explanation(width - 2)  # Between a blank cell on each side.
        self._explanation_top = max(0, min(self._explanation_top, len(lines) - height))
        more = self.session.part(Keymap).hint("explain", "More") if len(lines) > height else []
        return [((" ", ""), *line) for line in lines[self._explanation_top :]], key_hints(more)[:-1]

    def _list_lines(self, width: int) -> list[Line]:
        session = self.session
        if self._lines_for != (key := (session.knowledge, session.damage, session.place.record, width)):
            self._lines_for = key
            self._lines = {}
            self._columns = None
        if self._columns is None or session.place.record is None:
            self._columns = columns_for(self.rows, session.place, width)
        lines = []
        for index in range(self._top, self._top + self._list_height):
            line = self._line(self.rows[index], self._columns)
            if index == self.index:
                line = fit((("▸", "key"), *line[1:]), width, "lit" if self.is_focused else "row")
            lines.append(line)
        return lines

    def _line(self, row: Row, columns: Columns) -> Line:
        if row.fact:  # These change with the cursor, so they are not kept.
            return row_line(self.session, row, columns)
        if row not in self._lines:
            self._lines[row] = row_line(self.session, row, columns)
        return self._lines[row]

    def _select(self, index: int) -> None:
        self.index = index
        field = self.rows[index].field
        record = self.session.place.record
        if field and record:
            self.session.move(record.offset_of(field))
        else:
            self.session.changed()

    def press(self, key: str) -> None:
        self.sync()
        if key in ("left", "right"):
            self._go_to_neighbour(1 if key == "right" else -1)
            return
        step = step_for(key, page=self._list_height - 1, total=len(self.rows)) or 0
        beyond = range(self.index + 1, len(self.rows)) if step > 0 else range(self.index)
        selectable = [index for index in beyond if not self.rows[index].is_heading]
        if step and selectable:
            wanted = self.index + step
            self._select(min(selectable, key=lambda index: abs(index - wanted)))

    def _go_to_neighbour(self, direction: int) -> None:
        """To the same field of the structure before or after."""
        place = self.session.place
        if place.volume and place.cluster is not None and place.region.kind == Kind.FAT:
            # FAT12 entries are a byte and a half apart, so no stride serves.
            self.session.move(place.region.offset + place.volume.fat.position(place.cluster + direction))
            return
        record_size = place.record.structure.size if place.record else 1
        self.session.move(self.session.cursor + direction * (place.region.stride or record_size))

    def click(self, x: int, y: int, is_drag: bool) -> None:
        index = self._top + y
        if (
            x < self._list_width
            and y < self._list_height
            and index < len(self.rows)
            and not self.rows[index].is_heading
        ):
            self._select(index)

    def scroll_lines(self, lines: int) -> None:
        x, y = self.app.mouse_position - self.region.offset
        if y > self._list_height or x > self._list_width + 1:
            self._explanation_top += lines
        else:
            self._top += lines

    def scroll_to_line(self, top: int) -> None:
        self._top = top


def _title(session: Session) -> str:
    place = session.place
    if not session.may_name_place:
        return "Fields"
    if place.record is None:
        return "File data" if place.owner and place.region.kind == Kind.DATA else place.region.name
    if place.slot_entry and place.slot_entry.deleted:
        return f"{place.record.title} ({place.slot_entry.state})"
    return place.record.title


def _facts_at(session: Session, place: Place) -> list[Fact]:
    if session.veil:
        return [Fact("hidden", "during this step")]
    derived = facts(session.disk, place)
    if not (session.has_painted and place.volume and place.entry and derived):
        return derived
    # Imported only now, so that the first frame does not wait for the formats.
    from fatview.tasks.preview import format_fact

    found = format_fact(place.volume, place.entry)
    return [derived[0], found, *derived[1:]] if found else derived
