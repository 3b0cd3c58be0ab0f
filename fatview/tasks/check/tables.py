"""Checking the partition table, and that it agrees with the volumes."""

from collections.abc import Iterable, Iterator

from fatview.disk.chs import chs_geometry
from fatview.disk.disk import Disk
from fatview.disk.findings import Cause, Finding, Worded
from fatview.disk.iso import is_iso
from fatview.disk.partitions.gpt import PRIMARY_LBA, GptCopy, better_copy, gpt_copies
from fatview.disk.partitions.mbr import BOOTABLE, has_valid_flags, is_signed, read_mbr, used_entries
from fatview.disk.partitions.table import Partition
from fatview.structures.gpt import GPT_ENTRY
from fatview.structures.mbr import EBR, HIDDEN_TYPE_BIT, LAST_CYLINDER, MBR, TABLE_OFFSET, Chs

# The first is the one to give a partition that has none of them.
TYPES_FOR = {"FAT12": (0x01, 0x04, 0x06, 0x0E), "FAT16": (0x0E, 0x04, 0x06), "FAT32": (0x0C, 0x0B), "exFAT": (0x07,)}
# These say what a partition is for, and leave its file system open.
_PURPOSE_TYPES = (0xEF, 0x12, 0x27, 0xDE)
# In higher types, the bit that hides a partition is simply part of the number.
_LAST_HIDDEN_TYPE = 0x1F
_EFI_SYSTEM_TYPE = 0xEF
_GPT_EFI_SYSTEM = "C12A7328-F81F-11D2-BA4B-00A0C93EC93B"
_GPT_BASIC_DATA = "EBD0A0A2-B9E5-4433-87C0-68B6B72699C7"
# What both GPT headers must agree on.
_SHARED_GPT_FIELDS = ("first_usable_lba", "last_usable_lba", "disk_guid", "entry_count", "entries_crc")


def check_tables(disk: Disk) -> Iterator[Finding]:
    # A hybrid ISO's own partition holds the table and the EFI partition, as isohybrid and xorriso make it.
    apart = [partition for partition in disk.partitions if not is_iso(disk.snapshot, partition.offset)]
    yield from _check_overlaps(apart if is_iso(disk.snapshot) else disk.partitions)
    for partition in disk.partitions:
        if partition.offset or partition in apart:
            yield from _check_surroundings(disk, partition)
    yield from _check_mbr_fields(disk)
    yield from _check_against_linux(disk)
    if disk.partition_table.scheme == "gpt":
        yield from _check_gpt(disk)
    elif disk.partition_table.scheme == "mbr":
        yield from _check_boot_flags(disk)
        shape = chs_geometry(disk)
        for partition in disk.partitions:
            yield from _check_chs(disk, partition, shape)
            yield from _check_type(disk, partition)
    for partition in disk.partitions:
        if volume := disk.find_volume(partition.id):
            lba_from_ebr = partition.record("start_lba") if partition.container else None
            yield from volume.check_start(lba_from_ebr)


def _check_overlaps(partitions: list[Partition]) -> Iterator[Finding]:
    # An extended partition is compared with the primaries, and the logical ones with all that hold data.
    outermost = [partition for partition in partitions if not partition.container]
    holding_data = [partition for partition in partitions if not partition.extended]
    # Two primaries that overlap are in both lists.
    yield from dict.fromkeys((*_overlaps_among(outermost), *_overlaps_among(holding_data)))


def _overlaps_among(partitions: Iterable[Partition]) -> Iterator[Finding]:
    """Each partition that overlaps another is named by at least one of these."""
    furthest = None
    for partition in sorted(partitions, key=lambda partition: partition.offset):
        if furthest and partition.offset < furthest.end:
            yield Finding(
                "partition-overlap",
                partition.record.offset,
                partition=partition.id,
                other_partition=furthest.id,
                details={"size": min(partition.end, furthest.end) - partition.offset},
            )
        if not furthest or partition.end > furthest.end:
            furthest = partition


