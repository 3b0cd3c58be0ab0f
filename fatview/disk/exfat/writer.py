"""Writing to an exFAT volume. Sections are those of Microsoft's exFAT specification."""

import struct
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry, Slots
from fatview.disk.exfat.editing import checksum_patch
from fatview.disk.model import field_patches
from fatview.disk.writer import NewEntry, VolumeWriter, cluster_words, fat_stretches, storable_time
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.codecs import encode_utf16
from fatview.structures.dates import Stamp
from fatview.structures.directory import DIRECTORY, SLOT_SIZE
from fatview.structures.exfat import EXFAT_BOOT, set_checksum
from fatview.structures.exfat_directory import FILE, IN_USE, NAME, NAME_UNITS_PER_ENTRY, NO_FAT_CHAIN, STREAM
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.names import check_long_name_length
from fatview.text import count
from fatview.units import ceil_div

if TYPE_CHECKING:
    from fatview.disk.cluster_map import Mask
    from fatview.disk.exfat.volume import ExfatVolume
    from fatview.disk.remedies import Remedy

_NAME_PART_SIZE = 2 * NAME_UNITS_PER_ENTRY
_ALLOCATION_POSSIBLE = 0x01
_PERCENT_UNKNOWN = 0xFF
_IS_UNUSED = bytes(not entry_type & IN_USE for entry_type in range(256))
# Type, secondary count, attributes, three times, two 10 ms parts, three zones (section 7.4).
_FILE_SLOT = struct.Struct("<BB2xH2xIIIBBBBB7x")
# Type, flags, name length, name hash, valid length, first cluster, length (section 7.6).
_STREAM_SLOT = struct.Struct("<BBxBH2xQ4xIQ")


def _name_slots(name: str) -> list[bytes]:
    text = encode_utf16(name)
    parts = (text[start : start + _NAME_PART_SIZE] for start in range(0, len(text), _NAME_PART_SIZE))
    return [bytes((NAME, 0)) + part.ljust(_NAME_PART_SIZE, b"\0") for part in parts]


def _summed(slots: list[bytes]) -> list[bytes]:
    checksum = set_checksum(b"".join(slots)).to_bytes(2, "little")
    return [slots[0][:2] + checksum + slots[0][4:], *slots[1:]]


def _zone_byte(when: datetime) -> int:
    """This machine's offset from UTC at that time, in quarter hours, with the bit that says it is valid."""
    quarters, rest = divmod(when.astimezone().utcoffset() or timedelta(), timedelta(minutes=15))
    return 0 if rest else 0x80 | quarters & 0x7F


