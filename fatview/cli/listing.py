"""ls and find. They work on batches of entries, as a call for each would cost more than finding them."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from fatview.cli.opening import lookup_for, open_document, warn_of_wrong_geometry
from fatview.cli.output import cell_width, progress_line, warn
from fatview.disk.entry import Batch, Entry, batch_of, stamp_of
from fatview.disk.volume import Volume
from fatview.document import Document
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.structures.dates import Stamp
from fatview.text import clean, well_formed

if TYPE_CHECKING:
    from fatview.tasks.browsing.columns import Column

# Output is gathered up to this size, since on a terminal each write is flushed.
_WRITE_SIZE = 1 << 16
# Enough to repay the cost of setting up arrays, and few enough for those to stay in the processor's cache.
_LINES_PER_GROUP = 1 << 13
# Stands for a date or time that needs more than a look-up. No cleaned name holds it.
_UNUSUAL = "\0"


def ls(arguments: Namespace) -> int:
    with open_document(arguments) as document, progress_line("Listing") as progress:
        tops = _tops(document, arguments.location)
        for number, (volume, top) in enumerate(tops):
            warn_of_wrong_geometry(document, volume)
            prefix = f"{volume.id}:" if len(tops) > 1 else ""
            deleted = arguments.deleted or top.deleted
            if deleted:
                volume.owners.recoveries(progress)
            if arguments.long or arguments.sort or arguments.reverse:
                entries = _entries(volume, top, arguments.recursive, deleted)
                _write(_table_lines(volume, entries, prefix, arguments, has_heading=not number))
            else:
                batches = _batches(volume, top, recursive=arguments.recursive, deleted=deleted, progress=progress)
                _write(_lines(volume, batches, prefix, arguments.json))
    return 0


def find(arguments: Namespace) -> int:
    from fatview.tasks.browsing.name_index import NameIndex
    from fatview.tasks.browsing.name_set import has_wildcards

    pattern = arguments.pattern
    if not pattern.strip("/\\"):
        raise InputError("the pattern names no file; * finds them all")
    has_found = False
    is_part_of_a_name = False
    with open_document(arguments) as document, progress_line("Finding") as progress:
        tops = _tops(document, arguments.location)
        for volume, top in tops:
            warn_of_wrong_geometry(document, volume)
            if top.kind != "dir":
                raise InputError(f"{volume.id}:{top.path} is a file, not a directory")
            deleted = arguments.deleted or top.deleted
            if deleted:
                volume.owners.recoveries(progress)
            index = NameIndex(volume, top, _batches(volume, top, recursive=True, deleted=deleted, progress=progress))
            batches = list(index.fitting(pattern))
            _write(_lines(volume, batches, f"{volume.id}:" if len(tops) > 1 else "", arguments.json))
            has_found |= bool(batches)
            if not has_found and not has_wildcards(pattern):
                is_part_of_a_name |= any(index.fitting(f"*{pattern}*"))
    if not has_found:
        warn(f"no name fits '{pattern}'" + (f", but some fit '*{pattern}*'" if is_part_of_a_name else ""))
    return 0


def _tops(document: Document, location: str | None) -> list[tuple[Volume, Entry]]:
    if location is not None:
        return [lookup_for(document, location).entry_at(location)]
    return [(volume, volume.root) for volume in document.disk.volumes or [document.disk.volume()]]


def _write(texts: Iterable[str]) -> None:
    waiting = ""
    for text in texts:
        waiting += text
        if len(waiting) > _WRITE_SIZE:
            sys.stdout.write(waiting)
            waiting = ""
    sys.stdout.write(waiting)


def _report(volume: Volume, directory: Entry, problem: str) -> None:
    warn(f"{volume.id}:{directory.path} is not listed whole: {problem}")


def _entries(volume: Volume, top: Entry, recursive: bool, deleted: bool) -> Iterable[Entry]:
    if top.kind != "dir":
        return [top]
    if recursive:
        return volume.tree.walk(top, deleted, partial(_report, volume))
    listing = volume.tree.listing(top)
    if listing.slots.problem and not top.deleted:
        _report(volume, top, str(listing.slots.problem))
    return (entry for entry in listing.children if deleted or not entry.deleted)


def _batches(volume: Volume, top: Entry, recursive: bool, deleted: bool, progress: Progress) -> Iterable[Batch]:
    if recursive and top.kind == "dir":
        return volume.tree.walk_in_batches(top, deleted, partial(_report, volume), progress)
    return map(batch_of, _entries(volume, top, recursive, deleted))


def _lines(volume: Volume, batches: Iterable[Batch], prefix: str, as_json: bool) -> Iterator[str]:
    return (_json_lines(volume, batch) for batch in batches) if as_json else _text_lines(volume, batches, prefix)


def _table_lines(
    volume: Volume, entries: Iterable[Entry], prefix: str, arguments: Namespace, has_heading: bool
) -> Iterator[str]:
    from fatview.tasks.browsing import columns

    facts = columns.FileFacts(volume)
    sorted_by = columns.column_named(arguments.sort) if arguments.sort else None
    if arguments.recursive and (arguments.long or sorted_by is columns.FRAGMENTS):
        volume.cluster_map()
        facts.expect_many()
    if sorted_by or arguments.reverse:
        entries = columns.in_order(facts, entries, sorted_by, arguments.reverse)
    if not arguments.long:
        yield from _lines(volume, map(batch_of, entries), prefix, arguments.json)
    elif arguments.json:
        for entry in entries:
            further = json.dumps(columns.further_values(facts, entry))
            yield _json_lines(volume, batch_of(entry), further=f", {further[1:-1]}")
    else:
        # The name goes last, where its length disturbs nothing.
        shown = columns.COLUMNS[1:]
        if has_heading:
            yield "".join(_cell(column, column.heading) for column in shown) + f"{columns.NAME.heading}\n"
        for entry in entries:
            cells = "".join(_cell(column, clean(column.text(facts, entry))) for column in shown)
            yield f"{cells}{prefix}{clean(entry.path)}\n"


def _cell(column: "Column", text: str) -> str:
    padding = " " * (column.width - cell_width(text))
    return f"{padding}{text}  " if column.is_number else f"{text}{padding}  "


class _Dates(dict[int, str]):
    """By the date word, which is `modified_bits >> 24`. Each is worked out once."""

    def __missing__(self, word: int) -> str:
        stamp = Stamp.unpack(word)
        return self.setdefault(word, stamp.date_text() if stamp.moment() else _UNUSUAL)


class _Times(dict[int, str]):
    """By the time word and, below it, exFAT's 10 ms steps, which are `modified_bits & 0xFFFFFF`."""

    def __missing__(self, bits: int) -> str:
        if bits & 0xFF:
            return _UNUSUAL
        stamp = Stamp.unpack(0, bits >> 8)._replace(month=1, day=1)
        return self.setdefault(bits, stamp.time_text() if stamp.moment() else _UNUSUAL)


