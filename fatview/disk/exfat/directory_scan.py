"""Accounting for every slot of a directory, whatever has happened to it.

A listing shows what a driver would. A scan goes on behind the end mark, and sorts what it meets into whole sets,
sets that a checksum shows how to mend, remnants of sets, and junk. Sections are those of the exFAT specification.
"""

import re
from enum import Enum, auto
from typing import NamedTuple

from fatview.disk.exfat.entry_sets import (
    COUNT_POSITION,
    SLOTS_BEFORE_NAME,
    Stream,
    has_right_checksum,
    is_well_formed,
    stream_flags,
)
from fatview.disk.exfat.listing import is_root_entry
from fatview.storage.device import BLOCK_SIZE
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat_directory import (
    BENIGN,
    FILE,
    NAME,
    SECONDARY,
    STREAM,
    VOLUME_GUID,
    VOLUME_LABEL,
)

_IN_USE_TYPE = re.compile(b"[\x80-\xff]")
_SLOTS_IN_A_BLOCK = BLOCK_SIZE // SLOT_SIZE
# Faulty card readers write the USB command that should have stored a sector in front of that sector.
_USB_COMMAND = b"USBC"
_SECTOR_SIZES = (512, 4096)
_ERASED = 0xFF
# A GUID entry's count, flags and reserved field begin here, and are zero (section 7.5).
_ZERO_IN_A_GUID_ENTRY = (1, 4, 22)


class SetState(Enum):
    WHOLE = auto()
    # Well formed, but its checksum is wrong.
    UNSUMMED = auto()
    # One entry's type or the count is wrong, or a sector was pushed into it. Put right, it matches its checksum.
    MENDABLE = auto()
    # The stream survives, but the file entry or some of the name does not.
    REMNANT = auto()


class FoundSet(NamedTuple):
    state: SetState
    # The slots that it lies in.
    indices: tuple[int, ...]
    # For a mendable set, as they should be.
    slots: bytes

    @property
    def stream(self) -> Stream:
        return Stream.unpack(self.slots, 0 if self.slots[0] == STREAM else SLOT_SIZE)


class DirectoryScan(NamedTuple):
    # Those of files and directories, in order.
    sets: list[FoundSet]
    # The slots of the label, the system files and benign primary entries.
    other_indices: list[int]
    # Slots that are marked as in use, and belong to nothing.
    junk_indices: list[int]
    end_index: int

    def is_listed(self, found: FoundSet) -> bool:
        """Whether a driver meets it as it should be."""
        return found.state in (SetState.WHOLE, SetState.UNSUMMED) and found.indices[0] < self.end_index

    @property
    def unlisted(self) -> list[FoundSet]:
        return [found for found in self.sets if not self.is_listed(found)]

    @property
    def is_clean(self) -> bool:
        is_hidden = any(index > self.end_index for index in self.other_indices)
        return not (self.junk_indices or is_hidden or self.unlisted)


def scan_directory(data: bytes, is_root: bool = False) -> DirectoryScan:
    types = data[::SLOT_SIZE]
    scan = DirectoryScan([], [], [], types.find(0) if 0 in types else len(types))
    taken_up_to = 0
    while match := _IN_USE_TYPE.search(types, taken_up_to):
        index = match.start()
        # A file entry whose in-use bit is off has been passed over.
        earliest = max(index - 1, taken_up_to)
        if found := _set_at(data, index, earliest):
            scan.sets.append(found)
            taken_up_to = found.indices[-1] + 1
        elif slot_count := _other_set_length(data, index, is_root):
            taken_up_to = index + slot_count
            scan.other_indices.extend(range(index, taken_up_to))
        else:
            scan.junk_indices.append(index)
            taken_up_to = index + 1
    return _without_false_labels(scan, data)


def _slots(data: bytes, index: int, count: int) -> bytes:
    return data[SLOT_SIZE * index : SLOT_SIZE * (index + count)]


def _stated_length(data: bytes, index: int) -> int:
    return 1 + data[SLOT_SIZE * index + COUNT_POSITION]


