"""Which value of a boot sector is wrong, judged by the FATs and directories themselves."""

from typing import NamedTuple

from fatview.disk.fat.boot_writer import geometry_values
from fatview.disk.fat.detect import boot_record, resembles_boot_sector, stated_geometry
from fatview.disk.fat.evidence import Evidence, weigh
from fatview.disk.fat.geometry import Geometry
from fatview.disk.fat.inference import infer_geometry
from fatview.disk.fat.volume import FatVolume
from fatview.disk.findings import Finding
from fatview.disk.volume import NO_LIMIT, Volume
from fatview.progress import Progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.field import Record

_NOTHING_STATED = Geometry(512, 0, 0, 0, 0, 0, 0, 0)
_LEAST_SUPPORT = 4


class Mending(NamedTuple):
    geometry: Geometry
    # The boot sector, if enough of it is left to keep, and the values in it that are wrong.
    boot: Record | None
    wrong_values: dict[str, int]


def _is_clearly_better(other: Evidence, present: Evidence, changed_values: int) -> bool:
    """A wrong verdict would ruin a volume whose damage lies elsewhere, and small files fit many geometries."""
    if other.support <= present.support or other.proofs < present.proofs:
        return False
    if other.contradictions + other.doubts >= present.contradictions + present.doubts:
        return False
    if other.proofs > present.proofs and other.contradictions <= present.contradictions:
        return other.has_fitting_fat or not present.has_fitting_fat or other.fats > present.fats
    is_modest = changed_values <= 1 and (not present.has_fitting_fat or not (other.contradictions or other.doubts))
    return other.contradictions < present.contradictions and (is_modest or not present.fats)


def suggest_mending(
    snapshot: Snapshot, offset: int, room: int, volume: Volume | None, progress: Progress
) -> Mending | None:
    """The geometry that the disk itself suggests, if it fits clearly better than what the boot sector says."""
    boot = boot_record(snapshot.read(offset, 512), offset)
    is_kept = resembles_boot_sector(boot.data) or (isinstance(volume, FatVolume) and volume.boot_offset == offset)
    stated = stated_geometry(boot, None, room) if is_kept else _NOTHING_STATED
    present = None
    if isinstance(volume, FatVolume) and volume.boot_offset == offset:
        stated, present = volume.geometry, weigh(snapshot, offset, room, volume.geometry)
        if not present.is_suspect:
            return None
    found = infer_geometry(snapshot, offset, room, stated, progress)
    if found is None:
        return None
    geometry, evidence = found
    if evidence.support < max(_LEAST_SUPPORT, 3 * evidence.contradictions):
        return None
    values, before = geometry_values(geometry), geometry_values(stated)
    changed_values = sum(number != before.get(name) for name, number in values.items() if not name.startswith("total"))
    if present and not _is_clearly_better(evidence, present, changed_values):
        return None
    if stated.total_sectors == geometry.total_sectors and present:
        del values["total_sectors_16"], values["total_sectors_32"]
    boot = boot_record(boot.with_values(sectors_per_fat_16=values["sectors_per_fat_16"]).data, offset)._replace(
        data=boot.data
    )
    if not is_kept or not all(name in boot.structure or not number for name, number in values.items()):
        return Mending(geometry, None, {})
    if present is None and before["total_sectors_32"] + before["total_sectors_16"] == geometry.total_sectors:
        values = {
            name: number
            for name, number in values.items()
            if not name.startswith("total") or not boot("total_sectors_16")
        }
    wrong = {name: number for name, number in values.items() if name in boot.structure and boot(name) != number}
    return Mending(geometry, boot, wrong) if wrong else None


def mending_findings(mending: Mending, id: str, offset: int) -> list[Finding]:
    boot = mending.boot
    if boot is None:
        geometry = mending.geometry
        details = {"fats": geometry.fat_count, "sector": geometry.reserved_sectors}
        return [Finding("boot-missing", offset, volume=id, clusters=geometry.clusters, details=details)]
    return [
        Finding("bpb-value", boot.offset_of(name), volume=id, field=name, expected=number, found=boot(name))
        for name, number in mending.wrong_values.items()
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
    mending = suggest_mending(snapshot, volume.offset, room, volume, progress)
    if mending and mending.boot:
        return mending_findings(mending, volume.id, volume.offset)
    is_baseless = not evidence.is_confirmed and evidence.support < _LEAST_SUPPORT <= evidence.contradictions
    if is_baseless and volume.data_offset < snapshot.size:
        return [Finding("geometry-doubtful", volume.offset + 0x0B)]
    return []
