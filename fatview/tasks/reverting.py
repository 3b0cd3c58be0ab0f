"""What a revert cannot take back. It restores its own sectors, and not the file data that they point at.

The disk as it is and as it would be are compared file by file. Imports numpy, so it is loaded only when needed.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import Enum
from typing import NamedTuple

import numpy as np

from fatview.disk.chain import Chain, Run
from fatview.disk.cluster_map import NOBODY, State
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Kind
from fatview.disk.volume import Volume
from fatview.errors import CommitError
from fatview.progress import Progress
from fatview.storage.history import Commit, found_on_disk
from fatview.storage.ranges import Range, differing, merged_ranges, overlaps, without
from fatview.structures.directory import SLOT_SIZE
from fatview.text import count

_MOST_FILES_NAMED = 3
_FILE_REGIONS = (Kind.FAT, Kind.ROOT, Kind.DATA)
_OWNED = (State.FILE, State.DIRECTORY)


class _Risk(Enum):
    """From the gravest down. The value is the warning, with a place for the files."""

    FREED = "this frees clusters that are in use by {}, which can then be written over"
    DROPPED = "this leaves no way to {}, which the commit did not make"
    SHARED = "this points {} at clusters that another file has now, so the two will be cross-linked"
    OVERWRITTEN = "a revert restores sectors, not file data: it brings back {} on clusters that have been written since"
    EXPOSED = (
        "a revert restores sectors, not file data: it brings back {} on clusters that have been free since, "
        "so the content is the old one only if nothing has been written there meanwhile"
    )


def revert_warnings(
    now: Disk, reverted: Disk, commit: Commit, commits: Sequence[Commit], progress: Progress
) -> list[str]:
    """`reverted` is `now` without `commit`, which is one of `commits`."""
    rewritten = _rewritten_ranges(now, [later for later in commits if later.id > commit.id])
    warnings = []
    paths_by_risk: dict[_Risk, list[str]] = {risk: [] for risk in _Risk}
    for volume in reverted.volumes:
        present = now.volume_at(volume.offset)
        if present is None or present.offset != volume.offset or present.shape != volume.shape:
            warnings.append(
                f"a revert restores sectors, not file data: {volume.id} gets its earlier layout back, "
                "but whatever has been written into it since stays"
            )
        elif _changes_files(volume):
            for risk, entry in _Comparison(present, volume, rewritten, progress).risks():
                paths_by_risk[risk].append(f"{volume.id}:{entry.path}")
    return warnings + [risk.value.format(_listed(paths)) for risk, paths in paths_by_risk.items() if paths]


def _listed(paths: list[str]) -> str:
    named = ", ".join(paths[:_MOST_FILES_NAMED])
    if len(paths) <= _MOST_FILES_NAMED:
        return named
    return f"{named} and {count(len(paths) - _MOST_FILES_NAMED, 'other')}"


def _rewritten_ranges(now: Disk, later_commits: Sequence[Commit]) -> list[Range]:
    """The sectors that these commits have left other than they found them, merged."""
    seen: list[Range] = []
    rewritten: list[Range] = []
    for commit in later_commits:
        # What a commit with a damaged journal wrote is as unknown as what other systems wrote.
        with suppress(CommitError):
            journal = commit.journal
            if not journal.heading.is_pruned:
                for piece, found in found_on_disk(journal, now.snapshot.read):
                    moved = differing(piece.offset, found, journal.old(piece), journal.heading.sector_size)
                    rewritten += without(moved, seen)
            elif commit.outcome != "rolled-back":
                rewritten += without(journal.ranges(), seen)
            seen = merged_ranges([*seen, *journal.ranges()], 0, now.size)
    return merged_ranges(rewritten, 0, now.size)


def _changes_files(volume: Volume) -> bool:
    edited = volume.snapshot.edited_ranges(volume.offset, volume.end)
    return any(
        region.kind in _FILE_REGIONS and overlaps(edited, region.offset, region.end) for region in volume.regions
    )


class _Holding(NamedTuple):
    """What an entry has. The sum of its clusters' numbers changes with nearly any change to its chain."""

    member: int
    first_cluster: int
    cluster_sum: int


