"""What a volume that the disk has now brings to a rescue."""

from heapq import merge
from itertools import takewhile
from typing import NamedTuple

from fatview.disk.arranging.placing import Footing, Placing
from fatview.disk.chain import Chain
from fatview.disk.entry import Entry
from fatview.disk.exfat.remains import EXFAT_DIALECT
from fatview.disk.fat.remains import FAT_DIALECT
from fatview.disk.model import Extent, Kind, Region
from fatview.disk.remains import Grid
from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.tasks.rescue.rescued import Rescued
from fatview.tasks.rescue.sweep import Traces
from fatview.tasks.rescue.taken import Taken


class LiveVolume(NamedTuple):
    volume: Volume
    sound_files: list[Rescued]
    # Those that need a layout: live files with a chain in doubt, and deleted ones.
    unplaced: list[Entry]
    # For the live ones among them, the best chain by the volume's own evidence.
    fallbacks: dict[int, Placing]

    @property
    def grid(self) -> Grid:
        dialect = EXFAT_DIALECT if self.volume.type == "exFAT" else FAT_DIALECT
        return Grid(dialect, self.volume.data_offset, self.volume.cluster_size)


def read_live_volume(volume: Volume, traces: Traces, taken: Taken, progress: Progress) -> LiveVolume:
    """Its directories, deleted ones too, and its sound files are added to `taken`."""
    claims = volume.claims(progress)
    live = LiveVolume(volume, [], [], {})
    extents = _written_by_format(volume, live.grid, traces)
    entries = [volume.root, *volume.tree.walk(volume.root)]
    entries += [entry for entry in volume.tree.listing(volume.root).entries if entry.kind == "system"]
    for index, entry in enumerate(entries):
        progress(index, len(entries))
        chain, doubt = claims.reading(entry)
        if entry.kind != "file":
            extents += volume.extents(chain)
        elif doubt and not _is_stated(volume, entry, chain):
            is_short = chain.clusters < volume.clusters_for(entry.size)
            live.unplaced.append(entry)
            live.fallbacks[entry.offset] = Placing(chain, Footing.SHORT if is_short else Footing.GUESSED, doubt)
        else:
            placing = Placing(chain, Footing.PIECED if doubt else Footing.FIRM, doubt or "its chain is sound")
            live.sound_files.append(Rescued(volume, entry, "live", placing))
            extents += volume.extents(chain)
    taken.add(extents)
    directories, files = volume.find_deleted(taken.space_of(volume), progress)
    taken.add(extent for recovery in directories.values() for extent in volume.extents(recovery.chain))
    live.unplaced.extend(files)
    return live


def _written_by_format(volume: Volume, grid: Grid, traces: Traces) -> list[Extent]:
    extents = []
    for region in volume.regions:
        if region.kind == Kind.FAT and not grid.dialect.clears_whole_fat:
            extents.append(Extent(region.offset, volume.sector_size))
        elif region.kind in (Kind.BOOT, Kind.FAT, Kind.ROOT) and not _holds_other_data(region, traces):
            extents.append(Extent(region.offset, region.size))
    return extents


def _holds_other_data(region: Region, traces: Traces) -> bool:
    """As where a damaged boot sector gives it too large a size."""
    block_offsets = () if region.kind == Kind.ROOT else (block.offset for block in traces.blocks)
    earlier = takewhile(lambda offset: offset < region.end, merge(traces.signatures, block_offsets))
    return any(offset >= region.offset for offset in earlier)


def _is_stated(volume: Volume, entry: Entry, chain: Chain) -> bool:
    """Whether a FAT gives the whole file, so that only its owner or its end is in doubt."""
    placement = volume.claims().placements.get(entry.offset)
    return chain.clusters >= volume.clusters_for(entry.size) and not (placement and placement.basis.is_guess)
