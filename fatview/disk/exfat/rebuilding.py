"""An exFAT volume around files that lie on the disk already. Sections are those of the exFAT specification."""

import numpy as np

from fatview.disk.chain import Chain, Ending
from fatview.disk.exfat import entry_sets
from fatview.disk.exfat.detect import Shape
from fatview.disk.exfat.entry_sets import Stream, label_slot, name_length_of, name_slots, sealed, stream_flags
from fatview.disk.exfat.formatting import END_MARK, FAT_ENTRY_SIZE, FIRST_FAT_SECTOR, boot_region, system_slots
from fatview.disk.exfat.formatting_upcase import recommended_table
from fatview.disk.exfat.listing import SYSTEM_NAMES
from fatview.disk.exfat.spelling import file_slot_at
from fatview.disk.exfat.upcase import capitals_of, is_likely_table
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.formatting import step
from fatview.disk.rebuilding import Item, Rebuilder, Site, TakeRun, link
from fatview.disk.volume import Volume
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.codecs import encode_utf16
from fatview.structures.directory import ARCHIVE, DIRECTORY, SLOT_SIZE
from fatview.structures.exfat import (
    EXFAT_OEM_PARAMETERS,
    EXTENDED_BOOT_SECTORS,
    FIRST_FAT_ENTRIES,
    rotating_sum,
)
from fatview.structures.exfat_directory import (
    IN_USE,
    VENDOR_EXTENSION,
)
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import count
from fatview.units import ceil_div

# Where formatters put the FAT, and then the first place that it may have (section 3.1.6).
_USUAL_FAT_SECTORS = (2048, 128, FIRST_FAT_SECTOR)


