"""show."""

import os
import textwrap
from argparse import Namespace
from collections.abc import Sequence

from fatview.cli.opening import lookup_for, open_document
from fatview.cli.output import emit, progress_line, say, table
from fatview.disk.disk import Disk
from fatview.disk.explain import as_code, facts
from fatview.disk.lookup import Lookup
from fatview.disk.place import Place
from fatview.disk.working import working
from fatview.document import Document, field_values
from fatview.errors import InputError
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
    is_picture = arguments.svg or arguments.figure
    if is_picture and arguments.json:
        raise InputError("a picture is SVG, not JSON; leave out --json")
    if arguments.location is None and not (is_picture and arguments.figure in (None, "layout")):
        raise InputError("show needs a LOCATION, such as mbr or p1:boot; see 'fatview show --help'")
    with open_document(arguments) as document:
        if is_picture:
            print(_picture(document, arguments), end="")
            return 0
        place, *further_places = _places(document, lookup_for(document, arguments.location), arguments)
        if arguments.json:
            for shown in (place, *further_places):
                _emit_place(document.disk, shown, arguments.explain)
        else:
            _print_places(document.disk, place, further_places, arguments.explain)
    return 0


def _places(document: Document, lookup: Lookup, arguments: Namespace) -> list[Place]:
    with progress_line("Looking"):
        place, *further_places = lookup.structures_at(arguments.location)
    if arguments.structure:
        record = (place.volume or document.disk).record(structure_named(arguments.structure), place.offset)
        place = place._replace(record=record, slot_entry=None)
        further_places = []
    has_code = place.record is not None and "boot_code" in place.record.structure
    if arguments.code or (arguments.explain and has_code):
        place = as_code(place)
    return [place, *further_places]


def _picture(document: Document, arguments: Namespace) -> str:
    from fatview.tasks.figures.layout import draw_layout
    from fatview.tasks.figures.structure import draw_structure
    from fatview.tasks.figures.way import draw_way, has_way

    disk = document.disk
    name = os.path.basename(document.title)
    if arguments.location is None:
        return draw_layout(disk, name).svg()
    lookup = lookup_for(document, arguments.location)
    target = lookup.resolve(arguments.location)
    if arguments.figure == "layout":
        volume = disk.find_volume(target.partition.id) if target.partition else lookup.locate(target.offset).volume
        return draw_layout(disk, name, volume).svg()
    is_file = target.volume and target.entry and has_way(target.volume, target.entry) and not arguments.structure
    if arguments.figure == "chain" or (is_file and not arguments.figure):
        return draw_way(disk, *lookup.entry_at(arguments.location)).svg()
    return draw_structure(disk, _places(document, lookup, arguments)).svg()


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
