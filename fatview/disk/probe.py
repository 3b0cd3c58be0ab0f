"""Opening whatever volume lies at an offset."""

from fatview.disk.exfat.detect import detect_exfat
from fatview.disk.fat.detect import detect_geometry
from fatview.disk.fat.volume import FatVolume
from fatview.disk.options import Options
from fatview.disk.volume import Volume
from fatview.storage.snapshot import Snapshot


def open_volume(snapshot: Snapshot, id: str, offset: int, limit: int, options: Options) -> Volume | None:
    fat = detect_geometry(snapshot, offset, limit, options)
    # Either kind may find the backup of a volume that the other has replaced, so a boot sector in place goes first.
    is_in_place = fat and fat.boot_offset == offset
    if (
        not is_in_place
        and snapshot.read(offset + 3, 5) not in (b"NTFS ", b"-FVE-")
        and (exfat := detect_exfat(snapshot, offset))
    ):
        from fatview.disk.exfat.volume import ExfatVolume

        return ExfatVolume(snapshot, id, offset, limit, options.codepage, exfat)
    return FatVolume(snapshot, id, offset, limit, options.codepage, fat) if fat else None
