"""Writing rescued files into a folder.

1. Nothing is overwritten, and nothing is written outside the folder, or onto the disk being read.
2. A file gets its own name only once all of it is written. A damaged one gets PARTIAL_SUFFIX.
3. A file that an earlier run has saved there, with the same bytes, is not saved again.
"""

import errno
import hashlib
import os
import shutil
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from fatview.content.source import BytesSource
from fatview.disk.disk import Disk
from fatview.errors import FatviewError, InputError, reason
from fatview.progress import Progress, current_progress
from fatview.tasks.destination import make_new, shortened
from fatview.tasks.extract import PARTIAL_SUFFIX, host_name, make_top_folder, set_times
from fatview.tasks.rescue.folders import Folders
from fatview.tasks.rescue.report import EarlierFile, Row, add_row, key_of, open_report, read_report
from fatview.tasks.rescue.rescued import Rescued
from fatview.tasks.rescue.verdicts import Judgement, judge, why_damaged
from fatview.text import human_size
from fatview.units import round_up

# A file up to this size is read once, and then judged and hashed in memory, while the next is read.
_LARGEST_HELD_SIZE = 32 << 20
# Below this, handing a file to a thread costs more than it saves.
_LEAST_THREADED_SIZE = 64 << 10
_FILES_AHEAD = 3
_PIECE_SIZE = 4 << 20
_HOST_BLOCK_SIZE = 4096
_UNFINISHED_NAME = ".fatview-unfinished"
_FATAL_ERRORS = (errno.ENOSPC, errno.EROFS, errno.EDQUOT)


class _Examined(NamedTuple):
    judgement: Judgement
    # None for a file too large to hold.
    data: bytes | None
    sha256: str


def judge_all(files: Sequence[Rescued], progress: Progress = current_progress) -> Iterator[Row]:
    for file, examined in _examine_all(files, progress):
        yield Row(file, examined.judgement, sha256=examined.sha256)


def save_all(disk: Disk, files: Sequence[Rescued], folder: str, progress: Progress = current_progress) -> Iterator[Row]:
    make_top_folder(disk.snapshot.device, folder)
    try:
        earlier = read_report(folder)
        _check_room(folder, [file for file in files if not _still_there(_listed(earlier, file))])
        folders = Folders(disk.snapshot.device, folder)
        with open_report(folder) as report:

            def note(row: Row) -> None:
                if EarlierFile(row.host_path, row.sha256) not in _listed(earlier, row.file):
                    add_row(report, folder, row)

            for file, examined in _examine_all(files, progress):
                row = _kept(file, examined, _still_there(_listed(earlier, file)))
                if row is None:
                    row = _save(file, examined, folders, note)
                    if not row.host_path and not earlier:
                        add_row(report, folder, row)
                yield row
        folders.set_times()
    except OSError as error:
        raise FatviewError(f"cannot save into {folder}: {reason(error)}; the same command goes on from here") from error


def _listed(earlier: dict[str, list[EarlierFile]], file: Rescued) -> list[EarlierFile]:
    return earlier.get(key_of(Row(file, Judgement("guessed", "")).values()), []) if earlier else []


def _still_there(listed: list[EarlierFile]) -> list[EarlierFile]:
    return [file for file in listed if os.path.isfile(file.host_path)]


def _check_room(folder: str, files: Sequence[Rescued]) -> None:
    needed_size = sum(round_up(sum(extent.size for extent in file.extents), _HOST_BLOCK_SIZE) for file in files)
    free_size = shutil.disk_usage(folder).free
    if needed_size > free_size:
        raise InputError(
            f"the files need {human_size(needed_size)}, but {folder} has room for {human_size(free_size)}; "
            "choose another place, or only some kinds of file"
        )


