"""Whose the byte at which a hit begins is."""

from bisect import bisect_right
from typing import Literal, NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.explain import Unowned, why_unowned
from fatview.disk.model import Kind
from fatview.disk.owners import Owner
from fatview.disk.place import Place, locate
from fatview.disk.volume import Volume
from fatview.structures.directory import SLOT_SIZE
from fatview.units import round_down

OwnerKind = Literal["file", "deleted", "slack", "entry", "structure", "free", "lost", "bad", "unknown", "outside"]
_UNOWNED: dict[Unowned, tuple[OwnerKind, str]] = {
    Unowned.FREE: ("free", "free space"),
    Unowned.LOST: ("lost", "lost chain"),
    Unowned.BAD: ("bad", "bad cluster"),
    Unowned.UNKNOWN: ("unknown", "owner unknown"),
    Unowned.NOT_FOUND: ("unknown", "no file found"),
}
# Deleted directories of a damaged volume may lie in each other.
_MOST_DELETED_LEVELS = 64


class HitOwner(NamedTuple):
    kind: OwnerKind
    words: str
    volume_id: str = ""
    # The file that holds the byte, has it in its slack, or is named by it.
    entry: Entry | None = None
    # From the start of that file.
    position: int | None = None
    # Given where `words` has that position, and no cluster.
    cluster: int | None = None

    @property
    def is_in_file(self) -> bool:
        return self.kind in ("file", "deleted")


class _DeletedRun(NamedTuple):
    first: int
    last: int
    clusters_before: int
    entry_offset: int


class HitOwners:
    """Quick once a `Search` has been made over the volumes, which works out their maps and deleted files."""

    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._deleted_runs: dict[str, list[_DeletedRun]] = {}
        # Hits come in crowds, and the place of one in a file's cluster serves for the others there.
        self._latest: Place | None = None

    def at(self, offset: int) -> HitOwner:
        place = self._place(offset)
        volume = place.volume
        if volume is None:
            kind: OwnerKind = "structure" if place.region.structure else "outside"
            return HitOwner(kind, ", ".join(place.describe()))
        if place.owner and place.region.kind != Kind.FAT:
            return _owned(place, volume, place.owner.entry)
        if place.region.kind == Kind.DATA and place.cluster:
            kind, words = _UNOWNED[why_unowned(volume, place.cluster)]
            return HitOwner(kind, f"{volume.id} {words}, cluster {place.cluster:,}", volume.id)
        kind = "slack" if place.region.kind == Kind.SLACK else "structure"
        return HitOwner(kind, f"{volume.id} {', '.join(place.describe()[1:])}", volume.id)

    def _place(self, offset: int) -> Place:
        latest = self._latest
        if latest and latest.volume and latest.volume.cluster_at(offset) == latest.cluster:
            return latest._replace(offset=offset)
        place = self._located(offset, _MOST_DELETED_LEVELS)
        is_plain = place.region.kind == Kind.DATA and not (place.owner and place.owner.entry.kind == "dir")
        self._latest = place if is_plain else None
        return place

    def _located(self, offset: int, levels_left: int) -> Place:
        """As `locate` has it, but a free cluster may be a deleted file's or directory's."""
        place = locate(self._disk, offset, by_evidence=True)
        volume = place.volume
        if place.owner or not (volume and place.cluster and place.region.kind == Kind.DATA and levels_left):
            return place
        run = self._deleted_run(volume, place.cluster)
        entry = self._located(run.entry_offset, levels_left - 1).slot_entry if run else None
        if not (run and entry):
            return place
        place = place._replace(owner=Owner(entry, run.clusters_before + place.cluster - run.first))
        if entry.kind != "dir":
            return place
        slot_offset = volume.data_offset + round_down(offset - volume.data_offset, SLOT_SIZE)
        return place._replace(slot_entry=volume.tree.listing(entry).by_slot.get(slot_offset))

    def _deleted_run(self, volume: Volume, cluster: int) -> _DeletedRun | None:
        if volume.id not in self._deleted_runs:
            self._deleted_runs[volume.id] = sorted(
                _DeletedRun(run.first, run.last, recovery.chain.index_of(run.first) or 0, entry_offset)
                for entry_offset, recovery in volume.owners.recoveries().items()
                for run in recovery.chain.runs
            )
        runs = self._deleted_runs[volume.id]
        found = bisect_right(runs, cluster, key=lambda run: run.first)
        return runs[found - 1] if found and cluster <= runs[found - 1].last else None


def _owned(place: Place, volume: Volume, entry: Entry) -> HitOwner:
    def name_of(entry: Entry) -> str:
        return f"{volume.id}:{entry.path}{' (deleted)' if entry.deleted else ''}"

    if named := place.slot_entry:
        words = f"{volume.id} label" if named.kind == "label" else f"entry of {name_of(named)}"
        return HitOwner("entry", words, volume.id, named)
    if entry.kind == "dir":
        return HitOwner("structure", f"directory {name_of(entry)}", volume.id, entry)
    if entry.kind != "file":
        return HitOwner("structure", f"{volume.id} {entry.name}", volume.id)
    position = place.position or 0
    if position >= entry.size:
        return HitOwner("slack", f"slack of {name_of(entry)}", volume.id, entry, position)
    kind: OwnerKind = "deleted" if entry.deleted else "file"
    return HitOwner(kind, f"{name_of(entry)} at {position:,}", volume.id, entry, position, place.cluster)
