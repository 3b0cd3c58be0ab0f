"""Placing directories. Their clusters are known by their content, so a link counts only if it leads to entries."""

import heapq
from collections import deque
from typing import TYPE_CHECKING

from fatview.disk.chain import NO_CHAIN, Chain, Ending
from fatview.disk.claims import Basis, Placement, RunSet
from fatview.disk.cluster_map import NOBODY, State
from fatview.disk.entry import NO_OFFSET
from fatview.disk.fat.claims.pieces import SURE_SCORE, LoosePieces, Piece, read_piece
from fatview.disk.fat.claims.witnesses import Witnesses
from fatview.disk.fat.directory_heuristics import can_follow, could_be_directory
from fatview.disk.fat.spoiled import is_usb_command
from fatview.disk.model import Extent
from fatview.disk.tree import DEEPEST_NESTING
from fatview.progress import Progress
from fatview.structures.directory import SLOT_SIZE

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# An erased flash block spoils this many small clusters at once.
_MOST_SPOILED_CLUSTERS = 64


class _Directory:
    def __init__(self, entry_offset: int, first_cluster: int, size: int, parent: "_Directory | None") -> None:
        self.entry_offset = entry_offset
        # As its entry states them.
        self.first_cluster = first_cluster
        self.size = size
        self.parent = parent
        self.depth: int = parent.depth + 1 if parent else 0
        self.pieces: list[Piece] = []
        self.names: set[bytes] = set()
        # Where the FATs say it goes on, if that was not followed at once.
        self.hints: list[int] = []
        self.basis = Basis.STATED

    @property
    def cluster_in_dots(self) -> int:
        """What its subdirectories' '..' holds."""
        return self.pieces[0].cluster if self.parent else 0


def place_directories(
    volume: "FatVolume", witnesses: Witnesses, disputed: RunSet, progress: Progress
) -> dict[int, Placement]:
    """For those that do not lie as the best FAT says."""
    return _Placer(volume, witnesses, disputed, progress).place()