def _holdings(volume: Volume, progress: Progress) -> dict[int, _Holding]:
    """By the offsets of the live entries."""
    cluster_map = volume.cluster_map(progress)
    entry_index = cluster_map.entry_index
    is_owned = np.isin(cluster_map.state, _OWNED)
    first = cluster_map.first[is_owned].astype(np.int64)
    last = cluster_map.last[is_owned].astype(np.int64)
    sums = np.zeros(len(entry_index.offset), np.int64)
    np.add.at(sums, cluster_map.owner_index[is_owned], (first + last) * (last - first + 1) // 2)
    holdings = map(_Holding, range(len(sums)), entry_index.first_cluster.tolist(), sums.tolist())
    return dict(zip(entry_index.offset.tolist(), holdings, strict=True))


class _Comparison:
    def __init__(self, now: Volume, reverted: Volume, rewritten: list[Range], progress: Progress) -> None:
        self._now = now
        self._reverted = reverted
        self._progress = progress
        self._rewritten = rewritten
        self._holdings_now = _holdings(now, progress)
        self._holdings_reverted = _holdings(reverted, progress)

    def risks(self) -> Iterator[tuple[_Risk, Entry]]:
        for entry in self._changed(self._now, self._holdings_now, self._holdings_reverted):
            if risk := self._risk_to_present(entry):
                yield risk, entry
        for entry in self._changed(self._reverted, self._holdings_reverted, self._holdings_now):
            if risk := self._risk_to_returning(entry):
                yield risk, entry

    def _changed(self, volume: Volume, own: dict[int, _Holding], other: dict[int, _Holding]) -> Iterator[Entry]:
        """The files and directories that the other side lacks, or has with other clusters."""
        entry_index = volume.cluster_map().entry_index
        for offset, holding in own.items():
            if offset in other and other[offset]._replace(member=holding.member) == holding:
                continue
            self._progress(holding.member, len(own))
            entry = volume.tree.entry_at(entry_index.entry_offsets(holding.member))
            if entry and entry.kind in ("file", "dir"):
                yield entry

    def _risk_to_present(self, entry: Entry) -> _Risk | None:
        """An entry that the commit itself wrote is meant to go back. Any other is a bystander."""
        slots = () if entry.is_root else (entry.offset, *entry.slot_offsets)
        if any(self._now.read(slot, SLOT_SIZE) != self._reverted.read(slot, SLOT_SIZE) for slot in slots):
            return None
        if entry.offset not in self._holdings_reverted:
            return _Risk.DROPPED
        # A directory that the commit made longer may shrink again; what it loses by that is dropped.
        if entry.kind == "dir":
            return None
        stretches = _stretches(self._reverted, self._now.chain_of(entry))
        return _Risk.FREED if any(stretch.state in (None, State.UNMARKED) for stretch in stretches) else None

    def _risk_to_returning(self, entry: Entry) -> _Risk | None:
        offsets_now = self._now.cluster_map().entry_index.offset
        was_free = False
        for stretch in _stretches(self._now, self._reverted.chain_of(entry)):
            if stretch.member != NOBODY:
                owner_offset = int(offsets_now[stretch.member])
                if owner_offset != entry.offset and self._stays(owner_offset):
                    return _Risk.SHARED
            elif self._was_rewritten(stretch.run):
                return _Risk.OVERWRITTEN
            elif stretch.state is None:
                was_free = True
        if not was_free:
            return None
        # The deleted entries that other systems have left may tell more.
        recovery = self._now.owners.recoveries(self._progress).get(entry.offset)
        return _Risk.OVERWRITTEN if recovery and recovery.certainty == "overwritten" else _Risk.EXPOSED

    def _stays(self, entry_offset: int) -> bool:
        holding = self._holdings_reverted.get(entry_offset)
        return holding is not None and holding.first_cluster == self._holdings_now[entry_offset].first_cluster

    def _was_rewritten(self, run: Run) -> bool:
        return overlaps(self._rewritten, self._now.cluster_offset(run.first), self._now.cluster_offset(run.last + 1))


class _Stretch(NamedTuple):
    run: Run
    # None where it is free.
    state: State | None
    member: int


def _stretches(volume: Volume, chain: Chain) -> Iterator[_Stretch]:
    """A chain's clusters, cut wherever their state or owner in this volume changes."""
    cluster_map = volume.cluster_map()
    for run in chain.runs:
        first = run.first
        while first <= run.last:
            index = cluster_map.run_at(first)
            if index is None:
                end = min(cluster_map.next_used(first) or run.last + 1, run.last + 1)
                yield _Stretch(Run(first, end - first), None, NOBODY)
            else:
                end = min(int(cluster_map.last[index]), run.last) + 1
                state = State(cluster_map.state[index])
                yield _Stretch(Run(first, end - first), state, int(cluster_map.owner_index[index]))
            first = end
