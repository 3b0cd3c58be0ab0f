"""What lives at an offset."""

from collections.abc import Iterator
from typing import NamedTuple

from fatview.disk.chain import NO_CHAIN, Chain, Ending
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Kind, Region
from fatview.disk.owners import Owner
from fatview.disk.partitions.table import Partition
from fatview.disk.volume import Volume
from fatview.structures.field import Field, Record
from fatview.structures.mbr import MBR

# Up to so many clusters, the cluster map is built without a wait that one would notice.
_QUICKLY_MAPPED_CLUSTERS = 1 << 20


class Place(NamedTuple):
    offset: int
    region: Region
    partition: Partition | None = None
    volume: Volume | None = None
    # The cluster that the offset lies in or, in a FAT, that its entry stands for.
    cluster: int | None = None
    owner: Owner | None = None
    # False while the owner is still being looked for.
    is_settled: bool = True
    record: Record | None = None
    # The directory entry whose slot this is.
    slot_entry: Entry | None = None
    # Where the cluster has its owner only by the evidence: that owner's clusters.
    claimed_chain: Chain | None = None

    @property
    def field(self) -> Field | None:
        return self.record.field_at(self.offset) if self.record else None

    @property
    def entry(self) -> Entry | None:
        """The file or directory that this place is about."""
        if self.slot_entry:
            return self.slot_entry
        return self.owner.entry if self.owner else None

    @property
    def chain(self) -> Chain:
        if self.claimed_chain is not None and not self.slot_entry:
            return self.claimed_chain
        return self.volume.chain_of(self.entry) if self.volume and self.entry else NO_CHAIN

    @property
    def position(self) -> int | None:
        """How far into its owner this byte is."""
        if not (self.volume and self.owner and self.cluster and self.region.kind == Kind.DATA):
            return None
        skip = self.offset - self.volume.cluster_offset(self.cluster)
        return self.owner.clusters_before * self.volume.cluster_size + skip

    @property
    def slack_offset(self) -> int | None:
        """Where in this cluster or region the bytes stop belonging to anything."""
        if self.region.kind in (Kind.SLACK, Kind.GAP):
            return self.region.offset
        if self.owner and self.owner.entry.kind != "dir" and self.position is not None:
            return self.offset - self.position + self.owner.entry.size
        return None

    def describe(self) -> list[str]:
        """From the partition inwards: p1, /DCIM, IMG.JPG, size."""
        holder = self.volume or self.partition
        steps = [holder.id] if holder and self.region.kind != Kind.TABLE else []
        if self.slot_entry:
            steps.append(self.slot_entry.path)
        elif self.region.kind == Kind.DATA and self.cluster:
            if self.owner:
                steps.append(self.owner.entry.path)
            steps.append(f"cluster {self.cluster:,}")
        else:
            steps.append(self.region.name)
            if self.cluster is not None:
                steps.append(f"entry {self.cluster:,}")
            elif self.record and self.region.stride:
                steps.append(f"entry {(self.record.offset - self.region.offset) // self.region.stride + 1}")
        return [*steps, self.field.label] if self.field else steps


def locate(disk: Disk, offset: int, wait: bool = True, by_evidence: bool = False) -> Place:
    """Without `wait`, nothing slow is done, and the owner of a cluster may not be settled.

    With `by_evidence`, a free cluster may be a damaged file's, if the volume's claims have been weighed already.
    """
    place = _surroundings(disk, offset, wait)
    if by_evidence:
        place = _with_claimant(place)
    record = next(_records(disk, place, offset + 1), None)
    place = place._replace(record=record if record and record.field_at(offset) else None)
    if record and place.volume and place.owner and place.owner.entry.kind == "dir" and place.region.kind != Kind.FAT:
        entry = place.volume.tree.listing(place.owner.entry).by_slot.get(record.offset)
        if entry and entry.deleted and wait:
            place.volume.owners.recoveries()
        return place._replace(slot_entry=entry)
    return place


def offset_for(volume: Volume, entry: Entry) -> int:
    """The byte that stands for an entry: its slot or, if it has none, the start of its data."""
    if volume.decoder.has_slot(entry):
        return entry.offset
    return volume.data_offset_of(entry) or volume.offset


