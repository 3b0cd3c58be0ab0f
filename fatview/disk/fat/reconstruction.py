"""What a boot sector should say, judged by the FATs and directories themselves, and the patches that make it so."""

import zlib
from typing import NamedTuple

from fatview.disk.fat.boot_writer import boot_record_patches, geometry_values, new_boot_sector
from fatview.disk.fat.conventions import USUAL_BACKUP_SECTOR, USUAL_FSINFO_SECTOR
from fatview.disk.fat.detect import boot_record, resembles_boot_sector, stated_geometry, stated_total, usable_geometry
from fatview.disk.fat.evidence import Evidence, trial_volume, weigh
from fatview.disk.fat.geometry import MOST_FAT12_CLUSTERS, Geometry
from fatview.disk.fat.inference import NOTHING_STATED, Layout, Site, infer_layout
from fatview.disk.fat.sightings import next_boot_offset, root_ends_at_first_data
from fatview.disk.model import field_patches
from fatview.progress import Progress
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.boot import BOOT_SECTOR_SIZE
from fatview.structures.fat import FIRST_CLUSTER, FREE
from fatview.structures.field import Record
from fatview.structures.names import label_fault

# What two FATs in their places give. Less is no ground for a verdict.
LEAST_SUPPORT = 4
# A layout may have some damage, but most of the evidence must be for it.
_SUPPORT_PER_CONTRADICTION = 3
# One proof can be chance, or be left from an earlier format.
_DECISIVE_PROOFS = 2
_TOTALS = ("total_sectors_16", "total_sectors_32")
# The serial number is made from so many entries of the FAT, so that a preview and its commit agree.
_ENTRIES_IN_SERIAL = 128
# A FAT is rounded up by a cluster at most, which overstates a volume by so much at most.
_MOST_OVERSTATED_SIZE = 512 << 20


class Mending(NamedTuple):
    # Where the volume begins, which on a disk with no table may be later than where it was looked for.
    offset: int
    geometry: Geometry
    # The boot sector, if enough of it is left to keep, and the values in it that are wrong.
    boot: Record | None
    wrong_values: dict[str, int]

    @property
    def end(self) -> int:
        return Layout(self.offset, self.geometry).end

    def patches(self, snapshot: Snapshot, codepage: str) -> list[Patch]:
        if self.boot:
            return list(field_patches(self.boot.with_values(**self.wrong_values), *self.wrong_values))
        return new_boot_record(snapshot, self.offset, self.geometry, codepage)


def suggest_mending(site: Site, opened_as: Geometry | None, progress: Progress) -> Mending | None:
    """The layout that the disk itself suggests, if it fits clearly better than what the boot sector says."""
    boot = boot_record(site.snapshot.read(site.offset, BOOT_SECTOR_SIZE), site.offset)
    is_kept = opened_as is not None or resembles_boot_sector(boot.data)
    stated = NOTHING_STATED
    if is_kept:
        stated = opened_as or stated_geometry(boot, None, site.room)
        site = site._replace(may_start_later=False)
    present = weigh(site.snapshot, site.offset, site.room, opened_as) if opened_as else None
    if present and not present.is_suspect:
        return None
    inferred = infer_layout(site, stated, present, progress)
    if inferred is None:
        return None
    layout, evidence = inferred
    if not _is_well_founded(evidence):
        return None
    if present:
        changed_values = _changed_values(stated, layout.geometry)
        is_root_too_large = changed_values == 1 and _is_root_too_large(site, stated, present, layout, evidence)
        if not is_root_too_large and not _is_clearly_better(evidence, present, changed_values):
            return None
    if is_kept:
        return _correction(boot, layout.geometry)
    if layout.offset > site.offset:
        if usable_geometry(site.snapshot.read(layout.offset, BOOT_SECTOR_SIZE), site.room):
            return None  # Only the table is gone.
        layout = _short_of_the_next_volume(site, layout, progress)
    return Mending(layout.offset, layout.geometry, None, {})


def _is_well_founded(evidence: Evidence) -> bool:
    # Where the directories decide, broken chains are damage to the FAT.
    excused = evidence.wrong_chains if evidence.proofs >= _DECISIVE_PROOFS else 0
    return evidence.support >= max(LEAST_SUPPORT, _SUPPORT_PER_CONTRADICTION * (evidence.contradictions - excused))


