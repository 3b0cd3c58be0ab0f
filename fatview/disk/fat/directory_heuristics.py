"""Telling a directory from other data by its looks."""

from fatview.structures.directory import DIRECTORY, LAST_SLOT, MOST_SLOTS, is_long_name_slot
from fatview.structures.names import DELETED_MARK, DOT, DOT_DOT, END_MARK, short_name_checksum

_NEVER_IN_A_NAME = bytes(range(0x20)) + b'"*/:<>?'


def slot_cluster(slot: bytes, is_fat32: bool) -> int:
    return int.from_bytes(slot[26:28] + slot[20:22] * is_fat32, "little")


def dot_clusters(data: bytes, is_fat32: bool) -> tuple[int, int] | None:
    """Where '.' and '..' point, if the data begins with them."""
    if len(data) >= 64 and (data[:11], data[32:43]) == (DOT, DOT_DOT) and data[11] & data[43] & DIRECTORY:
        return slot_cluster(data, is_fat32), slot_cluster(data[32:], is_fat32)
    return None


def is_likely_slot(slot: bytes) -> bool:
    if is_long_name_slot(slot):
        return slot[26:28] == b"\0\0" and (slot[0] == DELETED_MARK or 1 <= slot[0] & ~LAST_SLOT <= MOST_SLOTS)
    name = slot[1:11] if slot[0] == 0x05 else slot[:11]
    # Text would pass for names, but it has no zero byte, and nearly every real entry has one.
    return slot[11] < 0x40 and slot[0] != 0x20 and name.translate(None, _NEVER_IN_A_NAME) == name and 0 in slot[12:]


def share_of_likely_slots(data: bytes) -> float:
    """The share of the slots before the end mark that look like entries; 0 if there are none."""
    marks = data[: len(data) // 32 * 32 : 32]
    used = len(marks) if END_MARK not in marks else marks.index(END_MARK)
    return sum(is_likely_slot(data[32 * index : 32 * index + 32]) for index in range(used)) / max(used, 1)


def could_be_directory(start: bytes) -> bool:
    """For the first sector of a subdirectory, which may be damaged."""
    return (
        start[:11] == DOT
        or start[32:43] == DOT_DOT
        or not start.strip(b"\0\xe5")
        or max(share_of_likely_slots(start), share_of_likely_slots(start[64:])) > 0.5
    )


def can_follow(last_slot: bytes, slot: bytes) -> bool:
    """Whether a directory could go on from one slot to the other: no end mark, and no long name broken off."""
    is_part, is_next_part = (
        len(each) == 32 and each[0] != DELETED_MARK and is_long_name_slot(each) for each in (last_slot, slot)
    )
    if len(last_slot) < 32 or len(slot) < 32 or last_slot[0] == END_MARK:
        return False
    if not is_part:
        return not is_next_part or bool(slot[0] & LAST_SLOT)
    if (order := last_slot[0] & ~LAST_SLOT) > 1:
        return is_next_part and (slot[0], slot[13]) == (order - 1, last_slot[13])
    return not is_next_part and short_name_checksum(slot[:11]) == last_slot[13]


def holds_slots(start: bytes) -> bool:
    """For the first sector of a later cluster of a directory."""
    return not any(start) or (share_of_likely_slots(start) > 0.5 and start[:11] != DOT)
