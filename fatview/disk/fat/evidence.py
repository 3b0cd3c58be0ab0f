"""How well a geometry agrees with the FATs, directories and files on the disk."""

from dataclasses import dataclass

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry, Slots
from fatview.disk.fat.detect import Detected
from fatview.disk.fat.directory_heuristics import dot_clusters, share_of_likely_slots
from fatview.disk.fat.geometry import Geometry
from fatview.disk.fat.volume import FatVolume
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import MEDIA_NAMES
from fatview.structures.codecs import DEFAULT_CODEPAGE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.names import DOT

_START_SIZE = 512
_SAMPLE_ENTRIES = 48
# Subdirectories are looked into only until this many entries have had their say.
_ENOUGH_ENTRIES = 12
_LEAST_SLACK_SIZE = 8
_MOST_CLUSTERS_FOLLOWED = 256


@dataclass
class Evidence:
    # The FATs that begin where they should, and whether their size suits the clusters.
    fats: int
    has_fitting_fat: bool = False
    support: int = 0
    # What chance would hardly give: a '.' that points at itself, or data that stops exactly at its file's size.
    proofs: int = 0
    # What cannot be so on a sound volume, and what is only unusual.
    contradictions: int = 0
    doubts: int = 0
    # Those of the doubts that are files which begin with zeros.
    blank_files: int = 0
    # By a chain of several clusters that fits its file, or a '.' past the first cluster.
    is_cluster_size_shown: bool = False

    @property
    def is_suspect(self) -> bool:
        """Whether another geometry is worth looking for."""
        is_confirmed = self.proofs and self.is_cluster_size_shown
        return bool(self.contradictions or self.doubts > (self.blank_files if is_confirmed else 0))

    @property
    def score(self) -> int:
        return self.support - 2 * self.contradictions - self.doubts


def begins_fat(start: bytes, value_bits: int | None = None) -> bool:
    """Entry 0 holds the media byte and entry 1 an end mark, whose top two bits may be cleared as flags."""
    if len(start) < 8 or start[0] not in MEDIA_NAMES or start.count(0xFF) == _START_SIZE:
        return False
    fits = {
        12: start[1] & 0x8F == 0x8F and start[2] == 0xFF,
        16: start[1] == 0xFF and start[2] >= 0xF8 and start[3] & 0x3F == 0x3F,
        28: start[1:3] == b"\xff\xff" and start[3] & 0x0F == 0x0F and start[4] >= 0xF8 and start[5:7] == b"\xff\xff",
    }
    return fits[value_bits] if value_bits else any(fits.values())


def weigh(snapshot: Snapshot, offset: int, room: int, geometry: Geometry) -> Evidence:
    starts = (
        offset + (geometry.reserved_sectors + copy * geometry.fat_sectors) * geometry.sector_size
        for copy in range(geometry.fat_count)
    )
    fats = [
        copy for copy, start in enumerate(starts) if begins_fat(snapshot.read(start, _START_SIZE), geometry.value_bits)
    ]
    # One wiped FAT says nothing against a geometry, so judge by a copy that is there.
    if fats and geometry.only_fat is None:
        geometry = geometry._replace(only_fat=fats[0])
    volume = FatVolume(snapshot, "", offset, offset + room, DEFAULT_CODEPAGE, Detected(geometry, None, "", []))
    evidence = Evidence(len(fats), support=2 * len(fats), contradictions=2 * (not fats))
    evidence.doubts = geometry.fat_count - len(fats) + (volume.size > room)
    needed_sectors = -(-volume.fat.size // geometry.sector_size)
    if geometry.clusters + 1 < geometry.clusters_by_size:
        evidence.contradictions += 1
    elif geometry.fat_sectors > 1.4 * needed_sectors + geometry.sectors_per_cluster:
        evidence.doubts += 1
    else:
        evidence.support += 1
        evidence.has_fitting_fat = True
    _weigh_tree(volume, evidence)
    return evidence


def _first_slots(volume: FatVolume, directory: Entry) -> Slots:
    extents, problem = volume.tree.directory_extents(directory)
    slots = volume.tree.read_slots([extent._replace(size=min(extent.size, 32 << 10)) for extent in extents[:16]])
    return Slots(slots.extents, slots.data, problem)


def _entries(volume: FatVolume, directory: Entry, slots: Slots) -> list[Entry]:
    children = volume.tree.parse_directory(directory, slots).children
    return [each for each in children if not each.deleted and each.first_cluster][:_SAMPLE_ENTRIES]


def _weigh_tree(volume: FatVolume, evidence: Evidence) -> None:
    slots = _first_slots(volume, volume.root)
    if slots.problem or slots.data[:11] == DOT or (slots.end_index and share_of_likely_slots(slots.data[:2048]) < 0.5):
        evidence.contradictions += 3
        return
    evidence.support += bool(slots.end_index)
    evidence.doubts += bool(slots.data[32 * slots.end_index :].strip(b"\0"))
    if not slots.end_index and any(volume.fat.values(2 + volume.is_fat32, 8)):
        evidence.contradictions += 1
    entries = _entries(volume, volume.root, slots)
    for entry in entries:  # The list grows as subdirectories are found.
        if not volume.fat.is_cluster(entry.first_cluster):
            evidence.contradictions += 1
        elif entry.kind == "file":
            _weigh_file(volume, entry, evidence)
        elif entry.kind == "dir" and (start := volume.read(volume.cluster_offset(entry.first_cluster), 64)):
            if (dot_clusters(start, volume.is_fat32) or (0, 0))[0] != entry.first_cluster:
                evidence.contradictions += 1
                continue
            evidence.support += 3
            evidence.proofs += 1
            evidence.is_cluster_size_shown |= entry.first_cluster > FIRST_CLUSTER
            if len(entries) < _ENOUGH_ENTRIES:
                inner = _entries(volume, entry, _first_slots(volume, entry))
                entries += [each for each in inner if volume.fat.is_cluster(each.first_cluster)][:_ENOUGH_ENTRIES]


def _weigh_file(volume: FatVolume, file: Entry, evidence: Evidence) -> None:
    wanted = -(-file.size // volume.cluster_size)
    chain = volume.fat.chain(file.first_cluster, min(wanted + 1, _MOST_CLUSTERS_FOLLOWED))
    is_right = chain.ending == Ending.END and chain.clusters == wanted
    if chain.ending == Ending.CUT and chain.clusters <= wanted:
        # Too long to follow: it has a say only if it ends where it would in one piece.
        run = Run(file.first_cluster, wanted)
        if run.last > volume.last_cluster or (volume.fat.value(run.last) or 0) <= volume.fat.bad_mark:
            return
        is_right, chain = True, Chain([run], Ending.END)
    if not any(volume.read(volume.cluster_offset(file.first_cluster), 64)):
        evidence.doubts += 1
        evidence.blank_files += 1
    evidence.is_cluster_size_shown |= is_right and wanted > 1
    evidence.support += is_right
    evidence.contradictions += not is_right
    if (slack_size := -file.size % _START_SIZE) >= _LEAST_SLACK_SIZE:
        # Where the chain is broken, the file most likely lay in one piece.
        last_cluster = chain.runs[-1].last if is_right else file.first_cluster + wanted - 1
        last_offset = volume.cluster_offset(last_cluster) + (file.size - 1) % volume.cluster_size
        if len(volume.read(last_offset, 1 + slack_size).rstrip(b"\0")) == 1:
            evidence.support += 2
            evidence.proofs += 1
