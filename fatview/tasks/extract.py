"""Copying files off a volume. It never overwrites, and never writes outside the folder it is given."""

import errno
import itertools
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import timedelta, timezone
from typing import NamedTuple, TypeVar

from fatview.disk.entry import Entry, stamp_of
from fatview.disk.file_bytes import Incomplete, file_bytes
from fatview.disk.volume import Volume
from fatview.errors import FatviewError, reason
from fatview.progress import Progress, current_progress
from fatview.structures.names import LOST_LETTER
from fatview.text import clean

PARTIAL_SUFFIX = ".partial"
# Leaves room, in the 255 bytes that file systems allow, for a number and the suffix above.
_LONGEST_NAME_BYTES = 255
_ROOM_FOR_MARKS = 20
_UNSAFE = re.compile(r"[/\\\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_UNSAFE_ON_WINDOWS = re.compile(r'[<>:"|?*]|[. ]$')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\..*)?", re.IGNORECASE)
_Made = TypeVar("_Made")


class Extracted(NamedTuple):
    entry: Entry
    # Empty if nothing was written.
    host_path: str
    is_renamed: bool = False
    problem: str = ""
    # Why the content is only a guess, if it is.
    doubt: str = ""


def safe_name(name: str, strict: bool = sys.platform == "win32") -> str:
    """A name that is one harmless step of a path. `strict` keeps to what Windows allows."""
    name = _UNSAFE.sub("_", name)
    if strict:
        name = _UNSAFE_ON_WINDOWS.sub("_", "_" + name if _WINDOWS_DEVICE.fullmatch(name) else name)
    if not name.strip(". "):
        name = "_" * max(1, len(name))
    encoding = sys.getfilesystemencoding()
    name = "".join(char if char.encode(encoding, "ignore") else "_" for char in name) if not name.isascii() else name
    return name if len(os.fsencode(name)) <= _LONGEST_NAME_BYTES else _shortened(name)


def _host_name(entry: Entry) -> str:
    return safe_name("_" + entry.name[1:] if entry.deleted and entry.name.startswith(LOST_LETTER) else entry.name)


def _shortened(name: str) -> str:
    stem, extension = os.path.splitext(name)
    extension = extension[:10]
    while len(os.fsencode(stem + extension)) > _LONGEST_NAME_BYTES - _ROOM_FOR_MARKS:
        stem = stem[:-1]
    return stem + extension


def _make(folder: str, name: str, make: Callable[[str], _Made]) -> tuple[str, _Made]:
    """Call `make` with the first path for this name that does not exist yet."""
    for number in itertools.count(1):
        stem, extension = os.path.splitext(_shortened(name)) if number > 1 else (name, "")
        path = os.path.join(folder, f"{stem} ({number}){extension}" if number > 1 else name)
        try:
            return path, make(path)
        except FileExistsError:
            continue
        except OSError as error:
            # The folder's own file system may be FAT or NTFS, whatever the system is.
            if error.errno not in (errno.EINVAL, errno.EILSEQ) or name == safe_name(name, strict=True):
                raise
            return _make(folder, safe_name(name, strict=True), make)
    raise AssertionError


