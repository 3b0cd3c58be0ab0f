"""Writing to a FAT12, FAT16 or FAT32 volume."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from fatview.disk import clock
from fatview.disk.chain import Chain
from fatview.disk.entry import Entry, Slots
from fatview.disk.fat.companions import boot_copies, free_count_patches
from fatview.disk.model import field_patches
from fatview.disk.writer import NewEntry, VolumeWriter, cluster_words, entry_words, fat_stretches
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.boot import NO_LABEL
from fatview.structures.dates import Stamp
from fatview.structures.directory import DIRECTORY, LABEL, LAST_SLOT, LONG_NAME_SLOT, SLOT_SIZE, long_name_slots
from fatview.structures.fat import FREE
from fatview.structures.names import (
    DELETED_MARK,
    DOT,
    DOT_DOT,
    E5_STAND_IN,
    LOWER_BASE,
    LOWER_EXTENSION,
    alias_for,
    check_long_name_length,
    decode_short_name,
    encode_label,
    exact_short_name,
    first_byte_for_checksum,
    short_name_checksum,
)
from fatview.text import count, fold

if TYPE_CHECKING:
    from fatview.disk.cluster_map import Mask
    from fatview.disk.fat.volume import FatVolume
    from fatview.disk.remedies import Remedy

SHORT_NAME_SIZE = 11
CHECKSUM_POSITION = LONG_NAME_SLOT["checksum"].offset
# Name, attributes, case flags, creation (10 ms steps, time, date), access date, high cluster word, modification (time,
# date), low cluster word, size.
_SLOT = struct.Struct("<11sBBBHHHHHHHI")
_IS_DELETED = bytes(first_byte == DELETED_MARK for first_byte in range(256))


def new_slot(
    short_name: bytes, attributes: int, when: datetime, *, first_cluster: int = 0, size: int = 0, case_flags: int = 0
) -> bytes:
    date, time, fine = Stamp.of(clock.storable_time(when)).pack()
    high, low = divmod(first_cluster, 1 << 16)
    return _SLOT.pack(short_name, attributes, case_flags, fine, time, date, date, high, time, date, low, size)


def dot_slots(cluster: int, parent: Entry, when: datetime) -> bytes:
    """'..' holds 0 for the root, on FAT32 too."""
    parent_cluster = 0 if parent.is_root else parent.first_cluster
    dot = new_slot(DOT, DIRECTORY, when, first_cluster=cluster)
    return dot + new_slot(DOT_DOT, DIRECTORY, when, first_cluster=parent_cluster)


class _Names:
    """The names that a directory holds. Each new one must differ from them all, and joins them."""

    def __init__(self, volume: "FatVolume", directory: Entry, leaving_offset: int | None = None) -> None:
        self._volume = volume
        self._directory = directory
        children = volume.tree.listing(directory).children
        others = [child for child in children if not child.deleted and child.offset != leaving_offset]
        self._folded = {fold(name) for other in others for name in (other.name, other.short_name)}
        self.short_names = {volume.read(other.offset, SHORT_NAME_SIZE) for other in others}

    def add(self, name: str) -> tuple[list[bytes], bytes, int]:
        """The long-name slots, short name and case flags that spell it."""
        check_long_name_length(name)
        if fold(name) in self._folded:
            raise InputError(f"{self._volume.id}:{self._directory.path} already holds '{name}'")
        exact = exact_short_name(name, self._volume.codepage)
        short_name, case_flags = exact or (alias_for(name, self.short_names), 0)
        self._folded.add(fold(name))
        if not exact:
            self._folded.add(fold(decode_short_name(short_name, self._volume.codepage)))
        self.short_names.add(short_name)
        return [] if exact else long_name_slots(name, short_name), short_name, case_flags


class FatWriter(VolumeWriter):
    original: "FatVolume"
    volume: "FatVolume"
    # The size field has 32 bits.
    largest_file_size = 0xFFFFFFFF
    # Drivers count a directory's slots in 16 bits.
    most_slots_in_a_directory = 1 << 16

    def remedies(self) -> "Mapping[str, Remedy]":
        from fatview.disk.fat.repair import REMEDIES

        return REMEDIES.by_code

    # The FAT

    def set_fat(self, why: str, values_by_first: Sequence[tuple[int, Sequence[int]]]) -> None:
        """Set stretches of entries in every copy that is in use, and keep the free count."""
        fat = self.volume.fat
        freed = sum(
            values.count(FREE) - fat.values(first, len(values)).count(FREE) for first, values in values_by_first
        )
        for copy, offset in enumerate(fat.offsets):
            patches: list[Patch] = []
            for first, values in values_by_first:
                patches.append(fat.patch(offset, first, values))
                if fat.stored_bits == 12:
                    # Neighbouring entries share a byte, so each patch must see the one before.
                    self.volume = self.volume.patched(patches[-1:])
                    fat = self.volume.fat
            self.write(f"FAT {copy + 1} is a copy of the first, so it gets the same change." if copy else why, patches)
        why = f"FSInfo keeps a count of free clusters, which goes {'up' if freed > 0 else 'down'} by {abs(freed):,}."
        self.write(why, free_count_patches(self.volume, freed))

    def link(self, why: str, chain: Chain) -> None:
        self.set_fat(why, fat_stretches(chain, self.volume.fat.end_mark))

    def release(self, chain: Chain) -> None:
        why = f"The FAT marks {cluster_words(chain)} free. The data itself is not touched."
        self.set_fat(why, [(run.first, [FREE] * run.clusters) for run in chain.runs])

    def _free_mask(self, first: int, clusters: int) -> "Mask":
        mask: Mask = self.volume.fat.array(first, clusters) == FREE
        return mask

    # Directories

    def _unused_marks(self, slots: Slots) -> bytes:
        return slots.data[: SLOT_SIZE * slots.end_index : SLOT_SIZE].translate(_IS_DELETED)

    def _start_directory(self, cluster: int, parent: Entry, when: datetime) -> None:
        why = f"A directory is a file of entries. Cluster {cluster:,} is zeroed and gets two: '.' and '..'."
        content = dot_slots(cluster, parent, when).ljust(self.volume.cluster_size, b"\0")
        self.write(why, [Patch(self.volume.cluster_offset(cluster), content)])

    def _append_to_directory(self, directory: Entry, added: Chain) -> None:
        joint = (self.volume.chain_of(directory).runs[-1].last, [added.runs[0].first])
        why = f"The directory's chain now ends in cluster {added.runs[-1].last:,}."
        self.set_fat(why, [joint, *fat_stretches(added, self.volume.fat.end_mark)])

    def add_entries(self, directory: Entry, entries: Sequence[NewEntry]) -> list[int]:
        names = _Names(self.volume, self.current(directory))
        slots: list[bytes] = []
        entry_indices = []
        for entry in entries:
            long_slots, short_name, case_flags = names.add(entry.name)
            first_cluster = entry.chain.runs[0].first if entry.chain.runs else 0
            slots += long_slots
            entry_indices.append(len(slots))
            slots.append(
                new_slot(
                    short_name,
                    entry.attributes,
                    entry.when,
                    first_cluster=first_cluster,
                    size=entry.size,
                    case_flags=case_flags,
                )
            )
        offsets = self.free_slots(directory, len(slots))
        if len(entries) == 1:
            start = f"first cluster {first_cluster:,}" if first_cluster else "no first cluster"
            stated = f"{decode_short_name(short_name, self.volume.codepage)}, {start}, size {entries[0].size:,}"
            self.write_entry(f"Last, the entry in {directory.path} makes it visible: {stated}.", offsets, slots)
        else:
            self.write(f"{directory.path} gets {count(len(entries), 'entry', 'entries')}.", map(Patch, offsets, slots))
        return [offsets[index] for index in entry_indices]

    def write_entry(self, why: str, offsets: Sequence[int], slots: Sequence[bytes]) -> None:
        """The long-name slots, if any, and then the entry's own."""
        spelled = f"The name does not fit 8.3, so {count(len(slots) - 1, 'long-name slot')} spell it, last part first."
        self.write(spelled, map(Patch, offsets, slots[:-1]))
        self.write(why, [Patch(offsets[-1], slots[-1])])

    def mark_deleted(self, why: str, slot_offsets: Iterable[int]) -> None:
        self.write(why, (Patch(offset, bytes([DELETED_MARK])) for offset in slot_offsets))

    def remove_entry(self, *entries: Entry) -> None:
        offsets = [offset for entry in entries for offset in (*entry.slot_offsets, entry.offset)]
        slots = f"{count(len(offsets), 'slot')} of {entry_words(entries)}"
        self.mark_deleted(f"The first byte of {slots} becomes E5. The rest of the entry stays.", offsets)

    def rename(self, entry: Entry, name: str) -> int:
        directory = self.volume.tree.parent_of(entry)
        long_slots, short_name, case_flags = _Names(self.volume, directory, entry.offset).add(name)
        record = self.volume.decoder.slot_record(entry.offset)
        kept_flags = record("case_flags") & ~(LOWER_BASE | LOWER_EXTENSION)
        renamed = record.with_values(name=short_name, case_flags=kept_flags | case_flags)
        held = [*entry.slot_offsets, entry.offset]
        needed = len(long_slots) + 1
        if needed <= len(held):
            self.mark_deleted("The new name needs fewer slots; those left over are marked E5.", held[:-needed])
            offsets: Sequence[int] = held[-needed:]
        else:
            self.mark_deleted(f"The new name needs {needed} slots in a row, so the old {len(held)} are given up.", held)
            offsets = self.free_slots(directory, needed)
        why = f"The entry gets the short name {renamed.value('name')}. Its clusters, size and times stay as they are."
        self.write_entry(why, offsets, [*long_slots, renamed.data])
        return offsets[-1]

    # The label

    def set_label(self, label: str) -> None:
        """The root directory has the one that counts, and the boot sector a copy. FAT specification, section 3.2."""
        volume = self.volume
        name = encode_label(label, volume.codepage) if label and label.upper() != NO_LABEL else b""
        if not name:
            while record := self.volume.label_record:
                self.mark_deleted("The label's entry in the root directory is marked E5.", [record.offset])
        elif volume.label_record:
            self.write("The label's entry in the root directory gets it.", [Patch(volume.label_record.offset, name)])
        else:
            (offset,) = self.free_slots(volume.root, 1)
            why = "The root directory gets an entry with the label attribute, and no clusters."
            self.write(why, [Patch(offset, new_slot(name, LABEL, clock.now()))])
        # Only a directory entry needs a stand-in for E5.
        copy = name.replace(bytes([E5_STAND_IN]), bytes([DELETED_MARK])) or NO_LABEL.encode().ljust(SHORT_NAME_SIZE)
        for boot in boot_copies(volume):
            if "label" in boot.structure:
                holder = "The boot sector" if boot.offset == volume.offset else "The backup boot sector"
                why = f"{holder} has a copy of the label." if name else f"{holder} says '{NO_LABEL}'."
                self.write(why, field_patches(boot.with_values(label=copy), "label"))

    # Undeleting

    def restore(self, entry: Entry, chain: Chain, name: str, why: str) -> None:
        self.has_taken_space = True
        self._restore_name(entry, name)
        self.link(f"The FAT links {cluster_words(chain)} again: {why}.", chain)
        first_cluster = chain.runs[0].first if chain.runs else 0
        stored_size = self.volume.decoder.slot_record(entry.offset)("size")
        if first_cluster != entry.first_cluster or entry.size != stored_size:
            why = "The entry points at its data again."
            self.set_fields(why, entry.offset, first_cluster=first_cluster, size=entry.size)
        if entry.kind == "dir":
            # Windows leaves the entries in a deleted directory unmarked. Their chains are gone all the same.
            children = self.original.tree.listing(entry).children
            offsets = (offset for child in children for offset in (*child.slot_offsets, child.offset))
            self.mark_deleted("What it holds stays deleted for now.", offsets)
            self._point_dots(entry, first_cluster)

    def _restore_name(self, entry: Entry, name: str) -> None:
        short_name = self.original.read(entry.offset, SHORT_NAME_SIZE)
        if short_name[0] == DELETED_MARK and entry.slot_offsets:
            checksum = self.original.read(entry.slot_offsets[0] + CHECKSUM_POSITION, 1)[0]
            short_name = bytes([first_byte_for_checksum(short_name, checksum)]) + short_name[1:]
        elif short_name[0] == DELETED_MARK:
            short_name = (name[0].upper().encode("ascii", "ignore") or b"_") + short_name[1:]
        taken = _Names(self.volume, self.volume.tree.parent_of(entry)).short_names
        if short_name in taken or short_name[0] == DELETED_MARK:
            short_name = alias_for(name, taken)
        patches = [Patch(entry.offset, short_name)]
        for order, offset in enumerate(reversed(entry.slot_offsets), 1):
            marked_order = order | LAST_SLOT if order == len(entry.slot_offsets) else order
            patches.append(Patch(offset, bytes([marked_order])))
            patches.append(Patch(offset + CHECKSUM_POSITION, bytes([short_name_checksum(short_name)])))
        self.write("The first byte of each slot, which deleting made E5, is put back.", patches)

    def _point_dots(self, entry: Entry, first_cluster: int) -> None:
        volume = self.volume
        parent = volume.tree.parent_of(entry)
        start = volume.cluster_offset(first_cluster)
        targets = {start: first_cluster, start + SLOT_SIZE: 0 if parent.is_root else parent.first_cluster}
        for offset, target in targets.items():
            if volume.decoder.slot_record(offset)("first_cluster") != target:
                self.set_fields("'.' and '..' point where the directory now is.", offset, first_cluster=target)
