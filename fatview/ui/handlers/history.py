"""Earlier commits, and reverting one."""

from collections.abc import Callable
from functools import partial

from fatview.disk.disk import Disk
from fatview.errors import CommitError, InputError
from fatview.progress import Progress
from fatview.storage.history import Commit
from fatview.text import count, human_size, number_list
from fatview.ui.dialogs.simple import GAP, Answer, Choice, Notice, Picker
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

    def choices() -> list[Choice]:
        commits = reversed(session.document.state.commits())
        return [_commit_choice(session, shell, commit, lambda: picker.replace_choices(choices())) for commit in commits]

    picker = Picker(
        "History",
        choices(),
        hints=[("Enter", "Review its revert"), ("p", "Prune it"), ("o", "Prune it and older")],
        empty="No commits to this disk are recorded.",
        filters=False,
        wide=True,
        detail_lines=1 + _LABELS_IN_DETAIL,
    )
    shell.open(picker)


def _commit_choice(session: Session, shell: Shell, commit: Commit, refresh: Callable[[], None]) -> Choice:
    revert = partial(_review_revert, session, shell, commit.id)
    pruning = {
        "p": partial(_offer_pruning, session, shell, commit.id, refresh, with_older=False),
        "o": partial(_offer_pruning, session, shell, commit.id, refresh, with_older=True),
    }
    try:
        journal = commit.journal
    except CommitError as error:
        unreadable = ((f"{commit.id:>3}  unreadable journal", "error"),)
        return Choice(unreadable, revert, detail=[(str(error), "error")], others=pruning)
    heading = journal.heading
    outcome = "" if commit.outcome == "finished" else f"({commit.outcome}) "
    time_without_zone = heading.time[: len("YYYY-MM-DDThh:mm:ss")].replace("T", " ")
    line = (
        (f"{commit.id:>3}  ", "title"),
        (time_without_zone, "dim"),
        (f"  {outcome}{'; '.join(heading.labels[:_LABELS_IN_LINE])}", "dim" if heading.is_pruned else ""),
    )
    kept = "pruned" if heading.is_pruned else f"journal of {human_size(commit.stored_size)}"
    detail = [(f"{count(len(heading.labels), 'edit')}; sectors: {journal.sector_list()}; {kept}", "link")]
    detail += [(f"• {label}", "") for label in heading.labels[:_LABELS_IN_DETAIL]]
    aside = "pruned" if heading.is_pruned else count(journal.sector_count, "sector")
    return Choice(line, revert, aside=aside, detail=detail, others=pruning)


def _offer_pruning(
    session: Session, shell: Shell, commit_id: int, refresh: Callable[[], None], *, with_older: bool
) -> None:
    history = session.document.history
    older = [commit for commit in history.prunable() if commit.id <= commit_id] if with_older else []
    commits = older or history.prunable([commit_id])
    commit_ids = [commit.id for commit in commits]
    named = f"commit{'s' if len(commits) > 1 else ''} {number_list(commit_ids)}"
    size = human_size(sum(commit.stored_size for commit in commits))

    def report(_: object) -> None:
        shell.tell(f"pruned {named}")
        refresh()

    def prune() -> None:
        shell.run_job("Pruning", lambda _: history.prune(commit_ids), report, can_cancel=False)

    words = f"Pruning {named} gives up {size} of old and new bytes, and with them the way to revert."
    body = [(words, "warning"), GAP, ("The disk is not touched, and the history still lists what was done.", "")]
    shell.open(Notice("Prune", body, {"y": Answer("Prune", prune)}, leave="Back"))


def _review_revert(session: Session, shell: Shell, commit_id: int) -> None:
    document = session.document
    if document.pending.snapshot.is_edited:
        raise InputError("there are pending edits; commit or undo them before reverting")

    def compare(progress: Progress) -> tuple[Commit, Disk, list[str]]:
        commit, snapshot = document.history.revertible(commit_id)
        reverted = Disk(snapshot, document.disk.options)
        return commit, reverted, document.history.revert_warnings(commit, reverted, progress)

    def review(compared: tuple[Commit, Disk, list[str]]) -> None:
        commit, reverted, warnings = compared
        review_changes(
            session,
            shell,
            title=f"Revert commit {commit_id}",
            labels=[f"take back: {label}" for label in commit.journal.heading.labels],
            old=reverted.unedited(),
            new=reverted,
            write=partial(document.revert, commit_id),
            warnings=warnings,
        )

    shell.run_job("Comparing the files", compare, review)
