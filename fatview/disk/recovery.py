"""Where the data of deleted files probably lies. docs/recovery.md gives the rules in words."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.progress import Progress

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

Certainty = Literal["contiguous", "guessed", "overwritten"]
_HIGH_WORD = 1 << 16
_MOST_HIGH_WORDS_TRIED = 64
_MAGIC = {
    "jpg": b"\xff\xd8\xff",
    "jpeg": b"\xff\xd8\xff",
    "png": b"\x89PNG",
    "gif": b"GIF8",
    "bmp": b"BM",
    "pdf": b"%PDF",
    "ogg": b"OggS",
    "exe": b"MZ",
    **dict.fromkeys(("avi", "wav", "webp"), b"RIFF"),
    **dict.fromkeys(("zip", "docx", "xlsx", "pptx", "odt", "ods"), b"PK"),
}


class Recovery(NamedTuple):
    chain: Chain
    certainty: Certainty
    why: str


def overwritten(why: str, readable: Chain = NO_CHAIN) -> Recovery:
    return Recovery(Chain(readable.runs, Ending.OVERWRITTEN), "overwritten", why)


def still_allocated(volume: "Volume", entry: Entry, chain: Chain) -> Recovery | None:
    """Where only the entry was hit, as by a stray end mark or half a delete, its chain is whole and lost."""
    from fatview.disk.cluster_map import State

    is_whole = chain.ending == Ending.END and chain.clusters == -(-entry.size // volume.cluster_size)
    states = (volume.cluster_map().state_of(each) for run in chain.runs for each in (run.first, run.last))
    if is_whole and all(state == State.LOST for state in states):
        return Recovery(chain, "guessed", "a chain of its length is still allocated there, and no live entry has it")
    return None


class FreeSpace:
    """The free clusters, less those given to deleted files so far."""

    def __init__(self, volume: "Volume") -> None:
        self._free_first, self._free_last = (
            each.tolist() for each in volume.cluster_map().free_runs(volume.last_cluster)
        )
        self._claims: list[tuple[int, int]] = []

    def claim(self, runs: Iterable[Run]) -> None:
        for run in runs:
            insort(self._claims, (run.first, run.last))

    def runs_from(self, cluster: int) -> Iterator[Run]:
        for index in range(bisect_left(self._free_last, cluster), len(self._free_last)):
            first, last = max(cluster, self._free_first[index]), self._free_last[index]
            position = max(0, bisect_right(self._claims, (first, first)) - 1)
            while first <= last:
                claim = self._claims[position] if position < len(self._claims) else (last + 1, last + 1)
                if claim[0] > first:
                    yield Run(first, min(claim[0] - 1, last) - first + 1)
                first, position = max(first, claim[1] + 1), position + 1

    def length_at(self, cluster: int) -> int:
        """How many clusters in a row are to be had from here."""
        index = bisect_left(self._free_last, cluster)
        if index == len(self._free_last) or self._free_first[index] > cluster:
            return 0
        position = bisect_left(self._claims, (cluster + 1,))
        if position and self._claims[position - 1][1] >= cluster:
            return 0
        next_claim = self._claims[position][0] if position < len(self._claims) else self._free_last[index] + 1
        return int(min(self._free_last[index] + 1, next_claim) - cluster)

    def take(self, cluster: int, wanted: int) -> list[Run]:
        """The next clusters that are to be had, without claiming them. There may be fewer."""
        runs = []
        for run in self.runs_from(cluster) if wanted else ():
            runs.append(Run(run.first, min(run.clusters, wanted)))
            if not (wanted := wanted - runs[-1].clusters):
                break
        return runs


def _born(entry: Entry) -> int:
    """To the two seconds that both times can tell."""
    return (entry.created_bits or entry.modified_bits) >> 8


def last_written(entry: Entry) -> int:
    # A copy keeps its original's modification time, which may be long before it came to this volume.
    return max(entry.created_bits, entry.modified_bits) >> 8


def high_word_candidates(volume: "Volume", entry: Entry, space: FreeSpace) -> list[int]:
    """The free clusters that an entry may have begun at, if deleting cleared the upper half of its number."""
    if not volume.may_clear_high_word or entry.first_cluster >= _HIGH_WORD:
        return [entry.first_cluster] if space.length_at(entry.first_cluster) else []
    home = volume.cluster_at(entry.offset)
    clusters = sorted(
        range(entry.first_cluster, volume.last_cluster + 1, _HIGH_WORD),
        key=lambda each: (each >= _HIGH_WORD, abs(each - home)),
    )
    return [cluster for cluster in clusters if space.length_at(cluster)][:_MOST_HIGH_WORDS_TRIED]


class _File(NamedTuple):
    entry: Entry
    first: int
    clusters: int
    is_start_guessed: bool


class FileGuesser:
    def __init__(self, volume: "Volume", space: FreeSpace) -> None:
        self._volume = volume
        self._space = space
        self._starts: dict[int, _File] = {}
        self.recoveries: dict[int, Recovery] = {}

    def guess(self, entries: list[Entry], progress: Progress) -> None:
        keeps_high_words = any(entry.first_cluster >= _HIGH_WORD for entry in entries)
        twins = []
        for index, entry in enumerate(sorted(entries, key=last_written, reverse=True)):
            progress(index, 2 * len(entries))
            if not entry.size:
                self.recoveries[entry.offset] = Recovery(NO_CHAIN, "contiguous", "it is empty")
            elif kept := self._kept(entry):
                self.recoveries[entry.offset] = kept
            elif not (file := self._started(entry, keeps_high_words)):
                self.recoveries[entry.offset] = overwritten("its first cluster is in use, or is none")
            elif (newer := self._starts.setdefault(file.first, file)) is not file:
                twins.append((entry, newer.entry))
        self._space.claim(Run(first, 1) for first in sorted(self._starts))
        self._settle(list(self._starts.values()), progress)
        for entry, newer_entry in twins:
            # A renamed or moved file leaves a deleted entry for the very same data.
            is_same = (entry.size, entry.modified_bits) == (newer_entry.size, newer_entry.modified_bits)
            taken = overwritten(f"{newer_entry.path} was written there later")
            self.recoveries[entry.offset] = self.recoveries[newer_entry.offset] if is_same else taken

    def _kept(self, entry: Entry) -> Recovery | None:
        volume = self._volume
        if self._space.length_at(entry.first_cluster):
            return None
        return still_allocated(
            volume, entry, volume.fat.chain(entry.first_cluster, entry.size // volume.cluster_size + 2)
        )

    def _started(self, entry: Entry, keeps_high_words: bool) -> _File | None:
        volume, clusters = self._volume, -(-entry.size // self._volume.cluster_size)
        candidates = high_word_candidates(volume, entry, self._space)
        if keeps_high_words or candidates == [entry.first_cluster]:
            return _File(entry, entry.first_cluster, clusters, False) if entry.first_cluster in candidates else None
        magic = _MAGIC.get(entry.name.rpartition(".")[2].lower())
        ranks = {}
        for first in candidates:
            start = volume.read(volume.cluster_offset(first), min(entry.size, 512))
            if any(start) or first == entry.first_cluster:
                is_whole = self._space.length_at(first) >= clusters
                ends_well = is_whole and self._ends_at(entry, first + clusters - 1)
                ranks[first] = (any(start), bool(magic and start.startswith(magic)), ends_well, is_whole)
        if not ranks:
            return None
        first = max(ranks, key=ranks.__getitem__)
        return _File(entry, first, clusters, first != entry.first_cluster or (len(ranks) > 1 and not ranks[first][2]))

    def _ends_at(self, entry: Entry, cluster: int) -> bool:
        """Systems fill the rest of a file's last sector with zeros, so data followed by zeros marks a true end."""
        volume = self._volume
        end = volume.cluster_offset(cluster) + (entry.size - 1) % volume.cluster_size + 1
        padding = -entry.size % volume.sector_size
        before = min(entry.size, 8)
        around = volume.read(end - before, before + padding)
        return padding >= 4 and any(around[:before]) and not any(around[before:])

    def _settle(self, files: list[_File], progress: Progress) -> None:
        is_clear = {file.first: self._space.length_at(file.first + 1) >= file.clusters - 1 for file in files}
        blocked_times = sorted(last_written(file.entry) for file in files if not is_clear[file.first])

        def turn(file: _File) -> tuple[bool, int, bool, int]:
            """Files that lie in one piece beyond doubt come first; the others in the order they were finished."""
            born, written = _born(file.entry), last_written(file.entry)
            had_company = bisect_left(blocked_times, born) < bisect_left(blocked_times, written)
            is_sure = is_clear[file.first] and (
                not had_company or self._ends_at(file.entry, file.first + file.clusters - 1)
            )
            return not is_sure, written, not is_clear[file.first], file.first

        for index, file in enumerate(sorted(files, key=turn)):
            progress(len(files) + index, 2 * len(files))
            self.recoveries[file.entry.offset] = self._follow(file)

    def _follow(self, file: _File) -> Recovery:
        rest = self._space.take(file.first + 1, file.clusters - 1)
        adjoins = bool(rest) and rest[0].first == file.first + 1
        runs = [Run(file.first, 1 + (rest[0].clusters if adjoins else 0)), *rest[adjoins:]]
        chain = Chain(runs, Ending.GUESS)
        if chain.clusters < file.clusters:
            return overwritten("too few free clusters follow its first", chain.part(0, runs[0].clusters))
        intruder = self._occupant(runs[0].last + 1) if len(runs) > 1 else None
        # A file cannot have been laid around one that did not exist yet.
        if intruder and _born(intruder) > last_written(file.entry) and not self._ends_at(file.entry, runs[-1].last):
            why = f"{intruder.path} was written over it, from cluster {runs[0].last + 1:,} on"
            return overwritten(why, chain.part(0, runs[0].clusters))
        self._space.claim(rest)
        if file.is_start_guessed:
            return Recovery(chain, "guessed", "deleting may have cleared the high word of its first cluster")
        if len(runs) > 1:
            return Recovery(chain, "guessed", "it was in pieces; clusters of other files were skipped")
        return Recovery(Chain(runs, Ending.END), "contiguous", "its clusters lie in a row and are all free")

    def _occupant(self, cluster: int) -> Entry | None:
        if cluster in self._starts:
            return self._starts[cluster].entry
        found = self._volume.cluster_map().owner(cluster)
        return self._volume.tree.entry_at(found[0]) if found else None
