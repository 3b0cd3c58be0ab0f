"""What an edit of fields breaks, in its own structure and outside it."""

from fatview.disk.chain import Ending
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Kind
from fatview.disk.place import Place
from fatview.disk.volume import Volume
from fatview.storage.snapshot import Patch
from fatview.structures.fat import FREE
from fatview.structures.field import Field, Record
from fatview.structures.mbr import MBR
from fatview.structures.names import label_fault
from fatview.text import count, fold

_BOOTABLE = 0x80


def broken_rules(before: Record, after: Record, changed: list[Field]) -> list[str]:
    known = before.problems()

    def is_news(field: Field, problem: str) -> bool:
        # A checksum that a companion edit mends is no news.
        return field in changed or ((field, problem) not in known and "crc" not in field.name)

    return [f"{field.name} {problem}" for field, problem in after.problems() if is_news(field, problem)]


def consequences(disk: Disk, place: Place, after: Record, patches: tuple[Patch, ...]) -> list[str]:
    volume = place.volume
    entry = place.slot_entry
    if place.region.kind in (Kind.TABLE, Kind.BOOT):
        return _of_layout(disk, Disk(disk.snapshot.patched(patches), disk.options), volume, after)
    if volume and place.cluster and after.structure.id == "fat_entry" and volume.fat.is_cluster(place.cluster):
        return _of_fat_entry(volume, place, place.cluster, after("next"))
    if volume and entry and after.structure.id == "directory_entry" and not entry.deleted:
        return _of_directory_entry(volume, entry, after)
    return []


def _of_layout(disk: Disk, edited: Disk, volume: Volume | None, after: Record) -> list[str]:
    known = {(finding.code, finding.offset) for finding in disk.findings}
    news = [finding for finding in edited.findings if (finding.code, finding.offset) not in known]
    warnings = [finding.message for finding in news if finding.code != "gpt-crc"]
    if volume and after.structure.id == "boot_sector" and "label" in after.structure:
        label = after.raw("label")
        is_new = label != volume.read(after.offset_of("label"), len(label))
        if is_new and (fault := label_fault(label, volume.codepage)):
            warnings.append(f"the label {fault}")
    if after.structure.id in ("mbr", "partition_entry"):
        flags = [entry("bootable") for entry in edited.record(MBR, 0).parts()]
        if sum(flags) > _BOOTABLE:
            warnings.append("more than one partition has its boot flag set")
    for old in disk.volumes:
        new = edited.find_volume(old.id)
        if not new or _where_files_lie(new) != _where_files_lie(old):
            warnings.append(f"the files of {old.id} will be looked for in other places")
    return warnings


def _where_files_lie(volume: Volume) -> tuple[int, int, str]:
    return volume.data_offset, volume.cluster_size, volume.type


def _of_fat_entry(volume: Volume, place: Place, cluster: int, target: int) -> list[str]:
    owner = place.owner
    if target == volume.fat.value(cluster) or (owner and owner.entry.is_contiguous):
        return []
    if owner and not owner.entry.deleted:
        index = place.chain.index_of(target)
        if index is not None and index <= owner.clusters_before:
            return [f"the chain of {owner.entry.path} becomes a loop"]
        rest = volume.fat.chain(target)
        clusters = owner.clusters_before + 1 + rest.clusters
        is_ended = rest.ending == Ending.END or target > volume.fat.bad_mark
        # An edit that makes a broken chain fit its file is a repair.
        if is_ended and clusters == volume.clusters_for(owner.entry.size) != place.chain.clusters:
            return []
        return [f"the chain of {owner.entry.path} changes, but its size does not"]
    if target not in (FREE, volume.fat.bad_mark) and volume.is_free(cluster):
        return ["no entry leads to this cluster, so it will count as lost"]
    return []


def _of_directory_entry(volume: Volume, entry: Entry, after: Record) -> list[str]:
    warnings = []
    if entry.kind == "file" and (after("first_cluster"), after("size")) != (entry.first_cluster, entry.size):
        held = volume.fat.chain(after("first_cluster")).clusters
        needed = volume.clusters_for(after("size"))
        if held != needed:
            warnings.append(f"that size needs {count(needed, 'cluster')}, but the chain has {held:,}")
    short_name = str(after.value("name"))
    if short_name != entry.short_name:
        siblings = volume.tree.listing(volume.tree.parent_of(entry)).children
        if any(not sibling.deleted and fold(sibling.short_name) == fold(short_name) for sibling in siblings):
            warnings.append(f"the directory already holds {short_name}")
        if entry.slot_offsets:
            warnings.append(f"the long name stays '{entry.name}'; set long_name to change that")
    return warnings
