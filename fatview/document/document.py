"""Reading and editing. Looking things up, history, and what is kept beside the disk have classes of their own."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, Self

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.file_bytes import FileReading
from fatview.disk.lookup import Location, Lookup
from fatview.disk.options import Options
from fatview.disk.volume_cache import inherit_hints
from fatview.document.history import History, landmarks
from fatview.document.sidecar import Sidecar
from fatview.errors import CommitError, DoubtWarning, InputError
from fatview.storage.device import Device
from fatview.storage.disk_state import DiskState, is_same_disk
from fatview.storage.edit_log import LeftEdits
from fatview.storage.edits import Edit, PendingEdits
from fatview.storage.files import Files, state_folder
from fatview.storage.history import Commit, Outcome
from fatview.storage.opening import open_device
from fatview.storage.snapshot import Snapshot, patched_ranges
from fatview.structures.codecs import Value
from fatview.structures.field import Record
from fatview.text import clean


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
            name=field.name,
            offset=record.offset_of(field),
            size=field.size,
            raw=record.raw(field),
            value=record.value(field),
            meaning=record.meaning(field),
        )
        for field in record.fields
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
    map: str | os.PathLike[str] | None = None,
) -> "Document":
    """Open an image or a block device. It is only read until `commit` is called."""
    options = Options.parse(offset, sector_size, fat_type, codepage)
    map_path = None if map is None else os.fspath(map)
    device = open_device(os.fspath(path), member, map_path, by_offset=offset is not None)
    return Document(device, options, read_only)


def _checked(options: Options, disk_size: int) -> Options:
    if options.offset is not None and options.offset >= disk_size:
        raise InputError(f"offset {options.offset:,} is past the end of the disk, which has {disk_size:,} bytes")
    return options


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
        self.history = History(self.state, read_only)
        self.sidecar = Sidecar(self.state, self.pending)
        # A sample disk, which is removed when it is closed.
        self.is_throwaway = False
        try:
            self.disk = Disk(self.pending.snapshot, _checked(options or Options(), device.size))
        except InputError:
            device.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the disk. Pending edits are not written."""
        self.sidecar.close()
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

    # Reading

    @property
    def lookup(self) -> Lookup:
        return Lookup(self.disk)

    def read(self, offset: int, size: int) -> bytes:
        """The bytes there, with pending edits. Ends early at the end of the disk or at an unreadable sector."""
        return self.pending.snapshot.read(offset, size)

    def offset_of(self, location: Location) -> int:
        return self.lookup.resolve(location).offset

    def volume_ids(self) -> list[str]:
        return [volume.id for volume in self.disk.volumes]

    def entries(self, location: Location = "/", *, recursive: bool = False, deleted: bool = False) -> Iterator[Entry]:
        """What a directory holds."""
        volume, entry = self.lookup.entry_at(location)
        if entry.kind != "dir":
            return iter([entry])
        deleted = deleted or entry.deleted
        if recursive:
            return volume.tree.walk(entry, deleted)
        return (child for child in volume.tree.listing(entry).children if deleted or not child.deleted)

    def read_file(self, location: Location, *, as_stored: bool = False) -> bytes:
        """Its best reading, with a DoubtWarning if that may be wrong; or its bytes just as the disk has them."""
        volume, entry = self.lookup.entry_at(location)
        if entry.kind == "dir":
            raise InputError(f"{volume.id}:{entry.path} is a directory")
        reading = FileReading(volume, entry, as_stored=as_stored)
        data = b"".join(reading)
        for remark in reading.remarks():
            warnings.warn(clean(f"{volume.id}:{entry.path} {remark}"), DoubtWarning, stacklevel=2)
        return data

    def fields(self, location: Location) -> dict[str, FieldValue]:
        """The decoded structure there; empty over plain data."""
        found: dict[str, FieldValue] = {}
        for place in self.lookup.structures_at(location):
            for field in field_values(place.record) if place.record else ():
                found.setdefault(field.name, field)
        return found

    # Editing

    def set(self, location: Location, values: Mapping[str, object], *, raw: bool = False) -> list[str]:
        """Edit fields, with their companion edits unless `raw`. Returns the warnings."""
        from fatview.tasks.operations.fields import set_fields

        texts = {name: "not set" if value is None else str(value) for name, value in values.items()}
        outcome = set_fields(self.disk, self.lookup.editable_at(location), texts, raw=raw)
        self.apply(outcome.edit)
        return list(outcome.warnings)

    def write(self, offset: int, data: bytes) -> None:
        """Replace bytes, as one pending edit."""
        from fatview.tasks.operations.raw_bytes import write_bytes

        if data := bytes(data):
            self.apply(write_bytes(self.disk, offset, data).edit)

    def apply(self, edit: Edit) -> bool:
        """False if the edit changes nothing. What lies under a large one is read, for its fingerprints."""
        if changed := self.pending.apply(edit):
            self._follow(edit, is_undone=False)
        return changed

    def replace_last(self, edit: Edit) -> bool:
        """Make it in place of the latest edit. False if it changes nothing; no undo step is then left of either."""
        touched = patched_ranges([*self.pending.done[-1].patches, *edit.patches])
        changed = self.pending.replace_last(edit)
        self.disk = self.disk.after(self.pending.snapshot, touched)
        self.sidecar.keep(1, [edit] if changed else [])
        return changed

    def drop_edit(self, index: int) -> str:
        """Take one pending edit out for good, and return its label."""
        dropped = self.pending.drop(index)
        later = self.pending.done[index:]
        self.disk = self.disk.after(self.pending.snapshot, dropped.ranges())
        self.sidecar.keep(len(later) + 1, later)
        return dropped.label

    def undo(self) -> str | None:
        """Returns the label of the edit, or None if there is none."""
        return self._follow(edit, is_undone=True) if (edit := self.pending.undo()) else None

    def redo(self) -> str | None:
        return self._follow(edit, is_undone=False) if (edit := self.pending.redo()) else None

    def _follow(self, edit: Edit, is_undone: bool) -> str:
        self.disk = self.disk.after(self.pending.snapshot, edit.ranges())
        self.sidecar.keep(int(is_undone), [] if is_undone else [edit])
        return edit.label

    def restore(self, left: LeftEdits) -> None:
        """Make the edits that an earlier run left pending."""
        self.pending.snapshot.fingerprints.add(left.fingerprints)
        for edit in left.edits:
            self.apply(edit)
        if self.sidecar.holds_every_edit:
            left.discard()

    def discard_edits(self) -> None:
        self.sidecar.drop_log()
        self._read_anew(PendingEdits(Snapshot(self.device)))

    def set_options(self, options: Options) -> None:
        self.disk = self.disk.after(self.pending.snapshot, [], _checked(options, self.size))

    # The device

    def commit(self) -> int | None:
        """Write the pending edits through the journal. Returns the commit's id, or None if nothing had changed."""
        snapshot = self.pending.snapshot
        # An interrupted commit may have put a large edit in place. It must stay pending until that is settled.
        is_due = snapshot.changes_anything() or (snapshot.is_edited and self.state.unfinished())
        commit_id = self.history.write(snapshot, self.pending.labels()).id if is_due else None
        self.discard_edits()
        return commit_id

    def revert(self, commit_id: int | None = None) -> int:
        """Take back a commit, by default the last, in a new commit. Returns the new one's id."""
        if self.pending.snapshot.is_edited:
            raise CommitError("there are pending edits; commit or undo them before reverting")
        new_id = self.history.take_back(*self.history.revertible(commit_id))
        self.discard_edits()
        return new_id

    def recover(self, outcome: Outcome) -> Commit:
        """Settle the unfinished commit."""
        commit = self.history.settle_unfinished(outcome)
        self._read_anew(self.pending.rebased(Snapshot(self.device)))
        if not self.pending.snapshot.changes_anything():
            self.discard_edits()
        return commit

    def reload(self) -> list[int]:
        """Read the device anew and make the pending edits again. Returns the sectors that changed under them."""
        return self.reload_from(self.device.reopened())

    def reload_from(self, device: Device) -> list[int]:
        snapshot = self.pending.snapshot
        try:
            marks = landmarks(snapshot) if self.pending.done else []
            if marks and (device.size != self.size or not is_same_disk(device, marks)):
                raise InputError(f"{device.name} is now another disk; put the first back, or undo the edits and reload")
            moved = snapshot.moved_offsets(device)
            pending = self.pending.rebased(Snapshot(device))
        except InputError:
            if device is not self.device:
                device.close()
            raise
        if device is not self.device:
            self.device.close()
        self.state.device = device
        self._read_anew(pending)
        return sorted({offset // self.disk.sector_size for offset in moved})

    def _read_anew(self, pending: PendingEdits) -> None:
        earlier = self.disk
        self.pending = pending
        self.disk = Disk(pending.snapshot, earlier.options)
        for volume in self.disk.volumes:
            if earlier_volume := earlier.volume_at(volume.offset):
                inherit_hints(volume, earlier_volume)
        self.sidecar.pending = pending
        self.sidecar.renew_log()
