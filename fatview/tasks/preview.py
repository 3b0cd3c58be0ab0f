"""A first look at a file, from a bounded part of it."""

from typing import NamedTuple

from fatview.content.format import Description
from fatview.content.formats import recognise
from fatview.content.plain_text import PlainText, read_text
from fatview.content.thumbnail import Thumbnail, thumbnail
from fatview.disk.entry import Entry
from fatview.disk.file_bytes import FileReading
from fatview.disk.model import Fact
from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.storage.device import BLOCK_SIZE

# Some thousand lines: enough to know a text by, and still laid out at once.
_START_SIZE = 128 << 10
# Twice the pixels that the widest dialog shows, so that it can be fitted to any terminal without another reading.
_PICTURE_SIZE = (240, 240)


class Preview(NamedTuple):
    entry: Entry
    # Why its bytes are a guess, in doubt or not all there, in words that follow the file's name.
    remarks: list[str]
    start: bytes
    description: Description | None = None
    picture: Thumbnail | None = None
    text: PlainText | None = None
    # Of a directory.
    children: list[Entry] | None = None


class _WatchedSource:
    """Lets the work be stopped between reads, which on a failing medium may each be slow."""

    def __init__(self, reading: FileReading, progress: Progress) -> None:
        self._reading = reading
        self._progress = progress
        self._read_size = 0
        self.size = reading.size

    def read(self, offset: int, size: int) -> bytes:
        self._progress(min(self._read_size, self.size), self.size)
        data = self._reading.read(offset, size)
        self._read_size += len(data)
        return data


def preview(volume: Volume, entry: Entry, progress: Progress) -> Preview:
    if entry.kind == "dir":
        return _of_directory(volume, entry, progress)
    reading = FileReading(volume, entry)
    source = _WatchedSource(reading, progress)
    start = source.read(0, _START_SIZE)
    found = Preview(entry, [], start)
    if file_format := recognise(start[:BLOCK_SIZE]):
        found = found._replace(description=file_format.describe(source), picture=thumbnail(source, *_PICTURE_SIZE))
    else:
        found = found._replace(text=read_text(start, volume.codepage, is_whole=len(start) == entry.size))
    # Asked last, since reading tells some of it.
    return found._replace(remarks=reading.remarks_without_reading_all())


def _of_directory(volume: Volume, directory: Entry, progress: Progress) -> Preview:
    if directory.deleted:
        volume.owners.recoveries(progress)
    listing = volume.tree.listing(directory)
    problem = None if directory.deleted else listing.slots.problem
    return Preview(directory, [f"is not listed whole: {problem}"] if problem else [], b"", children=listing.children)


def format_fact(volume: Volume, entry: Entry) -> Fact | None:
    """By the first sector alone, and never slow."""
    if entry.kind != "file" or (entry.deleted and not volume.chain_of(entry).runs):
        return None
    offset = volume.data_offset_of(entry)
    written_size = entry.size if entry.valid_size is None else min(entry.size, entry.valid_size)
    file_format = None if offset is None else recognise(volume.read(offset, min(BLOCK_SIZE, written_size)))
    if file_format is None:
        return None
    return Fact("format", file_format.title, working=("By the file's first sector. P shows a preview.",))
