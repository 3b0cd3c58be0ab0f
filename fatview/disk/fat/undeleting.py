"""Making deleted entries of a FAT volume live again."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fatview.disk.model import field_patches
from fatview.disk.writer import Restoration
from fatview.storage.snapshot import Patch
from fatview.structures.directory import CHECKSUM_AT, LAST_SLOT, SLOT_SIZE
from fatview.structures.names import DELETED_MARK, SHORT_NAME_SIZE, first_byte_for_checksum, short_name_checksum

if TYPE_CHECKING:
    from fatview.disk.fat.spelling import FatSpelling
    from fatview.disk.fat.writer import FatWriter


def restore_entries(writer: "FatWriter", restorations: Sequence[Restoration]) -> None:
    writer.write("The first byte of each slot, which deleting made E5, is put back.", _names(writer, restorations))
    if chains := [restoration.chain for restoration in restorations if restoration.chain.runs]:
        writer.link(f"The FAT links {Restoration.words(restorations)}.", *chains)
    patches: list[Patch] = []
    for entry, chain, _, _ in restorations:
        patches += _set_fields(writer, entry.offset, first_cluster=chain.first_cluster, size=entry.size)
    writer.write("The entry points at its data again.", patches)
    # Windows leaves the entries in a deleted directory unmarked. Their chains are gone all the same.
    first_clusters = {restoration.entry.offset: restoration.chain.first_cluster for restoration in restorations}
    directories = [restoration.entry for restoration in restorations if restoration.entry.kind == "dir"]
    children = (child for directory in directories for child in writer.original.tree.listing(directory).children)
    left = (child for child in children if child.offset not in first_clusters)
    offsets = (offset for child in left for offset in (*child.slot_offsets, child.offset))
    writer.mark_deleted("What else it holds stays deleted.", offsets)
    patches = []
    for directory in directories:
        parent = writer.original.tree.parent_of(directory)
        parent_cluster = 0 if parent.is_root else first_clusters.get(parent.offset, parent.first_cluster)
        start = writer.volume.cluster_offset(first_clusters[directory.offset])
        patches += _set_fields(writer, start, first_cluster=first_clusters[directory.offset])
        patches += _set_fields(writer, start + SLOT_SIZE, first_cluster=parent_cluster)
    writer.write("'.' and '..' point where the directory now is.", patches)


def _set_fields(writer: "FatWriter", slot_offset: int, **values: int) -> list[Patch]:
    record = writer.volume.decoder.slot_record(slot_offset)
    return writer.effective(field_patches(record.with_values(**values), *values))


def _names(writer: "FatWriter", restorations: Sequence[Restoration]) -> list[Patch]:
    spellings: dict[tuple[int, ...], FatSpelling] = {}
    patches = []
    for entry, _, name, _ in restorations:
        if entry.parent_offsets not in spellings:
            spellings[entry.parent_offsets] = writer.spelling(writer.original.tree.parent_of(entry))
        short_name = writer.original.read(entry.offset, SHORT_NAME_SIZE)
        if short_name[0] == DELETED_MARK and entry.slot_offsets:
            checksum = writer.original.read(entry.slot_offsets[0] + CHECKSUM_AT, 1)[0]
            short_name = bytes([first_byte_for_checksum(short_name, checksum)]) + short_name[1:]
        elif short_name[0] == DELETED_MARK:
            short_name = (name[0].upper().encode("ascii", "ignore") or b"_") + short_name[1:]
        short_name = spellings[entry.parent_offsets].take_short_name(name, wanted=short_name)
        patches.append(Patch(entry.offset, short_name))
        for order, offset in enumerate(reversed(entry.slot_offsets), 1):
            marked_order = order | LAST_SLOT if order == len(entry.slot_offsets) else order
            patches.append(Patch(offset, bytes([marked_order])))
            patches.append(Patch(offset + CHECKSUM_AT, bytes([short_name_checksum(short_name)])))
    return patches
