"""The only code that writes to a disk.

Invariants:

1. The device is open for writing only in here, exclusively, and never while it is mounted.
2. A sector is written only if it still holds what the edit was made on. For a large edit, whose old bytes are not
   kept in memory, their fingerprints tell.
3. No sector is written before a journal with the old and new bytes of all of them is durable, under its final name.
   What is written comes from that journal, so a host file that changes meanwhile can do no harm.
4. Only whole physical sectors are written, and only those that change. A large edit of an image file is written in
   whole pages, as the system would rewrite those in any case, and would have to read each one first.
5. A journal is marked settled only after its sectors were synced and read back from the medium.
6. While a disk has an unsettled journal, nothing but the recovery of that journal writes to it.
7. Recovery writes only if all of the journal is intact and every sector is old, new, or torn between the two, so it
   can itself be interrupted and run again, in either direction.
8. An unsettled journal is never changed or removed. A settled one may be as large as the disk, so the user may have it
   pruned; its summary then stays under its name, and its id is never used again.
9. No step holds more than a few windows of the disk's bytes in memory.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from functools import partial

from fatview.errors import Cancelled, CommitError, reason
from fatview.progress import current_progress
from fatview.storage import mounts
from fatview.storage.device import BLOCK_SIZE, Device, Writer
from fatview.storage.disk_state import DiskState
from fatview.storage.fingerprints import Fingerprint, read_window
from fatview.storage.history import (
    Commit,
    Outcome,
    begin_commit,
    found_on_disk,
    sector_states,
)
from fatview.storage.journal import Heading, encode
from fatview.storage.journal_drafts import remove_journal_drafts
from fatview.storage.lazy_bytes import SourceError
from fatview.storage.overlay import Overlay
from fatview.storage.ranges import Range, by_window, differing, joined, read_ranges, total_size, widened
from fatview.storage.read_ahead import read_ahead
from fatview.storage.room import check_room
from fatview.storage.snapshot import Change, Patch, Snapshot
from fatview.text import run_list
from fatview.units import ceil_div

# A revert of no more than this is kept in memory, like any small edit.
_LARGEST_SMALL_REVERT = 1 << 20
_PAGE_SIZE = 4096
_JOURNALING, _WRITING, _READING_BACK = _STAGES = range(3)


def commit_changes(
    state: DiskState,
    snapshot: Snapshot,
    labels: Sequence[str],
    landmarks: Sequence[Change],
    later_landmarks: Sequence[Change],
    reverts: int | None = None,
) -> Commit:
    """Write the snapshot's edits. `landmarks` identify the disk before and after them, `later_landmarks` only after."""
    device = state.device
    with device.writer() as writer:
        with _failing_as(f"cannot read {device.name}", "nothing was written"):
            earlier = state.commits()
            if unfinished := state.unfinished_words():
                raise CommitError(unfinished)
            if any(device.read(mark.offset, len(mark.old)) != mark.old for mark in landmarks):
                raise CommitError(f"{device.name} is no longer the disk that was opened; nothing was written")
        heading = Heading(
            time=datetime.now().astimezone().isoformat(timespec="seconds"),
            labels=tuple(labels),
            target_name=device.path,
            target_size=device.size,
            sector_size=device.sector_size,
            physical_sector_size=device.physical_sector_size,
            reverts=reverts,
        )
        unit = _PAGE_SIZE if snapshot.changes.extents and device.file_id else device.physical_sector_size
        ranges = widened(snapshot.changes.ranges, unit, device.size)

        def changes() -> Iterator[Change]:
            return _checked_changes(device, writer, snapshot, ranges, unit)

        with _failing_as(f"cannot write the journal in {state.root}", f"nothing was written to {device.name}"):
            if device.path and mounts.holds(device.path, state.root):
                raise CommitError(f"the state folder {state.root} lies on {device.name}; set FATVIEW_STATE_DIR")
            folder = state.claim(landmarks)
            remove_journal_drafts(state.files, folder)
            if snapshot.changes.extents:
                check_room(state.files, folder, device, ranges, changes)
            commit_id = max((commit.id for commit in earlier), default=0) + 1
            with closing(read_ahead(encode(heading, changes()), len)) as journal:
                commit = begin_commit(state.files, folder, commit_id, journal)
        finished = _write_and_settle(device, writer, commit, "finished")
        # The wider record is still true, until files are written where the earlier layout had its landmarks.
        with suppress(OSError):
            state.record_identity(commit.path.parent, later_landmarks)
        return finished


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
            states = sector_states(commit.journal, writer.read_medium)
            strangers = list(joined(part for part, found in states if found == "neither"))
        if strangers:
            raise CommitError(
                f"something else has written to {_sector_names(device, strangers)} since commit {commit.id} was "
                "interrupted, so it can be neither finished nor rolled back, only abandoned; nothing was written"
            )
        # Even a sector that reads right is written: after a failed sync it may be right only in a cache.
        return _write_and_settle(device, writer, commit, outcome)


