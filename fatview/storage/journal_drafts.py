"""What a killed commit left of a journal that never got its name. It may be large, and the disk was not touched."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fatview.storage import system
from fatview.storage.files import Files


class JournalDraft(NamedTuple):
    path: Path
    size: int


def _drafts_in(files: Files, folder: Path) -> Iterator[tuple[Path, int]]:
    for name in files.names(folder):
        if match := re.fullmatch(r"\d+\.journal\.(\d+)\.draft", name):
            yield folder / name, int(match[1])


def remove_journal_drafts(files: Files, folder: Path) -> None:
    """Only for the holder of the disk's lock."""
    for path, _ in _drafts_in(files, folder):
        files.remove(path)


def orphaned_drafts(files: Files, folder: Path, disk_path: str) -> list[JournalDraft]:
    """The lock shows a writer in another container, and the process one whose image was renamed under it."""
    drafts = []
    for path, writer_pid in _drafts_in(files, folder):
        if not _is_running(writer_pid) and not _may_be_locked(disk_path):
            with suppress(FileNotFoundError):
                drafts.append(JournalDraft(path, files.size(path)))
    return drafts


def _is_running(pid: int) -> bool:
    if sys.platform == "win32":
        from fatview.storage import windows

        return windows.is_running(pid)
    try:
        os.kill(pid, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass  # It is another user's.
    return True


def _may_be_locked(disk_path: str) -> bool:
    try:
        descriptor = system.open_disk_file(disk_path, os.O_RDONLY)
        try:
            return not system.try_lock(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        return not isinstance(error, FileNotFoundError | NotADirectoryError)
