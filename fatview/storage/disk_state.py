"""Which stored state belongs to a disk. A name never decides it; docs/commits.md and systems.md give the rules."""

import json
import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from fatview.errors import CommitError, FatviewError, reason
from fatview.storage import mounts
from fatview.storage.containers.formats import REARRANGED, container_format
from fatview.storage.device import Device
from fatview.storage.file_device import FileDevice
from fatview.storage.files import Files
from fatview.storage.history import Commit, commits_in, sector_state, sector_states
from fatview.storage.image_identity import ImageIdentity, identity_of, is_in_place, is_same_image
from fatview.storage.journal import Journal
from fatview.storage.opening import other_views
from fatview.storage.snapshot import Change

VERSION = 1
_IDENTITY_FILE = "disk.json"
_SAMPLED_SIZE = 16 << 20


class _Identity(NamedTuple):
    image: ImageIdentity
    # Bytes that tell this disk from others, such as serial numbers, before and after a commit under way.
    landmarks: list[Change]


def _read_identity(files: Files, folder: Path) -> _Identity | None:
    path = folder / _IDENTITY_FILE
    try:
        stored = json.loads(files.read(path))
        if stored["version"] > VERSION:
            raise FatviewError(f"{path} has format version {stored['version']}; only a newer fatview can read it")
        marks = [Change(offset, bytes.fromhex(old), bytes.fromhex(new)) for offset, old, new in stored["landmarks"]]
        image = ImageIdentity(**{key: stored[key] for key in ImageIdentity._fields if key in stored})
        return _Identity(image, marks)
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def folders_of_missing_images(root: Path, files: Files) -> Iterator[tuple[str, Path]]:
    """Each with the path at which its image file was last written, and is no more."""
    for name in files.names(root / "disks"):
        folder = root / "disks" / name
        identity = _read_identity(files, folder)
        if identity and identity.image.file_id and _is_gone(identity):
            yield identity.image.path, folder


def _is_gone(identity: _Identity) -> bool:
    """Nothing is at its path, or another disk is."""
    if not os.path.lexists(identity.image.path):
        return True
    with suppress(FatviewError), closing(FileDevice(identity.image.path)) as device:
        # In a container the landmarks lie elsewhere, so it keeps its journals for as long as it is there.
        return container_format(device) not in REARRANGED and not is_same_disk(device, identity.landmarks)
    return False


def _state_on(device: Device, change: Change) -> str:
    return sector_state(change, device.read(change.offset, len(change.old)))


def _samples(journal: Journal) -> Iterator[Change]:
    """All of a small commit, and pieces from all over a large one."""
    step = 1 + journal.sector_count * journal.heading.sector_size // _SAMPLED_SIZE
    return map(journal.change, islice(journal.pieces(), 0, None, step))


def is_same_disk(device: Device, landmarks: Sequence[Change]) -> bool:
    return all(_state_on(device, mark) != "neither" for mark in landmarks)


def _unfinished_words(commit: Commit, name: str, options: Sequence[str] = ()) -> str:
    return f"commit {commit.id} to {name} is unfinished; see: fatview recover {shlex.join([name, *options])}"


