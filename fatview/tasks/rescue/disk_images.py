"""Files that hold a disk image. The directories and signatures in them are theirs, and not the card's."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence

from fatview.content.formats import formats_named
from fatview.disk.arranging.placing import Footing, Placing
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.storage.device import BLOCK_SIZE
from fatview.tasks.rescue.sweep import Block
from fatview.tasks.rescue.taken import Taken

_BOOT_MARK = b"\x55\xaa"
_WHY = "its clusters lie in a row, it begins with a boot sector or partition table, and directories lie in it"


def find_disk_images(
    volume: Volume, files: Sequence[Entry], blocks: Sequence[Block], taken: Taken
) -> Iterator[tuple[Entry, Placing]]:
    """Those that lie in one piece, with no other file's start among their clusters."""
    whole_sectors = [entry for entry in files if entry.size and not entry.size % BLOCK_SIZE]
    space = taken.space_of(volume)
    for entry in whole_sectors:
        run = Run(entry.first_cluster, volume.clusters_for(entry.size))
        start = volume.cluster_offset(run.first)
        end = start + entry.size
        has_blocks = bisect_right(blocks, start, key=_offset) < bisect_left(blocks, end, key=_offset)
        if not has_blocks or formats_named(entry.name) or space.length_at(run.first) < run.clusters:
            continue
        if not volume.read(start, BLOCK_SIZE).endswith(_BOOT_MARK):
            continue
        outside = (other for other in files if not other.deleted and not start <= other.offset < end)
        if not any(run.first < other.first_cluster <= run.last for other in outside):
            yield entry, Placing(Chain([run], Ending.END), Footing.FIRM, _WHY)


def _offset(block: Block) -> int:
    return block.offset
