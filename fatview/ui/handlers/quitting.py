"""Leaving the editor without losing an edit unasked."""

from functools import partial

from fatview.text import count
from fatview.ui.dialogs.simple import Answer, Notice
from fatview.ui.handlers.committing import review
from fatview.ui.session import Session
from fatview.ui.shell import ProgramShell


def quit_editor(session: Session, shell: ProgramShell) -> None:
    document = session.document

    def discard() -> None:
        document.discard_edits()
        shell.program.exit()

    if not document.pending.snapshot.changes or session.course:
        discard()
        return
    answers = {"d": Answer("Discard them", discard), "r": Answer("Review", partial(review, session, shell))}
    if document.sidecar.on_log_failure and not document.is_throwaway:
        answers["k"] = Answer("Keep for next time", shell.program.exit)
    edits = len(document.pending.done)
    warning = f"{count(edits, 'edit')} {'has' if edits == 1 else 'have'} not been written."
    question = Notice("Quit?", [(warning, "warning")], answers, leave="Stay")
    question.blocks_quit = True
    shell.open(question)
