"""Cutting an old volume's directory sectors into clusters, and joining those into directories."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from fatview.disk.entry import Slots, root_entry
from fatview.disk.model import Extent
from fatview.disk.remains import Dots, Grid, Seam
from fatview.progress import Progress
from fatview.storage.snapshot import Snapshot
from fatview.structures.directory import SLOT_SIZE
from fatview.tasks.rescue.sweep import Block
from fatview.units import ceil_div

# Enough for the longest name on either side of a seam.
_EDGE_SIZE = 21 * SLOT_SIZE
# How many pieces are tried as the next, from each place where a directory is likely to have grown.
_NEIGHBOURS = 24
_LAST_FILES_ASKED = 3
# What stands for the root in a '..' entry, and for a fixed root directory here.
ROOT_CLUSTER = 0


@dataclass(eq=False, slots=True)
class Piece:
    """The slots in one cluster, or in a fixed root directory."""

    cluster: int
    extent: Extent
    dots: Dots | None
    is_full: bool
    first_bytes: bytes
    last_bytes: bytes
    subdirectory_clusters: list[int]
    # The clusters behind its last files' data.
    growth_clusters: list[int]
    # Where its files in use end, if each lies in a row.
    last_clusters: list[int]
    # The first cluster of its directory, where its own dots or a subdirectory's tell.
    owner_cluster: int | None = None


def cut_pieces(snapshot: Snapshot, grid: Grid, blocks: Sequence[Block], progress: Progress) -> list[Piece]:
    pieces: dict[int, Piece] = {}
    for index, block in enumerate(blocks):
        progress(index, len(blocks))
        for cluster, extent in _extents(grid, block):
            # Behind a directory's end mark, its cluster may still hold an older one's slots.
            if cluster not in pieces:
                pieces[cluster] = _piece(snapshot, grid, cluster, extent)
    # What lies behind a file's end is left from before the file.
    for cluster in {cluster for piece in pieces.values() for cluster in piece.last_clusters} & pieces.keys():
        if cluster != ROOT_CLUSTER and not grid.is_cluster_start(pieces[cluster].extent.offset):
            del pieces[cluster]
    for piece in pieces.values():
        subdirectories = (pieces.get(cluster) for cluster in piece.subdirectory_clusters)
        parents = (child.dots.parent_cluster for child in subdirectories if child and child.dots)
        is_first = piece.dots or piece.cluster == ROOT_CLUSTER
        piece.owner_cluster = piece.cluster if is_first else next(parents, None)
    return list(pieces.values())


def _extents(grid: Grid, block: Block) -> Iterator[tuple[int, Extent]]:
    offset = block.offset
    while offset < block.end:
        is_root = offset < grid.data_offset
        cluster = ROOT_CLUSTER if is_root else grid.cluster_at(offset)
        end = min(block.end, grid.data_offset if is_root else grid.offset_of(cluster + 1))
        yield cluster, Extent(offset, end - offset)
        offset = end


def _piece(snapshot: Snapshot, grid: Grid, cluster: int, extent: Extent) -> Piece:
    data = snapshot.read(*extent)
    children = grid.dialect.parse(root_entry(0), Slots([extent], data), "cp437", grid).children
    with_data = [child for child in children if child.first_cluster][-_LAST_FILES_ASKED:]
    files = (child for child in children if child.kind == "file" and child.size and not child.deleted)
    dots = grid.dialect.dots(data)
    is_full = cluster != ROOT_CLUSTER and grid.is_cluster_start(extent.end) and any(data[-SLOT_SIZE:][:1])
    return Piece(
        cluster=cluster,
        extent=extent,
        dots=dots if dots and dots.own_cluster == cluster else None,
        is_full=is_full,
        first_bytes=data[:_EDGE_SIZE],
        last_bytes=data[-_EDGE_SIZE:] if is_full else b"",
        subdirectory_clusters=[child.first_cluster for child in children if child.kind == "dir" and not child.deleted],
        growth_clusters=[child.first_cluster + ceil_div(child.size, grid.cluster_size) for child in with_data],
        last_clusters=[child.first_cluster + (child.size - 1) // grid.cluster_size for child in files],
    )


def join_pieces(
    grid: Grid, pieces: Sequence[Piece], next_by_fat: Callable[[int], int | None], progress: Progress
) -> list[list[Piece]]:
    """Each directory's pieces in order. A directory grows when it is full, just behind the data of its files so far."""
    first_clusters = {cluster for piece in pieces for cluster in piece.subdirectory_clusters} | {ROOT_CLUSTER}
    later = [piece for piece in pieces if not piece.dots and piece.cluster not in first_clusters]
    later.sort(key=lambda piece: piece.cluster)
    later_clusters = [piece.cluster for piece in later]
    offers = []
    for index, piece in enumerate(piece for piece in pieces if piece.is_full):
        progress(index, len(pieces))
        stated = next_by_fat(piece.cluster)
        places = [piece.cluster + 1, *piece.growth_clusters, *filter(None, [stated])]
        starts = [bisect_left(later_clusters, place) for place in places]
        for other in {other for start in starts for other in later[max(0, start - 2) : start + _NEIGHBOURS]} - {piece}:
            seam = grid.dialect.seam(piece.last_bytes, other.first_bytes)
            if seam != Seam.BROKEN:
                distance = min(abs(other.cluster - place) for place in places)
                offers.append(((other.cluster != stated, -seam, distance, piece.cluster, other.cluster), piece, other))
    directories = {piece: [piece] for piece in pieces}
    for _, piece, other in sorted(offers, key=lambda offer: offer[0]):
        front, back = directories[piece], directories[other]
        owners = {owner_of(front), owner_of(back)} - {None}
        if front is not back and front[-1] is piece and back[0] is other and len(owners) < 2:
            front += back
            directories.update(dict.fromkeys(back, front))
    return [directory for piece, directory in directories.items() if directory[0] is piece]


def owner_of(directory: Sequence[Piece]) -> int | None:
    return next((piece.owner_cluster for piece in directory if piece.owner_cluster is not None), None)
