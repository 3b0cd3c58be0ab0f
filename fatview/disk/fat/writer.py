"""Building one edit out of the steps a file system driver would take."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.fat.companions import free_count_patches
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat_table import CHUNK_ENTRIES
from fatview.disk.model import field_patches
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.structures.directory import SLOT_SIZE, long_name_slots
from fatview.structures.fat import FIRST_CLUSTER, FREE
from fatview.structures.names import (
    DELETED_MARK,
    END_MARK,
    LOWER_BASE,
    LOWER_EXTENSION,
    alias_for,
    check_long_name_length,
    exact_short_name,
)
from fatview.text import count, fold, span

_MOST_SLOTS = 1 << 16


class Step(NamedTuple):
    why: str
    # Where to look.
    offset: int
    patches: tuple[Patch, ...]


class FatWriter:
    """Each step sees the ones before it. Nothing reaches the document until the edit is applied."""

    def __init__(self, volume: Volume, spares_deleted: bool = True) -> None:
        """Unlike a real driver, it leaves the slots and clusters of deleted files alone while there are others."""
        if not isinstance(volume, FatVolume):
            raise InputError(f"that is for FAT12, FAT16 and FAT32 only, and {volume.id} is {volume.type}")
        self.original = self.volume = volume
        self.steps: list[Step] = []
        self._spares_deleted = spares_deleted

    def edit(self, label: str) -> Edit:
        return Edit(label, tuple(patch for step in self.steps for patch in step.patches))

    def write(self, why: str, patches: Iterable[Patch]) -> None:
        if patches := tuple(patches):
            self.volume = self.volume.patched(patches)
            self.steps.append(Step(why, patches[0].offset, patches))

    def set_fields(self, why: str, slot_offset: int, **values: int | str | bytes) -> None:
        self.write(why, field_patches(self.volume.decoder.slot_record(slot_offset).with_values(**values), *values))

    # The FAT

    def set_fat(self, why: str, values_by_first: Sequence[tuple[int, Sequence[int]]]) -> None:
        """Set stretches of entries in every copy that is in use, and keep the free count."""
        table = self.volume.fat
        freed = sum(
            values.count(FREE) - table.values(first, len(values)).count(FREE) for first, values in values_by_first
        )
        for copy, offset in enumerate(table.offsets):
            patches: list[Patch] = []
            for first, values in values_by_first:
                patches.append(table.patch(offset, first, values))
                if table.stored_bits == 12:
                    # Neighbouring entries share a byte, so each patch must see the one before.
                    self.volume = self.volume.patched(patches[-1:])
                    table = self.volume.fat
            self.write(f"FAT {copy + 1} is a copy of the first, so it gets the same change." if copy else why, patches)
        why = f"FSInfo keeps a count of free clusters, which goes {'up' if freed > 0 else 'down'} by {abs(freed):,}."
        self.write(why, free_count_patches(self.volume, freed))

    def link(self, why: str, chain: Chain, after_cluster: int | None = None) -> None:
        """Enter a chain in the FAT, as the continuation of `after_cluster` if one is given."""
        onward = [run.first for run in chain.runs[1:]] + [self.volume.fat.end_mark]
        links = [
            (run.first, [*range(run.first + 1, run.last + 1), to]) for run, to in zip(chain.runs, onward, strict=False)
        ]
        self.set_fat(
            why,
            links if after_cluster is None else [(after_cluster, onward[-1:] if not links else [links[0][0]]), *links],
        )

    def release(self, why: str, chain: Chain) -> None:
        self.set_fat(why, [(run.first, [FREE] * run.clusters) for run in chain.runs])

    def find_free(self, clusters: int, from_cluster: int = FIRST_CLUSTER) -> Chain:
        """The first free clusters from here on, then from the start."""
        if self._spares_deleted:
            with suppress(InputError):
                spared = [run for each in self.original.owners.recoveries().values() for run in each.chain.runs]
                return self._find_free(clusters, from_cluster, spared)
        return self._find_free(clusters, from_cluster, [])

    def _find_free(self, clusters: int, from_cluster: int, spared: list[Run]) -> Chain:
        import numpy as np

        volume, runs, wanted = self.volume, [], clusters
        # Clusters that the partition or the image does not hold cannot be written.
        end = min(volume.last_cluster + 1, volume.cluster_at(min(volume.limit, volume.snapshot.size)))
        for low, high in ((from_cluster, end), (FIRST_CLUSTER, min(from_cluster, end))):
            for start in range(low, high, CHUNK_ENTRIES):
                if not wanted:
                    break
                is_free = volume.fat.array(start, min(CHUNK_ENTRIES, high - start)) == FREE
                for run in spared if is_free.any() else ():
                    is_free[max(0, run.first - start) : max(0, run.last + 1 - start)] = False
                free = np.flatnonzero(is_free)[:wanted]
                wanted -= len(free)
                pieces = np.split(free, np.flatnonzero(np.diff(free) != 1) + 1)
                runs += [Run(start + int(piece[0]), len(piece)) for piece in pieces if len(piece)]
        if wanted:
            raise InputError(f"{volume.id} is full: {count(clusters, 'cluster')} needed, {clusters - wanted:,} free")
        return Chain(runs, Ending.END)

    def fill(self, why: str, chain: Chain, data: bytes) -> None:
        patches, position = [], 0
        for extent in self.volume.extents(chain):
            patches.append(Patch(extent.offset, data[position : position + extent.size]))
            position += extent.size
        self.write(why, (patch for patch in patches if patch.data))

    # Directories

    def name_slots(self, directory: Entry, name: str, replacing: Entry | None = None) -> tuple[list[bytes], bytes, int]:
        """The long-name slots, short name and case flags for a name that must be new in the directory."""
        check_long_name_length(name)
        listing = self.volume.tree.listing(directory)
        others = [
            each for each in listing.children if not each.deleted and each.offset != (replacing and replacing.offset)
        ]
        if any(fold(name) in (fold(each.name), fold(each.short_name)) for each in others):
            raise InputError(f"{self.volume.id}:{directory.path} already holds '{name}'")
        if exact := exact_short_name(name, self.volume.codepage):
            return [], *exact
        taken = {self.volume.read(each.offset, 11) for each in others}
        short_name = alias_for(name, taken)
        return long_name_slots(name, short_name), short_name, 0

    def free_slots(self, directory: Entry, wanted: int) -> Sequence[int]:
        """The offsets of that many unused slots in a row. The directory grows if it must and can."""
        while True:
            slots = self.volume.tree.listing(directory).slots
            if slots.problem:
                raise InputError(f"{self.volume.id}:{directory.path} is damaged: {slots.problem}")
            end_index, total = slots.end_index, len(slots.offsets)
            marks = slots.data[: 32 * end_index : 32] + bytes([DELETED_MARK]) * (total - end_index)
            index = marks.find(bytes([DELETED_MARK]) * wanted)
            if self._spares_deleted and total - end_index >= wanted:
                index = end_index
            elif index < 0 or self._spares_deleted:
                try:
                    self._grow(directory, total)
                    continue
                except InputError:
                    if index < 0:
                        raise
            break
        if end_index < index + wanted < total and slots.slot(index + wanted)[0] != END_MARK:
            why = "What lies behind the end mark is not part of the directory, so the mark moves along."
            self.write(why, [Patch(slots.offsets[index + wanted], bytes([END_MARK]))])
        return slots.offsets[index : index + wanted]

    def _grow(self, directory: Entry, slot_count: int) -> None:
        volume = self.volume
        if directory.is_root and volume.geometry.root_cluster is None:
            raise InputError(f"the root directory of {volume.id} is full; it has a fixed {slot_count:,} slots")
        if slot_count + volume.cluster_size // SLOT_SIZE > _MOST_SLOTS:
            raise InputError(f"{volume.id}:{directory.path} is full; a directory holds {_MOST_SLOTS:,} slots")
        added = self.find_free(1)
        first = added.runs[0].first
        self.fill(
            f"The directory is full. Cluster {first:,} is zeroed to extend it.", added, bytes(volume.cluster_size)
        )
        self.link(
            f"The directory's chain now ends in cluster {first:,}.", added, volume.chain_of(directory).runs[-1].last
        )

    def write_entry(self, offsets: Sequence[int], long_slots: list[bytes], entry_slot: bytes, why: str) -> None:
        spelled = f"The name does not fit 8.3, so {count(len(long_slots), 'long-name slot')} spell it, last part first."
        self.write(spelled, map(Patch, offsets, long_slots))
        self.write(why, [Patch(offsets[-1], entry_slot)])

    def mark_deleted(self, why: str, slot_offsets: Iterable[int]) -> None:
        self.write(why, (Patch(offset, bytes([DELETED_MARK])) for offset in slot_offsets))

    def rename(self, entry: Entry, name: str) -> int:
        """Give an entry another name in its directory. Returns its offset, which changes if it needs more slots."""
        if entry.is_root or entry.deleted or entry.kind not in ("file", "dir"):
            raise InputError("only a live file or directory can be renamed")
        directory = self.volume.tree.parent_of(entry)
        long_slots, short_name, case_flags = self.name_slots(directory, name, replacing=entry)
        record = self.volume.decoder.slot_record(entry.offset)
        kept_flags = record("case_flags") & ~(LOWER_BASE | LOWER_EXTENSION)
        renamed = record.with_values(name=short_name, case_flags=kept_flags | case_flags)
        held = [*entry.slot_offsets, entry.offset]
        needed = len(long_slots) + 1
        why = f"The entry gets the short name {renamed.value('name')}. Its clusters, size and times stay as they are."
        if needed <= len(held):
            self.mark_deleted("The new name needs fewer slots; those left over are marked E5.", held[:-needed])
            offsets: Sequence[int] = held[-needed:]
        else:
            self.mark_deleted(f"The new name needs {needed} slots in a row, so the old {len(held)} are given up.", held)
            offsets = self.free_slots(directory, needed)
        self.write_entry(offsets, long_slots, renamed.data, why)
        return offsets[-1]


def cluster_words(chain: Chain) -> str:
    """'cluster 5' or 'clusters 5–7, 10'."""
    listed = ", ".join(span(run.first, run.last) for run in chain.runs[:4]) + (", …" if len(chain.runs) > 4 else "")
    return f"cluster{'s' if chain.clusters != 1 else ''} {listed}"