def _check_surroundings(disk: Disk, partition: Partition) -> Iterator[Finding]:
    """A partition must leave the tables alone, and a logical one must stay inside its extended one."""
    offset = partition.record.offset
    tables = disk.partition_table.regions
    covered = next((table for table in tables if partition.overlaps(table.offset, table.end)), None)
    if covered and not partition.extended:
        details = {"table": covered.name}
        yield Finding("partition-overlap", offset, cause=Cause.COVERS_TABLE, partition=partition.id, details=details)
    container = disk.partition(partition.container)
    if container and not container.offset <= partition.offset < partition.end <= container.end:
        yield Finding("logical-outside", offset, partition=partition.id, other_partition=container.id)


def _check_mbr_fields(disk: Disk) -> Iterator[Finding]:
    has_mbr = disk.partition_table.scheme == "mbr" or any(disk.snapshot.read(TABLE_OFFSET, MBR.size - TABLE_OFFSET))
    if not has_mbr:
        return
    for region in disk.partition_table.regions:
        if region.structure is None or region.structure not in (MBR, EBR):
            continue
        record = disk.record(region.structure, region.offset)
        if not any(record.data):
            continue  # The EBR of an extended partition that is still empty.
        for field, problem in record.problems():
            # CHS addresses are judged against their LBAs instead.
            if not field.name.endswith("_chs"):
                # Linux minds the boot flags only in an MBR that guards no GPT.
                is_flag_minded = region.structure is MBR and disk.partition_table.scheme == "mbr"
                is_ignored = field.name == "signature" or (is_flag_minded and field.name.endswith("bootable"))
                yield Finding(
                    "table-signature" if field.name == "signature" else "table-field",
                    record.offset_of(field),
                    field=field.name,
                    details={"table": region.name, "problem": problem, "is_ignored": is_ignored},
                )


def _check_against_linux(disk: Disk) -> Iterator[Finding]:
    skipped: dict[Cause, list[Partition]] = {}
    for partition in disk.partitions:
        if partition.why_linux_skips:
            skipped.setdefault(partition.why_linux_skips, []).append(partition)
    for cause, partitions in skipped.items():
        # The rest follow from the first.
        for partition in partitions[:1] if cause is Cause.TOO_MANY else partitions:
            yield Finding("linux-skips", partition.record.offset, cause=cause, partition=partition.id)
    mbr = read_mbr(disk.snapshot)
    if (
        disk.partition_table.scheme == "none"
        and disk.options.offset is None
        and is_signed(mbr)
        and has_valid_flags(mbr)
    ):
        # An entry that starts at 0 is the volume itself, as mtools writes it.
        entries = [entry for entry in used_entries(mbr) if 0 < entry("start_lba") * disk.sector_size < disk.size]
        if entries:
            yield Finding("table-ignored", entries[0].offset, details={"lba": entries[0]("start_lba")})


def _check_boot_flags(disk: Disk) -> Iterator[Finding]:
    primaries = (partition for partition in disk.partitions if not partition.container)
    bootable = [partition for partition in primaries if partition.record("bootable") == BOOTABLE]
    for partition in bootable[1:]:
        yield Finding(
            "boot-flags",
            partition.record.offset,
            partition=partition.id,
            other_partition=bootable[0].id,
            field="bootable",
            found=len(bootable),
        )


def right_chs(disk: Disk, partition: Partition, shape: tuple[int, int]) -> dict[str, Chs]:
    """By field name. `shape` is the heads, and the sectors of a track."""
    first_lba = partition.offset // disk.sector_size
    last_lba = partition.end // disk.sector_size - 1
    return {"start_chs": Chs.of_lba(first_lba, *shape), "end_chs": Chs.of_lba(last_lba, *shape)}


