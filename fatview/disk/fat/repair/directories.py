"""Repairs to the fields and places of directory entries."""

from collections.abc import Sequence

from fatview.disk import clock
from fatview.disk.claims import Strength
from fatview.disk.entry import Entry, Listing
from fatview.disk.fat.directory_heuristics import slot_cluster
from fatview.disk.fat.repair.remedies import REMEDIES, entry_of
from fatview.disk.fat.spelling import new_slot
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.disk.model import field_patches
from fatview.storage.snapshot import Patch
from fatview.structures.directory import (
    ATTRIBUTES_AT,
    CASE_FLAGS_AT,
    DIRECTORY,
    LABEL,
    NO_SHORT_NAME,
    SLOT_SIZE,
    is_long_name_slot,
)
from fatview.structures.names import DELETED_MARK, DOT, DOT_DOT, END_MARK


def _entry_offsets(findings: Sequence[Finding]) -> list[int]:
    return [finding.entry_offsets[-1] for finding in findings if finding.entry_offsets]


def _set_in_all(writer: FatWriter, why: str, slot_offsets: Sequence[int], **values: int) -> None:
    records = (writer.original.decoder.slot_record(offset).with_values(**values) for offset in slot_offsets)
    writer.write(why, (patch for record in records for patch in field_patches(record, *values)))


def _clear_bits(writer: FatWriter, why: str, offsets: Sequence[int], bits: int) -> None:
    writer.write(why, (Patch(offset, bytes([writer.original.read(offset, 1)[0] & ~bits])) for offset in offsets))


@REMEDIES.for_all("stray-dot")
def delete_stray_dots(writer: FatWriter, findings: Sequence[Finding]) -> None:
    writer.mark_deleted("The slot is given up.", (finding.offset for finding in findings))


@REMEDIES.for_all("directory-size")
def zero_sizes(writer: FatWriter, findings: Sequence[Finding]) -> None:
    _set_in_all(writer, "A directory has no size.", _entry_offsets(findings), size=0)


@REMEDIES.for_all("label-with-data")
def empty_label(writer: FatWriter, findings: Sequence[Finding]) -> None:
    _set_in_all(writer, "A label has no data.", _entry_offsets(findings), first_cluster=0, size=0)


@REMEDIES.for_all("long-name-field")
def clean_long_name_slots(writer: FatWriter, findings: Sequence[Finding]) -> None:
    _set_in_all(writer, "These are always 0.", [finding.offset for finding in findings], type=0, first_cluster=0)


@REMEDIES.for_all("stray-label")
def unlabel(writer: FatWriter, findings: Sequence[Finding]) -> None:
    _clear_bits(writer, "It is no label.", [offset + ATTRIBUTES_AT for offset in _entry_offsets(findings)], LABEL)


@REMEDIES.for_all("name-flag")
def clear_name_flags(writer: FatWriter, findings: Sequence[Finding]) -> None:
    offsets = [finding.offset + CASE_FLAGS_AT for finding in findings]
    _clear_bits(writer, "The entry has no other name than its short one.", offsets, NO_SHORT_NAME)


@REMEDIES.for_each("dot-entry")
def write_dot(writer: FatWriter, finding: Finding) -> None:
    volume = writer.volume
    directory = entry_of(writer, finding)
    is_first = finding.offset == volume.cluster_offset(directory.first_cluster)
    name = DOT if is_first else DOT_DOT
    target = finding.expected_number
    slot = volume.read(finding.offset, SLOT_SIZE)
    if slot.startswith(name) and not is_long_name_slot(slot):
        why = "The entry is pointed where it belongs."
        writer.set_fields(why, finding.offset, attributes=DIRECTORY, first_cluster=target)
        return
    held_offsets = _entry_in_the_way(volume, directory, finding.offset, target)
    moved = [volume.read(offset, SLOT_SIZE) for offset in held_offsets]
    writer.mark_deleted("Another entry stands in its place, and moves.", held_offsets)
    dot = new_slot(name, DIRECTORY, clock.now(), first_cluster=target)
    writer.write("The entry is written anew.", [Patch(finding.offset, dot)])
    if moved:
        second_offset = finding.offset + SLOT_SIZE
        if is_first and writer.volume.read(second_offset, 1)[0] in (END_MARK, DELETED_MARK):
            # Keep the second slot from being handed out; the next check points it right.
            writer.write("'..' gets its slot.", [Patch(second_offset, new_slot(DOT_DOT, DIRECTORY, clock.now()))])
        writer.write_entry("The entry that was in the way.", writer.free_slots(directory, len(moved)), moved)


def _entry_in_the_way(volume: FatVolume, directory: Entry, offset: int, target: int) -> tuple[int, ...]:
    """The slots of the file or directory that stands where a '.' or '..' for this cluster belongs."""
    slot = volume.read(offset, SLOT_SIZE)
    is_directory = not is_long_name_slot(slot) and slot[ATTRIBUTES_AT] & DIRECTORY
    is_mangled_dot = is_directory and slot_cluster(slot, volume.is_fat32) == target
    occupant = volume.tree.listing(directory).by_slot.get(offset)
    if is_mangled_dot or not occupant or occupant.deleted or occupant.kind not in ("file", "dir"):
        return ()
    return (*occupant.slot_offsets, occupant.offset)


@REMEDIES.for_each("past-end")
def settle_past_end(writer: FatWriter, finding: Finding) -> None:
    listing = writer.original.tree.listing(entry_of(writer, finding))
    slots = listing.slots
    kept = {offset for entry in _cut_off(writer.original, listing) for offset in (*entry.slot_offsets, entry.offset)}
    last_kept = max((index for index, offset in enumerate(slots.offsets) if offset in kept), default=-1)
    indices = range(slots.end_index, len(slots.offsets))
    offsets = (slots.offsets[index] for index in indices if index < last_kept or slots.slot(index)[0] != END_MARK)
    why = "What stands behind the end mark is deleted, or comes back."
    writer.mark_deleted(why, (offset for offset in offsets if offset not in kept))


def _cut_off(volume: FatVolume, listing: Listing) -> list[Entry]:
    """An entry whose chain is still there, and lost, was cut off by stray zeros. So were the empty files among them."""
    claims = volume.claims()
    hidden = [child for child in listing.children if child.state == "past end"]
    hidden = [entry for entry in hidden if volume.read(entry.offset, 1)[0] != DELETED_MARK]
    lost_firsts = set(claims.cluster_map.lost_chains()[0].tolist())
    with_chains = {
        entry.offset
        for entry in hidden
        if entry.first_cluster in lost_firsts and claims.strength_at(entry.first_cluster) == Strength.LOST
    }
    if not with_chains:
        return []
    return [entry for entry in hidden if entry.offset in with_chains or not (entry.size or entry.first_cluster)]
