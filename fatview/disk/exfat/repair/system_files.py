"""Remedies for the entries of the bitmap and the up-case table, and for the table itself."""

from collections.abc import Sequence

from fatview.disk.chain import NO_CHAIN, Chain
from fatview.disk.cluster_map import State
from fatview.disk.exfat.claims.evidence import Evidence
from fatview.disk.exfat.directory_scan import scan_directory
from fatview.disk.exfat.editing import upcase_checksum_patches
from fatview.disk.exfat.entry_sets import UNUSED_SLOT, Stream, split_slots
from fatview.disk.exfat.formatting_upcase import recommended_table
from fatview.disk.exfat.listing import SYSTEM_NAMES
from fatview.disk.exfat.repair.remedies import REMEDIES
from fatview.disk.exfat.system_files import Place, SystemFiles
from fatview.disk.exfat.upcase import is_likely_table
from fatview.disk.exfat.writer import ExfatWriter
from fatview.disk.findings import Finding
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat_directory import BITMAP, BITMAP_ENTRY, IN_USE, UPCASE, VOLUME_LABEL
from fatview.structures.field import blank
from fatview.structures.names import END_MARK

# Formatters put the label first, and then these two. Some tools look nowhere else.
_USUAL_SLOT_INDICES = {BITMAP: 1, UPCASE: 2}
_EMPTY_LABEL = bytes([VOLUME_LABEL]).ljust(SLOT_SIZE, b"\0")


@REMEDIES.for_all("system-file")
def restore_system_entries(writer: ExfatWriter, findings: Sequence[Finding]) -> None:
    volume = writer.volume
    system_files = SystemFiles(volume)
    for entry_type in (BITMAP, UPCASE):
        place = system_files.place_of(entry_type)
        is_missing = volume.system_entry(entry_type) is None
        if place and (is_missing or system_files.is_misplaced(entry_type)):
            _enter(writer, entry_type, place)
    if writer.steps:
        return
    if system_files.place_of(BITMAP) is None:
        raise InputError("the bitmap cannot be found, so nothing tells which clusters are free")
    _write_new_table(writer)


def _enter(writer: ExfatWriter, entry_type: int, place: Place) -> None:
    why = f"The {SYSTEM_NAMES[entry_type].lower()} lies at cluster {place.first_cluster:,}, and its entry says so."
    if entry := writer.volume.system_entry(entry_type):
        writer.set_fields(why, entry.offset, **place._asdict())
    else:
        # The two entries have their cluster and size in the same places.
        slot = blank(BITMAP_ENTRY).with_values(entry_type=entry_type, **place._asdict()).data
        writer.write(why, [Patch(_slot_for(writer, slot), slot)])
    if entry_type == UPCASE:
        writer.write("Its entry gets its checksum.", upcase_checksum_patches(writer.volume))


def _slot_for(writer: ExfatWriter, slot: bytes) -> int:
    """The entry's own slot if only its type is wrong, else the usual one, else any."""
    root = writer.volume.root
    listing = writer.volume.tree.listing(root)
    slots = listing.slots
    if not scan_directory(slots.data, is_root=True).is_clean:
        raise InputError("the root directory must be mended first")
    place_position = BITMAP_ENTRY["first_cluster"].offset
    for index, other in enumerate(split_slots(slots.data[: SLOT_SIZE * slots.end_index])):
        if other[0] == VOLUME_LABEL and other[place_position:] == slot[place_position:]:
            return slots.offset_of(index)
    usual_index = _USUAL_SLOT_INDICES[slot[0]]
    if usual_index >= len(slots.offsets) or slots.slot(usual_index)[0] & IN_USE:
        return writer.free_slots(root, 1)[0]
    fillers = {index: UNUSED_SLOT for index in range(usual_index) if slots.slot(index)[0] == END_MARK}
    if not slots.slot(0)[0] & IN_USE and all(entry.kind != "label" for entry in listing.entries):
        fillers[0] = _EMPTY_LABEL
    writer.write(
        "No end mark may stand before it.", (Patch(slots.offset_of(index), fillers[index]) for index in fillers)
    )
    return slots.offset_of(usual_index)


@REMEDIES.for_each("upcase-checksum")
def mend_upcase_table(writer: ExfatWriter, finding: Finding) -> None:
    volume = writer.volume
    if SystemFiles(volume).is_misplaced(UPCASE):
        raise InputError("the up-case table's entry is damaged, so a new checksum would only hide that")
    if is_likely_table(volume.upcase_data) and _fits_the_names(writer):
        writer.write("The table is plausible, so it gets its checksum.", upcase_checksum_patches(volume))
    else:
        _write_new_table(writer)


def _fits_the_names(writer: ExfatWriter) -> bool:
    volume = writer.volume
    cluster_map = volume.cluster_map()
    return all(
        Stream.unpack(volume.read(entry.slot_offsets[0], SLOT_SIZE), 0).name_hash == volume.name_hash(entry.name)
        for entry in cluster_map.entries
        if entry.slot_offsets and not entry.name.isascii() and entry.offset not in cluster_map.unsummed_offsets
    )


def _write_new_table(writer: ExfatWriter) -> None:
    volume = writer.volume
    table = recommended_table()
    clusters = volume.clusters_for(len(table))
    old = _old_table_clusters(writer)
    if old.clusters >= clusters:
        chain = old.part(0, clusters)
    elif Evidence(volume).is_bitmap_doubted:
        raise InputError("the bitmap must be mended before there is room for a new up-case table")
    else:
        chain = writer.find_free(clusters)
        # Some tools read the table as if it lay in one piece, and freeing blank lost clusters may make room for that.
        if len(chain.runs) > 1 and volume.cluster_map().total(State.LOST):
            raise InputError("the lost clusters must be settled before there is room for a new up-case table")
    writer.fill("A new up-case table is written.", chain, table)
    writer.release(old)
    writer.mark("The bitmap takes its clusters out of free space.", chain.runs, in_use=True)
    writer.write("The FAT links them.", writer.fat_patches([chain]))
    _enter(writer, UPCASE, Place(chain.runs[0].first, len(table)))
    writer.warnings.append("the up-case table is made anew as Windows writes it; the old one may have differed")


def _old_table_clusters(writer: ExfatWriter) -> Chain:
    """None unless they lie before the root: an entry that leads elsewhere may lead to a file's data."""
    volume = writer.volume
    entry = volume.system_entry(UPCASE)
    if entry is None or entry.first_cluster >= volume.root.first_cluster:
        return NO_CHAIN
    reading = volume.claims().reading(entry)
    if reading.doubt:
        raise InputError("the up-case table's chain must be mended first")
    return reading.chain
