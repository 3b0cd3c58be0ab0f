"""From a generation's directory sectors to a found volume whose files have no place yet."""

from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.found_volume import FoundVolume
from fatview.progress import Progress
from fatview.tasks.rescue.geometry import Generation
from fatview.tasks.rescue.old_chains import OldChains
from fatview.tasks.rescue.pieces import cut_pieces, join_pieces
from fatview.tasks.rescue.sweep import Traces
from fatview.tasks.rescue.taken import Taken
from fatview.tasks.rescue.tree import fill_tree
from fatview.text import count, human_size
from fatview.units import ceil_div

# No volume has more (exFAT specification, section 3.1.9).
_MOST_CLUSTERS = 0xFFFF_FFF5


class OldVolume(NamedTuple):
    volume: FoundVolume
    files: list[Entry]
    file_offsets: set[int]
    chains: OldChains


def read_old_volume(
    disk: Disk, id: str, generation: Generation, traces: Traces, taken: Taken, progress: Progress
) -> OldVolume:
    grid = generation.grid
    clusters = min(_MOST_CLUSTERS, max(1, ceil_div(disk.size - grid.data_offset, grid.cluster_size)))
    has_fixed_root = generation.blocks[0].offset < grid.data_offset
    same_grid = (volume for volume in disk.volumes if (volume.data_offset, volume.cluster_size) == grid[1:3])
    type_name = grid.dialect.type_name(clusters, has_fixed_root)
    if (twin := next(same_grid, None)) and (twin.type == "exFAT") == (type_name == "exFAT"):
        type_name = twin.type
    grid = grid._replace(type=type_name)
    where = f"clusters of {human_size(grid.cluster_size)} from offset {grid.data_offset:,}"
    evidence = f"With {where}, {count(generation.ties, 'old entry', 'old entries')} lead to just what they name."
    if not generation.ties:
        evidence = f"The old directories fit {where}, but no file's content confirms that."
    volume = FoundVolume(disk.snapshot, id, grid, clusters, disk.options.codepage, evidence)
    chains = OldChains(volume, traces.old_fats)
    pieces = cut_pieces(disk.snapshot, grid, generation.blocks, progress)
    pieces = [piece for piece in pieces if not taken.holds(piece.extent.offset)]
    files = fill_tree(volume, join_pieces(grid, pieces, chains.next_cluster, progress), progress)
    return OldVolume(volume, files, {entry.offset for entry in files}, chains)
