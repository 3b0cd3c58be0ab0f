"""The rows of the field panel and their explanations, as lines."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fatview.disk.findings import Finding
from fatview.disk.links import field_link
from fatview.disk.model import Fact
from fatview.disk.place import Place
from fatview.disk.working import working
from fatview.structures.dates import DateTime
from fatview.structures.field import Field, Record
from fatview.text import hex_bytes
from fatview.ui.damage import MARKS, worst
from fatview.ui.lines import BLANK, CELLS_PER_BYTE, Line, Piece, cut, fit, spread, width_of, wrap
from fatview.ui.panes.hex_sector import field_style
from fatview.ui.rescue import VERDICT_LOOKS, file_key
from fatview.ui.session import Session

# In front of a field's name: the pointer, three digits of offset, and a mark.
_INDENT = 5
_WIDEST_NAME = 20
_MNEMONIC_WIDTH = 5
# The values' column holds a date and a time to the hundredth, before the raw bytes get any room.
_VALUE_WIDTH = 22
_DATE_WIDTH = 19
_SHORTEST_NAME = 6
_LINK_ARROW = " →"
# What follows from a number, as in "1,476 (3 clusters)".
_WORKED_OUT_ASIDE = re.compile(r"(?<=\d) \(\d.*\)$")
_HIDDEN: Piece = ("?", "key")
_MOST_BYTES_IN_ROW = 5
_FEWEST_BYTES_IN_EXPLANATION = 4
# More would push the field's own explanation out of view.
_MOST_FINDINGS = 3


class Row(NamedTuple):
    """A field, a derived value, or a heading."""

    name: str
    field: Field | None = None
    fact: Fact | None = None

    @property
    def is_heading(self) -> bool:
        return not (self.field or self.fact)


def rows_for(record: Record | None, derived: list[Fact]) -> list[Row]:
    """Fields such as "entry1.type" are listed under a heading for their group."""
    rows = []
    previous_group = ""
    for field in record.fields if record else ():
        group, _, name = field.label.rpartition(".")
        if group != previous_group:
            rows.append(Row(group.replace("entry", "entry ")))
        previous_group = group
        rows.append(Row(name, field))
    if rows and derived:
        rows.append(Row("derived"))
    return rows + [Row(fact.name, fact=fact) for fact in derived]


class Columns(NamedTuple):
    """The widths that all rows of a structure share."""

    name: int
    raw_bytes: int
    total: int


def columns_for(rows: list[Row], place: Place, width: int) -> Columns:
    """Names give way to dates, and raw bytes to both."""
    record = place.record
    name_width = min(_WIDEST_NAME, max(len(row.name) for row in rows))
    if place.field and place.field.is_instruction:
        name_width = _MNEMONIC_WIDTH
    elif record:
        dates = [row.field for row in rows if row.field and isinstance(row.field.codec, DateTime)]
        date_width = max((width_of(record.meaning(field)) for field in dates), default=0)
        name_width = min(name_width, max(_SHORTEST_NAME, width - _INDENT - 1 - date_width))
    byte_count = min(_MOST_BYTES_IN_ROW, (width - _INDENT - name_width - 1 - _VALUE_WIDTH - 2) // CELLS_PER_BYTE)
    return Columns(name_width, byte_count * CELLS_PER_BYTE + 1 if byte_count > 1 else 0, width)


def row_line(session: Session, row: Row, columns: Columns) -> Line:
    """Its first piece is a blank cell, for the pointer."""
    record = session.place.record
    name = _shortened(row.name, columns.name).ljust(columns.name + 1)
    if row.fact:
        return _fact_line(row.fact, name, columns.total, indent=_INDENT if record else 1)
    if row.field and record:
        return _field_line(session, record, row.field, name, columns)
    heading = " " * _INDENT + (f"{row.name} " if row.name else "")
    return ((heading, "dim"), ("╌" * (columns.total - _INDENT - len(row.name) - 3), "frame"))


def _shortened(name: str, width: int) -> str:
    """In the middle, as names that begin alike differ at the end."""
    if len(name) <= width:
        return name
    tail = width // 3
    return f"{name[: width - 1 - tail]}…{name[-tail:]}"


def _fact_line(fact: Fact, name: str, width: int, indent: int) -> Line:
    arrow = "" if fact.link_offset is None else _LINK_ARROW
    text = cut(fact.text, width - indent - len(name) - len(arrow))
    return ((" ", ""), (" " * (indent - 1) + name, "dim"), (text, ""), (arrow, "link"))


def _field_line(session: Session, record: Record, field: Field, name: str, columns: Columns) -> Line:
    raw = record.raw(field)
    mark, meaning_style = _mark(session, record, field, raw)
    arrow = "" if field_link(session.disk, session.place, field) is None else _LINK_ARROW
    room = columns.total - _INDENT - len(name) - len(arrow)
    if session.veil and session.veil.hides(field.name):
        lead = ((" ", ""), (f"{field.offset:03X} ", "dim"), (name, field_style(record, field)))
        return fit((*lead, _HIDDEN, (f"  {hex_bytes(raw, _MOST_BYTES_IN_ROW)}", "dim")), columns.total)
    meaning = record.meaning(field)
    meaning = cut(_WORKED_OUT_ASIDE.sub("", meaning) if session.veil else meaning, room)
    left = (
        (" ", ""),
        (f"{field.offset:03X}", "dim"),
        mark,
        (name, field_style(record, field)),
        (meaning, meaning_style),
        (arrow, "link"),
    )
    if not columns.raw_bytes or width_of(meaning) >= room - columns.raw_bytes:
        return fit(left, columns.total)
    digits = hex_bytes(raw, columns.raw_bytes // CELLS_PER_BYTE)
    return spread(left, ((digits.ljust(columns.raw_bytes), "faint"),), columns.total)


def _mark(session: Session, record: Record, field: Field, raw: bytes) -> tuple[Piece, str]:
    """The mark of a field that is damaged or edited, and the style of its value."""
    severity = worst(_findings_in(session, record, field))
    if severity is None and record.problem(field):
        severity = "warning"
    if severity:
        return (MARKS[severity], f"title {severity}"), severity
    if raw != session.disk.snapshot.read_original(record.offset_of(field), field.size):
        return ("*", "pending"), "pending"
    return (" ", ""), ""


def _findings_in(session: Session, record: Record, field: Field) -> list[Finding]:
    return session.damage.between(record.offset_of(field), record.offset + field.end)


def explanation_lines(session: Session, row: Row | None, width: int) -> list[Line]:
    """What is wrong here, then what the row means, then the working that gives its value."""
    place = session.place
    if session.veil:
        return _bytes_and_help(place.record, row.field, width) if row and row.field and place.record else []
    description: list[Line] = []
    steps: Sequence[str] = ()
    if row and row.field and place.record:
        findings = _findings_in(session, place.record, row.field)
        description = _field_description(place.record, row.field, width, tells_problem=not findings)
        steps = working(session.disk, place, row.field)
    else:
        findings = session.damage.between(place.offset, place.offset + 1)
        if row and row.fact:
            steps = row.fact.working
            if _may_be_cut(row.fact.text, width):
                description = wrap(row.fact.text, width)
    if place.entry:
        findings = list(dict.fromkeys(findings + session.damage.of_entry(place.entry.offset)))

    lines = []
    for finding in findings[:_MOST_FINDINGS]:
        lines += wrap(f"{MARKS[finding.severity]} {finding.message}", width, finding.severity, hang="  ")
    # The evidence is a row of its own too, and need not be told twice.
    lines += [
        line for text, style in _rescue_remarks(session) if text not in steps for line in wrap(text, width, style)
    ]
    lines += description
    if lines and steps:
        lines.append(BLANK)
    for step in steps:
        lines += wrap(step, width, "good", hang="  ") if width_of(step) > width else [((step, "good"),)]
    return lines


def _rescue_remarks(session: Session) -> list[Piece]:
    """The verdict on the file at the cursor; elsewhere in a found volume, what that volume rests on."""
    found = session.found
    volume = session.place.volume
    entry = session.place.entry
    if not (found and found.survey and volume):
        return []
    key = file_key(volume, entry) if entry else None
    if key is None or key not in found.file_keys:
        return [(shown.evidence, "note") for shown in found.survey.volumes if shown is volume]
    judgement = found.judgements.get(key)
    if judgement is None:
        return [("Not judged yet.", "dim")]
    if key in found.laid_out_otherwise:
        return [(f"Rescue gives it other clusters than these, and r saves it from those: {judgement.verdict}.", "note")]
    mark, style = VERDICT_LOOKS[judgement.verdict]
    return [(f"{mark} {judgement.verdict.title()}: {judgement.why}.", style)]


def _may_be_cut(value: str, explanation_width: int) -> bool:
    """Whether a value's own row is too short for it, so that the explanation must give it whole."""
    row_width = explanation_width + 2
    return width_of(value) > max(_DATE_WIDTH, row_width - _INDENT - _WIDEST_NAME - 1)


def _field_description(record: Record, field: Field, width: int, tells_problem: bool) -> list[Line]:
    lines = []
    if tells_problem and (problem := record.problem(field)):
        lines += wrap(f"! {field.name} {problem}", width, "warning", hang="  ")
    meaning = record.meaning(field)
    if _may_be_cut(meaning, width):
        lines += wrap(meaning, width, "title")
    return lines + _bytes_and_help(record, field, width)


def _bytes_and_help(record: Record, field: Field, width: int) -> list[Line]:
    bytes_shown = max(_FEWEST_BYTES_IN_EXPLANATION, (width - _WIDEST_NAME) // CELLS_PER_BYTE)
    digits = hex_bytes(record.raw(field), bytes_shown)
    return [((f"{field.spec_name or field.label} · {digits}", "dim"),), *wrap(field.help, width)]
