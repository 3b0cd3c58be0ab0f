"""The commits to a disk: making one, and working out what taking one back would leave."""

from collections.abc import Sequence

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.disk.options import Options
from fatview.errors import CommitError
from fatview.progress import Progress
from fatview.storage import commit as committing
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.disk_state import DiskState
from fatview.storage.history import Commit, Outcome, pruning_in
from fatview.storage.lazy_bytes import SourceError
from fatview.storage.ranges import Range, overlaps
from fatview.storage.snapshot import Change, Snapshot


def landmarks(snapshot: Snapshot) -> list[Change]:
    """The bytes that tell the disk from others, before and after the snapshot's edits."""
    extents = {*Disk(snapshot.unedited(), Options()).landmarks, *Disk(snapshot, Options()).landmarks}
    return [Change(mark.offset, snapshot.read_original(*mark), snapshot.read(*mark)) for mark in sorted(extents)]


def _is_among(mark: Change, extents: Sequence[Extent]) -> bool:
    return any(extent.offset == mark.offset and mark.end <= extent.end for extent in extents)


def reread_advice(disk: Disk, ranges: Sequence[Range]) -> str:
    """What to tell the user after changes to these merged ranges were committed, if anything."""
    device = disk.snapshot.device
    tables = [Extent(0, BLOCK_SIZE), *(Extent(region.offset, region.size) for region in disk.partition_table.regions)]
    is_table_changed = any(overlaps(ranges, table.offset, table.end) for table in tables)
    is_bare_volume = disk.volumes and not disk.partitions
    if not device.is_block_device or not is_table_changed or is_bare_volume:
        return ""
    command = f"blockdev --rereadpt {device.name}"
    return f"The partition table changed, and the kernel must reread it: replug the disk, or on Linux run '{command}'."


class History:
    def __init__(self, state: DiskState, is_read_only: bool) -> None:
        self._state = state
        self._is_read_only = is_read_only

    @property
    def read_only_reason(self) -> str:
        return self._state.device.read_only_reason or ("it was opened read-only" if self._is_read_only else "")

    def _check_writable(self) -> None:
        if self.read_only_reason:
            raise CommitError(f"cannot write to {self._state.device.name}: {self.read_only_reason}")

    def write(self, snapshot: Snapshot, labels: Sequence[str], reverts: int | None = None) -> Commit:
        self._check_writable()
        marks = landmarks(snapshot)
        if any(len(mark.new) != len(mark.old) for mark in marks):
            # The host file that they come from has changed. The disk must not be recorded as known by half a mark.
            try:
                snapshot.check_sources()
            except SourceError as error:
                raise CommitError(f"{error}; nothing was written to {self._state.device.name}") from error
        later_extents = Disk(snapshot, Options()).landmarks
        later_marks = [mark._replace(old=mark.new) for mark in marks if _is_among(mark, later_extents)]
        return committing.commit_changes(self._state, snapshot, labels, marks, later_marks, reverts)

    def take_back(self, commit: Commit, reverted: Snapshot) -> int:
        """Write what `revertible` gave. Returns the new commit's id."""
        return self.write(reverted, [f"revert commit {commit.id}"], commit.id).id

    def settle_unfinished(self, outcome: Outcome) -> Commit:
        self._check_writable()
        return committing.recover(self._state, outcome)

    def revert_warnings(self, commit: Commit, reverted: Disk, progress: Progress) -> list[str]:
        """Where the files will not be as they were before the commit, though its sectors are."""
        # Not at the top, as it loads numpy.
        from fatview.tasks.reverting import revert_warnings

        return revert_warnings(reverted.unedited(), reverted, commit, self._state.commits(), progress)

    def revertible(self, commit_id: int | None = None) -> tuple[Commit, Snapshot]:
        """A commit, by default the last, and the disk as it would be without it."""
        device = self._state.device
        commits = self._state.commits()
        if unfinished := self._state.unfinished_words():
            raise CommitError(unfinished)
        if commit_id is None:
            chosen = [commit for commit in commits if commit.outcome == "finished"]
        else:
            chosen = [commit for commit in commits if commit.id == commit_id]
        if not chosen:
            raise CommitError(f"{device.name} has no commit {'to revert' if commit_id is None else commit_id}")
        return chosen[-1], committing.reversal(device, chosen[-1])

    def prunable(self, commit_ids: Sequence[int] = (), kept_count: int = 0) -> list[Commit]:
        """The commits named, or else all but so many of the latest that still have their bytes."""
        commits = {commit.id: commit for commit in self._state.commits()}
        for commit_id in commit_ids:
            if commit_id not in commits:
                raise CommitError(f"{self._state.device.name} has no commit {commit_id}")
            commits[commit_id].check_prunable()
        if commit_ids:
            return [commits[commit_id] for commit_id in sorted(set(commit_ids))]
        prunable = [commit for commit in commits.values() if commit.is_prunable]
        return prunable[: max(0, len(prunable) - kept_count)]

    def prune(self, commit_ids: Sequence[int]) -> None:
        """Give up the bytes of these commits' journals. The disk is not touched."""
        with pruning_in(self._state.root):
            self._state.adopt()
            for commit in self.prunable(commit_ids) if commit_ids else ():
                commit.prune()
