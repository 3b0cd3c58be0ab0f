"""show."""

import textwrap
from argparse import Namespace
from collections.abc import Sequence

from fatview.cli.opening import lookup_for, open_document
from fatview.cli.output import emit, progress_line, say, table
from fatview.disk.disk import Disk
from fatview.disk.explain import as_code, facts
from fatview.disk.place import Place
from fatview.disk.working import working
from fatview.document import field_values
from fatview.structures.catalog import structure_named
from fatview.structures.field import Record
from fatview.text import hex_bytes

_MOST_FIELD_BYTES_SHOWN = 8
_DUMP_SIZE = 64
_DUMP_ROW_SIZE = 16
# With their indent, explanations fit a terminal of 80 columns.
_EXPLANATION_INDENT = " " * 7
_EXPLANATION_WIDTH = 72


def show(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        disk = document.disk
        lookup = lookup_for(document, arguments.location)
        with progress_line("Looking"):
            place, *further_places = lookup.structures_at(arguments.location)
        if arguments.structure:
            record = (place.volume or disk).record(structure_named(arguments.structure), place.offset)
            place = place._replace(record=record, slot_entry=None)
            further_places = []
        has_code = place.record is not None and "boot_code" in place.record.structure
        if arguments.code or (arguments.explain and has_code):
            place = as_code(place)
        if arguments.json:
            for shown in (place, *further_places):
                _emit_place(disk, shown, arguments.explain)
        else:
            _print_places(disk, place, further_places, arguments.explain)
    return 0


def _emit_place(disk: Disk, place: Place, explain: bool) -> None:
    record = place.record
    if record is None:
        _emit_data(disk, place)
        return
    for field, value in zip(record.fields, field_values(record), strict=True):
        row = value._asdict() | {"raw": value.raw.hex(), "spec_name": field.spec_name, "problem": record.problem(field)}
        if field.name in ("name", "name_length") and place.slot_entry and place.slot_entry.slot_offsets:
            row["long_name"] = place.slot_entry.name
        if explain:
            row |= {"help": field.help, "working": working(disk, place, field)}
        emit(**row)


def _emit_data(disk: Disk, place: Place) -> None:
    """The rest of the sector."""
    data = disk.snapshot.read(place.offset, disk.sector_size - place.offset % disk.sector_size)
    emit(
        name="data",
        offset=place.offset,
        size=len(data),
        raw=data.hex(),
        value=None,
        owner=place.owner.entry.path if place.owner else None,
        position=place.position,
    )


def _print_places(disk: Disk, place: Place, further_places: Sequence[Place], explain: bool) -> None:
    title = place.record.title if place.record else "Data"
    offset = place.record.offset if place.record else place.offset
    where = " › ".join(place._replace(record=None).describe())
    say(f"{title} at byte {offset:,} (0x{offset:X}, LBA {offset // disk.sector_size:,}): {where}")
    if place.record:
        _print_fields(disk, place, place.record, explain)
    else:
        _print_dump(disk, offset)
    for further in further_places:
        if further.record:
            say(f"{further.record.title} at byte {further.offset:,}")
            _print_fields(disk, further, further.record, explain)
    _print_facts(disk, place, explain)


def _print_fields(disk: Disk, place: Place, record: Record, explain: bool) -> None:
    rows = []
    for field in record.fields:
        raw = hex_bytes(record.raw(field), _MOST_FIELD_BYTES_SHOWN)
        rows.append((f"{field.offset:03X}", field.label, raw, record.meaning(field)))
    for field, line in zip(record.fields, table(rows, indent="  "), strict=True):
        problem = record.problem(field)
        say(f"{line}  ! {problem}" if problem else line)
        if explain and not field.is_instruction:
            _print_explanation(field.help, working(disk, place, field))
    if not record.is_whole:
        say(f"  The last {record.structure.size - len(record.data):,} bytes are absent or unreadable.")


def _print_facts(disk: Disk, place: Place, explain: bool) -> None:
    derived = facts(disk, place)
    if derived:
        say()
    lines = table([(fact.name, fact.text) for fact in derived], indent="  ")
    for fact, line in zip(derived, lines, strict=True):
        say(line)
        if explain:
            _print_explanation("", fact.working)


def _print_explanation(prose: str, steps: Sequence[str]) -> None:
    for line in (*textwrap.wrap(prose, _EXPLANATION_WIDTH), *steps):
        say(_EXPLANATION_INDENT + line)


def _print_dump(disk: Disk, offset: int) -> None:
    data = disk.snapshot.read(offset, _DUMP_SIZE)
    hex_width = 3 * _DUMP_ROW_SIZE - 1
    for start in range(0, len(data), _DUMP_ROW_SIZE):
        row = data[start : start + _DUMP_ROW_SIZE]
        letters = "".join(char if " " <= char <= "~" else "." for char in row.decode("latin-1"))
        say(f"  {offset + start:08X}  {hex_bytes(row):<{hex_width}}  {letters}")
