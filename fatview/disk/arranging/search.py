"""Trying layouts for one file in pieces, until its format accepts one."""

from collections.abc import Container, Iterator
from itertools import chain, islice, takewhile
from typing import TYPE_CHECKING

from fatview.content.format import Format
from fatview.disk.arranging.candidates import between_ends, filling_holes, in_two_pieces
from fatview.disk.arranging.placing import ChainSource, Footing, Placing
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.file_signs import FileSigns
from fatview.disk.free_space import FreeSpace
from fatview.structures.fat import FIRST_CLUSTER
from fatview.text import count, with_article

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

# Beyond those that the file would fill.
_SPARE_HOLES = 32
_MOST_HOLES = 400
_MOST_LAYOUTS_SIFTED = 600
_MOST_ENDS_SIFTED = 2048
# More clusters than this that pass for the file's end show that its end tells nothing.
_MOST_ENDS = 3
# Each reads the whole file. Few are spent on layouts whose end could not be checked first.
_MOST_VALIDATIONS = 160
_VALIDATIONS_PER_ROUND = 12
_MOST_BLIND_VALIDATIONS = 3
_MOST_RIVALS = 4
_MOST_VALIDATED_SIZE = 512 << 20


class Search:
    """It remembers what it has tried, so it can be run again when other files have been placed."""

    def __init__(self, volume: "Volume", entry: Entry, first_cluster: int, format: Format) -> None:
        self.entry = entry
        self.first_cluster = first_cluster
        self.format = format
        self._volume = volume
        self._signs = FileSigns(volume)
        self._clusters = volume.clusters_for(entry.size)
        self._tried: set[tuple[Run, ...]] = set()
        self._blind_validations = 0
        self._endings: dict[Run, bool | None] = {}
        self._exact_ends: dict[int, bool] = {}
        self._has_signature: dict[int, bool] = {}

    def fill_holes(self, space: FreeSpace, starts: Container[int]) -> Placing | None:
        """The first clusters of the files that have no place yet are in `starts`, and claimed in `space`."""
        head = self._head(space)
        following = (hole for hole in self._following(space, head) if not self._is_foreign(hole, starts))
        holes = self._enough(head, following)
        plain = next(filling_holes(head, holes, self._clusters), None)
        # With every hole up to its end filled, no other layout can end there. So the file need not be read yet.
        if plain and self._ends_well(plain) and tuple(plain) not in self._tried:
            why = (
                f"it was in {count(len(plain), 'piece')}, and begins and ends as {with_article(self.format.title)} does"
            )
            return Placing(Chain(plain, Ending.GUESS), Footing.PIECED, why)
        holes += islice(following, _SPARE_HOLES)
        layouts = islice(filling_holes(head, holes, self._clusters), _MOST_LAYOUTS_SIFTED)
        return self._best(self._validated(runs, Footing.PIECED) for runs in layouts if self._is_worth_validating(runs))

    def join_ends(self, space: FreeSpace, starts: Container[int]) -> Placing | None:
        """Find the file's end first, and then what lies between."""
        head, holes, ends = self._surroundings(space)
        if not ends:
            return None
        foreign_starts = {hole.first for hole in holes if self._is_foreign(hole, starts)}
        layouts = chain.from_iterable(
            between_ends(head, holes[:index], tail, self._clusters, foreign_starts) for index, tail in ends
        )
        # The tries are spread over the runs, since each run knows more than the one before.
        untried = islice((layout for layout in layouts if tuple(layout[0]) not in self._tried), _VALIDATIONS_PER_ROUND)
        return self._best(
            self._validated(runs, Footing.SEARCHED if is_trimmed else Footing.PIECED) for runs, is_trimmed in untried
        )

    def split_in_two(self, space: FreeSpace, starts: Container[int]) -> Placing | None:
        """For a file of whose seam no other file shows either side."""
        head, _, ends = self._surroundings(space)
        # The hole behind the head is only the rest of the head's own.
        tails = [
            Run(head.first, tail.last - head.first + 1) if tail.first == head.last + 1 else tail for _, tail in ends
        ]
        layouts = chain.from_iterable(in_two_pieces(head, tail, self._clusters) for tail in tails)
        return self._best(self._validated(runs, Footing.SEARCHED) for runs in layouts)

    def _surroundings(self, space: FreeSpace) -> tuple[Run, list[Run], list[tuple[int, Run]]]:
        """The file's head, the holes that follow, and its likely ends as `_ends` gives them."""
        head = self._head(space)
        following = self._following(space, head)
        holes = [*self._enough(head, following), *islice(following, _SPARE_HOLES)]
        ends = list(islice(self._ends(holes), _MOST_ENDS + 1))
        return head, holes, ends if len(ends) <= _MOST_ENDS else []

    def _best(self, tries: Iterator[Placing | None]) -> Placing | None:
        """The first that is sound, unless one of the next few is proven where it is not."""
        first = next(filter(None, tries), None)
        if first is None:
            return None
        with_rivals = chain([first], filter(None, islice(tries, _MOST_RIVALS)))
        return next((placing for placing in with_rivals if placing.is_proven(self._volume.cluster_size)), first)

    def _head(self, space: FreeSpace) -> Run:
        return Run(self.first_cluster, min(self._clusters, 1 + space.length_at(self.first_cluster + 1)))

    def _following(self, space: FreeSpace, head: Run) -> Iterator[Run]:
        """The holes, in the order in which a driver comes to them: on to the end, and then round from the start."""
        before = takewhile(lambda hole: hole.first < head.first, space.runs_from(FIRST_CLUSTER))
        return islice(chain(space.runs_from(head.last + 1), before), _MOST_HOLES)

    def _enough(self, head: Run, following: Iterator[Run]) -> list[Run]:
        """As many as would hold the rest of the file."""
        holes = []
        missing_clusters = self._clusters - head.clusters
        while missing_clusters > 0 and (hole := next(following, None)):
            holes.append(hole)
            missing_clusters -= hole.clusters
        return holes

    def _is_foreign(self, hole: Run, starts: Container[int]) -> bool:
        if hole.first not in self._has_signature:
            self._has_signature[hole.first] = self._signs.format_at(hole.first) is not None
        return hole.first - 1 in starts or self._has_signature[hole.first]

    def _ends(self, holes: list[Run]) -> Iterator[tuple[int, Run]]:
        """The number of each hole that the file may end in, and the hole up to there."""
        inside = ((index, hole.first + step) for index, hole in enumerate(holes) for step in self._steps_in(hole))
        for index, cluster in islice(inside, _MOST_ENDS_SIFTED):
            hole = holes[index]
            if cluster not in self._exact_ends:
                self._exact_ends[cluster] = self._signs.ends_at(self.entry, cluster)
            if cluster == hole.last or self._exact_ends[cluster]:
                as_if_in_a_row = [Run(self.first_cluster, 1), Run(cluster - self._clusters + 2, self._clusters - 1)]
                ends_well = self._ends_well(as_if_in_a_row)
                if ends_well or (ends_well is None and self._exact_ends[cluster]):
                    yield index, Run(hole.first, cluster - hole.first + 1)

    def _steps_in(self, hole: Run) -> range:
        # Twice its length, as the hole may begin with a piece of another file like it.
        return range(min(hole.clusters, 2 * self._clusters))

    def _source(self, runs: list[Run]) -> ChainSource:
        return ChainSource(self._volume, Chain(runs, Ending.END), self.entry.size)

    def _ends_well(self, runs: list[Run]) -> bool | None:
        if runs[-1] not in self._endings:
            self._endings[runs[-1]] = self.format.ends_well(self._source(runs))
        return self._endings[runs[-1]]

    def _is_worth_validating(self, runs: list[Run]) -> bool:
        ends_well = self._ends_well(runs)
        if ends_well is not None or tuple(runs) in self._tried:
            return bool(ends_well)
        if self._signs.ends_at(self.entry, runs[-1].last):
            return True
        self._blind_validations += 1
        return self._blind_validations <= _MOST_BLIND_VALIDATIONS

    def _validated(self, runs: list[Run], footing: Footing) -> Placing | None:
        is_spent = len(self._tried) >= _MOST_VALIDATIONS or len(self._tried) * self.entry.size > _MOST_VALIDATED_SIZE
        if is_spent or tuple(runs) in self._tried:
            return None
        self._tried.add(tuple(runs))
        validation = self.format.validate(self._source(runs))
        if not validation.is_sound:
            return None
        why = f"it was in {count(len(runs), 'piece')}, which together are a whole {self.format.title}"
        return Placing(Chain(runs, Ending.GUESS), footing, why, validation)
