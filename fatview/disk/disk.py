"""A whole disk as one snapshot shows it: its table, its volumes, and the space between them."""

from collections.abc import Sequence
from functools import cached_property

from fatview.disk.content import content_name
from fatview.disk.fat.detect import resembles_boot_sector, why_unusable
from fatview.disk.findings import Finding
from fatview.disk.model import Extent, Kind, Region
from fatview.disk.options import Options
from fatview.disk.partitions.scheme import read_partition_table
from fatview.disk.partitions.table import Partition
from fatview.disk.probe import open_volume
from fatview.disk.volume import NO_LIMIT, Volume
from fatview.disk.volume_cache import inherit
from fatview.errors import InputError
from fatview.storage.snapshot import Change, Snapshot
from fatview.structures.boot import BOOT_SECTOR_SIZE, boot_structure
from fatview.structures.codecs import Context
from fatview.structures.exfat import EXFAT_BOOT, EXFAT_NAME
from fatview.structures.field import Record, Structure
from fatview.structures.mbr import GPT_PROTECTIVE_TYPE

WHOLE_DISK = "p0"


class Disk:
    """Opening one reads the partition table and the boot sectors, no more."""

    def __init__(self, snapshot: Snapshot, options: Options) -> None:
        self.snapshot = snapshot
        self.options = options
        self.size = snapshot.size
        self.partition_table = read_partition_table(snapshot, options)
        self.partitions = self.partition_table.partitions
        self.volumes: list[Volume] = []
        # Boot sectors too damaged to open, which are still shown field by field.
        self.broken_boots: dict[str, Region] = {}
        if self.partition_table.scheme == "none":
            self._open(WHOLE_DISK, options.offset or 0, NO_LIMIT, options)
        # With a table, the sector size override is the table's; a volume has its own.
        inner = options if self.partition_table.scheme == "none" else options._replace(sector_size=None)
        for partition in self.partitions:
            if not partition.extended and partition.size:
                self._open(partition.id, partition.offset, partition.end, inner)
        for number, offset in enumerate(options.extra_volume_offsets, 1):
            self._open(f"v{number}", offset, NO_LIMIT, inner)
        is_bare = self.partition_table.scheme == "none" and self.volumes and not self.volumes[0].offset
        self.sector_size = self.volumes[0].sector_size if is_bare else self.partition_table.sector_size
        self.context = Context(options.codepage, self.sector_size)

    def _open(self, id: str, offset: int, limit: int, options: Options) -> None:
        if offset >= self.size:
            return
        if volume := open_volume(self.snapshot, id, offset, limit, options):
            self.volumes.append(volume)
        elif (sector := self.snapshot.read(offset, BOOT_SECTOR_SIZE))[3:11] == EXFAT_NAME:
            self.broken_boots[id] = Region("Boot sector", Kind.BOOT, offset, len(sector), EXFAT_BOOT)
        elif resembles_boot_sector(sector):
            self.broken_boots[id] = Region("Boot sector", Kind.BOOT, offset, len(sector), boot_structure(sector))

    def after(self, snapshot: Snapshot, touched_blocks: Sequence[int], options: Options | None = None) -> "Disk":
        """The disk as a later snapshot shows it, keeping what the touched blocks do not feed."""
        disk = Disk(snapshot, options or self.options)
        earlier = {volume.offset: volume for volume in self.volumes}
        for volume in disk.volumes:
            if volume.offset in earlier:
                inherit(volume, earlier[volume.offset], touched_blocks)
        return disk

    def unedited(self) -> "Disk":
        return self.after(self.snapshot.unedited(), self.snapshot.changed_offsets)

    def changed_sectors(self) -> list[Change]:
        return self.snapshot.changed_sectors(self.sector_size)

    def record(self, structure: Structure, offset: int, name: str = "") -> Record:
        return Record(structure, offset, self.snapshot.read(offset, structure.size), self.context, name)

    def partition(self, id: str) -> Partition | None:
        return next((partition for partition in self.partitions if partition.id == id), None)

    def find_volume(self, id: str) -> Volume | None:
        return next((volume for volume in self.volumes if volume.id == id), None)

    def volume(self, id: str | None = None) -> Volume:
        """The volume with this id or, without one, the only volume."""
        if found := (self.find_volume(id) if id else self.volumes[0] if len(self.volumes) == 1 else None):
            return found
        ids = ", ".join(volume.id for volume in self.volumes)
        if not id and ids:
            raise InputError(f"the disk has several volumes; begin the location with one of {ids}")
        if broken := (self.broken_boots.get(id) if id else next(iter(self.broken_boots.values()), None)):
            raise InputError(self._unusable(id or next(iter(self.broken_boots)), broken).message)
        if partition := self.partition(id or ""):
            raise InputError(f"{id} holds no FAT volume ({self.content_of(partition) or partition.type_name})")
        raise InputError(f"there is no {id}; the volumes are {ids}" if ids else "the disk has no FAT volume")

    def content_of(self, partition: Partition) -> str:
        volume = self.find_volume(partition.id)
        return volume.type if volume else "" if partition.extended else content_name(self.snapshot, partition.offset)

    def partition_at(self, offset: int) -> Partition | None:
        """The innermost."""
        around = (partition for partition in self.partitions if partition.offset <= offset < partition.end)
        return min(around, key=lambda partition: (partition.extended, offset - partition.offset), default=None)

    def volume_at(self, offset: int) -> Volume | None:
        """Of volumes that overlap, the one that begins last."""
        around = (volume for volume in self.volumes if volume.offset <= offset < volume.end)
        return max(around, key=lambda volume: volume.offset, default=None)

    @cached_property
    def gaps(self) -> list[Region]:
        """The space that no table, partition or volume takes."""
        taken = [(each.offset, each.end) for each in (*self.partition_table.regions, *self.broken_boots.values())]
        taken += [(partition.offset, partition.end) for partition in self.partitions if not partition.extended]
        taken += [(volume.offset, volume.end) for volume in self.volumes]
        name = "Gap" if taken else content_name(self.snapshot, 0) or "Unrecognised data"
        gaps, position = [], 0
        for start, end in sorted([*taken, (self.size, self.size)]):
            if position < min(start, self.size):
                gaps.append(
                    Region(name, Kind.GAP if taken else Kind.FOREIGN, position, min(start, self.size) - position)
                )
            position = max(position, end)
        return gaps

    def region_at(self, offset: int) -> tuple[Region, Volume | None]:
        for region in (*self.partition_table.regions, *self.broken_boots.values()):
            if region.offset <= offset < region.end:
                return region, None
        if volume := self.volume_at(offset):
            return volume.region_at(offset), volume
        partition = self.partition_at(offset)
        if partition and not partition.extended:
            if volume := self.find_volume(partition.id):
                return Region("Partition slack", Kind.SLACK, volume.end, partition.end - volume.end), None
            name = self.content_of(partition) or "Unrecognised data"
            return Region(name, Kind.FOREIGN, partition.offset, partition.size), None
        past_end = Region("Past the end of the image", Kind.GAP, self.size, NO_LIMIT)
        return next((gap for gap in self.gaps if gap.offset <= offset < gap.end), past_end), None

    def _unusable(self, id: str, boot: Region) -> Finding:
        position, words = why_unusable(self.snapshot.read(boot.offset, BOOT_SECTOR_SIZE))
        if boot.structure is EXFAT_BOOT:
            problems = [
                (field.offset, f"{field.name} {problem}")
                for field, problem in self.record(EXFAT_BOOT, boot.offset).problems()
            ]
            position, words = (*problems, (72, "its sizes and offsets do not fit together"))[0]
        return Finding("boot-unusable", boot.offset + position, volume=id, details={"problem": words})

    @cached_property
    def findings(self) -> list[Finding]:
        """What was odd, guessed or overridden when opening. A check finds more."""
        findings = list(self.partition_table.findings)
        if remark := self.snapshot.device.remark:
            is_mild = not self.snapshot.device.is_damaged
            findings.append(Finding("container", 0, is_mild=is_mild, details={"remark": remark}))
        if not self.snapshot.read(0, 1):
            findings.append(Finding("sector-unreadable", 0))
        if spare := self.size % self.sector_size:
            findings.append(Finding("partial-sector", self.size - spare, details={"size": spare}))
        for partition in self.partitions:
            if partition.end > self.size and partition.record("type") != GPT_PROTECTIVE_TYPE:
                offset = partition.record.offset
                details = {"excess": partition.end - self.size}
                findings.append(Finding("partition-outside", offset, partition=partition.id, details=details))
        findings += [self._unusable(id, boot) for id, boot in self.broken_boots.items()]
        return findings + [finding for volume in self.volumes for finding in volume.findings]

    @property
    def landmarks(self) -> list[Extent]:
        """The bytes that tell this disk from others."""
        marks = self.partition_table.landmarks + [
            mark for volume in self.volumes for mark in volume.decoder.landmarks()
        ]
        if not self.volumes and self.partition_table.scheme == "none":
            marks += [Extent(self.size * quarter // 4, 128) for quarter in range(4)]
        return marks
