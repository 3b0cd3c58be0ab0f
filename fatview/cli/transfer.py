"""save and save-raw."""

from argparse import Namespace

from fatview.cli.changing import save_as
from fatview.cli.opening import lookup_for, open_document
from fatview.cli.output import emit, progress_line, say, warn
from fatview.disk.lookup import Lookup
from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.tasks.operations.saving import save_bytes
from fatview.text import count, parse_number


def chosen_bytes(lookup: Lookup, arguments: Namespace) -> tuple[Extent, Extent | None]:
    """The bytes meant, of no size over plain data, and the structure around them."""
    place = lookup.structure_at(arguments.location)
    record = place.record
    whole = Extent(record.offset, record.structure.size) if record else None
    if arguments.size is not None:
        if (size := parse_number(arguments.size)) <= 0:
            raise InputError(f"a size is at least 1, not {size:,}")
        return Extent(place.offset, size), None
    if arguments.field is None:
        return whole or Extent(place.offset, 0), whole
    if record is None:
        raise InputError(f"no structure is known at '{arguments.location}'")
    return Extent(record.offset_of(arguments.field), record.structure[arguments.field].size), whole


def save(arguments: Namespace) -> int:
    with open_document(arguments) as document, progress_line("Saving") as progress:
        extent, _ = chosen_bytes(lookup_for(document, arguments.location), arguments)
        if not extent.size:
            raise InputError(f"no structure is known at '{arguments.location}'; say how much to save with --size")
        warnings = save_bytes(document.disk, extent, arguments.file, progress)
    if arguments.json:
        emit(path=arguments.file, offset=extent.offset, size=extent.size)
    else:
        say(f"Saved {count(extent.size, 'byte')} from 0x{extent.offset:X} as {arguments.file}")
    for warning in warnings:
        warn(f"warning: {warning}")
    return 0


def save_raw(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        save_as(document, arguments.file, arguments.json, arguments.new_map)
    return 0