def extract(
    volume: Volume, top: Entry, folder: str, deleted: bool = False, progress: Progress = current_progress
) -> Iterator[Extracted]:
    """A file, or what is under a directory. Yields each file and directory, and each problem."""
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        cause = "it exists and is not a folder" if isinstance(error, FileExistsError) else reason(error)
        raise FatviewError(f"cannot extract into {folder}: {cause}") from error
    problems: list[Extracted] = []

    def note(directory: Entry, problem: str) -> None:
        problems.append(Extracted(directory, "", problem=f"{volume.id}:{directory.path} was not read whole: {problem}"))

    entries = list(volume.tree.walk(top, deleted or top.deleted, note)) if top.kind == "dir" else [top]
    yield from problems
    # Live files choose their names first.
    entries.sort(key=lambda entry: entry.deleted)
    job = _Job(volume, sum(entry.size for entry in entries), progress)
    folders = {top.entry_offsets if top.kind == "dir" else top.parent_offsets: folder}
    for entry in entries:
        try:
            if entry.parent_offsets not in folders:
                raise OSError(errno.ENOENT, "Its folder could not be made")
            result = (
                job.make_folder(entry, folders[entry.parent_offsets])
                if entry.kind == "dir"
                else job.copy(entry, folders[entry.parent_offsets])
            )
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EROFS):
                raise FatviewError(f"cannot extract into {folder}: {reason(error)}") from error
            result = Extracted(entry, "", problem=f"cannot write {volume.id}:{entry.path}: {reason(error)}")
        if entry.kind == "dir" and result.host_path:
            folders[entry.entry_offsets] = result.host_path
        yield result
    for entry in entries:
        if entry.kind == "dir" and entry.entry_offsets in folders:
            _set_times(folders[entry.entry_offsets], entry)


class _Job:
    def __init__(self, volume: Volume, total_size: int, progress: Progress) -> None:
        self._volume = volume
        self._progress = progress
        self._done_size, self._total_size = 0, total_size
        self._used_folders: set[tuple[int, int]] = set()

    def make_folder(self, entry: Entry, parent: str) -> Extracted:
        def make(path: str) -> None:
            # A real folder from before is filled. A link, or a folder that another directory got, is not.
            with suppress(FileExistsError):
                os.mkdir(path)
            status = os.lstat(path)
            is_link = os.path.islink(path) or getattr(status, "st_reparse_tag", 0) != 0
            if is_link or not os.path.isdir(path) or (status.st_dev, status.st_ino) in self._used_folders:
                raise FileExistsError
            self._used_folders.add((status.st_dev, status.st_ino))

        path, _ = _make(parent, _host_name(entry), make)
        return Extracted(entry, path, os.path.basename(path) != entry.name)

    def copy(self, entry: Entry, folder: str) -> Extracted:
        path, file = _make(folder, _host_name(entry), lambda path: open(path, "xb"))  # noqa: SIM115
        recovery = self._volume.owners.recovery(entry) if entry.deleted else None
        problem, doubt = "", recovery.why if recovery and recovery.certainty == "guessed" else ""
        try:
            with file:
                for data in file_bytes(self._volume, entry):
                    file.write(data)
                    self._done_size += len(data)
                    self._progress(self._done_size, self._total_size)
        except Incomplete as error:
            problem, path = str(error), self._mark_partial(path)
        except BaseException:
            os.unlink(path)  # Half a file must not pass for a whole one.
            raise
        if path:
            _set_times(path, entry)
        return Extracted(entry, path, bool(path) and os.path.basename(path) != entry.name, problem, doubt)

    @staticmethod
    def _mark_partial(path: str) -> str:
        if not os.path.getsize(path):
            os.unlink(path)
            return ""
        folder, name = os.path.split(path)
        marked, _ = _make(folder, _shortened(name) + PARTIAL_SUFFIX, lambda path: open(path, "xb").close())
        os.replace(path, marked)
        return marked


def _set_times(path: str, entry: Entry) -> None:
    modified, accessed = (stamp_of(bits).moment() for bits in (entry.modified_bits, entry.accessed_bits))
    if modified:
        zone = None if entry.utc_offset_minutes is None else timezone(timedelta(minutes=entry.utc_offset_minutes))
        seconds = [moment.replace(tzinfo=zone).timestamp() for moment in (accessed or modified, modified)]
        with suppress(OSError, OverflowError):  # The content matters more than a time the host cannot store.
            os.utime(path, (seconds[0], seconds[1]))


def describe(result: Extracted) -> str:
    """What a person needs to be told about a result, if anything."""
    saved = f"saved as {result.host_path}" if result.is_renamed else ""
    remarks = "; ".join(filter(None, (result.problem, result.doubt and f"is a guess: {result.doubt}", saved)))
    return clean(remarks if result.problem or not remarks else f"{result.entry.path} {remarks}")
