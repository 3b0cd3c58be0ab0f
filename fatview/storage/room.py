"""Whether there is room for a large commit. A small one finds out by writing its journal."""

from collections.abc import Callable, Iterable
from pathlib import Path

from fatview.errors import CommitError
from fatview.storage.device import Device
from fatview.storage.file_device import file_id_at
from fatview.storage.files import Files
from fatview.storage.journal import stored_size
from fatview.storage.overlay import Change
from fatview.storage.ranges import Range, merged_ranges, total_size, without
from fatview.text import human_size

# Left over for the summary of the journal, and the mark that settles it.
_SPARE_SIZE = 1 << 20


def check_room(
    files: Files, folder: Path, device: Device, ranges: list[Range], changes: Callable[[], Iterable[Change]]
) -> None:
    """For the journal, and for the holes of a sparse image that get filled. `changes` lie inside `ranges`."""
    image_folder = Path(device.path).parent if device.file_id else None
    data_ranges = merged_ranges(device.data_ranges(ranges[0][0], ranges[-1][1]), 0, device.size) if image_folder else []

    def growth(parts: Iterable[Range]) -> int:
        return total_size(without(parts, data_ranges)) if image_folder else 0

    def shortage(journal_size: int, image_growth: int) -> str:
        is_shared = device.file_id.partition(":")[0] == file_id_at(str(folder)).partition(":")[0]
        needed = journal_size + (image_growth if is_shared else 0) + _SPARE_SIZE
        if needed > (free := files.free_size(folder)):
            what = "the journal and the growing image need" if is_shared and image_growth else "the journal needs"
            sizes = f"{human_size(needed)}, but {folder.parents[1]} has {human_size(free)} free"
            return f"{what} {sizes}; make room, see 'fatview prune', or set FATVIEW_STATE_DIR"
        if image_folder and image_growth > (free := files.free_size(image_folder)):
            return f"the image is sparse and would grow by {human_size(image_growth)}, but {human_size(free)} are free"
        return ""

    if not shortage(2 * total_size(ranges), growth(ranges)):
        return
    # Zeros and sectors that stay as they are take no room, so only now is it worth reading everything to count.
    journal_size = image_growth = 0
    for change in changes():
        journal_size += stored_size(change)
        image_growth += growth([(change.offset, change.end)])
    if words := shortage(journal_size, image_growth):
        raise CommitError(f"{words}; nothing was written to {device.name}")
