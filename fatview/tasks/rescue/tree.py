"""Hanging an old volume's directories into a tree. Each is listed once, and none is left out."""

from collections import defaultdict
from collections.abc import Sequence

from fatview.disk.arranging.placing import Footing, Placing
from fatview.disk.chain import Chain
from fatview.disk.entry import Entry
from fatview.disk.found_volume import FoundVolume, made_up_offset
from fatview.disk.recovery import last_written
from fatview.disk.tree import DEEPEST_NESTING
from fatview.progress import Progress
from fatview.tasks.rescue.pieces import ROOT_CLUSTER, Piece, owner_of


def fill_tree(volume: FoundVolume, directories: Sequence[list[Piece]], progress: Progress) -> list[Entry]:
    """Give the volume its directories. Returns the files in them."""
    return _Builder(volume, directories, progress).build()


class _Builder:
    def __init__(self, volume: FoundVolume, directories: Sequence[list[Piece]], progress: Progress) -> None:
        self._volume = volume
        self._progress = progress
        self._files: list[Entry] = []
        # The directories with no place yet, by their first cluster. One may be in several parts that would not join.
        self._waiting: dict[int, list[list[Piece]]] = defaultdict(list)
        for directory in sorted(directories, key=lambda directory: directory[0].dots is None):
            owner = owner_of(directory)
            self._waiting[directory[0].cluster if owner is None else owner].append(directory)
        self._total = len(self._waiting)

    def build(self) -> list[Entry]:
        root = self._volume.root
        self._volume.children[root.offset] = []
        self._hang(root, ROOT_CLUSTER)
        named = {cluster for parts in self._waiting.values() for cluster in _subdirectory_clusters(parts)}
        # Those that another names come last: they are left only where directories name each other in a circle.
        for cluster in sorted(self._waiting, key=lambda cluster: (cluster in named, cluster)):
            if cluster in self._waiting:
                offset = made_up_offset(self._waiting[cluster][0][0].extent.offset)
                entry = Entry(f"Folder at cluster {cluster}", "", "dir", "live", offset, cluster, 0, folder="/")
                self._volume.children[root.offset].append(entry)
                self._hang(entry, cluster)
        return self._files

    def _hang(self, top: Entry, cluster: int) -> None:
        level = [(top, self._waiting.pop(cluster, []))]
        while level:
            self._progress(self._total - len(self._waiting), self._total)
            children = [child for directory, parts in level for child in self._list(directory, parts)]
            self._files += [child for child in children if child.kind == "file"]
            subdirectories = [child for child in children if child.kind == "dir" and child.first_cluster]
            subdirectories.sort(key=lambda entry: (entry.deleted, -last_written(entry)))
            level = [
                (entry, self._waiting.pop(entry.first_cluster, []))
                for entry in subdirectories
                if len(entry.parent_offsets) + 1 < DEEPEST_NESTING
            ]

    def _list(self, directory: Entry, parts: list[list[Piece]]) -> list[Entry]:
        volume = self._volume
        children = []
        for part in parts:
            slots = volume.tree.read_slots([piece.extent for piece in part])
            listing = volume.grid.dialect.parse(directory, slots, volume.codepage, volume.grid)
            children += listing.children
        pieces = [piece for part in parts for piece in part]
        volume.children[directory.offset] = list(children)
        volume.directories[directory.offset] = [piece.extent for piece in pieces]
        if clusters := [piece.cluster for piece in pieces if piece.cluster != ROOT_CLUSTER]:
            why = "its clusters were recognised by their slots"
            volume.placings[directory.offset] = Placing(Chain.of_clusters(clusters), Footing.FIRM, why)
        return children


def _subdirectory_clusters(parts: list[list[Piece]]) -> list[int]:
    return [cluster for part in parts for piece in part for cluster in piece.subdirectory_clusters]
