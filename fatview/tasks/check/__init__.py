"""Finding the damage. docs/findings.md lists every code."""

from collections.abc import Iterable

from fatview.disk.disk import Disk
from fatview.disk.exfat.check import check_exfat
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.fat.check.boot import check_boot_region
from fatview.disk.fat.check.chains import check_chains, check_fat_copies
from fatview.disk.fat.check.directories import check_directories
from fatview.disk.fat.volume import FatVolume
from fatview.disk.model import SEVERITIES, Finding
from fatview.disk.volume import Volume
from fatview.progress import Progress, current_progress
from fatview.tasks.check.geometry import check_geometry, check_missing_volumes
from fatview.tasks.check.tables import check_tables


def check_disk(disk: Disk, progress: Progress = current_progress) -> list[Finding]:
    """The gravest first, like findings together."""
    findings = [*disk.findings, *check_tables(disk), *check_missing_volumes(disk, progress)]
    for index, volume in enumerate(disk.volumes):
        found = _check_volume(disk, volume, part_of(progress, index, len(disk.volumes)))
        findings += (finding._replace(volume=volume.id) for finding in found)
    return sorted(findings, key=lambda each: (SEVERITIES.index(each.severity), each.volume, each.code))


def part_of(progress: Progress, index: int, parts: int) -> Progress:
    return lambda done, total: progress(1000 * index + 1000 * done // max(total, 1), 1000 * parts)


def _check_volume(disk: Disk, volume: Volume, progress: Progress) -> Iterable[Finding]:
    if isinstance(volume, ExfatVolume):
        return check_exfat(volume, progress)
    if not isinstance(volume, FatVolume):
        raise TypeError(volume)
    if wrong := check_geometry(disk, volume, part_of(progress, 0, 100)):
        return wrong  # All else would be read from the wrong place, and repairing that would do harm.
    cluster_map = volume.cluster_map(part_of(progress, 0, 2))
    return [
        *check_boot_region(volume, cluster_map),
        *check_fat_copies(volume, part_of(progress, 1, 2)),
        *check_chains(volume, cluster_map),
        *check_directories(volume, cluster_map),
    ]
