"""history, revert and recover."""

from argparse import Namespace
from collections import Counter

from fatview.cli.changing import show_and_write
from fatview.cli.opening import confirm_device, open_document
from fatview.cli.output import emit, progress_line, say, warn
from fatview.disk.disk import Disk
from fatview.errors import CommitError
from fatview.storage.commit import sector_states
from fatview.storage.history import Commit
from fatview.text import count, number_list, parse_count

# A repair may be thousands of edits.
_MOST_LABELS_SHOWN = 10


def _print_commit(commit: Commit) -> None:
    journal = commit.journal
    lbas = journal.lbas()
    sectors = f"{'sectors' if len(lbas) > 1 else 'sector'} {number_list(lbas)}"
    say(f"{commit.id}  {journal.time.replace('T', ' ')}  {commit.outcome or 'UNFINISHED'}  {sectors}")
    for label in journal.labels[:_MOST_LABELS_SHOWN]:
        say(f"    {label}")
    if len(journal.labels) > _MOST_LABELS_SHOWN:
        say(f"    and {count(len(journal.labels) - _MOST_LABELS_SHOWN, 'more edit')}")


def _emit_commit(commit: Commit) -> None:
    journal = commit.journal
    emit(
        id=commit.id,
        time=journal.time,
        state=commit.outcome or "unfinished",
        labels=journal.labels,
        sectors=journal.lbas(),
        reverts=journal.reverts,
        journal=str(commit.path),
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
        commit, snapshot = document.history.revertible(commit_id)
        reverted = Disk(snapshot, document.disk.options)
        with progress_line("Looking") as progress:
            warnings = document.history.revert_warnings(commit, reverted, progress)
        # First, so that they are seen before a device's name is asked for.
        for warning in warnings:
            warn(f"warning: {warning}")
        show_and_write(document, document.disk, reverted, arguments, lambda: document.revert(commit.id))
    return 0


def recover(arguments: Namespace) -> int:
    """Naming the way to settle a commit is the consent to write, so --commit is not needed."""
    with open_document(arguments, announce=False) as document:
        commit = document.state.unfinished()
        if commit is None:
            raise CommitError(document.state.unfinished_words() or f"{arguments.image} has no unfinished commit")
        try:
            found = Counter(state for _, state in sector_states(commit, document.device.read))
        except CommitError as error:
            if arguments.outcome != "abandoned":
                raise CommitError(f"{error}; --abandon gives the commit up") from error
            found = Counter()
        if arguments.outcome:
            confirm_device(document)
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
