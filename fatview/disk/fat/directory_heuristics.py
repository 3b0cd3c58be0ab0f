"""Telling a directory from other data by its looks."""

from fatview.structures.directory import (
    ATTRIBUTES_AT,
    CASE_FLAGS_AT,
    CHECKSUM_AT,
    DIRECTORY,
    HIGH_WORD_BYTES,
    LAST_SLOT,
    LOW_WORD_BYTES,
    MOST_SLOTS,
    SLOT_SIZE,
    is_long_name_slot,
)
from fatview.structures.names import (
    DELETED_MARK,
    DOT,
    DOT_DOT,
    E5_STAND_IN,
    END_MARK,
    SHORT_NAME_SIZE,
    short_name_checksum,
)
from fatview.units import round_down

# How much of a cluster is judged: the usual sector, which damage tends to spare or spoil as a whole.
SAMPLE_SIZE = 512
# '.' and '..', with which every subdirectory begins. FAT specification, section 6.5.
DOTS_SIZE = 2 * SLOT_SIZE
# Fewer than section 6.1 forbids, since real systems have written the others.
_NEVER_IN_A_NAME = bytes(range(0x20)) + b'"*/:<>?'
_RESERVED_ATTRIBUTES = 0xC0
# Other data has next to no likely slots, and a damaged directory keeps most of its own.
_LEAST_LIKELY_SHARE = 0.5


def slot_cluster(slot: bytes, is_fat32: bool) -> int:
    high_word = slot[HIGH_WORD_BYTES] if is_fat32 else b""
    return int.from_bytes(slot[LOW_WORD_BYTES] + high_word, "little")


def dot_clusters(data: bytes, is_fat32: bool) -> tuple[int, int] | None:
    """Where '.' and '..' point, if the data begins with them."""
    if len(data) < DOTS_SIZE or not data.startswith(DOT) or not data.startswith(DOT_DOT, SLOT_SIZE):
        return None
    dot = data[:SLOT_SIZE]
    dot_dot = data[SLOT_SIZE:DOTS_SIZE]
    if not dot[ATTRIBUTES_AT] & dot_dot[ATTRIBUTES_AT] & DIRECTORY:
        return None
    return slot_cluster(dot, is_fat32), slot_cluster(dot_dot, is_fat32)


def is_likely_slot(slot: bytes) -> bool:
    if is_long_name_slot(slot):
        has_order = slot[0] == DELETED_MARK or 1 <= slot[0] & ~LAST_SLOT <= MOST_SLOTS
        return has_order and slot[LOW_WORD_BYTES] == b"\0\0"
    if slot[ATTRIBUTES_AT] & _RESERVED_ATTRIBUTES or slot.startswith(b" "):
        return False
    name = slot[1:SHORT_NAME_SIZE] if slot[0] == E5_STAND_IN else slot[:SHORT_NAME_SIZE]
    # Text would pass for names, but it has no zero byte, and nearly every real entry has one.
    return name.translate(None, _NEVER_IN_A_NAME) == name and 0 in slot[CASE_FLAGS_AT:]


def share_of_likely_slots(data: bytes) -> float:
    """The share of the slots before the end mark that look like entries; 0 if there are none."""
    first_bytes = data[: round_down(len(data), SLOT_SIZE) : SLOT_SIZE]
    used_slots = first_bytes.index(END_MARK) if END_MARK in first_bytes else len(first_bytes)
    starts = range(0, used_slots * SLOT_SIZE, SLOT_SIZE)
    return sum(is_likely_slot(data[start : start + SLOT_SIZE]) for start in starts) / max(used_slots, 1)


def may_be_a_files_end(start: bytes) -> bool:
    """A file's last few bytes and the zeros behind them may pass for an entry, but no field follows those zeros."""
    return 0 not in start.rstrip(b"\0")


def could_be_directory(start: bytes) -> bool:
    """For the first sector of a subdirectory, which may be damaged."""
    return (
        start.startswith(DOT)
        or start.startswith(DOT_DOT, SLOT_SIZE)
        or not start.strip(bytes((END_MARK, DELETED_MARK)))
        or share_of_likely_slots(start) > _LEAST_LIKELY_SHARE
        or share_of_likely_slots(start[DOTS_SIZE:]) > _LEAST_LIKELY_SHARE
    )


def holds_slots(start: bytes) -> bool:
    """For the first sector of a later cluster of a directory."""
    return not any(start) or (share_of_likely_slots(start) > _LEAST_LIKELY_SHARE and not start.startswith(DOT))


def can_follow(last_slot: bytes, slot: bytes) -> bool:
    """Whether a directory could go on from one slot to the other: no end mark, and no long name broken off.

    A long name's slots count down to 1 and carry their entry's checksum. FAT specification, sections 7.1 and 7.2.
    """
    if len(last_slot) < SLOT_SIZE or len(slot) < SLOT_SIZE or last_slot[0] == END_MARK:
        return False
    if not _is_live_name_part(last_slot):
        return not _is_live_name_part(slot) or bool(slot[0] & LAST_SLOT)
    order = last_slot[0] & ~LAST_SLOT
    checksum = last_slot[CHECKSUM_AT]
    if order > 1:
        return _is_live_name_part(slot) and slot[0] == order - 1 and slot[CHECKSUM_AT] == checksum
    return not _is_live_name_part(slot) and short_name_checksum(slot) == checksum


def _is_live_name_part(slot: bytes) -> bool:
    return len(slot) == SLOT_SIZE and slot[0] != DELETED_MARK and is_long_name_slot(slot)
