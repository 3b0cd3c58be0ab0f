"""What is left of a volume's deleted files and directories. docs/recovery.md gives the rules in words."""

from typing import TYPE_CHECKING

from fatview.disk.arranging.arranger import Arranger
from fatview.disk.free_space import FreeSpace
from fatview.disk.recovery import Recovery
from fatview.progress import Progress

if TYPE_CHECKING:
    from fatview.disk.volume import Volume


def find_recoveries(volume: "Volume", progress: Progress) -> dict[int, Recovery]:
    """By the offsets of their entries."""
    space = FreeSpace(*volume.claims(progress).held.gaps(volume.last_cluster))
    recoveries, files = volume.find_deleted(space, progress)
    arranger = Arranger(volume, space, volume.surviving_chain, progress)
    arranger.place_whole_files(files)
    return recoveries | {offset: placing.recovery for offset, placing in arranger.place_the_rest(files).items()}
