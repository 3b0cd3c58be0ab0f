"""The remedy for a spoiled directory: one with junk, an end mark too early, or entry sets that are not whole.

1. Every set that can be read is kept, in its own slots where it can be.
2. A set that no driver lists is brought back only if its clusters are no other file's.
3. A cluster that holds no entries at all may be a file's data. It leaves the directory, and is not written to.
"""

from collections.abc import Sequence
from itertools import count

from fatview.disk import clock
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Slots
from fatview.disk.exfat import entry_sets
from fatview.disk.exfat.claims.evidence import Evidence
from fatview.disk.exfat.cluster_set import ClusterSet
from fatview.disk.exfat.directory_scan import FoundSet, SetState
from fatview.disk.exfat.lost.directories import is_outdated
from fatview.disk.exfat.lost.pieces import runs_of
from fatview.disk.exfat.lost.sampling import sample_clusters
from fatview.disk.exfat.repair.remedies import REMEDIES
from fatview.disk.exfat.spelling import file_slot_at
from fatview.disk.exfat.writer import ExfatWriter
from fatview.disk.findings import Finding
from fatview.disk.found import keep_found
from fatview.storage.snapshot import Patch
from fatview.structures.directory import ARCHIVE, DIRECTORY, SLOT_SIZE
from fatview.structures.exfat_directory import BITMAP, FILE, IN_USE, NAME, STREAM, UPCASE
from fatview.structures.names import END_MARK, illegal_in_long_name

# Junk of these types may have been an entry, so it is only marked as deleted.
_TYPES_WORTH_KEEPING = (FILE, STREAM, NAME, BITMAP, UPCASE)
# The label's, the bitmap's and the up-case table's.
_ROOT_SYSTEM_SLOTS = 3


@REMEDIES.for_all("entry-set", "past-end", renames=True)
def mend_directories(writer: ExfatWriter, findings: Sequence[Finding]) -> None:
    volume = writer.original
    evidence = Evidence(volume)
    cluster_map = evidence.cluster_map
    placements = volume.claims().placements
    entangled_offsets = {evidence.entries[member].offset for member in evidence.disputed}
    found_in = ClusterSet(Run(volume.cluster_at(finding.offset), 1) for finding in findings)
    revived = _Revived(evidence)
    dropped: set[int] = set()
    for member, listing in cluster_map.listings.items():
        directory = evidence.entries[member]
        if cluster_map.scans[member].is_clean or not found_in.has_any(evidence.chains[member].runs):
            continue
        if listing.slots.problem or directory.offset in placements or directory.offset in entangled_offsets:
            writer.refusals.append(f"{directory.path} may not lie where its entry says, so it is not written to")
            continue
        with writer.attempt():
            dropped |= _Mending(writer, evidence, member, revived).run()
    # Where there is no room yet, they stay lost, and are kept with the other lost clusters.
    with writer.attempt():
        _keep_apart(writer, dropped)


def _keep_apart(writer: ExfatWriter, clusters: set[int]) -> None:
    """So that junk does not become the beginning of the lost file behind it. What begins a file is left to that."""
    samples = sample_clusters(writer.volume, Chain.of_clusters(sorted(clusters)).runs)
    junk = Chain.of_clusters(samples.clusters[~samples.has_signature].tolist())
    keep_found(writer, [Chain([run], Ending.END) for run in junk.runs])


