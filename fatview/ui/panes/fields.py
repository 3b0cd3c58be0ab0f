"""The field panel: the structure at the cursor, what follows from it, and the explanation."""

from typing import NamedTuple

from fatview.disk.explain import facts
from fatview.disk.findings import Finding
from fatview.disk.links import field_link
from fatview.disk.model import Fact, Kind
from fatview.disk.place import Place
from fatview.disk.working import working
from fatview.structures.field import Field, Record
from fatview.text import hex_bytes
from fatview.ui.canvas import scrolled_to, step_for
from fatview.ui.damage import MARKS, worst
from fatview.ui.lines import BLANK, Line, cut, fit, spread, width_of, wrap
from fatview.ui.panes.hex import field_ink
from fatview.ui.panes.pane import RULE, Pane, View
from fatview.ui.session import Session

_WIDEST_NAME = 20
# Below this width a value may leave its column rather than be cut.
_NARROW = 44
_MNEMONIC_WIDTH = 5


class Row(NamedTuple):
    """A field, a derived value, or a heading."""

    name: str
    field: Field | None = None
    fact: Fact | None = None

    @property
    def is_heading(self) -> bool:
        return not (self.field or self.fact)


def _rows(record: Record | None, derived: list[Fact]) -> list[Row]:
    rows, group = [], ""
    for field in record.fields if record else ():
        prefix, _, name = field.label.rpartition(".")
        if prefix != group:
            rows.append(Row(prefix.replace("entry", "entry ")))
        group = prefix
        rows.append(Row(name, field))
    if rows and derived:
        rows.append(Row("derived"))
    return rows + [Row(fact.name, fact=fact) for fact in derived]


