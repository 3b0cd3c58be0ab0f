"""Pending edits on disk, so that they outlive the terminal. docs/state-files.md describes the format."""

import base64
import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fatview.storage import system
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.disk_state import DiskState
from fatview.storage.edits import Edit
from fatview.storage.files import open_private
from fatview.storage.fingerprints import Fingerprint, outdated
from fatview.storage.lazy_bytes import Content, HostFile, LazyBytes, Pattern, SourceError, Stamp, check_sources
from fatview.storage.ranges import total_size
from fatview.storage.snapshot import Patch, Snapshot

VERSION = 2
# Reading more would hold up the editor's start. The commit checks every fingerprint in any case.
_LARGEST_SIZE_CHECKED_AT_ONCE = 16 << 20


def _digest(snapshot: Snapshot, block_offset: int) -> str:
    return hashlib.sha256(snapshot.read_original(block_offset, BLOCK_SIZE)).hexdigest()[:16]


def _stored_content(content: Content) -> object:
    if isinstance(content, LazyBytes):
        part = {"position": content.position, "size": content.size}
        if isinstance(source := content.source, HostFile):
            return {"file": source.path, "stamp": source.stamp, **part}
        if isinstance(source, Pattern):
            return {"pattern": source.pattern.hex(), **part}
    return base64.b64encode(bytes(content)).decode()


def _content(stored: Any) -> Content:
    if isinstance(stored, str):
        return base64.b64decode(stored)
    if "file" in stored:
        return LazyBytes(HostFile(stored["file"], Stamp(*stored["stamp"])), stored["position"], stored["size"])
    if not (pattern := bytes.fromhex(stored["pattern"])):
        raise ValueError("an empty pattern")
    return LazyBytes(Pattern(pattern), stored["position"], stored["size"])


def _stored_edit(edit: Edit, snapshot: Snapshot) -> dict[str, object]:
    block_offsets = {offset for patch in edit.patches if not patch.is_extent for offset in patch.block_offsets()}
    fingerprints = snapshot.fingerprints.over(edit.extent_ranges())
    return {
        "label": edit.label,
        "patches": [[patch.offset, _stored_content(patch.content)] for patch in edit.patches],
        "made_on": [[offset, _digest(snapshot, offset)] for offset in sorted(block_offsets)],
        "fingerprints": [[start, end, digest.hex()] for start, end, digest in fingerprints],
    }


class EditLog:
    """An append-only log. Its lock tells other fatviews that these edits still have an owner."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / f"{time.time_ns()}-{os.getpid()}.pending"
        self._file = open(open_private(self._path), "wb", buffering=0)  # noqa: SIM115
        system.try_lock(self._file.fileno())
        self._append({"format": "fatview-pending", "version": VERSION})

    def _append(self, line: dict[str, object]) -> None:
        data = json.dumps(line).encode() + b"\n"
        while data:
            data = data[self._file.write(data) :]

    def record(self, undone_count: int, edits: Sequence[Edit], snapshot: Snapshot) -> None:
        """In one line, so that a crash never keeps the undoing without what took its place."""
        self._append({"undone": undone_count, "edits": [_stored_edit(edit, snapshot) for edit in edits]})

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
    # What the large ones were made on.
    fingerprints: tuple[Fingerprint, ...] = ()

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)


def left_edits(state: DiskState, snapshot: Snapshot) -> Iterator[LeftEdits]:
    """Newest first."""
    for path in sorted((path for folder in state.folders() for path in folder.glob("*.pending")), reverse=True):
        try:
            with path.open("r+b") as file:
                if not system.try_lock(file.fileno()):
                    continue
                # A last piece with no line break was being written at the crash.
                left = _replay(path, (line for line in file if line.endswith(b"\n")), snapshot)
        except OSError:
            continue
        if left.edits or left.obstacle:
            yield left


class _Logged(NamedTuple):
    edit: Edit
    made_on: list[tuple[int, str]]
    fingerprints: list[Fingerprint]


def _logged(stored: dict[str, Any]) -> _Logged:
    patches = tuple(Patch(offset, _content(content)) for offset, content in stored["patches"])
    marks = [Fingerprint(start, end, bytes.fromhex(digest)) for start, end, digest in stored.get("fingerprints", ())]
    return _Logged(Edit(stored["label"], patches), stored["made_on"], marks)


def _replay(path: Path, lines: Iterable[bytes], snapshot: Snapshot) -> LeftEdits:
    done: list[_Logged] = []
    try:
        for line in map(json.loads, lines):
            if "version" in line:
                if line["version"] > VERSION:
                    return LeftEdits(path, (), "only a newer fatview can read their file")
            elif "edits" in line:
                for _ in range(line["undone"]):
                    done.pop()
                done += map(_logged, line["edits"])
            # Version 1 has a line for each undo, and one for each edit.
            elif "undo" in line:
                done.pop()
            else:
                done.append(_logged(line))
        fingerprints = tuple(dict.fromkeys(mark for logged in done for mark in logged.fingerprints))
        obstacle = _obstacle(done, fingerprints, snapshot)
    except (ValueError, KeyError, TypeError, IndexError):
        return LeftEdits(path, (), "their file is damaged")
    return LeftEdits(path, tuple(logged.edit for logged in done), obstacle, fingerprints)


def _obstacle(done: Sequence[_Logged], fingerprints: Sequence[Fingerprint], snapshot: Snapshot) -> str:
    is_small = total_size((start, end) for start, end, _ in fingerprints) <= _LARGEST_SIZE_CHECKED_AT_ONCE
    has_moved = any(_digest(snapshot, offset) != digest for logged in done for offset, digest in logged.made_on)
    if has_moved or (is_small and any(outdated(fingerprints, snapshot.device.read))):
        return "the sectors under them have changed since"
    try:
        check_sources(patch.content for logged in done for patch in logged.edit.patches)
    except SourceError as error:
        return str(error)
    return ""
