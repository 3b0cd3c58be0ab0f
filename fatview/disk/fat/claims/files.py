"""Placing the files whose chains are broken or disputed: the most certain first, so that guesses get what is left."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run
from fatview.disk.claims import Basis, Placement, RunSet
from fatview.disk.cluster_map import NOBODY, Mask, State
from fatview.disk.fat.claims.file_ends import End, FileEnds
from fatview.disk.fat.claims.space import Space, joined, length_of
from fatview.disk.fat.claims.witnesses import Witnesses
from fatview.disk.fat.directory_heuristics import DOTS_SIZE, dot_clusters
from fatview.progress import Progress
from fatview.structures.names import SHORT_NAME_SIZE, short_name_fault

if TYPE_CHECKING:
    from fatview.disk.fat.volume import FatVolume

# A file goes on in the next holes, but for those that other files have filled. Each further layout that is tried is
# another chance in 512 of an end that fits by accident, so only a few holes may be passed over.
_MOST_HOLES_PASSED = 2
_HOLES_CONSIDERED = 6
_MOST_LOST_CHAINS_TRIED = 8
# A file with a size of junk would be tried in every hole of the volume, and so would thousands. Real files in pieces
# take some dozens of steps each. When these are used up, the files that are left get only the plainest layout.
_LEAST_HOLE_STEPS = 200_000
_HOLE_STEPS_PER_FILE = 20
_FILES_PER_REPORT = 256


class _File:
    def __init__(self, offset: int, first_cluster: int, size: int, needed: int) -> None:
        self.offset = offset
        self.first_cluster = first_cluster
        self.size = size
        self.needed = needed
        # As each FAT tells it, up to one cluster more than is needed.
        self.stated: list[Chain] = []
        # The clusters that it has been given so far.
        self.runs: list[Run] = []
        self.is_ended = False
        self.placement: Placement | None = None


def place_files(
    volume: "FatVolume", witnesses: Witnesses, is_sound: Mask, directories: Mapping[int, Placement], progress: Progress
) -> dict[int, Placement]:
    """For the files that are not sound. The volume has its directories in their places."""
    entry_index = volume.cluster_map().entry_index
    files = []
    for member in np.flatnonzero(entry_index.is_file & ~is_sound).tolist():
        size = int(entry_index.size[member])
        first_cluster = int(entry_index.first_cluster[member])
        files.append(_File(int(entry_index.offset[member]), first_cluster, size, volume.clusters_for(size)))
    if not files:
        return {}
    files.sort(key=lambda file: file.first_cluster)
    _Placer(volume, witnesses, is_sound, files, progress).place()
    return {file.offset: file.placement for file in files if file.placement and file.offset not in directories}


class _Placer:
    def __init__(
        self, volume: "FatVolume", witnesses: Witnesses, is_sound: Mask, files: list[_File], progress: Progress
    ) -> None:
        self._volume = volume
        self._witnesses = witnesses
        self._files = files
        self._progress = progress
        self._map = volume.cluster_map()
        self._ends = FileEnds(volume)
        owners = self._map.owner_index
        is_settled = (owners != NOBODY) & (is_sound[owners] | ~self._map.entry_index.is_file[owners])
        is_bad = self._map.state == State.BAD
        is_bad[is_bad] = ~witnesses.in_junk(self._map.last[is_bad])
        is_taken = is_settled | is_bad
        self._space = Space(volume, witnesses, RunSet(self._map.first[is_taken], self._map.last[is_taken]))
        # The first clusters that are kept for files not yet placed. An entry with an impossible size keeps none.
        self._reserved: set[int] = set()
        self._hole_steps_left = _LEAST_HOLE_STEPS + _HOLE_STEPS_PER_FILE * len(files)

    def place(self) -> None:
        for file in self._waiting():
            file.stated = [fat.chain(file.first_cluster, file.needed + 1) for fat in self._witnesses.copies]
            self._open_bad_cluster(file)
        self._take_fitting_chains()
        self._reserve_starts()
        in_one_go = self._take_proven_walks()
        self._ends.learn(in_one_go)
        for step in (self._take_beginning, self._take_lost_remainder):
            for file in self._waiting():
                step(file)
        for passed in range(_MOST_HOLES_PASSED + 1):
            for file in self._waiting():
                self._take_proven_pieces(file, passed)
        for file in self._waiting():
            self._settle(file)
        for file in self._files:
            if not file.needed:
                self._settle_unsized(file)

    def _waiting(self) -> Iterator[_File]:
        for index, file in enumerate(self._files):
            if index % _FILES_PER_REPORT == 0:
                self._progress(index, len(self._files))
            if file.placement is None and file.needed:
                yield file

    def _give(self, file: _File, runs: list[Run], basis: Basis) -> None:
        self._space.take(runs)
        file.runs = joined(runs)
        file.placement = Placement(Chain(file.runs, Ending.GUESS if basis.is_guess else Ending.END), basis)

    def _basis_of(self, file: _File, runs: list[Run]) -> Basis:
        for chain in file.stated:
            if self._as_a_driver_reads(file, chain) == runs:
                return Basis.STATED if chain is file.stated[0] else Basis.ONE_FAT
        return Basis.IN_A_ROW if len(runs) == 1 else Basis.PIECED

    def _as_a_driver_reads(self, file: _File, chain: Chain) -> list[Run]:
        """A file's last cluster needs no FAT entry of its own, so it may be marked as anything."""
        if chain.clusters == file.needed - 1 and chain.ending in (Ending.FREE, Ending.BAD):
            last = self._witnesses.copies[file.stated.index(chain)].value(chain.runs[-1].last) if chain.runs else None
            return joined([*chain.runs, Run(last or file.first_cluster, 1)])
        return list(chain.part(0, file.needed).runs)

    def _open_bad_cluster(self, file: _File) -> None:
        """A tool that marks a cluster bad moves its data first, so a mark inside a chain is damage to the FAT."""
        volume = self._volume
        chain = file.stated[0]
        if chain.ending == Ending.BAD and chain.clusters < file.needed:
            cluster = (volume.fat.value(chain.runs[-1].last) or 0) if chain.runs else file.first_cluster
            if len(volume.read(volume.cluster_offset(cluster), volume.cluster_size)) == volume.cluster_size:
                self._space.give_back([Run(cluster, 1)])

    # Chains that fit

    def _take_fitting_chains(self) -> None:
        """Of two that collide, the one whose data ends at its size wins; then the one with fewer jumps."""
        candidates = []
        for file in self._waiting():
            for copy, chain in enumerate(file.stated):
                if chain.ending == Ending.END and chain.clusters == file.needed and self._is_believed(chain, copy):
                    is_proven = self._ends.judge(file.size, chain.runs[-1].last) == End.PROVEN
                    candidates.append(((not is_proven, copy, len(chain.runs), file.offset), file, chain))
        # A jump to where another file that fits begins is a link that a stale FAT has kept.
        starts = {file.first_cluster for _, file, _ in candidates}
        candidates.sort(key=lambda candidate: (_jumps_to(candidate[2], starts), candidate[0]))
        for _, file, chain in candidates:
            if file.placement is None and length_of(self._space.open_prefix(chain.runs)) == file.needed:
                is_undisputed = all((other.runs, other.ending) == (chain.runs, chain.ending) for other in file.stated)
                self._give(file, list(chain.runs), Basis.FITS if is_undisputed else Basis.ONE_FAT)

    def _is_believed(self, chain: Chain, copy: int) -> bool:
        joints = zip(chain.runs, chain.runs[1:], strict=False)
        return all(self._witnesses.value(copy, run.last) == following.first for run, following in joints)

    # A file's own clusters

    def _reserve_starts(self) -> None:
        for file in self._waiting():
            if file.needed <= self._volume.clusters and self._space.is_open(file.first_cluster):
                self._reserved.add(file.first_cluster)
                self._space.take([Run(file.first_cluster, 1)])

    def _walks(self, file: _File) -> list[list[Run]]:
        """From its first cluster, without passing over another's: by each FAT, and then straight on."""
        start = [Run(file.first_cluster, 1)] if file.first_cluster in self._reserved else []
        self._space.give_back(start)
        copies = (*range(len(self._witnesses.copies)), None)
        walks = [self._space.walk(file.first_cluster, file.needed, copy) for copy in copies]
        self._space.take(start)
        file.is_ended = walks[0].is_ended
        return [walk.runs for walk in walks]

    def _give_start(self, file: _File, runs: list[Run]) -> None:
        self._reserved.discard(file.first_cluster)
        self._space.take(runs)
        file.runs = runs

    def _evidence(self, file: _File, runs: list[Run]) -> End:
        """What speaks for a whole layout."""
        end = self._ends.judge(file.size, runs[-1].last)
        is_marked = end in (End.POSSIBLE, End.BLANK) and self._witnesses.is_end(runs[-1].last)
        return End.MARKED if is_marked else end

    def _take_proven_walks(self) -> list[tuple[int, int]]:
        """Returns the size and last cluster of each file that could lie without passing over another."""
        in_one_go = []
        for file in self._waiting():
            whole = [runs for runs in self._walks(file) if length_of(runs) == file.needed]
            if whole:
                runs = max(whole, key=lambda runs: self._ends.judge(file.size, runs[-1].last) == End.PROVEN)
                in_one_go.append((file.size, runs[-1].last))
                if self._ends.judge(file.size, runs[-1].last) == End.PROVEN:
                    self._give_start(file, runs)
                    self._give(file, runs, self._basis_of(file, runs))
        return in_one_go

    def _take_beginning(self, file: _File) -> None:
        """All of it if nothing speaks against that; else what it surely has, so that no other file's guess takes it."""
        walks = self._walks(file)
        whole = [runs for runs in walks if length_of(runs) == file.needed]
        if whole:
            # What a FAT states gives way only to a proof, and those have been taken.
            runs = max(whole, key=lambda runs: (not self._basis_of(file, runs).is_guess, self._evidence(file, runs)))
            evidence = self._evidence(file, runs)
            basis = self._basis_of(file, runs)
            least = End.POSSIBLE if file.is_ended or self._has_lost_twin(file) else End.BLANK
            if not basis.is_guess or (evidence >= least and evidence != End.REFUTED):
                self._give_start(file, runs)
                self._give(file, runs, basis)
                return
        runs = walks[0]
        if length_of(runs) == file.needed:
            runs = list(self._linked_part(file, runs).runs) or [Run(file.first_cluster, 1)]
        if runs:
            self._give_start(file, runs)

    def _linked_part(self, file: _File, runs: list[Run]) -> Chain:
        """As much of a walk as the best FAT states."""
        chain = Chain(runs, Ending.GUESS)
        length = 0
        for walked, stated in zip(runs, file.stated[0].runs, strict=False):
            if walked.first != stated.first:
                break
            length += min(walked.clusters, stated.clusters)
            if walked != stated:
                break
        return chain.part(0, min(length, file.needed - 1))

    # Lost chains

    @cached_property
    def _lost_by_length(self) -> dict[int, list[int]]:
        by_length = defaultdict(list)
        firsts, lengths, is_whole = self._map.lost_chains()
        for first, length in zip(firsts[is_whole].tolist(), lengths[is_whole].tolist(), strict=True):
            by_length[length].append(first)
        return by_length

    def _lost_chains(self, length: int, near_cluster: int) -> Iterator[list[Run]]:
        """The whole ones of this length that are still open, from a cluster on and then from the start."""
        volume = self._volume
        firsts = self._lost_by_length.get(length, [])
        start = bisect_left(firsts, near_cluster)
        for index in range(start, start + min(len(firsts), _MOST_LOST_CHAINS_TRIED)):
            first = firsts[index % len(firsts)]
            runs = self._space.open_prefix(volume.fat.chain(first, length).runs)
            is_directory = dot_clusters(volume.read(volume.cluster_offset(first), DOTS_SIZE), volume.is_fat32)
            if length_of(runs) == length and self._witnesses.is_end(runs[-1].last) and not is_directory:
                yield runs

    def _has_lost_twin(self, file: _File) -> bool:
        return any(self._lost_chains(file.needed, 0))

    def _take_lost_remainder(self, file: _File) -> None:
        """Length alone counts only where one chain has it, and the file's own clusters lead nowhere."""
        beginnings = [list(self._linked_part(file, file.runs).runs), file.runs, []]
        for runs in beginnings:
            missing = file.needed - length_of(runs)
            candidates = list(self._lost_chains(missing, runs[-1].last if runs else 0))
            ends = [self._ends.judge(file.size, rest[-1].last) for rest in candidates]
            is_only = len(self._lost_by_length.get(missing, ())) == 1 and self._wanted_lengths[missing] <= 1
            gives_up_data = length_of(runs) < length_of(file.runs) and not self._ends.is_blank(file.runs[-1].last)
            for rest, end in zip(candidates, ends, strict=True):
                if end == End.PROVEN or (end == End.POSSIBLE and is_only and not gives_up_data):
                    self._space.give_back(file.runs)
                    self._give(file, [*runs, *rest], Basis.LOST_CHAIN)
                    return

    @cached_property
    def _wanted_lengths(self) -> Counter[int]:
        return Counter(file.needed - length_of(file.runs) for file in self._waiting())

    # Pieces

    def _pieced(self, file: _File, passed: tuple[int, ...], copy: int | None) -> list[Run] | None:
        """On through the holes behind its beginning, but for those with these numbers, as a driver fills them."""
        missing = file.needed - length_of(file.runs)
        rest: list[Run] = []
        for number, cluster in enumerate(self._space.holes(file.runs[-1].last + 1)):
            if number not in passed:
                walked = self._space.walk(cluster, missing, copy).runs
                self._space.take(walked)
                rest += walked
                missing -= length_of(walked)
            self._hole_steps_left -= 1
            if not missing or (self._hole_steps_left < 0 and number >= _HOLES_CONSIDERED):
                break
        self._space.give_back(rest)
        return None if missing else joined([*file.runs, *rest])

    def _take_proven_pieces(self, file: _File, holes_passed: int) -> None:
        if not file.runs or file.needed > self._volume.clusters or self._hole_steps_left < 0:
            return
        for passed in combinations(range(_HOLES_CONSIDERED), holes_passed):
            for copy in (0, None):
                runs = self._pieced(file, passed, copy)
                if runs and self._evidence(file, runs) >= (End.PROVEN if passed or file.is_ended else End.MARKED):
                    self._give(file, runs, Basis.IN_A_ROW if len(runs) == 1 else Basis.PIECED)
                    return

    # What is left

    def _settle(self, file: _File) -> None:
        stated = file.stated[0].part(0, file.needed)
        is_shared = stated.clusters == file.needed and self._is_believed(stated, 0)
        if file.runs and not is_shared and not file.is_ended and file.needed <= self._volume.clusters:
            runs = self._pieced(file, (), 0)
            if runs:
                self._give(file, runs, Basis.IN_A_ROW if len(runs) == 1 else Basis.PIECED)
                return
        if not file.runs and not stated.clusters and self._volume.fat.is_cluster(file.first_cluster):
            room = self._volume.last_cluster + 1 - file.first_cluster
            is_possible = file.needed <= room and self._map.state_of(file.first_cluster) is None
            stated = Chain([Run(file.first_cluster, file.needed)], Ending.GUESS) if is_possible else stated
        self._space.give_back(file.runs)
        own = self._space.open_prefix(stated.runs)
        shared_clusters = stated.clusters - length_of(own)
        if shared_clusters and (stated.clusters == file.needed or not file.runs) and not self._is_junk_entry(file):
            self._space.take(own)
            file.placement = Placement(Chain(stated.runs, Ending.END), Basis.SHARED, shared_clusters)
        elif not file.runs and self._is_junk_entry(file):
            file.placement = Placement(NO_CHAIN, Basis.NOTHING)
        else:
            # Behind what the FAT states there is only a guess, which a file that cannot be whole does not get.
            self._give(file, list(self._linked_part(file, file.runs).runs) or file.runs, Basis.SHORT)

    def _is_junk_entry(self, file: _File) -> bool:
        name = self._volume.read(file.offset, SHORT_NAME_SIZE)
        return file.stated[0].clusters != file.needed and bool(short_name_fault(name, self._volume.codepage))

    def _settle_unsized(self, file: _File) -> None:
        """A size of 0 with a chain is what a device leaves that lost power while it wrote the file."""
        volume = self._volume
        most_clusters = volume.writer().largest_file_size // volume.cluster_size
        runs = self._space.open_prefix(volume.fat.chain(file.first_cluster, most_clusters).runs)
        dots = None
        if runs:
            dots = dot_clusters(volume.read(volume.cluster_offset(file.first_cluster), DOTS_SIZE), volume.is_fat32)
        self._give(file, runs, Basis.IS_DIRECTORY if dots and dots[0] == file.first_cluster else Basis.UNSIZED)


def _jumps_to(chain: Chain, clusters: set[int]) -> bool:
    return any(run.first in clusters for run in chain.runs[1:])
