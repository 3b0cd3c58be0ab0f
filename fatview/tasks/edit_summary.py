"""What edits do, told in files and structures. No file's content is read."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.progress import Progress, current_progress
from fatview.tasks.touched import Touched, TouchedFile
from fatview.text import count, human_size
from fatview.units import ceil_div


class FileSummary(NamedTuple):
    name: str
    words: str


class EditSummary:
    """`extents` hold every byte that differs between the disks."""

    def __init__(self, old: Disk, new: Disk, extents: Sequence[Extent], progress: Progress = current_progress) -> None:
        self._sector_size = new.sector_size
        self._old = Touched(old, extents, new.snapshot, finds_deleted=False, progress=progress)
        self._new = Touched(new, extents, old.snapshot, progress=progress)
        # A directory's free slots that became entries are told as those.
        earlier = [key for key, was in self._old.files.items() if not was.is_only_free_slots]
        self._keys = list(dict.fromkeys([*self._new.files, *earlier]))
        self.file_count = len(self._keys)
        # A volume that an edit makes unreadable has its structures only on the old disk.
        former = [name for name in self._old.structures if name not in self._old.unrecognised]
        self.structures = list(dict.fromkeys([*self._new.structures, *former, *self._new.unused]))

    def files(self) -> Iterator[FileSummary]:
        for key in self._keys:
            was = self._old.files.get(key)
            now = self._new.files.get(key)
            # Deleting costs a short name its first letter.
            named = now if now and now.entry and not now.entry.deleted else was or self._new.files[key]
            yield FileSummary(named.name, self._words(was, now))

    def _words(self, was: TouchedFile | None, now: TouchedFile | None) -> str:
        sides = [side for side in (was, now) if side]
        is_entry_edited = any(side.in_entry for side in sides)
        old_entry = was.entry if was else None
        new_entry = now.entry if now else None
        was_live = old_entry is not None and not old_entry.deleted
        is_live = new_entry is not None and not new_entry.deleted
        if is_entry_edited and new_entry and is_live and not was_live:
            is_back = old_entry and (old_entry.first_cluster, old_entry.size) == (
                new_entry.first_cluster,
                new_entry.size,
            )
            size = {"file": human_size(new_entry.size), "dir": "directory"}.get(new_entry.kind, new_entry.kind)
            return f"{'undeleted' if is_back else 'new'}, {size}"
        if was and was_live and not is_live and (is_entry_edited or new_entry):
            return "deleted" if new_entry else "its entry is gone"
        parts = ["entry"] * is_entry_edited + ["chain"] * any(side.in_chain for side in sides)
        if data_size := max(side.data_size for side in sides):
            parts.append(f"data in {count(ceil_div(data_size, self._sector_size), 'sector')}")
        if old_entry and new_entry and old_entry.path != new_entry.path:
            parts.append(f"was {old_entry.path}")
        return ("a deleted file's " if new_entry and not is_live else "") + ", ".join(parts)
