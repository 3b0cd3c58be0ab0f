"""The whole check of a FAT volume."""

from fatview.disk.fat.check.boot import check_boot_region
from fatview.disk.fat.check.chains import check_chains
from fatview.disk.fat.check.copies import check_fat_copies
from fatview.disk.fat.check.directories import check_directories
from fatview.disk.fat.check.entries import check_entries
from fatview.disk.fat.check.geometry import check_geometry
from fatview.disk.fat.check.names import check_names
from fatview.disk.fat.check.subjects import Subjects
from fatview.disk.fat.volume import FatVolume
from fatview.disk.findings import Finding
from fatview.progress import Progress, part_of


def check_fat(volume: FatVolume, progress: Progress) -> list[Finding]:
    # Judging the geometry is nearly always quick, so it gets only the first hundredth of the progress.
    if wrong_geometry := check_geometry(volume, part_of(progress, 0, 100)):
        return wrong_geometry  # All else would be read from the wrong place, and repairing that would do harm.
    cluster_map = volume.cluster_map(part_of(progress, 0, 2))
    subjects = Subjects(volume, cluster_map)
    return [
        *check_boot_region(volume, cluster_map),
        *check_fat_copies(volume, part_of(progress, 1, 2)),
        *check_chains(subjects),
        *check_names(subjects),
        *check_entries(subjects),
        *check_directories(subjects),
    ]
