"""Writing to a FAT12, FAT16 or FAT32 volume."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from fatview.disk import clock
from fatview.disk.chain import Chain
from fatview.disk.entry import Entry
from fatview.disk.fat.companions import boot_copies, free_count_patches
from fatview.disk.fat.spelling import FatSpelling, dot_slots, new_slot
from fatview.disk.fat.undeleting import restore_entries
from fatview.disk.model import field_patches
from fatview.disk.spelling import NewEntry
from fatview.disk.writer import Restoration, VolumeWriter, cluster_words, entry_words, fat_stretches, names_in
from fatview.storage.snapshot import Patch
from fatview.structures.boot import NO_LABEL
from fatview.structures.directory import (
    ARCHIVE,
    LABEL,
)
from fatview.structures.fat import FREE
from fatview.structures.names import (
    DELETED_MARK,
    E5_STAND_IN,
    LOWER_BASE,
    LOWER_EXTENSION,
    SHORT_NAME_SIZE,
    decode_short_name,
    encode_label,
)
from fatview.text import count

if TYPE_CHECKING:
    from fatview.disk.cluster_map import Mask
    from fatview.disk.fat.volume import FatVolume
    from fatview.disk.remedies import Remedy


class FatWriter(VolumeWriter):
    original: "FatVolume"
    volume: "FatVolume"
    # The size field has 32 bits.
    largest_file_size = 0xFFFFFFFF
    # Drivers count a directory's slots in 16 bits.
    most_slots_in_a_directory = 1 << 16
    unused_table = bytes(first_byte == DELETED_MARK for first_byte in range(256))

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

    def link(self, why: str, *chains: Chain) -> None:
        self.set_fat(why, fat_stretches(chains, self.volume.fat.end_mark))

    def release(self, chain: Chain) -> None:
        why = f"The FAT marks {cluster_words(chain)} free. The data itself is not touched."
        self.set_fat(why, [(run.first, [FREE] * run.clusters) for run in chain.runs])

    def _free_mask(self, first: int, clusters: int) -> "Mask":
        mask: Mask = self.volume.fat.array(first, clusters) == FREE
        return mask

    # Directories

    def spelling(self, directory: Entry | None, leaving: Entry | None = None) -> FatSpelling:
        return FatSpelling(self.volume, *names_in(self, directory, leaving))

    def resize_patches(self, entry: Entry, chain: Chain, size: int, modified: datetime | None = None) -> list[Patch]:
        """A directory's entry has no size."""
        if modified is None:
            return []
        record = self.volume.decoder.slot_record(entry.offset)
        new = record._replace(data=new_slot(b"", 0, modified))
        values: dict[str, int | bytes] = {
            "attributes": record("attributes") | ARCHIVE,
            "accessed": new.raw("accessed"),
            "modified": new.raw("modified"),
            "first_cluster": chain.first_cluster,
            "size": size,
        }
        return [Patch(entry.offset, record.with_values(**values).data)]

    def _start_directory(self, cluster: int, parent: Entry, when: datetime) -> None:
        why = f"A directory is a file of entries. Cluster {cluster:,} is zeroed and gets two: '.' and '..'."
        dots = dot_slots(cluster, 0 if parent.is_root else parent.first_cluster, when)
        content = dots.ljust(self.volume.cluster_size, b"\0")
        self.write(why, [Patch(self.volume.cluster_offset(cluster), content)])

    def _append_to_directory(self, directory: Entry, added: Chain) -> None:
        joint = (self.volume.chain_of(directory).runs[-1].last, [added.runs[0].first])
        why = f"The directory's chain now ends in cluster {added.runs[-1].last:,}."
        self.set_fat(why, [joint, *fat_stretches([added], self.volume.fat.end_mark)])

    def add_entries(self, directory: Entry, entries: Sequence[NewEntry]) -> list[int]:
        spelling = self.spelling(directory)
        for entry in entries:
            spelling.reserve(entry.name)
        slots: list[bytes] = []
        entry_indices = []
        for entry in entries:
            slots += spelling.spell(entry)
            entry_indices.append(len(slots) - 1)
        offsets = self.free_slots(directory, len(slots))
        if len(entries) == 1:
            first_cluster = entries[0].chain.first_cluster
            start = f"first cluster {first_cluster:,}" if first_cluster else "no first cluster"
            stated = f"{decode_short_name(slots[-1], self.volume.codepage)}, {start}, size {entries[0].size:,}"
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
        spelling = self.spelling(directory, leaving=entry)
        spelling.reserve(name)
        long_slots, short_name, case_flags = spelling.spell_name(name)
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
        if not name.isascii():
            self.warnings.append("a label that is not ASCII depends on the code page, and fsck.fat 4.2 removes it")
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

    def restore(self, restorations: Sequence[Restoration]) -> None:
        self.has_taken_space = True
        restore_entries(self, restorations)
