"""What the editor has to say when a disk is opened."""

from typing import TYPE_CHECKING

from fatview.storage.edit_log import LeftEdits
from fatview.text import count
from fatview.ui.dialogs.simple import Notice
from fatview.ui.handlers.committing import note_unfinished, offer_recovery
from fatview.ui.stage import sentence

if TYPE_CHECKING:
    from fatview.ui.editor import Editor


def greet(editor: "Editor") -> None:
    document = editor.document
    document.sidecar.on_log_failure = lambda message: editor.tell(message, "warning")
    if findings := document.disk.findings:
        first = min(findings, key=lambda finding: (not finding.row.is_guess, finding.severity != "error"))
        editor.status_bar.message = (f"{first.severity.title()}: {first.message}", first.severity)
    if unfinished := note_unfinished(editor):
        offer_recovery(editor, unfinished, lambda: _offer_left_edits(editor, document.sidecar.left_edits()))
    elif elsewhere := document.state.unfinished_words():
        editor.open(Notice("Unfinished commit", [(sentence(elsewhere), "warning")]))
    else:
        _offer_left_edits(editor, document.sidecar.left_edits())
    editor.session.bookmarks = document.sidecar.bookmarks()


def _offer_left_edits(editor: "Editor", found: list[LeftEdits]) -> None:
    """One at a time, newest first. Whatever is not discarded is offered again next time."""
    if not found:
        return
    left = found[0]

    def restore() -> None:
        editor.document.restore(left)
        editor.tell(f"restored {count(len(left.edits), 'edit')}; they are pending, not written")

    def discard() -> None:
        left.discard()
        _offer_left_edits(editor, found[1:])

    body = [("Edits to this disk were left unwritten.", "warning"), *((f"• {edit.label}", "") for edit in left.edits)]
    answers = {"y": ("Restore them", restore), "d": ("Discard them", discard)}
    if left.obstacle:
        body.insert(1, (f"They cannot be restored: {left.obstacle}. They are kept in {left.path}", "error"))
        del answers["y"]
    editor.open(Notice("Pending edits", body, answers, leave="Later"))
