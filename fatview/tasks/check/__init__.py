"""Finding the damage. Each volume checks itself; what takes the whole disk is checked here."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from fatview.disk.disk import Disk
from fatview.disk.findings import SEVERITIES, Finding
from fatview.progress import Progress, current_progress, part_of
from fatview.tasks.check.geometry import check_missing_volumes
from fatview.tasks.check.tables import check_tables

# A Disk never changes, so its findings hold for as long as anyone has it.
_FINDINGS_BY_DISK: WeakKeyDictionary[Disk, tuple[Finding, ...]] = WeakKeyDictionary()


def check_disk(disk: Disk, progress: Progress = current_progress) -> list[Finding]:
    """The gravest first, like findings together. Only the first call for a disk does the work."""
    if disk not in _FINDINGS_BY_DISK:
        _FINDINGS_BY_DISK[disk] = tuple(sorted(_find_all(disk, progress), key=_rank))
    return list(_FINDINGS_BY_DISK[disk])


def _find_all(disk: Disk, progress: Progress) -> list[Finding]:
    findings = [*disk.findings, *check_tables(disk), *check_missing_volumes(disk, progress)]
    for index, volume in enumerate(disk.volumes):
        in_volume = volume.check(part_of(progress, index, len(disk.volumes)))
        findings += [replace(finding, volume=volume.id) for finding in in_volume]
    return findings


def _rank(finding: Finding) -> tuple[int, str, str]:
    return SEVERITIES.index(finding.severity), finding.volume, finding.code