class DiskState:
    def __init__(self, device: Device, root: Path, files: Files | None = None) -> None:
        self.device = device
        self.root = root
        self.files = files or Files()
        self._identified: tuple[Device, ImageIdentity] | None = None

    def _image(self) -> ImageIdentity:
        """Found once for each device, so that it stays the same if the file is renamed while it is open."""
        if not self._identified or self._identified[0] is not self.device:
            self._identified = (self.device, identity_of(self.device.path, self.device.file_id))
        return self._identified[1]

    def _owns(self, identity: _Identity) -> bool:
        return is_same_image(identity.image, self._image())

    def folders(self) -> list[Path]:
        """This disk's folders: one, unless two programs first saw the disk at the same moment."""
        disks = self.root / "disks"
        try:
            names = [name for name in self.files.names(disks) if name.startswith(self._folder_prefix)]
            known = {disks / name: _read_identity(self.files, disks / name) for name in names}
            alike = {
                folder: identity
                for folder, identity in known.items()
                if identity is None or is_same_disk(self.device, identity.landmarks)
            }
            own = {folder: identity.image for folder, identity in alike.items() if identity and self._owns(identity)}
            if self.device.file_id and len(set(own.values())) > 1:
                # An earlier run took the image for a new file, and went on in another folder.
                latest = own[max(own, key=lambda folder: (self._last_commit_time(folder), self._progress_of(folder)))]
                return [folder for folder, image in own.items() if image == latest]
            if own:
                return list(own)
            inherited = (folder for folder, identity in alike.items() if self._may_inherit(folder, identity))
            return sorted(inherited, key=self._progress_of)[-1:]
        except OSError as error:
            raise FatviewError(f"cannot read the state folder {self.root}: {reason(error)}") from error

    def adopt(self) -> None:
        """Copy an inherited folder before anything in it changes: its first owner may only have moved."""
        for folder in self.folders():
            identity = _read_identity(self.files, folder)
            if identity and not self._owns(identity):
                copy = self._new_folder()
                self.files.ensure_folder(copy)
                # In this order, a copy that is cut short never shows a settled commit as unfinished.
                for name in sorted(self.files.names(folder), key=lambda name: name.endswith(".journal")):
                    if name != _IDENTITY_FILE and not name.endswith(".draft"):
                        self.files.store(copy / name, self.files.parts(folder / name))
                self.record_identity(copy, identity.landmarks)

    @property
    def _folder_prefix(self) -> str:
        part = f"+{self.device.part_name.encode().hex()}" if self.device.part_name else ""
        return f"{self.device.size}{part}-"

    def _new_folder(self) -> Path:
        return self.root / "disks" / f"{self._folder_prefix}{os.urandom(6).hex()}"

    def commits(self) -> list[Commit]:
        found = [commit for folder in self.folders() for commit in commits_in(self.files, folder)]
        return sorted(found, key=lambda commit: commit.id)

    def unfinished(self) -> Commit | None:
        return next((commit for commit in self.commits() if commit.outcome is None), None)

    def unfinished_words(self) -> str:
        """What to say of an unfinished commit to this disk, or to a partition, loop device or image that shares it."""
        if words := self._unfinished_in_any_view():
            return words
        for path in mounts.other_names(self.device.path) if self.device.path and not self.device.container else ():
            with suppress(FatviewError), closing(FileDevice(path)) as other:
                if words := DiskState(other, self.root, self.files)._unfinished_in_any_view():
                    return words
        return ""

    def _unfinished_in_any_view(self) -> str:
        if commit := self.unfinished():
            return _unfinished_words(commit, self.device.name)
        for view, options in other_views(self.device):
            if commit := DiskState(view, self.root, self.files).unfinished():
                return _unfinished_words(commit, self.device.name, options)
        return ""

    def claim(self, landmarks: Sequence[Change]) -> Path:
        """Record how the disk is known from now on, and return the folder for its state."""
        self.adopt()
        folders = self.folders() or [self._new_folder()]
        for folder in folders:
            self.files.ensure_folder(folder)
            self.record_identity(folder, landmarks)
        return folders[0]

    def record_identity(self, folder: Path, landmarks: Sequence[Change]) -> None:
        identity = {
            "version": VERSION,
            **self._image()._asdict(),
            "landmarks": [[mark.offset, mark.old.hex(), mark.new.hex()] for mark in landmarks],
        }
        self.files.store(folder / _IDENTITY_FILE, json.dumps(identity).encode())

    def _may_inherit(self, folder: Path, identity: _Identity | None) -> bool:
        if identity and is_in_place(identity.image, self._image()):
            return False  # The original is where it was, so this is a copy.
        if identity and not commits_in(self.files, folder):
            return True  # Pending edits are checked against their own sectors.
        # Moved to another file system, or a twin: only a commit's own bytes tell which.
        return self._bears_a_commit(folder)

    def _last_commit_time(self, folder: Path) -> float:
        for commit in reversed(commits_in(self.files, folder)):
            with suppress(CommitError, ValueError):
                return datetime.fromisoformat(commit.journal.heading.time).timestamp()
        return 0

    def _progress_of(self, folder: Path) -> tuple[int, int, bool]:
        """Of folders that were copied from one another, the latest has come furthest."""
        commits = commits_in(self.files, folder)
        return (
            len(commits),
            sum(bool(commit.outcome) for commit in commits),
            _read_identity(self.files, folder) is not None,
        )

    def _bears_a_commit(self, folder: Path) -> bool:
        """Whether the latest commit that left its mark is on this disk, whole or, if unfinished, in part."""
        for commit in reversed(commits_in(self.files, folder)):
            try:
                if commit.outcome == "finished":
                    return all(_state_on(self.device, change) == "new" for change in _samples(commit.journal))
                if commit.outcome is None and (is_borne := self._bears_part_of(commit.journal)) is not None:
                    return is_borne
            except CommitError:
                continue
        return False

    def _bears_part_of(self, journal: Journal) -> bool | None:
        """None if all of its sectors are still the old ones."""
        is_borne = None
        for _, state in sector_states(journal, self.device.read):
            if state == "neither":
                return False
            if state != "old":
                is_borne = True
        return is_borne
