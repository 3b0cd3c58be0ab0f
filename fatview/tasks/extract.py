"""Copying files off a volume.

1. Nothing is overwritten, and nothing is written outside the folder that is given, or onto the disk being read.
2. A file under its own name is whole. One that stops short gets PARTIAL_SUFFIX.
3. Whatever is short, guessed, in doubt or renamed says so in its result.
"""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta, timezone
from typing import BinaryIO, NamedTuple

from fatview.disk.entry import Entry, stamp_of
from fatview.disk.file_bytes import FileReading, Incomplete
from fatview.disk.volume import Volume
from fatview.errors import FatviewError, reason
from fatview.progress import Progress, current_progress
from fatview.storage.device import Device
from fatview.storage.snapshot import Snapshot
from fatview.structures.names import LOST_LETTER
from fatview.tasks.destination import check_destination, make_new, marked, safe_name, shortened, take_folder
from fatview.text import clean

PARTIAL_SUFFIX = ".partial"
# With these, every later file would fail as well.
_FATAL_ERRORS = (errno.ENOSPC, errno.EROFS)


class Extracted(NamedTuple):
    entry: Entry
    # Empty if nothing was written.
    host_path: str
    is_renamed: bool = False
    # Why it was not read or written whole, if so. A sentence that names the file.
    problem: str = ""
    # Why its bytes may be wrong though they are all there, and why its place is a guess: as in `FileReading`.
    doubt: str = ""
    guess: str = ""
    differs_as_stored: bool = False


def caveats(snapshot: Snapshot) -> list[str]:
    """What holds for all that is copied off this disk."""
    found = []
    if snapshot.changes:
        found.append("the files are read with the pending edits, which the disk itself does not have")
    if caveat := snapshot.device.unverified_caveat:
        found.append(caveat)
    return found


def extract(
    volume: Volume,
    top: Entry,
    folder: str,
    deleted: bool = False,
    progress: Progress = current_progress,
    *,
    as_stored: bool = False,
) -> Iterator[Extracted]:
    """A file, or what is under a directory. Yields each file and directory, and each problem."""
    make_top_folder(volume.snapshot.device, folder)
    entries = [top]
    # The host's folder for each directory, by the offsets of the entries that lead to it.
    folders = {top.parent_offsets: folder}
    if top.kind == "dir":
        # Weighed once for all the files, so that a cross-link is noticed wherever its other end lies.
        volume.claims(progress)
        entries, problems = _entries_under(volume, top, deleted or top.deleted)
        folders = {top.entry_offsets: folder}
        yield from problems
    yield from _copy_all(volume, entries, folders, progress, as_stored)


def extract_all(
    volume: Volume, chosen: Sequence[Entry], folder: str, deleted: bool = False, progress: Progress = current_progress
) -> Iterator[Extracted]:
    """Some entries of one directory. A directory among them becomes a folder of its name."""
    make_top_folder(volume.snapshot.device, folder)
    volume.claims(progress)
    entries = list(chosen)
    for directory in chosen:
        if directory.kind == "dir":
            under, problems = _entries_under(volume, directory, deleted or directory.deleted)
            entries += under
            yield from problems
    yield from _copy_all(volume, entries, {entry.parent_offsets: folder for entry in chosen}, progress, as_stored=False)


def _copy_all(
    volume: Volume, entries: list[Entry], folders: dict[tuple[int, ...], str], progress: Progress, as_stored: bool
) -> Iterator[Extracted]:
    """Each directory stands before its content."""
    # Live files choose their names first.
    entries.sort(key=lambda entry: entry.deleted)
    copier = _Copier(volume, entries, progress, as_stored)
    for entry in entries:
        parent = folders.get(entry.parent_offsets)
        if parent is None:
            yield _not_written(volume, entry, "its folder could not be made")
            continue
        result = copier.copy(entry, parent, host_name(entry))
        if entry.kind == "dir" and result.host_path:
            folders[entry.entry_offsets] = result.host_path
        yield result
    # Last, since writing into a folder changes its times.
    for entry in entries:
        if entry.kind == "dir" and entry.entry_offsets in folders:
            set_times(folders[entry.entry_offsets], entry)


def add_as_stored(volume: Volume, results: Sequence[Extracted], progress: Progress) -> Iterator[Extracted]:
    """Beside each extracted file whose stored bytes are others, a copy of those."""
    chosen = [result for result in results if result.differs_as_stored and result.host_path]
    copier = _Copier(volume, [result.entry for result in chosen], progress, as_stored=True)
    for result in chosen:
        folder = os.path.dirname(result.host_path)
        check_destination(volume.snapshot.device, folder)
        yield copier.copy(result.entry, folder, marked(host_name(result.entry), "as stored"))


