"""Giving files their clusters by their content.

1. What is certain is placed first: a file that begins and ends as its format does, by a chain or in a row.
2. A file in pieces gets only a layout that its format accepts.
3. No cluster is given twice. Entries for the very same data, as a rename leaves them, share one placing.
4. The files whose content tells nothing come last, and go around all others.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from fatview.content.format import Format
from fatview.content.formats import formats_named
from fatview.content.reassembly import Wanted, can_reassemble, reassemble
from fatview.disk.arranging.placing import ChainSource, Footing, Placing
from fatview.disk.arranging.search import Search
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.file_guesser import high_word_candidates
from fatview.disk.file_signs import FileSigns
from fatview.disk.free_space import FreeSpace
from fatview.disk.recovery import last_written
from fatview.disk.silent_files import StatedChain, lay_out_silent_files
from fatview.progress import Progress
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import count, with_article

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

# Each round places some file, and so shows new edges to the others. Few cards need more than three.
_MOST_ROUNDS = 8


class _File(NamedTuple):
    entry: Entry
    first_cluster: int
    format: Format | None


class Arranger:
    """Call `place_whole_files`, then `place_the_rest`. What they place is claimed in `space`."""

    def __init__(self, volume: "Volume", space: FreeSpace, stated_chain: StatedChain, progress: Progress) -> None:
        self._volume = volume
        self._signs = FileSigns(volume)
        self._space = space
        self._stated_chain = stated_chain
        self._progress = progress
        self._searches: list[Search] = []
        self._twins: dict[int, list[Entry]] = {}
        self._starts: list[int] = []
        self._starts_in_use: list[int] = []
        # The first clusters of the files with no place yet.
        self._open_starts: set[int] = set()
        # The space, less those first clusters and the files that probably lie in a row.
        self.unspoken_for = space.copy()
        # By the offset of the entry.
        self.placings: dict[int, Placing] = {}

    def place_whole_files(self, entries: Sequence[Entry]) -> None:
        files = self._begun_files(entries)
        self._starts = sorted({file.first_cluster for file in files})
        self._starts_in_use = sorted({file.first_cluster for file in files if not file.entry.deleted})
        left = []
        for index, file in enumerate(files):
            self._progress(index, len(files))
            if not (file.format and self._place_whole(file, file.format)):
                left.append(file)
        # A file in use that is in pieces may well have filled the place of a deleted one.
        has_pieces_in_use = any(not file.entry.deleted and not self._is_open(self._row(file)) for file in left)
        for file in left:
            if file.format or not (file.entry.deleted and has_pieces_in_use):
                self._hold_start(file)

    def claim(self, runs: Sequence[Run]) -> None:
        """For a file that has no entry, too."""
        self._space.claim(runs)
        self.unspoken_for.claim_what_is_left(runs)

    def place_the_rest(self, entries: Sequence[Entry]) -> dict[int, Placing]:
        """Every file's placing, by the offset of its entry."""
        self._place_pieces()
        silent = [entry for entry in entries if entry.offset not in self.placings]
        recoveries = lay_out_silent_files(self._volume, self._space, silent, self._stated_chain, self._progress)
        return self.placings | {offset: Placing.of(recovery) for offset, recovery in recoveries.items()}

    def _place_pieces(self) -> None:
        self._searches.sort(key=lambda search: search.first_cluster)
        self._repeat(Search.fill_holes)
        self._reassemble()
        for _ in range(_MOST_ROUNDS):
            if not (self._round(Search.join_ends) or self._round(Search.split_in_two)):
                break
            self._repeat(Search.fill_holes)

    def _begun_files(self, entries: Sequence[Entry]) -> list[_File]:
        """Those whose first cluster may still be theirs: entries in use first, and then the youngest."""
        files = []
        by_data: dict[tuple[int, int, int], Entry] = {}
        for index, entry in enumerate(sorted(entries, key=lambda entry: (entry.deleted, -last_written(entry)))):
            self._progress(index, len(entries))
            twin = by_data.setdefault((entry.first_cluster, entry.size, entry.modified_bits), entry)
            if twin is not entry:
                self._twins.setdefault(twin.offset, []).append(entry)
            elif entry.size and (file := self._begun(entry)):
                files.append(file)
        return files

    def _begun(self, entry: Entry) -> _File | None:
        candidates = high_word_candidates(self._volume, entry, self._space)
        named = formats_named(entry.name)
        files = [_File(entry, first, self._signs.format_at(first)) for first in candidates if named or first < 1 << 16]
        fitting = [file for file in files if file.format in named]
        if len(fitting) == 1 and fitting[0].first_cluster == entry.first_cluster:
            return fitting[0]
        if ending_well := next((file for file in fitting if self._ends_well(file, self._row(file))), None):
            return ending_well
        if entry.first_cluster not in candidates:
            return None
        file = _File(entry, entry.first_cluster, self._signs.format_at(entry.first_cluster))
        if file.format in named or not (named or file.format):
            return file
        # Another name for a known format, such as a camera's THM, or else another file's data.
        if file.format and self._ends_well(file, self._row(file)):
            return file
        return None if entry.deleted else file._replace(format=None)

    def _row(self, file: _File) -> Chain:
        return Chain([Run(file.first_cluster, self._volume.clusters_for(file.entry.size))], Ending.END)

    def _ends_well(self, file: _File, chain: Chain) -> bool | None:
        return file.format and file.format.ends_well(ChainSource(self._volume, chain, file.entry.size, is_glance=True))

    def _is_open(self, chain: Chain) -> bool:
        return all(self._space.length_at(run.first) >= run.clusters for run in chain.runs)

    def _has_other_starts(self, file: _File, chain: Chain) -> bool:
        """A file in use was written after any deleted one that began among its clusters, or it went around that."""
        starts = self._starts if file.entry.deleted or file.format else self._starts_in_use
        return any(
            bisect_right(starts, run.last) > bisect_right(starts, run.first - bool(index))
            for index, run in enumerate(chain.runs)
        )

    def _place_whole(self, file: _File, format: Format) -> bool:
        row = self._row(file)
        stated = self._stated_chain(file.entry)
        for chain in [stated, row] if stated and stated.runs != row.runs else [row]:
            ends_well = self._is_open(chain) and self._ends_well(file, chain)
            if ends_well is False:
                continue
            is_contested = self._has_other_starts(file, chain)
            validation = None
            if is_contested or ends_well is None:
                validation = format.validate(ChainSource(self._volume, chain, file.entry.size))
                is_proven = validation.unchecked_size < self._volume.cluster_size
                if not validation.is_sound or (is_contested and not is_proven and not ends_well):
                    continue
            where = "its clusters lie in a row" if len(chain.runs) == 1 else "a FAT still holds a chain of its length"
            why = f"{where}, and it begins and ends as {with_article(format.title)} does"
            is_doubtful = validation and is_contested and validation.unchecked_size >= self._volume.cluster_size
            self._place(file.entry, Placing(chain, Footing.PIECED if is_doubtful else Footing.FIRM, why, validation))
            return True
        return False

    def _hold_start(self, file: _File) -> None:
        """Keep other files off what is probably this one's."""
        if not self.unspoken_for.length_at(file.first_cluster):
            return
        if file.format:
            self._searches.append(Search(self._volume, file.entry, file.first_cluster, file.format))
        else:
            chain = self._stated_chain(file.entry) or self._row(file)
            is_trusted = not file.entry.deleted and not self._signs.has_telling_end(file.entry)
            has_good_end = is_trusted or self._signs.ends_at(file.entry, chain.runs[-1].last)
            if has_good_end and self._is_open(chain) and not self._has_other_starts(file, chain):
                self.unspoken_for.claim_what_is_left(chain.runs)
                return
        self.unspoken_for.claim([Run(file.first_cluster, 1)])
        self._open_starts.add(file.first_cluster)

    def _place(self, entry: Entry, placing: Placing) -> None:
        self.claim(placing.chain.runs)
        self._open_starts.discard(placing.chain.runs[0].first)
        for sharer in (entry, *self._twins.get(entry.offset, ())):
            self.placings[sharer.offset] = placing

    def _repeat(self, attempt: Callable[[Search, FreeSpace, set[int]], Placing | None]) -> None:
        for _ in range(_MOST_ROUNDS):
            if not self._round(attempt):
                break

    def _round(self, attempt: Callable[[Search, FreeSpace, set[int]], Placing | None]) -> bool:
        """Whether it placed any file."""
        searches = self._searches
        for index, search in enumerate(searches):
            self._progress(index, len(searches))
            if placing := attempt(search, self.unspoken_for, self._open_starts):
                self._place(search.entry, placing)
        self._searches = [search for search in searches if search.entry.offset not in self.placings]
        return len(self._searches) < len(searches)

    def _reassemble(self) -> None:
        """Videos, whose tables say what must lie at each offset."""
        volume = self._volume
        searches = [search for search in self._searches if can_reassemble(search.format)]
        if not searches:
            return

        def read(cluster: int, skip: int, size: int) -> bytes:
            return volume.read(volume.cluster_offset(cluster) + skip, size)

        wanted = [Wanted(search.first_cluster, search.entry.size) for search in searches]
        firsts = [Run(search.first_cluster, 1) for search in searches]
        open_runs = _joined(sorted([*self.unspoken_for.runs_from(FIRST_CLUSTER), *firsts]))
        results = reassemble(wanted, volume.cluster_size, read, open_runs, self._progress)
        for search, result in zip(searches, results, strict=True):
            chain = Chain([Run(*run) for run in result.runs], Ending.GUESS) if result else None
            if result and chain and self._is_open(chain):
                why = f"it was in {count(len(chain.runs), 'piece')}, found by what its own tables say of each"
                self._place(search.entry, Placing(chain, Footing.PIECED if result.is_pinned else Footing.SEARCHED, why))
        self._searches = [search for search in self._searches if search.entry.offset not in self.placings]


def _joined(runs: Iterable[Run]) -> list[Run]:
    joined: list[Run] = []
    for run in runs:
        if joined and joined[-1].last + 1 == run.first:
            joined[-1] = Run(joined[-1].first, joined[-1].clusters + run.clusters)
        else:
            joined.append(run)
    return joined
