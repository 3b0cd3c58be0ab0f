"""How well a geometry agrees with the FATs, directories and files on the disk.

1. The directories and the FATs are separate witnesses. Directories are read without trust in the FAT, and a sector at
   a time, so damage to one sector silences no other.
2. A geometry that the directories confirm stands, whatever has become of the FATs.
3. Only a sample is read, so a large volume costs no more than a small one.
"""

from dataclasses import dataclass

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry, Slots
from fatview.disk.fat.detect import Detected
from fatview.disk.fat.directory_heuristics import DOTS_SIZE, SAMPLE_SIZE, dot_clusters, share_of_likely_slots
from fatview.disk.fat.geometry import Geometry
from fatview.disk.fat.volume import FatVolume
from fatview.disk.model import Extent
from fatview.storage.snapshot import Snapshot
from fatview.structures.boot import MEDIA_NAMES
from fatview.structures.codecs import DEFAULT_CODEPAGE
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.names import DOT, END_MARK
from fatview.units import ceil_div

# The size of the sample: of each directory, and of each chain.
_DIRECTORY_SAMPLE_SIZE = 32 << 10
_ROOT_ENTRIES = 48
_MOST_CLUSTERS_FOLLOWED = 256
# Subdirectories are looked into only until this many entries have had their say.
_ENOUGH_ENTRIES = 12
# Enough to reach past the first megabytes of a volume, where that matters.
_THOROUGH_ENTRIES = 512
# Where the root names nothing, so many clusters are searched for a directory. The first ones are made early.
_CLUSTERS_SEARCHED = 256
# Other data has next to no likely slots, and a damaged directory keeps most of its own.
_LEAST_LIKELY_SHARE = 0.5
# Fewer zeros behind a file's last byte could be chance.
_LEAST_SLACK_SIZE = 8
# Few files begin with so many zeros, but unused space does.
_BLANK_START_SIZE = 64
# Formatters round a FAT up, but one for twice the clusters points to a wrong cluster size.
_MOST_FAT_EXCESS = 1.4
# If none of the first entries of a FAT is in use, the volume is empty.
_FIRST_FAT_ENTRIES = 8


@dataclass
class Evidence:
    # The FATs that begin where they should, and whether their size suits the clusters.
    fats: int
    has_fitting_fat: bool = False
    # Files whose chain has the length that their size calls for, and files whose chain has not.
    right_chains: int = 0
    wrong_chains: int = 0
    # Whether the root directory begins with likely entries.
    has_root: bool = False
    # What chance would hardly give: a '.' that points at itself, or data that stops exactly at its file's size.
    proofs: int = 0
    # The offset behind the last of them on the disk.
    proofs_end: int = 0
    # Such a '.' that was found by searching, for want of a root.
    has_unlisted_directory: bool = False
    # Entries that lead to no cluster, or to no '.' that points at itself.
    misses: int = 0
    support: int = 0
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
        are_blank_files_real = self.proofs and self.is_cluster_size_shown
        return bool(self.contradictions or self.doubts > (self.blank_files if are_blank_files_real else 0))

    @property
    def is_confirmed(self) -> bool:
        """Whether the directories bear the geometry out. One miss may be one damaged sector."""
        if self.proofs > self.misses or self.has_unlisted_directory:
            return True
        return self.has_root and self.has_fitting_fat and self.misses <= 1

    @property
    def has_working_fat(self) -> bool:
        return self.fats > 0 and self.has_fitting_fat and self.right_chains > self.wrong_chains

    @property
    def score(self) -> int:
        return self.support - 2 * self.contradictions - self.doubts

    def add_proof(self, end: int, support: int) -> None:
        self.proofs += 1
        self.proofs_end = max(self.proofs_end, end)
        self.support += support

    def may_replace(self, stated: "Evidence") -> bool:
        """Against a confirmed geometry it is not enough that the damage looks smaller."""
        if not stated.is_confirmed or self.proofs > stated.proofs:
            return True
        return self.has_working_fat or (self.has_fitting_fat and not stated.has_fitting_fat and self.fats > 0)


def begins_fat(start: bytes, value_bits: int | None = None) -> bool:
    """Entry 0 holds the media byte and entry 1 an end mark, whose top two bits may be cleared as flags."""
    if len(start) < 8 or start[0] not in MEDIA_NAMES or start.count(0xFF) == SAMPLE_SIZE:
        return False
    fits = {
        12: start[1] & 0x8F == 0x8F and start[2] == 0xFF,
        16: start[1] == 0xFF and start[2] >= 0xF8 and start[3] & 0x3F == 0x3F,
        28: start[1:3] == b"\xff\xff" and start[3] & 0x0F == 0x0F and start[4] >= 0xF8 and start[5:7] == b"\xff\xff",
    }
    return fits[value_bits] if value_bits else any(fits.values())


