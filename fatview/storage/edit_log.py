"""Pending edits on disk, so that they outlive the terminal. docs/state-files.md describes the format."""

import base64
import hashlib
import json
import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fatview.storage import system
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.disk_state import DiskState
from fatview.storage.edits import Edit
from fatview.storage.files import open_private
from fatview.storage.snapshot import Patch, Snapshot

VERSION = 1


def _digest(snapshot: Snapshot, block_offset: int) -> str:
    return hashlib.sha256(snapshot.read_original(block_offset, BLOCK_SIZE)).hexdigest()[:16]


class EditLog:
    """An append-only log. Its lock tells other fatviews that these edits still have an owner."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / f"{time.time_ns()}-{os.getpid()}.pending"
        self._file = open(open_private(self._path, os.O_WRONLY | os.O_EXCL), "wb", buffering=0)  # noqa: SIM115
        system.try_lock(self._file.fileno())
        self._append({"format": "fatview-pending", "version": VERSION})

    def _append(self, *lines: dict[str, object]) -> None:
        data = b"".join(json.dumps(line).encode() + b"\n" for line in lines)
        while data:
            data = data[self._file.write(data) :]

    def record(self, undone_count: int, edits: Sequence[Edit], snapshot: Snapshot) -> None:
        lines: list[dict[str, object]] = [{"undo": True}] * undone_count
        for edit in edits:
            patches = [[patch.offset, base64.b64encode(patch.data).decode()] for patch in edit.patches]
            made_on = [[offset, _digest(snapshot, offset)] for offset in edit.block_offsets()]
            lines.append({"label": edit.label, "patches": patches, "made_on": made_on})
        self._append(*lines)

    def close(self) -> None:
        self._file.close()

    def discard(self) -> None:
        self.close()
        self._path.unlink(missing_ok=True)


@dataclass(frozen=True)
class LeftEdits:
    """What an editor that ended without asking left behind."""

    path: Path
    edits: tuple[Edit, ...]
    # Why they cannot be restored, if so.
    obstacle: str = ""

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)


def left_edits(state: DiskState, snapshot: Snapshot) -> Iterator[LeftEdits]:
    """Newest first."""
    for path in sorted((path for folder in state.folders() for path in folder.glob("*.pending")), reverse=True):
        try:
            with path.open("r+b") as file:
                if not system.try_lock(file.fileno()):
                    continue
                # The piece after the last line break is empty, or was being written at the crash.
                lines = file.read().split(b"\n")[:-1]
        except OSError:
            continue
        left = _replay(path, lines, snapshot)
        if left.edits or left.obstacle:
            yield left


def _replay(path: Path, lines: list[bytes], snapshot: Snapshot) -> LeftEdits:
    done: list[tuple[Edit, bool]] = []
    try:
        for line in map(json.loads, lines):
            if "version" in line:
                if line["version"] > VERSION:
                    return LeftEdits(path, (), "only a newer fatview can read their file")
            elif "undo" in line:
                done.pop()
            else:
                patches = tuple(Patch(offset, base64.b64decode(data)) for offset, data in line["patches"])
                unchanged = all(_digest(snapshot, offset) == digest for offset, digest in line["made_on"])
                done.append((Edit(line["label"], patches), unchanged))
    except (ValueError, KeyError, TypeError, IndexError):
        return LeftEdits(path, (), "their file is damaged")
    obstacle = "" if all(unchanged for _, unchanged in done) else "the sectors under them have changed since"
    return LeftEdits(path, tuple(edit for edit, _ in done), obstacle)
