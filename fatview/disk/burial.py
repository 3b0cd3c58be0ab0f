"""Deleted files that lie under younger deleted ones.

A younger file that came to an older one's clusters went around them if the older still existed, and over them if not.
No entry says when a file was deleted, so only the content can tell. Where it does not, the older file is a guess.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.file_signs import FileSigns
from fatview.disk.free_space import FreeSpace
from fatview.disk.recovery import Recovery, last_written, overwritten

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

# Each costs a read, for each file whose layout nothing else tells.
_MOST_ENDS_TRIED = 64
# Gives these files their clusters out of this space, by the offsets of their entries.
LayOut = Callable[[FreeSpace, Sequence[Entry]], dict[int, Recovery]]


def lay_out_with_burials(
    volume: "Volume", space: FreeSpace, files: Sequence[Entry], chainless: Sequence[Entry], lay_out: LayOut
) -> dict[int, Recovery]:
    """`lay_out` takes every file to go around the others. `chainless` are the files for which that is only a guess."""
    recoveries = lay_out(space.copy(), files)
    hindered = [entry for entry in chainless if recoveries[entry.offset].certainty != "contiguous"]
    if not hindered:
        return recoveries
    search = _Search(volume, space, files, recoveries)
    for entry in sorted(hindered, key=last_written, reverse=True):
        search.look_under(entry)
    if search.buried:
        # Without the buried files in their way, the others lie differently.
        recoveries = lay_out(space.copy(), [entry for entry in files if entry.offset not in search.buried])
    for offset, path in search.endangered.items():
        if offset in recoveries and recoveries[offset].certainty == "contiguous":
            chain = Chain(recoveries[offset].chain.runs, Ending.GUESS)
            recoveries[offset] = Recovery(chain, "guessed", f"{path}, deleted too, may have been written over it")
    for offset, path in search.buried.items():
        recoveries[offset] = overwritten(f"{path} was written over it, and deleted too")
    return recoveries


class _Way(Enum):
    """How a file passed the deleted files that begin in its path."""

    OVER = auto()
    AROUND = auto()
    UNKNOWN = auto()


class _Placed(NamedTuple):
    entry: Entry
    first: int
    # None where its end has no known place.
    last: int | None


def _placed(entry: Entry, recovery: Recovery) -> _Placed:
    runs = recovery.chain.runs
    if not runs:
        return _Placed(entry, entry.first_cluster, None)
    return _Placed(entry, runs[0].first, None if recovery.certainty == "overwritten" else runs[-1].last)


class _Search:
    def __init__(
        self, volume: "Volume", space: FreeSpace, files: Sequence[Entry], recoveries: dict[int, Recovery]
    ) -> None:
        self._volume = volume
        self._signs = FileSigns(volume)
        # With no deleted file's clusters taken out of it.
        self._space = space
        self._recoveries = recoveries
        with_data = [_placed(entry, recoveries[entry.offset]) for entry in files if entry.size]
        in_free_space = (placed for placed in with_data if space.length_at(placed.first))
        self._placed = sorted(in_free_space, key=lambda placed: placed.first)
        self._firsts = [placed.first for placed in self._placed]
        # Where each file would end if it lay in a row.
        self._row_ends = {placed.first + volume.clusters_for(placed.entry.size) - 1 for placed in with_data}
        # By the offset of the older file's entry: the path of the younger file.
        self.buried: dict[int, str] = {}
        self.endangered: dict[int, str] = {}

    def look_under(self, entry: Entry) -> None:
        straight = self._straight_layout(entry)
        if straight is None:
            return
        older_files = [
            placed
            for placed in self._beginning_in(straight.part(1))
            if last_written(placed.entry) <= last_written(entry) and placed.entry.offset not in self.buried
        ]
        if not older_files:
            return
        way = self._way(entry, straight)
        if way == _Way.AROUND:
            return
        if way == _Way.UNKNOWN:
            self._look_for_end(entry, straight)
        # A file need not fill its last cluster, so an older file's end may have survived there.
        filled = straight.part(0, straight.clusters - 1)
        for older in older_files:
            covered_last = older.last if older.last and filled.touches(older.last, older.last) else None
            has_exact_end = covered_last is not None and self._signs.ends_at(older.entry, covered_last)
            if has_exact_end or self._signs.has_signature(older.entry, older.first):
                continue
            # Of two files with the same time, this one may be the older, with the other one in its middle.
            has_lost_its_end = covered_last is not None and self._signs.has_telling_end(older.entry)
            is_earlier = last_written(older.entry) < last_written(entry) or has_lost_its_end
            verdicts = self.buried if way == _Way.OVER and is_earlier else self.endangered
            verdicts.setdefault(older.entry.offset, entry.path)

    def _look_for_end(self, entry: Entry, straight: Chain) -> None:
        """A file that went around some files and over others ends somewhere behind its straight layout."""
        if not self._signs.has_telling_end(entry):
            return
        behind = Chain(self._space.take(straight.runs[-1].last + 1, _MOST_ENDS_TRIED), Ending.GUESS)
        end = next((cluster for cluster in behind if self._signs.ends_at(entry, cluster)), None)
        if end is None:
            return
        for older in self._beginning_between(straight.runs[0].first + 1, end):
            if older.last and end <= older.last and last_written(older.entry) < last_written(entry):
                self.endangered.setdefault(older.entry.offset, entry.path)

    def _straight_layout(self, entry: Entry) -> Chain | None:
        """Where a file lies if it went over every deleted file; None if it has no such place."""
        volume = self._volume
        recovery = self._recoveries[entry.offset]
        first = _placed(entry, recovery).first
        clusters = volume.clusters_for(entry.size)
        if clusters < 2 or not volume.fat.is_cluster(first):
            return None
        if self._space.length_at(first):
            chain = Chain(self._space.take(first, clusters), Ending.GUESS)
            return chain if chain.clusters == clusters else None
        # A live file has its start now. What it wrote behind that is still there.
        is_inside = volume.fat.is_cluster(first + clusters - 1)
        return Chain([Run(first, clusters)], Ending.GUESS) if is_inside and not recovery.chain.runs else None

    def _beginning_in(self, chain: Chain) -> Iterator[_Placed]:
        for run in chain.runs:
            yield from self._beginning_between(run.first, run.last)

    def _beginning_between(self, first: int, last: int) -> list[_Placed]:
        return self._placed[bisect_left(self._firsts, first) : bisect_right(self._firsts, last)]

    def _way(self, entry: Entry, straight: Chain) -> _Way:
        signs = self._signs
        straight_last = straight.runs[-1].last
        ends_straight = signs.ends_at(entry, straight_last)
        recovery = self._recoveries[entry.offset]
        if recovery.certainty == "overwritten":
            return _Way.OVER if ends_straight else _Way.UNKNOWN
        detour_last = recovery.chain.runs[-1].last
        ends_after_detour = signs.ends_at(entry, detour_last)
        if ends_straight != ends_after_detour:
            return _Way.OVER if ends_straight else _Way.AROUND
        # With no exact end to go by, see which layout ends where the data does.
        if signs.is_blank(detour_last):
            could_end_straight = not signs.has_telling_end(entry) and not signs.is_blank(straight_last)
            return _Way.OVER if could_end_straight else _Way.UNKNOWN
        is_blank_behind = self._space.length_at(detour_last + 1) and signs.is_blank(detour_last + 1)
        is_another_files_end = detour_last in self._row_ends
        return _Way.AROUND if is_blank_behind and not is_another_files_end else _Way.UNKNOWN
