"""From a FAT directory's slots to its entries."""

import struct

from fatview.disk.entry import Entry, EntryKind, EntryState, Listing, Slots
from fatview.disk.fat.likeness import is_likely_slot
from fatview.structures.codecs import decode_utf16
from fatview.structures.directory import DIRECTORY, LABEL, LAST_SLOT, LONG_NAME, LONG_NAME_MASK, MOST_SLOTS, slot_text
from fatview.structures.names import (
    DELETED_MARK,
    DOT,
    DOT_DOT,
    END_MARK,
    ILLEGAL_IN_SHORT_NAME,
    decode_label,
    decode_short_name,
    first_byte_for_checksum,
    short_name_checksum,
)

# Name, attributes, case flags, creation in two parts, access date, high cluster word, modification, low word, size.
_SLOT = struct.Struct("<11sBBBIHHIHI")
_CHECKSUM = 13


def parse_listing(directory: Entry, slots: Slots, codepage: str, is_fat32: bool) -> Listing:
    data, offsets = slots.data, slots.offsets
    folder, trail = directory.children_folder, directory.full_trail
    usual_state: EntryState = "deleted" if directory.deleted else "live"
    entries: list[Entry] = []
    orphans: list[tuple[int, ...]] = []
    waiting: list[int] = []

    def give_up(indices: list[int]) -> None:
        if usual_state == "live" and (
            live := [offsets[index] for index in indices if data[32 * index] != DELETED_MARK]
        ):
            orphans.append(tuple(live))

    used = data[: -(-len(data.rstrip(b"\0")) // 32) * 32]
    for index, fields in enumerate(_SLOT.iter_unpack(used)):
        raw, attributes, case, fine, created, accessed, high, modified, low, size = fields
        if raw[0] == END_MARK:
            give_up(waiting)
            usual_state, waiting = "past end", []
            continue
        if attributes & LONG_NAME_MASK == LONG_NAME:
            waiting.append(index)
            continue
        state = "deleted" if raw[0] == DELETED_MARK and usual_state == "live" else usual_state
        if state == "past end" and (len(set(raw)) == 1 or not is_likely_slot(slots.slot(index))):
            waiting = []
            continue  # Past the end lies whatever the cluster held before; only likely entries are shown.
        kind: EntryKind = "dir" if attributes & DIRECTORY else "label" if attributes & LABEL else "file"
        if raw in (DOT, DOT_DOT):
            kind = "dot"
        name = ""
        slot_offsets: tuple[int, ...] = ()
        if waiting:
            if kind in ("file", "dir"):
                is_deleted = raw[0] == DELETED_MARK
                own = _deleted_slots(data, waiting) if is_deleted else _live_slots(data, waiting, raw)
                name = decode_utf16(b"".join([slot_text(data[32 * each : 32 * each + 32]) for each in reversed(own)]))
                name = name.rstrip("\uffff")
                if name and is_deleted:
                    first = first_byte_for_checksum(raw, data[32 * own[0] + _CHECKSUM])
                    raw, name = (bytes([first]) + raw[1:], name) if _could_begin(name, first) else (raw, "")
                if name:
                    slot_offsets, waiting = tuple([offsets[each] for each in own]), waiting[: -len(own)]
            if waiting:
                give_up(waiting)
                waiting = []
        short = decode_label(raw, codepage) if kind == "label" else decode_short_name(raw, codepage)
        name = name or (decode_short_name(raw, codepage, case) if case and kind != "label" else short)
        cluster = high << 16 | low if is_fat32 else low
        size = 0 if kind == "dir" else size
        entries.append(
            Entry(
                name,
                short,
                kind,
                state,
                offsets[index],
                cluster,
                size,
                folder,
                trail,
                slot_offsets,
                modified << 8,
                accessed << 24,
                created << 8 | fine,
            )
        )
    give_up(waiting)
    return Listing(slots, entries, orphans)


def _live_slots(data: bytes, waiting: list[int], raw: bytes) -> list[int]:
    """Of the slots in front of an entry, those that spell its long name."""
    checksum = short_name_checksum(raw)
    for order, index in enumerate(reversed(waiting[-MOST_SLOTS:]), 1):
        stored_order = data[32 * index]
        if stored_order & ~LAST_SLOT != order or data[32 * index + _CHECKSUM] != checksum:
            break
        if stored_order & LAST_SLOT:
            return waiting[-order:]
    return []


def _deleted_slots(data: bytes, waiting: list[int]) -> list[int]:
    """Deleting wipes the order bytes, so the name runs back to its terminator, or as far as one checksum does."""
    checksum, own = data[32 * waiting[-1] + _CHECKSUM], 0
    for index in reversed(waiting[-MOST_SLOTS:]):
        slot = data[32 * index : 32 * index + 32]
        if slot[_CHECKSUM] != checksum:
            break
        own += 1
        if slot[30:] in (b"\0\0", b"\xff\xff") or (slot[0] != DELETED_MARK and slot[0] & LAST_SLOT):
            break
    return waiting[-own:]


def _could_begin(long_name: str, first_byte: int) -> bool:
    """Whether a short name made for this long name could begin with this byte."""
    letter = long_name.lstrip(". ")[:1].upper()
    if letter.isascii() and letter not in ILLEGAL_IN_SHORT_NAME:
        return chr(first_byte) == letter or chr(first_byte) == "_"
    return first_byte > 0x20 and chr(first_byte) not in ILLEGAL_IN_SHORT_NAME and not 0x61 <= first_byte <= 0x7A
