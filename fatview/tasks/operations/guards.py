"""What several operations refuse."""

from collections.abc import Iterable, Sequence

from fatview.disk.disk import Disk
from fatview.disk.findings import Blocks
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.names import WINDOWS_DEVICE, long_name_fault

_MOST_PATHS_NAMED = 3


def check_changeable(volume: Volume | None) -> None:
    if volume and volume.is_found:
        raise InputError(f"{volume.id} is a found volume, which can only be read")


def check_name(name: str) -> None:
    if fault := long_name_fault(name):
        raise InputError(f"the name '{name}' {fault}")


def name_warnings(new_paths: Iterable[str]) -> list[str]:
    """For names that FAT holds and Linux opens."""
    paths = [path for path in new_paths if WINDOWS_DEVICE.fullmatch(path.rpartition("/")[2])]
    return [f"Windows keeps such a name for a device, and cannot open {some_of(paths)}"] if paths else []


def some_of(paths: Sequence[str]) -> str:
    others = len(paths) - _MOST_PATHS_NAMED
    return ", ".join(paths[:_MOST_PATHS_NAMED]) + (f" and {others:,} more" if others > 0 else "")


def check_free_space_is_free(disk: Disk, volume: Volume) -> None:
    """Refuse while what the volume calls free may be a file's data."""
    # Not at the top, as the check loads numpy.
    from fatview.tasks.check import check_disk

    for finding in check_disk(disk):
        if finding.blocks(Blocks.FREE_SPACE, volume.id):
            raise InputError(f"that could overwrite files, so repair {volume.id} first: {finding.message}")
