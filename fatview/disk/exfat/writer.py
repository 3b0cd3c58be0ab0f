"""Writing to an exFAT volume. Sections are those of Microsoft's exFAT specification."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from fatview.disk import clock
from fatview.disk.chain import Chain, Run, joined
from fatview.disk.entry import Entry, Slots
from fatview.disk.exfat import bitmap, entry_sets
from fatview.disk.exfat.directory_scan import scan_directory
from fatview.disk.exfat.editing import read_set, set_patches
from fatview.disk.exfat.entry_sets import Stream, split_slots, stream_flags
from fatview.disk.exfat.spelling import ExfatSpelling, file_slot_at
from fatview.disk.exfat.system_files import SystemFiles
from fatview.disk.exfat.undeleting import restore_sets
from fatview.disk.model import field_patches
from fatview.disk.spelling import NewEntry
from fatview.disk.writer import Restoration, VolumeWriter, cluster_words, entry_words, fat_stretches, names_in
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.directory import ARCHIVE, SLOT_SIZE
from fatview.structures.exfat import EXFAT_BOOT, has_known_major_revision, revision_text
from fatview.structures.exfat_directory import BITMAP, FILE, FILE_ENTRY, IN_USE, NAME, VOLUME_LABEL
from fatview.text import count

if TYPE_CHECKING:
    from fatview.disk.cluster_map import Mask
    from fatview.disk.exfat.volume import ExfatVolume
    from fatview.disk.remedies import Remedy

_PERCENT_UNKNOWN = 0xFF
# What a write changes in a file entry (section 7.4).
_WRITE_TIMES = ("modified", "accessed", "modified_utc_offset", "accessed_utc_offset")


class ExfatWriter(VolumeWriter):
    original: "ExfatVolume"
    volume: "ExfatVolume"
    largest_file_size = (1 << 64) - 1
    # A directory holds at most 256 MiB (section 7.6.7).
    most_slots_in_a_directory = (256 << 20) // SLOT_SIZE
    unused_table = bytes(not entry_type & IN_USE for entry_type in range(256))

    def remedies(self) -> "Mapping[str, Remedy]":
        from fatview.disk.exfat.repair import REMEDIES

        return REMEDIES.by_code

    def write(self, why: str, patches: Iterable[Patch]) -> None:
        boot = self.original.record(EXFAT_BOOT, self.original.boot_offset)
        if not has_known_major_revision(boot):
            revision = revision_text(boot("version"))
            raise InputError(f"{self.volume.id} has exFAT revision {revision}, which fatview does not know")
        super().write(why, patches)

    # The bitmap and the FAT

    @cached_property
    def _is_bitmap_sound(self) -> bool:
        volume = self.original
        entry = volume.system_entry(BITMAP)
        if entry is None or entry.offset in volume.cluster_map().entangled_offsets():
            return False
        return entry.offset not in volume.claims().placements and not SystemFiles(volume).is_misplaced(BITMAP)

    def check_bitmap_is_sound(self) -> None:
        if not self._is_bitmap_sound:
            damage = f"the entry or the chain of the bitmap of {self.volume.id} is damaged"
            raise InputError(f"{damage}, so writing to the bitmap could destroy other data")

    def mark(self, why: str, runs: Sequence[Run], in_use: bool) -> None:
        """Set the bitmap, which alone says what is free (section 7.1.5)."""
        self.check_bitmap_is_sound()
        volume = self.volume
        patches = bitmap.marking_patches(volume, runs, in_use)
        self.write(why, patches)
        # A driver must keep this figure true, or else mark it as unknown (section 3.1.18).
        boot = volume.record(EXFAT_BOOT, volume.offset)
        if patches and volume.boot_offset == volume.offset and boot("percent_in_use") != _PERCENT_UNKNOWN:
            unknown = field_patches(boot.with_values(percent_in_use=_PERCENT_UNKNOWN), "percent_in_use")
            self.write("The boot sector's share of clusters in use no longer holds, so it says 'unknown'.", unknown)

    def fat_patches(self, chains: Iterable[Chain]) -> list[Patch]:
        fat = self.volume.fat
        return [fat.patch(fat.offsets[0], first, values) for first, values in fat_stretches(chains, fat.end_mark)]

    def link(self, why: str, *chains: Chain) -> None:
        """Clusters in a row need no FAT entries (section 6.3.4.2)."""
        taken = joined(sorted(run for chain in chains for run in chain.runs))
        self.mark(f"The bitmap takes {cluster_words(taken)} out of free space.", taken.runs, in_use=True)
        if in_pieces := [chain for chain in chains if len(chain.runs) > 1]:
            linked = in_pieces[0].describe() if len(in_pieces) == 1 else count(len(in_pieces), "chain")
            why = f"The clusters do not lie in a row, so the FAT links them: {linked}."
            self.write(why, self.fat_patches(in_pieces))

    def release(self, chain: Chain) -> None:
        why = f"The bitmap marks {cluster_words(chain)} free. Neither the FAT nor the data is touched."
        self.mark(why, chain.runs, in_use=False)

    def _free_mask(self, first: int, clusters: int) -> "Mask":
        return bitmap.free_mask(self.volume, first, clusters)

    def chain_patches(self, entry: Entry, chain: Chain, size: int) -> list[Patch]:
        """Those that give an entry this chain and this size. The bitmap is left alone."""
        volume = self.volume
        stays_in_a_row = entry.is_contiguous and len(chain.runs) == 1
        patches = [] if stays_in_a_row else self.fat_patches([chain])
        if not entry.slot_offsets:
            return patches
        slots = read_set(volume, entry)
        stream = Stream.unpack(slots)
        # What was never written stays so, unless the entry never got its lengths.
        keeps_valid_size = entry.kind == "file" and stream.size > 0
        wanted = stream._replace(
            flags=stream_flags(stays_in_a_row),
            first_cluster=chain.first_cluster,
            size=size,
            valid_size=min(stream.valid_size, size) if keeps_valid_size else size,
        )
        if wanted != stream:
            patches += set_patches(entry, entry_sets.with_stream(slots, **wanted._asdict()))
        return patches

    # Directories

    def spelling(self, directory: Entry | None, leaving: Entry | None = None) -> ExfatSpelling:
        return ExfatSpelling(self.original, *names_in(self, directory, leaving))

    def resize_patches(self, entry: Entry, chain: Chain, size: int, modified: datetime | None = None) -> list[Patch]:
        if modified is None:
            return self.chain_patches(entry, chain, size)
        slots = self._summed_set(entry)
        record = self.volume.record(FILE_ENTRY, entry.offset)
        new = record._replace(data=file_slot_at(modified, ARCHIVE))
        times = {name: new.cell(name).raw for name in _WRITE_TIMES}
        written = entry_sets.with_stream(
            record.with_values(attributes=record("attributes") | ARCHIVE, **times).data + slots[SLOT_SIZE:],
            flags=stream_flags(is_contiguous=len(chain.runs) == 1),
            first_cluster=chain.first_cluster,
            size=size,
            valid_size=size,
        )
        return set_patches(entry, written)

    def _summed_set(self, entry: Entry) -> bytes:
        slots = read_set(self.volume, entry)
        if not entry_sets.has_right_checksum(slots):
            damage = f"the entry of {entry.path} is damaged"
            raise InputError(f"{damage}, and a new checksum would hide that; repair it first")
        return slots

    def _start_directory(self, cluster: int, parent: Entry, when: datetime) -> None:
        why = f"A directory is a file of entries. Cluster {cluster:,} is zeroed; exFAT has no '.' and '..'."
        self.write(why, [Patch(self.volume.cluster_offset(cluster), bytes(self.volume.cluster_size))])

    def _append_to_directory(self, directory: Entry, added: Chain) -> None:
        self.mark(f"The bitmap takes {cluster_words(added)} out of free space.", added.runs, in_use=True)
        self.move_directory(directory, joined((*self.volume.chain_of(directory).runs, *added.runs)))

    def move_directory(self, directory: Entry, chain: Chain) -> None:
        """Give it these clusters; or a new one, if there are none."""
        if not chain.runs:
            if directory.is_root:
                raise InputError("the root directory's first cluster is not known")
            chain = self.find_free(1)
            self._start_directory(chain.runs[0].first, directory, clock.now())
            self.mark(f"The bitmap takes {cluster_words(chain)} out of free space.", chain.runs, in_use=True)
        size = chain.clusters * self.volume.cluster_size
        why = (
            f"The directory now has {size:,} bytes, in {chain.describe()}. The FAT links them unless they are in a row."
        )
        self.write(why, self.chain_patches(directory, chain, size))

    def _whole_slots(self, directory: Entry) -> Slots:
        slots = super()._whole_slots(directory)
        # They count as unused, and would be written over.
        scan = scan_directory(slots.data, directory.is_root)
        if scan.unlisted or any(index > scan.end_index for index in scan.other_indices):
            raise InputError(
                f"{self.volume.id}:{directory.path} holds entries that no driver lists, so repair it first"
            )
        return slots

    def add_entries(self, directory: Entry, entries: Sequence[NewEntry]) -> list[int]:
        spelling = self.spelling(directory)
        for entry in entries:
            spelling.reserve(entry.name)
        return self.add_sets(directory, [b"".join(spelling.spell(entry)) for entry in entries])

    def add_sets(self, directory: Entry, sets: Sequence[bytes]) -> list[int]:
        """Side by side. Returns their offsets."""
        slots = split_slots(b"".join(sets))
        offsets = self.free_slots(directory, len(slots))
        added = count(len(sets), "entry set")
        why = f"Last, {directory.path} gets {added}: a file entry, a stream with the place and size, and the name."
        self.write(why, map(Patch, offsets, slots))
        return [offset for offset, slot in zip(offsets, slots, strict=True) if slot[0] == FILE]

    def mark_deleted(self, why: str, slot_offsets: Sequence[int]) -> None:
        self.write(why, (Patch(offset, bytes([self.volume.read(offset, 1)[0] & ~IN_USE])) for offset in slot_offsets))

    def remove_entry(self, *entries: Entry) -> None:
        offsets = [offset for entry in entries for offset in (entry.offset, *entry.slot_offsets)]
        why = f"The in-use bit of {count(len(offsets), 'slot')} of {entry_words(entries)} is cleared. The rest stays."
        self.mark_deleted(why, offsets)

    def delete(self, *entries: Entry) -> None:
        runs: list[Run] = []
        for allocation in (allocation for entry in entries for allocation in self._allocations_of(entry)):
            reading = self.original.claims().reading(allocation)
            if reading.doubt or allocation.offset in self.original.cluster_map().entangled_offsets():
                raise InputError(f"{allocation.path} is damaged; repair the volume before deleting it")
            runs += reading.chain.runs
        if runs:
            self.release(joined(sorted(runs)))
        super().delete(*entries)

    def _allocations_of(self, entry: Entry) -> list[Entry]:
        """What goes with it: its vendor's allocations, and those of a directory's benign entries (section 8.2)."""
        volume = self.volume
        allocations = []
        if entry.slot_offsets and volume.read(entry.slot_offsets[-1], 1)[0] | IN_USE != NAME:
            siblings = volume.tree.listing(volume.tree.parent_of(entry)).entries
            allocations += [sibling for sibling in siblings if sibling.offset in entry.slot_offsets]
        if entry.kind == "dir":
            self._whole_slots(entry)
            allocations += [inside for inside in volume.tree.listing(entry).entries if inside.kind == "system"]
        return allocations

    def rename(self, entry: Entry, name: str) -> int:
        volume = self.volume
        directory = volume.tree.parent_of(entry)
        self.spelling(directory, leaving=entry).reserve(name)
        held = (entry.offset, *entry.slot_offsets)
        old = self._summed_set(entry)
        name_start = entry_sets.SLOTS_BEFORE_NAME * SLOT_SIZE
        # A vendor's entries follow the name, and move with it.
        others = b"".join(slot for slot in split_slots(old[name_start:]) if slot[0] != NAME)
        renamed = old[:name_start] + entry_sets.name_slots(name) + others
        named = {"name_length": entry_sets.name_length_of(name), "name_hash": volume.name_hash(name)}
        slots = split_slots(entry_sets.with_stream(renamed, **named))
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

    def restore(self, restorations: Sequence[Restoration]) -> None:
        self.has_taken_space = True
        restore_sets(self, restorations)

    def set_label(self, label: str) -> None:
        """One without characters is none (section 7.3.2)."""
        volume = self.volume
        slot = entry_sets.label_slot(label)
        root = volume.tree.listing(volume.root)
        offsets = [entry.offset for entry in root.entries if entry.kind == "label"][:1]
        if label and not offsets:
            # Formatters keep a slot for it, marked as not in use.
            index = root.slots.data[: SLOT_SIZE * root.slots.end_index : SLOT_SIZE].find(VOLUME_LABEL & ~IN_USE)
            offsets = [root.slots.offset_of(index)] if index >= 0 else list(self.free_slots(volume.root, 1))
        why = f"The label's entry in the root directory now holds {count(len(label), 'character')}."
        self.write(f"{why} The boot sector has no copy.", (Patch(offset, slot) for offset in offsets))

    def _room_behind(self, directory: Entry, held: Sequence[int], wanted: int) -> Sequence[int]:
        """A directory's last entry set can grow where it stands, into blank slots."""
        slots = self.volume.tree.listing(directory).slots
        start = slots.offsets.index(held[0])
        behind = slots.data[SLOT_SIZE * (start + len(held)) : SLOT_SIZE * (start + wanted + 1)]
        fits = start + wanted <= len(slots.offsets) and not any(behind)
        return slots.offsets[start : start + wanted] if fits else ()
