"""The only code that writes to a disk.

Invariants:

1. The device is open for writing only in here, exclusively, and never while it is mounted.
2. A sector is written only if it still holds what the edit was made on.
3. No sector is written before a journal with its old and new bytes is durable, under its final name.
4. Only whole physical sectors are written, and only those that change.
5. A journal is marked settled only after its sectors were synced and read back from the medium.
6. While a disk has an unsettled journal, nothing but the recovery of that journal writes to it.
7. Recovery writes only if every sector is old, new, or torn between the two, so it can itself be interrupted
   and run again, in either direction.
8. A journal is never changed or removed.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime

from fatview.errors import CommitError, reason
from fatview.storage import mounts
from fatview.storage.device import Device, Writer
from fatview.storage.disk_state import DiskState
from fatview.storage.history import Commit, Outcome, SectorState, begin_commit, sector_state
from fatview.storage.journal import Journal
from fatview.storage.snapshot import Change, Patch
from fatview.text import number_list

_LARGEST_TRANSFER = 1 << 20


def commit_changes(
    state: DiskState,
    changes: Sequence[Change],
    labels: Sequence[str],
    landmarks: Sequence[Change],
    reverts: int | None = None,
) -> Commit:
    """Write the changes. `landmarks` identify the disk before and after them."""
    device = state.device
    with device.writer() as writer:
        with _failing_as(f"cannot read {device.name}", "nothing was written"):
            earlier = state.commits()
            if unfinished := state.unfinished_words():
                raise CommitError(unfinished)
            sectors = _checked_sectors(device, writer, changes)
            if any(device.read(mark.offset, len(mark.old)) != mark.old for mark in landmarks):
                raise CommitError(f"{device.name} is no longer the disk that was opened; nothing was written")
        time = datetime.now().astimezone().isoformat(timespec="seconds")
        journal = Journal(time, tuple(labels), device.path, device.size, device.sector_size, tuple(sectors), reverts)
        with _failing_as(f"cannot write the journal in {state.root}", f"nothing was written to {device.name}"):
            if device.path and mounts.holds(device.path, state.root):
                raise CommitError(f"the state folder {state.root} lies on {device.name}; set FATVIEW_STATE_DIR")
            commit_id = max((commit.id for commit in earlier), default=0) + 1
            commit = begin_commit(state.files, state.claim(landmarks), commit_id, journal)
        finished = _write_and_settle(device, writer, commit, [Patch(s.offset, s.new) for s in sectors], "finished")
        # Only narrows what counts as this disk; the wider record is still true.
        with suppress(OSError):
            state.record_identity(commit.path.parent, [mark._replace(old=mark.new) for mark in landmarks])
        return finished


def sector_states(commit: Commit, read: Callable[[int, int], bytes]) -> list[tuple[Change, SectorState]]:
    """What became of each sector of a commit."""
    return [(change, sector_state(change, read(change.offset, len(change.old)))) for change in commit.journal.changes]


def recover(state: DiskState, outcome: Outcome) -> Commit:
    """Settle the unfinished commit: finish it, roll it back, or abandon it and leave the disk as it is."""
    device = state.device
    with device.writer() as writer:
        with _failing_as(f"cannot write in {state.root}", f"nothing was written to {device.name}"):
            state.adopt()
        commit = state.unfinished()
        if commit is None:
            raise CommitError(f"{device.name} has no unfinished commit")
        if outcome == "abandoned":
            return _settle(commit, outcome)
        with _failing_as(f"cannot read {device.name}", "nothing was written"):
            states = sector_states(commit, writer.read_medium)
        if strangers := [change.offset for change, found in states if found == "neither"]:
            raise CommitError(
                f"something else has written to {_sector_names(device, strangers)} since commit {commit.id} was "
                "interrupted, so it can be neither finished nor rolled back, only abandoned; nothing was written"
            )
        # Even a sector that reads right is written: after a failed sync it may be right only in a cache.
        patches = [Patch(change.offset, change.new if outcome == "finished" else change.old) for change, _ in states]
        return _write_and_settle(device, writer, commit, patches, outcome)


def reversal(device: Device, commit: Commit) -> list[Change]:
    """The changes that take a commit back."""
    if commit.outcome != "finished":
        raise CommitError(f"commit {commit.id} is {commit.outcome or 'unfinished'}, so it cannot be reverted")
    size = commit.journal.sector_size
    changes = [
        Change(change.offset + start, change.new[start : start + size], change.old[start : start + size])
        for change in commit.journal.changes
        for start in range(0, len(change.old), size)
        if change.old[start : start + size] != change.new[start : start + size]
    ]
    if moved := [change.offset for change in changes if device.read(change.offset, len(change.old)) != change.old]:
        raise CommitError(f"cannot revert commit {commit.id}: {_sector_names(device, moved)} changed after it")
    return changes


@contextmanager
def _failing_as(what: str, consequence: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CommitError(f"{what}: {reason(error)}; {consequence}") from error


def _sector_names(device: Device, offsets: Iterable[int]) -> str:
    lbas = {offset // device.sector_size for offset in offsets}
    return f"sector{'s' if len(lbas) > 1 else ''} {number_list(lbas)}"


def _checked_sectors(device: Device, writer: Writer, changes: Sequence[Change]) -> list[Change]:
    """Widen the changes to physical sectors, read anew."""
    size = max(device.physical_sector_size, *(len(change.old) for change in changes))
    offsets = sorted({change.offset - change.offset % size for change in changes})
    old: dict[int, bytes] = {}
    for start, length in _transfers((offset, min(size, device.size - offset)) for offset in offsets):
        data = writer.read_medium(start, length)
        if len(data) < length:
            raise CommitError(f"{device.name} has shrunk or gone; nothing was written")
        old.update((start + skip, data[skip : skip + size]) for skip in range(0, length, size))
    new = {offset: bytearray(data) for offset, data in old.items()}
    conflicts = []
    for change in changes:
        skip = change.offset % size
        part = slice(skip, skip + len(change.old))
        if old[change.offset - skip][part] != change.old:
            conflicts.append(change.offset)
        new[change.offset - skip][part] = change.new
    if conflicts:
        raise CommitError(
            f"another program has changed {_sector_names(device, conflicts)} of {device.name}; "
            "nothing was written; reload, and review the edits again"
        )
    return [Change(offset, old[offset], bytes(new[offset])) for offset in offsets]


def _transfers(ranges: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Join neighbouring (offset, size) ranges."""
    joined: list[tuple[int, int]] = []
    for offset, size in ranges:
        if joined and sum(joined[-1]) == offset and joined[-1][1] < _LARGEST_TRANSFER:
            joined[-1] = (joined[-1][0], joined[-1][1] + size)
        else:
            joined.append((offset, size))
    return joined