_DATES = _Dates()
_TIMES = _Times()


def _stamp(bits: int, separator: str) -> str:
    """Empty if it is unset or invalid."""
    stamp = f"{_DATES[bits >> 24]}{separator}{_TIMES[bits & 0xFFFFFF]}"
    if _UNUSUAL in stamp:
        return (stamp_of(bits).iso() or "").replace("T", separator)
    return stamp


def _stamp_column(bits: int) -> str:
    if not bits:
        return "not set"
    return _stamp(bits, " ") or "invalid"


def _text_lines(volume: Volume, batches: Iterable[Batch], prefix: str) -> Iterator[str]:
    waiting: list[Batch] = []
    line_count = 0
    for batch in batches:
        waiting.append(batch)
        line_count += len(batch.names)
        if line_count >= _LINES_PER_GROUP:
            yield from _group_lines(volume, waiting, prefix)
            waiting = []
            line_count = 0
    yield from _group_lines(volume, waiting, prefix)


def _group_lines(volume: Volume, batches: Sequence[Batch], prefix: str) -> Iterator[str]:
    starts = _line_starts(batches)
    end = 0
    for batch in batches:
        first = end
        end += len(batch.names)
        folder = prefix + clean(batch.folder)
        deleted = batch.deleted_entry
        suffix = f"  ({deleted.state}, {volume.owners.recovery(deleted).certainty})\n" if deleted else "\n"
        names = batch.names if "".join(batch.names).isprintable() else map(clean, batch.names)
        yield suffix.join(map(folder.join, zip(starts[first:end], names, strict=True))) + suffix


def _line_starts(batches: Sequence[Batch]) -> list[str]:
    """The time and the size of each entry."""
    # A batch of several entries was cut from arrays, so numpy is loaded.
    if any(len(batch.names) > 1 for batch in batches):
        from fatview.cli.line_starts import usual_line_starts

        starts = usual_line_starts(batches)
        if all(starts):
            return starts
    else:
        starts = [""] * len(batches)
    rows = (row for batch in batches for row in zip(batch.modified_bits, batch.is_directory, batch.sizes, strict=True))
    return [start or _line_start(*row) for start, row in zip(starts, rows, strict=True)]


def _line_start(modified_bits: int, is_directory: bool, size: int) -> str:
    return f"{_stamp_column(modified_bits):19.19} {'<DIR>' if is_directory else size:>10}  "


def _found_offsets(batch: Batch) -> Sequence[int | str]:
    from fatview.disk.found_volume import is_made_up_offset

    return ["null" if is_made_up_offset(offset) else offset for offset in batch.offsets]


def _json_lines(volume: Volume, batch: Batch, further: str = "") -> str:
    """Written out by hand, as `json.dumps` for each line would take most of the command's time."""
    deleted = batch.deleted_entry
    is_deleted = "true" if deleted else "false"
    ending = f', "volume": "{volume.id}"'
    if deleted:
        ending += f', "recovery": "{volume.owners.recovery(deleted).certainty}"'
    paths = [json.encoder.encode_basestring_ascii(well_formed(batch.folder + name)) for name in batch.names]
    kinds = ["dir" if is_directory else "file" for is_directory in batch.is_directory]
    quoted_stamps = [f'"{_DATES[bits >> 24]}T{_TIMES[bits & 0xFFFFFF]}"' for bits in batch.modified_bits]
    if _UNUSUAL in "".join(quoted_stamps):
        stamps = (_stamp(bits, "T") for bits in batch.modified_bits)
        quoted_stamps = [f'"{stamp}"' if stamp else "null" for stamp in stamps]
    offsets = _found_offsets(batch) if volume.is_found else batch.offsets
    rows = zip(paths, kinds, batch.sizes, batch.first_clusters, quoted_stamps, offsets, strict=True)
    lines = [
        f'{{"path": {path}, "kind": "{kind}", "size": {size}, "first_cluster": {cluster}, '
        f'"modified": {stamp}, "deleted": {is_deleted}, "entry_offset": {offset}{ending}{further}}}\n'
        for path, kind, size, cluster, stamp, offset in rows
    ]
    return "".join(lines)
