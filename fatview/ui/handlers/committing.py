"""Reviewing changes, and committing them."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.document.history import reread_advice
from fatview.progress import Progress
from fatview.storage.ranges import Range, total_size, widened
from fatview.text import count
from fatview.ui.dialogs.review import MOST_FILES, Review, change_lines, file_lines, label_lines, summary_lines
from fatview.ui.dialogs.simple import Answer, Notice
from fatview.ui.handlers import dropping
from fatview.ui.handlers.transfer import save_image
from fatview.ui.handlers.writing import write_to_disk
from fatview.ui.keys import Keymap
from fatview.ui.lines import BLANK, Line, sentence, wrap
from fatview.ui.session import Session
from fatview.ui.shell import Shell
from fatview.units import ceil_div

if TYPE_CHECKING:
    from fatview.tasks.edit_summary import EditSummary

# Which sectors a larger edit leaves as they are is left to the commit, as that takes reading them all.
_LARGEST_COMPARED_SIZE = 16 << 20


def review(session: Session, shell: Shell) -> None:
    document = session.document
    if not document.pending.snapshot.is_edited:
        shell.tell("no byte differs from the disk, so there is nothing to commit", "dim")
        return
    review_changes(
        session,
        shell,
        title="Review",
        labels=[edit.label for edit in document.pending.done],
        old=session.unedited_disk,
        new=document.disk,
        write=document.commit,
    )


def review_changes(
    session: Session,
    shell: Shell,
    title: str,
    labels: Sequence[str],
    old: Disk,
    new: Disk,
    write: Callable[[], int | None],
    warnings: Sequence[str] = (),
) -> None:
    """`write` turns `old` into `new`, and returns the commit's number."""
    # Not at the top, as it loads numpy.
    from fatview.tasks.edit_summary import EditSummary

    document = session.document
    covered = widened(new.snapshot.edited_ranges(), new.sector_size, new.size)
    is_exact = not new.snapshot.changes.extents or total_size(covered) <= _LARGEST_COMPARED_SIZE
    refusal = _refusal(session)
    is_of_pending_edits = new is document.disk

    def look(progress: Progress) -> tuple[EditSummary, list[Extent]]:
        ranges = new.snapshot.changed_ranges(new.sector_size) if is_exact else covered
        runs = [Extent(start, end - start) for start, end in ranges]
        return EditSummary(old, new, runs, progress), runs

    def lines(summary: EditSummary, runs: Sequence[Extent], width: int) -> Iterator[Line]:
        yield from _caution_lines(session, refusal, warnings, is_of_pending_edits, width)
        yield from summary_lines(summary, width)
        yield from label_lines(labels, width, can_drop=is_of_pending_edits)
        yield from change_lines(old, new, runs, width)

    def commit() -> None:
        write_to_disk(session, shell, "Committing", write, then=partial(_report_commit, session, shell, covered))

    def show(summary: EditSummary, runs: Sequence[Extent]) -> None:
        def renew() -> None:
            dialog.finish(partial(review, session, shell) if document.pending.snapshot.is_edited else lambda: None)

        answers = {}
        staying = {}
        if not refusal:
            answers["y"] = Answer(f"Write to {os.path.basename(document.title)}", commit)
        if is_of_pending_edits:
            answers["s"] = Answer("Save as an image", partial(save_image, session, shell))
            staying["d"] = Answer("Drop an edit", partial(dropping.choose_edit, session, shell, renew))
        if summary.file_count > MOST_FILES:
            staying["f"] = Answer("Files", partial(_list_files, shell, summary))
        drop = partial(dropping.offer_drop, session, shell, then=renew)
        sectors = count(sum(ceil_div(run.size, new.sector_size) for run in runs), "sector")
        heading = f"{title} · {sectors}" if is_exact else f"{title} · up to {sectors}"
        dialog = Review(heading, partial(lines, summary, runs), answers, staying, drop)
        shell.open(dialog)

    shell.run_job("Looking at the edits", look, lambda seen: show(*seen))


def _caution_lines(
    session: Session, refusal: str, warnings: Sequence[str], is_of_pending_edits: bool, width: int
) -> Iterator[Line]:
    if refusal:
        yield from wrap(f"Nothing can be written to this disk: {refusal}.", width, "error")
        yield BLANK
    findings = session.damage.findings if is_of_pending_edits else []
    if errors := [finding for finding in findings if finding.severity == "error"]:
        found = f"with these edits the check finds {count(len(errors), 'error')}, such as: {errors[0].message}"
        warnings = [found, *warnings]
    for warning in warnings:
        yield from wrap(f"‼ {sentence(warning)}", width, "warning", hang="  ")
        yield BLANK


def _list_files(shell: Shell, summary: "EditSummary") -> None:
    title = f"{count(summary.file_count, 'file')} touched"
    shell.open(Notice(title, lambda width: file_lines(summary.files(), width), wide=True, leave="Back"))


def _refusal(session: Session) -> str:
    if reason := session.document.history.read_only_reason:
        return reason
    if session.look_for_unfinished_commit():
        return f"a commit to it is unfinished; {session.part(Keymap).name_of('history')} settles that"
    return ""


def _report_commit(session: Session, shell: Shell, ranges: Sequence[Range], commit_id: int | None) -> None:
    if commit_id is None:
        shell.tell("those bytes were there already, so nothing was written", "dim")
        return
    commit = next(commit for commit in session.document.state.commits() if commit.id == commit_id)
    sectors = count(commit.journal.sector_count, "sector")
    shell.tell(f"wrote {sectors} as commit {commit_id}; {session.part(Keymap).name_of('history')} can revert it")
    if advice := reread_advice(session.document.disk, ranges):
        shell.open(Notice("Written", [(advice, "")]))
