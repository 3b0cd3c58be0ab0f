"""What the editor has to say when a disk is opened."""

from fatview.storage.edit_log import LeftEdits
from fatview.storage.opening import map_remark
from fatview.text import count
from fatview.ui.dialogs.simple import Answer, Notice
from fatview.ui.handlers.writing import offer_recovery
from fatview.ui.lines import sentence
from fatview.ui.session import Session
from fatview.ui.shell import Shell


def greet(session: Session, shell: Shell) -> None:
    document = session.document
    document.sidecar.on_log_failure = lambda message: shell.tell(message, "warning")

    def offer_left_edits() -> None:
        _offer_left_edits(session, shell, document.sidecar.left_edits())

    if (findings := document.disk.findings) and not (session.course and (session.veil or session.message)):
        # A guess comes even before an error, since all else that is shown rests on it.
        foremost = min(findings, key=lambda finding: (not finding.row.is_guess, finding.severity != "error"))
        session.message = (f"{foremost.severity.title()}: {foremost.message}", foremost.severity)
    if remark := map_remark(document.device):
        shell.tell(remark, "warning")
    if unfinished := session.look_for_unfinished_commit():
        offer_recovery(session, shell, unfinished, after_roll_back=offer_left_edits)
    elif elsewhere := document.state.unfinished_words():
        shell.open(Notice("Unfinished commit", [(sentence(elsewhere), "warning")]))
    else:
        offer_left_edits()
    session.bookmarks = document.sidecar.bookmarks()


def _offer_left_edits(session: Session, shell: Shell, newest_first: list[LeftEdits]) -> None:
    """One at a time. Whatever is not discarded is offered again next time."""
    if not newest_first:
        return
    left, *older = newest_first

    def restore() -> None:
        session.document.restore(left)
        shell.tell(f"restored {count(len(left.edits), 'edit')}; they are pending, not written")

    def discard() -> None:
        left.discard()
        _offer_left_edits(session, shell, older)

    body = [("Edits to this disk were left unwritten.", "warning")]
    answers = {}
    if left.obstacle:
        body.append((f"They cannot be restored: {left.obstacle}. They are kept in {left.path}", "error"))
    else:
        answers["y"] = Answer("Restore them", restore)
    answers["d"] = Answer("Discard them", discard)
    body += [(f"• {edit.label}", "") for edit in left.edits]
    shell.open(Notice("Pending edits", body, answers, leave="Later"))