def reversal(device: Device, commit: Commit) -> Snapshot:
    """The disk with the edits that take a commit back."""
    if commit.outcome != "finished":
        raise CommitError(f"commit {commit.id} is {commit.outcome or 'unfinished'}, so it cannot be reverted")
    journal = commit.journal
    if journal.heading.is_pruned:
        raise CommitError(f"the journal of commit {commit.id} was pruned, so it cannot be reverted")
    sector_size = journal.heading.sector_size
    is_small = journal.sector_count * sector_size <= _LARGEST_SMALL_REVERT
    snapshot = Snapshot(device)
    blocks: list[Change] = []
    extents: list[Patch] = []
    moved: list[Range] = []
    for piece, found in found_on_disk(journal, device.read_once):
        change = journal.change(piece)
        for start, end in differing(*change, sector_size):
            _, old, new = change.part(start, end)
            moved += differing(start, found[start - piece.offset : end - piece.offset], new, sector_size)
            if is_small:
                back = Change(start, new, old)
                blocks += (back.part(offset, offset + BLOCK_SIZE) for offset in range(start, end, BLOCK_SIZE))
            else:
                extents.append(Patch(piece.offset, journal.lazy_old(piece)).part(start, end))
                snapshot.fingerprints.add([Fingerprint.of(start, new)])
    if moved:
        raise CommitError(f"cannot revert commit {commit.id}: {_sector_names(device, moved)} changed after it")
    return snapshot.with_changes(Overlay({block.offset: block for block in blocks if block.old != block.new}, extents))


@contextmanager
def _failing_as(what: str, consequence: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CommitError(f"{what}: {reason(error)}; {consequence}") from error
    except SourceError as error:
        raise CommitError(f"{error}; {consequence}") from error


def _sector_names(device: Device, ranges: Iterable[Range]) -> str:
    size = device.sector_size
    runs = [range(start // size, ceil_div(end, size)) for start, end in widened(ranges, size, device.size)]
    total = sum(map(len, runs))
    return f"sector{'s' if total > 1 else ''} {run_list(runs, total)}"


def _report(stage: int, done: int, total: int) -> None:
    current_progress(stage * total + min(done, total), len(_STAGES) * total)


def _checked_changes(
    device: Device, writer: Writer, snapshot: Snapshot, ranges: Sequence[Range], unit: int
) -> Iterator[Change]:
    """The runs of units that change, read anew. Raises, at the latest in the end, if any has moved."""
    changes = snapshot.changes
    moved_blocks: list[Range] = []
    moved_stretches: list[Range] = []
    total = total_size(ranges)
    done = 0
    for window in by_window(ranges):
        _report(_JOURNALING, done, total)
        marks = [mark for mark in snapshot.fingerprints.over(window) if changes.extents_in(mark.start, mark.end)]
        wanted = [*window, *((mark.start, mark.end) for mark in marks)]
        with _failing_as(f"cannot read {device.name}", "nothing was written"):
            read = writer.read_medium
            found = read_window(device, read, wanted) if marks else read_ranges(read, wanted)
        if sum(map(len, found)) < total_size(wanted):
            raise CommitError(f"{device.name} has shrunk or gone; nothing was written")
        for mark, data in zip(marks, found[len(window) :], strict=True):
            if not mark.matches(data):
                moved_stretches.append((mark.start, mark.end))
        for (start, _), old in zip(window, found, strict=False):
            moved_blocks += differing(start, old, changes.originals_over(start, old), BLOCK_SIZE)
            if not moved_blocks and not moved_stretches:
                change = Change(start, old, changes.laid_over(start, old))
                yield from (change.part(*run) for run in differing(*change, unit))
        done += total_size(window)
    if moved_blocks or moved_stretches:
        sectors = ("" if moved_blocks else "some of ") + _sector_names(device, moved_blocks or moved_stretches)
        raise CommitError(
            f"another program has changed {sectors} of {device.name}; "
            "nothing was written; reload, and review the edits again"
        )


def _write_and_settle(device: Device, writer: Writer, commit: Commit, outcome: Outcome) -> Commit:
    consequence = f"commit {commit.id} is unfinished, and its journal can roll it back or finish it"
    try:
        wrong = _write_and_read_back(device, writer, commit, outcome)
    except OSError as error:
        raise CommitError(f"writing to {device.name} failed: {reason(error)}; {consequence}") from error
    except CommitError as error:
        raise CommitError(f"{error}; commit {commit.id} is unfinished") from error
    except (KeyboardInterrupt, Cancelled):
        raise CommitError(f"interrupted while writing to {device.name}; {consequence}") from None
    if wrong:
        raise CommitError(
            f"{_sector_names(device, wrong)} of {device.name} did not read back as written, "
            f"so the medium may be failing; {consequence}"
        )
    return _settle(commit, outcome)


def _write_and_read_back(device: Device, writer: Writer, commit: Commit, outcome: Outcome) -> list[Range]:
    """Returns the first sectors that do not read back, if any."""
    journal = commit.journal
    bytes_of = journal.new if outcome == "finished" else journal.old
    total = journal.sector_count * journal.heading.sector_size
    done = 0
    patches = (Patch(piece.offset, bytes_of(piece)) for piece in journal.pieces())
    with closing(read_ahead(patches, lambda patch: patch.size)) as writes:
        for write in writes:
            _report(_WRITING, done, total)
            writer.write(write.offset, write.data)
            done += write.size
    writer.sync()
    for piece, found in found_on_disk(journal, writer.read_medium, progress=partial(_report, _READING_BACK)):
        if not piece.matches(found, is_new=outcome == "finished"):
            return differing(piece.offset, found, bytes_of(piece), device.sector_size) or [(piece.offset, piece.end)]
    return []


def _settle(commit: Commit, outcome: Outcome) -> Commit:
    with _failing_as(
        f"cannot mark commit {commit.id} as {outcome}", "the disk is intact; recover the commit to close it"
    ):
        return commit.settled(outcome)