class _Placer:
    def __init__(self, volume: "FatVolume", witnesses: Witnesses, disputed: RunSet, progress: Progress) -> None:
        self._volume = volume
        self._witnesses = witnesses
        self._progress = progress
        self._map = volume.cluster_map()
        entry_index = self._map.entry_index
        is_sound = self._map.is_sound(volume.cluster_size)
        self._is_sound_file = is_sound & entry_index.is_file
        self._file_starts = set(entry_index.first_cluster[entry_index.is_file].tolist())
        # More than one directory leads to each of these.
        self._contested = {
            fault.target
            for fault in self._map.breaks
            if fault.other not in (NOBODY, fault.member) and entry_index.is_directory[[fault.member, fault.other]].all()
        }
        self._directories: list[_Directory] = []
        self._waiting: deque[_Directory] = deque()
        self._homeless: list[_Directory] = []
        self._owners: dict[int, _Directory] = {}
        # Unless chains are broken, the FAT is believed about what is free.
        trusts_free_space = bool(is_sound.all()) and not len(disputed.first)
        self._loose = LoosePieces(volume, self._is_sound_file, trusts_free_space)
        # The best match first: minus its score, a number to break ties, the directory, its length, the next piece.
        self._matches: list[tuple[float, int, _Directory, int, Piece]] = []
        self._offers = 0
        # Full directories whose next piece has been looked for only nearby.
        self._unfinished: list[tuple[_Directory, int]] = []

    def place(self) -> dict[int, Placement]:
        self._begin_root()
        while self._waiting or self._matches or self._unfinished or self._homeless:
            self._progress(len(self._directories) - len(self._waiting), len(self._directories))
            if self._waiting:
                self._begin(self._waiting.popleft())
            elif self._matches and (-self._matches[0][0] >= SURE_SCORE or not self._unfinished):
                self._take_best_match()
            elif self._unfinished:
                directory, length = self._unfinished.pop()
                if len(directory.pieces) == length:
                    self._offer(directory, is_thorough=True)
            else:
                self._house(self._homeless.pop())
        placements = {directory.entry_offset: self._placement(directory) for directory in self._directories}
        return {offset: placement for offset, placement in placements.items() if placement}

    def _begin_root(self) -> None:
        volume = self._volume
        root = _Directory(NO_OFFSET, volume.root.first_cluster, 0, None)
        if volume.geometry.root_cluster is None:
            extents, _ = volume.tree.stated_extents(volume.root)
            self._add_children(root, read_piece(volume, 0, extents[0]))
        elif volume.fat.is_cluster(root.first_cluster):
            self._directories.append(root)
            self._grow(root, self._read(root.first_cluster))

    def _read(self, cluster: int) -> Piece:
        volume = self._volume
        return read_piece(volume, cluster, Extent(volume.cluster_offset(cluster), volume.cluster_size))

    def _is_a_files(self, cluster: int) -> bool:
        run = self._map.run_at(cluster)
        owner = NOBODY if run is None else self._map.owner_index[run]
        return cluster in self._file_starts or (owner != NOBODY and bool(self._is_sound_file[owner]))

    # A directory's first cluster

    def _begin(self, directory: _Directory) -> None:
        cluster = directory.first_cluster
        if self._volume.fat.is_cluster(cluster) and cluster not in self._owners:
            piece = self._read(cluster)
            if (piece.dots and piece.dots[0] == cluster) or self._is_damaged_start(directory, piece):
                self._grow(directory, piece)
                return
        self._homeless.append(directory)

    def _is_damaged_start(self, directory: _Directory, piece: Piece) -> bool:
        """For a cluster with no '.' that points at itself."""
        if self._is_a_files(piece.cluster) and not piece.dots:
            return False
        is_allocated = self._map.state_of(piece.cluster) is not None
        if not is_allocated and self._loose.lost_directory_in(directory.parent, self._owners):
            return False
        if piece.has_entries or is_usb_command(piece.start) or (is_allocated and could_be_directory(piece.start)):
            return True
        return self._behind_spoiled(piece.cluster) is not None

    def _house(self, directory: _Directory) -> None:
        """For an entry that leads to no directory of its own."""
        volume = self._volume
        cluster = directory.first_cluster
        twin = self._owners.get(cluster)
        if twin and twin.pieces[0].cluster == cluster and self._has_better_claim(directory, twin):
            self._swap_entries(directory, twin)
        if lost := self._loose.lost_directory_in(directory.parent, self._owners):
            directory.basis = Basis.LOST_CHAIN
            self._grow(directory, lost)
            return
        directory.basis = Basis.NOTHING
        if not volume.fat.is_cluster(cluster) or twin or self._is_a_files(cluster):
            return
        piece = self._read(cluster)
        chain = volume.fat.chain(cluster, 2)
        is_filler = piece.start.count(piece.start[:1]) == len(piece.start)
        if directory.size or (chain.clusters > 1 and not is_filler):
            directory.basis = Basis.IS_FILE
        elif chain.clusters or is_filler or self._loose.has_subdirectory(cluster):
            directory.basis = Basis.EMPTIED
            directory.pieces.append(piece)
            self._owners[cluster] = directory

    def _has_better_claim(self, directory: _Directory, twin: _Directory) -> bool:
        """Of two entries for one directory: '..' names its parent, and '.' repeats its creation time."""
        piece = twin.pieces[0]
        if not directory.parent or not twin.parent or not piece.dots or self._is_inside(directory, twin):
            return False
        if directory.parent is not twin.parent:
            return piece.dots[1] == directory.parent.cluster_in_dots != twin.parent.cluster_in_dots
        lost = self._loose.lost_directory_in(directory.parent, self._owners)
        if lost is None:
            return False
        slot_record = self._volume.decoder.slot_record
        created = slot_record(self._volume.cluster_offset(piece.cluster)).raw("created")
        ours, theirs = (slot_record(rival.entry_offset).raw("created") == created for rival in (directory, twin))
        # Failing that, the earlier entry had the lower cluster.
        return (
            ours if ours != theirs else (directory.entry_offset < twin.entry_offset) == (piece.cluster < lost.cluster)
        )

    @staticmethod
    def _is_inside(directory: _Directory, other: _Directory) -> bool:
        ancestor: _Directory | None = directory
        while ancestor and ancestor is not other:
            ancestor = ancestor.parent
        return ancestor is other

    @staticmethod
    def _swap_entries(one: _Directory, other: _Directory) -> None:
        one.entry_offset, other.entry_offset = other.entry_offset, one.entry_offset
        one.parent, other.parent = other.parent, one.parent

    # Its later clusters

    def _grow(self, directory: _Directory, first_piece: Piece) -> None:
        """By this piece, and all that the FATs lead to beyond doubt."""
        most_pieces = self._volume.largest_directory_size // self._volume.cluster_size
        piece: Piece | None = first_piece
        while piece:
            directory.pieces.append(piece)
            directory.names.update(piece.names)
            self._owners[piece.cluster] = directory
            self._add_children(directory, piece)
            if len(directory.pieces) > most_pieces:
                return
            piece = self._linked_piece(directory)
        if directory.pieces[-1].is_full:
            self._offer(directory, is_thorough=False)

    def _add_children(self, directory: _Directory, piece: Piece) -> None:
        if directory.depth < DEEPEST_NESTING:
            for entry in piece.subdirectories:
                self._directories.append(_Directory(entry.offset, entry.first_cluster, entry.size, directory))
                self._waiting.append(self._directories[-1])

    def _linked_piece(self, directory: _Directory) -> Piece | None:
        last = directory.pieces[-1]
        said = self._witnesses.values(last.cluster)
        directory.hints = [value for value in said if self._volume.fat.is_cluster(value) and value not in self._owners]
        if not directory.hints or (len(said) > 1 and last.is_full):
            return None
        cluster = directory.hints[0]
        piece = self._read(cluster)
        is_allocated = self._map.state_of(cluster) is not None
        if cluster in self._contested or (piece.dots and piece.dots[0] == cluster):
            return None
        if piece.has_entries:
            # A stale FAT may link a cluster that another directory has had since.
            is_plausible = is_allocated or (piece.is_credible and can_follow(last.last_slot, piece.start[:SLOT_SIZE]))
            return piece if is_plausible else None
        if self._is_a_files(cluster) or not is_allocated:
            return None
        # A USB command may have pushed the cluster's entries on, and they can be moved back.
        is_kept = not any(piece.start) or is_usb_command(piece.start) or not last.is_full
        return piece if is_kept else self._behind_spoiled(cluster)

    def _behind_spoiled(self, cluster: int) -> Piece | None:
        """The first cluster with entries that the FAT leads on to from one with none."""
        for _ in range(_MOST_SPOILED_CLUSTERS):
            following = [value for value in self._witnesses.values(cluster) if self._volume.fat.is_cluster(value)]
            if not following or following[0] in self._owners or self._is_a_files(following[0]):
                return None
            cluster = following[0]
            piece = self._read(cluster)
            if piece.has_entries:
                return None if piece.dots or cluster in self._contested else piece
        return None

    def _offer(self, directory: _Directory, is_thorough: bool) -> None:
        """Score the pieces that could come next."""
        length = len(directory.pieces)
        is_ended = self._witnesses.is_end(directory.pieces[-1].cluster)
        for score, piece in self._loose.matches(directory, is_ended=is_ended, is_thorough=is_thorough):
            self._offers += 1
            heapq.heappush(self._matches, (-score, self._offers, directory, length, piece))
        if not is_thorough:
            self._unfinished.append((directory, length))

    def _take_best_match(self) -> None:
        _, _, directory, length, piece = heapq.heappop(self._matches)
        is_open = piece.cluster in directory.hints or not self._is_a_files(piece.cluster)
        if len(directory.pieces) == length and piece.cluster not in self._owners and is_open:
            if piece.cluster not in directory.hints:
                directory.basis = Basis.PIECED
            self._grow(directory, piece)

    def _placement(self, directory: _Directory) -> Placement | None:
        volume = self._volume
        if directory.basis == Basis.NOTHING:
            return Placement(NO_CHAIN, Basis.NOTHING)
        if directory.basis == Basis.IS_FILE:
            return Placement(volume.fat.chain(directory.first_cluster), Basis.IS_FILE)
        chain = Chain.of_clusters(piece.cluster for piece in directory.pieces)
        stated = volume.fat.chain(directory.first_cluster, chain.clusters + 1)
        is_as_stated = stated.runs == chain.runs and stated.ending == Ending.END
        if is_as_stated and directory.basis != Basis.EMPTIED:
            return None
        is_partly_unread = (
            stated.ending == Ending.UNREADABLE or self._map.state_of(chain.runs[0].first) == State.UNKNOWN
        )
        return Placement(chain, Basis.SHORT if is_partly_unread else directory.basis)