def looks_like_slots(sector: bytes) -> bool:
    """An end mark of FAT32 can fall where a slot has its attributes, and then passes for part of a long name."""
    return share_of_likely_slots(sector) >= _LEAST_LIKELY_SHARE and not begins_fat(sector)


def trial_volume(
    snapshot: Snapshot, offset: int, room: int, geometry: Geometry, codepage: str = DEFAULT_CODEPAGE
) -> FatVolume:
    """The volume as it would be with this geometry."""
    return FatVolume(snapshot, "", offset, offset + room, codepage, Detected(geometry, None, "", []))


def weigh(snapshot: Snapshot, offset: int, room: int, geometry: Geometry, *, is_thorough: bool = False) -> Evidence:
    fats = [
        copy
        for copy, position in enumerate(geometry.fat_positions)
        if begins_fat(snapshot.read(offset + position, SAMPLE_SIZE), geometry.value_bits)
    ]
    # One wiped FAT says nothing against a geometry, so judge by a copy that is there.
    if fats and geometry.only_fat is None:
        geometry = geometry._replace(only_fat=fats[0])
    volume = trial_volume(snapshot, offset, room, geometry)
    evidence = Evidence(len(fats), support=2 * len(fats), doubts=geometry.fat_count - len(fats))
    if not fats:
        evidence.contradictions += 2
    _weigh_sizes(volume, room, evidence)
    _weigh_tree(volume, evidence, _THOROUGH_ENTRIES if is_thorough else _ENOUGH_ENTRIES)
    return evidence


def _weigh_sizes(volume: FatVolume, room: int, evidence: Evidence) -> None:
    geometry = volume.geometry
    needed_sectors = ceil_div(volume.fat.size, geometry.sector_size)
    if volume.size > room:
        evidence.doubts += 1
    if geometry.clusters + 1 < geometry.clusters_by_size:
        evidence.contradictions += 1
    elif geometry.fat_sectors > _MOST_FAT_EXCESS * needed_sectors + geometry.sectors_per_cluster:
        evidence.doubts += 1
    else:
        evidence.support += 1
        evidence.has_fitting_fat = True


def _weigh_tree(volume: FatVolume, evidence: Evidence, enough_entries: int) -> None:
    root = _sample(volume, volume.root)
    _weigh_root(volume, root, evidence)
    if not evidence.has_root and evidence.contradictions:
        evidence.has_unlisted_directory = _has_early_directory(volume)
    if root.data.startswith(DOT):
        return  # A subdirectory, whose entries would speak for the wrong root.
    entries = _live_entries(volume, volume.root, root, max(enough_entries, _ROOT_ENTRIES))
    for entry in entries:  # The list grows as subdirectories are found.
        if not volume.fat.is_cluster(entry.first_cluster):
            evidence.contradictions += 1
            evidence.misses += 1
        elif entry.kind == "file":
            _weigh_file(volume, entry, evidence)
        elif _weigh_subdirectory(volume, entry, evidence) and len(entries) < enough_entries:
            children = _live_entries(volume, entry, _sample(volume, entry), enough_entries)
            entries += [child for child in children if volume.fat.is_cluster(child.first_cluster)]


def _sample(volume: FatVolume, directory: Entry) -> Slots:
    """The start of a directory. Its first cluster counts, whatever the FAT says of it."""
    geometry = volume.geometry
    if directory.is_root and geometry.root_cluster is None:
        extents = [Extent(volume.sector_offset(geometry.root_sector), geometry.root_entries * SLOT_SIZE)]
    elif volume.fat.is_cluster(directory.first_cluster):
        chain = volume.fat.chain(directory.first_cluster, volume.clusters_for(_DIRECTORY_SAMPLE_SIZE))
        extents = volume.extents(chain) or [Extent(volume.cluster_offset(directory.first_cluster), volume.cluster_size)]
    else:
        extents = []
    return volume.tree.read_slots([Extent(offset, min(size, _DIRECTORY_SAMPLE_SIZE)) for offset, size in extents])