def _changed_values(stated: Geometry, geometry: Geometry) -> int:
    before = geometry_values(stated)
    return sum(number != before.get(name) for name, number in geometry_values(geometry).items() if name not in _TOTALS)


def _is_clearly_better(other: Evidence, present: Evidence, changed_values: int) -> bool:
    """A wrong verdict would ruin a volume whose damage lies elsewhere, and small files fit many geometries."""
    if other.support <= present.support or other.proofs < present.proofs:
        return False
    if other.proofs >= 2 * present.proofs + _DECISIVE_PROOFS and other.has_fitting_fat and not other.misses:
        return True
    if other.contradictions + other.doubts >= present.contradictions + present.doubts:
        return False
    if other.proofs > present.proofs and other.contradictions <= present.contradictions:
        return other.has_fitting_fat or not present.has_fitting_fat or other.fats > present.fats
    is_flawless = not other.contradictions and not other.doubts
    is_modest = changed_values <= 1 and (is_flawless or not present.has_fitting_fat)
    return other.contradictions < present.contradictions and (is_modest or not present.fats)


def _is_root_too_large(site: Site, stated: Geometry, present: Evidence, layout: Layout, other: Evidence) -> bool:
    """With no proof either way: the stated root reaches into data, and a smaller one leaves no file blank."""
    if present.proofs or other.is_suspect or other.right_chains < _DECISIVE_PROOFS:
        return False
    is_smaller = layout.geometry.root_entries < stated.root_entries
    return is_smaller and root_ends_at_first_data(site.snapshot, layout.offset, layout.geometry)


def _correction(boot: Record, geometry: Geometry) -> Mending | None:
    values = geometry_values(geometry)
    # That field decides which others the boot sector has.
    retyped = boot_record(boot.with_values(sectors_per_fat_16=values["sectors_per_fat_16"]).data, boot.offset)
    boot = retyped._replace(data=boot.data)
    if stated_total(boot) == geometry.total_sectors:
        values = {name: number for name, number in values.items() if name not in _TOTALS}
    if any(number and name not in boot.structure for name, number in values.items()):
        return Mending(boot.offset, geometry, None, {})
    wrong = {name: number for name, number in values.items() if name in boot.structure and boot(name) != number}
    return Mending(boot.offset, geometry, boot, wrong) if wrong else None


def _short_of_the_next_volume(site: Site, layout: Layout, progress: Progress) -> Layout:
    """With no table, only the FAT tells a volume's size, and that has room for more clusters than there are."""
    offset, geometry = layout
    volume = trial_volume(site.snapshot, offset, site.end - offset, geometry)
    middle = volume.cluster_offset(FIRST_CLUSTER + volume.clusters // 2)
    start = max(middle, layout.end - _MOST_OVERSTATED_SIZE)
    while (found := next_boot_offset(site.snapshot, start, layout.end, progress)) is not None:
        # In a cluster that is in use, it is part of a file.
        if volume.fat.value(volume.cluster_at(found)) == FREE:
            shorter = geometry._replace(total_sectors=(found - offset) // geometry.sector_size)
            is_same_type = geometry.value_bits != 16 or shorter.clusters_by_size > MOST_FAT12_CLUSTERS
            return Layout(offset, shorter) if is_same_type else layout
        start = found + BOOT_SECTOR_SIZE
    return layout


def new_boot_record(snapshot: Snapshot, offset: int, geometry: Geometry, codepage: str) -> list[Patch]:
    """A boot sector for this geometry, and on FAT32 its backup and FSInfo."""
    if geometry.is_fat32 and geometry.reserved_sectors > USUAL_FSINFO_SECTOR:
        has_room = geometry.reserved_sectors > USUAL_BACKUP_SECTOR + USUAL_FSINFO_SECTOR
        backup_sector = USUAL_BACKUP_SECTOR if has_room else None
        geometry = geometry._replace(fsinfo_sector=USUAL_FSINFO_SECTOR, backup_sector=backup_sector)
    volume = trial_volume(snapshot, offset, snapshot.size - offset, geometry, codepage)
    boot = new_boot_sector(geometry, offset, "", serial=zlib.crc32(volume.fat.raw(0, _ENTRIES_IN_SERIAL)))
    label = volume.label_record
    if label and not label_fault(label.raw("name"), codepage):
        boot = boot.with_values(label=label.raw("name"))
    return boot_record_patches(snapshot, boot, geometry)