class _Revived:
    """Decides which unlisted sets come back. Of two copies of a set, only the first does."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._first_clusters = {entry.first_cluster for entry in evidence.entries if entry.size}

    def accepts(self, found: FoundSet, is_hidden: bool) -> bool:
        evidence = self._evidence
        stream = found.stream
        runs = runs_of(evidence.volume, stream)
        if not runs:
            return not stream.size and (found.state != SetState.REMNANT or NAME in found.slots[::SLOT_SIZE])
        if stream.first_cluster in self._first_clusters or is_outdated(evidence.volume, stream, evidence.owned):
            return False
        # Otherwise it is a deleted file, or left over in a cluster that was never cleared.
        if is_hidden and not evidence.is_usable([runs[0]._replace(clusters=1)]):
            return False
        self._first_clusters.add(stream.first_cluster)
        return True


class _Mending:
    """Of one directory. It works on a copy of the slots, and writes those that have changed."""

    def __init__(self, writer: ExfatWriter, evidence: Evidence, member: int, revived: _Revived) -> None:
        self._writer = writer
        self._volume = evidence.volume
        self._revived = revived
        self._directory = evidence.entries[member]
        self._chain = evidence.chains[member]
        self._scan = evidence.cluster_map.scans[member]
        listing = evidence.cluster_map.listings[member]
        self._stored: Slots = listing.slots
        self._live_offsets = {entry.offset for entry in listing.children if not entry.deleted}
        self._slots = entry_sets.split_slots(listing.slots.data)
        self._foreign_clusters = self._find_foreign_clusters()
        self._names = {self._capitals(found.slots) for found in self._scan.sets if found.state != SetState.REMNANT}

    def run(self) -> set[int]:
        """Returns the clusters that have left the directory."""
        for index in self._scan.junk_indices:
            self._give_up(index)
        moved = []
        for found in self._scan.unlisted:
            if slots := self._settle(found):
                moved.append((found, slots))
        homeless = [slots for found, slots in moved if not self._put(slots, near_index=found.indices[0])]
        self._store()
        if homeless:
            self._writer.add_sets(self._directory, homeless)
        return self._foreign_clusters

    def _capitals(self, slots: bytes) -> bytes:
        return self._volume.in_capitals(entry_sets.name_of(slots))

    def _find_foreign_clusters(self) -> set[int]:
        known_indices = [*self._scan.other_indices, *(index for found in self._scan.sets for index in found.indices)]
        kept = {self._cluster_of(index) for index in known_indices}
        if self._directory.is_root:
            kept.add(self._directory.first_cluster)
        samples = sample_clusters(self._volume, self._chain.runs)
        return set(samples.clusters[~samples.is_directory & ~samples.seems_blank].tolist()) - kept

    def _cluster_of(self, index: int) -> int:
        return self._volume.cluster_at(self._stored.offset_of(index))

    def _is_foreign(self, index: int) -> bool:
        return bool(self._foreign_clusters) and self._cluster_of(index) in self._foreign_clusters

    def _give_up(self, index: int) -> None:
        slot = self._slots[index]
        is_kept = slot[0] in _TYPES_WORTH_KEEPING
        self._slots[index] = bytes([slot[0] & ~IN_USE]) + slot[1:] if is_kept else bytes(SLOT_SIZE)

    def _settle(self, found: FoundSet) -> bytes | None:
        """Mend a set in its slots, or give it up. Returns its new slots if they need a place."""
        first_index = found.indices[0]
        is_live = self._stored.offset_of(first_index) in self._live_offsets
        is_hidden = first_index > self._scan.end_index or self._slots[first_index][0] == FILE & ~IN_USE
        is_kept = is_live or self._revived.accepts(found, is_hidden)
        is_in_a_row = found.indices[-1] - first_index == len(found.indices) - 1
        stays = is_kept and found.state != SetState.REMNANT and is_in_a_row
        for index, slot in zip(found.indices, entry_sets.split_slots(found.slots), strict=True):
            self._slots[index] = slot
            if not stays:
                self._give_up(index)
        if stays or not is_kept:
            return None
        return self._completed(found) if found.state == SetState.REMNANT else found.slots

    def _completed(self, remnant: FoundSet) -> bytes:
        """With a new file entry or a new name, whichever it has lost."""
        stream = remnant.stream
        name = self._free_name(remnant)
        stream = stream._replace(name_length=entry_sets.name_length_of(name), name_hash=self._volume.name_hash(name))
        head = remnant.slots[:SLOT_SIZE]
        if head[0] != FILE:
            head = file_slot_at(clock.now(), DIRECTORY if self._holds_a_directory(stream) else ARCHIVE)
        if stream != remnant.stream:
            self._writer.warnings.append(f"{self._directory.children_folder}{name} has lost its name, or part of it")
        return entry_sets.sealed(head + stream.pack() + entry_sets.name_slots(name))

    def _holds_a_directory(self, stream: entry_sets.Stream) -> bool:
        runs = runs_of(self._volume, stream)
        if not runs or stream.size % self._volume.cluster_size:
            return False
        return bool(sample_clusters(self._volume, [runs[0]._replace(clusters=1)]).is_directory[0])

    def _free_name(self, remnant: FoundSet) -> str:
        text = entry_sets.stored_name(remnant.slots)[: entry_sets.UNIT_SIZE * remnant.stream.name_length]
        name = text.decode("utf-16-le", "replace").rstrip(". ")
        numbered = (f"FILE{number:04}.CHK" for number in count())
        while not name or illegal_in_long_name(name) or self._volume.in_capitals(name) in self._names:
            name = next(numbered)
        self._names.add(self._volume.in_capitals(name))
        return name

    def _put(self, slots: bytes, near_index: int) -> bool:
        """Into unused slots: where it lay, with room for a file entry in front, or else the first that there are."""
        parts = entry_sets.split_slots(slots)
        lowest = _ROOT_SYSTEM_SLOTS if self._directory.is_root else 0
        for start in (near_index, near_index - 1, *range(len(self._slots))):
            indices = range(start, start + len(parts))
            is_inside = start >= lowest and indices.stop <= len(self._slots)
            if is_inside and not any(self._slots[index][0] & IN_USE or self._is_foreign(index) for index in indices):
                self._slots[start : indices.stop] = parts
                return True
        return False

    def _store(self) -> None:
        own = [index for index in range(len(self._slots)) if not self._is_foreign(index)]
        last_used = max((index for index in own if self._slots[index][0] != END_MARK), default=-1)
        for index in own:
            if index < last_used and self._slots[index][0] == END_MARK:
                self._slots[index] = entry_sets.UNUSED_SLOT[:1] + self._slots[index][1:]
        changed = (index for index in own if self._slots[index] != self._stored.slot(index))
        why = f"{self._directory.path} keeps every entry set that can be read; its other slots are marked as unused."
        self._writer.write(why, (Patch(self._stored.offset_of(index), self._slots[index]) for index in changed))
        if self._foreign_clusters:
            rest = Chain.of_clusters(cluster for cluster in self._chain if cluster not in self._foreign_clusters)
            self._writer.move_directory(self._directory, rest)