def _examine_all(files: Sequence[Rescued], progress: Progress) -> Iterator[tuple[Rescued, _Examined]]:
    """The disk is read by this thread alone, and in order."""
    total_size = sum(file.entry.size for file in files if file.placing.is_whole)
    done_size = 0
    waiting: deque[tuple[Rescued, Future[_Examined] | _Examined]] = deque()

    def finished() -> tuple[Rescued, _Examined]:
        file, result = waiting.popleft()
        return file, result.result() if isinstance(result, Future) else result

    with ThreadPoolExecutor(_FILES_AHEAD) as pool:
        for file in files:
            progress(done_size, total_size)
            done_size += file.entry.size if file.placing.is_whole else 0
            is_held = sum(extent.size for extent in file.extents) <= _LARGEST_HELD_SIZE
            data = b"".join(_pieces(file)) if is_held else None
            is_threaded = data is not None and len(data) >= _LEAST_THREADED_SIZE
            waiting.append((file, pool.submit(_examine, file, data) if is_threaded else _examine(file, data)))
            if len(waiting) > _FILES_AHEAD:
                yield finished()
        while waiting:
            yield finished()


def _examine(file: Rescued, data: bytes | None) -> _Examined:
    if data is None:
        return _Examined(judge(file), None, "")
    return _Examined(judge(file, BytesSource(data)), data, hashlib.sha256(data).hexdigest())


def _pieces(file: Rescued) -> Iterator[bytes]:
    """Zeros stand for unreadable sectors, so that what follows keeps its place."""
    snapshot = file.volume.snapshot
    for extent in file.extents:
        end = min(extent.end, snapshot.size, file.volume.limit)
        for start in range(extent.offset, end, _PIECE_SIZE):
            position = start
            piece_end = min(start + _PIECE_SIZE, end)
            for offset, data in [*snapshot.read_around(start, piece_end - start), (piece_end, b"")]:
                yield bytes(offset - position) + data
                position = offset + len(data)
        if end < extent.end:
            return


def _kept(file: Rescued, examined: _Examined, earlier: list[EarlierFile]) -> Row | None:
    """Another card may hold a file of the same name, size and place, so the bytes decide."""
    if not earlier:
        return None
    digest = hashlib.sha256()
    size = 0
    for data in _pieces(file) if examined.data is None else [examined.data]:
        digest.update(data)
        size += len(data)
    for host_path, sha256 in earlier:
        if (digest.hexdigest(), size) == (sha256, os.path.getsize(host_path)):
            return Row(file, examined.judgement, host_path, sha256, is_from_earlier_run=True)
    return None


def _save(file: Rescued, examined: _Examined, folders: Folders, note: Callable[[Row], None]) -> Row:
    if file.entry.size and examined.data == b"":
        return Row(file, examined.judgement)
    try:
        return _write(file, examined, folders.of(file), note)
    except OSError as error:
        if error.errno in _FATAL_ERRORS:
            raise
        return Row(file, examined.judgement, problem=f"cannot write it: {reason(error)}")


def _write(file: Rescued, examined: _Examined, folder: str, note: Callable[[Row], None]) -> Row:
    unfinished_path = os.path.join(folder, _UNFINISHED_NAME)
    with suppress(FileNotFoundError):
        os.unlink(unfinished_path)  # Left by a run that was killed.
    try:
        with open(unfinished_path, "xb") as target:
            judgement, sha256 = examined.judgement, examined.sha256
            if examined.data is not None:
                target.write(examined.data)
            else:
                digest = hashlib.sha256()
                for data in _pieces(file):
                    digest.update(data)
                    target.write(data)
                sha256 = digest.hexdigest()
                # Reading all of it may have met a sector that judging did not.
                if why := why_damaged(file):
                    judgement = Judgement("damaged", why)
        name = host_name(file.entry)
        if judgement.verdict == "damaged":
            name = shortened(name) + PARTIAL_SUFFIX
        set_times(unfinished_path, file.entry)

        def give_name(path: str) -> Row:
            # Not reserved by an empty file, which would outlive a stop and pass for the rescued one.
            if os.path.lexists(path):
                raise FileExistsError
            row = Row(file, judgement, path, sha256)
            note(row)
            os.replace(unfinished_path, path)
            return row

        return make_new(folder, name, give_name)[1]
    except BaseException:
        with suppress(OSError):
            os.unlink(unfinished_path)
        raise