def _found(state: SetState, index: int, slots: bytes) -> FoundSet:
    return FoundSet(state, tuple(range(index, index + len(slots) // SLOT_SIZE)), slots)


def _set_at(data: bytes, index: int, earliest: int) -> FoundSet | None:
    slots = _slots(data, index, _stated_length(data, index))
    is_in_shape = is_well_formed(slots)
    if is_in_shape and has_right_checksum(slots):
        return _found(SetState.WHOLE, index, slots)
    for start in range(earliest, index + 1):
        if mended := _with_right_types(data, start):
            return _found(SetState.MENDABLE, start, mended)
    if slots[0] == FILE and (joined := _joined_across_command(data, index)):
        return joined
    # Erased slots pass for secondary entries.
    if is_in_shape and _ERASED not in slots[::SLOT_SIZE]:
        return _found(SetState.UNSUMMED, index, slots)
    return _remnant_at(data, index)


def _with_right_types(data: bytes, index: int) -> bytes | None:
    """The set that begins here, if one type or its count is all that keeps it from matching its checksum."""
    opening = _slots(data, index, SLOTS_BEFORE_NAME + 1)
    if len(opening) <= SLOTS_BEFORE_NAME * SLOT_SIZE or (opening[0] != FILE and opening[SLOT_SIZE] != STREAM):
        return None
    required = bytes((FILE, STREAM)) + bytes([NAME]) * Stream.unpack(opening).name_slot_count
    stated = _slots(data, index, _stated_length(data, index))
    types = stated[::SLOT_SIZE]
    wrong = [member for member, (found, right) in enumerate(zip(types, required, strict=False)) if found != right]
    trials = []
    if len(wrong) == 1:
        trials.append(_with_byte(stated, SLOT_SIZE * wrong[0], required[wrong[0]]))
    elif not wrong:
        # A vendor's entry, whose type only the checksum knows.
        for member in range(len(required), len(types)):
            trials += [_with_byte(stated, SLOT_SIZE * member, types[member] ^ 1 << bit) for bit in (6, 7)]
    counts = {len(required) - 1, *(opening[COUNT_POSITION] ^ 1 << bit for bit in range(8))}
    trials += [_with_byte(_slots(data, index, 1 + count), COUNT_POSITION, count) for count in sorted(counts)]
    return next((trial for trial in trials if is_well_formed(trial) and has_right_checksum(trial)), None)


def _with_byte(slots: bytes, position: int, value: int) -> bytes:
    return slots[:position] + bytes([value]) + slots[position + 1 :]


def _joined_across_command(data: bytes, index: int) -> FoundSet | None:
    length = _stated_length(data, index)
    next_block = index - index % _SLOTS_IN_A_BLOCK + _SLOTS_IN_A_BLOCK
    for gap in range(next_block, index + length, _SLOTS_IN_A_BLOCK):
        if not data.startswith(_USB_COMMAND, SLOT_SIZE * gap):
            continue
        for sector_size in _SECTOR_SIZES:
            rest = gap + sector_size // SLOT_SIZE
            rest_length = length - (gap - index)
            slots = _slots(data, index, gap - index) + _slots(data, rest, rest_length)
            if is_well_formed(slots) and has_right_checksum(slots):
                return FoundSet(SetState.MENDABLE, (*range(index, gap), *range(rest, rest + rest_length)), slots)
    return None


def _remnant_at(data: bytes, index: int) -> FoundSet | None:
    has_head = data[SLOT_SIZE * index] == FILE
    stream_index = index + 1 if has_head else index
    slot = _slots(data, stream_index, 1)
    if not slot or not _is_likely_stream(slot):
        return None
    following = _slots(data, stream_index + 1, Stream.unpack(slot, 0).name_slot_count)[::SLOT_SIZE]
    name_count = len(following) - len(following.lstrip(bytes([NAME])))
    return _found(SetState.REMNANT, index, _slots(data, index, stream_index + 1 + name_count - index))


def _is_likely_stream(slot: bytes) -> bool:
    """With no checksum to go by: its type, its flags and its seven reserved bytes must be as a driver writes them."""
    stream = Stream.unpack(slot, 0)
    return stream.pack() == slot and stream.flags == stream_flags(stream.is_contiguous) and stream.name_length > 0


def _other_set_length(data: bytes, index: int, is_root: bool) -> int:
    """How many slots from here make a set that is no file's; 0 if none do."""
    slot = _slots(data, index, 1)
    if is_root and is_root_entry(slot):
        return 1
    if slot[0] & (SECONDARY | BENIGN) != BENIGN:
        return 0
    slots = _slots(data, index, _stated_length(data, index))
    if has_right_checksum(slots):
        return len(slots) // SLOT_SIZE
    # TexFAT's padding (section 7.10) is not defined, so a blank entry needs no checksum.
    is_guid = slot[0] == VOLUME_GUID and not any(slot[position] for position in _ZERO_IN_A_GUID_ENTRY)
    return 1 if is_guid or not any(slot[1:]) else 0


def _without_false_labels(scan: DirectoryScan, data: bytes) -> DirectoryScan:
    """A label has no checksum. In a sector with junk, one whose last, reserved byte is set is junk too."""
    spoiled_blocks = {index // _SLOTS_IN_A_BLOCK for index in scan.junk_indices}
    for index in list(scan.other_indices):
        slot = _slots(data, index, 1)
        if slot[0] == VOLUME_LABEL and slot[-1] and index // _SLOTS_IN_A_BLOCK in spoiled_blocks:
            scan.other_indices.remove(index)
            scan.junk_indices.append(index)
    scan.junk_indices.sort()
    return scan
