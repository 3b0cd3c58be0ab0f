"""Repairs to the entries of directories."""

from datetime import datetime

from fatview.disk.fat.draft import Draft
from fatview.disk.fat.likeness import is_likely_slot, slot_cluster
from fatview.disk.model import Finding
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
from fatview.tasks.file_operations import new_slot
from fatview.tasks.repair.chains import check_owned, entry_of
from fatview.tasks.repair.lost import LostChains, rejoin_broken_name

_DOUBLE_BYTE_CODEPAGES = ("cp932", "cp936", "cp950")


def delete_slot(draft: Draft, finding: Finding) -> None:
    draft.mark_deleted("The slot is given up.", [finding.offset])


def zero_size(draft: Draft, finding: Finding) -> None:
    draft.set_fields("A directory has no size.", entry_of(draft, finding).offset, size=0)


def empty_label(draft: Draft, finding: Finding) -> None:
    draft.set_fields("A label has no data.", entry_of(draft, finding).offset, first_cluster=0, size=0)


def unlabel(draft: Draft, finding: Finding) -> None:
    record = draft.volume.slot_record(entry_of(draft, finding).offset)
    draft.set_fields("It is no label.", record.offset, attributes=record("attributes") & ~LABEL)


def clean_long_name_slot(draft: Draft, finding: Finding) -> None:
    draft.set_fields("These are always 0.", finding.offset, type=0, first_cluster=0)


def clear_name_flag(draft: Draft, finding: Finding) -> None:
    flags = draft.volume.read(finding.offset + 12, 1)[0] & ~NO_SHORT_NAME
    draft.write("The entry has no other name than its short one.", [Patch(finding.offset + 12, bytes([flags]))])


def give_new_short_name(draft: Draft, finding: Finding) -> None:
    volume, entry = draft.volume, entry_of(draft, finding)
    raw = volume.read(entry.offset, 11)
    for codepage in _DOUBLE_BYTE_CODEPAGES if finding.code == "bad-name" else ():
        if "\ufffd" not in (name := decode_short_name(raw, codepage, 0)) and not short_name_fault(raw, codepage):
            raise InputError(f"{entry.path} is the legal name {name} under --codepage {codepage[2:]}")
    slots = volume.listing(volume.parent_of(entry)).slots
    taken = {slots.slot(index)[:11] for index in range(slots.end_index)}
    short_name = alias_for(entry.short_name.strip(". ") or "NONAME", taken)
    draft.set_fields("The entry gets a legal name that no other has.", entry.offset, name=short_name)
    for offset in entry.slot_offsets:
        draft.set_fields("Its long name stays with it.", offset, checksum=short_name_checksum(short_name))


def write_dot(draft: Draft, finding: Finding) -> None:
    volume, directory = draft.volume, entry_of(draft, finding)
    is_first = finding.offset == volume.cluster_offset(directory.first_cluster)
    name, target = DOT if is_first else DOT_DOT, int(finding.expected.replace(",", ""))
    slot, occupant = volume.read(finding.offset, 32), volume.listing(directory).by_slot.get(finding.offset)
    is_mangled_dot = (
        not is_long_name_slot(slot) and slot_cluster(slot, volume.is_fat32) == target and slot[11] & DIRECTORY
    )
    if slot[:11] == name and not is_long_name_slot(slot):
        draft.set_fields(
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
        draft.mark_deleted("Another entry stands in its place, and moves.", held)
    draft.write(
        "The entry is written anew.",
        [Patch(finding.offset, new_slot(draft, name, DIRECTORY, target, 0, datetime.now()).data)],
    )
    if moved:
        if is_first and draft.volume.read(finding.offset + 32, 1)[0] in (END_MARK, DELETED_MARK):
            # Keep the second slot from being handed out; the next check points it right.
            draft.write(
                "'..' gets its slot.",
                [Patch(finding.offset + 32, new_slot(draft, DOT_DOT, DIRECTORY, 0, 0, datetime.now()).data)],
            )
        draft.write_entry(
            draft.free_slots(directory, len(moved)), moved[:-1], moved[-1], "The entry that was in the way."
        )


def settle_orphans(draft: Draft, finding: Finding) -> None:
    volume = draft.volume
    listing = volume.listing(entry_of(draft, finding))
    offsets = next((group for group in listing.orphan_offsets if finding.offset in group), (finding.offset,))
    following = listing.slots.offsets[listing.slots.offsets.index(offsets[-1]) + 1 :][:1]
    if not following and rejoin_broken_name(draft, offsets[-1]):
        return
    entry = listing.by_slot.get(following[0]) if following else None
    orders = [volume.read(offset, 1)[0] for offset in offsets]
    is_whole = orders == [len(orders) | LAST_SLOT, *range(len(orders) - 1, 0, -1)]
    if is_whole and entry and not entry.deleted and entry.kind in ("file", "dir") and not entry.slot_offsets:
        checksum = short_name_checksum(volume.read(entry.offset, 11))
        tied = volume.patched([Patch(offset + 13, bytes([checksum])) for offset in offsets])
        named = tied.entry_by_trail(entry.full_trail)
        if named and named.slot_offsets and not listing.find(named.name):
            for offset in offsets:
                draft.set_fields("The name is whole, so it is tied to the entry behind it.", offset, checksum=checksum)
            return
    draft.mark_deleted("The slots spell no whole name.", offsets)


def settle_past_end(draft: Draft, finding: Finding) -> None:
    listing, lost = draft.volume.listing(entry_of(draft, finding)), LostChains.of(draft)
    hidden = [each for each in listing.children if each.state == "past end"]
    # An entry whose chain is still there, and lost, was cut off by a stray zero.
    revived = [
        each for each in hidden if each.first_cluster in lost.lengths and draft.volume.read(each.offset, 1) != b"\xe5"
    ]
    kept = {offset for each in revived for offset in (*each.slot_offsets, each.offset)}
    slots = listing.slots
    for offset in (*slots.offsets[slots.end_index :: draft.volume.sector_size // 32], slots.offsets[-1]):
        check_owned(draft, finding.trail or (), offset)
    end = max((slots.offsets.index(each.offset) for each in revived), default=-1)
    indices = (
        index for index in range(slots.end_index, len(slots.offsets)) if index < end or slots.slot(index)[0] != END_MARK
    )
    draft.mark_deleted(
        "What stands behind the end mark is deleted, or comes back.",
        (slots.offsets[index] for index in indices if slots.offsets[index] not in kept),
    )
