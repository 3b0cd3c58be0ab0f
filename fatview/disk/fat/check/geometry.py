"""Which value of a boot sector is wrong."""

from fatview.disk.fat.evidence import weigh
from fatview.disk.fat.inference import Site
from fatview.disk.fat.reconstruction import LEAST_SUPPORT, Mending, suggest_mending
from fatview.disk.fat.volume import FatVolume
from fatview.disk.findings import Cause, Finding
from fatview.disk.volume import NO_LIMIT, Volume
from fatview.progress import Progress
from fatview.structures.boot import FAT16_BOOT


def mending_for(site: Site, volume: Volume | None, progress: Progress) -> Mending | None:
    """`volume` is the one that opens there, if any."""
    if isinstance(volume, FatVolume) and volume.boot_offset == volume.offset:
        return suggest_mending(site._replace(sector_size=None), volume.geometry, progress)
    return suggest_mending(site, None, progress)


def mending_findings(mending: Mending, id: str, offset: int) -> list[Finding]:
    """`offset` is where the volume was looked for."""
    boot = mending.boot
    if boot:
        return [
            Finding("bpb-value", boot.offset_of(name), volume=id, field=name, expected=number, found=boot(name))
            for name, number in mending.wrong_values.items()
        ]
    geometry = mending.geometry
    details = {
        "fats": geometry.fat_count,
        "sector": geometry.reserved_sectors,
        "lba": mending.offset // geometry.sector_size,
    }
    cause = None if mending.offset == offset else Cause.BOTH_ABSENT
    return [
        Finding("boot-missing", mending.offset, cause=cause, volume=id, clusters=geometry.clusters, details=details)
    ]


def check_geometry(volume: FatVolume, progress: Progress) -> list[Finding]:
    is_overridden = any(finding.code in ("fat-type-set", "sector-size-set") for finding in volume.findings)
    if volume.boot_offset != volume.offset or is_overridden:
        return []
    snapshot = volume.snapshot
    room = (snapshot.size if volume.limit == NO_LIMIT else volume.limit) - volume.offset
    evidence = weigh(snapshot, volume.offset, room, volume.geometry)
    if not evidence.is_suspect:
        return []
    mending = mending_for(Site(snapshot, volume.offset, room), volume, progress)
    if mending and mending.boot:
        return mending_findings(mending, volume.id, volume.offset)
    is_baseless = not evidence.is_confirmed and evidence.support < LEAST_SUPPORT <= evidence.contradictions
    root_offset = volume.data_offset_of(volume.root)
    # A root that was never read says nothing against the boot sector.
    is_root_unread = root_offset is not None and snapshot.device.missing_ranges(root_offset, root_offset + 1)
    if is_baseless and not is_root_unread and volume.data_offset < snapshot.size:
        return [Finding("geometry-doubtful", volume.offset + FAT16_BOOT["bytes_per_sector"].offset)]
    return []
