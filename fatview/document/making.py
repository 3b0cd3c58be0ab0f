"""The Python API's operations. Each takes a document, and leaves one pending edit in it. docs/python.md lists them."""

import os
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from fatview.disk.entry import Entry
from fatview.disk.lookup import Location
from fatview.disk.options import Options
from fatview.disk.volume import Volume
from fatview.document.document import Document, open_disk
from fatview.errors import InputError
from fatview.tasks.operations import files, formatting, importing, new_image, partitioning
from fatview.tasks.operations import undelete as undeleting
from fatview.tasks.operations.label import set_label as label_volume
from fatview.tasks.operations.outcome import Outcome

HostPath = str | os.PathLike[str]
# Bytes, or text such as "64M".
Size = int | str
_LAST_NAME = re.compile(r"(?P<directory>.*[/\\:])?(?P<name>[^/\\:]+)[/\\]?", re.DOTALL)


class Result(NamedTuple):
    """What an operation did."""

    label: str
    # Of what it made or changed, such as p1 or p1:/LOG.TXT. Empty for a partition that is gone, or a table.
    location: str
    warnings: list[str]


def _applied(disk: Document, outcome: Outcome) -> Result:
    disk.apply(outcome.edit)
    location = f"{outcome.volume_id}:{outcome.entry.path}" if outcome.entry else outcome.volume_id
    return Result(outcome.edit.label, location, list(outcome.warnings))


# Disks and partitions


def new_disk(
    path: HostPath,
    size: Size | None = None,
    *,
    floppy: int | str | None = None,
    type: str | None = None,
    label: str = "",
    table: str | None = None,
    cluster_size: Size | None = None,
    sector_size: Size | None = None,
    serial: int | str | None = None,
    codepage: int | str | None = None,
    blank: bool = False,
) -> Document:
    """Make a sparse image, formatted unless `blank`, and open it. An existing file is never replaced."""
    settings = formatting.Settings(type, label, cluster_size, sector_size, serial, table)
    options = Options.parse(codepage=codepage)
    image_size = new_image.image_size(size, floppy, settings)
    if not blank:
        new_image.new_image(os.fspath(path), image_size, settings, options)
    elif settings == formatting.Settings(sector_size=sector_size):
        new_image.write_new_file(os.fspath(path), image_size, ())
    else:
        raise InputError("a blank disk has no table and no volume, so only its size and its sectors' can be given")
    # An image does not tell the unit of its table.
    has_unit = blank or table not in (None, formatting.NO_TABLE)
    unit = formatting.checked_sector_size(sector_size) if has_unit and sector_size else None
    return open_disk(path, sector_size=unit, codepage=codepage)


def format_volume(
    disk: Document,
    location: Location,
    *,
    type: str | None = None,
    label: str = "",
    table: str | None = None,
    cluster_size: Size | None = None,
    sector_size: Size | None = None,
    serial: int | str | None = None,
) -> Result:
    """Put an empty volume in a partition, or on the whole disk, "p0". The warnings name the files that it loses."""
    settings = formatting.Settings(type, label, cluster_size, sector_size, serial, table)
    return _applied(disk, formatting.format_volume(disk.disk, location, settings))


def new_table(disk: Document, table: str) -> Result:
    """An empty "mbr" or "gpt", in place of all that the disk holds."""
    return _applied(disk, partitioning.new_table(disk.disk, table))


def add_partition(
    disk: Document,
    size: Size | None = None,
    *,
    start: Size | None = None,
    type: str | None = None,
    kind: str | None = None,
    name: str | None = None,
    flags: Sequence[str] = (),
    table: str | None = None,
) -> Result:
    """`table` is the kind that a blank disk gets."""
    wanted = partitioning.NewPartition(size, start, type, kind, name, _words(flags), table)
    return _applied(disk, partitioning.add_new_partition(disk.disk, wanted))


def change_partition(
    disk: Document,
    partition: str,
    *,
    type: str | None = None,
    name: str | None = None,
    flags: Mapping[str, bool] | None = None,
) -> Result:
    return _applied(disk, partitioning.change_partition(disk.disk, partition, partitioning.Changes(type, name, flags)))


def delete_partition(disk: Document, partition: str) -> Result:
    return _applied(disk, partitioning.delete_partition(disk.disk, partition))


def _words(words: Sequence[str]) -> Sequence[str]:
    """One word is no sequence of letters."""
    return [words] if isinstance(words, str) else words


# Files


def _place_for(disk: Document, path: str) -> tuple[Volume, Entry, str]:
    """The directory in which a path ends, and its last name."""
    match = _LAST_NAME.fullmatch(path)
    if not match:
        raise InputError(f"'{path}' does not end in a name")
    volume, directory = disk.lookup.entry_at(match["directory"] or "/")
    return volume, directory, match["name"]


def write_file(
    disk: Document, path: str, data: bytes, *, modified: datetime | None = None, replace: bool = False
) -> Result:
    """Make a file of these bytes. With `replace`, one that is there gets them."""
    volume, directory, name = _place_for(disk, path)
    content = memoryview(data).tobytes()
    return _applied(
        disk, files.create_file(disk.disk, volume, directory, name, content, when=modified, replace=replace)
    )


def import_files(
    disk: Document, directory: Location, *host_paths: HostPath, name: str | None = None, replace: bool = False
) -> Result:
    """Copy files and folders of this machine into a directory: all of them, or none."""
    volume, entry = disk.lookup.entry_at(directory)
    paths = [os.fspath(path) for path in host_paths]
    return _applied(disk, importing.import_paths(disk.disk, volume, entry, paths, name=name, replace=replace))


def make_directory(disk: Document, path: str) -> Result:
    return _applied(disk, files.make_directory(disk.disk, *_place_for(disk, path)))


def rename(disk: Document, location: Location, name: str) -> Result:
    return _applied(disk, files.rename(disk.disk, *disk.lookup.entry_at(location), name))


def delete(disk: Document, location: Location) -> Result:
    """A directory goes with everything in it."""
    return _applied(disk, files.delete(disk.disk, *disk.lookup.entry_at(location)))


def undelete(disk: Document, location: Location, name: str | None = None) -> Result:
    volume, entry = disk.lookup.entry_at(location, prefer_deleted=True)
    return _applied(disk, undeleting.undelete(disk.disk, volume, entry, name, typed_path=str(location)))


def set_label(disk: Document, location: Location, label: str) -> Result:
    """Of the volume there. An empty label removes it."""
    volume, _ = disk.lookup.entry_at(location)
    return _applied(disk, label_volume(disk.disk, volume, label))