def _live_entries(volume: FatVolume, directory: Entry, slots: Slots, most_entries: int) -> list[Entry]:
    """From those sectors that look like a directory's."""
    entries: list[Entry] = []
    for start in range(0, len(slots.data), SAMPLE_SIZE):
        sector = slots.data[start : start + SAMPLE_SIZE]
        if start and sector.startswith(DOT):
            break  # Another directory begins here.
        if not looks_like_slots(sector):
            continue
        piece = Slots([Extent(slots.offset_of(start // SLOT_SIZE), len(sector))], sector)
        children = volume.tree.parse_directory(directory, piece).children
        entries += [child for child in children if not child.deleted and child.first_cluster]
        if len(entries) >= most_entries or END_MARK in sector[::SLOT_SIZE]:
            break
    return entries[:most_entries]


def _weigh_root(volume: FatVolume, root: Slots, evidence: Evidence) -> None:
    is_empty = not root.end_index
    evidence.has_root = looks_like_slots(root.data[:SAMPLE_SIZE]) and not root.data.startswith(DOT)
    if not root.data or not (is_empty or evidence.has_root):
        evidence.contradictions += 3
        return
    if evidence.has_root:
        evidence.support += 1
    if root.data[root.end_index * SLOT_SIZE :].strip(b"\0"):
        evidence.doubts += 1
    first_file_cluster = FIRST_CLUSTER + 1 if volume.is_fat32 else FIRST_CLUSTER
    if is_empty and any(volume.fat.values(first_file_cluster, _FIRST_FAT_ENTRIES)):
        evidence.contradictions += 1


def _points_at_itself(volume: FatVolume, cluster: int) -> bool:
    dots = dot_clusters(volume.read(volume.cluster_offset(cluster), DOTS_SIZE), volume.is_fat32)
    return dots is not None and dots[0] == cluster


def _has_early_directory(volume: FatVolume) -> bool:
    clusters = range(FIRST_CLUSTER, FIRST_CLUSTER + min(volume.clusters, _CLUSTERS_SEARCHED))
    return any(_points_at_itself(volume, cluster) for cluster in clusters)


def _weigh_subdirectory(volume: FatVolume, directory: Entry, evidence: Evidence) -> bool:
    """Returns whether it is where its entry says."""
    if _points_at_itself(volume, directory.first_cluster):
        evidence.add_proof(volume.cluster_offset(directory.first_cluster) + DOTS_SIZE, support=3)
        evidence.is_cluster_size_shown |= directory.first_cluster > FIRST_CLUSTER
        return True
    # A sector that cannot be read says nothing.
    if volume.read(volume.cluster_offset(directory.first_cluster), DOTS_SIZE):
        evidence.contradictions += 1
        evidence.misses += 1
    return False


def _weigh_file(volume: FatVolume, file: Entry, evidence: Evidence) -> None:
    wanted = volume.clusters_for(file.size)
    in_one_piece = Run(file.first_cluster, wanted)
    chain = volume.fat.chain(file.first_cluster, min(wanted + 1, _MOST_CLUSTERS_FOLLOWED))
    if chain.ending == Ending.CUT and chain.clusters <= wanted:
        # Too long to follow: it has a say only if it ends where it would in one piece.
        if in_one_piece.last > volume.last_cluster or (volume.fat.value(in_one_piece.last) or 0) <= volume.fat.bad_mark:
            return
        chain = Chain([in_one_piece], Ending.END)
    if not any(volume.read(volume.cluster_offset(file.first_cluster), _BLANK_START_SIZE)):
        evidence.doubts += 1
        evidence.blank_files += 1
    # Where the chain is broken or stale, the file most likely lies in one piece.
    last_clusters = {in_one_piece.last}
    if chain.ending == Ending.END and chain.clusters == wanted:
        evidence.support += 1
        evidence.right_chains += 1
        evidence.is_cluster_size_shown |= wanted > 1
        last_clusters.add(chain.runs[-1].last)
    else:
        evidence.contradictions += 1
        evidence.wrong_chains += 1
    for cluster in last_clusters:
        last_offset = volume.cluster_offset(cluster) + (file.size - 1) % volume.cluster_size
        if _stops_at(volume, last_offset, slack_size=-file.size % SAMPLE_SIZE):
            evidence.add_proof(last_offset + 1, support=2)
            break


def _stops_at(volume: FatVolume, last_offset: int, slack_size: int) -> bool:
    """Most systems fill the rest of a file's last sector with zeros."""
    return slack_size >= _LEAST_SLACK_SIZE and len(volume.read(last_offset, 1 + slack_size).rstrip(b"\0")) == 1
