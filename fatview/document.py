"""The one model: a device's bytes plus pending edits."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.field_edit import FieldEdit, plan_across
from fatview.disk.file_bytes import file_bytes
from fatview.disk.locations import Target, resolve
from fatview.disk.model import Extent
from fatview.disk.options import Options
from fatview.disk.place import Place, locate
from fatview.disk.volume import Volume
from fatview.disk.volume_cache import inherit_hints
from fatview.errors import CommitError, InputError, reason
from fatview.storage import commit as committing
from fatview.storage.bookmarks import load_bookmarks, save_bookmarks
from fatview.storage.device import BLOCK_SIZE, Device
from fatview.storage.disk_state import DiskState, is_same_disk
from fatview.storage.edit_log import EditLog, LeftEdits, left_edits
from fatview.storage.edits import Edit, PendingEdits
from fatview.storage.files import Files, state_folder
from fatview.storage.history import Commit, Outcome
from fatview.storage.opening import open_device
from fatview.storage.snapshot import Change, Patch, Snapshot
from fatview.structures.codecs import Value
from fatview.structures.field import Record
from fatview.text import count, fold

Location = str | int


class FieldValue(NamedTuple):
    name: str
    offset: int
    size: int
    raw: bytes
    value: Value
    meaning: str


def field_values(record: Record) -> list[FieldValue]:
    return [
        FieldValue(
            each.name, record.offset_of(each), each.size, record.raw(each), record.value(each), record.meaning(each)
        )
        for each in record.fields
    ]


def open_disk(
    path: str | os.PathLike[str],
    *,
    read_only: bool = False,
    offset: int | None = None,
    sector_size: int | None = None,
    fat_type: int | str | None = None,
    codepage: int | str | None = None,
    member: str | None = None,
) -> "Document":
    """Open an image or a block device. It is only read until `commit` is called."""
    options = Options.parse(offset, sector_size, fat_type, codepage)
    return Document(open_device(os.fspath(path), member), options, read_only)


class Document:
    def __init__(
        self,
        device: Device,
        options: Options | None = None,
        read_only: bool = False,
        state_root: Path | None = None,
        files: Files | None = None,
    ) -> None:
        self.state = DiskState(device, state_root or state_folder(), files)
        self.pending = PendingEdits(Snapshot(device))
        self._is_read_only = read_only
        # A sample disk, which is removed when it is closed.
        self.is_throwaway = False
        # Set to keep pending edits on disk as well; it is told if that fails.
        self.on_log_failure: Callable[[str], None] | None = None
        self._log: EditLog | None = None
        try:
            self.disk = Disk(self.pending.snapshot, self._checked(options or Options()))
        except InputError:
            device.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the disk. Pending edits are not written."""
        if self._log:
            self._log.close()
        self.device.close()

    @property
    def device(self) -> Device:
        return self.state.device

    @property
    def title(self) -> str:
        return os.path.basename(self.device.name) if self.is_throwaway else self.device.name

    @property
    def size(self) -> int:
        return self.device.size

    @property
    def read_only_reason(self) -> str:
        return self.device.read_only_reason or ("it was opened read-only" if self._is_read_only else "")

    # Reading

    def read(self, offset: int, size: int) -> bytes:
        """The bytes there, with pending edits. Ends early at the end of the disk or at an unreadable sector."""
        return self.pending.snapshot.read(offset, size)

    def locate(self, offset: int, wait: bool = True) -> Place:
        return locate(self.disk, offset, wait)

    def resolve(self, location: Location, nearby: Volume | None = None) -> Target:
        return resolve(self.disk, location, nearby)

    def offset_of(self, location: Location) -> int:
        return self.resolve(location).offset

    def structure_at(self, location: Location) -> Place:
        """The place that a location names. In a partition table, its record is the one entry."""
        target = self.resolve(location)
        place = self.locate(target.offset)
        if target.volume and target.entry and not target.entry.is_root:
            # A cross-linked directory's cluster may count as another file's.
            record = target.volume.decoder.slot_record(target.offset)
            return place._replace(volume=target.volume, record=record, slot_entry=target.entry)
        if target.partition:
            return place._replace(record=target.partition.record)
        return place._replace(record=place.record.part_at(target.offset)) if place.record else place

    def structures_at(self, location: Location) -> list[Place]:
        """The same; but a path names all of a file's slots, where the volume spreads its fields over several."""
        place, entry = self.structure_at(location), self.resolve(location).entry
        if not (place.volume and entry and not entry.is_root):
            return [place]
        return [place._replace(offset=each.offset, record=each) for each in place.volume.decoder.entry_records(entry)]

    def entry_at(self, location: Location, prefer_deleted: bool = False) -> tuple[Volume, Entry]:
        """The file or directory that a path, a volume, or the offset of a directory entry names."""
        target = self.resolve(location)
        if target.volume and target.entry:
            siblings = (
                target.volume.tree.listing(target.volume.tree.parent_of(target.entry)).children
                if prefer_deleted
                else []
            )
            namesakes = (each for each in siblings if each.deleted and fold(each.name) == fold(target.entry.name))
            if not target.entry.deleted and (namesake := next(namesakes, None)):
                return target.volume, namesake
            return target.volume, target.entry
        place = self.locate(target.offset)
        if target.partition:
            volume = self.disk.volume(target.partition.id)
            return volume, volume.root
        if place.volume and (place.slot_entry or target.offset == place.volume.offset):
            return place.volume, place.slot_entry or place.volume.root
        raise InputError(f"'{location}' is not a file, a directory or a volume")

    def volume_ids(self) -> list[str]:
        return [volume.id for volume in self.disk.volumes]

    def entries(self, location: Location = "/", *, recursive: bool = False, deleted: bool = False) -> Iterator[Entry]:
        """What a directory holds."""
        volume, entry = self.entry_at(location)
        if entry.kind != "dir":
            return iter([entry])
        deleted = deleted or entry.deleted
        if recursive:
            return volume.tree.walk(entry, deleted)
        return (each for each in volume.tree.listing(entry).children if deleted or not each.deleted)

    def read_file(self, location: Location) -> bytes:
        volume, entry = self.entry_at(location)
        if entry.kind == "dir":
            raise InputError(f"{volume.id}:{entry.path} is a directory")
        return b"".join(file_bytes(volume, entry))

    def fields(self, location: Location) -> dict[str, FieldValue]:
        """The decoded structure there; empty over plain data."""
        found: dict[str, FieldValue] = {}
        for place in self.structures_at(location):
            for field in field_values(place.record) if place.record else ():
                found.setdefault(field.name, field)
        return found

    # Editing

    def plan(self, location: Location, values: Mapping[str, object]) -> FieldEdit:
        entry = self.resolve(location).entry
        if entry and entry.is_root:
            raise InputError("the root directory has no entry of its own; name a file in it")
        texts = {name: "not set" if value is None else str(value) for name, value in values.items()}
        return plan_across(self.disk, self.structures_at(location), texts)

    def set(self, location: Location, values: Mapping[str, object], *, raw: bool = False) -> list[str]:
        """Edit fields, with their companion edits unless `raw`. Returns the warnings."""
        plan = self.plan(location, values)
        self.apply(Edit(plan.label, plan.patches) if raw else plan.edit())
        return plan.warnings

    def write(self, offset: int, data: bytes) -> None:
        """Replace bytes, as one pending edit."""
        self.apply(Edit(f"write {count(len(data), 'byte')} at 0x{offset:X}", (Patch(offset, bytes(data)),)))

    def apply(self, edit: Edit) -> bool:
        """False if the edit changes nothing."""
        if changed := self.pending.apply(edit):
            self._follow(edit, is_undone=False)
        return changed

    def undo(self) -> str | None:
        """Returns the label of the edit, or None if there is none."""
        return self._follow(edit, is_undone=True) if (edit := self.pending.undo()) else None

    def redo(self) -> str | None:
        return self._follow(edit, is_undone=False) if (edit := self.pending.redo()) else None

    def _follow(self, edit: Edit, is_undone: bool) -> str:
        self.disk = self.disk.after(self.pending.snapshot, edit.block_offsets())
        self._keep(None if is_undone else edit)
        return edit.label

    def changed_sectors(self) -> list[Change]:
        return self.pending.snapshot.changed_sectors(self.disk.sector_size)

    def unedited_disk(self) -> Disk:
        snapshot = self.pending.snapshot
        return self.disk.after(snapshot.unedited(), snapshot.changed_offsets)

    def set_options(self, options: Options) -> None:
        self.disk = self.disk.after(self.pending.snapshot, [], self._checked(options))

    def _checked(self, options: Options) -> Options:
        if options.offset is not None and options.offset >= self.size:
            raise InputError(f"offset {options.offset:,} is past the end of the disk, which has {self.size:,} bytes")
        return options

    # Writing

    def commit(self) -> int | None:
        """Write the pending edits through the journal. Returns the commit's id, or None if nothing had changed."""
        snapshot = self.pending.snapshot
        if not snapshot.changes:
            self.discard_edits()
            return None
        return self._commit(snapshot, self.pending.labels())

    def _commit(self, snapshot: Snapshot, labels: Sequence[str], reverts: int | None = None) -> int:
        self._check_writable()
        changes = list(snapshot.changes.values())
        commit = committing.commit_changes(self.state, changes, labels, _landmarks(snapshot), reverts)
        self.discard_edits()
        return commit.id

    def reread_advice(self, changes: Sequence[Change]) -> str:
        """What to tell the user after these changes were committed, if anything."""
        tables = [
            Extent(0, BLOCK_SIZE),
            *(Extent(region.offset, region.size) for region in self.disk.partition_table.regions),
        ]
        is_table_changed = any(table.offset <= change.offset < table.end for change in changes for table in tables)
        if not (self.device.is_block_device and is_table_changed and (self.disk.partitions or not self.disk.volumes)):
            return ""
        command = f"blockdev --rereadpt {self.device.name}"
        return (
            f"The partition table changed, and the kernel must reread it: replug the disk, or on Linux run '{command}'."
        )

    def _check_writable(self) -> None:
        if self.read_only_reason:
            raise CommitError(f"cannot write to {self.device.name}: {self.read_only_reason}")

    def discard_edits(self) -> None:
        self._drop_log()
        self._read_anew(PendingEdits(Snapshot(self.device)))

    def _read_anew(self, pending: PendingEdits) -> None:
        earlier, self.pending = self.disk, pending
        self.disk = Disk(pending.snapshot, earlier.options)
        for volume in self.disk.volumes:
            if old := earlier.volume_at(volume.offset):
                inherit_hints(volume, old)

    def revertible(self, commit_id: int | None = None) -> tuple[Commit, Snapshot]:
        """A commit, by default the last, and the disk as it would be without it."""
        commits = self.state.commits()
        if unfinished := self.state.unfinished_words():
            raise CommitError(unfinished)
        chosen = [
            each for each in commits if (each.outcome == "finished" if commit_id is None else each.id == commit_id)
        ]
        if not chosen:
            raise CommitError(f"{self.device.name} has no commit {'to revert' if commit_id is None else commit_id}")
        blocks: dict[int, Change | None] = {
            change.offset + skip: Change(
                change.offset + skip, change.old[skip:][:BLOCK_SIZE], change.new[skip:][:BLOCK_SIZE]
            )
            for change in committing.reversal(self.device, chosen[-1])
            for skip in range(0, len(change.old), BLOCK_SIZE)
        }
        return chosen[-1], Snapshot(self.device).with_blocks(blocks)

    def revert(self, commit_id: int | None = None) -> int:
        """Take back a commit, by default the last, in a new commit. Returns the new one's id."""
        if self.pending.snapshot.changes:
            raise CommitError("there are pending edits; commit or undo them before reverting")
        commit, snapshot = self.revertible(commit_id)
        return self._commit(snapshot, [f"revert commit {commit.id}"], commit.id)

    def recover(self, outcome: Outcome) -> Commit:
        """Settle the unfinished commit."""
        self._check_writable()
        commit = committing.recover(self.state, outcome)
        self._rebase(self.device)
        if not self.pending.snapshot.changes:
            self.discard_edits()
        return commit

    def reload(self) -> list[int]:
        """Read the device anew and make the pending edits again. Returns the sectors that changed under them."""
        return self.reload_from(self.device.reopened())

    def reload_from(self, device: Device) -> list[int]:
        snapshot = self.pending.snapshot
        try:
            marks = _landmarks(snapshot) if self.pending.done else []
            if marks and (device.size != self.size or not is_same_disk(device, marks)):
                raise InputError(f"{device.name} is now another disk; put the first back, or undo the edits and reload")
            moved = [
                each.offset for each in snapshot.changes.values() if device.read(each.offset, len(each.old)) != each.old
            ]
            self._rebase(device)
        except InputError:
            if device is not self.device:
                device.close()
            raise
        return sorted({offset // self.disk.sector_size for offset in moved})

    def _rebase(self, device: Device) -> None:
        pending = self.pending.rebased(Snapshot(device))
        if device is not self.device:
            self.device.close()
        self.state.device = device
        self._read_anew(pending)
        earlier_log, self._log = self._log, None
        self._keep(None)
        if earlier_log and (self._log or not pending.done):
            earlier_log.discard()

    # What is kept beside the disk

    def _keep(self, edit: Edit | None) -> None:
        """Log an edit or, for None, an undo. A new log begins with every edit so far."""
        if not self.on_log_failure:
            return
        snapshot = self.pending.snapshot
        try:
            if not self.pending.done:
                self._drop_log()
            elif self._log is None:
                self._log = EditLog(self._state_folder())
                for each in self.pending.done:
                    self._log.record(each, snapshot)
            elif edit:
                self._log.record(edit, snapshot)
            else:
                self._log.record_undo()
        except OSError as error:
            report, self.on_log_failure = self.on_log_failure, None
            self._drop_log()  # A log that misses an edit would restore the wrong thing.
            report(f"cannot keep pending edits in {self.state.root}: {reason(error)}; a crash would lose them")

    def _drop_log(self) -> None:
        if self._log:
            self._log.discard()
            self._log = None

    def _state_folder(self) -> Path:
        self.state.adopt()
        folders = self.state.folders()
        return folders[0] if folders else self.state.claim(_landmarks(self.pending.snapshot.unedited()))

    def left_edits(self) -> list[LeftEdits]:
        if any(left_edits(self.state, self.pending.snapshot)):
            with suppress(OSError):  # They can still be restored from where they are.
                self.state.adopt()
        return list(left_edits(self.state, self.pending.snapshot))

    def restore(self, left: LeftEdits) -> None:
        for edit in left.edits:
            self.apply(edit)
        if self._log or not self.pending.done:
            left.discard()

    def bookmarks(self) -> dict[int, str]:
        return load_bookmarks(self.state)

    def set_bookmarks(self, bookmarks: dict[int, str]) -> None:
        try:
            save_bookmarks(self.state, self._state_folder(), bookmarks)
        except OSError as error:
            raise InputError(f"cannot keep bookmarks in {self.state.root}: {reason(error)}") from error


def _landmarks(snapshot: Snapshot) -> list[Change]:
    """The bytes that tell the disk from others, before and after the snapshot's edits."""
    extents = {mark for each in (snapshot.unedited(), snapshot) for mark in Disk(each, Options()).landmarks}
    return [Change(mark.offset, snapshot.read_original(*mark), snapshot.read(*mark)) for mark in sorted(extents)]