class ExfatRebuilder(Rebuilder):
    type = "exFAT"

    def __init__(self, site: Site, root: Item, present: Volume | None, codepage: str) -> None:
        super().__init__(site, root, present, codepage)
        self._upcase = self._handed_down_table() or recommended_table()
        self._capitals = capitals_of(self._upcase)
        entries_per_sector = site.sector_size // FAT_ENTRY_SIZE
        most_fat_sectors = site.data_sector - min(_USUAL_FAT_SECTORS)
        self.clusters = min(site.clusters, most_fat_sectors * entries_per_sector - FIRST_CLUSTER)
        if self.clusters < self.least_clusters:
            raise InputError("no boot region and FAT fit around its files")
        self._fat_sectors = ceil_div(self.clusters + FIRST_CLUSTER, entries_per_sector)
        starts = list(_USUAL_FAT_SECTORS)
        if isinstance(present, ExfatVolume) and present.geometry.fat_sector >= min(starts):
            # The old volume's chains may survive there.
            starts.insert(0, present.geometry.fat_sector)
        self._fat_sector = next(start for start in starts if start + self._fat_sectors <= site.data_sector)
        self.size = site.data_sector * site.sector_size + self.clusters * site.cluster_size

    def _handed_down_table(self) -> bytes:
        """The present volume's up-case table, which is likely the one that the old volume had too."""
        present = self.present
        if not isinstance(present, ExfatVolume):
            return b""
        for entry in present.cluster_map().entries:
            if entry.kind == "system" and entry.name not in SYSTEM_NAMES.values():
                raise InputError(f"{present.id}:{entry.path} cannot be carried over")
        return present.upcase_data if present.upcase_data and is_likely_table(present.upcase_data) else b""

    def steps(self, take: TakeRun) -> list[Step]:
        site = self.site
        bitmap_size = ceil_div(self.clusters, 8)
        # Drivers take both to lie in one piece.
        bitmap = Chain([take(ceil_div(bitmap_size, site.cluster_size))], Ending.END)
        upcase = Chain([take(ceil_div(len(self._upcase), site.cluster_size))], Ending.END)
        first_slots = system_slots(
            self._storable_label(), bitmap.runs[0].first, bitmap_size, upcase.runs[0].first, self._upcase
        )

        def content(directory: Item) -> bytes:
            sets = b"".join(map(self._entry_set, directory.children))
            return sets if directory.parent else first_slots + sets

        for directory in self.directories:
            self._grow(directory, len(content(directory)), take)
        chains = [bitmap, upcase, *(item.chain for item in self.items)]
        linked = [bitmap, upcase, *(item.chain for item in self.items if not _needs_no_fat(item))]
        region = self._boot_region(sum(chain.clusters for chain in chains))
        return [
            step(
                f"The entries go into {count(len(self.directories), 'directory', 'directories')}.",
                (patch for item in self.directories for patch in self._filling(item.chain, content(item))),
            ),
            step("The up-case table gives each letter's capital.", self._filling(upcase, self._upcase)),
            step("The bitmap marks each file's clusters as used.", self._filling(bitmap, self._bitmap(chains))),
            step("The FAT links those that do not lie in a row.", self._fat_patches(linked)),
            step("The boot region and its backup say where all of that is.", [Patch(site.offset, region * 2)]),
        ]

    def _bitmap(self, chains: list[Chain]) -> bytes:
        is_used = np.zeros(self.clusters + FIRST_CLUSTER, np.bool_)
        for run in (run for chain in chains for run in chain.runs):
            is_used[run.first : run.last + 1] = True
        return np.packbits(is_used[FIRST_CLUSTER:], bitorder="little").tobytes()

    def _fat_patches(self, chains: list[Chain]) -> list[Patch]:
        """Other entries have no meaning, and may still hold the chains of deleted files, so they stay."""
        fat = np.zeros(self.clusters + FIRST_CLUSTER, np.uint32)
        fat[:FIRST_CLUSTER] = FIRST_FAT_ENTRIES
        link(fat, chains, END_MARK)
        fat_offset = self.site.offset + self._fat_sector * self.site.sector_size
        stretches = [(0, FIRST_CLUSTER), *(run for chain in chains for run in chain.runs)]
        return [
            Patch(fat_offset + first * FAT_ENTRY_SIZE, fat[first : first + entries].astype("<u4").tobytes())
            for first, entries in stretches
        ]

    def _boot_region(self, used_clusters: int) -> bytes:
        site = self.site
        shape = Shape(
            sector_size=site.sector_size,
            cluster_size=site.cluster_size,
            total_sectors=self.size // site.sector_size,
            fat_sector=self._fat_sector,
            fat_sectors=self._fat_sectors,
            fat_count=1,
            active_fat=0,
            heap_sector=site.data_sector,
            clusters=self.clusters,
            root_cluster=self.root.first_cluster,
        )
        return boot_region(shape, site.offset, self.serial, used_clusters, self._oem_parameters())

    def _oem_parameters(self) -> bytes:
        """They describe the medium, so the present volume hands them down."""
        present = self.present
        if not isinstance(present, ExfatVolume):
            return b""
        offset = present.boot_offset + EXTENDED_BOOT_SECTORS.stop * present.sector_size
        return present.read(offset, EXFAT_OEM_PARAMETERS.size)

    # Directories

    def _storable_label(self) -> str:
        """Empty if exFAT may not hold the label."""
        try:
            label_slot(self.label)
        except InputError:
            return ""
        return self.label

    def _entry_set(self, item: Item) -> bytes:
        entry = item.entry
        source = item.source
        old_slots = [source.read(offset, SLOT_SIZE) for offset in (entry.offset, *entry.slot_offsets)] if source else []
        if item.is_deleted:
            return b"".join(bytes([slot[0] & ~IN_USE]) + slot[1:] for slot in old_slots)
        size = item.chain.clusters * self.site.cluster_size if item.is_directory else entry.size
        is_all_valid = item.is_directory or entry.valid_size is None
        stream = Stream(
            flags=stream_flags(is_contiguous=_needs_no_fat(item)),
            name_length=name_length_of(item.name),
            name_hash=rotating_sum(encode_utf16(item.name.translate(self._capitals)), 16),
            valid_size=size if is_all_valid else min(size, entry.valid_size or 0),
            first_cluster=item.first_cluster,
            size=size,
        )
        file_slot = old_slots[0] if old_slots else file_slot_at(item.when, DIRECTORY if item.is_directory else ARCHIVE)
        extensions = b"".join(slot for slot in old_slots[entry_sets.SLOTS_BEFORE_NAME :] if slot[0] == VENDOR_EXTENSION)
        return sealed(file_slot + stream.pack() + name_slots(item.name) + extensions)


def _needs_no_fat(item: Item) -> bool:
    """Clusters in a row need none (section 6.3.4.2), but the root has no entry that could say so."""
    return item.parent is not None and len(item.chain.runs) == 1
