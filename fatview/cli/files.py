"""cat and extract."""

import sys
from argparse import Namespace
from collections.abc import Iterator

from fatview.cli.opening import open_document, warn_of_wrong_geometry
from fatview.cli.output import emit, progress_line, say, warn
from fatview.disk.file_bytes import file_bytes
from fatview.disk.model import Extent, Kind
from fatview.document import Document
from fatview.errors import FatviewError, InputError
from fatview.tasks import extract as extracting
from fatview.text import count, human_size

_COPY_SIZE = 1 << 20


def cat(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        for data in _content(document, arguments.location):
            if arguments.json:
                emit(raw=data.hex())
            else:
                sys.stdout.buffer.write(data)
    return 0


def _content(document: Document, location: str) -> Iterator[bytes]:
    """A file's content; for anything else, the partition, cluster or sector there."""
    target = document.lookup.resolve(location)
    if target.volume:
        warn_of_wrong_geometry(document, target.volume)
    place = document.lookup.locate(target.offset, wait=not target.entry and target.offset % 32 == 0)
    is_entry_offset = place.slot_entry and place.slot_entry.offset == target.offset and ":" not in location
    volume, entry = target.volume or place.volume, target.entry or (place.slot_entry if is_entry_offset else None)
    if volume and entry:
        if entry.kind == "dir":
            raise InputError(f"{volume.id}:{entry.path} is a directory; ls lists it")
        if entry.deleted and (recovery := volume.owners.recovery(entry)).certainty == "guessed":
            warn(f"{entry.path} is a guess: {recovery.why}")
        yield from file_bytes(volume, entry)
        return
    size = document.disk.sector_size - target.offset % document.disk.sector_size
    if target.volume and place.cluster and place.region.kind == Kind.DATA and "cluster" in location.lower():
        size = target.volume.cluster_size
    extent = Extent(target.partition.offset, target.partition.size) if target.partition else Extent(target.offset, size)
    for offset in range(extent.offset, extent.end, _COPY_SIZE):
        yield (data := document.read(offset, min(_COPY_SIZE, extent.end - offset)))
        if len(data) < min(_COPY_SIZE, extent.end - offset):
            raise FatviewError(f"byte {offset + len(data):,} is absent or unreadable")


def extract(arguments: Namespace) -> int:
    files = size = gone = 0
    problems = []
    with open_document(arguments) as document, progress_line("Extracting") as progress:
        volume, top = document.lookup.entry_at(arguments.location)
        warn_of_wrong_geometry(document, volume)
        if document.device.unverified_caveat:
            warn(document.device.unverified_caveat)
        for result in extracting.extract(volume, top, arguments.folder, arguments.deleted, progress):
            entry = result.entry
            # That a deleted file is gone is an answer, not a failure, unless it was the one asked for.
            if result.problem and entry.deleted and entry != top:
                gone += 1
            elif result.problem:
                problems.append(result.problem)
            elif entry.kind != "dir":
                files, size = files + 1, size + entry.size
            if arguments.json:
                emit(
                    path=entry.path,
                    kind=entry.kind,
                    size=entry.size,
                    deleted=entry.deleted,
                    saved_as=result.host_path or None,
                    renamed=result.is_renamed,
                    problem=result.problem or None,
                    recovery=volume.owners.recovery(entry).certainty if entry.deleted else None,
                )
            elif words := extracting.describe(result):
                say(words)
    if not arguments.json:
        say(
            f"Extracted {count(files, 'file')} ({human_size(size)}) into {arguments.folder}"
            + (f"; {gone:,} overwritten" if gone else "")
        )
    if problems:
        raise FatviewError(problems[0] + (f" (and {count(len(problems) - 1, 'more problem')})" if problems[1:] else ""))
    return 0
