"""cat and extract."""

import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence

from fatview.cli.opening import lookup_for, open_document, warn_of_wrong_geometry
from fatview.cli.output import emit, progress_line, say, warn
from fatview.disk.entry import Entry
from fatview.disk.file_bytes import FileReading
from fatview.disk.locations import Target
from fatview.disk.lookup import Lookup
from fatview.disk.model import Extent
from fatview.disk.volume import Volume
from fatview.document import Document
from fatview.errors import FatviewError, InputError
from fatview.structures.directory import SLOT_SIZE
from fatview.tasks import extract as extracting
from fatview.tasks.extract import Extracted
from fatview.tasks.hashing import whole_bytes
from fatview.text import count, human_size

_AS_STORED_ADVICE = "--as-stored gives the bytes just as the disk has them"


def cat(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        for data in _content(document, arguments.location, arguments.as_stored):
            if arguments.json:
                emit(raw=data.hex())
            else:
                sys.stdout.buffer.write(data)
    return 0


def _content(document: Document, location: str, as_stored: bool) -> Iterator[bytes]:
    target = content_target(document, lookup_for(document, location), location)
    if target.volume and target.entry:
        return file_content(target.volume, target.entry, as_stored)
    return whole_bytes(document.disk.snapshot, [extent_meant(document, target)])


def content_target(document: Document, lookup: Lookup, location: str) -> Target:
    """With an entry where the location means a file's content, and without where it means the disk's own bytes."""
    target = lookup.resolve(location)
    if target.volume:
        warn_of_wrong_geometry(document, target.volume)
    if target.volume and target.entry:
        return target
    # A bare offset stands for a file if it is that of its entry.
    is_bare = ":" not in location
    place = lookup.locate(target.offset, wait=is_bare and target.offset % SLOT_SIZE == 0)
    if is_bare and place.volume and place.slot_entry and place.slot_entry.offset == target.offset:
        return Target(target.offset, place.volume, place.slot_entry)
    return target


def file_content(volume: Volume, entry: Entry, as_stored: bool) -> Iterator[bytes]:
    if entry.kind == "dir":
        raise InputError(f"{volume.id}:{entry.path} is a directory; ls lists it")
    reading = FileReading(volume, entry, as_stored=as_stored)
    try:
        yield from reading
    finally:  # Also for a reader that has left early: what it got is in doubt all the same.
        for remark in reading.remarks():
            warn(f"{entry.path} {remark}")
        if reading.differs_as_stored:
            warn(_AS_STORED_ADVICE)


def extent_meant(document: Document, target: Target) -> Extent:
    """The partition, cluster or sector there."""
    if target.partition:
        return Extent(target.partition.offset, target.partition.size)
    if target.volume and target.is_cluster:
        return Extent(target.offset, target.volume.cluster_size)
    sector_size = document.disk.sector_size
    return Extent(target.offset, sector_size - target.offset % sector_size)


def extract(arguments: Namespace) -> int:
    results = []
    with open_document(arguments) as document, progress_line("Extracting") as progress:
        volume, top = lookup_for(document, arguments.location).entry_at(arguments.location)
        warn_of_wrong_geometry(document, volume)
        for caveat in extracting.caveats(volume.snapshot):
            warn(caveat)
        for result in extracting.extract(
            volume, top, arguments.folder, arguments.deleted, progress, as_stored=arguments.as_stored
        ):
            results.append(result)
            if arguments.json:
                _emit_result(volume, result)
            elif words := extracting.describe(result):
                say(words)
    incomplete = [result for result in results if result.problem]
    # That a deleted file is gone is an answer, not a failure, unless it was the one asked for.
    failures = [result.problem for result in incomplete if not result.entry.deleted or result.entry == top]
    if not arguments.json:
        _print_summary(results, arguments.folder, overwritten=len(incomplete) - len(failures))
    if len(failures) > 1:
        raise FatviewError(f"{failures[0]} (and {count(len(failures) - 1, 'more problem')})")
    if failures:
        raise FatviewError(failures[0])
    return 0


def _emit_result(volume: Volume, result: Extracted) -> None:
    entry = result.entry
    emit(
        path=entry.path,
        kind=entry.kind,
        size=entry.size,
        deleted=entry.deleted,
        saved_as=result.host_path or None,
        renamed=result.is_renamed,
        problem=result.problem or result.doubt or None,
        recovery=volume.owners.recovery(entry).certainty if entry.deleted else None,
        complete=not result.problem,
        doubt=result.doubt or None,
    )


def _print_summary(results: Sequence[Extracted], folder: str, overwritten: int) -> None:
    files = [result for result in results if not result.problem and result.entry.kind != "dir"]
    size = sum(result.entry.size for result in files)
    parts = [f"Extracted {count(len(files), 'file')} ({human_size(size)}) into {folder}"]
    if in_doubt := sum(bool(result.doubt) for result in files):
        parts.append(f"{in_doubt:,} in doubt")
    if overwritten:
        parts.append(f"{overwritten:,} overwritten")
    say("; ".join(parts))
    if any(result.differs_as_stored for result in results):
        say(f"{_AS_STORED_ADVICE}.")