class FieldsPane(Pane):
    digit = "3"

    def __init__(self, session: Session) -> None:
        super().__init__(session, "fields")
        self.rows: list[Row] = []
        self.index = 0
        self._top = 0
        self._list_height = 1
        self._explanation_top = 0
        self._known: object = None
        self._moves = -1
        self._shown: object = None
        self._lines_for: object = None
        self._lines: dict[Row, Line] = {}

    def sync(self) -> None:
        session, place = self.session, self.session.place
        known = (session.knowledge, session.moves)
        if known == self._known:
            return
        keeps_fact = self._moves == session.moves and self.row is not None and self.row.fact is not None
        self._known, self._moves = known, session.moves
        earlier, self.rows = self.rows, _rows(place.record, facts(session.disk, place))
        if len(earlier) != len(self.rows):
            self._top = -len(self.rows)  # Another structure: place the current row afresh.
        field = place.field
        if field and not keeps_fact:
            self.index = next(index for index, row in enumerate(self.rows) if row.field is field)
        elif not keeps_fact:
            self.index = 0
        self.index = min(self.index, len(self.rows) - 1)

    @property
    def row(self) -> Row | None:
        return self.rows[self.index] if 0 <= self.index < len(self.rows) else None

    def view(self, width: int, height: int) -> View:
        self.sync()
        place = self.session.place
        self._list_height = min(len(self.rows), max(3, height - max(4, height * 3 // 8)))
        if self._shown != (shown := (self._known, self.index, height)):
            self._shown, self._explanation_top = shown, 0
            self._top = scrolled_to(self.index, self._top, self._list_height, len(self.rows))

        # One name far longer than the others sticks out, which leaves them more room.
        widths = sorted(len(row.name) for row in self.rows)[-2:]
        name_width = min(_WIDEST_NAME, widths[0] if widths[-1] > widths[0] + 3 else widths[-1])
        name_width = _MNEMONIC_WIDTH if place.field and place.field.label != place.field.name else name_width
        if self._lines_for != (key := (self.session.knowledge, self.session.damage, place.record, width, name_width)):
            self._lines_for, self._lines = key, {}
        lines = []
        for index in range(self._top, self._top + self._list_height):
            row = self.rows[index]
            line = self._line(row, name_width, width) if row.fact else self._lines.get(row)
            line = line or self._lines.setdefault(row, self._line(row, name_width, width))
            is_current = index == self.index
            lines.append(
                fit((("▸", "key"), *line[1:]), width, "lit" if self.is_focused else "row") if is_current else line
            )
        explanation = self.explanation(width - 2)
        room = height - len(lines) - 1
        self._explanation_top = max(0, min(self._explanation_top, len(explanation) - room))
        lines += [RULE, *(((" ", ""), *line) for line in explanation[self._explanation_top :])]
        footer = "w: more" if len(explanation) > room else ""
        return View(_title(place), lines, footer, (self._top, self._list_height, len(self.rows)))

    def _line(self, row: Row, name_width: int, width: int) -> Line:
        place, name = self.session.place, row.name.ljust(name_width) + " "
        text = row.fact.text if row.fact else place.record.meaning(row.field) if place.record and row.field else ""
        if width < _NARROW and len(name) + width_of(text) + 5 > width:
            name = row.name.ljust(width - width_of(text) - 6) + " "
        if row.fact:
            arrow = " →" if row.fact.link_offset is not None else ""
            indent = " " * (5 if place.record else 1)
            text = cut(text, width - len(indent) - len(name) - len(arrow))
            return ((" ", ""), (indent[1:] + name, "dim"), (text, ""), (arrow, "link"))
        if not (row.field and place.record):
            return ((f"     {row.name} " if row.name else "     ", "dim"), ("╌" * (width - len(row.name) - 8), "frame"))
        record, field = place.record, row.field
        severity = worst(self._findings(record, field)) or ("warning" if record.problem(field) else None)
        arrow = " →" if field_link(self.session.disk, place, field) is not None else ""
        room = width - len(name) - 5 - len(arrow)
        meaning = cut(text, room)
        raw, fitting = record.raw(field), (room - width_of(meaning) - 2) // 3
        is_pending = raw != self.session.disk.snapshot.read_original(record.offset_of(field), field.size)
        left = (
            (" ", ""),
            (f"{field.offset:03X}", "dim"),
            (MARKS[severity], f"title {severity}")
            if severity
            else ("*" if is_pending else " ", "pending" * is_pending),
            (name, field_ink(record, field)),
            (meaning, severity or "pending" * is_pending),
            (arrow, "link"),
        )
        return spread(left, ((hex_bytes(raw, min(fitting, 5)) + " ", "faint"),) if fitting > 0 else BLANK, width)

    def _findings(self, record: Record, field: Field) -> list[Finding]:
        return self.session.damage.between(record.offset_of(field), record.offset + field.end)

    def explanation(self, width: int) -> list[Line]:
        self.sync()
        place, row, damage = self.session.place, self.row, self.session.damage
        if row and row.field and place.record:
            record, field = place.record, row.field
            findings = self._findings(record, field)
            where = f"{field.spec_name or field.label} · {hex_bytes(record.raw(field), max(4, (width - 20) // 3))}"
            lines = [((where, "dim"),), *wrap(field.help, width)]
            if width_of(meaning := record.meaning(field)) > width - max(len(field.name), 13) - 4:
                lines[:0] = wrap(meaning, width, "title")
            if (problem := record.problem(field)) and not findings:
                lines[:0] = wrap(f"! {field.name} {problem}", width, "warning", "  ")
            steps = working(self.session.disk, place, field)
        else:
            findings = damage.between(place.offset, place.offset + 1)
            is_long = row and row.fact and width_of(row.fact.text) > width - _WIDEST_NAME - 4
            lines = wrap(row.fact.text, width) if row and row.fact and is_long else []
            steps = list(row.fact.working) if row and row.fact else []
        if place.entry:
            findings = list(dict.fromkeys(findings + damage.of_entry(place.entry.offset)))
        for finding in reversed(findings[:3]):
            lines[:0] = wrap(f"{MARKS[finding.severity]} {finding.message}", width, finding.severity, "  ")
        worked = [
            line
            for step in steps
            for line in (wrap(step, width, "good", "  ") if width_of(step) > width else [((step, "good"),)])
        ]
        return [*lines, BLANK, *worked] if lines and worked else lines + worked

    def _select(self, index: int) -> None:
        self.index, row, record = index, self.rows[index], self.session.place.record
        if row.field and record:
            self.session.move(record.offset_of(row.field))
        else:
            self.session.changed()

    def press(self, key: str) -> None:
        self.sync()
        session, record = self.session, self.session.place.record
        if key in ("left", "right"):
            # To the same field of the structure before or after.
            place, direction = session.place, 1 if key == "right" else -1
            if place.volume and place.cluster is not None and place.region.kind == Kind.FAT:
                session.move(place.region.offset + place.volume.fat.position(place.cluster + direction))
            else:
                session.move(
                    session.cursor + direction * (place.region.stride or (record.structure.size if record else 1))
                )
            return
        step = step_for(key, self._list_height - 1, len(self.rows)) or 0
        choices = [index for index, row in enumerate(self.rows) if not row.is_heading]
        ahead = [index for index in choices if (index - self.index) * step > 0]
        if ahead:
            self._select(min(ahead, key=lambda index: abs(index - self.index - step)))

    def enter(self) -> int | bool:
        self.sync()
        fact = self.row.fact if self.row else None
        return False if fact is None or fact.link_offset is None else fact.link_offset

    def click(self, x: int, y: int, is_drag: bool) -> None:
        if y < self._list_height and self._top + y < len(self.rows) and not self.rows[self._top + y].is_heading:
            self._select(self._top + y)

    def scroll_lines(self, lines: int) -> None:
        if self.app.mouse_position.y - self.region.y > self._list_height:
            self._explanation_top += lines
        else:
            self._top = max(0, min(self._top + lines, len(self.rows) - self._list_height))


def _title(place: Place) -> str:
    if place.record:
        return place.record.title + (
            f" ({place.slot_entry.state})" if place.slot_entry and place.slot_entry.deleted else ""
        )
    return "File data" if place.owner and place.region.kind == Kind.DATA else place.region.name
