"""Whose a cluster is, and what is left of deleted files."""

from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.entry import Entry
from fatview.disk.recovery import Recovery, overwritten
from fatview.progress import Progress, current_progress

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

# Enough for a walk from an entry to its chain, its data and back.
_REMEMBERED_FILES = 4


class Owner(NamedTuple):
    entry: Entry
    # How many of its clusters come before this one.
    clusters_before: int


class Owners:
    """A view of a volume. What it works out is kept in the volume's cache."""

    def __init__(self, volume: "Volume") -> None:
        self._volume = volume

    def remember(self, entry: Entry) -> None:
        """Ask this file first who owns a cluster. That needs no cluster map, and settles cross-links."""
        remembered = self._volume.cache.remembered
        latest = entry.entry_offsets
        if remembered[:1] != [latest]:
            others = [offsets for offsets in remembered if offsets != latest]
            remembered[:] = [latest, *others][:_REMEMBERED_FILES]

    def owner(self, cluster: int, wait: bool = True) -> Owner | None:
        """Without `wait`, None may also mean that the cluster map is not ready."""
        cache = self._volume.cache
        files_and_parents = [offsets for file in cache.remembered for offsets in (file, file[:-1])]
        for entry_offsets in (*files_and_parents, ()):
            if owner := self._owner_if(entry_offsets, cluster):
                return owner
        cluster_map = self._volume.cluster_map() if wait else cache.cluster_map or cache.stale_cluster_map
        found = cluster_map.owner(cluster) if cluster_map else None
        if found is None:
            return None
        entry_offsets, clusters_before = found
        if cluster_map is not cache.cluster_map:
            return self._owner_if(entry_offsets, cluster)
        entry = self._volume.tree.entry_at(entry_offsets)
        return Owner(entry, clusters_before) if entry else None

    def _owner_if(self, entry_offsets: tuple[int, ...], cluster: int) -> Owner | None:
        entry = self._volume.tree.entry_at(entry_offsets)
        index = self._volume.chain_of(entry).index_of(cluster) if entry else None
        return Owner(entry, index) if entry and index is not None else None

    def recoveries(self, progress: Progress = current_progress) -> dict[int, Recovery]:
        """What is left of each deleted file and directory, by the offset of its entry."""
        cache = self._volume.cache
        if cache.recoveries is None:
            from fatview.disk.deleted import find_recoveries

            cache.recoveries = find_recoveries(self._volume, progress)
            # The way into deleted directories is known only now.
            cache.entries_by_offsets = {}
        return cache.recoveries

    def recovery(self, entry: Entry) -> Recovery:
        return self.recoveries().get(entry.offset) or overwritten("its directory cannot be trusted")
