"""Where the data of deleted files probably lies, once their chains are gone. See docs/recovery.md."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.file_signs import FileSigns
from fatview.disk.free_space import FreeSpace
from fatview.disk.recovery import Recovery, born, last_written, overwritten, still_allocated
from fatview.progress import Progress

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

_HIGH_WORD = 1 << 16
# Each costs two reads, and the largest volume has 4,096.
_MOST_HIGH_WORDS_TRIED = 64


def high_word_candidates(volume: "Volume", entry: Entry, space: FreeSpace) -> list[int]:
    """The free clusters that an entry may have begun at, if deleting cleared the upper half of its number."""
    if not (volume.may_clear_high_word and entry.deleted) or entry.first_cluster >= _HIGH_WORD:
        return [entry.first_cluster] if space.length_at(entry.first_cluster) else []
    directory_cluster = volume.cluster_at(entry.offset)

    def unlikeliness(cluster: int) -> tuple[bool, int]:
        """The number as it stands comes first, and then those near the entry's own directory."""
        return cluster >= _HIGH_WORD, abs(cluster - directory_cluster)

    clusters = sorted(range(entry.first_cluster, volume.last_cluster + 1, _HIGH_WORD), key=unlikeliness)
    return [cluster for cluster in clusters if space.length_at(cluster)][:_MOST_HIGH_WORDS_TRIED]


def guess_files(volume: "Volume", space: FreeSpace, files: Sequence[Entry], progress: Progress) -> dict[int, Recovery]:
    """By the offsets of their entries. Each file is taken to go around the starts of the others."""
    guesser = _Guesser(volume, space)
    guesser.guess(files, progress)
    return guesser.recoveries


class _File(NamedTuple):
    entry: Entry
    first: int
    clusters: int
    is_start_guessed: bool


class _Evidence(NamedTuple):
    """That a file began at a cluster, from the weightiest down."""

    has_data: bool
    has_signature: bool
    has_exact_end: bool
    has_room: bool


