"""The checks inside an exFAT volume. Section numbers are those of Microsoft's exFAT specification."""

from collections import defaultdict
from collections.abc import Iterator

from fatview.disk.exfat.check.allocation import check_bitmap, check_chain, check_missing_lengths, check_shared_clusters
from fatview.disk.exfat.check.boot import check_boot_regions, check_first_fat_entry, check_label, check_system_files
from fatview.disk.exfat.check.entries import check_directories
from fatview.disk.exfat.cluster_map import ExfatClusterMap
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.findings import Finding
from fatview.disk.grouping import worded
from fatview.progress import Progress


def check_exfat(volume: ExfatVolume, progress: Progress) -> Iterator[Finding]:
    cluster_map = volume.cluster_map(progress)
    yield from check_boot_regions(volume)
    yield from check_first_fat_entry(volume)
    yield from check_system_files(volume)
    yield from check_label(volume)
    yield from check_bitmap(volume, cluster_map)
    by_code = defaultdict(list)
    for finding in _check_tree(volume, cluster_map, progress):
        by_code[finding.code].append(finding)
    for findings in by_code.values():
        yield from worded(findings, lambda finding: finding)


def _check_tree(volume: ExfatVolume, cluster_map: ExfatClusterMap, progress: Progress) -> Iterator[Finding]:
    for member, entry in enumerate(cluster_map.entries):
        progress(member, len(cluster_map.entries))
        yield from check_chain(volume, entry, cluster_map.chains[member])
    yield from check_missing_lengths(volume)
    yield from check_shared_clusters(volume, cluster_map)
    yield from check_directories(volume, cluster_map)
