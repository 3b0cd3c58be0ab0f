"""Earlier commits, and reverting one."""

from functools import partial

from fatview.disk.disk import Disk
from fatview.errors import CommitError, InputError
from fatview.storage.history import Commit
from fatview.text import count, number_list
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.handlers.committing import review_changes
from fatview.ui.handlers.writing import offer_recovery
from fatview.ui.session import Session
from fatview.ui.shell import Shell

# More than this many would not fit on one line anyway.
_LABELS_IN_LINE = 9
_LABELS_IN_DETAIL = 4


def list_commits(session: Session, shell: Shell) -> None:
    if unfinished := session.look_for_unfinished_commit():
        offer_recovery(session, shell, unfinished)
        return
    picker = Picker(
        "History",
        [_commit_choice(session, shell, commit) for commit in reversed(session.document.state.commits())],
        hints=[("Enter", "Review its revert")],
        empty="No commits to this disk are recorded.",
        filters=False,
        wide=True,
        detail_lines=1 + _LABELS_IN_DETAIL,
    )
    shell.open(picker)


def _commit_choice(session: Session, shell: Shell, commit: Commit) -> Choice:
    revert = partial(_review_revert, session, shell, commit.id)
    try:
        journal = commit.journal
    except CommitError as error:
        return Choice(((f"{commit.id:>3}  unreadable journal", "error"),), revert, detail=[(str(error), "error")])
    lbas = journal.lbas()
    outcome = "" if commit.outcome == "finished" else f"({commit.outcome}) "
    time_without_zone = journal.time[: len("YYYY-MM-DDThh:mm:ss")].replace("T", " ")
    line = (
        (f"{commit.id:>3}  ", "title"),
        (time_without_zone, "dim"),
        (f"  {outcome}{'; '.join(journal.labels[:_LABELS_IN_LINE])}", ""),
    )
    detail = [(f"{count(len(journal.labels), 'edit')}; sectors: {number_list(lbas)}", "link")]
    detail += [(f"• {label}", "") for label in journal.labels[:_LABELS_IN_DETAIL]]
    return Choice(line, revert, aside=count(len(lbas), "sector"), detail=detail)


def _review_revert(session: Session, shell: Shell, commit_id: int) -> None:
    document = session.document
    if document.pending.snapshot.changes:
        raise InputError("there are pending edits; commit or undo them before reverting")
    commit, snapshot = document.history.revertible(commit_id)
    reverted = Disk(snapshot, document.disk.options)

    def review(warnings: list[str]) -> None:
        review_changes(
            session,
            shell,
            title=f"Revert commit {commit_id}",
            labels=[f"take back: {label}" for label in commit.journal.labels],
            old=reverted.unedited(),
            new=reverted,
            write=partial(document.revert, commit_id),
            warnings=warnings,
        )

    shell.run_job("Comparing the files", partial(document.history.revert_warnings, commit, reverted), review)