class _Guesser:
    def __init__(self, volume: "Volume", space: FreeSpace) -> None:
        self._volume = volume
        self._space = space
        self._signs = FileSigns(volume)
        # The youngest file that began at each cluster.
        self._starts: dict[int, _File] = {}
        self.recoveries: dict[int, Recovery] = {}

    def guess(self, entries: Sequence[Entry], progress: Progress) -> None:
        keeps_high_words = any(entry.first_cluster >= _HIGH_WORD for entry in entries)
        with_same_start: list[tuple[Entry, Entry]] = []
        for index, entry in enumerate(self._signs.youngest_first(entries)):
            progress(index, 2 * len(entries))
            if recovery := self._without_guessing(entry):
                self.recoveries[entry.offset] = recovery
                continue
            file = self._find_start(entry, keeps_high_words)
            if file is None:
                self.recoveries[entry.offset] = overwritten("its first cluster is in use, or is none")
            elif file.first in self._starts:
                with_same_start.append((entry, self._starts[file.first].entry))
            else:
                self._starts[file.first] = file
        self._space.claim(Run(first, 1) for first in sorted(self._starts))
        self._lay_out(list(self._starts.values()), progress)
        for older, younger in with_same_start:
            # A renamed or moved file leaves a deleted entry for the very same data.
            if (older.size, older.modified_bits) == (younger.size, younger.modified_bits):
                self.recoveries[older.offset] = self.recoveries[younger.offset]
            else:
                self.recoveries[older.offset] = overwritten(f"{younger.path} was written there later")

    def _without_guessing(self, entry: Entry) -> Recovery | None:
        volume = self._volume
        if not entry.size:
            return Recovery(NO_CHAIN, "contiguous", "it is empty")
        if self._space.length_at(entry.first_cluster):
            return None
        chain = volume.fat.chain(entry.first_cluster, most_clusters=volume.clusters_for(entry.size) + 1)
        return still_allocated(volume, entry, chain)

    def _find_start(self, entry: Entry, keeps_high_words: bool) -> _File | None:
        clusters = self._volume.clusters_for(entry.size)
        candidates = high_word_candidates(self._volume, entry, self._space)
        if keeps_high_words or candidates == [entry.first_cluster]:
            if entry.first_cluster not in candidates:
                return None
            return _File(entry, entry.first_cluster, clusters, is_start_guessed=False)
        evidence = {}
        for first in candidates:
            if first == entry.first_cluster or self._signs.has_data(entry, first):
                evidence[first] = self._evidence(entry, Run(first, clusters))
        if not evidence:
            return None
        best = max(evidence, key=evidence.__getitem__)
        has_rivals = len(evidence) > 1 and not evidence[best].has_exact_end
        return _File(entry, best, clusters, is_start_guessed=best != entry.first_cluster or has_rivals)

    def _evidence(self, entry: Entry, run: Run) -> _Evidence:
        has_room = self._space.length_at(run.first) >= run.clusters
        return _Evidence(
            has_data=self._signs.has_data(entry, run.first),
            has_signature=self._signs.has_signature(entry, run.first),
            has_exact_end=has_room and self._signs.ends_at(entry, run.last),
            has_room=has_room,
        )

    def _lay_out(self, files: list[_File], progress: Progress) -> None:
        has_room = {file.first: self._space.length_at(file.first + 1) >= file.clusters - 1 for file in files}
        blocked_times = sorted(last_written(file.entry) for file in files if not has_room[file.first])

        def is_surely_whole(file: _File) -> bool:
            """A file in pieces that was finished while this one was open may have taken turns with it."""
            if not has_room[file.first]:
                return False
            blocked_before_birth = bisect_left(blocked_times, born(file.entry))
            had_company = bisect_left(blocked_times, last_written(file.entry)) > blocked_before_birth
            return not had_company or self._signs.ends_at(file.entry, file.first + file.clusters - 1)

        def turn(file: _File) -> tuple[bool, int, bool, int]:
            """Files that lie in one piece beyond doubt come first; the others in the order they were finished."""
            return not is_surely_whole(file), last_written(file.entry), not has_room[file.first], file.first

        for index, file in enumerate(sorted(files, key=turn)):
            progress(len(files) + index, 2 * len(files))
            self.recoveries[file.entry.offset] = self._follow(file)

    def _follow(self, file: _File) -> Recovery:
        rest = self._space.take(file.first + 1, file.clusters - 1)
        if rest and rest[0].first == file.first + 1:
            runs = [Run(file.first, 1 + rest[0].clusters), *rest[1:]]
        else:
            runs = [Run(file.first, 1), *rest]
        chain = Chain(runs, Ending.GUESS)
        first_piece = chain.part(0, runs[0].clusters)
        if chain.clusters < file.clusters:
            return overwritten("too few free clusters follow its first", first_piece)
        obstacle = runs[0].last + 1
        intruder = self._occupant(obstacle) if len(runs) > 1 else None
        # A file cannot have been laid around one that did not exist yet.
        if (
            intruder
            and born(intruder) > last_written(file.entry)
            and not self._signs.ends_at(file.entry, runs[-1].last)
        ):
            return overwritten(f"{intruder.path} was written over it, from cluster {obstacle:,} on", first_piece)
        self._space.claim(rest)
        if file.is_start_guessed:
            return Recovery(chain, "guessed", "deleting may have cleared the high word of its first cluster")
        if len(runs) > 1:
            return Recovery(chain, "guessed", "it was in pieces; clusters of other files were skipped")
        return Recovery(Chain(runs, Ending.END), "contiguous", "its clusters lie in a row and are all free")

    def _occupant(self, cluster: int) -> Entry | None:
        if cluster in self._starts:
            return self._starts[cluster].entry
        owner = self._volume.cluster_map().owner(cluster)
        if owner is None:
            return None
        entry_offsets, _ = owner
        return self._volume.tree.entry_at(entry_offsets)
