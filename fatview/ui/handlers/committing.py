"""Reviewing changes, and committing them."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from fatview.disk.disk import Disk
from fatview.document.history import reread_advice
from fatview.storage.snapshot import Change
from fatview.text import count
from fatview.ui.dialogs.review import change_lines, label_lines
from fatview.ui.dialogs.simple import Answer, Notice
from fatview.ui.handlers.transfer import save_image
from fatview.ui.handlers.writing import write_to_disk
from fatview.ui.lines import BLANK, Line, sentence, wrap
from fatview.ui.session import Session
from fatview.ui.shell import Shell


def review(session: Session, shell: Shell) -> None:
    document = session.document
    if not document.pending.snapshot.changes:
        shell.tell("no byte differs from the disk, so there is nothing to commit", "dim")
        return
    review_changes(
        session,
        shell,
        title="Review",
        labels=document.pending.labels(),
        old=document.disk.unedited(),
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
    document = session.document
    changes = new.snapshot.changed_sectors(new.sector_size)
    refusal = _refusal(session)
    is_of_pending_edits = new is document.disk
    findings = session.damage.findings if is_of_pending_edits else []
    errors = [finding for finding in findings if finding.severity == "error"]

    def lines(width: int) -> Iterator[Line]:
        if refusal:
            yield from wrap(f"Nothing can be written to this disk: {refusal}.", width, "error")
            yield BLANK
        if errors:
            warning = f"‼ With these edits the check finds {count(len(errors), 'error')}, such as: {errors[0].message}"
            yield from wrap(warning, width, "warning", hang="  ")
            yield BLANK
        for caution in warnings:
            yield from wrap(f"‼ {sentence(caution)}", width, "warning", hang="  ")
            yield BLANK
        yield from label_lines(labels, width)
        yield from change_lines(old, new, changes, width)

    def commit() -> None:
        write_to_disk(session, shell, "Committing", write, then=partial(_report_commit, session, shell, changes))

    answers = {}
    if not refusal:
        answers["y"] = Answer(f"Write to {os.path.basename(document.title)}", commit)
    if is_of_pending_edits:
        answers["s"] = Answer("Save as a raw image", partial(save_image, session, shell))
    shell.open(Notice(f"{title} · {count(len(changes), 'sector')}", lines, answers, wide=True, leave="Back"))


def _refusal(session: Session) -> str:
    if reason := session.document.history.read_only_reason:
        return reason
    if session.look_for_unfinished_commit():
        return "a commit to it is unfinished; H settles that"
    return ""


def _report_commit(session: Session, shell: Shell, changes: Sequence[Change], commit_id: int | None) -> None:
    shell.tell(f"wrote {count(len(changes), 'sector')} as commit {commit_id}; H can revert it")
    if advice := reread_advice(session.document.disk, changes):
        shell.open(Notice("Written", [(advice, "")]))