def records_between(disk: Disk, start: int, end: int, wait: bool = True, by_evidence: bool = False) -> Iterator[Record]:
    """Every structure that has a byte in this short range."""
    while start < end:
        place = _surroundings(disk, start, wait, needs_fat_owner=False)
        if by_evidence and place.region.kind == Kind.DATA:
            place = _with_claimant(place)
        stop = min(end, place.region.end)
        if place.volume and place.cluster and place.region.kind == Kind.DATA:
            stop = min(stop, place.volume.cluster_offset(place.cluster + 1))
        yield from _records(disk, place, stop)
        start = stop


def _surroundings(disk: Disk, offset: int, wait: bool, needs_fat_owner: bool = True) -> Place:
    region, volume = disk.region_at(offset)
    place = Place(offset, region, disk.partition_at(offset), volume)
    if not volume or region.kind not in (Kind.ROOT, Kind.FAT, Kind.DATA):
        return place
    if region.kind == Kind.ROOT:
        return place._replace(owner=Owner(volume.root, 0))
    if region.kind == Kind.DATA:
        return _with_owner(place, volume, volume.cluster_at(offset), wait)
    used_end = region.offset + volume.fat.size
    if offset >= used_end:
        return place._replace(region=Region(f"{region.name}, unused end", Kind.SLACK, used_end, region.end - used_end))
    # The last byte of a FAT12 may hold only the end of the last entry.
    cluster = min(volume.fat.cluster_at(offset - region.offset), volume.last_cluster)
    if not needs_fat_owner:
        return place._replace(cluster=cluster)
    # An entry of the FAT can be read without its owner, who on a large volume takes a second to find.
    return _with_owner(place, volume, cluster, wait and volume.clusters <= _QUICKLY_MAPPED_CLUSTERS)


def _with_owner(place: Place, volume: Volume, cluster: int, wait: bool) -> Place:
    if not volume.fat.is_cluster(cluster):
        return place._replace(cluster=cluster)
    is_free = volume.is_free(cluster)
    owner = volume.owners.owner(cluster, wait=wait and not is_free)
    is_settled = bool(owner or volume.cache.cluster_map) or is_free
    return place._replace(cluster=cluster, owner=owner, is_settled=is_settled)


def claimed_owner(volume: Volume, cluster: int) -> tuple[Owner, Chain] | None:
    """The live file that the evidence gives a free cluster to, and its clusters. It never weighs the claims itself."""
    claims = volume.cache.claims
    if not (claims and claims.placements and volume.fat.is_cluster(cluster) and volume.is_free(cluster)):
        return None
    entry = claims.claimant(cluster)
    if entry is None:
        return None
    chain = claims.placements[entry.offset].chain
    return Owner(entry, chain.index_of(cluster) or 0), Chain(chain.runs, Ending.GUESS)


def _with_claimant(place: Place) -> Place:
    if place.volume and place.cluster and not place.owner and (claimed := claimed_owner(place.volume, place.cluster)):
        owner, chain = claimed
        return place._replace(owner=owner, claimed_chain=chain)
    return place


def _records(disk: Disk, place: Place, end: int) -> Iterator[Record]:
    """The structures from a place up to `end`, which lies in the same region and cluster."""
    region = place.region
    volume = place.volume
    if region.structure:
        step = region.stride or region.size
        is_plain_mbr = region.structure is MBR and disk.partition_table.scheme == "mbr"
        name = "" if region.stride or is_plain_mbr else region.name
        first_offset = place.offset - (place.offset - region.offset) % step
        for offset in range(first_offset, end, step):
            yield (volume or disk).record(region.structure, offset, name)
    elif volume and region.kind == Kind.FAT and place.cluster is not None:
        last = min(volume.fat.cluster_at(end - 1 - region.offset), volume.last_cluster)
        for cluster in range(place.cluster, last + 1):
            yield volume.decoder.fat_record(cluster, region.offset)
    elif volume and place.owner:
        yield from volume.decoder.content_records(place.owner, place.offset, end)