def describe(result: Extracted) -> str:
    """What a person needs to be told about a result, if anything."""
    remarks = []
    if result.guess:
        remarks.append(f"is a guess: {result.guess}")
    if result.doubt:
        remarks.append(f"is in doubt: {result.doubt}")
    if result.is_renamed:
        remarks.append(f"saved as {result.host_path}")
    if result.problem:
        return clean("; ".join([result.problem, *remarks]))
    return clean(f"{result.entry.path} {'; '.join(remarks)}") if remarks else ""


def make_top_folder(source: Device, folder: str) -> None:
    check_destination(source, folder)
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        cause = "it exists and is not a folder" if isinstance(error, FileExistsError) else reason(error)
        raise FatviewError(f"cannot extract into {folder}: {cause}") from error


def _entries_under(volume: Volume, top: Entry, deleted: bool) -> tuple[list[Entry], list[Extracted]]:
    """And a result for each directory that could not be read whole."""
    problems: list[Extracted] = []

    def note(directory: Entry, problem: str) -> None:
        problems.append(Extracted(directory, "", problem=f"{volume.id}:{directory.path} was not read whole: {problem}"))

    entries = list(volume.tree.walk(top, deleted, note))
    return entries, problems


def host_name(entry: Entry) -> str:
    has_lost_letter = entry.deleted and entry.name.startswith(LOST_LETTER)
    return safe_name("_" + entry.name[1:] if has_lost_letter else entry.name)


def _not_written(volume: Volume, entry: Entry, cause: str) -> Extracted:
    return Extracted(entry, "", problem=f"cannot write {volume.id}:{entry.path}: {cause}")


class _Copier:
    def __init__(self, volume: Volume, entries: Sequence[Entry], progress: Progress, as_stored: bool) -> None:
        self._volume = volume
        self._progress = progress
        self._as_stored = as_stored
        self._done_size = 0
        self._total_size = sum(entry.size for entry in entries)
        # The device and inode of each folder that a directory has got.
        self._used_folders: set[tuple[int, int]] = set()

    def copy(self, entry: Entry, folder: str, name: str) -> Extracted:
        try:
            if entry.kind == "dir":
                path, _ = make_new(folder, name, self._take_folder)
                return Extracted(entry, path, is_renamed=os.path.basename(path) != entry.name)
            return self._copy_file(entry, folder, name)
        except OSError as error:
            if error.errno in _FATAL_ERRORS:
                raise FatviewError(f"cannot extract into {folder}: {reason(error)}") from error
            return _not_written(self._volume, entry, reason(error))

    def _take_folder(self, path: str) -> None:
        """A real folder from before is filled. A link, or a folder that another directory got, is not."""
        take_folder(self._volume.snapshot.device, path)
        status = os.lstat(path)
        identity = (status.st_dev, status.st_ino)
        if identity in self._used_folders:
            raise FileExistsError
        self._used_folders.add(identity)

    def _copy_file(self, entry: Entry, folder: str, name: str) -> Extracted:
        reading = FileReading(self._volume, entry, as_stored=self._as_stored)
        path, file = make_new(folder, name, _create)
        problem = ""
        try:
            with file:
                for data in reading:
                    file.write(data)
                    self._done_size += len(data)
                    self._progress(self._done_size, self._total_size)
        except Incomplete as error:
            problem = str(error)
            path = _mark_partial(path)
        except BaseException:
            os.unlink(path)  # Half a file must not pass for a whole one.
            raise
        if not path:
            return Extracted(entry, "", problem=problem)
        set_times(path, entry)
        return Extracted(
            entry,
            path,
            is_renamed=os.path.basename(path) != entry.name,
            problem=problem,
            doubt=reading.doubt,
            guess=reading.guess,
            differs_as_stored=reading.differs_as_stored,
        )


def _create(path: str) -> BinaryIO:
    return open(path, "xb")


def _mark_partial(path: str) -> str:
    """Returns the new path. A file of no bytes is removed instead."""
    if not os.path.getsize(path):
        os.unlink(path)
        return ""
    folder, name = os.path.split(path)
    partial_path, placeholder = make_new(folder, shortened(name) + PARTIAL_SUFFIX, _create)
    placeholder.close()
    os.replace(path, partial_path)
    return partial_path


def set_times(path: str, entry: Entry) -> None:
    modified = stamp_of(entry.modified_bits).moment()
    if modified is None:
        return
    accessed = stamp_of(entry.accessed_bits).moment() or modified
    zone = None if entry.utc_offset_minutes is None else timezone(timedelta(minutes=entry.utc_offset_minutes))
    with suppress(OSError, OverflowError):  # The content matters more than a time the host cannot store.
        os.utime(path, (accessed.replace(tzinfo=zone).timestamp(), modified.replace(tzinfo=zone).timestamp()))
