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
from fatview.storage.history import Commit, Outcome
from fatview.storage.snapshot import Change, Snapshot


def landmarks(snapshot: Snapshot) -> list[Change]:
    """The bytes that tell the disk from others, before and after the snapshot's edits."""
    extents = {*Disk(snapshot.unedited(), Options()).landmarks, *Disk(snapshot, Options()).landmarks}
    return [Change(mark.offset, snapshot.read_original(*mark), snapshot.read(*mark)) for mark in sorted(extents)]


def reread_advice(disk: Disk, changes: Sequence[Change]) -> str:
    """What to tell the user after these changes were committed, if anything."""
    device = disk.snapshot.device
    tables = [Extent(0, BLOCK_SIZE), *(Extent(region.offset, region.size) for region in disk.partition_table.regions)]
    is_table_changed = any(table.offset <= change.offset < table.end for change in changes for table in tables)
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
        changes = list(snapshot.changes.values())
        return committing.commit_changes(self._state, changes, labels, landmarks(snapshot), reverts)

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
        blocks: dict[int, Change | None] = {}
        for change in committing.reversal(device, chosen[-1]):
            for skip in range(0, len(change.old), BLOCK_SIZE):
                part = slice(skip, skip + BLOCK_SIZE)
                blocks[change.offset + skip] = Change(change.offset + skip, change.old[part], change.new[part])
        return chosen[-1], Snapshot(device).with_blocks(blocks)
