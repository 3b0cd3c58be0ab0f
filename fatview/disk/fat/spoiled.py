"""Sectors of a FAT directory that hold something other than entries: zeros, erased flash, junk, a USB command."""

from fatview.disk.entry import Slots
from fatview.disk.fat.directory_heuristics import SAMPLE_SIZE, is_likely_slot, share_of_likely_slots
from fatview.structures.directory import ATTRIBUTES_AT, CASE_FLAGS_AT, SLOT_SIZE, is_long_name_slot
from fatview.structures.names import DELETED_MARK, SHORT_NAME_SIZE

# The signature of a USB mass-storage command. Faulty card readers write the command in place of data, or before it.
USB_COMMAND = b"USBC"
# A deleted slot with nothing in it, which no listing shows.
WIPED_SLOT = bytes([DELETED_MARK]).ljust(SLOT_SIZE, b"\0")
_RESERVED_ATTRIBUTES = 0xC0
_LEGAL_ATTRIBUTES = bytes(range(0x40))
_CONTROLS = bytes(range(0x20))
_SLOTS_IN_A_SAMPLE = SAMPLE_SIZE // SLOT_SIZE
# A few damaged entries have findings of their own, and keep their data. Junk leaves hardly a slot that could be one.
_LEAST_JUNK_SLOTS = _SLOTS_IN_A_SAMPLE // 2
_LEAST_JUNK_SHARE = 0.75


def holds_entries(sector: bytes) -> bool:
    return share_of_likely_slots(sector) > 0.5


def has_entries_anywhere(data: bytes) -> bool:
    return any(holds_entries(data[start : start + SAMPLE_SIZE]) for start in range(0, len(data), SAMPLE_SIZE))


def is_usb_command(sector: bytes) -> bool:
    """The command has 31 bytes, and among them a length, whose zero bytes no name has."""
    return sector.startswith(USB_COMMAND) and not is_likely_slot(sector[:SLOT_SIZE])


def _is_junk_slot(slot: bytes) -> bool:
    if is_long_name_slot(slot):
        return not is_likely_slot(slot)
    name = slot[1:SHORT_NAME_SIZE]
    has_controls = name.translate(None, _CONTROLS) != name
    return bool(slot[ATTRIBUTES_AT] & _RESERVED_ATTRIBUTES) or has_controls or 0 not in slot[CASE_FLAGS_AT:]


def is_spoiled(sector: bytes) -> bool:
    slots = [sector[start : start + SLOT_SIZE] for start in range(0, len(sector), SLOT_SIZE)]
    used = [slot for slot in slots if any(slot[1:])]
    junk = sum(map(_is_junk_slot, used))
    return is_usb_command(sector) or (junk >= _LEAST_JUNK_SLOTS and junk >= _LEAST_JUNK_SHARE * len(used))


def _may_be_spoiled(slots: Slots) -> bool:
    """Quick, as it is asked of every directory."""
    data = slots.data
    used_size = slots.end_index * SLOT_SIZE
    rest_of_sector = data[used_size : used_size - used_size % SAMPLE_SIZE + SAMPLE_SIZE]
    return (
        bool(data[ATTRIBUTES_AT:used_size:SLOT_SIZE].translate(None, _LEGAL_ATTRIBUTES))
        or rest_of_sector.count(0) < len(rest_of_sector)
        or data.startswith(USB_COMMAND, used_size - used_size % SAMPLE_SIZE)
        or not used_size
    )


def without_junk(slots: Slots, *, is_root: bool, largest_size: int) -> Slots:
    """With the junk of spoiled sectors read as wiped slots, so that it is neither an entry nor an end mark."""
    if not _may_be_spoiled(slots):
        return slots
    data = bytearray(slots.data)
    spoiled_offsets = []
    # A subdirectory begins with '.', so zeros there are no end mark if entries follow.
    is_start_blank = not is_root
    for start in range(0, len(data), SAMPLE_SIZE):
        sector = slots.data[start : start + SAMPLE_SIZE]
        is_start_blank = is_start_blank and not any(sector)
        if is_start_blank and not start and not has_entries_anywhere(slots.data):
            break
        if is_start_blank or _is_spoiled_in_use(sector):
            spoiled_offsets.append(slots.offset_of(start // SLOT_SIZE))
            data[start : start + SAMPLE_SIZE] = _cleaned(sector, largest_size)
        elif 0 in sector[::SLOT_SIZE]:
            break
    return Slots(slots.extents, bytes(data), slots.problem, spoiled_offsets) if spoiled_offsets else slots


def _is_spoiled_in_use(sector: bytes) -> bool:
    """What follows an end mark may be anything, as not every driver clears a new cluster."""
    end_index = sector[::SLOT_SIZE].find(0)
    if end_index > 0 and share_of_likely_slots(sector) == 1:
        return False
    is_end_slot_blank = end_index == 0 and not any(sector[:SLOT_SIZE])
    return not is_end_slot_blank and is_spoiled(sector)


def _cleaned(sector: bytes, largest_size: int) -> bytes:
    """One random slot in 300 looks like an entry, but next to none has a size that the volume could hold as well."""
    kept = []
    for start in range(0, len(sector), SLOT_SIZE):
        slot = sector[start : start + SLOT_SIZE]
        is_possible = is_long_name_slot(slot) or int.from_bytes(slot[-4:], "little") <= largest_size
        kept.append(slot if slot[0] and is_likely_slot(slot) and is_possible else WIPED_SLOT)
    return b"".join(kept)
