"""Writing rescued files into a folder.

1. Nothing is overwritten, and nothing is written outside the folder, or onto the disk being read.
2. A file gets its own name only once all of it is written. A damaged one gets PARTIAL_SUFFIX.
3. A file that an earlier run has saved there, with the same bytes, is not saved again.
"""

import errno
import hashlib
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from fatview.disk.disk import Disk
from fatview.errors import FatviewError, InputError, reason
from fatview.progress import Progress, current_progress
from fatview.tasks.destination import make_new, shortened
from fatview.tasks.extract import PARTIAL_SUFFIX, host_name, make_top_folder, set_times
from fatview.tasks.rescue.examining import Examined, Examiner
from fatview.tasks.rescue.folders import Folders
from fatview.tasks.rescue.report import EarlierFile, Row, add_row, key_of, open_report, read_report
from fatview.tasks.rescue.rescued import Rescued
from fatview.tasks.rescue.verdicts import Judgement, why_damaged
from fatview.text import human_size
from fatview.units import round_up

_HOST_BLOCK_SIZE = 4096
_UNFINISHED_NAME = ".fatview-unfinished"
_FATAL_ERRORS = (errno.ENOSPC, errno.EROFS, errno.EDQUOT)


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

            examiner = Examiner(files, progress)
            for file, examined in examiner:
                row = _kept(file, examined, examiner, _still_there(_listed(earlier, file)))
                if row is None:
                    row = _save(file, examined, examiner, folders, note)
                    if not row.host_path:
                        note(row)
                yield row
        folders.set_times()
    except OSError as error:
        raise FatviewError(f"cannot save into {folder}: {reason(error)}; the same command goes on from here") from error


def _listed(earlier: dict[str, list[EarlierFile]], file: Rescued) -> list[EarlierFile]:
    return earlier.get(key_of(Row(file, Judgement("guessed", "")).values()), []) if earlier else []


def _still_there(listed: list[EarlierFile]) -> list[EarlierFile]:
    return [file for file in listed if os.path.isfile(file.host_path)]


def _check_room(folder: str, files: Sequence[Rescued]) -> None:
    needed_size = sum(round_up(file.found_size, _HOST_BLOCK_SIZE) for file in files)
    free_size = shutil.disk_usage(folder).free
    if needed_size > free_size:
        raise InputError(
            f"the files need {human_size(needed_size)}, but {folder} has room for {human_size(free_size)}; "
            "choose another place, or only some kinds of file"
        )


def _kept(file: Rescued, examined: Examined, examiner: Examiner, earlier: list[EarlierFile]) -> Row | None:
    """Another card may hold a file of the same name, size and place, so the bytes decide."""
    if not earlier:
        return None
    digest = hashlib.sha256()
    size = 0
    for data in examiner.pieces(file, examined):
        digest.update(data)
        size += len(data)
    for host_path, sha256 in earlier:
        if (digest.hexdigest(), size) == (sha256, os.path.getsize(host_path)):
            return Row(file, examined.judgement, host_path, sha256, is_from_earlier_run=True)
    return None


def _save(file: Rescued, examined: Examined, examiner: Examiner, folders: Folders, note: Callable[[Row], None]) -> Row:
    if file.entry.size and examined.data == b"":
        return Row(file, examined.judgement)
    try:
        return _write(file, examined, examiner, folders.of(file), note)
    except OSError as error:
        if error.errno in _FATAL_ERRORS:
            raise
        return Row(file, examined.judgement, problem=f"cannot write it: {reason(error)}")


def _write(file: Rescued, examined: Examined, examiner: Examiner, folder: str, note: Callable[[Row], None]) -> Row:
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
                for data in examiner.pieces(file, examined):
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
