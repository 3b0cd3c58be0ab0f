"""history, revert and recover."""

from argparse import Namespace
from collections import Counter

from fatview.cli.changing import show_and_write
from fatview.cli.opening import confirm_device, open_document
from fatview.cli.output import emit, progress_line, say, warn
from fatview.disk.disk import Disk
from fatview.errors import CommitError
from fatview.storage.history import Commit, count_states
from fatview.text import count, human_size, parse_count

# A repair may be thousands of edits.
_MOST_LABELS_SHOWN = 10
# Of a larger commit, the JSON has only the runs.
_MOST_SECTORS_LISTED = 1 << 20
# A smaller journal is not worth pruning.
_LEAST_SIZE_SHOWN = 1 << 20


def _print_commit(commit: Commit) -> None:
    journal = commit.journal
    heading = journal.heading
    state = (commit.outcome or "UNFINISHED") + (", pruned" if heading.is_pruned else "")
    sectors = f"{'sectors' if journal.sector_count > 1 else 'sector'} {journal.sector_list() or 'unknown'}"
    size = f"  journal of {human_size(commit.stored_size)}" if commit.stored_size >= _LEAST_SIZE_SHOWN else ""
    say(f"{commit.id}  {heading.time.replace('T', ' ')}  {state}  {sectors}{size}")
    for label in heading.labels[:_MOST_LABELS_SHOWN]:
        say(f"    {label}")
    if len(heading.labels) > _MOST_LABELS_SHOWN:
        say(f"    and {count(len(heading.labels) - _MOST_LABELS_SHOWN, 'more edit')}")


def _emit_commit(commit: Commit) -> None:
    journal = commit.journal
    emit(
        id=commit.id,
        time=journal.heading.time,
        state=commit.outcome or "unfinished",
        labels=journal.heading.labels,
        sectors=journal.lbas() if journal.sector_count <= _MOST_SECTORS_LISTED else None,
        sector_count=journal.sector_count,
        runs=[[run.start, len(run)] for run in journal.lba_runs()],
        reverts=journal.heading.reverts,
        journal=str(commit.path),
        journal_size=commit.stored_size,
        pruned=journal.heading.is_pruned,
    )


def history(arguments: Namespace) -> int:
    """A journal that cannot be read is reported last, so that it hides no other."""
    show_commit = _emit_commit if arguments.json else _print_commit
    refusals = []
    with open_document(arguments) as document:
        commits = document.state.commits()
        for commit in commits:
            try:
                show_commit(commit)
            except CommitError as error:
                refusals.append(error)
    if refusals:
        raise refusals[0]
    if not commits and not arguments.json:
        say(f"No commits to {arguments.image} are recorded.")
    return 0


def revert(arguments: Namespace) -> int:
    with open_document(arguments, announce=False) as document:
        commit_id = None if arguments.id is None else parse_count(arguments.id)
        with progress_line("Comparing"):
            commit, snapshot = document.history.revertible(commit_id)
        reverted = Disk(snapshot, document.disk.options)
        with progress_line("Looking") as progress:
            warnings = document.history.revert_warnings(commit, reverted, progress)
        # First, so that they are seen before a device's name is asked for.
        for warning in warnings:
            warn(f"warning: {warning}")
        show_and_write(
            document, document.disk, reverted, arguments, lambda: document.history.take_back(commit, snapshot)
        )
    return 0


def recover(arguments: Namespace) -> int:
    """Naming the way to settle a commit is the consent to write, so --commit is not needed."""
    with open_document(arguments, announce=False) as document:
        commit = document.state.unfinished()
        if commit is None:
            raise CommitError(document.state.unfinished_words() or f"{arguments.image} has no unfinished commit")
        try:
            with progress_line("Looking"):
                found = count_states(commit.journal, document.device.read)
        except CommitError as error:
            if arguments.outcome != "abandoned":
                raise CommitError(f"{error}; --abandon gives the commit up") from error
            found = Counter()
        if arguments.outcome:
            confirm_device(document)
            with progress_line("Writing"):
                commit = document.recover(arguments.outcome)
        if arguments.json:
            emit(id=commit.id, state=commit.outcome or "unfinished", found=dict(found))
        elif found:
            _print_commit(commit)
            counts = ", ".join(f"{state}: {sectors:,}" for state, sectors in found.items())
            say(f"Its sectors were found {counts}.")
            if not arguments.outcome:
                say("Nothing was written. Add --roll-back or --finish, or --abandon to leave the disk as it is.")
        else:
            say(f"Commit {commit.id} is abandoned. Its journal cannot be read, and the disk was left as it is.")
    return 0