class ExfatWriter(VolumeWriter):
    original: "ExfatVolume"
    volume: "ExfatVolume"
    largest_file_size = (1 << 64) - 1
    # A directory holds at most 256 MiB (section 7.6.7).
    most_slots_in_a_directory = (256 << 20) // SLOT_SIZE

    def remedies(self) -> "Mapping[str, Remedy]":
        from fatview.disk.exfat.repair import REMEDIES

        return REMEDIES.by_code

    # The bitmap and the FAT

    def mark(self, why: str, runs: Sequence[Run], in_use: bool) -> None:
        """Set the bitmap, which alone says what is free (section 7.1.5)."""
        volume = self.volume
        # By the index of a cluster of the bitmap: its bits.
        bits_by_index = {}
        bits_per_cluster = 8 * volume.cluster_size
        for run in runs:
            start = run.first - FIRST_CLUSTER
            end = start + run.clusters
            for index in range(start // bits_per_cluster, ceil_div(end, bits_per_cluster)):
                base = index * bits_per_cluster
                if index not in bits_by_index:
                    bits_by_index[index] = np.unpackbits(self._bitmap_cluster(index), bitorder="little")
                bits_by_index[index][max(0, start - base) : end - base] = in_use
        patches = []
        for index, bits in bits_by_index.items():
            new = np.packbits(bits, bitorder="little")
            changed = np.flatnonzero(new != self._bitmap_cluster(index))
            offset = volume.bitmap_offset(FIRST_CLUSTER + index * bits_per_cluster)
            if len(changed) and offset is not None:
                patches.append(Patch(offset + int(changed[0]), new[changed[0] : changed[-1] + 1].tobytes()))
        self.write(why, patches)
        # A driver must keep this figure true, or else mark it as unknown (section 3.1.18).
        boot = volume.record(EXFAT_BOOT, volume.offset)
        if patches and volume.boot_offset == volume.offset and boot("percent_in_use") != _PERCENT_UNKNOWN:
            unknown = field_patches(boot.with_values(percent_in_use=_PERCENT_UNKNOWN), "percent_in_use")
            self.write("The boot sector's share of clusters in use no longer holds, so it says 'unknown'.", unknown)

    def _bitmap_cluster(self, index: int) -> NDArray[np.uint8]:
        volume = self.volume
        offset = volume.bitmap_offset(FIRST_CLUSTER + 8 * index * volume.cluster_size)
        data = b"" if offset is None else volume.read(offset, volume.cluster_size)
        if len(data) < volume.cluster_size:
            raise InputError(f"the bitmap of {volume.id} cannot be read whole")
        return np.frombuffer(data, np.uint8)

    def set_fat(self, why: str, values_by_first: Sequence[tuple[int, Sequence[int]]]) -> None:
        fat = self.volume.fat
        self.write(why, (fat.patch(fat.offsets[0], first, values) for first, values in values_by_first))

    def link(self, why: str, chain: Chain) -> None:
        """Clusters in a row need no FAT entries (section 6.3.4.2)."""
        self.mark(f"The bitmap takes {cluster_words(chain)} out of free space.", chain.runs, in_use=True)
        if len(chain.runs) > 1:
            stretches = fat_stretches(chain, self.volume.fat.end_mark)
            self.set_fat(f"The clusters do not lie in a row, so the FAT links them: {chain.describe()}.", stretches)

    def release(self, chain: Chain) -> None:
        why = f"The bitmap marks {cluster_words(chain)} free. Neither the FAT nor the data is touched."
        self.mark(why, chain.runs, in_use=False)

    def _free_mask(self, first: int, clusters: int) -> "Mask":
        bits_per_cluster = 8 * self.volume.cluster_size
        start = first - FIRST_CLUSTER
        indices = range(start // bits_per_cluster, ceil_div(start + clusters, bits_per_cluster))
        data = np.concatenate([self._bitmap_cluster(index) for index in indices])
        mask: Mask = np.unpackbits(data, bitorder="little")[start % bits_per_cluster :][:clusters] == 0
        return mask

    # Directories

    def _unused_marks(self, slots: Slots) -> bytes:
        return slots.data[: SLOT_SIZE * slots.end_index : SLOT_SIZE].translate(_IS_UNUSED)

    def _start_directory(self, cluster: int, parent: Entry, when: datetime) -> None:
        why = f"A directory is a file of entries. Cluster {cluster:,} is zeroed; exFAT has no '.' and '..'."
        self.write(why, [Patch(self.volume.cluster_offset(cluster), bytes(self.volume.cluster_size))])

    def _append_to_directory(self, directory: Entry, added: Chain) -> None:
        volume = self.volume
        whole = Chain.of_clusters([*volume.chain_of(directory), *added], Ending.END)
        self.mark(f"The bitmap takes {cluster_words(added)} out of free space.", added.runs, in_use=True)
        stays_in_a_row = directory.is_contiguous and len(whole.runs) == 1
        if not stays_in_a_row:
            why = f"The FAT links the directory's clusters: {whole.describe()}."
            self.set_fat(why, fat_stretches(whole, volume.fat.end_mark))
        if not directory.is_root:
            size = whole.clusters * volume.cluster_size
            flags = volume.decoder.slot_record(directory.slot_offsets[0])("flags")
            why = f"The directory's own entry gets its new size, {size:,} bytes."
            new_flags = flags if stays_in_a_row else flags & ~NO_FAT_CHAIN
            self.set_stream(why, directory, flags=new_flags, size=size, valid_size=size)

    def set_stream(self, why: str, entry: Entry, **values: int) -> None:
        """Change an entry's stream, and keep its set's checksum."""
        self.set_fields(why, entry.slot_offsets[0], **values)
        checksum = checksum_patch(self.volume, (entry.offset, *entry.slot_offsets))
        self.write("The checksum covers the whole entry set, so it changes too.", [checksum])

    def _check_new_names(self, directory: Entry, names: Sequence[str], leaving_offset: int | None = None) -> None:
        volume = self.volume
        children = volume.tree.listing(self.current(directory)).children
        others = (child for child in children if not child.deleted and child.offset != leaving_offset)
        taken = {volume.in_capitals(other.name) for other in others}
        for name in names:
            check_long_name_length(name)
            if (capitals := volume.in_capitals(name)) in taken:
                raise InputError(f"{volume.id}:{directory.path} already holds '{name}'")
            taken.add(capitals)

    def _entry_set(self, entry: NewEntry) -> list[bytes]:
        when = storable_time(entry.when)
        date, time, fine = Stamp.of(when).pack()
        stamp = date << 16 | time
        zone = _zone_byte(when)
        names = _name_slots(entry.name)
        head = _FILE_SLOT.pack(FILE, 1 + len(names), entry.attributes, stamp, stamp, stamp, fine, fine, *[zone] * 3)
        runs = entry.chain.runs
        flags = _ALLOCATION_POSSIBLE | NO_FAT_CHAIN if len(runs) == 1 else _ALLOCATION_POSSIBLE
        size = entry.chain.clusters * self.volume.cluster_size if entry.attributes & DIRECTORY else entry.size
        name_length = len(encode_utf16(entry.name)) // 2
        first_cluster = runs[0].first if runs else 0
        name_hash = self.volume.name_hash(entry.name)
        stream = _STREAM_SLOT.pack(STREAM, flags, name_length, name_hash, size, first_cluster, size)
        return _summed([head, stream, *names])

    def add_entries(self, directory: Entry, entries: Sequence[NewEntry]) -> list[int]:
        self._check_new_names(directory, [entry.name for entry in entries])
        slots: list[bytes] = []
        entry_indices = []
        for entry in entries:
            entry_indices.append(len(slots))
            slots += self._entry_set(entry)
        offsets = self.free_slots(directory, len(slots))
        sets = count(len(entries), "entry set")
        why = f"Last, {directory.path} gets {sets}: a file entry, a stream with the place and size, and the name."
        self.write(why, map(Patch, offsets, slots))
        return [offsets[index] for index in entry_indices]

    def mark_deleted(self, why: str, slot_offsets: Sequence[int]) -> None:
        self.write(why, (Patch(offset, bytes([self.volume.read(offset, 1)[0] & ~IN_USE])) for offset in slot_offsets))

    def remove_entry(self, entry: Entry) -> None:
        offsets = (entry.offset, *entry.slot_offsets)
        why = f"The in-use bit of {count(len(offsets), 'slot')} of {entry.name} is cleared. The rest stays."
        self.mark_deleted(why, offsets)

    def rename(self, entry: Entry, name: str) -> int:
        volume = self.volume
        directory = volume.tree.parent_of(entry)
        self._check_new_names(directory, [name], entry.offset)
        held = (entry.offset, *entry.slot_offsets)
        head, stream = volume.decoder.entry_records(entry)
        # A vendor's entries follow the name, and move with it.
        others = [slot for offset in held[2:] if (slot := volume.read(offset, SLOT_SIZE))[0] != NAME]
        tail = [*_name_slots(name), *others]
        head = head.with_values(secondary_count=1 + len(tail))
        stream = stream.with_values(name_length=len(encode_utf16(name)) // 2, name_hash=volume.name_hash(name))
        slots = _summed([head.data, stream.data, *tail])
        if len(slots) <= len(held):
            self.mark_deleted("The new name needs fewer slots; those left over are given up.", held[len(slots) :])
            offsets: Sequence[int] = held[: len(slots)]
        elif room := self._room_behind(directory, held, len(slots)):
            offsets = room
        else:
            why = f"The new name needs {len(slots)} slots in a row, so the old {len(held)} are given up."
            self.mark_deleted(why, held)
            offsets = self.free_slots(directory, len(slots))
        self.write("The entry set gets the name, its hash and a new checksum.", map(Patch, offsets, slots))
        return offsets[0]

    def _room_behind(self, directory: Entry, held: Sequence[int], wanted: int) -> Sequence[int]:
        """A directory's last entry set can grow where it stands, into blank slots."""
        slots = self.volume.tree.listing(directory).slots
        start = slots.offsets.index(held[0])
        behind = slots.data[SLOT_SIZE * (start + len(held)) : SLOT_SIZE * (start + wanted + 1)]
        fits = start + wanted <= len(slots.offsets) and not any(behind)
        return slots.offsets[start : start + wanted] if fits else ()
