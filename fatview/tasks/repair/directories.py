"""Repairs to the entries of directories."""

from datetime import datetime

from fatview.disk.fat.directory_heuristics import is_likely_slot, slot_cluster
from fatview.disk.fat.writer import FatWriter, new_slot
from fatview.disk.findings import Finding
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.directory import DIRECTORY, LABEL, LAST_SLOT, NO_SHORT_NAME, is_long_name_slot
from fatview.structures.names import (
    DELETED_MARK,
    DOT,
    DOT_DOT,
    END_MARK,
    alias_for,
    decode_short_name,
    short_name_checksum,
    short_name_fault,
)
from fatview.tasks.repair.chains import check_owned, entry_of
from fatview.tasks.repair.lost import LostChains, rejoin_broken_name

_DOUBLE_BYTE_CODEPAGES = ("cp932", "cp936", "cp950")


def delete_slot(writer: FatWriter, finding: Finding) -> None:
    writer.mark_deleted("The slot is given up.", [finding.offset])


def zero_size(writer: FatWriter, finding: Finding) -> None:
    writer.set_fields("A directory has no size.", entry_of(writer, finding).offset, size=0)


def empty_label(writer: FatWriter, finding: Finding) -> None:
    writer.set_fields("A label has no data.", entry_of(writer, finding).offset, first_cluster=0, size=0)


def unlabel(writer: FatWriter, finding: Finding) -> None:
    record = writer.volume.decoder.slot_record(entry_of(writer, finding).offset)
    writer.set_fields("It is no label.", record.offset, attributes=record("attributes") & ~LABEL)


def clean_long_name_slot(writer: FatWriter, finding: Finding) -> None:
    writer.set_fields("These are always 0.", finding.offset, type=0, first_cluster=0)


def clear_name_flag(writer: FatWriter, finding: Finding) -> None:
    flags = writer.volume.read(finding.offset + 12, 1)[0] & ~NO_SHORT_NAME
    writer.write("The entry has no other name than its short one.", [Patch(finding.offset + 12, bytes([flags]))])


def give_new_short_name(writer: FatWriter, finding: Finding) -> None:
    volume, entry = writer.volume, entry_of(writer, finding)
    raw = volume.read(entry.offset, 11)
    for codepage in _DOUBLE_BYTE_CODEPAGES if finding.code == "bad-name" else ():
        if "\ufffd" not in (name := decode_short_name(raw, codepage, 0)) and not short_name_fault(raw, codepage):
            raise InputError(f"{entry.path} is the legal name {name} under --codepage {codepage[2:]}")
    slots = volume.tree.listing(volume.tree.parent_of(entry)).slots
    taken = {slots.slot(index)[:11] for index in range(slots.end_index)}
    short_name = alias_for(entry.short_name.strip(". ") or "NONAME", taken)
    writer.set_fields("The entry gets a legal name that no other has.", entry.offset, name=short_name)
    for offset in entry.slot_offsets:
        writer.set_fields("Its long name stays with it.", offset, checksum=short_name_checksum(short_name))


def write_dot(writer: FatWriter, finding: Finding) -> None:
    volume, directory = writer.volume, entry_of(writer, finding)
    is_first = finding.offset == volume.cluster_offset(directory.first_cluster)
    name, target = DOT if is_first else DOT_DOT, finding.expected_number
    slot, occupant = volume.read(finding.offset, 32), volume.tree.listing(directory).by_slot.get(finding.offset)
    is_mangled_dot = (
        not is_long_name_slot(slot) and slot_cluster(slot, volume.is_fat32) == target and slot[11] & DIRECTORY
    )
    if slot[:11] == name and not is_long_name_slot(slot):
        writer.set_fields(
            "The entry is pointed where it belongs.", finding.offset, attributes=DIRECTORY, first_cluster=target
        )
        return
    moved: list[bytes] = []
    if (
        occupant
        and not occupant.deleted
        and occupant.kind in ("file", "dir")
        and not is_mangled_dot
        and is_likely_slot(volume.read(occupant.offset, 32))
    ):
        held = (*occupant.slot_offsets, occupant.offset)
        moved = [volume.read(offset, 32) for offset in held]
        writer.mark_deleted("Another entry stands in its place, and moves.", held)
    writer.write(
        "The entry is written anew.",
        [Patch(finding.offset, new_slot(name, DIRECTORY, datetime.now(), first_cluster=target))],
    )
    if moved:
        if is_first and writer.volume.read(finding.offset + 32, 1)[0] in (END_MARK, DELETED_MARK):
            # Keep the second slot from being handed out; the next check points it right.
            writer.write(
                "'..' gets its slot.",
                [Patch(finding.offset + 32, new_slot(DOT_DOT, DIRECTORY, datetime.now(), first_cluster=0))],
            )
        writer.write_entry("The entry that was in the way.", writer.free_slots(directory, len(moved)), moved)


def settle_orphans(writer: FatWriter, finding: Finding) -> None:
    volume = writer.volume
    listing = volume.tree.listing(entry_of(writer, finding))
    offsets = next((group for group in listing.orphan_offsets if finding.offset in group), (finding.offset,))
    following = listing.slots.offsets[listing.slots.offsets.index(offsets[-1]) + 1 :][:1]
    if not following and rejoin_broken_name(writer, offsets[-1]):
        return
    entry = listing.by_slot.get(following[0]) if following else None
    orders = [volume.read(offset, 1)[0] for offset in offsets]
    is_whole = orders == [len(orders) | LAST_SLOT, *range(len(orders) - 1, 0, -1)]
    if is_whole and entry and not entry.deleted and entry.kind in ("file", "dir") and not entry.slot_offsets:
        checksum = short_name_checksum(volume.read(entry.offset, 11))
        tied = volume.patched([Patch(offset + 13, bytes([checksum])) for offset in offsets])
        named = tied.tree.entry_at(entry.entry_offsets)
        if named and named.slot_offsets and not listing.find(named.name):
            for offset in offsets:
                writer.set_fields("The name is whole, so it is tied to the entry behind it.", offset, checksum=checksum)
            return
    writer.mark_deleted("The slots spell no whole name.", offsets)


def settle_past_end(writer: FatWriter, finding: Finding) -> None:
    listing, lost = writer.volume.tree.listing(entry_of(writer, finding)), LostChains.of(writer)
    hidden = [each for each in listing.children if each.state == "past end"]
    # An entry whose chain is still there, and lost, was cut off by a stray zero.
    revived = [
        each for each in hidden if each.first_cluster in lost.lengths and writer.volume.read(each.offset, 1) != b"\xe5"
    ]
    kept = {offset for each in revived for offset in (*each.slot_offsets, each.offset)}
    slots = listing.slots
    for offset in (*slots.offsets[slots.end_index :: writer.volume.sector_size // 32], slots.offsets[-1]):
        check_owned(writer, finding.entry_offsets or (), offset)
    end = max((slots.offsets.index(each.offset) for each in revived), default=-1)
    indices = (
        index for index in range(slots.end_index, len(slots.offsets)) if index < end or slots.slot(index)[0] != END_MARK
    )
    writer.mark_deleted(
        "What stands behind the end mark is deleted, or comes back.",
        (slots.offsets[index] for index in indices if slots.offsets[index] not in kept),
    )
