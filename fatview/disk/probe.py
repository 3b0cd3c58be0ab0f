"""Opening whatever volume lies at an offset."""

from fatview.disk.fat.detect import detect_geometry
from fatview.disk.fat.volume import FatVolume
from fatview.disk.options import Options
from fatview.disk.volume import Volume
from fatview.storage.snapshot import Snapshot


def open_volume(snapshot: Snapshot, id: str, offset: int, limit: int, options: Options) -> Volume | None:
    detected = detect_geometry(snapshot, offset, limit, options)
    return FatVolume(snapshot, id, offset, limit, options.codepage, detected) if detected else None