def _write_and_settle(device: Device, writer: Writer, commit: Commit, sectors: list[Patch], outcome: Outcome) -> Commit:
    consequence = f"commit {commit.id} is unfinished, and its journal can roll it back or finish it"
    everything, position, writes = b"".join(sector.data for sector in sectors), 0, []
    for offset, size in _transfers((sector.offset, len(sector.data)) for sector in sectors):
        writes.append(Patch(offset, everything[position : position + size]))
        position += size
    with _failing_as(f"writing to {device.name} failed", consequence):
        for write in writes:
            writer.write(write.offset, write.data)
        writer.sync()
        for write in writes:
            if (found := writer.read_medium(write.offset, len(write.data))) != write.data:
                step = device.sector_size
                parts = (slice(start, start + step) for start in range(0, len(write.data), step))
                wrong = [write.offset + part.start for part in parts if found[part] != write.data[part]]
                raise CommitError(
                    f"{_sector_names(device, wrong)} of {device.name} did not read back as written, "
                    f"so the medium may be failing; {consequence}"
                )
    return _settle(commit, outcome)


def _settle(commit: Commit, outcome: Outcome) -> Commit:
    with _failing_as(
        f"cannot mark commit {commit.id} as {outcome}", "the disk is intact; recover the commit to close it"
    ):
        return commit.settled(outcome)
