"""The commits recorded in a disk's state folder."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args

from fatview.errors import CommitError, reason
from fatview.storage import journal
from fatview.storage.files import Files
from fatview.storage.journal import Journal
from fatview.storage.snapshot import Change

Outcome = Literal["finished", "rolled-back", "abandoned"]
SectorState = Literal["old", "new", "torn", "neither"]


@dataclass(frozen=True)
class Commit:
    id: int
    path: Path
    # None while the commit is unfinished.
    outcome: Outcome | None
    files: Files

    @cached_property
    def journal(self) -> Journal:
        try:
            return journal.decode(self.files.read(self.path))
        except OSError as error:
            raise CommitError(f"cannot read the journal {self.path}: {reason(error)}") from error
        except CommitError as error:
            raise CommitError(f"the journal {self.path} {error}; it was left in place") from error

    def settled(self, outcome: Outcome) -> "Commit":
        self.files.store(self.path.with_suffix(f".{outcome}"), b"")
        return Commit(self.id, self.path, outcome, self.files)


def commits_in(files: Files, folder: Path) -> list[Commit]:
    names = set(files.names(folder))
    commits = []
    for name in sorted(names):
        if match := re.fullmatch(r"(\d+)\.journal", name):
            outcome = next((mark for mark in get_args(Outcome) if f"{match[1]}.{mark}" in names), None)
            commits.append(Commit(int(match[1]), folder / name, outcome, files))
    return commits


def begin_commit(files: Files, folder: Path, commit_id: int, record: Journal) -> Commit:
    path = folder / f"{commit_id:06d}.journal"
    files.store(path, journal.encode(record))
    return Commit(commit_id, path, None, files)


def sector_state(change: Change, found: bytes) -> SectorState:
    if found == change.old:
        return "old"
    if found == change.new:
        return "new"
    if len(found) == len(change.old) and all(
        byte in (old, new) for byte, old, new in zip(found, change.old, change.new, strict=True)
    ):
        return "torn"
    return "neither"
