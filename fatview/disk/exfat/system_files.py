"""Finding the bitmap and the up-case table when their entries are gone or wrong. Neither entry has a checksum.

Formatters put both at the start of the volume, in one piece each, before the root directory (section 3.1.10).
"""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.chain import Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.editing import has_right_upcase_checksum
from fatview.disk.exfat.lost.sampling import is_blank
from fatview.disk.exfat.upcase import LARGEST_UPCASE_SIZE, MANDATORY_START, measure_table
from fatview.structures.exfat import rotating_sum
from fatview.structures.exfat_directory import BITMAP, UPCASE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.units import ceil_div

if TYPE_CHECKING:
    from fatview.disk.exfat.volume import ExfatVolume

# Room for bad clusters and for alignment, around each place where the table is expected.
_CLUSTERS_SEARCHED = 64


class Place(NamedTuple):
    first_cluster: int
    size: int


class SystemFiles:
    def __init__(self, volume: "ExfatVolume") -> None:
        self._volume = volume
        self._bitmap_size = ceil_div(volume.clusters, 8)

    def is_misplaced(self, entry_type: int) -> bool:
        """Whether its entry is there, and should say something else."""
        entry = self._volume.system_entry(entry_type)
        return entry is not None and self.place_of(entry_type) not in (None, (entry.first_cluster, entry.size))

    def place_of(self, entry_type: int) -> Place | None:
        """What its entry should say; None if the file cannot be found."""
        return self._bitmap_place if entry_type == BITMAP else self._upcase_place

    @cached_property
    def _owned(self) -> ClusterSet:
        """By files and directories."""
        cluster_map = self._volume.cluster_map()
        members = zip(cluster_map.entries, cluster_map.chains, strict=True)
        chains = (chain for entry, chain in members if entry.kind != "system" and chain.ending == Ending.END)
        return ClusterSet([Run(self._volume.root.first_cluster, 1), *(run for chain in chains for run in chain.runs)])

    def _run(self, place: Place) -> Run:
        return Run(place.first_cluster, self._volume.clusters_for(place.size))

    # The up-case table

    @cached_property
    def _upcase_place(self) -> Place | None:
        volume = self._volume
        entry = volume.system_entry(UPCASE)
        if entry is None:
            return self._search_upcase()
        checksum = volume.decoder.slot_record(entry.offset)("table_checksum")
        if volume.upcase_data and has_right_upcase_checksum(volume):
            return Place(entry.first_cluster, entry.size)
        found = self._search_upcase()
        is_proven = found and rotating_sum(volume.read(volume.cluster_offset(found[0]), found.size), 32) == checksum
        return found if is_proven else None

    def _search_upcase(self) -> Place | None:
        volume = self._volume
        expected = (FIRST_CLUSTER, FIRST_CLUSTER + volume.clusters_for(self._bitmap_size), volume.root.first_cluster)
        near = {centre + step for centre in expected for step in range(-_CLUSTERS_SEARCHED, _CLUSTERS_SEARCHED)}
        for cluster in sorted(filter(volume.fat.is_cluster, near)):
            offset = volume.cluster_offset(cluster)
            if volume.read(offset, len(MANDATORY_START)) == MANDATORY_START and cluster not in self._owned:
                end_cluster = self._owned.first_from(cluster) or volume.last_cluster + 1
                room = min(LARGEST_UPCASE_SIZE, volume.cluster_offset(end_cluster) - offset)
                return Place(cluster, measure_table(volume.read(offset, room)))
        return None

    # The bitmap

    @cached_property
    def _bitmap_place(self) -> Place | None:
        volume = self._volume
        entry = volume.system_entry(BITMAP)
        if entry is None:
            found = self._search_bitmap()
            return Place(found, self._bitmap_size) if found else None
        if self._is_bitmap_believable(entry):
            return Place(entry.first_cluster, entry.size)
        first_cluster = self._search_bitmap()
        if first_cluster is None:
            return None
        # Some formatters round the size up.
        is_size_fine = self._bitmap_size <= entry.size <= volume.clusters_for(self._bitmap_size) * volume.cluster_size
        return Place(first_cluster, entry.size if is_size_fine else self._bitmap_size)

    def _is_bitmap_believable(self, entry: Entry) -> bool:
        volume = self._volume
        chain = volume.stated_chain(entry)
        is_whole = chain.ending == Ending.END and chain.clusters == volume.clusters_for(entry.size)
        if not is_whole or entry.size < self._bitmap_size or volume.is_free(entry.first_cluster):
            return False
        return entry.offset not in volume.cluster_map().entangled_offsets()

    def _search_bitmap(self) -> int | None:
        volume = self._volume
        clusters = volume.clusters_for(self._bitmap_size)
        upcase = self._upcase_place or self._search_upcase()
        upcase_runs = ClusterSet([self._run(upcase)] if upcase else [])
        before_upcase = upcase.first_cluster - clusters if upcase else None
        behind_upcase = self._run(upcase).last + 1 if upcase else None
        for first in (FIRST_CLUSTER, before_upcase, behind_upcase):
            if first is None or not FIRST_CLUSTER <= first <= volume.root.first_cluster - clusters:
                continue
            run = Run(first, clusters)
            if self._owned.has_any([run]) or upcase_runs.has_any([run]):
                continue
            is_before_the_rest = (
                first == before_upcase if upcase else volume.root.first_cluster - run.last < _CLUSTERS_SEARCHED
            )
            is_usual_place = first == FIRST_CLUSTER and is_before_the_rest
            if is_usual_place or self._marks_itself_and_the_root(first) or is_blank(volume, run):
                return first
        return None

    def _marks_itself_and_the_root(self, first: int) -> bool:
        volume = self._volume
        for cluster in (first, volume.root.first_cluster):
            position, bit = divmod(cluster - FIRST_CLUSTER, 8)
            if not int.from_bytes(volume.read(volume.cluster_offset(first) + position, 1)) >> bit & 1:
                return False
        return True