def _check_chs(disk: Disk, partition: Partition, shape: tuple[int, int]) -> Iterator[Finding]:
    heads, sectors = shape
    table_lba = partition.offset // disk.sector_size - partition.record("start_lba")
    for field, expected in right_chs(disk, partition, shape).items():
        found = Chs.unpack(partition.record.raw(field))
        # Zeros and the highest cylinder both mean "see the LBA".
        if not any(found) or LAST_CYLINDER in (found.cylinder, expected.cylinder):
            continue
        if found not in _accepted_chs(expected.lba(heads, sectors), table_lba, shape):
            yield Finding(
                "chs-mismatch",
                partition.record.offset_of(field),
                partition=partition.id,
                field=field,
                expected=expected,
                found=found,
                details={"heads": heads, "sectors": sectors},
            )


def _accepted_chs(lba: int, table_lba: int, shape: tuple[int, int]) -> set[Chs]:
    """Windows counts a logical partition's from its EBR, and a tool that adds one may assume the usual shape."""
    lbas = (lba, max(0, lba - table_lba))
    in_disk_shape = {Chs.of_lba(counted, *shape) for counted in lbas}
    in_usual_shape = {Chs.of_lba(counted) for counted in lbas}
    return in_disk_shape | in_usual_shape


def hidden_bit(partition: Partition) -> int:
    type_byte = partition.record("type")
    return type_byte & HIDDEN_TYPE_BIT if type_byte <= _LAST_HIDDEN_TYPE else 0


def _unhidden_type(partition: Partition) -> int:
    return partition.record("type") - hidden_bit(partition)


def has_fat_type(partition: Partition) -> bool:
    if partition.record.structure is GPT_ENTRY:
        return partition.record.text("type") == _GPT_EFI_SYSTEM
    return _unhidden_type(partition) in (*TYPES_FOR["FAT12"], *TYPES_FOR["FAT32"], _EFI_SYSTEM_TYPE)


def may_hold_exfat(partition: Partition) -> bool:
    """These types also stand for NTFS, and for encrypted volumes that look like junk."""
    if partition.record.structure is GPT_ENTRY:
        return partition.record.text("type") == _GPT_BASIC_DATA
    return _unhidden_type(partition) in TYPES_FOR["exFAT"]


def type_fits(partition: Partition, content: str) -> bool:
    if partition.record("type") in _PURPOSE_TYPES or not content:
        return True
    if content in TYPES_FOR:
        return _unhidden_type(partition) in TYPES_FOR[content]
    return not has_fat_type(partition)


def _check_type(disk: Disk, partition: Partition) -> Iterator[Finding]:
    content = disk.content_of(partition)
    if not type_fits(partition, content):
        yield Finding(
            "partition-type",
            partition.record.offset_of("type"),
            partition=partition.id,
            field="type",
            expected=content,
            found=Worded(partition.record("type"), partition.type_name),
        )
    elif not partition.record("type"):
        offset = partition.record.offset_of("type")
        yield Finding("table-field", offset, cause=Cause.NO_TYPE, partition=partition.id, field="type")


def _do_copies_agree(primary: GptCopy, backup: GptCopy) -> bool:
    name_each_other = primary.header("other_lba") == backup.lba and backup.header("other_lba") == PRIMARY_LBA
    return name_each_other and all(primary.header(field) == backup.header(field) for field in _SHARED_GPT_FIELDS)


def _check_gpt(disk: Disk) -> Iterator[Finding]:
    primary, backup = gpt_copies(disk.snapshot, disk.sector_size)
    if primary.is_valid and backup.is_valid:
        if not _do_copies_agree(primary, backup):
            yield Finding("gpt-differs", backup.header.offset)
        elif backup.lba < primary.last_lba:
            offset = primary.header.offset_of("other_lba")
            yield Finding("gpt-too-small", offset, field="other_lba", expected=primary.last_lba, found=backup.lba)
    header = better_copy(primary, backup).header
    first_usable = header("first_usable_lba")
    last_usable = header("last_usable_lba")
    for partition in disk.partitions:
        first_lba = partition.record("first_lba")
        last_lba = partition.record("last_lba")
        if not first_usable <= first_lba <= last_lba <= last_usable:
            yield Finding(
                "gpt-range",
                partition.record.offset_of("first_lba"),
                partition=partition.id,
                field="first_lba",
                expected=(first_usable, last_usable),
                found=(first_lba, last_lba),
            )
