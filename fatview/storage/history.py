"""The commits recorded in a disk's state folder, and what became of their sectors."""

import errno
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Literal, get_args

from fatview.errors import CommitError, reason
from fatview.progress import Progress, current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.files import Files
from fatview.storage.journal import Heading, Journal, NewerJournal, Piece, encode
from fatview.storage.overlay import Change
from fatview.storage.ranges import Range, Read, differing, read_ranges, window_of
from fatview.units import ceil_div

Outcome = Literal["finished", "rolled-back", "abandoned"]
SectorState = Literal["old", "new", "torn", "neither"]
_UNKNOWN = Heading("", ("(its journal was damaged)",), "", 0, BLOCK_SIZE, BLOCK_SIZE, is_pruned=True)


@dataclass(frozen=True)
class Commit:
    id: int
    path: Path
    # None while the commit is unfinished.
    outcome: Outcome | None
    files: Files

    @cached_property
    def journal(self) -> Journal:
        return Journal.open(self.files, self.path)

    @property
    def stored_size(self) -> int:
        return self.files.size(self.path)

    @property
    def is_prunable(self) -> bool:
        try:
            return self.outcome is not None and not self.journal.heading.is_pruned
        except CommitError as error:
            return not isinstance(error, NewerJournal)

    def settled(self, outcome: Outcome) -> "Commit":
        self.files.store(self.path.with_suffix(f".{outcome}"), b"")
        return Commit(self.id, self.path, outcome, self.files)

    def check_prunable(self) -> None:
        if self.outcome is None:
            raise CommitError(f"commit {self.id} is unfinished, so its journal is needed; recover it first")
        if not self.is_prunable and self.journal.heading.is_pruned:
            raise CommitError(f"commit {self.id} is pruned already")

    def prune(self) -> None:
        """Give up its bytes. What is left keeps the commit's place in the history, so its id is never used again."""
        self.check_prunable()
        try:
            remainder = b"".join(self.journal.pruned())
        except CommitError:
            remainder = b"".join(encode(_UNKNOWN, ()))
        # Or a crash could keep the remainder, and lose the mark that says how the commit ended.
        self.files.sync_folder(self.path.parent)
        try:
            self.files.store(self.path, remainder)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            # A full folder is why people prune. An empty file takes no room, and keeps the id taken meanwhile.
            self.files.store(self.path, b"")
            self.files.store(self.path, remainder)


@contextmanager
def pruning_in(root: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CommitError(f"cannot prune the journals in {root}: {reason(error)}") from error


def commits_in(files: Files, folder: Path) -> list[Commit]:
    names = set(files.names(folder))
    commits = []
    for name in sorted(names):
        if match := re.fullmatch(r"(\d+)\.journal", name):
            outcome = next((mark for mark in get_args(Outcome) if f"{match[1]}.{mark}" in names), None)
            commits.append(Commit(int(match[1]), folder / name, outcome, files))
    return commits


def begin_commit(files: Files, folder: Path, commit_id: int, journal: Iterable[bytes]) -> Commit:
    path = folder / f"{commit_id:06d}.journal"
    files.store(path, journal)
    return Commit(commit_id, path, None, files)


def found_on_disk(journal: Journal, read: Read, progress: Progress = current_progress) -> Iterator[tuple[Piece, bytes]]:
    """Each piece, with what `read` gives in its place."""
    total = journal.sector_count * journal.heading.sector_size
    done = 0
    for _, group in groupby(journal.pieces(), key=lambda piece: window_of(piece.offset)):
        progress(min(done, total), total)
        window = list(group)
        yield from zip(window, read_ranges(read, [(piece.offset, piece.end) for piece in window]), strict=True)
        done += sum(piece.size for piece in window)


def sector_states(journal: Journal, read: Read) -> Iterator[tuple[Range, SectorState]]:
    """What became of each run of a commit's physical sectors. This reads, and so checks, all of the journal."""
    size = journal.heading.physical_sector_size
    for piece, found in found_on_disk(journal, read):
        change = journal.change(piece)
        if found in (change.old, change.new):
            state = sector_state(change, found)
            yield from ((run, state) for run in differing(*change, size))
            continue
        for start in range(0, piece.size, size):
            sector = change.part(piece.offset + start, piece.offset + start + size)
            # One that only fills up a page has no state worth telling, unless something else has written to it.
            if not sector.old == sector.new == found[start : start + size]:
                yield (sector.offset, sector.end), sector_state(sector, found[start : start + size])


def count_states(journal: Journal, read: Read) -> Counter[SectorState]:
    counts: Counter[SectorState] = Counter()
    for (start, end), state in sector_states(journal, read):
        counts[state] += ceil_div(end - start, journal.heading.physical_sector_size)
    return counts


def sector_state(change: Change, found: bytes) -> SectorState:
    if found == change.old:
        return "old"
    if found == change.new:
        return "new"
    if len(found) == len(change.old) == len(change.new) and all(
        byte in (old, new) for byte, old, new in zip(found, change.old, change.new, strict=True)
    ):
        return "torn"
    return "neither"
