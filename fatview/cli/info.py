"""info."""

from argparse import Namespace

from fatview.cli.opening import open_document
from fatview.cli.output import emit, finding_object, finding_words, say, say_table
from fatview.disk.disk import Disk
from fatview.disk.partitions.table import Partition
from fatview.disk.volume import Volume
from fatview.text import human_size

_SCHEME_NAMES = {"mbr": "MBR", "gpt": "GPT", "none": "no partition table"}
_WAYS_ON = (
    ("fatview check IMAGE", "what is left of a damaged volume, and whether repair can open it"),
    ("fatview scan IMAGE", "volumes that no table lists, or that lie behind a header"),
    ("fatview info IMAGE --offset BYTES", "a volume whose start you know"),
    ("fatview rescue IMAGE FOLDER", "the files, with or without their volume"),
)


def info(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        if arguments.json:
            _emit_info(document.disk)
        else:
            _print_info(document.disk)
    return 0


def _emit_info(disk: Disk) -> None:
    emit(
        size=disk.size,
        sector_size=disk.sector_size,
        scheme=disk.partition_table.scheme,
        container=disk.snapshot.device.container or None,
        partitions=[_partition_object(disk, partition) for partition in disk.partitions],
        volumes=[_volume_object(volume) for volume in disk.volumes],
        findings=[finding_object(finding) for finding in disk.findings],
    )


def _partition_object(disk: Disk, partition: Partition) -> dict[str, object]:
    return {
        "id": partition.id,
        "offset": partition.offset,
        "size": partition.size,
        "extended": partition.extended,
        "name": partition.name,
        "type": partition.record.value("type"),
        "type_name": partition.type_name,
        "content": disk.content_of(partition) or None,
    }


def _volume_object(volume: Volume) -> dict[str, object]:
    return {
        "id": volume.id,
        "offset": volume.offset,
        "size": volume.size,
        "type": volume.type,
        "label": volume.label,
        "sector_size": volume.sector_size,
        "cluster_size": volume.cluster_size,
        "clusters": volume.clusters,
        "data_offset": volume.data_offset,
        "fat_offset": volume.fat.offsets[0],
    }


def _print_info(disk: Disk) -> None:
    device = disk.snapshot.device
    shape = f"{human_size(disk.size)} ({disk.size:,} bytes), {disk.sector_size:,}-byte sectors"
    say(f"{device.name}: {shape}, {_SCHEME_NAMES[disk.partition_table.scheme]}")
    if device.container and not device.read_only_reason:
        say(f"Container: {device.container}")
    if device.read_only_reason:
        say(f"Read-only: {device.read_only_reason}")
    if disk.partitions:
        say()
        _print_partitions(disk)
    if disk.volumes:
        say()
        _print_volumes(disk)
    elif not disk.partitions:
        region, _ = disk.region_at(disk.options.offset or 0)
        say(f"No FAT volume was found: {region.name}.")
    if disk.findings:
        say()
    for finding in disk.findings:
        say(finding_words(finding))
    if not disk.volumes and not device.remark:
        say()
        say("If it held a FAT volume, these may find it. None of them writes to the disk.")
        say_table(_WAYS_ON, indent="  ")


def _print_partitions(disk: Disk) -> None:
    name_heading = "name" if disk.partition_table.scheme == "gpt" else ""
    rows = [("partition", "first LBA", "size", "type", "holds", name_heading)]
    for partition in disk.partitions:
        lba = f"{partition.offset // disk.sector_size:,}"
        content = disk.content_of(partition)
        rows.append((partition.id, lba, human_size(partition.size), partition.type_name, content, partition.name))
    say_table(rows, right_aligned=(1, 2))


def _print_volumes(disk: Disk) -> None:
    rows = [("volume", "type", "size", "cluster", "clusters", "label")]
    for volume in disk.volumes:
        sizes = (human_size(volume.size), human_size(volume.cluster_size), f"{volume.clusters:,}")
        rows.append((volume.id, volume.type, *sizes, _label(volume)))
    say_table(rows, right_aligned=(2, 3, 4))


def _label(volume: Volume) -> str:
    boot_label = volume.decoder.boot_label()
    if boot_label and boot_label != volume.label:
        return f"{volume.label} (the boot sector says {boot_label})"
    return volume.label
